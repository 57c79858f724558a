"""Ways to give each Pauli word an address, so that both sampling and selecting it are cheap."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pl_qwalk.block_encodings.actions.summands import Word
from pl_qwalk.block_encodings.lcu.pauli_select import Selection, hermitian_word, select_words
from pl_qwalk.maths import bits_for

# With more classes of equal weights than this, a site index does not pay.
MOST_KINDS = 32


class Addressing(NamedTuple):
    """A word for each address, which is a site and then a kind.

    A word may be spread over several addresses. The identity may fill a gap, which moves the
    offset. ``select(most_wires)`` applies each word with its sign.
    """

    words: Sequence[Word]
    sites: int
    select: Callable[[float], Selection]
    # Whether the kinds have the same weights at every site.
    regular: bool

    @property
    def weights(self) -> np.ndarray:
        return np.abs([word[2] for word in self.words]).reshape(self.sites, -1)


def packed_words(num_wires: int, words: Sequence[Word]) -> list[int]:
    return [hermitian_word(num_wires, x, z, math.copysign(1, w) < 0) for x, z, w in words]


def _addressing(
    num_wires: int, words: Sequence[Word], sites: int = 1, regular: bool = True
) -> Addressing:
    select = partial(select_words, num_wires, packed_words(num_wires, words))
    return Addressing(words, sites, select, regular)


def majorana_masks(num_wires: int, flips: int, signs: int) -> tuple[int, int]:
    """Return the modes j at which a word has the factors Z…Z·X_j and Z…Z·Y_j."""
    strings, stride = flips << 1, 1
    while stride < num_wires:
        strings, stride = strings ^ strings << stride, 2 * stride
    second = signs ^ strings & ((1 << num_wires) - 1)
    return flips ^ second, second


def in_best_order(num_wires: int, words: Sequence[Word]) -> list[Word]:
    """Return the words sorted so that neighbours span few dimensions."""
    keys: list[Callable[[Word], tuple[int, ...]]] = [
        lambda word: (word[0] | word[1], *word[:2]),
        lambda word: word[:2],
        lambda word: majorana_masks(num_wires, *word[:2]),
    ]
    orders = [sorted(words, key=key) for key in keys]
    return min(orders, key=lambda order: _addressing(num_wires, order).select(math.inf).ands)


def weight_classes(words: Sequence[Word]) -> list[list[Word]]:
    """Return the words of each magnitude in their given order, the heaviest first."""
    classes = defaultdict(list)
    for word in words:
        classes[abs(word[2])].append(word)
    return [classes[weight] for weight in sorted(classes, reverse=True)]


def regular_addressings(num_wires: int, words: Sequence[Word]) -> Iterator[Addressing]:
    """Yield the classes of equal weights one after another, and then dealt out among sites."""
    classes = weight_classes(words)
    yield _addressing(num_wires, [word for members in classes for word in members])
    if len(classes) > MOST_KINDS:
        return
    sizes = [len(members) for members in classes]
    for sites in sorted({math.gcd(*sizes), min(sizes), max(sizes), -(-max(sizes) // 2)} - {1}):
        counts = [-(-size // sites) for size in sizes]
        if sum(counts) > MOST_KINDS:
            continue
        for padded in sorted({sites, 1 << bits_for(sites)}):
            yield _addressing(num_wires, _dealt(classes, counts, padded), padded)


def _dealt(classes: list[list[Word]], counts: list[int], sites: int) -> list[Word]:
    words: list[Word] = []
    for site in range(sites):
        for members, count in zip(classes, counts):
            mine = members[site * count : (site + 1) * count]
            words += mine + [(0, 0, abs(members[0][2]))] * (count - len(mine))
        words += unused_kinds(words[-1], sum(counts))
    return words


def unused_kinds(last: Word, kinds: int) -> list[Word]:
    """Return copies of a site's last word, with no weight, up to a power of two."""
    return [(*last[:2], math.copysign(0.0, last[2]))] * ((1 << bits_for(kinds)) - kinds)


def sampled_addressings(num_wires: int, words: Sequence[Word]) -> Iterator[Addressing]:
    """Yield the words in groups of 1, 2, 4, ... of equal weight, which shorten an alias table."""
    place = {word: index for index, word in enumerate(words)}
    classes, size = weight_classes(words), 1
    while True:
        groups = []
        for members in classes:
            while members:
                count = min(size, 1 << (len(members).bit_length() - 1))
                groups.append(members[:count])
                members = members[count:]
        if size > 1 and (len(groups) < 2 or len(groups) * size > 2.5 * len(words)):
            return
        spread = [
            (flips, signs, weight * len(group) / size)
            for group in sorted(groups, key=lambda group: place[group[0]])
            for flips, signs, weight in group * (size // len(group))
        ]
        yield _addressing(num_wires, spread, regular=False)
        size *= 2
