"""The complete graph, which is a reflection about the uniform superposition."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from pl_qwalk.block_encodings import (
    Action,
    Goal,
    LCUTerm,
    PlusReflection,
    TermCircuits,
    linear_operator,
)
from pl_qwalk.hamiltonians.terms.base import Term

_MOST_DENSE_WIRES = 13


class Complete(Term):
    """``weight`` at every entry off the diagonal."""

    rank = 1

    weight: float

    def matrix(self, num_wires: int) -> sp.csr_array:
        if num_wires > _MOST_DENSE_WIRES:
            raise ValueError(
                f"A complete graph on {num_wires} wires is too large to write out; use at most "
                f"{_MOST_DENSE_WIRES} wires, or a method and encoding that need no table."
            )
        return sp.csr_array(self.weight * (1 - np.eye(1 << num_wires)))

    def scaled(self, factor: float) -> Complete:
        return Complete(factor * self.weight)

    def lcu_terms(self, num_wires: int, goal: Goal) -> list[LCUTerm]:
        # With R = 1 - 2|s><s|, the matrix of ones is N/2·(1 - R).
        half = math.ldexp(self.weight, num_wires - 1)
        part = TermCircuits(PlusReflection(num_wires), negative=half > 0, action=ReflectionAction())
        return [LCUTerm([abs(half)], 5.0 * num_wires, lambda: part, abs(half), half - self.weight)]

    @classmethod
    def merged(cls, terms: Sequence[Complete]) -> tuple[float, Sequence[Term]]:
        weight = math.fsum(term.weight for term in terms)
        return 0.0, [Complete(weight)] if weight else []


class ReflectionAction(Action):
    def matrix(self, num_wires: int) -> LinearOperator:
        return linear_operator(1 << num_wires, _reflect, _reflect, float)

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[np.ndarray]:
        yield _reflect(state)[:, None]


def _reflect(states: np.ndarray) -> np.ndarray:
    return states - 2 * states.mean(axis=0)
