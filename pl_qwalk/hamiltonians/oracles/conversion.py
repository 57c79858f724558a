"""Turning any input into an oracle on given wires, a table or a matrix."""

from collections.abc import Hashable, Sequence
from functools import cache
from typing import Any

import scipy.sparse as sp

from pl_qwalk.block_encodings import Walk
from pl_qwalk.circuits import as_labels
from pl_qwalk.hamiltonians.oracles.joining import check_unmoved, mixed, on_wires
from pl_qwalk.hamiltonians.oracles.labels import find_places
from pl_qwalk.hamiltonians.oracles.oracle import (
    Oracle,
    TableOracle,
    oracle_of,
    read_oracle,
    table,
    terms_of,
)
from pl_qwalk.hamiltonians.reading.cleaning import hermitian_part
from pl_qwalk.hamiltonians.reading.matrices import read_matrix
from pl_qwalk.hamiltonians.reading.operators import resolve_wire_order


def read_hamiltonian(H: Any, wire_order: Sequence[Hashable] | None = None) -> Oracle:
    """Return H in the form in which the user gave it."""
    if not isinstance(H, Oracle | Walk):
        return read_oracle(H, wire_order)
    oracle = read_oracle(H)
    description = terms_of(oracle)  # refuses what is not Hermitian
    if not oracle.hermitian:
        oracle = oracle_of(description).standing_for(oracle)
    if wire_order is None:
        return oracle
    if oracle.summands:
        return mixed(*oracle.summands, resolve_wire_order(oracle.summands[0].labels, wire_order))
    return on_wires(oracle, resolve_wire_order(oracle.labels, wire_order))


def for_wires(H: Any, wires: Any) -> Any:
    """Return H as a template on these wires must plan it.

    That is H itself, except for the sum of a matrix and an operator, whose parts move apart: one
    goes by position and the other by its labels.
    """
    if isinstance(H, Oracle) and H.pinned:
        check_unmoved(H, tuple(as_labels(wires, "wires")))
    if not isinstance(H, Oracle) or not H.summands:
        return H
    labels, own = tuple(as_labels(wires, "wires")), H.summands[0].labels
    places = find_places(own, labels)
    if len(labels) != H.num_wires or places in (None, find_places(own, H.labels or ())):
        return H
    return mixed(*H.summands, labels)


def laid_out(
    terms: Sequence[Oracle], whole: Oracle, wires: Sequence[Hashable] | None
) -> list[Oracle]:
    """Return each term with the wires and the padding that it has in the sum ``whole``."""
    zero = cache(lambda: 0 * whole)

    def lay_out(term: Oracle) -> Oracle:
        labelled = term.labels is not None and None not in term.labels and not term.summands
        if labelled and whole.labels and None not in whole.labels:
            term = on_wires(term, whole.labels)
        shapes = [(oracle.num_wires, oracle.padding) for oracle in (term, whole)]
        if term.labels in (None, whole.labels) and not term.summands and shapes[0] == shapes[1]:
            return term
        return zero() + term if wires is None else for_wires(zero() + term, wires)

    return [lay_out(term) for term in terms]


def hides_entries(oracle: Oracle) -> bool:
    return terms_of(oracle).hides_entries


def has_table(oracle: Oracle) -> bool:
    return not hides_entries(oracle) and not any(axis.is_padded for axis in oracle.axes[1:])


def as_table(oracle: Oracle) -> TableOracle:
    """Return a known matrix as a table on the same wires."""
    if isinstance(oracle, TableOracle):
        return oracle
    if not has_table(oracle):
        raise ValueError(
            f"{oracle!r} holds a black box or a padded inner axis, so it has no table on the same "
            'wires; use encoding="auto" and method="qsp", "lazy" or "phase_estimation".'
        )
    entries, error = hermitian_part(read_matrix(oracle.to_sparse(), "H"), "H")
    return table(entries, oracle.input_error + error).standing_for(oracle)


def read_entries(value: Any, name: str) -> sp.csr_array:
    """Return the matrix of anything that has one, oracles included."""
    listed = read_oracle(value).to_sparse() if isinstance(value, Oracle | Walk) else value
    return read_matrix(listed, name).entries
