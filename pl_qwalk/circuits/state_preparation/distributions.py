"""Exact preparation of a distribution that depends on no row. Equal weights take few rotations.

Only the probabilities are promised: states of equal weight have equal amplitudes, but unequal
weights may differ in phase. A coin loses nothing by that unless its shift mixes unequal weights.
"""

import cmath
import math
from contextlib import ExitStack
from functools import cached_property, lru_cache, partial

import numpy as np

from pl_qwalk.circuits.blocks.block import Block
from pl_qwalk.circuits.blocks.builder import Builder, Register, holding
from pl_qwalk.circuits.blocks.resources import count_resources
from pl_qwalk.circuits.state_preparation.amplitudes import tree_angles
from pl_qwalk.circuits.state_preparation.multiplexers import (
    SparseMultiplexer,
    preparing_multiplexer,
)
from pl_qwalk.maths import bits_for

# What the choice between circuits charges for synthesising one rotation.
ROTATION_T_GATES = 38
_MOST_STAIRS = 64


def t_cost(block: Block) -> int:
    """Return the T gates of a block with all the scratch that helps, rotations included."""
    cost = count_resources(block, block.useful_work(0))
    return cost.t_gates + ROTATION_T_GATES * cost.rotations


class Staircase(Block):
    """Runs of equally likely numbers, for one rotation a run and one more. It needs no ancilla.

    Run i ends before ``ends[i]``, and each of its numbers has ``heights[i]`` times the probability
    2^-bits, at most 4 times. A phase φ on a uniform superposition, and then a phase on that
    superposition itself, leave the amplitude exp(iφ) - 1, which the phases are chosen for.
    """

    may_query = False

    bits: int
    ends: tuple[int, ...]
    heights: tuple[float, ...]

    @property
    def width(self) -> int:
        return self.bits

    def build(self, c: Builder, wires: Register) -> None:
        angles = [2 * math.asin(math.sqrt(height) / 2) for height in self.heights]
        amplitudes = np.expm1(1j * np.array(angles))
        mean = 1 + np.diff(self.ends, prepend=0) @ amplitudes / 2**self.bits

        def hadamards() -> None:
            for wire in wires:
                c.h(wire)

        hadamards()
        for end, angle, following in zip(self.ends, angles, [*angles[1:], 0.0]):
            _phase_below(c, wires, end, angle - following)
        with c.conjugated(hadamards), c.controlled(holding(wires, 0)):
            c.phase(cmath.phase(1 - 1 / mean))
        c.phase(-cmath.phase(amplitudes[0]))


def _phase_below(c: Builder, wires: Register, limit: int, angle: float) -> None:
    """Unlike ``below_constant``, this compares on scratch wires, and can do without them."""
    unread = (limit & -limit).bit_length() - 1
    wires, limit = wires[: len(wires) - unread], limit >> unread
    if limit.bit_count() == 1 or c.scratch < len(wires) - 1:
        c.if_below(wires, limit, partial(c.phase, angle))
        return
    with c.borrow(len(wires) - 1, optional=True) as flags, ExitStack() as stack:
        wire, bit = wires[-1], 0
        for (higher, one), flag in zip(holding(wires, limit)[-2::-1], flags):
            # At a 0 of the limit, the higher wire must be 0 too; at a 1, that is enough alone.
            tests = ((higher, one), (wire, bit ^ one))
            stack.enter_context(c.conjugated(partial(c.temporary_and, tests, flag)))
            wire, bit = flag, 1 - one
        with c.controlled(((wire, bit),)):
            c.phase(angle)


class Level(Block):
    """Takes the last wire from |0> where RY(angle) does, at the listed addresses.

    Others cannot occur. The wire is first turned by ``usual``, and then corrected where needed.
    """

    may_query = False

    bits: int
    addresses: np.ndarray
    angles: np.ndarray
    usual: float

    @property
    def width(self) -> int:
        return self.bits + 1

    def build(self, c: Builder, wires: Register) -> None:
        target = wires[-1]
        if self.usual == math.pi / 2:
            c.h(target)
        elif self.usual == math.pi:
            c.x(target)
        elif self.usual:
            c.rotate("RY", self.usual, target)
        odd = self.angles != self.usual
        # The reflection that takes |0> to the sum of two angles takes either one to the other.
        addresses, mirrors = self.addresses[odd], self.angles[odd] + self.usual
        halved = mirrors == math.pi / 2
        prefixes = [(address, self.bits) for address in addresses[halved].tolist()]
        c.select(wires[:-1], prefixes, lambda _: c.h(target))
        if not halved.all():
            c.call(SparseMultiplexer(self.bits, addresses[~halved], mirrors[~halved]), wires)


