"""The Hermitian terms that are made from operands: a real part, B†AB and a dilation."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Self

import scipy.sparse as sp

from pl_qwalk.block_encodings import (
    BlockEncoding,
    Goal,
    LCUTerm,
    dagger,
    dilated_term,
    multiple_term,
    of_walks,
    real_part_term,
    sandwich_term,
    times,
)
from pl_qwalk.hamiltonians.oracles.algebra.composites import multiplied
from pl_qwalk.hamiltonians.oracles.algebra.factor_terms import encode_factor
from pl_qwalk.hamiltonians.oracles.algebra.operands import (
    HermitianOperand,
    Operand,
    PlacedOperand,
    TranslationOperand,
)
from pl_qwalk.hamiltonians.oracles.term_sum import term_sum
from pl_qwalk.hamiltonians.terms.base import Term
from pl_qwalk.hamiltonians.terms.hop import Hop
from pl_qwalk.hamiltonians.terms.placed import placed
from pl_qwalk.maths import dilated, product_tolerances, whole_axis


class OperandTerm(Term):
    """A Hermitian term that is made from ``coefficient`` times ``operand``."""

    coefficient: complex
    operand: Operand

    @property
    def hides_entries(self) -> bool:
        return self.operand.hides_entries

    def scaled(self, factor: float) -> Self:
        return replace(self, coefficient=factor * self.coefficient)

    def rounding_claim(self, goal: Goal) -> float:
        return abs(self.coefficient) * self.operand.norm if self.operand.rounds(goal) else 0.0

    def _encoding(self, goal: Goal, own_wires: int) -> BlockEncoding:
        tolerance = goal.tolerance / abs(self.coefficient)
        room = goal.work_wires - own_wires
        return self.operand.encoding(Goal(tolerance, False, goal.optimize, room))

    @classmethod
    def merged(cls, terms: Sequence[Self]) -> tuple[float, Sequence[Term]]:
        sums: dict[Hashable, Self] = {}
        for term in terms:
            if (key := term.operand.signature) in sums:
                term = replace(sums[key], coefficient=sums[key].coefficient + term.coefficient)
            sums[key] = term
        return 0.0, [term for term in sums.values() if term.coefficient]


class RealPart(OperandTerm):
    """(cA + c*A†)/2."""

    def matrix(self, num_wires: int) -> sp.csr_array:
        half = times(self.coefficient / 2, self.operand.matrix())
        return half + dagger(half)

    def lcu_terms(self, num_wires: int, goal: Goal) -> list[LCUTerm]:
        if self.operand.is_involution:
            factor = complex(self.coefficient.real)
            return [multiple_term(self._encoding(goal, 0), factor, num_wires)]
        return [real_part_term(self._encoding(goal, 1), self.coefficient, num_wires)]

    def simplified(self, num_wires: int) -> Term:
        operand, value = self.operand, self.coefficient
        if isinstance(operand, PlacedOperand):
            inner = RealPart(value, operand.inner).simplified(len(operand.places))
            return placed(inner, operand.places, num_wires)
        if operand.mirrors(operand):
            value = complex(value.real)
        if isinstance(operand, TranslationOperand):
            value = value.conjugate() if operand.steps > 0 else value
            boundary = "periodic" if operand.periodic else "open"
            return Hop(operand.axis, abs(operand.steps), value / 2, boundary).simplified(num_wires)
        factors = operand.factors
        if len(factors) > 1 and all(a.mirrors(b) for a, b in zip(factors, reversed(factors))):
            return Sandwich(value, operand)
        return replace(self, coefficient=value)

    def turned(self) -> RealPart:
        """Return the same term, written with the adjoint."""
        return RealPart(self.coefficient.conjugate(), self.operand.adjoint())

    @classmethod
    def merged(cls, terms: Sequence[RealPart]) -> tuple[float, Sequence[Term]]:
        seen, alike = set[Hashable](), []
        for term in terms:
            if term.operand.signature not in seen and term.operand.adjoint().signature in seen:
                term = term.turned()
            seen.add(term.operand.signature)
            alike.append(term)
        return super().merged(alike)


class Sandwich(OperandTerm):
    """A real multiple of a product B†AB or B†B, whose factors mirror each other."""

    @property
    def outer(self) -> Operand:
        factors = self.operand.factors
        return multiplied(factors[(len(factors) + 1) // 2 :], self.operand.num_wires)

    @property
    def middle(self) -> Operand | None:
        half, odd = divmod(len(self.operand.factors), 2)
        return self.operand.factors[half] if odd else None

    def matrix(self, num_wires: int) -> sp.csr_array:
        # Averaging removes the asymmetry of round-off.
        return RealPart(self.coefficient, self.operand).matrix(num_wires)

    def lcu_terms(self, num_wires: int, goal: Goal) -> list[LCUTerm]:
        factor, outer, middle = self.coefficient.real, self.outer, self.middle
        norms = [outer.norm, middle.norm if middle else 1.0, outer.norm]
        rounding = [outer.rounds(goal), bool(middle and middle.rounds(goal)), outer.rounds(goal)]
        for_outer, for_middle, _ = product_tolerances(goal.tolerance / abs(factor), norms, rounding)
        room = goal.work_wires - (3 if middle and not outer.is_unitary else 0)
        sides = outer.encoding(Goal(for_outer, False, goal.optimize, room))
        inner, offset = None, 1.0
        if middle is not None:
            if isinstance(middle, HermitianOperand):
                terms = middle.description
            else:
                terms = term_sum((whole_axis(1 << num_wires),), [RealPart(1 + 0j, middle)], "sum")
            walks = encode_factor(terms, Goal(for_middle, True, goal.optimize, room))
            inner, offset = of_walks(walks), walks.offset
        return [
            sandwich_term(factor, sides, outer.is_unitary, inner, offset, num_wires, goal.optimize)
        ]


class Dilated(OperandTerm):
    """[[0, cA], [c*A†, 0]]. The first wire tells the halves apart."""

    def matrix(self, num_wires: int) -> sp.csr_array:
        return dilated(times(self.coefficient, self.operand.matrix()))

    def lcu_terms(self, num_wires: int, goal: Goal) -> list[LCUTerm]:
        return [dilated_term(self._encoding(goal, 0), self.coefficient)]
