"""Products and linear combinations of operands."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import cached_property, reduce

import scipy.sparse as sp

from pl_qwalk.block_encodings import BlockEncoding, Goal, combination_of, product_of
from pl_qwalk.hamiltonians.oracles.algebra.operands import (
    CompositeOperand,
    Operand,
    TranslationOperand,
    translation_operand,
)
from pl_qwalk.maths import bits_for, product_tolerances

_MOST_FACTORS = 4096


class OperandProduct(CompositeOperand):
    """The product of the parts, or the identity if there is none. Use :func:`multiplied`."""

    @property
    def factors(self) -> tuple[Operand, ...]:
        return self.parts

    @cached_property
    def signature(self) -> Hashable:
        """Each factor moves left past those that it commutes with, which makes a normal form."""
        depths: dict[Operand, int] = {}
        layers: dict[int, Counter[Hashable]] = defaultdict(Counter)
        for part in self.parts:
            blocking = (depth for other, depth in depths.items() if not _commute(part, other))
            depths[part] = 1 + max(blocking, default=0)
            layers[depths[part]][part.signature] += 1
        return tuple(frozenset(layers[depth].items()) for depth in sorted(layers))

    def matrix(self) -> sp.csr_array:
        known = {part: part.matrix() for part in dict.fromkeys(self.parts)}
        identity = sp.eye_array(1 << self.num_wires, format="csr")
        return reduce(lambda product, part: product @ known[part], self.parts, identity)

    def _encoding(self, goal: Goal) -> BlockEncoding:
        norms, rounding = [p.norm for p in self.parts], [p.rounds(goal) for p in self.parts]
        room = goal.work_wires - bits_for(max(1, len(self.parts)))
        factors = [
            part.encoding(replace(goal, tolerance=tolerance, work_wires=room))
            for part, tolerance in zip(
                self.parts, product_tolerances(goal.tolerance, norms, rounding)
            )
        ]
        return product_of(factors, self.num_wires)

    def _adjoint(self) -> Operand:
        return replace(self, parts=tuple(part.adjoint() for part in reversed(self.parts)))


def multiplied(operands: Iterable[Operand], num_wires: int) -> Operand:
    """Return the product, in which neighbouring translations join and inverses cancel."""
    factors: list[Operand] = []
    for factor in (factor for operand in operands for factor in operand.factors):
        joined = _joined(factors[-1], factor) if factors else None
        if joined is None:
            factors.append(factor)
        else:
            factors[-1:] = joined
    if len(factors) > _MOST_FACTORS:
        raise ValueError(
            f"A product of {len(factors):,} factors or more is above the limit of "
            f"{_MOST_FACTORS:,}; for a high power of a Hermitian matrix, use qw.WalkFunction."
        )
    return factors[0] if len(factors) == 1 else OperandProduct(num_wires, tuple(factors))


def _on_one_axis(left: Operand, right: Operand) -> bool:
    """Whether both are translations that add up."""
    if not isinstance(left, TranslationOperand) or not isinstance(right, TranslationOperand):
        return False
    same = (left.axis, left.periodic) == (right.axis, right.periodic)
    return same and (left.periodic or left.steps * right.steps > 0)


def _joined(left: Operand, right: Operand) -> list[Operand] | None:
    if _on_one_axis(left, right):
        assert isinstance(left, TranslationOperand) and isinstance(right, TranslationOperand)
        total = translation_operand(
            left.num_wires, left.axis, left.steps + right.steps, left.periodic
        )
        if abs(total.steps) < left.axis.length:
            return [total] if total.steps else []
    return [] if left.is_unitary and right.mirrors(left) else None


def _commute(left: Operand, right: Operand) -> bool:
    if left.is_diagonal and right.is_diagonal:
        return True
    return left.support.isdisjoint(right.support) or left == right or _on_one_axis(left, right)


class OperandSum(CompositeOperand):
    """Σ coefficient·part."""

    is_unitary = False

    coefficients: tuple[complex, ...]

    @cached_property
    def signature(self) -> Hashable:
        pairs = zip(self.coefficients, (part.signature for part in self.parts))
        return frozenset(Counter(pairs).items())

    def matrix(self) -> sp.csr_array:
        return sp.csr_array(
            sum(c * part.matrix() for c, part in zip(self.coefficients, self.parts))
        )

    def _encoding(self, goal: Goal) -> BlockEncoding:
        pairs = list(zip(self.coefficients, self.parts))
        claims = [abs(c) * part.norm * part.rounds(goal) for c, part in pairs]
        room, total = goal.work_wires - bits_for(len(pairs)), math.fsum(claims)
        parts = []
        for (coefficient, part), claim in zip(pairs, claims):
            tolerance = goal.tolerance * (claim / total) / abs(coefficient) if claim else math.inf
            own = replace(goal, tolerance=tolerance, work_wires=room)
            parts.append((coefficient, part.encoding(own)))
        return combination_of(parts, self.num_wires, goal.optimize)

    def _adjoint(self) -> Operand:
        parts = tuple(part.adjoint() for part in self.parts)
        return OperandSum(self.num_wires, parts, tuple(c.conjugate() for c in self.coefficients))
