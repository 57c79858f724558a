"""What the gates of a factorised walk do for each draw of its samplers.

All draws run side by side as basis states, through the whole block encoding. A chain of Givens
rotations would branch too much, so each is noted with the angle that its wires then hold, and must
be undone with the same angle. The system holds random bits, which show where each mode goes.
"""

import math
import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pl_qwalk.block_encodings import Givens, InnerReflection, OrbitalSelect, SpinSorting
from pl_qwalk.circuits import BasisStates, Instruction, LabelledControls
from pl_qwalk.maths import tick
from pl_qwalk.verification.wide.follower import GateFault
from pl_qwalk.verification.wide.programs import Placement

# For each classical call that was followed: the planes of its wires before and after.
Runs = dict[Placement, list[tuple[list[int], list[int]]]]


class StrictStates(BasisStates):
    """Follows classical gates with no table in their place, and checks every work wire."""

    def __init__(self, count: int, runs: Runs) -> None:
        super().__init__(count)
        self.runs, self.tally = runs, Counter[str]()

    def call(
        self, layout: Placement, wires: Sequence[int], free: int, inverse: bool = False
    ) -> None:
        """Apply a block, or repeat what it did to the same planes before."""
        before, signs = [self.bits[wire] for wire in wires], self.negated
        for run in self.runs.get(layout, ()):
            if run[inverse] == before:
                self.bits.update(zip(wires, run[not inverse]))
                return
        # A copy takes the program with it when it goes, which matters for the largest tables.
        self.enter(layout._replace(block=replace(layout.block)), wires, free, inverse)
        if layout.block.classical and not layout.values and signs is self.negated:
            after = [self.bits[wire] for wire in wires]
            self.runs.setdefault(layout, []).append((after, before) if inverse else (before, after))

    def enter(self, layout: Placement, wires: Sequence[int], free: int, inverse: bool) -> None:
        place, steps = (*wires, *range(free, free + layout.work + 1)), layout.program()
        outer, self._layout = getattr(self, "_layout", layout), layout
        self.walk_through(steps[::-1] if inverse else steps, place, inverse)
        self.require(not any(map(self.bits.get, place[len(wires) :])), "a work wire stays off |0>")
        self._layout = outer
        self.tally["gates"] += len(steps)
        tick()

    def walk_through(self, steps: list[Instruction], place: Sequence[int], inverse: bool) -> None:
        self.follow(steps, place, inverse)

    def _step(self, step: Instruction, place: Sequence[int], within: LabelledControls) -> None:
        if step.is_call:
            wires = [place[wire] for wire in (*(wire for wire, _ in step.controls), *step.wires)]
            self.call(self._layout.callee(step), wires, place[step.free], step.inverse)
            return
        self.require(step.target != "AND", "an AND does not start or end on |0>")
        is_sign = step.target == "phase" and abs(step.angle) == math.pi
        self.require(is_sign or step.target in ("I", "SWAP"), f"a gate {step.target} is unexpected")
        if step.target != "I":
            super()._step(step, place, within)

    def require(self, holds: Any, otherwise: str) -> None:
        if not holds:
            raise GateFault(f"In {self._layout.block.label}, {otherwise}.")


class Applied(NamedTuple):
    """One inner block encoding. The planes hold the draws in which it does each thing."""

    active: int
    negated: int
    on_orbital: int
    # For each draw, the integer of each Givens rotation.
    angles: np.ndarray


class Reflected(NamedTuple):
    active: int


