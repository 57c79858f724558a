"""The walk of a sum of terms.

Each term owns an aligned range of slots, so a prefix of the slot selects the term and the low bits
are the term's own slot. The scales add up.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pl_qwalk.gates.block import Block
from pl_qwalk.gates.builder import Builder, Register, split
from pl_qwalk.gates.preparation import PrepareRows
from pl_qwalk.numerics.bits import bits_for, signed_digits
from pl_qwalk.numerics.values import Value
from pl_qwalk.oracles.base import Axis, Oracle
from pl_qwalk.oracles.inputs import hides_entries
from pl_qwalk.oracles.structured import Hop, Multiple, PauliGroup, StructuredOracle
from pl_qwalk.walk.term_shifts import HopShift, PauliShift
from pl_qwalk.walk.walk import Encoding, Walk, named, unnamed

# What it costs, roughly, to control a term's own coin.
_CONTROL_GATES = 20


class Part(Value):
    """A term's circuits on the system and its own slot wires."""

    shift: Block
    # Only a term whose amplitudes depend on the row has a coin of its own.
    coin: Block | None = None
    negative: bool = False


class Layout(Value):
    """Where each term lives. The wires are system, slot, two for each padded axis, and ``lazy``."""

    num_wires: int
    slot_bits: int
    parts: tuple[Part, ...]
    starts: tuple[int, ...]
    padding: tuple[Axis, ...]
    lazy: bool

    @property
    def width(self) -> int:
        return self.num_wires + self.slot_bits + 2 * len(self.padding) + self.lazy

    def select(self, c: Builder, wires: Register, blocks: dict[int, Block], complete: bool) -> None:
        """Apply each block on the range of the part with its index."""
        system, slot, _ = split(wires, self.num_wires, self.slot_bits)
        chosen = list(blocks.items())
        prefixes = [(self.starts[i], len(system + slot) - block.width) for i, block in chosen]

        def apply(position: int) -> None:
            index, block = chosen[position]
            c.call(block, system + slot[prefixes[position][1] :])
            if complete and self.parts[index].negative:
                c.phase(math.pi)

        c.select(slot, prefixes, apply, complete)


class SumCoin(Block):
    layout: Layout
    amplitudes: PrepareRows
    lazy_angle: float

    @property
    def width(self) -> int:
        return self.layout.width

    def build(self, c: Builder, wires: Register) -> None:
        layout = self.layout
        if layout.slot_bits:
            c.call(self.amplitudes, split(wires, layout.num_wires, layout.slot_bits)[1])
        coins = {index: part.coin for index, part in enumerate(layout.parts) if part.coin}
        layout.select(c, wires, coins, complete=False)
        if layout.lazy:
            c.rotate("RY", self.lazy_angle, wires[-1])


class SumShift(Block):
    classical = True

    layout: Layout

    @property
    def width(self) -> int:
        return self.layout.width

    def build(self, c: Builder, wires: Register) -> None:
        layout = self.layout
        guards = wires[layout.num_wires + layout.slot_bits :]

        def mark_padding() -> None:
            for axis, guard in zip(layout.padding, guards[::2]):
                c.x(guard)
                c.if_below(axis.of(wires), axis.length, partial(c.x, guard))

        # The guards end up marking padding before and after the move, which drops those entries.
        with c.conjugated(mark_padding):
            layout.select(c, wires, dict(enumerate(p.shift for p in layout.parts)), complete=True)
            for pair in zip(guards[::2], guards[1::2]):
                c.swap(*pair)
        if layout.lazy:
            c.phase(math.pi, ((wires[-1], 1),))


class _Term(NamedTuple):
    """A term's share of the scale on each of its slots, and how to make its circuits."""

    weights: list[float]
    gates: float
    part: Callable[[], Part]


class SumEncoding(Encoding):
    """``encode`` gives the encoding of a table or black box inside the sum."""

    def __init__(
        self, oracle: StructuredOracle, centered: bool, encode: Callable[[Oracle], Encoding]
    ) -> None:
        self.oracle, self.offset = oracle, oracle.constant
        self._terms: list[_Term] = []
        self.norm = 0.0
        for term in oracle.terms:
            if isinstance(term, Multiple):
                self._add_multiple(term, encode(term.oracle))
            else:
                self._add_structure(term)
        if self.offset and not centered:
            self._add_structure(PauliGroup(0, ((0, self.offset),)))
            self.offset = 0.0
        self.scale = math.fsum(weight for term in self._terms for weight in term.weights)
        padding_gates = sum(8 * axis.bits for axis in oracle.padding)
        self.step_gates = sum(term.gates for term in self._terms) + padding_gates

    def _add_structure(self, term: Hop | PauliGroup) -> None:
        n = self.oracle.num_wires
        if isinstance(term, Hop):
            shift: Block = HopShift(n, term)
            weights = [abs(term.coefficient)] * 2
            additions = len(signed_digits(term.distance, term.axis.bits + 1))
            if term.axis.is_padded and term.boundary != "open":
                additions = 2 * (additions + term.axis.length.bit_count() + 2)
            gates = 6.0 + term.axis.bits * (2 + 3 * additions)
        else:
            shift = PauliShift(n, term)
            weights = [abs(weight) for _, weight in term.words]
            gates = term.flips.bit_count() + sum(7.0 + signs.bit_count() for signs, _ in term.words)
        self.norm += math.fsum(weights)
        self._terms.append(_Term(weights, gates, lambda: Part(shift)))

    def _add_multiple(self, term: Multiple, inner: Encoding) -> None:
        def part() -> Part:
            walk = inner.tightest_walk
            return Part(unnamed(walk.shift), unnamed(walk.coin), term.factor < 0)

        size = abs(term.factor)
        self.offset += term.factor * inner.offset
        self.norm += size * inner.norm
        self.error += size * inner.error
        if inner.scale:
            self._terms.append(_Term([size * inner.scale], inner.step_gates + _CONTROL_GATES, part))

    def walk(self, scale: float) -> Walk:
        n = self.oracle.num_wires
        # The zero matrix is the identity with full laziness.
        pairs = [(term.part(), term.weights) for term in self._terms] or [
            (Part(PauliShift(n, PauliGroup(0, ((0, 1.0),)))), [1.0])
        ]
        pairs.sort(key=lambda pair: -pair[0].shift.width)
        starts, end = [], 0
        for part, _ in pairs:
            starts.append(end)
            end += 1 << (part.shift.width - n)
        states = [start + i for start, (_, w) in zip(starts, pairs) for i in range(len(w))]
        amplitudes = PrepareRows(
            0,
            bits_for(end),
            np.array(states, dtype=np.int64 if end < 2**62 else object),
            np.sqrt(np.concatenate([weights for _, weights in pairs])),
        )
        parts, lazy = tuple(part for part, _ in pairs), scale > self.scale
        layout = Layout(n, bits_for(end), parts, tuple(starts), self.oracle.padding, lazy)
        coin = SumCoin(layout, amplitudes, math.acos(self.scale / scale))
        blocks = named(coin, SumShift(layout), counted=not hides_entries(self.oracle))
        return Walk(*blocks, n, layout.width - n, scale, self.offset)
