"""What can be read off a block's program without running it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pl_qwalk.block_encodings import BlockProduct
from pl_qwalk.circuits import Block, Instruction
from pl_qwalk.maths import memoized


class Placement(NamedTuple):
    """A block under controls with these values, and with ``work`` wires in |0>."""

    block: Block
    values: tuple[int, ...]
    work: int

    @property
    def end(self) -> int:
        return len(self.values) + self.block.width + self.work

    @property
    def branches(self) -> bool:
        """Whether the block may put any of its wires in superposition."""
        return not (self.block.classical or self.block.rotates_last)

    def program(self) -> list[Instruction]:
        return self.block.program(self.values, self.work)

    def callee(self, call: Instruction) -> Placement:
        """Return the layout that a decomposition gives one of the program's calls."""
        values = tuple(bit for _, bit in call.controls)
        return Placement(
            call.target, values, call.target.work_taken(len(values), self.end - call.free)
        )

    def touched(self) -> list[int]:
        """Return the controls and the block's own wires that some gate may touch."""
        wires = range(self.end - self.work)
        return sorted(_touched(*self).intersection(wires)) if self.branches else list(wires)

    def touched_by(self, step: Instruction) -> set[int]:
        """Return the wires, work wires aside, that an instruction of the program may touch."""
        wires = (*(wire for wire, _ in step.controls), *step.wires)
        return {wires[own] for own in self.callee(step).touched()} if step.is_call else set(wires)

    @property
    def cancelling(self) -> frozenset[int]:
        """The places of the uncontrolled, branching calls that a later or earlier one undoes."""
        return _cancelling(*self) if self.values and self.branches else frozenset()

    def factors(self, steps: Sequence[Instruction], wires: set[int]) -> list[tuple[int, set[int]]]:
        """For a product whose slot is among the wires, return each factor's step and slot."""
        if not isinstance(block := self.block, BlockProduct):
            return []
        if not wires.issuperset(range(len(self.values) + block.num_wires, self.end - self.work)):
            return []
        return [
            (index, set(step.wires[block.num_wires :]))
            for index, step in enumerate(steps)
            if any(step.target is factor for factor in block.factors)
        ]

    def last_uses(
        self, steps: Sequence[Instruction], wires: set[int], hopeful: bool
    ) -> Iterator[tuple[int, set[int]]]:
        """Yield each step that is the last to touch some of the wires, from the end backwards.

        If ``hopeful``, a term of a sum ends its wires although later terms use them, since those
        are selected in other states. The caller must check that they are.
        """
        left, shared = set(wires), set[int]()
        for index in reversed(range(len(steps))):
            if not left:
                return
            step = steps[index]
            touched = self.touched_by(step) & left
            if hopeful and step.is_call and step.controls:
                left -= {wire for wire, _ in step.controls}
                ending = touched & left if self.callee(step).branches else touched - shared
                shared |= touched
            else:
                ending = touched - shared
                left -= touched
            if ending:
                yield index, ending


@memoized
def _touched(block: Block, values: tuple[int, ...], work: int) -> frozenset[int]:
    layout = Placement(block, values, work)
    return frozenset().union(*map(layout.touched_by, layout.program()))


@memoized
def _cancelling(block: Block, values: tuple[int, ...], work: int) -> frozenset[int]:
    program, opened, places = block.program(values, work), list[int](), set[int]()
    for index, step in enumerate(program):
        if step.is_call and not step.controls and not step.target.classical:
            if opened and program[opened[-1]].inverted() == step:
                places |= {opened.pop(), index}
            else:
                opened.append(index)
    return frozenset(places)
