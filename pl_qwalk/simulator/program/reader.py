"""From operations to commands. It reads instructions, and knows no method."""

from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pennylane as qp
from pennylane.exceptions import DeviceError
from pennylane.operation import Operator

from pl_qwalk.block_encodings import Encode, Step, Steps, unnamed
from pl_qwalk.circuits import (
    Block,
    Builder,
    Instruction,
    Layered,
    Named,
    Repeat,
    gate_matrix,
    inverse_of,
    native_gates,
    rotation_matrices,
)
from pl_qwalk.maths import brief, tick
from pl_qwalk.operations import BlockOperation, unwrap
from pl_qwalk.simulator.program.commands import (
    Call,
    Command,
    Controls,
    Drop,
    Encoded,
    Gate,
    Loop,
    Postselect,
    Release,
    Tick,
    Wires,
    count_steps,
)
from pl_qwalk.simulator.program.leakage import keeping_last_leak, separated

# Single-precision parameters make matrices that are unitary only to about this.
_UNITARITY = 1e-5
_MOST_MATRIX_WIRES = 5
_MOST_CHECKED_WIRES = 12
_FLIP = gate_matrix(Instruction("X", (0,)))


def is_small_gate(op: Operator) -> bool:
    """Whether an ordinary operation is best applied as a matrix under its controls."""
    base = unwrap(op).base
    if isinstance(base, qp.GlobalPhase | qp.Identity | qp.Barrier):
        return True
    if isinstance(base, qp.ops.Prod) and any(isinstance(f, qp.Projector) for f in base.operands):
        return True  # Its factors would pass for postselections.
    small = len(base.wires) <= _MOST_MATRIX_WIRES
    return base.has_matrix and (
        small or isinstance(base, qp.QubitUnitary) or not op.has_decomposition
    )


def is_postselection(op: Operator) -> bool:
    """``qp.defer_measurements`` writes one as a projector on a basis state."""
    return isinstance(op, qp.Projector) and np.size(op.data[0]) == len(op.wires)


