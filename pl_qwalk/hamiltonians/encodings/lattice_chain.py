"""Szegedy's walk of a chain that moves alike from every site of a periodic grid, with no table."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pl_qwalk.block_encodings import SlotCoin, Walk, named
from pl_qwalk.circuits import Block, Builder, PrepareRows, Register, split
from pl_qwalk.hamiltonians.oracles.oracle import Oracle, structured
from pl_qwalk.hamiltonians.terms.hop import Hop, HopShift
from pl_qwalk.maths import EPSILON, bits_for


class LatticeChain(NamedTuple):
    """``chances`` has a row for each hop, forwards and backwards, and a last row for staying."""

    hops: tuple[Hop, ...]
    chances: np.ndarray

    def discriminant(self, like: Oracle) -> Oracle:
        sizes = (math.sqrt(forwards * backwards) for forwards, backwards in self.chances.tolist())
        hops = [hop.scaled(size) for hop, size in zip(self.hops, sizes)]
        return structured(like.axes, hops, "lattice", float(self.chances[-1, 0]))

    def walk(self, num_wires: int) -> Walk:
        chances = np.trim_zeros(self.chances.ravel(), "b")
        bits = 1 + bits_for(max(len(self.hops), (len(chances) + 1) // 2))
        amplitudes = np.sqrt(chances / chances.sum())
        prepare = PrepareRows(0, bits, np.arange(len(chances)), amplitudes)
        blocks = SlotCoin(num_wires, (prepare,)), LatticeShift(num_wires, bits, self.hops)
        return Walk(*named(*blocks, counted=True), num_wires, bits, 1.0, 0.0)


class LatticeShift(Block):
    """The slot holds the number of a hop, and then its direction."""

    classical = True
    may_query = False

    num_wires: int
    slot_bits: int
    hops: tuple[Hop, ...]

    @property
    def width(self) -> int:
        return self.num_wires + self.slot_bits

    def build(self, c: Builder, wires: Register) -> None:
        system, number, direction = split(wires, self.num_wires, self.slot_bits - 1)
        shifts = [HopShift(self.num_wires, hop) for hop in self.hops]
        addresses = [(index, len(number)) for index in range(len(shifts))]
        c.select(number, addresses, lambda index: c.call(shifts[index], system + direction))


def lattice_chain(P: Oracle) -> LatticeChain | None:
    """Return the moves of a sum of periodic translations with weights of at least 0, or None."""
    parts, weights = P._parts(), defaultdict[Hop, np.ndarray](lambda: np.zeros(2, complex))
    if P.padding or P.labels is not None or (parts.imag and parts.imag.constant):
        return None
    for part, factor in ((parts.real, 1), (parts.imag, 1j)):
        for hop in part.terms if part else ():
            if not isinstance(hop, Hop) or hop.boundary != "periodic":
                return None
            # Half way round a ring, the two directions are one move.
            if 2 * hop.distance >= hop.axis.length:
                return None
            both = np.array([hop.coefficient, hop.coefficient.conjugate()])
            weights[replace(hop, coefficient=1 + 0j)] += factor * both
    chances = np.array([*weights.values(), [parts.real.constant, 0]])
    # A one-way move has a reverse of zero only up to round-off, and its root would be far larger.
    chances[abs(chances) <= 2 * EPSILON * abs(chances).max(axis=1, keepdims=True)] = 0
    if chances.imag.any() or (chances.real < 0).any():
        return None
    return LatticeChain(tuple(weights), chances.real)
