"""Alias sampling: any distribution from Hadamard gates, one QROM and one comparison.

The method is that of Babbush et al. (arXiv:1805.03662). The slot holds a bucket and a uniform
number. The bucket's own item is chosen if that number is below the bucket's threshold, and its
alias otherwise. All of that is classical, so it belongs in a walk's shift: there its ANDs are
undone for free, and the reflection about the slot does not see its wires.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from pl_qwalk.circuits.arithmetic.integers import less_than
from pl_qwalk.circuits.blocks.block import Block
from pl_qwalk.circuits.blocks.builder import Builder, Register, split
from pl_qwalk.circuits.qrom.choice import cheapest_qrom
from pl_qwalk.circuits.qrom.unary_iteration import QROMCircuit, listed_qrom
from pl_qwalk.circuits.state_preparation.distributions import t_cost, uniform
from pl_qwalk.maths import Value, bits_for

# Beyond this many equally likely slots, doubles cannot tell their counts apart.
MOST_SLOTS = 2**52


class AliasSampler(Value):
    """Chooses an item, and loads its payload of ``payload_bits``.

    An entry of ``qrom`` is a bucket's threshold, its own payload XOR its alias', and its own
    payload. A ``numbered`` sampler's payloads are the items' numbers, so the bucket itself stands
    in for the last part. Item i is chosen by ``counts[i]`` of the equally likely slots.
    """

    counts: np.ndarray
    threshold_bits: int
    payload_bits: int
    numbered: bool
    qrom: QROMCircuit

    @property
    def buckets(self) -> int:
        return self.qrom.size

    @property
    def probabilities(self) -> np.ndarray:
        """The probabilities that the gates realise."""
        return self.counts / (self.buckets << self.threshold_bits)

    @cached_property
    def coin(self) -> Block:
        """Prepares the slot. It has at most two rotations, and needs no ancilla."""
        return uniform(self.buckets << self.threshold_bits)

    @property
    def slot_bits(self) -> int:
        return self.coin.width

    @property
    def wires(self) -> int:
        """The wires that :meth:`sampled` borrows."""
        return self.qrom.wires + max(1, self.threshold_bits) + self.payload_bits

    def wires_with(self, body_wires: int) -> int:
        """Return the slot, the borrowed wires and the scratch, if the body takes ``body_wires``."""
        loading = self.qrom.wires + self.qrom.scratch
        return self.slot_bits + max(loading, self.wires + body_wires)

    @cached_property
    def t_gates(self) -> int:
        """About what it adds to a step: two coins, the sampling, and its part of the reflection."""
        ands = self.qrom.ands + self.threshold_bits + self.payload_bits + self.slot_bits
        return 2 * t_cost(self.coin) + 4 * ands

    @contextmanager
    def sampled(self, c: Builder, slot: Register) -> Iterator[Register]:
        """Yield the wires of the chosen payload. Only the body takes the ambient controls.

        The body must leave the payload and the slot as they were. A slot that the coin does not
        reach gives zero or one of the payloads, or any number if the sampler is ``numbered``.
        """
        bucket, number = split(slot, len(slot) - self.threshold_bits)
        with self.qrom.loaded(c, bucket) as entry:
            threshold, difference, own = split(entry, self.threshold_bits, self.payload_bits)
            own = bucket[len(bucket) - self.payload_bits :] if self.numbered else own
            with less_than(c, number, threshold) as kept, c.borrow(self.payload_bits) as payload:

                def choose() -> None:
                    for differs, source, wire in zip(difference, own, payload):
                        c.temporary_and(((kept, 0), (differs, 1)), wire)
                        c.cnot(source, wire)

                with c.conjugated(choose):
                    yield payload


def alias_sampler(
    weights: Sequence[float] | np.ndarray,
    tolerance: float,
    payloads: Sequence[int] | None = None,
    most_wires: float = math.inf,
    body_wires: int = 0,
) -> AliasSampler:
    """Return the cheapest sampler whose probabilities are off by at most ``tolerance`` in all.

    ``payloads`` default to the items' numbers. ``most_wires`` bounds ``wires_with(body_wires)``;
    if nothing fits, the result is the narrowest. Below about 1e-15 an item no sampler meets the
    tolerance, so take the real error from ``probabilities``.
    """
    wanted = np.asarray(weights, dtype=float) / math.fsum(weights)
    # A power of two of buckets spares the coin its rotations, but lengthens the QROM.
    sizes = sorted({len(wanted), 1 << bits_for(len(wanted))})
    options = [
        _sampler(wanted, size, tolerance, payloads, most_wires, body_wires) for size in sizes
    ]
    return min(options, key=lambda s: (max(s.wires_with(body_wires), most_wires), s.t_gates))


def rounded_counts(wanted: np.ndarray, total: int) -> np.ndarray:
    """Return the nearest whole numbers that add up to ``total``."""
    counts = np.floor(wanted * total).astype(np.int64)
    rest, shortfalls = total - int(counts.sum()), wanted * total - counts
    if not 0 <= rest <= np.count_nonzero(shortfalls):
        # Only round-off in the products leaves so much or so little.
        counts[counts.argmax()] += rest
    else:
        counts[np.argsort(-shortfalls, kind="stable")[:rest]] += 1
    return counts


def _sampler(
    wanted: np.ndarray,
    buckets: int,
    tolerance: float,
    payloads: Sequence[int] | None,
    most_wires: float,
    body_wires: int,
) -> AliasSampler:
    for bits in range((MOST_SLOTS // buckets).bit_length()):
        counts = rounded_counts(wanted, buckets << bits)
        if np.abs(counts / (buckets << bits) - wanted).sum() <= tolerance:
            break
    own = list(range(buckets)) if payloads is None else [int(payload) for payload in payloads]
    own += own[-1:] * (buckets - len(own))
    size = max(own).bit_length()
    entries = []
    for mine, (threshold, alias) in zip(own, alias_table(counts, buckets, 1 << bits)):
        entry = threshold << size | mine ^ own[alias]
        entries.append(entry if payloads is None else entry << size | mine)
    entry_bits = bits + size * (1 if payloads is None else 2)
    others = bits_for(buckets) + bits + max(1, bits) + size + body_wires
    table = listed_qrom(entries, entry_bits)
    qrom = cheapest_qrom(table, "scoped", most_wires - others - entry_bits)
    return AliasSampler(counts, bits, size, payloads is None, qrom)


def alias_table(counts: np.ndarray, buckets: int, capacity: int) -> list[tuple[int, int]]:
    """Return each bucket's threshold and alias. A full bucket is its own alias."""
    left = counts.tolist() + [0] * (buckets - len(counts))
    table = [(0, bucket) for bucket in range(buckets)]
    short = [bucket for bucket, count in enumerate(left) if count < capacity]
    over = [bucket for bucket, count in enumerate(left) if count > capacity]
    while short:
        bucket, donor = short.pop(), over[-1]
        table[bucket] = (left[bucket], donor)
        left[donor] -= capacity - left[bucket]
        if left[donor] <= capacity:
            over.pop()
            if left[donor] < capacity:
                short.append(donor)
    return table
