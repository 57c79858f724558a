"""The power of the walk step that a register chooses, at half a step for each power."""

import math
from functools import partial

from pl_qwalk.block_encodings.walks.qubitization import Steps
from pl_qwalk.block_encodings.walks.walk import WalkBlock, empty_slot
from pl_qwalk.circuits import Builder, Register, add_constant, split
from pl_qwalk.maths import bits_for


class ChosenPower(WalkBlock):
    """|n> → |n>·W^(n + 1 - ``count``) for n < 2·``count``, in ``count`` steps.

    The register follows the walk's wires. Its last bit controls one step, and each of the others
    chooses between some steps forwards and as many backwards. The first bit has just the steps that
    are left over, and hands the rest of its value down, so ``count`` need not be a power of two.
    """

    role = "estimation"
    sources = ("arXiv:1805.03662",)

    count: int

    @property
    def width(self) -> int:
        return self.walk.width + bits_for(2 * self.count)

    def build(self, c: Builder, wires: Register) -> None:
        walk_wires, directions, (last,) = split(wires, self.walk.width, bits_for(self.count))
        with c.controlled(((last, 1),)):
            c.call(Steps(self.walk, 1), walk_wires)
        if not directions:
            return
        first, lower = directions[0], directions[1:]

        def hand_down() -> None:
            with c.controlled(((first, 1),)):
                add_constant(c, lower, 2 ** len(directions) - self.count)

        def reflect(wire: int) -> None:
            c.phase(math.pi, (*empty_slot(self.walk, wires), (wire, 0)))

        counts = [self.count - 2 ** len(lower), *(2**k for k in reversed(range(len(lower))))]
        with c.conjugated(hand_down):
            for wire, steps in zip(directions, counts):
                # Between two reflections of the slot, W becomes -W†.
                with c.conjugated(partial(reflect, wire)):
                    c.call(Steps(self.walk, steps), walk_wires)
                if steps % 2:
                    c.phase(math.pi, ((wire, 0),))
