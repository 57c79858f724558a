"""Piecewise polynomials for functions of time, with a bound on the integral of their error."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre, polynomial

from pl_qwalk.algorithms.drives.curves import TERMS, Curve, interpolation
from pl_qwalk.maths import EPSILON, FittedPiece, fit_piecewise, series_precision

_MANY_PIECES, MOST_PIECES = 256, 20_000
# Halving may take the first share of the error. Joining adds as much again, and the second share.
_HALVING_SHARE, _JOINING_SHARE = 0.4, 0.1


class Pieces(NamedTuple):
    """Polynomials in x from -1 to 1, by piece, function and power.

    ``lengths`` are negative if time runs backwards. ``error`` bounds ∫ Σ size·|function -
    polynomial|, except that it only estimates it for the functions in ``sampled``.
    """

    lengths: np.ndarray
    coefficients: np.ndarray
    error: float
    sampled: tuple[int, ...]


def fit_pieces(
    curves: Sequence[Curve],
    sizes: Sequence[float],
    start: float,
    stop: float,
    error: float,
    breakpoints: Sequence[float] | np.ndarray = (),
) -> Pieces:
    """Cut the time from ``start`` to ``stop`` into few pieces, to meet ``error`` if that can be."""
    if start == stop:
        return Pieces(np.zeros(1), np.zeros((1, len(sizes), TERMS)), 0.0, ())
    low, high = sorted((start, stop))
    with series_precision(96, TERMS):
        pieces = _halved(curves, sizes, low, high, _HALVING_SHARE * error, breakpoints)
    if (used := math.fsum(piece.error for piece in pieces)) <= _HALVING_SHARE * error:
        # Many pieces are worth all the error that is left; a few are not.
        share = _JOINING_SHARE * error if len(pieces) < _MANY_PIECES else error - 2 * used
        pieces = _joined(pieces, np.array(sizes), 0.99 * share / (high - low))
    lengths = np.array([piece.high - piece.low for piece in pieces])
    table = np.array([piece.model for piece in pieces])
    # Evaluating the polynomials, and projecting them, is done in double precision.
    round_off = 8 * EPSILON * float(lengths @ np.abs(table).sum(axis=2) @ np.array(sizes))
    if stop < start:
        lengths, table = -lengths[::-1], table[::-1] * (-1) ** np.arange(TERMS)
    total = math.fsum(piece.error for piece in pieces) + round_off
    return Pieces(lengths, table, total, tuple(i for i, c in enumerate(curves) if not c.formula))


def _halved(
    curves: Sequence[Curve],
    sizes: Sequence[float],
    start: float,
    stop: float,
    error: float,
    breakpoints: Sequence[float] | np.ndarray,
) -> list[FittedPiece]:
    """Cut at every known jump, and then halve the worst piece until the error is met."""
    finest = 16 * EPSILON * max(abs(start), abs(stop))

    def piece(low: float, high: float) -> FittedPiece:
        fits = [curve.fit(low, high) for curve in curves]
        own = (high - low) * sum(size * fit.error for size, fit in zip(sizes, fits) if size)
        return FittedPiece(low, high, np.array([fit.coefficients for fit in fits]), own)

    jumps = np.concatenate([curve.reading.jumps for curve in curves])
    jumps = jumps[: MOST_PIECES // 4]
    cuts = np.unique(
        np.r_[start, stop, jumps - finest, jumps + finest, breakpoints].clip(start, stop)
    )
    pieces, worst = fit_piecewise(
        piece, cuts.tolist(), 0.999 * error, "integral", finest, MOST_PIECES
    )
    if worst and (worst.error == math.inf or len(pieces) > MOST_PIECES):
        errors = [
            size and size * c.fit(worst.low, worst.high).error for c, size in zip(curves, sizes)
        ]
        if (curve := curves[int(np.argmax(errors))]).formula:
            curve.formula = None
            curve.reason = f"Interval arithmetic finds no close bound near t = {worst.low:.6g}."
            return _halved(curves, sizes, start, stop, error, breakpoints)
    return pieces


@cache
def _gauss() -> tuple[np.ndarray, np.ndarray]:
    return legendre.leggauss(TERMS)


def _as_one(pieces: Sequence[FittedPiece], sizes: np.ndarray) -> FittedPiece:
    """Interpolate the polynomials of adjacent pieces by one, whose error is that of the change."""
    lows, highs, table = (np.array(column) for column in [*zip(*pieces)][:3])
    middle, radius = (highs[-1] + lows[0]) / 2, (highs[-1] - lows[0]) / 2
    middles, radii = (highs + lows) / 2, (highs - lows) / 2
    points, to_chebyshev, to_powers = interpolation()
    # The two ends may lie in the slivers around jumps, so the nodes are drawn in a little.
    shrink = 1 - 2.0**-10
    times = middle + radius * shrink * points[::2]
    owners = np.searchsorted(highs, times).clip(max=len(pieces) - 1)
    local = polynomial.polyvander((times - middles[owners]) / radii[owners], TERMS - 1)
    values = np.einsum("nk,nfk->fn", local, table[owners])
    # Taking out one value keeps a constant exactly constant.
    joined = (values - values[:, :1]) @ to_chebyshev.T @ to_powers.T / shrink ** np.arange(TERMS)
    joined[:, 0] += values[:, 0]
    # Gauss's rule integrates the square of the change exactly, which bounds its magnitude.
    nodes, weights = _gauss()
    places = ((middles - middle)[:, None] + radii[:, None] * nodes) / radius
    change = polynomial.polyval(places, joined.T).transpose(1, 0, 2)
    change -= table @ polynomial.polyvander(nodes, TERMS - 1).T
    error = 2 * radii @ np.sqrt(change**2 @ weights / 2) @ sizes
    return FittedPiece(lows[0], highs[-1], joined, float(error))


def _joined(pieces: list[FittedPiece], sizes: np.ndarray, rate: float) -> list[FittedPiece]:
    """Join runs of pieces, as each would cost a slice: the knots of a spline, or a jump's trail."""
    kept, first = list[FittedPiece](), 0
    while first < len(pieces):
        best, count, step, is_growing = pieces[first], 1, 1, True
        while step:
            run = pieces[first : first + count + step]
            own = math.fsum(piece.error for piece in run)
            one = _as_one(run, sizes) if len(run) > count else None
            if one and one.error <= own + rate * (one.high - one.low):
                best, count = one._replace(error=one.error + own), len(run)
            else:
                is_growing = False
            step = 2 * step if is_growing else step // 2
        kept.append(best)
        first += count
    return kept
