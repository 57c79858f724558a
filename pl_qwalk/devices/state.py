"""A state vector whose wires can be reordered, and the threads that work on it."""

import os
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

Controls = tuple[tuple[Hashable, int], ...]
_LEAST_SHARED = 2**16


def default_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Shares a loop out among threads when it touches enough amplitudes to pay for that."""

    def __init__(self, threads: int, on_step: Callable[[], object] = lambda: None) -> None:
        self.threads, self.on_step = threads, on_step
        self.pool = ThreadPoolExecutor(max(1, threads - 1))

    def run(self, loop: Callable[..., None], items: int, amplitudes: int, *args: Any) -> None:
        shares = self.threads if amplitudes >= _LEAST_SHARED else 1
        edges = [items * share // shares for share in range(shares + 1)]
        others = [self.pool.submit(loop, *span, *args) for span in zip(edges[1:], edges[2:])]
        loop(0, edges[1], *args)
        for future in others:
            future.result()


class State:
    """``amplitudes`` over the wires in ``order``, the first most significant."""

    def __init__(self, amplitudes: np.ndarray, order: Sequence[Hashable], workers: Workers) -> None:
        self.amplitudes, self.order, self.workers = amplitudes, list(order), workers
        self._spare: np.ndarray | None = None

    @classmethod
    def prepared(
        cls,
        vector: np.ndarray,
        wires: Sequence[Hashable],
        order: Sequence[Hashable],
        workers: Workers,
    ) -> "State":
        """Return ``vector`` on ``wires``, with the rest of ``order`` in |0>."""
        tensor = np.zeros((2,) * len(order), dtype=complex)
        axes = [wires.index(wire) for wire in order if wire in wires]
        place = tuple(slice(None) if wire in wires else 0 for wire in order)
        tensor[place] = vector.reshape((2,) * len(wires)).transpose(axes)
        return cls(tensor.reshape(-1), order, workers)

    def copy(self) -> "State":
        return State(self.amplitudes.copy(), self.order, self.workers)

    @property
    def tensor(self) -> np.ndarray:
        return self.amplitudes.reshape((2,) * len(self.order))

    @property
    def spare(self) -> np.ndarray:
        """A second buffer, for loops that cannot work in place."""
        if self._spare is None:
            self._spare = np.empty_like(self.amplitudes)
        return self._spare

    def swap_buffers(self) -> None:
        self.amplitudes, self._spare = self.spare, self.amplitudes

    def reorder(self, order: Sequence[Hashable]) -> None:
        if list(order) != self.order:
            moved = self.tensor.transpose([self.order.index(wire) for wire in order])
            np.copyto(self.spare.reshape(moved.shape), moved)
            self.swap_buffers()
            self.order = list(order)

    def gather_wires(self, wires: Sequence[Hashable]) -> int:
        """Make ``wires`` neighbours, in order, and return the bit of the last one."""
        start = self.order.index(wires[0])
        if self.order[start : start + len(wires)] != list(wires):
            self.reorder([*(wire for wire in self.order if wire not in wires), *wires])
        return len(self.order) - 1 - self.order.index(wires[-1])

    def mask(self, controls: Controls) -> tuple[int, int]:
        """Return the bits of the controls in an index, and the values that they must have."""
        bits = [(1 << (len(self.order) - 1 - self.order.index(w)), bit) for w, bit in controls]
        return sum(place for place, _ in bits), sum(place for place, bit in bits if bit)

    def active_span(self, controls: Controls, wires: Sequence[Hashable]) -> slice:
        """Put the controls first and ``wires`` last; return the indices where the controls hold."""
        leading = [wire for wire, _ in controls]
        middle = (wire for wire in self.order if wire not in leading and wire not in wires)
        self.reorder([*leading, *middle, *wires])
        start = self.mask(controls)[1]
        return slice(start, start + (len(self.amplitudes) >> len(controls)))
