"""The template for estimating an energy."""

from typing import Any

from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_qwalk.algorithms import EnergyPlan, plan_energy
from pl_qwalk.circuits import as_labels, work_labels
from pl_qwalk.hamiltonians import for_wires
from pl_qwalk.operations.templates.template import Planned, Template, plan_on_wires


class EnergyEstimation(Template[EnergyPlan]):
    """Phase estimation on the walk of H, in about π·α/(2·``precision``) steps.

    Measure ``op.estimation_wires``, and turn the reading into an energy by ``op.plan.energies``.
    On an eigenvector, that energy has a root-mean-square error of at most ``precision``. Another
    state gives each eigenvalue with the weight of its eigenvector. The work wires are left
    entangled with the system, and must not be used again.

    Args:
        H: As for :class:`WalkEvolution`.
        precision: In the units of H.
        estimation_wires: ``plan.num_estimation_wires`` wires in |0>, the first most significant.
            With None the template uses labels of its own.
        below: Promise the precision only for eigenvalues up to this. If it lies near the lower end
            of the walk's range, the circuit takes far fewer steps.

    The other arguments are those of :class:`WalkEvolution`.

    >>> op = qw.EnergyEstimation([[1, 1], [1, -1]], 0.05, wires=[0])
    >>> @qp.qnode(qp.device("lightning.qubit"))
    ... def readings():
    ...     qp.RY(np.pi / 4, 0)  # the eigenvector of √2
    ...     qp.apply(op)
    ...     return qp.probs(wires=op.estimation_wires)
    >>> print((readings() @ op.plan.energies()).round(2))
    1.41
    """

    def __init__(
        self,
        H: Any,
        precision: float,
        wires: Any,
        estimation_wires: Any = None,
        work_wires: Any = None,
        *,
        below: float | None = None,
        encoding: str = "auto",
        optimize: str = "queries",
        max_qubits: int | None = None,
    ) -> None:
        H = for_wires(H, wires)

        def plan_with(budget: int | None) -> EnergyPlan:
            return plan_energy(
                H, precision, below=below, encoding=encoding, optimize=optimize, max_qubits=budget
            )

        plan, system = plan_on_wires(plan_with, H, wires, max_qubits), as_labels(wires, "wires")
        bits = plan.num_estimation_wires
        if estimation_wires is None:
            reading = work_labels(None, system, bits, 0, reusable=False)
        else:
            reading = as_labels(estimation_wires, "estimation_wires")
        if len(reading) != bits or set(reading) & set(system):
            raise ValueError(
                f"estimation_wires={reading} must be {bits} wires that are not among wires={system}"
                f", for precision={precision!r}; or pass estimation_wires=None."
            )
        self._follow(Planned(plan), system + reading, work_wires)

    @property
    def estimation_wires(self) -> Wires:
        """The wires that hold the reading."""
        start = len(self.control_wires) + self.block.num_wires
        return self.wires[start : start + self.plan.num_estimation_wires]

    def pow(self, z: float) -> list[Operator]:
        if abs(z) > 1:
            raise ValueError(
                f"The power {z} would use the estimation wires again; apply another "
                "EnergyEstimation on wires of its own."
            )
        return super().pow(z)
