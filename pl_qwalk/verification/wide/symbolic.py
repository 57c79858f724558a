"""Registers in superposition that are too wide to list, such as the number of a comparison.

Each wire of such a register becomes a Boolean variable, and the wires computed from it hold
decision diagrams, one for each product. That covers every value of the register exactly. Where a
result is needed as a bit, each product is cut along the paths of its diagram: a comparison of b
bits has at most b + 1 of them.
"""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from pl_qwalk.circuits import BasisStates, Diagrams, LabelledControls

# A variable's level is the number of its wire. The constants lie below all of them.
_CONSTANT_LEVEL = 2**30
_MOST_STEPS = 3_000_000
# A condition on more variables than this is applied as a projection.
_FEW_VARIABLES = 2


class SymbolicState(BasisStates):
    """Each product is a sum over the ``variables``, weighted by the factors that they had."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self.variables: dict[int, np.ndarray] = {}
        # The node of each product, for the wires that depend on a variable.
        self.functions: dict[int, np.ndarray] = {}
        self._diagrams = Diagrams(_CONSTANT_LEVEL, _MOST_STEPS)

    def take(self, sources: np.ndarray) -> None:
        super().take(sources)
        self.variables = {wire: factor[:, sources] for wire, factor in self.variables.items()}
        self.functions = {wire: nodes[sources] for wire, nodes in self.functions.items()}

    def merge(self) -> None:
        if not self.variables:
            super().merge()

    def bind(self, wire: int) -> None:
        """Make a variable of a wire that is in superposition."""
        if (free := self.settle(wire)) is not None:
            factor = self.variables[wire] = self.factors.pop(wire)
            self.multiply(np.where(free, 1, factor.sum(axis=0)))
            self.functions[wire] = np.where(free, self._literals(wire)[0], factor[1] != 0)

    def unbind(self) -> None:
        """Give the variables back to their wires, after cutting the products that mix them."""
        if not self.variables:
            return
        self._cut([self._foreign(wire) for wire in self.functions])
        for wire, nodes in self.functions.items():
            plain, negated = self._literals(wire)
            factor = np.where(nodes == plain, self.variables[wire], [nodes == 0, nodes == 1])
            self.factors[wire] = np.where(nodes == negated, self.variables[wire][::-1], factor)
        self.variables, self.functions, self.may_repeat = {}, {}, True
        self._diagrams = Diagrams(_CONSTANT_LEVEL, _MOST_STEPS)

    def decide(self, wires: Iterable[int], results_only: bool = False) -> None:
        """Make the wires constant in each product; or only those that are more than a variable."""
        chosen = [wire for wire in wires if wire in self.functions]
        self._cut([self._foreign(w) if results_only else self.functions[w] for w in chosen])

    def flip_symbolically(self, wire: int, controls: LabelledControls) -> None:
        """Apply an X whose controls are planes or functions."""
        self.bind(wire)
        self._store(wire, self._combined(False, self._function(wire), self._condition(controls)))

    def phase_symbolically(self, number: complex, controls: LabelledControls) -> None:
        """Multiply the part in which the controls hold, which are planes or functions."""
        condition = self._condition(controls)
        lengths = [self._cube_length(node) for node in np.unique(condition).tolist() if node > 1]
        if min(lengths, default=0) <= 0 or max(lengths) <= _FEW_VARIABLES:
            self.multiply(np.where(self._cut([condition])[0], number, 1))
            return
        self.duplicate(condition != 0, number - 1)
        (holds,) = self._cut([np.r_[np.ones_like(condition), condition[condition != 0]]])
        self.take(np.flatnonzero(holds))

    def _cube_length(self, node: int) -> int:
        """Return the length of the only path to 1, or 0 if there are several."""
        length = 0
        while node > 1:
            _, low, high = self._diagrams.nodes[node]
            if low and high:
                return 0
            node, length = low or high, length + 1
        return length

    def _literals(self, wire: int) -> tuple[int, int]:
        return self._diagrams.node(wire, 0, 1), self._diagrams.node(wire, 1, 0)

    def _foreign(self, wire: int) -> np.ndarray:
        """Return the wire's function, with 0 where that is its own variable or its negation."""
        nodes = self.functions[wire]
        return np.where(np.isin(nodes, self._literals(wire)), 0, nodes)

    def _function(self, wire: int) -> np.ndarray:
        if wire in self.functions:
            return self.functions[wire]
        return self.unpack(self.bits[wire]).astype(np.int64)

    def _store(self, wire: int, nodes: np.ndarray) -> None:
        if nodes.max(initial=0) > 1:
            self.functions[wire], self.bits[wire] = nodes, None
        else:
            self.functions.pop(wire, None)
            self.bits[wire] = self.pack(nodes == 1)

    def _condition(self, controls: LabelledControls) -> np.ndarray:
        known = [pair for pair in controls if pair[0] not in self.functions]
        condition = self.unpack(self._may_hold(known)).astype(np.int64)
        for wire, bit in controls:
            if (nodes := self.functions.get(wire)) is not None:
                wanted = nodes if bit else self._combined(False, nodes, np.ones_like(nodes))
                condition = self._combined(True, condition, wanted)
        return condition

    def _combined(self, is_and: bool, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        low, high = np.minimum(first, second), np.maximum(first, second)
        result = low * high if is_and else high * (low != high)
        hard = np.flatnonzero(low > 1 if is_and else (low > 0) & (low != high))
        pairs, places = np.unique(low[hard] << 32 | high[hard], return_inverse=True)
        nodes = [self._diagrams.apply(is_and, *divmod(pair, 2**32)) for pair in pairs.tolist()]
        result[hard] = np.array(nodes, dtype=np.int64)[places]
        return result

    def _cut(self, wanted: Sequence[np.ndarray]) -> np.ndarray:
        """Fix variables until each of the functions is constant, and return those constants."""
        if all(nodes.max(initial=0) <= 1 for nodes in wanted):
            return np.array(wanted)
        table = np.array([*wanted, *self.functions.values()], dtype=np.int32)
        sources, weights = np.arange(self.count), np.ones(self.count, dtype=complex)
        nodes = np.array(self._diagrams.nodes, dtype=np.int32)
        while (tops := nodes[table[: len(wanted)], 0].min(axis=0)).min() < _CONSTANT_LEVEL:
            level = int(tops.min())
            cut = np.flatnonzero(tops == level)
            self.check((len(sources) + len(cut)) * (1 + len(self.variables)))
            table[:, cut], high = (self._fixed(nodes, table[:, cut], level, b) for b in (0, 1))
            if len(nodes) < len(self._diagrams.nodes):
                nodes = np.r_[nodes, np.array(self._diagrams.nodes[len(nodes) :], dtype=np.int32)]
            table, factor = np.hstack([table, high]), self.variables[level][:, sources[cut]]
            sources, weights = (
                np.r_[sources, sources[cut]],
                np.r_[weights, weights[cut] * factor[1]],
            )
            weights[cut] *= factor[0]
        wires, self.functions = list(self.functions), {}
        self.take(sources)
        self.multiply(weights)
        for wire, row in zip(wires, table[len(wanted) :]):
            self._store(wire, row.astype(np.int64))
        return table[: len(wanted)]

    def _fixed(self, nodes: np.ndarray, table: np.ndarray, level: int, bit: int) -> np.ndarray:
        """Return the functions with one variable set to ``bit``."""

        @cache
        def fixed(node: int) -> int:
            top, *children = self._diagrams.nodes[node]
            if top >= level:
                return children[bit] if top == level else node
            return self._diagrams.node(top, *map(fixed, children))

        tops = nodes[table, 0]
        result = np.where(tops == level, nodes[table, 1 + bit], table)
        deep, places = np.unique(table[tops < level], return_inverse=True)
        result[tops < level] = np.array([*map(fixed, deep.tolist())], dtype=np.int32)[places]
        return result
