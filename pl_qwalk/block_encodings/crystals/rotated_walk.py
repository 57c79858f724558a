"""The exact walk of a crystal, at the least scale and on few wires.

It is the walk of a table whose rows are the orbitals of one cell. Each bond of an orbital has a
slot, and the shift also moves the cell by that bond's step.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings.actions.action import Action
from pl_qwalk.block_encodings.actions.gates import GateAction
from pl_qwalk.block_encodings.crystals.bonds import Moves, split_energies
from pl_qwalk.block_encodings.crystals.translation import (
    Translation,
    coordinates,
    overflow_flags,
    translations,
)
from pl_qwalk.block_encodings.lcu.terms import LCUTerm, TermCircuits
from pl_qwalk.circuits import QROM, Block, Builder, Involution, PrepareRows, Register, loaded
from pl_qwalk.maths import EPSILON, Value, balance, bits_for


class BondSlots(Value):
    """Each move's slot and the move that undoes it. A value is its amplitude and its phase."""

    num_wires: int
    moves: Moves
    numbers: np.ndarray
    partners: np.ndarray

    @cached_property
    def bits(self) -> int:
        return bits_for(self.numbers.max() + 1)

    @cached_property
    def states(self) -> np.ndarray:
        return self.moves.rows << self.bits | self.numbers

    @cached_property
    def translations(self) -> dict[int, Translation]:
        return translations(self.moves.geometry, self.moves.steps)

    @property
    def width(self) -> int:
        return self.num_wires + self.bits + overflow_flags(list(self.translations.values()))

    @cached_property
    def rows_agree(self) -> bool:
        """Whether all orbitals have the same amplitudes, so that the coin need not read them."""
        table = np.zeros((self.moves.geometry.orbitals, 1 << self.bits))
        table[self.moves.rows, self.numbers] = np.abs(self.moves.values)
        return bool(np.ptp(table, axis=0).max() <= 4 * EPSILON)

    def address(self, wires: Register) -> Register:
        cell = tuple(wires[wire] for wire in self.moves.geometry.cell)
        return cell + wires[self.num_wires : self.num_wires + self.bits]


class CellBlock(Block):
    may_query = False

    slots: BondSlots

    @property
    def width(self) -> int:
        return self.slots.width


class CellCoin(CellBlock):
    def build(self, c: Builder, wires: Register) -> None:
        slots = self.slots
        rows = 0 if slots.rows_agree else len(slots.moves.geometry.cell)
        listed = slots.states < 1 << (rows + slots.bits)
        amplitudes = np.abs(slots.moves.values[listed])
        coin = PrepareRows(rows, slots.bits, slots.states[listed], amplitudes)
        if slots.bits:
            c.call(coin, slots.address(wires)[-coin.width :])


class CellShift(CellBlock):
    classical = True

    def build(self, c: Builder, wires: Register) -> None:
        slots, address = self.slots, self.slots.address(wires)
        sites = coordinates(list(slots.translations.values()), wires)
        for (index, move), site in zip(slots.translations.items(), sites):
            words = move.words(slots.moves.steps[:, index])
            listed = words > 0
            table = QROM(len(address), move.word_bits, slots.states[listed], words[listed, None])
            with loaded(c, table, address) as word:
                c.call(move, site + word)
        ends, angles = slots.states[slots.partners], -np.angle(slots.moves.values)
        moved = (ends != slots.states) | (angles != 0)
        if moved.any():
            turn = Involution(len(address), slots.states[moved], ends[moved], angles[moved])
            c.call(turn, address)


class CellAction(Action):
    slots: BondSlots

    def matrix(self, num_wires: int) -> sp.csr_array:
        moves = self.slots.moves
        entries = moves.with_values(moves.values * np.abs(moves.values[self.slots.partners]))
        geometry = moves.geometry
        # The shift leaves an orbital of the padding alone.
        idle = geometry.orbital_of(np.arange(1 << num_wires), num_wires) >= geometry.orbitals
        return entries.matrix(num_wires) + sp.diags_array(1.0 * idle)

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[Any] | None:
        return GateAction(CellCoin(self.slots), CellShift(self.slots)).branches(num_wires, state)


def rotated_lcu_term(bonds: Moves, num_wires: int, centered: bool) -> LCUTerm:
    energies, between = split_energies(bonds)
    moves, size = between.both_ways(), len(energies)
    # A bond from an orbital to its own image in another cell is no part of the signed diagonal.
    # In the double cover it joins two rows, and the mean of their weights serves both.
    folded = sp.csr_array((np.abs(moves.values), (moves.rows, moves.columns)), (size, size))
    own = sp.diags_array(energies)
    cover = sp.csr_array(sp.block_array([[own, folded], [folded, own]]))
    scale, offset, weights = balance(cover, centered=centered)
    weights = np.sqrt(weights[:size] * weights[size:])

    def circuits() -> TermCircuits:
        ratios = weights[moves.columns] / weights[moves.rows]
        slots = _slots(num_wires, moves, np.abs(moves.values) * ratios / scale, diagonal)
        return TermCircuits(CellShift(slots), CellCoin(slots), action=CellAction(slots))

    diagonal = (energies - offset) / (scale or 1.0)
    adders = translations(bonds.geometry, moves.steps).values()
    gates = (10.0 + 4 * len(adders)) * len(moves.values) + 4 * size
    gates += sum(move.axis.bits * (2 + 3 * len(move.strides)) for move in adders)
    return LCUTerm([scale], gates, circuits, scale, offset)


def _slots(num_wires: int, moves: Moves, weights: np.ndarray, diagonal: np.ndarray) -> BondSlots:
    """Fill each row up with two loops of opposite signs, and number its slots by weight."""
    size, count = len(diagonal), len(weights)
    rest = np.maximum(1 - np.bincount(moves.rows, weights, size), np.abs(diagonal))
    loops = np.r_[rest + diagonal, rest - diagonal] / 2
    needed = np.flatnonzero(loops > 4 * EPSILON)
    rows, columns = np.r_[moves.rows, needed % size], np.r_[moves.columns, needed % size]
    steps = np.r_[moves.steps, np.zeros((len(needed), moves.steps.shape[1]), dtype=np.int64)]
    phases = np.r_[moves.values / np.abs(moves.values), np.where(needed < size, 1, -1)]
    values = np.sqrt(np.r_[weights, loops[needed]]) * phases
    partners = np.r_[np.roll(np.arange(count), count // 2), count + np.arange(len(needed))]

    order = np.lexsort((-np.abs(values), rows))
    rows = rows[order]
    numbers = np.arange(len(rows)) - np.searchsorted(rows, rows)
    listed = Moves(moves.geometry, rows, columns[order], steps[order], values[order])
    return BondSlots(num_wires, listed, numbers, np.argsort(order)[partners[order]])
