"""A coin that loads its angles by QROM, and applies them with a phase gradient."""

from contextlib import ExitStack
from typing import Literal

from pl_qwalk.circuits import (
    Block,
    Builder,
    Gather,
    Register,
    loaded,
    one_hot,
    prepare_gradient,
    shift_phase,
    split,
    turn_wire,
)
from pl_qwalk.maths import Value

Purpose = Literal["turn", "phase", "mask"]
# Phases in eighths of a turn are exact gates, which no addition beats.
EXACT_PHASE_BITS = 3


class Reading(Value):
    """One table of a coin. ``places`` picks its address from the label and the slot wires.

    A turn acts on the slot wire ``target``. Angles have ``size`` wires and the unit 2π/2^bits. With
    a size of 0, ``block`` holds the angles itself and turns the wire that follows its address.
    """

    purpose: Purpose
    block: Block
    places: tuple[int, ...]
    target: int
    size: int
    bits: int


class Stage(Value):
    """Readings whose addresses share a label: the row, or what the QROM ``labeller`` gives for it.

    Readings by ``Gather`` whose addresses end in the same wires share their one-hot encoding.
    """

    labeller: Block | None
    label_bits: int
    readings: tuple[Reading, ...]


class QROMCoin(Block):
    """The wires are the row, the slot, the mask and the phase gradient.

    The gradient does not depend on the row, so it can stay until the coin is undone.
    """

    may_query = False

    row_bits: int
    slot_bits: int
    mask_bits: int
    gradient_bits: int
    stages: tuple[Stage, ...]

    @property
    def sources(self) -> tuple[str, ...]:
        return ("arXiv:2007.07391",) * bool(self.gradient_bits)

    @property
    def width(self) -> int:
        return self.row_bits + self.slot_bits + self.mask_bits + self.gradient_bits

    def build(self, c: Builder, wires: Register) -> None:
        row, slot, mask, gradient = split(wires, self.row_bits, self.slot_bits, self.mask_bits)
        prepare_gradient(c, gradient)
        for stage in self.stages:
            with ExitStack() as stack:
                filled = row
                if stage.labeller:
                    filled = stack.enter_context(loaded(c, stage.labeller, row))
                sources, columns = filled[: stage.label_bits] + slot, dict[Register, Register]()
                for reading in stage.readings:
                    address = tuple(sources[place] for place in reading.places)
                    if isinstance(reading.block, Gather):
                        high, low = split(address, len(address) - reading.block.column_bits)
                        if low not in columns:
                            columns[low] = stack.enter_context(one_hot(c, low))
                        address = high + columns[low]
                    _read(c, reading, address, (slot, mask, gradient))


def _read(
    c: Builder, reading: Reading, address: Register, registers: tuple[Register, Register, Register]
) -> None:
    slot, mask, gradient = registers
    if reading.purpose == "mask":
        c.call(reading.block, address + mask)
    elif not reading.size:
        c.call(reading.block, (*address, slot[reading.target]))
    else:
        with loaded(c, reading.block, address) as word:
            angle, bits = word[: reading.size], reading.bits
            if reading.purpose == "turn":
                turn_wire(c, slot[reading.target], angle, bits, gradient)
            else:
                shift_phase(c, angle, bits, gradient if bits > EXACT_PHASE_BITS else ())


class EvenTurn(Block):
    """RY(π/2), from Clifford gates."""

    may_query = False

    @property
    def width(self) -> int:
        return 1

    def build(self, c: Builder, wires: Register) -> None:
        c.h(wires[0])
        c.x(wires[0])
