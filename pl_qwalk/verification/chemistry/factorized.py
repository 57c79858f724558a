"""Rebuilding a molecule's integrals from the integers that the gates of its walk really load."""

import math
import random
from collections.abc import Iterator
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from pl_qwalk.block_encodings import (
    FactorSelect,
    Givens,
    IntegralAction,
    Integrals,
    block_integrals,
    chain_orbitals,
    unnamed,
)
from pl_qwalk.circuits import in_radians
from pl_qwalk.hamiltonians import MoleculeOracle
from pl_qwalk.maths import Value
from pl_qwalk.verification.chemistry.draws import Applied, DrawFollower, Reflected, Runs
from pl_qwalk.verification.chemistry.parts import check_givens, check_reflection, sampler_draws
from pl_qwalk.verification.claims import ROUND_OFF, Claim
from pl_qwalk.verification.columns import (
    ProductState,
    distance,
    operator_column,
    times,
)
from pl_qwalk.verification.comparing import sampled_states, why_not
from pl_qwalk.verification.references.terms import NoReference
from pl_qwalk.verification.report import Findings
from pl_qwalk.verification.wide.follower import GateFault
from pl_qwalk.verification.wide.programs import Placement

# A few draws are repeated, so that the system's random bits tell all modes apart.
_LEAST_STATES = 256
_IDLE_STATES = 64
_MOST_COLUMN_WIRES = 20
# The layouts of one report share their tables, which are followed only once.
_RUNS: WeakKeyDictionary[Findings, Runs] = WeakKeyDictionary()


def _inside[Kind](value: Any, kind: type[Kind]) -> Iterator[Kind]:
    """Yield the instances of a class among the fields of a block or an action, at any depth."""
    if isinstance(value, kind):
        yield value
    elif isinstance(value, Value | tuple):
        for part in value if isinstance(value, tuple) else value.__getstate__().values():
            yield from _inside(part, kind)


def is_factorized(claim: Claim) -> bool:
    return claim.walk is not None and any(_inside(claim.walk.shift, FactorSelect))


def compare_factorized(
    claim: Claim, samples: int, rng: random.Random, found: Findings, reference: Any = None
) -> None:
    """Hold the integrals of the gates against H's, and against the simulator's."""
    walk, n = claim.walk, claim.num_wires
    assert walk is not None
    alone, runs = isinstance(unnamed(walk.shift), FactorSelect), _RUNS.setdefault(found, {})
    try:
        for select in dict.fromkeys(_inside(walk.shift, FactorSelect)):
            layout = claim.layout if alone else Placement(select, (1,), select.useful_work(1))
            rebuilt = gate_integrals(layout, select, rng, runs, found)
            actions = [own.integrals for own in _inside(walk.action, IntegralAction)]
            alike = (own for own in actions if own.orbitals == rebuilt.orbitals)
            if not any(rebuilt.distance(own, None) <= ROUND_OFF for own in alike):
                found.faults.append("The simulator's integrals are not those of the gates.")
            else:
                found.covered.append("The simulator's integrals are those of the gates.")
        wanted = claim.oracle if reference is None else reference
        if not alone:
            found.not_covered.append(
                "The gates that add other terms to a factorised walk, for which the simulator's "
                "matrix stands in."
            )
        if alone and isinstance(wanted, MoleculeOracle) and wanted.num_wires == n:
            shifted = wanted.integrals.minus(rebuilt.scaled(claim.scale))
            low, high = shifted.energy_range(getattr(claim.oracle, "electrons", None))
            error = max(high - claim.offset, claim.offset - low)
            found.covered.append("A bound on the distance from H, on all states of its sector.")
        elif n <= _MOST_COLUMN_WIRES:
            action = IntegralAction(rebuilt) if alone else walk.action
            assert action is not None
            error = _column_error(claim, action.matrix(n), samples, rng)
            found.covered.append("Sampled columns of H.")
        else:
            raise NoReference("at this size only a lone molecule can be compared")
    except (GateFault, NoReference) as obstacle:
        error = math.nan
        found.faults.append(why_not(obstacle, "the factorised walk"))
    found.distances.append((error, claim.allowed))
    if error > claim.allowed:
        found.faults.append(
            f"The integrals of the gates are up to {error:.3g} from the reference, and may be "
            f"{claim.allowed:.3g}."
        )


def _column_error(claim: Claim, matrix: Any, samples: int, rng: random.Random) -> float:
    errors = []
    for state in sampled_states(claim, samples, rng)[0]:
        column = times(claim.scale, operator_column(matrix, state))
        column.append(ProductState(claim.offset, state))
        errors.append(distance(column, claim.column(state), rng))
    return max(errors)


