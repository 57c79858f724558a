"""Sums of Pauli words as structured oracles."""

from collections.abc import Hashable, Sequence
from typing import Any

import pennylane as qp

from pl_qwalk.gates.wires import as_labels
from pl_qwalk.numerics.arguments import brief, complex_number
from pl_qwalk.numerics.metrics import EPSILON
from pl_qwalk.oracles.base import Oracle, whole_axis
from pl_qwalk.oracles.matrices import is_operator, operator_wires
from pl_qwalk.oracles.structured import PauliGroup, structured


def pauli_sentence(operator: Any) -> Any:
    """Return the operator's Pauli words with their coefficients, or None if it has none."""
    return operator.pauli_rep if is_operator(operator) else None


def resolve_wire_order(operator: Any, wire_order: Any) -> list[Hashable]:
    if wire_order is None:
        return operator_wires(operator) or [0]
    labels = as_labels(wire_order, "wire_order")
    if missing := [wire for wire in operator.wires if wire not in labels]:
        raise ValueError(f"The operator acts on {missing}, which {labels} lacks; add those wires.")
    return labels


def pauli_sum(operator: Any, wire_order: Sequence[Hashable] | None = None) -> Oracle:
    """The oracle of H = Σ c_P·P, from a PennyLane operator or ``PauliSentence``.

    Words that flip the same bits share a slot, so XX + YY flips its two bits once. The scale is
    Σ|c_P| without the identity. ``wire_order`` defaults to the operator's wires, sorted.

    >>> chain = qp.sum(*(qp.X(i) @ qp.X(i + 1) + qp.Y(i) @ qp.Y(i + 1) for i in range(99)))
    >>> qw.plan_evolution(qw.pauli_sum(chain), 1.0).scale
    198.0
    """
    sentence = pauli_sentence(operator)
    if sentence is None:
        raise TypeError(
            f"operator={brief(operator)} is not a sum of Pauli words; use qp.pauli_decompose, or "
            "pass it to as_oracle."
        )
    if isinstance(operator, qp.operation.Operator):
        qp.QueuingManager.remove(operator)
    labels = resolve_wire_order(operator, wire_order)
    bit = {label: 1 << shift for shift, label in enumerate(reversed(labels))}
    weights = {w: complex_number(c, f"The coefficient of {w}") for w, c in sentence.items()}
    largest = max(map(abs, weights.values()), default=0.0)
    groups, dropped = [], 0.0
    for word, weight in weights.items():
        if abs(weight.imag) > 1e-12 * largest:
            raise ValueError(
                f"H is not Hermitian: {word} has the coefficient {weight}; make it real."
            )
        kept = weight.real if abs(weight.real) > 2 * EPSILON * largest else 0.0
        dropped += abs(weight - kept)
        flips = sum(bit[wire] for wire, letter in word.items() if letter in "XY")
        signs = sum(bit[wire] for wire, letter in word.items() if letter in "YZ")
        groups.append(PauliGroup(flips, ((signs, kept),)))
    return structured((whole_axis(1 << len(labels)),), groups, "pauli", input_error=dropped)
