"""What a circuit is read as. Each command names its wires by their labels."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pl_qwalk.block_encodings import Action, GateAction, Walk
from pl_qwalk.circuits import Block

Wires = tuple[Hashable, ...]
Controls = tuple[tuple[Hashable, int], ...]


@dataclass(eq=False)
class Command:
    wires: Wires
    controls: Controls

    @cached_property
    def touched(self) -> frozenset[Hashable]:
        return frozenset([*self.wires, *(wire for wire, _ in self.controls)])

    @property
    def steps(self) -> int:
        """The walk steps that it takes."""
        return 0

    def undoes(self, other: Command) -> bool:
        """Whether it is plainly the inverse of ``other``."""
        return False


@dataclass(eq=False)
class Gate(Command):
    """Any matrix on a few wires; on none, a phase. In a :class:`Loop`, one for each round."""

    matrix: np.ndarray

    def undoes(self, other: Command) -> bool:
        return (
            isinstance(other, Gate)
            and (self.wires, self.controls) == (other.wires, other.controls)
            and np.array_equal(self.matrix, other.matrix.conj().T)
        )


class Release(Command):
    """The wires are back in |0>."""


class Postselect(Command):
    """Keep the part of the state in which the controls hold."""


class Drop(Postselect):
    """Discard what an evolution left on its work wires."""

    @classmethod
    def of(cls, wires: Iterable[Hashable]) -> Drop:
        return cls((), tuple((wire, 0) for wire in wires))


class Tick(Command):
    """A step was taken gate by gate."""

    @property
    def steps(self) -> int:
        return 1


@dataclass(eq=False)
class Call(Command):
    """A block that is taken whole if it can be. Its work wires are in |0>, and need no memory."""

    block: Block
    inverse: bool
    expand: Callable[[], list[Command]]

    @cached_property
    def parts(self) -> list[Command]:
        return self.expand()

    def undoes(self, other: Command) -> bool:
        if not isinstance(other, Call) or other.inverse == self.inverse:
            return False
        return (self.wires, self.controls, self.block) == (other.wires, other.controls, other.block)


@dataclass(eq=False)
class Encoded(Call):
    """The block encoding U of a walk."""

    walk: Walk
    # Returns U without the controls.
    uncontrolled: Callable[[], list[Command]]

    @property
    def steps(self) -> int:
        return 1

    @cached_property
    def plain(self) -> Command:
        return self.uncontrolled()[0]

    def has_walk_of(self, other: Encoded) -> bool:
        """Whether both are the same U on the same wires."""
        same = (self.walk.coin, self.walk.shift) == (other.walk.coin, other.walk.shift)
        return same and self.wires == other.wires


@dataclass(eq=False)
class Loop(Command):
    """The body ``count`` times. If it ``varies``, some gates have a matrix for each round."""

    body: Sequence[Command]
    count: int
    varies: bool = False

    @cached_property
    def touched(self) -> frozenset[Hashable]:
        return frozenset().union(*(command.touched for command in self.body))

    @property
    def steps(self) -> int:
        return self.count * count_steps(self.body)

    def unrolled(self) -> list[Command]:
        """Return the first round, and a loop of the others."""
        if not self.varies:
            return [*self.body, replace(self, count=self.count - 1)] if self.count else []
        return [*self._rounds(0), self._later()] if self.count else []

    def _later(self) -> Loop:
        return replace(self, body=list(self._rounds(slice(1, None))), count=self.count - 1)

    def _rounds(self, index: int | slice) -> Iterator[Command]:
        for command in self.body:
            varies = isinstance(command, Gate) and command.matrix.ndim == 3
            yield replace(command, matrix=command.matrix[index]) if varies else command  # type: ignore


def action_of(walk: Walk, num_wires: int) -> Action:
    """Return what the walk does to its first ``num_wires`` wires, with the others in |0>."""
    if walk.action is not None and num_wires == walk.num_wires:
        return walk.action
    return GateAction(walk.coin, walk.shift)


def count_steps(commands: Sequence[Command]) -> int:
    return sum(command.steps for command in commands)


def encodings(commands: Iterable[Command]) -> Iterator[Encoded]:
    """Yield the block encodings in time order, those of a loop once."""
    for command in commands:
        if isinstance(command, Loop):
            yield from encodings(command.body)
        elif isinstance(command, Encoded):
            yield command


def first_encoding(command: Command) -> Encoded | None:
    """Return the block encoding that the command is, or the first that it repeats."""
    return next(encodings([command]), None)


def light_cone(commands: Sequence[Command], wires: Iterable[Hashable]) -> list[bool]:
    """Tell which commands can change the density matrix of ``wires``."""
    cone, inside = set(wires), list[bool]()
    last = max(
        (i for i, command in enumerate(commands) if isinstance(command, Postselect)), default=-1
    )
    for index in reversed(range(len(commands))):
        inside.append(index <= last or not cone.isdisjoint(commands[index].touched))
        if inside[-1]:
            cone |= commands[index].touched
    return inside[::-1]
