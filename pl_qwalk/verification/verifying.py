"""Checking an operation's own gates against its matrix."""

import math
import random
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pennylane as qp

from pl_qwalk.algorithms import SPLITS, Plan, StatePlan
from pl_qwalk.block_encodings import Encode, Step, Walk, unnamed
from pl_qwalk.circuits import Claiming, with_scratch
from pl_qwalk.hamiltonians import Oracle, PlacedBlock, find_places, terms_of
from pl_qwalk.maths import brief, integer, is_function, reporting
from pl_qwalk.operations import BlockOperation, Template
from pl_qwalk.verification.chemistry.factorized import compare_factorized, is_factorized
from pl_qwalk.verification.claims import Claim, block_encodings, claim_of, has_hidden_entries
from pl_qwalk.verification.columns import Column, entries_of
from pl_qwalk.verification.comparing import compare, why_not
from pl_qwalk.verification.references.given import (
    as_placed,
    plain_matrix,
    read_reference,
)
from pl_qwalk.verification.references.operands import oracle_column
from pl_qwalk.verification.references.terms import NoReference
from pl_qwalk.verification.report import Findings, Verification
from pl_qwalk.verification.states import compare_state
from pl_qwalk.verification.wide.programs import Placement

_AROUND = (
    "The gates around the block encoding (reflections, signal rotations and their angles), and so "
    "the bound on the whole circuit; qw.system_state and qw.fidelity_qnode test those."
)
_BELOW = "The synthesis of rotations, and the lowering of gates with several controls."
_ORACLES = (
    "That a black box's oracles write the intended matrix; pass reference, or see check_oracle."
)


def verify(
    op: Any, *, reference: Any = None, samples: int = 4, seed: int = 0, progress: bool = False
) -> Verification:
    """Follow the gates of an operation's block encoding at full width, and compare them with H.

    The gates run on sampled basis states, each of which gives one column of the encoded matrix.
    That column must lie within the circuit's promised rounding of H's, every work wire must return
    to |0>, and the matrix that ``qwalk.qubit`` uses must agree with the gates. A failure is
    reported, not raised.

    Args:
        op: A template, a walk operation, or the :class:`Plan` or :class:`Walk` of one.
        reference: The matrix to compare with, by default the validated H. It is anything that
            :func:`as_oracle` takes, or a function from the number of a column to a dict of its
            non-zero entries by row. On an operation's wires, an operator goes by its labels, and
            a matrix or a function by position.
        samples: The random columns, beside the first and the last.
        seed: Chooses those columns.
        progress: Show a bar. Without one, a long run reports to the logger "pl_qwalk".

    >>> H = qp.sum(*(qp.Z(i) @ qp.Z(i + 1) + 0.1 * i * qp.X(i) for i in range(99)))
    >>> op = qw.WalkEvolution(H, 10.0, range(100), optimize="t_gates")
    >>> qw.verify(op).passed, qw.verify(op, reference=1.01 * H).passed
    (True, False)
    """
    samples, rng = integer(samples, "samples", 1), random.Random(integer(seed, "seed"))
    found, claims = Findings(), []
    with reporting("qw.verify", unit="block encodings", bar=progress) as job:
        plan, circuits = _circuits(op)
        if isinstance(plan, StatePlan):
            compare_state(plan, circuits, reference, samples, rng, found)
            found.not_covered.append(_BELOW)
            return found.report()
        for layout in block_encodings(circuits):
            try:
                claims.append(claim_of(layout))
            except NoReference as obstacle:
                found.distances.append((math.nan, 0.0))
                found.faults.append(why_not(obstacle, "a block encoding"))
        if reference is not None:
            reference = _on_wires_of(op, reference)
            claims = _with_reference(claims, plan, reference)
        elif any(claim.oracle and has_hidden_entries(claim.oracle) for claim in claims):
            found.not_covered.append(_ORACLES)
        job.total = len(claims)
        for claim in claims:
            if is_factorized(claim):
                compare_factorized(claim, samples, rng, found, reference)
            else:
                compare(claim, samples, rng, found)
            job.advance(1)
    if not claims and not found.faults:
        found.not_covered.append("Any block encoding: this circuit takes no step of a walk.")
    found.not_covered += [_AROUND] * (plan is not None) + [_BELOW]
    return found.report()


