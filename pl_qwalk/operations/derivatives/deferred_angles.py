"""Circuits whose angles are set only when they are turned into PennyLane's gates.

A block holds plain numbers, so an angle that is trainable, or a batch, is left open until then.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pennylane as qp
from pennylane.operation import Operator

from pl_qwalk.circuits import Block, Builder, Chain, Register, Wrapper
from pl_qwalk.operations.bridge.operation import BlockOperation


class DeferredAngles(Wrapper):
    """``body``, with its parametric angles multiplied by ``factor``.

    With an ``index`` they are also multiplied by the change in that parameter of the operation.
    Deferred angles in the blocks that the body calls are set too.
    """

    factor: float | np.ndarray = 1.0
    index: int | None = None

    def build(self, c: Builder, wires: Register) -> None:
        self.body.build(c, wires)


def sequence(parts: Sequence[Block], width: int) -> DeferredAngles:
    """Return blocks in time order, some with deferred angles, on at least ``width`` wires."""
    return DeferredAngles(Chain(max([width, *(part.width for part in parts)]), tuple(parts)))


def has_deferred_angles(block: Block) -> bool:
    if isinstance(block, DeferredAngles) or getattr(block, "defers_angles", False):
        return True
    return hasattr(block, "body") and has_deferred_angles(block.body)


def with_angles_set(ops: Sequence[Operator], changes: Sequence[Any] | None) -> list[Operator]:
    """Return the operations with their deferred angles set, as gates. None means no change."""
    result: list[Operator] = []
    for op in ops:
        if isinstance(op, BlockOperation) and has_deferred_angles(op.block):
            inner = BlockOperation.expand(
                op.variant, op.wires.labels, _multiplier(op.block, changes)
            )
            result += with_angles_set(inner, changes)
        else:
            result.append(op)
    return result


def _multiplier(block: Block, changes: Sequence[Any] | None) -> Any:
    if not isinstance(block, DeferredAngles):
        return None
    if block.index is None:
        return block.factor
    change = changes[block.index] if changes else 0.0
    if isinstance(block.factor, np.ndarray):
        return change * qp.math.convert_like(block.factor, change)
    return change * block.factor
