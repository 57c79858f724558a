"""The walks of a double factorisation, with the QROMs that suit a budget of wires."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pl_qwalk.block_encodings.chemistry.action import IntegralAction
from pl_qwalk.block_encodings.chemistry.integrals import Integrals
from pl_qwalk.block_encodings.chemistry.rounding import RoundedFactors, Rounding, rounded_within
from pl_qwalk.block_encodings.chemistry.select import (
    FLAG_BITS,
    AngleQROM,
    FactorSelect,
    OrbitalSelect,
)
from pl_qwalk.block_encodings.lcu.blocks import SlotCoin
from pl_qwalk.block_encodings.lcu.fixed import FixedEncoding
from pl_qwalk.block_encodings.walks.encoding import Encoding, Goal
from pl_qwalk.circuits import (
    QROM,
    AliasSampler,
    Block,
    alias_table,
    cheapest_qrom,
    gather_ancillas,
    uniform,
)
from pl_qwalk.maths import bits_for, memoized

# The shares of the scratch wires that the two samplers may take. The angles' table is the largest.
_SAMPLER_SHARES = ((0.02, 0.08), (0.03, 0.17), (0.05, 0.3))
# About the gates of a Givens rotation, for each bit of its angle.
_GIVENS_GATES = 14
# A batch of angles has at most so many bits in its table, so that its gates fit in memory.
_MOST_TABLE_BITS = 2**22


class FactorizedEncoding(FixedEncoding):
    """The walks of a rounded factorisation. ``work_wires`` limits those beside the system."""

    def __init__(self, rounding: Rounding, work_wires: float) -> None:
        self._rounding, self._work_wires, numbers = rounding, work_wires, rounding.numbers
        self.scale, self.offset, self.error = rounding.scale, rounding.offset, rounding.error
        self.num_wires, self.norm = 2 * numbers.orbitals, self.scale + self.error
        self.action = IntegralAction(rounding.encoded)
        loaded = sum(int(np.bitwise_count(a).sum()) for a in (numbers.angles, numbers.item_counts))
        self.step_gates = 4 * (loaded + _GIVENS_GATES * numbers.orbitals * numbers.angle_bits)
        self.notes = (
            f"Double factorisation: {len(numbers.term_counts) - 1:,} squares, and Givens rotations "
            f"with {numbers.angle_bits} bits. Truncation and rounding move H by at most "
            f"{self.error:.2g}.",
        )

    @cached_property
    def shift(self) -> Block:  # type: ignore[override]
        return factor_select(self._rounding.numbers, self._work_wires)

    @cached_property
    def coin(self) -> Block:  # type: ignore[override]
        return SlotCoin(self.num_wires, (uniform(1 << self.shift.width - self.num_wires),))


def factorized_encoding(integrals: Integrals, electrons: int | None, goal: Goal) -> Encoding:
    """Return the centred walks of the integrals, on so many electrons or on every state."""
    below = math.inf if electrons is None else goal.below
    rounding = rounded_within(integrals, electrons, below, goal.tolerance)
    # Planners read α from the default goal, whatever error they are asked for.
    if rounding.error > goal.tolerance != Goal().tolerance:
        raise ValueError(
            f"The factorised walk cannot be within {goal.tolerance:.2g} of H: double precision "
            f'leaves {rounding.error:.2g}. Ask for a larger error, or pass encoding="pauli".'
        )
    return FactorizedEncoding(rounding, goal.work_wires if goal.optimize == "t_gates" else 0)


@memoized
def factor_select(numbers: RoundedFactors, work_wires: float) -> FactorSelect:
    """Return the SELECT of about the fewest ANDs on ``work_wires``, or else the narrowest."""
    if work_wires <= 0:
        return _within(numbers, 0, (0.0, 0.0))[1]
    narrowest = factor_select(numbers, 0)
    scratch = work_wires - (narrowest.width - 2 * numbers.orbitals + narrowest.ancillas)
    # A controlled step takes two more wires for its flags.
    scratch = min(max(0, scratch - 2), 2**40)
    options = (_within(numbers, scratch, shares) for shares in _SAMPLER_SHARES)
    return min(options, key=lambda option: option[0])[1]


def _within(
    numbers: RoundedFactors, scratch: float, shares: tuple[float, float]
) -> tuple[int, FactorSelect]:
    """Return about the ANDs of the QROMs, and a SELECT on ``scratch`` wires more at most."""
    outer, inner = (
        _sampler(numbers, level, int(share * scratch)) for level, share in enumerate(shares)
    )
    scratch -= outer.qrom.garbage + inner.qrom.garbage
    layout = min(_layouts(numbers, scratch))
    angles = _angle_qrom(numbers, layout)
    select = OrbitalSelect(numbers.orbitals, numbers.angle_bits, outer.payload_bits, inner, angles)
    negatives = numbers.first_negative < len(numbers.term_counts)
    ands = outer.qrom.ands + 2 * (inner.qrom.ands + layout.ands)
    return ands, FactorSelect(outer, select, numbers.first_negative if negatives else None)


@memoized
def _alias_qrom(numbers: RoundedFactors, level: int) -> tuple[QROM, np.ndarray]:
    """Return the table and the counts of the outer sampler, or at level 1 of the inner one.

    The inner table holds one sampler for each term, whose number is the top of the address.
    """
    counts = numbers.item_counts if level else numbers.term_counts[None]
    bits = max(1, bits_for(counts.shape[1]))
    threshold_bits = bits_for(int(counts[0].sum())) - bits
    rows = [alias_table(row, 1 << bits, 1 << threshold_bits) for row in counts]
    thresholds, aliases = np.moveaxis(np.array(rows), -1, 0)
    entries = (thresholds << bits | aliases ^ np.arange(1 << bits)).reshape(-1, 1)
    address_bits = bits + level * max(1, bits_for(len(counts)))
    return QROM(address_bits, threshold_bits + bits, np.arange(len(entries)), entries), counts


def _sampler(numbers: RoundedFactors, level: int, garbage: int) -> AliasSampler:
    table, counts = _alias_qrom(numbers, level)
    bits = max(1, bits_for(counts.shape[1]))
    # Its scratch is free, since the rotations take more wires later.
    qrom = cheapest_qrom(table, "uncomputed", garbage and garbage + table.address_bits // 2)
    if qrom.garbage > garbage:
        qrom = cheapest_qrom(table, "uncomputed", garbage)
    return AliasSampler(counts.ravel(), table.sizes[0] - bits, bits, True, qrom)


@memoized
def _entries(numbers: RoundedFactors) -> QROM:
    """Return each item's angles and flags. Items that are never drawn, and +1, have no entry."""
    n, terms = numbers.orbitals, len(numbers.term_counts)
    words = np.zeros((terms, n + 1, n), dtype=np.int64)
    words[:, :n, :-1] = numbers.angles
    # An orbital's occupation less ½ is -Z/2, so a positive eigenvalue is negated.
    words[:, :n, -1] = np.where(numbers.negative, 0b01, 0b11)
    words[:, n, -1] = 0b10
    term, item = np.nonzero(numbers.item_counts[:, : n + 1])
    item_bits, sizes = bits_for(n + 2), (*[numbers.angle_bits - 1] * (n - 1), FLAG_BITS)
    address_bits = max(1, bits_for(terms)) + item_bits
    return QROM(address_bits, sizes, term << item_bits | item, words[term, item])


