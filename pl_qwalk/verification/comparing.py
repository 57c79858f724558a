"""Holding one block encoding against its claim, and the simulator against its gates."""

import math
import random
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pl_qwalk.circuits import NotClassicalError, TooHardError, TooManyAmplitudes
from pl_qwalk.maths import row_of, state_of
from pl_qwalk.simulator import action_of
from pl_qwalk.verification.claims import ROUND_OFF, Claim, has_hidden_entries
from pl_qwalk.verification.columns import (
    Column,
    ProductState,
    columns_of,
    distance,
    is_dense,
    operator_column,
    times,
)
from pl_qwalk.verification.plane_waves import PlaneWave, plane_wave
from pl_qwalk.verification.references.operands import oracle_column
from pl_qwalk.verification.references.terms import NoReference, without_padding, words_column
from pl_qwalk.verification.report import Findings
from pl_qwalk.verification.wide.follower import GateFault, GateFollower, TermsOverlap
from pl_qwalk.verification.wide.programs import Placement

# Columns run side by side while they take at most this many amplitudes together.
_MOST_AT_ONCE = 2**20
# The simulator's matrix is made for all rows, and without an action by following all their gates.
_MOST_SIMULATED_WIRES, _MOST_DENSE_WIRES, _MOST_FOLLOWED_ENTRIES = 20, 14, 2**16
TOO_WIDE = (TooManyAmplitudes, TooHardError, RecursionError)
OBSTACLES = (GateFault, NotClassicalError, NoReference, *TOO_WIDE)


def sampled_states(claim: Claim, samples: int, rng: random.Random) -> tuple[list[int], int]:
    """Return the first row, the last and ``samples`` others, and the number of all rows."""
    n, electrons = claim.num_wires, getattr(claim.oracle, "electrons", None)
    size = math.prod(axis.length for axis in claim.axes)
    size = size if electrons is None else math.comb(n, electrons)
    rows = set(range(size) if size <= samples + 2 else (0, size - 1))
    while len(rows) < min(size, samples + 2):
        rows.add(rng.randrange(size))
    if electrons is None:
        return [state_of(row, claim.axes) for row in sorted(rows)], size
    return [_with_ones(row, n, electrons) for row in sorted(rows)], size


def _with_ones(index: int, bits: int, ones: int) -> int:
    """Return the ``index``-th number with that many ones."""
    number = 0
    for place in reversed(range(bits)):
        if ones and index >= (below := math.comb(place, ones)):
            number, index, ones = number | 1 << place, index - below, ones - 1
    return number


def followed_columns(
    layout: Placement,
    num_wires: int,
    inputs: list[int],
    rng: random.Random,
    tally: Counter[str],
    wave: PlaneWave | None = None,
) -> list[Column]:
    """Return <0|block|input, 0>, where the inputs fill the controls and ``num_wires`` more.

    With a ``wave``, the columns are right only in their overlap with it.
    """
    kept = range(len(layout.values) + num_wires)

    def follow(some: list[int], most: float) -> list[Column]:
        """Each obstacle changes the settings once, and the run starts again."""
        state = GateFollower(len(some), rng)
        state.most, state.hopeful = most, not tally["overlapping terms"]
        state.trusts_products = bool(tally["trusted products"])
        state.system = kept
        state.momenta = wave.momenta(kept.stop) if wave else {}
        state.xor(kept, np.array(some, dtype=object), state.everywhere)
        try:
            state.run_gates(layout, range(kept.stop, layout.end - layout.work))
            tally.update(state.tally - tally)
            return columns_of(state, kept, len(some))
        except TermsOverlap:
            tally["overlapping terms"] = 1
        except TOO_WIDE:
            if state.trusts_products or not state.tally["products"]:
                raise
            tally["trusted products"] = 1
        return follow(some, most)

    with suppress(*TOO_WIDE):
        return follow(inputs, _MOST_AT_ONCE)
    return [follow([one], GateFollower.most)[0] for one in inputs]


class _Probe(NamedTuple):
    """What the gates make of a basis state, and what H does; or both times a plane wave."""

    state: int
    encoded: Column
    wanted: Column
    wave: PlaneWave | None

    def gap(self, other: Column, rng: random.Random) -> float:
        """Return the distance from the gates' column, or a lower bound on it."""
        if self.wave is None:
            return distance(self.encoded, other, rng)
        # A wave adds up the errors of all listed entries, and that of the dense part.
        parts = len({p.bits for p in self.wanted if not p.spectra}) + self.wave.kinds(self.wanted)
        overlaps = self.wave.overlap(self.encoded), self.wave.overlap(other)
        return abs(overlaps[0] - overlaps[1]) / math.sqrt(parts)


