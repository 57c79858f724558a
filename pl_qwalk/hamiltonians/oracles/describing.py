"""From whatever the user calls a Hamiltonian to a sum of terms."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from pl_qwalk.block_encodings import Walk
from pl_qwalk.hamiltonians.oracles.term_sum import TermSum, table_sum, term_sum
from pl_qwalk.hamiltonians.reading.cleaning import Change, hermitian_words, nearly_hermitian
from pl_qwalk.hamiltonians.reading.expressions import (
    Expression,
    Labels,
    expression_matrix,
    is_words,
)
from pl_qwalk.hamiltonians.reading.libraries.from_pennylane import refuse_block_encoding
from pl_qwalk.hamiltonians.reading.local_terms import local_terms
from pl_qwalk.hamiltonians.reading.matrices import (
    read_array,
    sparse_copy,
)
from pl_qwalk.hamiltonians.reading.operators import read_operator, resolve_wire_order
from pl_qwalk.hamiltonians.terms.base import Term
from pl_qwalk.hamiltonians.terms.entries import listed_entries
from pl_qwalk.hamiltonians.terms.pauli import PauliSum
from pl_qwalk.hamiltonians.terms.placed import placed
from pl_qwalk.hamiltonians.terms.walk import WalkTerm
from pl_qwalk.maths import Axis, read_axes, whole_axis

# Up to this, an operator that is no Pauli sum is read as one table, whose scale is the least.
_MOST_JOINED_WIRES = 10


class Described(NamedTuple):
    """The fields are an oracle's."""

    description: TermSum
    labels: Labels | None = None
    asymmetry: str = ""


def describe(H: Any, wire_order: Sequence[Hashable] | None = None) -> Described:
    """Return H, which is no oracle, in the form in which the user gave it."""
    if isinstance(H, Walk):
        axes = H.axes or (whole_axis(1 << H.num_wires),)
        return Described(term_sum(axes, [WalkTerm(1.0, H)], "walk", 0.0, H.error), H.labels)
    refuse_block_encoding(H, "H")
    operator = read_operator(H, "H")
    labels = operator.wires if operator and operator.labelled else None
    if wire_order is not None:
        labels = resolve_wire_order(labels, wire_order)
    if operator is None:
        return _describe_array(read_array(H, "H"), "H")
    wires, expression = labels or operator.wires or (0,), operator.expression()
    if is_words(expression) or len(wires) > _MOST_JOINED_WIRES or operator.levels:
        found = _describe_terms(expression, wires, read_axes(operator.levels or [1 << len(wires)]))
    else:
        found = _describe_array(expression_matrix(expression, wires), "H")
    return found._replace(labels=labels)


def _describe_array(array: Any, name: str) -> Described:
    matrix = sparse_copy(array, name)
    entries, change = nearly_hermitian(matrix, name)
    if matrix.kept is None:
        return Described(table_sum(entries, change.error), None, change.asymmetry)
    term = listed_entries(*matrix._replace(entries=entries).listed())
    axes = (whole_axis(array.shape[0]),)
    return Described(term_sum(axes, [term], "entries", 0.0, change.error), None, change.asymmetry)


def _describe_terms(expression: Expression, wires: Labels, axes: tuple[Axis, ...]) -> Described:
    sentence, matrices, error = local_terms(expression, wires)
    words, change = hermitian_words(sentence, wires)
    change = change.plus(Change(error))
    terms: list[Term] = [PauliSum(tuple(words))]
    for places, matrix in matrices.items():
        whole = len(places) == len(wires)
        name = "H" if whole else f"(H's part on the wires {[wires[place] for place in places]})"
        part, _, asymmetry = found = _describe_array(matrix, name)
        if whole and len(matrices) == 1 and not sentence and not any(a.is_padded for a in axes):
            return found
        change = change.plus(Change(part.input_error, asymmetry))
        terms += [placed(term, places, len(wires)) for term in part.terms]
    encoding = "sum" if matrices else "pauli"
    return Described(term_sum(axes, terms, encoding, 0.0, change.error), None, change.asymmetry)
