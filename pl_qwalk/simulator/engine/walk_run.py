"""A run: consecutive commands that keep the two-vector form of one walk, and their code."""

import threading
import weakref
from collections import deque
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property

import numpy as np

from pl_qwalk.block_encodings import Action, Walk
from pl_qwalk.circuits import Multiplexer, Named, rotations
from pl_qwalk.maths import memoized
from pl_qwalk.simulator.engine import recurrence as kinds
from pl_qwalk.simulator.engine.multiplication import Multiplier
from pl_qwalk.simulator.program.commands import (
    Call,
    Command,
    Controls,
    Encoded,
    Gate,
    Loop,
    Release,
    action_of,
)

_MOST_ADDRESS_BITS = 20
_ONE = np.eye(2, dtype=complex)
_ONLY = [np.diag([1, 0j]), np.diag([0j, 1])]


class _Products(dict[int, Multiplier]):
    """A walk's products by their wires. Unlike a plain dict, it has weak references."""


_MOST_KEPT, _MOST_KEPT_ENTRIES = 16, 2**20
_LATEST = deque[tuple[weakref.ref[_Products], float]]()
_LATEST_LOCK = threading.Lock()


@memoized
def _products(walk: Walk) -> _Products:
    return _Products()


def product_of(walk: Walk, num_wires: int) -> Multiplier:
    """Keep the latest products for as long as their walks live. A drive has thousands."""
    own = _products(walk)
    if (product := own.get(num_wires)) is None:
        own[num_wires] = product = Multiplier(
            action_of(walk, num_wires).summands(num_wires), num_wires
        )
        with _LATEST_LOCK:
            _LATEST.append((weakref.ref(own), product.cost))
            while len(_LATEST) > _MOST_KEPT or (
                len(_LATEST) > 1 and sum(cost for _, cost in _LATEST) > _MOST_KEPT_ENTRIES
            ):
                (_LATEST.popleft()[0]() or {}).clear()
    return product


class Frame:
    """A walk on its wires. The vectors range over ``rows``; the ``hidden`` wires take no memory.

    A row's flags are hidden if they start in |0>, since U returns them there whenever it empties
    the slot.
    """

    def __init__(self, encoded: Encoded, used: Iterable[Hashable]) -> None:
        walk, wires = encoded.walk, encoded.wires
        flagged = not set(wires[walk.num_wires : walk.row_bits]).isdisjoint(used)
        visible = walk.row_bits if flagged else walk.num_wires
        self.encoded, self.walk = encoded, walk
        self.rows, self.hidden = wires[:visible], wires[visible:]
        self.empty: Controls = tuple((wire, 0) for wire in self.hidden)
        self._slot, self._own = frozenset(self.empty[walk.row_bits - visible :]), frozenset(wires)
        self._empty, self._hidden = frozenset(self.empty), frozenset(self.hidden)

    @property
    def action(self) -> Action:
        return action_of(self.walk, len(self.rows))

    @property
    def product(self) -> Multiplier:
        return product_of(self.walk, len(self.rows))

    def continues(self, other: Frame) -> bool:
        return self.encoded.has_walk_of(other.encoded) and self.rows == other.rows

    def is_hidden(self, command: Command) -> bool:
        return not self._hidden.isdisjoint(command.touched)

    def beyond_empty(self, command: Command) -> Controls | None:
        """Return the other controls of a gate that sees the hidden wires only through Π."""
        if not isinstance(command, Gate) or not self._slot.issubset(command.controls):
            return None
        others = tuple(pair for pair in command.controls if pair not in self._empty)
        seen = self._hidden.isdisjoint([*command.wires, *(wire for wire, _ in others)])
        return others if seen and len(others) < len(command.controls) else None

    def fits(self, command: Command) -> bool:
        """Whether the command keeps the form, and can be written as code."""
        if isinstance(command, Loop):
            return all(map(self.fits, command.body))
        if isinstance(command, Encoded):
            own = self.encoded.has_walk_of(command)
            return own and self._own.isdisjoint(dict(command.controls))
        if isinstance(command, Call):
            if isinstance(command.block, Multiplexer):
                return (
                    self._own.isdisjoint(command.touched)
                    and command.block.bits <= _MOST_ADDRESS_BITS
                )
            mixed = not self._own.isdisjoint(command.touched) and not self.is_hidden(command)
            return not (mixed or isinstance(command.block, Named)) and all(
                map(self.fits, command.parts)
            )
        if not isinstance(command, Gate | Release) or (
            isinstance(command, Gate) and len(command.wires) > 1
        ):
            return False
        if self._own.isdisjoint(command.touched):
            return True
        others = self.beyond_empty(command)
        return others is not None and self._own.isdisjoint([*command.wires, *dict(others)])


