"""Sums of product states, on any number of wires.

A wire is a bit plane while it is 0 or 1 in every product. A gate that puts it in superposition
gives it a factor instead: two amplitudes in each product. So Hadamard gates and Fourier transforms
of basis states add no product. One is split in two only when a gate entangles its wires.
"""

import copy
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from pl_qwalk.circuits.following.planes import EVERY_ROW, BitPlanes, Rows

# Factors that agree to this many bits count as equal.
_FACTOR_BITS = 45


class TooManyAmplitudes(MemoryError):
    def __init__(self, entries: float) -> None:
        super().__init__(f"Following the gates takes {entries:.3g} amplitudes or more.")


class ProductSum(BitPlanes):
    """``count`` products, which need not be orthogonal. Each began as the input ``origins[i]``."""

    # What is left of an amplitude that cancels, relative to those that it was mixed with.
    tolerance = 1e-13
    # The most products, each counted once more for every factor.
    most = float(2**24)

    def __init__(self, count: int) -> None:
        super().__init__(count)
        # Rows for |0> and |1>, and a column of length 1 for each product.
        self.factors: dict[Any, np.ndarray] = {}
        self.may_repeat = False

    @cached_property
    def origins(self) -> np.ndarray:
        return np.arange(self.count)

    def check(self, entries: int) -> None:
        if entries > self.most:
            raise TooManyAmplitudes(entries)

    def take(self, sources: np.ndarray) -> None:
        self.check(len(sources) * (1 + len(self.factors)))
        self.origins = self.origins[sources]
        self.factors = {wire: factor[:, sources] for wire, factor in self.factors.items()}
        super().take(sources)

    def part(self, sources: np.ndarray) -> Self:
        """Return a copy of the products with these indices."""
        other = copy.copy(self)
        other.bits = self.bits.copy()
        other.take(sources)
        return other

    def join(self, other: ProductSum) -> None:
        """Append the products of another state, which is used up."""
        for wire in {*self.factors, *other.factors}:
            self.factors[wire] = np.hstack([self.factor(wire), other.factor(wire)])
        for wire, plane in other.bits.items():
            if plane:
                self.bits[wire] |= plane << self.count
        self.origins = np.r_[self.origins, other.origins]
        self.amplitudes = np.r_[self.signed_amplitudes(), other.signed_amplitudes()]
        self.count, self.may_repeat = self.count + other.count, True
        self.everywhere = (1 << self.count) - 1

    def factor(self, wire: Any) -> np.ndarray:
        """Return a wire's factor, and give it one if it has none."""
        if wire not in self.factors:
            self.may_repeat |= self.bits[wire] not in (0, self.everywhere)
            ones = self.unpack(self.bits[wire])
            self.factors[wire], self.bits[wire] = np.array([~ones, ones], dtype=complex), None
        return self.factors[wire]

    def settle(self, wire: Any) -> np.ndarray | None:
        """Return the products in which a wire is in superposition. If none, it becomes a plane."""
        if (factor := self.factors.get(wire)) is None:
            return None
        present = factor.real**2 + factor.imag**2 > self.tolerance**2
        factor *= present
        if (both := present[0] & present[1]).any():
            return both
        self.bits[wire] = self.pack(present[1])
        self.multiply(self.factors.pop(wire).sum(axis=0))
        return None

    def split(self, wire: Any, chosen: np.ndarray | bool = True) -> None:
        """Make the wire 0 or 1 in the chosen products."""
        if (both := self.settle(wire)) is None or not len(rows := np.flatnonzero(both & chosen)):
            return
        count = self.count
        self.take(np.concatenate([np.arange(count), rows]))
        factor, amplitudes = self.factors[wire], self.signed_amplitudes()
        for bit, part in enumerate((rows, np.arange(count, self.count))):
            amplitudes[part] *= factor[bit, part]
            factor[bit, part], factor[1 - bit, part] = 1, 0
        self.may_repeat |= self.settle(wire) is not None
        self.merge()

    def expand(self, wires: Iterable[Any]) -> None:
        """Make the wires 0 or 1 in every product."""
        for wire in list(wires):
            self.split(wire)

    def merge(self) -> None:
        """Add up equal products, and drop those that cancel."""
        if not self.may_repeat or not self.count:
            return
        if (grouped := self._alike()) is None:
            self.may_repeat = False
            return
        first, groups = grouped
        values = self.signed_amplitudes()
        sums = _sums(groups, values)
        kept = abs(sums) > self.tolerance * np.bincount(groups, abs(values))
        if len(first) < self.count or not kept.all():
            self.take(first[kept])
            self.amplitudes = sums[kept]
        self.may_repeat = bool(self.factors)

    def gather(self, wire: Any) -> None:
        """Undo a split: join products that differ only on this wire, which gets a factor."""
        factor = self.factor(wire)
        if (grouped := self._alike([wire])) is not None:
            values = factor * self.signed_amplitudes()
            sums = np.array([_sums(grouped[1], row) for row in values])
            lengths = np.linalg.norm(sums, axis=0)
            kept = lengths > self.tolerance * np.bincount(grouped[1], abs(values).sum(axis=0))
            self.take(grouped[0][kept])
            self.factors[wire] = sums[:, kept] / lengths[kept]
            self.amplitudes = lengths[kept] + 0j
        self.settle(wire)

    def _alike(
        self, ignored: Sequence[Any] = (), rows: Rows = EVERY_ROW
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Return one product of each kind and the kind of each row, unless their planes differ."""
        kinds = self.kinds([w for w in self.bits if w not in ignored], self.origins[rows], rows)
        if kinds.max(initial=-1) + 1 == len(kinds):
            return None
        if factors := [factor for wire, factor in self.factors.items() if wire not in ignored]:
            # Factors are told apart by a random sum of 64 bits.
            numbers = iter(_odd_numbers(1 + 3 * len(factors)))
            keys = kinds.astype(np.uint64) * next(numbers)
            for factor in factors:
                leading = np.where(abs(factor[0]) > self.tolerance, *factor)
                factor /= leading / abs(leading)
                self.multiply(leading / abs(leading))
                for part in (factor[0].real, factor[1].real, factor[1].imag):
                    digits = np.rint(np.ldexp(part, _FACTOR_BITS)).astype(np.int64).view(np.uint64)
                    keys += (digits ^ digits >> np.uint64(23))[rows] * next(numbers)
            kinds = np.unique(keys, return_inverse=True)[1]
        members = np.empty(kinds.max() + 1, dtype=int)
        members[kinds] = np.arange(self.count)[rows]
        return members, kinds

    def project(self, wire: Any) -> None:
        """Keep the part in which the wire is 0."""
        self.settle(wire)
        if wire in self.factors:
            self.multiply(self.factors.pop(wire)[0])
            self.bits[wire] = 0
            self.retain(self.pack(self.signed_amplitudes() != 0))
        else:
            self.retain(self.bits[wire] ^ self.everywhere)

    def duplicate(self, chosen: np.ndarray, number: complex) -> slice:
        """Append ``number`` times the chosen products, and return their place."""
        added, self.may_repeat = slice(self.count, None), True
        self.take(np.concatenate([np.arange(self.count), np.flatnonzero(chosen)]))
        self.signed_amplitudes()[added] *= number
        return added

    def mix(
        self,
        wires: Sequence[Any],
        chosen: np.ndarray,
        mixed: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ) -> None:
        """Mix the chosen products that differ only on these wires, which have no factors.

        ``mixed`` takes one product of each kind, and a row of amplitudes for each, to new rows.
        """
        if not chosen.any():
            return
        members, table = self._tabulated(wires, np.flatnonzero(chosen))
        table = mixed(members, table)
        kept, others = self._significant(table), np.flatnonzero(~chosen)
        self.check(len(others) + len(kept))
        self.take(np.concatenate([others, members[kept >> len(wires)]]))
        self.signed_amplitudes()[len(others) :] = table.ravel()[kept]
        # The new products come last, and their wires hold the numbers of their columns.
        for shift, wire in enumerate(reversed(wires)):
            old = self.bits[wire] & (1 << len(others)) - 1
            self.bits[wire] = old | self.pack(kept & 1 << shift) << len(others)
        self.may_repeat |= bool(self.factors)

    def _tabulated(self, wires: Sequence[Any], rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        grouped = self._alike(wires, rows) if self._varying(wires) else None
        members, kinds = grouped or (rows, np.arange(len(rows)))
        self.check(len(members) << len(wires) >> 1)
        table = np.zeros(len(members) << len(wires), dtype=complex)
        places = kinds << len(wires) | self.read(wires, rows)
        np.add.at(table, places, self.signed_amplitudes()[rows])
        return members, table.reshape(len(members), -1)

    def _significant(self, table: np.ndarray) -> np.ndarray:
        """Return the places of the entries that are more than the round-off of their row."""
        sizes = abs(table.real) + abs(table.imag)
        return np.flatnonzero(sizes > self.tolerance * (sizes @ np.ones(table.shape[1]))[:, None])


def _sums(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.bincount(groups, values.real) + 1j * np.bincount(groups, values.imag)


def _odd_numbers(count: int) -> np.ndarray:
    return np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64) | np.uint64(1)
