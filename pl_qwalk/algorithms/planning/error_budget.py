"""Sharing the user's error between the ideal circuit and the synthesis of its rotations."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import cast

from pl_qwalk.algorithms.planning.plan import ENERGY_METRIC, Plan
from pl_qwalk.algorithms.planning.refusals import Unreachable, advising, two_digits

# What is kept back for synthesis. A rotation's T gates grow only with the logarithm of its error,
# and so do the steps of a polynomial; the steps of phase estimation grow with its inverse.
_SHARE, _ENERGY_SHARE = 0.1, 0.01


def _circuit_share(metric: str) -> float:
    return 1 - (_ENERGY_SHARE if metric == ENERGY_METRIC else _SHARE)


def with_synthesis[AnyPlan: Plan](
    plan_at: Callable[[float], AnyPlan], error: float, optimize: str, metric: str = "state"
) -> AnyPlan:
    """Return a plan for ``error``, which under "t_gates" covers the default synthesis too.

    ``plan_at(e)`` plans an ideal circuit to within e. Synthesis gets all that its bound leaves.
    """
    if optimize != "t_gates":
        return plan_at(error)
    return replace(plan_at(_circuit_share(metric) * error), _error=error, _covers_synthesis=True)


def as_finished[AnyPlan: Plan](plan: AnyPlan) -> AnyPlan:
    """Return a candidate of ``plan_at`` as ``with_synthesis`` will, to compare its T gates."""
    error = max(plan._error, plan.error_bound) / _circuit_share(plan.metric)
    return replace(plan, _error=error, _covers_synthesis=True)


def plan_within[AnyPlan: Plan](
    plan_at: Callable[[float], AnyPlan], error: float, optimize: str
) -> AnyPlan:
    """Plan ``with_synthesis``. If that is refused, name an error that was tried and is not."""

    def attempt(error: float) -> tuple[AnyPlan | None, Unreachable | None]:
        try:
            plan = with_synthesis(plan_at, error, optimize)
        except ValueError as refusal:
            if refusal.args and isinstance(refusal.args[0], Unreachable):
                return None, refusal.args[0]
            raise
        return plan, plan._refusal if isinstance(plan._refusal, Unreachable) else None

    plan, first = attempt(error)
    if first is None:
        return cast(AnyPlan, plan)
    # Where the steps grow as 1/error, their round-off meets the error half way.
    enough = first.enough if plan is None else two_digits(math.sqrt(2 * error * first.enough))
    enough = min(1.0, enough)
    while refused := attempt(enough)[1]:
        if enough == 1:
            enough = math.inf
            break
        enough = min(1.0, max(refused.enough, two_digits(1.2 * enough)))
    message = advising(error, enough, first.cause)
    if plan is None:
        raise ValueError(message)
    return replace(plan, _refusal=message)
