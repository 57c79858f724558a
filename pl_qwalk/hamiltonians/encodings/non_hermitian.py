"""Hermitian oracles from any matrix: its dilation, and its two Hermitian parts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pl_qwalk.block_encodings import Walk
from pl_qwalk.hamiltonians.black_boxes.black_box import BlackBox
from pl_qwalk.hamiltonians.encodings.choice import as_oracle
from pl_qwalk.hamiltonians.encodings.kron import kron
from pl_qwalk.hamiltonians.oracles.algebra.forms import Dilated
from pl_qwalk.hamiltonians.oracles.joining import labelled, operand_of
from pl_qwalk.hamiltonians.oracles.oracle import Oracle, oracle_of, read_oracle, structured
from pl_qwalk.hamiltonians.reading.adjoints import hermitian_dilation, hermitian_halves
from pl_qwalk.hamiltonians.reading.expressions import Labels
from pl_qwalk.hamiltonians.reading.operators import with_cutoff
from pl_qwalk.maths import Axis


def dilation(A: Any, *, cutoff: int | Sequence[int] | None = None) -> Oracle:
    """The oracle of [[0, A], [A†, 0]], whose eigenvalues are ± the singular values of A, and zeros.

    A is anything that :func:`as_oracle` takes, but need not be Hermitian or square, and a graph may
    be directed. For A of shape (m, n), the first m rows belong to A's rows and the next n to its
    columns. If m = n is a power of two, the first wire therefore tells the halves apart, and an
    operator keeps its labels on the other wires. Sparse matrices and Pauli sums stay what they are.
    An oracle keeps its scale and its padding, and the first wire always tells its halves apart.

    >>> qw.dilation([[1, 2]]).to_sparse().toarray()
    array([[0., 1., 2.],
           [1., 0., 0.],
           [2., 0., 0.]])
    """
    A = with_cutoff(A, "A", cutoff)
    if isinstance(A, BlackBox) and not A.hermitian:
        return labelled(A.dilation(), A.labels and (None, *A.labels))
    if isinstance(A, Oracle | Walk):
        oracle = read_oracle(A)
        return kron([[0, 1], [1, 0]], oracle) if oracle.hermitian else _dilated_oracle(oracle)
    return as_oracle(hermitian_dilation(A))


def _dilated_oracle(A: Oracle) -> Oracle:
    axes = (Axis(0, 1, 2), *(axis._replace(first=axis.first + 1) for axis in A.axes))
    dilated = structured(axes, [Dilated(*operand_of(A))], "dilation", 0.0, A.input_error)
    return _made_from(A, dilated, (None, *A.labels) if A.labels else None)


def hermitian_parts(A: Any) -> tuple[Oracle, Oracle]:
    """Return (A + A†)/2 and (A - A†)/2i, each with the labels and the input error of A.

    A is any oracle, or a square matrix, a directed graph or an operator. Neither part has a larger
    scale than A, and translations become hops.
    """
    if not isinstance(A, Oracle | Walk):
        real, imag = map(as_oracle, hermitian_halves(A, "A"))
        return real, imag
    oracle = read_oracle(A)
    if oracle.hermitian:
        return oracle, 0 * oracle
    whole = oracle._parts()
    assert whole.imag is not None
    real, imag = (
        oracle_of(replace(p, input_error=oracle.input_error)) for p in (whole.real, whole.imag)
    )
    return _made_from(oracle, real, oracle.labels), _made_from(oracle, imag, oracle.labels)


def _made_from(A: Oracle, made: Oracle, labels: Labels | None) -> Oracle:
    return replace(made, labels=labels, asymmetry=A.asymmetry, pinned=A.is_mixed)
