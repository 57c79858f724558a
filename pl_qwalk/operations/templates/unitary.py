"""The template for a black-box unitary."""

from typing import Any

from pl_qwalk.algorithms import Plan, plan_unitary
from pl_qwalk.circuits import as_labels
from pl_qwalk.hamiltonians import for_wires, read_unitary
from pl_qwalk.operations.templates.template import (
    Planned,
    Template,
    plan_on_wires,
)


class _PlannedUnitary(Planned):
    unitary: Any


class BlackBoxUnitary(Template[Plan]):
    """A unitary U, global phase included, from a quantum walk on its Hermitian dilation.

    With ``metric="state"``, ‖circuit(|ψ>|0>) - (U|ψ>)|0>‖ ≤ ``error`` for every state. The
    dilation qubit is the first work wire.

    Args:
        U: A dense or sparse matrix of any dimension, an operator, an :class:`Oracle` with its
            padding, or a :class:`BlackBox`.
        method: "exact", "amplified", "split", "nested_split", "amplified_qsp", or "auto" for the
            best by ``optimize``.

    The other arguments are those of :class:`WalkEvolution`.

    >>> @qp.qnode(qp.device("lightning.qubit"))
    ... def circuit():
    ...     qw.BlackBoxUnitary([[0.6, -0.8], [0.8, 0.6]], wires=[0])
    ...     return qp.probs(wires=[0])
    >>> circuit().round(9)
    array([0.36, 0.64])
    """

    def __init__(
        self,
        U: Any,
        wires: Any,
        work_wires: Any = None,
        *,
        error: float = 1e-3,
        method: str = "auto",
        metric: str = "state",
        bands: int | None = None,
        optimize: str = "queries",
        max_qubits: int | None = None,
    ) -> None:
        wires = as_labels(wires, "wires")
        U = for_wires(U, wires)
        unitary = read_unitary(U)

        def plan_with(budget: int | None) -> Plan:
            return plan_unitary(
                unitary,
                error=error,
                method=method,
                metric=metric,
                bands=bands,
                optimize=optimize,
                max_qubits=budget,
            )

        plan = plan_on_wires(plan_with, U, wires, max_qubits)
        self._follow(_PlannedUnitary(plan, unitary), wires, work_wires)
