"""A formula as a graph of operations, and its values in NumPy."""

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pl_qwalk.maths.numerics.values import Value

Number = int | Fraction


def magnitude(value: Number) -> Number:
    return -value if value < 0 else value


class FormulaError(TypeError, ValueError):
    """A formula that cannot be traced, bounded or turned into gates.

    >>> try:
    ...     qw.diagonal(lambda x: 1 / (x - 3), [8])
    ... except ValueError as error:
    ...     print(type(error).__name__, error)
    FormulaError f(3) is inf: a pole, ...
    """


class UndecidedError(FormulaError):
    """A formula that is well defined, but beyond the arithmetic. A table could hold it."""


class Node(NamedTuple):
    """An operation on earlier nodes. ``kind`` is NumPy's letter for the type: b, i or f.

    ``value`` is a variable's position, a constant, the exponent of "power", the base of "raise",
    the table of "take", or the sorted knots of "search", which counts those up to its argument.
    """

    op: str
    args: tuple[int, ...]
    kind: str
    value: Any = None


class Domain(NamedTuple):
    """The values of a variable, from ``low`` to ``high``. A ``step`` of 0 allows all reals."""

    low: Number
    high: Number
    step: Number = 1


# No rewriting in terms of each other would give NumPy's values for these, so each is an operation.
_FROM_NUMPY = (
    "exp expm1 log log1p log2 log10 cbrt sin cos tan sinh cosh tanh sinc "
    "arcsin arccos arctan arcsinh arccosh arctanh"
)
SMOOTH: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _FROM_NUMPY.split()},
    **{name: getattr(special, name) for name in ("erf", "erfc", "expit")},
    "sin_of_turns": lambda turns: np.sin(2 * np.pi * turns),
    "raise": lambda exponent, base: base**exponent,
}
ARITHMETIC = {"+": operator.add, "*": operator.mul, "/": operator.truediv}
BITWISE = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
# These operations are each one of NumPy's ufuncs.
UFUNCS: dict[str, np.ufunc] = {
    "+": np.add,
    "*": np.multiply,
    "/": np.divide,
    "//": np.floor_divide,
    "%": np.remainder,
    "<": np.less,
    "==": np.equal,
    "&": np.bitwise_and,
    "|": np.bitwise_or,
    "^": np.bitwise_xor,
    "abs": np.absolute,
    "minimum": np.minimum,
    "maximum": np.maximum,
}
_NUMPY: dict[str, Callable[..., Any]] = {
    **UFUNCS,
    **SMOOTH,
    "where": lambda condition, *branches: np.where(condition != 0, *branches),
    "bitwise_count": lambda numbers: np.bitwise_count(numbers).astype(int),
    "power": operator.pow,
    "search": lambda x, knots: np.searchsorted(knots, x, side="right"),
    "take": lambda index, table: np.take(np.array(table), index.astype(int), mode="clip"),
}


def _numpy_value(node: Node, args: list[np.ndarray]) -> np.ndarray:
    if node.kind == "f":
        args = [arg.astype(float, copy=False) for arg in args]
    if node.op in ("//", "%") and args[1].dtype == object:
        args[1] = np.where(args[1] == 0, 1, args[1])
    return _NUMPY[node.op](*args, *[node.value] * (node.value is not None))


def numpy_value(node: Node, args: list[np.ndarray]) -> np.ndarray:
    """Return what NumPy computes for one operation, except that integers never overflow."""
    with np.errstate(all="ignore"):
        if node.kind == "i" and node.op == "*":
            # astype(int) is recorded as a product with 1.
            args = [arg.astype(np.int64) if arg.dtype.kind == "f" else arg for arg in args]
        if node.kind == "i" and node.op in ("+", "*", "power"):
            sizes = [np.array([max(int(abs(arg).max(initial=0)), 1)], object) for arg in args]
            if _numpy_value(node, sizes)[0] >= 2**62:
                args = [arg.astype(object) for arg in args]
        result = _numpy_value(node, args)
    return result.astype(np.int64) if node.kind == "b" else result


