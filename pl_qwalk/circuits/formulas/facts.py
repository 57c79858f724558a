"""What is known about each node of a formula before any gate is made."""

import math
from fractions import Fraction
from functools import lru_cache, reduce
from typing import NamedTuple

from pl_qwalk.maths import (
    BITWISE,
    SMOOTH,
    Domain,
    Formula,
    FormulaError,
    Interval,
    Node,
    Number,
    enclosure,
    extremes,
    magnitude,
)

_INTEGER_VALUED = ("<", "==", "//", "bitwise_count", *BITWISE)
# A chain of functions of one variable does not reach through operations with many jumps.
_BARRIERS = ("//", "%", "bitwise_count", "take", *BITWISE)
# Sines of a wider range of angles are first reduced to one turn.
_WIDEST_ANGLE = 64
_GUARD = "Keep its argument in range, as in np.maximum(argument, bound), or move the grid."
_FAULTS = {
    "/": "a pole: the divisor of / may be 0",
    "//": "a pole: the divisor of // may be 0",
    "%": "a pole: the divisor of % may be 0",
    "log": "a pole: the argument of np.log, or the base of a variable power, may be 0 or negative",
    "take": "an index or exponent outside the table of np.choose, a shift or a power",
}


def common_unit(*values: Number) -> Fraction:
    """Return the greatest rational of which all values are whole multiples."""
    top = math.gcd(*(value.numerator for value in values))
    return Fraction(top, math.lcm(*(value.denominator for value in values)))


class Grid(NamedTuple):
    """The numbers offset + unit·k, for whole k. NumPy's floats are off by at most ``noise``."""

    offset: Number
    unit: Number
    noise: Number = 0

    @property
    def divisor(self) -> Fraction:
        return common_unit(self.offset, self.unit)

    def times(self, other: Grid) -> Grid:
        unit = common_unit(self.offset * other.unit, self.unit * other.divisor)
        return Grid(self.offset * other.offset, unit)

    def joined(self, other: Grid) -> Grid:
        unit = common_unit(self.unit, other.unit, self.offset - other.offset)
        return Grid(self.offset, unit, max(self.noise, other.noise))

    def avoids(self, period: Number) -> bool:
        """Whether NumPy's value and the real one lie on the same side of every multiple."""
        unit = common_unit(self.unit, period)
        gap = min(self.offset % unit, -self.offset % unit) if unit else magnitude(self.offset)
        return not self.noise or gap > self.noise

    def points(self, span: Interval) -> Domain:
        if not self.unit:
            return Domain(self.offset, self.offset)
        low = span.low + (self.offset - span.low) % self.unit
        return Domain(low, span.high - (span.high - self.offset) % self.unit, self.unit)


def is_polynomial(node: Node) -> bool:
    return node.op == "power" and 0 < node.value <= 64 and not node.value % 1


def count_curves(formula: Formula) -> int:
    """Count the operations that need piecewise polynomials."""
    return sum(
        node.op in SMOOTH
        or (node.op == "power" and not is_polynomial(node))
        or (node.op == "/" and formula.nodes[node.args[1]].op != "const")
        for node in formula.nodes
    )


