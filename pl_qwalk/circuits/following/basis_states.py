"""The one walk through a block's instructions, which all followers of gates share."""

import cmath
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pl_qwalk.circuits.blocks.block import Block
from pl_qwalk.circuits.blocks.builder import Controls, Instruction, Register
from pl_qwalk.circuits.following.superposition import SWAP, LabelledControls, Superposition
from pl_qwalk.circuits.following.user_gates import run_user_gates
from pl_qwalk.maths import tick

_FLIP = np.array([[0, 1], [1, 0]], dtype=complex)
_FIXED = {
    "X": _FLIP,
    "AND": _FLIP,
    "I": np.eye(2, dtype=complex),
    "H": np.array([[1, 1], [1, -1]], dtype=complex) / math.sqrt(2),
    "SWAP": SWAP,
}
_EXACT_PHASES = {math.pi: -1 + 0j, -math.pi: -1 + 0j, math.pi / 2: 1j, -math.pi / 2: -1j}


def rotation_matrices(axis: str, angles: np.ndarray | float) -> np.ndarray:
    """Return the 2×2 matrices of RX, RY or RZ, on two new last axes."""
    cosine, sine = np.cos(np.divide(angles, 2)), np.sin(np.divide(angles, 2))
    rows = {
        "RX": lambda: [cosine + 0j, -1j * sine, -1j * sine, cosine + 0j],
        "RY": lambda: [cosine, -sine, sine, cosine],
        "RZ": lambda: [cosine - 1j * sine, 0j * sine, 0j * sine, cosine + 1j * sine],
    }[axis]()
    return np.stack(rows, axis=-1).reshape(*np.shape(angles), 2, 2)


def gate_matrix(instruction: Instruction) -> np.ndarray:
    """Return the matrix of a named gate. An AND is an X, since its target starts or ends in |0>."""
    # A parametric angle is zero at the value for which the circuit was planned.
    name, angle = instruction.target, 0.0 if instruction.parametric else instruction.angle
    if name == "phase":
        return np.array([[_EXACT_PHASES.get(angle) or cmath.exp(1j * angle)]])
    return _FIXED[name] if name in _FIXED else rotation_matrices(name, angle).astype(complex)


class BasisStates(Superposition):
    """Follows gates on ``count`` basis states, all of them 0 until ``xor`` writes them.

    A block that has a method ``act(basis, wires, active, inverse)`` applies its table through that.
    """

    @classmethod
    def enumerating(cls, wires: Sequence[Any]) -> BasisStates:
        """Return states in which ``wires`` hold each state's own index."""
        basis = cls(1 << len(wires))
        for shift, wire in enumerate(reversed(wires)):
            run = 1 << shift
            plane, length = ((1 << run) - 1) << run, 2 * run
            while length < basis.count:
                plane, length = plane | plane << length, 2 * length
            basis.bits[wire] = plane
        return basis

    def run(self, block: Block, wires: Register, inverse: bool = False, free: int = 0) -> None:
        """Apply ``block``. Its ancillas take numbers above its wires, and from ``free`` on."""
        self._run(block, wires, (), max(free, max(wires, default=0) + 1), inverse)

    def _run(
        self, block: Block, wires: Register, within: LabelledControls, free: int, inverse: bool
    ) -> None:
        active, act = self.holding(within), getattr(block, "act", None)
        if active and not (act and act(self, wires, active, inverse)):
            tick()
            program = block.program((), block.ancillas)
            place = (*wires, *range(free, free + block.ancillas + 1))
            self.follow(reversed(program) if inverse else program, place, inverse, within)

    def follow(
        self,
        steps: Iterable[Instruction],
        place: Sequence[int],
        inverse: bool,
        within: LabelledControls = (),
    ) -> None:
        """Apply instructions, or their inverses, where the controls ``within`` hold.

        Their wire i is ``place[i]``. Flips between basis states are taken here. All other gates
        are left to ``_step``, and so is an AND that does not start or end on |0>.
        """
        bits, controls = self.bits, None
        active: int | None = None
        for step in steps:
            if (name := step.target).__class__ is str and name in ("X", "AND"):
                # No flip changes its own controls, so neighbours can share their states.
                if step.controls != controls:
                    controls, active = step.controls, self._where(step.controls, place, within)
                plane = bits[wire := place[step.wires[0]]]
                if (active is not None and plane is not None) and (
                    name == "X" or plane == (active if step.inverse != inverse else 0)
                ):
                    bits[wire] = plane ^ active
                    continue
            self._step(step.inverted() if inverse else step, place, within)
            controls = None

    def _where(
        self, controls: Controls, place: Sequence[int], within: LabelledControls = ()
    ) -> int | None:
        """Return the states in which the controls hold, or None if one is in superposition."""
        active = self.holding(within) if within else self.everywhere
        for wire, bit in controls:
            if (plane := self.bits[place[wire]]) is None:
                return None
            active &= plane if bit else plane ^ self.everywhere
        return active

    def _step(self, step: Instruction, place: Sequence[int], within: LabelledControls) -> None:
        wires, controls = step.placed(place)
        controls = (*within, *controls)
        if step.is_call:
            self._run(step.target, wires, controls, place[step.free], step.inverse)
        elif callable(step.target):
            self._user_gates(step, wires, controls)
        else:
            self.apply(gate_matrix(step), wires, controls)

    def _user_gates(self, step: Instruction, wires: Register, controls: LabelledControls) -> None:
        self.expand([*wires, *(wire for wire, _ in controls)])
        if active := self.holding(controls):
            run_user_gates(self, step.target, wires, active, step.inverse)
