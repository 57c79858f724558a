"""The interface of a kind of term."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, Self

import scipy.sparse as sp

from pl_qwalk.block_encodings import Encoding, Goal, LCUTerm, nested_term
from pl_qwalk.maths import Value


class Term(Value):
    """A Hermitian matrix on the system wires that knows its own circuits."""

    # Terms are listed by rank, so that a sum's circuit does not depend on the order of addition.
    rank: ClassVar[int] = 2

    @property
    def hides_entries(self) -> bool:
        """Whether the term's circuits call a black box, whose calls are then the queries."""
        return False

    def matrix(self, num_wires: int) -> sp.sparray:
        """Return the term on all 2^num_wires basis states, for use as a reference."""
        raise NotImplementedError

    def scaled(self, factor: float) -> Term:
        raise NotImplementedError

    def lcu_terms(self, num_wires: int, goal: Goal) -> list[LCUTerm]:
        """Return the terms of its LCU: their weights, their circuits and their cost."""
        raise NotImplementedError

    def rounding_claim(self, goal: Goal) -> float:
        """The term's weight when a sum shares out its tolerance; zero for exact circuits."""
        return 0.0

    def simplified(self, num_wires: int) -> Term:
        """Return an equal term, of a cheaper kind if there is one."""
        return self

    @classmethod
    def merged(cls, terms: Sequence[Self]) -> tuple[float, Sequence[Term]]:
        """Return a multiple of the identity and the fewest terms that add up to ``terms``."""
        return 0.0, terms

    @classmethod
    def regrouped(cls, terms: Sequence[Self], goal: Goal) -> Sequence[Term]:
        """Return terms that add up to ``terms``, and whose circuits suit the goal better."""
        return terms


class Multiple(Term):
    """A real multiple of a matrix that has walks of its own."""

    factor: float

    @cached_property
    def unit(self) -> Self:
        return self if self.factor == 1 else replace(self, factor=1.0)

    def encoding(self, goal: Goal) -> Encoding:
        """Return the walks of the matrix without the factor."""
        raise NotImplementedError

    def scaled(self, factor: float) -> Self:
        return replace(self, factor=factor * self.factor)

    def lcu_terms(self, num_wires: int, goal: Goal) -> list[LCUTerm]:
        inner = self.encoding(replace(goal, tolerance=goal.tolerance / abs(self.factor)))
        return [nested_term(inner, self.factor)]

    def rounding_claim(self, goal: Goal) -> float:
        return abs(self.factor)

    @classmethod
    def merged(cls, terms: Sequence[Self]) -> tuple[float, Sequence[Term]]:
        if len(terms) > 1:
            sums: dict[Self, float] = defaultdict(float)
            for term in terms:
                sums[term.unit] += term.factor
            if len(sums) < len(terms):
                terms = [unit.scaled(factor) for unit, factor in sums.items()]
        return 0.0, [term for term in terms if term.factor]


def summed[Key, Number: (float, complex)](
    pairs: Iterable[tuple[Key, Number]], zero: Number
) -> dict[Key, Number]:
    """Add up the numbers of each key, and leave out the sums that cancel."""
    sums: dict[Key, Number] = {}
    for key, number in pairs:
        sums[key] = sums.get(key, zero) + number
    return {key: total for key, total in sums.items() if total}
