"""Reading arrays, sparse matrices, graphs and operators into clean sparse matrices."""

import sys
from collections.abc import Sequence
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from pl_qwalk.hamiltonians.reading.graphs import graph_matrix
from pl_qwalk.hamiltonians.reading.libraries.from_qiskit import is_qiskit_channel, qiskit_array
from pl_qwalk.hamiltonians.reading.libraries.from_qutip import is_qutip_channel, qutip_array
from pl_qwalk.hamiltonians.reading.operators import operator_matrix, packages_of, read_operator
from pl_qwalk.maths import EPSILON, as_numpy, brief, is_traced, position, real_if_possible

MOST_TABULATED_WIRES = 26
# From this dimension on, a matrix whose rows are nearly all empty is read without those rows.
_LEAST_HUGE_DIMENSION, _ROWS_PER_ENTRY = 2**16, 256

_TAKEN = (
    "a nested list; a NumPy, JAX or Torch array; a SciPy sparse matrix; a NetworkX graph; an "
    "operator of PennyLane, OpenFermion, Qiskit, Cirq or QuTiP; or an oracle"
)
_ARRAYS = {
    "qiskit": (is_qiskit_channel, qiskit_array, ".data"),
    "qutip": (is_qutip_channel, qutip_array, ".full()"),
}
_ADVICE = {
    "ParametrizedHamiltonian": "pass it to qw.DrivenEvolution",
    "QobjEvo": "pass it to qw.DrivenEvolution",
    "MolecularData": "pass its get_molecular_hamiltonian()",
    "PauliList": "pass SparsePauliOp(paulis, coefficients)",
    "str": "read a file with SciPy or NetworkX, qw.read_fcidump or qw.read_wannier90",
}


