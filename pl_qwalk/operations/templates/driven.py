"""The template for a time-dependent Hamiltonian."""

from typing import Any

from pl_qwalk.algorithms import Drive, Plan, fitted, placed, read_terms
from pl_qwalk.circuits import as_labels
from pl_qwalk.hamiltonians import (
    is_operator,
    operator_labels,
    refuse_block_encoding,
    resolve_wire_order,
)
from pl_qwalk.operations.templates.template import Planned, Template, place_system


class DrivenEvolution(Template[Plan]):
    """The time-ordered evolution under H(t) = Σ c(t)·H, global phase included.

    For every state, ‖circuit(|ψ>|0>) - (U|ψ>)|0>‖ ≤ ``error``. The time is cut into slices of
    fourth order, each of which is two exponentials by signal processing.

    Args:
        terms: Pairs (c, H), QuTiP's ``[H0, [H1, f]]`` or ``QobjEvo``, or a
            ``qp.pulse.ParametrizedHamiltonian``. Each c is a number or a function of the time, and
            each H is anything that :class:`WalkEvolution` takes. Complex terms must come in
            conjugate pairs. A function written with Python's and NumPy's operations is bounded by
            interval arithmetic. Any other is sampled, with a :class:`SampledBoundWarning`.
        time: The end of an evolution from 0, or a pair (start, stop). It may run backwards.
        params: The parameters of a ``ParametrizedHamiltonian``, or a dict of QuTiP's ``args``. They
            cannot be trained.
        breakpoints: Times at which a sampled function jumps or has a narrow pulse. The samples
            include both sides of each. Times outside the span are ignored.

    The other arguments are those of :class:`WalkEvolution`.

    >>> @qp.qnode(qp.device("lightning.qubit"))
    ... def circuit():
    ...     terms = [(0.5, qp.Z(0)), (lambda t: np.cos(t) / 2, qp.X(0))]
    ...     qw.DrivenEvolution(terms, np.pi, wires=[0])
    ...     return qp.probs(wires=[0])
    >>> circuit().round(2)
    array([0.52, 0.48])
    """

    def __init__(
        self,
        terms: Any,
        time: Any,
        wires: Any,
        work_wires: Any = None,
        *,
        error: float = 1e-3,
        params: Any = None,
        breakpoints: Any = None,
        optimize: str = "queries",
        max_qubits: int | None = None,
    ) -> None:
        pairs, wires = read_terms(terms, params), as_labels(wires, "wires")
        for _, H in pairs:
            if is_operator(H):
                refuse_block_encoding(H, "H")
                resolve_wire_order(operator_labels(H), wires)
        drive = Drive(pairs, time, wires, error, None, optimize, max_qubits, breakpoints)
        system, places = place_system(drive.whole, wires, drive.whole.num_wires)
        plan = fitted(lambda budget: placed(drive.plan(budget), len(system), places), max_qubits)
        self._follow(Planned(plan), system, work_wires)
