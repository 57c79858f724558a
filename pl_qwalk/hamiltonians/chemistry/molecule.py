"""The oracle of a molecule, which keeps its integrals."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings import (
    Encoding,
    Goal,
    Integrals,
    SectorEncoding,
    factorized_encoding,
    words_matrix,
)
from pl_qwalk.hamiltonians.chemistry.arrays import read_integrals
from pl_qwalk.hamiltonians.chemistry.determinants import best_occupations, lowest_energy
from pl_qwalk.hamiltonians.chemistry.sector import SectorOracle
from pl_qwalk.hamiltonians.chemistry.words import pauli_words, word_estimates
from pl_qwalk.hamiltonians.oracles.oracle import Oracle
from pl_qwalk.hamiltonians.oracles.sum_encoding import encode_sum
from pl_qwalk.hamiltonians.oracles.term_sum import TermSum, term_sum
from pl_qwalk.hamiltonians.terms.base import Multiple
from pl_qwalk.hamiltonians.terms.pauli import PauliSum
from pl_qwalk.maths import integer, whole_axis

# So few Pauli words are always listed, and their walk is counted beside the factorised one.
_FEW_WORDS = 2500
# More words take minutes to plan, so they are listed only if they would win without a shift.
_MANY_WORDS = 20_000
# From so many orbitals, n² words or fewer are selected in far fewer ANDs than any Givens rotations.
_LEAST_LATTICE = 16
# The ANDs of a step are about this times the root of the words, or of the table of angles' bits.
_ANDS_PER_ROOT_WORD, _ANDS_PER_ROOT_BIT = 16, 4
# The bits of a typical angle.
_TYPICAL_BITS = 22


class FactorizedTerm(Multiple):
    """Integrals by their double factorisation, on so many ``electrons`` or on every state."""

    integrals: Integrals
    electrons: int | None

    @property
    def title(self) -> str:
        return f"integrals of {self.integrals.orbitals} orbitals"

    def matrix(self, num_wires: int) -> sp.csr_array:
        return self.factor * words_matrix(pauli_words(self.integrals), num_wires)

    def encoding(self, goal: Goal) -> Encoding:
        return factorized_encoding(self.integrals, self.electrons, goal)


class MoleculeOracle(SectorOracle):
    """What :func:`molecule` returns: an :class:`Oracle` with a fixed number of electrons.

    Its ``encoding`` is "molecule" until a planner or :func:`as_oracle` chooses "pauli" or
    "factorized". Real multiples, added constants and sums of molecules with equally many
    electrons keep that number. Any other sum or product has circuits that hold on every state,
    and costs more.

    Attributes:
        electrons: The number of ones in every basis state that the circuits may meet.
        orbitals: The number of spatial orbitals, which is half of ``num_wires``.

    >>> H = qw.molecule([[0, -1], [-1, 0]], np.diag([4, 0, 4]), electrons=2)
    >>> H, H.orbitals
    (<Oracle: molecule, 2 electrons in 4 modes>, 2)
    """

    integrals: Integrals

    @property
    def orbitals(self) -> int:
        return self.integrals.orbitals

    def determinant(self) -> np.ndarray:
        """Return the bits of a basis state of low energy, for ``qp.BasisState``.

        No move of one electron lowers its energy. In Hartree–Fock orbitals it is usually the
        Hartree–Fock state.

        >>> qw.molecule(np.diag([1, -1]), np.zeros((3, 3)), electrons=2).determinant()
        array([0, 0, 1, 1])
        """
        return best_occupations(self.integrals, self.electrons)

    def determinant_energy(self) -> float:
        """Return a safe ``below`` for the ground energy: the energy of a Slater determinant.

        It is the lowest that unrestricted Hartree–Fock finds, from :meth:`determinant` and from
        three seeded random starts. No determinant's energy is under the ground energy.

        >>> H = qw.molecule([[0, -1], [-1, 0]], np.diag([4, 0, 4]), electrons=2)
        >>> round(H.determinant_energy(), 6)  # the ground energy is -0.828
        -0.5
        """
        return lowest_energy(self.integrals, self.electrons) + self.input_error

    def candidates(self) -> list[MoleculeOracle]:
        """Return the encodings that are worth counting."""
        return self._candidates if self.encoding == "molecule" else [self]

    @cached_property
    def _candidates(self) -> list[MoleculeOracle]:
        estimates, n = word_estimates(self.integrals), self.orbitals
        is_lattice = n >= _LEAST_LATTICE and estimates[0] <= n**2
        names = ["pauli"] * (is_lattice or self._words_may_win(*estimates))
        names += ["factorized"] * (not is_lattice)
        return [replace(self, encoding=name) for name in names]

    def _words_may_win(self, count: int, least_norm: float, most_norm: float) -> bool:
        """Compare estimates of α × ANDs a step, without listing the words."""
        if count <= _FEW_WORDS:
            return True
        n, walks = self.orbitals, factorized_encoding(self.integrals, self.electrons, Goal())
        table_bits = n**3 * min(n, 8) * _TYPICAL_BITS
        ands = 8 * n * _TYPICAL_BITS + _ANDS_PER_ROOT_BIT * math.sqrt(table_bits)
        norm = least_norm if count <= _MANY_WORDS else most_norm
        return norm * _ANDS_PER_ROOT_WORD * math.sqrt(count) < walks.scale * ands

    @cached_property
    def _usual(self) -> MoleculeOracle:
        return min(self.candidates(), key=lambda oracle: oracle.walks(Goal()).gate_rate)

    def walks(self, goal: Goal) -> Encoding:
        if self.encoding == "molecule":
            return self._usual.walks(goal)
        if self.encoding == "pauli":
            return super().walks(goal)
        term = FactorizedTerm(1.0, self.integrals, self.electrons)
        alone = term_sum(self.axes, [term], "factorized")
        inner = term.encoding(goal) if goal.centered else encode_sum(alone, goal)
        return SectorEncoding(inner, self.electrons, leaks=False)

    def _described(self) -> TermSum:
        encoding = self._usual.encoding if self.encoding == "molecule" else self.encoding
        term: Any = FactorizedTerm(1.0, self.integrals, None)
        if encoding == "pauli":
            term = PauliSum(pauli_words(self.integrals))
        return term_sum(self.axes, [term], encoding, 0.0, self.input_error)

    def _matrix(self) -> sp.csr_array:
        return words_matrix(pauli_words(self.integrals), self.num_wires)

    def _affine(self, factor: float, constant: float) -> Self:
        scaled = self.integrals.scaled(factor)
        return replace(self, integrals=replace(scaled, constant=scaled.constant + constant))

    def __add__(self, other: Any) -> Oracle:
        alike = ("electrons", "axes", "labels", "encoding")
        whole = isinstance(other, MoleculeOracle) and not (self.summands or other.summands)
        if whole and all(getattr(self, name) == getattr(other, name) for name in alike):
            total, error = self.integrals.plus(other.integrals), other.input_error
            return replace(self, integrals=total, input_error=self.input_error + error)
        return super().__add__(other)

    __radd__ = __add__


def molecule(
    one_body: Any, two_body: Any, electrons: int, *, constant: float = 0.0
) -> MoleculeOracle:
    """Return the Hamiltonian of electrons in n real spatial orbitals, from its integrals.

    H = constant + Σ h[p, q]·a†(pσ) a(qσ) + ½·Σ (pq|rs)·a†(pσ) a†(rτ) a(sτ) a(qσ). Wire 2p + σ holds
    orbital p with spin σ, under the Jordan–Wigner mapping, and ``to_sparse()`` is H on all of them.
    The circuits are promised only on states with ``electrons`` electrons, which makes them cheaper.

    Args:
        one_body: The real symmetric n × n matrix h.
        two_body: (pq|rs), in chemists' order. It is an n × n × n × n array, or one of PySCF's
            packed forms: a square matrix over the pairs p ≥ q, or its lower triangle as a vector.
        electrons: The number of electrons, of both spins together.
        constant: The repulsion of the nuclei, and the energy of any frozen core.

    >>> H = qw.molecule([[0, -1], [-1, 0]], np.diag([4, 0, 4]), electrons=2)  # two Hubbard sites
    >>> qw.plan_energy(H, 0.01, encoding="factorized").encoding
    'factorized'
    """
    return molecule_of(*read_integrals(one_body, two_body, constant), electrons)


def molecule_of(integrals: Integrals, error: float, electrons: Any) -> MoleculeOracle:
    modes = 2 * integrals.orbitals
    count = integer(electrons, "electrons", 0, modes)
    error += integrals.round_off
    return MoleculeOracle((whole_axis(1 << modes),), error, "molecule", count, integrals)
