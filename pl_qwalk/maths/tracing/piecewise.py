"""Piecewise polynomials for a formula of one variable, with errors proved in ball arithmetic.

On a piece the formula has a Taylor series about the middle, with a remainder that is enclosed over
the whole piece. Pieces are halved until they meet a tolerance.
"""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from itertools import pairwise
from typing import Any, Literal, NamedTuple

from pl_qwalk.maths.numerics.precision import flint_precision
from pl_qwalk.maths.numerics.progress import tick
from pl_qwalk.maths.tracing.balls import ARITHMETIC, analytic
from pl_qwalk.maths.tracing.graph import SMOOTH, Formula, Node
from pl_qwalk.maths.tracing.intervals import Interval, branches_taken, enclose, to_arb


@contextmanager
def series_precision(bits: int, terms: int) -> Iterator[None]:
    """Let flint keep this many terms of a series, and one more for the remainder."""
    from flint import ctx

    with flint_precision(bits):
        before, ctx.cap = ctx.cap, terms + 1
        try:
            yield
        finally:
            ctx.cap = before


def _series_of(node: Node, args: list[Any], spans: list[Any]) -> Any:
    """Return a node's series, or None if it may have a kink or a jump on the piece."""
    x, y = args[0], args[-1]
    if node.op == "where":
        taken = branches_taken(spans[0]) if spans[0] else []
        return args[taken[0]] if len(taken) == 1 else None
    if node.op in ("minimum", "maximum"):
        if x is y:
            return x
        for smaller in (0, 1) if None not in spans else ():
            if spans[smaller].high <= spans[1 - smaller].low:
                return args[smaller ^ (node.op == "maximum")]
    if any(arg is None for arg in args):
        return None
    if node.op in ARITHMETIC:
        return ARITHMETIC[node.op](x, y)
    if node.op == "abs":
        return x if spans[0].low >= 0 else -x if spans[0].high <= 0 else None
    if node.op == "%" and len(whole := {a // b for a in spans[0] for b in spans[1]}) == 1:
        return x - whole.pop() * y
    return analytic(node, x) if node.op == "power" or node.op in SMOOTH else None


def series(formula: Formula, spans: list[Interval | None], centre: Any, radius: Any) -> Any:
    """Return the coefficients of u^k in f(centre + radius·u), or None. ``spans`` pick branches."""
    from flint import arb_series, ctx

    values: dict[int, Any] = {}
    for index, span in enumerate(spans):
        if span is None:
            continue
        node = formula.nodes[index]
        try:
            if node.op == "var":
                value = arb_series([centre, radius])
            elif span.low == span.high:
                value = arb_series([to_arb(span.low)])
            else:
                args = [values.get(arg) for arg in node.args]
                value = _series_of(node, args, [spans[arg] for arg in node.args])
        except ValueError, ZeroDivisionError:
            continue
        # A shorter series means that flint cancelled a zero in a quotient.
        if value is not None and value.prec >= ctx.cap and value[0].is_finite():
            values[index] = value
    if (result := values.get(formula.outputs[0])) is None:
        return None
    coefficients = [result[k] for k in range(ctx.cap)]
    return coefficients if all(c.is_finite() for c in coefficients) else None


class TaylorModel(NamedTuple):
    """The values on a piece lie in ``span``, unless that is None.

    If the formula is smooth there, it is within ``remainder`` of the polynomial whose
    ``coefficients`` are balls, in a variable that runs from -1 to 1. Otherwise there are none.
    """

    span: Interval | None
    coefficients: list[Any]
    remainder: float


def taylor_model(formula: Formula, inputs: Interval) -> TaylorModel:
    """Use this inside :func:`series_precision`."""
    from flint import arb

    spans, radius = enclose(formula, [inputs]), Fraction(inputs.width) / 2
    middle, reach = to_arb(inputs.low + radius), to_arb(radius)
    whole = series(formula, spans, middle + arb(0, 1) * reach, reach)
    if terms := whole and series(formula, spans, middle, reach):
        return TaylorModel(spans[formula.outputs[0]], terms[:-1], float(abs(whole[-1]).upper()))
    return TaylorModel(spans[formula.outputs[0]], [], 0.0)


def refined[Part](
    parts: Iterable[Part],
    halves: Callable[[Part], list[Part] | None],
    urgency: Callable[[Part], tuple[float, ...]],
    most: float,
) -> list[Part]:
    """Split the most urgent part again and again, and return all parts with that one first.

    This ends when ``halves`` declines with None, or when there are more than ``most`` parts.
    """
    heap: list[tuple[list[float], int, Part]] = []
    pending: Iterable[Part] | None = parts
    order = 0
    while pending is not None:
        tick()
        for part in pending:
            order += 1
            heapq.heappush(heap, ([-key for key in urgency(part)], order, part))
        if (pending := halves(heap[0][-1]) if 0 < len(heap) <= most else None) is not None:
            heapq.heappop(heap)
    return [entry[-1] for entry in heap]


class FittedPiece(NamedTuple):
    """A function between two ends, as some ``model`` that is off by ``error``."""

    low: Any
    high: Any
    model: Any
    error: float


def fit_piecewise(
    fit: Callable[[Any, Any], FittedPiece | None],
    cuts: Sequence[float],
    tolerance: float,
    norm: Literal["maximum", "integral"],
    finest: float,
    most: float,
) -> tuple[list[FittedPiece], FittedPiece | None]:
    """Halve the pieces between the cuts until their largest error, or the sum, meets ``tolerance``.

    ``fit`` gives None where the function is never used. Integer cuts stay integers. The pieces come
    in order. If ``most`` pieces, or pieces as short as ``finest``, did not do, the worst comes too.
    """
    total = 0.0

    def capped(piece: FittedPiece) -> float:
        # This keeps the round-off of huge errors out of the running total.
        return min(piece.error, 2 * tolerance)

    def fitted(ends: Sequence[float]) -> list[FittedPiece]:
        nonlocal total
        pieces = [piece for pair in pairwise(ends) if (piece := fit(*pair))]
        total = sum(map(capped, pieces), total)
        return pieces

    def is_met(worst: FittedPiece) -> bool:
        return (total if norm == "integral" else worst.error) <= tolerance

    def halves(worst: FittedPiece) -> list[FittedPiece] | None:
        nonlocal total
        low, high = worst[:2]
        if is_met(worst) or high - low <= finest:
            return None
        total -= capped(worst)
        return fitted([low, (low + high) // 2 if isinstance(low, int) else (low + high) / 2, high])

    def urgency(piece: FittedPiece) -> tuple[float, ...]:
        # Ties go to the shortest, so that a point that cannot be bounded is found at once.
        excess = piece.error if norm == "integral" else piece.error > tolerance
        return excess, piece.low - piece.high, piece.error

    pieces = refined(fitted(cuts), halves, urgency, most)
    failed = pieces and (len(pieces) > math.ceil(most) or not is_met(pieces[0]))
    return sorted(pieces, key=lambda piece: piece.low), pieces[0] if failed else None
