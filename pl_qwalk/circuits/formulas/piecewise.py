"""A function of one word: look up its piece's coefficients, then apply Horner's rule."""

import math
from fractions import Fraction

from pl_qwalk.circuits.formulas.facts import common_unit
from pl_qwalk.circuits.formulas.fitting import MOST_DEGREE, Fitter, Piece
from pl_qwalk.circuits.formulas.fixed_point import (
    BitSum,
    Word,
    power_below,
    product,
    quantize,
    round_origin,
)
from pl_qwalk.circuits.netlists.netlist import FALSE, Logic
from pl_qwalk.circuits.qrom.netlist import Decoder
from pl_qwalk.maths import Formula, Interval, Number, hull, magnitude

MOST_PIECES = 2048
# A piece takes one AND, and CNOTs that are worth about as much again.
_PIECE_COST = 2


def _cost(pieces: list[Piece], tolerance: Number) -> float:
    """Estimate the ANDs: a truncated product of two b-bit numbers takes about b²/2."""
    columns = list(zip(*(piece.coefficients for piece in pieces)))[1:]
    bits = [math.log2(1 + 8 * max(map(abs, column)) / tolerance) for column in columns]
    return _PIECE_COST * len(pieces) + sum(b * b / 2 + 4 * b for b in bits)


def fit(
    formula: Formula, word: Word, blur: Number, tolerance: Number, size: Number
) -> list[Piece] | None:
    """Return the pieces of the cheapest degree, for a function of at most the given ``size``."""
    digits = int(size / tolerance).bit_length() if tolerance else 0
    reach = int(Interval(*formula.domains[0][:2]).size / word.unit).bit_length()
    fitter = Fitter(formula, word, blur, 96 + digits + reach)
    best = fitter.pieces(MOST_DEGREE if tolerance else 0, tolerance, MOST_PIECES)
    if best is None or not tolerance:
        return best
    for degree in reversed(range(MOST_DEGREE)):
        cost = _cost(best, tolerance)
        pieces = fitter.pieces(degree, tolerance, min(MOST_PIECES, cost / _PIECE_COST))
        if pieces is None or _cost(pieces, tolerance) > cost:
            break
        best = pieces
    if _PIECE_COST * 2 ** len(word.bits) < _cost(best, tolerance):
        return fitter.pieces(0, tolerance, MOST_PIECES) or best
    return best


def _coefficient(decoder: Decoder, values: list[Number], tolerance: Number) -> BitSum:
    unit = common_unit(*values) or Fraction(1)
    unit = max(unit, power_below(2 * tolerance)) if tolerance else unit
    counts = [round(value / unit) for value in values]
    origin = round_origin(min(counts), max(counts))
    bits = decoder.read([count - origin for count in counts], (max(counts) - origin).bit_length())
    error = max(abs(value - count * unit) for value, count in zip(values, counts))
    return Word(bits, origin * unit, unit, hull(*values), error).sum()


def _position(logic: Logic, decoder: Decoder, word: Word, pieces: list[Piece]) -> Word:
    """Return t: the bits below the piece's prefix, shifted to the top. Flat pieces ignore it."""
    sizes = [piece.size for piece in pieces if any(piece.coefficients[1:])]
    widest = max(sizes)
    shifts = [widest - piece.size if any(piece.coefficients[1:]) else 0 for piece in pieces]
    bits = word.bits[:widest]
    switches = decoder.read(shifts, max(shifts).bit_length())
    for place, switch in reversed(list(enumerate(switches))):
        bits = logic.choose(switch, ((FALSE,) * (1 << place) + bits)[:widest], bits)
    return Word(bits, -1, Fraction(2, 1 << widest))


def evaluate_pieces(logic: Logic, word: Word, pieces: list[Piece], tolerance: Number) -> BitSum:
    """Return the fitted function, with arithmetic that adds about ``tolerance`` to its error."""
    degree = max(k for piece in pieces for k, c in enumerate(piece.coefficients) if c or not k)
    decoder = Decoder(logic, word.bits, [piece.start for piece in pieces])
    # Each degree rounds its coefficient, the partial sum and t. The caller rounds the result.
    share = Fraction(tolerance) / (3 * degree + 1)
    columns = [[piece.coefficients[k] for piece in pieces] for k in range(degree + 1)]
    *lower, total = (_coefficient(decoder, column, share) for column in columns)
    t = _position(logic, decoder, word, pieces).sum() if degree else total
    logic.end_stage()
    for k in reversed(range(degree)):
        factor = quantize(logic, total, share if k < degree - 1 else 0)
        total = lower[k].plus(product(logic, factor, quantize(logic, t, share / total.span.size)))
        reaches = (
            (p.coefficients[k], sum(map(magnitude, p.coefficients[k + 1 :]))) for p in pieces
        )
        total = total._replace(span=hull(*(c + s * r for c, r in reaches for s in (1, -1))))
    error = max(piece.error for piece in pieces)
    return total._replace(span=total.span.widened(error), error=total.error + error)
