"""The lazy walk of the paper's section "Sparse Hamiltonian simulation".

With α = d/t, d steps give the phase ∓d·arcsin(λ/α) on the two branches of the walk. A coherent
vote tells the branches apart, and phase estimation corrects the arcsine.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pl_qwalk.algorithms.methods.estimation import EstimatedPhase, estimation_steps
from pl_qwalk.algorithms.methods.problem import (
    Problem,
    Recipe,
    remaining_error,
    walk_recipe,
    without_steps,
)
from pl_qwalk.block_encodings import Steps, Walk, empty_slot
from pl_qwalk.circuits import Block, Builder, Register, split
from pl_qwalk.hamiltonians import encode
from pl_qwalk.maths import Metric, Value, in_metric, least_sufficient, window_deviation


class Schedule(NamedTuple):
    """The paper's d, the votes on the sign (1 or 3), and the bits of the correction (0: none).

    d is even. For an odd d, a wrong vote would also flip the sign, even at short times.
    """

    length: int
    votes: int
    bits: int

    @property
    def steps(self) -> int:
        return self.length + 2 * self.votes + estimation_steps(self.bits)


class _Correction(Value):
    """d·(arcsin x - x), with the estimate clamped so that the window's tails do no harm."""

    length: int
    largest: float

    def __call__(self, estimates: np.ndarray) -> np.ndarray:
        clamped = np.clip(estimates, -self.largest, self.largest)
        return self.length * (np.arcsin(clamped) - clamped)


class LazyWalk(Block):
    """``largest`` bounds |λ|/α. The walk's wires are followed by the votes and the estimate."""

    role = "estimation"

    walk: Walk
    schedule: Schedule
    largest: float

    @property
    def width(self) -> int:
        return self.walk.width + self.schedule.votes + self.schedule.bits

    def build(self, c: Builder, wires: Register) -> None:
        length, _, bits = self.schedule
        walk_wires, votes, register = split(wires, self.walk.width, self.schedule.votes)

        def vote() -> None:
            for wire in votes:
                c.h(wire)
                with c.controlled(((wire, 1),)):
                    c.call(Steps(self.walk, 1), walk_wires)
                c.h(wire)
            if len(votes) == 3:
                c.xor([votes[0]] * 2, votes[1:])
                c.x(votes[0], ((votes[1], 1), (votes[2], 1)))
            # Between two reflections the walk runs backwards, since d is even.
            c.phase(math.pi, ((votes[0], 0), *empty_slot(self.walk, wires)))

        with c.conjugated(vote):
            c.call(Steps(self.walk, length), walk_wires)
        if bits:
            correction = EstimatedPhase(self.walk, bits, _Correction(length, self.largest))
            c.call(correction, walk_wires + register)


def error_bound(norm_time: float, schedule: Schedule, metric: Metric) -> float:
    """Bound the error on all eigenvalues with |λ|·t ≤ ``norm_time``."""
    length, votes, bits = schedule
    x = min(1.0, norm_time / length)
    angle = math.asin(x)
    drift = length * (angle - x if x > 1e-2 else x**3 / 6 * (1 + x * x))
    wrong = math.sin(angle / 2) ** 2
    if votes == 3:
        wrong = wrong**2 * (3 - 2 * wrong)
    miss = min(2.0, length * (angle + x) + drift)
    phase_error, blur = drift, 0.0
    if bits:
        cosine = math.sqrt(1 - x * x)
        slope = length * x * x / (cosine * (1 + cosine)) if cosine else math.inf
        phase_error = blur = slope * window_deviation(2**bits)
    return in_metric(
        metric,
        state=math.hypot(phase_error, math.sqrt(wrong) * miss),
        leak=wrong * miss**2 + blur * blur,
        spread=phase_error + wrong * miss,
    )


def best_schedule(
    norm_time: float,
    least_length: float,
    budget: float,
    metric: Metric,
    walk_error: Callable[[int], float] = lambda length: 0.0,
) -> Schedule:
    """Return the fewest steps. ``walk_error(d)`` is the further error of the walk with that d."""

    def fits(schedule: Schedule) -> bool:
        return error_bound(norm_time, schedule, metric) + walk_error(schedule.length) <= budget

    def shortest(votes: int, bits: int, start: int) -> Schedule:
        half = least_sufficient(lambda h: fits(Schedule(2 * h, votes, bits)), (start + 1) // 2)
        return Schedule(2 * half, votes, bits)

    found = []
    for votes in (3, 1):
        # With a perfect correction the length would be this, so no window need be much longer.
        floor = shortest(votes, 900, max(1, math.ceil(least_length))).length
        found.append(shortest(votes, 0, floor))
        widest = min(schedule.steps for schedule in found) - floor
        for bits in range(max(2, floor.bit_length() - 8), floor.bit_length() + 12):
            if estimation_steps(bits) < widest:
                found.append(shortest(votes, bits, floor))
    return min(found, key=lambda schedule: schedule.steps)


def plan(problem: Problem) -> Recipe:
    encoding = encode(problem.oracle, problem.goal)
    if recipe := without_steps("lazy", problem, encoding):
        return recipe
    norm_time, budget = encoding.norm * problem.time, remaining_error(problem, encoding)
    schedule = best_schedule(norm_time, encoding.scale * problem.time, budget, problem.metric)
    scale = max(encoding.scale, schedule.length / problem.time)
    return walk_recipe(
        "lazy",
        problem,
        encoding,
        steps=schedule.steps,
        error=error_bound(norm_time, schedule, problem.metric),
        scale=scale,
        core=lambda: LazyWalk(encoding.walk(scale), schedule, encoding.norm / scale),
    )
