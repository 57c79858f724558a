"""QROM on a table of bit strings that is factored, so that it takes few ANDs.

An address is a row, which unary iteration selects, and ``low_bits`` more wires, of which every
product is computed once. Modulo 2, a row is then a linear function of those products, and takes
one AND for each dimension that its entries span. So L entries of m bits take about 2√(Lm) ANDs,
and fewer where neighbouring entries are alike.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from pl_qwalk.circuits.blocks.builder import Builder, Register
from pl_qwalk.circuits.blocks.fans import fan, summed
from pl_qwalk.circuits.qrom.unary_iteration import QROMCircuit, merged_prefixes
from pl_qwalk.maths import Value, bits_for

# A larger table is judged by a sample of its rows, with about this many entries.
_SAMPLED_ENTRIES = 512


def as_polynomial(values: Sequence[int]) -> list[int]:
    """Return the coefficients c with values[a] = XOR of c[b] over the subsets b of a's bits."""
    terms, stride = np.array(values, dtype=object), 1
    while stride < len(terms):
        pairs = terms.reshape(-1, 2, stride)
        pairs[:, 1] ^= pairs[:, 0]
        stride *= 2
    return terms.tolist()


class Row(NamedTuple):
    """``constant``, XOR each vector whose products of low wires have an odd sum.

    Bit b of a vector's mask stands for the product of the low wires at the ones of b.
    """

    constant: int
    vectors: list[int]
    masks: list[int]


def factored(values: Sequence[int]) -> Row:
    if len(values) == 1:
        return Row(values[0], [], [])
    constant, *terms = as_polynomial(values)
    # Elimination by leading bit. Each entry remembers the chosen vectors that it is the XOR of.
    reduced: dict[int, tuple[int, int]] = {}
    vectors: list[int] = []
    uses = [0]
    for term in terms:
        rest, used = term, 0
        while rest.bit_length() in reduced:
            vector, parts = reduced[rest.bit_length()]
            rest, used = rest ^ vector, used ^ parts
        if rest:
            reduced[rest.bit_length()] = (rest, used ^ 1 << len(vectors))
            used = 1 << len(vectors)
            vectors.append(term)
        uses.append(used)
    return Row(constant, vectors, _transposed(uses, len(vectors)))


