"""A user's PennyLane operations as one block, which hashes by content and can be counted."""

import cmath
import math
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pennylane as qp
import scipy.sparse as sp
from pennylane.operation import Operator

from pl_qwalk.circuits.blocks.block import Block
from pl_qwalk.circuits.blocks.builder import Builder, Instruction, Register, inverse_of
from pl_qwalk.circuits.blocks.wires import is_own_label
from pl_qwalk.maths import as_numpy, brief, is_function, real_number, signature_of

_PHASE_GATES = {"PauliZ": math.pi, "S": math.pi / 2, "T": math.pi / 4}
_FIXED_GATES = {"PauliX": "X", "Hadamard": "H"}
# Single-precision parameters make matrices that are unitary only to about this.
_UNITARITY = 1e-5
_MOST_MATRIX_WIRES = 8


class Recorded(Block):
    """Gates and calls in time order, on ``size`` wires."""

    size: int
    steps: tuple[Instruction, ...]
    # How far the gates are from the operations that were given as matrices.
    error: float = 0.0

    @property
    def width(self) -> int:
        return self.size

    def build(self, c: Builder, wires: Register) -> None:
        _write(c, wires, self.steps, 0)


def _write(c: Builder, wires: Register, steps: Sequence[Instruction], depth: int) -> None:
    """Write gates whose first ``depth`` controls are in force.

    Neighbours share the ANDs of their leading controls, which makes a SELECT a unary iteration.
    """
    for lead, group in groupby(steps, lambda step: [wire for wire, _ in step.controls[depth:][:1]]):
        alike = list(group)
        if not lead or len(alike) == 1:
            for step in alike:
                _write_gate(c, wires, step._replace(controls=step.controls[depth:]))
            continue
        # Gates under opposite values of one wire commute.
        cases = [[step for step in alike if step.controls[depth][1] == bit] for bit in (0, 1)]
        bits = [bit for bit in (0, 1) if cases[bit]]

        def write_case(index: int, cases: Any = cases, bits: list[int] = bits) -> None:
            _write(c, wires, cases[bits[index]], depth + 1)

        c.select((wires[lead[0]],), [(bit, 1) for bit in bits], write_case)


def _write_gate(c: Builder, wires: Register, step: Instruction) -> None:
    targets, controls = step.placed(wires)
    if step.target == "X":
        c.x(targets[0], controls)
    elif step.target == "phase":
        c.phase(step.angle, controls)
    elif step.target in ("RX", "RY", "RZ"):
        c.rotate(step.target, step.angle, targets[0], controls)
    else:
        with c.controlled(controls):
            if step.is_call:
                c.call(step.target, targets, step.inverse)
            else:
                c.h(targets[0])


class Recording(NamedTuple):
    """``block`` acts on the system, and then on the other wires that the operations use.

    ``extra`` holds the labels of those, with None where the user did not choose one. ``plans`` are
    those of our own templates among the operations.
    """

    block: Recorded
    extra: tuple[Hashable | None, ...]
    plans: tuple[Any, ...]


def holds_operations(value: Any) -> bool:
    """Whether :func:`operations_of` is meant to read the value."""
    if isinstance(value, list | tuple):
        return any(isinstance(item, Operator) for item in value)
    return is_function(value) or isinstance(value, Operator | qp.tape.QuantumScript)


def operations_of(source: Any, labels: Sequence[Hashable], name: str) -> list[Any]:
    """Return the operations of an operation, a list, a tape or a quantum function of ``labels``.

    Operations that were made inside a QNode are taken out of its queue.
    """
    if isinstance(source, qp.tape.QuantumScript):
        return list(source.operations)
    if isinstance(source, Operator | list | tuple):
        ops = [source] if isinstance(source, Operator) else list(source)
        for op in ops:
            qp.QueuingManager.remove(op)
        return ops
    with qp.queuing.AnnotatedQueue() as queue:
        returned = _called_on(source, list(labels))
    if isinstance(returned, Operator) and not any(op is returned for op in queue.queue):
        raise ValueError(
            f"{name}={brief(source)} returns {brief(returned)} without queuing it; pass that "
            "operation itself, or call qp.apply on it."
        )
    return queue.queue


def _called_on(function: Any, wires: list[Hashable]) -> Any:
    """A circuit from ``qp.from_qiskit`` takes its wires only by name."""
    named = signature_of(function).parameters.get("wires")
    return function(wires=wires) if named and named.kind is named.KEYWORD_ONLY else function(wires)


def record(ops: Sequence[Any], system: Sequence[Hashable], name: str) -> Recording:
    """Take the operations apart, down to plain gates and the blocks of our own operations."""
    reader = _Recorder(name)
    with qp.QueuingManager.stop_recording():
        steps = [step for op in ops for step in reader.steps(op)]
    places = {label: place for place, label in enumerate(system)}

    def placed(label: Hashable) -> int:
        return places.setdefault(label, len(places))

    numbered = tuple(
        step._replace(
            wires=tuple(map(placed, step.wires)),
            controls=tuple((placed(wire), bit) for wire, bit in step.controls),
        )
        for step in steps
        if step.angle or step.target not in ("phase", "RX", "RY", "RZ")
    )
    extra = tuple(
        None if is_own_label(label) or isinstance(label, qp.allocation.DynamicWire) else label
        for label in list(places)[len(system) :]
    )
    return Recording(Recorded(len(places), numbered, reader.error), extra, tuple(reader.plans))


