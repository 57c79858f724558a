"""Any square matrix as L + iH, with Hermitian L and H."""

from dataclasses import replace
from typing import Any

from pl_qwalk.block_encodings import Walk
from pl_qwalk.hamiltonians.encodings.choice import as_oracle
from pl_qwalk.hamiltonians.oracles.oracle import Oracle, oracle_of, read_oracle
from pl_qwalk.hamiltonians.reading.adjoints import hermitian_halves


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
        replace(
            oracle_of(replace(part, input_error=oracle.input_error)),
            labels=oracle.labels,
            pinned=oracle.is_mixed,
            asymmetry=oracle.asymmetry,
        )
        for part in (whole.real, whole.imag)
    )
    return real, imag
