"""Fixed-point arithmetic on the bits of a netlist, with a rigorous error.

A ``BitSum`` is a rational combination of bits, so adding and scaling cost nothing. Gates arise when
it is rounded to a binary ``Word``, at about one AND for each signed digit of its coefficients.
Both carry a ``span`` that holds the true value, and a bound on their distance from it.
"""

import math
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from pl_qwalk.circuits.formulas.facts import common_unit
from pl_qwalk.circuits.netlists.netlist import FALSE, TRUE, Bit, Bits, Logic, bits_of
from pl_qwalk.maths import Interval, Number, hull, magnitude, signed_digits


class BitSum(NamedTuple):
    terms: dict[Bit, Number]
    constant: Number
    span: Interval
    error: Number = 0

    def times(self, factor: Number) -> BitSum:
        return combination([(factor, self)])

    def plus(self, other: BitSum | Number, factor: Number = 1) -> BitSum:
        return combination(
            [(1, self), (factor, other if isinstance(other, BitSum) else number(other))]
        )


def weighted(terms: Iterable[tuple[Bit, Number]], constant: Number = 0) -> BitSum:
    """Return an exact sum. Its bits hold no constant, so that equal ones merge."""
    merged: dict[Bit, Number] = {}
    for bit, weight in terms:
        if 0 in bit:
            bit, weight, constant = bit - TRUE, -weight, constant + weight
        if bit:
            merged[bit] = merged[bit] + weight if bit in merged else weight
    merged = {bit: weight for bit, weight in merged.items() if weight}
    low = constant + sum(weight for weight in merged.values() if weight < 0)
    return BitSum(merged, constant, Interval(low, low + sum(map(magnitude, merged.values()))))


def number(value: Number) -> BitSum:
    return BitSum({}, value, hull(value))


def combination(parts: list[tuple[Number, BitSum]]) -> BitSum:
    terms = ((bit, k * weight) for k, part in parts for bit, weight in part.terms.items())
    total = weighted(terms, sum(k * part.constant for k, part in parts))
    spans = [part.span.times(hull(k)) for k, part in parts]
    error = sum(magnitude(k) * part.error for k, part in parts)
    span = Interval(*map(sum, zip(*spans))).within(total.span.widened(error))
    return total._replace(span=span, error=error)