def gate_integrals(
    layout: Placement, select: FactorSelect, rng: random.Random, runs: Runs, found: Findings
) -> Integrals:
    """Return what ``select`` block-encodes. ``layout`` is that block, with or without its coin."""
    inner, n = select.inner, select.inner.orbitals
    outer_counts, outer_slots = (row[0] for row in sampler_draws(select.sampler, 0, 1, rng, runs))
    terms = int(np.flatnonzero(outer_counts)[-1]) + 1
    counts, slots = sampler_draws(inner.sampler, inner.term_bits, terms, rng, runs)
    term, item = np.nonzero(counts * (outer_counts[:terms, None] > 0))
    live = max(len(term), _LEAST_STATES)
    order = np.arange(live + _IDLE_STATES) % len(term)
    state = _followed(layout, select, outer_slots[term[order]], slots[term, item][order], rng, runs)
    first, squared = _checked_events(state, layout, live)
    flags = [state.unpack(p) for p in (first.negated, first.on_orbital, squared, state.negated)]
    if any((values[:live] != values[order[:live]]).any() for values in (*flags, first.angles)):
        raise GateFault("What an item applies depends on its spin, or on the system's state.")
    negated, on_orbital, is_square, subtracted = (values[: len(term)] for values in flags)
    signs = np.zeros(terms)
    signs[term] = 1 - 2.0 * subtracted
    if (is_square != (term > 0)).any() or (signs[term] != 1 - 2.0 * subtracted).any():
        raise GateFault("A term is squared or subtracted for only some of its items.")
    chances = (1 - 2.0 * negated) * counts[term, item] / counts.sum(1)[term]
    eigenvalues, angles = np.zeros(counts.shape), np.zeros((*counts.shape, n - 1), dtype=np.int64)
    # Z on an orbital, averaged over the spins, is 1 less its number of electrons.
    eigenvalues[term, item], angles[term, item] = -chances * on_orbital, first.angles[: len(term)]
    _check_parts(state, first.angles, inner.slot_bits, rng, found)
    found.covered.append(
        f"All {len(term):,} items of the factorised walk on {layout.end:,} wires, through the "
        "gates of its samplers and QROMs. Every AND meets |0>, and every work wire returns to |0>."
    )
    found.not_covered.append(
        "The other values of a sampler's random number than both ends, both sides of each "
        "threshold and one random value."
    )
    return block_integrals(
        signs * outer_counts[:terms] / outer_counts.sum(),
        eigenvalues,
        chain_orbitals(in_radians(angles, inner.angle_bits)),
        np.bincount(term, chances * ~on_orbital, terms),
    )


def _followed(
    layout: Placement,
    select: FactorSelect,
    outer: np.ndarray,
    inner: np.ndarray,
    rng: random.Random,
    runs: Runs,
) -> DrawFollower:
    """Run every draw. In the last few, one of any controls does not hold."""
    controls, end = len(layout.values), layout.end - layout.work
    system = range(controls, controls + 2 * select.inner.orbitals)
    slot, size = range(system.stop, end), select.sampler.slot_bits
    state = DrawFollower(len(outer), runs, system, slot, rng)
    idle = np.arange(len(outer)) - (len(outer) - _IDLE_STATES)
    for wire, value in enumerate(layout.values):
        state.bits[wire] = state.pack(((idle >= 0) & (idle % controls == wire)) != value)
    state.xor(slot[:size], outer, state.everywhere)
    state.xor(slot[size:-1], inner, state.everywhere)
    state.bits[slot[-1]] = rng.getrandbits(state.count)
    prepared = set(slot) if layout.block is select else set()
    state.prepared, before = set(prepared), [state.bits[wire] for wire in range(end)]
    state.enter(layout, range(end), end, False)
    state.finish(prepared)
    state.require(before == [state.bits[wire] for wire in range(end)], "the slot is changed")
    return state


def _checked_events(state: DrawFollower, layout: Placement, live: int) -> tuple[Applied, int]:
    """Return the inner block encoding, and the draws in which it is reflected and repeated."""
    if [type(event) for event in state.events] != [Applied, Reflected, Applied]:
        raise GateFault("A square is not a block encoding, a reflection and the block encoding.")
    first, (squared, *_), second = state.events
    assert isinstance(first, Applied) and isinstance(second, Applied)
    on = (1 << live) - 1 if layout.values else state.everywhere
    changed = first.negated | first.on_orbital | squared | state.negated
    if first.active != on or changed & ~on:
        raise GateFault("The factorised walk does not follow its controls.")
    repeated = (squared, first.negated & squared, first.on_orbital & squared)
    if second[:3] != repeated or not np.array_equal(first.angles, second.angles):
        raise GateFault("The two halves of a square differ.")
    return first, squared


def _check_parts(
    state: DrawFollower, angles: np.ndarray, slot_bits: int, rng: random.Random, found: Findings
) -> None:
    for layout in sorted(state.noted, key=lambda own: (own.block.label, own[1:])):
        if isinstance(layout.block, Givens):
            check_givens(layout, angles, rng)
            found.covered.append(
                "The gates of a Givens rotation, at each bit of its angle and at sampled angles."
            )
            found.not_covered.append(
                "The other angles of that rotation, and its phase gradient but at random values."
            )
        else:
            check_reflection(layout, slot_bits, rng)
