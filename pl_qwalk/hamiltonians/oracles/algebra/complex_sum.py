"""Any square matrix as R + iI, where R and I are Hermitian sums of terms.

Sums and complex multiples work on the two parts, so the matrix is plainly Hermitian when the terms
of I cancel.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, reduce

import scipy.sparse as sp

from pl_qwalk.hamiltonians.oracles.algebra.composites import multiplied
from pl_qwalk.hamiltonians.oracles.algebra.forms import RealPart
from pl_qwalk.hamiltonians.oracles.algebra.operands import (
    HermitianOperand,
    Operand,
    TranslationOperand,
    hermitian_operand,
)
from pl_qwalk.hamiltonians.oracles.algebra.pairing import Scaled, joined_operand
from pl_qwalk.hamiltonians.oracles.term_sum import TermSum, term_sum
from pl_qwalk.hamiltonians.terms.table import Table
from pl_qwalk.maths import EPSILON, Axis, Value, canonical, product_error, real_if_possible

_ROUND_OFF = 8 * EPSILON


class ComplexSum(Value):
    """``real`` + i·``imag``, on the same wires. The input error of ``real`` is the whole's."""

    real: TermSum
    imag: TermSum | None = None

    @property
    def input_error(self) -> float:
        return self.real.input_error

    @property
    def layout(self) -> TermSum:
        """The part whose axes are those of the whole."""
        return self.real.layout_with(self.imag) if self.imag else self.real

    @property
    def encoding(self) -> str:
        kinds = {part.encoding for part in (self.real, self.imag) if part and not part.is_zero}
        return kinds.pop() if len(kinds) == 1 else "sum"

    @cached_property
    def without_round_off(self) -> TermSum | None:
        """The real part, if round-off in the coefficients explains the imaginary one."""
        real, imag = (hermitian_operand(p).norm if p else 0.0 for p in (self.real, self.imag))
        if imag > _ROUND_OFF * real:
            return None
        return replace(self.real, input_error=self.input_error + imag)

    @cached_property
    def operand(self) -> Scaled:
        return joined_operand(self.real, self.imag)

    def matrix(self) -> sp.csr_array:
        if self.imag is None:
            return self.real.matrix()
        return real_if_possible(canonical(self.real.matrix() + 1j * self.imag.matrix()))

    def scaled(self, factor: complex) -> ComplexSum:
        x, y = factor.real, factor.imag
        if self.imag is None and not y:
            return ComplexSum(self.real.scaled(x))
        real = _total([_times(x, self.real), _times(-y, self.imag)]) or self.real.scaled(0.0)
        imag = _total([_times(y, self.real), _times(x, self.imag)])
        return complex_sum(real, imag, abs(factor) * self.input_error)

    def adjoint(self) -> ComplexSum:
        return ComplexSum(self.real, _times(-1.0, self.imag))

    def plus(self, other: ComplexSum) -> ComplexSum:
        if self.imag is None and other.imag is None:
            return ComplexSum(self.real.plus(other.real))
        self.real.check_dimension(other.real, "added")
        real = _total([self.real, other.real]) or self.real
        error = self.input_error + other.input_error
        return complex_sum(real, _total([self.imag, other.imag]), error)

    def shifted(self, number: complex) -> ComplexSum:
        """Return the sum with a multiple of the identity."""
        imag = self.imag
        if number.imag:
            imag = (imag or self.real.scaled(0.0)).shifted(number.imag)
        return complex_sum(self.real.shifted(number.real), imag, self.input_error)

    def placed(self, places: Sequence[int], num_wires: int) -> ComplexSum:
        imag = self.imag and self.imag.placed(places, num_wires)
        return ComplexSum(self.real.placed(places, num_wires), imag)

    def laid_out(self, layout: TermSum) -> ComplexSum:
        """Return the same matrix with the padding of ``layout``."""
        real = self.real.laid_out(layout)
        imag = self.imag and self.imag.laid_out(layout)
        same = real is self.real and imag is self.imag
        return self if same else ComplexSum(replace(real, input_error=self.input_error), imag)


def complex_sum(real: TermSum, imag: TermSum | None, input_error: float) -> ComplexSum:
    """Return ``real`` + i·``imag``, without an imaginary part that cancels."""
    imag = imag and _with_one_table(imag)
    whole = ComplexSum(replace(real, input_error=input_error))
    if imag is None:
        return whole
    layout = real.layout_with(imag)
    if not imag.is_zero:
        whole = replace(whole, imag=replace(imag, input_error=0.0))
    return whole.laid_out(layout)


def from_operand(
    axes: tuple[Axis, ...], coefficient: complex, operand: Operand, encoding: str, error: float
) -> ComplexSum:
    """Return a multiple of an operand, as its two Hermitian parts."""
    if isinstance(operand, HermitianOperand) or not operand.factors:
        identity = term_sum(axes, [], encoding, 1.0)
        whole = ComplexSum(getattr(operand, "description", identity)).scaled(coefficient)
        return complex_sum(whole.real, whole.imag, error)
    real, imag = (
        term_sum(axes, [RealPart(value, operand)], encoding)
        for value in (coefficient, -1j * coefficient)
    )
    return complex_sum(real, imag, error)


def product_sum(
    axes: tuple[Axis, ...], factors: Sequence[Scaled], errors: Sequence[float]
) -> ComplexSum:
    """Return the product of the factors, each of which is known to within its error."""
    coefficient, error = complex(math.prod(value for value, _ in factors)), 0.0
    if any(errors):
        error = product_error([abs(value) * operand.norm for value, operand in factors], errors)
    operand = multiplied((operand for _, operand in factors), factors[0][1].num_wires)
    if not math.isfinite(abs(coefficient) + error):
        raise ValueError("The product is too large for double precision; scale its factors down.")
    encoding = "lattice" if isinstance(operand, TranslationOperand) else "product"
    return from_operand(axes, coefficient, operand, encoding, error)


def _times(factor: float, part: TermSum | None) -> TermSum | None:
    if part is None or not factor:
        return None
    return part if factor == 1 else part.scaled(factor)


def _total(parts: list[TermSum | None]) -> TermSum | None:
    """Add the parts. An empty table is left out, since it would stay in the sum as a term."""
    kept = [part for part in parts if part is not None and not (part.table and part.is_zero)]
    return reduce(TermSum.plus, kept) if kept else None


def _with_one_table(part: TermSum) -> TermSum:
    """A sum keeps its tables apart, which would hide that they cancel."""
    tables = [term for term in part.terms if isinstance(term, Table)]
    if len(tables) < 2:
        return part
    total = canonical(sum(table.matrix(part.num_wires) for table in tables))
    others = [term for term in part.terms if not isinstance(term, Table)]
    terms = [*others, Table(1.0, total)] if total.nnz else others
    return term_sum(part.axes, terms, "sum", part.constant)
