"""A polynomial of nearly the least degree that follows a function and is bounded elsewhere.

At one degree we minimise the level: the largest of |p| on [-1, 1] and of |p - f|/error on the
intervals. A truncated series of f, bridged across the gaps, is nearly best but for a few spots: the
ends of intervals and the kinks of f. Dirichlet kernels at those spots correct it. Their number does
not grow with the degree, so a fit costs a few Fourier transforms and one small minimax problem.
"""

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.fft import dct
from scipy.ndimage import maximum_filter1d
from scipy.sparse.linalg import LinearOperator, lsqr

from pl_qwalk.maths.approximation.chebyshev import (
    grid_series,
    grid_size,
    grid_values,
    values_between,
)
from pl_qwalk.maths.approximation.minimax import minimax
from pl_qwalk.maths.approximation.target import (
    MOST_DEGREE,
    MOST_OVERSHOOT,
    Target,
    too_steep,
)
from pl_qwalk.maths.numerics.metrics import EPSILON
from pl_qwalk.maths.numerics.progress import reporting, tick

_LEAST_GRID = 4096
_MOST_KERNELS = 600
_EXCHANGES, _EXCHANGED = 3, 150
# A level this close to the least possible is not worth improving.
_SETTLED = 1.02
# The bound on the distance exceeds what the fit sees at its points by a few percent.
_SAFETY = 0.94
_ATTEMPTS = 6


class Fit(NamedTuple):
    """A Chebyshev series, its level, and a bound on its distance from f/peak."""

    series: np.ndarray
    level: float
    distance: float


class _Grid(NamedTuple):
    """A uniform grid of angles and then the landmarks. Off the intervals, f is bridged."""

    angles: np.ndarray
    inside: np.ndarray
    values: np.ndarray
    size: int
    series: np.ndarray
    # The grid point that is nearest to each landmark.
    places: np.ndarray


@reporting("Fitting a polynomial")
def fit_polynomial(target: Target, error: float) -> Fit:
    """Return a series whose distance is about ``error`` times its level, or less.

    The degree minimises degree × level², the steps that one success costs on average.
    """
    landmarks, degree = target.landmarks, target.least_degree
    for _ in range(_ATTEMPTS):
        level, series = _Fitter(target, _SAFETY * error, landmarks).search(degree)
        distance, worst = target.distance(series)
        if distance <= _SETTLED * error * level:
            break
        landmarks, degree = np.union1d(landmarks, worst), len(series) - 1
    return Fit(series, level, distance)


