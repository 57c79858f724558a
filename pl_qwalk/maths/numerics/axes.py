"""How the system wires are divided into coordinates."""

import math
from collections.abc import Mapping, Sequence, Set
from typing import Any, NamedTuple

import numpy as np

from pl_qwalk.maths.numerics.arguments import as_numpy, brief, integer
from pl_qwalk.maths.numerics.bits import bits_for
from pl_qwalk.maths.numerics.values import Value


class Axis(NamedTuple):
    """``bits`` system wires from ``first`` on, that hold a coordinate below ``length``."""

    first: int
    bits: int
    length: int

    @property
    def is_padded(self) -> bool:
        return self.length < 1 << self.bits

    def of(self, wires: tuple[int, ...]) -> tuple[int, ...]:
        return wires[self.first : self.first + self.bits]

    def low_bit(self, num_wires: int) -> int:
        """Return the place of the coordinate's lowest bit in the number of a basis state."""
        return num_wires - self.first - self.bits

    def coordinate(self, states: Any, num_wires: int) -> Any:
        """Return the coordinate of a basis state, or of each in an array."""
        return states >> self.low_bit(num_wires) & ((1 << self.bits) - 1)


def whole_axis(dimension: int) -> Axis:
    return Axis(0, max(1, bits_for(dimension)), dimension)


def read_axes(shape: Sequence[int], shortest: int = 2) -> tuple[Axis, ...]:
    """Give each side of a user's ``shape`` its own wires, the first side first."""
    if isinstance(shape, Set | Mapping) or not hasattr(shape, "__len__") or not len(shape):
        raise TypeError(f"shape={brief(shape)} must be a sequence of side lengths, such as [8, 8].")
    axes, first = [], 0
    for side in shape:
        length = integer(side, "A side of shape", shortest)
        axes.append(Axis(first, bits_for(length), length))
        first += axes[-1].bits
    return tuple(axes)


def per_axis(value: Any, axes: tuple[Axis, ...], name: str) -> list[Any]:
    """Return a user's one value for all axes, or their value for each."""
    if isinstance(value, str) or not (
        isinstance(value, Sequence) or getattr(value, "shape", ()) != ()
    ):
        return [value] * len(axes)
    if len(value) != len(axes):
        raise ValueError(f"{name}={brief(value)} must be one value, or {len(axes)}: one an axis.")
    return list(value)


def read_grid_values(value: Any, axes: tuple[Axis, ...], name: str) -> np.ndarray:
    """Return a copy of a user's number for each point, given in the grid's shape or flat."""
    values, sides = as_numpy(value, name), tuple(axis.length for axis in axes)
    if values.shape not in (sides, (math.prod(sides),)):
        raise ValueError(
            f"{name} has the shape {values.shape}, but shape={list(sides)}; pass one value for "
            "each point, or a function of the coordinates."
        )
    if (bad := ~np.isfinite(values)).any():
        place = ", ".join(map(str, np.argwhere(bad)[0]))
        raise ValueError(f"{name}[{place}] is {values[bad][0]}; every value must be finite.")
    return values.astype(complex if np.iscomplexobj(values) else float).reshape(sides)


def row_states(axes: tuple[Axis, ...]) -> np.ndarray:
    """Return the basis state of each row, in row-major order."""
    states = np.zeros(1, dtype=np.int64)
    for axis in axes:
        states = ((states << axis.bits)[:, None] + np.arange(axis.length)).ravel()
    return states


def row_of(state: int, axes: tuple[Axis, ...]) -> int:
    """Return the row of a basis state that is no padding."""
    row, num_wires = 0, sum(axis.bits for axis in axes)
    for axis in axes:
        row = row * axis.length + axis.coordinate(state, num_wires)
    return row


def state_of(row: int, axes: tuple[Axis, ...]) -> int:
    """Return the basis state of one row, at any width."""
    state, shift = 0, 0
    for axis in reversed(axes):
        row, site = divmod(row, axis.length)
        state, shift = state | site << shift, shift + axis.bits
    return state


class Shaped(Value):
    """Something with one row for each point of its axes."""

    axes: tuple[Axis, ...]

    @property
    def num_wires(self) -> int:
        return sum(axis.bits for axis in self.axes)

    @property
    def dimension(self) -> int:
        return math.prod(axis.length for axis in self.axes)

    @property
    def padding(self) -> tuple[Axis, ...]:
        return tuple(axis for axis in self.axes if axis.is_padded)
