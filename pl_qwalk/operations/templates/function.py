"""The template for a function of H."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_qwalk.algorithms import (
    BlockFamily,
    FunctionPlan,
    Polynomials,
    Request,
    RowAxes,
    check_buildable,
    fitted,
    placed,
    plan_block,
)
from pl_qwalk.circuits import Block, as_labels
from pl_qwalk.hamiltonians import for_wires, oracles_to_compare
from pl_qwalk.operations.bridge.operation import Variant
from pl_qwalk.operations.internals.catalyst import is_compiling
from pl_qwalk.operations.internals.workflow import current_run
from pl_qwalk.operations.templates.template import Planned, Template, place_system, place_work


class _PlannedFunction(Planned):
    row_axes: RowAxes


class WalkFunction(Template[FunctionPlan]):
    """f(H) over a normalisation, on the part of the state whose work wires stay in |0>.

    ‖system_matrix(op) - f(H)/op.plan.normalization‖ ≤ ``error``, off the padding. Finding the work
    wires in |0> is the circuit's success. It can fail, so they must not be used again.

    Args:
        H: As for :class:`WalkEvolution`. For any other matrix, see :func:`dilation`.
        f: A real or complex function of one real number. Written with NumPy's operators and
            ufuncs, it is bounded by interval arithmetic; otherwise it is sampled.
        spectrum: Intervals (low, high) that you promise hold the eigenvalues. f needs to be
            continuous only there. An end may be infinite.
        least_norm: A lower bound on ‖f(H)ψ‖ for your state ψ. ``error`` is then that of the
            normalised state f(H)ψ/‖f(H)ψ‖, and ``plan.least_success`` bounds the chance.
        amplify: ψ, as amplitudes, as operations or as a quantum function of the wires. The circuit
            then starts from |0>, prepares ψ itself, and succeeds with the chance ``success`` or
            more. Other wires that the preparation uses become work wires, and must end in |0> for
            a success. The result has a global phase. It needs ``least_norm``.

    The other arguments are those of :class:`WalkEvolution`.

    >>> op = qw.WalkFunction([[0, 1], [1, 0]], np.exp, wires=[0], error=1e-6)
    >>> (op.plan.normalization * qw.system_matrix(op)).real.round(3)
    array([[1.543, 1.175],
           [1.175, 1.543]])
    """

    # How to lower the normalisation, for the warning about a small chance of success.
    _remedy = "A closer spectrum may lower the normalization, and so raise the chance."

    def __init__(
        self,
        H: Any,
        f: Callable[[Any], Any],
        wires: Any,
        work_wires: Any = None,
        *,
        error: float = 1e-3,
        spectrum: Any = None,
        least_norm: float | None = None,
        amplify: Any = None,
        success: float = 0.99,
        encoding: str = "auto",
        optimize: str = "queries",
        max_qubits: int | None = None,
    ) -> None:
        H = for_wires(H, wires)
        family = Polynomials(oracles_to_compare(H, encoding, optimize, max_qubits), f, spectrum)
        request = Request(error, least_norm, amplify, success, optimize, max_qubits)
        self._follow_best(H, family, request, wires, work_wires)

    def _follow_best(
        self, H: Any, family: BlockFamily, request: Request, wires: Any, work_wires: Any
    ) -> None:
        system, places = place_system(H, wires, family.num_wires)

        def plan_with(budget: int | None) -> FunctionPlan:
            plan = plan_block(family, request._replace(max_qubits=budget), (system, places))
            # A preparation fills the system, and has placed the polynomial on it.
            return plan if plan._prepared is not None else placed(plan, len(system), places)

        plan = fitted(plan_with, request.max_qubits)
        if plan._trained:
            _check_backpropagation()
        check_buildable(plan)
        work = _work_labels(work_wires, system, plan._circuit, plan._prepared or ())
        self._place(Variant(_PlannedFunction(plan, family.row_axes)), system + work)

    @property
    def row_axes(self) -> RowAxes:
        """The grids of the input and of the result, for states that leave out the padding."""
        return self.variant.source.row_axes

    @property
    def success_wires(self) -> Wires:
        """The work wires to measure. The circuit has succeeded if all of them read 0."""
        return self.wires[len(self.control_wires) :][self.block.num_wires : self.block.width]

    def pow(self, z: float) -> list[Operator]:
        if abs(z) > 1:
            raise ValueError(
                f"The power {z} would use the work wires again, and so would not apply a power of "
                "f(H); pass that power of f instead."
            )
        return super().pow(z)


def _check_backpropagation() -> None:
    """The tape does not hold a preparation's parameters, so only the device can follow them."""
    run = None if is_compiling() else current_run()
    if run and run.device.name not in ("default.qubit", "default.mixed"):
        raise TypeError(
            f"amplify has trainable or traced parameters, which {run.device.name} cannot "
            "differentiate. Use default.qubit, or pass detached, concrete values."
        )


def _work_labels(
    work_wires: Any, system: list[Hashable], circuit: Block, prepared: Sequence[Hashable | None]
) -> list[Hashable]:
    """The preparation's wires come first, and keep the labels that the user gave them."""
    named = [label for label in prepared if label is not None]
    if work_wires is not None:
        work_wires = [label for label in as_labels(work_wires, "work_wires") if label not in named]
    others = iter(place_work(work_wires, system + named, circuit, "block"))
    return [*(next(others) if label is None else label for label in prepared), *others]
