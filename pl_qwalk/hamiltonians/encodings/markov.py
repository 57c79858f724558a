"""Szegedy's walk of a Markov chain."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings import Promise, Walk, chain_walk
from pl_qwalk.hamiltonians.encodings.lattice_chain import lattice_chain
from pl_qwalk.hamiltonians.oracles.oracle import Oracle, structured, table
from pl_qwalk.hamiltonians.reading.matrices import (
    MOST_TABULATED_WIRES,
    own_copy,
    read_any_square,
)
from pl_qwalk.hamiltonians.reading.operators import operator_labels
from pl_qwalk.hamiltonians.terms.entries import on_states
from pl_qwalk.hamiltonians.terms.table import Table
from pl_qwalk.maths import canonical, position, row_indices

# Rows that were typed with six decimals, or held in single precision, still count as stochastic.
_MOST_DEFECT = 1e-5
_ROUND_OFF = 1e-12


def markov_walk(P: Any) -> Walk:
    """Return Szegedy's walk of a Markov chain, reversible or not.

    The coin prepares |j>|0> → Σ √P[j, k] |j>|k>, and the shift exchanges j and k. The second
    register holds only the number of k among j's neighbours, so the gates grow with the non-zeros
    of P. The walk's scale is 1, and its block is the discriminant √(P[j, k]·P[k, j]).

    Args:
        P: The chance P[j, k] of going from j to k, so that each row adds up to 1. It is an array,
            a sparse matrix, a NetworkX graph with those weights, or an oracle. A sum of periodic
            translations takes no table, and may have any size if each side is a power of two.

    >>> walk = qw.markov_walk([[0.5, 0.5], [0.125, 0.875]])
    >>> qw.system_matrix(qw.WalkBlockEncoding(walk, wires=[0])).real.round(9)
    array([[0.5  , 0.25 ],
           [0.25 , 0.875]])
    """
    input_error = _discriminant_error(P) if isinstance(P, Oracle) else 0.0
    if isinstance(P, Oracle) and (moves := lattice_chain(P)):
        sums = _checked_row_sums(sp.csr_array([[moves.chances.sum()]]))
        return _promising(moves.walk(P.num_wires), moves.discriminant(P), sums, input_error)
    chain = _read_chain(P)
    sums = _checked_row_sums(chain)
    normalised = chain.copy()
    normalised.data /= sums[row_indices(chain)]
    roots = chain.sqrt()
    entries = canonical(roots.multiply(roots.T).tocsr())
    discriminant: Oracle = table(entries)
    if isinstance(P, Oracle) and P.padding and len(P.axes) > 1:
        normalised, entries = (
            canonical(on_states(matrix, P.rows(), P.num_wires)) for matrix in (normalised, entries)
        )
        discriminant = structured(P.axes, [Table(1.0, entries)], "sum")
    walk = replace(chain_walk(normalised), labels=operator_labels(P))
    return _promising(walk, discriminant, sums, input_error)


def _discriminant_error(P: Oracle) -> float:
    """A symmetric chain is its own discriminant. In any other, the roots magnify an error."""
    if P.asymmetry:
        raise ValueError(
            f"P holds a matrix that was made symmetric, which removes its drift ({P.asymmetry}). "
            "Pass the whole of P as one matrix, or write the drift with qw.translation."
        )
    if P.hermitian or P.input_error <= _ROUND_OFF:
        return P.input_error
    # Each row moves by at most s in the 1-norm, so the coin that prepares its roots moves by √s.
    coin = math.sqrt(P.input_error) * P.dimension**0.25
    return coin * (2 + coin)


def _promising(walk: Walk, discriminant: Oracle, sums: np.ndarray, input_error: float) -> Walk:
    # The user's discriminant is the walk's, with the roots of the row sums on both sides.
    error = float((1 + abs(np.sqrt(sums) - 1).max()) ** 2 - 1)
    promise = Promise(discriminant, error)
    return replace(walk, error=error + input_error, axes=discriminant.axes, promise=promise)


def _read_chain(P: Any) -> sp.csr_array:
    if isinstance(P, Oracle):
        if P.num_wires > MOST_TABULATED_WIRES:
            raise ValueError(
                f"P is an oracle on {P.num_wires} wires, too many to list its entries. Write it "
                "as a sum of periodic translations with weights of at least 0, on sides that are "
                "powers of two. If it is symmetric, it is its own discriminant; pass it to "
                "qw.quantum_walk."
            )
        P = P.to_sparse()
    matrix = own_copy(read_any_square(P, "P"), "P")
    chain = matrix.entries
    # 1 minus the rest of a row is often a rounding error below zero.
    bad = (chain.data.imag != 0) | (chain.data.real < -8 * matrix.epsilon)
    if bad.any():
        entry = matrix.quote("P", *position(chain, int(bad.argmax())))
        raise ValueError(f"{entry}; a probability must be real and not negative.")
    return canonical(chain.maximum(0))


def _checked_row_sums(chain: sp.csr_array) -> np.ndarray:
    sums = chain.sum(axis=1)
    if abs(sums[row := abs(sums - 1).argmax()] - 1) <= _MOST_DEFECT:
        return sums
    if abs(chain.sum(axis=0) - 1).max() <= _MOST_DEFECT:
        remedy = "Its columns add up to 1, so pass P.T"
    elif not sums.all():
        row, remedy = sums.argmin(), "Give a state with no way out a loop, or a jump to any state"
    else:
        remedy = "Divide each row by its sum"
    raise ValueError(f"Row {row} of P adds up to {sums[row]:.9g}, and must to 1. {remedy}.")
