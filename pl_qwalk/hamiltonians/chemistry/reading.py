"""From an operator and a number of electrons to an oracle, and its encodings."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np
import pennylane as qp

from pl_qwalk.block_encodings import words_norm
from pl_qwalk.hamiltonians.chemistry.arrays import read_integrals
from pl_qwalk.hamiltonians.chemistry.molecule import MoleculeOracle, molecule, molecule_of
from pl_qwalk.hamiltonians.chemistry.sector import ConservingWords, SectorOracle, SectorWalk
from pl_qwalk.hamiltonians.chemistry.shifts import electron_change
from pl_qwalk.hamiltonians.chemistry.words import spin_free_integrals
from pl_qwalk.hamiltonians.oracles.conversion import read_hamiltonian
from pl_qwalk.hamiltonians.oracles.oracle import Oracle, terms_of
from pl_qwalk.hamiltonians.reading.operators import packages_of
from pl_qwalk.hamiltonians.terms.pauli import PauliSum
from pl_qwalk.maths import brief, integer

# Parts of an operator up to this share of its 1-norm are taken for the rounding of its numbers.
_ROUNDING = 1e-7
# With more modes, an operator that lists its terms is a lattice model, and its tensor too large.
_MOST_MOLECULE_MODES = 128


def with_electrons(H: Any, electrons: Any, wire_order: Sequence[Hashable] | None = None) -> Any:
    """Return the oracle of H on so many electrons. Without a number, only a Molecule changes."""
    if isinstance(H, qp.qchem.Molecule):
        if H.n_electrons % 2 or H.mult != 1:
            raise ValueError(
                f"The Molecule has {H.n_electrons} electrons and mult={H.mult}, but PennyLane's "
                "Hartree–Fock needs a closed shell. Pass a closed-shell Molecule of the same "
                f"atoms with electrons={H.n_electrons}, or pass ROHF integrals to qw.molecule."
            )
        constant, one_body, two_body = qp.qchem.electron_integrals(H)()
        arrays = (np.asarray(qp.math.unwrap([a])[0]) for a in (one_body, two_body, constant))
        one_body, two_body, constant = arrays
        H = molecule(one_body, two_body.swapaxes(1, 3), H.n_electrons, constant=constant.item())
    if electrons is None:
        return H
    if wire_order is None and (found := _interaction_operator(H, electrons)):
        return found
    oracle = read_hamiltonian(H, wire_order)
    count = integer(electrons, "electrons", 0, oracle.num_wires)
    if isinstance(oracle, SectorWalk) and count != oracle.electrons:
        raise ValueError(
            f"H is a walk for {oracle.electrons} electrons; make another for electrons={count}."
        )
    if isinstance(oracle, SectorOracle):
        return replace(oracle, electrons=count)
    return _from_words(H, oracle, count).standing_for(oracle)


def _from_words(H: Any, oracle: Oracle, electrons: int) -> SectorOracle:
    plain = terms_of(oracle)
    if plain.padding or not all(isinstance(term, PauliSum) for term in plain.terms):
        raise TypeError(
            f"electrons={electrons} needs a fermionic operator, its Jordan–Wigner Pauli words or a "
            f"qp.qchem.Molecule, not {brief(H)}; omit it, or pass integrals to qw.molecule."
        )
    words = plain.words
    limit = _ROUNDING * words_norm(words)
    if (change := electron_change(words)) > limit:
        raise ValueError(
            f"electrons={electrons}, but H does not conserve the number of electrons: its "
            f"commutator with that number has the 1-norm {change:.3g}. Omit electrons, or remove "
            "the terms that create or destroy them. Pauli words must come from Jordan–Wigner."
        )
    if oracle.num_wires <= _MOST_MOLECULE_MODES:
        found = spin_free_integrals(oracle.num_wires, [(0, 0, plain.constant), *words])
        if found and found[1] <= limit:
            return molecule_of(found[0], found[1] + oracle.input_error, electrons)
    # What does not conserve electrons is at most π/2 times the commutator, and it is in both H and
    # the shifted words.
    error = oracle.input_error + math.pi * change
    return ConservingWords(oracle.axes, error, "pauli", electrons, plain)


def _interaction_operator(H: Any, electrons: Any) -> MoleculeOracle | None:
    """Read OpenFermion's tensors without listing terms, if both spins share real integrals."""
    if "openfermion" not in packages_of(H):
        return None
    if not isinstance(H, import_module("openfermion").InteractionOperator) or H.n_qubits % 2:
        return None
    one, two = np.asarray(H.one_body_tensor), np.asarray(H.two_body_tensor)

    def antisymmetric(a: int, b: int, c: int, d: int) -> np.ndarray:
        """Return 4 times the coefficients of a†(pa) a†(qb) a(rc) a(sd), for these four spins."""
        direct = two[a::2, b::2, c::2, d::2] - two[b::2, a::2, c::2, d::2].swapaxes(0, 1)
        crossed = two[a::2, b::2, d::2, c::2] - two[b::2, a::2, d::2, c::2].swapaxes(0, 1)
        return direct - crossed.swapaxes(2, 3)

    matrix, mixed = one[::2, ::2].real, antisymmetric(0, 1, 1, 0)
    tensor = mixed.real
    missed = abs(np.imag(H.constant)) + np.abs(one - np.kron(matrix, np.eye(2))).sum()
    for a, b, c, d in np.ndindex(2, 2, 2, 2):
        expected = (a == d and b == c) * tensor - (a == c and b == d) * tensor.swapaxes(2, 3)
        missed += np.abs(antisymmetric(a, b, c, d) - expected).sum() / 4
    if not missed <= _ROUNDING * (np.abs(matrix).sum() + np.abs(tensor).sum()):
        return None
    try:
        integrals, error = read_integrals(matrix, tensor.transpose(0, 3, 1, 2), np.real(H.constant))
    except ValueError:
        return None
    return replace(molecule_of(integrals, error + missed, electrons), labels=tuple(range(len(one))))


def sector_oracles(given: Oracle, encoding: str) -> list[Oracle]:
    """Return the encodings that ``encoding`` allows, of an oracle with a number of electrons."""
    if isinstance(given, MoleculeOracle):
        if encoding in ("pauli", "factorized"):
            return [given if given.encoding == encoding else replace(given, encoding=encoding)]
        return [*given.candidates()]
    if encoding != "factorized":
        return [given]
    if isinstance(given, SectorOracle):
        raise ValueError(
            'encoding="factorized" needs real one- and two-body terms that both spins share, with '
            f"orbital p and spin σ in mode 2p + σ, on at most {_MOST_MOLECULE_MODES} modes. Use "
            'encoding="auto", or pass integrals to qw.molecule.'
        )
    raise ValueError(
        f'encoding="factorized" needs a molecule, not {given!r}; make one with qw.molecule, '
        "qw.read_fcidump or qw.as_oracle(H, electrons=...)."
    )
