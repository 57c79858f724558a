"""What the templates share."""

from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

from pennylane.operation import Operator

from pl_qwalk.algorithms import Plan, PlannedCircuit, check_buildable, fitted, placed
from pl_qwalk.circuits import Block, as_labels, system_labels, work_labels
from pl_qwalk.hamiltonians import (
    find_places,
    for_wires,
    is_operator,
    operator_labels,
    resolve_wire_order,
)
from pl_qwalk.maths import Value, brief, warn_user
from pl_qwalk.operations.bridge.operation import BlockOperation, Variant
from pl_qwalk.operations.internals.workflow import executing_device, executing_operations

# From here on, the size of Lightning's state overflows, and that ends the process.
_CRASHING_WIRES = 64
_DENSE = ("lightning.qubit", "lightning.kokkos", "lightning.gpu")


class Planned(Value):
    """The source of a template whose plan is fixed when it is made."""

    plan: Plan


OwnPlan = TypeVar("OwnPlan", bound=Plan)


# A type parameter would put Generic last, where Operator.__init_subclass__ never reaches it.
class Template(Generic[OwnPlan], BlockOperation):  # noqa: UP046
    """An operation that follows a plan."""

    num_params = 0

    def _follow(self, source: Planned, system: list[Hashable], work_wires: Any) -> None:
        """Queue the plan's circuit on the ``system``, and then on its work wires."""
        plan = source.plan
        check_buildable(plan)
        work = place_work(work_wires, system, plan._circuit, plan.metric)
        self._place(Variant(source), system + work)

    @property
    def plan(self) -> OwnPlan:
        """The plan that this operation follows."""
        return self.variant.source.plan

    @property
    def block(self) -> PlannedCircuit:
        return self.plan._circuit

    def _check_device(self) -> None:
        _warn_if_a_sum_is_queued()
        needed = self.plan.num_wires + self.plan.num_work_wires
        name = getattr(executing_device(), "name", "") if needed >= _CRASHING_WIRES else ""
        if name in _DENSE:
            raise MemoryError(
                f"{self.name} takes {needed} wires, whose state {name} cannot hold. Use "
                'qp.device("qwalk.qubit"), or lower max_qubits, or use optimize="queries".'
            )

    def pow(self, z: float) -> list[Operator]:
        if abs(z) > 1 and self.plan.metric == "trace":
            raise ValueError(
                f'The power {z} would use the work wires again, which metric="trace" forbids; use '
                'metric="state".'
            )
        return super().pow(z)


def _warn_if_a_sum_is_queued() -> None:
    """PennyLane's spin models queue a copy of H, which default.qubit then applies in silence."""
    for op in executing_operations():
        if op.name in ("Sum", "LinearCombination"):
            warn_user(
                f"The circuit applies {brief(op)} as a gate. If that is a Hamiltonian, it was "
                "queued when it was made; make it outside the QNode."
            )
            return


def place_system(matrix: Any, wires: Any, count: int) -> tuple[list[Hashable], tuple[int, ...]]:
    """Return the system's labels, and the place among them of each of the oracle's wires.

    ``matrix`` is what the user passed, after :func:`for_wires`. It goes by its labels if ``wires``
    holds them, and otherwise by position. PennyLane's own operators must go by their labels.
    """
    labels, own = as_labels(wires, "wires"), operator_labels(matrix)
    if is_operator(matrix):
        resolve_wire_order(own, labels)
    if for_wires(matrix, labels) is not matrix:
        raise ValueError(
            f"{matrix!r} adds an operator to a matrix on the wires {list(matrix.labels)}; for "
            f"wires={labels}, pass qw.as_oracle(H, wire_order=wires)."
        )
    places = None if getattr(matrix, "summands", None) else find_places(own, labels)
    if places is None:
        _warn_if_misplaced(matrix, own, labels)
        return system_labels(labels, count), tuple(range(count))
    if not labels:
        raise ValueError("wires is empty; pass at least one wire.")
    return labels, places


def _warn_if_misplaced(matrix: Any, own: Any, wires: list[Hashable]) -> None:
    """A Kronecker product goes by position if ``wires`` has its labels where its matrices act.

    On the wires 0, 1, ... that is what ``kron(matrix, qp.Z(0))`` is meant to do.
    """
    if None not in (own or ()) or len(own) != len(wires) or wires == list(range(len(wires))):
        return
    places = {label: place for place, label in enumerate(own) if label is not None}
    if places.keys() <= set(wires) and find_places(own, wires) is None:
        warn_user(
            f"{matrix!r} has the labels {list(places)} at the places {list(places.values())}, and "
            f"matrices at the others. wires={wires} has those labels elsewhere, so every factor "
            "goes by position. If that is not meant, reorder the wires or the factors."
        )


def plan_on_wires[AnyPlan: Plan](
    plan_with: Callable[[Any], AnyPlan], matrix: Any, wires: Any, max_qubits: Any
) -> AnyPlan:
    """Return ``plan_with(budget)`` on all of ``wires``, whose idle ones count in ``max_qubits``."""

    def placed_plan(budget: Any) -> AnyPlan:
        plan = plan_with(budget)
        system, places = place_system(matrix, wires, plan.num_wires)
        return placed(plan, len(system), places)

    return fitted(placed_plan, max_qubits)


def place_work(
    work_wires: Any, system: list[Hashable], block: Block, metric: str
) -> list[Hashable]:
    used = block.width - len(system)
    return work_labels(work_wires, system, used, block.ancillas, reusable=metric == "state")
