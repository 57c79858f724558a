"""Slater determinants of low energy. The energy of any one bounds the ground energy from above."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings import Integrals, Word, pair_numbers
from pl_qwalk.circuits import set_wires
from pl_qwalk.maths import reporting, tick

_MOST_ITERATIONS = 150
_RANDOM_STARTS = 3

# From z = occupations - ½ to a basis state's energy, and its first and second derivatives in z.
_Energy = Callable[[np.ndarray], tuple[float, np.ndarray, np.ndarray]]


def _low_state(energy: _Energy, fields: np.ndarray, electrons: int) -> tuple[np.ndarray, float]:
    """Return the bits and the energy of a basis state that no move of one electron lowers.

    The search starts from the first modes, and from those with the lowest ``fields``. The energy
    is linear in each z, so its derivatives give the exact change of every move.
    """
    found = []
    for order in (np.arange(len(fields)), np.argsort(fields, kind="stable")):
        z, last = np.full(len(fields), -0.5), np.inf
        z[order[:electrons]] = 0.5
        while True:
            value, slopes, couplings = energy(z)
            changes = np.where(np.outer(z > 0, z < 0), slopes - slopes[:, None] - couplings, 0.0)
            if value >= last or changes.min() >= -1e-12 * np.abs(slopes).max():
                break
            z[list(np.unravel_index(changes.argmin(), changes.shape))] *= -1
            last = value
        found.append(((z > 0).astype(int), value))
    return min(found, key=lambda pair: pair[1])


def best_occupations(integrals: Integrals, electrons: int) -> np.ndarray:
    """Return a basis state, as bits, whose energy no move of one electron lowers."""
    pairs = pair_numbers(integrals.orbitals)
    coulomb = integrals.two_body[np.ix_(pairs.diagonal(), pairs.diagonal())]
    couplings = np.kron(coulomb, np.ones((2, 2)))
    couplings -= np.kron(integrals.two_body[pairs, pairs], np.eye(2))
    fields = integrals.one_body.diagonal().repeat(2)

    def energy(z: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        return fields @ z + z @ couplings @ z / 2, fields + couplings @ z, couplings

    return _low_state(energy, fields, electrons)[0]


def low_state_of_words(
    num_wires: int, words: Sequence[Word], electrons: int
) -> tuple[np.ndarray, float]:
    """The same for Pauli words, with the state's energy. Only the products of Z's contribute."""
    diagonal = [(signs, weight) for flips, signs, weight in words if not flips]
    weights, wires = np.array([weight for _, weight in diagonal]), tuple(range(num_wires))
    supports = sp.lil_array((len(diagonal), num_wires))
    for row, (signs, _) in enumerate(diagonal):
        supports[row, set_wires(wires, signs)] = 1
    supports = supports.tocsr()

    def energy(z: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        values = weights * (-1.0) ** (supports @ (z + 0.5))
        shared = (supports.T @ (supports * values[:, None])).toarray()
        return math.fsum(values), shared.diagonal() / z, shared / np.outer(z, z)

    fields = -2 * (weights * (supports.sum(axis=1) == 1)) @ supports
    return _low_state(energy, fields, electrons)


@reporting("Searching determinants")
def lowest_energy(integrals: Integrals, electrons: int) -> float:
    """Return the least energy that unrestricted Hartree–Fock meets from a few starts."""
    n, pairs = integrals.orbitals, pair_numbers(integrals.orbitals)
    exchange = integrals.two_body[pairs[:, None, :, None], pairs[None, :, None, :]]
    exchange, eye = exchange.reshape(n * n, n * n), np.eye(n)
    constant = integrals.constant + eye.ravel() @ exchange @ eye.ravel() / 4

    def field(centred: np.ndarray) -> np.ndarray:
        """Return the two-body part of both Fock matrices, from the densities less ½."""
        coulomb = integrals.two_body @ np.bincount(pairs.ravel(), centred.sum(0).ravel())
        return coulomb[pairs] - (centred.reshape(2, -1) @ exchange).reshape(2, n, n)

    def filled(fock: np.ndarray, counts: np.ndarray) -> np.ndarray:
        orbitals = np.linalg.eigh(fock)[1] * (np.arange(n) < counts[:, None])[:, None]
        return orbitals @ orbitals.mT - eye / 2

    def descend(density: np.ndarray, counts: np.ndarray) -> float:
        """Mix each new determinant into the density by the share that lowers the energy most."""
        least, mixed, potential = np.inf, density, field(density)
        own = potential
        for _ in range(_MOST_ITERATIONS):
            tick()
            least = min(least, constant + np.sum((integrals.one_body + own / 2) * density))
            density = filled(integrals.one_body + potential, counts)
            own, step = field(density), density - mixed
            slope = np.sum((integrals.one_body + potential) * step)
            if slope >= -1e-11 * np.abs(potential).sum() / n:
                break
            share = -slope / max(np.sum((own - potential) * step), -slope)
            mixed, potential = mixed + share * step, potential + share * (own - potential)
        return float(min(least, constant + np.sum((integrals.one_body + own / 2) * density)))

    bits = best_occupations(integrals, electrons).reshape(n, 2).T
    start, rng = (bits - 0.5)[:, None] * eye, np.random.default_rng(0)
    energies = [descend(start, bits.sum(1))]
    # Noise that differs between the spins lets them take different orbitals.
    balanced = np.array([electrons - electrons // 2, electrons // 2])
    for noise in rng.normal(size=(_RANDOM_STARTS, 2, n, n)):
        fock = (noise + noise.mT) * (0.3 / np.sqrt(n)) - start
        energies.append(descend(filled(fock, balanced), balanced))
    return min(energies) + integrals.round_off
