"""Lowering products, choices, bit operations and jumps."""

from fractions import Fraction

from pl_qwalk.circuits.formulas.curves import fitted, quotient, too_wild, wrapped_sine
from pl_qwalk.circuits.formulas.facts import Grid, common_unit, is_polynomial
from pl_qwalk.circuits.formulas.fixed_point import (
    BitSum,
    Word,
    divide,
    is_negative,
    is_zero,
    power_below,
    product,
    quantize,
    weighted,
    whole_bits,
)
from pl_qwalk.circuits.formulas.operands import Operands
from pl_qwalk.circuits.netlists.netlist import TRUE, Bit
from pl_qwalk.circuits.qrom.choice import cheapest_qrom
from pl_qwalk.circuits.qrom.unary_iteration import listed_qrom
from pl_qwalk.maths import BITWISE, Formula, Node, UndecidedError, hull


def nonlinear(operands: Operands, index: int, tolerance: Fraction) -> BitSum:
    node, facts, logic = operands.nodes[index], operands.facts, operands.logic
    x, y = node.args[0], node.args[-1]
    if node.op == "*" and x != y:
        shares = [tolerance / (2 * facts.span(other).size or 1) for other in (y, x)]
        return product(logic, *map(operands.word, (x, y), shares))
    if node.op == "*" or is_polynomial(node):
        return _power(operands, x, int(node.value or 2), tolerance)
    if node.op == "/":
        return quotient(operands, x, y, tolerance)
    if node.op in ("abs", "minimum", "maximum", "where"):
        return _choice(operands, node, tolerance)
    if node.op in BITWISE:
        return _bitwise(operands, node)
    if node.op == "bitwise_count":
        size = _absolute(operands, operands.word(x, 0))
        return weighted(
            (bit, 1) for bit in whole_bits(logic, size, int(size.span.size).bit_length())
        )
    if node.op == "take":
        return _take(operands, node, tolerance)
    if facts.wraps(node):
        return wrapped_sine(operands, node, tolerance)
    facts.span(x)
    raise too_wild(node.op, tolerance)


def _power(operands: Operands, base: int, exponent: int, tolerance: Fraction) -> BitSum:
    size = operands.facts.span(base).size or 1
    relative = tolerance / size**exponent / (2 * exponent - 2 if exponent > 2 else 2)
    word = operands.word(base, relative * size)
    total, reached = word.sum(), 1
    for digit in f"{exponent:b}"[1:]:
        factor = quantize(operands.logic, total, relative * size**reached) if reached > 1 else word
        total, reached = product(operands.logic, factor, factor), 2 * reached
        if digit == "1":
            factor = quantize(operands.logic, total, relative * size**reached)
            total, reached = product(operands.logic, factor, word), reached + 1
    return total


def _absolute(operands: Operands, word: Word) -> BitSum:
    sign = Word((is_negative(operands.logic, word.sum()) ^ TRUE,), -1, 2)
    return product(operands.logic, sign, word)._replace(span=word.sum().span.magnitudes())


def _choice(operands: Operands, node: Node, tolerance: Fraction) -> BitSum:
    logic, x, y = operands.logic, node.args[node.op == "where"], node.args[-1]
    if node.op == "abs":
        return _absolute(operands, operands.word(x, tolerance))
    if node.op == "where":
        switch = _truth(operands, node.args[0])
        if not switch - TRUE:
            return operands.value(x if switch else y, tolerance)
    base = operands.settled(operands.value(y, tolerance / 4), tolerance / 4)
    other = operands.value(x, tolerance / 2)
    gap = quantize(logic, other.plus(base, -1), tolerance / 2, "any")
    if node.op != "where":
        switch = is_negative(logic, gap.sum()) ^ (TRUE if node.op == "maximum" else Bit())
    total = base.plus(product(logic, Word((switch,)), gap))
    # The error of the base cancels wherever the gap is added to it.
    error = max(base.error, gap.error - base.error)
    return total._replace(span=hull(*base.span, *other.span), error=error)


def _truth(operands: Operands, index: int) -> Bit:
    grid = operands.facts.grids[index]
    if operands.nodes[index].kind == "b":
        return whole_bits(operands.logic, operands.value(index, 0), 1)[0]
    if not grid or not grid.avoids(0):
        raise _tie("np.where on a float")
    return is_zero(operands.logic, operands.value(index, 0)) ^ TRUE


