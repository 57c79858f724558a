"""The parts of a factorised walk that have their own checks: samplers, rotations, reflections."""

import math
import random
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pl_qwalk.block_encodings import Givens
from pl_qwalk.circuits import (
    AliasSampler,
    Block,
    Builder,
    Instruction,
    LabelledControls,
    Register,
    prepare_gradient,
    split,
)
from pl_qwalk.verification.chemistry.draws import Runs, StrictStates
from pl_qwalk.verification.columns import entries_of
from pl_qwalk.verification.comparing import followed_columns
from pl_qwalk.verification.wide.follower import GateFault
from pl_qwalk.verification.wide.programs import Placement

_SAMPLED_ANGLES = 64


class SamplerProbe(Block):
    """Copies out what a sampler's QROM loads for a slot, or with ``draws`` the item drawn."""

    classical = True
    may_query = False

    sampler: AliasSampler
    address_bits: int
    draws: bool

    @property
    def width(self) -> int:
        return self.address_bits + 2 * self.sampler.threshold_bits + self.sampler.payload_bits

    def build(self, c: Builder, wires: Register) -> None:
        address, number, copy = split(wires, self.address_bits, self.sampler.threshold_bits)
        load = self.sampler.sampled if self.draws else self.sampler.qrom.loaded
        with load(c, address + number * self.draws) as found:
            c.xor(found, copy[len(copy) - len(found) :])


class Draws(NamedTuple):
    """For each table and item: how many slots draw it, and one of those slots."""

    counts: np.ndarray
    slots: np.ndarray


def sampler_draws(
    sampler: AliasSampler, table_bits: int, tables: int, rng: random.Random, runs: Runs
) -> Draws:
    """Read every threshold from the gates, and find the items on both sides of it."""
    bits, size = sampler.threshold_bits, sampler.payload_bits
    buckets = np.arange(tables << size)

    def probe(numbers: np.ndarray, draws: bool) -> np.ndarray:
        block = SamplerProbe(sampler, table_bits + size, draws)
        address, number, copy = split(range(block.width), table_bits + size, bits)
        states = StrictStates(len(buckets), runs)
        states.xor(address, buckets, states.everywhere)
        states.xor(number, numbers, states.everywhere)
        states.enter(
            Placement(block, (), block.useful_work(0)), range(block.width), block.width, False
        )
        return states.read(copy)

    thresholds, last = probe(0 * buckets, False) >> size, (1 << bits) - 1
    edges = (thresholds - 1).clip(0), thresholds
    sides = [probe(numbers, True) for numbers in edges]
    others = np.random.default_rng(rng.getrandbits(64)).integers(last + 1, size=len(buckets))
    for numbers in (0 * buckets, 0 * buckets + last, others):
        if (probe(numbers, True) != np.where(numbers < thresholds, *sides)).any():
            raise GateFault("An alias sampler does not change its item at its threshold alone.")
    counts, slots = np.zeros((2, tables, 1 << size), dtype=np.int64)
    for items, numbers, widths in zip(sides, edges, (thresholds, last + 1 - thresholds)):
        np.add.at(counts, (buckets >> size, items), widths)
        own = (buckets % (1 << size) << bits | numbers)[widths > 0]
        slots[buckets[widths > 0] >> size, items[widths > 0]] = own
    return Draws(counts, slots)


class GivensProbe(Block):
    """A Givens rotation on its modes and its angle, with a phase gradient of its own."""

    may_query = False

    rotation: Givens

    @property
    def width(self) -> int:
        return self.rotation.bits + 1

    def build(self, c: Builder, wires: Register) -> None:
        with c.borrow(self.rotation.bits) as own, c.conjugated(partial(prepare_gradient, c, own)):
            c.call(self.rotation, wires + own)


def check_givens(layout: Placement, angles: np.ndarray, rng: random.Random) -> None:
    """Follow a rotation's gates at each lone bit and at some of the ``angles``."""
    assert isinstance(layout.block, Givens)
    size, block = layout.block.bits - 1, GivensProbe(layout.block)
    drawn = (int(angles.flat[rng.randrange(angles.size)]) for _ in range(_SAMPLED_ANGLES))
    chosen = sorted({0, (1 << size) - 1, *(1 << shift for shift in range(size)), *drawn})
    inputs = [modes << size | angle for angle in chosen for modes in range(4)]
    whole = Placement(block, (), layout.block.bits + layout.work)
    for state, column in zip(inputs, followed_columns(whole, block.width, inputs, rng, Counter())):
        modes, angle = divmod(state, 1 << size)
        turn, wanted = math.ldexp(math.pi * angle, -size), {state: 1.0}
        if modes in (0b01, 0b10):
            sign = 1 if modes == 0b10 else -1
            wanted = {state: math.cos(turn), state ^ 0b11 << size: sign * math.sin(turn)}
        found = entries_of(column)
        if any(abs(found.get(row, 0) - wanted.get(row, 0)) > 1e-12 for row in {*found, *wanted}):
            raise GateFault(f"The gates of a Givens rotation are wrong at the integer {angle}.")


def check_reflection(layout: Placement, bits: int, rng: random.Random) -> None:
    """Between two layers of Hadamard gates, every state but 0 must be negated."""
    steps, controls = layout.program(), len(layout.values)
    wires = range(controls, layout.end - layout.work)
    turns = [index for index, step in enumerate(steps) if step.target == "H"]
    layers = [sorted(steps[i].wires[0] for i in half) for half in (turns[:bits], turns[bits:])]
    if layers != [list(wires)] * 2 or any(steps[index].controls for index in turns):
        raise GateFault("The inner reflection has the wrong Hadamard gates.")
    outside = steps[: turns[bits - 1]] + steps[turns[bits] :]
    if any(set(wires) & layout.touched_by(step) for step in outside if step.target != "H"):
        raise GateFault("The inner reflection reads its wires outside its Hadamard gates.")
    values = [
        0,
        *(1 << shift for shift in range(bits)),
        *(rng.getrandbits(bits) for _ in range(64)),
    ]
    on = sum(bit << shift for shift, bit in enumerate(reversed(layout.values)))
    patterns = [on, *(on ^ 1 << shift for shift in range(controls))]
    inputs = np.array([pattern << bits | v for pattern in patterns for v in values], dtype=object)
    states = _WithoutHadamards(len(inputs), {})
    states.xor(range(wires.stop), inputs, states.everywhere)
    states.enter(layout, range(wires.stop), wires.stop, False)
    wanted = (inputs >> bits == on) & (inputs % (1 << bits) != 0)
    kept = (states.read(range(wires.stop)) == inputs).all()
    if not kept or (states.unpack(states.negated) != wanted).any():
        raise GateFault("The inner reflection negates the wrong states.")


class _WithoutHadamards(StrictStates):
    def _step(self, step: Instruction, place: Sequence[int], within: LabelledControls) -> None:
        if step.target != "H":
            super()._step(step, place, within)
