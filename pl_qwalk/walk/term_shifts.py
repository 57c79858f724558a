"""The shifts of hops and Pauli groups, with gates polynomial in the number of wires."""

import cmath
import math

from pl_qwalk.gates.arithmetic import add_constant
from pl_qwalk.gates.block import Block
from pl_qwalk.gates.builder import Builder, Register, holding
from pl_qwalk.numerics.bits import bits_for
from pl_qwalk.oracles.structured import Hop, PauliGroup


def hop_slot_bits(hop: Hop) -> int:
    """A direction, and before it a flag if the hop can overflow."""
    return 1 + (hop.boundary == "open" or hop.axis.is_padded)


class HopShift(Block):
    """|x, 0> ↔ |x + distance, 1>, with the coefficient's phase. The slot follows the system."""

    classical = True
    may_query = False

    num_wires: int
    hop: Hop

    @property
    def width(self) -> int:
        return self.num_wires + hop_slot_bits(self.hop)

    def build(self, c: Builder, wires: Register) -> None:
        hop, direction = self.hop, wires[-1]
        site, flag = hop.axis.of(wires), wires[self.num_wires : -1]
        if hop.coefficient.imag:
            c.rotate("RZ", 2 * cmath.phase(hop.coefficient), direction)
        elif hop.coefficient.real < 0:
            c.phase(math.pi)
        if hop.axis.is_padded and hop.boundary != "open":
            self._move_on_padded_ring(c, site, flag[0], direction)
        else:
            # Subtracting is adding to the complement. An open hop overflows into the flag, where
            # it is lost, and a reflecting one into the direction, which turns it round.
            site = flag + site
            with c.conjugated(lambda: c.xor([direction] * len(site), site)):
                overflow = (direction,) if hop.boundary == "reflecting" else ()
                add_constant(c, overflow + site, hop.distance)
        c.x(direction)

    def _move_on_padded_ring(self, c: Builder, site: Register, flag: int, direction: int) -> None:
        length = self.hop.axis.length
        if self.hop.boundary == "reflecting":
            # Crossing the seam twice leaves the two ends in place.
            with c.conjugated(lambda: c.xor_constant(length - 1, site, ((direction, 1),))):
                c.x(direction, ((flag, 0), *holding(site, length - 1)))
        adder = ModularAdder(len(site), length, self.hop.distance)
        for backwards in (0, 1):
            with c.controlled(((direction, backwards),)):
                c.call(adder, (*site, flag), inverse=bool(backwards))


class ModularAdder(Block):
    """Adds ``addend`` modulo ``modulus`` to a number below it. The last wire starts and ends 0."""

    classical = True
    may_query = False

    bits: int
    modulus: int
    addend: int

    @property
    def width(self) -> int:
        return self.bits + 1

    def build(self, c: Builder, wires: Register) -> None:
        number, wraps = wires[:-1], wires[-1]
        c.x(wraps)
        c.if_below(number, self.modulus - self.addend, lambda: c.x(wraps))
        add_constant(c, number, self.addend)
        with c.controlled(((wraps, 1),)):
            add_constant(c, number, -self.modulus)
        c.if_below(number, self.addend, lambda: c.x(wraps))


class PauliShift(Block):
    """Applies the word that the slot selects. The flips are shared by all words."""

    classical = True
    may_query = False

    num_wires: int
    group: PauliGroup

    @property
    def width(self) -> int:
        return self.num_wires + bits_for(len(self.group.words))

    def build(self, c: Builder, wires: Register) -> None:
        system, slot = wires[: self.num_wires], wires[self.num_wires :]

        def apply_signs(index: int) -> None:
            signs, weight = self.group.words[index]
            # Y = iXZ.
            quarters = ((signs & self.group.flips).bit_count() + 2 * (weight < 0)) % 4
            if quarters:
                c.phase((math.pi / 2, math.pi, -math.pi / 2)[quarters - 1])
            for wire in set_wires(system, signs):
                c.phase(math.pi, ((wire, 1),))

        prefixes = [(index, len(slot)) for index in range(len(self.group.words))]
        c.select(slot, prefixes, apply_signs, complete=True)
        for wire in set_wires(system, self.group.flips):
            c.x(wire)


def set_wires(wires: Register, mask: int) -> list[int]:
    return [wire for wire, bit in holding(wires, mask) if bit]
