"""Signal processing on a uniformly amplified walk: √D queries, and linear in the time."""

from dataclasses import replace

from pl_qwalk.algorithms.methods import exact, qsp
from pl_qwalk.algorithms.methods.problem import Problem, Recipe
from pl_qwalk.block_encodings import amplified_encoding
from pl_qwalk.hamiltonians import encode_for_amplification

# A step has the more coins the smaller this share of the error is, and the series the more steps.
_BIAS_SHARE = 0.8
# With D·Λmax below this many times Λ1, the plain walk takes fewer queries at any error.
_LEAST_PROMISING_RATIO = 25
_NO_GAIN = (
    'The row sums are too near D·Λmax, or the error too small, for "amplified_qsp"; fell back to '
    '"{}".'
)


def is_promising(problem: Problem) -> bool:
    plain = encode_for_amplification(problem.oracle)
    return plain.scale > _LEAST_PROMISING_RATIO * plain.row_sums[1]


def plan(problem: Problem) -> Recipe:
    plain = encode_for_amplification(problem.oracle, problem.goal)
    encoding = amplified_encoding(plain, problem.goal_with(_BIAS_SHARE).tolerance)
    if encoding is None:
        return qsp.plan(problem).noting(_NO_GAIN.format("qsp"))
    # A step is so dear here that the longest segments are worth the minutes for their angles.
    problem = replace(problem, max_segment=problem.max_segment or qsp.LONGEST_BUILT)
    return qsp.signal_recipe("amplified_qsp", problem, encoding)


def plan_dilation(problem: Problem) -> Recipe:
    """As :func:`exact.plan`, whose few steps need no signal processing of their own."""
    plain = encode_for_amplification(problem.oracle, exact.dilation_goal(problem, 0.02))
    encoding = amplified_encoding(plain, 0.9 * exact.room(problem))
    if encoding is None:
        return exact.plan(problem).noting(_NO_GAIN.format("exact"))
    return exact.odd_steps("amplified_qsp", problem, encoding)
