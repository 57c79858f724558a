"""What the two splitting methods share: bands, their evolutions, and the sums of those."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from pl_qwalk.algorithms.methods.problem import Problem, Recipe, in_sequence
from pl_qwalk.circuits import Repeat
from pl_qwalk.hamiltonians import BlackBox, Oracle, TableOracle, as_table, band
from pl_qwalk.maths import ProductFormula, spectral_bound

# The shares of the error that a plan tries giving to the product formulas.
FORMULA_SHARES = (0.1, 0.4)


class Bands(NamedTuple):
    """The bands that may hold entries, largest first, with bounds on their norms.

    ``remainders[k]`` bounds the sum of the bands after band k.
    """

    oracles: list[Oracle]
    norms: list[float]
    remainders: list[float]


def splittable(oracle: Oracle) -> BlackBox | TableOracle:
    return oracle if isinstance(oracle, BlackBox) else as_table(oracle)


def norm_of(oracle: Oracle) -> float:
    """Bound the norm: as declared by a black box, or computed for a known matrix."""
    return oracle.norm if isinstance(oracle, BlackBox) else spectral_bound(as_table(oracle).matrix)


def cut(oracle: Oracle, cutoffs: Sequence[float]) -> Bands:
    """Split at the falling inner cutoffs A_1, ..., A_(L-1)."""
    bands = Bands([], [], [])
    for upper, lower in zip([math.inf, *cutoffs], [*cutoffs, 0.0]):
        part = band(oracle, lower, upper)
        if norm := norm_of(part):
            bands.oracles.append(part)
            bands.norms.append(norm)
            bands.remainders.append(norm_of(band(oracle, 0.0, lower)))
    return bands


def obstacle(problem: Problem) -> str | None:
    """Say why the paper's splitting theorems do not apply, if the caller forced no bands."""
    oracle = splittable(problem.oracle)
    norm_time, error, sparsity = norm_of(oracle) * problem.time, problem.error, oracle.sparsity
    if not norm_time:
        return "Λt is 0"
    if problem.bands is None and not error * sparsity > norm_time > math.sqrt(error):
        return f"δD > Λt > √δ fails (δD = {error * sparsity:.3g}, Λt = {norm_time:.3g})"
    return None


def evolve(
    planner: Callable[[Problem], Recipe], whole: Problem, oracle: Oracle, time: float, error: float
) -> Recipe:
    """Plan one factor. Its work wires are used again, so it keeps the state metric."""
    return planner(Problem(oracle, abs(time), error, wanted=whole.wanted)).directed(time)


def product(formula: ProductFormula, factor: Callable[[int, float], Recipe]) -> Recipe:
    """Return the recipe of a formula, from that of each term for a fraction of the step."""
    return in_sequence(formula, lambda key: factor(*key))


def repeated(step: Recipe, count: int, formula_error: float) -> Recipe:
    """Return ``count`` steps of a formula, whose own error over all of them is given."""
    return replace(
        step,
        walk_steps=step.walk_steps * count,
        queries=step.queries * count,
        gates=step.gates * count,
        error=step.error * count + formula_error,
        build=lambda: Repeat(step.build(), count),
    )


def steps_needed(constant: float, time: float, order: int, error: float) -> tuple[int, float]:
    """Return the steps that keep a formula with local error constant·h^(order+1) within ``error``.

    The second result is the error that those steps really have.
    """
    single = constant * time ** (order + 1)
    count = max(1, math.ceil((single / error) ** (1 / order) * (1 + 1e-12)))
    return count, single / count**order


def describe(cutoffs: Sequence[float], bands: Bands, count: int) -> str:
    listed = ", ".join(f"{cutoff:.3g}" for cutoff in cutoffs)
    return f"Cutoffs: {listed}. Bands in use: {len(bands.oracles)}. Strang steps: {count}."