class DrawFollower(StrictStates):
    """``system`` and ``slot`` are wires. A Hadamard gate on the slot stands for the draws."""

    def __init__(
        self, count: int, runs: Runs, system: range, slot: range, rng: random.Random
    ) -> None:
        super().__init__(count, runs)
        self.system, self.slot = system, slot
        self.bits.update({wire: rng.getrandbits(count) for wire in system})
        self._modes = [self.bits[wire] for wire in system]
        self.events: list[Applied | Reflected] = []
        # The blocks that were only noted, for their own checks.
        self.noted: set[Placement] = set()
        self.prepared: set[int] = set()
        self._gradient: dict[int, float] = {}
        self._chain: list[tuple[list[int], list[int]]] = []
        self._sorted, self._marked = False, list[tuple[int, np.ndarray]]()

    def finish(self, prepared: set[int]) -> None:
        restored = self._modes == [self.bits[wire] for wire in self.system]
        closed = not (self._gradient or self._chain or self._sorted) and self.prepared == prepared
        self.require(restored and closed, "a preparation or a change of basis is not undone")

    def walk_through(self, steps: list[Instruction], place: Sequence[int], inverse: bool) -> None:
        if not self._is_quantum(place[: self._layout.end - self._layout.work]):
            super().walk_through(steps, place, inverse)
            return
        for step in steps:
            own = [place[wire] for wire in (*(wire for wire, _ in step.controls), *step.wires)]
            turned = step.inverted() if inverse else step
            if step.is_call:
                self._call(turned, own, place)
            elif step.target == "H":
                self._hadamard(own)
            elif self._gradient.keys() & own:
                self.require(step.target == "phase" and len(own) == 1, "a gate reads the gradient")
                self._gradient[own[0]] += turned.angle * (2 * step.controls[0][1] - 1)
            elif any(wire in self.system for wire in own) and (self._chain or self._is_z(step)):
                self._mark(step, own, place)
            else:
                super().walk_through([step], place, inverse)

    def _is_quantum(self, wires: Sequence[int]) -> bool:
        """Whether the running block needs a look at each gate."""
        return not self._layout.block.classical or any(wire in self.system for wire in wires)

    def _is_z(self, step: Instruction) -> bool:
        """A lone orbital has no rotations around its Z gate."""
        return step.target == "phase" and isinstance(self._layout.block, OrbitalSelect)

    def _hadamard(self, wires: list[int]) -> None:
        wire = wires[-1]
        self.require(len(wires) == 1 and wire not in self.system, "a Hadamard gate is unexpected")
        if wire in self.slot:
            self.prepared ^= {wire}
        elif wire in self._gradient:
            self.require(abs(self._gradient.pop(wire)) < 1e-15, "the gradient is not undone")
        else:
            self.require(not self.bits[wire], "the gradient does not start from |0>")
            self._gradient[wire] = 0.0

    def _call(self, step: Instruction, wires: list[int], place: Sequence[int]) -> None:
        layout, block = self._layout.callee(step), step.target
        active = self._where(step.controls, place) or 0
        own, signs = wires[len(step.controls) :], self.negated
        if isinstance(block, Givens):
            self.noted.add(layout)
            self._rotate(step, own)
        elif isinstance(block, InnerReflection):
            self.noted.add(layout)
            self.require(self.prepared == set(self.slot), "the slot is not prepared")
            self.require(own == list(self.slot[-len(own) :]), "the wrong wires are reflected")
            self.events.append(Reflected(active))
        elif block.classical and not any(wire in self.system for wire in wires):
            self.require(not self._gradient.keys() & wires, "a gate reads the gradient")
            self.call(layout, wires, place[step.free], step.inverse)
        else:
            self.enter(layout, wires, place[step.free], step.inverse)
        if isinstance(block, SpinSorting):
            self.require(self.negated ^ signs == self._crossings(), "the modes' signs are wrong")
            self.negated, self._sorted = signs, not self._sorted
        elif isinstance(block, OrbitalSelect):
            self.require(self.prepared == set(self.slot), "the slot is not prepared")
            self.require(len(self._marked) == 1 and not self._chain, "no one orbital is applied")
            self.events.append(Applied(active, self.negated ^ signs, *self._marked.pop()))
            self.negated = signs

    def _crossings(self) -> int:
        """Return the parity of the spin-down electrons that come before a spin-up one."""
        parity = downs = 0
        for up, down in zip(self._modes[::2], self._modes[1::2]):
            parity, downs = parity ^ up & downs, downs ^ down
        return parity

    def _rotate(self, step: Instruction, wires: list[int]) -> None:
        bits = step.target.bits
        found = [self._gradient.get(wire, 0.0) for wire in wires[-bits:]]
        is_gradient = np.allclose(found, -np.pi / 2.0 ** np.arange(bits), rtol=1e-12, atol=0)
        self.require(is_gradient and not step.controls, "a rotation has no phase gradient")
        rotation = wires[:2], [self.bits[wire] for wire in wires[2:-bits]]
        if step.inverse:
            self.require(self._chain and self._chain.pop() == rotation, "a rotation is not undone")
        else:
            self._chain.append(rotation)

    def _mark(self, step: Instruction, wires: list[int], place: Sequence[int]) -> None:
        """Note the Z gate between a chain of rotations and its undoing."""
        *others, (_, bit) = step.controls or [(0, 0)]
        is_z = step.target == "phase" and abs(step.angle) == math.pi and bit
        self.require(is_z and not set(wires[:-1]) & set(self.system), "a gate meets rotated modes")
        pairs = [pair for pair, _ in self._chain]
        modes = [*(pair[0] for pair in pairs), wires[-1]]
        spin = self.bits[self.slot[-1]]
        wanted = [up ^ spin & (up ^ down) for up, down in zip(self._modes[::2], self._modes[1::2])]
        in_order = [pair[1] for pair in pairs] == modes[1:] and self._sorted
        self.require(
            in_order and [self.bits[wire] for wire in modes] == wanted,
            "the rotations do not run through the modes of the drawn spin",
        )
        angles = np.zeros((self.count, len(pairs)), dtype=np.int64)
        for column, (_, planes) in zip(angles.T, self._chain):
            for plane in planes:
                column <<= 1
                column |= self.unpack(plane)
        self._marked.append((self._where(tuple(others), place) or 0, angles))
