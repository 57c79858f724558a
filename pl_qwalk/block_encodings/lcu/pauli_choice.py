"""Choosing the circuit of a Pauli sum with the least α × T gates a step."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from pl_qwalk.block_encodings.actions.paulis import WordsAction, words_norm
from pl_qwalk.block_encodings.actions.summands import Word
from pl_qwalk.block_encodings.lcu.addressing import (
    Addressing,
    in_best_order,
    packed_words,
    regular_addressings,
    sampled_addressings,
    weight_classes,
)
from pl_qwalk.block_encodings.lcu.blocks import SlotCoin
from pl_qwalk.block_encodings.lcu.fermion_select import fermion_addressings
from pl_qwalk.block_encodings.lcu.pauli_select import LoadedWord
from pl_qwalk.block_encodings.lcu.terms import LCUTerm, TermCircuits
from pl_qwalk.block_encodings.walks.encoding import Goal
from pl_qwalk.circuits import (
    ROTATION_T_GATES,
    AliasSampler,
    Block,
    Builder,
    Register,
    alias_sampler,
    distribution,
    split,
    t_cost,
    uniform,
)
from pl_qwalk.maths import bits_for

# What signal processing adds to each step, whatever the encoding.
_SIGNAL_T_GATES = 2 * ROTATION_T_GATES
# With more distinct weights than this, their rotations are estimated instead of counted.
_MOST_COUNTED_WEIGHTS = 64


class SampledSelect(Block):
    """Runs ``body`` on the system, a sampled payload, and the slot wires after the sampler's."""

    classical = True
    may_query = False
    sources = ("arXiv:1805.03662",)

    num_wires: int
    sampler: AliasSampler
    body: Block

    @property
    def width(self) -> int:
        return self.body.width - self.sampler.payload_bits + self.sampler.slot_bits

    def build(self, c: Builder, wires: Register) -> None:
        system, slot, members = split(wires, self.num_wires, self.sampler.slot_bits)
        with self.sampler.sampled(c, slot) as payload:
            c.call(self.body, system + payload + members)


class Candidate(NamedTuple):
    """A circuit, with the weights that its gates give the words, and about its cost."""

    words: Sequence[Word]
    coins: Callable[[], tuple[Block, ...]]
    shift: Block
    t_gates: float
    wires: int
    coin_note: str
    shift_note: str


def _exact(addressing: Addressing, most_wires: float) -> Candidate:
    weights = addressing.weights[0]
    bits, distinct = bits_for(len(weights)), len(set(weights))

    def coins() -> tuple[Block, ...]:
        return uniform(addressing.sites), distribution(bits, np.arange(len(weights)), weights)

    slot = bits_for(addressing.sites) + bits
    counted = distinct <= _MOST_COUNTED_WEIGHTS
    coin = (
        sum(map(t_cost, coins()))
        if counted
        else ROTATION_T_GATES * (1 << bits - _without_pairs(weights)[1])
    )
    select = addressing.select(most_wires - slot)
    levels = np.unique(weights[weights > 0]).size
    note = f"exact coin for {levels:,} distinct weights" if levels > 1 else "uniform coin"
    t_gates, wires = 2 * coin + 4 * (select.ands + slot), slot + select.wires
    return Candidate(addressing.words, coins, select.block, t_gates, wires, note, select.note)


def _as_sampled(words: Sequence[Word], sampler: AliasSampler) -> list[Word]:
    """Return the words with the weights that the sampler gives them. An item may be several."""
    size = len(words) // len(sampler.counts)
    sizes = np.repeat(sampler.probabilities * (words_norm(words) / size), size).tolist()
    return [(x, z, math.copysign(size, weight)) for (x, z, weight), size in zip(words, sizes)]


def _sampled(
    num_wires: int, addressing: Addressing, tolerance: float, most_wires: float
) -> Iterator[Candidate]:
    weights, members = _without_pairs(addressing.weights.ravel())
    # The sampler keeps its wires while the word is selected, so the two share the budget.
    budgets = {most_wires / parts for parts in (2, 4, 8, 16)}
    selects = {select.wires: select for select in map(addressing.select, sorted(budgets))}
    for select in selects.values():
        sampler = alias_sampler(weights, tolerance, None, most_wires - members, select.wires)
        yield Candidate(
            _as_sampled(addressing.words, sampler),
            partial(tuple, (sampler.coin, uniform(1 << members))),
            SampledSelect(num_wires, sampler, select.block),
            sampler.t_gates + 4 * (select.ands + members),
            members + sampler.wires_with(select.wires),
            _sampler_note(sampler),
            select.note,
        )


def _sampler_note(sampler: AliasSampler) -> str:
    return f"alias sampling of {len(sampler.counts):,} items with {sampler.threshold_bits} bits"


def _without_pairs(weights: np.ndarray) -> tuple[np.ndarray, int]:
    """Drop the last address bits that the weights do not depend on, and say how many."""
    bits = 0
    while len(weights) > 2 and np.array_equal(weights[::2], weights[1::2]):
        weights, bits = weights[::2], bits + 1
    return weights, bits