class Formula(Value):
    """Real functions of the same variables. Every node is needed by one of the ``outputs``."""

    nodes: tuple[Node, ...]
    outputs: tuple[int, ...]
    domains: tuple[Domain, ...]

    def each_value(self, *variables: Any) -> Iterator[np.ndarray]:
        """Yield the values of the nodes in turn, at arrays of points."""
        last_use = {arg: index for index, node in enumerate(self.nodes) for arg in node.args}
        values: dict[int, np.ndarray] = {}
        for index, node in enumerate(self.nodes):
            if node.args:
                values[index] = numpy_value(node, [values[arg] for arg in node.args])
            else:
                leaf = variables[node.value] if node.op == "var" else node.value
                values[index] = np.atleast_1d(leaf)
            yield values[index]
            for arg in set(node.args):
                if last_use[arg] == index:
                    del values[arg]

    def evaluate(self, *variables: Any) -> list[np.ndarray]:
        """Return the outputs in double precision, at arrays of points."""
        wanted = set(self.outputs)
        found = {i: value for i, value in enumerate(self.each_value(*variables)) if i in wanted}
        shape = np.broadcast_shapes((1,), *map(np.shape, variables))
        return [np.broadcast_to(found[output], shape) for output in self.outputs]

    def __call__(self, *variables: Any) -> np.ndarray:
        """Return the first output, with any second one as its imaginary part."""
        real, *imaginary = self.evaluate(*variables)
        with np.errstate(invalid="ignore"):
            return real + 1j * imaginary[0] if imaginary else real

    def at(self, point: Sequence[Number]) -> Number | None:
        """Return NumPy's value of the first output at one point, or None if it is not finite."""
        exact = (int(x) if x.denominator == 1 else float(x) for x in point)
        value = self.evaluate(*exact)[0].item()
        return value if isinstance(value, int) else Fraction(value) if np.isfinite(value) else None

    def part(self, output: int, source: int | None = None, *domain: Domain) -> Formula:
        """Return one node as a function of the variables, or of a ``source`` node alone."""
        nodes = list(self.nodes)
        if source is not None:
            nodes[source] = Node("var", (), nodes[source].kind, 0)
        return pruned(nodes, [output], domain or self.domains)


def walk(
    nodes: Sequence[Node],
    outputs: Sequence[int],
    compute: Callable[[Node, list[Any]], Any],
    taken: Callable[[Any], Sequence[int]],
    values: dict[int, Any],
) -> dict[int, Any]:
    """Compute the nodes that the outputs need and ``values`` lacks, each from its arguments.

    ``taken(condition)`` lists the arguments that a "where" may choose. The others may be None.
    """
    pending = list(outputs)
    while pending:
        node = nodes[index := pending[-1]]
        needed = list(node.args[:1] if node.op == "where" else node.args)
        if node.op == "where" and needed[0] in values:
            needed += [node.args[place] for place in taken(values[needed[0]])]
        if missing := [arg for arg in needed if arg not in values]:
            pending += missing
        elif pending.pop() not in values:
            values[index] = compute(node, [values.get(arg) for arg in node.args])
    return values


def needed_by(nodes: Sequence[Node], outputs: Sequence[int]) -> set[int]:
    needed = set(outputs)
    for index in range(max(outputs), -1, -1):
        if index in needed:
            needed.update(nodes[index].args)
    return needed


def pruned(nodes: Sequence[Node], outputs: Sequence[int], domains: Sequence[Domain]) -> Formula:
    places = {index: place for place, index in enumerate(sorted(needed_by(nodes, outputs)))}
    kept = (nodes[i]._replace(args=tuple(places[arg] for arg in nodes[i].args)) for i in places)
    return Formula(tuple(kept), tuple(places[output] for output in outputs), tuple(domains))


class Graph:
    """A formula in the making. Equal operations share one node, and constants are folded."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._places: dict[Node, int] = {}

    def constant(self, value: bool | int | float) -> int:
        kind = {bool: "b", int: "i", float: "f"}[type(value)]
        if kind == "f" and not np.isfinite(value):
            raise FormulaError(f"The formula has the constant {value}; use a finite number.")
        return self.add(Node("const", (), kind, int(value) if kind == "b" else value))

    def value_of(self, index: int) -> Any:
        """Return the value of a constant, and None for any other node."""
        return self.nodes[index].value if self.nodes[index].op == "const" else None

    def add(self, node: Node) -> int:
        if node.op in ("+", "*", "==", "minimum", "maximum", *BITWISE):
            node = node._replace(args=tuple(sorted(node.args)))
        if node not in self._places:
            self._places[node] = self._folded(node)
        return self._places[node]

    def _folded(self, node: Node) -> int:
        values = [self.value_of(arg) for arg in node.args]
        if values and None not in values:
            value = numpy_value(node, [np.array([value]) for value in values]).item()
            if isinstance(value, int) or np.isfinite(value):
                return self.constant(bool(value) if node.kind == "b" else value)
        if (node.op == "*" and 0 in values) or (node.op == "<" and len(set(node.args)) == 1):
            return self.add(Node("const", (), node.kind, 0))
        same = None
        if node.op == "where" and (values[0] is not None or node.args[1] == node.args[2]):
            same = node.args[1 if values[0] else 2]
        elif node.op in ("minimum", "maximum", "&", "|") and node.args[0] == node.args[1]:
            same = node.args[0]
        elif (neutral := {"+": 0, "*": 1}.get(node.op)) is not None and neutral in values:
            same = node.args[1 - values.index(neutral)]
        if same is not None and self.nodes[same].kind == node.kind:
            return same
        self.nodes.append(node)
        return len(self.nodes) - 1

    def include(self, formula: Formula, variables: Mapping[int, int] | Sequence[int]) -> list[int]:
        """Copy a formula, with the given nodes for its variables, and return its outputs."""
        places: list[int] = []
        for node in formula.nodes:
            copy = node._replace(args=tuple(places[arg] for arg in node.args))
            places.append(variables[node.value] if node.op == "var" else self.add(copy))
        return [places[output] for output in formula.outputs]
