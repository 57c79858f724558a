"""The oracle: what every description of a matrix has in common."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, Self, cast

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings import SectorAction, Walk
from pl_qwalk.hamiltonians.oracles.algebra.complex_sum import ComplexSum, complex_sum
from pl_qwalk.hamiltonians.oracles.couplings import (
    TrainableHamiltonian,
    has_couplings,
    is_scalar,
    read_trainable,
)
from pl_qwalk.hamiltonians.oracles.describing import describe
from pl_qwalk.hamiltonians.oracles.joining import (
    Derivation,
    Labelled,
    labelled_product,
    labelled_sum,
)
from pl_qwalk.hamiltonians.oracles.printing import oracle_table
from pl_qwalk.hamiltonians.oracles.term_sum import TermSum, table_sum, term_sum
from pl_qwalk.hamiltonians.reading.adjoints import hermitian_halves
from pl_qwalk.hamiltonians.reading.matrices import MOST_TABULATED_WIRES
from pl_qwalk.hamiltonians.reading.times import is_being_trained
from pl_qwalk.hamiltonians.terms.base import Term
from pl_qwalk.hamiltonians.terms.table import Table
from pl_qwalk.maths import (
    Axis,
    Tabulated,
    TextTable,
    brief,
    complex_number,
    most_in_row,
    row_states,
)


class Oracle(Labelled, Tabulated):
    """A validated, immutable description of a square matrix.

    Oracles have the algebra of matrices: ``A + B``, ``c * A``, ``A @ B``, ``A ** k`` and
    ``A.adjoint()``. Adding a number adds that multiple of the identity, and the other operand may
    be any square matrix or operator. Each part keeps its own encoding. The scales of a sum add up,
    and those of a product multiply. ``print`` shows the terms.

    Attributes:
        num_wires: The number of system wires.
        dimension: The number of rows, without padding.
        encoding: How the entries are compiled: "table", "lattice", "toeplitz", "pauli",
            "entries", "complete", "crystal", "product", "sum" or "black_box", among others.
        hermitian: Whether the matrix is known to be Hermitian, as B†AB and P + P† are for a
            Hermitian A. Most templates take only these.
        input_error: A bound on the spectral distance from the user's matrix.
        labels: The wires of the operator that it was made from, in the order of its matrix, or
            None. A template whose ``wires`` hold these labels applies that operator. On other
            wires, the first is the most significant bit.

    >>> H = 2 * qw.lattice([4]) + np.diag([0, 1, 0, 1])
    >>> H.encoding, H.to_sparse().toarray()[1]
    ('sum', array([2., 1., 2., 0.]))
    """

    # NumPy must leave `array + oracle` to us.
    __array_ufunc__ = None
    hermitian = True

    def rows(self) -> np.ndarray:
        """Return the basis state of each row. They differ only on lattices with padded axes."""
        self._check_size()
        return row_states(self.axes)

    def to_sparse(self) -> sp.csr_array:
        """Return the matrix as a new SciPy array, for use as a reference."""
        self._check_size()
        return self._matrix()

    def _matrix(self) -> sp.csr_array:
        return self._parts().matrix()

    def _described(self) -> TermSum:
        raise NotImplementedError

    def _parts(self) -> ComplexSum:
        return ComplexSum(self._described())

    def _alike(self, parts: ComplexSum) -> Self:
        return cast(Self, oracle_of(parts))

    def _table(self) -> TextTable:
        return oracle_table(self._parts(), self.encoding, self.labels)

    def _check_size(self) -> None:
        if self.num_wires > MOST_TABULATED_WIRES:
            raise ValueError(
                f"A matrix on {self.num_wires} wires is too large to write out; use at most "
                f"{MOST_TABULATED_WIRES} wires, or a method and encoding that need no table."
            )

    def adjoint(self) -> Oracle:
        """Return the conjugate transpose.

        >>> qw.translation([3]).adjoint().to_sparse().toarray()[0]
        array([0., 1., 0.])
        """
        if self.hermitian:
            return self
        factor, base, adjoint = self.derived
        summands = self.summands and (self.summands[0].adjoint(), self.summands[1].adjoint())
        derivation = Derivation(factor.conjugate(), base, not adjoint)
        return self._changed(self._parts().adjoint(), summands, derivation)

    def _changed(
        self, parts: ComplexSum, summands: Any, derivation: Derivation | None = None
    ) -> Oracle:
        changed = oracle_of(parts).standing_for(self)
        return replace(changed, summands=summands, derivation=derivation)

    def __add__(self, other: Any) -> Oracle:
        if has_couplings(other):
            return read_trainable(other) + self
        if not is_scalar(other):
            return labelled_sum(self, read_square(other))
        if is_being_trained(other):
            return TrainableHamiltonian(self) + other
        if not (number := complex_number(other, "The number")):
            return self
        summands = self.summands and (self.summands[0], self.summands[1] + number)
        return self._changed(self._parts().shifted(number), summands)

    __radd__ = __add__

    def __mul__(self, factor: complex) -> Oracle:
        if is_being_trained(factor):
            return TrainableHamiltonian(self) * factor
        if isinstance(factor, Oracle):
            raise TypeError("A * B is ambiguous for two oracles; the matrix product is A @ B.")
        number = complex_number(factor, "factor")
        summands = self.summands and (self.summands[0] * number, self.summands[1] * number)
        before = self.derived
        derivation = before._replace(factor=number * before.factor) if number else None
        return self._changed(self._parts().scaled(number), summands, derivation)

    __rmul__ = __mul__

    def __matmul__(self, other: Any) -> Oracle:
        return labelled_product(self, read_square(other))

    def __rmatmul__(self, other: Any) -> Oracle:
        return labelled_product(read_square(other), self)

    def __pow__(self, exponent: int) -> Oracle:
        if isinstance(exponent, bool) or not isinstance(exponent, Integral) or exponent < 0:
            raise ValueError(
                f"The exponent {brief(exponent)} must be an integer from 0 up; for an inverse use "
                "qw.WalkInverse, and for other powers qw.WalkFunction."
            )
        if exponent < 2:
            return self if exponent else 0 * self + 1
        half = self ** (int(exponent) // 2)
        return half @ half @ self if exponent % 2 else half @ half

    def __neg__(self) -> Oracle:
        return self * -1

    def __sub__(self, other: Any) -> Oracle:
        return -(-self + other)

    def __rsub__(self, other: Any) -> Oracle:
        return -self + other

    def __truediv__(self, divisor: complex) -> Oracle:
        return self * (1 / complex_number(divisor, "divisor"))

    def __repr__(self) -> str:
        return f"<Oracle: {self.encoding}, dimension {self.dimension}>"


class StructuredOracle(Oracle):
    """A sum of terms."""

    description: TermSum

    def _described(self) -> TermSum:
        return self.description


class TableOracle(StructuredOracle):
    """A matrix whose every entry is listed."""

    @property
    def matrix(self) -> sp.csr_array:
        return cast(Table, self.description.table).entries

    @property
    def sparsity(self) -> int:
        return most_in_row(self.matrix)

    def _matrix(self) -> sp.csr_array:
        return self.matrix.copy()


class ComplexOracle(Oracle):
    """A matrix that is not known to be Hermitian."""

    hermitian = False

    parts: ComplexSum

    def _parts(self) -> ComplexSum:
        return self.parts

    def _described(self) -> TermSum:
        if (description := self.parts.without_round_off) is None:
            raise ValueError(
                f"{self!r} is not Hermitian, or not plainly so. qw.DissipativeEvolution applies "
                "exp(-At) for any square A, qw.WalkInverse its inverse, and qw.dilation(A) is the "
                "Hermitian [[0, A], [A†, 0]]. If you know it to be Hermitian, pass (A + "
                "A.adjoint()) / 2, or give block_encoding hermitian=True."
            )
        return description


def oracle_of(description: TermSum | ComplexSum) -> Oracle:
    if isinstance(description, ComplexSum):
        if description.imag is None:
            return oracle_of(description.real)
        known = (description.layout.axes, description.input_error, description.encoding)
        return ComplexOracle(*known, description)
    kind = TableOracle if description.table else StructuredOracle
    return kind(description.axes, description.input_error, description.encoding, description)


def read_oracle(H: Any, wire_order: Sequence[Hashable] | None = None) -> Oracle:
    """Return an oracle as it is, and anything else in the form in which the user gave it."""
    if isinstance(H, Oracle):
        return H
    description, labels, asymmetry = describe(H, wire_order)
    if isinstance(H, Walk) and isinstance(H.action, SectorAction) and H.promise:
        return replace(H.promise.oracle.walked_as(description), labels=labels)
    return replace(oracle_of(description), labels=labels, asymmetry=asymmetry)


def read_square(A: Any, name: str = "The operand") -> Oracle:
    """As :func:`read_oracle`, but the matrix need not be Hermitian."""
    if has_couplings(A):
        raise TypeError(
            f"{name} has trainable coefficients, which a product cannot take; multiply the fixed "
            "terms first, and then by the coefficients."
        )
    try:
        return read_oracle(A)
    except ValueError:
        real, imag = (describe(half) for half in hermitian_halves(A, name))
    error = real.description.input_error + imag.description.input_error
    whole = oracle_of(complex_sum(real.description, imag.description, error))
    return replace(whole, labels=real.labels)


def terms_of(H: Any) -> TermSum:
    """Return an oracle, or anything else that is a Hamiltonian, as a sum of terms."""
    return read_oracle(H)._described()


def structured(
    axes: tuple[Axis, ...],
    terms: Iterable[Term],
    encoding: str,
    constant: float = 0.0,
    input_error: float = 0.0,
) -> Oracle:
    """Return the oracle of ``constant`` times the identity, plus the terms."""
    return oracle_of(term_sum(axes, terms, encoding, constant, input_error))


def table(matrix: sp.sparray, input_error: float = 0.0) -> TableOracle:
    return cast(TableOracle, oracle_of(table_sum(matrix, input_error)))