def compare(claim: Claim, samples: int, rng: random.Random, found: Findings) -> None:
    """Follow the gates on sampled columns, and note what they show."""
    tally, (states, size) = Counter[str](), sampled_states(claim, samples, rng)
    name = f"the {'controlled ' * bool(claim.layout.values)}block encoding"
    name += f" on {claim.layout.end} wires"
    try:
        probes, idle_error = _probes(claim, states, rng, tally)
    except OBSTACLES as obstacle:
        found.distances.append((math.nan, claim.allowed))
        found.faults.append(why_not(obstacle, name))
        return
    if not idle_error <= ROUND_OFF:
        found.faults.append(f"With a control that does not hold, {name} changes the state.")
    errors = [p.gap([*p.wanted, ProductState(-claim.offset, p.state)], rng) for p in probes]
    worst = int(np.argmax(errors))
    found.distances.append((errors[worst], claim.allowed))
    if not errors[worst] <= claim.allowed:
        found.faults.append(
            f"Column {row_of(states[worst], claim.axes)} of {name} is {errors[worst]:.3g} from "
            f"the reference, and may be {claim.allowed:.3g}."
        )
    describe(name, len(states), size, tally, found)
    if any(probe.wave for probe in probes):
        found.not_covered.append(
            "A column of a kinetic term, but for its part along one plane wave."
        )
    elif any(is_dense(probe.encoded) for probe in probes):
        found.not_covered.append("The entries of a dense column, but for a sample of them.")
    _compare_simulator(claim, probes, rng, found)


def _probes(
    claim: Claim, states: list[int], rng: random.Random, tally: Counter[str]
) -> tuple[list[_Probe], float]:
    """Also return how far the gates are from doing nothing when one of their controls fails."""
    layout, n = claim.layout, claim.num_wires
    on = sum(bit << shift for shift, bit in enumerate(reversed(layout.values))) << n
    off = [states[-1] | on ^ 1 << (n + shift) for shift in range(len(layout.values))]
    wanted = [claim.column(state) for state in states]
    # The gates have the kinetic terms of H, whatever reference they are compared with.
    own = oracle_column(claim.oracle, states[0]) if claim.oracle else []
    waves = [plane_wave(own + column, n, rng) for column in wanted]
    follow = partial(followed_columns, layout, n, rng=rng, tally=tally)
    if any(waves):
        columns = [follow([on | state], wave=wave)[0] for state, wave in zip(states, waves)]
        columns += follow(off) if off else []
    else:
        columns = follow([on | state for state in states] + off)
    probes = [
        _Probe(state, [p._replace(bits=p.bits ^ on) for p in times(claim.scale, column)], H, wave)
        for state, column, H, wave in zip(states, columns, wanted, waves)
    ]
    idle = zip(off, columns[len(states) :])
    return probes, max((distance(c, [ProductState(1, s)], rng) for s, c in idle), default=0.0)


def why_not(obstacle: BaseException, name: str) -> str:
    if isinstance(obstacle, GateFault | NotClassicalError):
        return str(obstacle)
    reason = obstacle if isinstance(obstacle, NoReference) else "its gates entangle too many wires"
    return f"Nothing is known about {name}: {reason}. Verify a smaller instance."


def describe(
    name: str, count: int, size: int, tally: Counter[str], found: Findings, unit: str = "columns"
) -> None:
    total = f"{size:,}" if size < 10**12 else f"about 10^{len(str(size)) - 1}"
    some = f"All {count:,}" if count == size else f"{count:,} of {total}"
    found.covered.append(f"{some} {unit} of {name}, through {tally['gates']:,} gates.")
    found.covered.append(
        f"In those {unit}, every AND meets |0> and every work wire returns to |0>."
    )
    if count < size:
        found.not_covered.append(f"The other {unit}; raise samples or change seed to see more.")
    if tally["trusted products"]:
        found.not_covered.append("That a product's counter rejects what a factor leaves off |0>.")
    if tally["dense states"]:
        found.not_covered.append("That a term which is not selected leaves a dense state alone.")
    if tally["gradients"]:
        found.not_covered.append(
            "Each addition to a phase gradient, but at one random value of it."
        )


def _compare_simulator(
    claim: Claim, probes: list[_Probe], rng: random.Random, found: Findings
) -> None:
    """The action is read only here, and decides nothing about the gates."""
    walk, n = claim.walk, claim.num_wires
    if walk is None:
        return
    is_full = any(probe.wave or is_dense(probe.encoded) for probe in probes)
    entries = max(len(probe.encoded) for probe in probes) << n
    is_followed = walk.action is None or bool(claim.oracle and has_hidden_entries(claim.oracle))
    if n > (_MOST_DENSE_WIRES if is_full else _MOST_SIMULATED_WIRES) or (
        is_followed and entries > _MOST_FOLLOWED_ENTRIES
    ):
        found.not_covered.append(
            f"The simulator's matrix, which verify does not make on {n} wires."
        )
        return
    parts = action_of(walk, n).summands(n)
    # A matrix of many words is large, and one column of it is not.
    others = replace(parts, words=()).matrix(n)
    for probe in probes:
        own = operator_column(others, probe.state)
        own += without_padding(words_column(parts.words, probe.state), parts.padding, n)
        if not (gap := probe.gap(times(claim.scale, own), rng)) <= claim.round_off:
            found.faults.append(
                f"In column {row_of(probe.state, claim.axes)}, the simulator's matrix is {gap:.3g} "
                "from the gates."
            )
            return
    found.covered.append("The simulator's matrix agrees with the gates, in those columns.")
