"""Gates for exp(-iδP) that are the identity at δ = 0, and have the right derivatives there.

Angles that are computed from a time or a coefficient carry no gradient. So a circuit is built for
the present values, and these gates take the change δ. They use only RX and RZ where they can,
because ``qp.metric_tensor`` is wrong for a PhaseShift.
"""

import math
from functools import partial

from pl_qwalk.algorithms import off_padding
from pl_qwalk.block_encodings import Walk, block_encoding
from pl_qwalk.circuits import Block, Builder, Register, holding
from pl_qwalk.maths import Axis

# The weight of each factor in a product that is right to first or to second order.
_FACTORS = {1: (1.0, 1.0), 2: (0.5, 1.0, 0.5)}


class EmptySign(Block):
    """-1 on |0...0>. As a block it stays one operation when the angles around it become gates."""

    may_query = False

    size: int

    @property
    def width(self) -> int:
        return self.size

    def build(self, c: Builder, wires: Register) -> None:
        c.phase(math.pi, holding(wires, 0))


class GeneratorGate(Block):
    """exp(-iδ·offset)·exp(-iαδ(U + RUR)/2) to the given ``order``, on a walk and a signal wire.

    R reflects about the empty work wires, so the part of U that leaves them cancels. Each factor is
    one RX between controlled block encodings, because U² = 1. Without a walk, P is its offset.
    """

    num_wires: int
    walk: Walk | None
    offset: float
    padding: tuple[Axis, ...]
    order: int

    @property
    def width(self) -> int:
        return (self.walk.width if self.walk else self.num_wires) + 1

    def build(self, c: Builder, wires: Register) -> None:
        if self.walk:
            self._steps(c, wires, self.walk)
        # The offset may read the system, so it comes last, where the index register is empty.
        if self.offset or not self.walk:
            turn = partial(c.rotate, "RZ", 2 * self.offset, wires[-1], parametric=True)
            off_padding(c, wires, self.padding, turn)

    def _steps(self, c: Builder, wires: Register, walk: Walk) -> None:
        inner, signal = wires[:-1], wires[-1]

        def enter() -> None:
            c.h(signal)
            with c.controlled(((signal, 1),)):
                c.call(block_encoding(walk), inner)

        for index, weight in enumerate(_FACTORS[self.order]):
            with c.conjugated(enter):
                c.rotate("RX", weight * walk.scale, signal, parametric=True)
            # Without work wires the two signs cancel.
            if index < 2 and (work := inner[walk.num_wires :]):
                with c.under():
                    c.call(EmptySign(len(work)), work)


class Phase(Block):
    """exp(iδ) off the padding, with no work wire."""

    may_query = False

    num_wires: int
    padding: tuple[Axis, ...]

    @property
    def width(self) -> int:
        return self.num_wires

    def build(self, c: Builder, wires: Register) -> None:
        off_padding(c, wires, self.padding, partial(c.phase, 1.0, parametric=True))


class PauliGeneratorGate(Block):
    """exp(-iδP) for the Pauli word with these masks of X-or-Y and Z-or-Y, which is no identity."""

    may_query = False

    num_wires: int
    flips: int
    signs: int

    @property
    def width(self) -> int:
        return self.num_wires

    def build(self, c: Builder, wires: Register) -> None:
        def on(mask: int) -> list[int]:
            return [wire for wire, bit in holding(wires, mask) if bit]

        *others, last = on(self.flips | self.signs)

        def gather_parity() -> None:
            for wire in on(self.flips & self.signs):
                c.phase(-math.pi / 2, ((wire, 1),))
            for wire in on(self.flips):
                c.h(wire)
            for wire in others:
                c.cnot(wire, last)

        with c.conjugated(gather_parity):
            c.rotate("RZ", 2.0, last, parametric=True)
