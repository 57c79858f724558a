"""A user's function on the intervals that hold a spectrum, and its distance from a polynomial.

With x = centre + radius·cos θ, the intervals are cut into pieces of θ on which f equals its
interpolant. Samples suggest that, and ball arithmetic proves it if f can be traced: a function
below B on the Bernstein ellipse ρ is within 4B/(ρ - 1)/ρ^n of its interpolant of degree n.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from pl_qwalk.maths.approximation.chebyshev import (
    grid_series,
    grid_size,
    grid_values,
    values_between,
)
from pl_qwalk.maths.numerics.metrics import EPSILON
from pl_qwalk.maths.numerics.precision import flint_precision
from pl_qwalk.maths.numerics.progress import tick
from pl_qwalk.maths.tracing.balls import analytic_bound
from pl_qwalk.maths.tracing.grids import on_arrays
from pl_qwalk.maths.tracing.judge import differing, warn_sampled
from pl_qwalk.maths.tracing.real_line import read_real_line, values_at

MOST_DEGREE = 2**20
# How far above max|f| a polynomial may rise, where that saves steps.
MOST_OVERSHOOT = 1.5

_ORDER, _ELLIPSE = 32, 4.0
_NODES = (1 - np.cos(np.linspace(0, math.pi, _ORDER + 1))) / 2
_FIRST_PIECES, _MOST_PIECES, _MOST_TRACES = 512, 2**17, 50_000
# The share of the error that interpolating f may take, and the most where f is noisy.
_REMAINDER_SHARES = (0.01, 0.2)
# On a piece of this length over its degree, a polynomial equals its interpolant to round-off.
_LONGEST_PIECE = 14.0
_CHUNK, _SPOT_CHECKS = 4096, 8


class OutOfReachError(ValueError):
    """No polynomial that can be built follows a function of H to the error. It is a ``ValueError``.

    >>> try:
    ...     qw.plan_function(qp.Z(0), lambda x: 1 / x)
    ... except qw.OutOfReachError:
    ...     print("1/x has a pole between the eigenvalues")
    1/x has a pole between the eigenvalues
    """

    _is_too_steep = False


def too_steep(message: str) -> OutOfReachError:
    """Return a refusal that a narrower spectrum would avoid."""
    refusal = OutOfReachError(message)
    refusal._is_too_steep = True
    return refusal


class Spectrum(NamedTuple):
    """Sorted, disjoint ``intervals`` inside [centre - radius, centre + radius]."""

    centre: float
    radius: float
    intervals: tuple[tuple[float, float], ...]

    def angles(self) -> np.ndarray:
        """Return the intervals in θ, which runs the other way."""
        ends = (np.array(self.intervals)[::-1, ::-1] - self.centre) / self.radius
        return np.arccos(ends.clip(-1, 1))


class Target:
    """``function`` over its largest modulus ``peak``, resolved to a small part of ``error``.

    ``landmarks`` are angles that a uniform grid would miss. No polynomial below ``least_degree``
    can follow the function. Unless it is ``traced``, all this rests on samples.
    """

    def __init__(self, function: Callable[[Any], Any], domain: Spectrum, error: float) -> None:
        self.function, self.domain, self.edges = function, domain, domain.angles()
        self._formula, reason, points, values, special, _ = read_real_line(
            function, domain.intervals, "f(x)"
        )
        self.peak, self.least_degree, self.is_complex = 0.0, 0, False
        self.traced = self._formula is not None
        self._takes_arrays = _agrees_on_arrays(function, points, values) is not None
        self._error, self._remainder, self._traces = error, 0.0, 0
        self._summit, self._pieces = 0.0, np.empty((0, 2))
        pieces = _cut(self.edges, math.pi / _FIRST_PIECES)
        landmarks = [self.edges.ravel()]
        while len(pieces := self._unresolved(pieces)):
            if len(pieces) > _MOST_PIECES:
                raise too_steep(
                    f"f is too rough on {self._where()}, or too noisy in double precision. Ask for "
                    "a larger error, or give a narrower spectrum."
                )
            middles = pieces.mean(axis=1)
            pieces = np.r_[np.c_[pieces[:, 0], middles], np.c_[middles, pieces[:, 1]]]
            landmarks.append(middles)
        if not self.peak and not values.any():
            raise OutOfReachError(f"f is zero on all of {self._where()}; check f and spectrum.")
        self._check_single_points(special)
        if not self.traced:
            warn_sampled(
                "The error bound rests on samples of f, and would miss a narrow feature. "
                + (reason or "It has too many jumps and kinks for a proof.")
            )
        # A polynomial's error ripples fastest beside the end of an interval.
        shares = np.geomspace(1e-8, 0.5, 80)
        landmarks += [low + (high - low) * np.r_[shares, 1 - shares] for low, high in self.edges]
        self.landmarks = np.unique(np.concatenate([*landmarks, [self._summit]]))

    def covers(self, angles: np.ndarray) -> np.ndarray:
        return (self.edges[0, 0] <= angles) & (angles <= self.edges[self._interval(angles), 1])

    def values(self, angles: np.ndarray) -> np.ndarray:
        values = self._samples(angles) / self.peak
        return values if self.is_complex else values.real

    def distance(self, series: np.ndarray) -> tuple[float, np.ndarray]:
        """Bound |series - f/peak| on the intervals, and return the angles where it is largest."""
        on_grid = grid_values(series, grid_size(len(series) - 1))
        pieces = _cut(self._pieces, _LONGEST_PIECE / len(series))
        fine = np.cos(np.linspace(0, math.pi, 8 * _ORDER + 1))
        refine = grid_series(np.eye(_ORDER + 1)) @ chebvander(fine, _ORDER).T
        largest, places = [], []
        for chunk in np.array_split(pieces, len(pieces) // _CHUNK + 1):
            angles = _nodes(chunk)
            errors = values_between(on_grid, angles) - self._samples(angles) / self.peak
            errors = np.abs(errors @ refine)
            largest.append(errors.max(axis=1))
            places.append(chunk[:, 0] + np.ptp(chunk, axis=1) * (1 - fine[errors.argmax(1)]) / 2)
        worst = np.concatenate(largest)
        bound = worst.max() / math.cos(math.pi / 16) + self._remainder / self.peak
        return float(bound), np.concatenate(places)[np.argsort(worst)[-64:]]

    def _unresolved(self, pieces: np.ndarray) -> np.ndarray:
        """Keep the pieces on which f is resolved, and return the others."""
        tick()
        angles = _nodes(pieces)
        values = self._samples(angles)
        self.is_complex |= bool(values.imag.any())
        if (sizes := np.abs(values)).max() > self.peak:
            self.peak, self._summit = float(sizes.max()), angles.flat[sizes.argmax()]
        self._check_slope(angles, values / (self.peak or 1.0))
        remainders = np.abs(grid_series(values)[:, -_ORDER // 4 :]).sum(axis=1)
        # In the shortest pieces the nodes are as close as double precision can tell apart.
        spacing = EPSILON * (1 + abs(self.domain.centre) / self.domain.radius)
        lengths = np.ptp(np.cos(pieces), axis=1).clip(spacing)
        shortest = lengths <= _ORDER * spacing
        remainders[shortest] = 0
        # Rounding x shakes the samples, and no shorter piece would help against that.
        noise = 4 * spacing * np.abs(values[:, -1] - values[:, 0]) / lengths
        least, most = (share * self._error * self.peak for share in _REMAINDER_SHARES)
        tolerances = noise.clip(least, most).clip(1e-300)
        with flint_precision(96):
            for index in np.flatnonzero((remainders <= tolerances) & ~shortest):
                if self.traced:
                    remainders[index] = max(remainders[index], self._proven(*pieces[index]))
        resolved = remainders <= tolerances
        self._remainder = max(self._remainder, remainders[resolved].max(initial=0))
        self._pieces = np.r_[self._pieces, pieces[resolved]]
        return pieces[~resolved]

    def _proven(self, low: float, high: float) -> float:
        from flint import acb, arb

        tick()
        long, short = ((high - low) / 4 * (_ELLIPSE + sign / _ELLIPSE) for sign in (1, -1))
        middle, step = arb((low + high) / 2), acb(arb(0, long), arb(0, short))
        # Written about the middle, the cosine stays tight where it is nearly 1.
        cosine = middle.cos() * (1 - 2 * (step / 2).sin() ** 2) - middle.sin() * step.sin()
        assert self._formula is not None
        bound = analytic_bound(self._formula, self.domain.centre + self.domain.radius * cosine)
        self._traces += 1
        self.traced = self._traces <= _MOST_TRACES
        return 4 * bound / (_ELLIPSE - 1) / _ELLIPSE**_ORDER

    def _check_single_points(self, points: np.ndarray) -> None:
        """An eigenvalue may sit exactly where f differs from its values on either side."""
        step = 64 * EPSILON * (self.domain.radius + abs(self.domain.centre))
        for (low, high), sign in itertools.product(self.domain.intervals, (1, -1)):
            rows = points[:, None] + sign * step * np.arange(3)
            rows = rows[((low <= rows) & (rows <= high)).all(axis=1)]
            here, near, far = self._finite(rows).T
            excess = abs(here - near) - 4 * abs(near - far)
            self._remainder = max(self._remainder, worst := excess.max(initial=0))
            if worst > _REMAINDER_SHARES[1] * self._error * self.peak:
                self._refuse("has a jump, or a value that stands alone,", rows[excess.argmax(), 0])

    def _check_slope(self, angles: np.ndarray, values: np.ndarray) -> None:
        """By Bernstein's inequality, a polynomial's slope in θ is at most degree × maximum."""
        rises = np.abs(np.diff(values)) / MOST_OVERSHOOT - 2 * self._error
        degrees = rises / np.diff(angles).clip(EPSILON)
        self.least_degree = max(self.least_degree, int(degrees.max()))
        if self.least_degree > MOST_DEGREE:
            place = self._points(np.array(angles[:, 1:].flat[degrees.argmax()]))
            self._refuse("has a pole or a jump, or is too steep,", float(place))

    def _interval(self, angles: np.ndarray) -> np.ndarray:
        return (np.searchsorted(self.edges[:, 0], angles, side="right") - 1).clip(0)

    def _points(self, angles: np.ndarray) -> np.ndarray:
        """Return x, which rounding must not carry out of its interval."""
        ends = np.array(self.domain.intervals)[::-1][self._interval(angles)]
        points = self.domain.centre + self.domain.radius * np.cos(angles)
        return points.clip(ends[..., 0], ends[..., 1])

    def _samples(self, angles: np.ndarray) -> np.ndarray:
        return self._finite(self._points(angles))

    def _finite(self, points: np.ndarray) -> np.ndarray:
        flat, values = points.ravel(), None
        if self._takes_arrays:
            values = _agrees_on_arrays(self.function, flat)
        if values is None and self._formula is not None and len(flat):
            values = self._formula(flat) + 0.0
        if values is None:
            values = values_at(self.function, flat, "f(x)")
        if not (finite := np.isfinite(values)).all():
            self._refuse("has a pole, or is not finite,", flat[finite.argmin()])
        return values.reshape(points.shape)

    def _where(self) -> str:
        return " and ".join(f"[{low:.10g}, {high:.10g}]" for low, high in self.domain.intervals)

    def _refuse(self, fault: str, point: float) -> NoReturn:
        raise too_steep(
            f"f {fault} near x = {point:.6g}, and the eigenvalues may lie "
            f"anywhere in {self._where()}. Give spectrum=[(low, high), ...], with intervals that "
            "hold the eigenvalues and keep away from that point."
        )


def _agrees_on_arrays(
    function: Callable[[Any], Any], points: np.ndarray, expected: np.ndarray | None = None
) -> np.ndarray | None:
    """Return f's values from one call on all the points, if that gives what single calls do.

    It need not: f is a function of one number, and a reduction inside it would mix the points.
    """
    if (values := on_arrays(function, points[None])) is None:
        return None
    values = values.astype(complex if np.iscomplexobj(values) else float)
    some = slice(None, None, len(points) // _SPOT_CHECKS + 1 if expected is None else 1)
    expected = values_at(function, points[some], "f(x)") if expected is None else expected
    return None if differing(values[some], expected).any() else values


def _nodes(pieces: np.ndarray) -> np.ndarray:
    return np.minimum(pieces[:, :1] + np.diff(pieces) * _NODES, pieces[:, 1:])


def _cut(pieces: np.ndarray, longest: float) -> np.ndarray:
    """Divide each piece equally, into parts no longer than ``longest``."""
    counts = np.ceil(np.diff(pieces)[:, 0] / longest).astype(int).clip(1)
    places = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    shares = (places[:, None] + [0, 1]) / np.repeat(counts, counts)[:, None]
    parents = np.repeat(pieces, counts, axis=0)
    return np.minimum(parents[:, :1] + np.diff(parents) * shares, parents[:, 1:])
