"""Signal processing in about τ = αt steps.

One qubit chooses between W and W† at each step, so only the reflection is controlled. With
F = [slot is 0], that choice is (-1)^(F·s)·U·(-1)^(F·(1-s))·RZ(π) on the signal qubit s.
"""

import math
from dataclasses import replace

import numpy as np

from pl_qwalk.gates.block import Block, Repeat
from pl_qwalk.gates.builder import Builder, Register
from pl_qwalk.methods.base import Problem, Recipe, remaining_error, walk_recipe, without_steps
from pl_qwalk.numerics.metrics import Metric, in_metric
from pl_qwalk.numerics.search import least_sufficient
from pl_qwalk.numerics.signal_angles import series_tail, signal_angles
from pl_qwalk.walk.encodings import encode
from pl_qwalk.walk.steps import block_encoding, empty_slot
from pl_qwalk.walk.walk import Walk

# Longer segments save few steps, and their angles take many seconds to find.
LONGEST_SEGMENT = 200.0


class SignalSegment(Block):
    """``order`` - 1 steps between rotations of the last wire. A ``blank`` one has no angles."""

    walk: Walk
    tau: float
    order: int
    blank: bool = False

    @property
    def width(self) -> int:
        return self.walk.width + 1

    def outline(self) -> Block:
        return self if self.blank else replace(self, blank=True)

    def angles(self) -> np.ndarray:
        """Return rows (RY, RZ). The first row is a lone RZ, and a step follows each inner row."""
        if self.blank:
            return np.ones((self.order + 1, 2))
        angles = signal_angles(self.tau, self.order).copy()
        angles[1:-1, 1] += math.pi
        return angles

    def build(self, c: Builder, wires: Register) -> None:
        signal, ((_, first_turn), *layers) = wires[-1], self.angles().tolist()
        c.rotate("RZ", first_turn, signal)
        for index, (tilt, turn) in enumerate(layers):
            follows_step, precedes_step = index > 0, index < len(layers) - 1
            with c.merged(empty_slot(self.walk, wires)) as empty:
                if follows_step:
                    with c.under(empty):
                        c.phase(math.pi, ((signal, 1),))
                c.rotate("RY", tilt, signal)
                if precedes_step:
                    with c.under(empty):
                        c.phase(math.pi, ((signal, 0),))
            c.rotate("RZ", turn, signal)
            if precedes_step:
                # The steps are even in number and U² = 1, so they need no outer control.
                with c.under():
                    c.call(block_encoding(self.walk), wires[:-1])


class SignalProcessing(Block):
    """Equal segments between two controlled steps, whose reflections would only meet |0>."""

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


def plan(problem: Problem) -> Recipe:
    encoding = encode(problem.oracle, problem.tolerance)
    if recipe := without_steps("qsp", problem, encoding):
        return recipe
    segments = math.ceil(encoding.scale * problem.time / LONGEST_SEGMENT)
    tau, budget = encoding.scale * problem.time / segments, remaining_error(problem, encoding)
    order = 1 + 2 * least_sufficient(
        lambda half: error_bound(tau, 2 * half + 1, segments, problem.metric) <= budget,
        int(tau / 2),
    )
    return walk_recipe(
        "qsp",
        problem,
        encoding,
        steps=segments * (order - 1) + 2,
        error=error_bound(tau, order, segments, problem.metric),
        scale=encoding.scale,
        core=lambda: SignalProcessing(SignalSegment(encoding.tightest_walk, tau, order), segments),
    )
