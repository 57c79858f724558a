"""Terms such as c(t)·A + c(t)*·A† as real multiples of Hermitian operators.

Each operator is split as A = R + iJ, with R and J Hermitian. These parts are written in a basis G
of their span, so that the sum becomes Σ g(t)·G. It is Hermitian where every g(t) is real.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pennylane as qp
import scipy.sparse as sp
from pennylane.pauli import PauliSentence, PauliWord

from pl_qwalk.hamiltonians import (
    Labels,
    Oracle,
    Sentence,
    coefficient,
    encode,
    letters_of,
    matrix_sentence,
    operator_matrix,
    packages_of,
    read_hamiltonian,
    read_matrix,
    read_operator,
)
from pl_qwalk.hamiltonians import weights as word_weights

# Parts below this share of an operator are round-off.
_NEGLIGIBLE, _ASYMMETRY = 1e-13, 1e-6
_MOST_DECOMPOSED_WIRES = 8


class HermitianTerm(NamedTuple):
    """A Hermitian operator, and the weight of each term's coefficient in g."""

    operator: Any
    weights: dict[int, complex]

    def norm(self) -> float:
        """Bound the operator's norm."""
        if isinstance(self.operator, PauliSentence) or sp.issparse(self.operator):
            return _norm(self.operator)
        return norm_bound(read_hamiltonian(self.operator))


def norm_bound(oracle: Oracle) -> float:
    """Bound the norm of the user's matrix, its offset included."""
    walks = encode(oracle)
    return walks.norm + abs(walks.offset) + oracle.input_error


def _entries(H: Any, thorough: bool) -> Any:
    """Return H as a Pauli sentence or a sparse matrix; None for an oracle, or if that is slow."""
    if isinstance(H, qp.fermi.FermiWord | qp.fermi.FermiSentence):
        fermions: Any = read_operator(H, "H")
        return _pauli_sentence(fermions.expression().body, fermions.wires)
    if (sentence := getattr(H, "pauli_rep", None)) is not None:
        return sentence
    if "pl_qwalk" in packages_of(H) or "networkx" in packages_of(H):
        return None
    if (operator := read_operator(H, "H")) is None:
        return read_matrix(H, "H").entries
    if not thorough or (operator.labelled and len(operator.wires) > _MOST_DECOMPOSED_WIRES):
        return None
    matrix = sp.csr_array(operator_matrix(operator, "H"))
    if not operator.labelled:
        return matrix
    return _pauli_sentence(matrix_sentence(sp.coo_array(matrix)), operator.wires or (0,))


def _pauli_sentence(sentence: Sentence, wires: Labels) -> PauliSentence:
    """PennyLane's own conversions drop weights below a fixed size, whatever the units."""
    least, result = _NEGLIGIBLE * max(map(abs, sentence.values()), default=0), PauliSentence()
    for flips, signs, weight in word_weights(sentence):
        if abs(weight) > least:
            letters = letters_of(flips, signs, len(wires))
            result[PauliWord({wires[place]: letter for place, letter in letters.items()})] = weight
    return result


def _norm(part: Any) -> float:
    """A part whose entries are not listed is a unit vector, orthogonal to all others."""
    if isinstance(part, PauliSentence):
        return float(sum(map(abs, part.values())))
    return float(abs(part).sum(axis=1).max()) if sp.issparse(part) else 1.0


def _inner(first: Any, second: Any) -> float:
    if isinstance(first, PauliSentence) and isinstance(second, PauliSentence):
        return float(sum(weight * second.get(word, 0) for word, weight in first.items()))
    if sp.issparse(first) and sp.issparse(second) and first.shape == second.shape:
        return float(first.conj().multiply(second).sum().real)
    return float(first is second)


def split_entries(H: Any, thorough: bool) -> dict[complex, Any]:
    """Return R and J under the keys 1 and 1j, leaving out one that vanishes."""
    try:
        entries = _entries(H, thorough)
    except TypeError, ValueError:
        # The reader of H takes more than this, and explains what it does not.
        entries = None
    if entries is None:
        return {1: H}
    if isinstance(entries, PauliSentence):
        weights = {word: coefficient(weight) for word, weight in entries.items()}
        real = PauliSentence({word: w.real for word, w in weights.items() if w.real})
        imaginary = PauliSentence({word: w.imag for word, w in weights.items() if w.imag})
    else:
        real, imaginary = (entries + entries.conj().T) / 2, (entries - entries.conj().T) / 2j
    if _norm(imaginary) <= _NEGLIGIBLE * _norm(real):
        return {1: real}
    return {1: real, 1j: imaginary} if _norm(real) else {1j: imaginary}


def is_hermitian(parts: dict[complex, Any]) -> bool:
    """Whether any J is so small that it is left to the reader of H, which counts it as error."""
    return 1j not in parts or (1 in parts and _norm(parts[1j]) <= _ASYMMETRY * _norm(parts[1]))


def _in_basis(part: Any, basis: Sequence[Any], gram: np.ndarray) -> dict[int, float] | None:
    overlaps = np.array([_inner(member, part) for member in basis])
    if not overlaps.any():
        return None
    if same := [k for k, member in enumerate(basis) if member is part]:
        return {same[0]: 1.0}
    solution = np.linalg.lstsq(gram, overlaps)[0]
    weights = {
        k: float(w)
        for k, w in enumerate(solution)
        if abs(w) * _norm(basis[k]) > _NEGLIGIBLE * _norm(part)
    }
    rest = sum((-weight * basis[k] for k, weight in weights.items()), part)
    return weights if _norm(rest) <= _NEGLIGIBLE * _norm(part) else None


def combinations(parts: dict[int, dict[complex, Any]]) -> list[HermitianTerm]:
    """Collect the Hermitian parts of some terms, which are keyed by the terms' indices."""
    found: list[HermitianTerm] = []
    gram = np.zeros((0, 0))
    for index, own in parts.items():
        for unit, part in own.items():
            basis = [member.operator for member in found]
            if (weights := _in_basis(part, basis, gram)) is None:
                weights, gram = {len(found): 1.0}, np.pad(gram, (0, 1))
                gram[-1] = gram[:, -1] = [_inner(member, part) for member in (*basis, part)]
                found.append(HermitianTerm(part, {}))
            for k, weight in weights.items():
                found[k].weights[index] = found[k].weights.get(index, 0) + unit * weight
    return found
