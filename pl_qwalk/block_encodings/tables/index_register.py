"""Which slot holds each entry of a table, and the shift that pairs the slots up.

Every row has a pair of self-loops, as in the exact walk, unless no row needs them. A sparse row
lists its entries after the loops. The coin then also loads a mask, the XOR of the two ends of an
entry. Both ends load the same mask, so it spoils nothing, and the shift only XORs it in. In a dense
table the slot itself is that mask, and nothing is loaded.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from pl_qwalk.circuits import Block, Builder, Register, set_wires, split
from pl_qwalk.maths import EPSILON, Balance, bits_for, gather_states, most_in_row, row_indices


class MaskShift(Block):
    """XORs the mask into the row and slot. The mask 0 exchanges the loops, if there are any."""

    sources = ("arXiv:0810.0312",)
    classical = True
    may_query = False

    row_bits: int
    slot_bits: int
    has_loops: bool

    @property
    def width(self) -> int:
        return 2 * (self.row_bits + self.slot_bits)

    def build(self, c: Builder, wires: Register) -> None:
        state, mask = split(wires, self.width // 2)
        c.xor(mask, state)
        if self.has_loops:
            c.x(state[self.row_bits])


class DenseShift(Block):
    """Flips the row's bits in ``common``, and those in ``varying`` where the slot holds a 1.

    With loops, a last slot wire marks them, and the wire before it tells the two apart.
    """

    sources = ("arXiv:0810.0312",)
    classical = True
    may_query = False

    row_bits: int
    common: int
    varying: int
    has_loops: bool

    @property
    def width(self) -> int:
        return self.row_bits + self.varying.bit_count() + self.has_loops

    def build(self, c: Builder, wires: Register) -> None:
        row, slot, loop = split(wires, self.row_bits, self.varying.bit_count())
        with c.controlled(tuple((wire, 0) for wire in loop)):
            c.xor_constant(self.common, row)
            c.xor(slot, set_wires(row, self.varying))
        for wire in loop:
            c.cnot(wire, slot[-1])


class Slots(NamedTuple):
    """The coin's amplitudes on the sorted ``states`` (row, slot), of which every row has some."""

    row_bits: int
    slot_bits: int
    states: np.ndarray
    magnitudes: np.ndarray
    phases: np.ndarray
    # The index of the state that the shift leads to.
    partners: np.ndarray
    # How many leading slot wires take all their values among the state's neighbours in its row.
    spans: np.ndarray
    shift: MaskShift | DenseShift

    def masks(self) -> np.ndarray | None:
        """Return what the coin loads for the shift."""
        if isinstance(self.shift, DenseShift):
            return None
        exchange = self.shift.has_loops << self.slot_bits >> 1
        return self.states ^ self.states[self.partners] ^ exchange


def assign_slots(edges: sp.csr_array, diagonal: np.ndarray, balance: Balance) -> Slots:
    """Lay out a Hermitian table, given as its canonical off-diagonal part and its diagonal."""
    (scale, offset, weights), size = balance, len(diagonal)
    row_bits, rows, columns = max(1, bits_for(size)), row_indices(edges), edges.indices
    count = 1 << row_bits
    probabilities = np.abs(edges.data) / scale * (weights[columns] / weights[rows])
    loops = np.pad((diagonal - offset) / scale, (0, count - size))
    rest = np.maximum(1 - np.bincount(rows, probabilities, count), np.abs(loops))
    has_loops = bool(rest.max() > 8 * EPSILON)

    places = _dense_places(row_bits, rows ^ columns, size, has_loops)
    slot_bits, slots, spans, shift = places or _listed_places(row_bits, edges, has_loops)
    numbered = sp.csr_array((np.arange(edges.nnz), columns, edges.indptr), edges.shape)
    partners, magnitudes = numbered.T.tocsr().data, np.sqrt(probabilities)
    # One end of an entry carries all of its phase.
    phases = np.where(rows < columns, -np.angle(edges.data), 0.0)
    if has_loops:
        plus, minus = np.sqrt(rest + loops), np.sqrt(rest - loops)
        pairs = np.c_[plus + minus, plus - minus].ravel() / 2
        rows = np.r_[rows, np.arange(2 * count) >> 1]
        partners = np.r_[partners, edges.nnz + (np.arange(2 * count) ^ 1)]
        magnitudes, phases = np.r_[magnitudes, np.abs(pairs)], np.r_[phases, np.angle(pairs)]
    states = rows << slot_bits | slots
    order = np.argsort(states, kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order))
    fields = (values[order] for values in (states, magnitudes, phases, ranks[partners], spans))
    return Slots(row_bits, slot_bits, *fields, shift)  # type: ignore[call-arg]


# The slot's size, then the slots and spans of the entries and after them the loops, and the shift.
_Places = tuple[int, np.ndarray, np.ndarray, MaskShift | DenseShift]


def _listed_places(row_bits: int, edges: sp.csr_array, has_loops: bool) -> _Places:
    """Number each row's entries, least significant bit first: a short row needs few wires."""
    numbers = np.arange(edges.nnz) - edges.indptr[row_indices(edges)] + 2 * has_loops
    numbers = np.r_[numbers, np.arange(has_loops << (row_bits + 1)) & 1]
    bits = bits_for(most_in_row(edges) + 2 * has_loops)
    reversal = gather_states(np.arange(1 << bits), range(bits)[::-1], bits)
    spans = np.maximum(np.frexp(numbers)[1] - 1, min(2, bits))
    return bits, reversal[numbers], spans, MaskShift(row_bits, bits, has_loops)


def _dense_places(row_bits: int, masks: np.ndarray, size: int, has_loops: bool) -> _Places | None:
    """Use the bits in which the masks differ as the slot, if entries fill enough of those."""
    common = int(np.bitwise_and.reduce(masks))
    varying = int(np.bitwise_or.reduce(masks)) ^ common
    if has_loops and not varying:
        varying, common = 1, common & ~1
    bits = varying.bit_count()
    if size << bits > 2.5 * len(masks):
        return None
    slots = gather_states(masks, set_wires(tuple(range(row_bits)), varying), row_bits)
    if has_loops:
        slots = np.r_[slots << 1, np.tile([1, 3], 1 << row_bits)]
    shift = DenseShift(row_bits, common, varying, has_loops)
    return bits + has_loops, slots, np.full(len(slots), bits), shift
