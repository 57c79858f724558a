"""Reading a user's function of one real number: its formula, if the function agrees with it."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from pl_qwalk.maths.numerics.arguments import as_numpy, brief, eagerly
from pl_qwalk.maths.numerics.metrics import EPSILON
from pl_qwalk.maths.numerics.progress import tick
from pl_qwalk.maths.tracing.graph import Domain, Formula
from pl_qwalk.maths.tracing.judge import crossings, differing
from pl_qwalk.maths.tracing.tracer import attempt_trace

_PROBES, _REPEATED = 256, 16
_MOST_JUMPS, _ROUNDS = 4096, 24


class LineReading(NamedTuple):
    """A function's ``values`` at sorted ``points``, and its formula or the ``reason`` for none.

    ``special`` are the points at which a value may stand alone: the ends, round numbers, and both
    sides of every jump and kink. ``jumps`` are the places of the last two.
    """

    formula: Formula | None
    reason: str
    points: np.ndarray
    values: np.ndarray
    special: np.ndarray
    jumps: np.ndarray


def value_at(function: Callable[[Any], Any], point: float) -> Any:
    """Call a function on one of NumPy's floats, whose masks negate as its arrays' do.

    Where that gives no finite number it gets Python's, in case it catches ZeroDivisionError.
    """
    result, point = math.nan, float(point)
    for number in (np.float64(point), point):
        try:
            result = function(number)
        except ArithmeticError, ValueError:
            continue
        if number is point and isinstance(result, complex):
            # Python alone takes the root of a negative number.
            return math.nan
        if not isinstance(result, float) or math.isfinite(result):
            break
    return result


def values_at(function: Callable[[Any], Any], points: np.ndarray, name: str) -> np.ndarray:
    results = []
    with eagerly(), np.errstate(all="ignore"):
        for point in points.tolist():
            tick()
            results.append(value_at(function, point))
    values = as_numpy(results, name)
    if values.shape != points.shape:
        raise TypeError(
            f"{name} gives {brief(results[0])}, of the shape {values.shape[1:]}; it must be one "
            "finite number, so return one number for each x."
        )
    return values.astype(complex if np.iscomplexobj(values) else float)


def read_real_line(
    function: Callable[[Any], Any],
    intervals: Sequence[tuple[float, float]],
    name: str,
    traced: Callable[[Any], Any] | None = None,
) -> LineReading:
    """Read a function on sorted intervals. ``traced`` is an equal function that takes symbols."""
    low, high = intervals[0][0], intervals[-1][1]
    # Uneven steps keep the probes from all meeting one phase of a wave.
    shares = (np.arange(_PROBES) + np.arange(1, _PROBES + 1) * (5**0.5 - 1) / 2 % 1) / _PROBES
    ends = np.ravel(intervals).astype(float)
    spread = [a + (b - a) * shares[:: min(len(intervals), 8)] for a, b in intervals]
    points = np.unique(np.concatenate([ends, *spread]))
    domain = Domain(Fraction(low), Fraction(high), 0)
    formula, refusal, *_, watched = attempt_trace(traced or function, [domain], name, arrays=False)
    special, jumps = np.r_[ends, np.arange(-8, 9) / 2], np.empty(0)
    if watched:
        before, after, is_jump = crossings(watched, points[:, None], _MOST_JUMPS, _ROUNDS)
        special, jumps = np.r_[special, before[:, 0], after[:, 0]], np.unique(after[is_jump])
    special = np.unique(special)
    special = special[np.any([(a <= special) & (special <= b) for a, b in intervals], axis=0)]
    points = np.union1d(points, special)
    values = values_at(function, points, name)
    some = slice(None, None, len(points) // _REPEATED + 1)
    again = values_at(function, points[some], name)
    if (changed := differing(again, values[some])).any():
        at = changed.argmax()
        raise ValueError(
            f"{name} gave {values[some][at]} and then {again[at]} at {points[some][at]}. It must "
            "be a fixed function, so draw any noise beforehand and interpolate it."
        )
    if formula is None:
        return LineReading(
            None, str(refusal).partition("traced. ")[2], points, values, special, jumps
        )
    # A library may round its way to a jump differently, so a point just beside will do.
    step = 8 * EPSILON * max(abs(low), abs(high))
    wrong = np.all([differing(formula(points + k * step), values) for k in (0, -1, 1)], axis=0)
    near = [formula(points + k * step) for k in (-1, 1)]
    with np.errstate(invalid="ignore"):
        wrong &= ~(abs(near[0] + near[1] - 2 * values) <= abs(near[0] - near[1]))
    if not wrong.any():
        return LineReading(formula, "", points, values, special, jumps)
    at = wrong.argmax()
    reason = f"At {points[at]} it gives {values[at]}, but its trace gives {formula(points)[at]}."
    return LineReading(None, reason, points, values, special, jumps)
