"""Reading a user's integrals, and checking their symmetry."""

from typing import Any

import numpy as np

from pl_qwalk.block_encodings import Integrals, pair_numbers
from pl_qwalk.maths import as_numpy, real_number

# An asymmetry up to this part of the largest integral is averaged out, and counts as an error.
_MOST_ASYMMETRY = 1e-6
# How to reach chemists' order from others, whose symmetries tell them apart.
_OTHER_ORDERS = {
    "physicists' order <pq|rs>": (0, 2, 1, 3),
    "the physicists' order of OpenFermion and qp.qchem, a†(p) a†(q) a(r) a(s)": (0, 3, 1, 2),
}


def read_integrals(one_body: Any, two_body: Any, constant: Any) -> tuple[Integrals, float]:
    """Return the integrals, and a bound on how far making them symmetric moves H."""
    matrix, tensor = _real(one_body, "one_body"), _real(two_body, "two_body")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(
            f"one_body has the shape {matrix.shape}; pass one square matrix over the spatial "
            "orbitals, which both spins share."
        )
    n = len(matrix)
    _check_symmetric(matrix, "one_body", "h[p, q] = h[q, p]")
    pairs, error = _pair_matrix(tensor, n)
    _check_symmetric(pairs, "two_body, as a matrix over pairs,", "(pq|rs) = (rs|pq)")
    # An entry of h stands for 2 operators of norm 1. (pq|rs) and (rs|pq) multiply the same
    # operator, so their mean leaves H as it is.
    error += np.abs(matrix - matrix.T).sum()
    energy = real_number(constant, "constant")
    found = Integrals.from_normal_order(energy, (matrix + matrix.T) / 2, (pairs + pairs.T) / 2)
    return found, float(error)


def _real(value: Any, name: str) -> np.ndarray:
    array = as_numpy(value, name)
    if not np.isfinite(array).all():
        place = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(f"{name}{list(place)} is {array[place]}; pass finite integrals.")
    if np.iscomplexobj(array) and array.imag.any():
        raise ValueError(
            f"{name} has imaginary parts up to {np.abs(array.imag).max():.3g}. Use real orbitals, "
            "or pass a Fermi operator to qw.as_oracle(..., electrons=)."
        )
    return np.asarray(array.real, dtype=float)


def _check_symmetric(matrix: np.ndarray, name: str, rule: str) -> None:
    gaps = np.abs(matrix - matrix.T)
    if gaps.max() > _MOST_ASYMMETRY * np.abs(matrix).max():
        p, q = map(int, np.unravel_index(gaps.argmax(), gaps.shape))
        raise ValueError(
            f"{name} is {matrix[p, q]:.9g} at [{p}, {q}] but {matrix[q, p]:.9g} at [{q}, {p}]. "
            f"Real orbitals have {rule}; fill in both triangles."
        )


def unpacked(packed: np.ndarray, size: int) -> np.ndarray:
    """Return the symmetric matrix whose lower triangle is ``packed``, row by row."""
    matrix, lower = np.zeros((size, size)), np.tri(size, dtype=bool)
    matrix[lower] = matrix.T[lower] = packed
    return matrix


def _pair_matrix(tensor: np.ndarray, n: int) -> tuple[np.ndarray, float]:
    count = n * (n + 1) // 2
    if tensor.shape == (count * (count + 1) // 2,):
        return unpacked(tensor, count), 0.0
    if tensor.shape == (count, count):
        return tensor, 0.0
    if tensor.shape not in ((n,) * 4, (n * n,) * 2):
        raise ValueError(
            f"two_body has the shape {tensor.shape}, but one_body has {n} orbitals. Pass the shape "
            f"{(n,) * 4}, or PySCF's packed {(count, count)} or {(count * (count + 1) // 2,)}."
        )
    tensor = tensor.reshape((n,) * 4)
    pairs, gaps = _folded(tensor)
    limit = _MOST_ASYMMETRY * np.abs(pairs).max()
    if gaps.max() <= limit:
        return pairs, 2 * float(gaps.sum())
    for name, axes in _OTHER_ORDERS.items():
        if _folded(tensor.transpose(axes))[1].max() <= limit:
            raise ValueError(
                f"two_body is in {name}, but molecule takes chemists' order (pq|rs). For an "
                "InteractionOperator, whose arrays are over spin orbitals, use qw.as_oracle with "
                f"electrons=. For spatial orbitals, pass two_body.transpose{axes}."
            )
    p, q, r, s = place = tuple(map(int, np.unravel_index(gaps.argmax(), gaps.shape)))
    partner = max(
        (q, p, r, s), (p, q, s, r), (q, p, s, r), key=lambda i: abs(tensor[i] - tensor[place])
    )
    raise ValueError(
        f"two_body{list(place)} is {tensor[place]:.9g}, but two_body{list(partner)} is "
        f"{tensor[partner]:.9g}. Real orbitals have (pq|rs) = (qp|rs) = (pq|sr); fill in every "
        "such entry, or pass a Fermi operator to qw.as_oracle(..., electrons=)."
    )


def _folded(tensor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean of the entries of each two pairs, and each entry's distance from its mean."""
    (p, q), numbers = np.tril_indices(len(tensor)), pair_numbers(len(tensor))
    rows = (tensor[p, q] + tensor[q, p]) / 2
    pairs = (rows[:, p, q] + rows[:, q, p]) / 2
    return pairs, np.abs(tensor - pairs[numbers][..., numbers])
