"""The walk of a crystal with many bonds, from one alias QROM and almost no rotation.

The coin picks a mask f, which pairs each orbital a with a ⊕ f. The shift then samples one of the
bonds between the pair. Both ends of a bond read the same table with the same slot, so they agree on
the bond, and the sampling can be undone after the move. The real and the imaginary part of a bond
are sampled separately, which leaves only the phases ±1 and ±i.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property, partial
from itertools import pairwise, product

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings.actions.action import Action
from pl_qwalk.block_encodings.crystals.bonds import Geometry, Moves, split_energies
from pl_qwalk.block_encodings.crystals.translation import (
    Translation,
    coordinates,
    overflow_flags,
    translations,
)
from pl_qwalk.block_encodings.lcu.terms import LCUTerm, TermCircuits
from pl_qwalk.block_encodings.walks.encoding import Goal
from pl_qwalk.circuits import (
    MOST_SLOTS,
    QROM,
    AliasSampler,
    Block,
    Builder,
    Register,
    alias_table,
    cheapest_qrom,
    distribution,
    listed_qrom,
    rounded_counts,
    split,
)
from pl_qwalk.maths import Value, bits_for


class Samples(Value):
    """The numbers that the gates load.

    ``pairs[i, a]`` is the table of orbital a under the i-th of the ``masks``. The other arrays
    have a row for each table and a column for each bucket. A bucket's own item has a step from the
    lower orbital and a phase, and ``counts`` slots choose it.
    """

    num_wires: int
    geometry: Geometry
    masks: np.ndarray
    probabilities: np.ndarray
    pairs: np.ndarray
    steps: np.ndarray
    phases: np.ndarray
    counts: np.ndarray
    threshold_bits: int
    most_wires: float

    @cached_property
    def translations(self) -> dict[int, Translation]:
        return translations(self.geometry, np.concatenate(self.steps))

    @cached_property
    def aliases(self) -> np.ndarray:
        """The threshold and the alias of each bucket, on the last axis."""
        return np.array([alias_table(n, len(n), 1 << self.threshold_bits) for n in self.counts])

    @property
    def slot_sizes(self) -> tuple[int, ...]:
        """The wires of the mask's number, a direction, the bucket, the number, and the flags."""
        flags = overflow_flags(list(self.translations.values()))
        buckets = self.counts.shape[1]
        return bits_for(len(self.masks)), 1, bits_for(buckets), self.threshold_bits, flags

    @cached_property
    def pair_qrom(self) -> QROM:
        """From the mask's number and the orbital to the table, the mask, and two single wires.

        They say that the orbital is the higher of its pair, and that it is its own partner.
        """
        mask_bits, cell_bits = self.slot_sizes[0], len(self.geometry.cell)
        numbers, orbitals = np.divmod(np.arange(1 << (mask_bits + cell_bits)), 1 << cell_bits)
        numbers = np.minimum(numbers, len(self.masks) - 1)
        masks = self.masks[numbers]
        words = np.c_[self.pairs[numbers, orbitals], masks, orbitals > orbitals ^ masks, masks == 0]
        sizes = (bits_for(len(self.counts)), cell_bits, 1, 1)
        return QROM(mask_bits + cell_bits, sizes, np.arange(len(words)), words)

    @cached_property
    def sampler(self) -> AliasSampler:
        """A payload is a minus sign, a factor of i, and the word of each translation."""
        payloads = (2 * (self.phases.real + self.phases.imag < 0) + (self.phases.imag != 0)).astype(
            object
        )
        size = 2
        for index, move in self.translations.items():
            words = move.words(self.steps[..., index]).astype(object)
            payloads, size = payloads << move.word_bits | words, size + move.word_bits
        thresholds, aliases = self.aliases.transpose(2, 0, 1)
        differences = payloads ^ np.take_along_axis(payloads, aliases, axis=1)
        entries = (thresholds.astype(object) << size | differences) << size | payloads
        # Beside the QROM: the slot, the pair's word, the comparison, the payload and an adder.
        adder = max((2 * move.width for move in self.translations.values()), default=0)
        others = sum(self.slot_sizes + self.pair_qrom.sizes) + self.threshold_bits + size + adder
        bits = self.threshold_bits + 2 * size
        table = listed_qrom(entries.ravel().tolist(), bits)
        qrom = cheapest_qrom(table, "scoped", self.most_wires - others - bits)
        return AliasSampler(self.counts.ravel(), self.threshold_bits, size, False, qrom)


