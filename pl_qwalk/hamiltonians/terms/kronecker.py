"""A Kronecker product, whose factors walk at the same time on their own wires and slots."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import accumulate
from typing import Any

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings import (
    MOST_ENTRIES_IN_ROW,
    Action,
    Encoding,
    GateAction,
    Goal,
    LCUTerm,
    TermCircuits,
    linear_operator,
    unnamed,
)
from pl_qwalk.circuits import Block, Builder, Register, split
from pl_qwalk.hamiltonians.terms.base import Multiple, Term, summed
from pl_qwalk.maths import product_error, product_tolerances


class KroneckerProduct(Term):
    """``weight`` times the product of the ``factors``, which take ``sizes`` wires in turn."""

    weight: float
    factors: tuple[Multiple, ...]
    sizes: tuple[int, ...]

    @property
    def hides_entries(self) -> bool:
        return any(factor.hides_entries for factor in self.factors)

    def matrix(self, num_wires: int) -> sp.csr_array:
        return self.weight * _kron([f.matrix(size) for f, size in zip(self.factors, self.sizes)])

    def scaled(self, factor: float) -> KroneckerProduct:
        return replace(self, weight=factor * self.weight)

    def rounding_claim(self, goal: Goal) -> float:
        return abs(self.weight) * any(factor.rounding_claim(goal) for factor in self.factors)

    def lcu_terms(self, num_wires: int, goal: Goal) -> list[LCUTerm]:
        # An offset does not come out of a product, so each factor encodes its own.
        goal, size = replace(goal, centered=False), abs(self.weight)
        inner = [factor.encoding(goal) for factor in self.factors]
        norms = [encoding.norm for encoding in inner]
        if not (norm := size * math.prod(norms)):
            return []
        rounding = [bool(f.rounding_claim(goal) + e.error) for f, e in zip(self.factors, inner)]
        for i, tolerance in enumerate(product_tolerances(goal.tolerance / size, norms, rounding)):
            if rounding[i]:
                wires = _wires_left(goal, [e for j, e in enumerate(inner) if j != i])
                own = replace(goal, tolerance=tolerance, work_wires=wires)
                inner[i] = self.factors[i].encoding(own)

        def part() -> TermCircuits:
            walks = [encoding.tightest_walk for encoding in inner]
            coin = SideBySide(tuple(unnamed(walk.coin) for walk in walks), self.sizes)
            shift = SideBySide(tuple(unnamed(walk.shift) for walk in walks), self.sizes)
            actions = tuple(walk.action_or_gates for walk in walks)
            action = KroneckerAction(actions, self.sizes, GateAction(coin, shift))
            return TermCircuits(shift, coin, self.weight < 0, action)

        scale = size * math.prod(encoding.scale for encoding in inner)
        error = size * product_error(norms, [encoding.error for encoding in inner])
        gates = sum(encoding.step_gates for encoding in inner)
        notes = tuple(note for encoding in inner for note in encoding.notes)
        return [LCUTerm([scale], gates, part, norm, 0.0, error, notes)]

    @classmethod
    def merged(cls, terms: Sequence[KroneckerProduct]) -> tuple[float, Sequence[Term]]:
        sums = summed(((replace(term, weight=1.0), term.weight) for term in terms), 0.0)
        return 0.0, [unit.scaled(weight) for unit, weight in sums.items()]


def _wires_left(goal: Goal, others: Sequence[Encoding]) -> float:
    """The factors share all work wires but their slots."""
    if goal.work_wires == math.inf:
        return math.inf
    walks = (encoding.tightest_walk for encoding in others)
    return goal.work_wires - sum(walk.width - walk.num_wires for walk in walks)


class SideBySide(Block):
    """Each block on its ``sizes`` system wires and on its own slot. The slots follow the system."""

    blocks: tuple[Block, ...]
    sizes: tuple[int, ...]

    @property
    def width(self) -> int:
        return sum(block.width for block in self.blocks)

    def build(self, c: Builder, wires: Register) -> None:
        *systems, rest = split(wires, *self.sizes)
        slots = split(rest, *(block.width - size for block, size in zip(self.blocks, self.sizes)))
        for block, system, slot in zip(self.blocks, systems, slots):
            c.call(block, system + slot)


class KroneckerAction(Action):
    actions: tuple[Action, ...]
    sizes: tuple[int, ...]
    gates: GateAction

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[Any] | None:
        return self.gates.branches(num_wires, state)

    def matrix(self, num_wires: int) -> Any:
        matrices = [action.matrix(size) for action, size in zip(self.actions, self.sizes)]
        if all(map(sp.issparse, matrices)) and (
            math.prod(matrix.nnz for matrix in matrices) <= MOST_ENTRIES_IN_ROW << num_wires
        ):
            return _kron(matrices)

        def apply(states: np.ndarray) -> np.ndarray:
            result = states
            for matrix, before in zip(matrices, accumulate(self.sizes, initial=0)):
                tensor = result.reshape(1 << before, matrix.shape[0], -1).swapaxes(0, 1)
                moved = matrix @ tensor.reshape(matrix.shape[0], -1)
                result = moved.reshape(tensor.shape).swapaxes(0, 1)
            return result.reshape(states.shape)

        dtype = np.result_type(*(matrix.dtype for matrix in matrices))
        return linear_operator(1 << num_wires, apply, apply, dtype)


def _kron(matrices: Sequence[sp.sparray]) -> sp.csr_array:
    return sp.csr_array(reduce(lambda left, right: sp.kron(left, right, "csr"), matrices))
