"""Follows every gate of a block as it is decomposed: with its real controls and work wires.

No table stands in for a circuit here. Each AND must meet |0> and each undoing must leave it, and
every call must return its work wires in |0>.
"""

import random
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from pl_qwalk.circuits import (
    FourierTransform,
    Instruction,
    LabelledControls,
    Register,
    TooManyAmplitudes,
    read_user_gates,
)
from pl_qwalk.maths import tick
from pl_qwalk.verification.columns import columns_of
from pl_qwalk.verification.wide.gradients import draw_gradient, restore_gradient
from pl_qwalk.verification.wide.programs import Placement
from pl_qwalk.verification.wide.symbolic import SymbolicState

# A comparison reads each wire a few times. A wire that a program reads more often is an address,
# whose values are listed; so are a few wires of any kind.
_MOST_SYMBOLIC_READS, _FEW_WIRES = 16, 4
# Undoing a preparation of up to so many wires, on more products than these, is an overlap.
_MOST_OVERLAP_WIRES, _FEW_PRODUCTS = 20, 64
_FEW_SYSTEM_WIRES = 7
_NEGLIGIBLE_AMPLITUDE = 1e-10


class GateFault(Exception):
    """The gates break a promise about their work wires."""


class TermsOverlap(Exception):
    """A state went through two terms of a sum, so the first one's wires were projected too soon."""


class _Frame:
    """A program that is running. Its wire i is ``place[i]``."""

    def __init__(self, layout: Placement, place: Sequence[int]) -> None:
        self.layout, self.place = layout, place

    @cached_property
    def seldom_read(self) -> set[int]:
        reads = Counter(wire for step in self.layout.program() for wire, _ in step.controls)
        return {self.place[wire] for wire, count in reads.items() if count <= _MOST_SYMBOLIC_READS}