class SampledBlock(Block):
    sources = ("arXiv:1805.03662",)
    may_query = False

    samples: Samples

    @property
    def width(self) -> int:
        return self.samples.num_wires + sum(self.samples.slot_sizes)

    def slot(self, wires: Register) -> list[Register]:
        return split(wires[self.samples.num_wires :], *self.samples.slot_sizes[:-1])


class SampledCoin(SampledBlock):
    def build(self, c: Builder, wires: Register) -> None:
        choice, direction, bucket, number, _ = self.slot(wires)
        weights = self.samples.probabilities
        if choice:
            c.call(distribution(len(choice), np.arange(len(weights)), weights), choice)
        for wire in direction + bucket + number:
            c.h(wire)


class SampledShift(SampledBlock):
    classical = True

    def build(self, c: Builder, wires: Register) -> None:
        samples, qrom = self.samples, self.samples.pair_qrom
        choice, (direction,), bucket, number, _ = self.slot(wires)
        cell = tuple(wires[wire] for wire in samples.geometry.cell)
        with c.borrow(sum(qrom.sizes)) as word:
            pair, mask, (backwards, alone) = split(word, *qrom.sizes[:2])

            def find_pair() -> None:
                c.call(qrom, choice + cell + word)
                c.x(backwards, ((alone, 1), (direction, 1)))

            with c.conjugated(find_pair):
                with samples.sampler.sampled(c, pair + bucket + number) as payload:
                    self._move(c, wires, payload, backwards)
                c.xor(mask, cell)
                c.x(direction)
                c.x(backwards)

    def _move(self, c: Builder, wires: Register, payload: Register, backwards: int) -> None:
        moves = list(self.samples.translations.values())
        (negative, imaginary), *words, _ = split(payload, 2, *(move.word_bits for move in moves))
        c.phase(math.pi, ((negative, 1),))
        with c.controlled(((imaginary, 1),)):
            c.phase(-math.pi / 2)
            c.phase(math.pi, ((backwards, 1),))
        for move, site, word in zip(moves, coordinates(moves, wires), words):
            with c.conjugated(partial(c.cnot, backwards, word[0])):
                c.call(move, site + word)


class SampledAction(Action):
    samples: Samples

    def _moves(
        self, index: int, orbitals: np.ndarray, items: np.ndarray, direction: int, weights: object
    ) -> Moves:
        """Return the entries of the ``items`` that these orbitals draw under one mask."""
        samples = self.samples
        partners, tables = orbitals ^ samples.masks[index], samples.pairs[index, orbitals]
        backwards = (orbitals > partners) | (orbitals == partners) & bool(direction)
        steps = samples.steps[tables, items] * (1 - 2 * backwards)[:, None]
        phases = np.where(
            backwards, samples.phases[tables, items].conj(), samples.phases[tables, items]
        )
        return Moves(samples.geometry, orbitals, partners, steps, phases * weights)

    def matrix(self, num_wires: int) -> sp.csr_array:
        samples, total = self.samples, sp.csr_array((1 << num_wires,) * 2)
        for index, probability in enumerate(samples.probabilities):
            chances = (samples.counts / samples.counts[0].sum())[samples.pairs[index]]
            orbitals, items = np.nonzero(chances)
            weights = probability / 2 * chances[orbitals, items]
            half = self._moves(index, orbitals, items, 0, weights).matrix(num_wires)
            total = total + half + half.conj().T
        return total

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[np.ndarray]:
        samples = self.samples
        masks, size = samples.pairs.shape
        for index, direction, bucket in product(
            range(masks), (0, 1), range(samples.counts.shape[1])
        ):
            thresholds, aliases = samples.aliases[samples.pairs[index], bucket].T
            for low, high in pairwise(np.unique([0, *thresholds, 1 << samples.threshold_bits])):
                chance = samples.probabilities[index] * (high - low) / samples.counts[0].sum() / 2
                items = np.where(low < thresholds, bucket, aliases)
                moves = self._moves(index, np.arange(size), items, direction, math.sqrt(chance))
                yield from moves.with_values(moves.values.conj()).branches(num_wires, state)


