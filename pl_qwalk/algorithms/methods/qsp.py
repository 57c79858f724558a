"""Signal processing in about τ = αt steps."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pl_qwalk.algorithms.methods.problem import (
    Problem,
    Recipe,
    remaining_error,
    walk_recipe,
    without_steps,
)
from pl_qwalk.block_encodings import Encoding, Goal, QSPLayers, Walk, block_encoding
from pl_qwalk.circuits import Block, Builder, Register, Repeat
from pl_qwalk.hamiltonians import encode
from pl_qwalk.maths import Metric, in_metric, least_sufficient, series_tail, signal_angles

# Longer segments save few steps, and their angles take many seconds to find.
LONGEST_SEGMENT = 500.0
# The angles of a segment of this length take minutes.
LONGEST_BUILT = 3000.0


class SignalSegment(QSPLayers):
    """The evolution for αt = ``tau``, from the Jacobi–Anger series of order ``steps`` + 1."""

    tau: float

    def angles(self) -> np.ndarray:
        angles = signal_angles(self.tau, self.steps + 1).copy()
        angles[1:-1, 1] += math.pi
        return angles


class SignalProcessing(Block):
    """Equal segments between two controlled steps, whose reflections would only meet |0>."""

    role = "signal rotations"
    sources = ("arXiv:1606.02685", "arXiv:2401.10321")

    segment: SignalSegment
    segments: int

    @property
    def width(self) -> int:
        return self.segment.width

    def build(self, c: Builder, wires: Register) -> None:
        signal = wires[-1]

        def enter() -> None:
            c.h(signal)
            c.phase(-math.pi / 2, ((signal, 1),))
            with c.controlled(((signal, 1),)):
                c.call(block_encoding(self.segment.walk), wires[:-1])

        with c.conjugated(enter):
            c.call(
                Repeat(self.segment, self.segments) if self.segments > 1 else self.segment, wires
            )


def error_bound(tau: float, order: int, segments: int, metric: Metric) -> float:
    """Bound ``segments`` segments of length ``tau`` each."""
    tail = series_tail(tau, order)
    state = 2 * segments * math.sqrt(tail)
    spread = segments * tail * (2 * segments - 1)
    return in_metric(metric, state=state, leak=state**2, spread=spread)


class SignalSchedule(NamedTuple):
    """Signal processing for α·t = ``tau``, in ``segments`` series of this ``order``."""

    tau: float
    order: int
    segments: int

    @property
    def steps(self) -> int:
        return self.segments * (self.order - 1) + 2

    def error(self, metric: Metric = "state") -> float:
        return error_bound(self.tau / self.segments, self.order, self.segments, metric)

    def circuit(self, walk: Walk) -> SignalProcessing:
        segment = SignalSegment(walk, self.order - 1, self.tau / self.segments)
        return SignalProcessing(segment, self.segments)


def shortest_schedule(
    tau: float, suffices: Callable[[SignalSchedule], bool], max_segment: float | None = None
) -> SignalSchedule:
    """Return the schedule for α·t = ``tau`` with the least odd order that ``suffices``."""
    segments = max(1, math.ceil(tau / (max_segment or LONGEST_SEGMENT)))
    half = least_sufficient(
        lambda half: suffices(SignalSchedule(tau, 2 * half + 1, segments)), int(tau / segments / 2)
    )
    return SignalSchedule(tau, 2 * half + 1, segments)


def signal_goal(problem: Problem) -> Goal:
    """The steps grow only with the logarithm of the error, so rounding may have most of it."""
    return problem.goal_with(0.6) if problem.wanted.optimize == "t_gates" else problem.goal


def plan(problem: Problem) -> Recipe:
    return signal_recipe("qsp", problem, encode(problem.oracle, signal_goal(problem)))


def signal_recipe(method: str, problem: Problem, encoding: Encoding) -> Recipe:
    if recipe := without_steps(method, problem, encoding):
        return recipe
    budget, longest = remaining_error(problem, encoding), problem.max_segment
    schedule = shortest_schedule(
        encoding.scale * problem.time, lambda s: s.error(problem.metric) <= budget, longest
    )
    recipe = walk_recipe(
        method,
        problem,
        encoding,
        steps=schedule.steps,
        error=schedule.error(problem.metric),
        scale=encoding.scale,
        core=lambda: schedule.circuit(encoding.tightest_walk),
    )
    if (tau := schedule.tau / schedule.segments) <= LONGEST_BUILT:
        return recipe
    refusal = (
        f"max_segment={longest:g} gives a segment of α·t = {tau:.3g}, whose angles cannot be found "
        f"in reasonable time. Pass max_segment={LONGEST_BUILT:g} or less."
    )
    note = f"Counted for a segment of α·t = {tau:.3g}; this circuit cannot be built."
    return replace(recipe, refusal=refusal).noting(note)
