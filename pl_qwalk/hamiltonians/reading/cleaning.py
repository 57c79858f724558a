"""Making a matrix exactly Hermitian or unitary, and bounding what that changes."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from pl_qwalk.hamiltonians.reading.matrices import Matrix
from pl_qwalk.hamiltonians.reading.sentences import Sentence, letters_of, weights
from pl_qwalk.maths import EPSILON, max_entry, one_norm, operator_bound, position, real_if_possible

_MOST_DEFECT = 1e-5
# Asymmetry as a fraction of the largest entry. Up to the first it is round-off. Up to the second it
# is noise, which is removed and counted, so that a plan can weigh it against the error asked for.
_ROUND_OFF, NOISE = 1e-12, 1e-3


class Change(NamedTuple):
    """A bound on what cleaning changed, and the worst asymmetry in words if it was no round-off."""

    error: float = 0.0
    asymmetry: str = ""

    def plus(self, other: Change) -> Change:
        return Change(self.error + other.error, self.asymmetry or other.asymmetry)


def drop_round_off(entries: sp.csr_array) -> tuple[sp.csr_array, float]:
    """Return the matrix without entries that round-off explains, and a bound on the change."""
    magnitudes = np.abs(entries.data)
    small = magnitudes <= 2 * EPSILON * magnitudes.max(initial=0)
    if not small.any():
        return entries, 0.0
    dropped = sp.csr_array((magnitudes * small, entries.indices, entries.indptr), entries.shape)
    kept = entries.copy()
    kept.data[small] = 0
    kept.eliminate_zeros()
    return kept, operator_bound(dropped)


def hermitian_part(matrix: Matrix, name: str) -> tuple[sp.csr_array, float]:
    """Return an exactly Hermitian matrix and a bound on its distance. Only round-off may differ."""
    entries, change = nearly_hermitian(matrix, name, noise=0.0)
    return entries, change.error


def nearly_hermitian(
    matrix: Matrix, name: str, noise: float = NOISE
) -> tuple[sp.csr_array, Change]:
    """Return an exactly Hermitian matrix and what that changed, or name a bad entry."""
    entries, change = matrix.entries, Change()
    adjoint = entries.T.tocsr().conj(copy=False)
    parts = ("indptr", "indices", "data")
    if not all(np.array_equal(getattr(entries, part), getattr(adjoint, part)) for part in parts):
        asymmetry, fault = entries - adjoint, ""
        fraction = max_entry(asymmetry) / max_entry(entries)
        if fraction > min(1e-2, max(_ROUND_OFF, 32 * matrix.epsilon)):
            j, k = position(asymmetry, int(np.abs(asymmetry.data).argmax()))
            pair = matrix.quote(name, j, k) + f" but {matrix.quote(name, k, j)}" * (j != k)
            fault = f"{name} is not Hermitian: {pair}"
            if fraction > noise:
                raise ValueError(f"{fault}. {_advice(entries, adjoint, name)}")
        entries, change = entries / 2 + adjoint / 2, Change(one_norm(asymmetry) / 2, fault)
        entries.sum_duplicates()
    entries, dropped = drop_round_off(real_if_possible(entries))
    return entries, change.plus(Change(dropped))


def _advice(entries: sp.csr_array, adjoint: sp.csr_array, name: str) -> str:
    advice = f"Pass ({name} + {name}.conj().T) / 2 if that is what you mean"
    if max_entry(entries + adjoint) <= NOISE * max_entry(entries):
        advice = _skew_advice(name)
    elif _defect(entries) <= _MOST_DEFECT:
        advice = "It is unitary, so pass it to BlackBoxUnitary"
    elif entries.dtype.kind != "c" and not min(sp.tril(entries, -1).nnz, sp.triu(entries, 1).nnz):
        advice = f"If it holds one triangle of a symmetric matrix, add the other: {name} + {name}.T"
        advice += f" - diag({name})" * bool(entries.diagonal().any())
    return f"{advice}. {_dilation_advice(name)}"


def _skew_advice(name: str) -> str:
    return f"It is skew-Hermitian, so pass 1j * {name}, whose evolution is exp({name}·t)"


def _dilation_advice(name: str) -> str:
    return (
        f"qw.DissipativeEvolution({name}, t, ...) applies exp(-{name}·t) for any square matrix. "
        f"qw.dilation({name}) turns any matrix into the Hermitian [[0, {name}], [{name}†, 0]]."
    )


def hermitian_words(
    sentence: Sentence, wires: Sequence[Hashable]
) -> tuple[list[tuple[int, int, float]], Change]:
    """Return the words with real weights and what that changed, or name a bad word."""
    words = list(weights(sentence))
    values, fault = np.array([word[2] for word in words], dtype=complex), ""
    largest = np.abs(values).max(initial=0)
    if (worst := np.abs(values.imag).max(initial=0)) > _ROUND_OFF * largest:
        flips, signs, weight = words[np.abs(values.imag).argmax()]
        letters = letters_of(flips, signs, len(wires)).items()
        word = " @ ".join(f"{letter}({wires[place]!r})" for place, letter in letters) or "I"
        fault = f"H is not Hermitian: its Pauli word {word} has the coefficient {weight + 0}"
        if worst > NOISE * largest:
            skew = np.abs(values.real).max() <= NOISE * largest
            advice = _skew_advice("H") if skew else "Make it real, or add the missing adjoint terms"
            raise ValueError(f"{fault}. {advice}. {_dilation_advice('H')}")
    kept = np.where(np.abs(values.real) > 2 * EPSILON * largest, values.real, 0.0)
    real = [(flips, signs, value) for (flips, signs, _), value in zip(words, kept.tolist())]
    return real, Change(float(np.abs(values - kept).sum()), fault)


def unitary_defect(entries: sp.csr_array) -> float:
    """Bound ‖U†U - 1‖, which also bounds the distance to the nearest unitary."""
    size = entries.shape[0]
    if entries.nnz > size * size / 16:
        dense = entries.toarray()
        gram = dense.conj().T @ dense - np.eye(size)
        return float(min(np.linalg.norm(gram), np.abs(gram).sum(axis=1).max()))
    return one_norm((entries.conj().T @ entries - sp.eye_array(size)).tocsr())


def _defect(entries: sp.csr_array) -> float:
    # The rows' lengths rule out most matrices without the cost of a product.
    with np.errstate(over="ignore"):
        defect = float(np.abs(abs(entries).power(2) @ np.ones(entries.shape[0]) - 1).max())
    return unitary_defect(entries) if defect <= _MOST_DEFECT else defect


def unitary_part(matrix: sp.csr_array, name: str) -> tuple[sp.csr_array, float]:
    """Return the clean matrix, and a bound on its way to the user's through a true unitary."""
    entries, dropped = drop_round_off(matrix)
    if (defect := _defect(matrix)) > _MOST_DEFECT:
        raise ValueError(
            f"{name} is not unitary: its defect ‖{name}†{name} - 1‖ is about {defect:.3g}, above "
            f"{_MOST_DEFECT:g}. Pass a unitary, such as scipy.linalg.polar({name})[0]."
        )
    return entries, dropped + 2 * defect
