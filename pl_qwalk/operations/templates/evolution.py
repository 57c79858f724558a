"""The template for exp(-iHt)."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pennylane as qp
from pennylane.operation import Operator

from pl_qwalk.algorithms import (
    EvolutionOptions,
    Plan,
    PlannedCircuit,
    best_evolution,
    best_plan,
    check_buildable,
    evolution_oracles,
    fitted,
    placed,
    plan_among,
    plan_within,
    read_evolution_options,
)
from pl_qwalk.circuits import as_labels
from pl_qwalk.hamiltonians import (
    Oracle,
    Times,
    coefficient_value,
    encode,
    for_wires,
    is_trainable,
    laid_out,
    read_oracle,
    read_trainable,
    stacked,
    time_values,
)
from pl_qwalk.maths import Value
from pl_qwalk.operations.bridge.operation import BlockOperation, Variant
from pl_qwalk.operations.derivatives.deferred_angles import with_angles_set
from pl_qwalk.operations.derivatives.orders import changes_of, check_framework
from pl_qwalk.operations.derivatives.trainable import differentiable
from pl_qwalk.operations.internals.hooks import install_hooks
from pl_qwalk.operations.internals.watched import watched
from pl_qwalk.operations.templates.batches import batched
from pl_qwalk.operations.templates.template import Template, place_system, place_work

_REMEMBERED_PLANS = 256


class _Request(Value):
    """What an operation was made from. PennyLane may later replace its time."""

    oracles: tuple[Oracle, ...]
    options: EvolutionOptions
    num_wires: int
    places: tuple[int, ...]
    # The trainable coefficients' values, and their terms.
    coefficients: tuple[float, ...]
    terms: tuple[Oracle, ...]

    @cached_property
    def _known(self) -> dict[Any, Plan]:
        return {}

    def solve(self, times: Times, trains_time: bool, trains_terms: bool) -> Plan:
        key = (times, trains_time, trains_terms)
        if key not in self._known:
            plan = fitted(lambda budget: self._plan(*key, budget), self.options.max_qubits)
            check_buildable(plan)
            if len(self._known) >= _REMEMBERED_PLANS:
                self._known.clear()
            self._known[key] = plan
        return self._known[key]

    def _plan(self, times: Times, trains_time: bool, trains_terms: bool, budget: Any) -> Plan:
        if isinstance(times, tuple):
            plans = {t: self._plan(t, trains_time, trains_terms, budget) for t in set(times)}
            for plan in plans.values():
                check_buildable(plan)
            return batched([plans[time] for time in times])
        options, terms = replace(self.options, max_qubits=budget), self.terms * trains_terms

        def trainable(error: float) -> Plan:
            asked = replace(options, error=error)
            fixed = best_evolution(self.oracles, times, asked)
            return best_plan(
                lambda goal: [differentiable(fixed, times, asked, goal, trains_time, terms)],
                options.optimize,
                budget,
                fixed.num_wires,
            )

        if trains_time or terms:
            plan = plan_within(trainable, options.error, options.optimize)
        else:
            plan = plan_among(self.oracles, times, options)
        return placed(plan, self.num_wires, self.places)


class WalkEvolution(Template[Plan]):
    """The evolution exp(-iHt), global phase included, as a quantum-walk circuit.

    With ``metric="state"``, ‖circuit(|ψ>|0>) - (exp(-iHt)|ψ>)|0>‖ ≤ ``error`` for every state.

    Args:
        H: A Hermitian matrix as a nested list, an array, a SciPy sparse matrix, a NetworkX graph,
            an operator or an :class:`Oracle`. It is padded to a power of two, and the evolution is
            the identity on the padding. The coefficients of a sum may be trainable.
        time: Any real number, or a flat array of them to broadcast over. It may be trainable.
        wires: The system; the first wire is the most significant bit of the row. For an operator
            they must include its wires, and the others are idle.
        work_wires: Wires that start and end in |0>. Those beyond the plan's ``num_work_wires`` cut
            the gate count. With None the template uses labels of its own.
        error: From 1e-12 to 1.
        method: "qsp", "phase_estimation", "lazy", "amplified", "split", "nested_split",
            "amplified_qsp", or "auto" for the best by ``optimize``.
        metric: "state", or "trace" for the trace distance on the system alone. That gives shorter
            circuits, whose work wires must not be used again.
        encoding: See :func:`as_oracle`.
        bands: Forces the number of bands of "split" and "nested_split".
        optimize: "queries", or "t_gates" for the method, encoding and circuit with the fewest T
            gates in total. That circuit takes its scratch wires as work wires.
        max_qubits: A budget for all wires, idle wires and scratch included.
        max_segment: The longest α·t that shares one set of signal-processing angles.

    >>> @qp.qnode(qp.device("lightning.qubit"))
    ... def circuit():
    ...     qw.WalkEvolution([[0, 1], [1, 0]], np.pi / 3, wires=[0], error=1e-6)
    ...     return qp.probs(wires=[0])
    >>> circuit().round(5)
    array([0.25, 0.75])
    """

    num_params = 1
    ndim_params: tuple[int, ...] = (0,)

    def __init__(
        self,
        H: Any,
        time: Any,
        wires: Any,
        work_wires: Any = None,
        *,
        error: float = 1e-3,
        method: str = "auto",
        metric: str = "state",
        encoding: str = "auto",
        bands: int | None = None,
        optimize: str = "queries",
        max_qubits: int | None = None,
        max_segment: float | None = None,
    ) -> None:
        time, wires = stacked(time), as_labels(wires, "wires")
        times = time_values(time)
        options = read_evolution_options(
            error, method, metric, bands, optimize, max_qubits, max_segment
        )
        trainable = read_trainable(H)
        if is_trainable(time) or trainable.couplings:
            check_framework()
        H = for_wires(trainable.present, wires)
        oracles = evolution_oracles(H, encoding, options)
        system, places = place_system(H, wires, oracles[0].num_wires)
        coefficients = [coupling.coefficient for coupling in trainable.couplings]
        terms = laid_out([read_oracle(c.term) for c in trainable.couplings], oracles[0], wires)
        values = tuple(map(coefficient_value, coefficients))
        request = _Request(oracles, options, len(system), places, values, tuple(terms))
        plan = request.solve(times, is_trainable(time), bool(terms))
        work = place_work(work_wires, system, plan._circuit, metric)
        if not is_trainable(time):
            time = np.array(times) if isinstance(times, tuple) else times
        self._place(Variant(request), system + work, time, *coefficients)

    def _place(self, variant: Variant, wires: Sequence[Hashable], *data: Any) -> None:
        self.num_params, self.ndim_params = len(data), (0,) * len(data)
        super()._place(variant, wires, *data)

    @property
    def batch_size(self) -> int | None:
        # The inherited value is cached, and would outlive a batch that PennyLane splits.
        return next(iter(qp.math.shape(self.data[0])), None)

    def _values(self) -> list[Any]:
        request, (time, *coefficients) = self.variant.source, self.data
        if (values := tuple(map(coefficient_value, coefficients))) != request.coefficients:
            raise ValueError(
                f"The coefficients {request.coefficients} were replaced by {values}, but H is "
                "compiled from them; make a new WalkEvolution."
            )
        return [time_values(time), *values]

    @property
    def plan(self) -> Plan:
        """The plan that this operation follows, with its idle wires and its derivatives."""
        trained = list(map(is_trainable, self.data))
        return self.variant.source.solve(self._values()[0], trained[0], any(trained[1:]))

    @property
    def oracle(self) -> Oracle:
        """H, validated and encoded."""
        return self.plan._oracle

    def _circuit(self) -> PlannedCircuit:
        circuit, own = self.plan._circuit, self.wires.labels[len(self.control_wires) :]
        # PennyLane may have replaced the time by one that needs more wires.
        place_work(own[circuit.num_wires :], list(own[: circuit.num_wires]), circuit, "state")
        return circuit

    @property
    def block(self) -> PlannedCircuit:
        if self.batch_size:
            raise ValueError(
                f"This WalkEvolution holds {self.batch_size} times, and so is no single circuit; "
                "run it in a QNode, or make one operation for each time."
            )
        return self._circuit()

    def _applied(self, idle: tuple[Hashable, ...]) -> Variant:
        return replace(self.variant, source=self._circuit(), idle=idle)

    @property
    def parameter(self) -> Any:
        if not any(map(is_trainable, self.data)):
            return None
        only_phase = is_trainable(self.data[0]) and not encode(self.oracle).scale
        return changes_of(self.data, self._values(), only_phase)

    @staticmethod
    def expand(variant: Variant, labels: Sequence[Hashable], parameter: Any) -> list[Operator]:
        changes, check = parameter or (None, None)
        with qp.QueuingManager.stop_recording():
            gates = with_angles_set(BlockOperation.expand(variant, labels, None), changes)
            return watched(gates, check) if check else gates


install_hooks(WalkEvolution)
