"""Geometric cutoffs and Strang splitting: the paper's section "Small norms"."""

import math
from dataclasses import replace

from pl_qwalk.algorithms.methods import amplified, lazy, splitting
from pl_qwalk.algorithms.methods.problem import Problem, Recipe, fewest_queries
from pl_qwalk.maths import strang, strang_constant

obstacle = splitting.obstacle


def plan(problem: Problem) -> Recipe:
    if reason := obstacle(problem):
        return lazy.plan(problem).noting(f'{reason}; "split" fell back to "lazy".')
    oracle = splitting.splittable(problem.oracle)
    norm, sparsity = splitting.norm_of(oracle), oracle.sparsity
    # The paper takes L ∝ log D and leaves the constant open; we try a few.
    counts = {max(2, round(math.log(sparsity) / share)) for share in (4, 8, 16)}
    recipes = []
    for count in [problem.bands] if problem.bands else sorted(counts):
        cutoffs = [norm * sparsity ** (-level / (2 * count)) for level in range(1, count)]
        bands = splitting.cut(oracle, cutoffs)
        recipes += [_strang(problem, bands, cutoffs, share) for share in splitting.FORMULA_SHARES]
    return fewest_queries(recipes)


def _strang(problem: Problem, bands: splitting.Bands, cutoffs: list[float], share: float) -> Recipe:
    constant = strang_constant(bands.norms, bands.remainders)
    count, formula_error = splitting.steps_needed(constant, problem.time, 2, share * problem.error)
    terms = len(bands.oracles)
    time, error = problem.time / count, (problem.error - formula_error) / count / terms

    def factor(term: int, fraction: float) -> Recipe:
        oracle = bands.oracles[term]
        return splitting.evolve(amplified.plan, problem, oracle, fraction * time, fraction * error)

    recipe = splitting.repeated(splitting.product(strang(terms), factor), count, formula_error)
    growth = max(1.0, max(bands.norms) / splitting.norm_of(problem.oracle))
    note = f"{splitting.describe(cutoffs, bands, count)} Υ = {growth:.3g}."
    return replace(recipe, method="split", notes=(note,))