def _transposed(rows: Sequence[int], width: int) -> list[int]:
    """Return the columns of a matrix of bits. The lowest bits come first."""
    size = -(-width // 8)
    octets = np.frombuffer(b"".join(row.to_bytes(size, "little") for row in rows), np.uint8)
    bits = np.unpackbits(octets.reshape(len(rows), size), axis=1, count=width, bitorder="little")
    columns = np.packbits(bits.T, axis=1, bitorder="little")
    return [int.from_bytes(column.tobytes(), "little") for column in columns]


class FactoredTable(Value):
    """An address beyond ``values`` gives one of them.

    With ``relative``, a row holds only its difference from the first. With ``signed``, the lowest
    bit of a value is a sign, which takes no AND and is left out of the rows.
    """

    values: tuple[int, ...]
    low_bits: int
    relative: bool = False
    signed: bool = False

    @property
    def address_bits(self) -> int:
        return bits_for(len(self.values))

    @cached_property
    def lines(self) -> list[tuple[tuple[int, int], tuple[int, ...]]]:
        """The prefix and the values of each row. Equal neighbours share a shorter prefix."""
        size, bits = 1 << self.low_bits, self.address_bits - self.low_bits
        values = self.values + self.values[-1:] * (-len(self.values) % size)
        lines = (values[start : start + size] for start in range(0, len(values), size))
        return merged_prefixes(enumerate(lines), bits)

    def _row(self, line: Sequence[int]) -> Row:
        first = self.lines[0][1] if self.relative else [0] * len(line)
        return factored([(a ^ b) >> self.signed for a, b in zip(line, first)])

    @cached_property
    def rows(self) -> list[Row]:
        return [self._row(line) for _, line in self.lines]

    @property
    def products(self) -> int:
        """The wires that hold products of two or more low wires."""
        return (1 << self.low_bits) - self.low_bits - 1

    @cached_property
    def row_ands(self) -> int:
        """The ANDs of a row's flag with a sum of products. It is an estimate for a large table."""
        lines = self.lines[self.relative :]
        sample = lines[:: max(1, len(lines) // max(3, _SAMPLED_ENTRIES >> self.low_bits))]
        ands = sum(len(self._row(line).vectors) for _, line in sample)
        return round(ands * len(lines) / max(1, len(sample)))

    @property
    def iteration_ands(self) -> int:
        return max(0, len(self.lines) - 2)

    @property
    def ands(self) -> int:
        """The ANDs of one pass over the rows."""
        return self.products + self.row_ands + self.iteration_ands

    @property
    def wires(self) -> int:
        """The products and the flags of one pass."""
        return self.products + max(0, self.address_bits - self.low_bits - (not self.low_bits))

    @contextmanager
    def low_products(self, c: Builder, address: Register) -> Iterator[Register]:
        """Yield the wire of each product, in the order of a mask's bits from the top down."""
        wires = {1 << place: wire for place, wire in enumerate(address[::-1][: self.low_bits])}
        longer = [subset for subset in range(1 << self.low_bits) if subset.bit_count() > 1]

        def multiply() -> None:
            for subset in longer:
                factors = (wires[subset & -subset], wires[subset & (subset - 1)])
                c.temporary_and(tuple((wire, 1) for wire in factors), wires[subset])

        with c.borrow(len(longer)) as borrowed:
            wires.update(zip(longer, borrowed))
            with c.conjugated(multiply):
                # The empty product has no wire, and no mask names it.
                yield (*(wires[subset] for subset in range(len(wires), 0, -1)), -1)

    def each_row(self, c: Builder, address: Register, action: Callable[[int], object]) -> None:
        """Run ``action`` on the number of each row, under its flag."""
        high = address[: len(address) - self.low_bits]
        c.select(high, [prefix for prefix, _ in self.lines], action, complete=True)


@lru_cache(maxsize=64)
def factorings(values: tuple[int, ...], relative: bool, signed: bool) -> list[FactoredTable]:
    """Return the tables worth comparing, the narrowest first."""
    # More products than 2√(Lm) cost more than the whole table does at the best size.
    most = 2 * math.sqrt(len(values) * max(1, max(values).bit_length()))
    top = min(bits_for(len(values)), int(math.log2(most)))
    return [FactoredTable(values, low, relative, signed) for low in range(top + 1)]


def promising(tables: Sequence[FactoredTable]) -> list[FactoredTable]:
    """Return the first table, and the last ones until shorter rows clearly cost more ANDs."""
    found, least = [tables[0]], math.inf
    for table in tables[:0:-1]:
        if table.ands > 1.1 * least:
            break
        found.append(table)
        least = min(least, table.ands)
    return found


class FactoredQROM(QROMCircuit):
    """The first ``held`` ANDs of the rows stay on wires of their own, and are undone for free."""

    table: FactoredTable
    held: int

    @contextmanager
    def loaded(self, c: Builder, address: Register) -> Iterator[Register]:
        table = self.table
        with table.low_products(c, address) as products, c.borrow(self.bits + self.held) as wires:
            entry, unused = wires[: self.bits], list(wires[self.bits :])

            def write(row: Row) -> None:
                fan(c, "X", entry, row.constant)
                for vector, mask in zip(row.vectors, row.masks):
                    with summed(c, products, mask) as wire:
                        tests = (*c.controls, (wire, 1))
                        if unused and len(tests) == 2:
                            c.temporary_and(tests, unused[-1])
                            tests = ((unused.pop(), 1),)
                        with c.under(), c.controlled(tests):
                            fan(c, "X", entry, vector)

            def load() -> None:
                write(factored(table.lines[0][1]))
                table.each_row(c, address, lambda number: write(table.rows[number]))

            with c.conjugated(load):
                yield entry
