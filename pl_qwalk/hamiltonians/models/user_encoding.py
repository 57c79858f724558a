"""A user's own block encoding as an oracle."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pennylane as qp
import scipy.sparse as sp

from pl_qwalk.block_encodings import (
    BlockEncoding,
    CircuitAction,
    Conjugated,
    GateAction,
    Goal,
    is_involution,
    peeled,
    random_probe,
)
from pl_qwalk.circuits import (
    Block,
    Named,
    Recorded,
    as_labels,
    count_gates,
    holds_operations,
    operations_of,
    record,
)
from pl_qwalk.hamiltonians.oracles.algebra.complex_sum import from_operand
from pl_qwalk.hamiltonians.oracles.algebra.operands import Operand
from pl_qwalk.hamiltonians.oracles.oracle import Oracle, oracle_of
from pl_qwalk.hamiltonians.reading.cleaning import NOISE
from pl_qwalk.maths import (
    brief,
    is_function,
    max_entry,
    one_norm,
    position,
    real_number,
    signature_of,
    whole_axis,
    written_out,
)

# Up to here the promise of a Hermitian block is checked: on every entry, or else on one vector.
_MOST_LISTED_WIRES, _MOST_PROBED_WIRES = 10, 18
_MOST_DENSE_WIRES = 12
_ROUND_OFF = 1e-10


@dataclass(frozen=True)
class UserSource:
    """The user's operations and system wires, for references. Their gates decide equality."""

    ops: tuple[Any, ...] = field(compare=False)
    wires: tuple[Hashable, ...] = field(compare=False)


class UserOperand(Operand):
    """The block of a circuit with the wires after the system in |0>. Each call is a query."""

    circuit: Recorded
    title: str
    # Whether the block is promised to be Hermitian. The whole circuit need not be.
    hermitian: bool
    source: UserSource

    @property
    def hides_entries(self) -> bool:
        return True

    @property
    def is_unitary(self) -> bool:
        return self.circuit.width == self.num_wires

    @cached_property
    def is_involution(self) -> bool:
        return self.hermitian and is_involution(self.circuit.steps)

    @cached_property
    def _peeled(self) -> tuple[Block, Block]:
        """The gates that the circuit undoes itself, which take no control, and those in between."""
        outer, inner = (replace(self.circuit, steps=tuple(s)) for s in peeled(self.circuit.steps))
        return outer, inner

    @cached_property
    def action(self) -> CircuitAction:
        return CircuitAction(GateAction(*self._peeled))

    @cached_property
    def block(self) -> Block:
        return Named(Conjugated(*self._peeled), "Subcircuit", self.title)

    def matrix(self) -> sp.csr_array:
        found = self.action.matrix(self.num_wires)
        if not sp.issparse(found) and self.num_wires > _MOST_DENSE_WIRES:
            raise ValueError(
                f"The block of {self.title} on {self.num_wires} wires is too dense to write out; "
                f"use at most {_MOST_DENSE_WIRES} wires."
            )
        return written_out(found)

    @cached_property
    def _only_encoding(self) -> BlockEncoding:
        gates = count_gates(self.block, self.block.ancillas).gates.total()
        return BlockEncoding(1.0, 1.0, 0.0, gates, lambda: (self.block, self.action))

    def _encoding(self, goal: Goal) -> BlockEncoding:
        return self._only_encoding

    def _adjoint(self) -> Operand:
        return self if self.hermitian else super()._adjoint()


