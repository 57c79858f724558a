"""The Pauli words of integrals, and the integrals of Pauli words.

Wire 2p + σ holds orbital p with spin σ, under the Jordan–Wigner mapping.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from pl_qwalk.block_encodings import (
    Integrals,
    Word,
    majorana_masks,
    packed_pairs,
    pair_numbers,
    words_norm,
)
from pl_qwalk.hamiltonians.reading import sentences
from pl_qwalk.maths import memoized, tick


def hopping_words(num_wires: int, first: int, second: int, twisted: bool = False) -> list[Word]:
    """Return a†b + b†a for two modes, or i(a†b - b†a) up to its sign, or a†a - ½ for one mode."""
    low, high = sorted(1 << num_wires - 1 - mode for mode in (first, second))
    if low == high:
        return [(0, low, -0.5)]
    ends, between = low | high, high - 2 * low
    if twisted:
        return [(ends, between | low, 0.5), (ends, between | high, -0.5)]
    return [(ends, between, 0.5), (ends, between | ends, 0.5)]


def hermitian_product(left: Sequence[Word], right: Sequence[Word]) -> list[Word]:
    """Return (left·right + right·left)/2, without adding up like words."""
    pairs = sentences.products(*([sentences.word(*word) for word in w] for w in (left, right)))
    found = (word for pair in pairs for word in sentences.weights(dict([pair])))
    return [(flips, signs, weight.real) for flips, signs, weight in found if weight.real]


def added_up(words: Sequence[Word]) -> tuple[Word, ...]:
    totals = sentences.collected(((flips, signs), weight) for flips, signs, weight in words)
    return tuple((*masks, total.real) for masks, total in sorted(totals.items()))


@memoized
def pauli_words(integrals: Integrals) -> tuple[Word, ...]:
    n = integrals.orbitals
    pairs = [
        [word for spin in (0, 1) for word in hopping_words(2 * n, 2 * p + spin, 2 * q + spin)]
        for p, q in np.transpose(np.tril_indices(n)).tolist()
    ]
    found = [(0, 0, integrals.constant)]
    for words, value in zip(pairs, packed_pairs(integrals.one_body).tolist()):
        found += [(flips, signs, value * weight) for flips, signs, weight in words]
    for a, b in np.argwhere(np.tril(integrals.two_body)).tolist():
        tick()
        value = float(integrals.two_body[a, b]) / (1 + (a == b))
        found += [(x, z, value * weight) for x, z, weight in hermitian_product(pairs[a], pairs[b])]
    return added_up(found)


def word_estimates(integrals: Integrals) -> tuple[int, float, float]:
    """Return about the number of words, the 1-norm that no shift can remove, and the whole one."""
    n, pairs, sizes = integrals.orbitals, pair_numbers(integrals.orbitals), abs(integrals.two_body)
    count = 3 * np.count_nonzero(sizes > 1e-10 * sizes.max())
    count += 2 * np.count_nonzero(integrals.one_body)
    apart, least, most = ~np.eye(n, dtype=bool), 0.0, np.abs(integrals.one_body).sum()
    for p in range(n):
        direct = integrals.two_body[pairs[p]][:, pairs]
        same_spin, both_spins = np.abs(direct - direct.T) / 8, np.abs(direct) / 4
        # A shift changes only the integrals (pq|rr).
        fixed = apart[p][:, None, None] & apart
        least += same_spin[fixed & fixed.T].sum() + both_spins[fixed].sum()
        most += same_spin.sum() + both_spins.sum()
    return int(count), float(least), float(most)


def spin_free_integrals(num_wires: int, words: Sequence[Word]) -> tuple[Integrals, float] | None:
    """Return integrals that are read off some of the words, and a bound on what they miss.

    The words of one Majorana operator of each type give the one-body part, and those of one for
    each type and spin give the two-body part. The result is None if a word has another form.
    """
    n, odd = divmod(num_wires, 2)
    if odd:
        return None
    pairs, spins = pair_numbers(n), (2 * (4**n // 3), 4**n // 3)
    constant, one_body, two_body = 0.0, np.zeros((n, n)), np.zeros((pairs.max() + 1,) * 2)

    @cache
    def bilinear(first: int, second: int) -> Word:
        p, q = (num_wires - mask.bit_length() for mask in (first, second))
        found = hopping_words(num_wires, p, q)
        return next(w for w in found if majorana_masks(num_wires, *w[:2]) == (first, second))

    for flips, signs, weight in words:
        masks = majorana_masks(num_wires, flips, signs)
        parts = [(masks[0] & spin, masks[1] & spin) for spin in spins]
        counts = [mask.bit_count() for part in parts for mask in part]
        if counts[::2] != counts[1::2] or sum(counts) > 4:
            return None
        p, q, r, s = ((num_wires - mask.bit_length()) // 2 for part in parts for mask in part)
        if not any(counts):
            constant = weight
        elif counts == [1, 1, 0, 0]:
            one_body[p, q] = one_body[q, p] = weight / bilinear(*parts[0])[2]
        elif counts == [1, 1, 1, 1]:
            (word,) = hermitian_product(*([bilinear(*part)] for part in parts))
            a, b = pairs[p, q], pairs[r, s]
            two_body[a, b] = two_body[b, a] = weight / word[2]
    # Each F_pq² holds a multiple of the identity.
    constant -= float(two_body.diagonal() @ packed_pairs(np.where(np.eye(n), 0.25, 0.5)))
    integrals = Integrals(constant, one_body, two_body)
    missed = added_up([*words, *((x, z, -weight) for x, z, weight in pauli_words(integrals))])
    return integrals, words_norm(missed)
