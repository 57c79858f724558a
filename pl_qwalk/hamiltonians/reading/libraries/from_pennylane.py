"""Reading PennyLane's operators, Pauli sentences, and Fermi and Bose operators."""

from typing import Any

import numpy as np
import pennylane as qp
import scipy.sparse as sp

from pl_qwalk.hamiltonians.reading.expressions import (
    MOST_DENSE_WIRES,
    MOST_GATE_WIRES,
    MOST_MATRIX_WIRES,
    Expression,
    Factor,
    Labels,
    Operator,
    Product,
    Sum,
    adjoint,
    basis_projector,
    check_dense,
    coefficient,
    controlled,
    in_order,
    matrix_factor,
    multiple,
    power,
)
from pl_qwalk.hamiltonians.reading.modes import Monomial, bosons, fermions
from pl_qwalk.hamiltonians.reading.sentences import spelled
from pl_qwalk.maths import as_numpy, brief

ON_WIRES = (qp.operation.Operator, qp.pauli.PauliSentence, qp.pauli.PauliWord)
_FERMIONS = (qp.FermiWord, qp.FermiSentence)
_BOSONS = (qp.BoseWord, qp.BoseSentence)
TYPES = (*ON_WIRES, *_FERMIONS, *_BOSONS)
_BLOCK_ENCODINGS = (qp.PrepSelPrep, qp.BlockEncode, qp.FABLE, qp.Qubitization, qp.QSVT, qp.GQSP)


def read_pennylane(value: Any, name: str, cutoff: Any) -> Operator:
    if isinstance(value, _FERMIONS):
        return fermions(_monomials(value))
    if isinstance(value, _BOSONS):
        return bosons(_monomials(value), cutoff, name)
    if isinstance(value, qp.operation.Operator):
        qp.QueuingManager.remove(value)
    wires = in_order(value.wires)

    def expression() -> Expression:
        if (count := getattr(value, "batch_size", None)) is not None:
            raise ValueError(f"{name}={brief(value)} is a batch of {count}; pass one at a time.")
        if value.pauli_rep is not None:
            return _words(value.pauli_rep, wires)
        for parameter in value.data:
            if not sp.issparse(parameter):
                as_numpy(parameter, f"A parameter of {name}")
        with qp.QueuingManager.stop_recording():
            try:
                return _expression(value, name)
            except qp.exceptions.MatrixUndefinedError as error:
                raise TypeError(f"{name}={brief(value)} has no matrix; pass one.") from error

    return Operator(wires, expression)


def refuse_block_encoding(value: Any, name: str) -> None:
    """Raise if an operator holds a block encoding, whose own matrix the user cannot mean."""
    if not isinstance(value, qp.operation.Operator) or value.pauli_rep is not None:
        return
    if isinstance(value, _BLOCK_ENCODINGS) or value.name == "WalkBlockEncoding":
        raise TypeError(
            f"{name} holds a {value.name}, which is a unitary on the system and its ancillas, and "
            "not the matrix that it encodes. Pass qw.block_encoding(op, system_wires, scale=α), "
            "with hermitian=True if that matrix is Hermitian. For the unitary, pass qp.matrix(op)."
        )
    for part in (*getattr(value, "operands", ()), getattr(value, "base", None)):
        refuse_block_encoding(part, name)


def _monomials(value: Any) -> list[Monomial]:
    terms = [(value, 1)] if isinstance(value, qp.FermiWord | qp.BoseWord) else value.items()
    return [
        ([(int(mode), kind) for (_, mode), kind in sorted(word.items())], coefficient(c, word))
        for word, c in terms
    ]


def _words(sentence: Any, wires: Labels) -> Factor:
    bits = {wire: 1 << shift for shift, wire in enumerate(reversed(wires))}
    words = (
        spelled(((bits[wire], letter) for wire, letter in word.items()), coefficient(c, word))
        for word, c in sentence.items()
    )
    return Factor(wires, dict(words))


def _expression(op: Any, name: str) -> Expression:
    wires = tuple(op.wires)
    if op.pauli_rep is not None:
        return _words(op.pauli_rep, wires)
    if isinstance(op, qp.operation.Channel):
        raise TypeError(f"{name} holds the channel {op.name}, which has no matrix; remove it.")
    if isinstance(op, qp.ops.Sum | qp.ops.Prod):
        parts = [_expression(part, name) for part in op.operands]
        return Sum(parts) if isinstance(op, qp.ops.Sum) else Product(parts)
    if isinstance(op, qp.ops.SProd):
        return multiple(op.scalar, _expression(op.base, name))
    raised = isinstance(op, qp.ops.Pow) and np.isrealobj(op.z) and op.z >= 0 and op.z % 1 == 0
    if raised and (found := power(_expression(op.base, name), op.z)) is not None:
        return found
    if isinstance(op, qp.ops.Controlled) and len(wires) > MOST_GATE_WIRES:
        return controlled(_expression(op.base, name), op.control_wires, op.control_values)
    if isinstance(op, qp.ops.Adjoint):
        return adjoint(_expression(op.base, name))
    if isinstance(op, qp.Projector) and len(op.data[0]) == len(wires):
        return basis_projector(wires, op.data[0])
    # A phase on many wires would decompose to nothing.
    if isinstance(op, qp.GlobalPhase):
        return multiple(np.exp(-1j * op.data[0]))
    if not wires:
        return multiple(qp.matrix(op, wire_order=[0])[0, 0])
    if op.has_sparse_matrix and (6 * op.has_matrix < len(wires) <= MOST_MATRIX_WIRES):
        return matrix_factor(wires, op.sparse_matrix(), op.name)
    if len(wires) > MOST_DENSE_WIRES and op.has_decomposition:
        return Product([_expression(part, name) for part in reversed(op.decomposition())])
    check_dense(len(wires), f"{op.name} in {name}")
    return matrix_factor(wires, qp.matrix(op), op.name)