class _Recorder:
    """Yields instructions whose wires are still labels."""

    def __init__(self, name: str) -> None:
        self.name, self.plans, self.error = name, list[Any](), 0.0

    def steps(self, op: Any) -> Iterator[Instruction]:
        self._check(op)
        wires = op.wires.labels
        if isinstance(op, qp.allocation.Allocate | qp.allocation.Deallocate | qp.Identity):
            return
        if isinstance(getattr(op, "block", None), Block):
            yield self._call(op)
        elif isinstance(op, qp.ops.Controlled):
            own = tuple(zip(op.control_wires, map(int, op.control_values)))
            yield from (step._replace(controls=own + step.controls) for step in self.steps(op.base))
        elif isinstance(op, qp.ops.Adjoint):
            yield from inverse_of(list(self.steps(op.base)))
        elif isinstance(op, qp.TemporaryAND):
            # The circuit may be run backwards on states in which the target is not |0>.
            values = map(int, op.hyperparameters["control_values"])
            yield Instruction("X", wires[2:], tuple(zip(wires, values)))
        elif isinstance(op, qp.GlobalPhase):
            yield Instruction("phase", (), angle=-self._angle(op))
        elif op.name in _FIXED_GATES:
            yield Instruction(_FIXED_GATES[op.name], wires)
        elif op.name in ("RX", "RY", "RZ"):
            yield Instruction(op.name, wires, angle=self._angle(op))
        elif op.name == "PhaseShift" or op.name in _PHASE_GATES:
            angle = _PHASE_GATES.get(op.name) or self._angle(op)
            yield Instruction("phase", (), ((wires[0], 1),), angle)
        else:
            for part in self._parts(op):
                yield from self.steps(part)

    def _check(self, op: Any) -> None:
        if not isinstance(op, Operator) or isinstance(
            op, qp.ops.MidMeasure | qp.ops.Conditional | qp.operation.Channel | qp.Projector
        ):
            raise ValueError(
                f"{self.name} holds {brief(op)}, which cannot be run backwards; write it with "
                "unitary gates alone."
            )
        for value in op.data:
            if qp.math.get_interface(value) != "scipy":
                as_numpy(value, f"A parameter of {op.name} in {self.name}")
        if op.batch_size is not None:
            raise ValueError(f"{self.name} holds a batch of {op.name}; pass one operation.")

    def _angle(self, op: Operator) -> float:
        return real_number(op.data[0], f"The angle of {op.name} in {self.name}")

    def _call(self, op: Any) -> Instruction:
        """The wires after the block's own are in |0> before and after, so any others will do."""
        if op.parameter is not None:
            raise TypeError(
                f"{op.name} in {self.name} is trainable, but the circuit is compiled from its "
                "values and has no gradient in them. Pass a detached, concrete value."
            )
        if hasattr(op, "plan"):
            self.plans.append(op.plan)
        controls = tuple(zip(op.control_wires, op.control_values))
        wires = op.wires.labels[len(controls) :][: op.block.width]
        return Instruction(op.block, wires, controls, inverse=op.variant.inverse)

    def _parts(self, op: Operator) -> Sequence[Operator]:
        # PennyLane writes these two with rotations, which would be counted as such.
        if op.name == "PauliY":
            return [qp.Z(op.wires), qp.X(op.wires), qp.GlobalPhase(-math.pi / 2)]
        if op.name == "SX":
            return [qp.Hadamard(op.wires), qp.S(op.wires), qp.Hadamard(op.wires)]
        if isinstance(op, qp.StatePrep) and sp.issparse(op.data[0]):
            # Its decomposition takes the one row for a batch.
            return [qp.StatePrep(op.data[0].toarray().ravel(), op.wires)]
        if isinstance(op, qp.PrepSelPrep):
            # Its partial SELECT applies several terms at an unused index, and so is no involution.
            parts = [part for whole in op.decomposition() for part in whole.decomposition()]
            return [qp.Select(p.ops, p.control) if isinstance(p, qp.Select) else p for p in parts]
        if isinstance(op, qp.ops.SProd) and abs(abs(op.scalar) - 1) <= _UNITARITY:
            self.error += abs(abs(complex(op.scalar)) - 1)
            return [op.base, qp.GlobalPhase(-cmath.phase(complex(op.scalar)))]
        if op.has_decomposition and not isinstance(op, qp.QubitUnitary):
            return op.decomposition()
        if op.has_matrix and (op.has_decomposition or len(op.wires) <= _MOST_MATRIX_WIRES):
            matrix = np.asarray(op.matrix(), dtype=complex)
            if abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max() <= _UNITARITY:
                parts = qp.QubitUnitary.compute_decomposition(matrix, op.wires)
                found = qp.matrix(qp.tape.QuantumScript(parts), wire_order=op.wires)
                self.error += float(np.linalg.norm(found - matrix, 2))
                return parts
        raise ValueError(
            f"{self.name} holds {brief(op)}, which has no decomposition and is no small unitary "
            "matrix; write it with simpler gates, and make Hamiltonians outside of it."
        )
