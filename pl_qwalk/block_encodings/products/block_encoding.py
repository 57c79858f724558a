"""Block encodings of any square matrix: adjoints, products and linear combinations.

A block acts on the system wires and then on its index register, the slot. Unlike a walk's, it need
not be its own inverse.
"""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from pl_qwalk.block_encodings.actions.action import Action
from pl_qwalk.block_encodings.actions.products import AdjointAction, CornerAction, ProductAction
from pl_qwalk.block_encodings.lcu.blocks import Conjugated
from pl_qwalk.block_encodings.lcu.prepare_select import LCUEncoding
from pl_qwalk.block_encodings.lcu.terms import LCUTerm, TermCircuits
from pl_qwalk.block_encodings.walks.encoding import Encoding
from pl_qwalk.block_encodings.walks.walk import unnamed
from pl_qwalk.circuits import Block, Builder, Inverse, Register, add_constant, holding, split
from pl_qwalk.maths import Shaped, bits_for, product_error, whole_axis


@dataclass(frozen=True)
class BlockEncoding:
    """A unitary whose block with the slot in |0> is within ``error``/``scale`` of A/``scale``.

    The numbers are those of an ``Encoding``. ``build`` is called only when a circuit is wanted.
    """

    scale: float
    norm: float
    error: float
    gates: float
    build: Callable[[], tuple[Block, Action]]
    notes: tuple[str, ...] = ()

    @cached_property
    def _built(self) -> tuple[Block, Action]:
        return self.build()

    @property
    def block(self) -> Block:
        return self._built[0]

    @property
    def action(self) -> Action:
        return self._built[1]


def of_walks(encoding: Encoding) -> BlockEncoding:
    """Return T†ST of the tightest walk, which encodes H - offset."""

    def build() -> tuple[Block, Action]:
        walk = encoding.tightest_walk
        block = Conjugated(unnamed(walk.coin), unnamed(walk.shift))
        return block, walk.action_or_gates

    numbers = (encoding.scale, encoding.norm, encoding.error, encoding.step_gates)
    return BlockEncoding(*numbers, build, encoding.notes)


def adjoint_of(inner: BlockEncoding) -> BlockEncoding:
    return replace(inner, build=lambda: (Inverse(inner.block), AdjointAction(inner.action)))


class UpperRight(Block):
    """The upper right quarter of a dilation, whose first wire joins the slot."""

    dilation: Block
    num_wires: int

    @property
    def width(self) -> int:
        return self.dilation.width

    def build(self, c: Builder, wires: Register) -> None:
        system, (half,), slot = split(wires, self.num_wires, 1)
        c.x(half)
        c.call(self.dilation, (half, *system, *slot))


def corner_of(dilation: BlockEncoding, num_wires: int) -> BlockEncoding:
    """Return A on ``num_wires`` wires, given [[0, A], [A†, 0]]."""
    return replace(
        dilation,
        build=lambda: (UpperRight(dilation.block, num_wires), CornerAction(dilation.action)),
    )


class BlockProduct(Block):
    """exp(i·angle) times the product of blocks that share one slot. The last block acts first.

    What one factor leaves off the empty slot, the next could bring back. So a counter after the
    slot counts down each time that the slot is found empty, and ends in |0> only if it always was.
    This is known as the compression gadget.
    """

    num_wires: int
    factors: tuple[Block, ...]
    angle: float = 0.0

    @cached_property
    def _slot_bits(self) -> int:
        return max((factor.width - self.num_wires for factor in self.factors), default=0)

    @cached_property
    def _tests(self) -> int:
        """The last factor that has a slot needs no test."""
        return max(0, sum(factor.width > self.num_wires for factor in self.factors) - 1)

    @property
    def width(self) -> int:
        return self.num_wires + self._slot_bits + bits_for(self._tests + 1)

    def build(self, c: Builder, wires: Register) -> None:
        counter, left = wires[self.num_wires + self._slot_bits :], self._tests
        if self.angle:
            c.phase(self.angle)
        c.xor_constant(left, counter)
        for factor in reversed(self.factors):
            c.call(factor, wires[: factor.width])
            if left and (slot := wires[self.num_wires : factor.width]):
                left -= 1
                with c.controlled(holding(slot, 0)):
                    add_constant(c, counter, -1)


def product_of(factors: Sequence[BlockEncoding], num_wires: int) -> BlockEncoding:
    def build() -> tuple[Block, Action]:
        blocks, actions = (tuple(f.block for f in factors), tuple(f.action for f in factors))
        return BlockProduct(num_wires, blocks), ProductAction(actions)

    norms = [factor.norm for factor in factors]
    return BlockEncoding(
        math.prod(factor.scale for factor in factors),
        math.prod(norms),
        product_error(norms, [factor.error for factor in factors]),
        sum(factor.gates + 4 for factor in factors),
        build,
        tuple(dict.fromkeys(note for factor in factors for note in factor.notes)),
    )


def multiple_term(inner: BlockEncoding, coefficient: complex, num_wires: int) -> LCUTerm:
    size = abs(coefficient)

    def circuits() -> TermCircuits:
        if not coefficient.imag:
            return TermCircuits(inner.block, None, coefficient.real < 0, inner.action)
        block = BlockProduct(num_wires, (inner.block,), cmath.phase(coefficient))
        return TermCircuits(block, action=ProductAction((inner.action,), coefficient / size))

    numbers = (size * inner.norm, 0.0, size * inner.error, inner.notes)
    return LCUTerm([size * inner.scale], inner.gates, circuits, *numbers)


def combination_of(
    pairs: Sequence[tuple[complex, BlockEncoding]], num_wires: int, optimize: str
) -> BlockEncoding:
    """Return Σ coefficient·matrix, by the PREPARE and SELECT of a sum's walk."""
    terms = [multiple_term(inner, coefficient, num_wires) for coefficient, inner in pairs]
    return of_walks(LCUEncoding(Shaped((whole_axis(1 << num_wires),)), terms, 0.0, False, optimize))
