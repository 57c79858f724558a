"""The walk of a diagonal table: a sign, from comparing the entry with a uniform superposition.

Of M equally likely numbers, those below a row's threshold take the sign -1, which gives the entry
1 - 2·threshold/M with no rotation (Sanders et al., arXiv:1807.03206).
"""

import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings.actions.action import Action
from pl_qwalk.block_encodings.lcu.blocks import SlotCoin
from pl_qwalk.block_encodings.lcu.fixed import FixedEncoding
from pl_qwalk.circuits import (
    Block,
    Builder,
    Register,
    cheapest_qrom,
    less_than,
    loaded,
    nonzero_qrom,
    split,
    uniform,
)
from pl_qwalk.maths import bits_for

_MOST_BITS = 52
_PIECE_SIZE = 2**22


class ThresholdShift(Block):
    """-1 where the slot is below the threshold, which is what ``qrom`` gives XOR ``usual``."""

    sources = ("arXiv:1807.03206",)
    classical = True
    may_query = False

    row_bits: int
    count: int
    qrom: Block
    usual: int

    @property
    def width(self) -> int:
        return self.row_bits + bits_for(self.count)

    def build(self, c: Builder, wires: Register) -> None:
        row, slot = split(wires, self.row_bits)
        with loaded(c, self.qrom, row) as word:
            threshold = word[: self.count.bit_length()]
            with (
                c.conjugated(lambda: c.xor_constant(self.usual, threshold)),
                less_than(c, slot, threshold) as below,
            ):
                c.phase(math.pi, ((below, 1),))


class ThresholdAction(Action):
    thresholds: np.ndarray
    count: int

    def matrix(self, num_wires: int) -> sp.csr_array:
        return sp.diags_array(1 - 2 * self.thresholds / self.count, format="csr")

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[np.ndarray]:
        starts, amplitudes = runs(self.thresholds, self.count)
        size = max(1, _PIECE_SIZE // len(state))
        for first in range(0, len(starts), size):
            some = slice(first, first + size)
            signs = np.where(starts[some] < self.thresholds[:, None], -1, 1)
            yield signs * np.outer(state, amplitudes[some])


def runs(thresholds: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the start and amplitude of each run of numbers that no threshold tells apart."""
    ends = np.unique(np.append(thresholds, [0, count]))
    return ends[:-1], np.sqrt((np.diff(ends) / count).astype(float))


def _thresholds(entries: np.ndarray, count: int) -> np.ndarray:
    return np.rint((1 - entries) * (count / 2)).astype(np.int64)


def _rounding(entries: np.ndarray, count: int) -> float:
    return float(np.abs(1 - 2 * _thresholds(entries, count) / count - entries).max())


def _least_count(entries: np.ndarray, tolerance: float) -> int | None:
    """Return the least M that suffices: a power of two, or the number of steps in an even grid."""
    values = np.unique(np.r_[-1, entries, 1])
    gaps = np.diff(values)
    grid = 2 / gaps[gaps > 2.0**-_MOST_BITS * 64].min()
    for count in sorted({max(1, round(grid)), *(1 << bits for bits in range(_MOST_BITS))}):
        if _rounding(values, count) <= tolerance:
            return count
    return None


class DiagonalEncoding(FixedEncoding):
    def __init__(
        self, entries: np.ndarray, count: int, scale: float, offset: float, work_wires: float
    ) -> None:
        """``entries`` has all 2^n rows, in units of ``scale``."""
        n, size = bits_for(len(entries)), count.bit_length()
        thresholds = _thresholds(entries, count)
        values, repeats = np.unique(thresholds, return_counts=True)
        usual = int(values[repeats.argmax()])
        table = nonzero_qrom(n, size, thresholds ^ usual)
        qrom = cheapest_qrom(table, "uncomputed", work_wires - 3 * size).block

        self.num_wires, self.scale, self.offset, self.norm = n, scale, offset, scale
        self.coin = SlotCoin(n, (uniform(count),))
        self.shift = ThresholdShift(n, count, qrom, usual)
        self.action = ThresholdAction(thresholds, count)
        self.error = scale * _rounding(entries, count)
        self.step_gates = 2.0 * len(table.addresses) * size + 10 * size
        self.notes = (f"The diagonal is looked up in {size} bits, and compared with the slot.",)


def diagonal_encoding(
    diagonal: np.ndarray, centered: bool, tolerance: float, work_wires: float
) -> DiagonalEncoding | None:
    """Return the walks of a diagonal that is not all offset, if they can be that precise."""
    offset = float(diagonal.max() + diagonal.min()) / 2 if centered else 0.0
    scale = float(np.abs(diagonal - offset).max())
    padding = (1 << max(1, bits_for(len(diagonal)))) - len(diagonal)
    entries = np.pad((diagonal - offset) / (scale or 1.0), (0, padding))
    if not scale or not (count := _least_count(entries, tolerance / scale)):
        return None
    return DiagonalEncoding(entries, count, scale, offset, work_wires)
