"""Bounding the mean of |f|² over a grid that is too large to list."""

import math
import random
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pl_qwalk.maths import Domain, Formula, box_bound, box_halves, refined

# Boxes are halved until the two bounds are this close, or the operations are spent.
_CLOSE_ENOUGH, _MOST_OPERATIONS, _LEAST_BOXES = 1.2, 30_000, 300
_SAMPLES = 2**15
# An estimate from samples is lowered by this factor, and used only where it gains this much.
_CAUTION, _WORTH_AN_ESTIMATE = 0.7, 4.0


class MeanSquare(NamedTuple):
    """A lower bound, which may rest on samples."""

    least: float
    sampled: bool = False


class _Box(NamedTuple):
    """A part of the grid, its ``share`` of the points, and bounds on |f|² there."""

    sides: tuple[Domain, ...]
    share: float
    low: float
    high: float


def _points(sides: Sequence[Domain]) -> int:
    return math.prod(int(side.high - side.low) + 1 for side in sides)


def _bounded(parts: Sequence[Formula], sides: tuple[Domain, ...], peak: float) -> _Box:
    low = high = 0.0
    for part in parts:
        span = box_bound(part, sides)
        a, b = (float(end / Fraction(peak)) for end in span) if span else (-1.0, 1.0)
        low, high = low + max(a, -b, 0.0) ** 2, high + min(1.0, max(-a, b)) ** 2
    return _Box(sides, _points(sides) / _points(parts[0].domains), low, high)


def least_mean_square(parts: Sequence[Formula], peak: float) -> MeanSquare:
    """Bound the mean of Σ (part/``peak``)² from below, where no part exceeds ``peak``."""
    whole = parts[0].domains
    budget = max(_LEAST_BOXES, _MOST_OPERATIONS // sum(len(part.nodes) for part in parts))
    present = {_bounded(parts, whole, peak)}

    def halves(worst: _Box) -> list[_Box] | None:
        is_due = len(present) % 16 == 1
        if is_due and _total(present, "high") <= _CLOSE_ENOUGH * _total(present, "low"):
            return None
        found = [_bounded(parts, sides, peak) for sides in box_halves(worst.sides, whole)]
        if found:
            present.remove(worst)
            present.update(found)
        return found or None

    boxes = refined(
        [*present], halves, lambda box: (box.share * (box.high - box.low),), budget // 2
    )
    least = _total(boxes, "low")
    if _total(boxes, "high") > _WORTH_AN_ESTIMATE * least:
        # Intervals cannot see below the wavelength of a fast oscillation.
        estimate = _CAUTION * _estimate(parts, boxes, peak)
        if estimate > _WORTH_AN_ESTIMATE * least:
            return MeanSquare(estimate, sampled=True)
    return MeanSquare(least)


def _total(boxes: Iterable[_Box], end: str) -> float:
    return math.fsum(box.share * getattr(box, end) for box in boxes)


def _estimate(parts: Sequence[Formula], boxes: Sequence[_Box], peak: float) -> float:
    """Draw points in proportion to the upper bound, and leave out three standard errors."""
    rng, weights = random.Random(0), [box.share * box.high for box in boxes]
    drawn = rng.choices(boxes, weights, k=_SAMPLES)
    points = [[rng.randint(int(s.low), int(s.high)) for s in box.sides] for box in drawn]
    columns = np.array(points, np.int64 if _points(parts[0].domains) < 2**62 else object).T
    squares = sum((part.evaluate(*columns)[0].astype(float) / peak) ** 2 for part in parts)
    ratios = squares / np.array([box.high for box in drawn])
    return math.fsum(weights) * max(0.0, ratios.mean() - 3 * ratios.std() / math.sqrt(_SAMPLES))
