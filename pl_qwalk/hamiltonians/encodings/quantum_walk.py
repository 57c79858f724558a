"""The walk of a Hamiltonian, for users who step it themselves."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pl_qwalk.block_encodings import Encoding, Goal, Step, Walk, amplified_walk, read_goal
from pl_qwalk.circuits import count_resources
from pl_qwalk.hamiltonians.encodings.encode import encode, encode_for_amplification
from pl_qwalk.hamiltonians.encodings.search import cheapest, oracles_to_compare
from pl_qwalk.hamiltonians.oracles.oracle import Oracle
from pl_qwalk.maths import positive_number, real_number

_T_TOLERANCE = 1e-6


def quantum_walk(
    H: Any,
    *,
    scale: float | None = None,
    centered: bool = False,
    amplified: bool = False,
    optimize: str = "queries",
    max_qubits: int | None = None,
    tolerance: float | None = None,
) -> Walk:
    """Return the walk of a Hamiltonian: a coin T and a shift S with T†ST = (H - offset)/scale.

    Args:
        H: Anything that :func:`as_oracle` takes.
        scale: α, by default the least that the encoding allows. A larger one gives a lazy walk.
        centered: Choose the offset that makes α least. Otherwise the offset is zero, except for a
            black box with a negative diagonal, which is always shifted.
        amplified: Prepare the coin by amplitude amplification, which allows any α from the
            largest row sum up. Unless all rows have the same sum, it biases H by about ‖H‖·Λ1/6α.
        optimize: "t_gates" takes the encoding and the circuits with the least α × T gates a step.
        max_qubits: A budget for all wires, scratch included.
        tolerance: How far rounding in the circuits may move H. The default is 1e-10, and a
            millionth of α with ``optimize="t_gates"``. ``Walk.error`` bounds what it really does.

    >>> walk = qw.quantum_walk(nx.path_graph(3))
    >>> round(walk.scale, 3), walk.offset, walk.num_wires
    (1.414, 0.0, 2)
    """
    oracles = oracles_to_compare(H, "auto", optimize, max_qubits)
    oracles = oracles[:1] if amplified else oracles
    wanted = read_goal(optimize, max_qubits, oracles[0].num_wires)
    asked = None if scale is None else real_number(scale, "scale")
    if tolerance is None:
        tolerance = wanted.tolerance
        if optimize == "t_gates":
            tolerance = (
                _T_TOLERANCE * encode(oracles[0], Goal(centered=centered)).scale or tolerance
            )
    else:
        tolerance = positive_number(tolerance, "tolerance")

    # The least scale of each encoding that has been tried.
    leasts = []

    def candidates(goal: Goal) -> Iterator[Walk]:
        goal = replace(goal, tolerance=float(tolerance), centered=centered)
        for oracle in oracles:
            encoding = encode_for_amplification(oracle, goal) if amplified else encode(oracle, goal)
            leasts.append(least := encoding.row_sums[1] if amplified else encoding.scale)
            if asked is None or asked >= least:
                yield _walk(oracle, encoding, asked or least, amplified)
        # The walks of few T gates come last, and may allow a smaller scale than the others.
        if asked is not None and asked < min(leasts) and goal.optimize == optimize:
            raise ValueError(f"scale={scale!r} must be at least {min(leasts)}.")

    def cost(walk: Walk, work: int) -> float:
        if optimize == "queries":
            return walk.scale
        return walk.scale * count_resources(Step(walk), work).total_t_gates

    most = oracles[0].num_wires + wanted.work_wires
    if optimize == "queries":
        usual = next(candidates(Goal()))
        if most == math.inf or usual.num_work_wires <= wanted.work_wires:
            return replace(usual, max_qubits=most)
    walk, work = cheapest(candidates, Step, wanted, oracles[0].num_wires, cost, extra_wires=0)
    return replace(walk, max_qubits=most, work=work if optimize == "t_gates" else 0)


def _walk(oracle: Oracle, encoding: Encoding, scale: float, amplified: bool) -> Walk:
    if amplified:
        walk = amplified_walk(encoding, scale or 1.0)
    else:
        walk = encoding.tightest_walk if scale == encoding.scale else encoding.walk(scale)
    error = oracle.input_error + encoding.error
    return replace(walk, labels=oracle.labels, axes=oracle.axes, error=error)