_Items = list[tuple[tuple[int, ...], complex]]


def _pair_items(bonds: Moves, centered: bool) -> tuple[dict[tuple[int, int], _Items], float]:
    """Return the steps and the real or imaginary values of each (mask, lower orbital)."""
    energies, between = split_energies(bonds)
    items: dict[tuple[int, int], _Items] = defaultdict(list)
    loops = np.zeros(len(energies))
    for row, column, step, value in between.listed():
        # An orbital's bond to its own image is sampled once for both directions.
        value *= 1 + (row == column)
        items[row ^ column, row] += [(step, v) for v in (value.real, 1j * value.imag) if v]
        loops[row] += (row == column) * (abs(value.real) + abs(value.imag))
    offset = float((energies + loops).max() + (energies - loops).min()) / 2 if centered else 0.0
    for row in np.flatnonzero(energies - offset).tolist():
        items[0, row].append(((0,) * len(bonds.geometry.axes), energies[row] - offset))
    return items, offset


def sampled_lcu_term(bonds: Moves, num_wires: int, goal: Goal) -> LCUTerm | None:
    """Return the LCU term, unless the tolerance is out of reach or there is nothing to sample."""
    geometry, (items, offset) = bonds.geometry, _pair_items(bonds, goal.centered)
    if not items:
        return None
    totals = {key: math.fsum(abs(value) for _, value in own) for key, own in items.items()}
    masks = sorted({mask for mask, _ in items})
    weights = np.zeros(len(masks))
    np.maximum.at(weights, [masks.index(mask) for mask, _ in items], list(totals.values()))

    # What a pair lacks of its mask's weight goes to two items that cancel. A pair without any
    # bond reads a last table of those alone.
    pairs = np.full((len(masks), 1 << len(geometry.cell)), len(items))
    tables: list[tuple[_Items, float, float]] = []
    for (mask, row), own in items.items():
        index = masks.index(mask)
        pairs[index, [row, row ^ mask]] = len(tables)
        tables.append((own, weights[index], weights[index] - totals[mask, row]))
    if (pairs == len(items)).any():
        tables.append(([], 1.0, 1.0))
    shape = len(tables), 1 << bits_for(max(len(own) + 2 * (rest > 0) for own, _, rest in tables))
    values, steps = np.zeros(shape, complex), np.zeros((*shape, len(geometry.axes)), np.int64)
    for table, (own, weight, rest) in enumerate(tables):
        fillers = [rest / 2, -rest / 2] if rest else []
        values[table, : len(own) + len(fillers)] = [*(value for _, value in own), *fillers]
        values[table] /= weight
        for bucket, (step, _) in enumerate(own):
            steps[table, bucket] = step

    for bits in range((MOST_SLOTS // shape[1]).bit_length()):
        counts = np.array([rounded_counts(row, shape[1] << bits) for row in np.abs(values)])
        missed = np.abs(counts / (shape[1] << bits) - np.abs(values)).sum(axis=1)
        if (error := float((weights @ missed[pairs]).max())) <= goal.tolerance:
            break
    else:
        return None
    scale = math.fsum(weights)
    phases = np.where(values, np.sign(values.real) + 1j * np.sign(values.imag), 1)
    arrays = np.array(masks), weights / scale, pairs, steps, phases, counts
    samples = Samples(num_wires, geometry, *arrays, bits, goal.work_wires)
    term = TermCircuits(SampledShift(samples), SampledCoin(samples), action=SampledAction(samples))
    gates = counts.size * (bits + 8) / 4 + 6 * sum(axis.bits for axis in geometry.axes)
    note = f"A crystal's bonds come from alias tables of {shape[1]} buckets and {bits} bits."
    return LCUTerm([scale], gates, lambda: term, scale, offset, error, (note,))
