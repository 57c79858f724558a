"""The algebra of Pauli words as bit masks, which stays quick on hundreds of wires."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings import word_phase
from pl_qwalk.maths import parity_signs, walsh_transform

# (flips, signs) ↦ c stands for c·X^flips·Z^signs. The first wire is the top bit.
Sentence = dict[tuple[int, int], complex]
Word = tuple[tuple[int, int], complex]


def word(flips: int, signs: int, weight: complex) -> Word:
    """Return a multiple of the word with Y = iXZ on the wires that are in both masks."""
    return (flips, signs), weight * word_phase(flips, signs)


def spelled(letters: Iterable[tuple[int, str]], weight: complex) -> Word:
    """Return a multiple of the word with each letter on the wire of its one-bit mask."""
    flips = signs = 0
    for bit, letter in letters:
        if letter in "XY":
            flips |= bit
        if letter in "YZ":
            signs |= bit
    return word(flips, signs, weight)


def letters_of(flips: int, signs: int, num_wires: int) -> dict[int, str]:
    """Undo ``spelled``: return the letter at each place that has one, the first wire first."""
    letters, rest = {}, flips | signs
    while rest:
        top = rest.bit_length() - 1
        letters[num_wires - 1 - top] = "IXZY"[(flips >> top & 1) + 2 * (signs >> top & 1)]
        rest ^= 1 << top
    return letters


def weights(sentence: Sentence) -> Iterator[tuple[int, int, complex]]:
    """Undo ``word``. The weights of a Hermitian sentence are real."""
    for (flips, signs), value in sentence.items():
        yield flips, signs, value * word_phase(flips, signs).conjugate()


def collected(words: Iterable[Word]) -> Sentence:
    """Add up like words, rounding each sum once, so that what cancels leaves nothing."""
    parts = defaultdict(list)
    for masks, value in words:
        parts[masks].append(value)
    sums = ((masks, _exact_sum(values)) for masks, values in parts.items())
    return {masks: value for masks, value in sums if value}


def _exact_sum(values: list[complex]) -> complex:
    if len(values) == 1:
        return complex(values[0])
    return complex(math.fsum(v.real for v in values), math.fsum(v.imag for v in values))


def products(left: Iterable[Word], right: Iterable[Word]) -> list[Word]:
    """Return each word on the left times each on the right."""
    right = list(right)
    return [
        ((flips ^ x, signs ^ z), -a * b if (signs & x).bit_count() & 1 else a * b)
        for (flips, signs), a in left
        for (x, z), b in right
    ]


def sentence_matrix(sentence: Sentence, num_wires: int) -> sp.coo_array:
    states = np.arange(1 << num_wires)
    columns: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(len(states), dtype=complex))
    for (flips, signs), value in sentence.items():
        columns[flips] += value * parity_signs(states & signs)
    values = np.array(list(columns.values())).reshape(-1, len(states))
    groups, sources = np.nonzero(values)
    rows = sources ^ np.array(list(columns), dtype=np.int64)[groups]
    return sp.coo_array((values[groups, sources], (rows, sources)), (len(states),) * 2)


def matrix_sentence(matrix: sp.coo_array) -> Sentence:
    """Expand a matrix without duplicates, in time 2^wires for each distinct set of flips."""
    rows, columns = matrix.coords
    sentence: Sentence = {}
    for flips in np.unique(rows ^ columns).tolist():
        chosen, values = rows ^ columns == flips, np.zeros(matrix.shape[0], dtype=complex)
        values[columns[chosen]] = matrix.data[chosen]
        found = enumerate(walsh_transform(values).tolist())
        sentence |= {(flips, signs): value for signs, value in found if value}
    return sentence
