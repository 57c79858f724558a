"""The family of walks of one matrix, and what it is asked to achieve."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

from pl_qwalk.block_encodings.walks.walk import Promise, Step, Walk
from pl_qwalk.circuits import ROTATION_T_GATES, count_resources, with_scratch
from pl_qwalk.maths import Value, integer, one_of


class Goal(Value):
    """What the walks of a matrix must achieve."""

    # How far rounding in the circuits may move H, in the spectral norm.
    tolerance: float = 1e-10
    # Whether a multiple of the identity may be taken out of H.
    centered: bool = True
    # "queries" for exact circuits on few wires, or "t_gates" for the least α × T gates a step.
    optimize: str = "queries"
    # The most wires beside the system: the slot, the ancillas and the scratch that the circuits
    # count on. Where no circuit fits, an encoding gives its narrowest, and the planner refuses.
    work_wires: float = math.inf
    # Only energies up to this matter, so the floor offset - α should lie close under it.
    below: float = math.inf


def read_goal(optimize: Any, max_qubits: Any, num_wires: int) -> Goal:
    """Validate a user's options, for a system of ``num_wires`` wires."""
    most = math.inf if max_qubits in (None, math.inf) else integer(max_qubits, "max_qubits", 1)
    optimize = one_of(optimize, "optimize", ("queries", "t_gates"))
    return Goal(optimize=optimize, work_wires=most - num_wires)


class Encoding:
    """The family of walks of one oracle, one for each scale from ``scale`` up.

    Methods plan from the numbers here, and ask for a walk only when a circuit is wanted.
    """

    scale: float
    offset: float
    # A bound on ‖H - offset‖.
    norm: float
    # A bound on the distance between H and the matrix that the walks really encode.
    error: float = 0.0
    # The queries of one step, and those that each round of amplification adds.
    step_queries: int = 3
    round_queries: int = 4
    # A rough number of gates in one step, for choosing an encoding and for the size limits.
    step_gates: float
    # The least and greatest sum of magnitudes in a row, if the walks have an ``idle`` pattern.
    row_sums: tuple[float, float]

    # What was chosen for these circuits, in sentences for the plan.
    notes: tuple[str, ...] = ()

    # The oracle that these walks encode, unless they are only a part of its walks.
    oracle: Any = None

    @property
    def gate_rate(self) -> float:
        """Roughly the gates for each unit of time."""
        return self.scale * self.step_gates

    def standing_for(self, oracle: Any) -> Self:
        if self.oracle is None:
            self.oracle = oracle
            vars(self).pop("tightest_walk", None)
        return self

    def walk(self, scale: float) -> Walk:
        promise = None if self.oracle is None else Promise(self.oracle, self.error)
        return replace(self._walk(scale), promise=promise)

    def _walk(self, scale: float) -> Walk:
        raise NotImplementedError

    @cached_property
    def tightest_walk(self) -> Walk:
        return self.walk(self.scale or 1.0)


def fewest_t_gates(encodings: Sequence[Encoding], work_wires: float) -> Encoding:
    """Return the encoding with the least α × T gates a step, or the narrowest if none fits."""

    def cost(encoding: Encoding) -> tuple[float, float]:
        walk = encoding.tightest_walk
        step = Step(walk)
        gates = count_resources(step, with_scratch(step, None, walk.num_wires + work_wires))
        t_gates = gates.t_gates + ROTATION_T_GATES * gates.rotations
        return max(0, walk.num_work_wires - work_wires), encoding.scale * t_gates

    return min(encodings, key=cost) if len(encodings) > 1 else encodings[0]
