"""Runs a user's oracle circuit on basis states, without a vector of all amplitudes."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pennylane as qp
from pennylane.operation import Operator

from pl_qwalk.circuits.blocks.native import queued_by
from pl_qwalk.circuits.following.planes import BitPlanes
from pl_qwalk.circuits.following.product_states import TooManyAmplitudes
from pl_qwalk.circuits.following.superposition import Superposition
from pl_qwalk.maths import EPSILON

# Products for each input that cost no more than following the input itself.
_FEW_PRODUCTS = 8
# Further products, summed over the gates, that take a few seconds.
_MOST_UPDATES = 3e7
_MOST_DENSE_WIRES = 10
_INPUTS_AT_ONCE = 2**13
_TOLERANCE, _MOST_TOLERANCE = 1e-10, 1e-5


class ControlledMatrix(NamedTuple):
    """A matrix on a few targets, under any number of (wire, bit) controls."""

    controls: list[tuple[int, int]]
    targets: list[int]
    matrix: np.ndarray


class NotClassicalError(ValueError):
    """A circuit does not map a basis state to one basis state, or that is too costly to tell."""


def run_user_gates(
    basis: BitPlanes,
    function: Callable[..., None],
    wires: Sequence[int],
    active: int,
    inverse: bool,
) -> None:
    """Apply ``function``, which queues gates on the labels it is given, to the active states."""
    gates, turned = read_user_gates(function, len(wires), inverse)
    tolerance = min(_TOLERANCE + 2 * EPSILON * turned, _MOST_TOLERANCE)
    before = basis.read(wires)
    inputs, source = np.unique(before[basis.unpack(active)], return_inverse=True)
    outputs, amplitudes = _follow(gates, inputs, len(wires), tolerance)
    after, angles = before.copy(), np.zeros(basis.count)
    after[basis.unpack(active)] = outputs[source]
    basis.xor(wires, before ^ after, active)
    if np.abs(amplitudes - 1).max() > tolerance - _TOLERANCE + 1e-13:
        angles[basis.unpack(active)] = np.angle(amplitudes)[source]
        basis.add_phases(angles, active)


def read_user_gates(
    function: Callable[..., None], width: int, inverse: bool
) -> tuple[list[ControlledMatrix], float]:
    """Return the gates on the wires 0, 1, ..., and the sum of the sizes of their angles."""
    reader = _GateReader(width)
    gates = reader.read(function)
    return _inverted(gates) if inverse else gates, reader.turned


def _inverted(gates: list[ControlledMatrix]) -> list[ControlledMatrix]:
    return [gate._replace(matrix=gate.matrix.conj().T) for gate in reversed(gates)]


class _GateReader:
    """Takes operations apart into matrices on few targets."""

    def __init__(self, width: int) -> None:
        self.labels: list[Any] = list(range(width))
        # Fourier arithmetic turns by angles as large as its numbers, whose rounding then shows.
        self.turned = 0.0
        self.transforms: dict[Any, list[ControlledMatrix]] = {}

    def read(self, function: Callable[..., None]) -> list[ControlledMatrix]:
        queued = queued_by(function, list(self.labels))
        with qp.QueuingManager.stop_recording():
            return [gate for op in queued for gate in self._gates(op)]

    def _gates(self, op: Operator) -> list[ControlledMatrix]:
        if outside := set(op.wires).difference(self.labels):
            raise ValueError(
                f"An oracle applies {op.name} to {[*outside]}, outside its registers; ask for "
                "num_work_wires, and use the `work` register."
            )
        if isinstance(op, qp.ops.Controlled):
            own = list(zip(op.control_wires, map(int, op.control_values)))
            return [gate._replace(controls=own + gate.controls) for gate in self._gates(op.base)]
        if isinstance(op, qp.ops.Adjoint):
            return _inverted(self._gates(op.base))
        if isinstance(op, qp.GlobalPhase):
            return [ControlledMatrix([], [], np.exp(-1j * np.reshape(op.data[0], (1, 1))))]
        if op.has_matrix and len(op.wires) <= (3 if op.has_decomposition else _MOST_DENSE_WIRES):
            self.turned += sum(abs(float(angle)) for angle in op.data if not np.ndim(angle))
            return [ControlledMatrix([], list(op.wires), np.asarray(op.matrix()))]
        if not op.has_decomposition:
            raise NotClassicalError(
                f"An oracle applies {op.name}, which has no decomposition and no small matrix; "
                "write it with simpler gates."
            )
        if not isinstance(op, qp.QFT):
            return self._parts(op)
        # Every adder has the same two transforms, which hold most of its gates.
        if op.wires not in self.transforms:
            self.transforms[op.wires] = self._parts(op)
        return self.transforms[op.wires]

    def _parts(self, op: Operator) -> list[ControlledMatrix]:
        return [gate for part in op.decomposition() for gate in self._gates(part)]


def _follow(
    gates: list[ControlledMatrix], inputs: np.ndarray, width: int, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the basis state and the amplitude that each input becomes."""
    outputs, amplitudes = np.zeros_like(inputs), np.zeros(len(inputs), dtype=complex)
    updates = _MOST_UPDATES + _FEW_PRODUCTS * len(inputs) * len(gates)
    for start in range(0, len(inputs), _INPUTS_AT_ONCE):
        some = inputs[start : start + _INPUTS_AT_ONCE]
        state = Superposition(len(some))
        state.tolerance = tolerance
        state.xor(range(width), some, state.everywhere)
        try:
            for controls, targets, matrix in gates:
                state.apply(matrix, targets, controls)
                if (updates := updates - state.count) < 0:
                    raise TooManyAmplitudes(state.count)
            _require_basis_states(state, some, width)
        except TooManyAmplitudes:
            raise NotClassicalError(
                "The circuit entangles too many amplitudes to be followed in a few seconds; try a "
                "smaller instance, or write it with X, CNOT and Toffoli gates."
            ) from None
        outputs[start + state.origins] = state.read(range(width))
        amplitudes[start + state.origins] = state.signed_amplitudes()
    return outputs, amplitudes


def _require_basis_states(state: Superposition, inputs: np.ndarray, width: int) -> None:
    for wire in list(state.factors):
        # While each input is one product, nothing can cancel a superposition.
        if state.count == len(inputs) and state.settle(wire) is not None:
            stray = abs(state.factors[wire]).min(axis=0)
            raise _superposition(inputs[state.origins[stray.argmax()]], width, stray.max())
        state.split(wire)
    state.merge()
    state.take(np.flatnonzero(abs(state.signed_amplitudes()) > state.tolerance))
    if state.count > len(inputs):
        sizes = abs(state.signed_amplitudes())
        raise _superposition(inputs[state.origins[sizes.argmin()]], width, sizes.min())


def _superposition(state: int, width: int, stray: np.floating) -> NotClassicalError:
    return NotClassicalError(
        f"The circuit maps the basis state {int(state):0{width}b} to a superposition, with a stray "
        f"amplitude of {stray:.2g}; an oracle must map basis states to basis states."
    )
