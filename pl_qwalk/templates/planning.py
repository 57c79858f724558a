"""Planning an evolution or a unitary, and choosing the method."""

import math
from dataclasses import replace
from types import ModuleType
from typing import Any

from pl_qwalk.gates.sequence import Inverse
from pl_qwalk.methods import amplified, exact, lazy, nested_split, phase_estimation, qsp, split
from pl_qwalk.methods.base import Problem, Recipe
from pl_qwalk.methods.unitary import from_dilation
from pl_qwalk.numerics.arguments import one_of
from pl_qwalk.oracles.base import Oracle
from pl_qwalk.oracles.black_box import BlackBox
from pl_qwalk.oracles.dilation import Dilation, dilate
from pl_qwalk.templates.derivative import time_value
from pl_qwalk.templates.plan import Plan, make_plan, read_options, unreachable
from pl_qwalk.walk.encodings import as_oracle, encode

_EVOLUTION_METHODS: dict[str, ModuleType] = {
    "qsp": qsp,
    "phase_estimation": phase_estimation,
    "lazy": lazy,
    "amplified": amplified,
    "split": split,
    "nested_split": nested_split,
}
_SPLITS: dict[str, ModuleType] = {"split": split, "nested_split": nested_split}
_UNITARY_METHODS = ("exact", "amplified", *_SPLITS)
_LONGEST = 1e40
_INPUT_CAUSE = "rounding and cleaning the matrix already cost {:.2g} (a black box needs more bits)"


def plan_evolution(
    H: Any,
    time: float,
    *,
    error: float = 1e-3,
    method: str = "auto",
    metric: str = "state",
    encoding: str = "auto",
    bands: int | None = None,
) -> Plan:
    """Plan exp(-iHt) without building its circuit. The arguments are :class:`WalkEvolution`'s.

    >>> plan = qw.plan_evolution(qw.lattice([8]), time=5.0, error=1e-6)
    >>> plan.method, plan.scale, plan.walk_steps
    ('qsp', 2.0, 32)
    """
    time = time_value(time)
    error, method, metric, bands = evolution_options(error, method, metric, bands)
    oracle = oracle_for_method(H, method, encoding)
    drift = oracle.input_error * abs(time)
    floor = math.expm1(drift) if drift < 1 else 2.0
    if floor >= error / 1.01:
        raise ValueError(unreachable(error, floor, _INPUT_CAUSE.format(floor)))
    walks = encode(oracle)
    if (extent := (walks.scale + abs(walks.offset)) * abs(time)) > _LONGEST or math.isnan(extent):
        raise ValueError(f"time={time!r} gives α·t = {extent:.3g}; keep it below {_LONGEST:g}.")

    def solve(budget: float) -> Recipe:
        problem = Problem(oracle, abs(time), budget, metric, bands)
        names = [method] if method != "auto" else _applicable(problem)
        recipe = _fewest_queries([_EVOLUTION_METHODS[name].plan(problem) for name in names])
        return recipe if time >= 0 else replace(recipe, build=lambda: Inverse(recipe.build()))

    return make_plan(
        solve,
        error=error,
        floor=floor,
        fixed_error=floor,
        phase=abs(walks.offset * time),
        metric=metric,
        encoding=oracle.encoding,
        num_wires=oracle.num_wires,
        time=time,
    )


def evolution_options(error: Any, method: Any, metric: Any, bands: Any) -> tuple[Any, ...]:
    one_of(method, "method", ("auto", *_EVOLUTION_METHODS))
    error, metric, bands = read_options(error, metric, bands, method)
    return error, method, metric, bands


def oracle_for_method(H: Any, method: str, encoding: str) -> Oracle:
    """Return H's oracle. Methods that look at single entries need a table or a black box."""
    if method not in ("amplified", *_SPLITS):
        return as_oracle(H, encoding=encoding)
    if encoding not in ("auto", "table"):
        raise ValueError(f'method={method!r} needs encoding="table" or "auto", not {encoding!r}.')
    return as_oracle(H, encoding=encoding if isinstance(H, BlackBox) else "table")


def _applicable(problem: Problem) -> list[str]:
    # A known matrix has its coin compiled at the least scale, which amplifying cannot improve.
    names = ["qsp", "lazy", "phase_estimation"]
    if isinstance(problem.oracle, BlackBox):
        names += ["amplified", *(name for name, m in _SPLITS.items() if not m.obstacle(problem))]
    return names


def _fewest_queries(recipes: list[Recipe]) -> Recipe:
    return min(recipes, key=lambda recipe: recipe.queries)


def plan_unitary(
    U: Any,
    *,
    error: float = 1e-3,
    method: str = "auto",
    metric: str = "state",
    bands: int | None = None,
) -> Plan:
    """Plan U without building its circuit. The arguments are :class:`BlackBoxUnitary`'s.

    >>> plan = qw.plan_unitary(np.fft.ifft(np.eye(64), norm="ortho"))
    >>> plan.method, plan.walk_steps
    ('exact', 13)
    """
    one_of(method, "method", ("auto", *_UNITARY_METHODS))
    error, metric, bands = read_options(error, metric, bands, method)
    dilation = dilate(U)
    oracle = dilation.oracle
    floor = exact.ERROR_PER_DEVIATION * oracle.input_error
    if floor >= error / 1.01 or oracle.input_error > 0.2:
        raise ValueError(unreachable(error, floor, _INPUT_CAUSE.format(floor)))

    def solve(budget: float) -> Recipe:
        problem = Problem(oracle, 0.0, budget, metric, bands)
        names = _UNITARY_METHODS if isinstance(oracle, BlackBox) else ("exact",)
        chosen = names if method == "auto" else (method,)
        return _fewest_queries([_unitary_recipe(name, problem, dilation) for name in chosen])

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


def _unitary_recipe(method: str, problem: Problem, dilation: Dilation) -> Recipe:
    if method not in _SPLITS:
        planner = exact.plan if method == "exact" else exact.plan_amplified
        return from_dilation(planner(problem), dilation, -math.pi / 2)
    floor = exact.ERROR_PER_DEVIATION * problem.oracle.input_error
    evolution = replace(problem, time=math.pi / 2, error=problem.error - floor)
    if reason := _SPLITS[method].obstacle(evolution):
        fallback = _unitary_recipe("exact", problem, dilation)
        return fallback.noting(f'{reason}; "{method}" fell back to "exact".')
    recipe = _SPLITS[method].plan(evolution)
    return from_dilation(replace(recipe, error=recipe.error + floor), dilation, math.pi / 2)