class Facts:
    """For each node: its ``spans``, its ``grids`` if rationals compute it exactly, and its sources.

    The ``sources`` of a node are the nodes of which it is a function, each alone, nearest first.
    """

    def __init__(self, formula: Formula) -> None:
        self.formula, self.nodes = formula, formula.nodes
        self.spans: list[Interval | None] = []
        self.grids: list[Grid | None] = []
        self.sources: list[list[int]] = []
        self._tightened: set[int] = set()
        for index, node in enumerate(self.nodes):
            self.sources.append(self._sources(node))
            for arg in node.args if not self.sources[index] else ():
                # A function of one value ends here, and can still be bounded in one dimension.
                if self.sources[arg] and self._reuses(arg):
                    self._tighten(arg)
            self.spans.append(self._span(node))
            if self.spans[index] is None and all(self.spans[arg] for arg in node.args):
                for arg in node.args:
                    self._tighten(arg)
                self.spans[index] = self._span(node)
            self.grids.append(self._grid(node, self.spans[index]))
            if node.op in ("//", "%", "take"):
                # NumPy makes an integer of 1 // 0, so these cannot be left to a later operation.
                self.span(index)
            if self.spans[index] is None and node.op not in ("+", "*"):
                self._tighten(index)
        for output in formula.outputs:
            self._tighten(output)
            self.span(output)

    def span(self, index: int) -> Interval:
        """Return a node's range, or say why it has none."""
        if span := self.spans[index]:
            return span
        node = self.nodes[index]
        ranges = " and ".join(
            f"[{float(a):.6g}, {float(b):.6g}]" for a, b in map(self.span, node.args)
        )
        power = "np.sqrt" if node.value == 0.5 else f"**{node.value}"
        name = {"power": power, "raise": f"{node.value}**x"}.get(node.op, node.op)
        fault = _FAULTS.get(node.op, f"a pole, an overflow or an undefined value in {name}")
        raise FormulaError(f"The formula has {fault}, on operands in {ranges}. {_GUARD}")

    def noise(self, index: int) -> Number:
        """Return how far NumPy's value may be from the real one; off a grid, a wide allowance."""
        grid = self.grids[index]
        return grid.noise if grid else Fraction(self.span(index).size) / 2**44

    def is_constant(self, index: int) -> bool:
        return self.nodes[index].op == "const"

    def wraps(self, node: Node) -> bool:
        span = self.spans[node.args[0]] if node.op in ("sin", "cos") else None
        return span is not None and span.width > _WIDEST_ANGLE

    def domain(self, index: int) -> Domain:
        """Return a node's values: separate points only if NumPy's floats hit them exactly."""
        span, grid = self.span(index), self.grids[index]
        return grid.points(span) if grid and not grid.noise else Domain(*span, 0)

    def function_of(self, index: int, source: int) -> Formula:
        return self.formula.part(index, source, self.domain(source))

    def shared_sources(self, node: Node) -> list[int]:
        chains = [[arg, *self.sources[arg]] for arg in node.args if not self.is_constant(arg)]
        shared = set.intersection(*map(set, chains or [[]]))
        return [source for chain in chains[:1] for source in chain if source in shared]

    def _span(self, node: Node) -> Interval | None:
        if node.op == "var":
            return Interval(*self.formula.domains[node.value][:2])
        return enclosure(node, [self.spans[arg] for arg in node.args])

    def _reuses(self, index: int) -> bool:
        """Whether a node uses some value twice above its source, which loosens its interval."""
        part = self.formula.part(index, self.sources[index][-1])
        used = [arg for node in part.nodes for arg in node.args if part.nodes[arg].op != "const"]
        return len(set(used)) < len(used)

    def _tighten(self, index: int) -> None:
        node = self.nodes[index]
        if index in self._tightened or not node.args or node.op in _BARRIERS:
            return
        self._tightened.add(index)
        sources = [source for source in self.sources[index] if self.spans[source]]
        if sources:
            self._tighten(sources[-1])
        part = self.function_of(index, sources[-1]) if sources else self.formula.part(index)
        if span := extremes(part):
            self.spans[index] = span.within(self.spans[index] or span)

    def _sources(self, node: Node) -> list[int]:
        is_logic = node.kind == "b" and node.op in BITWISE
        is_cut = (node.op in _BARRIERS and not is_logic) or self.wraps(node)
        return [] if is_cut else self.shared_sources(node)

    def _grid(self, node: Node, span: Interval | None) -> Grid | None:
        if span is None or node.op in SMOOTH:
            return None
        if node.op == "var":
            low, _, step = self.formula.domains[node.value]
            return Grid(low, step) if step else None
        if node.op == "const":
            return Grid(span.low, 0)
        if node.op in _INTEGER_VALUED:
            return Grid(0, 1)
        if node.op == "take":
            return reduce(Grid.joined, (Grid(Fraction(value), 0) for value in node.value))
        args = node.args[node.op == "where" :]
        grids = [grid for arg in args if (grid := self.grids[arg])]
        if len(grids) < len(args):
            return None
        sizes = [self.span(arg).size for arg in args]
        grid = _combined(node, grids, sizes)
        if grid is None or node.kind != "f":
            return grid
        exact = [_fits_a_double(*pair) for pair in zip([grid, *grids], [span.size, *sizes])]
        size = span.size if node.op in ("*", "/", "power") else max(span.size, *sizes)
        return grid if all(exact) else grid._replace(noise=grid.noise + Fraction(size) / 2**50)


def _fits_a_double(grid: Grid, size: Number) -> bool:
    denominator = grid.divisor.denominator
    step = Fraction(grid.divisor.numerator & -grid.divisor.numerator, denominator)
    return not grid.noise and denominator.bit_count() == 1 and size <= step * 2**53


def _combined(node: Node, grids: list[Grid], sizes: list[Number]) -> Grid | None:
    """Return the grid of an operation on real numbers, with the noise that it inherits."""
    x, y = grids[0], grids[-1]
    match node.op:
        case "+":
            return Grid(x.offset + y.offset, common_unit(x.unit, y.unit), x.noise + y.noise)
        case "*":
            return x.times(y)._replace(noise=x.noise * sizes[1] + y.noise * sizes[0])
        case "/" if not y.unit and not y.noise:
            factor = 1 / Fraction(y.offset)
            return Grid(x.offset * factor, x.unit * abs(factor), x.noise * abs(factor))
        case "%" if not y.noise and x.avoids(y.divisor):
            return Grid(x.offset, common_unit(x.unit, y.divisor), x.noise)
        case "abs":
            return x.joined(x._replace(offset=-x.offset))
        case "minimum" | "maximum" | "where":
            return x.joined(y)
        case "power" if is_polynomial(node):
            count = int(node.value)
            noise = count * x.noise * sizes[0] ** (count - 1)
            return reduce(Grid.times, [x] * count)._replace(noise=noise)
    return None


@lru_cache(maxsize=64)
def facts_of(formula: Formula) -> Facts:
    """Analyse a formula, and refuse it if an output may be undefined."""
    return Facts(formula)
