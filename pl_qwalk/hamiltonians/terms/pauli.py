"""Sums of Pauli words."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import groupby

import scipy.sparse as sp

from pl_qwalk.block_encodings import (
    QUARTER_TURNS,
    Goal,
    LCUTerm,
    TermCircuits,
    WordsAction,
    cheapest_lcu_term,
    words_matrix,
    words_norm,
)
from pl_qwalk.circuits import Block, Builder, Instruction, Register, set_wires, shape
from pl_qwalk.hamiltonians.terms.base import Term, summed
from pl_qwalk.maths import bits_for, memoized


class PauliSum(Term):
    """Each word is its X-or-Y mask, its Z-or-Y mask and its weight. Wire 0 is the top bit."""

    rank = 1

    words: tuple[tuple[int, int, float], ...]

    @memoized
    def _shifts(self, num_wires: int) -> list[PauliShift]:
        # Equal weights side by side take the fewest rotations.
        ordered = sorted(self.words, key=lambda word: (word[0], -abs(word[2]), word[1]))
        return [
            PauliShift(num_wires, flips, tuple(word[1:] for word in words))
            for flips, words in groupby(ordered, key=lambda word: word[0])
        ]

    def matrix(self, num_wires: int) -> sp.csr_array:
        return words_matrix(self.words, num_wires)

    def scaled(self, factor: float) -> PauliSum:
        return PauliSum(tuple((flips, signs, factor * c) for flips, signs, c in self.words))

    def lcu_terms(self, num_wires: int, goal: Goal) -> list[LCUTerm]:
        if goal.optimize == "t_gates" and len(self.words) > 1:
            return [cheapest_lcu_term(num_wires, self.words, goal)]
        return [shift.lcu_term() for shift in self._shifts(num_wires)]

    def rounding_claim(self, goal: Goal) -> float:
        rounds = goal.optimize == "t_gates" and len(self.words) > 1
        return words_norm(self.words) if rounds else 0.0

    @classmethod
    def merged(cls, terms: Sequence[PauliSum]) -> tuple[float, Sequence[Term]]:
        listed = (word for term in terms for word in term.words)
        sums = summed((((flips, signs), weight) for flips, signs, weight in listed), 0.0)
        constant = sums.pop((0, 0), 0.0)
        words = tuple((*masks, weight) for masks, weight in sorted(sums.items()))
        return constant, [PauliSum(words)] if words else []


def identity(weight: float) -> PauliSum:
    return PauliSum(((0, 0, weight),))


class PauliShift(Block):
    """SELECT for Pauli words that flip the same bits, which it flips once."""

    classical = True
    may_query = False

    num_wires: int
    flips: int
    # The Z-or-Y mask and the weight of each word.
    words: tuple[tuple[int, float], ...]

    @property
    def width(self) -> int:
        return self.num_wires + bits_for(len(self.words))

    def lcu_term(self) -> LCUTerm:
        flips, words = self.flips, self.words
        weights = [abs(weight) for _, weight in words]
        gates = flips.bit_count() + sum(7.0 + signs.bit_count() for signs, _ in words)
        total = math.fsum(weights)
        action = WordsAction(tuple((flips, signs, weight / total) for signs, weight in words))
        return LCUTerm(weights, gates, lambda: TermCircuits(self, action=action), norm=total)

    @cached_property
    def ancillas(self) -> int:
        return 0

    def useful_work(self, controls: int) -> int:
        return super().useful_work(controls) if self.words[1:] else max(0, controls - 1)

    def _phase(self, index: int) -> float:
        signs, weight = self.words[index]
        # Y = iXZ.
        return QUARTER_TURNS[((signs & self.flips).bit_count() + 2 * (weight < 0)) % 4]

    def tally(self, control_values: tuple[int, ...], work: int) -> Counter[Instruction] | None:
        # A long sum is mostly of lone words under the flag of its unary iteration.
        if len(control_values) != 1 or self.words[1:]:
            return None
        counts = {
            shape("phase", control_values, self._phase(0)): int(self._phase(0) != 0),
            shape("phase", (*control_values, 1), math.pi): self.words[0][0].bit_count(),
            shape("X", control_values): self.flips.bit_count(),
        }
        return +Counter(counts)

    def build(self, c: Builder, wires: Register) -> None:
        system, slot = wires[: self.num_wires], wires[self.num_wires :]

        def apply_signs(index: int) -> None:
            if angle := self._phase(index):
                c.phase(angle)
            for wire in set_wires(system, self.words[index][0]):
                c.phase(math.pi, ((wire, 1),))

        prefixes = [(index, len(slot)) for index in range(len(self.words))]
        c.select(slot, prefixes, apply_signs, complete=True)
        for wire in set_wires(system, self.flips):
            c.x(wire)
