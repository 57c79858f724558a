"""Permutations of listed basis states with phases, by QROM or by transpositions."""

from functools import cached_property

import numpy as np

from pl_qwalk.circuits.blocks.block import Block
from pl_qwalk.circuits.blocks.builder import Builder, Controls, Register, holding
from pl_qwalk.circuits.blocks.native import EXACT_ANGLES
from pl_qwalk.circuits.following.basis_states import BasisStates
from pl_qwalk.circuits.qrom.tallies import Conditions, Tally, ones_in, select_tally, tally_of
from pl_qwalk.circuits.qrom.unary_iteration import find


class Involution(Block):
    """|state> → exp(i·angle)|partner> for each listed state, and the identity on all others.

    ``states`` is sorted and holds both ends of each pair, with opposite angles. A state that is
    its own partner has the angle π.
    """

    classical = True
    may_query = False

    bits: int
    states: np.ndarray
    partners: np.ndarray
    angles: np.ndarray

    @property
    def width(self) -> int:
        return self.bits

    @cached_property
    def ancillas(self) -> int:
        return 0

    @cached_property
    def _qroms_pay(self) -> bool:
        """Whether two QROMs take fewer Toffolis than one multi-controlled X for each pair."""
        nodes = sum(
            np.count_nonzero(np.diff(self.states >> shift, prepend=-1))
            for shift in range(1, self.bits)
        )
        return bool(2 * nodes < len(self.states) / 2 * (self.bits - 2))

    def useful_work(self, controls: int) -> int:
        return controls + 2 * self.bits - 1 if self._qroms_pay else max(0, controls + self.bits - 2)

    def _looks_up(self, controls: int, scratch: int) -> bool:
        return self._qroms_pay and scratch >= self.useful_work(controls)

    def build(self, c: Builder, wires: Register) -> None:
        if self._looks_up(len(c.controls), c.scratch):
            self._by_qroms(c, wires)
        else:
            self._by_transpositions(c, wires)

    def tally(self, control_values: tuple[int, ...], work: int) -> Tally:
        if self._looks_up(len(control_values), work):
            return self._tally_of_qroms(control_values, work)
        return self._tally_of_transpositions(control_values, work)

    def _by_qroms(self, c: Builder, wires: Register) -> None:
        # A state and its partner differ by the same mask, so a second QROM erases it.
        masks, angles = (self.states ^ self.partners).tolist(), self.angles.tolist()
        prefixes = [(state, self.bits) for state in self.states.tolist()]
        with c.borrow(self.bits, optional=True) as mask:

            def load(index: int) -> None:
                c.xor_constant(masks[index], mask)
                if angles[index]:
                    c.phase(angles[index])

            c.select(wires, prefixes, load)
            with c.under():
                c.xor(mask, wires)
            c.select(wires, prefixes, lambda index: c.xor_constant(masks[index], mask))

    def _tally_of_qroms(self, control_values: tuple[int, ...], work: int) -> Tally:
        once, listed = select_tally(self.states, self.bits, control_values, work - self.bits)
        once += listed.gates("X", ones_in(self.states ^ self.partners))
        total, sizes = once + once + tally_of("X", 1, self.bits), np.abs(self.angles)
        for angle in EXACT_ANGLES:
            total += listed.gates("phase", sizes == angle, angle=angle)
        return total + listed.gates("phase", ~np.isin(sizes, (0, *EXACT_ANGLES)))

    def _transpositions(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the lower state, the mask and the angle of each pair."""
        lower = self.states < self.partners
        ranks = masks = (self.states ^ self.partners)[lower]
        # In Gray-code order, neighbours share their pivot and most of their CNOT ladder.
        for shift in range(1, self.bits):
            ranks = ranks ^ masks >> shift
        order = np.argsort(ranks)
        return self.states[lower][order], masks[order], self.angles[lower][order]

    def _tally_of_transpositions(self, control_values: tuple[int, ...], work: int) -> Tally:
        fixed = Conditions(control_values, self.states[self.states == self.partners], self.bits)
        total = fixed.gates("phase", scratch=work, angle=np.pi)
        states, masks, angles = self._transpositions()
        for pivot in range(self.bits):
            chosen, below = masks >> pivot == 1, (1 << pivot) - 1
            others = states[chosen] >> 1 & ~below | states[chosen] & below
            total += Conditions(control_values, others, self.bits - 1).gates("X", scratch=work)
            ladders = np.pad(masks[chosen] & below, 1)
            total += tally_of("X", 1, ones_in(ladders[1:] ^ ladders[:-1]).sum())
        return total + tally_of("RZ", 0, 2 * np.count_nonzero(angles))

    def _by_transpositions(self, c: Builder, wires: Register) -> None:
        fixed = self.states == self.partners
        for state in self.states[fixed].tolist():
            c.phase(np.pi, holding(wires, state))
        pairs = zip(*(values.tolist() for values in self._transpositions()))
        pivot = ladder = 0

        def move_ladder(change: int) -> None:
            with c.under():
                c.xor_constant(change, wires, ((wires[pivot], 1),))

        for state, mask, angle in pairs:
            if self.bits - mask.bit_length() != pivot:
                move_ladder(ladder)
                pivot, ladder = self.bits - mask.bit_length(), 0
            rest = mask ^ (1 << (mask.bit_length() - 1))
            move_ladder(ladder ^ rest)
            ladder = rest
            controls = tuple(pair for pair in holding(wires, state) if pair[0] != wires[pivot])
            _flip_with_phase(c, wires[pivot], controls, angle)
        move_ladder(ladder)

    def act(self, basis: BasisStates, wires: Register, active: int, inverse: bool) -> bool:
        present = basis.read(wires)
        basis.xor(wires, find(self.states, present, self.states ^ self.partners), active)
        signs = np.abs(self.angles) == np.pi
        if (self.angles[~signs] != 0).any():
            basis.add_phases(find(self.states, present, self.angles), active)
        elif signs.any():
            basis.negated ^= basis.pack(find(self.states, present, signs)) & active
        return True


def _flip_with_phase(c: Builder, wire: int, controls: Controls, angle: float) -> None:
    """Under the controls, |0> → exp(i·angle)|1> and back."""
    with c.conjugated(lambda: c.rotate("RZ", -angle, wire) if angle else None):
        c.x(wire, controls)


def as_involutions(bits: int, mapping: dict[int, int]) -> list[Involution]:
    """Return two involutions that, applied in order, permute states as ``mapping`` does."""
    first: dict[int, int] = {}
    second: dict[int, int] = {}
    for start in mapping:
        if start in first:
            continue
        cycle = [start]
        while mapping[cycle[-1]] != start:
            cycle.append(mapping[cycle[-1]])
        # A rotation of a cycle is the product of two of its reflections.
        for index, state in enumerate(cycle):
            first[state], second[state] = cycle[-index], cycle[(1 - index) % len(cycle)]
    involutions = []
    for pairs in (first, second):
        moved = np.array(sorted(pair for pair in pairs.items() if pair[0] != pair[1]), dtype=int)
        if len(moved):
            involutions.append(Involution(bits, moved[:, 0], moved[:, 1], np.zeros(len(moved))))
    return involutions
