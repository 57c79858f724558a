"""The graph of a user's function, from calling it on symbols."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import autoray
import numpy as np

from pl_qwalk.maths.numerics.arguments import eagerly
from pl_qwalk.maths.tracing.graph import (
    Domain,
    Formula,
    FormulaError,
    Node,
    needed_by,
    pruned,
    walk,
)
from pl_qwalk.maths.tracing.intervals import Interval, branches_taken, enclosure
from pl_qwalk.maths.tracing.recording import Trace
from pl_qwalk.maths.tracing.substitutes import substitute
from pl_qwalk.maths.tracing.symbols import COVERED, Symbol

# An interval with more paths through the function, or a longer one, is halved.
_MOST_PATHS, _MOST_FORKS = 32, 64
_MOST_CALLS, _MOST_OPERATIONS = 20_000, 400_000

autoray.register_backend(Symbol, "numpy")


class _TooManyPaths(BaseException):
    """Not an Exception, so that the user's own `try` lets it pass."""


class _Branching(Trace):
    """Follows every path through a function of one real variable, and joins them by "where"."""

    def __init__(self, domains: Sequence[Domain]) -> None:
        super().__init__(domains, arrays=False)
        self._calls = self._operations = 0
        self._inputs = Interval(*domains[0][:2])
        self._spans: dict[int, Interval | None] = {}
        # The answers to give at the first forks, and those given so far by their conditions.
        self._script: tuple[bool, ...] = ()
        self._forks: dict[int, bool] = {}

    def add(self, node: Node) -> int:
        self._operations += 1
        return super().add(node)

    def _span(self, index: int) -> Interval | None:
        def compute(node: Node, args: list[Interval | None]) -> Interval | None:
            return self._inputs if node.op == "var" else enclosure(node, args)

        return walk(self.nodes, [index], compute, branches_taken, self._spans)[index]

    def decide(self, condition: Symbol) -> bool:
        if self._operations > _MOST_OPERATIONS or self._calls > _MOST_CALLS:
            self.refuse("The function has too many branches; write them with np.where.")
        node = self.nodes[condition.index]
        if node.op == "^" and 1 in (values := [self.value_of(arg) for arg in node.args]):
            return not self.decide(Symbol(self, node.args[1 - values.index(1)]))
        if (span := self._span(condition.index)) and not span.width:
            return bool(span.low)
        if (count := len(self._forks)) == _MOST_FORKS:
            raise _TooManyPaths
        return self._forks.setdefault(condition.index, self._script[count : count + 1] == (True,))

    def whole_number(self, symbol: Symbol) -> int:
        if (span := self._span(symbol.index)) is None:
            self.refuse("The function turns a value that has no bound into an integer.")
        low, high = map(int, span)
        if high - low > _MOST_CALLS:
            self.refuse("The function has too many branches; write int(x) as x // 1.")
        if high - low >= _MOST_PATHS:
            raise _TooManyPaths
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (low, middle - 1) if symbol < middle else (middle, high)
        return low

    def _all_paths(self, run: Callable[[], Symbol]) -> Symbol:
        results: dict[tuple[bool, ...], Symbol] = {}
        forks: dict[tuple[bool, ...], int] = {}
        pending: list[tuple[bool, ...]] = [()]
        while pending:
            if len(results) == _MOST_PATHS:
                raise _TooManyPaths
            self._script, self._forks, self._calls = pending.pop(), {}, self._calls + 1
            try:
                result = run()
            except Exception:
                # Intervals are wider than the truth, so no number may take this path at all.
                if self.refusal or not self._forks:
                    raise
                result = self.lift(np.nan)
            results[path := tuple(self._forks.values())] = result
            for depth, condition in list(enumerate(self._forks))[len(self._script) :]:
                forks[path[:depth]] = condition
                pending.append((*path[:depth], True))
        for path, condition in reversed(forks.items()):
            sides = (results[*path, answer] for answer in (True, False))
            results[path] = self.apply("where", Symbol(self, condition), *sides)
        return results[()]

    def explore(self, run: Callable[[], Symbol], low: float, high: float) -> Symbol:
        self._inputs, self._spans = Interval(Fraction(low), Fraction(high)), {}
        try:
            return self._all_paths(run)
        except _TooManyPaths:
            if not low < (middle := low + 0.4999 * (high - low)) < high:
                self.refuse("The function has too many branches; write them with np.where.")
        sides = self.explore(run, low, middle), self.explore(run, middle, high)
        return self.apply("where", Symbol(self, 0) < middle, *sides)


