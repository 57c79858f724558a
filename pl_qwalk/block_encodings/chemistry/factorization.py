"""The double factorisation of integrals, written as a sum of squares.

The eigenvectors of the two-body tensor give H = constant + F(T) + ½·Σ ±F(L)². For any centres x,

    H = constant - ½·Σ ±x² + F(T + Σ ±x·L) + ½·Σ ±(F(L) - x)².

Each F(L) - x is an LCU of norm a, and its square is (a²/2)(1 + T₂)/2 for the Chebyshev polynomial
T₂ of that LCU. On a fixed number of electrons a multiple of the identity leaves each L for free,
which lowers a. The centres trade α against the distance from the walk's lowest value to the ground
energy, after Low et al. (arXiv:2502.15882).
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from pl_qwalk.block_encodings.chemistry.integrals import Integrals, largest_squares, packed_pairs
from pl_qwalk.maths import EPSILON, Value, memoized, reporting, tick

# Only the largest factors have centres that are worth a search: so many for each orbital.
_TUNED_FACTORS = 6
# The search sees |λ| as a hyperbola, which is this wide relative to a typical |λ|.
_SMOOTHING = (0.1, 0.01)
_MOST_ITERATIONS = 150


class Factors(Value):
    """The matrices L and their signs, the largest first, with their eigenvalues and orbitals."""

    signs: np.ndarray
    matrices: np.ndarray
    eigenvalues: np.ndarray
    # The last axis is the components of one orbital.
    orbitals: np.ndarray


@memoized
def factorize(integrals: Integrals) -> Factors:
    weights, matrices = integrals.squares()
    order = np.argsort(-np.abs(weights), kind="stable")
    order = order[np.abs(weights[order]) > 2 * EPSILON * np.abs(weights).max()]
    matrices = np.sqrt(np.abs(weights[order]))[:, None, None] * matrices[order]
    eigenvalues, orbitals = np.linalg.eigh(matrices)
    return Factors(np.sign(weights[order]), matrices, eigenvalues, orbitals.mT)


def rank_within(factors: Factors, electrons: int | None, tolerance: float) -> int:
    """Estimate how many factors leave a remainder that is within ``tolerance`` of a constant."""
    weights, eigenvalues = np.square(factors.eigenvalues).sum(1), factors.eigenvalues
    if electrons is not None:
        eigenvalues = eigenvalues - eigenvalues.mean(1, keepdims=True)
    eigenvalues = eigenvalues / np.sqrt(weights)[:, None]

    def suffices(rank: int) -> bool:
        signed = (factors.signs * weights)[rank:]
        spread = sum(largest_squares(w, eigenvalues[rank:], electrons) for w in (signed, -signed))
        return spread / 2 <= tolerance

    return bisect_left(range(len(weights)), True, key=suffices)


class Shifts(NamedTuple):
    """Each square is that of F(L - ``levels``) - ``constants``.

    The one-body term loses its eigenvalue number ``fermi``, counted from the lowest, if any.
    """

    levels: np.ndarray
    constants: np.ndarray
    fermi: int | None


def _cost(scale: float, gap: float) -> tuple[float, float, float]:
    """Return log α_eff², and its slopes in α and in the gap above the walk's lowest value."""
    if gap >= scale:
        return 2 * np.log(scale), 2 / scale, 0.0
    gap = max(gap, 1e-6 * scale)
    far = 2 * scale - gap
    return np.log(gap * far), 2 / far, (1 / gap - 1 / far) * (gap > 1e-6 * scale)


def weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    """Return a number m that makes Σ weight·|value - m| least."""
    order = np.argsort(values)
    totals = np.cumsum(weights[order])
    return float(values[order][np.searchsorted(totals, totals[-1] / 2)])


