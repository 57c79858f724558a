"""A column of a user's own block encoding, from their operations as PennyLane defines them."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pennylane as qp

from pl_qwalk.circuits import Superposition, read_user_gates
from pl_qwalk.verification.columns import Column, columns_of, vector_column

# Up to here PennyLane's own simulator applies the operations, by their matrices if they have any.
_MOST_DEVICE_WIRES = 16


def circuit_column(
    ops: Sequence[Any], system: Sequence[Hashable], adjoint: bool, state: int
) -> Column:
    """Return <0|ops|state, 0>, where the zeros are on all wires but the system's."""
    n = len(system)
    with qp.QueuingManager.stop_recording():
        ops, width = _numbered(ops, system)
        if width <= _MOST_DEVICE_WIRES:
            ones = [qp.X(wire) for wire in range(n) if state >> (n - 1 - wire) & 1]
            ops = [qp.adjoint(op) for op in reversed(ops)] if adjoint else ops
            tape = qp.tape.QuantumScript([*ones, *ops], [qp.state()])
            (result,) = qp.execute(
                [tape], qp.device("default.qubit", wires=width), diff_method=None
            )
            vector = np.reshape(result, (1 << n, -1))[:, 0]
            return vector_column(vector * (abs(vector) > 1e-15))
    followed = Superposition(1)
    followed.xor(range(n), np.array([state], dtype=object), followed.everywhere)
    for gate in read_user_gates(lambda _: [*map(qp.apply, ops)], width, adjoint)[0]:  # type: ignore[arg-type]
        followed.apply(gate.matrix, gate.targets, gate.controls)
    for wire in range(n, width):
        followed.project(wire)
    followed.merge()
    return columns_of(followed, range(n), 1)[0]


def _numbered(ops: Sequence[Any], system: Sequence[Hashable]) -> tuple[list[Any], int]:
    """Return the operations on the wires 0, 1, ..., the system's first, and the number of those."""
    used = (wire for op in ops for wire in (*op.wires, *getattr(op, "work_wires", ())))
    fixed = (wire for wire in used if not isinstance(wire, qp.allocation.DynamicWire))
    places = {wire: place for place, wire in enumerate(dict.fromkeys([*system, *fixed]))}
    tape = qp.tape.QuantumScript([op.map_wires(places) for op in ops])
    (tape,), _ = qp.transforms.resolve_dynamic_wires(tape, min_int=len(places), allow_resets=False)
    return tape.operations, max(len(places), 1 + max(tape.wires, default=0))
