"""The lazy walk with an amplified coin: the paper's section "Non-sparse Hamiltonians"."""

import math

from pl_qwalk.algorithms.methods import lazy
from pl_qwalk.algorithms.methods.problem import Problem, Recipe, remaining_error, walk_recipe
from pl_qwalk.block_encodings import amplified_walk, plan_amplification
from pl_qwalk.hamiltonians import encode_for_amplification


def plan(problem: Problem) -> Recipe:
    encoding, time = encode_for_amplification(problem.oracle, problem.goal), problem.time
    one_norm = encoding.row_sums[1]
    norm = min(encoding.norm, one_norm)
    if norm * time < math.sqrt(problem.error) or norm * time * encoding.scale * one_norm < norm**2:
        return lazy.plan(problem).noting(
            f'Λt = {norm * time:.3g} is below √δ or Λ²/(Λmax·Λ1·D), where "amplified" does not '
            'apply; fell back to "lazy".'
        )

    def scale_at(length: int) -> float:
        return max(one_norm, length / time)

    def bias_error(length: int) -> float:
        return time * plan_amplification(encoding, scale_at(length)).bias

    # The bias is within the error, so it moves no eigenvalue by more than error/t.
    norm_time, budget = norm * time + problem.error, remaining_error(problem, encoding)
    schedule = lazy.best_schedule(norm_time, one_norm * time, budget, problem.metric, bias_error)
    scale, largest = scale_at(schedule.length), min(1.0, norm_time / schedule.length)
    rounds = plan_amplification(encoding, scale).rounds
    recipe = walk_recipe(
        "amplified",
        problem,
        encoding,
        steps=schedule.steps,
        error=lazy.error_bound(norm_time, schedule, problem.metric) + bias_error(schedule.length),
        scale=scale,
        core=lambda: lazy.LazyWalk(amplified_walk(encoding, scale), schedule, largest),
        rounds=rounds,
    )
    return recipe.noting(rounds_note(rounds))


def rounds_note(rounds: int) -> str:
    if not rounds:
        return "The walk is lazy enough to need no amplification."
    return f"Rounds of amplification in each coin: {rounds}."
