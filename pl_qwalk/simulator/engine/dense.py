"""A state vector on the wires that have been touched. It takes the gates that a sparse one does."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from pl_qwalk.circuits import Block, LabelledControls, SparseState, Wires, images, rotations
from pl_qwalk.simulator.engine.workers import Workers, compiled

# Two buffers, and the tables of a coin and a shift while they are made.
COPIES = 4
_NO_PHASE = np.ones(1, dtype=complex)


class DenseState:
    """``amplitudes`` over ``wires``, the first most significant. Every other wire is in |0>."""

    def __init__(self, amplitudes: np.ndarray, wires: Wires, workers: Workers) -> None:
        self.amplitudes, self.wires, self.workers = amplitudes.reshape(-1), list(wires), workers

    @classmethod
    def of(cls, state: State, workers: Workers) -> DenseState:
        if isinstance(state, DenseState):
            return state
        workers.claim(COPIES << len(state.wires))
        amplitudes = np.zeros(1 << len(state.wires), dtype=complex)
        amplitudes[state.read(state.wires)] = state.signed_amplitudes()
        return cls(amplitudes, state.wires, workers)

    def copy(self) -> DenseState:
        return DenseState(self.amplitudes.copy(), self.wires, self.workers)

    @property
    def tensor(self) -> np.ndarray:
        return self.amplitudes.reshape((2,) * len(self.wires))

    def include(self, wires: Iterable[Hashable]) -> None:
        if new := [wire for wire in wires if wire not in self.wires]:
            self.workers.claim(COPIES << (len(new) + len(self.wires)))
            amplitudes = np.zeros(len(self.amplitudes) << len(new), dtype=complex)
            amplitudes[: len(self.amplitudes)] = self.amplitudes
            self.amplitudes, self.wires = amplitudes, [*new, *self.wires]

    def arrange(self, first: Wires = (), last: Wires = ()) -> None:
        """Put some wires first and some last."""
        self.include(named := [*first, *last])
        order = [*first, *(wire for wire in self.wires if wire not in named), *last]
        if order != self.wires:
            moved = self.tensor.transpose([self.wires.index(wire) for wire in order])
            self.amplitudes, self.wires = np.ascontiguousarray(moved).reshape(-1), order

    def _part(self, controls: LabelledControls) -> np.ndarray:
        self.include(wire for wire, _ in controls)
        fixed = dict(controls)
        # The ellipsis keeps the result a view when every axis is fixed.
        return self.tensor[(*(fixed.get(wire, slice(None)) for wire in self.wires), ...)]

    def keep(self, controls: LabelledControls) -> None:
        """Keep the part in which the controls hold, and forget the wires that are then 0."""
        for wire, bit in controls:
            if bit:
                self.erase([(wire, 0)])
        if zeros := {wire: 0 for wire, bit in controls if not bit and wire in self.wires}:
            self.amplitudes = self._part(list(zeros.items())).flatten()
            self.wires = [wire for wire in self.wires if wire not in zeros]

    def erase(self, controls: LabelledControls) -> None:
        self._part([(w, bit) for w, bit in controls if bit or w in self.wires])[...] = 0

    def add(self, other: DenseState) -> None:
        self.include(other.wires)
        axes = [other.wires.index(wire) for wire in self.wires if wire in other.wires]
        part = self._part([(wire, 0) for wire in self.wires if wire not in other.wires])
        part += other.tensor.transpose(axes)

    def columns(self, wires: Wires) -> np.ndarray:
        """Return a row for each state of the wires, and a column for each state of the others."""
        self.arrange(last=wires)
        return self.amplitudes.reshape(-1, 1 << len(wires)).T

    def apply(self, matrix: np.ndarray, wires: Wires, controls: LabelledControls) -> None:
        """Apply any matrix on a few wires; on none, a phase."""
        if len(wires) == 1:
            self._turn(matrix[None], wires, controls)
            return
        self.include(wires)
        part, size = self._part(controls), len(wires)
        if not wires:
            part *= matrix[0, 0]
            return
        remaining = [wire for wire in self.wires if wire not in dict(controls)]
        part = np.moveaxis(part, [remaining.index(wire) for wire in wires], range(size))
        part[...] = np.tensordot(matrix.reshape((2,) * 2 * size), part, size)

    def rotate(self, block: Block, wires: Wires, controls: LabelledControls, inverse: bool) -> None:
        """Apply a block that rotates its last wire."""
        self.include(wires)
        matrices = rotations(block)
        self._turn(matrices.conj().mT if inverse else matrices, wires, controls)

    def permute(
        self, block: Block, wires: Wires, controls: LabelledControls, inverse: bool
    ) -> None:
        """Apply a classical block, as one gather."""
        place, size = self._place(wires, controls), len(self.amplitudes)
        sources, *phases = images(block, not inverse)
        result, factors = np.empty_like(self.amplitudes), phases[0] if phases else _NO_PHASE
        self.workers.run(_gather, size, size, result, self.amplitudes, sources, factors, *place)
        self.amplitudes = result

    def _turn(self, matrices: np.ndarray, wires: Wires, controls: LabelledControls) -> None:
        place, size = self._place(wires, controls), len(self.amplitudes)
        matrices = np.ascontiguousarray(matrices, dtype=complex)
        self.workers.run(_rotate_pairs, size // 2, size, self.amplitudes, matrices, *place)

    def _place(self, wires: Wires, controls: LabelledControls) -> tuple[int, int, int]:
        """Make ``wires`` neighbours. Return the last one's bit, and the controls' mask and bits."""
        self.include([*(wire for wire, _ in controls), *wires])
        start = self.wires.index(wires[0])
        if self.wires[start : start + len(wires)] != list(wires):
            self.arrange(last=wires)
        top, mask, value = len(self.wires) - 1, 0, 0
        for wire, bit in controls:
            shift = top - self.wires.index(wire)
            mask, value = mask | 1 << shift, value | bit << shift
        return top - self.wires.index(wires[-1]), mask, value


State = DenseState | SparseState


def sparse(state: State) -> SparseState:
    if isinstance(state, SparseState):
        return state
    keys = np.flatnonzero(state.amplitudes)
    return SparseState(state.amplitudes[keys], (state.wires, keys))


def weight(state: State) -> float:
    return float(np.vdot(state.amplitudes, state.amplitudes).real)


@compiled
def _rotate_pairs(
    first: int, last: int, state: Any, matrices: Any, shift: int, mask: int, value: int
) -> None:
    """Apply to bit ``shift`` the 2×2 matrix that the bits just above it choose."""
    stride, address_mask = 1 << shift, len(matrices) - 1
    for pair in range(first, last):
        above = pair >> shift
        index = above << (shift + 1) | pair & (stride - 1)
        if index & mask == value:
            address, low, high = above & address_mask, state[index], state[index + stride]
            state[index] = matrices[address, 0, 0] * low + matrices[address, 0, 1] * high
            state[index + stride] = matrices[address, 1, 0] * low + matrices[address, 1, 1] * high


@compiled
def _gather(
    first: int,
    last: int,
    result: Any,
    state: Any,
    sources: Any,
    phases: Any,
    shift: int,
    mask: int,
    value: int,
) -> None:
    """Undo a permutation of the register that ends at bit ``shift``; one phase may serve all."""
    local_mask, phase_mask = len(sources) - 1, len(phases) - 1
    for index in range(first, last):
        if index & mask == value:
            local = index >> shift & local_mask
            source = index + ((sources[local] - local) << shift)
            result[index] = np.conj(phases[local & phase_mask]) * state[source]
        else:
            result[index] = state[index]
