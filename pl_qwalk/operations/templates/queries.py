"""The oracles of a black box as PennyLane operations."""

from typing import Any

from pl_qwalk.circuits import Block, Chain, Named, system_labels, work_labels
from pl_qwalk.hamiltonians import BlackBox, entry_circuit
from pl_qwalk.maths import brief
from pl_qwalk.operations.bridge.operation import Subcircuit, Variant


def _require_box(box: Any) -> BlackBox:
    if not isinstance(box, BlackBox):
        raise TypeError(f"box={brief(box)} is not a black box; make one with black_box.")
    return box


def _placed(block: Block, wires: Any, work_wires: Any) -> tuple[Variant, list[Any]]:
    labels = system_labels(wires, block.width)
    return Variant(block), labels + work_labels(work_wires, labels, 0, block.ancillas)


class EntryQuery(Subcircuit):
    """The oracle O_H or O_U: |j>|k>|z> → |j>|k>|z ⊕ entry(j, k)>.

    ``wires`` are the row, the column, and ``box.num_value_wires`` for the value.

    >>> box = qw.black_box([[0, -0.5], [-0.5, 0]], bits=2)
    >>> @qp.qnode(qp.device("default.qubit"))
    ... def circuit():
    ...     qp.X(1)
    ...     qw.EntryQuery(box, wires=range(4))
    ...     return qp.probs(wires=[2, 3])
    >>> circuit()  # the sign bit and one unit
    array([0., 0., 0., 1.])
    """

    num_params = 0

    def __init__(self, box: BlackBox, wires: Any, work_wires: Any = None) -> None:
        self._place(*_placed(entry_circuit(_require_box(box)), wires, work_wires))


class PositionQuery(Subcircuit):
    """The oracle O_F: |j>|slot> → |j>|column>, in place. For a dense box it is the identity.

    >>> box = qw.black_box([[0, 1], [1, 0]], bits=2)
    >>> qp.matrix(qw.PositionQuery(box, wires=[0, 1])).real.argmax(axis=0)
    array([1, 0, 2, 3])
    """

    num_params = 0

    def __init__(self, box: BlackBox, wires: Any, work_wires: Any = None) -> None:
        identity = Named(Chain(2 * _require_box(box).num_wires, ()), "PositionQuery", "O_F")
        self._place(*_placed(box.positions or identity, wires, work_wires))
