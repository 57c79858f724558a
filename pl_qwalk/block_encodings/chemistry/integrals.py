"""A spin-free Hamiltonian as integrals, and bounds on its eigenvalues.

For n orbitals and a real symmetric matrix M, write F(M) = Σ M_pq (E_pq - δ_pq), where E_pq moves an
electron of either spin from orbital q to orbital p. On η electrons, F(1) is the number η - n.
"""

import math
from functools import cache
from typing import Self

import numpy as np

from pl_qwalk.maths import EPSILON, Value


@cache
def pair_numbers(orbitals: int) -> np.ndarray:
    """Return the number p(p + 1)/2 + q of each pair of orbitals p ≥ q, as a symmetric matrix."""
    numbers = np.zeros((orbitals, orbitals), dtype=np.intp)
    numbers[np.tril_indices(orbitals)] = np.arange(orbitals * (orbitals + 1) // 2)
    return np.maximum(numbers, numbers.T)


def packed_pairs(matrices: np.ndarray) -> np.ndarray:
    """Return the entries p ≥ q of symmetric matrices, in the order of :func:`pair_numbers`."""
    return matrices[(..., *np.tril_indices(matrices.shape[-1]))]


def one_body_range(eigenvalues: np.ndarray, electrons: int | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and greatest value of F(M), from the ascending eigenvalues of M."""
    if electrons is None:
        largest = np.abs(eigenvalues).sum(-1)
        return -largest, largest
    filling = np.clip(electrons - 2 * np.arange(eigenvalues.shape[-1]), 0, 2) - 1.0
    return eigenvalues @ filling, eigenvalues @ filling[::-1]


def largest_squares(weights: np.ndarray, eigenvalues: np.ndarray, electrons: int | None) -> float:
    """Bound ½·Σ w·F(V)² over the positive weights w, for orthonormal V with these eigenvalues.

    No F(V)² exceeds its own greatest value. Over a whole basis of matrices they add up to at most
    η(n + 2 - η/2) + n - 2η, of which the identity has (η - n)²/n. So the worst case is a
    fractional knapsack. With ``electrons``, each V must be traceless.
    """
    n, order = eigenvalues.shape[-1], np.argsort(-weights)
    count = n if electrons is None else electrons
    room = max(0.0, count * (n - count / 2) + n - (count - n) ** 2 / n)
    tops = np.max(np.square(one_body_range(eigenvalues, electrons)), axis=0)
    filled = np.diff(np.minimum(np.cumsum(tops[order]), room), prepend=0.0)
    return float(weights[order].clip(0) @ filled) / 2


class Integrals(Value):
    """H = ``constant`` + F(``one_body``) + ½·Σ (pq|rs)(E_pq - δ_pq)(E_rs - δ_rs).

    ``two_body`` holds (pq|rs) with a row for each pair p ≥ q and a column for each pair r ≥ s.
    """

    constant: float
    one_body: np.ndarray
    two_body: np.ndarray

    @classmethod
    def from_normal_order(cls, constant: float, one_body: np.ndarray, two_body: np.ndarray) -> Self:
        """Return constant + Σ h_pq a†_p a_q + ½·Σ (pq|rs) a†_p a†_r a_s a_q, summed over spins."""
        pairs = pair_numbers(len(one_body))
        reordered = one_body - two_body[pairs[:, None], pairs].sum(-1) / 2
        coulomb = two_body[:, pairs.diagonal()].sum(1)[pairs]
        total = constant + np.trace(reordered) + np.trace(coulomb) / 2
        return cls(float(total), reordered + coulomb, two_body)

    @property
    def orbitals(self) -> int:
        return len(self.one_body)

    @property
    def round_off(self) -> float:
        """An allowance for the double-precision sums and eigenvectors that rewrite H."""
        sizes = np.linalg.norm(self.one_body) + np.linalg.norm(self.two_body)
        return float(8 * EPSILON * (abs(self.constant) + self.orbitals * sizes))

    def scaled(self, factor: float) -> Integrals:
        return Integrals(factor * self.constant, factor * self.one_body, factor * self.two_body)

    def plus(self, other: Integrals) -> Integrals:
        one_body, two_body = self.one_body + other.one_body, self.two_body + other.two_body
        return Integrals(self.constant + other.constant, one_body, two_body)

    def minus(self, other: Integrals) -> Integrals:
        return self.plus(other.scaled(-1.0))

    def traceless(self, electrons: int | None) -> Integrals:
        """Return the integrals without any F(1), which equal these on so many electrons."""
        if electrons is None:
            return self
        n, pairs = self.orbitals, pair_numbers(self.orbitals)
        diagonal, excess = pairs.diagonal(), electrons - n
        cross = self.two_body[diagonal].mean(0)
        both = cross[diagonal].mean()
        cross[diagonal] -= both
        two_body = self.two_body.copy()
        two_body[diagonal] -= cross
        two_body[:, diagonal] -= cross[:, None]
        two_body[np.ix_(diagonal, diagonal)] -= both
        mean = np.trace(self.one_body) / n
        one_body = self.one_body - mean * np.eye(n) + excess * cross[pairs]
        constant = self.constant + mean * excess + both * excess**2 / 2
        return Integrals(float(constant), one_body, two_body)

    def squares(self) -> tuple[np.ndarray, np.ndarray]:
        """Return weights w and orthonormal matrices V whose ½·Σ w·F(V)² is the two-body part."""
        lengths = packed_pairs(np.where(np.eye(self.orbitals), 1.0, math.sqrt(2)))
        weights, vectors = np.linalg.eigh(lengths[:, None] * self.two_body * lengths)
        return weights, (vectors.T / lengths)[:, pair_numbers(self.orbitals)]

    def energy_range(self, electrons: int | None) -> tuple[float, float]:
        """Bound the eigenvalues on so many electrons, or on any number."""
        own = self.traceless(electrons)
        low, high = one_body_range(np.linalg.eigvalsh(own.one_body), electrons)
        weights, matrices = own.squares()
        # The identity's weight is zero, so it makes no difference that it has a trace.
        eigenvalues = np.linalg.eigvalsh(matrices)
        low -= largest_squares(-weights, eigenvalues, electrons)
        high += largest_squares(weights, eigenvalues, electrons)
        return own.constant + float(low), own.constant + float(high)

    def distance(self, other: Integrals, electrons: int | None) -> float:
        """Bound the spectral norm of the difference, on so many electrons."""
        return max(map(abs, self.minus(other).energy_range(electrons)))
