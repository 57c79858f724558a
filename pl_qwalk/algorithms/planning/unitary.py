"""Planning a unitary, and choosing its method."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from pl_qwalk.algorithms.methods import amplified_qsp, exact
from pl_qwalk.algorithms.methods.problem import Problem, Recipe, fewest_queries
from pl_qwalk.algorithms.methods.unitary import from_dilation
from pl_qwalk.algorithms.planning.evolution import SPLITS
from pl_qwalk.algorithms.planning.optimizing import choose_plan
from pl_qwalk.algorithms.planning.plan import Plan, make_plan, read_options
from pl_qwalk.algorithms.planning.refusals import check_input_error
from pl_qwalk.block_encodings import Goal
from pl_qwalk.hamiltonians import BlackBox, Dilation, dilate
from pl_qwalk.maths import one_of, reporting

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
    oracle, num_wires = dilation.oracle, dilation.oracle.num_wires - 1
    floor = exact.ERROR_PER_DEVIATION * oracle.input_error
    applicable = _UNITARY_METHODS if isinstance(oracle, BlackBox) else ("exact",)

    def planned(names: Sequence[str], error: float, goal: Goal) -> Plan:
        def solve(budget: float) -> Recipe:
            problem = Problem(oracle, 0.0, budget, checked_metric, bands, goal)
            return fewest_queries(_unitary_recipe(name, problem, dilation) for name in names)

        return make_plan(
            solve,
            error=error,
            encoding=oracle.encoding,
            num_wires=num_wires,
            metric=metric,
            floor=floor,
            oracle=oracle,
        )

    def candidates(error: float, goal: Goal) -> Iterator[Plan]:
        # The walk's bound needs eigenvalues well away from zero, whatever the error.
        check_input_error(oracle, floor if oracle.input_error <= 0.2 else max(1.0, floor), error)
        usual = planned(applicable if method == "auto" else (method,), error, goal)
        yield usual
        if usual.method != "exact" and method == "auto":
            yield planned(["exact"], error, goal)

    plan = choose_plan(candidates, error, optimize, max_qubits, num_wires)
    return replace(plan, _walked=dilation.of_matrix)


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
