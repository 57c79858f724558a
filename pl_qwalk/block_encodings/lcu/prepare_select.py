"""The walk of a linear combination of unitaries (LCU): its coin is PREPARE, and its shift SELECT.

Each term owns an aligned range of slots, so a prefix of the slot selects the term and the low bits
are the term's own slot. The scales add up.

For the fewest T gates the ranges are equally long, and each term's coin moves into the shift,
around the term's own shift. There it needs no control, since it cancels if the term is not chosen.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate

import numpy as np

from pl_qwalk.block_encodings.actions.gates import GateAction
from pl_qwalk.block_encodings.actions.lcu import LCUAction
from pl_qwalk.block_encodings.lcu.blocks import Conjugated, SlotCoin
from pl_qwalk.block_encodings.lcu.terms import LCUTerm, TermCircuits
from pl_qwalk.block_encodings.walks.encoding import Encoding
from pl_qwalk.block_encodings.walks.walk import Walk, named
from pl_qwalk.circuits import Block, Builder, Chain, Register, distribution, split
from pl_qwalk.maths import Axis, Shaped, Value, bits_for

# Up to here, the ANDs that tell unequal weights apart would rival those of the shift.
_FEW_SLOTS = 32


class Layout(Value):
    """Where each term lives. The wires are system, slot, two for each padded axis, and ``lazy``."""

    num_wires: int
    slot_bits: int
    terms: tuple[TermCircuits, ...]
    starts: tuple[int, ...]
    padding: tuple[Axis, ...]
    lazy: bool

    @property
    def width(self) -> int:
        return self.num_wires + self.slot_bits + 2 * len(self.padding) + self.lazy

    def select(self, c: Builder, wires: Register, blocks: dict[int, Block], complete: bool) -> None:
        """Apply each block on the range of the term with its index."""
        system, slot, _ = split(wires, self.num_wires, self.slot_bits)
        chosen = list(blocks.items())
        prefixes = [(self.starts[i], len(system + slot) - block.width) for i, block in chosen]

        def apply(position: int) -> None:
            index, block = chosen[position]
            c.call(block, system + slot[prefixes[position][1] :])
            if complete and self.terms[index].negative:
                c.phase(math.pi)

        c.select(slot, prefixes, apply, complete)


class Prepare(Block):
    layout: Layout
    amplitudes: Block
    lazy_angle: float

    @property
    def width(self) -> int:
        return self.layout.width

    def build(self, c: Builder, wires: Register) -> None:
        layout = self.layout
        if layout.slot_bits:
            c.call(self.amplitudes, split(wires, layout.num_wires, layout.slot_bits)[1])
        coins = {index: term.coin for index, term in enumerate(layout.terms) if term.coin}
        layout.select(c, wires, coins, complete=False)
        if layout.lazy:
            c.rotate("RY", self.lazy_angle, wires[-1])


def _enclosed(term: TermCircuits, weights: Sequence[float]) -> TermCircuits:
    """Move a term's coin, and the PREPARE of its weights, into its shift."""
    shift = Conjugated(term.coin, term.shift) if term.coin else term.shift
    if bits := bits_for(len(weights)):
        prepare = distribution(bits, np.arange(len(weights)), np.array(weights))
        shift = Conjugated(SlotCoin(shift.width - bits, (prepare,)), shift)
    return replace(term, shift=shift, coin=None)


class Select(Block):
    layout: Layout

    @property
    def classical(self) -> bool:  # type: ignore[override]
        return all(term.shift.classical for term in self.layout.terms)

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
            layout.select(c, wires, dict(enumerate(t.shift for t in layout.terms)), complete=True)
            for pair in zip(guards[::2], guards[1::2]):
                c.swap(*pair)
        if layout.lazy:
            c.phase(math.pi, ((wires[-1], 1),))


class LCUEncoding(Encoding):
    """The walks of ``offset`` plus the terms. With ``counted``, coin and shift are the queries."""

    def __init__(
        self,
        shape: Shaped,
        terms: Sequence[LCUTerm],
        offset: float,
        counted: bool,
        optimize: str = "queries",
    ):
        self._shape, self._counted, self.offset = shape, counted, offset
        self._optimize = optimize
        self.notes = tuple(dict.fromkeys(note for term in terms for note in term.notes))
        self._terms = [term for term in terms if any(term.weights)]
        self.norm = sum(term.norm for term in terms)
        self.error = sum(term.error for term in terms)
        self.scale = math.fsum(weight for term in terms for weight in term.weights)
        padding_gates = sum(8 * axis.bits for axis in shape.padding)
        self.step_gates = sum(term.gates for term in self._terms) + padding_gates

    def _walk(self, scale: float) -> Walk:
        n = self._shape.num_wires
        # The zero matrix is the identity with full laziness.
        pairs = [(term.circuits(), term.weights) for term in self._terms] or [
            (TermCircuits(Chain(n, ())), [1.0])
        ]
        # Equal weights side by side take the fewest rotations.
        if self._optimize == "t_gates" and len(pairs) > 1:
            pairs.sort(key=lambda pair: -math.fsum(pair[1]))
            placed = [(_enclosed(*pair), [math.fsum(pair[1])]) for pair in pairs]
            sizes = [1 << (max(own.shift.width for own, _ in pairs) - n)] * len(pairs)
        else:
            pairs.sort(key=lambda pair: (-pair[0].shift.width, -max(pair[1])))
            placed, sizes = pairs, [1 << (own.shift.width - n) for own, _ in pairs]
        *starts, end = accumulate(sizes, initial=0)
        states = [start + i for start, (_, w) in zip(starts, placed) for i in range(len(w))]
        weights = np.concatenate([weights for _, weights in placed])
        plain = self._optimize != "t_gates" and end <= _FEW_SLOTS and np.ptp(weights) > 0
        slots = np.array(states, dtype=np.int64 if end < 2**62 else object)
        amplitudes = distribution(bits_for(end), slots, weights, bool(plain))
        terms, lazy = tuple(own for own, _ in placed), scale > self.scale
        layout = Layout(n, bits_for(end), terms, tuple(starts), self._shape.padding, lazy)
        coin = Prepare(layout, amplitudes, math.acos(self.scale / scale))
        blocks = named(coin, Select(layout), counted=self._counted)
        total = self.scale or 1.0
        action = LCUAction(
            tuple((-1) ** own.negative * math.fsum(w) / total for own, w in pairs),
            tuple(own.action or GateAction(own.coin, own.shift) for own, _ in pairs),
            layout.padding,
            self.scale / scale,
        )
        return Walk(*blocks, n, layout.width - n, scale, self.offset, action=action)
