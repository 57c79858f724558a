"""Applying the Pauli word that an address selects.

An operator i^q·X^x·Z^z is packed into one number: x, then z, then the low and the high bit of q.
The XOR of two such numbers is the operators' product but for its sign, the last bit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pl_qwalk.circuits import (
    Block,
    Builder,
    FactoredTable,
    Register,
    Row,
    cheapest_factoring,
    fan,
    split,
    summed,
)

QUARTER_TURNS = (0.0, math.pi / 2, math.pi, -math.pi / 2)


def packed(num_wires: int, flips: int, signs: int, quarters: int) -> int:
    return (flips << num_wires | signs) << 2 | (quarters & 1) << 1 | quarters >> 1 & 1


def unpacked(num_wires: int, word: int) -> tuple[int, int, int]:
    """Return x, z and q."""
    signs = word >> 2 & ((1 << num_wires) - 1)
    return word >> (num_wires + 2), signs, (word >> 1 & 1) + 2 * (word & 1)


def hermitian_word(num_wires: int, flips: int, signs: int, negative: bool) -> int:
    # Y = iXZ.
    return packed(num_wires, flips, signs, (flips & signs).bit_count() + 2 * negative)


def product(num_wires: int, left: int, right: int) -> int:
    # Z passes X at the cost of a sign, and so does i² = -1.
    passes = (left >> 2 & right >> (num_wires + 2)).bit_count() + ((left & right) >> 1 & 1)
    return left ^ right ^ passes & 1


def apply_word(c: Builder, system: Register, word: int) -> None:
    flips, signs, quarters = unpacked(len(system), word)
    if quarters:
        c.phase(QUARTER_TURNS[quarters])
    fan(c, "Z", system, signs)
    fan(c, "X", system, flips)


def apply_phase(c: Builder, phase: Register) -> None:
    """Apply the phase that two wires hold, as a packed word's last two bits do."""
    for wire, angle in zip(phase, QUARTER_TURNS[1:]):
        with c.controlled(((wire, 1),)):
            c.phase(angle)


def _subset_sums(table: int, bits: int) -> int:
    """Turn the truth table of a function of ``bits`` wires into its polynomial, or back."""
    everywhere = (1 << (1 << bits)) - 1
    for stride in (1 << place for place in range(bits)):
        table ^= (table & everywhere // ((1 << stride) + 1)) << stride
    return table


class PauliSelect(Block):
    """Applies the packed word at an address. The address follows the system.

    A row of the table takes one AND for each independent word in it. Its other words are products
    of those, and their signs take only Clifford gates.
    """

    sources = ("arXiv:1805.03662",)
    classical = True
    may_query = False

    num_wires: int
    table: FactoredTable

    @property
    def width(self) -> int:
        return self.num_wires + self.table.address_bits

    def _wrong_signs(self, row: Row, words: Sequence[int]) -> int:
        """Return the polynomial that is 1 where the row's product is minus the word."""
        bits = self.table.low_bits
        factors = [(row.constant << 1, _subset_sums(1, bits))]
        factors += [(v << 1, _subset_sums(mask, bits)) for v, mask in zip(row.vectors, row.masks)]
        wrong = sum((word & 1) << place for place, word in enumerate(words))
        for count, (later, where) in enumerate(factors):
            for earlier, also in factors[:count]:
                if product(self.num_wires, later, earlier) & 1:
                    wrong ^= where & also
        return _subset_sums(wrong, bits)

    def build(self, c: Builder, wires: Register) -> None:
        system, address = split(wires, self.num_wires)
        with self.table.low_products(c, address) as products:

            def apply_row(number: int) -> None:
                row = self.table.rows[number]
                wrong = self._wrong_signs(row, self.table.lines[number][1])
                fan(c, "Z", products, wrong & ~1)
                apply_word(c, system, row.constant << 1 | wrong & 1)
                for vector, mask in zip(row.vectors, row.masks):
                    with summed(c, products, mask) as wire, c.controlled(((wire, 1),)):
                        apply_word(c, system, vector << 1)

            self.table.each_row(c, address, apply_row)


class LoadedWord(Block):
    """Applies the packed word that the wires after the system hold."""

    classical = True
    may_query = False

    num_wires: int
    word_bits: int

    @property
    def width(self) -> int:
        return self.num_wires + self.word_bits

    def build(self, c: Builder, wires: Register) -> None:
        system, word = split(wires, self.num_wires)
        signs, flips = word[-3::-1][: self.num_wires], word[-3::-1][self.num_wires :]
        apply_phase(c, word[-2:])
        for sign, wire in zip(signs, reversed(system)):
            with c.controlled(((sign, 1),)):
                c.phase(math.pi, ((wire, 1),))
        for flip, wire in zip(flips, reversed(system)):
            with c.controlled(((flip, 1),)):
                c.x(wire)


class Selection(NamedTuple):
    """A block on the system and an address, with about its ANDs and the wires that they take."""

    block: Block
    ands: int
    wires: int
    note: str


def select_words(num_wires: int, words: Sequence[int], most_wires: float) -> Selection:
    """Return the ``PauliSelect`` of fewest ANDs on ``most_wires``, or else the narrowest."""
    table = cheapest_factoring(words, most_wires)
    note = f"in rows of {1 << table.low_bits}" if table.low_bits else "by unary iteration"
    return Selection(PauliSelect(num_wires, table), table.ands, table.wires, note)
