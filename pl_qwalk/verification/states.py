"""Holding the gates of a FormulaState against its function."""

import math
import random
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pl_qwalk.algorithms import AmplitudeOracle, StatePlan
from pl_qwalk.maths import complex_number, is_function, read_grid_values, row_of, state_of
from pl_qwalk.verification.claims import Claim
from pl_qwalk.verification.columns import ProductState
from pl_qwalk.verification.comparing import OBSTACLES, compare, describe, sampled_states, why_not
from pl_qwalk.verification.report import Findings
from pl_qwalk.verification.wide.follower import GateFollower
from pl_qwalk.verification.wide.programs import Placement

# One amplitude of a table says less than a column does, and costs less.
_AMPLITUDES_PER_SAMPLE = 64


def compare_state(
    plan: StatePlan,
    circuits: list[Placement],
    reference: Any,
    samples: int,
    rng: random.Random,
    found: Findings,
) -> None:
    oracle = plan._amplitudes
    value, block = _values(oracle, reference), oracle.block
    for work in sorted({block.work_taken(0, circuit.work) for circuit in circuits}):
        claim = Claim(
            layout=Placement(block, (), max(work, block.ancillas)),
            axes=oracle.axes,
            scale=oracle.scale,
            offset=0.0,
            error=oracle.allowed,
            column=lambda state: [ProductState(value(state), state)],
        )
        if oracle.diagonal:
            compare(claim, samples, rng, found)
            found.not_covered.append(
                "The amplitude amplification around the gates that load f, and the norm of f."
            )
        else:
            _compare_amplitudes(claim, oracle, value, samples, rng, found)


def _values(oracle: AmplitudeOracle, reference: Any) -> Callable[[int], complex]:
    """Return f at a basis state. A reference is a function of the coordinates, or its values."""
    axes, n = oracle.axes, sum(axis.bits for axis in oracle.axes)
    if is_function(reference):
        return lambda state: complex_number(
            reference(*(axis.coordinate(state, n) for axis in axes)), "reference"
        )
    if reference is not None:
        oracle = replace(oracle, source=read_grid_values(reference, axes, "reference"))
    return lambda state: complex(
        oracle.values(np.array([state], np.int64 if n < 63 else object))[0]
    )


def _compare_amplitudes(
    claim: Claim,
    oracle: AmplitudeOracle,
    value: Callable[[int], complex],
    samples: int,
    rng: random.Random,
    found: Findings,
) -> None:
    """<x|A|0> is the conjugate of <0|A†|x>, and undoing a tree of rotations splits no product."""
    states, size = sampled_states(claim, _AMPLITUDES_PER_SAMPLE * samples, rng)
    # A narrow peak would escape the sample.
    assert isinstance(oracle.source, np.ndarray)
    peaks = np.argsort(-abs(oracle.source.ravel()), kind="stable")[:samples].tolist()
    states = sorted({*states, *(state_of(row, claim.axes) for row in peaks)})
    layout, name = claim.layout, f"the preparation on {claim.layout.end} wires"
    follower, amplitudes = GateFollower(len(states), rng), np.zeros(len(states), dtype=complex)
    follower.xor(range(claim.num_wires), np.array(states), follower.everywhere)
    try:
        follower.run_gates(layout, range(layout.block.width), inverse=True)
    except OBSTACLES as obstacle:
        found.distances.append((math.nan, claim.allowed))
        found.faults.append(why_not(obstacle, name))
        return
    np.add.at(amplitudes, follower.origins, claim.scale * follower.signed_amplitudes().conj())
    wanted = np.array([*map(value, states)])
    # The squares of tiny or huge amplitudes would leave double precision.
    overlap = np.vdot(amplitudes / claim.scale, wanted / claim.scale)
    gaps = abs(amplitudes * np.exp(1j * np.angle(overlap)) - wanted)
    error = math.hypot(*gaps)
    found.distances.append((error, claim.allowed))
    if not error <= claim.allowed:
        found.faults.append(
            f"The amplitudes of {name} are {error:.3g} from f, and may be {claim.allowed:.3g}; "
            f"row {row_of(states[gaps.argmax()], claim.axes)} is the worst."
        )
    describe(name, len(states), size, Counter(follower.tally), found, "amplitudes")
