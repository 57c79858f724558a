"""The builder with which blocks write their instructions."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from pl_qwalk.maths import Value, prefixes_below, to_bits

Register = tuple[int, ...]
# (wire, the bit that it must hold)
Controls = tuple[tuple[int, int], ...]


def holding(wires: Register, value: int) -> Controls:
    """Return the controls that a register holds ``value``, most significant bit first."""
    return tuple(zip(wires, to_bits(value, len(wires))))


def split(wires: Sequence[Any], *sizes: int) -> list[tuple[Any, ...]]:
    """Cut ``wires`` into registers of the given sizes, and a last one with the rest."""
    registers, start = [], 0
    for size in sizes:
        registers.append(tuple(wires[start : start + size]))
        start += size
    return [*registers, tuple(wires[start:])]


class Instruction(NamedTuple):
    """One gate or call.

    ``target`` is a block, a user's function, or one of I, X, H, SWAP, AND, RX, RY, RZ and "phase".
    A phase has no wires: it multiplies the states that satisfy its controls. Wires from ``free``
    on are in |0>. A ``parametric`` angle is multiplied by the operation's trainable parameter.
    """

    target: Any
    wires: Register
    controls: Controls = ()
    angle: float = 0.0
    inverse: bool = False
    free: int = 0
    parametric: bool = False

    @property
    def is_call(self) -> bool:
        return not isinstance(self.target, str) and not callable(self.target)

    def inverted(self) -> Instruction:
        return self._replace(angle=-self.angle, inverse=not self.inverse)

    def placed(self, place: Sequence[Any] | Mapping[int, Any]) -> tuple[Register, Controls]:
        """Return the wires and the controls, if wire i of the program is ``place[i]``."""
        controls = tuple((place[wire], bit) for wire, bit in self.controls)
        return tuple(place[wire] for wire in self.wires), controls


def inverse_of(program: Sequence[Instruction]) -> list[Instruction]:
    return [step.inverted() for step in reversed(program)]


class Builder:
    """Collects instructions under a set of ambient controls.

    While scratch wires last, several controls are merged into one by temporary ANDs.
    """

    def __init__(self, controls: Controls, free: int, scratch: int, reserved: int = 0) -> None:
        self.instructions: list[Instruction] = []
        self.controls = controls
        self.scratch = scratch
        self.peak = self.scratch_peak = 0
        self._start = self._free = free
        self._initial_scratch, self._reserved = scratch, reserved

    def _add(self, target: Any, wires: Register, controls: Controls, **fields: Any) -> None:
        self.instructions.append(Instruction(target, wires, controls, free=self._free, **fields))

    def _gate(self, name: str, wires: Register, extra: Controls, keep: int, **fields: Any) -> None:
        controls = self.controls + extra
        if len(controls) <= keep or not self.scratch:
            self._add(name, wires, controls, **fields)
            return
        with self.merged(extra, keep) as controls:
            self._add(name, wires, controls, **fields)

    def touch(self, wires: Register) -> None:
        """Fix the order of wires for devices that number them by first use."""
        for wire in (*(wire for wire, _ in self.controls), *wires):
            self._add("I", (wire,), ())

    def x(self, wire: int, controls: Controls = ()) -> None:
        self._gate("X", (wire,), controls, 2)

    def cnot(self, source: int, wire: int) -> None:
        self.x(wire, ((source, 1),))

    def xor(self, source: Iterable[int], wires: Iterable[int]) -> None:
        for pair in zip(source, wires):
            self.cnot(*pair)

    def xor_constant(self, value: int, wires: Register, controls: Controls = ()) -> None:
        for wire, bit in holding(wires, value):
            if bit:
                self.x(wire, controls)

    def h(self, wire: int) -> None:
        if self.controls:
            # Two T gates turn the axis of X into that of H.
            with self.conjugated(lambda: self._tilt(wire)):
                self.x(wire)
        else:
            self._add("H", (wire,), ())

    def _tilt(self, wire: int) -> None:
        self.phase(math.pi / 2, ((wire, 1),))
        self.h(wire)
        self.phase(math.pi / 4, ((wire, 1),))

    def swap(self, first: int, second: int) -> None:
        if self.controls:
            with self.conjugated(lambda: self.cnot(second, first)):
                self.cnot(first, second)
        else:
            self._add("SWAP", (first, second), ())

    def rotate(
        self, axis: str, angle: float, wire: int, controls: Controls = (), parametric: bool = False
    ) -> None:
        self._gate(axis, (wire,), controls, 1, angle=float(angle), parametric=parametric)

    def phase(self, angle: float, controls: Controls = (), parametric: bool = False) -> None:
        self._gate("phase", (), controls, 2, angle=float(angle), parametric=parametric)

    def temporary_and(self, controls: Controls, wire: int, inverse: bool = False) -> None:
        """Compute two controls into a wire in |0>, or erase them. Ambient controls do not apply."""
        self._add("AND", (wire,), controls, inverse=inverse)

    def call(self, block: Value, wires: Register, inverse: bool = False) -> None:
        """Note a call of a block. The builder never looks inside it."""
        with self.merged() as controls:
            self._add(block, wires, controls, inverse=inverse)

    def external(self, function: Callable[..., None], wires: Register) -> None:
        """Queue a user's quantum function, which takes the wire labels."""
        self._add(function, wires, self.controls)

    @contextmanager
    def borrow(self, count: int, optional: bool = False) -> Iterator[Register]:
        """Take work wires in |0>. Check ``scratch`` before an optional request."""
        self._free += count
        self.scratch -= count * optional
        self.peak = max(self.peak, self._free - self._start)
        self.scratch_peak = max(self.scratch_peak, self._initial_scratch - self.scratch)
        yield tuple(range(self._free - count, self._free))
        self._free -= count
        self.scratch += count * optional

    @contextmanager
    def without_calls(self) -> Iterator[None]:
        """Promise to call no block, so that the work wires ``reserved`` for calls are scratch."""
        lent = max(0, self._reserved - (self._free - self._start))
        self.scratch += lent
        yield
        self.scratch -= lent

    @contextmanager
    def merged(self, extra: Controls = (), keep: int = 1) -> Iterator[Controls]:
        """Yield controls equivalent to the ambient and ``extra`` ones; ``keep`` are few enough."""
        controls = self.controls + extra
        with self.borrow(max(0, min(self.scratch, len(controls) - keep)), optional=True) as flags:
            pairs = []
            for flag in flags:
                pairs.append((controls[:2], flag))
                self.temporary_and(*pairs[-1])
                controls = ((flag, 1), *controls[2:])
            yield controls
            for pair in reversed(pairs):
                self.temporary_and(*pair, inverse=True)

    @contextmanager
    def under(self, controls: Controls = ()) -> Iterator[None]:
        """Replace the ambient controls; by default with none, for gates that cancel anyway."""
        ambient, self.controls = self.controls, controls
        yield
        self.controls = ambient

    @contextmanager
    def controlled(self, extra: Controls = ()) -> Iterator[None]:
        with self.merged(extra) as controls, self.under(controls):
            yield

    @contextmanager
    def conjugated(self, compute: Callable[[], object]) -> Iterator[None]:
        """Run ``compute`` before the body and undo it after. Only the body is controlled."""
        start = len(self.instructions)
        with self.under():
            compute()
        undo = inverse_of(self.instructions[start:])
        yield
        self.instructions += undo

    def select(
        self,
        address: Register,
        prefixes: Sequence[tuple[int, int]],
        action: Callable[[int], object],
        complete: bool = False,
    ) -> None:
        """Run ``action(i)`` controlled on the i-th sorted (first address, prefix length).

        This is unary iteration while scratch wires last. With ``complete``, other addresses are of
        no concern, and a bit that tells no two prefixes apart is not tested.
        """
        starts = [start for start, _ in prefixes]

        def visit(low: int, high: int, depth: int) -> None:
            if high - low == 1 and (complete or prefixes[low][1] == depth):
                action(low)
                return
            shift, wire = len(address) - depth - 1, address[depth]
            middle = bisect_left(starts, (starts[low] >> shift | 1) << shift, low, high)
            if middle in (low, high):
                with self.controlled(() if complete else ((wire, int(middle == low)),)):
                    visit(low, high, depth + 1)
            elif len(self.controls) == 1 and self.scratch:
                (parent,) = self.controls
                with self.borrow(1, optional=True) as (flag,), self.under(((flag, 1),)):
                    self.temporary_and((parent, (wire, 0)), flag)
                    visit(low, middle, depth + 1)
                    self._add("X", (flag,), (parent,))
                    visit(middle, high, depth + 1)
                    self.temporary_and((parent, (wire, 1)), flag, inverse=True)
            else:
                for bit, span in enumerate([(low, middle), (middle, high)]):
                    with self.controlled(((wire, bit),)):
                        visit(*span, depth + 1)

        if prefixes:
            with self.controlled():
                visit(0, len(prefixes), 0)

    def if_below(self, wires: Register, limit: int, action: Callable[[], object]) -> None:
        """Run ``action`` controlled on a register holding less than ``limit``."""
        self.select(wires, prefixes_below(limit, len(wires)), lambda _: action())
