"""Planning an evolution that has derivatives in its time and in its coefficients.

The derivative in the coefficient of P is -i∫ exp(-iH(t - s))·P·exp(-iHs) ds. So the evolution is
cut at the nodes of a quadrature rule, and a gate exp(-iδP) stands at each.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from pl_qwalk.algorithms import (
    EvolutionOptions,
    Plan,
    Problem,
    Recipe,
    check_steps,
    in_sequence,
    input_floor,
    make_evolution_plan,
    offset_padding,
    qsp,
    with_body,
)
from pl_qwalk.block_encodings import Goal
from pl_qwalk.circuits import Block
from pl_qwalk.hamiltonians import Oracle, PauliSum, encode, terms_of
from pl_qwalk.maths import gauss_rule
from pl_qwalk.operations.derivatives.deferred_angles import DeferredAngles, sequence
from pl_qwalk.operations.derivatives.generators import GeneratorGate, PauliGeneratorGate, Phase

# The part of the error that rounding in a derivative gate's walk may take.
_ROUNDING_FRACTION = 0.02
# At a shorter time, the evolution's own walk is too coarse for the derivative.
_SHORTEST_SHARING = 0.1
# An allowance for the derivative gates' own angles in double precision.
_ROUND_OFF = 1e-13


@dataclass(frozen=True, kw_only=True)
class TrainablePlan(Plan):
    """The plan of an evolution with trainable parameters.

    Attributes:
        gradient_bounds: For each trainable parameter of the operation, a bound on the error in the
            derivative of an expectation value whose observable has the norm 1.
    """

    gradient_bounds: tuple[float, ...]


class _Generator(NamedTuple):
    """The gate exp(-iδP), a bound on its generator's norm, and that generator's distance from P."""

    gate: DeferredAngles
    size: float
    error: float


def _generator(oracle: Oracle, index: int, goal: Goal) -> _Generator:
    """Parameter 0 is the time, whose gate is right to second order."""
    n, padding = oracle.num_wires, offset_padding(oracle)
    if index and (word := _only_word(oracle)):
        flips, signs, weight = word
        gate = DeferredAngles(PauliGeneratorGate(n, flips, signs), weight, index)
        return _Generator(gate, abs(weight) + oracle.input_error, oracle.input_error)
    encoding = encode(oracle, goal)
    walk = encoding.tightest_walk if encoding.scale else None
    gate = DeferredAngles(
        GeneratorGate(n, walk, encoding.offset, padding, 1 if index else 2), 1.0, index
    )
    if not index and not walk:
        # The plan of a multiple of the identity has no work wire, and its users may have none.
        gate = DeferredAngles(Phase(n, padding), -encoding.offset, index)
    distance = encoding.error + oracle.input_error
    return _Generator(gate, encoding.scale + abs(encoding.offset) + distance, distance)


def _only_word(oracle: Oracle) -> tuple[int, int, float] | None:
    described = terms_of(oracle)
    if oracle.padding or described.constant or len(described.terms) != 1:
        return None
    (term,) = described.terms
    return term.words[0] if isinstance(term, PauliSum) and len(term.words) == 1 else None


def differentiable(
    plan: Plan,
    time: float,
    options: EvolutionOptions,
    goal: Goal,
    trains_time: bool,
    terms: Sequence[Oracle],
) -> TrainablePlan:
    """Return a planner's plan with the gates of its derivatives, and the bounds on their errors."""
    if options.metric == "trace":
        raise ValueError(
            'A trainable time or coefficient uses the work wires again, which metric="trace" '
            'forbids; use metric="state", or values that are not trainable.'
        )
    oracle, bounds = plan._oracle, []
    precise = replace(goal, tolerance=_ROUNDING_FRACTION * options.error)
    if terms:
        generators = [_generator(P, 1 + k, precise) for k, P in enumerate(terms)]
        plan, quadrature = _sliced(plan, time, options, goal, [g.gate for g in generators])
        relative = 2 * plan.error_bound + quadrature + _ROUND_OFF
        bounds += [2 * abs(time) * (g.size * relative + g.error) for g in generators]
    if trains_time:
        if goal.optimize == "t_gates" and abs(time) >= _SHORTEST_SHARING:
            # The evolution's own walk is cheaper, and lets a simulator stay on two vectors.
            budget = options.error - input_floor(oracle, time)
            precise = qsp.signal_goal(Problem(oracle, abs(time), budget, wanted=goal))
        own, body = _generator(oracle, 0, precise), plan._circuit.body
        plan = with_body(plan, sequence([body, own.gate], 0))
        bounds.insert(0, 2 * (own.size * (2 * plan.error_bound + _ROUND_OFF) + own.error))
    note = "The counts include the gates that give the derivatives."
    fields = vars(replace(plan, notes=(*plan.notes, note)))
    return TrainablePlan(**fields, gradient_bounds=tuple(bounds))


def _sliced(
    plan: Plan, time: float, options: EvolutionOptions, goal: Goal, gates: list[DeferredAngles]
) -> tuple[Plan, float]:
    """Return the plan of signal processing around ``gates``, and the rule's relative error."""
    oracle, length = plan._oracle, abs(time)
    walks = encode(oracle)
    spread = 2 * (min(walks.norm, walks.scale) + walks.error + oracle.input_error)
    rule = gauss_rule(spread * length, options.error)
    # A slice takes four steps or more, and the slices of a refused circuit need not be listed.
    check_steps(max(plan.walk_steps, 4 * rule.order * rule.panels), plan._size)
    gaps = rule.gaps()

    def around_gates(first: Block, *others: Block) -> Block:
        parts = [first]
        for weight, following in zip(rule.weights(), others):
            parts += [replace(gate, factor=gate.factor * weight * time) for gate in gates]
            parts.append(following)
        return sequence(parts, 0)

    def solve(budget: float) -> Recipe:
        def evolution(gap: float) -> Recipe:
            # An error in proportion to the length asks every slice for the same walk.
            problem = Problem(
                oracle, gap * length, gap * budget, wanted=goal, max_segment=options.max_segment
            )
            return qsp.plan(problem).directed(time)

        note = f'Trainable coefficients cut the evolution into {len(gaps)} slices of "qsp".'
        return in_sequence(gaps, evolution, around_gates).noting(note)

    return make_evolution_plan(solve, oracle, time, options), rule.error
