"""Small blocks from which terms make their coins and shifts."""

import math

from pl_qwalk.circuits import Block, Builder, Register, holding, split


class SlotCoin(Block):
    """A coin that does not read the system: blocks side by side on the wires after it."""

    may_query = False

    num_wires: int
    parts: tuple[Block, ...]

    @property
    def width(self) -> int:
        return self.num_wires + sum(part.width for part in self.parts)

    def build(self, c: Builder, wires: Register) -> None:
        registers = split(wires[self.num_wires :], *(part.width for part in self.parts))
        for part, register in zip(self.parts, registers):
            if register:
                c.call(part, register)


class Conjugated(Block):
    """T†ST for a coin T and a shift S, of which only the shift takes a control."""

    coin: Block
    shift: Block

    @property
    def width(self) -> int:
        return self.shift.width

    def build(self, c: Builder, wires: Register) -> None:
        with c.conjugated(lambda: c.call(self.coin, wires)):
            c.call(self.shift, wires)


class PlusReflection(Block):
    """1 - 2|+><+|, for the uniform superposition |+> of its wires."""

    may_query = False

    bits: int

    @property
    def width(self) -> int:
        return self.bits

    def build(self, c: Builder, wires: Register) -> None:
        def hadamards() -> None:
            for wire in wires:
                c.h(wire)

        with c.conjugated(hadamards):
            c.phase(math.pi, holding(wires, 0))
