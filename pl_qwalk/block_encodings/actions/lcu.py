"""The action of a sum, whose PREPARE chooses a term whatever the row."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings.actions.action import Action
from pl_qwalk.block_encodings.actions.summands import Summands, padding_marks, weighted_sum
from pl_qwalk.maths import Axis


class LCUAction(Action):
    """Each action with its signed probability.

    Guard wires mark the ``padding`` before and after the move, which drops those entries. A lazy
    wire, which leaves the system alone, multiplies the matrix by ``gain``.
    """

    probabilities: tuple[float, ...]
    actions: tuple[Action, ...]
    padding: tuple[Axis, ...] = ()
    gain: float = 1.0

    def summands(self, num_wires: int) -> Summands:
        pairs = zip(self.probabilities, self.actions)
        parts = ((self.gain * weight, action.summands(num_wires)) for weight, action in pairs)
        return weighted_sum(parts, num_wires, self.padding)

    def transitions(self, num_wires: int) -> Summands | None:
        parts = []
        for weight, action in zip(self.probabilities, self.actions):
            if (part := action.transitions(num_wires)) is None:
                return None
            parts.append((abs(weight), part))
        return weighted_sum(parts, num_wires)

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[Any] | None:
        # Asking is cheap, since an action that knows its branches makes them one at a time.
        if any(action.branches(num_wires, state) is None for action in self.actions):
            return None
        return self._guarded(num_wires, state) if self.padding else self._pieces(num_wires, state)

    def _pieces(self, num_wires: int, state: np.ndarray) -> Iterator[Any]:
        for weight, action in zip(self.probabilities, self.actions):
            yield from action.branches(num_wires, abs(weight) ** 0.5 * state) or ()

    def _guarded(self, num_wires: int, state: np.ndarray) -> Iterator[Any]:
        marks = padding_marks(self.padding, num_wires)
        regions = [marks == mark for mark in np.unique(marks)]
        for before in regions:
            for piece in self._pieces(num_wires, before * state):
                yield from (_in_rows(piece, after) for after in regions)


def _in_rows(piece: Any, rows: np.ndarray) -> Any:
    if not sp.issparse(piece):
        return piece * rows[:, None]
    listed = piece.tocoo()
    return sp.coo_array((listed.data * rows[listed.row], listed.coords), listed.shape)
