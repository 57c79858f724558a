"""Hopping along one axis, with gates linear in the axis' wires."""

import cmath
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import scipy.sparse as sp

from pl_qwalk.block_encodings import (
    LONGEST_STEP,
    Geometry,
    Goal,
    HopAction,
    LCUTerm,
    TermCircuits,
    merged_bonds,
)
from pl_qwalk.circuits import Block, Builder, ModularAdder, Register, add_constant, holding
from pl_qwalk.hamiltonians.terms.base import Term, summed
from pl_qwalk.hamiltonians.terms.crystal import Crystal
from pl_qwalk.hamiltonians.terms.pauli import PauliSum
from pl_qwalk.maths import Axis, signed_digits

BOUNDARIES = ("periodic", "open", "reflecting")


class Hop(Term):
    """``coefficient`` at (x, x + distance) along an axis, plus the Hermitian conjugate.

    At a reflecting boundary, a hop that would leave the axis stays where it is.
    """

    rank = 0

    axis: Axis
    distance: int
    coefficient: complex
    boundary: str

    def matrix(self, num_wires: int) -> sp.coo_array:
        return self._action(self.coefficient).matrix(num_wires)

    def _action(self, coefficient: complex) -> HopAction:
        return HopAction(self.axis, self.distance, coefficient, self.boundary)

    def scaled(self, factor: float) -> Hop:
        return replace(self, coefficient=factor * self.coefficient)

    def lcu_terms(self, num_wires: int, goal: Goal) -> list[LCUTerm]:
        shift, size = HopShift(num_wires, self), abs(self.coefficient)
        part = TermCircuits(shift, action=self._action(self.coefficient / (2 * size)))
        return [LCUTerm([size, size], shift.rough_gates, lambda: part, norm=2 * size)]

    def simplified(self, num_wires: int) -> Term:
        if self.axis.length != 2 or self.boundary != "open":
            return self
        # As Pauli words this hop has half the scale.
        bit, value = 1 << self.axis.low_bit(num_wires), self.coefficient
        return PauliSum(((bit, 0, value.real), (bit, bit, -value.imag)))

    @classmethod
    def merged(cls, terms: Sequence[Hop]) -> tuple[float, Sequence[Term]]:
        sums = summed((((h.axis, h.distance, h.boundary), h.coefficient) for h in terms), 0j)
        return 0.0, [Hop(axis, d, c, boundary) for (axis, d, boundary), c in sums.items()]

    @classmethod
    def regrouped(cls, terms: Sequence[Hop], goal: Goal) -> Sequence[Term]:
        """For the fewest T gates, the hops along one axis become a crystal.

        They then share an adder, and go round a padded ring with gates linear in its wires.
        """
        if goal.optimize != "t_gates":
            return terms
        groups: dict[tuple[Axis, str], list[Hop]] = defaultdict(list)
        for hop in terms:
            groups[hop.axis, hop.boundary].append(hop)
        regrouped: list[Term] = []
        for (axis, boundary), hops in groups.items():
            gains = len(hops) > 1 or (axis.is_padded and boundary == "periodic")
            if not gains or max(hop.distance for hop in hops) > LONGEST_STEP:
                regrouped += hops
                continue
            geometry = Geometry((axis,), (boundary == "periodic",), (), 1)
            bonds = [(0, 0, (hop.distance,), hop.coefficient) for hop in hops]
            regrouped.append(Crystal(merged_bonds(geometry, bonds)))
        return regrouped


class HopShift(Block):
    """|x, 0> ↔ |x + distance, 1>, with the coefficient's phase. The slot follows the system."""

    classical = True
    may_query = False

    num_wires: int
    hop: Hop

    @property
    def width(self) -> int:
        # A direction, and before it a flag if the hop can overflow.
        return self.num_wires + 1 + (self.hop.boundary == "open" or self.hop.axis.is_padded)

    @property
    def rough_gates(self) -> float:
        axis = self.hop.axis
        additions = len(signed_digits(self.hop.distance, axis.bits + 1))
        if axis.is_padded and self.hop.boundary != "open":
            additions = 2 * (additions + axis.length.bit_count() + 2)
        return 6.0 + axis.bits * (2 + 3 * additions)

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
