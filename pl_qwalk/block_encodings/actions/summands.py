"""A matrix as a sum of parts that a kernel can apply without storing them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

from pl_qwalk.maths import Axis, parity_signs

# The X-or-Y mask, the Z-or-Y mask and the weight of a Pauli word.
Word = tuple[int, int, float]
Entries = tuple[np.ndarray, np.ndarray, np.ndarray]


class Band(NamedTuple):
    """``value`` at (r, r + offset) in the rows r with start ≤ r mod period < stop."""

    period: int
    start: int
    stop: int
    offset: int
    value: complex


@dataclass(frozen=True, eq=False)
class Summands:
    """Pauli words, bands and multiples of matrices, with zeros on the ``padding``."""

    words: tuple[Word, ...] = ()
    bands: tuple[Band, ...] = ()
    # Each is a sparse array, a ``LinearOperator``, or a vector that stands for a diagonal.
    matrices: tuple[tuple[float, Any], ...] = ()
    padding: tuple[Axis, ...] = ()

    def entries(self, num_wires: int) -> float:
        """Return roughly how many amplitudes a walk needs to spread every row over its slots."""
        stored = (m.size if hasattr(m, "size") else math.inf for _, m in self.matrices)
        return sum(stored) + ((1 + len(self.words) + len(self.bands)) << num_wires)

    def matrix(self, num_wires: int) -> Any:
        """Return the sum as a sparse array, or as a ``LinearOperator`` if a part is one."""
        size, operators = 1 << num_wires, []
        parts = [*_word_entries(self.words, size), *(_band_entries(b, size) for b in self.bands)]
        for factor, matrix in self.matrices:
            if isinstance(matrix, np.ndarray):
                parts.append((factor * matrix, np.arange(size), np.arange(size)))
            elif sp.issparse(matrix):
                listed = matrix.tocoo()
                parts.append((factor * listed.data, listed.row, listed.col))
            else:
                operators.append(factor * matrix)
        nothing = (np.zeros(0), np.zeros(0, dtype=int), np.zeros(0, dtype=int))
        values, rows, columns = map(np.concatenate, zip(nothing, *parts))
        values = values if values.imag.any() else values.real
        total = sp.csr_array((values, (rows, columns)), (size, size))
        total.eliminate_zeros()
        if operators:
            total = sum(operators, aslinearoperator(total))
        if not self.padding:
            return total
        inside = sp.diags_array(1.0 * (padding_marks(self.padding, num_wires) == 0)).tocsr()
        inside = aslinearoperator(inside) if operators else inside
        return inside @ total @ inside


def weighted_sum(
    parts: Iterable[tuple[float, Summands]], num_wires: int, padding: tuple[Axis, ...] = ()
) -> Summands:
    words, bands, matrices = list[Word](), list[Band](), list[tuple[float, Any]]()
    for factor, part in parts:
        if not set(part.padding) <= set(padding):
            matrices.append((factor, part.matrix(num_wires)))
            continue
        words += [(flips, signs, factor * weight) for flips, signs, weight in part.words]
        bands += [band._replace(value=factor * band.value) for band in part.bands]
        matrices += [(factor * own, matrix) for own, matrix in part.matrices]
    return Summands(tuple(words), tuple(bands), tuple(matrices), padding)


def axis_bands(
    axis: Axis, runs: Iterable[tuple[int, int, int, complex]], num_wires: int
) -> Summands:
    """Each run is a range of sites along the axis, the move to their columns, and the entry."""
    stride = 1 << axis.low_bit(num_wires)
    bands = (
        Band(stride << axis.bits, start * stride, stop * stride, move * stride, value)
        for start, stop, move, value in runs
        if start < stop
    )
    return Summands(bands=tuple(bands))


def padding_marks(padding: tuple[Axis, ...], num_wires: int) -> np.ndarray:
    """Return for each basis state a mask of the axes on which it lies in the padding."""
    marks = np.zeros(1 << num_wires, dtype=np.min_scalar_type(1 << len(padding)))
    for index, axis in enumerate(padding):
        marks.reshape(1 << axis.first, 1 << axis.bits, -1)[:, axis.length :] |= 1 << index
    return marks


def word_phase(flips: int, signs: int) -> complex:
    """A word is this phase times its X gates times its Z gates, since Y = iXZ."""
    return (1.0, 1j, -1.0, -1j)[(signs & flips).bit_count() % 4]


def _word_entries(words: Iterable[Word], size: int) -> Iterable[Entries]:
    for flips, group in groupby(sorted(words), key=lambda word: word[0]):
        states = np.arange(size)
        values: Any = sum(
            weight * word_phase(flips, signs) * parity_signs(states & signs)
            for _, signs, weight in group
        )
        states = np.flatnonzero(values)
        yield values[states], states ^ flips, states


def _band_entries(band: Band, size: int) -> Entries:
    rows = (np.arange(0, size, band.period)[:, None] + np.arange(band.start, band.stop)).ravel()
    return np.full(len(rows), band.value), rows, rows + band.offset