@memoized
def best_shifts(integrals: Integrals, electrons: int | None, below: float) -> Shifts:
    """Return the shifts of least α, or of least α_eff for the eigenvalues up to ``below``."""
    factors, n = factorize(integrals), integrals.orbitals
    if electrons is None:
        return Shifts(0 * factors.signs, 0 * factors.signs, None)
    excess, signs = electrons - n, factors.signs
    levels = factors.eigenvalues[:, n // 2].copy()
    centres = excess * levels
    if len(signs):
        with reporting("Shifting the factors"):
            tuned = _tuned_centres(integrals, excess, below, levels)
        centres[: len(tuned)] = tuned
    if excess:
        weights = np.append(np.ones(n), abs(excess))
        points = np.column_stack([factors.eigenvalues, centres / excess])
        levels = np.array([weighted_median(row, weights) for row in points])
    constants = centres - excess * levels
    squares = (np.abs(factors.eigenvalues - levels[:, None]).sum(1) + np.abs(constants)) ** 2
    energies = np.linalg.eigvalsh(
        integrals.one_body + np.tensordot(signs * centres, factors.matrices, 1)
    )
    floor = integrals.constant - signs @ centres**2 / 2 - squares[signs < 0].sum() / 2

    def cost(fermi: int) -> float:
        norm = np.abs(energies - energies[fermi]).sum()
        gap = below - floor - excess * energies[fermi] + norm
        return _cost(norm + squares.sum() / 4 or 1.0, gap)[0]

    return Shifts(levels, constants, min(range(n), key=cost))


def _tuned_centres(
    integrals: Integrals, excess: int, below: float, medians: np.ndarray
) -> np.ndarray:
    """Search the levels and constants of the leading factors, and the one-body term's level."""
    factors, n = factorize(integrals), integrals.orbitals
    norms = np.abs(factors.eigenvalues - medians[:, None]).sum(1)
    # In these units the search is the same for every multiple of H.
    unit = float(np.square(factors.eigenvalues[0]).sum())
    count, root = min(len(norms), _TUNED_FACTORS * n), np.sqrt(unit)
    signs, eigenvalues = factors.signs[:count], factors.eigenvalues[:count] / root
    matrices = factors.matrices[:count].reshape(count, -1) / root
    sizes = np.abs(eigenvalues).mean(1)
    others, rest = excess * medians[count:], factors.signs[count:]
    base = (integrals.one_body + np.tensordot(rest * others, factors.matrices[count:], 1)) / unit
    fixed_scale = np.square(norms[count:]).sum() / 4 / unit + EPSILON
    floor = integrals.constant - rest @ others**2 / 2 - np.square(norms[count:][rest < 0]).sum() / 2
    # A level moves n eigenvalues at once, so its steps are shorter.
    stride = 1 / np.sqrt(n + excess**2)

    def objective(point: np.ndarray, width: float) -> tuple[float, np.ndarray]:
        tick()
        levels, constants, fermi = stride * point[:count], point[count:-1], stride * point[-1]
        centres = excess * levels + constants
        energies, orbitals = np.linalg.eigh(base + ((signs * centres) @ matrices).reshape(n, n))
        spread, slopes = _smooth_abs(eigenvalues - levels[:, None], width * sizes[:, None])
        offsets, turns = _smooth_abs(constants, width * sizes)
        heights, filling = _smooth_abs(energies - fermi, width * sizes[0])
        a = spread.sum(1) + offsets
        scale = heights.sum() + a @ a / 4 + fixed_scale
        gap = (below - floor) / unit + signs @ centres**2 / 2 + heights.sum() - excess * fermi
        gap += a @ (a * (signs < 0)) / 2
        value, by_scale, by_gap = _cost(scale, gap)
        by_norm, by_height = a * (by_scale / 2 + by_gap * (signs < 0)), by_scale + by_gap
        density = ((orbitals * filling) @ orbitals.T).ravel()
        by_centre = signs * (by_height * (matrices @ density) + by_gap * centres)
        by_level = excess * by_centre - by_norm * slopes.sum(1)
        by_fermi = -by_height * filling.sum() - by_gap * excess
        return value, np.r_[stride * by_level, by_centre + by_norm * turns, stride * by_fermi]

    levels = medians[:count] / root
    start = np.linalg.eigvalsh(base + ((signs * excess * levels) @ matrices).reshape(n, n))[n // 2]
    point = np.r_[levels / stride, np.zeros(count), start / stride]
    for width in _SMOOTHING:
        options = {"maxiter": _MOST_ITERATIONS, "ftol": 1e-7}
        point = minimize(objective, point, (width,), "L-BFGS-B", True, options=options).x
    return root * (excess * stride * point[:count] + point[count:-1])


def _smooth_abs(values: np.ndarray, width: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """Return about |values|, never below zero, and its slopes."""
    lengths = np.hypot(values, width)
    return lengths - width, values / lengths


def sum_of_squares(weights: np.ndarray, matrices: np.ndarray, constants: np.ndarray) -> Integrals:
    """Return Σ weight·(F(matrix) + constant)²."""
    rows = packed_pairs(matrices)
    one_body = np.tensordot(2 * weights * constants, matrices, 1)
    return Integrals(float(weights @ constants**2), one_body, 2 * (rows.T * weights) @ rows)