class Matrix(NamedTuple):
    """Our own canonical copy of a matrix, and the precision in which the user held it."""

    entries: sp.csr_array
    epsilon: float
    # The user's number for each row and column, if the empty ones were left out.
    kept: np.ndarray | None = None

    def quote(self, name: str, row: int, column: int) -> str:
        j, k = (row, column) if self.kept is None else self.kept[[row, column]]
        return f"{name}[{j}, {k}] is {self.entries[row, column]}"

    def listed(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the user's row, the user's column and the value of each entry."""
        listed = self.entries.tocoo()
        rows, columns = (
            axis.astype(np.int64) if self.kept is None else self.kept[axis]
            for axis in listed.coords
        )
        return rows, columns, listed.data


def read_matrix(value: Any, name: str) -> Matrix:
    """Return a square, finite matrix with sorted indices, no duplicates and no stored zeros."""
    return own_copy(read_array(value, name), name)


def read_array(value: Any, name: str, square: bool = True) -> Any:
    """Return a dense or sparse array with two axes, which may share memory with ``value``."""
    array = value if sp.issparse(value) else _as_array(value, name, square)
    if 0 in array.shape:
        raise ValueError(f"{name} is empty, with shape {array.shape}; pass at least one row.")
    if array.ndim != 2:
        raise ValueError(f"{name} has shape {array.shape}; pass a {'square ' * square}matrix.")
    if square and array.shape[0] != array.shape[1]:
        advice = ", or qw.dilation(H) for [[0, H], [H†, 0]]" * (name == "H")
        raise ValueError(f"{name} has shape {array.shape}; pass a square matrix{advice}.")
    return array


def read_any_square(value: Any, name: str) -> Any:
    """As :func:`read_array`, for a square matrix that may be a directed graph or a channel's."""
    array = read_array(value, name, square=False)
    if array.shape[0] != array.shape[1]:
        raise ValueError(f"{name} has shape {array.shape}; pass a square matrix.")
    return array


def _as_array(value: Any, name: str, square: bool) -> Any:
    # A user who holds a graph has imported NetworkX; nobody else should wait for it.
    if isinstance(value, getattr(sys.modules.get("networkx"), "Graph", ())):
        return graph_matrix(value, name, may_be_directed=not square)
    if operator := read_operator(value, name):
        return operator_matrix(operator, name)
    packages, kind = packages_of(value), type(value).__name__
    for package in packages & set(_ARRAYS):
        is_channel, array_of, attribute = _ARRAYS[package]
        # A dilation takes any matrix, and so that of a superoperator too.
        if square and is_channel(value):
            raise TypeError(
                f"{name} is a channel or superoperator ({package}.{kind}), which acts on density "
                f"matrices and not on states. Pass a Hamiltonian or a unitary, or {name}"
                f"{attribute} if you do mean the superoperator's own matrix."
            )
        if (array := array_of(value)) is not None:
            return array
    # Qiskit's other classes would write out a dense matrix of any size.
    if "qiskit" not in packages and (is_traced(value) or _is_array_like(value)):
        return as_numpy(value, name)
    advice = f"{_ADVICE[kind]}. It takes" if kind in _ADVICE else "pass"
    raise TypeError(
        f"{name}={brief(value)} has the type {type(value).__module__.partition('.')[0]}.{kind}, "
        f"which is not numeric and no operator that pl_qwalk reads; {advice} {_TAKEN}."
    )


def _is_array_like(value: Any) -> bool:
    protocols = ("__array__", "__array_interface__")
    listed = isinstance(value, Sequence | Number) and not isinstance(value, str | bytes)
    return listed or any(hasattr(value, protocol) for protocol in protocols)


def sparse_copy(array: Any, name: str) -> Matrix:
    """As :func:`own_copy`, but a huge and nearly empty array costs only its entries."""
    size = max(array.shape)
    huge = sp.issparse(array) and size >= _LEAST_HUGE_DIMENSION
    if not (huge and (array.nnz * _ROWS_PER_ENTRY <= size or size > 1 << MOST_TABULATED_WIRES)):
        return own_copy(array, name)
    listed = _listed_diagonals(array) if array.format == "dia" else array.tocoo()
    kept, coords = np.unique(np.concatenate([[0], *listed.coords]), return_inverse=True)
    small = sp.coo_array((listed.data, tuple(coords[1:].reshape(2, -1))), (len(kept),) * 2)
    return own_copy(small, name, kept.astype(np.int64))


def _listed_diagonals(array: Any) -> sp.coo_array:
    """SciPy's own conversion takes memory for every row."""
    diagonals, columns = np.nonzero(array.data[:, : array.shape[1]])
    rows = columns - array.offsets[diagonals]
    inside = (rows >= 0) & (rows < array.shape[0])
    values = array.data[diagonals, columns][inside]
    return sp.coo_array((values, (rows[inside], columns[inside])), array.shape)


def own_copy(array: Any, name: str, kept: np.ndarray | None = None) -> Matrix:
    if array.shape[0] > 1 << MOST_TABULATED_WIRES:
        raise ValueError(
            f"{name} has {array.shape[0]} rows, and this needs a table, which is limited to "
            f"2^{MOST_TABULATED_WIRES}; use a smaller matrix, or describe it by function_oracle."
        )
    epsilon = float(np.finfo(array.dtype).eps) if array.dtype.kind in "fc" else EPSILON
    dtype = complex if array.dtype.kind == "c" else float
    if sp.issparse(array) and array.format == "coo" and array.dtype != bool:
        # Widen first: duplicates must not be summed in a type that overflows.
        entries = sp.csr_array((array.data.astype(dtype), array.coords), shape=array.shape)
    elif sp.issparse(array):
        entries = sp.csr_array(array.copy()).astype(dtype, copy=False)
    else:
        entries = sp.csr_array(array.astype(dtype, copy=False))
    entries.sum_duplicates()
    if not entries.data.all():
        entries.eliminate_zeros()
    matrix = Matrix(real_if_possible(entries), max(epsilon, EPSILON), kept)
    if not np.isfinite(entries.data).all():
        bad = position(entries, int(np.isfinite(entries.data).argmin()))
        raise ValueError(f"{matrix.quote(name, *bad)}; every entry must be finite.")
    return matrix
