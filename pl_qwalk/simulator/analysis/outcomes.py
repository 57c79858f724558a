"""What measuring a function's work wires, or an energy's reading, would give."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from pl_qwalk.algorithms import check_buildable, plan_energy, reading_probabilities
from pl_qwalk.block_encodings import on_sector
from pl_qwalk.hamiltonians import Oracle
from pl_qwalk.maths import as_numpy, brief
from pl_qwalk.simulator.devices.states import on_wires
from pl_qwalk.simulator.devices.system import system_state


def success_probability(op: Any, state: Any) -> float:
    """Return the chance that every work wire reads 0 after ``op`` acts on ``state``.

    The circuit runs on ``qwalk.qubit``. The arguments are those of :func:`system_state`, and the
    state is normalised first.

    >>> op = qw.WalkFunction([[0, 1], [1, 0]], lambda x: 1 + x, wires=[0])
    >>> round(qw.success_probability(op, [1, 0]), 1)
    0.5
    """
    kept, length = system_state(op, state), np.linalg.norm(as_numpy(state, "state"))
    if not length:
        raise ValueError(f"state={brief(state)} is zero; pass a state.")
    return float(np.linalg.norm(kept) / length) ** 2


def energy_distribution(
    H: Any,
    state: Any,
    precision: float,
    *,
    below: float | None = None,
    encoding: str = "auto",
    optimize: str = "queries",
    max_qubits: int | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the energies that :class:`EnergyEstimation` can read, ascending, and their chances.

    This is that circuit's distribution on ``state``, rounding included. Its branches share their
    walk steps, so it costs one product with the encoded matrix for each step.

    ``state`` has an amplitude for each row of H, or for each basis state of its wires. The other
    arguments are those of :class:`EnergyEstimation`.

    >>> energies, chances = qw.energy_distribution([[1, 1], [1, -1]], [1, 0], precision=1e-3)
    >>> print(energies[chances.argmax()].round(3), chances[energies > 0].sum().round(3))
    1.414 0.854
    """
    plan = plan_energy(
        H, precision, below=below, encoding=encoding, optimize=optimize, max_qubits=max_qubits
    )
    check_buildable(plan)
    walk, vector = plan._reading.walk, _on_wires(state, plan._oracle)
    matrix, vector = on_sector(walk.action_or_gates, walk.num_wires, vector)
    moments = _moments(matrix.tocsr() if sp.issparse(matrix) else matrix, vector, plan.walk_steps)
    chances = reading_probabilities(moments)
    # The readings y and half a turn - y have the same sine.
    size = len(chances)
    readings = np.arange(-(size // 4), size // 4 + 1) if size > 2 else np.zeros(1, dtype=int)
    mirrored = (size // 2 - readings) % size
    readings %= size
    return plan.energies(readings), chances[readings] + chances[mirrored] * (mirrored != readings)


def _moments(matrix: Any, vector: np.ndarray, steps: int) -> np.ndarray:
    """Return <T_k(A)> for k < 2·steps, since T_j·T_k = (T_(j+k) + T_|j-k|)/2."""
    overlaps, previous, current = np.empty((steps, 2)), 0 * vector, vector
    for order in range(steps):
        previous, current = current, (2 if order else 1) * (matrix @ current) - previous
        overlaps[order] = np.vdot(previous, previous).real, np.vdot(previous, current).real
    return (2 * overlaps - overlaps[0]).ravel()


def _on_wires(state: Any, oracle: Oracle) -> np.ndarray:
    rows = oracle.rows() if oracle.padding else None
    vector = on_wires(state, rows, 2**oracle.num_wires)
    vector = vector.astype(complex if np.iscomplexobj(vector) else float)
    if not abs((length := np.linalg.norm(vector)) - 1) <= 1e-5:
        raise ValueError(f"state={brief(state)} has the length {length:.6g}; normalise it.")
    if rows is not None and np.linalg.norm(vector[rows]) < (1 - 1e-12) * length:
        raise ValueError(f"state={brief(state)} has amplitude on the padding; put zeros there.")
    return vector / length