class Attempt(NamedTuple):
    """A ``formula``, or else the ``refusal``, which the function itself may have ``swallowed``.

    ``sees_grid`` says that the function treated its arguments as whole arrays, and
    ``tests_type`` that it asked what they are. ``watched`` is the formula with more outputs: the
    comparisons that fell out of it, as in a mask times 0. If that 0 is wrong, they show where to
    look.
    """

    formula: Formula | None
    refusal: FormulaError | None
    swallowed: bool
    sees_grid: bool
    tests_type: bool
    watched: Formula | None = None


def _attempt(
    function: Callable[..., Any], domains: Sequence[Domain], name: str, arrays: bool
) -> Attempt:
    graph = Trace(domains, arrays) if domains[0].step else _Branching(domains)
    variables = [
        graph.add(Node("var", (), "i" if domain.step == 1 else "f", position))
        for position, domain in enumerate(domains)
    ]
    swallowed = False

    def run() -> Symbol:
        nonlocal swallowed
        is_python = graph.on_grid and not arrays
        result = function(*(Symbol(graph, index, is_python=is_python) for index in variables))
        if swallowed := graph.refusal is not None:
            graph.refuse("")
        return graph.lift(result)

    try:
        with eagerly(), np.errstate(all="ignore"):
            if isinstance(graph, _Branching):
                result = graph.explore(run, *map(float, domains[0][:2]))
            else:
                result = run()
    except Exception as error:  # noqa: BLE001  (a user's code may fail on a symbol in any way)
        reason = graph.refusal or f"It raised {type(error).__name__}: {error}. {COVERED}"
        refusal = FormulaError(f"{name} cannot be traced. {reason}")
        refusal.__cause__ = error
        return Attempt(None, refusal, swallowed, graph.sees_grid, graph.tests_type)
    parts = [result.index] if result.imaginary is None else [result.index, result.imaginary]
    unused = set(range(len(graph.nodes))) - needed_by(graph.nodes, parts)
    masks = [index for index in unused if graph.nodes[index].op in ("<", "==")]
    formula, watched = (pruned(graph.nodes, parts + more, domains) for more in ([], masks))
    return Attempt(formula, None, False, graph.sees_grid, graph.tests_type, watched)


def attempt_trace(
    function: Callable[..., Any], domains: Sequence[Domain], name: str, *, arrays: bool = True
) -> Attempt:
    """Trace a function. With ``arrays`` its arguments are NumPy's arrays, and else numbers.

    On a grid those numbers are Python's integers, and on an interval NumPy's floats.
    """
    first = _attempt(substitute(function), domains, name, arrays)
    if first.refusal is None or isinstance(first.refusal.__cause__, FormulaError):
        return first
    # The failure may be that of a stand-in.
    second = _attempt(function, domains, name, arrays)
    return second if second.formula else first


def trace(
    function: Callable[..., Any], domains: Sequence[Domain], name: str, *, arrays: bool = True
) -> Formula:
    """Return the formula of a function of our own, with a second output if it is complex.

    A user's function is read by ``read_grid`` or ``read_real_line``, which check the formula.
    """
    formula, refusal, *_ = attempt_trace(function, domains, name, arrays=arrays)
    if formula is None:
        raise refusal or FormulaError(name)
    return formula


def call(formula: Formula, *arguments: Any) -> Any:
    """Apply a formula inside a function that is being traced. One argument must be a symbol."""
    graph = next(item.trace for item in arguments if isinstance(item, Symbol))
    return Symbol(graph, *graph.include(formula, [graph.lift(item).index for item in arguments]))
