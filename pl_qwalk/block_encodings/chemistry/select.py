"""A factorised walk's circuit (von Burg et al., arXiv:2007.14460; Lee et al., arXiv:2011.03494).

An outer sampler chooses a term, and an inner one chooses one of its orbitals. Givens rotations with
angles from a QROM fold that orbital into one wire, where its occupation is a Z gate. A square is
that inner block encoding, a reflection, and the block encoding again.
"""

import math
from contextlib import ExitStack
from functools import partial

from pl_qwalk.block_encodings.lcu.blocks import PlusReflection
from pl_qwalk.circuits import (
    QROM,
    AliasSampler,
    Block,
    Builder,
    Gather,
    Register,
    below_constant,
    fan,
    one_hot,
    prepare_gradient,
    split,
    swap_registers,
    turn_wire,
)
from pl_qwalk.maths import Value

# After its angles, an entry says whether its item is negated, and whether it is an orbital.
FLAG_BITS = 2


class Givens(Block):
    """|10> → cos θ|10> + sin θ|01> and |01> → cos θ|01> - sin θ|10>, for θ = 2π·angle/2^bits.

    The wires are two neighbouring modes, ``bits`` - 1 of the angle, and ``bits`` of a phase
    gradient. The angle is copied only where one of the two modes is filled, and then added once.
    """

    may_query = False

    bits: int

    @property
    def width(self) -> int:
        return 2 * self.bits + 1

    def build(self, c: Builder, wires: Register) -> None:
        (first, second), angle, gradient = split(wires, 2, self.bits - 1)

        def copy_if_odd() -> None:
            c.cnot(second, first)
            for source, wire in zip(angle, copy):
                c.temporary_and(((first, 1), (source, 1)), wire)

        with c.borrow(len(angle)) as copy, c.conjugated(copy_if_odd):
            turn_wire(c, second, copy, self.bits, gradient)


class AngleQROM(Value):
    """Tables that load the angles a batch at a time. Each XORs its batch with the one before.

    With ``column_bits``, all share one one-hot encoding of the address's low bits, and each keeps
    its ``kept`` first products until it is undone.
    """

    tables: tuple[QROM, ...]
    column_bits: int
    kept: tuple[int, ...]

    @property
    def batch(self) -> int:
        return len(self.tables[0].sizes) - 1


class OrbitalSelect(Block):
    """Applies the item that the inner sampler draws for a term: ±Z on an orbital, or ±1.

    The wires are the modes of spin up and then of spin down, the phase gradient, the term, the
    sampler's bucket and number, and the spin.
    """

    may_query = False

    orbitals: int
    angle_bits: int
    term_bits: int
    sampler: AliasSampler
    angles: AngleQROM

    @property
    def slot_bits(self) -> int:
        return self.sampler.payload_bits + self.sampler.threshold_bits + 1

    @property
    def width(self) -> int:
        return 2 * self.orbitals + self.angle_bits + self.term_bits + self.slot_bits

    def build(self, c: Builder, wires: Register) -> None:
        n, qrom = self.orbitals, self.angles
        modes, others, gradient, term, slot = split(wires, n, n, self.angle_bits, self.term_bits)
        with ExitStack() as stack:
            address = term + stack.enter_context(self.sampler.sampled(c, term + slot[:-1]))
            if qrom.column_bits:
                high, low = split(address, len(address) - qrom.column_bits)
                address = high + stack.enter_context(one_hot(c, low))
            entry = stack.enter_context(c.borrow(sum(qrom.tables[0].sizes)))
            garbage = split(stack.enter_context(c.borrow(sum(qrom.kept))), *qrom.kept)
            *angles, (negated, is_orbital), _ = split(entry, *qrom.tables[0].sizes)

            def fold() -> None:
                with c.controlled(((slot[-1], 1),)):
                    swap_registers(c, modes, others)
                rotation = Givens(self.angle_bits)
                for index, (table, kept) in enumerate(zip(qrom.tables, garbage)):
                    load = Gather(table, qrom.column_bits, len(kept)) if qrom.column_bits else table
                    c.call(load, address + entry + kept)
                    for angle, mode in zip(angles, range(index * qrom.batch, n - 1)):
                        c.call(rotation, modes[mode : mode + 2] + angle + gradient)

            with c.conjugated(fold), c.without_calls():
                c.phase(math.pi, ((negated, 1),))
                c.phase(math.pi, ((is_orbital, 1), (modes[-1], 1)))


class SpinSorting(Block):
    """The signs that move every spin-up mode before every spin-down one in Jordan–Wigner order."""

    classical = True
    may_query = False

    orbitals: int

    @property
    def width(self) -> int:
        return 2 * self.orbitals

    def build(self, c: Builder, wires: Register) -> None:
        for orbital, up in enumerate(wires[::2]):
            with c.controlled(((up, 1),)):
                fan(c, "Z", wires[1::2][:orbital], (1 << orbital) - 1)


class InnerReflection(PlusReflection):
    """2|+><+| - 1, which stands between the two halves of a square."""

    def build(self, c: Builder, wires: Register) -> None:
        c.phase(math.pi)
        super().build(c, wires)


class FactorSelect(Block):
    """The wires are the system, the outer sampler's slot, and the slot of ``inner``.

    Term 0 applies ``inner`` once. The others are squares, subtracted from ``first_negative`` on.
    """

    may_query = False
    sources = ("arXiv:2007.14460", "arXiv:2011.03494", "arXiv:2502.15882")

    sampler: AliasSampler
    inner: OrbitalSelect
    first_negative: int | None

    @property
    def width(self) -> int:
        return 2 * self.inner.orbitals + self.sampler.slot_bits + self.inner.slot_bits

    def build(self, c: Builder, wires: Register) -> None:
        inner = self.inner
        system, outer, slot = split(wires, 2 * inner.orbitals, self.sampler.slot_bits)
        with (
            c.conjugated(partial(c.call, SpinSorting(inner.orbitals), system)),
            c.borrow(inner.angle_bits) as gradient,
            c.conjugated(partial(prepare_gradient, c, gradient)),
            self.sampler.sampled(c, outer) as term,
        ):
            places = system[::2] + system[1::2] + gradient + term + slot
            c.call(inner, places)
            with below_constant(c, term, 1) as one_body, c.controlled(((one_body, 0),)):
                c.call(InnerReflection(len(slot)), slot)
                c.call(inner, places)
            if self.first_negative is not None:
                with below_constant(c, term, self.first_negative) as positive:
                    c.phase(math.pi, ((positive, 0),))
