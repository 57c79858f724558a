"""Rotations of one wire by an angle that depends on an address."""

import math
from collections import Counter
from collections.abc import Callable
from functools import cached_property

import numpy as np

from pl_qwalk.circuits.blocks.block import Block
from pl_qwalk.circuits.blocks.builder import Builder, Register
from pl_qwalk.circuits.following.basis_states import BasisStates, rotation_matrices
from pl_qwalk.circuits.qrom.tallies import Conditions, Tally, select_tally, tally_of
from pl_qwalk.maths import Value, walsh_transform


class Multiplexer(Block):
    """A 2×2 matrix on the last wire, chosen by the ``bits`` wires before it."""

    may_query = False
    rotates_last = True

    bits: int

    @property
    def width(self) -> int:
        return self.bits + 1

    @cached_property
    def ancillas(self) -> int:
        return 0

    def matrices(self) -> np.ndarray:
        """Return the matrix of every address."""
        raise NotImplementedError

    def act(self, basis: BasisStates, wires: Register, active: int, inverse: bool) -> bool:
        chosen = self.matrices()[basis.read(wires[:-1])]
        basis.turn_factor(chosen.conj().mT if inverse else chosen, wires[-1], active)
        return True


class FixedAngles(Value):
    """Angles that are already computed."""

    angles: np.ndarray

    def __call__(self) -> np.ndarray:
        return self.angles


class DenseMultiplexer(Multiplexer):
    """RY or RZ for every address, in Gray-code order: one CNOT an address, and no Toffoli.

    ``angles`` is called only when gates are needed, so a huge table can still be counted.
    """

    axis: str
    angles: Callable[[], np.ndarray]

    def matrices(self) -> np.ndarray:
        return rotation_matrices(self.axis, self.angles())

    def useful_work(self, controls: int) -> int:
        return max(0, controls - 1)

    def tally(self, control_values: tuple[int, ...], work: int) -> Tally:
        count = 1 << self.bits
        once = Conditions(control_values, np.zeros(1, dtype=int)).gates(self.axis, scratch=work)
        total = Counter({gate: number * count for gate, number in once.items()})
        return total + tally_of("X", 1, count if self.bits else 0)

    def build(self, c: Builder, wires: Register) -> None:
        *address, target = wires
        coefficients = walsh_transform(self.angles())
        for index in range(1, len(coefficients) + 1):
            c.rotate(self.axis, coefficients[(index - 1) ^ ((index - 1) >> 1)], target)
            if address:
                with c.under():
                    c.cnot(address[-min((index & -index).bit_length(), self.bits)], target)


class SparseMultiplexer(Multiplexer):
    """At each listed address, the reflection that takes |0> where RY(angle) does.

    A reflection is one controlled X between plain rotations, and neighbouring rotations merge.
    """

    addresses: np.ndarray
    angles: np.ndarray

    def useful_work(self, controls: int) -> int:
        return max(0, controls + self.bits - 1)

    def matrices(self) -> np.ndarray:
        table = np.tile(np.eye(2), (2**self.bits, 1, 1))
        table[self.addresses] = rotation_matrices("RY", self.angles) * [1, -1]
        return table

    def _turns(self) -> np.ndarray:
        return np.diff((math.pi - self.angles) / 2, prepend=0, append=0)

    def tally(self, control_values: tuple[int, ...], work: int) -> Tally:
        total, listed = select_tally(self.addresses, self.bits, control_values, work)
        return total + listed.gates("X") + tally_of("RY", 0, np.count_nonzero(self._turns()))

    def build(self, c: Builder, wires: Register) -> None:
        *address, target = wires
        turns = self._turns().tolist()

        def turn(index: int) -> None:
            if turns[index]:
                with c.under():
                    c.rotate("RY", turns[index], target)

        def reflect(index: int) -> None:
            turn(index)
            c.x(target)

        c.select(tuple(address), [(key, self.bits) for key in self.addresses.tolist()], reflect)
        turn(-1)


def preparing_multiplexer(bits: int, addresses: np.ndarray, angles: np.ndarray) -> Multiplexer:
    """Return the cheaper multiplexer that turns |0> by RY(angle) at the sorted addresses."""
    turned = angles != 0
    if 2**bits > 3 * int(turned.sum()):
        return SparseMultiplexer(bits, addresses[turned], angles[turned])
    table = np.zeros(2**bits)
    table[addresses.astype(int)] = angles
    return DenseMultiplexer(bits, "RY", FixedAngles(table))
