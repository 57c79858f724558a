"""Proving that a netlist's outputs are zero on every input, with binary decision diagrams."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pl_qwalk.circuits.netlists.netlist import Netlist

_MOST_STEPS = 400_000
# Where the diagrams grow too large, this many inputs can still be tried one by one.
_MOST_TRIED_BITS = 24


class TooHardError(Exception):
    """Neither a proof nor a counterexample was found."""


class Counterexample(NamedTuple):
    """A basis state of the inputs that sets ``output``. No state sets an earlier output."""

    output: int
    state: int


class Diagrams:
    """Reduced ordered diagrams. Nodes 0 and 1 are the constants; others are (level, low, high)."""

    def __init__(self, levels: int, most_steps: int | None = None) -> None:
        self.nodes = [(levels, 0, 0), (levels, 1, 1)]
        self._most_steps = most_steps or _MOST_STEPS
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._results: dict[tuple[bool, int, int], int] = {}

    def node(self, level: int, low: int, high: int) -> int:
        if low == high:
            return low
        if (level, low, high) not in self._numbers:
            self._numbers[level, low, high] = len(self.nodes)
            self.nodes.append((level, low, high))
        return self._numbers[level, low, high]

    def apply(self, is_and: bool, a: int, b: int) -> int:
        """Return a ∧ b, or else a ⊕ b."""
        a, b = (a, b) if a < b else (b, a)
        if a == b:
            return a * is_and
        if a == 0 or (a == 1 and is_and):
            return a * b if is_and else b
        if (is_and, a, b) not in self._results:
            if len(self._results) > self._most_steps:
                raise TooHardError
            (i, *first), (j, *second) = self.nodes[a], self.nodes[b]
            first, second = first if i <= j else [a, a], second if j <= i else [b, b]
            low, high = (self.apply(is_and, first[bit], second[bit]) for bit in (0, 1))
            self._results[is_and, a, b] = self.node(min(i, j), low, high)
        return self._results[is_and, a, b]


def counterexample(netlist: Netlist, order: Sequence[int]) -> Counterexample | None:
    """Return None if all outputs are always zero. ``order`` lists the input wires to test first."""
    diagrams = Diagrams(netlist.inputs)
    inputs = [diagrams.node(order.index(wire), 0, 1) for wire in range(netlist.inputs)]
    try:
        operations = partial(diagrams.apply, False), partial(diagrams.apply, True)
        roots = netlist.run([1, *inputs], *operations)
    except TooHardError, RecursionError:
        return _by_trying(netlist)
    for output, root in enumerate(roots):
        state = 0
        while root > 1:
            level, low, high = diagrams.nodes[root]
            state, root = state | (not low) << netlist.inputs - 1 - order[level], low or high
        if root:
            return Counterexample(output, state)
    return None


def _by_trying(netlist: Netlist) -> Counterexample | None:
    if netlist.inputs > _MOST_TRIED_BITS:
        raise TooHardError
    values = netlist.evaluate(np.arange(1 << netlist.inputs))
    if not (seen := int(np.bitwise_or.reduce(values))):
        return None
    lowest = seen & -seen
    return Counterexample(lowest.bit_length() - 1, int(np.flatnonzero(values & lowest)[0]))
