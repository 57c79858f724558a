"""A black box's walk with no rotation by the entry (Sanders et al., arXiv:1807.03206).

The coin spreads evenly over the row's columns and over M numbers. The shift swaps row and column,
with the entry's sign where the number is below the entry's magnitude, and elsewhere with a sign
that averages to zero. That is exact, takes two calls of O_H a step, and needs no diagonal shift. A
further wire chooses the real or the imaginary part of a complex entry, which doubles α.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cached_property, partial

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings.actions.action import Action
from pl_qwalk.block_encodings.lcu.fixed import FixedEncoding
from pl_qwalk.block_encodings.sparse_access.band_test import InBand
from pl_qwalk.block_encodings.sparse_access.bounds import Bounds
from pl_qwalk.block_encodings.sparse_access.queries import Queries
from pl_qwalk.block_encodings.sparse_access.wide_queries import wide_queries
from pl_qwalk.block_encodings.tables.diagonal import runs
from pl_qwalk.circuits import (
    Block,
    Builder,
    Register,
    less_than,
    loaded,
    split,
    swap_registers,
    uniform,
)
from pl_qwalk.maths import bits_for

# A count is rounded up to this many leading bits, which a float then holds exactly.
_COUNT_BITS = 30


class ComparisonBlock(Block):
    """The wires are the row, the column, the number, an even wire, and the part if complex."""

    sources = ("arXiv:1807.03206",)

    box: Queries
    count: int

    @property
    def width(self) -> int:
        return 2 * self.box.num_wires + bits_for(self.count) + self.box.number_format.parts

    def registers(self, wires: Register) -> list[Register]:
        return split(wires, self.box.num_wires, self.box.num_wires, bits_for(self.count), 1)


class ComparisonCoin(ComparisonBlock):
    def build(self, c: Builder, wires: Register) -> None:
        row, column, number, even, part = self.registers(wires)
        for register, count in ((column, self.box.sparsity), (number, self.count)):
            if count > 1:
                c.call(uniform(count), register[-bits_for(count) :])
        if self.box.positions:
            c.call(self.box.positions, row + column)
        for wire in even + part:
            c.h(wire)


class ComparisonShift(ComparisonBlock):
    classical = True

    def build(self, c: Builder, wires: Register) -> None:
        row, column, number, (even,), part = self.registers(wires)
        box, number_format = self.box, self.box.number_format
        with ExitStack() as stack:
            value = stack.enter_context(loaded(c, box.entries, row + column))
            in_band: Register = ()
            if box.is_band:
                in_band = stack.enter_context(loaded(c, InBand(number_format, box.cutoffs), value))
            if part:
                choose = partial(c.call, _ChoosePart(number_format.bits), part + value)
                stack.enter_context(c.conjugated(choose))
            below = stack.enter_context(less_than(c, number, value[1 : number_format.bits]))
            c.phase(math.pi, ((even, 1),))
            with c.controlled(tuple((wire, 1) for wire in (below, *in_band))):
                c.phase(math.pi, ((even, 1),))
                c.phase(math.pi, ((value[0], 1),))
                for wire in part:
                    with c.controlled(((wire, 1),)):
                        c.phase(-math.pi / 2)
        swap_registers(c, row, column)


class _ChoosePart(Block):
    classical = True
    may_query = False

    bits: int

    @property
    def width(self) -> int:
        return 1 + 2 * self.bits

    def build(self, c: Builder, wires: Register) -> None:
        with c.controlled(((wires[0], 1),)):
            swap_registers(c, *split(wires[1:], self.bits))


class ComparisonAction(Action):
    """It runs the box's circuits on every row and slot."""

    box: Queries
    count: int

    @cached_property
    def _pairs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each listed row and column, and the row's slot among those of the column."""
        box = self.box
        rows, slots = np.divmod(np.arange(box.sparsity << box.num_wires), box.sparsity)
        columns = box.columns(rows, slots)
        return rows, columns, box.columns(columns, rows, inverse=True)

    @cached_property
    def _parts(self) -> tuple[np.ndarray, np.ndarray]:
        """For each pair and part, how many numbers are accepted, and the phase that they get."""
        box, words = self.box, self.box.words(*self._pairs[:2])
        top = 1 << (box.number_format.bits - 1)
        accepted = np.minimum(words % top, self.count)
        if box.is_band:
            accepted = accepted * box.in_band(words)[:, None]
        signs = np.where(words >= top, -1.0, 1.0)
        return accepted, signs * [1, -1j] if box.number_format.is_complex else signs

    def matrix(self, num_wires: int) -> sp.csr_array:
        (rows, columns, slots), (accepted, phases) = self._pairs, self._parts
        means = ((accepted / self.count).astype(float) * phases).mean(axis=1)
        entries = means * (slots < self.box.sparsity) / self.box.sparsity
        return sp.csr_array((entries, (columns, rows)), (1 << num_wires,) * 2)

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[sp.csr_array]:
        (rows, columns, slots), (accepted, phases) = self._pairs, self._parts
        moved = state[rows] / math.sqrt(2 * self.box.sparsity * phases.shape[1])
        for thresholds, phase in zip(accepted.T, phases.T):
            for start, amplitude in zip(*runs(thresholds, self.count)):
                for otherwise in (1, -1):
                    values = amplitude * moved * np.where(start < thresholds, phase, otherwise)
                    yield sp.csr_array((values, (columns, slots)), (1 << num_wires,) * 2)


class ComparisonEncoding(FixedEncoding):
    """Walks with α = D·Λmax for real entries, and twice that for complex ones."""

    counted = False

    def __init__(self, box: Queries, bounds: Bounds, work_wires: float) -> None:
        n, number_format = box.num_wires, box.number_format
        # A part is a whole number of units, whatever round-off did to its bound.
        count = max(1, math.floor(bounds.max_entry / number_format.unit * (1 + 1e-12)))
        count = min(count, (1 << (number_format.bits - 1)) - 1)
        dropped = max(0, count.bit_length() - _COUNT_BITS)
        count = -(-count >> dropped) << dropped
        # One wire is kept for laziness.
        box = wide_queries(box, work_wires - (ComparisonCoin(box, count).width - n) - 1)
        self.scale = box.sparsity * number_format.parts * count * number_format.unit
        self.num_wires, self.offset, self.norm = n, 0.0, min(bounds.norm, self.scale)
        self.coin, self.shift = ComparisonCoin(box, count), ComparisonShift(box, count)
        self.action = ComparisonAction(box, count)
        self.step_queries = 2 + 2 * box.position_queries
        self.step_gates = 30.0 * (n + number_format.width)
        self.notes = ("Each queried entry is compared with a uniform superposition.",)
