"""Small molecules, and their matrices from ladder operators alone."""

from functools import cache, reduce

import numpy as np
import scipy.sparse as sp


def random_integrals(n, seed=0, rank=None, negative=0):
    """Return h and (pq|rs). The factors shrink geometrically, and ``negative`` are subtracted."""
    rng, rank = np.random.default_rng(seed), rank or n * (n + 1) // 2
    h, *factors = (m + m.T for m in rng.normal(size=(rank + 1, n, n)) / (2 * n**0.5))
    factors[0] = factors[0] + np.eye(n)
    weights = 0.6 ** np.arange(rank) * np.where(np.arange(rank) < rank - negative, 1, -1)
    return h, np.einsum("l,lpq,lrs->pqrs", weights, factors, factors)


@cache
def lowering(modes):
    parts = np.diag([1.0, -1]), np.array([[0.0, 1], [0, 0]]), np.eye(2)
    strings = ([parts[0]] * j + [parts[1]] + [parts[2]] * (modes - j - 1) for j in range(modes))
    return [sp.csr_array(reduce(sp.kron, map(sp.coo_array, string))) for string in strings]


def reference_matrix(h, g, constant=0.0):
    n = len(h)
    a = lowering(2 * n)
    moves = [sum(a[2 * p + s].T @ a[2 * q + s] for s in (0, 1)) for p, q in np.ndindex(n, n)]
    total = constant * sp.eye_array(4**n)
    reordered = (h - np.einsum("prrq->pq", g) / 2).ravel()
    for move, value, row in zip(moves, reordered, g.reshape(n * n, -1)):
        total = total + value * move + move @ sum(x / 2 * other for x, other in zip(row, moves))
    return total.toarray()


def sector(modes, electrons):
    return np.flatnonzero(np.bitwise_count(np.arange(2**modes)) == electrons)


def sector_state(modes, electrons, seed=0):
    state, rows = np.zeros(2**modes, complex), sector(modes, electrons)
    state[rows] = np.random.default_rng(seed).normal(size=(len(rows), 2)) @ [1, 1j]
    return state / np.linalg.norm(state)


def in_sector(matrix, electrons):
    rows = sector(len(matrix).bit_length() - 1, electrons)
    return matrix[np.ix_(rows, rows)]


def encoded_matrix(walk):
    """Return the H that the simulator takes the walk for."""
    eye = np.eye(2**walk.num_wires)
    return walk.scale * (walk.action.matrix(walk.num_wires) @ eye) + walk.offset * eye
