"""What an operation does to its system wires, with every work wire found in |0>."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pennylane as qp

from pl_qwalk.block_encodings import unnamed
from pl_qwalk.circuits import as_labels, is_own_label
from pl_qwalk.maths import as_numpy, bits_for, brief
from pl_qwalk.operations import BlockOperation, unwrap, warn_if_mostly_error
from pl_qwalk.simulator.devices.settings import Settings, read_settings
from pl_qwalk.simulator.devices.states import on_wires, row_layout

_MOST_MATRIX_WIRES = 14


def system_wires(op: Any, wires: Any) -> list[Hashable]:
    """Return the control wires and then the system wires, unless the caller chose ``wires``."""
    if not isinstance(op, qp.operation.Operator):
        raise TypeError(f"op={brief(op)} must be an operation, such as a WalkEvolution.")
    if wires is not None:
        return as_labels(wires, "wires")
    base, controls, _ = unwrap(op)
    leading = [wire for wire, _ in controls]
    if isinstance(base, qp.ops.Prod):
        found = {wire for factor in base.operands for wire in system_wires(factor, None)}
        return leading + [wire for wire in base.wires if wire in found]
    if not isinstance(base, BlockOperation):
        return list(op.wires)
    base = _each(base)[0]
    block = unnamed(base.block)
    if (count := getattr(getattr(block, "walk", None) or block, "num_wires", None)) is not None:
        count = getattr(base.block, "num_wires", count)
        return leading + list(base.wires[: len(base.control_wires) + count])
    if any(map(is_own_label, base.wires)):
        return leading + [wire for wire in base.wires if not is_own_label(wire)]
    raise ValueError(f"{base.name} does not say which wires are its system; pass them as wires=.")


def _kept(
    op: Any, wires: list[Hashable], rows: np.ndarray, settings: Settings, is_basis: bool
) -> np.ndarray:
    """Return what the operation, or each of its batch, makes of a power of two of vectors."""
    from pl_qwalk.simulator.devices.simulation import SimulatedCircuit, announce, finished, working
    from pl_qwalk.simulator.engine.sectors import in_sector

    layout = [*(("row", bit) for bit in range(bits_for(len(rows)))), *wires]
    with working(settings, "qw.system_matrix" if is_basis else "qw.system_state") as workers:
        circuits = [
            SimulatedCircuit(rows, layout, _factors(one), settings.drops_leaks).selecting(layout)
            for one in _each(op)
        ]
        if is_basis and len(circuits[0].ops) == 1:
            rows *= in_sector([command for command, _ in circuits[0].commands], wires)
        announce(circuits, workers)
        states = (machine.dense().columns(layout) for machine in finished(circuits, workers))
        # Scratch wires may still be held, in |0>.
        results = [state[:, 0].reshape(rows.shape) for state in states]
    return results[0] if op.batch_size is None else np.stack(results)


def _each(op: Any) -> list[Any]:
    """Return an operation for each item of a batch."""
    with qp.QueuingManager.stop_recording():
        return [tape[0] for tape in qp.transforms.broadcast_expand(qp.tape.QuantumScript([op]))[0]]


def _factors(op: Any) -> list[Any]:
    """Return the operations of a product in time order, whatever wraps it."""
    if isinstance(unwrap(op).base, qp.ops.Prod) and _holds_block(op):
        return [factor for part in op.decomposition() for factor in _factors(part)]
    return [op]


def _holds_block(op: Any) -> bool:
    base = unwrap(op).base
    return isinstance(base, BlockOperation) or any(map(_holds_block, getattr(base, "operands", ())))


def system_state(
    op: Any, state: Any, *, wires: Any = None, leakage: str = "keep", progress: bool = False
) -> np.ndarray:
    """Return the system's amplitudes after ``op``, with every work wire found in |0>.

    The simulation is that of ``qwalk.qubit``, so the result has the algorithm's error. It is not
    renormalised: the weight that it lacks stayed on the work wires. A batch of times adds a
    first axis. A walk step is computed from the rounded numbers that its gates are built from, and
    not from the gates themselves; :func:`verify` follows those.

    Args:
        op: A template or a walk operation, or an adjoint, power, product or controlled form.
        state: An amplitude for each basis state of the system, or for each row of the operation's
            matrix. In the second case the result leaves out the padding too.
        wires: The system, the first wire most significant. By default it is the operation's
            control wires and then its ``wires``. As for ``qp.matrix``, those of a product come in
            the order in which its factors name them, so ``qp.X(2) @ op`` starts with wire 2.
        leakage: "drop" discards what each evolution in a drive or a product leaves on its work
            wires before the next begins. That takes a few vectors of memory, and changes the
            result by the square of the error.
        progress: Show a bar that counts walk steps. It needs tqdm.

    >>> op = qw.WalkEvolution([[0, 1], [1, 0]], np.pi / 3, wires=[0], error=1e-8)
    >>> abs(qw.system_state(op, [1, 0])).round(4)
    array([0.5  , 0.866])
    """
    system, vector = system_wires(op, wires), as_numpy(state, "state")
    settings, size = read_settings(progress=progress, leakage=leakage), 2 ** len(system)
    given = returned = None
    if vector.shape != (size,):
        given, returned = row_layout(_each(op)[0], system)
    vector = on_wires(vector, given, size)
    kept = _kept(op, system, vector[None], settings, False)[..., 0, :]
    if length := np.linalg.norm(vector):
        warn_if_mostly_error([op], float(np.linalg.norm(kept, axis=-1).min() / length) ** 2)
    return kept if returned is None else kept[..., returned]


def system_matrix(
    op: Any, *, wires: Any = None, leakage: str = "keep", progress: bool = False
) -> np.ndarray:
    """Return :func:`system_state` of every basis state: the matrix to compare with ``expm``.

    For a molecule, the columns of other numbers of electrons are zero.

    >>> op = qw.WalkEvolution([[0, 1], [1, 0]], np.pi / 2, wires=[0], error=1e-8)
    >>> np.allclose(qw.system_matrix(op), [[0, -1j], [-1j, 0]])
    True
    """
    system, settings = system_wires(op, wires), read_settings(progress=progress, leakage=leakage)
    if len(system) > _MOST_MATRIX_WIRES:
        raise MemoryError(
            f"The matrix of {len(system)} wires has 4^{len(system)} entries; use qw.system_state."
        )
    matrix = _kept(op, system, np.eye(2 ** len(system)), settings, True).mT
    warn_if_mostly_error([op], float(np.linalg.norm(matrix)) ** 2, any_state=True)
    return matrix
