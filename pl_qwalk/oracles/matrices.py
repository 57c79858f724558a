"""Reading arrays, sparse matrices, graphs and operators into clean sparse matrices."""

import sys
from collections.abc import Hashable
from functools import reduce
from operator import add, matmul
from typing import Any, NamedTuple

import numpy as np
import pennylane as qp
import scipy.sparse as sp

from pl_qwalk.numerics.arguments import as_numpy, brief
from pl_qwalk.numerics.metrics import EPSILON
from pl_qwalk.numerics.norms import max_entry, one_norm
from pl_qwalk.oracles.base import Oracle

_OPERATORS = (qp.operation.Operator, qp.pauli.PauliSentence, qp.pauli.PauliWord)
_MOST_OPERATOR_WIRES = 24
_MOST_DEFECT = 1e-5


class Matrix(NamedTuple):
    """Our own canonical copy of a matrix, and the precision in which the user held it."""

    entries: sp.csr_array
    epsilon: float


def is_operator(value: Any) -> bool:
    return isinstance(value, _OPERATORS)


def operator_wires(operator: Any) -> list[Hashable]:
    """Return an operator's wires in their default order: sorted, if the labels can be."""
    try:
        return sorted(operator.wires)
    except TypeError:
        return sorted(operator.wires, key=lambda label: (type(label).__name__, repr(label)))


def read_matrix(value: Any, name: str, wire_order: list[Hashable] | None = None) -> Matrix:
    """Return a square, finite matrix with sorted indices, no duplicates and no stored zeros."""
    # A user who holds a graph has imported NetworkX; nobody else should wait for it.
    if isinstance(value, getattr(sys.modules.get("networkx"), "Graph", ())):
        value = _graph_matrix(value, name)
    elif is_operator(value):
        value = _operator_matrix(value, name, wire_order or operator_wires(value) or [0])
    elif not sp.issparse(value):
        value = as_numpy(value, name)
    if 0 in value.shape:
        raise ValueError(f"{name} is empty, with shape {value.shape}; pass at least one row.")
    if value.ndim != 2 or value.shape[0] != value.shape[1]:
        raise ValueError(f"{name} has shape {value.shape}; pass a square matrix.")
    epsilon = float(np.finfo(value.dtype).eps) if value.dtype.kind in "fc" else EPSILON
    dtype = complex if value.dtype.kind == "c" else float
    if sp.issparse(value) and value.format == "coo" and value.dtype != bool:
        # Widen first: duplicates must not be summed in a type that overflows.
        entries = sp.csr_array((value.data.astype(dtype), value.coords), shape=value.shape)
    elif sp.issparse(value):
        entries = sp.csr_array(value.copy()).astype(dtype, copy=False)
    else:
        entries = sp.csr_array(value.astype(dtype, copy=False))
    entries.sum_duplicates()
    entries.eliminate_zeros()
    if not np.isfinite(entries.data).all():
        row, column = position(entries, int(np.isfinite(entries.data).argmin()))
        raise ValueError(
            f"{name}[{row}, {column}] is {entries[row, column]}; every entry must be finite."
        )
    return Matrix(real_if_possible(entries), max(epsilon, EPSILON))


def read_entries(value: Any, name: str) -> sp.csr_array:
    """Return the matrix of anything that has one, oracles included."""
    return read_matrix(value.to_sparse() if isinstance(value, Oracle) else value, name).entries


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


def _graph_matrix(graph: Any, name: str) -> sp.csr_array:
    import networkx as nx

    if graph.is_directed():
        raise ValueError(
            f"{name} is a directed graph ({graph}), whose adjacency matrix need not be Hermitian; "
            "pass graph.to_undirected(), or a matrix."
        )
    if not len(graph):
        raise ValueError(f"{name} is an empty graph; add at least one node.")
    try:
        return nx.to_scipy_sparse_array(graph, nodelist=list(graph), dtype=complex)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} has an edge weight that is not a number: {error}") from error


def _operator_matrix(operator: Any, name: str, wire_order: list[Hashable]) -> Any:
    if len(wire_order) > _MOST_OPERATOR_WIRES:
        raise ValueError(
            f"{name} acts on {len(wire_order)} wires, and writing out its matrix is limited to "
            f"{_MOST_OPERATOR_WIRES}. Express it in Pauli words, which need no matrix."
        )
    if not isinstance(operator, qp.operation.Operator):
        return operator.to_mat(wire_order=wire_order, format="csr")
    qp.QueuingManager.remove(operator)
    for parameter in operator.data:
        if not sp.issparse(parameter):
            as_numpy(parameter, f"A parameter of {name}")
    with qp.QueuingManager.stop_recording():
        try:
            return _sparse_operator(operator, wire_order)
        except qp.exceptions.MatrixUndefinedError as error:
            raise TypeError(f"{name}={brief(operator)} has no matrix; pass one.") from error


