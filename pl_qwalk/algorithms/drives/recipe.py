"""The recipe of a driven evolution: polynomials, then slices, then signal processing."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pl_qwalk.algorithms.drives.circuit import DriveSelect, DriveWalks, Exponentials
from pl_qwalk.algorithms.drives.magnus import Sizes, cut_slices
from pl_qwalk.algorithms.drives.piecewise import Pieces
from pl_qwalk.algorithms.methods.problem import OffsetPhase, Recipe, offset_padding
from pl_qwalk.algorithms.methods.qsp import SignalSchedule, shortest_schedule
from pl_qwalk.block_encodings import Encoding, Goal
from pl_qwalk.circuits import Block, Chain, chain, set_wires
from pl_qwalk.hamiltonians import Oracle, PauliSum, encode, hides_entries, terms_of
from pl_qwalk.maths import bits_for

# The slices grow as a power of the error and everything else as its logarithm, so they get most.
_SLICE_SHARE = 0.8
_ROUNDING_SHARE = {"queries": 0.02, "t_gates": 0.1}
# The angles of shorter times are hard to find, and save no steps.
_LEAST_TAU = 1e-4


def magnitudes(pieces: Pieces) -> np.ndarray:
    """Bound the integral of each coefficient's magnitude, by Cauchy and Schwarz."""
    nodes, weights = np.polynomial.legendre.leggauss(pieces.coefficients.shape[2])
    values = pieces.coefficients @ np.vander(nodes, increasing=True).T
    return abs(pieces.lengths) @ np.sqrt(values**2 @ weights / 2)


def term_sizes(oracles: Sequence[Oracle], encodings: Sequence[Encoding]) -> Sizes:
    """Return the sizes of the terms less their offsets."""
    norms = np.array([min(e.norm, e.scale + e.error) for e in encodings])
    terms = [(k, term) for k, oracle in enumerate(oracles) for term in terms_of(oracle).terms]
    sums = [(k, term) for k, term in terms if isinstance(term, PauliSum)]
    if len(sums) < len(terms) or oracles[0].padding:
        return Sizes(norms)
    wires, locality = tuple(range(oracles[0].num_wires)), 0
    totals, loads = np.zeros(len(oracles)), np.zeros((len(oracles), len(wires)))
    for k, term in sums:
        for flips, signs, weight in term.words:
            totals[k] += abs(weight)
            loads[k, set_wires(wires, flips | signs)] += abs(weight)
            locality = max(locality, (flips | signs).bit_count())
    return Sizes(np.maximum(norms, totals), np.unique(loads, axis=1), locality)


def drive_recipe(oracles: Sequence[Oracle], pieces: Pieces, error: float, goal: Goal) -> Recipe:
    """Evolve under Σ polynomial·oracle to within ``error``."""
    allowed = _ROUNDING_SHARE[goal.optimize] * error / len(oracles)
    goal = replace(goal, work_wires=max(0, goal.work_wires - bits_for(len(oracles)) - 1))
    encodings = [
        encode(oracle, replace(goal, tolerance=allowed / size if size else math.inf))
        for oracle, size in zip(oracles, magnitudes(pieces).tolist())
    ]
    slices = cut_slices(pieces, term_sizes(oracles, encodings), _SLICE_SHARE * error)
    rounding = float(abs(slices.weights).sum(axis=0) @ [e.error for e in encodings])

    moving = [index for index, encoding in enumerate(encodings) if encoding.scale]
    weights = (slices.weights * [e.scale for e in encodings])[:, moving]
    taus = abs(weights).sum(axis=1)
    rungs, chosen, series = _rungs(taus[taus > 0], error - slices.error - rounding)
    steps = sum(rung.steps * int((chosen == index).sum()) for index, rung in enumerate(rungs))
    counted = not any(map(hides_entries, oracles))

    def build() -> Block:
        parts: list[Block] = [Chain(oracles[0].num_wires, ())]
        if steps:
            shift = DriveSelect(tuple(encodings[index].tightest_walk for index in moving))
            parts = [Exponentials(DriveWalks(shift, counted, rungs), weights[taus > 0], chosen)]
        return chain(*parts, *_offset_phases(oracles, encodings, slices.weights))

    return Recipe(
        method="magnus",
        walk_steps=steps,
        queries=steps * sum(encodings[index].step_queries for index in moving),
        gates=steps * sum(encodings[index].step_gates + 10 for index in moving),
        error=slices.error + rounding + series,
        scale=float((taus[taus > 0] / slices.lengths[taus > 0]).max(initial=0)),
        build=build,
        notes=(
            f"Slices of fourth order: {slices.number:,}; exponentials: {len(chosen):,}.",
            *dict.fromkeys(note for encoding in encodings for note in encoding.notes),
        ),
    )


def _rungs(taus: np.ndarray, error: float) -> tuple[tuple[SignalSchedule, ...], np.ndarray, float]:
    """Round each α·t up to the longest that takes the same steps.

    Return those rungs, the index of each exponential's rung, and the error of all their series.
    """

    def rung_of(tau: Any) -> SignalSchedule:
        return shortest_schedule(
            max(float(tau), _LEAST_TAU), lambda rung: rung.error() <= error / len(taus)
        )

    rungs, rising = list[SignalSchedule](), np.sort(taus)
    while len(rising):
        rungs.insert(0, top := rung_of(rising[-1]))
        rising = rising[: bisect_left(rising[:-1], top.steps, key=lambda tau: rung_of(tau).steps)]
    chosen = np.searchsorted([rung.tau for rung in rungs], taus)
    counts = np.bincount(chosen, minlength=len(rungs))
    return tuple(rungs), chosen, float(counts @ [rung.error() for rung in rungs])


def _offset_phases(
    oracles: Sequence[Oracle], encodings: Sequence[Encoding], weights: np.ndarray
) -> list[Block]:
    """The offsets commute with every term, so their phases are applied once."""
    angles: dict[Any, float] = defaultdict(float)
    for oracle, encoding, column in zip(oracles, encodings, weights.T):
        angles[offset_padding(oracle)] -= encoding.offset * math.fsum(column)
    return [
        OffsetPhase(oracles[0].num_wires, padding, math.remainder(angle, math.tau))
        for padding, angle in angles.items()
        if angle
    ]
