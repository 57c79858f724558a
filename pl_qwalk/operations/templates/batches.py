"""One circuit for a batch of times, which applies each time's own circuit.

Devices that broadcast need the same gates for every member of a batch. Signal processing on one
walk differs only in its angles and its length, and steps can be made to cancel in pairs. So the
batch costs about what its longest member does. Any other block is switched on by a control.
"""

import math
from collections import deque
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple, cast

import numpy as np

from pl_qwalk.algorithms import (
    Guarded,
    OffsetPhase,
    Plan,
    SignalProcessing,
    SignalSegment,
    with_body,
)
from pl_qwalk.circuits import (
    Block,
    Builder,
    Chain,
    Claiming,
    Inverse,
    Register,
    Wrapper,
    count_steps,
)
from pl_qwalk.operations.derivatives.deferred_angles import DeferredAngles, sequence
from pl_qwalk.operations.derivatives.generators import Phase
from pl_qwalk.operations.derivatives.trainable import TrainablePlan


class _Rotation(Block):
    axis: str

    @property
    def width(self) -> int:
        return 1

    def build(self, c: Builder, wires: Register) -> None:
        c.rotate(self.axis, 1.0, wires[0], parametric=True)


class _Segments(SignalSegment):
    """A segment for each member of the batch, or None, all lengthened to ``steps``."""

    defers_angles = True

    members: tuple[SignalSegment | None, ...]

    def _lengthened(self, member: SignalSegment | None) -> np.ndarray:
        own = np.zeros((2, 2)) if member is None else member.angles()
        # Two steps around RY(π) undo each other, and RY(-π) undoes the rest.
        idle = np.tile([[math.pi, 0], [-math.pi, 0]], ((self.steps + 2 - len(own)) // 2, 1))
        return np.concatenate([own, idle]).ravel()

    def build(self, c: Builder, wires: Register) -> None:
        table = np.stack([self._lengthened(member) for member in self.members], axis=1)
        # Each layer is written with the numbers of its angles, which are then deferred.
        start, numbers = len(c.instructions), count()
        for write, length in self.runs():
            for _ in range(length):
                write(c, wires, [next(numbers), next(numbers)])
        for place, step in enumerate(c.instructions[start:], start):
            if step.target in ("RY", "RZ"):
                rotation = DeferredAngles(_Rotation(step.target), table[int(step.angle)])
                c.instructions[place] = step._replace(target=rotation, angle=0.0)


class _Switched(Wrapper):
    """``body`` for the members of the batch that are ``chosen``."""

    defers_angles = True

    chosen: np.ndarray

    def build(self, c: Builder, wires: Register) -> None:
        with c.borrow(1) as (switch,):
            flip = DeferredAngles(_Rotation("RY"), math.pi * self.chosen)
            with c.conjugated(lambda: c.call(flip, (switch,))), c.controlled(((switch, 1),)):
                c.call(self.body, wires)


class _BatchPiece(NamedTuple):
    """Pieces of one ``kind`` can share their gates."""

    kind: Hashable
    block: Block
    inverse: bool


def _pieces(block: Block, inverse: bool = False) -> Iterator[_BatchPiece]:
    """Yield the pieces of one time's circuit in time order."""
    if isinstance(block, OffsetPhase):
        block = DeferredAngles(Phase(block.num_wires, block.padding), block.angle)
    if isinstance(block, DeferredAngles) and not isinstance(block.body, Chain):
        yield _BatchPiece((block.body, block.index, inverse), block, inverse)
    elif isinstance(block, Guarded | Claiming | DeferredAngles | Inverse):
        yield from _pieces(block.body, inverse != isinstance(block, Inverse))
    elif isinstance(block, Chain):
        for part in reversed(block.parts) if inverse else block.parts:
            yield from _pieces(part, inverse)
    elif isinstance(block, SignalProcessing):
        yield from [
            _BatchPiece((block.segment.walk, inverse), block.segment, inverse)
        ] * block.segments
    else:
        yield _BatchPiece((block, inverse), block, inverse)


def _joined(model: Block, members: Sequence[Any]) -> Block:
    """Return one block for pieces of one kind. Members that are None are left alone."""
    if isinstance(model, DeferredAngles):
        return replace(model, factor=np.array([getattr(m, "factor", 0.0) for m in members]))
    if isinstance(model, SignalSegment):
        steps = max(getattr(member, "steps", 0) for member in members)
        return DeferredAngles(
            SignalProcessing(_Segments(model.walk, steps, 0.0, members=tuple(members)), 1)
        )
    return _Switched(model, np.array([member is not None for member in members], float))


def batched(plans: Sequence[Plan]) -> Plan:
    """Return the plan of the circuit that follows each of these plans, on a broadcast axis."""
    queues = [deque(_pieces(plan._circuit.body)) for plan in plans]
    longest = max(plans, key=lambda plan: plan.walk_steps)
    # Even a batch that does nothing must show its size.
    parts: list[Block] = [DeferredAngles(_Rotation("RZ"), np.zeros(len(plans)))]
    while leader := max(queues, key=len):
        kind, model, inverse = leader[0]
        members = [q.popleft().block if q and q[0].kind == kind else None for q in queues]
        parts.append(Inverse(_joined(model, members)) if inverse else _joined(model, members))
    bodies = [plan._circuit.body for plan in plans]
    body = Claiming(sequence(parts, max(b.width for b in bodies)), max(b.ancillas for b in bodies))
    guard = _guard(longest._circuit.body)
    gates = guard.gates * count_steps(body) / max(1, longest.walk_steps)
    note = f"One circuit serves {len(plans)} times; it is counted as a gate simulator runs it."
    whole = with_body(longest, replace(guard, body=body, gates=gates), note)
    if isinstance(whole, TrainablePlan):
        bounds = np.max([cast(TrainablePlan, plan).gradient_bounds for plan in plans], axis=0)
        whole = replace(whole, gradient_bounds=tuple(bounds.tolist()))
    return replace(whole, error_bound=max(plan.error_bound for plan in plans))


def _guard(block: Any) -> Guarded:
    while not isinstance(block, Guarded):
        block = block.parts[0] if isinstance(block, Chain) else block.body
    return block
