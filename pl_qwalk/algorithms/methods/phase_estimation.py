"""The method of the paper's section "Review of Hamiltonian simulation"."""

import math

import numpy as np

from pl_qwalk.algorithms.methods.estimation import EstimatedPhase, estimation_steps
from pl_qwalk.algorithms.methods.problem import (
    Problem,
    Recipe,
    remaining_error,
    walk_recipe,
    without_steps,
)
from pl_qwalk.hamiltonians import encode
from pl_qwalk.maths import Metric, Value, in_metric, least_sufficient, window_bias, window_deviation


class _EvolutionPhase(Value):
    tau: float

    def __call__(self, estimates: np.ndarray) -> np.ndarray:
        return -self.tau * estimates


def error_bound(tau: float, bits: int, metric: Metric) -> float:
    """The phase is off by y = τ·(estimate - x), and E[y²] ≤ state²."""
    state = min(2.0, tau * window_deviation(2**bits))
    # 1 - cos y lies between 0 and y²/2, and |y - sin y| ≤ y²/π.
    spread = math.hypot(state**2 / 4, state**2 / math.pi + tau * window_bias(2**bits))
    return in_metric(metric, state=state, leak=state**2, spread=spread)


def plan(problem: Problem) -> Recipe:
    encoding = encode(problem.oracle, problem.goal)
    if recipe := without_steps("phase_estimation", problem, encoding):
        return recipe
    tau, budget = encoding.scale * problem.time, remaining_error(problem, encoding)
    bits = least_sufficient(lambda bits: error_bound(tau, bits, problem.metric) <= budget, 1)
    return walk_recipe(
        "phase_estimation",
        problem,
        encoding,
        steps=estimation_steps(bits),
        error=error_bound(tau, bits, problem.metric),
        scale=encoding.scale,
        core=lambda: EstimatedPhase(encoding.tightest_walk, bits, _EvolutionPhase(tau)),
    )