def _circuits(op: Any) -> tuple[Plan | None, list[Placement]]:
    """Return the plan, and the circuit both as it decomposes and as it is counted."""
    values: tuple[int, ...] = ()
    while isinstance(op, qp.ops.Adjoint | qp.ops.Controlled | qp.ops.Pow):
        values += tuple(map(int, op.control_values)) if isinstance(op, qp.ops.Controlled) else ()
        op = op.base
    if isinstance(op, Plan):
        circuit = op._circuit
        works = (circuit.ancillas, with_scratch(circuit, None, op._max_qubits))
        return op, [Placement(circuit, (), work) for work in works]
    if isinstance(op, Walk):
        step = Claiming(Step(op), op.ancillas)
        works = (op.ancillas, with_scratch(step, None, op.max_qubits))
        return None, [Placement(Encode(op), (), work) for work in works]
    if not isinstance(op, BlockOperation):
        raise TypeError(
            f"op={brief(op)} is no operation of pl_qwalk; pass a template such as WalkEvolution, "
            "or a plan or a walk."
        )
    values += op.variant.control_values
    block = op.plan._circuit if isinstance(op, Template) else op.block
    own = Placement(block, values, len(op.wires) - len(op.control_wires) - block.width)
    if isinstance(op, Template):
        counted = with_scratch(block, None, op.plan._max_qubits)
        return op.plan, [own, Placement(block, values, counted)]
    # A lone coin or shift is checked as part of its walk.
    walks = [op.walk] if hasattr(op, "walk") else [e.block.walk for e in block_encodings([own])]  # type: ignore[attr-defined]
    if not walks:
        raise TypeError(f"op={brief(op)} holds no walk; pass the Walk, or see qw.check_oracle.")
    return None, [own._replace(block=Encode(walks[0])), _circuits(walks[0])[1][-1]]


def _on_wires_of(op: Any, reference: Any) -> Any:
    """Return the reference in the order of H's wires, which need not be that of the operation's."""
    while isinstance(op, qp.ops.Adjoint | qp.ops.Controlled | qp.ops.Pow):
        op = op.base
    if not isinstance(op, BlockOperation):
        return reference
    wires = tuple(op.wires)[len(op.control_wires) :]
    # A batch of times is no single circuit, but its plan's circuit has the same wires.
    block = op.plan._circuit if isinstance(op, Template) and op.batch_size else unnamed(op.block)
    if isinstance(block, PlacedBlock):
        system, places = wires[: block.num_wires], block.places
        if isinstance(op, Template) and getattr(op.plan, "_prepared", None) is not None:
            # An amplified circuit places H inside its body.
            places = find_places(op.plan._oracle and op.plan._oracle.labels, system) or places
        return as_placed(reference, system, places)
    count = op.walk.num_wires if hasattr(op, "walk") else 0
    return as_placed(reference, wires[:count], tuple(range(count)))


def _with_reference(claims: list[Claim], plan: Plan | None, reference: Any) -> list[Claim]:
    """Hold the claims about H against the user's own matrix."""
    oracles = [claim.oracle for claim in claims if claim.oracle is not None]
    if not oracles:
        raise ValueError(
            "reference is one matrix, but this circuit encodes several or none (a drive, or an "
            "evolution too short for a step); omit it."
        )
    whole = (plan and plan._oracle) or oracles[0]
    if plan is not None and plan._walked:
        if is_function(reference):
            raise TypeError("This circuit encodes a matrix that is made from yours; pass a matrix.")
        reference = plan._walked(plain_matrix(reference))
    column, are_bands = read_reference(reference, whole), plan and plan.method in SPLITS

    def changed(claim: Claim) -> Claim:
        if not are_bands and not (claim.oracle and _is_same(claim.oracle, whole)):
            return claim
        own = _in_band(column, claim.column, whole) if are_bands else column
        return replace(
            claim, column=own, error=claim.error + (whole if are_bands else claim).input_error
        )

    return [changed(claim) for claim in claims]


def _is_same(first: Oracle, second: Oracle) -> bool:
    return first is second or terms_of(first).terms == terms_of(second).terms


def _in_band(
    column: Callable[[int], Column], band: Callable[[int], Column], whole: Oracle
) -> Callable[[int], Column]:
    """Keep the reference where the band has entries, and where no band has any."""

    def restricted(state: int) -> Column:
        own, known = entries_of(band(state)), entries_of(oracle_column(whole, state))
        return [
            entry for entry in column(state) if own.get(entry.bits) or not known.get(entry.bits)
        ]

    return restricted
