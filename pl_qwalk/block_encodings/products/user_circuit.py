"""A user's recorded gates as a block encoding."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings.actions.action import Action
from pl_qwalk.block_encodings.actions.gates import GateAction
from pl_qwalk.block_encodings.actions.products import linear_operator
from pl_qwalk.block_encodings.walks.qubitization import Encode
from pl_qwalk.block_encodings.walks.walk import unnamed
from pl_qwalk.circuits import MOST_ENTRIES, Instruction, Recorded, TooManyAmplitudes
from pl_qwalk.maths import memoized

Steps = Sequence[Instruction]
# The block is stored if following all of its columns at once takes no more amplitudes than this.
_FEW_AMPLITUDES, _AMPLITUDES_IN_ROW = 2**20, 128
_MOST_PROBED_WIRES = 12
_ROUND_OFF = 1e-12


def peeled(steps: Steps) -> tuple[Steps, Steps]:
    """Return the first gates, which the last ones undo as PREPARE† does, and those in between."""
    count = 0
    while 2 * count + 2 <= len(steps) and _undoes(steps[-1 - count], steps[count]):
        count += 1
    return steps[:count], steps[count : len(steps) - count]


def _undoes(second: Instruction, first: Instruction) -> bool:
    undone = first.inverted()
    return second == (undone if first.is_call else undone._replace(inverse=second.inverse))


def is_involution(steps: Steps) -> bool:
    """Whether the gates can be shown to be their own inverse."""
    phase = _square(steps)
    return phase is not None and abs(phase - 1) <= _ROUND_OFF


def _square(steps: Steps) -> complex | None:
    """Return the phase that applying the gates twice amounts to, or None if none is found."""
    total = 1 + 0j
    for part in _independent(peeled(steps)[1]):
        phase = _square_by_cases(part)
        if phase is None and (phase := _probed_square(part)) is None:
            return None
        total *= phase
    return total


def _touched(step: Instruction) -> set[int]:
    return {*step.wires, *dict(step.controls)}


def _independent(steps: Steps) -> list[list[Instruction]]:
    """Split the gates into groups that share no wire."""
    groups: dict[int, set[int]] = {}
    for step in steps:
        wires = _touched(step)
        if wires and not wires <= groups.get(min(wires), set()):
            joined = wires.union(*(groups.get(wire, ()) for wire in wires))
            groups.update(dict.fromkeys(joined, joined))
    parts = defaultdict(list)
    for step in steps:
        parts[id(groups.get(min(_touched(step), default=-1)))].append(step)
    return list(parts.values())


def _square_by_cases(steps: Steps) -> complex | None:
    """A wire that controls every gate, as a SELECT's index does, leaves two smaller cases."""
    common = set.intersection(*(set(dict(step.controls)) for step in steps))
    if not common:
        return None
    wire, cases = min(common), (list[Instruction](), list[Instruction]())
    for step in steps:
        others = tuple(pair for pair in step.controls if pair[0] != wire)
        cases[dict(step.controls)[wire]].append(step._replace(controls=others))
    if (zero := _square(cases[0])) is None or (one := _square(cases[1])) is None:
        return None
    return zero if abs(zero - one) <= _ROUND_OFF else None


def _probed_square(steps: Steps) -> complex | None:
    if any(step.is_call for step in steps):
        is_walk = len(steps) == 1 and isinstance(unnamed(steps[0].target), Encode)
        return 1 + 0j if is_walk else None
    places = {wire: place for place, wire in enumerate(set().union(*map(_touched, steps)))}
    if len(places) > _MOST_PROBED_WIRES:
        return None
    moved = tuple(Instruction(step.target, *step.placed(places), step.angle) for step in steps)
    probe = random_probe(len(places))
    result = GateAction(None, Recorded(len(places), 2 * moved)).applied(probe)
    phase = complex(np.vdot(probe, result))
    return phase if np.linalg.norm(result - phase * probe) <= _ROUND_OFF else None


def random_probe(num_wires: int) -> np.ndarray:
    """Return a fixed unit vector with no structure."""
    real, imag = np.random.default_rng(0).normal(size=(2, 1 << num_wires))
    return (real + 1j * imag) / np.linalg.norm([real, imag])


class CircuitAction(Action):
    """A block that may be dense. It is then never stored, and the gates run on each vector."""

    gates: GateAction

    @memoized
    def matrix(self, num_wires: int) -> Any:
        if (stored := self.stored(num_wires)) is not None:
            return stored

        def apply(states: np.ndarray, inverse: bool = False) -> np.ndarray:
            columns = states.reshape(len(states), -1).T
            moved = [self.gates.applied(column, inverse) for column in columns]
            return np.stack(moved, axis=1).reshape(states.shape)

        return linear_operator(1 << num_wires, apply, lambda states: apply(states, True), complex)

    @memoized
    def stored(self, num_wires: int) -> sp.csr_array | None:
        most = max(_FEW_AMPLITUDES, _AMPLITUDES_IN_ROW << num_wires)
        token = MOST_ENTRIES.set(min(MOST_ENTRIES.get(), most))
        try:
            return self.gates.matrix(num_wires)
        except TooManyAmplitudes:
            return None
        finally:
            MOST_ENTRIES.reset(token)

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[Any] | None:
        return self.gates.branches(num_wires, state)
