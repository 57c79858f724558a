"""f(H) as one block of a circuit: the polynomial, its normalisation and its error."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pl_qwalk.algorithms.methods.problem import Recipe
from pl_qwalk.block_encodings import Encoding, Goal, GQSPLayers, Series, SeriesEncoding
from pl_qwalk.circuits import Builder, Register, Wrapper, split
from pl_qwalk.hamiltonians import Oracle, encode
from pl_qwalk.maths import (
    EPSILON,
    LARGEST_MODULUS,
    OutOfReachError,
    Spectrum,
    Target,
    angle_round_off,
    fit_polynomial,
    modulus_bound,
    operator_lipschitz,
)

Intervals = tuple[tuple[float, float], ...]

# The shares of the error that rounding in the walk, and finding the angles, may take.
_ROUNDING_SHARE = {"queries": 0.01, "t_gates": 0.2}
_ANGLE_SHARE = 1e-3
_ROUND_OFF_PER_QUERY = 6 * EPSILON
# How much normalisation is given up for half the steps, and to spare another fit.
_WORTH_HALF_THE_STEPS, _WORTH_A_FIT = 1.1, 1.04
_FITS = 4
SAMPLED = (
    "f could not be traced with interval arithmetic, so the bound rests on samples of it; write f "
    "with NumPy's operators and ufuncs for a proof."
)


@dataclass(frozen=True, kw_only=True)
class FunctionRecipe(Recipe):
    """A block that applies some operator over ``normalization``, by the walk of ``oracle``."""

    normalization: float
    degree: int
    oracle: Oracle
    encoding: str
    # How the matrix of ``oracle`` follows from the user's, if it is another.
    walked: Callable[[Any], Any] | None = None


class _Polynomial(NamedTuple):
    """Σ weight·part is within ``distance`` of f/``normalization``."""

    parts: tuple[np.ndarray, ...]
    weights: tuple[float, ...]
    normalization: float
    distance: float
    lipschitz: float


def eigenvalue_range(oracle: Oracle, encoding: Encoding | None = None) -> tuple[float, float]:
    """Return an interval that holds the eigenvalues of the user's matrix."""
    encoding = encoding or encode(oracle)
    reach = min(encoding.norm, encoding.scale + encoding.error) + oracle.input_error
    return encoding.offset - reach, encoding.offset + reach


def clipped(intervals: Intervals, low: float, high: float) -> Intervals:
    kept = tuple((max(a, low), min(b, high)) for a, b in intervals if a <= high and low <= b)
    if not kept:
        raise OutOfReachError(
            f"spectrum={list(intervals)} holds no eigenvalue, for all lie in [{low:.6g}, "
            f"{high:.6g}]; correct the intervals."
        )
    return kept


