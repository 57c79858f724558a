"""Finding a short sum of Pauli words."""

import numpy as np

from pl_qwalk.block_encodings import word_phase
from pl_qwalk.hamiltonians.oracles.oracle import Oracle, TableOracle, structured
from pl_qwalk.hamiltonians.recognition.samples import entries_of, sample_rows
from pl_qwalk.hamiltonians.terms.pauli import PauliSum
from pl_qwalk.maths import EPSILON, row_indices, walsh_transform


def as_pauli_words(oracle: TableOracle, most_words: float) -> Oracle | None:
    """Expand an unpadded table in Pauli words; give up beyond ``most_words``."""
    matrix, size = oracle.matrix, oracle.dimension
    rows, columns, _ = entries_of(matrix, sample_rows(size))
    if len(np.unique(rows ^ columns)) > most_words:
        return None
    flips = row_indices(matrix) ^ matrix.indices
    distinct = np.flatnonzero(np.bincount(flips))
    # A group of w words is non-zero on at least size/w rows.
    if (size / np.bincount(flips)[distinct]).sum() > most_words:
        return None
    words: list[tuple[int, int, float]] = []
    count, error = 0, oracle.input_error
    for mask in distinct.tolist():
        column = np.zeros(size, dtype=matrix.dtype)
        column[matrix.indices[flips == mask]] = matrix.data[flips == mask]
        weights = walsh_transform(column)
        small = np.abs(weights) <= 4 * EPSILON * np.abs(column).max()
        count += size - int(small.sum())
        if count > most_words:
            return None
        error += size * float(np.abs(walsh_transform(weights * small)).max())
        words += (
            (mask, signs, float((weights[signs] / word_phase(mask, signs)).real))
            for signs in np.flatnonzero(~small).tolist()
        )
    return structured(oracle.axes, [PauliSum(tuple(words))], "pauli", input_error=error)
