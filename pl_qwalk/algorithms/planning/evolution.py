"""Planning an evolution, and choosing its method."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from types import ModuleType
from typing import Any

from pl_qwalk.algorithms.methods import (
    amplified,
    amplified_qsp,
    lazy,
    nested_split,
    phase_estimation,
    qsp,
    split,
)
from pl_qwalk.algorithms.methods.problem import Problem, Recipe, fewest_queries
from pl_qwalk.algorithms.planning.error_budget import plan_within
from pl_qwalk.algorithms.planning.optimizing import best_plan
from pl_qwalk.algorithms.planning.plan import Plan, make_plan, read_options
from pl_qwalk.algorithms.planning.refusals import check_input_error
from pl_qwalk.block_encodings import Goal, read_goal
from pl_qwalk.hamiltonians import (
    BlackBox,
    Oracle,
    as_oracle,
    encode,
    oracles_to_compare,
    time_value,
)
from pl_qwalk.maths import Metric, Value, one_of, real_number, reporting

_EVOLUTION_METHODS: dict[str, ModuleType] = {
    "qsp": qsp,
    "phase_estimation": phase_estimation,
    "lazy": lazy,
    "amplified": amplified,
    "split": split,
    "nested_split": nested_split,
    "amplified_qsp": amplified_qsp,
}
SPLITS: dict[str, ModuleType] = {"split": split, "nested_split": nested_split}
_READ_ENTRIES = ("amplified", "amplified_qsp", *SPLITS)
_LONGEST = 1e40
# A method with more queries than this times the least will not have the fewest T gates.
_MOST_EXTRA_QUERIES = 2


@reporting("Planning")
def plan_evolution(
    H: Any,
    time: float,
    *,
    error: float = 1e-3,
    method: str = "auto",
    metric: str = "state",
    encoding: str = "auto",
    bands: int | None = None,
    optimize: str = "queries",
    max_qubits: int | None = None,
    max_segment: float | None = None,
) -> Plan:
    """Plan exp(-iHt) without building its circuit. The arguments are :class:`WalkEvolution`'s.

    >>> plan = qw.plan_evolution(qw.lattice([8]), time=5.0, error=1e-6)
    >>> plan.method, plan.scale, plan.walk_steps
    ('qsp', 2.0, 32)
    """
    options = read_evolution_options(
        error, method, metric, bands, optimize, max_qubits, max_segment
    )
    return plan_among(evolution_oracles(H, encoding, options), time_value(time), options)


class EvolutionOptions(Value):
    error: float
    method: str
    metric: Metric
    bands: int | None
    optimize: str
    max_qubits: int | None
    max_segment: float | None


def read_evolution_options(
    error: Any,
    method: Any,
    metric: Any,
    bands: Any,
    optimize: Any,
    max_qubits: Any,
    max_segment: Any,
) -> EvolutionOptions:
    one_of(method, "method", ("auto", *_EVOLUTION_METHODS))
    error, metric, bands = read_options(error, metric, bands, method)
    read_goal(optimize, max_qubits, 0)
    if max_segment is not None and max_segment != math.inf:
        max_segment = real_number(max_segment, "max_segment", 1)
    return EvolutionOptions(error, method, metric, bands, optimize, max_qubits, max_segment)


def evolution_oracles(H: Any, encoding: str, options: EvolutionOptions) -> tuple[Oracle, ...]:
    """Return the equal oracles of H that the options let a plan choose from, the usual first."""
    if options.method not in _READ_ENTRIES:
        return tuple(oracles_to_compare(H, encoding, options.optimize, options.max_qubits))
    # Methods that look at single entries need a table or a black box.
    if encoding not in ("auto", "table"):
        raise ValueError(
            f'method={options.method!r} needs encoding="table" or "auto", not {encoding!r}.'
        )
    return (as_oracle(H, encoding=encoding if isinstance(H, BlackBox) else "table"),)


def plan_among(oracles: Sequence[Oracle], time: float, options: EvolutionOptions) -> Plan:
    """Return the best plan on any of the equal ``oracles``."""
    return plan_within(
        lambda error: best_evolution(oracles, time, replace(options, error=error)),
        options.error,
        options.optimize,
    )


def best_evolution(oracles: Sequence[Oracle], time: float, options: EvolutionOptions) -> Plan:
    """Return the best plan whose ideal circuit may take all of the options' error."""

    def candidates(goal: Goal) -> Iterator[Plan]:
        for oracle in oracles:
            if oracle is not oracles[0] and input_floor(oracle, time) >= options.error / 1.01:
                continue
            if goal.optimize == "queries":
                yield _plan(oracle, time, options, goal)
            if goal.optimize == "t_gates" or options.max_qubits is not None:
                for method in _contenders(oracle, time, options):
                    yield _plan(oracle, time, replace(options, method=method), goal)

    return best_plan(candidates, options.optimize, options.max_qubits, oracles[0].num_wires)


