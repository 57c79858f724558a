"""Hermitian matrices that are sums of hops, Pauli words and other oracles."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import scipy.sparse as sp

from pl_qwalk.numerics.values import Value
from pl_qwalk.oracles.base import Axis, Oracle
from pl_qwalk.oracles.matrices import real_if_possible

BOUNDARIES = ("periodic", "open", "reflecting")


class Hop(Value):
    """``coefficient`` at (x, x + distance) along an axis, plus the Hermitian conjugate.

    At a reflecting boundary, a hop that would leave the axis stays where it is.
    """

    axis: Axis
    distance: int
    coefficient: complex
    boundary: str

    def matrix(self, num_wires: int) -> sp.coo_array:
        size, shift = 1 << num_wires, num_wires - self.axis.first - self.axis.bits
        states = np.arange(size)
        start = (states >> shift) & ((1 << self.axis.bits) - 1)
        inside = start + self.distance < self.axis.length
        kept = start < self.axis.length if self.boundary == "periodic" else inside
        moves = (((start + self.distance) % self.axis.length - start) << shift)[kept]
        values = np.full(len(moves), self.coefficient)
        forward = sp.coo_array((values, (states[kept], states[kept] + moves)), (size, size))
        if self.boundary != "reflecting":
            return forward + forward.conj().T
        ends = (start == 0) | (start == self.axis.length - 1)
        return forward + forward.conj().T + sp.diags_array(self.coefficient * ends)


class PauliGroup(Value):
    """Pauli words that flip the same bits. ``words`` pairs each Z-or-Y mask with its weight."""

    flips: int
    words: tuple[tuple[int, float], ...]

    def matrix(self, num_wires: int) -> sp.coo_array:
        states = np.arange(1 << num_wires)
        values = sum(
            weight * 1j ** ((signs & self.flips).bit_count() % 4) * parity_signs(states & signs)
            for signs, weight in self.words
        )
        return sp.coo_array((values, (states ^ self.flips, states)), (len(states),) * 2)


class Multiple(Value):
    """A real multiple of a table or a black box."""

    factor: float
    oracle: Oracle

    def matrix(self, num_wires: int) -> sp.csr_array:
        matrix = self.factor * self.oracle.to_sparse()
        matrix.resize((1 << num_wires,) * 2)
        return matrix


Term = Hop | PauliGroup | Multiple


class StructuredOracle(Oracle):
    """``constant`` times the identity, plus the terms."""

    constant: float
    terms: tuple[Term, ...]

    def _matrix(self) -> sp.csr_array:
        total = sp.csr_array(self.constant * sp.eye_array(1 << self.num_wires))
        for term in self.terms:
            total = total + term.matrix(self.num_wires)
        if self.padding:
            total = total[self.rows()][:, self.rows()]
        total.eliminate_zeros()
        return real_if_possible(total)


def parity_signs(values: np.ndarray) -> np.ndarray:
    return 1.0 - 2.0 * (np.bitwise_count(values) & 1)


def structured(
    axes: tuple[Axis, ...],
    terms: Iterable[Term],
    encoding: str,
    constant: float = 0.0,
    input_error: float = 0.0,
) -> StructuredOracle:
    """Return the oracle of the terms, with like terms merged and zero terms dropped."""
    num_wires = sum(axis.bits for axis in axes)
    hops: dict[tuple[Axis, int, str], complex] = defaultdict(complex)
    words: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    multiples = []
    for term in terms:
        if isinstance(term, Hop) and term.axis.length == 2 and term.boundary == "open":
            # As Pauli words this hop has half the scale.
            bit = 1 << (num_wires - 1 - term.axis.first)
            term = PauliGroup(bit, ((0, term.coefficient.real), (bit, -term.coefficient.imag)))
        if isinstance(term, Hop):
            hops[term.axis, term.distance, term.boundary] += term.coefficient
        elif isinstance(term, PauliGroup):
            for signs, weight in term.words:
                words[term.flips][signs] += weight
        elif term.factor:
            multiples.append(term)
    constant += words[0].pop(0, 0.0)
    groups = (
        PauliGroup(flips, tuple(sorted(word for word in group.items() if word[1])))
        for flips, group in sorted(words.items())
    )
    merged: tuple[Term, ...] = (
        *(Hop(axis, distance, c, boundary) for (axis, distance, boundary), c in hops.items() if c),
        *(group for group in groups if group.words),
        *multiples,
    )
    return StructuredOracle(axes, input_error, encoding, float(constant), merged)
