"""A sum of distinct basis states, which takes a classical block or a multiplexer by its table."""

import copy
from collections.abc import Hashable, Sequence
from contextvars import ContextVar
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from pl_qwalk.circuits.blocks.block import Block
from pl_qwalk.circuits.blocks.builder import Register
from pl_qwalk.circuits.following.basis_states import BasisStates
from pl_qwalk.circuits.following.images import images, is_listed, rotations
from pl_qwalk.circuits.following.planes import WORD_BITS
from pl_qwalk.circuits.following.product_states import TooManyAmplitudes
from pl_qwalk.circuits.following.superposition import LabelledControls
from pl_qwalk.circuits.state_preparation.multiplexers import SparseMultiplexer

Wires = Sequence[Hashable]

# An amplitude, and the arrays with which a gate pairs it up with others.
BYTES_PER_ENTRY = 128
MOST_ENTRIES = ContextVar("pl_qwalk_most_entries", default=2.0**26)


class SparseState(BasisStates):
    """Each of the ``registers`` gives wires, and the number that they hold for each amplitude.

    No wire has a factor, so the states are orthogonal, and a matrix need not be unitary.
    """

    tolerance = 1e-15
    # Their signs may still be in ``negated``.
    amplitudes: np.ndarray

    def __init__(self, amplitudes: np.ndarray, *registers: tuple[Wires, np.ndarray]) -> None:
        super().__init__(len(amplitudes))
        self.amplitudes, self.origins = amplitudes.astype(complex), np.zeros(self.count, np.int8)
        for wires, numbers in registers:
            self.bits.update(dict.fromkeys(wires, 0))
            self.xor(wires, numbers, self.everywhere)

    @property
    def wires(self) -> list[Hashable]:
        """All others are in |0>."""
        return list(self.bits)

    def check(self, entries: int) -> None:
        # States of more than a word are slow to tell apart.
        if entries * (8 if len(self.bits) > WORD_BITS else 1) > MOST_ENTRIES.get():
            raise TooManyAmplitudes(entries)

    def copy(self) -> Self:
        other = copy.copy(self)
        other.bits, other.amplitudes = self.bits.copy(), self.signed_amplitudes().copy()
        other.negated = 0
        return other

    def keep(self, controls: LabelledControls) -> None:
        """Keep the part in which the controls hold, and forget the wires that are then 0."""
        self.retain(self.holding(controls))
        for wire, bit in controls:
            if not bit:
                del self.bits[wire]

    def erase(self, controls: LabelledControls) -> None:
        self.retain(self.holding(controls) ^ self.everywhere)

    def add(self, other: SparseState) -> None:
        self.join(other)
        self.merge()

    def columns(self, wires: Wires) -> sp.csc_array:
        """Return a row for each state of the wires, and a column for each state of the others."""
        columns = self.kinds([wire for wire in self.bits if wire not in wires], self.origins)
        shape = (1 << len(wires), 1 + columns.max(initial=0))
        return sp.csc_array((self.signed_amplitudes(), (self.read(wires), columns)), shape)

    def turn(self, matrix: np.ndarray, wire: Any, controls: LabelledControls) -> None:
        self._transform(matrix, [wire], controls)

    def rotate(self, block: Block, wires: Wires, controls: LabelledControls, inverse: bool) -> None:
        """Apply a block that rotates its last wire."""
        chosen, addresses = self.unpack(self.holding(controls)), self.read(wires[:-1])
        if isinstance(block, SparseMultiplexer):
            chosen &= is_listed(block.addresses, addresses)

        def turned(members: np.ndarray, table: np.ndarray) -> np.ndarray:
            matrices = rotations(block, addresses[members])
            matrices = matrices.conj().mT if inverse else matrices
            return matrices[:, :, 0] * table[:, :1] + matrices[:, :, 1] * table[:, 1:]

        self.mix(wires[-1:], chosen, turned)

    def permute(
        self, block: Block, wires: Wires, controls: LabelledControls, inverse: bool
    ) -> None:
        """Apply a classical block."""
        if active := self.holding(controls):
            changes, rows = self.read(wires), np.flatnonzero(self.unpack(active))
            after, *phases = images(block, inverse, changes[rows])
            changes[rows] ^= after
            self.xor(wires, changes, active)
            for factors in phases:
                self.signed_amplitudes()[rows] *= factors

    def _run(
        self, block: Block, wires: Register, within: LabelledControls, free: int, inverse: bool
    ) -> None:
        if block.classical or block.rotates_last:
            (self.permute if block.classical else self.rotate)(block, wires, within, inverse)
            return
        super()._run(block, wires, within, free, inverse)
        self.keep([(wire, 0) for wire in range(free, free + block.ancillas) if wire in self.bits])
