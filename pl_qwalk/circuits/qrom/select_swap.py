"""QROAM: QROM that trades wires for T gates, as select-swap does (arXiv:1812.00954).

The table is cut into lines of K columns, and the low bits of the address are one-hot encoded on K
wires. A bit of a line's word is then a parity f of those wires, which takes only CNOTs,
and an AND with the line's flag e picks it out. That AND stands in for the swap network, and serves
two lines at once: e₁f₁ ⊕ e₂f₂ = (e₁ ⊕ f₂)(e₂ ⊕ f₁) ⊕ f₁f₂, where f₁f₂ is again a parity.

So L words of m bits take K + (m/2 + 1)·L/K ANDs on about K wires, and leave no garbage.
"""

from contextlib import AbstractContextManager
from functools import cached_property

import numpy as np

from pl_qwalk.circuits.blocks.block import Block
from pl_qwalk.circuits.blocks.builder import Builder, Register, split
from pl_qwalk.circuits.following.basis_states import BasisStates
from pl_qwalk.circuits.qrom.tallies import Tally, and_pairs, ones_in, select_tally, tally_of
from pl_qwalk.circuits.qrom.unary_iteration import QROM, find, loaded


class OneHot(Block):
    """Sets the wire with the address's number, among 2^bits wires in |0>. It takes no control."""

    classical = True
    may_query = False

    bits: int

    @property
    def width(self) -> int:
        return self.bits + (1 << self.bits)

    @cached_property
    def ancillas(self) -> int:
        return 0

    def useful_work(self, controls: int) -> int:
        return 0

    def build(self, c: Builder, wires: Register) -> None:
        address, columns = split(wires, self.bits)
        c.x(columns[0])
        for level, bit in enumerate(reversed(address)):
            for parent, child in zip(columns[: 1 << level], columns[1 << level :]):
                if level:
                    c.temporary_and(((parent, 1), (bit, 1)), child)
                else:
                    c.cnot(bit, child)
                c.cnot(child, parent)

    def tally(self, control_values: tuple[int, ...], work: int) -> Tally:
        columns = 1 << self.bits
        return tally_of("X", 0, 1) + tally_of("X", 1, columns) + tally_of("AND", 2, columns - 2)


def one_hot(c: Builder, address: Register) -> AbstractContextManager[Register]:
    """Yield the wires of an address's one-hot encoding."""
    return loaded(c, OneHot(len(address)), address)