def block_encoding(op: Any, wires: Any, *, scale: float = 1.0, hermitian: bool = False) -> Oracle:
    """The oracle of ``scale`` times the block of your circuit in which all other wires are 0.

    The oracle works in sums, products and templates. The circuit's other wires become work wires,
    and its calls are the queries, under its own name.

    Args:
        op: A PennyLane operation, such as ``qp.PrepSelPrep``, ``qp.BlockEncode`` or ``qp.FABLE``, a
            list of operations, or a quantum function that takes nothing or the system wires. It
            must be unitary, and its parameters are read once.
        wires: The system wires, the most significant first. They become the oracle's labels.
        scale: The normalisation α of the block encoding.
        hermitian: Promise that the block is Hermitian, which most templates need. It is checked on
            circuits of up to 18 wires. A walk step then calls the circuit once if that is found to
            be its own inverse, and otherwise twice.

    >>> U = qp.PrepSelPrep(1.5 * qp.X(0) - 0.5 * qp.Z(0), control=["a"])
    >>> H = qw.block_encoding(U, wires=[0], scale=2.0, hermitian=True)
    >>> H.to_sparse().toarray().real.round(9)
    array([[-0.5,  1.5],
           [ 1.5,  0.5]])
    >>> plan = qw.plan_evolution(H, 5.0)
    >>> plan.queries == {"PrepSelPrep": plan.walk_steps}
    True
    """
    labels = tuple(as_labels(wires, "wires"))
    if not labels:
        raise ValueError("wires is empty; pass at least one system wire.")
    if (scale := real_number(scale, "scale")) <= 0:
        raise ValueError(f"scale={scale!r} must be positive; multiply the oracle for a sign.")
    if not isinstance(hermitian, bool | np.bool_):
        raise TypeError(f"hermitian={brief(hermitian)} must be True or False.")
    ops = _operations(op, labels)
    _check_filled(ops, labels)
    recording, source = record(ops, labels, "op"), UserSource(tuple(ops), labels)
    operand = UserOperand(len(labels), recording.block, _title(op), bool(hermitian), source)
    distance, asymmetry = _asymmetry(operand) if hermitian else (0.0, "")
    axes, error = (whole_axis(1 << len(labels)),), scale * (recording.block.error + distance)
    oracle = oracle_of(from_operand(axes, complex(scale), operand, "block_encoding", error))
    return replace(oracle, labels=labels, asymmetry=asymmetry)


def _operations(op: Any, labels: tuple[Hashable, ...]) -> list[Any]:
    if not holds_operations(op):
        raise TypeError(
            f"op={brief(op)} must be a PennyLane operation or a quantum function. A matrix needs "
            "no block encoding of its own; pass it to a template as it is."
        )
    source = op
    if is_function(op) and not isinstance(op, type):
        parameters = signature_of(op).parameters.values()
        needed = [p.name for p in parameters if p.default is p.empty and p.kind != p.VAR_KEYWORD]
        if needed[1:]:
            raise TypeError(
                f"op={brief(op)} takes {', '.join(needed)}; pass a quantum function that takes "
                "nothing, or only the system wires."
            )
        if needed in ([], ["wires"]):
            source = lambda wires: op(**dict.fromkeys(needed, wires))  # noqa: E731
    if not (ops := operations_of(source, labels, "op")):
        raise ValueError(f"op={brief(op)} queues no gate; pass a quantum function, not a QNode.")
    return ops


def _check_filled(ops: list[Any], labels: tuple[Hashable, ...]) -> None:
    """PennyLane puts √(1 - AA†) right beside A, so a small A does not fill the block."""
    if len(ops) != 1 or not isinstance(op := ops[0], qp.BlockEncode):
        return
    shape = np.atleast_2d(qp.math.unwrap([op.data[0]])[0]).shape
    size = 1 << len(set(labels) & set(op.wires))
    if min(shape) < size < 1 << len(op.wires):
        raise ValueError(
            f"BlockEncode holds a matrix of shape {shape}, but its block on these wires is {size} "
            f"by {size}, and the rest of that block is not zero. Pad the matrix with np.pad first."
        )


def _title(op: Any) -> str:
    name = getattr(op, "__name__", None) or getattr(op, "name", None)
    return name if isinstance(name, str) and name.isidentifier() else "U"


def _asymmetry(operand: UserOperand) -> tuple[float, str]:
    """Return the block's distance from its Hermitian part, and in words what is no round-off."""
    n, width = operand.num_wires, operand.circuit.width
    if operand.is_involution or width > _MOST_PROBED_WIRES:
        return 0.0, ""
    fault = f"The block of {operand.title} is not Hermitian"
    advice = "Check the system wires, or omit hermitian=True."
    if n > _MOST_LISTED_WIRES or (block := operand.action.stored(n)) is None:
        probe, apply = random_probe(n), operand.action.gates.applied
        if (gap := np.linalg.norm(apply(probe) - apply(probe, True))) > _ROUND_OFF:
            raise ValueError(
                f"{fault}: on a unit vector its adjoint differs by {gap:.2g}. {advice}"
            )
        return 0.0, ""
    difference = sp.csr_array(block - block.conj().T)
    if max_entry(difference) <= _ROUND_OFF:
        return one_norm(difference) / 2, ""
    j, k = position(difference, int(np.abs(difference.data).argmax()))
    fault += f": its entry [{j}, {k}] is {block[j, k]:.6g}"
    fault += f" but [{k}, {j}] is {block[k, j]:.6g}" * (j != k)
    if max_entry(difference) > NOISE * max_entry(block):
        raise ValueError(f"{fault}. {advice}")
    return one_norm(difference) / 2, fault