def _bitwise(operands: Operands, node: Node) -> BitSum:
    span = hull(*(end for arg in node.args for end in operands.facts.span(arg)))
    width = int(span.size).bit_length() + (span.low < 0)
    x, y = (whole_bits(operands.logic, operands.value(arg, 0), width) for arg in node.args)
    if node.op == "^":
        bits = [operands.logic.held(a ^ b) for a, b in zip(x, y)]
    else:
        bits = [operands.logic.both(a, b, a ^ b if node.op == "|" else Bit()) for a, b in zip(x, y)]
    sign = -1 if span.low < 0 else 1
    return weighted((b, 2**i * (sign if i == width - 1 else 1)) for i, b in enumerate(bits))


def _take(operands: Operands, node: Node, tolerance: Fraction) -> BitSum:
    word = operands.word(node.args[0], 0, "least")
    places = (word.origin + word.unit * count for count in range(word.counts().stop))
    values = [Fraction(node.value[int(place)]) for place in places]
    least = min(values)
    unit = common_unit(*(value - least for value in values)) or Fraction(1)
    unit = max(unit, power_below(2 * tolerance)) if tolerance else unit
    counts = [round((value - least) / unit) for value in values]
    error = max(abs(least + count * unit - value) for count, value in zip(counts, values))
    qrom = cheapest_qrom(listed_qrom(counts, max(counts).bit_length()), "netlist")
    return Word(qrom.read(operands.logic, word.bits), least, unit, hull(*values), error).sum()


def jump(operands: Operands, index: int, tolerance: Fraction) -> BitSum:
    """A jump is decided exactly, and only where NumPy's rounding cannot decide otherwise."""
    node, facts = operands.nodes[index], operands.facts
    x, y = node.args
    inner = operands.nodes[x]
    if (
        node.op == "//"
        and operands.nodes[y].value == 1
        and facts.is_constant(y)
        and inner.op == "/"
    ):
        # One rounded division of small exact numbers never crosses an integer.
        grids = [grid for arg in inner.args if (grid := facts.grids[arg]) and not grid.noise]
        unit = common_unit(*(grid.divisor for grid in grids))
        if len(grids) == 2 and facts.span(inner.args[0]).size < 2**52 * unit:
            x, y = inner.args
    a, b = facts.grids[x], facts.grids[y]
    if a and b and node.op in ("<", "=="):
        if Grid(a.offset - b.offset, common_unit(a.unit, b.unit), a.noise + b.noise).avoids(0):
            test = is_negative if node.op == "<" else is_zero
            return weighted(
                [(test(operands.logic, operands.value(x, 0).plus(operands.value(y, 0), -1)), 1)]
            )
    elif a and b and not b.noise and a.avoids(b.divisor) and not facts.span(y).holds(0):
        unit = common_unit(a.divisor, b.divisor) * (1 if facts.span(y).low > 0 else -1)
        pair = (operands.value(arg, 0).times(1 / unit) for arg in (x, y))
        whole, remainder = divide(operands.logic, *pair)
        return whole if node.op == "//" else remainder.times(unit)
    return _steps(operands, index, tolerance)


def _steps(operands: Operands, index: int, tolerance: Fraction) -> BitSum:
    """Find where a jump's operands cross, if they are functions of one exact value."""
    node, facts = operands.nodes[index], operands.facts
    nodes = (*operands.nodes[:index], node._replace(op="//") if node.op == "%" else node)
    for source in reversed(facts.shared_sources(node)):
        if (grid := facts.grids[source]) and not grid.noise:
            part = Formula(nodes, (index,), ()).part(index, source, facts.domain(source))
            steps = fitted(operands, part, source, 0, facts.span(index))
            if steps and node.op != "%":
                return steps
            if steps and facts.is_constant(node.args[1]):
                x, period = node.args[0], facts.span(node.args[1]).low
                rest = operands.value(x, tolerance / 2).plus(steps, -period)
                # Where NumPy's rounding decides the quotient, the real remainder is out of range.
                return rest._replace(error=rest.error + facts.noise(x))
    for arg in node.args:
        facts.span(arg)
    raise _tie({"<": "comparison", "==": "test for equality"}.get(node.op, f"floor or {node.op}"))


def _tie(name: str) -> UndecidedError:
    return UndecidedError(
        f"A {name} in the formula acts on floats whose rounding could decide it. Write it in "
        "integers, as in (x - 40)**2 + (y - 40)**2 < 900 or x % 10, or scale by powers of two."
    )
