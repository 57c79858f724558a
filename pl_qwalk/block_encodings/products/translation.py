"""The block encoding of a translation along one axis."""

import scipy.sparse as sp

from pl_qwalk.block_encodings.actions.action import Action
from pl_qwalk.block_encodings.actions.summands import axis_bands
from pl_qwalk.circuits import Block, Builder, ModularAdder, Register, add_constant, below_constant
from pl_qwalk.maths import Axis


class ForwardShift(Block):
    """|x> → |x + distance>. A slot wire marks the padding, and what falls off an open end."""

    classical = True
    may_query = False

    num_wires: int
    axis: Axis
    distance: int
    periodic: bool

    @property
    def width(self) -> int:
        return self.num_wires + (self.axis.is_padded or not self.periodic)

    def build(self, c: Builder, wires: Register) -> None:
        site, flag, length = self.axis.of(wires), wires[self.num_wires :], self.axis.length
        if not self.axis.is_padded:
            add_constant(c, flag + site, self.distance)
        elif self.periodic:
            c.call(ModularAdder(len(site), length, self.distance), site + flag)
        else:
            with below_constant(c, site, length - self.distance) as stays:
                c.x(flag[0], ((stays, 0),))
            add_constant(c, site, self.distance)


class ForwardAction(Action):
    shift: ForwardShift

    def matrix(self, num_wires: int) -> sp.csr_array:
        axis, distance = self.shift.axis, self.shift.distance
        runs = [(distance, axis.length, -distance, 1.0)]
        if self.shift.periodic:
            runs.append((0, distance, axis.length - distance, 1.0))
        return axis_bands(axis, runs, num_wires).matrix(num_wires)
