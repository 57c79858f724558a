"""Blocks made of other blocks."""

from functools import cached_property

from pl_qwalk.circuits.blocks.block import Block, Wrapper
from pl_qwalk.circuits.blocks.builder import Builder, Register


class Chain(Block):
    """Blocks in time order, each on the leading wires."""

    size: int
    parts: tuple[Block, ...]

    @property
    def width(self) -> int:
        return self.size

    def build(self, c: Builder, wires: Register) -> None:
        for part in self.parts:
            c.call(part, wires[: part.width])


def chain(*parts: Block) -> Chain:
    return Chain(max(part.width for part in parts), parts)


class Inverse(Wrapper):
    def build(self, c: Builder, wires: Register) -> None:
        c.call(self.body, wires, inverse=True)


class Claiming(Wrapper):
    """``body``, which takes ``work`` wires in |0> although it could do with fewer."""

    work: int

    @property
    def label(self) -> str:
        return self.body.label

    @cached_property
    def ancillas(self) -> int:
        return max(self.work, self.body.ancillas)
