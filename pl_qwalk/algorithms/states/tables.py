"""A state from a table of amplitudes, by a binary tree of rotations."""

import math

import numpy as np

from pl_qwalk.algorithms.functions.preparation import prepare_vector
from pl_qwalk.algorithms.states.amplitude_oracle import AmplitudeOracle, StateRecipe
from pl_qwalk.algorithms.states.circuits import QROMAmplitude, QROMPhase
from pl_qwalk.circuits import (
    MOST_ANGLE_BITS,
    QROM,
    Block,
    Chain,
    cheapest_qrom,
    in_units,
    preparing_multiplexer,
    tree_angles,
)
from pl_qwalk.maths import EPSILON, Axis, Shaped, row_states

# A level with fewer angles than this many for each bit takes fewer T gates without a QROM.
_ANGLES_PER_BIT = 2
_ROUNDING_SHARE = 0.95


class TableAmplitudes:
    """The circuits of ``values``, which have the grid's shape and are not all zero."""

    def __init__(self, values: np.ndarray, axes: tuple[Axis, ...]) -> None:
        self.values, self.axes, self.num_wires = values, axes, Shaped(axes).num_wires
        padded = np.zeros(1 << self.num_wires, values.dtype)
        padded[row_states(axes)] = values.ravel()
        self._tree = prepare_vector(padded)
        self._norm = float(np.abs(values).max() * np.linalg.norm(self._tree.vector))
        self._round_off = 4 * EPSILON * self.num_wires

    @property
    def gates(self) -> float:
        """Roughly the gates of the exact circuit."""
        listed = min(self.num_wires * int(np.count_nonzero(self.values)), 1 << self.num_wires)
        return 2.0 * listed + (2 << self.num_wires) * np.iscomplexobj(self._tree.vector)

    def _recipe(self, method: str, block: Block, error: float, *notes: str) -> StateRecipe:
        error += self._round_off
        amplitudes = AmplitudeOracle(
            block, self._norm, self._norm * error, self.axes, self.values, False
        )
        numbers = (0, 0, self.gates, error, self._norm)
        return StateRecipe(method, *numbers, lambda: block, notes, amplitudes=amplitudes)

    def exact(self) -> StateRecipe:
        """Return the tree with a rotation for each angle, which needs no work wire."""
        return self._recipe("rotations", self._tree, 0.0)

    def rounded(self, error: float, work_wires: float) -> StateRecipe | None:
        """Return the tree whose long levels load rounded angles, if it has any."""
        vector, n = self._tree.vector, self.num_wires
        states, is_complex = np.flatnonzero(vector), np.iscomplexobj(vector)
        levels = tree_angles(states, np.abs(vector[states]) if is_complex else vector[states], n)
        # Each table moves the state by at most half a unit of its angles.
        bits = math.ceil(math.log2(math.pi * (n + is_complex) / (_ROUNDING_SHARE * error)))
        if (
            bits > MOST_ANGLE_BITS
            or max(len(levels[-1][0]), is_complex << n) < bits * _ANGLES_PER_BIT
        ):
            return None

        def table(address_bits: int, addresses: np.ndarray, angles: np.ndarray) -> Block:
            words = QROM(address_bits, bits, addresses, in_units(angles, bits)[:, None])
            return cheapest_qrom(words, "uncomputed", work_wires - bits).block

        parts, tables = list[Block](), int(is_complex)
        for depth, (addresses, angles) in enumerate(levels):
            if len(addresses) < bits * _ANGLES_PER_BIT:
                parts.append(preparing_multiplexer(depth, addresses, angles))
            else:
                parts.append(QROMAmplitude(table(depth, addresses, angles / 2), depth, bits))
                tables += 1
        if is_complex:
            parts.append(QROMPhase(table(n, states, np.angle(vector[states])), n, bits))
        note = f"The angles are rounded to {bits} bits, and loaded by QROM."
        return self._recipe(
            "qrom", Chain(n, tuple(parts)), tables * math.ldexp(math.pi, -bits), note
        )
