"""A state laid out for a run of one walk: a table of vectors for each branch."""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from pl_qwalk.circuits import SparseState
from pl_qwalk.maths import scatter_states
from pl_qwalk.simulator.engine.dense import DenseState, State, sparse
from pl_qwalk.simulator.engine.workers import Workers
from pl_qwalk.simulator.program.commands import Wires

Restore = Callable[[Sequence[Hashable], np.ndarray], State]


class Branches(NamedTuple):
    """``vectors[i]`` belongs to the branch ``keys[i]``, and ranges over idle wires and rows."""

    keys: np.ndarray
    vectors: np.ndarray


def tabulated(
    states: list[State], branch: Wires, rows: Wires, workers: Workers
) -> tuple[list[Branches], Restore]:
    """Lay the states out by branch, idle wires and row, and return the way back as well."""
    present = dict.fromkeys(wire for state in states for wire in state.wires)
    live = [wire for wire in branch if wire in present]
    idle = [wire for wire in present if wire not in branch and wire not in rows]
    keys = scatter_states(np.arange(1 << len(live)), [*map(branch.index, live)], len(branch))
    dense = [state for state in states if isinstance(state, DenseState)]
    if len(dense) == len(states):
        for state in dense:
            state.arrange(first=[*live, *idle, *rows])
        shape = (len(keys), -1, 1 << len(rows))
        tables = [Branches(keys, state.amplitudes.reshape(shape)) for state in dense]
        return tables, lambda wires, table: DenseState(table, [*wires, *idle, *rows], workers)
    listed = [sparse(state) for state in states]
    patterns = [each.read(idle) for each in listed]
    known = np.unique(np.concatenate([np.zeros(1, dtype=np.int64), *patterns]))
    workers.claim(len(listed) * len(keys) * len(known) << len(rows))
    tables = []
    for each, pattern in zip(listed, patterns):
        table = np.zeros((len(keys), len(known), 1 << len(rows)), dtype=complex)
        place = (each.read(live), np.searchsorted(known, pattern))
        table[(*place, each.read(rows))] = each.signed_amplitudes()
        tables.append(Branches(keys, table))

    def restore(wires: Sequence[Hashable], table: np.ndarray) -> State:
        if not idle:
            return DenseState(table, [*wires, *rows], workers)
        listed[0].check(int(np.count_nonzero(table)))
        first, middle, last = place = np.nonzero(table)
        return SparseState(table[place], (wires, first), (idle, known[middle]), (rows, last))

    return tables, restore
