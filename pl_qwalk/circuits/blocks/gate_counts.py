"""The gates of a block and a bound on its depth, without expanding tables or repetitions."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

import pennylane as qp
from pennylane.operation import Operator

from pl_qwalk.circuits.blocks.block import Block, Repeat
from pl_qwalk.circuits.blocks.builder import Instruction
from pl_qwalk.circuits.blocks.counting import times
from pl_qwalk.circuits.blocks.native import EXACT_ANGLES, native_gates

ELEMENTARY = {"CNOT", "CZ", "Toffoli", "TemporaryAND", "Adjoint(TemporaryAND)", "GlobalPhase"}
_NO_DEPTH = {"GlobalPhase", "Identity"}
_TOFFOLIS = ("Toffoli", "TemporaryAND")


class Count(NamedTuple):
    """Elementary gates by name, and bounds on the layers of all gates and of the Toffolis."""

    gates: Counter[str]
    depth: int
    toffoli_depth: int


def shape(
    name: str, values: Sequence[int] = (), angle: float = 1.0, inverse: bool = False
) -> Instruction:
    """Return the instruction that stands for all gates of this name with these control values."""
    targets = {"phase": 0, "SWAP": 2}.get(name, 1)
    angle = abs(angle) if name == "phase" and abs(angle) in EXACT_ANGLES else 1.0
    controls = tuple(enumerate(values, start=targets))
    return Instruction(name, tuple(range(targets)), controls, angle, name == "AND" and inverse)


class BlockCall(NamedTuple):
    """A block with all that decides its gates.

    It has ``work`` wires in |0>. ``idle`` says whether it is also lent a wire from outside, which
    its gates may borrow.
    """

    block: Block
    controls: tuple[int, ...]
    work: int
    inverse: bool = False
    idle: bool = False

    @property
    def end(self) -> int:
        return len(self.controls) + self.block.width + self.work

    def tallied(self) -> list[tuple[Instruction, int]] | None:
        """Return each kind of instruction with its count, if that needs no expansion."""
        block, controls = self.block, self.controls
        if (tally := block.tally(controls, self.work)) is not None:
            return list(tally.items())
        # Each level of nesting merges several controls anew, so then only the real block will do.
        if len(controls) > 1 or not isinstance(block, Repeat):
            return None
        start = len(controls) + block.width
        wires = tuple(range(len(controls), start))
        return [
            (Instruction(block.body, wires, tuple(enumerate(controls)), free=start), block.count)
        ]

    def outlined(self) -> BlockCall | None:
        """Return a call with the same gates, perhaps on other wires and so at another depth."""
        if len(self.controls) > 1 or (outline := self.block.outline()) is self.block:
            return None
        return self._replace(block=outline, idle=self.idle or outline.width < self.block.width)

    def callee(self, step: Instruction) -> BlockCall:
        block, values, end = step.target, tuple(bit for _, bit in step.controls), self.end
        work = block.work_taken(len(values), end - step.free)
        lent = self.idle or len(values) + block.width + work < end
        idle = lent and block.is_short(len(values), work)
        return BlockCall(block, values, work, step.inverse != self.inverse, idle)


def count_gates(block: Block, work: int) -> Count:
    """Count ``block`` when it is given ``work`` wires in |0>."""
    with qp.QueuingManager.stop_recording():
        return GateCounter().block(BlockCall(block, (), work))


def blocks_inside(block: Block, work: int) -> list[Block]:
    """Return ``block`` and all that it calls, as far as counting expands them."""
    counter = GateCounter()
    with qp.QueuingManager.stop_recording():
        counter.block(BlockCall(block, (), work))
    return [call.block for call in counter.known]


class GateCounter:
    """Counts each distinct call once. Recording must be off."""

    def __init__(self) -> None:
        self.known: dict[BlockCall, Count] = {}

    def block(self, call: BlockCall) -> Count:
        if (count := self.known.get(call)) is None:
            count = self.known[call] = self._block(call)
        return count

    def _block(self, call: BlockCall) -> Count:
        end = call.end
        if (tallied := call.tallied()) is not None:
            return in_series((self.step(step, call, end), n) for step, n in tallied)
        if outline := call.outlined():
            return one_by_one(self.block(outline).gates)
        return self._program(call, end)

    def step(self, step: Instruction, call: BlockCall, end: int) -> Count:
        """Count one instruction of ``call``, whose wires number ``end``."""
        if step.is_call:
            return self.block(call.callee(step))
        values, backwards = tuple(bit for _, bit in step.controls), step.inverse != call.inverse
        if callable(step.target):
            turned = step._replace(inverse=backwards)
            return _elementary(native_gates(turned, range(end), idle=[end] * call.idle))
        gate = shape(step.target, values, 1.0 if step.parametric else step.angle, backwards)
        borrows = len(values) > 2 and (call.idle or len(gate.wires) + len(values) < end)
        return _gate_cost(gate, borrows)

    def _program(self, call: BlockCall, end: int) -> Count:
        """Each instruction starts as soon as its wires are free, and holds them all to its end."""
        parts: dict[int, Count] = {}
        uses: Counter[int] = Counter()
        layers, toffoli_layers = [0] * end, [0] * end
        for step in call.block.program(call.controls, call.work):
            part = self.step(step, call, end)
            parts[id(part)] = part
            uses[id(part)] += 1
            wires = [*step.wires, *(wire for wire, _ in step.controls)]
            if not isinstance(step.target, str):
                wires += range(step.free, end)
            if self._may_borrow(step, end):
                wires = list(range(end))
            _occupy(layers, wires, part.depth)
            _occupy(toffoli_layers, wires, part.toffoli_depth)
        total = in_series((parts[key], count) for key, count in uses.items())
        return Count(total.gates, max(layers, default=0), max(toffoli_layers, default=0))

    @staticmethod
    def _may_borrow(step: Instruction, end: int) -> bool:
        if step.is_call:
            return step.target.is_short(len(step.controls), end - step.free)
        return callable(step.target) or len(step.controls) > 2


def _occupy(busy: Any, wires: Sequence[Hashable], layers: int) -> None:
    finish = max(map(busy.__getitem__, wires), default=0) + layers
    for wire in wires:
        busy[wire] = finish


def in_series(parts: Iterable[tuple[Count, int]]) -> Count:
    """Add up parts that are each repeated, one after another."""
    gates, depth, toffoli_depth = Counter[str](), 0, 0
    for part, repeats in parts:
        gates.update(times(part.gates, int(repeats)))
        depth += part.depth * int(repeats)
        toffoli_depth += part.toffoli_depth * int(repeats)
    return Count(gates, depth, toffoli_depth)


def one_by_one(gates: Counter[str]) -> Count:
    """Bound the depths of gates in an unknown order."""
    depth = sum(n for name, n in gates.items() if name not in _NO_DEPTH)
    return Count(gates, depth, sum(gates[name] for name in _TOFFOLIS))


@cache
def _gate_cost(gate: Instruction, idle: bool) -> Count:
    return _elementary(native_gates(gate, range(len(gate.wires) + len(gate.controls) + idle)))


def _without_adjoint(name: str) -> str:
    while name.startswith("Adjoint("):
        name = name.removeprefix("Adjoint(").removesuffix(")")
    return name


def _elementary(gates: Iterable[Operator]) -> Count:
    names: Counter[str] = Counter()
    layers, toffoli_layers = Counter[Hashable](), Counter[Hashable]()
    stack = list(gates)
    while stack:
        gate = stack.pop()
        if gate.name not in ELEMENTARY and len(gate.wires) > 1:
            stack += gate.decomposition()
            continue
        name = gate.name if len(gate.wires) > 1 else _without_adjoint(gate.name)
        names[name] += 1
        if name not in _NO_DEPTH:
            _occupy(layers, gate.wires, 1)
            _occupy(toffoli_layers, gate.wires, name in _TOFFOLIS)
    return Count(names, max(layers.values(), default=0), max(toffoli_layers.values(), default=0))
