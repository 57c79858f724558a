"""Applying integrals to a state without a matrix of determinants.

H conserves the electrons of each spin. With those numbers fixed, a state is a matrix with a row for
each string of spin-up occupations and a column for each string of spin-down ones.
"""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from pl_qwalk.block_encodings.actions.action import Action
from pl_qwalk.block_encodings.chemistry.integrals import Integrals, packed_pairs, pair_numbers
from pl_qwalk.maths import memoized, parity_signs, scatter_states

# The intermediate array of a product stays in the processor's cache.
_CHUNK_ENTRIES = 2**17


class Excitations(NamedTuple):
    """For each string of one spin, the pairs of orbitals that lead to it from another string."""

    # Orbital 0 is the top bit.
    strings: np.ndarray
    pairs: np.ndarray
    sources: np.ndarray
    signs: np.ndarray


@cache
def excitations(orbitals: int, electrons: int) -> Excitations:
    strings = np.flatnonzero(np.bitwise_count(np.arange(1 << orbitals)) == electrons)
    bits = 1 << np.arange(orbitals)[::-1]
    filled = strings[:, None] & bits != 0
    rows, p, q = np.nonzero(filled[:, :, None] & (~filled[:, None] | np.eye(orbitals, dtype=bool)))
    between = ((bits[p] - 1) ^ (bits[q] - 1)) & ~(bits[p] | bits[q])
    sources = np.searchsorted(strings, strings[rows] ^ bits[p] ^ bits[q])
    columns = (pair_numbers(orbitals)[p, q], sources, parity_signs(strings[rows] & between))
    return Excitations(strings, *(column.reshape(len(strings), -1) for column in columns))


class SpinBlock:
    """H on the states with ``ups`` electrons of spin up and ``downs`` of spin down."""

    def __init__(self, integrals: Integrals, ups: int, downs: int) -> None:
        n, self._two_body = integrals.orbitals, integrals.two_body
        self._up, self._down = excitations(n, ups), excitations(n, downs)
        diagonal = pair_numbers(n).diagonal()
        coulomb = self._two_body[diagonal].sum(0)
        self._one_body = packed_pairs(integrals.one_body) - coulomb
        self._constant = (
            integrals.constant - np.trace(integrals.one_body) + coulomb[diagonal].sum() / 2
        )
        up, down = (
            scatter_states(own.strings, range(1, 2 * n, 2), 2 * n) for own in (self._up, self._down)
        )
        # The basis state of each amplitude, whose wires alternate between the two spins.
        self.states = (up[:, None] << 1 | down).ravel()
        crossings = np.zeros((len(up), len(down)), dtype=np.int64)
        for shift in range(n):
            crossings += np.outer(up >> 2 * shift & 1, np.bitwise_count(down >> 2 * shift + 2))
        self._signs = 1.0 - 2.0 * (crossings % 2)

    def _one_spin(self, own: Excitations) -> np.ndarray:
        size = len(own.strings)
        matrix, rows = np.zeros((size, size)), np.arange(size)[:, None]
        np.add.at(matrix, (rows, own.sources), own.signs * self._one_body[own.pairs])
        for pairs, sources, signs in zip(own.pairs.T, own.sources.T, own.signs.T):
            values = self._two_body[pairs[:, None], own.pairs[sources]] * own.signs[sources]
            np.add.at(matrix, (rows, own.sources[sources]), signs[:, None] * values / 2)
        return matrix

    @cached_property
    def _parts(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, sp.csr_array]:
        up, down, size = self._up, self._down, len(self._down.strings)
        couplings = (self._two_body[up.pairs] * up.signs[..., None]).mT.copy()
        places = np.repeat(np.arange(size), down.pairs.shape[1]), (down.pairs * size + down.sources)
        shape = size, len(self._two_body) * size
        gather = sp.csr_array((1.0 * down.signs.ravel(), (places[0], places[1].ravel())), shape)
        return self._one_spin(up), self._one_spin(down), couplings, gather

    def apply(self, amplitudes: np.ndarray) -> np.ndarray:
        """Return H times a real vector with an amplitude for each of ``states``."""
        ups, downs, couplings, gather = self._parts
        state = self._signs * amplitudes.reshape(self._signs.shape)
        result = self._constant * state + ups @ state + state @ downs
        rows = max(1, _CHUNK_ENTRIES // gather.shape[1])
        for start in range(0, len(state), rows):
            chunk = slice(start, start + rows)
            for row, moved in zip(result[chunk], couplings[chunk] @ state[self._up.sources[chunk]]):
                row += gather @ moved.ravel()
        return (self._signs * result).ravel()


class IntegralAction(Action):
    """The Hamiltonian of some integrals. Only the blocks that hold amplitude are multiplied."""

    integrals: Integrals

    def matrix(self, num_wires: int) -> LinearOperator:
        counts = range(self.integrals.orbitals + 1)
        spins = self._spins(np.arange(1 << num_wires))

        def apply(vector: np.ndarray) -> np.ndarray:
            vector = vector.ravel()
            result = np.zeros(len(vector), np.result_type(vector, float))
            for code in np.flatnonzero(np.bincount(spins[vector != 0])).tolist():
                block = self._block(*divmod(code, len(counts)))
                result[block.states] = _applied(block, vector[block.states])
            return result

        return LinearOperator((len(spins),) * 2, apply, apply, dtype=float)

    def restricted(self, vector: np.ndarray) -> tuple[LinearOperator, np.ndarray]:
        """Return the matrix and the vector on just the blocks that the vector reaches."""
        codes = np.unique(self._spins(np.flatnonzero(vector))).tolist()
        blocks = [self._block(*divmod(code, self.integrals.orbitals + 1)) for code in codes]
        ends = np.cumsum([len(block.states) for block in blocks])

        def apply(short: np.ndarray) -> np.ndarray:
            return np.concatenate([*map(_applied, blocks, np.split(short.ravel(), ends[:-1]))])

        short = np.concatenate([vector[block.states] for block in blocks])
        matrix = LinearOperator((len(short),) * 2, apply, apply, dtype=float)
        return matrix, short if short.imag.any() else short.real

    def _spins(self, states: np.ndarray) -> np.ndarray:
        """Return one number for the counts of both spins."""
        n = self.integrals.orbitals
        ups, downs = (np.bitwise_count(states >> spin & 4**n // 3) for spin in (1, 0))
        return ups.astype(np.int16) * (n + 1) + downs

    @memoized
    def _block(self, ups: int, downs: int) -> SpinBlock:
        return SpinBlock(self.integrals, ups, downs)


def _applied(block: SpinBlock, amplitudes: np.ndarray) -> np.ndarray:
    result = block.apply(amplitudes.real)
    return result + 1j * block.apply(amplitudes.imag) if amplitudes.imag.any() else result
