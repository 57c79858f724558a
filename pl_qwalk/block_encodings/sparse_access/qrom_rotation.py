"""Rotating a flag by a queried entry, with an angle from a QROM."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from pl_qwalk.block_encodings.sparse_access.rotations import TableRotation, Weighting
from pl_qwalk.circuits import (
    MOST_ANGLE_BITS,
    Block,
    Builder,
    Multiplexer,
    Register,
    cheapest_qrom,
    in_radians,
    in_units,
    loaded,
    nonzero_qrom,
    rotate_bit_by_bit,
    rotation_matrices,
)

# Beyond this, the table of every possible entry costs more than arithmetic.
_MOST_ADDRESS_BITS = 20


class QROMMultiplexer(Multiplexer):
    """RY or RZ for every address, with half of each angle rounded to ``precision`` bits."""

    sources = ("arXiv:2007.07391",)

    axis: str
    angles: Callable[[], np.ndarray]
    precision: int
    most_wires: float

    @cached_property
    def _units(self) -> np.ndarray:
        return in_units(self.angles() / 2, self.precision)

    @cached_property
    def _qrom(self) -> Block:
        table = nonzero_qrom(self.bits, self.precision, self._units)
        return cheapest_qrom(table, "uncomputed", self.most_wires - self.precision).block

    @cached_property
    def ancillas(self) -> int:
        return self._qrom.width - self.bits + self._qrom.ancillas

    def matrices(self) -> np.ndarray:
        return rotation_matrices(self.axis, 2 * in_radians(self._units, self.precision))

    def build(self, c: Builder, wires: Register) -> None:
        with loaded(c, self._qrom, wires[:-1]) as angle:
            rotate_bit_by_bit(c, self.axis, wires[-1], angle[: self.precision], self.precision)


class QROMRotation(TableRotation):
    """Moves each entry by at most ``entry_error``, for the root of the table's T gates."""

    entry_error: float
    most_wires: float

    def multiplexer(self, bits: int, axis: str, angles: Callable[[], np.ndarray]) -> Multiplexer:
        precision = min(MOST_ANGLE_BITS, _precision(self.weighting, self.entry_error))
        return QROMMultiplexer(bits, axis, angles, precision, self.most_wires)


def _precision(weighting: Weighting, entry_error: float) -> int:
    """Half an angle moves by π/2^bits, which enters a magnitude once and a phase twice."""
    largest = max(weighting.limit, weighting.loop_limit)
    times = 1 + 2 * weighting.number_format.is_complex
    return max(2, math.ceil(math.log2(times * math.pi * largest) - math.log2(entry_error)))


def fits_qrom(weighting: Weighting, entry_error: float) -> bool:
    number_format = weighting.number_format
    small = number_format.width - number_format.parts <= _MOST_ADDRESS_BITS
    # The extra bits are for the growth of a lazy walk's limits.
    return small and _precision(weighting, entry_error) <= MOST_ANGLE_BITS - 10
