"""Replacing a circuit's rotations by Clifford and T gates, within an error for all of them."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cache
from typing import Any

import pennylane as qp
from pennylane.operation import Operator

from pl_qwalk.hamiltonians import is_being_trained
from pl_qwalk.maths import (
    RotationWord,
    approximate_word,
    exact_word,
    real_number,
    reporting,
    require_gridsynth,
)
from pl_qwalk.operations.bridge.operation import BlockOperation
from pl_qwalk.operations.bridge.symbolic import unwrap
from pl_qwalk.operations.internals import catalyst

GATES = frozenset(
    {"Hadamard", "S", "Adjoint(S)", "T", "Adjoint(T)", "CNOT", "CZ", "PauliX", "PauliY", "PauliZ"}
)
# The Clifford gates before and after a rotation about Z that make it each of these.
_AXES = {"RZ": ("", ""), "PhaseShift": ("", ""), "RX": ("H", "H"), "RY": ("sH", "HS")}
ROTATIONS = frozenset(_AXES)

_LETTERS = {"H": qp.Hadamard, "S": qp.S, "T": qp.T, "X": qp.X, "Z": qp.Z}
_WITHOUT_TEMPLATES = 5e-4


def read_error(given: Any, ops: Iterable[Operator]) -> float:
    """Return the user's ``synthesis_error``, or else what the plans of the operations set aside."""
    require_gridsynth()
    if given is None:
        return min(1.0, sum(_allowances(ops))) or _WITHOUT_TEMPLATES
    if not 0 < (error := real_number(given, "synthesis_error")) <= 1:
        raise ValueError(f"synthesis_error={given!r} must be above 0 and at most 1.")
    return error


def _allowances(items: Iterable[Any]) -> Iterator[float]:
    for item in items:
        if isinstance(item, list | tuple):
            yield from _allowances(item)
        if not isinstance(item, Operator):
            continue
        base, _, power = unwrap(item)
        if isinstance(base, BlockOperation):
            yield abs(power) * base.plan.synthesis_error if hasattr(base, "plan") else 0.0
        else:
            parts = {**base.hyperparameters, "operands": getattr(base, "operands", ())}
            yield abs(power) * sum(_allowances([*parts.values(), catalyst.operations_inside(base)]))


def synthesised(gates: Sequence[Operator], error: float, progress: bool) -> list[Operator]:
    """Return ``GATES`` and one global phase, for ``GATES``, ``ROTATIONS`` and global phases.

    The rotations that are no multiple of π/4 share the error equally, as they do in the counts.
    """
    plain = [gate.base if isinstance(gate, qp.ops.Conditional) else gate for gate in gates]
    angles = [_angle(gate) if gate.name in {*ROTATIONS, "GlobalPhase"} else 0.0 for gate in plain]
    words = _words([a for gate, a in zip(plain, angles) if gate.name in ROTATIONS], error, progress)

    @cache
    def gate_of(letter: str, wire: Hashable) -> Operator:
        gate = _LETTERS[letter.upper()]([wire])
        return gate if letter.isupper() else qp.ops.Adjoint(gate)

    result, phases = list[Operator](), list[float]()
    for given, gate, angle in zip(gates, plain, angles):
        if gate.name == "GlobalPhase":
            parts, phase = [], -angle
        elif gate.name in ROTATIONS:
            (before, after), word = _AXES[gate.name], words[angle]
            letters = before + word.letters + after if word.letters else ""
            parts = [gate_of(letter, gate.wires[0]) for letter in letters]
            phase = word.phase + angle / 2 * (gate.name == "PhaseShift")
        else:
            parts, phase = [gate], 0.0
        if given is gate:
            result += parts
            phases.append(phase)
        else:
            # The phase of one outcome of a measurement cannot be observed.
            result += [qp.ops.Conditional(given.meas_val, part) for part in parts]
    return [*result, qp.GlobalPhase(-math.remainder(math.fsum(phases), math.tau))]


def _angle(gate: Operator) -> float:
    (angle,) = gate.data
    if qp.math.is_abstract(angle) or is_being_trained(angle):
        raise TypeError(
            f'The angle of {gate.name} is trainable or traced, but gate_set="clifford+t" leaves no '
            "angle to vary; pass fixed values, or differentiate the circuit without it."
        )
    if qp.math.ndim(angle):
        raise ValueError(
            f'{gate.name} holds a batch of {len(angle)} angles, and gate_set="clifford+t" gives '
            "each its own gates; apply qp.transforms.broadcast_expand first."
        )
    return real_number(angle, f"The angle of {gate.name}")


def _words(angles: list[float], error: float, progress: bool) -> dict[float, RotationWord]:
    """Return a word for each angle. Opposite angles cost one search."""
    words = {angle: word for angle in set(angles) if (word := exact_word(angle)) is not None}
    inexact = [abs(angle) for angle in angles if angle not in words]
    distinct = sorted(set(inexact))
    with reporting("Synthesising rotations", len(distinct), "angles", progress) as job:
        for angle in distinct:
            words[angle] = approximate_word(angle, error / len(inexact))
            words[-angle] = words[angle].inverted()
            job.advance(1)
    return words