class Word(NamedTuple):
    """``origin`` plus ``unit`` times an unsigned integer."""

    bits: Bits
    origin: Number = 0
    unit: Number = 1
    span: Interval | None = None
    error: Number = 0

    def sum(self) -> BitSum:
        total = weighted(((b, self.unit * 2**i) for i, b in enumerate(self.bits)), self.origin)
        return total._replace(span=self.span or total.span, error=self.error)

    @property
    def centre(self) -> Number:
        return self.origin + self.unit * Fraction(2 ** len(self.bits) - 1, 2)

    def counts(self) -> range:
        """The integers that the bits can hold on a valid input."""
        low, high = self.sum().span.widened(self.error)
        first = max(0, -((self.origin - low) // self.unit))
        return range(first, min(2 ** len(self.bits) - 1, (high - self.origin) // self.unit) + 1)


def power_below(value: Number) -> Fraction:
    """Return the largest power of two that does not exceed a positive number."""
    power = Fraction(2) ** (value.numerator.bit_length() - value.denominator.bit_length())
    return power if power <= value else power / 2


def add_up(logic: Logic, terms: dict[Bit, int], constant: int, width: int) -> Bits:
    """Return a whole combination of bits modulo 2^width."""
    columns: list[list[Bit]] = [[] for _ in range(width)]
    for bit, weight in terms.items():
        size = abs(weight) % (1 << width)
        digits = signed_digits(size, width) if size.bit_count() > 2 else []
        if not 0 < len(digits) < size.bit_count():
            digits = [(1, place) for place in range(size.bit_length()) if size >> place & 1]
        for sign, place in digits:
            is_negative = sign * weight < 0
            columns[place].append(bit ^ TRUE if is_negative else bit)
            constant -= is_negative << place
    bits = logic.add_columns([[one, *rest] for one, rest in zip(bits_of(constant, width), columns)])
    logic.end_stage()
    return bits


def whole_bits(logic: Logic, total: BitSum, width: int) -> Bits:
    """Return the floor of a sum as it is computed, in two's complement and modulo 2^width."""
    denominator = math.lcm(*(weight.denominator for weight in total.terms.values()))
    if denominator.bit_count() > 1:
        # The value may be whole although its coefficients are not; rounding them finds it.
        places = len(total.terms).bit_length() + denominator.bit_length() + 2
        slack = Fraction(1, 2 * denominator)
        constant = total.constant * denominator // 1 / Fraction(denominator) + slack
    else:
        places, constant = denominator.bit_length() - 1, Fraction(total.constant)
    terms = {bit: round(weight * 2**places) for bit, weight in total.terms.items()}
    return add_up(logic, terms, math.floor(constant * 2**places), width + places)[places:]


def _odd_part(value: Number) -> Fraction:
    top, bottom = abs(value.numerator), value.denominator
    return Fraction(top // (top & -top), bottom // (bottom & -bottom))


def _rounded(
    total: BitSum, tolerance: Number, base: Number
) -> tuple[dict[Bit, int], Number, Number, Number]:
    """Return whole coefficients, their unit base·2^k, the new constant and the added error."""
    exact = common_unit(*total.terms.values())
    counts = {bit: int(weight / exact) for bit, weight in total.terms.items()}
    if tolerance:
        unit = base * power_below(2 * tolerance / Fraction(base))
        while unit > exact:
            p, q = (unit / exact).as_integer_ratio()
            rounded = {bit: (2 * n * q + p - (n > 0)) // (2 * p) for bit, n in counts.items()}
            changes = [counts[bit] * q - n * p for bit, n in rounded.items()]
            half = exact / (2 * q)
            if (error := half * sum(map(abs, changes))) <= tolerance:
                return rounded, unit, total.constant + half * sum(changes), error
            unit /= 2
    return counts, exact, total.constant, 0


def nearest_bits(logic: Logic, total: BitSum, tolerance: Number, width: int) -> Bits:
    """Return the integer nearest to a sum that is first moved by at most ``tolerance``."""
    if total.terms:
        terms, fine, constant, _ = _rounded(total, tolerance, 1)
        total = weighted(((bit, count * fine) for bit, count in terms.items()), constant)
    return whole_bits(logic, total.plus(Fraction(1, 2)), width)


def round_origin(least: int, greatest: int) -> int:
    """Return an origin below a range that leaves a word's centre few digits, for cheap products."""
    step = 1 << max(0, (greatest - least).bit_length() - 2)
    return least // step * step


def quantize(logic: Logic, total: BitSum, tolerance: Number, origin: str = "round") -> Word:
    """Round a sum to a word, and add at most ``tolerance`` to its error.

    The ``origin`` is "round" for a factor, "least" for the least value, or "any" for the cheapest.
    """
    if not total.terms:
        return Word((), total.constant, 1, total.span, total.error)
    # In multiples of the commonest odd factor, most coefficients have one digit.
    base = Counter(map(_odd_part, total.terms.values())).most_common(1)[0][0]
    terms, fine, constant, error = _rounded(total, Fraction(2, 3) * tolerance, base)
    bottom = sum(weight for weight in terms.values() if weight < 0)
    start = constant + bottom * fine
    dropped = max(1, int(2 * (tolerance - error) / fine) + 1).bit_length() - 1
    low, high = total.span.widened(total.error + error)
    least = max(0, -((start - low) // fine)) >> dropped
    greatest = min(sum(map(abs, terms.values())), (high - start) // fine) >> dropped
    unit, centring = fine * 2**dropped, fine * Fraction(2**dropped - 1, 2)
    shift, whole = -least, (start + centring) // unit
    if origin == "round" and least < greatest:
        shift = whole - round_origin(whole + least, whole + greatest)
    elif origin == "any" and greatest.bit_length() == (greatest - least).bit_length():
        shift = 0
    width = dropped + (greatest + shift).bit_length()
    bits = add_up(logic, terms, (shift << dropped) - bottom, width)[dropped:]
    error += total.error + centring
    return Word(bits, start + centring - shift * unit, unit, total.span, error)


def product(logic: Logic, a: Word, b: Word) -> BitSum:
    """Multiply exactly. Rounding the result later drops the low partial products."""
    left, right = a.sum(), b.sum()
    pairs = [(x, y, 2 ** (i + j)) for i, x in enumerate(a.bits) for j, y in enumerate(b.bits)]
    scale = Fraction(a.unit * b.unit)
    if any(len(word.bits) <= 2 and word.centre for word in (a, b)):
        p, q = a.origin, b.origin
        cross = weighted((logic.both(x, y), weight) for x, y, weight in pairs)
    else:
        # About the centres, a product of two bits is 1/4 - (x ⊕ y)/2, which takes no AND.
        p, q, scale = a.centre, b.centre, scale / 4
        cross = weighted(
            ((x ^ y, -2 * weight) for x, y, weight in pairs), sum(w for *_, w in pairs)
        )
    total = combination([(scale, cross), (q, left), (p, right), (-p, number(q))])
    span = left.span.times(right.span)
    span = span._replace(low=max(0, span.low)) if a == b else span
    error = a.error * right.span.size + b.error * (left.span.size + a.error)
    return total._replace(span=span, error=error)


def is_negative(logic: Logic, total: BitSum) -> Bit:
    """Return whether a sum, as it is computed, is below zero."""
    span = total.span.widened(total.error)
    if not total.terms or not span.low < 0 <= span.high:
        return TRUE if (span.high if total.terms else total.constant) < 0 else FALSE
    unit = common_unit(*total.terms.values())
    return whole_bits(logic, total.times(1 / unit), int(span.size / unit + 1).bit_length() + 1)[-1]


def is_zero(logic: Logic, total: BitSum) -> Bit:
    """Return whether an exact sum is zero."""
    # Without its constant, the sum shares its gates with tests against other constants.
    word = quantize(
        logic, total._replace(span=weighted(total.terms.items(), total.constant).span), 0, "any"
    )
    count = -word.origin / Fraction(word.unit)
    if count.denominator > 1 or not 0 <= count < 2 ** len(word.bits):
        return FALSE
    return logic.equal(word.bits, bits_of(int(count), len(word.bits)))


def divide(logic: Logic, dividend: BitSum, divisor: BitSum) -> tuple[BitSum, BitSum]:
    """Return Python's divmod of two exact whole numbers, of which the divisor is positive."""
    least, greatest = math.ceil(divisor.span.low), math.floor(divisor.span.high)
    low, high = math.ceil(dividend.span.low), math.floor(dividend.span.high)
    size, first = (greatest - 1).bit_length(), min(low // least, low // greatest)
    places = (max(high // least, high // greatest) - first).bit_length()
    rest = whole_bits(logic, dividend.plus(divisor, -first), size + places)
    if least == greatest == 1 << size:
        return Word(rest[size:], first).sum(), Word(rest[:size]).sum()
    by, quotient = whole_bits(logic, divisor, size + 1), list[Bit]()
    for place in reversed(range(places)):
        difference, borrows = logic.subtract(rest[place:], by)
        rest = rest[:place] + logic.choose(borrows, rest[place:-1], difference[:-1])
        quotient.insert(0, borrows ^ TRUE)
    logic.end_stage()
    return Word(tuple(quotient), first).sum(), Word(rest, span=Interval(0, greatest - 1)).sum()
