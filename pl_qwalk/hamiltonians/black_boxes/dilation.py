"""The Hermitian dilation H = [[0, U], [U†, 0]] of a unitary."""

from typing import Any, NamedTuple

import scipy.sparse as sp

from pl_qwalk.block_encodings import Walk
from pl_qwalk.hamiltonians.black_boxes.black_box import BlackBox
from pl_qwalk.hamiltonians.oracles.conversion import read_entries
from pl_qwalk.hamiltonians.oracles.oracle import Oracle, read_oracle, table
from pl_qwalk.hamiltonians.reading.cleaning import unitary_part
from pl_qwalk.maths import dilated, whole_axis


class Dilation(NamedTuple):
    """``oracle`` has the dilation qubit first, and is zero from row ``dimension`` of U on."""

    oracle: Oracle
    dimension: int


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
    if isinstance(U, Oracle | Walk):
        oracle = read_oracle(U)
        error, asymmetry = oracle.input_error, oracle.asymmetry
    axes = (whole_axis(entries.shape[0]),)
    return ListedUnitary(axes, error, "table", entries, asymmetry=asymmetry)


def dilate(U: Any) -> Dilation:
    """Validate a unitary, known or black box, and return its dilation."""
    unitary = read_unitary(U)
    if isinstance(unitary, BlackBox):
        return _dilate_box(unitary)
    entries, error = unitary_part(unitary.entries, "U")
    size = 1 << unitary.num_wires
    if size > unitary.dimension:
        entries = sp.block_diag([entries, sp.eye_array(size - unitary.dimension)])
    oracle = table(dilated(entries), error + unitary.input_error)
    return Dilation(oracle.standing_for(unitary), size)


def _dilate_box(box: BlackBox) -> Dilation:
    if not box.unitary:
        raise ValueError(
            f"{box!r} hides a Hermitian matrix that is not unitary; pass it to WalkEvolution, or "
            "make the box from a unitary."
        )
    return Dilation(box.dilation(), box.dimension)
