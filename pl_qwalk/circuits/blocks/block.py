"""Blocks: the one description from which gates, counts and simulator kernels all derive."""

from collections import Counter
from functools import cached_property
from typing import ClassVar

from pl_qwalk.circuits.blocks.builder import Builder, Instruction, Register
from pl_qwalk.maths import Value, memoized


class Block(Value):
    """An immutable circuit on ``width`` numbered wires.

    A block is laid out as its controls, its own wires, and then work wires in |0> that it
    returns in |0>. It needs ``ancillas`` of those. The rest are scratch, which only saves gates.
    """

    # True if the block maps basis states to basis states, up to a phase.
    classical: ClassVar[bool] = False
    # True if it is classical but for a rotation of the last wire, and changes no other wire.
    rotates_last: ClassVar[bool] = False
    # False if no oracle is called inside, so that counting queries need not expand the block.
    may_query: ClassVar[bool] = True
    # The part of a plan's breakdown that the block's gates belong to; by default its caller's.
    role: ClassVar[str] = ""

    @property
    def width(self) -> int:
        raise NotImplementedError

    def build(self, c: Builder, wires: Register) -> None:
        """Write the circuit."""
        raise NotImplementedError

    @property
    def label(self) -> str:
        return type(self).__name__

    @property
    def sources(self) -> tuple[str, ...]:
        """The papers that the construction comes from, each as "arXiv:0910.4157"."""
        return ()

    def role_of(self, step: Instruction) -> str:
        """Return the part of a breakdown for one of the block's instructions."""
        return self.role

    def outline(self) -> Block:
        """Return a block with the same gate counts that is cheaper to expand."""
        return self

    def tally(self, control_values: tuple[int, ...], work: int) -> Counter[Instruction] | None:
        """Return how often each kind of instruction occurs, if that needs no expansion.

        One instruction stands for all that differ only in their wires or in a general angle; see
        ``shape``. The wires of a call matter only through its ``free``.
        """
        return None

    def work_taken(self, controls: int, offered: int) -> int:
        """Return how many of the ``offered`` work wires a call of this block takes."""
        return offered if offered <= self.ancillas else min(offered, self.useful_work(controls))

    def is_short(self, controls: int, work: int) -> bool:
        """Whether some gates may keep many controls for lack of work wires."""
        return work < self.useful_work(controls)

    def check_expansion(self) -> None:
        """Raise or warn if turning this block into gates is a mistake."""

    @cached_property
    def ancillas(self) -> int:
        """The fewest work wires that suffice."""
        outline = self.outline()
        if outline is not self:
            return outline.ancillas
        c = self._written((), 0, 0)
        calls = (i.free - self.width + i.target.ancillas for i in c.instructions if i.is_call)
        return max([c.peak, *calls])

    @memoized
    def useful_work(self, controls: int) -> int:
        """The number of work wires beyond which no more gates are saved."""
        outline = self.outline()
        if outline is not self:
            return outline.useful_work(controls)
        c, start = self._written((1,) * controls, 10**9, self.ancillas), controls + self.width
        calls = (
            i.free - start + i.target.useful_work(len(i.controls))
            for i in c.instructions
            if i.is_call
        )
        return max([self.ancillas + c.scratch_peak, *calls])

    def program(self, control_values: tuple[int, ...], work: int) -> list[Instruction]:
        """Return the instructions for the given controls and number of work wires."""
        return self._written(control_values, work - self.ancillas, self.ancillas).instructions

    @memoized
    def _written(self, control_values: tuple[int, ...], scratch: int, reserved: int) -> Builder:
        start = len(control_values)
        c = Builder(tuple(enumerate(control_values)), start + self.width, scratch, reserved)
        self.build(c, tuple(range(start, start + self.width)))
        return c


class Wrapper(Block):
    """A block on the wires of its ``body``, which by default it only calls."""

    body: Block

    @property
    def width(self) -> int:
        return self.body.width

    def build(self, c: Builder, wires: Register) -> None:
        c.call(self.body, wires)


class Repeat(Wrapper):
    """``body`` applied ``count`` times. Nesting keeps every program short."""

    count: int

    @property
    def label(self) -> str:
        return f"{self.body.label}^{self.count}"

    @cached_property
    def ancillas(self) -> int:
        return self.body.ancillas

    def useful_work(self, controls: int) -> int:
        return self.body.useful_work(controls)

    def build(self, c: Builder, wires: Register) -> None:
        chunks, rest = divmod(self.count, 16) if self.count > 16 else (0, self.count)
        chunk = Repeat(self.body, chunks) if chunks > 1 else self.body
        for part in [chunk] * (16 if chunks else 0) + [self.body] * rest:
            c.call(part, wires)


class Named(Wrapper):
    """A block that appears as a public operation, and that may count as a query."""

    operation: str
    query: str | None = None

    @property
    def label(self) -> str:
        return self.query or self.operation
