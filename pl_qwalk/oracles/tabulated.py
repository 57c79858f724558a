"""A Hermitian matrix whose every entry is known."""

import numpy as np
import scipy.sparse as sp

from pl_qwalk.oracles.base import Oracle, whole_axis


class TableOracle(Oracle):
    """An exactly Hermitian matrix in canonical form, which nothing else refers to."""

    matrix: sp.csr_array

    @property
    def sparsity(self) -> int:
        return int(np.diff(self.matrix.indptr).max())

    def _matrix(self) -> sp.csr_array:
        return self.matrix.copy()


def table(matrix: sp.sparray, input_error: float = 0.0) -> TableOracle:
    matrix = sp.csr_array(matrix)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return TableOracle((whole_axis(matrix.shape[0]),), input_error, "table", matrix)
