"""An oracle as a table of its terms. Nothing here builds a circuit or a matrix."""

import re
from collections.abc import Hashable, Iterator, Sequence
from itertools import islice

from pl_qwalk.hamiltonians.oracles.algebra.complex_sum import ComplexSum
from pl_qwalk.hamiltonians.oracles.algebra.composites import OperandProduct, OperandSum
from pl_qwalk.hamiltonians.oracles.algebra.forms import Dilated, OperandTerm, RealPart
from pl_qwalk.hamiltonians.oracles.algebra.operands import (
    AdjointOperand,
    CornerOperand,
    HermitianOperand,
    Operand,
    PlacedOperand,
    TranslationOperand,
)
from pl_qwalk.hamiltonians.oracles.term_sum import TermSum
from pl_qwalk.hamiltonians.reading.expressions import Labels
from pl_qwalk.hamiltonians.reading.sentences import letters_of
from pl_qwalk.hamiltonians.terms.base import Term
from pl_qwalk.hamiltonians.terms.entries import Entries
from pl_qwalk.hamiltonians.terms.hop import Hop
from pl_qwalk.hamiltonians.terms.pauli import PauliSum
from pl_qwalk.hamiltonians.terms.placed import Placed
from pl_qwalk.hamiltonians.terms.table import Table
from pl_qwalk.maths import TextTable

_MOST_ROWS, _MOST_ITEMS, _MOST_DEPTH = 20, 8, 3
_NAMES = {
    "BoxTerm": "black box",
    "Complete": "complete graph",
    "FluxHop": "hop in a flux + h.c.",
    "KroneckerProduct": "Kronecker product",
    "WalkTerm": "walk",
}
Wires = Sequence[Hashable]
# A coefficient, what it multiplies, and the wires of that.
Row = tuple[complex, str, Wires]


def oracle_table(whole: ComplexSum, encoding: str, labels: Labels | None) -> TextTable:
    shape = whole.layout
    wires: Wires = range(shape.num_wires)
    if labels:
        wires = [f"position {place}" if own is None else own for place, own in enumerate(labels)]
    if whole.imag is None:
        found = _sum_rows(whole.real, wires, 0)
    else:
        found = _operand_rows(*whole.operand, wires, 0)
    first = list(islice(found, _MOST_ROWS))
    rows = [(_number(value), name, _span(on)) for value, name, on in first]
    if more := sum(1 for _ in found):
        rows.append(("", f"and {more:,} more", ""))
    sides = " × ".join(f"{axis.length:,}" for axis in shape.axes[:_MOST_ITEMS])
    title = f"Oracle ({encoding}): dimension "
    title += sides if len(shape.axes) <= _MOST_ITEMS else f"{shape.dimension:,}"
    title += f", {shape.num_wires} wire{'s' * (shape.num_wires > 1)}, "
    title += "not known to be Hermitian" if whole.imag else "Hermitian"
    title += f", input error {whole.input_error:.2g}" * bool(whole.input_error)
    return TextTable(rows or [("0", "identity", "")], ("coefficient", "term", "wires"), title)


def _sum_rows(description: TermSum, wires: Wires, depth: int) -> Iterator[Row]:
    if description.constant:
        yield description.constant, "identity", ()
    for term in description.terms:
        yield from _term_rows(term, wires, depth)


def _term_rows(term: Term, wires: Wires, depth: int) -> Iterator[Row]:
    if isinstance(term, Placed):
        yield from _term_rows(term.inner, [wires[place] for place in term.places], depth)
    elif isinstance(term, PauliSum):
        for flips, signs, weight in term.words:
            letters = letters_of(flips, signs, len(wires))
            yield weight, "".join(letters.values()), [wires[place] for place in letters]
    elif isinstance(term, Hop):
        name = f"{term.boundary} hop by {term.distance} + h.c."
        yield term.coefficient, name, wires[term.axis.first :][: term.axis.bits]
    elif isinstance(term, Dilated):
        yield term.coefficient, f"dilation of {_name(term.operand, wires[1:], depth)}", wires
    elif isinstance(term, OperandTerm):
        halved = isinstance(term, RealPart) and term.operand.adjoint() != term.operand
        name = _name(term.operand, wires, depth)
        yield term.coefficient / (1 + halved), name + " + h.c." * halved, wires
    elif isinstance(term, Table | Entries):
        entries = term.entries if isinstance(term, Table) else term.values
        if entries.nnz:
            name = f"table of {entries.nnz:,} {'entry' if entries.nnz == 1 else 'entries'}"
            yield getattr(term, "factor", 1.0), name, wires
    else:
        kind = type(term).__name__
        name = _NAMES.get(kind) or re.sub(r"(?<=.)([A-Z])", r" \1", kind).lower()
        numbers = (getattr(term, field, None) for field in ("factor", "weight", "coefficient"))
        value = next((number for number in numbers if number is not None), 1.0)
        yield value, getattr(term, "title", name), wires


def _operand_rows(value: complex, operand: Operand, wires: Wires, depth: int) -> Iterator[Row]:
    if isinstance(operand, OperandSum):
        for coefficient, part in zip(operand.coefficients, operand.parts):
            yield from _operand_rows(value * coefficient, part, wires, depth)
    elif isinstance(operand, HermitianOperand):
        for own, name, on in _sum_rows(operand.description, wires, depth):
            yield value * own, name, on
    else:
        yield value, _name(operand, wires, depth), [wires[p] for p in sorted(operand.support)]


def _name(operand: Operand, wires: Wires, depth: int) -> str:
    if depth > _MOST_DEPTH:
        return "(…)"
    if isinstance(operand, OperandProduct):
        names = [_name(part, wires, depth + 1) for part in operand.parts[: _MOST_ITEMS + 1]]
        return _listed(names, " @ ") or "identity"
    if isinstance(operand, OperandSum | HermitianOperand):
        rows = islice(_operand_rows(1, operand, wires, depth + 1), _MOST_ITEMS + 1)
        names = [name if value == 1 else f"{_number(value)}·{name}" for value, name, _ in rows]
        return f"({_listed(names, ' + ')})".replace(" + -", " - ")
    if isinstance(operand, AdjointOperand):
        return f"{_name(operand.inner, wires, depth)}†"
    if isinstance(operand, PlacedOperand):
        return _name(operand.inner, [wires[place] for place in operand.places], depth)
    if isinstance(operand, TranslationOperand):
        return f"{'open ' * (not operand.periodic)}translation by {operand.steps}"
    if isinstance(operand, CornerOperand):
        return "black box" if operand.hides_entries else "table"
    return getattr(operand, "title", "operand")


def _listed(items: list[str], separator: str) -> str:
    return separator.join(items[:_MOST_ITEMS] + ["…"] * (len(items) > _MOST_ITEMS))


def _number(value: complex) -> str:
    value = complex(value) + 0
    if not value.imag:
        return f"{value.real:.6g}"
    return f"({value:.6g})" if value.real else f"{value.imag:.6g}j"


def _span(wires: Wires) -> str:
    first = wires[0] if wires else None
    if (
        len(wires) > 2
        and isinstance(first, int)
        and [*wires] == [*range(first, first + len(wires))]
    ):
        return f"{first}–{wires[-1]}"
    return _listed([str(wire) for wire in wires[: _MOST_ITEMS + 1]], ", ")