class Gather(Block):
    """XORs a table's words, given the high bits of the address and the one-hot low bits.

    The wires are the high bits, the columns, the words, and ``kept`` wires in |0>. Those keep the
    first products, which the inverse then undoes for free. With any of them it takes no control.
    """

    sources = ("arXiv:1812.00954",)
    classical = True
    may_query = False

    table: QROM
    column_bits: int
    kept: int = 0

    @property
    def width(self) -> int:
        return self.table.width - self.column_bits + (1 << self.column_bits) + self.kept

    @property
    def _pair_bits(self) -> int:
        return self.table.address_bits - self.column_bits - 1

    @cached_property
    def ancillas(self) -> int:
        return gather_ancillas(self.table, self.column_bits)

    def useful_work(self, controls: int) -> int:
        return self.ancillas + max(0, controls - 1)

    @cached_property
    def _pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of the pairs of lines that are in use, and where each starts in the table."""
        numbers = self.table.addresses >> (self.column_bits + 1)
        starts = np.flatnonzero(np.diff(numbers, prepend=-1))
        return numbers[starts], starts

    def _corrections(self) -> np.ndarray:
        """Return the sum of f₁f₂ over all pairs, as words for each column."""
        table, columns = self.table, 1 << self.column_bits
        second = np.flatnonzero(table.addresses & columns)
        total = np.zeros((columns, len(table.sizes)), dtype=np.int64)
        if len(second):
            addresses = table.addresses[second]
            for words, sums in zip(table.words.T, total.T):
                both = words[second] & find(table.addresses, addresses ^ columns, words)
                np.bitwise_xor.at(sums, addresses % columns, both)
        return total

    def build(self, c: Builder, wires: Register) -> None:
        table, count = self.table, 1 << self.column_bits
        high, (odd,), columns, *registers, rest = split(
            wires, self._pair_bits, 1, count, *table.sizes
        )
        numbers, starts = self._pairs
        places, unused = np.split(np.arange(len(table.addresses)), starts[1:]), list(rest)

        def multiply(entries: np.ndarray, words: np.ndarray, register: Register) -> None:
            sources = [(columns[a % count], lines[not a & count]) for a in entries.tolist()]
            # Each line's wire moves from the parity of one bit to that of the next.
            changes, used = words ^ words << 1, int(np.bitwise_or.reduce(words))
            for shift in range(len(register) + 1):
                for index in np.flatnonzero(changes >> shift & 1).tolist():
                    c.cnot(*sources[index])
                if used >> shift & 1:
                    product, inputs = unused.pop() if unused else scratch, tuple(zip(lines, (1, 1)))
                    c.temporary_and(inputs, product)
                    c.cnot(product, register[-1 - shift])
                    if product == scratch:
                        c.temporary_and(inputs, product, inverse=True)

        def part_lines() -> None:
            c.temporary_and(((lines[0], 1), (odd, 1)), lines[1])
            c.cnot(lines[1], lines[0])

        def visit(pair: int) -> None:
            c.x(lines[0])
            with c.under(), c.conjugated(part_lines):
                for words, register in zip(table.words[places[pair]].T, registers):
                    multiply(table.addresses[places[pair]], words, register)
            c.x(lines[0])

        with c.borrow(3) as (*lines, scratch):
            # The flags of unary iteration are among the ancillas, so they are always at hand.
            c.scratch += self._pair_bits
            c.select(high, [(number, len(high)) for number in numbers.tolist()], visit)
            c.scratch -= self._pair_bits
        with c.under():
            for column, words in zip(columns, self._corrections().tolist()):
                for word, register in zip(words, registers):
                    c.xor_constant(word, register, ((column, 1),))

    @cached_property
    def _product_tally(self) -> Tally:
        words, pairs = self.table.words, len(self._pairs[0])
        products = self.table.used_bits[self.column_bits + 1]
        parities = ones_in(words ^ words << 1).sum() + ones_in(self._corrections()).sum()
        return (
            and_pairs(pairs + products - self.kept)
            + tally_of("AND", 2, self.kept)
            + tally_of("X", 1, 2 * pairs + products + parities)
        )

    def tally(self, control_values: tuple[int, ...], work: int) -> Tally:
        total, pairs = select_tally(self._pairs[0], self._pair_bits, control_values, work - 3)
        return total + pairs.gates("X", 2) + self._product_tally


def gather_ancillas(table: QROM, column_bits: int) -> int:
    return table.address_bits - column_bits + 2


def gather_ands(table: QROM, column_bits: int) -> int:
    """Return the ANDs of a ``Gather``, to within one."""
    return table.used_bits[column_bits + 1] + sum(table.prefixes[column_bits + 1 :])


class QROAM(Block):
    """A QROM that leaves garbage, for use inside ``conjugated``: uncomputing it is cheaper.

    The wires are those of ``table``, and then ``garbage`` wires in |0>. It takes no control.
    """

    classical = True
    may_query = False

    table: QROM
    column_bits: int
    kept: int

    @property
    def garbage(self) -> int:
        return (1 << self.column_bits) + self.kept

    @property
    def width(self) -> int:
        return self.table.width + self.garbage

    def build(self, c: Builder, wires: Register) -> None:
        bits = self.column_bits
        high, low, words, columns, kept = split(
            wires, self.table.address_bits - bits, bits, sum(self.table.sizes), 1 << bits
        )
        c.call(OneHot(bits), low + columns)
        c.call(Gather(self.table, bits, self.kept), high + columns + words + kept)


class SelectSwap(Block):
    """The same unitary as ``table``, in fewer T gates and on 2^column_bits more ancillas."""

    classical = True
    may_query = False

    table: QROM
    column_bits: int

    @property
    def width(self) -> int:
        return self.table.width

    def build(self, c: Builder, wires: Register) -> None:
        bits = self.column_bits
        high, low, words = split(wires, self.table.address_bits - bits, bits)
        with one_hot(c, low) as columns:
            c.call(Gather(self.table, bits), high + columns + words)

    def act(self, basis: BasisStates, wires: Register, active: int, inverse: bool) -> bool:
        return self.table.act(basis, wires, active, inverse)
