"""QROM by unary iteration, and what every circuit that loads a table offers."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property

import numpy as np

from pl_qwalk.circuits.blocks.block import Block
from pl_qwalk.circuits.blocks.builder import Builder, Register, holding, split
from pl_qwalk.circuits.following.basis_states import BasisStates
from pl_qwalk.circuits.following.planes import WORD_BITS
from pl_qwalk.circuits.qrom.tallies import Tally, ones_in, select_tally, tally_of
from pl_qwalk.maths import Value, bits_for


def find(keys: np.ndarray, wanted: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the value of each wanted key in a sorted table, and zero for a missing key."""
    if not len(keys):
        return np.zeros(len(wanted), dtype=values.dtype)
    if (size := max(keys[-1], wanted.max()) + 1) <= 4 * len(wanted):
        table = np.zeros(size, dtype=values.dtype)
        table[keys] = values
        return table[wanted]
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, values[places], values.dtype.type(0))


def merged_prefixes[Entry](
    entries: Iterable[tuple[int, Entry]], bits: int
) -> list[tuple[tuple[int, int], Entry]]:
    """Give sorted addresses as prefixes for ``Builder.select``, joining siblings that are equal."""
    merged: list[tuple[tuple[int, int], Entry]] = []
    for start, entry in entries:
        length = bits
        while merged and merged[-1] == ((start ^ 1 << (bits - length), length), entry):
            start, length = merged.pop()[0][0], length - 1
        merged.append(((start, length), entry))
    return merged


class QROM(Block):
    """XORs the words of a listed address into registers. Other addresses give zero.

    ``addresses`` is sorted, and ``words`` has a column for each register. ``word_bits`` is the size
    of every register, or of each in turn, and at most 62.
    """

    sources = ("arXiv:1805.03662",)
    classical = True
    may_query = False

    address_bits: int
    word_bits: int | tuple[int, ...]
    addresses: np.ndarray
    words: np.ndarray

    @property
    def sizes(self) -> tuple[int, ...]:
        bits = self.word_bits
        return bits if isinstance(bits, tuple) else (bits,) * self.words.shape[1]

    @property
    def width(self) -> int:
        return self.address_bits + sum(self.sizes)

    @cached_property
    def _groups(self) -> list[tuple[int, int]]:
        groups, numbers, words = [], self.addresses, self.words
        for _ in range(self.address_bits + 1):
            groups.append((len(numbers), int(ones_in(words).sum())))
            starts = np.flatnonzero(np.diff(numbers >> 1, prepend=-1))
            numbers, words = numbers[starts] >> 1, np.bitwise_or.reduceat(words, starts)
        return groups

    @property
    def prefixes(self) -> list[int]:
        """For each number of low bits dropped from the addresses, how many are left."""
        return [count for count, _ in self._groups]

    @property
    def used_bits(self) -> list[int]:
        """For the same groups of addresses, the sum of the bits that any word of a group sets."""
        return [bits for _, bits in self._groups]

    @cached_property
    def ancillas(self) -> int:
        return 0

    def useful_work(self, controls: int) -> int:
        return max(0, controls + self.address_bits - 1)

    def entries(self) -> tuple[int, ...]:
        """Return the words of each listed address, joined into one number."""
        joined = np.zeros(len(self.addresses), dtype=object)
        for words, size in zip(self.words.T, self.sizes):
            joined = joined << size | words.astype(object)
        return tuple(joined.tolist())

    def _registers(self, wires: Register) -> list[Register]:
        return split(wires, self.address_bits, *self.sizes[:-1])

    def build(self, c: Builder, wires: Register) -> None:
        address, *registers = self._registers(wires)

        def write(index: int) -> None:
            words = self.words[index].tolist()
            ones = [w for pair in zip(registers, words) for w, bit in holding(*pair) if bit]
            if len(c.controls) <= 1:
                for wire in ones:
                    c.x(wire)
            elif ones:
                with c.conjugated(lambda: c.xor([ones[0]] * len(ones), ones[1:])):
                    c.x(ones[0])

        c.select(address, [(key, self.address_bits) for key in self.addresses.tolist()], write)

    def tally(self, control_values: tuple[int, ...], work: int) -> Tally:
        total, listed = select_tally(self.addresses, self.address_bits, control_values, work)
        ones = ones_in(self.words)
        if listed.size <= 1:
            return total + listed.gates("X", ones)
        return total + listed.gates("X", ones > 0) + tally_of("X", 1, 2 * (ones - (ones > 0)).sum())

    def act(self, basis: BasisStates, wires: Register, active: int, inverse: bool) -> bool:
        address, *registers = self._registers(wires)
        wanted = basis.read(address)
        for register, words in zip(registers, self.words.T):
            basis.xor(register, find(self.addresses, wanted, words), active)
        return True


def nonzero_qrom(address_bits: int, word_bits: int, words: np.ndarray) -> QROM:
    """Return the table whose address i holds ``words[i]``, and which lists no zero."""
    addresses = np.flatnonzero(words)
    return QROM(address_bits, word_bits, addresses, words[addresses, None])


def listed_qrom(entries: Sequence[int], bits: int) -> QROM:
    """Return the table whose address i holds ``entries[i]``, of any number of ``bits``."""
    shifts = range((bits - 1) // WORD_BITS * WORD_BITS, -1, -WORD_BITS)
    words = [[entry >> shift & (2**WORD_BITS - 1) for shift in shifts] for entry in entries]
    sizes = tuple(min(WORD_BITS, bits - shift) for shift in shifts)
    return QROM(bits_for(len(entries)), sizes, np.arange(len(entries)), np.array(words, np.int64))


@contextmanager
def loaded(c: Builder, block: Block, address: Register) -> Iterator[Register]:
    """Yield the wires that a QROM fills, the words first. Only the body is controlled."""
    with (
        c.borrow(block.width - len(address)) as filled,
        c.conjugated(lambda: c.call(block, address + filled)),
    ):
        yield filled


class QROMCircuit(Value):
    """One way to load a table of ``size`` entries of ``bits``, with about its ``ands``."""

    size: int
    bits: int
    ands: int
    # The wires that stay borrowed beside the entry, and further ones that it uses while it loads.
    garbage: int
    scratch: int

    @property
    def wires(self) -> int:
        """The wires that stay borrowed."""
        return self.bits + self.garbage

    @property
    def work(self) -> int:
        """The wires beside the address and the entry."""
        return self.garbage + self.scratch

    def loaded(self, c: Builder, address: Register) -> AbstractContextManager[Register]:
        """Yield the wires of the entry. The body must leave them and the address as they were."""
        raise NotImplementedError


class BlockQROM(QROMCircuit):
    """A block on the address, the entry and the garbage."""

    block: Block

    @contextmanager
    def loaded(self, c: Builder, address: Register) -> Iterator[Register]:
        with loaded(c, self.block, address) as wires:
            yield wires[: self.bits]
