"""The final state as a signed sum of pure states that have no hidden wires.

Tracing those wires out of |kept,0> + (1 - Π)U|b,0> leaves kept, plus U|b,0>, minus Ab.
"""

from collections.abc import Hashable, Iterator, Sequence
from itertools import compress
from typing import Any

import numpy as np
import scipy.sparse as sp

from pl_qwalk.circuits import SparseState
from pl_qwalk.maths import bits_for
from pl_qwalk.simulator.engine.dense import DenseState, State
from pl_qwalk.simulator.engine.gates import apply
from pl_qwalk.simulator.engine.machine import Leak, Machine
from pl_qwalk.simulator.engine.multiplication import Multiplier
from pl_qwalk.simulator.engine.workers import Workers
from pl_qwalk.simulator.program.commands import Call, Command, Gate, Loop, light_cone

# A sparse piece is taken in dense columns if later gates mix more wires than this.
_MOST_MIXED_WIRES = 3
_CHUNK_AMPLITUDES = 2**18
Part = tuple[float, State]


def parts(
    machine: Machine, wires: Sequence[Hashable], rotations: Sequence[Command] | None
) -> Iterator[Part]:
    """Yield states whose density matrices on ``wires``, times their signs, add up to the circuit's.

    With ``rotations``, they are applied first, and only the diagonal needs to be right. The states
    must not be changed, but for the order of their wires.
    """
    workers, commands, found = machine.workers, list(rotations or ()), None
    if (leak := machine.leak) is not None and set(wires).isdisjoint(leak.frame.hidden):
        later = [*leak.later, *commands]
        later = list(compress(later, light_cone(later, wires)))
        found = _leaked(leak, wires, later, rotations is not None, workers)
    if found is None:
        machine.spell_out()
    yield 1.0, _after(commands, machine.state.copy() if commands else machine.state, workers)
    for sign, state in found or ():
        yield sign, _after(later, state, workers)


def _after(commands: Sequence[Command], state: State, workers: Workers) -> State:
    for command in commands:
        state = apply(command, state, workers)
    return state


def _leaked(
    leak: Leak, wires: Sequence[Hashable], later: list[Command], diagonal: bool, workers: Workers
) -> Iterator[Part] | None:
    """Return the parts before the ``later`` commands, or None if only U's gates can tell."""
    frame, b = leak.frame, leak.b
    seen, mixed = set(wires).union(*(command.touched for command in later)), _mixed_wires(later)
    others = [wire for wire in b.wires if wire in seen and wire not in frame.rows]
    b.arrange(last=[*others, *frame.rows])
    vectors, layout = b.amplitudes.reshape(-1, 1 << len(others), frame.product.size), list(b.wires)
    returned = DenseState(frame.product(vectors, workers), layout, workers)
    if seen.isdisjoint(frame.rows):
        return iter([(1.0, b.copy()), (-1.0, returned)])
    if diagonal and not mixed and (matrix := frame.action.transitions(len(frame.rows))):
        weights = Multiplier(matrix, len(frame.rows))(_squares(vectors).sum(0), workers).real
        weights -= _squares(returned.amplitudes).reshape(vectors.shape).sum(0)
        roots = np.sqrt(weights.clip(0)).astype(complex)
        return iter([(1.0, DenseState(roots, [*others, *frame.rows], workers))])
    if frame.action.branches(len(frame.rows), vectors[0, 0]) is None:
        return None

    def pieces() -> Iterator[Part]:
        yield -1.0, returned
        for column in _fewest(vectors):
            each = (frame.action.branches(len(frame.rows), vector) or () for vector in column)
            for group in zip(*each):
                states = _states(group, [*others, *frame.rows], len(mixed), workers)
                yield from ((1.0, state) for state in states)
                workers.progress.advance()

    return pieces()


def _squares(amplitudes: np.ndarray) -> np.ndarray:
    return amplitudes.real**2 + amplitudes.imag**2


def _mixed_wires(commands: Sequence[Command]) -> set[Hashable]:
    """Return the wires on which the commands may turn a basis state into a superposition."""
    mixed = set[Hashable]()
    for command in commands:
        if isinstance(command, Loop):
            mixed |= _mixed_wires(command.body)
        elif isinstance(command, Gate):
            filled = command.matrix != 0
            mixes = (filled.sum(-1) > 1).any() or (filled.sum(-2) > 1).any()
            mixed.update(command.wires if mixes else ())
        elif isinstance(command, Call) and not command.block.classical:
            mixed.update(command.wires)
    return mixed


def _fewest(vectors: np.ndarray) -> np.ndarray:
    """Return rows with the same sum of outer products, no more in number than their length."""
    rows = vectors.reshape(len(vectors), -1)
    rows = rows[rows.any(axis=1)]
    rows = np.asarray(np.linalg.qr(rows, mode="r")) if len(rows) > rows.shape[1] else rows
    return rows.reshape(-1, *vectors.shape[1:])


def _states(
    group: Sequence[Any], wires: list[Hashable], mixed: int, workers: Workers
) -> Iterator[State]:
    """Stack the pieces of each branch, and number their columns on wires of their own."""
    if not any(map(sp.issparse, group)):
        yield _dense(np.concatenate(group).T, wires, workers)
        return
    listed = [sp.coo_array(piece) for piece in group]
    rows = np.concatenate([p.row.astype(np.int64) + i * p.shape[0] for i, p in enumerate(listed)])
    known, columns = np.unique(np.concatenate([p.col for p in listed]), return_inverse=True)
    values = np.concatenate([piece.data for piece in listed])
    piece = sp.csr_array((values, (columns, rows)), (len(known), 1 << len(wires)))
    if mixed <= _MOST_MIXED_WIRES:
        listing = piece.tocoo()
        yield SparseState(
            listing.data, (_column_wires(len(known)), listing.row), (wires, listing.col)
        )
        return
    piece, count = _compressed(piece), max(1, _CHUNK_AMPLITUDES >> len(wires))
    for start in range(0, piece.shape[0], count):
        yield _dense(piece[start : start + count].toarray(), wires, workers)


def _compressed(piece: sp.csr_array) -> sp.csr_array:
    """Shorten a piece whose last slots are those of a few hubs; each row of it is one slot."""
    listed = piece.tocoo()
    last = np.full(piece.shape[1], -1)
    np.maximum.at(last, listed.col, listed.row)
    hubs = np.cumsum(np.bincount(last[last >= 0], minlength=1)[::-1])[::-1]
    cut = int((np.arange(len(hubs)) + hubs).argmin())
    if (piece.shape[0] - cut) * hubs[cut] > 16 * piece.nnz or cut + hubs[cut] >= piece.shape[0]:
        return piece
    chosen = np.flatnonzero(last >= cut)
    tail = sp.coo_array(_fewest(piece[cut:][:, chosen].toarray()))
    tail = sp.csr_array((tail.data, (tail.row, chosen[tail.col])), (tail.shape[0], piece.shape[1]))
    return sp.vstack([piece[:cut], tail], format="csr")


def _dense(rows: np.ndarray, wires: list[Hashable], workers: Workers) -> DenseState:
    columns = _column_wires(len(rows))
    table = np.zeros((1 << len(columns), rows.shape[1]), dtype=complex)
    table[: len(rows)] = rows
    return DenseState(table, [*columns, *wires], workers)


def _column_wires(count: int) -> list[Hashable]:
    return [("traced", bit) for bit in range(bits_for(max(1, count)))]
