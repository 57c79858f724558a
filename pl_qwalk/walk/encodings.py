"""Choosing how a Hamiltonian is encoded, and making its walks."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from pl_qwalk.numerics.arguments import real_number
from pl_qwalk.oracles.base import Oracle
from pl_qwalk.oracles.black_box import BlackBox
from pl_qwalk.oracles.inputs import as_table, candidate_oracles
from pl_qwalk.oracles.matrices import row_indices
from pl_qwalk.oracles.structured import Multiple, StructuredOracle
from pl_qwalk.oracles.tabulated import TableOracle
from pl_qwalk.walk.amplification import amplified_walk
from pl_qwalk.walk.query_walk import QueryEncoding
from pl_qwalk.walk.sum_walk import SumEncoding
from pl_qwalk.walk.table_walk import TableEncoding, UniformTableEncoding, table_gates
from pl_qwalk.walk.walk import Encoding, Walk

# A structure that needs more steps than the table must save at least this factor in gates.
_WORTH_MORE_STEPS = 4.0
_DEFAULT_TOLERANCE = 1e-10


def encode(
    oracle: Oracle, tolerance: float = _DEFAULT_TOLERANCE, centered: bool = True
) -> Encoding:
    """Return the oracle's walks of least scale. ``tolerance`` is what arithmetic may add to H."""
    if isinstance(oracle, BlackBox):
        return QueryEncoding(oracle, tolerance)
    if isinstance(oracle, StructuredOracle):
        factors = sum(abs(term.factor) for term in oracle.terms if isinstance(term, Multiple))
        return SumEncoding(
            oracle, centered, lambda part: encode(part, tolerance / factors, centered)
        )
    if centered not in oracle.cache:
        oracle.cache[centered] = TableEncoding(as_table(oracle), centered)
    return oracle.cache[centered]


def encode_for_amplification(oracle: Oracle, tolerance: float = _DEFAULT_TOLERANCE) -> Encoding:
    """Return the oracle's walks in the paper's normalisation D·X."""
    if isinstance(oracle, BlackBox):
        return QueryEncoding(oracle, tolerance)
    if "uniform" not in oracle.cache:
        oracle.cache["uniform"] = UniformTableEncoding(as_table(oracle))
    return oracle.cache["uniform"]


def as_oracle(
    H: Any, *, encoding: str = "auto", wire_order: Sequence[Hashable] | None = None
) -> Oracle:
    """Validate a Hermitian matrix once, and choose how it is compiled.

    H is a nested list, an array, a SciPy sparse matrix, a NetworkX graph, a PennyLane operator or
    an oracle. Passing the result to the templates saves them that work on every call.

    ``encoding`` is "table", "structured" (a lattice, a Toeplitz matrix or a short Pauli sum),
    "pauli", or "auto". "auto" takes the fewest gates for each unit of time, α × gates a step, but
    a structure with a larger α than the table's must be four times cheaper. ``wire_order`` applies
    to operators, and defaults to their wires, sorted.

    >>> qw.as_oracle(nx.cycle_graph(256)).encoding
    'lattice'
    """
    first, *others = candidate_oracles(H, encoding, wire_order)
    if not others:
        return first
    if not isinstance(first, TableOracle):
        return min([first, *others], key=_gate_rate)
    best = min(others, key=_gate_rate)
    # No scale is below the largest edge, which settles large tables without balancing them.
    edges = first.matrix.data[first.matrix.indices != row_indices(first.matrix)]
    if _WORTH_MORE_STEPS * _gate_rate(best) < np.abs(edges).max(initial=0) * table_gates(first):
        return best
    margin = _WORTH_MORE_STEPS if encode(best).scale > 1.01 * encode(first).scale else 1.0
    return best if margin * _gate_rate(best) < _gate_rate(first) else first


def _gate_rate(oracle: Oracle) -> float:
    encoding = encode(oracle)
    return encoding.scale * encoding.step_gates


def quantum_walk(
    H: Any, *, scale: float | None = None, centered: bool = False, amplified: bool = False
) -> Walk:
    """Return the walk of a Hamiltonian: a coin T and a shift S with T†ST = (H - offset)/scale.

    Args:
        H: Anything that :func:`as_oracle` takes.
        scale: α, by default the least that the encoding allows. A larger one gives a lazy walk.
        centered: Choose the offset that makes α least. Otherwise the offset is zero, except for a
            black box with a negative diagonal, which is always shifted.
        amplified: Prepare the coin by amplitude amplification, which allows any α from the
            largest row sum up. Unless all rows have the same sum, it biases H by about ‖H‖·Λ1/6α.

    >>> walk = qw.quantum_walk(nx.path_graph(3))
    >>> round(walk.scale, 3), walk.offset, walk.num_wires
    (1.414, 0.0, 2)
    """
    oracle = as_oracle(H)
    if amplified:
        encoding = encode_for_amplification(oracle)
        least = encoding.row_sums[1]
    else:
        encoding = encode(oracle, centered=centered)
        least = encoding.scale
    if scale is None and not amplified:
        return encoding.tightest_walk
    scale = (least if scale is None else real_number(scale, "scale", least)) or 1.0
    return amplified_walk(encoding, scale) if amplified else encoding.walk(scale)
