"""A dilation H applied by an odd number of steps: "Implementation of unitaries".

H has the eigenvalues ±1, so at α = 1/sin(π/2d) the walk gives W^d = iH with no sign to estimate
and no phase to correct. The coin is the plain one ("exact") or the amplified one ("amplified").
"""

import math
from collections.abc import Callable
from dataclasses import replace

from pl_qwalk.algorithms.methods.amplified import rounds_note
from pl_qwalk.algorithms.methods.problem import Problem, Recipe, walk_recipe
from pl_qwalk.block_encodings import Encoding, Goal, Steps, amplified_walk, plan_amplification
from pl_qwalk.hamiltonians import encode, encode_for_amplification
from pl_qwalk.maths import Metric, in_metric, least_sufficient

# Round-off must not cost two steps where the paper's ceiling meets an exact integer.
_SLACK = 1 + 1e-13
# Many steps turn a deviation η of H into an error of (1 + π/2)·η; this leaves a little room.
ERROR_PER_DEVIATION = 2.8


def scale_for(steps: int) -> float:
    return 1 / math.sin(math.pi / 2 / steps)


def error_bound(steps: int, scale: float, deviation: float, metric: Metric) -> float:
    """Bound the error when the encoded matrix is within ``deviation`` of a dilation."""
    if deviation >= 1:
        return 2.0
    if steps == 1:
        turn = math.acos(min(1.0, (1 - deviation) / scale))
    elif 1 + deviation < scale:
        slope = steps / scale / math.sqrt(1 - ((1 + deviation) / scale) ** 2)
        turn = slope * (deviation + abs(scale / scale_for(steps) - 1))
    else:
        return 2.0
    # The walk applies the unitary factor of the encoded matrix.
    polar = 2 * deviation / (2 - deviation)
    return polar + in_metric(metric, state=turn, leak=turn**2, spread=turn**2 / 2)


def _fewest_steps(
    least_scale: float, start: int, fits: Callable[[int, float], bool]
) -> tuple[int, float]:
    def scale_at(steps: int) -> float:
        return max(scale_for(steps), least_scale)

    def suffices(half: int) -> bool:
        steps = 2 * half + 1
        return scale_for(steps) * _SLACK >= least_scale and fits(steps, scale_at(steps))

    estimate = int(math.pi / 2 / math.asin(min(1.0, _SLACK / least_scale)))
    steps = 2 * least_sufficient(suffices, max(start, estimate - 2) // 2) + 1
    return steps, scale_at(steps)


def room(problem: Problem) -> float:
    """Return how far the walk may move H beyond the oracle's own error."""
    return problem.error / ERROR_PER_DEVIATION - problem.oracle.input_error


def dilation_goal(problem: Problem, share: float = 0.9) -> Goal:
    """Keep arithmetic well below the error and the entries' rounding.

    Where bits cost T gates, it takes the ``share`` of the room instead.
    """
    tolerance = min(room(problem) / 50, max(problem.oracle.input_error / 10, 1e-13))
    if problem.wanted.optimize == "t_gates":
        tolerance = share * room(problem)
    return replace(problem.wanted, tolerance=tolerance, centered=False)


def plan(problem: Problem) -> Recipe:
    """Plan W^d = iH. The problem's error includes that of its oracle, and its time is zero."""
    return odd_steps("exact", problem, encode(problem.oracle, dilation_goal(problem)))


def odd_steps(method: str, problem: Problem, encoding: Encoding) -> Recipe:
    deviation = problem.oracle.input_error + encoding.error
    if encoding.scale <= _SLACK and not encoding.tightest_walk.slot_bits:
        # A permutation with phases is the shift itself, and has no slot to leak into.
        steps, scale, error = 1, encoding.scale, deviation
    else:
        steps, scale = _fewest_steps(
            encoding.scale,
            1 if encoding.scale == 1 and not deviation else 3,
            lambda d, scale: error_bound(d, scale, deviation, problem.metric) <= problem.error,
        )
        error = error_bound(steps, scale, deviation, problem.metric)
    return walk_recipe(
        method,
        problem,
        encoding,
        steps=steps,
        error=error,
        scale=scale,
        core=lambda: Steps(encoding.walk(scale), steps),
    )


def plan_amplified(problem: Problem) -> Recipe:
    """As :func:`plan`, with the amplified coin. Equal row sums leave it exact."""
    encoding = encode_for_amplification(problem.oracle, dilation_goal(problem, 0.1))

    def bound(steps: int, scale: float) -> float:
        bias = plan_amplification(encoding, scale).bias
        deviation = problem.oracle.input_error + encoding.error + bias
        return error_bound(steps, scale, deviation, problem.metric)

    def recipe(least_scale: float) -> Recipe:
        steps, scale = _fewest_steps(least_scale, 1, lambda *both: bound(*both) <= problem.error)
        rounds = plan_amplification(encoding, scale).rounds
        return walk_recipe(
            "amplified",
            problem,
            encoding,
            steps=steps,
            error=bound(steps, scale),
            scale=scale,
            core=lambda: Steps(amplified_walk(encoding, scale), steps),
            rounds=rounds,
        ).noting(rounds_note(rounds))

    # One round triples the queries of a step, so a lazier walk without any can be cheaper.
    return min(
        map(recipe, (encoding.row_sums[1], encoding.scale)),
        key=lambda found: (found.queries, found.error),
    )
