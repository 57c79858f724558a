"""Choosing among the oracles that equal a user's Hamiltonian."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from pl_qwalk.block_encodings import Walk, table_gates
from pl_qwalk.hamiltonians.chemistry.reading import sector_oracles, with_electrons
from pl_qwalk.hamiltonians.chemistry.sector import SectorOracle
from pl_qwalk.hamiltonians.encodings.encode import encode
from pl_qwalk.hamiltonians.oracles.conversion import as_table, has_table, read_hamiltonian
from pl_qwalk.hamiltonians.oracles.oracle import Oracle, TableOracle
from pl_qwalk.hamiltonians.reading.operators import with_cutoff
from pl_qwalk.hamiltonians.recognition.pauli_sums import as_pauli_words
from pl_qwalk.hamiltonians.recognition.structures import find_structures
from pl_qwalk.maths import one_of, row_indices

# A structure that needs more steps than the table must save at least this factor in gates.
_WORTH_MORE_STEPS = 4.0
ENCODINGS = ("auto", "table", "structured", "pauli", "factorized")
# Beyond this, a Pauli sum is not compared with its table.
_MOST_COMPARED_WIRES = 8


def candidate_oracles(
    H: Any, encoding: str, wire_order: Sequence[Hashable] | None = None
) -> list[Oracle]:
    """Return the encodings of H that ``encoding`` allows. A table, if any, comes first."""
    one_of(encoding, "encoding", ENCODINGS)
    given = read_hamiltonian(with_electrons(H, None), wire_order)
    if encoding == "factorized" or (isinstance(given, SectorOracle) and encoding != "table"):
        return sector_oracles(given, encoding)
    small = isinstance(given, TableOracle) or given.num_wires <= _MOST_COMPARED_WIRES
    negotiable = small and not isinstance(H, Oracle | Walk) and has_table(given)
    return [oracle.standing_for(given) for oracle in _equal_oracles(given, encoding, negotiable)]


def _equal_oracles(given: Oracle, encoding: str, negotiable: bool) -> list[Oracle]:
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


def as_oracle(
    H: Any,
    *,
    encoding: str = "auto",
    wire_order: Sequence[Hashable] | None = None,
    cutoff: int | Sequence[int] | None = None,
    electrons: int | None = None,
) -> Oracle:
    """Validate a Hermitian matrix once, and choose how it is compiled.

    H is a nested list, an array, a SciPy sparse matrix, a NetworkX graph, an oracle, a walk, or an
    operator of PennyLane, OpenFermion, Qiskit, Cirq or QuTiP. Passing the result to the templates
    saves them that work on every call. Asymmetry up to 1e-3 of the largest entry is averaged out,
    and counts in ``input_error``.

    ``encoding`` is "table", "structured" (a lattice, a Toeplitz matrix or a short Pauli sum),
    "pauli", or "auto". "auto" takes the fewest gates for each unit of time, α × gates a step, but
    a structure with a larger α than the table's must be four times cheaper. ``wire_order`` applies
    to operators, and defaults to their wires, sorted. The oracle keeps them as its ``labels``.

    Fermions go through the Jordan–Wigner mapping. Bosons need ``cutoff``, the number of states in
    a mode, or one such number for each mode. Each mode's occupation is held in binary.

    ``electrons`` promises that every state holds that many electrons, which makes the circuits of
    a fermionic operator or a ``qp.qchem.Molecule`` cheaper; see :func:`molecule`.
    ``encoding="factorized"`` is the double factorisation of a molecule.

    >>> qw.as_oracle(nx.cycle_graph(256)).encoding
    'lattice'
    """
    H = with_electrons(with_cutoff(H, "H", cutoff), electrons, wire_order)
    wire_order = wire_order if electrons is None else None
    if isinstance(H, SectorOracle) and encoding == "auto" and wire_order is None:
        return H  # planners still compare its encodings
    return usual_oracle(candidate_oracles(H, encoding, wire_order))


def usual_oracle(candidates: list[Oracle]) -> Oracle:
    """Return the one of :func:`candidate_oracles` that :func:`as_oracle` takes."""
    first, *others = candidates
    if not others:
        return first
    if not isinstance(first, TableOracle):
        return min([first, *others], key=_gate_rate)
    best = min(others, key=_gate_rate)
    # No scale is below the largest edge or the rows' mean sum of edges, which settles large tables
    # without balancing them.
    edges = np.abs(first.matrix.data[first.matrix.indices != row_indices(first.matrix)])
    least_scale = max(edges.max(initial=0), edges.sum() / first.dimension)
    if _WORTH_MORE_STEPS * _gate_rate(best) < least_scale * table_gates(first.matrix):
        return best
    margin = _WORTH_MORE_STEPS if encode(best).scale > 1.01 * encode(first).scale else 1.0
    return best if margin * _gate_rate(best) < _gate_rate(first) else first


def _gate_rate(oracle: Oracle) -> float:
    return encode(oracle).gate_rate
