"""Piecewise polynomials for a function of one word, of any degree up to seven.

A piece is an aligned range of the word's integers. Written in Chebyshev polynomials, its Taylor
model can be cut at any degree for a known error.
"""

import math
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from numpy.polynomial import chebyshev

from pl_qwalk.circuits.formulas.fixed_point import Word
from pl_qwalk.maths import (
    FittedPiece,
    Formula,
    Interval,
    Number,
    bits_for,
    enclose,
    fit_piecewise,
    from_arb,
    hull,
    series,
    series_precision,
    taylor_model,
    to_arb,
)

_TERMS = 9
MOST_DEGREE = 7


class Piece(NamedTuple):
    """A polynomial in t, which runs from -1 towards 1 over 2^``size`` integers from ``start``."""

    start: int
    size: int
    coefficients: list[Number]
    error: Number


class _Model(NamedTuple):
    """The values on a piece lie in ``span``. If it is smooth there, ``series`` has its Chebyshev
    coefficients, and ``errors`` the error of cutting them at each degree."""

    inputs: Interval
    span: Interval | None
    series: list[Any]
    errors: list[float]


@cache
def _basis_change(to_chebyshev: bool) -> Any:
    from flint import arb_mat

    convert = chebyshev.poly2cheb if to_chebyshev else chebyshev.cheb2poly
    columns = [[*convert([0] * k + [1]), *[0] * (_TERMS - 1 - k)] for k in range(_TERMS)]
    return arb_mat([[float(entry) for entry in column] for column in columns]).transpose()


def _converted(coefficients: list[Any], to_chebyshev: bool) -> list[Any]:
    from flint import arb_mat

    padded = [*coefficients, *[0] * _TERMS][:_TERMS]
    return (_basis_change(to_chebyshev) * arb_mat(_TERMS, 1, padded)).entries()


def steepest(formula: Formula) -> Fraction:
    """Estimate the greatest slope. It only guides the choice of bits, and enters no bound."""
    low, high, _ = formula.domains[0]
    shares = [Fraction(k, 32) for k in range(33)] + [Fraction(1, 4**k) for k in range(3, 6)]
    slopes = [Fraction(0)]
    with series_precision(128, _TERMS):
        for point in {
            end for s in shares for end in (low + s * (high - low), high - s * (high - low))
        }:
            around = hull(point).widened(Fraction(high - low) / 2**30)
            terms = series(formula, enclose(formula, [around]), to_arb(point), 1)
            if terms and (slope := from_arb(terms[1])):
                slopes.append(Fraction(slope.size))
    return max(slopes)


class Fitter:
    """Fits a formula of one variable, whose true value is within ``blur`` of the word's."""

    def __init__(self, formula: Formula, word: Word, blur: Number, precision: int) -> None:
        self.formula, self.word, self.blur, self.precision = formula, word, blur, precision
        self._counts = word.counts()
        self._models: dict[tuple[int, int], _Model | None] = {}

    def pieces(self, degree: int, tolerance: Number, most: float) -> list[Piece] | None:
        """Return the pieces in order, or None if more than ``most`` are needed or none will do."""

        def is_flat(model: _Model) -> bool:
            return model.span is not None and model.span.width <= 2 * tolerance

        def fit(start: int, stop: int) -> FittedPiece | None:
            if (model := self._model(start, stop)) is None:
                return None
            # A polynomial is not fitted over a piece of which half is never reached.
            middle = (start + stop) // 2
            is_full = middle == start or (
                self._inputs(start, middle) and self._inputs(middle, stop)
            )
            error = model.errors[degree] if tolerance and model.errors and is_full else math.inf
            return FittedPiece(start, stop, model, 0.0 if is_flat(model) else error)

        with series_precision(self.precision, _TERMS):
            ends = [0, 1 << len(self.word.bits)]
            parts, failed = fit_piecewise(fit, ends, float(tolerance), "maximum", 1, most)
            return None if failed else [self._piece(p, is_flat(p.model), degree) for p in parts]

    def _inputs(self, start: int, stop: int) -> Interval | None:
        word, (low, high, _) = self.word, self.formula.domains[0]
        counts = max(start, self._counts.start), min(stop, self._counts.stop) - 1
        values = Interval(*(word.origin + word.unit * count for count in counts))
        inputs = values.widened(self.blur).within(Interval(low, high))
        return inputs if values.width >= 0 and inputs.width >= 0 else None

    def _model(self, start: int, stop: int) -> _Model | None:
        """Model a range of the word's integers, if it holds any input."""
        if (start, stop) not in self._models:
            inputs = self._inputs(start, stop)
            self._models[start, stop] = inputs and self._modelled(inputs)
        return self._models[start, stop]

    def _modelled(self, inputs: Interval) -> _Model | None:
        formula, (low, _, step) = self.formula, self.formula.domains[0]
        span, terms, rest = taylor_model(formula, inputs)
        radius = Fraction(inputs.width) / 2
        if not radius and step and (inputs.low - low) % step:
            return None
        if not radius:
            # At a tie or a hidden pole, the formula means what NumPy makes of it.
            value = None if terms or not step else formula.at([inputs.low])
            span = from_arb(terms[0]) if terms else span if value is None else hull(value)
        if not terms or not radius or self.blur > 4 * radius:
            return _Model(inputs, span, [], [])
        coefficients = _converted(terms, to_chebyshev=True)
        sizes = [float(abs(c).upper()) for c in coefficients]
        # The word may lie just outside the inputs, where T_k' grows beyond its usual k².
        drift = float(self.blur / radius)
        slopes = [
            k * k * (1 + 2 * math.sqrt(2 * drift) + 2 * drift) ** k * s for k, s in enumerate(sizes)
        ]
        errors = [
            (rest + sum(sizes[degree + 1 :]) + drift * sum(slopes[: degree + 1])) * (1 + 1e-9)
            for degree in range(MOST_DEGREE + 1)
        ]
        return _Model(inputs, span, coefficients, errors)

    def _piece(self, part: FittedPiece, is_flat: bool, degree: int) -> Piece:
        from flint import arb_poly

        start, size, model = part.low, bits_for(part.high - part.low), part.model
        if is_flat and model.span:
            radius = Fraction(model.span.width) / 2
            return Piece(start, size, [model.span.low + radius, *[0] * degree], radius)
        half, radius = self.word.unit * Fraction(2**size, 2), Fraction(model.inputs.width) / 2
        offset = self.word.origin + self.word.unit * start + half - model.inputs.low - radius
        in_u = arb_poly(_converted(model.series[: degree + 1], to_chebyshev=False))
        in_t = in_u(arb_poly([to_arb(offset / radius), to_arb(half / radius)]))
        balls = [from_arb(in_t[k]) or hull(0) for k in range(degree + 1)]
        error = Fraction(model.errors[degree]) + sum(ball.width for ball in balls)
        return Piece(start, size, [ball.low for ball in balls], error)
