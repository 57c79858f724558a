"""A lattice with several orbitals in a cell, and bonds of any range."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings import (
    Bond,
    Geometry,
    Goal,
    LCUTerm,
    Moves,
    merged_bonds,
    rotated_lcu_term,
    sampled_lcu_term,
)
from pl_qwalk.circuits import ROTATION_T_GATES, t_cost
from pl_qwalk.hamiltonians.terms.base import Term
from pl_qwalk.maths import memoized


class Crystal(Term):
    """The ``bonds`` of :func:`merged_bonds`, plus their adjoints."""

    rank = 0

    bonds: Moves

    def matrix(self, num_wires: int) -> sp.csr_array:
        return self.bonds.both_ways().matrix(num_wires)

    def scaled(self, factor: float) -> Crystal:
        return Crystal(self.bonds.with_values(factor * self.bonds.values))

    def lcu_terms(self, num_wires: int, goal: Goal) -> list[LCUTerm]:
        return [self._cheapest_term(num_wires, goal)]

    @memoized
    def _cheapest_term(self, num_wires: int, goal: Goal) -> LCUTerm:
        options = [rotated_lcu_term(self.bonds, num_wires, goal.centered)]
        if goal.optimize == "t_gates" and options[0].weights[0]:
            options += filter(None, [sampled_lcu_term(self.bonds, num_wires, goal)])
            options.sort(key=lambda lcu_term: _cost(lcu_term, num_wires, goal))
        return options[0]

    def rounding_claim(self, goal: Goal) -> float:
        return float(np.abs(self.bonds.values).sum()) * (goal.optimize == "t_gates")

    @classmethod
    def merged(cls, terms: Sequence[Crystal]) -> tuple[float, Sequence[Term]]:
        alike: dict[Geometry, list[Bond]] = defaultdict(list)
        for term in terms:
            alike[term.bonds.geometry] += term.bonds.listed()
        sums = (merged_bonds(geometry, bonds) for geometry, bonds in alike.items())
        return 0.0, [Crystal(bonds) for bonds in sums if len(bonds.values)]


def _cost(lcu_term: LCUTerm, num_wires: int, goal: Goal) -> tuple[float, float]:
    """Return the wires beyond the budget, and then α times the T gates of a step."""
    part = lcu_term.circuits()
    assert part.coin
    slot = part.shift.width - num_wires
    excess = max(0, slot + part.shift.ancillas - goal.work_wires)
    # A step also reflects about the slot, and turns the signal wire twice.
    others = 4 * slot + 2 * ROTATION_T_GATES
    return excess, lcu_term.weights[0] * (2 * t_cost(part.coin) + t_cost(part.shift) + others)
