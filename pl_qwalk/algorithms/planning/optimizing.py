"""Choosing among plans by their T gates, or by their queries within a budget of wires."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from pl_qwalk.algorithms.planning.error_budget import as_finished, plan_within
from pl_qwalk.algorithms.planning.plan import Plan
from pl_qwalk.block_encodings import Goal, read_goal
from pl_qwalk.circuits import Claiming
from pl_qwalk.hamiltonians import TooFewQubitsError, cheapest
from pl_qwalk.maths import reporting, tick


def choose_plan[AnyPlan: Plan](
    candidates: Callable[[float, Goal], Iterable[AnyPlan]],
    error: float,
    optimize: Any,
    max_qubits: Any,
    num_wires: int,
) -> AnyPlan:
    """Return the best plan for a user's options, with its share of ``error`` for synthesis.

    ``candidates(e, goal)`` yields plans whose ideal circuits are within e.
    """

    def plan_at(error: float) -> AnyPlan:
        return best_plan(partial(candidates, error), optimize, max_qubits, num_wires)

    return plan_within(plan_at, error, optimize)


@reporting("Planning")
def best_plan[AnyPlan: Plan](
    candidates: Callable[[Goal], Iterable[AnyPlan]], optimize: Any, max_qubits: Any, num_wires: int
) -> AnyPlan:
    """Return the plan that ``optimize`` and ``max_qubits`` ask for.

    ``candidates(goal)`` yields plans whose walks have the goal's ``optimize`` and ``work_wires``;
    each sets its own tolerance. With the default options the first plan is taken.
    """
    wanted = read_goal(optimize, max_qubits, num_wires)
    if wanted.optimize == "queries":
        usual = next(iter(candidates(Goal())))
        if usual.num_work_wires <= wanted.work_wires:
            return replace(usual, _max_qubits=num_wires + wanted.work_wires)

    def cost(plan: AnyPlan, work: int) -> tuple[bool, int]:
        tick()
        if optimize == "queries":
            return bool(plan._refusal), sum(plan.queries.values())
        resources = as_finished(plan).resources(work - plan._circuit.ancillas)
        return bool(plan._refusal), resources.total_t_gates

    plan, work = cheapest(candidates, lambda plan: plan._circuit, wanted, num_wires, cost)
    plan = replace(plan, _max_qubits=num_wires + wanted.work_wires)
    if optimize == "queries":
        return plan
    # The count rests on the scratch, so the circuit takes those wires even when it names its own.
    circuit = replace(plan._circuit, body=Claiming(plan._circuit.body, work))
    return replace(plan, _circuit=circuit, num_work_wires=circuit.width - plan.num_wires + work)


def fitted[AnyPlan: Plan](plan_with: Callable[[Any], AnyPlan], max_qubits: Any) -> AnyPlan:
    """Return a plan within ``max_qubits``, although ``plan_with(budget)`` may exceed its budget."""
    budget, narrowest = max_qubits, False
    while True:
        try:
            plan = plan_with(budget)
        except TooFewQubitsError as refusal:
            if refusal.least == budget:
                # The budget that fails is another, such as that of a template in ``amplify``.
                raise
            budget, narrowest = refusal.least, True
            continue
        if max_qubits is None:
            return plan
        if (qubits := plan._circuit.width + plan._circuit.ancillas) <= max_qubits:
            return replace(plan, _max_qubits=max_qubits)
        if narrowest:
            raise TooFewQubitsError(max_qubits, qubits)
        budget = max(1, budget - (qubits - max_qubits))
        narrowest = budget == 1
