"""The tables of a coin, and labels under which their rows lie close together."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings.tables.coin import Purpose
from pl_qwalk.block_encodings.tables.index_register import Slots
from pl_qwalk.block_encodings.tables.rounding import RoundedAction
from pl_qwalk.circuits import QROM, Register, nonzero_qrom, split
from pl_qwalk.maths import bits_for

# Rows are worth comparing if they repeat about this often.
_REPEATS = 4


class Words(NamedTuple):
    """Non-zero words at some rows and some values of the first ``used`` slot wires.

    The first ``span`` of those wires take all their values, and the others only one or two. Angles
    are in units of 2π/2^bits, and every word has ``size`` wires.
    """

    purpose: Purpose
    rows: np.ndarray
    slots: np.ndarray
    used: int
    span: int
    words: np.ndarray
    size: int
    bits: int


def coin_words(slots: Slots, action: RoundedAction) -> list[Words]:
    """Return the coin's tables in the order of their use, the turns first."""

    def table(
        purpose: Purpose, states: np.ndarray, used: int, span: int, words: np.ndarray
    ) -> Words:
        size = bits = slots.row_bits + slots.slot_bits
        if purpose != "mask":
            every = int(np.bitwise_or.reduce(words))
            unused = (every & -every).bit_length() - 1
            words, bits = words >> unused, action.bits - unused
            size = every.bit_length() - unused
        return Words(purpose, states >> used, states % (1 << used), used, span, words, size, bits)

    tables = [
        table("turn", level.addresses, depth, depth, level.units)
        for depth, level in enumerate(action.levels)
        if len(level.units)
    ]
    at_states: dict[Purpose, np.ndarray | None] = {"phase": action.phases, "mask": slots.masks()}
    for purpose, words in at_states.items():
        for span in np.flatnonzero(np.bincount(slots.spans)).tolist():
            if words is not None and (chosen := (slots.spans == span) & (words != 0)).any():
                states = slots.states[chosen]
                tables.append(table(purpose, states, slots.slot_bits, span, words[chosen]))
    return tables


class Labels(NamedTuple):
    """A number of ``bits`` bits for each row, or with None the row itself."""

    bits: int
    numbers: np.ndarray | None = None

    def table(self, row_bits: int) -> QROM | None:
        if self.numbers is None or not self.bits:
            return None
        return nonzero_qrom(row_bits, self.bits, self.numbers)


def _entries_by_row(tables: list[Words], row_bits: int) -> np.ndarray:
    return np.bincount(np.concatenate([table.rows for table in tables]), minlength=1 << row_bits)


def _by_length(kinds: np.ndarray, lengths: np.ndarray) -> Labels:
    """Number the kinds of row: the empty kind is 0, and then the longest come first."""
    _, first, inverse = np.unique(kinds, return_index=True, return_inverse=True)
    order = np.lexsort((-lengths[first], lengths[first] > 0))
    return Labels(bits_for(len(first)), np.argsort(order)[inverse])


def ranks(tables: list[Words], row_bits: int) -> Labels | None:
    """Rank the rows by length, so that hubs lie together. None if all rows are alike."""
    lengths = _entries_by_row(tables, row_bits)
    if lengths.max() <= 2 * lengths.mean():
        return None
    return _by_length(np.where(lengths, np.arange(len(lengths)), -1), lengths)


def classes(turns: list[Words], row_bits: int) -> Labels | None:
    """Give rows with the same angles the same label. None if there are too many kinds."""
    lengths = _entries_by_row(turns, row_bits)
    most = max(1, int(np.count_nonzero(lengths)) // _REPEATS)
    if len(np.unique(turns[0].words)) > most:
        return None
    parts = [(table.words, table.rows, table.slots | 1 << table.used) for table in turns]
    words, rows, nodes = map(np.concatenate, zip(*parts))
    by_row = sp.csr_array((words, (rows, nodes)), (len(lengths), nodes.max() + 1))
    text, seen = np.c_[by_row.indices, by_row.data].tobytes(), dict[bytes, int]()
    ends = (16 * by_row.indptr.astype(np.int64)).tolist()
    kinds = [seen.setdefault(text[start:end], len(seen)) for start, end in pairwise(ends)]
    return _by_length(np.array(kinds), lengths) if len(seen) <= most + 1 else None


class Addressed:
    """A table under some labels. Its address ends in the label and the first ``early`` slot wires.

    A QROAM one-hot encodes the end of its address, and is cheapest if that takes all its values.
    """

    def __init__(self, words: Words, labels: Labels) -> None:
        self.words, self.label_bits = words, labels.bits
        self._labels = words.rows if labels.numbers is None else labels.numbers[words.rows]
        self._qroms: dict[int, QROM] = {}

    def places(self, early: int) -> Register:
        """Return the address's places among the label and slot wires."""
        bits, words = self.label_bits, self.words
        label, first, even, fixed = split(range(bits + words.used), bits, early, words.span - early)
        return fixed + even + label + first

    def qrom(self, early: int) -> QROM:
        if early not in self._qroms:
            words, bits = self.words, self.label_bits
            rest, fixed = np.divmod(words.slots, 1 << (words.used - words.span))
            first, even = np.divmod(rest, 1 << (words.span - early))
            addresses = ((fixed << (words.span - early) | even) << bits | self._labels) << early
            addresses, places = np.unique(addresses | first, return_index=True)
            table = QROM(bits + words.used, words.size, addresses, words.words[places, None])
            self._qroms[early] = table
        return self._qroms[early]
