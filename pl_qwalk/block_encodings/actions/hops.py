"""The action of a hop along one axis."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pl_qwalk.block_encodings.actions.action import Action
from pl_qwalk.block_encodings.actions.summands import Summands, axis_bands
from pl_qwalk.maths import Axis


class HopAction(Action):
    """A move by ``distance``, forwards or backwards with equal probabilities.

    The matrix is ``coefficient`` at (x, x + distance), plus the adjoint, so |coefficient| is ½. A
    move past an "open" end is flagged on a work wire, and one past a "reflecting" end stays.
    """

    axis: Axis
    distance: int
    coefficient: complex
    boundary: str

    def summands(self, num_wires: int) -> Summands:
        length, distance, value = self.axis.length, self.distance, self.coefficient
        seam = max(0, length - distance)
        runs = [(0, seam, distance, value)]
        if self.boundary == "periodic":
            runs.append((seam, length, -seam, value))
        runs += [(a + move, b + move, -move, value.conjugate()) for a, b, move, _ in runs]
        if self.boundary == "reflecting":
            runs += [(end, end + 1, 0, value) for end in (0, length - 1)]
        return axis_bands(self.axis, runs, num_wires)

    def transitions(self, num_wires: int) -> Summands:
        runs = []
        for targets, _ in self._moves():
            moves = targets - np.arange(len(targets))
            edges = [0, *(np.flatnonzero(np.diff(moves)) + 1).tolist(), len(moves)]
            for start, stop in pairwise(edges):
                move = int(moves[start])
                runs.append((start + move, stop + move, -move, 0.5 + 0j))
        return axis_bands(self.axis, runs, num_wires)

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[np.ndarray]:
        tensor = state.reshape(1 << self.axis.first, 1 << self.axis.bits, -1) * 0.5**0.5
        moves = list(self._moves())
        for slot in np.unique([slots for _, slots in moves]):
            piece = np.zeros_like(tensor)
            for targets, slots in moves:
                piece[:, targets[slots == slot]] = tensor[:, slots == slot]
            yield piece.reshape(-1, 1)

    def _moves(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield for each direction where the gates take each site, padding too, and its slot."""
        size, length, distance = 1 << self.axis.bits, self.axis.length, self.distance
        sites = np.arange(size)
        for backwards, sign in enumerate((1, -1)):
            targets = sites + sign * distance
            flags = (targets < 0) | (targets >= size)
            if self.boundary != "open":
                wraps = sites < distance if backwards else sites >= length - distance
                targets = (targets - sign * length * wraps) % size
                flags = wraps != (targets >= length - distance if backwards else targets < distance)
            slots = 2 * flags + (1 - backwards)
            if self.boundary == "reflecting":
                end = 0 if backwards else length - 1
                targets[end], slots[end] = end, backwards
            yield targets % size, slots