class Reader:
    """Follows which wires may have left |0>.

    If an earlier gate may have used a block's work wires, the block runs gate by gate, as it
    would on any other device.
    """

    def __init__(self, used: Iterable[Hashable] = ()) -> None:
        self.used = set(used)
        self._known: dict[Any, tuple[Block, list[Command]]] = {}
        self._dropping = False

    def evolution(self, op: Any, is_last: bool) -> list[Command]:
        """Read an evolution, and drop what it and its inner evolutions leave on their work wires.

        Nothing is dropped if an earlier gate used those wires. The circuit's last leak can stay.
        """
        base = unwrap(op).base
        work = base.wires.labels[len(base.control_wires) :][base.block.num_wires : base.block.width]
        if not self.used.isdisjoint(work):
            return self.operation(op)
        self._dropping = True
        commands = [*self.operation(op), Drop.of(work)]
        self._dropping = False
        if not count_steps(commands):
            commands.pop()
        elif is_last and (kept := keeping_last_leak(commands)):
            return kept
        self.used.difference_update(work)
        return commands

    def operation(self, op: Operator, inverse: bool = False) -> list[Command]:
        base, controls, power = unwrap(op)
        if is_postselection(op):
            bits = tuple(zip(op.wires, map(int, op.data[0])))
            self.used = self.used - set(op.wires) | {wire for wire, bit in bits if bit}
            return [Postselect((), bits)]
        if not isinstance(base, BlockOperation):
            self.used.update(op.wires)
            return _ordinary(op, inverse)
        if abs(power) > 1:
            base.pow(2)  # A template refuses this if its work wires must not be used again.
        block, values, labels = base.block, base.variant.control_values, base.wires.labels
        wires, work = labels[len(values) :][: block.width], labels[len(values) + block.width :]
        block = block if abs(power) == 1 else Repeat(block, abs(power))
        backwards = (base.variant.inverse != (power < 0)) != inverse
        controls = (*controls, *zip(labels, values))
        self.used.update(wires, (wire for wire, _ in controls))
        return self._any_work(block, wires, work, controls, backwards)

    def _any_work(
        self, block: Block, wires: Wires, work: Wires, controls: Controls, inverse: bool
    ) -> list[Command]:
        if self.used.isdisjoint(work) or self.used.isdisjoint(
            useful := work[: block.useful_work(len(controls))]
        ):
            return self._clean(block, wires, work, controls, inverse)
        self.used.update(useful)
        key = ("dirty", id(block), wires, useful, controls, inverse, self._dropping)
        if key in self._known:
            return self._known[key][1]
        commands: list[Command] = [Tick((), ())] if _is_named(block, "WalkShift") else []
        if isinstance(block, Repeat) and len(controls) <= 1:
            body = self._any_work(block.body, wires, work, controls, inverse)
            commands.append(Loop((), (), body, block.count))
        else:
            labels = (*(wire for wire, _ in controls), *wires, *work)
            program = block.program(tuple(bit for _, bit in controls), len(work))
            for step in _in_order(program, inverse):
                if step.is_call:
                    commands += self._any_work(step.target, *_placed(step, labels), step.inverse)
                elif step.target == "AND" or callable(step.target):
                    commands += _native(step, labels)
                else:
                    commands += _gates(step, labels)
        self._known[key] = block, commands
        return commands

    def _clean(
        self, block: Block, wires: Wires, work: Wires, controls: Controls, inverse: bool
    ) -> list[Command]:
        key = (id(block), wires, work, controls, inverse, self._dropping)
        if key not in self._known:
            self._known[key] = block, self._read(block, wires, work, controls, inverse)
        return self._known[key][1]

    def _read(
        self, block: Block, wires: Wires, work: Wires, controls: Controls, inverse: bool
    ) -> list[Command]:
        tick()
        place = (wires, work, controls, inverse)
        expand = partial(self._expanded, block, *place)
        body, count = (block.body, block.count) if isinstance(block, Repeat) else (block, 1)
        if not count:
            return []
        if isinstance(step := unnamed(body), Step):
            # V = T·W·T†, and the coins of neighbouring steps cancel.
            coin = partial(self._clean, step.walk.coin, wires, work, ())
            return [*coin(True), *self._clean(Steps(step.walk, count), *place), *coin(False)]
        if isinstance(block, Repeat):
            return [Loop((), (), self._clean(body, *place), count)]
        if isinstance(block, Encode):
            plain = partial(self._clean, block, wires, work, (), False)
            return [Encoded(wires, controls, block, inverse, expand, block.walk, plain)]
        whole = _is_named(block, "WalkCoin") or _is_named(block, "WalkShift")
        if whole or block.classical or block.rotates_last:
            return [Call(wires, controls, block, inverse, expand)]
        if isinstance(block, Layered) and type(block).build is Layered.build:
            return self._layers(block, *place)
        return expand()

    def _expanded(
        self, block: Block, wires: Wires, work: Wires, controls: Controls, inverse: bool
    ) -> list[Command]:
        labels = (*(wire for wire, _ in controls), *wires, *work)
        program = block.program(tuple(bit for _, bit in controls), block.ancillas)
        return self._commands(_in_order(program, inverse), labels, len(labels) - len(work), {})

    def _commands(
        self, program: Sequence[Instruction], labels: Wires, start: int, rounds: dict[int, Any]
    ) -> list[Command]:
        """``rounds`` holds the matrices of the instructions whose angle changes in a loop."""
        parts, borrowed = list[tuple[Wires, list[Command]]](), start
        for index, step in enumerate(program):
            if step.free < borrowed:
                parts.append(((), [Release(labels[step.free : borrowed], ())]))
            borrowed, (wires, work, controls) = step.free, _placed(step, labels)
            if step.is_call:
                commands = self._clean(step.target, wires, work, controls, step.inverse)
            elif callable(step.target):
                commands = _native(step, labels)
                # A user's gates with several controls take scratch from the other work wires.
                touched = {wire for gate in commands for wire in gate.touched}
                if scratch := tuple(wire for wire in work if wire in touched):
                    commands.append(Release(scratch, ()))
            elif index in rounds:
                commands = [Gate(wires, controls, rounds[index])]
            else:
                commands = _gates(step, labels)
            parts.append((wires, commands))
        if borrowed > start:
            parts.append(((), [Release(labels[start:borrowed], ())]))
        return separated(parts) if self._dropping else [c for _, part in parts for c in part]

    def _layers(
        self, block: Layered, wires: Wires, work: Wires, controls: Controls, inverse: bool
    ) -> list[Command]:
        """Write one layer of each run with marked angles, and see where those end up."""
        labels, first = (*(wire for wire, _ in controls), *wires, *work), len(controls)
        start, marks = first + block.width, [1000.125 + i for i in range(block.angles_in_layer)]
        loops, angles = list[Command](), block.angles()
        for write, length in block.runs():
            own, angles = angles[:length][:: -1 if inverse else 1], angles[length:]
            c = Builder(tuple(enumerate(bit for _, bit in controls)), start, 0)
            write(c, tuple(range(first, start)), marks)
            program, rounds = _in_order(c.instructions, inverse), {}
            for index, step in enumerate(program):
                if step.target in ("RX", "RY", "RZ") and abs(step.angle) in marks:
                    column = own[:, marks.index(abs(step.angle))] * np.sign(step.angle)
                    rounds[index] = rotation_matrices(step.target, column).astype(complex)
            if length:
                loops.append(
                    Loop((), (), self._commands(program, labels, start, rounds), length, True)
                )
        return loops[::-1] if inverse else loops


