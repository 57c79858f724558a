"""What a method is asked for, and what it answers."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

from pl_qwalk.block_encodings import Encoding, Goal
from pl_qwalk.circuits import Block, Builder, Chain, Claiming, Inverse, Register, chain
from pl_qwalk.hamiltonians import Oracle
from pl_qwalk.maths import Axis, Metric

# The share of the error that arithmetic on a black box's entries may use.
_ARITHMETIC_SHARE = 0.02


@dataclass(frozen=True)
class Problem:
    """Evolve ``oracle`` for ``time`` ≥ 0 to within ``error``."""

    oracle: Oracle
    time: float
    error: float
    metric: Metric = "state"
    bands: int | None = None
    # What the walks are built for. Each method sets its own tolerance.
    wanted: Goal = Goal()
    max_segment: float | None = None

    @property
    def goal(self) -> Goal:
        return self.goal_with(_ARITHMETIC_SHARE)

    def goal_with(self, share: float) -> Goal:
        """Return the goal under which rounding in the walk takes that share of the error."""
        tolerance = share * self.error / self.time if self.time else math.inf
        return replace(self.wanted, tolerance=tolerance)


@dataclass(frozen=True)
class Recipe:
    """A method's numbers. ``build`` makes the block: the system wires, then the work wires."""

    method: str
    walk_steps: int
    queries: int
    gates: float
    error: float
    scale: float
    build: Callable[[], Block]
    notes: tuple[str, ...] = ()
    # Why the circuit can be counted but not built, if that is so.
    refusal: str | None = None

    def noting(self, note: str) -> Recipe:
        return replace(self, notes=(note, *self.notes))

    def directed(self, time: float) -> Recipe:
        """Return the recipe for ``time``, if this is the one for its magnitude."""
        return self if time >= 0 else replace(self, build=lambda: Inverse(self.build()))


def fewest_queries(recipes: Iterable[Recipe]) -> Recipe:
    return min(recipes, key=lambda recipe: recipe.queries)


def in_sequence[Key: Hashable](
    keys: Sequence[Key], recipe_of: Callable[[Key], Recipe], join: Callable[..., Block] = chain
) -> Recipe:
    """Return the recipes of ``keys`` in turn, under the name and with the notes of the first.

    Equal keys are planned and built once. ``join`` makes one block of all their blocks.
    """
    recipes = {key: recipe_of(key) for key in dict.fromkeys(keys)}
    parts = [recipes[key] for key in keys]

    def build() -> Block:
        blocks = {key: recipe.build() for key, recipe in recipes.items()}
        return join(*(blocks[key] for key in keys))

    return replace(
        parts[0],
        walk_steps=sum(part.walk_steps for part in parts),
        queries=sum(part.queries for part in parts),
        gates=sum(part.gates for part in parts),
        error=sum(part.error for part in parts),
        scale=max(part.scale for part in parts),
        build=build,
    )


class OffsetPhase(Block):
    """exp(i·angle) on every basis state that is not padding."""

    may_query = False
    role = "offset"

    num_wires: int
    padding: tuple[Axis, ...]
    angle: float

    @property
    def width(self) -> int:
        return self.num_wires

    def build(self, c: Builder, wires: Register) -> None:
        off_padding(c, wires, self.padding, lambda: c.phase(self.angle))


def off_padding(
    c: Builder, wires: Register, padding: tuple[Axis, ...], action: Callable[[], object]
) -> None:
    """Run ``action`` on the basis states that lie in the padding of none of these axes."""
    if not padding:
        action()
        return
    axis, rest = padding[0], padding[1:]
    c.if_below(axis.of(wires), axis.length, lambda: off_padding(c, wires, rest, action))


def offset_padding(oracle: Oracle) -> tuple[Axis, ...]:
    """Return the axes whose padding the offset skips. A black box shifts its padding too."""
    return () if oracle.encoding == "black_box" else oracle.padding


def walk_recipe(
    method: str,
    problem: Problem,
    encoding: Encoding,
    *,
    steps: int,
    error: float,
    scale: float,
    core: Callable[[], Block],
    rounds: int = 0,
) -> Recipe:
    """Complete a circuit for H - offset with the offset's phase and the encoding's error."""

    def build() -> Block:
        oracle, angle = problem.oracle, -encoding.offset * problem.time
        if not angle:
            return core()
        # A framework may round angles to single precision, which small ones survive best.
        angle = math.atan2(math.sin(angle), math.cos(angle))
        return chain(core(), OffsetPhase(oracle.num_wires, offset_padding(oracle), angle))

    return Recipe(
        method=method,
        walk_steps=steps,
        queries=steps * (encoding.step_queries + rounds * encoding.round_queries),
        gates=steps * encoding.step_gates * (2 * rounds + 1),
        error=error + encoding.error * problem.time,
        scale=scale,
        build=build,
        notes=encoding.notes,
    )


def remaining_error(problem: Problem, encoding: Encoding) -> float:
    return problem.error - encoding.error * problem.time


def without_steps(method: str, problem: Problem, encoding: Encoding) -> Recipe | None:
    """Return the circuit that only applies the offset's phase, if that is accurate enough.

    It claims the wires of signal processing, so that a plan's wires serve for other times too.
    """
    drift = encoding.norm * problem.time
    if drift > remaining_error(problem, encoding):
        return None

    def core() -> Block:
        if not encoding.scale:
            return Chain(problem.oracle.num_wires, ())
        walk = encoding.tightest_walk
        return Claiming(Chain(walk.width + 1, ()), walk.ancillas)

    return walk_recipe(
        method, problem, encoding, steps=0, error=drift, scale=encoding.scale, core=core
    )
