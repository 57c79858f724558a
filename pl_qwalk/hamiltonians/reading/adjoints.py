"""Hermitian matrices made from any array or operator and its adjoint.

Each result is an ``Operator`` or a sparse array, which is read like a user's own.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from pl_qwalk.hamiltonians.reading.expressions import (
    Expression,
    Factor,
    Operator,
    Product,
    Sum,
    adjoint,
    is_words,
)
from pl_qwalk.hamiltonians.reading.libraries.from_pennylane import refuse_block_encoding
from pl_qwalk.hamiltonians.reading.local_terms import local_terms
from pl_qwalk.hamiltonians.reading.matrices import read_any_square, read_array, sparse_copy
from pl_qwalk.hamiltonians.reading.operators import read_operator

# |0><1| on a new wire that goes by position.
_UPPER_RIGHT = Factor((None,), {(1, 0): 0.5, (1, 1): -0.5})


def hermitian_halves(A: Any, name: str) -> list[Any]:
    """Return (A + A†)/2 and (A - A†)/2i."""
    refuse_block_encoding(A, name)
    if operator := read_operator(A, name):
        return [_plus_adjoint(operator, Factor((), {(0, 0): c})) for c in (0.5 + 0j, -0.5j)]
    array = read_any_square(A, name)
    rows, columns, values = sparse_copy(array, name).listed()
    halves = [_mirrored(rows, columns, c * values, array.shape[0]) for c in (0.5, -0.5j)]
    for half in halves:
        half.sum_duplicates()
        half.eliminate_zeros()
    return halves


def hermitian_dilation(A: Any) -> Operator | sp.coo_array:
    """Return [[0, A], [A†, 0]]."""
    refuse_block_encoding(A, "A")
    if operator := read_operator(A, "A"):
        return _plus_adjoint(operator, _UPPER_RIGHT)
    array = read_array(A, "A", square=False)
    height, width = array.shape
    if height + width >= 2**63:
        raise ValueError(
            f"A has shape {array.shape}; pass fewer than 2^63 rows and columns in all."
        )
    rows, columns, values = sparse_copy(array, "A").listed()
    return _mirrored(rows, columns + height, values, height + width)


def _mirrored(rows: np.ndarray, columns: np.ndarray, values: np.ndarray, size: int) -> sp.coo_array:
    """Return the matrix with these entries, plus its adjoint."""
    places = np.r_[rows, columns], np.r_[columns, rows]
    return sp.coo_array((np.r_[values, values.conj()], places), (size, size))


def _plus_adjoint(A: Operator, factor: Factor) -> Operator:
    """Return factor·A plus its adjoint. The factor's wires lead, and Pauli sums stay such."""
    wires = (*factor.wires, *(A.wires or (0,) * len(factor.wires)))

    def expression() -> Expression:
        own = A.expression()
        half = Product([factor, own])
        total = Sum([half, adjoint(half)])
        return Factor(wires, local_terms(total, wires).sentence) if is_words(own) else total

    levels = A.levels and (*[2] * len(factor.wires), *A.levels)
    return Operator(wires, expression, A.labelled, levels)
