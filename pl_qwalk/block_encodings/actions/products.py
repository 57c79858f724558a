"""The actions of products, adjoints and the Hermitian forms made from them.

A matrix here is a sparse array, or a ``LinearOperator`` that also knows its adjoint.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from pl_qwalk.block_encodings.actions.action import Action
from pl_qwalk.maths import dilated, real_if_possible, written_out

# Beyond this, applying the factors in turn is faster than one sparse matrix.
MOST_ENTRIES_IN_ROW = 16
_CHUNK_AMPLITUDES = 2**20
Apply = Callable[[np.ndarray], np.ndarray]


def linear_operator(size: int, forward: Apply, backward: Apply, dtype: Any) -> LinearOperator:
    """Both functions take a vector, or a matrix of columns. ``backward`` is the adjoint."""
    return LinearOperator((size, size), forward, backward, forward, dtype, backward)


def dagger(matrix: Any) -> Any:
    return sp.csr_array(matrix.conj().T) if sp.issparse(matrix) else matrix.H


def times(factor: complex, matrix: Any) -> Any:
    """A real factor keeps a real matrix real, which halves the simulator's work."""
    return (factor if factor.imag else factor.real) * matrix


def _added(first: Any, second: Any) -> Any:
    if sp.issparse(first) and sp.issparse(second):
        return real_if_possible(sp.csr_array(first + second))
    return aslinearoperator(first) + aslinearoperator(second)


def _multiplied(matrices: Sequence[Any]) -> Any:
    size, kept = matrices[0].shape[0], [matrices[0]]
    for matrix in matrices[1:]:
        both_sparse = sp.issparse(kept[-1]) and sp.issparse(matrix)
        if both_sparse and _products(kept[-1], matrix) <= MOST_ENTRIES_IN_ROW * size:
            kept[-1] = sp.csr_array(kept[-1] @ matrix)
        else:
            kept.append(matrix)
    if len(kept) == 1:
        return kept[0]
    return linear_operator(
        size,
        lambda states: reduce(lambda moved, matrix: matrix @ moved, kept[::-1], states),
        lambda states: reduce(lambda moved, matrix: _backwards(matrix, moved), kept, states),
        np.result_type(*(matrix.dtype for matrix in kept)),
    )


def _backwards(matrix: Any, states: np.ndarray) -> np.ndarray:
    return (matrix.T @ states.conj()).conj() if sp.issparse(matrix) else matrix.H @ states


def _products(left: Any, right: Any) -> int:
    return int(np.diff(right.tocsr().indptr)[left.tocsr().indices].sum())


class ProductAction(Action):
    """``phase`` times the product of the factors, of which the last acts first."""

    factors: tuple[Action, ...]
    phase: complex = 1 + 0j

    def matrix(self, num_wires: int) -> Any:
        known = {factor: factor.matrix(num_wires) for factor in dict.fromkeys(self.factors)}
        matrices = [known[factor] for factor in self.factors]
        product = _multiplied(matrices or [sp.eye_array(1 << num_wires, format="csr")])
        return product if self.phase == 1 else times(self.phase, product)


class AdjointAction(Action):
    inner: Action

    def matrix(self, num_wires: int) -> Any:
        return dagger(self.inner.matrix(num_wires))


class CornerAction(Action):
    """The upper right quarter of the action of a table or a black box on one more wire."""

    dilation: Action

    def matrix(self, num_wires: int) -> Any:
        size = 1 << num_wires
        return written_out(self.dilation.matrix(num_wires + 1))[:size, size:]


class DilatedAction(Action):
    """[[0, A], [A†, 0]], where A is ``inner`` on all wires but the first."""

    inner: Action

    def matrix(self, num_wires: int) -> Any:
        upper, half = self.inner.matrix(num_wires - 1), 1 << (num_wires - 1)
        if sp.issparse(upper):
            return dilated(upper)
        lower = upper.H

        def apply(states: np.ndarray) -> np.ndarray:
            return np.concatenate([upper @ states[half:], lower @ states[:half]])

        return linear_operator(2 * half, apply, apply, upper.dtype)


class RealPartAction(Action):
    """(A + A†)/2."""

    inner: Action
    is_unitary: bool

    def matrix(self, num_wires: int) -> Any:
        half = 0.5 * self.inner.matrix(num_wires)
        return _added(half, dagger(half))

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[np.ndarray] | None:
        return self._pieces(num_wires, state) if self.is_unitary else None

    def _pieces(self, num_wires: int, state: np.ndarray) -> Iterator[np.ndarray]:
        unitary = self.inner.matrix(num_wires)
        yield 0.5**0.5 * np.stack([unitary @ state, _backwards(unitary, state)], axis=1)


class SandwichAction(Action):
    """B†AB + ``rest``·(1 - B†B), for the ``outer`` B. A unitary B has no ``rest``."""

    outer: Action
    middle: Action
    rest: float | None

    def matrix(self, num_wires: int) -> Any:
        outer, middle = self.outer.matrix(num_wires), self.middle.matrix(num_wires)
        if not self.rest:
            return _multiplied([dagger(outer), middle, outer])
        rest = self.rest * sp.eye_array(1 << num_wires, format="csr")
        return _added(_multiplied([dagger(outer), _added(middle, -rest), outer]), rest)

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[np.ndarray] | None:
        if self.rest is not None or self.middle.branches(num_wires, state) is None:
            return None
        return self._pieces(num_wires, state)

    def _pieces(self, num_wires: int, state: np.ndarray) -> Iterator[np.ndarray]:
        outer, count = self.outer.matrix(num_wires), max(1, _CHUNK_AMPLITUDES >> num_wires)
        for piece in self.middle.branches(num_wires, outer @ state) or ():
            columns = sp.csc_array(piece) if sp.issparse(piece) else piece
            for start in range(0, piece.shape[1], count):
                chunk = columns[:, start : start + count]
                yield _backwards(outer, chunk.toarray() if sp.issparse(chunk) else chunk)