def _sparse_operator(operator: Any, wire_order: list[Hashable]) -> Any:
    """Return an operator's matrix, which is dense on no more than the wires of one term."""
    if isinstance(operator, qp.ops.Sum | qp.ops.Prod):
        combine = add if isinstance(operator, qp.ops.Sum) else matmul
        return reduce(combine, (_sparse_operator(part, wire_order) for part in operator.operands))
    if isinstance(operator, qp.ops.SProd):
        return complex(operator.scalar) * _sparse_operator(operator.base, wire_order)
    if not operator.wires:
        return qp.matrix(operator, wire_order=[0])[0, 0] * sp.eye_array(2 ** len(wire_order))
    if operator.has_sparse_matrix and not (operator.has_matrix and len(operator.wires) <= 6):
        own = operator.sparse_matrix()
    else:
        own = as_numpy(qp.matrix(operator), operator.name)
    # A copy, because PennyLane drops stored zeros from what it expands.
    own = sp.csr_matrix(own, copy=True)
    return sp.csr_array(qp.math.expand_matrix(own, operator.wires, wire_order))


def drop_round_off(entries: sp.csr_array) -> tuple[sp.csr_array, float]:
    """Return the matrix without entries that round-off explains, and a bound on the change."""
    magnitudes = np.abs(entries.data)
    small = magnitudes <= 2 * EPSILON * magnitudes.max(initial=0)
    if not small.any():
        return entries, 0.0
    dropped = sp.csr_array((magnitudes * small, entries.indices, entries.indptr), entries.shape)
    kept = entries.copy()
    kept.data[small] = 0
    kept.eliminate_zeros()
    return kept, operator_bound(dropped)


def operator_bound(matrix: sp.csr_array) -> float:
    """Bound the spectral norm of any matrix by its largest row or column sum."""
    return max(one_norm(matrix), one_norm(matrix.T))


def hermitian_part(matrix: Matrix, name: str) -> tuple[sp.csr_array, float]:
    """Return an exactly Hermitian matrix and a bound on its distance, or name a bad entry."""
    entries = matrix.entries
    asymmetry = (entries - entries.conj().T).tocsr()
    if max_entry(asymmetry) > min(1e-2, max(1e-12, 32 * matrix.epsilon)) * max_entry(entries):
        j, k = position(asymmetry, int(np.abs(asymmetry.data).argmax()))
        raise ValueError(
            f"{name} is not Hermitian: {name}[{j}, {k}] is {entries[j, k]} but {name}[{k}, {j}] is "
            f"{entries[k, j]}. Pass ({name} + {name}.conj().T) / 2 if that is what you mean."
        )
    if asymmetry.nnz:
        entries = (entries / 2 + entries.conj().T / 2).tocsr()
        entries.sum_duplicates()
    entries, dropped = drop_round_off(real_if_possible(entries))
    return entries, one_norm(asymmetry) / 2 + dropped


def unitary_defect(entries: sp.csr_array) -> float:
    """Bound ‖U†U - 1‖, which also bounds the distance to the nearest unitary."""
    size = entries.shape[0]
    if entries.nnz > size * size / 16:
        dense = entries.toarray()
        gram = dense.conj().T @ dense - np.eye(size)
        return float(min(np.linalg.norm(gram), np.abs(gram).sum(axis=1).max()))
    return one_norm((entries.conj().T @ entries - sp.eye_array(size)).tocsr())


def unitary_part(matrix: sp.csr_array, name: str) -> tuple[sp.csr_array, float]:
    """Return the clean matrix, and a bound on its way to the user's through a true unitary."""
    entries, dropped = drop_round_off(matrix)
    squares = abs(entries).power(2) @ np.ones(entries.shape[0])
    # The rows' lengths rule out most matrices without the cost of a product.
    defect = float(np.abs(squares - 1).max())
    if defect <= _MOST_DEFECT:
        defect = unitary_defect(matrix)
    if defect > _MOST_DEFECT:
        raise ValueError(
            f"{name} is not unitary: its defect ‖{name}†{name} - 1‖ is about {defect:.3g}, above "
            f"{_MOST_DEFECT:g}. Pass a unitary, such as scipy.linalg.polar({name})[0]."
        )
    return entries, dropped + 2 * defect
