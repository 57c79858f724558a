"""The roots of a real polynomial that reads the same in both directions, to many bits."""

import cmath
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pl_qwalk.maths.numerics.precision import flint_precision
from pl_qwalk.maths.numerics.progress import tick

_DOUBLE_ITERATIONS = 40
_MOST_ITERATIONS = 400
_SETTLED = 1e-11
# A settled root is right to at least this many bits.
_SETTLED_BITS = 32


def inner_roots(coefficients: list[Any], bits: int, guard: int) -> list[Any]:
    """Return the roots inside the unit circle, sorted by angle; the others are their mirror images.

    ``coefficients`` are flint's real numbers. An evaluation loses at most ``guard`` bits.
    """
    from flint import acb, arb_poly

    polynomial = arb_poly(coefficients)
    slope = polynomial.derivative()
    doubles = np.array([float(c) for c in coefficients])

    def rough_step(points: np.ndarray) -> np.ndarray:
        powers = np.vander(points, len(doubles), increasing=True)
        return powers @ doubles / (powers[:, :-1] @ (doubles * np.arange(len(doubles)))[1:])

    def exact_step(points: np.ndarray) -> np.ndarray:
        with flint_precision(guard + 64):
            return np.array(
                [complex(polynomial(w).mid() / slope(w).mid()) for w in map(acb, points)]
            )

    def polished(guess: complex) -> Any:
        tick()
        root = acb(guess)
        # Newton's method doubles the bits, so only its last step needs them all.
        for halvings in reversed(range(math.ceil(math.log2(bits / _SETTLED_BITS)))):
            with flint_precision(guard + (bits >> halvings + 1)):
                rate = slope(root).mid()
            with flint_precision(guard + (bits >> halvings)):
                root = (root - polynomial(root).mid() / rate).mid()
        return root

    count = len(coefficients) // 2
    roots = 0.9 ** (20 / (count + 20)) * np.exp(2j * np.pi * (np.arange(count) + 0.3) / count)
    _aberth(roots, rough_step, _DOUBLE_ITERATIONS)
    # Rounded coefficients can settle a root in the wrong place, so all are visited again.
    _aberth(roots, exact_step, _MOST_ITERATIONS)

    side = np.sign(roots.imag) * (abs(roots.imag) > 100 * _SETTLED * abs(roots))
    if side.sum():
        found = [*map(polished, roots)]
    else:
        above = [*map(polished, roots[side > 0])]
        found = [
            *above,
            *(root.conjugate() for root in above),
            *map(polished, roots[side == 0].real),
        ]
    return sorted(found, key=lambda root: cmath.phase(complex(root)))


def _aberth(
    roots: np.ndarray,
    newton_step: Callable[[np.ndarray], np.ndarray],
    iterations: int,
) -> None:
    """Improve the roots in place, until each has settled."""
    moving = np.arange(len(roots))
    for _ in range(iterations):
        if not len(moving):
            break
        tick()
        with np.errstate(all="ignore"):
            newton = newton_step(roots[moving])
            gaps = roots[moving, None] - np.concatenate([roots, 1 / roots.conj()])
            gaps[np.arange(len(moving)), moving] = np.inf
            step = newton / (1 - newton * (1 / gaps).sum(axis=1))
        failed = ~np.isfinite(step)
        roots[moving[~failed]] -= step[~failed]
        outside = abs(roots) > 1
        roots[outside] = 1 / roots[outside].conj()
        moving = moving[failed | (abs(step) > _SETTLED * abs(roots[moving]))]
