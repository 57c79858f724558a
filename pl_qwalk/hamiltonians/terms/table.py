"""A matrix whose every entry is listed."""

import scipy.sparse as sp

from pl_qwalk.block_encodings import Encoding, Goal, RoundedTable, TableEncoding
from pl_qwalk.hamiltonians.terms.base import Multiple
from pl_qwalk.maths import memoized


class Table(Multiple):
    """``entries`` is exactly Hermitian and canonical, and nothing else refers to it."""

    entries: sp.csr_array

    def matrix(self, num_wires: int) -> sp.csr_array:
        matrix = self.factor * self.entries
        matrix.resize((1 << num_wires,) * 2)
        return matrix

    @memoized
    def encoding(self, goal: Goal) -> Encoding:
        if goal.optimize != "t_gates":
            return self._exact(goal.centered)
        return self._rounded(goal.centered, goal.tolerance).encoding(goal.work_wires)

    @memoized
    def _exact(self, centered: bool) -> TableEncoding:
        return TableEncoding(self.entries, centered)

    @memoized
    def _rounded(self, centered: bool, tolerance: float) -> RoundedTable:
        return RoundedTable(self._exact(centered), centered, tolerance)
