"""Finding the cheapest circuit that fits a budget of wires."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from pl_qwalk.block_encodings import Goal, read_goal
from pl_qwalk.circuits import Block, with_scratch
from pl_qwalk.hamiltonians.encodings.choice import candidate_oracles, usual_oracle
from pl_qwalk.hamiltonians.oracles.oracle import Oracle

_MOST_RETRIES = 8
# A circuit that fills the budget has no scratch, and can then take 40 times the T gates.
_LEAST_SCRATCH = 8


class TooFewQubitsError(ValueError):
    """No circuit fits ``max_qubits``. It is a ``ValueError``; ``least`` is a budget that does.

    >>> try:
    ...     qw.plan_evolution(qw.lattice([256]), 1.0, max_qubits=8)
    ... except qw.TooFewQubitsError as refusal:
    ...     print(refusal.least)
    10
    """

    def __init__(self, max_qubits: float, least: int) -> None:
        super().__init__(max_qubits, least)
        self.least = least

    def __str__(self) -> str:
        return (
            f"max_qubits={self.args[0]} cannot be met: the narrowest circuit takes {self.least} "
            f"wires. Ask for max_qubits={self.least} or more."
        )


class Cheapest[Item](NamedTuple):
    """The winning item, and the wires in |0> that its count assumes."""

    item: Item
    work: int


def cheapest[Item](
    candidates: Callable[[Goal], Iterable[Item]],
    block_of: Callable[[Item], Block],
    wanted: Goal,
    num_wires: int,
    cost: Callable[[Item, int], Any],
    extra_wires: int = 1,
) -> Cheapest[Item]:
    """Return the item of least ``cost(item, work)`` among those that fit.

    ``candidates(goal)`` yields items whose walks meet the goal. Exact circuits compete for the
    fewest T gates too. The budget in ``wanted`` is for all wires but the system's.
    """
    max_qubits = num_wires + wanted.work_wires

    def least_qubits(item: Item) -> int:
        return block_of(item).width + block_of(item).ancillas

    items = list(candidates(Goal()))
    if wanted.optimize == "t_gates":
        # An item takes ``extra_wires`` or more beside its walk's, so the walk may need to shrink.
        room, last, step = wanted.work_wires - extra_wires, None, 0.0
        for _ in range(_MOST_RETRIES):
            found = list(candidates(Goal(optimize="t_gates", work_wires=max(0, room))))
            items += found
            excess = min(map(least_qubits, found), default=0) - max_qubits
            if excess <= 0:
                excess += _LEAST_SCRATCH
            if excess <= 0 or room <= 0 or not found:
                break
            # A walk that leaves some of its room unused does not shrink at first, so go faster.
            step = 2 * step if excess == last else excess
            room, last = room - step, excess
    fitting = [item for item in items if least_qubits(item) <= max_qubits]
    if not fitting:
        raise TooFewQubitsError(max_qubits, min(map(least_qubits, items)))
    choices = (Cheapest(item, with_scratch(block_of(item), None, max_qubits)) for item in fitting)
    return min(choices, key=lambda choice: cost(*choice))


def oracles_to_compare(H: Any, encoding: str, optimize: Any, max_qubits: Any) -> list[Oracle]:
    """Return the usual oracle of H, and after it those that a budget or T gates might prefer."""
    found = candidate_oracles(H, encoding)
    usual = usual_oracle(found)
    goal = read_goal(optimize, max_qubits, usual.num_wires)
    if goal.optimize == "queries" and goal.work_wires == math.inf:
        return [usual]
    return [usual, *(other for other in found if other != usual)]