def input_floor(oracle: Oracle, time: float) -> float:
    return drift_error(oracle.input_error * abs(time))


def drift_error(drift: float) -> float:
    """Bound the change in an evolution if ∫‖ΔH‖ dt ≤ ``drift``. ΔH need not be Hermitian."""
    return math.expm1(drift) if drift < 1 else 2.0


def _problem(
    oracle: Oracle, time: float, error: float, options: EvolutionOptions, goal: Goal
) -> Problem:
    return Problem(
        oracle, abs(time), error, options.metric, options.bands, goal, options.max_segment
    )


def _contenders(oracle: Oracle, time: float, options: EvolutionOptions) -> list[str]:
    """Return the methods that are worth counting: the narrowest, and those with few queries."""
    if options.method != "auto":
        return [options.method]
    error = options.error - input_floor(oracle, time)
    problem = _problem(oracle, time, error, options, Goal())
    queries = {
        name: _EVOLUTION_METHODS[name].plan(problem).queries for name in _applicable(problem)
    }
    most = _MOST_EXTRA_QUERIES * min(queries.values())
    return [name for name, count in queries.items() if name == "qsp" or count < most]


def _plan(oracle: Oracle, time: float, options: EvolutionOptions, goal: Goal) -> Plan:
    check_input_error(oracle, input_floor(oracle, time), options.error)
    walks = encode(oracle)
    if (extent := (walks.scale + abs(walks.offset)) * abs(time)) > _LONGEST or math.isnan(extent):
        raise ValueError(f"time={time!r} gives α·t = {extent:.3g}; keep it below {_LONGEST:g}.")

    def solve(budget: float) -> Recipe:
        problem = _problem(oracle, time, budget, options, goal)
        names = [options.method] if options.method != "auto" else _applicable(problem)
        recipes = (_EVOLUTION_METHODS[name].plan(problem) for name in names)
        return fewest_queries(recipes).directed(time)

    return make_evolution_plan(solve, oracle, time, options)


def make_evolution_plan(
    solve: Callable[[float], Recipe], oracle: Oracle, time: float, options: EvolutionOptions
) -> Plan:
    """Return the plan of ``solve``, which gets the error that the input and round-off leave."""
    floor = input_floor(oracle, time)
    return make_plan(
        solve,
        error=options.error,
        encoding=oracle.encoding,
        num_wires=oracle.num_wires,
        metric=options.metric,
        floor=floor,
        fixed_error=floor,
        phase=abs(encode(oracle).offset * time),
        time=time,
        oracle=oracle,
    )


def _applicable(problem: Problem) -> list[str]:
    # A known matrix has its coin compiled at the least scale, which amplifying cannot improve.
    names = ["qsp", "lazy", "phase_estimation"]
    if isinstance(problem.oracle, BlackBox):
        names += ["amplified", *(name for name, m in SPLITS.items() if not m.obstacle(problem))]
        names += ["amplified_qsp"] * amplified_qsp.is_promising(problem)
    return names