class _Fitter:
    def __init__(self, target: Target, error: float, landmarks: np.ndarray) -> None:
        self.target, self.error, self.landmarks = target, error, landmarks
        self.ends = np.setdiff1d(target.edges, [0, math.pi])
        self.grid, self.fit = cache(self._grid), cache(self._fit)
        # How many cells of π/degree a correction needs on each side of its spot.
        self.reach = math.ceil(6 - 1.3 * math.log(error))
        self.most_spots = max(8, _MOST_KERNELS // (3 * self.reach))
        # Beyond this, the round-off of the steps would exceed the error.
        self.most_degree = int(min(MOST_DEGREE, error / (8 * EPSILON)))

    def search(self, degree: int) -> tuple[float, np.ndarray]:
        def cost(degree: int) -> float:
            level, series = self.fit(degree)
            return len(series) * level**2 if level <= MOST_OVERSHOOT else math.inf

        while cost(degree) == math.inf:
            if degree >= self.most_degree:
                raise too_steep(
                    f"f needs a polynomial of degree above {self.most_degree:,}. Ask for a larger "
                    "error, or give a spectrum that keeps away from where f is steep."
                )
            degree = min(2 * degree + 1, self.most_degree)
        stride = max(2, degree // 4)
        while stride > degree // 60:
            nearby = [degree - stride] + [degree + stride] * (self.fit(degree)[0] > _SETTLED)
            better = (d for d in nearby if 0 <= d <= self.most_degree and cost(d) < cost(degree))
            degree, stride = next(((d, stride) for d in better), (degree, stride // 2))
        return self.fit(degree)

    def _grid(self, size: int) -> _Grid:
        target = self.target
        angles = np.r_[np.linspace(0, math.pi, size + 1), self.landmarks]
        inside, edges = target.covers(angles), target.edges.ravel()
        values = np.interp(angles, edges, target.values(edges))
        values[inside] = target.values(angles[inside])
        places = np.rint(self.landmarks * (size / math.pi)).astype(int)
        return _Grid(angles, inside, values, size, grid_series(values[: size + 1]), places)

    def _has_many_gaps(self, degree: int) -> bool:
        return min(len(self.ends), degree / self.reach) > self.most_spots

    def _fit(self, degree: int) -> tuple[float, np.ndarray]:
        """Return the level and the series."""
        tick()
        grid = self.grid(max(_LEAST_GRID, grid_size(degree)))
        kept = self._orders(grid, degree)
        degree, cell = len(kept) - 1, grid.size / len(kept)
        start = grid.series[: degree + 1] * kept
        if self._has_many_gaps(degree):
            start = grid_series(_smoothest(grid, degree, self.error))[: degree + 1] * kept
        level, residual = self._residual(grid, start)
        best = level, start
        if level <= _SETTLED:
            return best
        spots = self._spots(grid, np.abs(residual), cell)
        centres = _around(spots, np.arange(0, self.reach * cell, 0.6 * cell), grid.size)
        rows = self._rows(grid, spots, cell)
        # Large multiples of nearly dependent kernels would be lost to round-off.
        restraint = max(1e-4, 8 * EPSILON * (degree + 50) / self.error) * np.eye(len(centres))
        for _ in range(_EXCHANGES):
            tick()
            kernels = _kernels(degree, grid.angles[rows], grid.angles[centres])
            kernels /= np.where(grid.inside[rows], self.error, 1)[:, None]
            system = np.r_[kernels, restraint], np.pad(residual[rows], (0, len(centres)))
            amounts = minimax(*system, useless=MOST_OVERSHOOT)
            solved = max(1, np.abs(residual[rows] + kernels @ amounts).max())
            if solved > MOST_OVERSHOOT:
                break
            series = start + _kernel_series(degree, grid.size, centres, amounts) * kept
            level, found = self._residual(grid, series)
            best = min(best, (level, series), key=lambda pair: pair[0])
            if level <= _SETTLED * solved:
                break
            rows = np.union1d(rows, _summits(np.abs(found), solved))
        return best

    def _orders(self, grid: _Grid, degree: int) -> np.ndarray:
        """Return which orders to use. An even or odd problem has a best series of that parity."""
        values, inside = grid.values[: grid.size + 1], grid.inside[: grid.size + 1]
        for parity in (0, 1) if (inside == inside[::-1]).all() else ():
            asymmetry = np.abs(values - (-1) ** parity * values[::-1]).max()
            if degree >= parity and asymmetry <= self.error / 100:
                return np.arange(degree + 1 - (degree - parity) % 2) % 2 == parity
        return np.ones(degree + 1, dtype=bool)

    def _residual(self, grid: _Grid, series: np.ndarray) -> tuple[float, np.ndarray]:
        values = grid_values(series, grid.size)
        values = np.r_[values, values_between(values, self.landmarks)]
        residual = np.where(grid.inside, (values - grid.values) / self.error, values)
        return float(max(1, np.abs(values).max(), np.abs(residual).max())), residual

    def _spots(self, grid: _Grid, sizes: np.ndarray, cell: float) -> np.ndarray:
        """Return the grid points at the intervals' ends, and where the residual stands out."""
        envelope = sizes[: grid.size + 1].copy()
        np.maximum.at(envelope, grid.places, sizes[grid.size + 1 :])
        width = int(self.reach * cell)
        nearby = maximum_filter1d(envelope, width)
        peaks = np.flatnonzero((envelope == nearby) & (envelope > 1))
        shoulders = nearby[(peaks[:, None] + [-width, width]).clip(0, grid.size)]
        shoulders[np.c_[peaks < width, peaks > grid.size - width]] = 0
        ends = np.rint(self.ends * (grid.size / math.pi)).astype(int)
        spots = np.r_[peaks[envelope[peaks] > 1.2 * shoulders.max(axis=1)], envelope.argmax()]
        spots = np.union1d(ends, spots[(np.abs(spots[:, None] - ends) > 2 * cell).all(axis=1)])
        return spots[np.argsort(-nearby[spots])][: self.most_spots]

    def _rows(self, grid: _Grid, spots: np.ndarray, cell: float) -> np.ndarray:
        """Return points that lie densely near the spots, and ever more thinly away from them."""
        width = (self.reach + 2) * cell
        offsets = np.r_[np.arange(0, width, cell / 6), np.geomspace(width, 100 * width, 60)]
        near = (np.abs(grid.places[:, None] - spots) <= width).any(axis=1)
        marks = grid.size + 1 + np.flatnonzero(near)
        finer = np.rint(grid.angles[marks] * (grid.size / math.pi) * (100 / cell))
        marks = marks[np.unique(finer, return_index=True)[1]]
        return np.r_[_around(spots, offsets, grid.size), marks]


def _smoothest(grid: _Grid, degree: int, error: float) -> np.ndarray:
    """Return the values with all gaps bridged so that least is left above ``degree``."""
    weights, gaps = np.ones(grid.size + 1), ~grid.inside[: grid.size + 1]
    weights[[0, -1]] = math.sqrt(0.5)
    values = weights * grid.values[: grid.size + 1]
    transform = partial(dct, type=1, norm="ortho")
    tail = LinearOperator(
        (grid.size - degree, grid.size + 1),
        matvec=lambda change: transform(change * gaps)[degree + 1 :],
        rmatvec=lambda terms: transform(np.pad(terms, (degree + 1, 0))) * gaps,
        dtype=values.dtype,
    )
    left = transform(values)[degree + 1 :]
    rounds = max(30, min(400, 2**24 // grid.size))
    return (values - lsqr(tail, left, error, 0, 0, 0, iter_lim=rounds)[0]) / weights


def _around(spots: np.ndarray, offsets: np.ndarray, size: int) -> np.ndarray:
    """Return grid points on both sides of each spot. Neighbouring spots share theirs."""
    stride = max(1, int(offsets[1]))
    points = spots[:, None] + np.r_[-offsets, offsets]
    return np.unique((np.rint(points / stride).astype(int) * stride).clip(0, size))


def _summits(sizes: np.ndarray, above: float) -> np.ndarray:
    peaks = np.flatnonzero(sizes > above)
    peaks = peaks[sizes[peaks] >= np.maximum(sizes[peaks - 1], sizes[(peaks + 1) % len(sizes)])]
    return peaks[np.argsort(sizes[peaks])[-_EXCHANGED:]]


def _kernels(degree: int, angles: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Return the Dirichlet kernel at each centre, plus its mirror image."""
    turns = np.stack([angles[:, None] - centres, angles[:, None] + centres]) / (2 * math.pi)
    turns -= np.rint(turns)
    return (np.sinc((2 * degree + 1) * turns) / np.sinc(turns)).sum(axis=0)


def _kernel_series(degree: int, size: int, centres: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """Return the series of a sum of kernels. Splitting each order in two makes that one product."""
    side = math.isqrt(degree) + 1
    coarse, fine = (
        np.outer(np.arange(side) * stride, centres) % (2 * size) * (math.pi / size)
        for stride in (side, 1)
    )
    sums = (np.cos(coarse) * amounts) @ np.cos(fine).T - (np.sin(coarse) * amounts) @ np.sin(fine).T
    sums[0, 0] /= 2
    return sums.ravel()[: degree + 1] * (4 / (2 * degree + 1))
