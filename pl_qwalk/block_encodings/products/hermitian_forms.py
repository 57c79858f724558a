"""Hermitian matrices made from a block encoding, as terms of a sum's walk.

Each circuit here is its own inverse, as a walk's shift must be.
"""

import cmath
import math
from functools import partial

from pl_qwalk.block_encodings.actions.products import (
    DilatedAction,
    ProductAction,
    RealPartAction,
    SandwichAction,
)
from pl_qwalk.block_encodings.lcu.terms import LCUTerm, TermCircuits
from pl_qwalk.block_encodings.products.block_encoding import (
    BlockEncoding,
    combination_of,
    product_of,
)
from pl_qwalk.circuits import Block, Builder, Register, holding, split
from pl_qwalk.maths import product_error


class OffDiagonal(Block):
    """e^{i·angle}|0><1| ⊗ U plus its adjoint, on a wire that ``leads`` U's or follows them."""

    body: Block
    angle: float
    leads: bool

    @property
    def width(self) -> int:
        return self.body.width + 1

    def build(self, c: Builder, wires: Register) -> None:
        half, own = (wires[0], wires[1:]) if self.leads else (wires[-1], wires[:-1])
        if abs(self.angle) in (math.pi, math.pi / 2):
            c.phase(-self.angle)
            if abs(self.angle) < math.pi:
                c.phase(math.pi, ((half, 1),))
        elif self.angle:
            c.rotate("RZ", 2 * self.angle, half)
        c.select((half,), [(0, 1), (1, 1)], lambda bit: c.call(self.body, own, inverse=not bit))
        c.x(half)


def real_part_term(inner: BlockEncoding, coefficient: complex, num_wires: int) -> LCUTerm:
    """Return (cA + c*A†)/2 at the scale of cA. The sum's PREPARE chooses between the two."""
    size = abs(coefficient)

    def circuits() -> TermCircuits:
        phased = ProductAction((inner.action,), coefficient / size)
        action = RealPartAction(phased, inner.block.width == num_wires)
        return TermCircuits(
            OffDiagonal(inner.block, cmath.phase(coefficient), False), action=action
        )

    numbers = (size * inner.norm, 0.0, size * inner.error, inner.notes)
    return LCUTerm([size * inner.scale / 2] * 2, 2 * inner.gates, circuits, *numbers)


def dilated_term(inner: BlockEncoding, coefficient: complex) -> LCUTerm:
    """Return [[0, cA], [c*A†, 0]] at the scale of cA."""
    size = abs(coefficient)

    def circuits() -> TermCircuits:
        action = DilatedAction(ProductAction((inner.action,), coefficient / size))
        return TermCircuits(OffDiagonal(inner.block, cmath.phase(coefficient), True), action=action)

    numbers = (size * inner.norm, 0.0, size * inner.error, inner.notes)
    return LCUTerm([size * inner.scale], 2 * inner.gates, circuits, *numbers)


class SandwichShift(Block):
    """B†AB + ``rest``·(1 - B†B), from the block ``outer`` of B and the involution ``middle`` of A.

    The two share a slot. A flag marks what B leaves off the empty slot. That part skips A and is
    multiplied by ``rest``, which takes one more wire unless it is ±1. B needs no control.
    """

    num_wires: int
    outer: Block
    middle: Block
    rest: float

    @property
    def _flags(self) -> int:
        return self.outer.width > self.num_wires and (1 + (abs(self.rest) < 1))

    @property
    def width(self) -> int:
        return max(self.outer.width, self.middle.width) + self._flags

    def build(self, c: Builder, wires: Register) -> None:
        shared, flags = split(wires, self.width - self._flags)

        def enter() -> None:
            c.call(self.outer, shared[: self.outer.width])
            for flag in flags[:1]:
                c.x(flag, holding(shared[self.num_wires :], 0))

        def branch(stayed: int) -> None:
            if stayed:
                c.call(self.middle, shared[: self.middle.width])
            elif flags[1:]:
                self._damp(c, flags[1])
            elif self.rest < 0:
                c.phase(math.pi)

        with c.conjugated(enter):
            if flags:
                c.select(flags[:1], [(0, 1), (1, 1)], branch)
            else:
                branch(1)

    def _damp(self, c: Builder, wire: int) -> None:
        if not self.rest:
            c.x(wire)
            return
        with c.conjugated(partial(c.rotate, "RY", -math.acos(self.rest), wire)):
            c.phase(math.pi, ((wire, 1),))


class GramShift(Block):
    """2B†B - 1, by a reflection about the empty slot between B and its inverse."""

    num_wires: int
    outer: Block

    @property
    def width(self) -> int:
        return self.outer.width

    def build(self, c: Builder, wires: Register) -> None:
        with c.conjugated(lambda: c.call(self.outer, wires)):
            c.phase(math.pi)
            c.phase(math.pi, holding(wires[self.num_wires :], 0))


def sandwich_term(
    factor: float,
    outer: BlockEncoding,
    is_unitary: bool,
    middle: BlockEncoding | None,
    offset: float,
    num_wires: int,
    optimize: str,
) -> LCUTerm:
    """Return factor·B†(offset + A)B, for the ``outer`` B and the Hermitian ``middle`` A, if any.

    The spectrum lies in the middle's range, which is stretched to hold 0 unless B is unitary. The
    centre of that interval becomes the term's offset, and half its length the scale.
    """
    one = product_of([], num_wires)
    radius, norm, error = (middle.scale, middle.norm, middle.error) if middle else (0.0, 0.0, 0.0)
    low, high, centre = offset - norm, offset + norm, offset
    if not is_unitary:
        low, high = min(low, 0.0), max(high, 0.0)
        if abs(offset) > radius:
            radius = (abs(offset) + radius) / 2
            centre = math.copysign(radius, offset)
    encoded = middle
    if middle and centre != offset:
        encoded = combination_of([(1, middle), (offset - centre, one)], num_wires, optimize)

    def circuits() -> TermCircuits:
        rest = -centre / radius
        if encoded is None:
            action = SandwichAction(outer.action, one.action, -1.0)
            return TermCircuits(
                GramShift(num_wires, outer.block), None, factor * offset < 0, action
            )
        action = SandwichAction(outer.action, encoded.action, None if is_unitary else rest)
        shift = SandwichShift(num_wires, outer.block, encoded.block, rest)
        return TermCircuits(shift, None, factor < 0, action)

    size, shifted = abs(factor), centre * outer.scale**2
    norms = [outer.norm, abs(offset) + norm, outer.norm]
    return LCUTerm(
        [size * radius * outer.scale**2],
        2 * outer.gates + (encoded.gates if encoded else 0) + 8,
        circuits,
        size * max(high * outer.norm**2 - shifted, shifted - low * outer.norm**2),
        factor * shifted,
        size * product_error(norms, [outer.error, error, outer.error]),
        (*outer.notes, *(middle.notes if middle else ())),
    )
