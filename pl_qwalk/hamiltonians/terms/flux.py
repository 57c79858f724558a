"""A hop whose phase grows along another axis, as in a uniform magnetic field."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings import (
    Action,
    Geometry,
    Goal,
    LCUTerm,
    TermCircuits,
    Translation,
    coordinates,
)
from pl_qwalk.circuits import Block, Builder, Register, holding
from pl_qwalk.hamiltonians.terms.base import Term, summed
from pl_qwalk.maths import Axis, Value


def _radians(turns: Fraction) -> float:
    """Whole turns are dropped exactly, before anything is rounded."""
    return math.tau * float(turns - round(turns))


class Winding(Value):
    """A step along ``axis`` with the phase of ``turns`` times the coordinate ``across``.

    With ``seam``, only the step that closes the ring has that phase.
    """

    axis: Axis
    periodic: bool
    across: Axis
    turns: Fraction
    seam: bool

    def angles(self) -> list[float]:
        """Return the angle of each wire of ``across``."""
        return [_radians(self.turns * 2**place) for place in reversed(range(self.across.bits))]

    def move(self, num_wires: int, step: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return where a step of ±1 takes each state, whether it overflows, and its angle."""
        states = np.arange(1 << num_wires)
        geometry = Geometry((self.axis,), (self.periodic,), (), 1)
        ends, lost = geometry.moved(states, np.array(0), np.array([step]), num_wires)
        angles = np.zeros(len(states))
        for wire, angle in enumerate(self.angles(), self.across.first):
            angles += angle * (states >> (num_wires - 1 - wire) & 1)
        if self.seam:
            site = self.axis.coordinate(states, num_wires)
            angles *= site == (self.axis.length - 1 if step > 0 else 0)
        return ends, lost, angles


class FluxHop(Term):
    """``coefficient`` times the winding's phase at (x, x + 1), plus the Hermitian conjugate."""

    rank = 0

    winding: Winding
    coefficient: complex

    def matrix(self, num_wires: int) -> sp.csr_array:
        return FluxAction(self.winding, self.coefficient).matrix(num_wires)

    def scaled(self, factor: float) -> FluxHop:
        return replace(self, coefficient=factor * self.coefficient)

    def lcu_terms(self, num_wires: int, goal: Goal) -> list[LCUTerm]:
        winding, size = self.winding, abs(self.coefficient)
        shift = FluxShift(num_wires, winding, float(np.angle(self.coefficient)))
        part = TermCircuits(shift, action=FluxAction(winding, self.coefficient / (2 * size)))
        gates = 6.0 + winding.axis.bits * (5 + 25 * winding.axis.is_padded + 3 * winding.seam)
        gates += 6 * int(np.count_nonzero(winding.angles()))
        return [LCUTerm([size, size], gates, lambda: part, norm=2 * size)]

    @classmethod
    def merged(cls, terms: Sequence[FluxHop]) -> tuple[float, Sequence[Term]]:
        sums = summed(((hop.winding, hop.coefficient) for hop in terms), 0j)
        return 0.0, [FluxHop(winding, value) for winding, value in sums.items()]


class FluxShift(Block):
    """|x, 0> ↔ |x + 1, 1> with its phase. The slot is an open axis' flag, and a direction."""

    classical = True
    may_query = False

    num_wires: int
    winding: Winding
    angle: float

    @property
    def width(self) -> int:
        return self.num_wires + 1 + (not self.winding.periodic)

    def build(self, c: Builder, wires: Register) -> None:
        winding, direction = self.winding, wires[-1]
        site = winding.axis.of(wires)
        if winding.seam:
            last = winding.axis.length - 1
            with (
                c.conjugated(partial(c.xor_constant, last, site, ((direction, 0),))),
                c.controlled(holding(site, 0)),
            ):
                self._wind(c, wires, 0.0)
            if self.angle:
                c.rotate("RZ", 2 * self.angle, direction)
        else:
            self._wind(c, wires, self.angle)
        move = Translation(winding.axis, winding.periodic, (1,))
        with c.borrow(1) as (switch,), c.conjugated(partial(c.x, switch)):
            c.call(move, (*coordinates([move], wires[:-1])[0], direction, switch))
        c.x(direction)

    def _wind(self, c: Builder, wires: Register, constant: float) -> None:
        """Apply the angle -(constant + Σ angle·bit) forwards, and its opposite backwards."""
        winding, direction = self.winding, wires[-1]
        turned = [pair for pair in zip(winding.across.of(wires), winding.angles()) if pair[1]]
        total = _radians(winding.turns * ((1 << winding.across.bits) - 1)) + 2 * constant
        # ±bit is (bit ⊕ direction) - direction.
        with c.conjugated(partial(c.xor, [direction] * len(turned), [w for w, _ in turned])):
            for wire, angle in [*turned, (direction, -math.remainder(total, math.tau))]:
                if angle:
                    with c.controlled(((wire, 1),)):
                        c.phase(-angle)
        if constant:
            c.phase(-constant)


class FluxAction(Action):
    """A step forwards or backwards with equal probabilities, so |coefficient| is ½."""

    winding: Winding
    coefficient: complex

    def matrix(self, num_wires: int) -> sp.csr_array:
        ends, lost, angles = self.winding.move(num_wires, 1)
        starts = np.flatnonzero(lost == 0)
        values = self.coefficient * np.exp(1j * angles[starts])
        forward = sp.csr_array((values, (starts, ends[starts])), (len(ends),) * 2)
        return forward + forward.conj().T

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[Any]:
        for step in (1, -1):
            ends, lost, angles = self.winding.move(num_wires, step)
            pieces = np.zeros((len(state), 2 - self.winding.periodic), dtype=complex)
            pieces[ends, lost] = np.exp(-1j * step * angles) * state * math.sqrt(0.5)
            yield pieces
