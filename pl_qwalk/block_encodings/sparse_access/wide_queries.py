"""The queries of tabulated boxes, on more wires and in fewer T gates.

A sparse table has too few neighbouring addresses for a QROAM. So each slot gets a table by
row alone, whose word is compared with the second register.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pl_qwalk.block_encodings.sparse_access.positions import PositionTable
from pl_qwalk.block_encodings.sparse_access.queries import Queries
from pl_qwalk.circuits import (
    QROM,
    BasisStates,
    Block,
    Builder,
    Gather,
    Named,
    Register,
    cheapest_qrom,
    find,
    gather_ancillas,
    gather_ands,
    holding,
    loaded,
    one_hot,
    split,
    t_cost,
)
from pl_qwalk.maths import Value, memoized


class SlotTables(Value):
    """QROMs by row, which share one one-hot encoding of its low bits."""

    gathers: tuple[Gather, ...]

    def each(self, c: Builder, row: Register) -> Iterator[Register]:
        """Yield each table's words in turn, while they are loaded."""
        high, low = split(row, len(row) - self.gathers[0].column_bits)
        with one_hot(c, low) as columns:
            for gather in self.gathers:
                with loaded(c, gather, high + columns) as words:
                    yield words[: sum(gather.table.sizes)]


def _slot_tables(tables: list[QROM], wires: float) -> SlotTables | None:
    """Return the cheapest QROMs that fit, beside a comparison of two rows."""
    if not tables:
        return None
    n, best = tables[0].address_bits, (math.inf, 0, 0.0)
    for bits in range(1, n):
        scratch = n + 1 + gather_ancillas(tables[0], bits)
        left = wires - (1 << bits) - sum(tables[0].sizes) - scratch
        if left >= 0:
            ands = (2 * gather_ands(t, bits) - min(t.used_bits[bits + 1], left) for t in tables)
            best = min(best, ((1 << bits) + sum(ands), bits, left))
    _, bits, left = best
    if not bits:
        return None
    return SlotTables(tuple(Gather(t, bits, int(min(t.used_bits[bits + 1], left))) for t in tables))


def _copy_if(c: Builder, source: Register, wires: Register) -> None:
    """Under a control, and with scratch, this takes ANDs where ``xor`` takes Toffolis."""
    for one, wire in zip(source, wires):
        with c.controlled(((one, 1),)):
            c.x(wire)


class KeyedEntries(Block):
    """The same unitary as ``table``. Each slot's words are a column and its entry."""

    classical = True
    may_query = False

    table: QROM
    slots: SlotTables

    @property
    def width(self) -> int:
        return self.table.width

    def build(self, c: Builder, wires: Register) -> None:
        n = self.table.address_bits // 2
        row, column, value = split(wires, n, n)
        for words in self.slots.each(c, row):
            key, entry = split(words, n)
            with c.conjugated(partial(c.xor, column, key)), c.controlled(holding(key, 0)):
                _copy_if(c, entry, value)

    def act(self, basis: BasisStates, wires: Register, active: int, inverse: bool) -> bool:
        return self.table.act(basis, wires, active, inverse)


def _keyed_entries(table: QROM, wires: float) -> KeyedEntries | None:
    n = table.address_bits // 2
    rows, columns = np.divmod(table.addresses, 1 << n)
    slots, words = np.arange(len(rows)) - np.searchsorted(rows, rows), np.c_[columns, table.words]
    # With rows this full, the table's own addresses lie close enough.
    if 8 * slots.max(initial=0) > 1 << n:
        return None
    tables = [QROM(n, (n, *table.sizes), rows[at], words[at]) for at in _groups(slots)]
    found = _slot_tables(tables, wires)
    return KeyedEntries(table, found) if found else None


def _groups(slots: np.ndarray) -> list[np.ndarray]:
    """Return the places of each slot that occurs, in their order."""
    order = np.argsort(slots, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(slots[order])) + 1) if len(slots) else []


class ExchangedPositions(Block):
    """O_F as exchanges of each of ``numbers`` with itself XOR the row's word in its table."""

    classical = True
    may_query = False

    num_wires: int
    numbers: tuple[int, ...]
    slots: SlotTables

    @property
    def width(self) -> int:
        return 2 * self.num_wires

    def build(self, c: Builder, wires: Register) -> None:
        row, column = split(wires, self.num_wires)
        for mask, number in zip(self.slots.each(c, row), self.numbers, strict=True):
            with _either_end(c, column, mask, number) as flag, c.controlled(((flag, 1),)):
                _copy_if(c, mask, column)

    def act(self, basis: BasisStates, wires: Register, active: int, inverse: bool) -> bool:
        rows, start = (basis.read(part) for part in split(wires, self.num_wires))
        columns, exchanges = start.copy(), list(zip(self.numbers, self.slots.gathers))
        for number, gather in reversed(exchanges) if inverse else exchanges:
            masks = find(gather.table.addresses, rows, gather.table.words[:, 0])
            columns ^= masks * ((columns == number) | (columns ^ masks == number))
        basis.xor(wires[self.num_wires :], columns ^ start, active)
        return True


@contextmanager
def _either_end(c: Builder, wires: Register, mask: Register, number: int) -> Iterator[int]:
    """Yield a wire that is set at either end of an exchange, and so outlasts the exchange."""
    with c.borrow(1) as (flag,):

        def mark() -> None:
            for _ in range(2):
                with c.controlled(holding(wires, number)):
                    c.x(flag)
                c.xor(mask, wires)

        with c.conjugated(mark):
            yield flag


def _exchanged_positions(table: PositionTable, wires: float) -> ExchangedPositions | None:
    n, (rows, slots, others) = table.num_wires, table.exchanges.T
    groups, masks = _groups(slots)[::-1], slots ^ others
    found = _slot_tables([QROM(n, n, rows[at], masks[at, None]) for at in groups], wires)
    numbers = tuple(int(slots[at[0]]) for at in groups)
    return ExchangedPositions(n, numbers, found) if found else None


def wide_queries(box: Queries, wires: float) -> Queries:
    """Return the box's queries in the fewest T gates on ``wires`` ancillas, the value included."""
    return box._replace(
        entries=_widened(box.entries, wires - box.number_format.width),
        positions=box.positions and _widened(box.positions, wires),
    )


@memoized
def _widened(block: Any, wires: float) -> Block:
    """Users' and compiled circuits stay as they are."""
    if isinstance(block, Named):
        return replace(block, body=_widened(block.body, wires))
    if isinstance(getattr(block, "entries", None), Block):
        return replace(block, entries=_widened(block.entries, wires))
    choices: list[Block | None] = []
    if isinstance(block, PositionTable):
        choices = [block, _exchanged_positions(block, wires)]
    elif isinstance(table := getattr(block, "table", block), QROM):
        choices = [cheapest_qrom(table, "xor", wires).block, _keyed_entries(table, wires)]
    return min(filter(None, choices), key=t_cost, default=block)
