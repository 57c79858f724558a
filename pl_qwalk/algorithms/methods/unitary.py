"""From a circuit for the dilation H to a circuit for U: H|1>|ψ> = |0>U|ψ>."""

from dataclasses import replace

from pl_qwalk.algorithms.methods.problem import Recipe
from pl_qwalk.circuits import Block, Builder, Register, split
from pl_qwalk.hamiltonians import Dilation


class FromDilation(Block):
    """``body`` is H up to the phase -``angle``. The dilation qubit becomes the first work wire.

    A padded black box is zero on its padding, where a flag on the last wire skips the circuit.
    """

    role = "dilation"

    body: Block
    num_wires: int
    dimension: int
    angle: float

    @property
    def _is_padded(self) -> bool:
        return self.dimension < 1 << self.num_wires

    @property
    def width(self) -> int:
        return self.body.width + self._is_padded

    def build(self, c: Builder, wires: Register) -> None:
        inner = self.body.width - self.num_wires - 1
        system, half, work, inside = split(wires, self.num_wires, 1, inner)

        def mark_rows() -> None:
            if inside:
                c.if_below(system, self.dimension, lambda: c.x(inside[0]))

        with c.conjugated(mark_rows), c.controlled(tuple((flag, 1) for flag in inside)):
            c.x(half[0])
            c.call(self.body, half + system + work)
            c.phase(self.angle)


def from_dilation(recipe: Recipe, dilation: Dilation, angle: float) -> Recipe:
    num_wires = dilation.oracle.num_wires - 1
    return replace(
        recipe, build=lambda: FromDilation(recipe.build(), num_wires, dilation.dimension, angle)
    )
