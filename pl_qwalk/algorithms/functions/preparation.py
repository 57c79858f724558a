"""Reading the state that ``amplify=`` names."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pennylane as qp
import scipy.sparse as sp

from pl_qwalk.algorithms.planning.plan import ENERGY_METRIC
from pl_qwalk.circuits import (
    Block,
    Builder,
    DenseMultiplexer,
    FixedAngles,
    PrepareRows,
    Recorded,
    Register,
    holds_operations,
    operations_of,
    record,
)
from pl_qwalk.hamiltonians import qutip_array
from pl_qwalk.maths import Axis, Shaped, as_numpy, brief, is_traced, row_states

_FORMULA_HINT = "For amplitudes that follow a formula, pass qw.FormulaState(f, shape, wires)."


class PrepareVector(Block):
    """|0> → the normalised vector, up to a global phase."""

    may_query = False
    role = "state preparation"

    vector: np.ndarray

    @property
    def width(self) -> int:
        return len(self.vector).bit_length() - 1

    def build(self, c: Builder, wires: Register) -> None:
        states, is_complex = np.flatnonzero(self.vector), np.iscomplexobj(self.vector)
        amplitudes = np.abs(self.vector) if is_complex else self.vector
        c.call(PrepareRows(0, self.width, states, amplitudes[states]), wires)
        phases = np.angle(self.vector)
        for bits in reversed(range(self.width)) if is_complex else ():
            turns, phases = phases[1::2] - phases[::2], (phases[1::2] + phases[::2]) / 2
            c.call(DenseMultiplexer(bits, "RZ", FixedAngles(turns)), wires[: bits + 1])


class UserPreparation(Recorded):
    role = "state preparation"


class TrainedPreparation(Block):
    """Operations with trained parameters, which are replayed and not read as numbers."""

    role = "state preparation"

    replay: Callable[[Sequence[Hashable]], None]
    size: int

    @property
    def width(self) -> int:
        return self.size

    def build(self, c: Builder, wires: Register) -> None:
        c.external(self.replay, wires)


class Preparation(NamedTuple):
    """``block`` takes |0> to the state, on the system and then on the ``work`` wires.

    The state is the part in which those end in |0>. Their labels are None unless the user chose
    them. ``error`` is that of the templates inside, and of gates that were given as matrices.
    """

    block: Block
    work: tuple[Hashable | None, ...] = ()
    error: float = 0.0

    @property
    def num_wires(self) -> int:
        return self.block.width - len(self.work)


def read_preparation(
    state: Any, labels: Sequence[Hashable], axes: tuple[Axis, ...], placed: bool
) -> Preparation:
    """Read amplitudes, operations or a quantum function, for a system with these ``labels``.

    Unless the system is ``placed`` on wires of the user's, operations may bring their own.
    """
    if (ket := qutip_array(state)) is not None:
        state = ket
    if not holds_operations(state):
        return Preparation(_from_amplitudes(state, len(labels), axes))
    try:
        ops = operations_of(state, labels, "amplify")
    except TypeError as failure:
        raise TypeError(
            f"amplify={brief(state)} failed on the list of wires {list(labels)}: {failure}. It "
            f"must be a quantum function of that list. {_FORMULA_HINT}"
        ) from failure
    if not ops:
        raise ValueError(
            f"amplify={brief(state)} queues no gate. It must be a quantum function of the wires; "
            f"for |0> let it apply qp.Identity. {_FORMULA_HINT}"
        )
    used = list(dict.fromkeys(wire for op in ops for wire in getattr(op, "wires", ())))
    if used and set(used).isdisjoint(labels):
        if placed:
            raise ValueError(
                f"amplify={brief(state)} acts on none of the wires {list(labels)}; make it on them."
            )
        labels = [*used, *labels][: len(labels)]
    if _is_trained(ops) and set(used) <= set(labels):
        return Preparation(TrainedPreparation(partial(_replay, ops, labels), len(labels)))
    block, work, plans = record(ops, labels, "amplify")
    # The bound of an energy estimation is no distance between states.
    error = sum(plan.error_bound for plan in plans if plan.metric != ENERGY_METRIC)
    return Preparation(UserPreparation(block.size, block.steps), work, error + block.error)


def _is_trained(ops: Sequence[Any]) -> bool:
    """Whether these are plain gates, of which some have a parameter that a framework traces."""
    plain = all(isinstance(op, qp.operation.Operator) and not hasattr(op, "block") for op in ops)
    return plain and any(is_traced(value) for op in ops for value in op.data)


def _replay(ops: Sequence[Any], labels: Sequence[Hashable], wires: Sequence[Hashable]) -> None:
    for op in ops:
        with qp.QueuingManager.stop_recording():
            moved = qp.map_wires(op, dict(zip(labels, wires)))
        qp.apply(moved)


def _from_amplitudes(state: Any, num_wires: int, axes: tuple[Axis, ...]) -> Block:
    try:
        vector = as_numpy(state.toarray() if sp.issparse(state) else state, "amplify")
    except TypeError as failure:
        raise TypeError(
            f"{failure} amplify= takes amplitudes, PennyLane operations or a quantum function; "
            "for a Qiskit circuit, pass qp.from_qiskit(circuit)."
        ) from failure
    grid = Shaped(axes)
    if vector.ndim == 2 and 1 in vector.shape:
        vector = vector.ravel()
    if grid.num_wires == num_wires and vector.shape == (grid.dimension,):
        rows, vector = vector, np.zeros(2**num_wires, vector.dtype)
        vector[row_states(axes)] = rows
    if vector.shape != (2**num_wires,) or not np.isfinite(vector).all() or not vector.any():
        raise ValueError(
            f"amplify={brief(state)} must be an operation, a quantum function of the wires, or "
            f"{2**num_wires} finite amplitudes that are not all zero, with zeros on any padding."
        )
    return prepare_vector(vector)


def prepare_vector(vector: np.ndarray) -> PrepareVector:
    """Return the block for a copy of finite amplitudes that are not all zero."""
    vector = vector.astype(complex) if vector.imag.any() else vector.real.astype(float)
    return PrepareVector(vector / np.abs(vector).max())
