"""A coefficient as a function of time, and the polynomial that stands for it on a short piece."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from pl_qwalk.maths import (
    EPSILON,
    Formula,
    Graph,
    Interval,
    Node,
    pruned,
    read_real_line,
    real_number,
    taylor_model,
    value_at,
)

TERMS = 16
SAMPLES = 2048
_SAFETY = 2.0


class PieceFit(NamedTuple):
    """The coefficients of a polynomial on [-1, 1], and its largest distance from a function."""

    coefficients: np.ndarray
    error: float


def _constant(value: float, error: float) -> PieceFit:
    return PieceFit(np.array([value] + [0.0] * (TERMS - 1)), error)


@cache
def interpolation() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return where to sample, and two matrices that take every other value to a polynomial."""
    points = -np.cos(np.linspace(0, math.pi, 2 * TERMS - 1))
    powers = [np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, TERMS - 1 - k)) for k in range(TERMS)]
    return points, np.linalg.inv(chebyshev.chebvander(points[::2], TERMS - 1)), np.transpose(powers)


def _with_guarded_roots(formula: Formula) -> Formula:
    """Intervals may reach below 0 where a root's argument does not, as for t - t² near 1."""
    graph, places = Graph(), list[int]()
    for node in formula.nodes:
        args = tuple(places[arg] for arg in node.args)
        if node.op == "power" and node.value % 1:
            args = (graph.add(Node("maximum", (*args, graph.constant(0.0)), "f")),)
        places.append(graph.add(node._replace(args=args)))
    return pruned(graph.nodes, [places[output] for output in formula.outputs], formula.domains)


class Curve:
    """A function between two times. ``function`` takes floats, and ``traced`` may take symbols.

    Without a ``formula`` it can only be sampled, and ``reason`` says why.
    """

    def __init__(
        self,
        traced: Callable[[Any], Any],
        function: Callable[[Any], Any],
        ends: Sequence[float],
        name: str = "The coefficient",
    ) -> None:
        self.traced, self.function, self.name = traced, function, name
        # The ends themselves do not matter, and sin(t)/t or a table may have no value there.
        self._margin = 4 * EPSILON * max(map(abs, ends))
        middle = sum(ends) / 2
        self.ends = min(min(ends) + self._margin, middle), max(max(ends) - self._margin, middle)
        self.reading = read_real_line(function, [self.ends], name, traced)
        self.formula = self.reading.formula and _with_guarded_roots(self.reading.formula)
        self.reason = self.reading.reason
        has_two_parts = self.formula is not None and len(self.formula.outputs) > 1
        self.is_complex = has_two_parts or bool(self.reading.values.imag.any())
        # A guarded root gives 0 where the function has no value. A special point may stand alone.
        undefined = self.reading.points[np.isnan(self.reading.values)]
        with np.errstate(all="ignore"):
            for time in np.setdiff1d(undefined, self.reading.special).tolist():
                self.value(time)  # refuses it, and names the time

    def value(self, time: float) -> float:
        result = value_at(self.function, time)
        if isinstance(result, float):
            if math.isfinite(result):
                return float(result)
            # If the function raised, its own exception says most.
            result = self.function(np.float64(time))
        return real_number(result, f"{self.name}, c({float(time)!r})")

    def fit(self, low: float, high: float) -> PieceFit:
        """Return Taylor's polynomial with Lagrange's remainder, or a constant if that is closer."""
        if self.formula is None:
            return self._sampled(low, high)
        span, balls, remainder = taylor_model(self.formula, Interval(Fraction(low), Fraction(high)))
        if span is None:
            return _constant(0.0, math.inf)
        middle = float(span.low + Fraction(span.width) / 2)
        flat = _constant(
            middle, float(max(span.high - Fraction(middle), Fraction(middle) - span.low))
        )
        middles = [float(ball) for ball in balls]
        error = remainder + sum(float(abs(b - m).upper()) for b, m in zip(balls, middles))
        return PieceFit(np.array(middles), error) if balls and error < flat.error else flat

    @cached_property
    def _grid(self) -> tuple[np.ndarray, np.ndarray]:
        times = np.linspace(self.ends[0], self.ends[1], SAMPLES + 1)
        return times, np.array([self.value(time) for time in times.tolist()])

    def _sampled(self, low: float, high: float) -> PieceFit:
        """Interpolate at every other sample, and estimate the error from all of them."""
        points, to_chebyshev, to_powers = interpolation()
        # The value at an end may belong to the next piece.
        margin = min(self._margin, (high - low) / 2)
        inner = low + margin, high - margin
        times = ((low + high) / 2 + (high - low) / 2 * points).clip(*inner).clip(*self.ends)
        values = np.array([self.value(time) for time in times.tolist()])
        series = to_powers @ (to_chebyshev @ values[::2])
        grid, known = self._grid
        inside = slice(*np.searchsorted(grid, inner))
        points = np.append(points, (2 * grid[inside] - low - high) / (high - low))
        values = np.append(values, known[inside])
        missed = np.abs(polynomial.polyval(points, series) - values).max()
        fitted = PieceFit(series, _SAFETY * missed)
        flat = _constant((values.max() + values.min()) / 2, _SAFETY * np.ptp(values) / 2)
        return min(flat, fitted, key=lambda fit: fit.error)
