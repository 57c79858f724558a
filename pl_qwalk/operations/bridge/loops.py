"""A long block as a few loops, for compilers and exporters that keep them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pl_qwalk.circuits import Block, Chain, Instruction, Layered, Repeat, inverse_of

# No layer has an angle of its own this large.
_FIRST_MARK = 1000.0


class AngleLoop(NamedTuple):
    """``body`` once for each row of ``angles``.

    A parametric instruction's angle is multiplied by the entry in its column of ``columns``.
    """

    body: list[Instruction]
    columns: list[int]
    angles: np.ndarray


def as_loops(
    block: Block, controls: tuple[int, ...], work: int, inverse: bool
) -> list[AngleLoop] | None:
    """Return the loops of a repetition or of layers in time order, and None for other blocks."""
    if isinstance(block, Repeat):
        body = Chain(block.width, (block.body,)).program(controls, work)
        loops = [AngleLoop(body, [0] * len(body), np.empty((block.count, 0)))]
    elif isinstance(block, Layered) and type(block).build is Layered.build:
        loops = list(_layer_loops(block, controls, work))
    else:
        return None
    return [*map(_inverted, reversed(loops))] if inverse else loops


def _layer_loops(block: Layered, controls: tuple[int, ...], work: int) -> Iterator[AngleLoop]:
    marks = [_FIRST_MARK + column for column in range(block.angles_in_layer)]
    angles, start = block.angles(), 0
    for program, length in block.layer_programs(controls, work, marks):
        columns = [int(abs(step.angle) - _FIRST_MARK) for step in program]
        body = [
            step._replace(angle=math.copysign(1, step.angle), parametric=True)
            if abs(step.angle) in marks
            else step
            for step in program
        ]
        yield AngleLoop(body, columns, angles[start : start + length])
        start += length


def _inverted(loop: AngleLoop) -> AngleLoop:
    return AngleLoop(inverse_of(loop.body), loop.columns[::-1], loop.angles[::-1])
