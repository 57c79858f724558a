"""Rotations by angles that arithmetic computes, or that a QROM loads."""

import math
from functools import cached_property, partial

from pl_qwalk.circuits import (
    Block,
    Builder,
    Evaluate,
    Levels,
    Register,
    Wrapper,
    evaluated,
    loaded,
    rotate_bit_by_bit,
    shift_phase,
    split,
    uniform,
)
from pl_qwalk.maths import Axis, Shaped


class StateBlock(Block):
    may_query = False
    role = "state preparation"


class UniformGrid(StateBlock):
    """|0> → equal amplitudes on the points of a grid, and none on its padding."""

    axes: tuple[Axis, ...]

    @property
    def width(self) -> int:
        return Shaped(self.axes).num_wires

    def build(self, c: Builder, wires: Register) -> None:
        for axis in self.axes:
            c.call(uniform(axis.length), axis.of(wires))


class ComputedAngle(StateBlock):
    """A block that computes the angle θ(x) for which ``levels`` stands."""

    levels: Levels
    narrow: bool

    @cached_property
    def arithmetic(self) -> Evaluate:
        return Evaluate(self.levels.netlist, self.narrow)

    @property
    def least(self) -> float:
        return self.levels.centre - self.levels.radius

    @property
    def bit_angles(self) -> list[float]:
        """What each bit of the level adds to θ, the most significant first."""
        places = reversed(range(len(self.levels.netlist.outputs)))
        return [math.ldexp(self.levels.radius, place + 1 - self.levels.bits) for place in places]


class ComputedAmplitude(ComputedAngle):
    """|x>|0> → |x>(sin θ|0> + cos θ|1>)."""

    rotates_last = True

    @property
    def width(self) -> int:
        return self.levels.netlist.inputs + 1

    def build(self, c: Builder, wires: Register) -> None:
        system, flag = wires[:-1], wires[-1]
        # A CNOT reverses a rotation, so each bit adds or takes away half of its angle.
        c.rotate("RY", math.pi - 2 * self.least - math.fsum(self.bit_angles), flag)
        with evaluated(c, self.arithmetic, system) as level:
            for wire, angle in zip(level, self.bit_angles):
                with c.conjugated(partial(c.cnot, wire, flag)):
                    c.rotate("RY", angle, flag)


class ComputedPhase(ComputedAngle):
    """|x> → exp(iθ)|x>."""

    classical = True

    @property
    def width(self) -> int:
        return self.levels.netlist.inputs

    def build(self, c: Builder, wires: Register) -> None:
        c.phase(math.remainder(self.least, math.tau))
        with evaluated(c, self.arithmetic, wires) as level:
            for wire, angle in zip(level, self.bit_angles):
                c.phase(math.remainder(angle, math.tau), ((wire, 1),))


class ComplexAmplitude(StateBlock):
    """Half the amplitude of ``real`` plus i times that of ``imaginary``, on one more wire."""

    real: Block
    imaginary: Block

    @property
    def width(self) -> int:
        return self.real.width + 1

    def build(self, c: Builder, wires: Register) -> None:
        with c.conjugated(lambda: c.h(wires[-1])):
            c.phase(math.pi / 2, ((wires[-1], 1),))
            for bit, part in enumerate((self.real, self.imaginary)):
                with c.controlled(((wires[-1], bit),)):
                    c.call(part, wires[:-1])


class QROMAngle(StateBlock):
    """A block whose ``qrom`` loads an angle φ, in units of 2π/2^``bits``, for each address."""

    qrom: Block
    address_bits: int
    bits: int


class QROMAmplitude(QROMAngle):
    """RY(2φ) on the wire after the address."""

    rotates_last = True

    @property
    def width(self) -> int:
        return self.address_bits + 1

    def build(self, c: Builder, wires: Register) -> None:
        address, (target,) = split(wires, self.address_bits)
        with loaded(c, self.qrom, address) as word:
            rotate_bit_by_bit(c, "RY", target, word[: self.bits], self.bits)


class QROMPhase(QROMAngle):
    """The phase exp(iφ)."""

    classical = True

    @property
    def width(self) -> int:
        return self.address_bits

    def build(self, c: Builder, wires: Register) -> None:
        with loaded(c, self.qrom, wires) as word:
            shift_phase(c, word[: self.bits], self.bits, ())


class Preparing(Wrapper):
    """A whole preparation, under the name by which a breakdown lists its gates."""

    role = StateBlock.role