class Approximation:
    """The circuits of one function to within ``error``. Encodings with one range share a fit."""

    def __init__(self, function: Callable[[Any], Any], intervals: Intervals, error: float) -> None:
        self.intervals, self.error = intervals, error
        self.target = cache(lambda domain: Target(function, domain, error))
        self._polynomial = cache(self._fitted)

    def domain(self, oracle: Oracle, encoding: Encoding) -> Spectrum:
        """Rounding may leave H just outside the walk's range, which then stretches to hold it."""
        intervals = clipped(self.intervals, *eigenvalue_range(oracle, encoding))
        extent = max(encoding.offset - intervals[0][0], intervals[-1][1] - encoding.offset)
        return Spectrum(encoding.offset, max(encoding.scale, extent) or 1.0, intervals)

    def recipe(self, oracle: Oracle, goal: Goal) -> FunctionRecipe:
        error, usual = self.error, self.domain(oracle, encode(oracle))
        budget = (1 - 2 * _ROUNDING_SHARE["queries"]) * error
        # The slope of a first polynomial tells how finely the walk must round.
        slope = max(1.0, self._polynomial(usual, budget).lipschitz) / usual.radius
        tolerance = _ROUNDING_SHARE[goal.optimize] * error / slope
        encoding = encode(oracle, replace(goal, tolerance=tolerance))
        domain = self.domain(oracle, encoding)
        moved = oracle.input_error + encoding.error + (domain.radius - encoding.scale)
        drift = moved / domain.radius + 4 * EPSILON * (1 + abs(domain.centre) / domain.radius)
        budget = min(budget, max(error / 2, error - slope * moved))
        for _ in range(_FITS):
            polynomial = self._polynomial(domain, budget)
            degree = len(polynomial.parts[0]) - 1
            angles = max(_ANGLE_SHARE * error, angle_round_off(2 * degree))
            series = Series(polynomial.parts, polynomial.weights, angles)
            room = error - angles - _ROUND_OFF_PER_QUERY * series.steps * encoding.step_queries
            pushed = polynomial.lipschitz * drift
            if polynomial.distance + pushed <= _WORTH_A_FIT * room:
                shrink = min(1.0, room / (polynomial.distance + pushed or room))
                bound = shrink * (polynomial.distance + pushed) + angles
                series = replace(series, parts=tuple(shrink * part for part in series.parts))
                notes = encoding.notes + (SAMPLED,) * (not self.target(domain).traced)
                normalization = polynomial.normalization / shrink
                return _recipe(oracle, encoding, series, normalization, bound, notes)
            budget = 0.9 * min(budget, room - pushed)
            if budget < error / 50:
                break
        lost = error - room + pushed
        raise RoundingError(lost / error, polynomial.lipschitz * moved / domain.radius > lost / 2)

    def _fitted(self, domain: Spectrum, error: float) -> _Polynomial:
        target = self.target(domain)
        series, level, distance = fit_polynomial(target, error)
        series = series[: max(1, len(np.trim_zeros(series, "b")))]
        same_parity = np.arange(len(series))[::-1] % 2 == 0
        parts, sizes = [series], np.array([modulus_bound(series) or 1.0])
        if series[~same_parity].any():
            halves = [series * same_parity, (series * ~same_parity)[:-1]]
            maxima = np.array([modulus_bound(half) for half in halves])
            if maxima.sum() <= _WORTH_HALF_THE_STEPS * max(sizes[0], level):
                parts, sizes = halves, maxima
        size, weights = max(sizes.sum() / LARGEST_MODULUS, level), sizes / sizes.sum()
        return _Polynomial(
            tuple(part / (weight * size) for part, weight in zip(parts, weights)),
            tuple(weights.tolist()),
            float(size * target.peak),
            float(distance / size),
            float(operator_lipschitz(series) / size),
        )


class RoundingError(OutOfReachError):
    """Rounding takes ``share`` of the error: mostly ``in_matrix``, or else in double precision."""

    def __init__(self, share: float, in_matrix: bool) -> None:
        super().__init__(share, in_matrix)
        self.share, self.in_matrix = share, in_matrix


class Undilated(Wrapper):
    """The lower left quarter of a block on a dilation, whose first wire becomes a work wire."""

    num_wires: int

    def build(self, c: Builder, wires: Register) -> None:
        system, (half,), work = split(wires, self.num_wires, 1)
        c.call(self.body, (half, *system, *work))
        c.x(half)


def _recipe(
    oracle: Oracle,
    encoding: Encoding,
    series: Series,
    normalization: float,
    error: float,
    notes: tuple[str, ...],
) -> FunctionRecipe:
    if not math.isfinite(normalization):
        raise OutOfReachError("f is too large for double precision; divide it by a constant.")
    return FunctionRecipe(
        method="qsp",
        walk_steps=series.steps,
        queries=series.steps * encoding.step_queries,
        gates=series.steps * encoding.step_gates,
        error=error,
        scale=encoding.scale,
        build=lambda: SeriesEncoding(GQSPLayers(encoding.tightest_walk, series)),
        notes=notes,
        normalization=normalization,
        degree=series.degree,
        oracle=oracle,
        encoding=oracle.encoding,
    )
