"""From whatever the user calls a Hamiltonian to the oracles that could encode it."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

from pl_qwalk.numerics.arguments import one_of
from pl_qwalk.oracles.base import Oracle
from pl_qwalk.oracles.black_box import BlackBox
from pl_qwalk.oracles.matrices import hermitian_part, is_operator, read_matrix
from pl_qwalk.oracles.paulis import pauli_sentence, pauli_sum, resolve_wire_order
from pl_qwalk.oracles.recognition import as_pauli_words, find_structures
from pl_qwalk.oracles.tabulated import TableOracle, table

ENCODINGS = ("auto", "table", "structured", "pauli")
# Beyond this, a Pauli sum is not compared with its table.
_MOST_COMPARED_WIRES = 8


def read_hamiltonian(H: Any, wire_order: Sequence[Hashable] | None = None) -> tuple[Oracle, bool]:
    """Return H as the user gave it, and whether another encoding may be chosen for it."""
    if wire_order is not None and not is_operator(H):
        raise TypeError(f"wire_order={wire_order} applies to PennyLane operators only; omit it.")
    if isinstance(H, BlackBox) and not H.hermitian:
        raise ValueError(
            f"{H!r} hides a unitary that is not Hermitian; pass it to BlackBoxUnitary instead."
        )
    if isinstance(H, Oracle):
        return H, False
    if pauli_sentence(H) is not None:
        oracle = pauli_sum(H, wire_order)
        return oracle, oracle.num_wires <= _MOST_COMPARED_WIRES
    labels = resolve_wire_order(H, wire_order) if is_operator(H) else None
    return table(*hermitian_part(read_matrix(H, "H", labels), "H")), True


def as_table(oracle: Oracle) -> TableOracle:
    """Return a known matrix as a table on the same wires."""
    if isinstance(oracle, TableOracle):
        return oracle
    if hides_entries(oracle) or any(axis.is_padded for axis in oracle.axes[1:]):
        raise ValueError(
            f"{oracle!r} holds a black box or a padded inner axis, so it has no table on the same "
            'wires; use encoding="auto" and method="qsp", "lazy" or "phase_estimation".'
        )
    entries, error = hermitian_part(read_matrix(oracle.to_sparse(), "H"), "H")
    return table(entries, oracle.input_error + error)


def hides_entries(oracle: Oracle) -> bool:
    parts = (getattr(term, "oracle", None) for term in getattr(oracle, "terms", ()))
    return any(isinstance(part, BlackBox) for part in (oracle, *parts))


def candidate_oracles(
    H: Any, encoding: str, wire_order: Sequence[Hashable] | None = None
) -> list[Oracle]:
    """Return the encodings of H that ``encoding`` allows. A table, if any, comes first."""
    one_of(encoding, "encoding", ENCODINGS)
    given, negotiable = read_hamiltonian(H, wire_order)
    if encoding == "table":
        return [as_table(given)]
    if encoding == "pauli":
        return [given if given.encoding == "pauli" else _all_pauli_words(as_table(given))]
    if not negotiable and (encoding == "auto" or not isinstance(given, TableOracle)):
        return [given]
    tabulated = as_table(given)
    found: list[Oracle] = [*find_structures(tabulated)]
    if given is not tabulated:
        found.insert(0, given)
    if encoding == "auto":
        return [tabulated, *found]
    if not found:
        raise ValueError(
            'encoding="structured", but H is no lattice, Toeplitz matrix or short Pauli sum; use '
            'encoding="auto", or one of the constructors.'
        )
    return found


def _all_pauli_words(oracle: TableOracle) -> Oracle:
    words = None if oracle.padding else as_pauli_words(oracle, math.inf)
    if words is None:
        raise ValueError(
            f'encoding="pauli" needs a power-of-two dimension, not {oracle.dimension}; pad H or '
            'use encoding="auto".'
        )
    return words
