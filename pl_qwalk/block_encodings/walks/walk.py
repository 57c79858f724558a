"""A quantum walk, whatever oracle it came from."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pl_qwalk.block_encodings.actions.action import Action
from pl_qwalk.block_encodings.actions.gates import GateAction
from pl_qwalk.block_encodings.walks.readings import integer_readings
from pl_qwalk.circuits import (
    DEFAULT_SYNTHESIS,
    Block,
    Builder,
    Claiming,
    Controls,
    Named,
    Register,
    Resources,
    Synthesis,
    count_resources,
    holding,
    with_scratch,
)
from pl_qwalk.maths import Axis, Value, integer


@dataclass(frozen=True)
class Promise:
    """The oracle that a walk encodes, and how far its gates may be from that oracle's matrix.

    It tells no two walks apart, and so takes no part in their hashes.
    """

    oracle: Any = field(compare=False)
    error: float = field(compare=False)


class Walk(Value):
    """A coin T and a Hermitian shift S with T†ST = (H - offset)/scale. See :func:`quantum_walk`.

    Attributes:
        num_wires: The system wires.
        num_work_wires: The fewest work wires that the walk's operations need.
        scale: α.
        offset: The multiple of the identity that was taken out of H.
        error: A bound on how far rounding in the circuits and in the input moves H.

    >>> walk = qw.quantum_walk([[1, 2], [2, 1]], centered=True)
    >>> walk.scale, walk.offset
    (2.0, 1.0)
    """

    # Both blocks act on the row wires and then the slot wires. The rows begin with the system.
    coin: Block
    shift: Block
    num_wires: int
    slot_bits: int
    scale: float
    offset: float
    # The pattern of wires that marks the part of a row's state that the shift does not return.
    idle: Controls = ()
    # A short description for simulators, which otherwise follow the gates of the two blocks.
    action: Action | None = None
    # The wires of the operator that the walk was made from, if any.
    labels: tuple[Hashable, ...] | None = None
    error: float = 0.0
    # The wires in |0> that the walk takes to save gates, and the budget for all its wires.
    work: int = 0
    max_qubits: float = math.inf
    # How the system wires hold the matrix's rows, if the walk was made for a user.
    axes: tuple[Axis, ...] = ()
    # What qw.verify compares the gates with.
    promise: Promise | None = None

    @property
    def width(self) -> int:
        return self.coin.width

    @property
    def row_bits(self) -> int:
        return self.width - self.slot_bits

    @property
    def action_or_gates(self) -> Action:
        """The short description if there is one, and else the action that follows the gates."""
        return self.action or GateAction(self.coin, self.shift)

    @cached_property
    def ancillas(self) -> int:
        return max(self.coin.ancillas, self.shift.ancillas, self.work)

    @property
    def num_work_wires(self) -> int:
        return self.width - self.num_wires + self.ancillas

    def resources(
        self,
        scratch_wires: int | None = None,
        *,
        synthesis: Synthesis = DEFAULT_SYNTHESIS,
        synthesis_error: float = 5e-4,
    ) -> Resources:
        """Count the gates of one :class:`WalkStep`. The arguments are :meth:`Plan.resources`'s.

        For a circuit of k steps, divide ``synthesis_error`` by k.

        >>> qw.quantum_walk(qw.lattice([1024])).resources().toffolis
        8
        """
        step = Claiming(Step(self), self.ancillas)
        work = with_scratch(step, scratch_wires, self.max_qubits)
        return count_resources(step, work, synthesis, synthesis_error)

    def energies(self, readings: Any, bits: int) -> Any:
        """Turn readings of phase estimation on the walk step into eigenvalues of H.

        A reading y of ``bits`` estimation wires, the first most significant, gives
        offset + scale·sin(2πy/2^bits). ``readings`` are as for :meth:`EnergyPlan.energies`.

        >>> qw.quantum_walk([[0, 2], [2, 0]]).energies([1, 3], bits=2)
        array([ 2., -2.])
        """
        bits = integer(bits, "bits", 1)
        turns = np.asarray(integer_readings(readings, bits), float) / 2.0**bits
        return self.offset + self.scale * np.sin(2 * np.pi * turns)

    def __repr__(self) -> str:
        return f"<Walk on {self.num_wires} wires: scale {self.scale:g}, offset {self.offset:g}>"


def named(coin: Block, shift: Block, counted: bool) -> tuple[Block, Block]:
    """Show the blocks as WalkCoin and WalkShift. For a known matrix they are the queries."""
    return (
        Named(coin, "WalkCoin", "coin" if counted else None),
        Named(shift, "WalkShift", "shift" if counted else None),
    )


def unnamed(block: Block) -> Block:
    return block.body if isinstance(block, Named) else block


def empty_slot(walk: Walk, wires: Register) -> Controls:
    return holding(wires[walk.row_bits : walk.width], 0)


def reflect_slot(c: Builder, walk: Walk, wires: Register) -> None:
    """Apply i(2|0><0| - 1) to the slot."""
    with c.controlled():
        c.phase(math.pi, empty_slot(walk, wires))
        c.phase(-math.pi / 2)


class WalkBlock(Block):
    """A block on the wires of a walk."""

    walk: Walk

    @property
    def width(self) -> int:
        return self.walk.width


class Step(WalkBlock):
    """V = iS(2TT† - 1)."""

    def build(self, c: Builder, wires: Register) -> None:
        with c.conjugated(lambda: c.call(self.walk.coin, wires, inverse=True)):
            reflect_slot(c, self.walk, wires)
        c.call(self.walk.shift, wires)
