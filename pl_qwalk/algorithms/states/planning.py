"""Planning a state: reading f, and choosing between its table and its arithmetic."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from pl_qwalk.algorithms.planning.optimizing import choose_plan
from pl_qwalk.algorithms.planning.plan import Plan, make_plan, read_error
from pl_qwalk.algorithms.states.amplitude_oracle import AmplitudeOracle, StateRecipe
from pl_qwalk.algorithms.states.circuits import Preparing
from pl_qwalk.algorithms.states.formulas import SAMPLED_NORM, FormulaAmplitudes
from pl_qwalk.algorithms.states.tables import TableAmplitudes
from pl_qwalk.block_encodings import Goal
from pl_qwalk.maths import (
    Shaped,
    brief,
    is_function,
    read_axes,
    read_grid,
    read_grid_values,
    reporting,
    warn_sampled,
)

# Up to this many wires, a table beats any arithmetic that is not trivial.
_SMALL_WIRES = {"queries": 16, "t_gates": 12}


@dataclass(frozen=True, kw_only=True)
class StatePlan(Plan):
    """The :class:`Plan` of a :class:`FormulaState`.

    Its ``method`` is "rotations" or "qrom" for a table, and "amplified_arithmetic" for a formula,
    whose evaluations are the ``queries``.

    >>> qw.FormulaState([3, 4], [2], wires=[0]).plan.method
    'rotations'
    """

    _amplitudes: AmplitudeOracle = field(repr=False, compare=False)


@reporting("Planning")
def plan_state(
    f: Any, shape: Sequence[int], error: float, optimize: str, max_qubits: int | None
) -> StatePlan:
    """Plan the state with amplitudes in proportion to f. The arguments are the template's."""
    axes, error = read_axes(shape), read_error(error)
    n, sides = Shaped(axes).num_wires, [axis.length for axis in axes]
    formula, values = (
        read_grid(f, sides, "f") if is_function(f) else (None, read_grid_values(f, axes, "f"))
    )
    if values is not None and not values.any():
        raise ValueError(f"f={brief(f)} is zero on the whole grid; a state needs an amplitude.")
    table = None if values is None else TableAmplitudes(values, axes)

    arithmetic = cache(lambda formula: FormulaAmplitudes(formula, axes, values))

    def computed(error: float, goal: Goal) -> list[StateRecipe]:
        if formula is None or (table and n <= _SMALL_WIRES[goal.optimize]):
            return []
        try:
            forms = (True,) if goal.optimize == "queries" else (False, True)
            return [arithmetic(formula).recipe(error, narrow) for narrow in forms]
        except ValueError:
            if table is None:
                raise
            return []

    def candidates(error: float, goal: Goal) -> Iterator[StatePlan]:
        recipes = computed(error, goal)
        if table and goal.optimize == "queries":
            recipes.append(table.exact())
        elif table and (rounded := table.rounded(error, goal.work_wires)):
            recipes.append(rounded)
        return (_frozen(r, error, n) for r in sorted(recipes, key=lambda r: r.gates))

    plan = choose_plan(candidates, error, optimize, max_qubits, n)
    if SAMPLED_NORM in plan.notes:
        warn_sampled(SAMPLED_NORM)
    return plan


def _frozen(recipe: StateRecipe, error: float, num_wires: int) -> StatePlan:
    block = Preparing(recipe.build())
    plan = make_plan(
        lambda budget: replace(recipe, build=lambda: block),
        error=error,
        floor=recipe.error,
        encoding="formula" if recipe.amplitudes.diagonal else "table",
        num_wires=num_wires,
    )
    return StatePlan(**vars(plan), _amplitudes=recipe.amplitudes)
