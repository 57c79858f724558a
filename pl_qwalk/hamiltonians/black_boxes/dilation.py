"""The Hermitian dilation H = [[0, U], [U†, 0]] of a unitary."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import scipy.sparse as sp

from pl_qwalk.block_encodings import Walk
from pl_qwalk.hamiltonians.black_boxes.black_box import BlackBox
from pl_qwalk.hamiltonians.oracles.conversion import read_entries
from pl_qwalk.hamiltonians.oracles.oracle import Oracle, read_oracle, table
from pl_qwalk.hamiltonians.reading.cleaning import unitary_part
from pl_qwalk.hamiltonians.terms.entries import on_states
from pl_qwalk.maths import Axis, Shaped, dilated, row_states, whole_axis


class Dilation(NamedTuple):
    """``oracle`` has the dilation qubit first, and is zero from row ``dimension`` of U on."""

    oracle: Oracle
    dimension: int
    # Dilates any matrix on the rows of U, padded as U is.
    of_matrix: Callable[[Any], sp.csr_array]


class ListedUnitary(Oracle):
    """Our own copy of a matrix that should be unitary, with what is known about its error."""

    hermitian = False

    entries: sp.csr_array

    def _matrix(self) -> sp.csr_array:
        return self.entries.copy()


def read_unitary(U: Any) -> BlackBox | ListedUnitary:
    """Return a black box as it is, and anything else as its entries."""
    if isinstance(U, BlackBox | ListedUnitary):
        return U
    entries, error, asymmetry = read_entries(U, "U"), 0.0, ""
    axes: tuple[Axis, ...] = (whole_axis(entries.shape[0]),)
    if isinstance(U, Oracle | Walk):
        oracle = read_oracle(U)
        axes, error, asymmetry = oracle.axes, oracle.input_error, oracle.asymmetry
    return ListedUnitary(axes, error, "table", entries, asymmetry=asymmetry)


def dilate(U: Any) -> Dilation:
    """Validate a unitary, known or black box, and return its dilation."""
    unitary = read_unitary(U)
    if isinstance(unitary, BlackBox):
        return _dilate_box(unitary)
    entries, error = unitary_part(unitary.entries, "U")
    of_matrix = partial(_padded_dilation, Shaped(unitary.axes), 1.0)
    oracle = table(of_matrix(entries), error + unitary.input_error)
    return Dilation(oracle.standing_for(unitary), 1 << unitary.num_wires, of_matrix)


def _padded_dilation(layout: Shaped, padding: float, U: sp.sparray) -> sp.csr_array:
    """Return the dilation of U on the rows of ``layout``, with ``padding`` on the other states."""
    size = 1 << layout.num_wires
    if U.shape == (size, size):
        return dilated(U)
    if U.shape != (layout.dimension,) * 2:
        raise ValueError(
            f"reference has the shape {U.shape}, but U acts on {layout.dimension} states; pass a "
            "matrix of the same size."
        )
    return dilated(on_states(U, row_states(layout.axes), layout.num_wires, padding))


def _dilate_box(box: BlackBox) -> Dilation:
    if not box.unitary:
        raise ValueError(
            f"{box!r} hides a Hermitian matrix that is not unitary; pass it to WalkEvolution, or "
            "make the box from a unitary."
        )
    return Dilation(box.dilation(), box.dimension, partial(_padded_dilation, Shaped(box.axes), 0.0))
