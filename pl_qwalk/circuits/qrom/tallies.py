"""The instructions that the builder writes for a table, counted from the table's numbers."""

from collections import Counter
from typing import NamedTuple, SupportsInt

import numpy as np

from pl_qwalk.circuits.blocks.builder import Instruction
from pl_qwalk.circuits.blocks.gate_counts import shape

Tally = Counter[Instruction]


def ones_in(words: np.ndarray) -> np.ndarray:
    """Return the number of set bits in each row of words."""
    counts = np.bitwise_count(words).astype(np.int64)
    return counts.sum(axis=1) if counts.ndim > 1 else counts


def tally_of(name: str, controls: int, count: SupportsInt, inverse: bool = False) -> Tally:
    """Return ``count`` gates whose controls must all hold 1."""
    return +Counter({shape(name, (1,) * controls, inverse=inverse): int(count)})


def and_pairs(count: int) -> Tally:
    """Return ``count`` ANDs that are each undone again."""
    return tally_of("AND", 2, count) + tally_of("AND", 2, count, inverse=True)


class Conditions(NamedTuple):
    """The builder's controls at each of many places: ``fixed`` values, then bits of a number."""

    fixed: tuple[int, ...]
    numbers: np.ndarray
    bits: int = 0

    @property
    def size(self) -> int:
        return len(self.fixed) + self.bits

    def at(self, places: np.ndarray) -> Conditions:
        return self._replace(numbers=self.numbers[places])

    def merged(self, scratch: int, keep: int = 1) -> tuple[int, Conditions]:
        """Return the ANDs that ``Builder.merged`` takes in one place, and the controls left."""
        flags = max(0, min(scratch, self.size - keep))
        if not flags:
            return 0, self
        bits = min(self.bits, self.size - flags - 1)
        return flags, Conditions((1, *self.fixed[flags + 1 :]), self.numbers, bits)

    def gates(
        self, name: str, counts: np.ndarray | int = 1, scratch: int = 0, angle: float = 1.0
    ) -> Tally:
        """Return ``counts`` gates at each place. Only the number of controls on 0 matters."""
        flags, left = self.merged(scratch, 1 if name.startswith("R") else 2)
        weights = np.broadcast_to(counts, self.numbers.shape)
        by_ones = np.bincount(ones_in(self.numbers & ((1 << left.bits) - 1)), weights)
        total = and_pairs(flags * int(weights.sum()))
        for ones in np.flatnonzero(by_ones).tolist():
            values = (*left.fixed, *(1,) * ones, *(0,) * (left.bits - ones))
            total[shape(name, values, angle)] += int(by_ones[ones])
        return total


def select_tally(
    addresses: np.ndarray, bits: int, control_values: tuple[int, ...], scratch: int
) -> tuple[Tally, Conditions]:
    """Return what ``Builder.select`` writes for sorted addresses, and its controls at each."""
    flags, now = Conditions(control_values, addresses).merged(scratch)
    if not len(addresses):
        return Counter(), now
    total, nodes, scratch = and_pairs(flags), 1, scratch - flags
    changes = addresses[1:] ^ addresses[:-1]
    for shift in reversed(range(bits)):
        forks = np.flatnonzero(changes >> shift == 1)
        if now.size == 1 and scratch:
            total += and_pairs(nodes) + now.at(forks).gates("X")
            now, scratch = Conditions((1,), addresses), scratch - 1
        else:
            now = Conditions(now.fixed, addresses >> shift, now.bits + 1)
        nodes += len(forks)
    return total, now
