"""The action of Pauli words that a row-independent coin selects."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings.actions.action import Action
from pl_qwalk.block_encodings.actions.summands import Summands, Word
from pl_qwalk.maths import parity_signs


class WordsAction(Action):
    """Each word is its X-or-Y mask, its Z-or-Y mask, and its probability with the word's sign."""

    words: tuple[Word, ...]

    def summands(self, num_wires: int) -> Summands:
        return Summands(self.words)

    def transitions(self, num_wires: int) -> Summands:
        return Summands(tuple((flips, 0, abs(weight)) for flips, _, weight in self.words))

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[np.ndarray]:
        for flips, signs, weight in self.words:
            sources = np.arange(len(state)) ^ flips
            yield (abs(weight) ** 0.5 * parity_signs(sources & signs) * state[sources])[:, None]


def words_matrix(words: Iterable[Word], num_wires: int) -> sp.csr_array:
    return Summands(tuple(words)).matrix(num_wires)


def words_norm(words: Iterable[Word]) -> float:
    """Return the sum of the weights' magnitudes, which is the α of their LCU."""
    return math.fsum(abs(weight) for *_, weight in words)
