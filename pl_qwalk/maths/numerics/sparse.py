"""Small helpers for SciPy's sparse arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from pl_qwalk.maths.numerics.bits import in_place, scatter_states


def real_if_possible(entries: sp.csr_array) -> sp.csr_array:
    if entries.dtype.kind == "c" and not entries.data.imag.any():
        return sp.csr_array(
            (entries.data.real.copy(), entries.indices, entries.indptr), entries.shape
        )
    return entries


def position(matrix: sp.csr_array, index: int) -> tuple[int, int]:
    """Return the row and column of a stored entry."""
    return int(np.searchsorted(matrix.indptr, index, "right")) - 1, int(matrix.indices[index])


def row_indices(matrix: sp.csr_array) -> np.ndarray:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def canonical(matrix: sp.sparray) -> sp.csr_array:
    """Return a matrix of our own with sorted indices, no duplicates and no stored zeros."""
    matrix = sp.csr_array(matrix)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def most_in_row(matrix: sp.csr_array) -> int:
    return int(np.diff(matrix.indptr).max())


def embedded(matrix: sp.sparray, places: Sequence[int], num_wires: int) -> sp.coo_array:
    """Return the matrix on the wires in ``places``, times the identity on the others."""
    own = sp.coo_array(matrix)
    if in_place(places, num_wires):
        return own
    idle = [wire for wire in range(num_wires) if wire not in places]
    rest = scatter_states(np.arange(1 << len(idle)), idle, num_wires)
    rows, columns = (
        (scatter_states(axis, places, num_wires)[:, None] | rest).ravel() for axis in own.coords
    )
    return sp.coo_array((own.data.repeat(len(rest)), (rows, columns)), (1 << num_wires,) * 2)


def dilated(matrix: sp.sparray) -> sp.csr_array:
    """Return the Hermitian [[0, A], [A†, 0]]."""
    return sp.block_array([[None, matrix], [matrix.conj().T, None]], format="csr")


def written_out(matrix: Any) -> sp.csr_array:
    """Return the entries of a sparse array or a ``LinearOperator``."""
    return sp.csr_array(matrix if sp.issparse(matrix) else matrix @ np.eye(matrix.shape[0]))