class GateFollower(SymbolicState):
    """``count`` inputs, all of them 0 until ``xor`` writes them. Call :meth:`run_gates`."""

    # Whether a term of a sum is projected before the other terms have run; see TermsOverlap.
    hopeful = True
    # Whether a product drops what each factor leaves on the slot, as its counter should in the end.
    trusts_products = False
    system = range(0)

    def __init__(self, count: int, rng: random.Random) -> None:
        super().__init__(count)
        self.rng = rng
        # The gates that were followed, and the shortcuts that were taken, by name.
        self.tally = Counter[str]()
        # For some registers, the one output of their Fourier transform that is followed further.
        self.momenta: dict[tuple[int, ...], int] = {}
        # The wires that gates have split since the last gate that branches.
        self._opened: frozenset[int] = frozenset()
        self._drawn: dict[int, float] = {}
        self._frames: tuple[_Frame, ...] = ()

    def run_gates(
        self, layout: Placement, projected: Iterable[int] = (), inverse: bool = False
    ) -> None:
        """Apply a block to the wires 0, 1, ..., and keep the part in which ``projected`` are 0."""
        free, projected = layout.end - layout.work, set(projected)
        self._enter(layout, range(free), free, inverse, projected)
        self._tidy()
        self._project(projected)
        for key in [key for key in self.bits if not isinstance(key, int)]:
            del self.bits[key]
        self.merge()

    def _enter(
        self,
        layout: Placement,
        wires: Sequence[int],
        free: int,
        inverse: bool,
        ending: set[int],
        skipped: frozenset[int] = frozenset(),
    ) -> None:
        """Run a program, and project each of the ``ending`` wires after its last gate."""
        place, steps = (*wires, *range(free, free + layout.work + 1)), layout.program()
        self._frames += (_Frame(layout, place),)
        if layout.work < layout.block.ancillas:
            raise self._fault(f"it needs {layout.block.ancillas} work wires, and has {layout.work}")
        if skipped:
            steps = [step for index, step in enumerate(steps) if index not in skipped]
        steps, start = steps[::-1] if inverse else steps, 0
        own = {index for index, wire in enumerate(wires) if wire in ending and layout.branches}
        factors = layout.factors(steps, own)
        self.tally["products"] += bool(factors)
        factors = factors if self.trusts_products else []
        for index, last in factors or sorted(layout.last_uses(steps, own, self.hopeful)):
            self.follow(steps[start:index], place, inverse)
            step = steps[index].inverted() if inverse else steps[index]
            self._step(step, place, (), {place[wire] for wire in last})
            start = index + 1
            for wire in last if factors else ():
                self.bits.pop(("spent", place[wire]), None)
        self.follow(steps[start:] if start else steps, place, inverse)
        for wire in place[len(wires) : -1]:
            if self.bits[wire] != 0:
                self._require_zero(wire, "it leaves a work wire off |0>")
        self.tally["gates"] += len(steps)
        self._frames = self._frames[:-1]
        tick()

    def _step(
        self,
        step: Instruction,
        place: Sequence[int],
        within: LabelledControls,
        ending: set[int] | None = None,
    ) -> None:
        wires, controls = step.placed(place)
        if step.is_call:
            self.tally["gates"] -= 1
            self._call(step, list(wires), controls, place[step.free], ending or set())
            return
        if step.target == "AND":
            if not step.inverse:
                self._require_zero(wires[0], "an AND meets a wire that is not in |0>")
            self._flip(wires[0], controls)
            if step.inverse:
                self._require_zero(wires[0], "undoing an AND does not leave |0>")
        else:
            super()._step(step, place, within)
        self._project(ending or ())

    def _call(
        self,
        step: Instruction,
        wires: list[int],
        controls: LabelledControls,
        free: int,
        ending: set[int],
    ) -> None:
        layout, tested = self._frames[-1].layout.callee(step), [wire for wire, _ in controls]
        self.decide(tested)
        self.decide(wires, results_only=True)
        spent = [self.bits["spent", wire] for wire in wires if ("spent", wire) in self.bits]
        if self.hopeful and controls and any(plane & self._may_hold(controls) for plane in spent):
            raise TermsOverlap
        if layout.branches:
            self.merge()
        is_fourier = isinstance(step.target, FourierTransform) and not (step.inverse or controls)
        if is_fourier and tuple(wires) in self.momenta:
            self._keep_momentum(layout, wires)
            return
        if layout.cancelling or (
            controls and ((layout.branches and ending) or self._is_dense(wires))
        ):
            self._call_term(layout, tested + wires, controls, free, step.inverse, ending)
            return
        if not (step.inverse and not controls and self._overlap(layout, wires, ending)):
            self._enter(layout, tested + wires, free, step.inverse, ending)
        self._project(ending)

    def _call_term(
        self,
        layout: Placement,
        wires: list[int],
        controls: LabelledControls,
        free: int,
        inverse: bool,
        ending: set[int],
    ) -> None:
        """Where the controls fail, skip each preparation that is undone, and run all the rest."""
        self._tidy()
        self.expand(wire for wire, _ in controls)
        chosen = self.unpack(self._may_hold(controls))
        idle = self.part(np.flatnonzero(~chosen))
        self.take(np.flatnonzero(chosen))
        if idle._is_dense(wires):
            self.tally["dense states"] += 1
        elif idle.count:
            idle._enter(layout, wires, free, inverse, set(), layout.cancelling)
            idle._tidy()
        if self.count:
            self._enter(layout, wires, free, inverse, ending)
            self._tidy()
            self._project(ending)
            self.bits.update({("spent", wire): self.everywhere for wire in ending})
        self.join(idle)

    def _is_dense(self, wires: list[int]) -> bool:
        """Whether too many of the system's wires among these are in superposition to list them."""
        superposed = [wire for wire in wires if wire in self.system and wire in self.factors]
        return len(superposed) > _FEW_SYSTEM_WIRES and (
            sum(self.settle(wire) is not None for wire in superposed) > _FEW_SYSTEM_WIRES
        )

    def _overlap(self, layout: Placement, wires: list[int], ending: set[int]) -> bool:
        """Find <0|A†|x> for all products from A|0>, if that is all that is wanted of this A†."""
        if self.count <= _FEW_PRODUCTS or not layout.branches or not ending:
            return False
        own = layout.touched()
        read = [wires[index] for index in own]
        if len(own) > _MOST_OVERLAP_WIRES or not ending.issuperset(read):
            return False
        if any(self.bits[wire] is None or wire in self._drawn for wire in read) or self.variables:
            return False
        prepared, table = GateFollower(1, self.rng), np.zeros(1 << len(own), dtype=complex)
        prepared.tally = self.tally
        prepared.run_gates(layout)
        prepared.expand(own)
        np.add.at(table, prepared.read(own), prepared.signed_amplitudes())
        self.multiply(table[self.read(read)].conj())
        self.bits.update(dict.fromkeys(read, 0))
        self.may_repeat = True
        return True

    def _keep_momentum(self, layout: Placement, wires: list[int]) -> None:
        """Keep one |y> of F|x>. Its amplitude comes from the gates of F†, run on |y>."""
        self._tidy()
        self.expand(wires)
        momentum, own = np.array([self.momenta[tuple(wires)]], dtype=object), range(len(wires))
        wave = GateFollower(1, self.rng)
        wave.tally, wave.system = self.tally, own
        wave.xor(own, momentum, wave.everywhere)
        wave.run_gates(layout, inverse=True)
        (column,), rows = columns_of(wave, own, 1, most_listed=0), self.read(wires)
        self.multiply(
            np.conj([sum(product.at(row) for product in column) for row in rows.tolist()])
        )
        self.xor(wires, rows ^ momentum, self.everywhere)
        self.may_repeat = True

    def _user_gates(self, step: Instruction, wires: Register, controls: LabelledControls) -> None:
        if self._frames[-1].layout.block.classical:
            self._tidy()
            super()._user_gates(step, wires, controls)
            return
        for own, targets, matrix in read_user_gates(step.target, len(wires), step.inverse)[0]:
            under = [*controls, *((wires[wire], bit) for wire, bit in own)]
            self.apply(matrix, [wires[wire] for wire in targets], under)

    def apply(
        self, matrix: np.ndarray, wires: Sequence[int], controls: LabelledControls = ()
    ) -> None:
        if len(wires) == 1 and matrix[0, 1] == 1 == matrix[1, 0]:
            self._flip(wires[0], controls)
            return
        if wires and np.count_nonzero(matrix) > np.count_nonzero(matrix.diagonal()):
            if np.count_nonzero(matrix) > len(matrix) or self._drawn.keys() & wires:
                self._before_branching()
            if any(wire in self.variables or wire in self.functions for wire in wires):
                self.unbind()
            self.decide(wire for wire, _ in controls)
        elif len(wires) > 1:
            self._tidy()
        super().apply(matrix, wires, controls)

    def phase(self, number: complex, controls: LabelledControls) -> None:
        if any(wire in self._drawn for wire, _ in controls):
            self._restore_gradients()
        if number == 1 or not any(wire in self.functions for wire, _ in controls):
            super().phase(number, controls)
            return
        for wire, _ in controls:
            self.bind(wire)
        self.phase_symbolically(number, controls)

    def _flip(self, wire: int, controls: LabelledControls) -> None:
        tested = [control for control, _ in controls]
        for own in (wire, *tested):
            if own not in self.system and (angles := draw_gradient(self, own, self.rng)):
                self._drawn = self._drawn | angles
                self.tally["gradients"] += 1
        if unsure := [
            own for own in tested if own in self.functions or self.settle(own) is not None
        ]:
            seldom = self._frames[-1].seldom_read
            is_wide = self.variables or len(seldom & self.factors.keys()) > _FEW_WIRES
            self._opened |= self.factors.keys() & unsure
            for own in unsure:
                if is_wide and own in seldom:
                    self.bind(own)
                else:
                    self.decide([own])
                    self.split(own)
        if any(own in self.functions for own in (wire, *tested)):
            self.tally["symbolic"] += 1
            self.flip_symbolically(wire, controls)
        else:
            self.flip(wire, controls)

    def _before_branching(self) -> None:
        """A wire that only switched an addition to a gradient is not entangled after all."""
        opened, self._opened = self._opened if self._drawn else frozenset(), frozenset()
        self._restore_gradients()
        if len(opened) == 1 and not self.functions:
            self.unbind()
            self.gather(*opened)

    def _restore_gradients(self) -> None:
        if self._drawn:
            self.decide(self._drawn)
            restore_gradient(self, self._drawn)
            self._drawn = {}

    def _tidy(self) -> None:
        """Go back to a plain sum of products."""
        self._restore_gradients()
        self.unbind()

    def _project(self, wires: Iterable[int]) -> None:
        """A wire that is now symbolic is left to the end."""
        for wire in wires:
            if not (wire in self.functions or wire in self._drawn):
                self.project(wire)

    def _require_zero(self, wire: int, otherwise: str) -> None:
        """Products may hold a 1 there if they cancel, or if they are only round-off."""
        self.settle(wire)
        if self.bits[wire] == 0:
            return
        stray = self.part(np.arange(self.count))
        negligible = _NEGLIGIBLE_AMPLITUDE * abs(stray.signed_amplitudes()).max()
        try:
            stray._tidy()
            stray.retain(stray.holding([(wire, 1)]))
            stray.merge()
            if abs(stray.signed_amplitudes()).sum() > negligible:
                stray.expand(stray.factors)
        except TooManyAmplitudes:
            raise self._fault(otherwise) from None
        if np.linalg.norm(stray.signed_amplitudes()) > negligible:
            raise self._fault(otherwise)
        self.decide([wire])
        self.project(wire)

    def _fault(self, text: str) -> GateFault:
        path = dict.fromkeys(frame.layout.block.label for frame in self._frames)
        return GateFault(f"In {' > '.join(path)}, {text}.")