def _is_named(block: Block, operation: str) -> bool:
    return isinstance(block, Named) and block.operation == operation


def _in_order(program: list[Instruction], inverse: bool) -> list[Instruction]:
    return inverse_of(program) if inverse else program


def _placed(step: Instruction, labels: Wires) -> tuple[Wires, Wires, Controls]:
    wires, controls = step.placed(labels)
    return wires, labels[step.free :], controls


def _gates(step: Instruction, labels: Wires) -> list[Command]:
    if step.target == "I":
        return []
    wires, _, controls = _placed(step, labels)
    if step.target != "SWAP":
        return [Gate(wires, controls, gate_matrix(step))]
    there, back = (Gate((a,), (*controls, (b, 1)), _FLIP) for a, b in (wires, wires[::-1]))
    return [there, back, there]


def _native(step: Instruction, labels: Wires) -> list[Command]:
    with qp.QueuingManager.stop_recording():
        return [
            command for gate in native_gates(step, labels) for command in _ordinary(gate, False)
        ]


def _ordinary(op: Operator, inverse: bool) -> list[Command]:
    if not is_small_gate(op):
        parts = op.decomposition()
        return [m for part in parts[:: -1 if inverse else 1] for m in _ordinary(part, inverse)]
    base, controls, power = unwrap(op)
    if isinstance(base, qp.Identity | qp.Barrier):
        return []
    if isinstance(base, qp.GlobalPhase):
        matrix, wires = np.exp(-1j * np.asarray(base.data[0], float)).reshape(1, 1), ()
    else:
        matrix, wires = _unitary_matrix(base), base.wires.labels
    if (power < 0) != inverse:
        matrix = matrix.conj().T
    return [Gate(wires, controls, np.linalg.matrix_power(matrix, abs(power)))]


def _unitary_matrix(op: Operator) -> np.ndarray:
    if isinstance(op, qp.operation.Operation) or len(op.wires) <= _MOST_CHECKED_WIRES:
        matrix = np.asarray(op.matrix()).astype(complex)
        # A fixed probe costs one product, where M†M would cost one for each column.
        probe = np.exp(1j * np.arange(len(matrix)) ** 2)
        if abs(matrix.conj().T @ (matrix @ probe) - probe).max() <= _UNITARITY * len(matrix) ** 0.5:
            return matrix
    raise DeviceError(
        f"{brief(op)} is in the circuit as a gate, but it is not unitary. If it is a Hamiltonian "
        "that was made inside the QNode, make it outside, or under "
        "qp.QueuingManager.stop_recording()."
    )
