"""Lowering the 1-norm of Pauli words by terms that vanish on a fixed number of electrons.

For the number operator N and any one-body operator O, (N - η)·O is zero on η electrons, and keeps
every number of electrons apart. Each pair of modes in O has words of its own, so its best
coefficient is a weighted median. The diagonal of O is a linear program.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog

from pl_qwalk.block_encodings import Word, weighted_median, words_norm
from pl_qwalk.hamiltonians.chemistry.words import added_up, hermitian_product, hopping_words
from pl_qwalk.maths import EPSILON

Weights = dict[tuple[int, int], float]


def electron_change(words: Sequence[Word]) -> float:
    """Return the 1-norm of the commutator of the words with the number of electrons."""
    found = []
    for flips, signs, weight in words:
        rest = flips
        while bit := rest & -rest:
            found.append((flips, signs ^ bit, -weight if signs & bit else weight))
            rest ^= bit
    return words_norm(added_up(found))


def shifted_words(
    num_wires: int, words: Sequence[Word], electrons: int
) -> tuple[tuple[Word, ...], float]:
    """Return words of a lower 1-norm that equal these on so many electrons, and their round-off."""
    weights = {(flips, signs): weight for flips, signs, weight in words}
    excess = [(0, 0, num_wires / 2 - electrons), *((0, 1 << j, -0.5) for j in range(num_wires))]
    removed = _diagonal_shift(num_wires, weights, excess)
    for flips, count in Counter(flips for flips, _, _ in words).items():
        # With few words on a pair of modes, most of those that a shift would change are zero.
        if flips.bit_count() != 2 or 4 * count < num_wires:
            continue
        modes = (num_wires - flips.bit_length(), num_wires - (flips & -flips).bit_length())
        for twisted in (False, True):
            hop = hopping_words(num_wires, *modes, twisted)
            removed += _best_multiple(added_up(hermitian_product(excess, hop)), weights)
    left = added_up([*words, *((flips, signs, -weight) for flips, signs, weight in removed)])
    noise = 64 * EPSILON * max((abs(weight) for *_, weight in removed), default=0.0)
    dropped = words_norm(word for word in left if abs(word[2]) <= noise)
    round_off = 2 * EPSILON * words_norm(removed)
    return tuple(word for word in left if abs(word[2]) > noise), dropped + round_off


def _best_multiple(direction: Sequence[Word], weights: Weights) -> list[Word]:
    """Return the multiple of ``direction`` whose removal leaves the least 1-norm."""
    counted = [word for word in direction if word[:2] != (0, 0)]
    if not counted:
        return []
    ratios = np.array([weights.get((x, z), 0.0) / size for x, z, size in counted])
    sizes = np.abs([size for *_, size in counted])
    factor = weighted_median(ratios, sizes)
    if sizes @ np.abs(ratios - factor) >= (1 - 1e-9) * sizes @ np.abs(ratios):
        return []
    return [(flips, signs, factor * size) for flips, signs, size in direction]


def _diagonal_shift(num_wires: int, weights: Weights, excess: list[Word]) -> list[Word]:
    couplings = sum(not flips and signs.bit_count() == 2 for flips, signs in weights)
    # Where few modes interact, (N - η)·Z would add more words than it removes.
    if 8 * couplings < num_wires * (num_wires - 1):
        return _best_multiple(excess, weights)
    operators = [(0, 0, 1.0), *((0, 1 << j, 1.0) for j in range(num_wires))]
    columns = [added_up(hermitian_product(excess, [operator])) for operator in operators]
    rows = {z: 0 for column in columns for _, z, _ in column if z}
    rows = {signs: row for row, signs in enumerate(rows)}
    entries = [(w, i, rows[z]) for i, column in enumerate(columns) for _, z, w in column if z]
    values, *places = zip(*entries)
    matrix = sp.csr_array((values, tuple(places)), (len(columns), len(rows)))
    target = np.array([weights.get((0, signs), 0.0) for signs in rows])
    unit = np.abs(target).max() or 1.0
    # The dual of the fit has only one constraint for each operator.
    dual = linprog(-target / unit, A_eq=matrix, b_eq=np.zeros(len(columns)), bounds=(-1, 1))
    options = [np.zeros(len(columns))]
    if dual.success:
        best = -unit * dual.eqlin.marginals
        # Equal weights for the two spins make a cheaper PREPARE, so they win a tie.
        if num_wires % 2 == 0:
            options.append(np.r_[best[0], best[1:].reshape(-1, 2).mean(1).repeat(2)])
        options.append(best)
    norms = np.array([np.abs(target - option @ matrix).sum() for option in options])
    chosen = options[int(np.argmax(norms <= (1 + 1e-7) * norms.min()))].tolist()
    return [(x, z, f * w) for f, column in zip(chosen, columns) for x, z, w in column if f]
