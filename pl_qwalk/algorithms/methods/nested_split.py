"""Nested product formulas, whatever the bands' norms: the paper's section "Large norms"."""

import math
from dataclasses import replace

from pl_qwalk.algorithms.methods import amplified, lazy, splitting
from pl_qwalk.algorithms.methods.problem import Problem, Recipe, fewest_queries
from pl_qwalk.maths import strang, strang_constant, suzuki, suzuki_constant


def band_count(problem: Problem, sparsity: int, norm: float) -> int:
    """Return the paper's L."""
    room = problem.error * sparsity / (norm * problem.time)
    return problem.bands or math.ceil(math.log2(2 / 9 * math.log(room) + 4 / 3))


def inner_cutoffs(problem: Problem, sparsity: int, norm: float) -> list[float]:
    """Return A_1, ..., A_(L-1)."""
    count = band_count(problem, sparsity, norm)
    aleph = problem.error * sparsity / (count * norm * problem.time)
    if aleph <= math.e**3 / 2:
        # Only forced bands get here. The cutoffs must still fall, so take the least ℵ of the proof.
        aleph = math.exp(3 if count == 2 else 12) / count
    xi = 1 / (6 * (3 * 2 ** (count - 2) - 1))
    return [norm / aleph ** (1 / 3 - (3 * 2 ** (k - 1) - 2) * xi) for k in range(count - 1, 0, -1)]


def obstacle(problem: Problem) -> str | None:
    """Say why the theorem does not split, if it does not."""
    if reason := splitting.obstacle(problem):
        return reason
    oracle = splitting.splittable(problem.oracle)
    norm = splitting.norm_of(oracle)
    if band_count(problem, oracle.sparsity, norm) < 2:
        return f"δD/Λt = {problem.error * oracle.sparsity / (norm * problem.time):.3g} ≤ e³"
    return None


def plan(problem: Problem) -> Recipe:
    if reason := obstacle(problem):
        return lazy.plan(problem).noting(f'{reason}; "nested_split" fell back to "lazy".')
    oracle = splitting.splittable(problem.oracle)
    cutoffs = inner_cutoffs(problem, oracle.sparsity, splitting.norm_of(oracle))
    bands = splitting.cut(oracle, cutoffs)
    recipes = (_nested(problem, bands, cutoffs, share) for share in splitting.FORMULA_SHARES)
    return fewest_queries(recipes)


def _nested(problem: Problem, bands: splitting.Bands, cutoffs: list[float], share: float) -> Recipe:
    terms = len(bands.oracles)
    allowance = share * problem.error / (2 if terms > 2 else 1)
    outer_constant = strang_constant(bands.norms[:1], bands.remainders[:1])
    count, outer_error = splitting.steps_needed(outer_constant, problem.time, 2, allowance)
    time = problem.time / count
    inner_formula, inner_count, inner_error = strang(1), 1, 0.0
    if terms > 2:
        inner_formula = suzuki(terms - 1)
        constant = suzuki_constant(bands.norms[1:], bands.remainders[0])
        inner_count, inner_error = splitting.steps_needed(constant, time, 4, allowance / count)
    # Each band gets an equal share of the rest, spread evenly over the time that it runs.
    path = sum(abs(fraction) for _, fraction in inner_formula)
    rate = ((problem.error - outer_error) / count - inner_error) / (1 + path * (terms > 1)) / time

    def factor(term: int, duration: float) -> Recipe:
        planner = lazy.plan if term == terms - 1 else amplified.plan
        return splitting.evolve(
            planner, problem, bands.oracles[term], duration, rate * abs(duration)
        )

    def outer_factor(side: int, fraction: float) -> Recipe:
        if side == 0:
            return factor(0, fraction * time)
        step = splitting.product(inner_formula, lambda k, f: factor(k + 1, f * time / inner_count))
        return splitting.repeated(step, inner_count, inner_error)

    step = splitting.product(strang(min(2, terms)), outer_factor)
    note = splitting.describe(cutoffs, bands, count)
    if terms > 2:
        note += f" Suzuki steps in each: {inner_count}."
    return replace(
        splitting.repeated(step, count, outer_error), method="nested_split", notes=(note,)
    )
