"""Interval arithmetic on formulas, in exact rationals.

The interval of a float is rounded outwards to double precision after every operation, so it holds
NumPy's value as well as the real one. None stands for a value that may be undefined.
"""

import heapq
import itertools
import math
from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from pl_qwalk.maths.numerics.precision import flint_precision
from pl_qwalk.maths.tracing.balls import analytic
from pl_qwalk.maths.tracing.graph import (
    BITWISE,
    SMOOTH,
    Domain,
    Formula,
    Node,
    Number,
    magnitude,
    numpy_value,
    walk,
)

_LARGEST = 2**1000
# NumPy's transcendental functions are within four units in the last place.
_LIBRARY_ERROR = Fraction(1, 2**50)
# Branch and bound stops at this share of the spread, or after this many operations.
_TIGHTNESS, _MOST_OPERATIONS = Fraction(1, 1024), 12_000
# Where in its period a wave turns, and its value there.
_SINE_PEAKS = ((0.25, 1), (0.75, -1))
_PEAKS = {"sin": _SINE_PEAKS, "sin_of_turns": _SINE_PEAKS, "cos": ((0.0, 1), (0.5, -1))}
# Between the corners of their arguments' intervals these are monotonic, once split at 0.
_PASS_OVERFLOW = "+ * / < abs minimum maximum power exp expm1 raise sinh cosh tanh arctan"


class Interval(NamedTuple):
    low: Number
    high: Number

    @property
    def size(self) -> Number:
        """The largest magnitude."""
        return max(-self.low, self.high)

    @property
    def width(self) -> Number:
        return self.high - self.low

    def holds(self, value: Number) -> bool:
        return self.low <= value <= self.high

    def widened(self, margin: Number) -> Interval:
        return Interval(self.low - margin, self.high + margin)

    def within(self, other: Interval) -> Interval:
        return Interval(max(self.low, other.low), min(self.high, other.high))

    def times(self, other: Interval) -> Interval:
        return hull(*(x * y for x in self for y in other))

    def magnitudes(self) -> Interval:
        return Interval(max(0, self.low, -self.high), self.size)


def hull(*values: Number) -> Interval:
    return Interval(min(values), max(values))


def to_arb(value: Number) -> Any:
    from flint import arb

    return arb(value.numerator) / value.denominator


def from_arb(ball: Any) -> Interval | None:
    if not abs(ball) < _LARGEST:
        return None
    if abs(ball) * _LARGEST < 1 and not ball.is_zero():
        tiny = Fraction(1, _LARGEST)
        return Interval(0 if ball >= 0 else -tiny, 0 if ball <= 0 else tiny)
    ends = (end.man_exp() for end in (ball.lower(), ball.upper()))
    return Interval(*(int(digits) * Fraction(2) ** int(exponent) for digits, exponent in ends))


def _in_doubles(span: Interval | None) -> Interval | None:
    if span is None or span.size > _LARGEST:
        return None
    low, high = map(float, span)
    low = low if low <= span.low else math.nextafter(low, -math.inf)
    return Interval(
        Fraction(low), Fraction(high if high >= span.high else math.nextafter(high, math.inf))
    )


def _smooth(node: Node, x: Interval) -> Interval | None:
    """Enclose a function by its values at the ends, and at any turning point between them."""
    from flint import arb

    op, values = node.op, list[Number]()
    with flint_precision(64 + int(x.size).bit_length()):
        ends = [to_arb(end) for end in (x.magnitudes() if op == "cosh" else x)]

        def passes(turn: float, period: Any) -> bool:
            low, high = (end / period - turn for end in ends)
            return not high.upper().floor() < low.lower()

        if op == "tan" and passes(0.5, arb.pi()):
            return None
        for turn, value in _PEAKS.get(op, ()):
            values += [value] * passes(turn, 1 if op == "sin_of_turns" else 2 * arb.pi())
        if op == "sinc":
            ends = [ends[0].union(ends[1])]
        for end in ends:
            if (span := from_arb(analytic(node, end))) is None:
                return None
            values += span.widened(_LIBRARY_ERROR) if op == "sinc" else span
    low, high = hull(*values)
    span = Interval(low - magnitude(low) * _LIBRARY_ERROR, high + magnitude(high) * _LIBRARY_ERROR)
    return span.within(Interval(-1, 1)) if op in (*_PEAKS, "tanh", "erf", "expit") else span