class Tree(Block):
    """A binary tree of rotations, in which each level reads only the wires that matter to it.

    A ``plain`` tree spends no ANDs on saving rotations.
    """

    may_query = False

    bits: int
    states: np.ndarray
    weights: np.ndarray
    plain: bool = False

    @property
    def width(self) -> int:
        return self.bits

    @cached_property
    def levels(self) -> list[tuple[Block, Register]]:
        tree = tree_angles(self.states, np.sqrt(self.weights), self.bits)
        turning = ((depth, *level) for depth, level in enumerate(tree) if level[1].any())
        return [_level(*level, self.plain) for level in turning]

    def build(self, c: Builder, wires: Register) -> None:
        for level, places in self.levels:
            c.call(level, tuple(wires[place] for place in places))


def _level(
    depth: int, addresses: np.ndarray, angles: np.ndarray, plain: bool
) -> tuple[Block, Register]:
    """Return the cheapest circuit that turns wire ``depth``, and the places of its wires."""
    read: list[int] = []
    for place in reversed(range(depth)):
        low = len(read)
        shorter = addresses >> (low + 1) << low | addresses & ((1 << low) - 1)
        kept, first, inverse = np.unique(shorter, return_index=True, return_inverse=True)
        if (angles == angles[first][inverse]).all():
            addresses, angles = kept, angles[first]
        else:
            read.insert(0, place)
    addresses = addresses.astype(np.int64) if len(read) < 63 else addresses
    values, counts = np.unique(angles, return_counts=True)
    options: list[Block] = [preparing_multiplexer(len(read), addresses, angles)]
    if len(read) < 2 or (not plain and 2 * counts.max() >= len(angles)):
        usual = {0.0, float(values[counts.argmax()])}
        options += [Level(len(read), addresses, angles, angle) for angle in sorted(usual)]
    return min(options, key=t_cost) if options[1:] else options[0], (*read, depth)


class Distribution(Block):
    """``head`` on the leading wires, and Hadamard gates on the wires in ``even``."""

    may_query = False

    bits: int
    head: Block
    even: Register

    @property
    def width(self) -> int:
        return self.bits

    def build(self, c: Builder, wires: Register) -> None:
        if self.head.width:
            c.call(self.head, wires[: self.head.width])
        for place in self.even:
            c.h(wires[place])


def distribution(bits: int, states: np.ndarray, weights: np.ndarray, plain: bool = False) -> Block:
    """|0> → each of the sorted ``states``, with a probability in proportion to its weight.

    It takes the fewest T gates, or with ``plain`` spends no ANDs on saving rotations.
    """
    states, weights = states[weights > 0], weights[weights > 0]
    head, even = bits, []
    while head:
        odd = states & 1 == 1
        if odd.any():
            paired = np.array_equal(states[~odd] + 1, states[odd])
            if not (paired and np.array_equal(weights[~odd], weights[odd])):
                break
            even.append(head - 1)
        head, states, weights = head - 1, states[~odd] >> 1, weights[~odd]
    best: Block = Tree(head, states, weights, plain)
    if not plain and (stairs := _staircase(head, states, weights)):
        best = min(best, stairs, key=t_cost)
    return Distribution(bits, best, tuple(even))


def _staircase(bits: int, states: np.ndarray, weights: np.ndarray) -> Staircase | None:
    if bits < 2 or 2**bits > 4 * len(states) or states[0]:
        return None
    heights = np.zeros(2**bits + 1)
    heights[states] = weights / math.fsum(weights) * 2**bits
    ends = np.flatnonzero(np.diff(heights))
    if heights.max() > 4 or len(ends) > _MOST_STAIRS:
        return None
    return Staircase(bits, tuple((ends + 1).tolist()), tuple(heights[ends].tolist()))


@lru_cache(maxsize=256)
def uniform(count: int) -> Block:
    """|0> → the numbers below ``count``, with equal positive amplitudes, on the fewest wires.

    It is exact and needs no ancilla. Given scratch, it takes at most two rotations, and two ANDs
    for each wire.
    """
    twos = (count & -count).bit_length() - 1
    odd, bits = count >> twos, bits_for(count)
    best: Block = Staircase(bits - twos, (odd,), (2 ** (bits - twos) / odd,))
    if odd < 64:
        tree = Tree(bits - twos, np.arange(odd), np.ones(odd))
        best = min(tree, best, key=t_cost) if odd > 1 else tree
    return Distribution(bits, best, tuple(range(bits - twos, bits)))
