"""QNodes that compare a template with the classical answer."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pennylane as qp
import scipy.sparse as sp
from pennylane.tape import QuantumScript
from scipy.sparse.linalg import expm_multiply

from pl_qwalk.hamiltonians import read_entries, time_value
from pl_qwalk.maths import brief, integer
from pl_qwalk.operations import BlackBoxUnitary, WalkEvolution
from pl_qwalk.simulator.devices.states import on_wires
from pl_qwalk.simulator.devices.system import system_state

# On qwalk.qubit, a wider circuit is compared through its system's density matrix.
_MOST_SPELLED_WIRES = 24


@dataclass(frozen=True)
class FidelityReport:
    """How far a circuit's output |out> is from |target>|0>.

    Attributes:
        fidelity: <target|ρ|target>, where ρ is the state of the system wires.
        trace_distance: ½‖ρ - |target><target|‖₁, the error in ``metric="trace"``.
        state_error: ‖|out> - |target>|0>‖, the error in ``metric="state"``.
        leaked_weight: The probability that the work wires are not all in |0>.

    >>> op = qw.WalkEvolution([[0, 1], [1, 0]], 1.0, wires=[0])
    >>> qw.fidelity_qnode(op)([1, 0]).leaked_weight < 1e-6
    True
    """

    fidelity: float
    trace_distance: float
    state_error: float
    leaked_weight: float


@dataclass(frozen=True)
class FidelityEstimate:
    """The share of ``shots`` that found the target state, and its standard error.

    The standard error is √(p(1 - p)/shots) with p = (hits + 1)/(shots + 2), so it is never zero.

    >>> op = qw.WalkEvolution([[0, 1], [1, 0]], 1.0, wires=[0], error=1e-6)
    >>> qw.sampled_fidelity_qnode(op, shots=100)([1, 0])
    FidelityEstimate(fidelity=1.0, standard_error=0.0098..., shots=100)
    """

    fidelity: float
    standard_error: float
    shots: int


class _Reference:
    """The ideal action of a template on states of its system wires."""

    def __init__(self, op: Any, reference: Any) -> None:
        if not isinstance(op, WalkEvolution | BlackBoxUnitary) or op.control_wires:
            raise TypeError(
                f"op={brief(op)} must be a plain WalkEvolution or BlackBoxUnitary; compare any "
                "other operation through qw.system_matrix or qw.system_state."
            )
        self.op, self.circuit = op, op.block
        self.system = op.wires[: self.circuit.num_wires]
        own = op.oracle if isinstance(op, WalkEvolution) else op.variant.source.unitary
        self.matrix = read_entries(own if reference is None else reference, "reference")
        size = self.matrix.shape[0]
        by_axes = size == own.dimension
        self.rows = own.rows() if isinstance(op, WalkEvolution) or by_axes else np.arange(size)
        if size != len(self.rows) or size > 2 ** len(self.circuit.places):
            raise ValueError(f"reference has {size} rows; pass the matrix that op was made from.")

    def initial(self, state: Any) -> np.ndarray:
        """Return a unit vector on all system wires; one entry for each row will do as well."""
        rows = self.rows if len(self.circuit.places) == len(self.system) else None
        vector = on_wires(state, rows, 2 ** len(self.system), unit=True).astype(complex)
        return vector / np.linalg.norm(vector)

    def target(self, vector: np.ndarray) -> np.ndarray:
        places, op = self.circuit.places, self.op
        tensor = np.moveaxis(vector.reshape((2,) * len(self.system)), places, range(len(places)))
        columns = tensor.reshape(2 ** len(places), -1).copy()
        if isinstance(op, WalkEvolution):
            time = time_value(op.data[0]) * (-1 if op.variant.inverse else 1)
            columns[self.rows] = expm_multiply(
                sp.csr_array(-1j * time * self.matrix), columns[self.rows]
            )
        else:
            matrix = self.matrix.conj().T if op.variant.inverse else self.matrix
            columns[self.rows] = matrix @ columns[self.rows]
        return np.moveaxis(columns.reshape(tensor.shape), range(len(places)), places).ravel()


def _compare(output: np.ndarray, target: np.ndarray) -> FidelityReport:
    """``output`` has a row for each state of the system, and the work wires' |0> in column 0."""
    leaked = float(np.linalg.norm(output[:, 1:]) ** 2)
    # ρ - |t><t| lives in the span of the columns and t, which may be far smaller than the system.
    columns = np.column_stack([output, target])
    if columns.shape[0] > columns.shape[1]:
        columns = np.linalg.qr(columns).R
    signs = np.r_[np.ones(output.shape[1]), -1]
    return FidelityReport(
        fidelity=float(np.linalg.norm(target.conj() @ output) ** 2),
        trace_distance=float(np.linalg.norm((columns * signs) @ columns.conj().T, "nuc")) / 2,
        state_error=math.sqrt(np.linalg.norm(output[:, 0] - target) ** 2 + leaked),
        leaked_weight=leaked,
    )


def _compare_traced(density: np.ndarray, kept: np.ndarray, target: np.ndarray) -> FidelityReport:
    """The leak is a difference here, so ``state_error`` is resolved only to about 1e-7."""
    leaked = max(0.0, 1 - float(np.linalg.norm(kept)) ** 2)
    return FidelityReport(
        fidelity=float(np.vdot(target, density @ target).real),
        trace_distance=float(np.linalg.norm(density - np.outer(target, target.conj()), "nuc")) / 2,
        state_error=math.sqrt(np.linalg.norm(kept - target) ** 2 + leaked),
        leaked_weight=leaked,
    )


