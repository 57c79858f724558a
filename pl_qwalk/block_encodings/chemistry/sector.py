"""Walks that encode H only on its sector: the states with a given number of electrons."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pl_qwalk.block_encodings.actions.action import Action
from pl_qwalk.block_encodings.actions.summands import Summands
from pl_qwalk.block_encodings.chemistry.action import IntegralAction
from pl_qwalk.block_encodings.walks.encoding import Encoding
from pl_qwalk.block_encodings.walks.walk import Walk

# The part of a state's norm that may lie outside the sector, such as single-precision round-off.
_STRAY_NORM = 1e-6
# Rounded Pauli words leak from the sector. An earlier circuit may have added up this many steps.
_LEAKING_STEPS = 100


class SectorAction(Action):
    """``inner``, which is the user's H only on ``electrons`` electrons."""

    inner: Action
    electrons: int
    stray_norm: float = _STRAY_NORM

    def matrix(self, num_wires: int) -> Any:
        return self.inner.matrix(num_wires)

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[Any] | None:
        return self.inner.branches(num_wires, state)

    def summands(self, num_wires: int) -> Summands:
        return self.inner.summands(num_wires)

    def transitions(self, num_wires: int) -> Summands | None:
        return self.inner.transitions(num_wires)


class SectorEncoding(Encoding):
    """The walks of ``inner``, marked with their sector. ``leaks`` if their rounding leaves it."""

    def __init__(self, inner: Encoding, electrons: int, leaks: bool) -> None:
        self._inner, self._electrons, self._leaks = inner, electrons, leaks
        self.scale, self.offset, self.norm = inner.scale, inner.offset, inner.norm
        self.error, self.step_gates = inner.error, inner.step_gates
        self.notes = (f"Holds only for states with {electrons} electrons.", *inner.notes)

    def _walk(self, scale: float) -> Walk:
        walk = self._inner.walk(scale)
        assert walk.action is not None
        stray = _STRAY_NORM + self._leaks * min(0.01, _LEAKING_STEPS * self.error / scale)
        return replace(walk, action=SectorAction(walk.action, self._electrons, stray))


def check_sector(action: Action | None, vectors: np.ndarray) -> None:
    """Refuse amplitudes outside a walk's sector. The last axis is the system's basis states."""
    if not isinstance(action, SectorAction):
        return
    weights = (np.abs(vectors) ** 2).reshape(-1, vectors.shape[-1]).sum(0)
    outside = np.bincount(np.bitwise_count(np.arange(len(weights))), weights)
    outside[action.electrons] = 0
    if outside.sum() > action.stray_norm**2 * weights.sum():
        raise ValueError(
            f"H was made with electrons={action.electrons}, but the state has {outside.argmax()} "
            f"electrons with probability {outside.max() / weights.sum():.3g}. Prepare a state "
            f"whose basis states all have {action.electrons} ones, or give H the state's number "
            "of electrons."
        )


def on_sector(action: Action, num_wires: int, vector: np.ndarray) -> tuple[Any, np.ndarray]:
    """Return an action's matrix and a vector, without the rows that powers of it cannot reach."""
    check_sector(action, vector)
    if isinstance(action, SectorAction) and isinstance(action.inner, IntegralAction):
        return action.inner.restricted(vector)
    return action.matrix(num_wires), vector
