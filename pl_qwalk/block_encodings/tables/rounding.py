"""A coin's angles as integers, and the matrix that those integers encode."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings.actions.action import Action
from pl_qwalk.block_encodings.tables.index_register import Slots
from pl_qwalk.circuits import MOST_ANGLE_BITS, find, in_radians, in_units, tree_angles
from pl_qwalk.maths import EPSILON, Value

_POWERS = 4


class Turns(Value):
    """The angle of one slot wire at each listed (row, earlier slot wires). Others have none."""

    addresses: np.ndarray
    units: np.ndarray


class RoundedAction(Action):
    """A tree of turns and then a phase on each state, all in units of 2π/2^bits."""

    row_bits: int
    bits: int
    levels: tuple[Turns, ...]
    states: np.ndarray
    phases: np.ndarray
    partners: np.ndarray

    @property
    def slot_bits(self) -> int:
        return len(self.levels)

    @cached_property
    def _factors(self) -> np.ndarray:
        if not (self.phases << 1 & ((1 << self.bits) - 1)).any():
            return np.where(self.phases, -1.0, 1.0)
        return np.exp(1j * in_radians(self.phases, self.bits))

    @cached_property
    def _amplitudes(self) -> np.ndarray:
        # Each node of the tree keeps its amplitude at the first state below it.
        amplitudes = 1.0 * (np.diff(self.states >> self.slot_bits, prepend=-1) != 0)
        for below, level in zip(reversed(range(self.slot_bits)), self.levels):
            zero, one = (
                np.searchsorted(self.states, (level.addresses << 1 | bit) << below)
                for bit in (0, 1)
            )
            parents, angles = amplitudes[zero], in_radians(level.units, self.bits)
            amplitudes[zero] = parents * np.cos(angles)
            amplitudes[one] = parents * np.sin(angles)
        return amplitudes * self._factors

    def matrix(self, num_wires: int) -> sp.csr_array:
        rows, amplitudes = self.states >> self.slot_bits, self._amplitudes
        entries = amplitudes.conj() * amplitudes[self.partners]
        return sp.csr_array((entries, (rows, rows[self.partners])), (1 << num_wires,) * 2)

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[sp.csr_array]:
        states = self.states
        values = (self._amplitudes * state[states >> self.slot_bits])[self.partners]
        values = values * self._factors.conj()
        for shift, level in enumerate(reversed(self.levels)):
            angles = in_radians(
                find(level.addresses, states >> (shift + 1), level.units), self.bits
            )
            turned = np.flatnonzero(angles)
            crossing = (values * np.sin(angles) * (2 * (states >> shift & 1) - 1))[turned]
            states, places = np.unique(
                np.r_[states, states[turned] ^ 1 << shift], return_inverse=True
            )
            parts, values = np.r_[values * np.cos(angles), crossing], np.zeros(len(states), complex)
            np.add.at(values, places, parts)
        shape = (1 << num_wires, 1 << self.slot_bits)
        yield sp.csr_array((values, np.divmod(states, shape[1])), shape)


def change_bound(change: sp.csr_array) -> float:
    """Bound the spectral norm of a Hermitian matrix by the row sums of a power of |change|."""
    magnitudes, sums, bound = abs(change), np.ones(change.shape[0]), 1.0
    for _ in range(_POWERS):
        sums = magnitudes @ sums
        if not (largest := sums.max()):
            return 0.0
        sums, bound = sums / largest, bound * largest ** (1 / _POWERS)
    return float(bound * (1 + 16 * EPSILON))


def round_slots(
    slots: Slots, scale: float, wanted: sp.csr_array, tolerance: float
) -> tuple[RoundedAction, float] | None:
    """Return about the coarsest angles that encode ``wanted`` to the tolerance, and their error."""
    tree = tree_angles(slots.states, slots.magnitudes, slots.slot_bits)
    tree = [(addresses[angles > 0], angles[angles > 0] / 2) for addresses, angles in tree]

    def attempt(bits: int) -> tuple[RoundedAction, float]:
        levels = []
        for addresses, angles in tree:
            units = in_units(angles, bits)
            levels.append(Turns(addresses[units > 0], units[units > 0]))
        phases = in_units(slots.phases, bits)
        action = RoundedAction(
            slots.row_bits, bits, tuple(levels), slots.states, phases, slots.partners
        )
        return action, change_bound(scale * action.matrix(slots.row_bits) - wanted)

    # An error about halves with each bit, so a few attempts find the fewest.
    bits = guess = min(MOST_ANGLE_BITS, max(3, math.ceil(math.log2(scale / tolerance)) + 3))
    while (found := attempt(bits))[1] > tolerance:
        bits += math.ceil(math.log2(found[1] / tolerance))
        if bits > MOST_ANGLE_BITS:
            return None
    if bits == guess > 3 and 0 < found[1] < 0.6 * tolerance:
        coarser = attempt(bits - 1)
        return coarser if coarser[1] <= tolerance else found
    return found
