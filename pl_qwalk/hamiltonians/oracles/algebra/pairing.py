"""From the two Hermitian parts of R + iI back to one operand.

Encoding R and I apart would double the scale of a translation or a product, which has a term in
each. So the terms that the two parts share are joined first.
"""

from collections.abc import Hashable, Iterator
from dataclasses import replace

from pl_qwalk.hamiltonians.oracles.algebra.composites import OperandSum, multiplied
from pl_qwalk.hamiltonians.oracles.algebra.forms import RealPart, Sandwich
from pl_qwalk.hamiltonians.oracles.algebra.operands import (
    Operand,
    hermitian_operand,
    table_operand,
    translation_operand,
)
from pl_qwalk.hamiltonians.oracles.term_sum import TermSum
from pl_qwalk.hamiltonians.terms.base import Multiple, Term
from pl_qwalk.hamiltonians.terms.hop import Hop
from pl_qwalk.hamiltonians.terms.placed import Placed
from pl_qwalk.hamiltonians.terms.table import Table

Scaled = tuple[complex, Operand]


def joined_operand(real: TermSum, imag: TermSum | None) -> Scaled:
    """Return a number and an operand whose product is ``real`` + i·``imag``."""
    if imag is None:
        return _hermitian(real)
    parts: list[Scaled] = []
    left, right = list(real.terms), list(imag.terms)
    for pairs in (_real_parts, _multiples, _tables):
        parts += pairs(left, right, real)
    constant = complex(real.constant, imag.constant)
    for unit, own, terms in ((1, real, left), (1j, imag, right)):
        if terms:
            # A walk takes in a real constant for less than a part of its own would cost.
            constant_part = 0.0 if (constant / unit).imag else (constant / unit).real
            label = own.encoding if len(terms) == len(own.terms) else "sum"
            rest = replace(own, encoding=label, constant=constant_part, terms=tuple(terms))
            coefficient, operand = _hermitian(rest)
            parts.append((unit * coefficient, operand))
            constant -= unit * constant_part
    parts.append((constant, multiplied([], real.num_wires)))
    kept = [part for part in parts if part[0]] or parts[-1:]
    if len(kept) == 1:
        return kept[0]
    coefficients, operands = zip(*kept)
    return 1 + 0j, OperandSum(real.num_wires, operands, coefficients)


def _hermitian(description: TermSum) -> Scaled:
    if description.is_zero or not description.terms:
        return complex(description.constant), multiplied([], description.num_wires)
    if len(description.terms) == 1 and not description.constant:
        found = _as_real_part(description.terms[0], description.num_wires)
        # Opened up, a product can mirror or cancel the factors beside it.
        if found and found.operand.mirrors(found.operand):
            return found.coefficient, found.operand
    return 1 + 0j, hermitian_operand(description)


def _as_real_part(term: Term, num_wires: int) -> RealPart | None:
    if isinstance(term, RealPart | Sandwich):
        return RealPart(term.coefficient, term.operand)
    if isinstance(term, Hop) and term.boundary != "reflecting":
        back = translation_operand(num_wires, term.axis, -term.distance, term.boundary != "open")
        return RealPart(2 * term.coefficient, back)
    if isinstance(term, Placed) and (inner := _as_real_part(term.inner, len(term.places))):
        return RealPart(inner.coefficient, inner.operand.placed(term.places, num_wires))
    return None


def _real_parts(left: list[Term], right: list[Term], shape: TermSum) -> Iterator[Scaled]:
    """Re(aA) + i·Re(bA) is a combination of A and A†. Paired terms leave the two lists."""
    partners: dict[Hashable, tuple[Term, complex]] = {}
    for term in right:
        if found := _as_real_part(term, shape.num_wires):
            for form in (found.turned(), found):
                partners[form.operand.signature] = term, form.coefficient
    for term in list(left):
        found = _as_real_part(term, shape.num_wires)
        partner, b = partners.get(found.operand.signature, (None, 0j)) if found else (None, 0j)
        if found is None or partner is None or partner not in right:
            continue
        left.remove(term)
        right.remove(partner)
        a, operand = found.coefficient, found.operand
        if operand.mirrors(operand):
            yield complex(a.real, b.real), operand
        else:
            yield (a + 1j * b) / 2, operand
            yield (a.conjugate() + 1j * b.conjugate()) / 2, operand.adjoint()


def _multiples(left: list[Term], right: list[Term], shape: TermSum) -> Iterator[Scaled]:
    """Two real multiples of one matrix are a complex multiple."""
    partners = {term.unit: term for term in right if isinstance(term, Multiple)}
    for term in list(left):
        if isinstance(term, Multiple) and (partner := partners.pop(term.unit, None)):
            left.remove(term)
            right.remove(partner)
            alone = replace(shape, encoding="sum", constant=0.0, terms=(term.unit,))
            yield complex(term.factor, partner.factor), hermitian_operand(alone)


def _tables(left: list[Term], right: list[Term], shape: TermSum) -> Iterator[Scaled]:
    """Tables on both sides become one, which is read from its dilation."""
    n, sides = shape.num_wires, (left, right)
    if all(any(isinstance(term, Table) for term in side) for side in sides):
        real, imag = (sum(t.matrix(n) for t in side if isinstance(t, Table)) for side in sides)
        for side in sides:
            side[:] = [term for term in side if not isinstance(term, Table)]
        yield 1 + 0j, table_operand(real + 1j * imag)
