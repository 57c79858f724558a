"""Angles that turn walk steps into exp(iτ Im z·X), by directional signal processing.

With f the Jacobi–Anger series of exp(iτ Im z), cut at an odd order n and scaled under modulus 1,
we find g with |f|² + |g|² = 1 and g(-z) = -conj g(z). The even and odd parts of f + g are then the
first column of a product of rotations and diag(z, 1/z). Giving g the top coefficient of -f lowers
the degree of that product to n - 1. The method is that of Berry, Motlagh, Pantaleoni and Wiebe
(arXiv:2401.10321).
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import jv

from pl_qwalk.maths.approximation.roots import inner_roots
from pl_qwalk.maths.numerics.metrics import EPSILON
from pl_qwalk.maths.numerics.precision import flint_precision
from pl_qwalk.maths.numerics.progress import reporting, tick

# Keeps 1 - |f|² positive, so that none of its roots lies on the unit circle.
_MARGIN = 1.02
_MOST_BITS = 2**16
_MOST_SUMMED = 1e6


def series_tail(tau: float, order: int) -> float:
    """Bound the Jacobi–Anger terms beyond ``order`` >= ``tau``, with a safety margin."""
    if tau > _MOST_SUMMED:
        return _MARGIN * 2 * _kapteyn_tail(tau, order + 1)
    # Past τ the terms fall over a width of τ^(1/3), and then faster than geometrically.
    orders = order + np.arange(1, 120 + int(12 * tau ** (1 / 3)))
    return _MARGIN * 2 * float(np.abs(jv(orders, tau)).sum())


def _kapteyn_tail(tau: float, first: int) -> float:
    """Sum |J_n(τ)| ≤ exp(-n·(a - tanh a)), cosh a = n/τ, whose terms fall by more than exp(-a)."""
    excess = (first - int(tau) - tau % 1) / tau
    if excess <= 0:
        return math.inf
    a = math.log1p(excess + math.sqrt(excess * (2 + excess)))
    gap = a - math.tanh(a) if a > 0.1 else a**3 / 3 - 2 * a**5 / 15
    return math.exp(-first * gap) / -math.expm1(-a)


@lru_cache(maxsize=64)
@reporting("Finding angles")
def signal_angles(tau: float, order: int) -> np.ndarray:
    """Return rows (y, z) in time order, each meaning RY(y) and then RZ(z).

    Row 0 comes first, and diag(z, 1/z) stands between all later neighbours. The ``order + 1`` rows
    give the matrix whose entry between |+> states is the scaled series.
    """
    tail = series_tail(tau, order)
    bits = 128 + order + 4 * math.ceil(-math.log2(tail))
    while bits <= _MOST_BITS:
        with flint_precision(bits):
            series = _scaled_series(tau, order, tail)
            angles = _peel(series, _complement(series, bits, tail))
        if _deviation(angles, np.array([float(c) for c in series])) <= 8 * EPSILON * (order + 2):
            angles.flags.writeable = False
            return angles
        bits *= 2
    raise ArithmeticError(
        f"No angles were found for τ={tau!r} at order {order}; change the time or the error "
        "slightly, and please report this case."
    )


def _scaled_series(tau: float, order: int, tail: float) -> list[Any]:
    """Return the coefficients of f, from z^-order to z^order."""
    from flint import arb

    # The power series cancels up to 1.5·τ bits, and the recurrence is stable downwards.
    with flint_precision(256 + math.ceil(2 * tau - math.log2(tail))):
        falling = [arb(tau).bessel_j(k).mid() for k in (order + 1, order)]
    for k in range(order, 0, -1):
        falling.append((2 * k * falling[-1] / tau - falling[-2]).mid())
    upper = [(value / (1 + arb(tail))).mid() for value in falling[:0:-1]]
    return [upper[k] * (-1) ** k for k in range(order, 0, -1)] + upper


def _complement(series: list[Any], bits: int, tail: float) -> list[Any]:
    from flint import acb_poly, arb_poly

    order = len(series) // 2
    defect = arb_poly([0] * (2 * order) + [1]) - arb_poly(series) * arb_poly(series[::-1])
    in_squares = [c.mid() for c in defect.coeffs()[::2]]
    squares = inner_roots(in_squares, bits, guard=32 + 2 * math.ceil(-math.log2(tail)))
    # Alternating the sign spreads the roots around the circle, which conditions the peeling.
    roots = [square.sqrt().mid() * (-1) ** index for index, square in enumerate(squares)]
    # Partial products stay small if they too are spread around the circle.
    mixed = (roots[i] for i in np.argsort(np.arange(len(roots)) * (5**0.5 - 1) / 2 % 1))
    both = [item for root in mixed for item in (root, -1 / root.conjugate())]
    return (acb_poly.from_roots(both) * -series[-1]).coeffs()


def _peel(series: list[Any], complement: list[Any]) -> np.ndarray:
    from flint import acb_poly

    total = [(f + g).mid() for f, g in zip(series, complement)]
    upper, lower = acb_poly(total[-2::-2]), acb_poly(total[-3::-2])
    ratios = _schur(upper, lower, len(series) // 2)[0]
    phases = np.array([0.0, *(float(ratio.arg().mid()) for ratio in ratios)])
    tilts = [2 * float(abs(ratio).atan().mid()) for ratio in ratios]
    first_turn = -2 * float(upper[0].arg().mid()) - phases[-1]
    return np.array([*zip(tilts, np.diff(phases)), (0.0, first_turn)])[::-1].copy()


def _schur(upper: Any, lower: Any, count: int) -> tuple[list[Any], list[Any]]:
    """Peel ``count`` rotations off a column, whose coefficients are listed from the top down.

    Return each rotation as the ratio of the two leading coefficients, and the 2×2 matrix that takes
    the column to x^count times what is left. The first half needs only half of the coefficients.
    """
    from flint import acb_poly

    if count == 1:
        ratio = (lower[0].mid() / upper[0].mid()).mid()
        return [ratio], [*map(acb_poly, ([0, 1], [0, ratio.conjugate()], [-ratio], [1]))]
    tick()
    half = count // 2
    early, (a, b, c, d) = _schur(upper.truncate(half), lower.truncate(half), half)
    rest = (left * upper + right * lower for left, right in ((a, b), (c, d)))
    upper, lower = (part.truncate(count).right_shift(half) for part in rest)
    late, (e, f, g, h) = _schur(upper, lower, count - half)
    return early + late, [e * a + f * c, e * b + f * d, g * a + h * c, g * b + h * d]


def _deviation(angles: np.ndarray, series: np.ndarray) -> float:
    """Return how far the double-precision product is from the series on the unit circle."""
    order = len(series) // 2
    phases = np.linspace(0, 2 * np.pi, 4 * order + 5)
    z = np.exp(1j * phases)
    upper, lower = np.full_like(z, 0.5**0.5), z * 0.5**0.5
    for index, (tilt, turn) in enumerate(angles):
        if index > 1:
            upper, lower = upper * z, lower / z
        cosine, sine, half = math.cos(tilt / 2), math.sin(tilt / 2), np.exp(0.5j * turn)
        upper, lower = (
            (cosine * upper - sine * lower) / half,
            (sine * upper + cosine * lower) * half,
        )
    expected = np.polynomial.polynomial.polyval(z, series) / z**order
    return float(np.abs((upper + lower / z) * 0.5**0.5 - expected).max())