class WalkRun:
    """Commands that fit a frame. Their other ``wires`` are the bits of a branch's number.

    At the end, only the part in which ``selected`` holds is kept.
    """

    def __init__(self, frame: Frame, commands: Sequence[Command], selected: Controls = ()) -> None:
        self.frame, self.steps = frame, sum(command.steps for command in commands)
        # The wires that its gates may flip.
        self.targets = set[Hashable]()
        self._bits: dict[Hashable, int] = {}
        self._code, self._numbers = list[np.ndarray | tuple[int, ...]](), list[np.ndarray]()
        self._places, self._count = list[list[int]](), 0
        for command in commands:
            self._write(command)
        self.wires = tuple(self._bits)[::-1]
        self._circuit_lines = len(self._code)
        for wire, bit in selected:
            if wire in self._bits:
                self._line(kinds.GATE, (), _ONLY[bit], wire)
        self.drops = set(selected).issuperset(frame.empty)
        # Either line brings every c up to date.
        self._line(kinds.DROP if self.drops else kinds.EMPTY_PHASE, (), _ONE)
        self.code = np.array(self._code, dtype=np.int64 if len(self.wires) < 63 else object)
        self.numbers, self.places = np.concatenate(self._numbers), np.array(self._places)

    def _bit(self, wire: Hashable) -> int:
        return self._bits.setdefault(wire, 1 << len(self._bits))

    def _line(self, kind: int, controls: Controls, matrix: np.ndarray, *target: Hashable) -> None:
        if target and matrix[..., 0, 1].any():
            self.targets.update(target)
        mask = sum(self._bit(wire) for wire, _ in controls)
        value = sum(self._bits[wire] for wire, bit in controls if bit)
        self._code.append((kind, mask, value, sum(map(self._bit, target))))
        # The loop that ends first after a varying gate chooses its matrix.
        self._places.append([self._count, -1 if matrix.ndim == 3 else 0])
        self._numbers.append(matrix.reshape(-1, 4))
        self._count += len(self._numbers[-1])

    def _write(self, command: Command) -> None:
        if isinstance(command, Loop):
            self._write_loop(command)
        elif isinstance(command, Encoded):
            self._line(kinds.ENCODE, command.controls, _ONE)
        elif isinstance(command, Call) and isinstance(command.block, Multiplexer):
            *address, target = command.wires
            for number, matrix in enumerate(rotations(command.block).astype(complex)):
                bits = ((wire, number >> shift & 1) for shift, wire in enumerate(address[::-1]))
                matrix = matrix.conj().T if command.inverse else matrix
                self._line(kinds.GATE, (*command.controls, *bits), matrix, target)
        elif isinstance(command, Call):
            for part in command.parts:
                self._write(part)
        elif isinstance(command, Gate):
            others = self.frame.beyond_empty(command) if self.frame.is_hidden(command) else None
            kind = kinds.GATE if command.wires else kinds.PHASE
            kind += 0 if others is None else kinds.EMPTY_PHASE - kinds.PHASE
            matrix = command.matrix if command.wires else command.matrix * _ONE
            self._line(kind, command.controls if others is None else others, matrix, *command.wires)
        else:
            for wire in command.wires:
                if wire in self._bits:
                    self._line(kinds.GATE, (), _ONLY[0], wire)

    def _write_loop(self, loop: Loop) -> None:
        start = len(self._code)
        for command in loop.body if loop.count else ():
            self._write(command)
        if length := len(self._code) - start:
            for place in self._places[start:]:
                place[1] = len(self._code) if place[1] < 0 else place[1]
            self._line(kinds.END, (), _ONE)
            self._code[-1] = (kinds.END, loop.count, length, 0)

    @cached_property
    def only_powers(self) -> bool:
        """Whether no branches mix and each gate on Π is a sign, as in phase estimation."""
        lines = self._circuit_lines
        if self.places[:, 1].any():
            return False
        kind, (m00, m01, m10, m11) = self.code[:lines, 0], self.numbers[:lines].T
        mixing = ((m00 != 0) | (m11 != 0)) & ((m01 != 0) | (m10 != 0))
        unsigned = (kind == kinds.EMPTY_PHASE) & (m00 != -1)
        return not (mixing | unsigned | (kind == kinds.EMPTY_GATE)).any()
