"""A potential that is computed from a formula.

PREPARE spreads the index register evenly over 2^b numbers r. SELECT computes the row's level L,
negates the states with r ≥ L, and undoes the computation. The block then has 2L/2^b - 1 on its
diagonal, with no rotation (Sanders et al., arXiv:1807.03206).
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings import Action, Encoding, FixedEncoding, Goal, SlotCoin
from pl_qwalk.circuits import (
    Block,
    Builder,
    Evaluate,
    Levels,
    Register,
    count_curves,
    evaluated,
    facts_of,
    less_than,
    levels_of,
    power_below,
    split,
    uniform,
)
from pl_qwalk.hamiltonians.terms.base import Multiple, Term
from pl_qwalk.hamiltonians.terms.table import Table
from pl_qwalk.maths import (
    EPSILON,
    MOST_TABLE_WIRES,
    Axis,
    Formula,
    FormulaError,
    Shaped,
    call,
    canonical,
    memoized,
    probe_points,
    row_states,
    trace,
)

# Up to this many wires a table is exact, narrow and short, so only T counts call for arithmetic.
_SMALL_WIRES = 10
# Arithmetic with smooth functions takes at least about this many ANDs, this many more for each
# function, and this many gates for an AND. Beyond the last number, compiling takes minutes.
_LEAST_ANDS, _ANDS_PER_CURVE, _GATES_PER_AND, _MOST_CURVES = 100, 35, 70, 32
_USUAL_BITS = 16


def diagonal_table(axes: tuple[Axis, ...], values: np.ndarray) -> Table:
    """Return the table of values in row-major order. Padding gets one that cannot raise α."""
    padded = np.full(1 << Shaped(axes).num_wires, values.min() / 2 + values.max() / 2)
    padded[row_states(axes)] = values.ravel()
    return Table(1.0, canonical(sp.diags_array(padded)))


class LevelAction(Action):
    """The diagonal that the gates encode, from the integers of their netlist."""

    levels: Levels

    def _heights(self, num_wires: int) -> np.ndarray:
        found = self.levels.netlist.evaluate(np.arange(1 << num_wires))
        return np.minimum(
            found if self.levels.bits < 62 else found.astype(object), 1 << self.levels.bits
        )

    def _amplitudes(self, heights: np.ndarray) -> np.ndarray:
        return np.ldexp(heights.astype(float), 1 - self.levels.bits) - 1

    def matrix(self, num_wires: int) -> sp.dia_array:
        return sp.diags_array(self._amplitudes(self._heights(num_wires)))

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[sp.csr_array]:
        # The signs on the index register form a step, which meets one Haar wavelet of each size.
        heights, rows, bits = self._heights(num_wires), np.arange(len(state)), self.levels.bits
        yield (self._amplitudes(heights) * state)[:, None]
        for size in range(1, bits + 1):
            rest = heights & ((1 << size) - 1)
            overlaps = np.minimum(rest, (1 << size) - rest).astype(float) * 2 ** (
                1 - (bits + size) / 2
            )
            columns = np.unique(heights >> size, return_inverse=True)[1]
            yield sp.csr_array((overlaps * state, (rows, columns)))


class LevelShift(Block):
    """A sign where the ``bits`` index wires, which follow the system, are not below its level."""

    classical = True
    may_query = False

    num_wires: int
    bits: int
    level: Evaluate

    @property
    def width(self) -> int:
        return self.num_wires + self.bits

    def build(self, c: Builder, wires: Register) -> None:
        system, slot = split(wires, self.num_wires)
        with evaluated(c, self.level, system) as level, less_than(c, slot, level) as below:
            c.phase(math.pi, ((below, 0),))


class LevelEncoding(FixedEncoding):
    """α is half the range of the values, and the offset is its middle."""

    notes: tuple[str, ...]

    def __init__(self, levels: Levels, narrow: bool) -> None:
        self.levels, self.level = levels, Evaluate(levels.netlist, narrow)
        self.scale = self.norm = levels.radius
        self.offset, self.error = levels.centre, levels.error
        self.ands = self.level.ands + len(levels.netlist.outputs)
        self.work_wires = self.level.width - levels.netlist.inputs + 3 * levels.bits + 2
        self.step_gates = (4 + 4 * narrow) * levels.netlist.terms + 12.0 * levels.bits
        self.notes = (
            f"The potential is computed to {levels.bits} bits by arithmetic, with {self.ands} ANDs "
            "a step.",
        )
        self.num_wires, self.action = levels.netlist.inputs, LevelAction(levels)
        self.coin = SlotCoin(self.num_wires, (uniform(1 << levels.bits),))
        self.shift = LevelShift(self.num_wires, levels.bits, self.level)


class Diagonal(Multiple):
    """A real formula of the coordinates along ``axes``, which cover all the system wires.

    ``values`` are the truth where the grid is small enough to have them. Arithmetic is then used
    only if it agrees with them at every point.
    """

    axes: tuple[Axis, ...]
    formula: Formula
    values: np.ndarray | None = None

    @cached_property
    def table(self) -> Table:
        coordinates = np.indices([axis.length for axis in self.axes], sparse=True)
        values = self.formula(*coordinates) if self.values is None else self.values
        return diagonal_table(self.axes, values.astype(float))

    @cached_property
    def spread(self) -> Fraction:
        if self.values is not None:
            return Fraction(self.values.max()) - Fraction(self.values.min())
        return Fraction(facts_of(self.formula).span(self.formula.outputs[0]).width)

    def matrix(self, num_wires: int) -> sp.csr_array:
        return self.factor * self.table.matrix(num_wires)

    def rounding_claim(self, goal: Goal) -> float:
        return abs(self.factor) * (float(self.spread) or 1.0)

    def arithmetic(self, tolerance: float) -> Levels:
        # A coarser tolerance would raise α; rounding it lets nearby goals share their circuits.
        finest = Fraction(min(tolerance, self.spread / 512 or 1e-300) or 1e-300)
        step = power_below(finest) / 4
        return levels_of(self.formula, self.axes, finest // step * step)

    def check_at_probes(self) -> None:
        """Refuse a formula whose value in NumPy is mostly round-off, which gates cannot follow."""
        levels, points = self.arithmetic(math.inf), probe_points(self.formula)
        states = np.zeros(len(points), object)
        for axis, coordinates in zip(self.axes, points.T):
            states = states << axis.bits | coordinates.astype(object)
        expected, found = self.formula(*points.T).astype(float), levels.at(states)
        allowed = 2 * levels.error + 1e-13 * abs(expected) + levels.radius / 512
        if (wrong := np.flatnonzero(~(abs(found - expected) <= allowed))).size:
            raise FormulaError(
                f"f{tuple(points[wrong[0]].tolist())} is {expected[wrong[0]]} in double precision, "
                f"but {found[wrong[0]]:.4g} in exact arithmetic. Rewrite it so that no large "
                "numbers cancel or overflow, and reduce large angles in integers."
            )

    @memoized
    def _agrees(self, levels: Levels) -> bool:
        if self.values is None:
            return True
        gap = abs(levels.at(row_states(self.axes)) - self.values.ravel()).max()
        return bool(gap <= levels.error + 64 * EPSILON * abs(self.values).max())

    def _is_worth_compiling(self, goal: Goal) -> bool:
        n, curves = Shaped(self.axes).num_wires, count_curves(self.formula)
        ands = _LEAST_ANDS + _ANDS_PER_CURVE * curves if curves else 0
        if curves > _MOST_CURVES:
            return False
        if goal.optimize == "queries":
            return n > _SMALL_WIRES and _GATES_PER_AND * ands < 4 << n
        if ands < math.sqrt(_USUAL_BITS << n):
            return True
        return 4 * ands * self.spread / 2 < _t_rate(self.table.encoding(goal))

    def _computed(self, goal: Goal) -> LevelEncoding:
        levels = self.arithmetic(goal.tolerance)
        wide, narrow = LevelEncoding(levels, False), LevelEncoding(levels, True)
        is_roomy = goal.optimize == "t_gates" and wide.work_wires <= goal.work_wires
        return wide if is_roomy or wide.work_wires <= narrow.work_wires else narrow

    def _beats_table(self, computed: LevelEncoding, goal: Goal) -> bool:
        n = Shaped(self.axes).num_wires
        # Loose intervals, as after a cancellation, would raise α far above the table's.
        if computed.work_wires > goal.work_wires or computed.scale > self.spread:
            return False
        if goal.optimize == "queries":
            return computed.step_gates < 4 << n
        # No QROM of 2^n words takes fewer ANDs than this, unless the words follow a pattern.
        if computed.ands < math.sqrt(computed.levels.bits << n):
            return True
        return _t_rate(computed) <= _t_rate(self.table.encoding(goal))

    def encoding(self, goal: Goal) -> Encoding:
        if Shaped(self.axes).num_wires > MOST_TABLE_WIRES:
            return self._computed(goal)
        with suppress(FormulaError):
            if self._is_worth_compiling(goal):
                computed = self._computed(goal)
                if self._beats_table(computed, goal) and self._agrees(computed.levels):
                    return computed
        return self.table.encoding(goal)

    @classmethod
    def merged(cls, terms: Sequence[Diagonal]) -> tuple[float, Sequence[Term]]:
        """Potentials on the same axes become one formula, whose range may be less than the sum."""
        groups: dict[tuple[Axis, ...], dict[Formula, Diagonal]] = defaultdict(dict)
        for term in terms:
            if same := groups[term.axes].get(term.formula):
                term = replace(same, factor=same.factor + term.factor)
            groups[term.axes][term.formula] = term
        merged = []
        for group in groups.values():
            kept = [term for term in group.values() if term.factor]
            merged += [_added(kept)] if len(kept) > 1 else kept
        return 0.0, merged


def _added(terms: list[Diagonal]) -> Diagonal:
    def total(*point: object) -> object:
        return sum(term.factor * call(term.formula, *point) for term in terms)

    formula = trace(total, terms[0].formula.domains, "The sum of the potentials")
    tables = [term.factor * term.values for term in terms if term.values is not None]
    values = np.sum(tables, axis=0) if len(tables) == len(terms) else None
    return Diagonal(1.0, terms[0].axes, formula, values)


def _t_rate(encoding: Encoding) -> float:
    return encoding.scale * encoding.tightest_walk.resources().total_t_gates