def _loaded(num_wires: int, words: Sequence[Word], tolerance: float, wires: float) -> Candidate:
    weights = [abs(weight) for *_, weight in words]
    sampler = alias_sampler(weights, tolerance, packed_words(num_wires, words), wires)
    return Candidate(
        _as_sampled(words, sampler),
        partial(tuple, (sampler.coin,)),
        SampledSelect(num_wires, sampler, LoadedWord(num_wires, sampler.payload_bits)),
        sampler.t_gates,
        sampler.wires_with(0),
        _sampler_note(sampler),
        "by the same lookup",
    )


def _totals(words: Sequence[Word]) -> dict[tuple[int, int], float]:
    totals: dict[tuple[int, int], float] = defaultdict(float)
    for flips, signs, weight in words:
        totals[flips, signs] += weight
    return totals


def _distance(words: Sequence[Word], others: Sequence[Word]) -> tuple[float, float]:
    """Return the multiple of the identity in words - others, and a bound on the rest's norm."""
    totals, subtracted = _totals(words), _totals(others)
    gaps = {key: totals[key] - subtracted[key] for key in {*totals, *subtracted}}
    return gaps.pop((0, 0), 0.0), math.fsum(map(abs, gaps.values()))


def tidied(words: Sequence[Word], tolerance: float) -> list[Word]:
    """Drop the smallest words and make close weights equal, each within half of ``tolerance``."""
    ordered = sorted(words, key=lambda word: abs(word[2]))
    sizes = np.abs([word[2] for word in ordered])
    start = min(int(np.searchsorted(np.cumsum(sizes), tolerance / 2, "right")), len(words) - 1)
    kept: list[Word] = []
    while start < len(words):
        end = int(np.searchsorted(sizes, sizes[start] + tolerance / (2 * len(words)), "right"))
        middle = sizes[(start + end) // 2]
        kept += [(x, z, math.copysign(middle, weight)) for x, z, weight in ordered[start:end]]
        start = end
    return kept


def candidates(num_wires: int, words: Sequence[Word], goal: Goal) -> Iterator[Candidate]:
    """Yield circuits that aim to be within the goal's tolerance of the words."""
    # Beyond a hundredth of α, coarser rounding saves next to nothing.
    tolerance, wires = min(goal.tolerance, words_norm(words) / 100), goal.work_wires
    kept = in_best_order(num_wires, tidied(words, tolerance / 2))
    left = (tolerance - _distance(words, kept)[1]) / words_norm(kept)
    sampled = len(weight_classes(kept)) > 2
    sources = (regular_addressings, fermion_addressings, *[sampled_addressings] * sampled)
    for addressing in chain.from_iterable(source(num_wires, kept) for source in sources):
        # An exact coin for many weights is dear, but it is narrow.
        if addressing.regular or (addressing.sites == 1 and wires < math.inf):
            yield _exact(addressing, wires)
        if not addressing.regular:
            yield from _sampled(num_wires, addressing, left, wires)
    # With few words for their wires, loading a word takes more ANDs than selecting it.
    if sampled and len(kept) > 16 * num_wires:
        yield _loaded(num_wires, kept, left, wires)


def as_lcu_term(num_wires: int, words: Sequence[Word], candidate: Candidate) -> LCUTerm:
    """Return the LCU term that a candidate's gates give, with its distance from the words."""
    offset, error = _distance(words, candidate.words)
    scale = words_norm(candidate.words)

    def circuits() -> TermCircuits:
        action = WordsAction(tuple((x, z, w / scale) for x, z, w in candidate.words if w))
        return TermCircuits(candidate.shift, SlotCoin(num_wires, candidate.coins()), action=action)

    note = f"{len(words):,} Pauli words: {candidate.coin_note}; selected {candidate.shift_note}."
    norm = words_norm(words) + abs(offset)
    return LCUTerm([scale], candidate.t_gates, circuits, norm, offset, error, (note,))


@lru_cache(maxsize=8)
def cheapest_lcu_term(num_wires: int, words: tuple[Word, ...], goal: Goal) -> LCUTerm:
    """Return the LCU term of least α × T gates a step that fits, or else the narrowest."""

    def cost(candidate: Candidate) -> tuple[float, float]:
        # Putting an offset back takes a term of that size.
        identities = (word for word in candidate.words if not any(word[:2]))
        restored = 0.0 if goal.centered else words_norm(identities)
        rate = (words_norm(candidate.words) + restored) * (candidate.t_gates + _SIGNAL_T_GATES)
        return max(candidate.wires, goal.work_wires), rate

    ranked = sorted(candidates(num_wires, words, goal), key=cost)
    terms = (as_lcu_term(num_wires, words, candidate) for candidate in ranked)
    # The first exact coin is always within the tolerance; a sampler may run out of digits.
    return next(term for term in terms if term.error <= goal.tolerance)