def _power(node: Node, x: Interval) -> Interval | None:
    exponent = node.value
    if (exponent < 0 and x.holds(0)) or (exponent % 1 and x.low < 0):
        return None
    if exponent % 1 or abs(exponent) > 64:
        return _smooth(node, x if exponent % 2 else x.magnitudes())
    ends = x if exponent % 2 else x.magnitudes()
    span = hull(*((end if exponent > 0 else Fraction(end)) ** int(exponent) for end in ends))
    if node.kind == "i" or exponent == 2:
        return span
    return span.times(Interval(1 - _LIBRARY_ERROR, 1 + _LIBRARY_ERROR))


def _remainder(x: Interval, y: Interval, is_integer: bool) -> Interval:
    if not y.width and (quotient := x.low // y.low) == x.high // y.low:
        return Interval(x.low - quotient * y.low, x.high - quotient * y.low)
    return Interval(0, y.high - is_integer) if y.low > 0 else Interval(y.low + is_integer, 0)


def _bitwise(op: str, x: Interval, y: Interval) -> Interval:
    if not x.width and not y.width:
        return hull(BITWISE[op](int(x.low), int(y.low)))
    if op == "&" and (limits := [span.high for span in (x, y) if span.low >= 0]):
        return Interval(0, min(limits))
    top = 1 << max((int(end) if end >= 0 else ~int(end)).bit_length() for end in (*x, *y))
    if min(x.low, y.low) < 0:
        return Interval(-top, top - 1)
    return Interval(max(x.low, y.low) if op == "|" else 0, top - 1)


def _apply(node: Node, x: Interval, y: Interval) -> Interval | None:
    op = node.op
    if op in ("/", "//", "%") and y.holds(0):
        return None
    match op:
        case "+":
            return Interval(x.low + y.low, x.high + y.high)
        case "*":
            return x.magnitudes().times(x.magnitudes()) if len(set(node.args)) == 1 else x.times(y)
        case "/":
            return hull(*(Fraction(a) / b for a in x for b in y))
        case "//":
            return hull(*(a // b for a in x for b in y))
        case "%":
            return _remainder(x, y, node.kind == "i")
        case "<":
            return Interval(int(x.high < y.low), int(x.low < y.high))
        case "==":
            return Interval(int(x == y and not x.width), int(x.within(y).width >= 0))
        case "abs":
            return x.magnitudes()
        case "minimum" | "maximum":
            return Interval(*map(min if op == "minimum" else max, x, y))
        case "bitwise_count":
            size = int(x.size)
            return Interval(0, size.bit_length()) if x.width else hull(size.bit_count())
        case "take":
            if x.low < 0 or x.high >= len(node.value):
                return None
            entries = node.value[int(x.low) : int(x.high) + 1]
            return Interval(Fraction(min(entries)), Fraction(max(entries)))
        case "search":
            return Interval(*(bisect_right(node.value, end) for end in x))
        case "power":
            return _power(node, x)
    return _smooth(node, x) if op in SMOOTH else _bitwise(op, x, y)


def enclosure(node: Node, args: Sequence[Interval | None]) -> Interval | None:
    """Return an interval for a node that is no variable, given intervals for its arguments."""
    if node.op == "const":
        return hull(Fraction(node.value) if isinstance(node.value, float) else node.value)
    if node.op == "where" and args[0] is not None:
        taken = [args[i] for i in branches_taken(args[0])]
        return None if None in taken else hull(*(end for span in taken if span for end in span))
    # NumPy rounds a large integer when it meets a float.
    known = [
        _in_doubles(arg) if arg and node.kind == "f" and arg.size > 2**53 else arg for arg in args
    ]
    if None in known or known[0] is None or known[-1] is None:
        return None
    span = _apply(node, known[0], known[-1])
    return _in_doubles(span) if node.kind == "f" else span


def branches_taken(condition: Interval | None) -> list[int]:
    """Return the positions of the arguments that a "where" may choose: none if it is undefined."""
    return [1] * (condition.size > 0) + [2] * condition.holds(0) if condition else []


def _overflowing(node: Node, args: Sequence[Any]) -> Interval | None:
    """Enclose a value that may be too large for a double, or that is computed from one."""
    if node.op not in _PASS_OVERFLOW.split() or None in args:
        return None
    if any(_is_finite(x) and x.size > _LARGEST for x in args):
        return None
    if (node.op == "/" or (node.op == "power" and node.value < 0)) and args[-1].holds(0):
        return None
    corners = itertools.product(*([*map(float, x), *[0.0] * x.holds(0)] for x in args))
    values = numpy_value(node, list(np.array([*corners]).T)).astype(float)
    if np.isnan(values).any():
        return None
    if node.kind == "b":
        return Interval(int(values.min()), int(values.max()))
    low, high = min(float(values.min()), 2.0**999), max(float(values.max()), -(2.0**999))
    low, high = low - abs(low) / 2**48 - 2.0**-999, high + abs(high) / 2**48 + 2.0**-999
    low, high = max(low, 0) if values.min() > 0 else low, min(high, 0) if values.max() < 0 else high
    sides: Any = (Fraction(e) if abs(e) <= _LARGEST else e * math.inf for e in (low, high))
    return Interval(*sides)


def _is_finite(span: Interval | None) -> bool:
    return span is not None and not isinstance(span.low, float) and not isinstance(span.high, float)


def enclose(formula: Formula, box: Sequence[Interval]) -> list[Interval | None]:
    """Return an interval for each node in use, with each variable in its interval of the ``box``.

    A node that overflows has none, but one like 1/cosh(x) that is computed from it may.
    """

    def compute(node: Node, args: list[Any]) -> Interval | None:
        if node.op == "var":
            return box[node.value]
        span = enclosure(node, [arg if _is_finite(arg) else None for arg in args])
        return _overflowing(node, args) if span is None and node.kind != "i" else span

    spans: list[Interval | None] = [None] * len(formula.nodes)
    for index, span in walk(formula.nodes, formula.outputs, compute, branches_taken, {}).items():
        spans[index] = span if _is_finite(span) else None
    return spans


def box_bound(formula: Formula, box: Sequence[Domain]) -> Interval | None:
    span = enclose(formula, [Interval(*domain[:2]) for domain in box])[formula.outputs[0]]
    if all(domain.step and domain.low == domain.high for domain in box):
        # NumPy settles ties, and may turn a pole into a finite number, as in minimum(1/0, 5).
        value = formula.at([domain.low for domain in box])
        if value is None or span is None or span.width > span.size / 2**30:
            return None if value is None else hull(value)
    return span


def box_halves(box: tuple[Domain, ...], whole: Sequence[Domain]) -> list[tuple[Domain, ...]]:
    shares = [Fraction(a.high - a.low) / (b.high - b.low or 1) for a, b in zip(box, whole)]
    if not max(shares):
        return []
    low, high, step = box[axis := shares.index(max(shares))]
    middle = low + (high - low) // (2 * step) * step if step else Fraction(low + high) / 2
    sides = Domain(low, middle, step), Domain(middle + step, high, step)
    return [(*box[:axis], side, *box[axis + 1 :]) for side in sides]


def extremes(formula: Formula) -> Interval | None:
    """Bound the first output on the whole domain by branch and bound, with limited effort.

    Returns None if it may have a pole, or be undefined, somewhere.
    """
    bounds = {formula.domains: box_bound(formula, formula.domains)}
    # The least value is at most `reached[1]`, and the greatest at least -`reached[-1]`.
    reached: dict[int, Any] = {1: math.inf, -1: math.inf}
    ends: list[Any] = []
    for sign in (1, -1):
        heap: list[tuple[Any, int, tuple[Domain, ...]]] = []
        boxes, order = [formula.domains], 0
        while boxes:
            for box in boxes:
                if box not in bounds:
                    bounds[box] = box_bound(formula, box)
                order += 1
                if span := bounds[box]:
                    reached = {1: min(reached[1], span.high), -1: min(reached[-1], -span.low)}
                least = min(sign * end for end in span) if span else -math.inf
                heapq.heappush(heap, (least, -order, box))
            least, _, box = heapq.heappop(heap)
            spread = max(0, -reached[-1] - reached[1])
            is_tight = bounds[box] and reached[sign] - least <= _TIGHTNESS * spread
            is_spent = order > max(250, _MOST_OPERATIONS // len(formula.nodes))
            boxes = [] if is_tight or is_spent else box_halves(box, formula.domains)
        if not bounds[box]:
            return None
        ends.append(sign * least)
    return Interval(*ends)
