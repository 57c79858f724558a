"""The paper's walk on two registers, built from queries alone.

The wires are the row and its flag, then the slot: the column, a ``loop`` wire if the diagonal is
shifted, and the column's flag. The shift swaps the two registers, flags included.
"""

import math
from collections.abc import Callable
from functools import partial

from pl_qwalk.block_encodings.sparse_access.bounds import Bounds
from pl_qwalk.block_encodings.sparse_access.qrom_rotation import QROMRotation, fits_qrom
from pl_qwalk.block_encodings.sparse_access.queries import Queries
from pl_qwalk.block_encodings.sparse_access.rotations import (
    CordicRotation,
    EntryRotation,
    TableRotation,
    Weighting,
    rotation_gates,
)
from pl_qwalk.block_encodings.sparse_access.wide_queries import wide_queries
from pl_qwalk.block_encodings.walks.encoding import Encoding, Goal
from pl_qwalk.block_encodings.walks.walk import Walk, named
from pl_qwalk.circuits import Block, Builder, Register, holding, prepare_uniform, split, t_cost


class TwoRegisters(Block):
    num_wires: int
    has_loop: bool

    @property
    def width(self) -> int:
        return 2 * self.num_wires + 2 + self.has_loop

    def registers(self, wires: Register) -> tuple[Register, int, Register, Register, int]:
        row, flags, column, rest = split(wires, self.num_wires, 1, self.num_wires)
        return row, flags[0], column, rest[:-1], rest[-1]


class Swap(TwoRegisters):
    classical = True

    def build(self, c: Builder, wires: Register) -> None:
        row, row_flag, column, _, flag = self.registers(wires)
        for pair in zip((*row, row_flag), (*column, flag)):
            c.swap(*pair)


class Load(TwoRegisters):
    """Query, rotate, unquery. A row whose own flag is set keeps the state |Ω>|1>."""

    rotates_last = True

    entries: Block
    rotation: EntryRotation

    def build(self, c: Builder, wires: Register) -> None:
        row, row_flag, column, loop, flag = self.registers(wires)
        with c.borrow(self.entries.width - 2 * self.num_wires + len(loop)) as work:
            on_diagonal, value = split(work, len(loop))

            def query() -> None:
                c.call(self.entries, row + column + value)
                c.xor(row, column)
                for wire in on_diagonal:
                    c.x(wire, holding(column, 0))

            with c.conjugated(query):
                c.x(flag)
                with c.controlled(((row_flag, 0),)):
                    c.call(self.rotation, (*value, *loop, *on_diagonal, flag))
                with c.controlled(((value[0], 1),)):
                    _sign_rule(c, row, column)


def _sign_rule(c: Builder, row: Register, difference: Register) -> None:
    """Multiply by i·sign(j - k), given j and j ⊕ k: their first difference decides."""
    c.phase(-math.pi / 2)
    n = len(row)
    prefixes = [(1 << shift, n - shift) for shift in range(n)]
    c.select(difference, prefixes, lambda shift: c.phase(math.pi, ((row[-1 - shift], 1),)))


class QueryCoin(TwoRegisters):
    """The state preparation of the paper's section "Sparse Hamiltonian simulation"."""

    positions: Block | None
    sparsity: int
    loop_share: float
    load: Load

    def build(self, c: Builder, wires: Register) -> None:
        row, _, column, loop, _ = self.registers(wires)
        for wire in loop:
            c.rotate("RY", 2 * math.asin(math.sqrt(self.loop_share)), wire)
            with c.controlled(((wire, 1),)):
                c.xor(row, column)
        with c.controlled(holding(loop, 0)):
            prepare_uniform(c, column, self.sparsity)
            if self.positions:
                c.call(self.positions, row + column)
        c.call(self.load, wires)


class QueryEncoding(Encoding):
    """Walks with α = D·X for any X ≥ Λmax.

    A negative diagonal is shifted up. The shifted entry has a slot of its own, so the shift adds
    at most 2Λmax to α instead of doubling it. Arithmetic may use up the goal's tolerance.
    """

    def __init__(self, box: Queries, bounds: Bounds, goal: Goal) -> None:
        self.box, self.bounds = box, bounds
        self._shift = -bounds.min_diagonal
        self._loop_limit = bounds.max_entry + self._shift if self._shift else 0.0
        self.scale = box.sparsity * bounds.max_entry + self._loop_limit
        self.offset = -self._shift
        tolerance = min(goal.tolerance, 1e-3 * bounds.norm) or 1e-300
        self._entry_error = tolerance / (box.sparsity + 1)
        by_table, by_arithmetic = (0.0, 0.0)
        if self.scale:
            by_table, by_arithmetic = rotation_gates(self._weighting(1.0), self._entry_error)
        self._rotation: Callable[[Weighting], EntryRotation] = TableRotation
        if by_table > by_arithmetic:
            self._rotation = partial(CordicRotation, entry_error=self._entry_error)
        if goal.optimize == "t_gates" and self.scale:
            # The slot and the row's flag, and then a wire for the diagonal.
            self._save_t_gates(goal.work_wires - box.num_wires - 2 - 2 * bool(self._shift))
        self.error = 0.0 if self._rotation is TableRotation else tolerance
        self.norm = bounds.norm + self._shift + self.error
        # A diagonal entry of either sign moves its row's sum by at most the shift.
        least = bounds.min_row_sum - self._shift - self.error
        self.row_sums = max(0.0, least), min(self.scale, bounds.one_norm + self._shift + self.error)
        self.step_queries = 2 * (2 + box.position_queries)
        self.round_queries = 2 * self.step_queries
        self.step_gates = 2 * min(by_table, by_arithmetic) + 30 * box.num_wires

    def _save_t_gates(self, wires: float) -> None:
        self.box, weighting = wide_queries(self.box, wires), self._weighting(1.0)
        if not fits_qrom(weighting, self._entry_error):
            return
        wires -= self.box.number_format.width
        by_qrom = partial(QROMRotation, entry_error=self._entry_error, most_wires=wires)
        rival = by_qrom(weighting)
        if rival.ancillas <= wires and t_cost(rival) < t_cost(self._rotation(weighting)):
            self._rotation = by_qrom

    def _weighting(self, growth: float) -> Weighting:
        box = self.box
        limit, loop_limit = growth * self.bounds.max_entry, growth * self._loop_limit
        return Weighting(box.number_format, box.cutoffs, limit or 1.0, self._shift, loop_limit)

    def _walk(self, scale: float) -> Walk:
        box, n, has_loop = self.box, self.box.num_wires, bool(self._shift)
        weighting = self._weighting(scale / (self.scale or 1.0))
        load = Load(n, has_loop, box.entries, self._rotation(weighting))
        loop_share = self._loop_limit / (self.scale or 1.0)
        coin = QueryCoin(n, has_loop, box.positions, box.sparsity, loop_share, load)
        blocks = named(coin, Swap(n, has_loop), counted=False)
        return Walk(*blocks, n, n + 1 + has_loop, scale, self.offset, ((coin.width - 1, 1),))