class QROMLayout(NamedTuple):
    """About the ANDs of loading and unloading all angles, and how that is done."""

    ands: int
    batch: int
    column_bits: int
    kept: int


def _layouts(numbers: RoundedFactors, scratch: float) -> Iterator[QROMLayout]:
    """Yield the layouts that take ``scratch`` wires more than unary iteration of single angles."""
    table, rotations = _entries(numbers), max(1, numbers.orbitals - 1)
    size = numbers.angle_bits - 1
    largest = max(1, _MOST_TABLE_BITS // (size * max(1, len(table.addresses))))
    for batch in {min(largest, -(-rotations // parts)) for parts in range(1, rotations + 1)}:
        batches, room = -(-rotations // batch), scratch - (batch - 1) * size
        if room >= 0:
            yield QROMLayout(2 * batches * sum(table.prefixes[1:]), batch, 0, 0)
        for bits in range(1, table.address_bits):
            # A rotation's own ancillas are free while a table loads.
            left = room - (1 << bits) - max(0, gather_ancillas(table, bits) - 2 * size - 1)
            if left >= 0:
                products, pairs = table.used_bits[bits + 1], sum(table.prefixes[bits + 1 :])
                kept = int(min(products, left))
                ands = (1 << bits) + 2 * (products + batches * pairs) - kept
                yield QROMLayout(ands, batch, bits, kept)


@memoized
def _angle_qrom(numbers: RoundedFactors, layout: QROMLayout) -> AngleQROM:
    table, batch = _entries(numbers), layout.batch
    angles, flags = table.words[:, :-1], table.words[:, -1]
    sizes, starts = (*[numbers.angle_bits - 1] * batch, FLAG_BITS), range(0, angles.shape[1], batch)
    tables, kept, left = [], [], layout.kept
    held = np.zeros((len(flags), batch + 1), dtype=np.int64)
    for start in starts or [0]:
        wanted, part = held.copy(), angles[:, start : start + batch]
        wanted[:, : part.shape[1]] = part
        wanted[:, -1] = flags * (start + batch >= angles.shape[1])
        tables.append(QROM(table.address_bits, sizes, table.addresses, wanted ^ held))
        kept.append(left and min(left, tables[-1].used_bits[layout.column_bits + 1]))
        held, left = wanted, left - kept[-1]
    return AngleQROM(tuple(tables), layout.column_bits, tuple(kept))