def _whole(state: Any, num_wires: int, device: Any) -> np.ndarray:
    """Refuse the slice of the state that a device gives to each of its MPI ranks."""
    vector = np.asarray(state)
    if vector.size < 2**num_wires or vector.ndim != 1:
        raise ValueError(
            f"{device.name} returned an array of shape {vector.shape}, not the {2**num_wires} "
            f"amplitudes of {num_wires} wires. Under MPI each rank holds only a slice, and a noisy "
            "device has no pure state; use sampled_fidelity_qnode, or a single process."
        )
    return vector


def _numbered(op: Any, device: Any) -> tuple[Any, Any]:
    """Return the operation on the device's leading wires, and the device."""
    device = qp.device(device) if isinstance(device, str) else device
    labels = range(len(op.wires)) if device.wires is None else device.wires
    if len(labels) < len(op.wires):
        raise ValueError(
            f"The device has {len(labels)} wires but the operation has {len(op.wires)}; add "
            f"{len(op.wires) - len(labels)} more."
        )
    return op.map_wires(dict(zip(op.wires, labels))), device


def fidelity_qnode(op: Any, device: Any = "lightning.qubit", *, reference: Any = None) -> qp.QNode:
    """Return a QNode that takes a state of the system and returns a :class:`FidelityReport`.

    Args:
        op: A :class:`WalkEvolution` or a :class:`BlackBoxUnitary`. It runs on the device's leading
            wires, whatever its own labels.
        device: A device that gives a state, or its name.
        reference: The matrix to compare with, by ``expm_multiply`` for an evolution. The default
            is the matrix as the oracle holds it, which for a black box is the rounded one.

    >>> op = qw.WalkEvolution(nx.path_graph(5), 1.0, wires=range(3), error=1e-4)
    >>> qw.fidelity_qnode(op)([1, 0, 0, 0, 0]).state_error < 1e-4
    True
    """
    ideal = _Reference(op, reference)
    placed, device = _numbered(op, device)
    system = placed.wires[: len(ideal.system)]
    # qwalk.qubit holds no clean ancilla in memory unless it is measured.
    kept = placed.wires[: ideal.circuit.width] if device.name == "qwalk.qubit" else None
    wide = len(kept or ()) > _MOST_SPELLED_WIRES and len(system) <= _MOST_SPELLED_WIRES // 2
    held = (
        kept or device.wires or placed.wires[: ideal.circuit.width + ideal.circuit.useful_work(0)]
    )

    @qp.transform
    def compare(tape: QuantumScript) -> tuple[list[QuantumScript], Any]:
        target = ideal.target(start := np.asarray(tape[0].data[0]))

        def report(results: Any) -> FidelityReport:
            if wide:
                return _compare_traced(results[0], system_state(op, start), target)
            return _compare(_whole(results[0], len(held), device).reshape(len(target), -1), target)

        return [tape], report

    def circuit(state: Any) -> Any:
        qp.StatePrep(ideal.initial(state), wires=system)
        qp.apply(placed)
        if device.wires is None and kept is None:
            qp.Identity(held)
        return qp.density_matrix(system) if wide else qp.measurements.StateMP(wires=kept)

    return compare(qp.QNode(circuit, device, diff_method=None))


def sampled_fidelity_qnode(
    op: Any, device: Any = "lightning.qubit", *, shots: int = 1000, reference: Any = None
) -> qp.QNode:
    """Return a QNode that takes a state of the system and returns a :class:`FidelityEstimate`.

    The circuit prepares the state, applies ``op``, undoes the preparation of the classically
    computed target, and counts the shots with all system wires in |0>. On a noisy device the two
    preparations add their own noise. Apply :func:`lower` to the result for a hardware plugin. The
    other arguments are those of :func:`fidelity_qnode`.

    >>> op = qw.BlackBoxUnitary([[0, 1], [1, 0]], wires=[0])
    >>> qw.sampled_fidelity_qnode(op, "default.qubit", shots=50)([0.6, 0.8]).fidelity
    1.0
    """
    ideal, shots = _Reference(op, reference), integer(shots, "shots", 1)
    placed, device = _numbered(op, device)
    system = placed.wires[: len(ideal.system)]

    def estimate(results: Any) -> FidelityEstimate:
        hits = int((~np.reshape(results[0], (shots, -1)).any(axis=1)).sum())
        smoothed = (hits + 1) / (shots + 2)
        return FidelityEstimate(hits / shots, math.sqrt(smoothed * (1 - smoothed) / shots), shots)

    def circuit(state: Any) -> Any:
        vector = ideal.initial(state)
        target = ideal.target(vector)
        qp.MottonenStatePreparation(vector, wires=system)
        qp.apply(placed)
        qp.adjoint(qp.MottonenStatePreparation(target / np.linalg.norm(target), wires=system))
        return qp.sample(wires=system)

    count_hits = qp.transform(lambda tape: ([tape], estimate))
    return count_hits(qp.QNode(circuit, device, shots=shots, diff_method=None))
