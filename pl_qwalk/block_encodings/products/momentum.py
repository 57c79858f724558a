"""The change from positions to momenta on a grid whose sides are powers of two."""

from functools import partial

import numpy as np
import scipy.fft
from scipy.sparse.linalg import LinearOperator

from pl_qwalk.block_encodings.actions.action import Action
from pl_qwalk.block_encodings.actions.products import linear_operator
from pl_qwalk.block_encodings.products.block_encoding import BlockEncoding
from pl_qwalk.block_encodings.walks.encoding import Goal
from pl_qwalk.circuits import Block, Builder, FourierTransform, Register
from pl_qwalk.maths import Axis


class ToMomentum(Block):
    """Takes the plane wave exp(2πi·kx/n) on each axis to the basis state k + n/2."""

    may_query = False

    axes: tuple[Axis, ...]
    by_gradient: bool

    @property
    def width(self) -> int:
        return sum(axis.bits for axis in self.axes)

    def build(self, c: Builder, wires: Register) -> None:
        for axis in self.axes:
            c.call(FourierTransform(axis.bits, self.by_gradient and axis.bits > 1), axis.of(wires))
            c.x(wires[axis.first])


class MomentumAction(Action):
    """The transform is exact, so an FFT gives what its gates do."""

    sides: tuple[int, ...]

    def matrix(self, num_wires: int) -> LinearOperator:
        forward, backward = partial(self._apply, True), partial(self._apply, False)
        return linear_operator(1 << num_wires, forward, backward, complex)

    def _apply(self, forward: bool, states: np.ndarray) -> np.ndarray:
        grid, axes = states.reshape(*self.sides, -1), tuple(range(len(self.sides)))
        if forward:
            moved = scipy.fft.fftshift(scipy.fft.fftn(grid, axes=axes, norm="ortho"), axes)
        else:
            moved = scipy.fft.ifftn(scipy.fft.ifftshift(grid, axes), axes=axes, norm="ortho")
        return moved.reshape(states.shape)


def momentum_encoding(axes: tuple[Axis, ...], goal: Goal) -> BlockEncoding:
    """For T gates the rotations go through a phase gradient, if the goal has the wires for it."""
    block = ToMomentum(axes, goal.optimize == "t_gates")
    if block.by_gradient and block.ancillas > goal.work_wires:
        block = ToMomentum(axes, False)
    action = MomentumAction(tuple(axis.length for axis in axes))
    gates = sum(2.5 * axis.bits**2 for axis in axes)
    return BlockEncoding(1.0, 1.0, 0.0, gates, lambda: (block, action))
