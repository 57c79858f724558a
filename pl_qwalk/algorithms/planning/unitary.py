"""Planning a unitary, and choosing its method."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from pl_qwalk.algorithms.methods import amplified_qsp, exact
from pl_qwalk.algorithms.methods.base import Problem, Recipe, fewest_queries
from pl_qwalk.algorithms.methods.unitary import from_dilation
from pl_qwalk.algorithms.planning.error_budget import plan_within
from pl_qwalk.algorithms.planning.evolution import SPLITS
from pl_qwalk.algorithms.planning.optimizing import best_plan
from pl_qwalk.algorithms.planning.plan import Plan, make_plan, read_options
from pl_qwalk.algorithms.planning.refusals import check_input_error
from pl_qwalk.block_encodings import Goal
from pl_qwalk.hamiltonians import BlackBox, Dilation, dilate
from pl_qwalk.maths import Metric, one_of, reporting

_BY_ODD_STEPS = {
    "exact": exact.plan,
    "amplified": exact.plan_amplified,
    "amplified_qsp": amplified_qsp.plan_dilation,
}
_UNITARY_METHODS = (*_BY_ODD_STEPS, *SPLITS)


@reporting("Planning")
def plan_unitary(
    U: Any,
    *,
    error: float = 1e-3,
    method: str = "auto",
    metric: str = "state",
    bands: int | None = None,
    optimize: str = "queries",
    max_qubits: int | None = None,
) -> Plan:
    """Plan U without building its circuit. The arguments are :class:`BlackBoxUnitary`'s.

    >>> plan = qw.plan_unitary(np.fft.ifft(np.eye(64), norm="ortho"))
    >>> plan.method, plan.walk_steps
    ('exact', 13)
    """
    one_of(method, "method", ("auto", *_UNITARY_METHODS))
    error, checked_metric, bands = read_options(error, metric, bands, method)
    dilation = dilate(U)
    best = partial(_best, dilation, method, checked_metric, bands, optimize, max_qubits)
    return plan_within(best, error, optimize)


def _best(
    dilation: Dilation,
    method: str,
    metric: Metric,
    bands: int | None,
    optimize: Any,
    max_qubits: Any,
    error: float,
) -> Plan:
    oracle = dilation.oracle
    floor = exact.ERROR_PER_DEVIATION * oracle.input_error
    # The walk's bound needs eigenvalues well away from zero, whatever the error.
    check_input_error(oracle, floor if oracle.input_error <= 0.2 else max(1.0, floor), error)

    applicable = _UNITARY_METHODS if isinstance(oracle, BlackBox) else ("exact",)
    names = applicable if method == "auto" else (method,)

    def planned(chosen: Sequence[str], goal: Goal) -> Plan:
        def solve(budget: float) -> Recipe:
            problem = Problem(oracle, 0.0, budget, metric, bands, goal)
            return fewest_queries([_unitary_recipe(name, problem, dilation) for name in chosen])

        return make_plan(
            solve,
            error=error,
            floor=floor,
            fixed_error=0.0,
            phase=0.0,
            metric=metric,
            encoding=oracle.encoding,
            num_wires=oracle.num_wires - 1,
            time=None,
        )

    def candidates(goal: Goal) -> Iterator[Plan]:
        usual = planned(names, goal)
        yield usual
        if usual.method != "exact" and method == "auto":
            yield planned(["exact"], goal)

    return best_plan(candidates, optimize, max_qubits, oracle.num_wires - 1)


def _unitary_recipe(method: str, problem: Problem, dilation: Dilation) -> Recipe:
    if method not in SPLITS:
        return from_dilation(_BY_ODD_STEPS[method](problem), dilation, -math.pi / 2)
    floor = exact.ERROR_PER_DEVIATION * problem.oracle.input_error
    evolution = replace(problem, time=math.pi / 2, error=problem.error - floor)
    if reason := SPLITS[method].obstacle(evolution):
        fallback = _unitary_recipe("exact", problem, dilation)
        return fallback.noting(f'{reason}; "{method}" fell back to "exact".')
    recipe = SPLITS[method].plan(evolution)
    return from_dilation(replace(recipe, error=recipe.error + floor), dilation, math.pi / 2)
