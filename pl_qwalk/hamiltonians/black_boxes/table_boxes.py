"""Black boxes whose circuits are QROMs."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings import (
    MOST_TABULATED_BITS,
    Declared,
    FixedPoint,
    PositionTable,
    complete_bounds,
)
from pl_qwalk.circuits import QROM
from pl_qwalk.hamiltonians.black_boxes.black_box import BlackBox, make_box
from pl_qwalk.hamiltonians.reading.cleaning import hermitian_part, nearly_hermitian, unitary_part
from pl_qwalk.hamiltonians.reading.matrices import Matrix, read_matrix
from pl_qwalk.hamiltonians.reading.operators import operator_labels
from pl_qwalk.maths import (
    Value,
    dilated,
    integer,
    max_entry,
    most_in_row,
    operator_bound,
    row_indices,
    row_sums,
    spectral_bound,
    whole_axis,
)


def entry_qrom(matrix: sp.csr_array, number_format: FixedPoint) -> QROM:
    n = whole_axis(matrix.shape[0]).bits
    words = number_format.encode(matrix.data)
    addresses, kept = row_indices(matrix) << n | matrix.indices, words.any(axis=1)
    return QROM(2 * n, number_format.bits, addresses[kept], words[kept])


class _MatrixColumns(Value):
    """Lists each row so that O_F only swaps: a column below D keeps the slot of its own number."""

    pattern: sp.csr_array
    sparsity: int

    def __call__(self) -> Iterable[list[int]]:
        for columns in np.split(self.pattern.indices, self.pattern.indptr[1:-1]):
            slots = list(range(self.sparsity))
            vacant = sorted(set(slots) - set(columns.tolist()))
            for slot, column in zip(vacant, columns[columns >= self.sparsity].tolist()):
                slots[slot] = column
            yield slots


def black_box(matrix: Any, *, bits: int, break_bound: float | None = None) -> BlackBox:
    """Hide a Hermitian or unitary matrix behind the paper's oracles.

    Each part of an entry is rounded to a sign and ``bits`` - 1 binary digits, with a power of two
    as the unit. The box declares the norms of the rounded matrix and the rounding error that it
    really made. ``break_bound`` is the paper's Υ ≥ break(H), which "split" uses; it defaults to √D.

    >>> box = qw.black_box([[0.5, -0.25], [-0.25, 0]], bits=3)
    >>> box.input_error, qw.plan_evolution(box, 1.0).queries
    (0.0, {'O_H': 32})
    """
    bits = integer(bits, "bits", 2, MOST_TABULATED_BITS)
    entries, error, hermitian, unitary = _classify(read_matrix(matrix, "matrix"))
    size, is_complex = entries.shape[0], entries.dtype.kind == "c"
    largest_part = max(max_entry(entries.real), max_entry(entries.imag))
    number_format = FixedPoint.fitting(largest_part, bits, is_complex)
    rounded = entries.copy()
    rounded.data = number_format.decode(number_format.encode(entries.data))
    rounded.eliminate_zeros()
    error += spectral_bound(dilated(entries - rounded))
    sums = np.concatenate([row_sums(rounded), row_sums(rounded.T)])
    sparsity = max(1, most_in_row(rounded)) if hermitian else size
    declared = Declared(
        norm=spectral_bound(rounded) if hermitian else 1 + error,
        one_norm=operator_bound(rounded),
        max_entry=max_entry(rounded),
        min_diagonal=float(rounded.diagonal().real.min()),
        row_sum=float(sums[0]) if (sums == sums[0]).all() else None,
        break_bound=break_bound,
    )
    bounds = complete_bounds(sparsity, declared)
    positions = None
    if sparsity < size:
        positions = PositionTable(whole_axis(size).bits, _MatrixColumns(rounded, sparsity))
    qrom = entry_qrom(rounded, number_format)
    kinds = {"hermitian": hermitian, "unitary": unitary}
    box = make_box(size, qrom, positions, number_format, sparsity, bounds, error, **kinds)
    return replace(box, labels=operator_labels(matrix))


def _classify(matrix: Matrix) -> tuple[sp.csr_array, float, bool, bool]:
    """Return the clean entries, their error, and whether they are Hermitian and unitary."""
    try:
        entries, error = hermitian_part(matrix, "matrix")
    except ValueError as asymmetry:
        try:
            return *unitary_part(matrix.entries, "matrix"), False, True
        except ValueError as defect:
            with suppress(ValueError):
                entries, change = nearly_hermitian(matrix, "matrix")
                return entries, change.error, True, False
            raise ValueError(f"{asymmetry} Also, {defect}") from None
    try:
        return entries, error + unitary_part(matrix.entries, "matrix")[1], True, True
    except ValueError:
        return entries, error, True, False
