"""The matrix that a user passes as ``reference``."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from pl_qwalk.hamiltonians import (
    Labels,
    Oracle,
    find_places,
    is_operator,
    labelled,
    on_wires,
    operator_labels,
    read_entries,
    read_oracle,
    read_square,
)
from pl_qwalk.maths import (
    Axis,
    as_numpy,
    brief,
    complex_number,
    gather_states,
    integer,
    is_function,
    row_of,
    state_of,
)
from pl_qwalk.verification.columns import Column, ProductState
from pl_qwalk.verification.references.terms import (
    matrix_column,
    oracle_column,
)


def as_placed(reference: Any, system: Labels, places: tuple[int, ...]) -> Any:
    """Read the reference as an operation on ``system`` would, and put it in the order of H.

    Wire i of H is ``system[places[i]]``. An operator goes by its labels if ``system`` holds them,
    and a matrix or a function by position.
    """
    own, n = tuple(system[place] for place in places), len(system)
    labels = None if is_function(reference) else operator_labels(reference)
    if labels and find_places(labels, system):
        if labels == own:
            return reference
        _require_labels(labels, own)
        return labelled(on_wires(read_square(reference, "reference"), own), None)
    if labels or len(own) < n or own == system:
        return reference

    back = np.argsort(places).tolist()
    if is_function(reference):
        return lambda state: {
            gather_states(entry.bits, places, n): entry.weight
            for entry in _called(reference, 1 << n, gather_states(state, back, n))
        }
    matrix = plain_matrix(reference).tocoo()
    if matrix.shape != (1 << n,) * 2:
        return reference
    rows, columns = (gather_states(index, places, n) for index in matrix.coords)
    return sp.coo_array((matrix.data, (rows, columns)), shape=matrix.shape)


def _require_labels(labels: Labels, own: Labels) -> None:
    if extra := [label for label in labels if label not in own]:
        raise ValueError(
            f"reference acts on the wires {extra}, but H acts only on {list(own)}; pass an "
            "operator on those wires, or a matrix."
        )


def read_reference(reference: Any, oracle: Oracle) -> Callable[[int], Column]:
    """Return the reference's columns, on the wires of the oracle that it is compared with."""
    if is_function(reference):
        return partial(_by_rows, partial(_called, reference, oracle.dimension), oracle.axes)
    if sp.issparse(reference) or isinstance(reference, np.ndarray | list | tuple):
        matrix = plain_matrix(reference)
        if matrix.shape == (1 << oracle.num_wires,) * 2:
            return partial(matrix_column, matrix)
        _require_size(matrix.shape, oracle)
        return partial(_by_rows, partial(matrix_column, matrix), oracle.axes)
    given = read_oracle(reference)
    if is_operator(reference) and given.labels and oracle.labels and None not in oracle.labels:
        _require_labels(given.labels, oracle.labels)
    if given.labels is not None and find_places(given.labels, oracle.labels or ()):
        given = on_wires(given, oracle.labels or ())
    if (given.num_wires, given.padding) == (oracle.num_wires, oracle.padding):
        return partial(oracle_column, given)
    _require_size((given.dimension,) * 2, oracle)
    return read_reference(given.to_sparse(), oracle)


def plain_matrix(reference: Any) -> sp.csc_array:
    """Return a matrix's entries as they are: nothing is averaged or dropped."""
    if isinstance(reference, np.ndarray | list | tuple):
        reference = as_numpy(reference, "reference")
        if reference.ndim != 2:
            raise ValueError(f"reference has the shape {reference.shape}; pass a matrix.")
    elif not sp.issparse(reference):
        reference = read_entries(reference, "reference")
    matrix = sp.csc_array(reference, dtype=complex)
    if not np.isfinite(matrix.data).all():
        raise ValueError("reference has an entry that is nan or infinite; pass finite numbers.")
    return matrix


def _require_size(shape: tuple[int, ...], oracle: Oracle) -> None:
    if shape != (oracle.dimension,) * 2:
        raise ValueError(
            f"reference has the shape {shape}, but H has {oracle.dimension} rows; pass a matrix of "
            "the same size."
        )


def _by_rows(column: Callable[[int], Column], axes: tuple[Axis, ...], state: int) -> Column:
    return [
        entry._replace(bits=state_of(entry.bits, axes)) for entry in column(row_of(state, axes))
    ]


def _called(function: Callable[[int], Any], dimension: int, index: int) -> Column:
    entries, name = function(index), f"reference({index})"
    if not isinstance(entries, Mapping):
        raise TypeError(f"{name} gives {brief(entries)}; return a dict from rows to entries.")
    return [
        ProductState(
            complex_number(value, f"{name}[{row}]"),
            integer(row, f"A row of {name}", 0, dimension - 1),
        )
        for row, value in entries.items()
    ]
