"""The part of a Hamiltonian whose entries lie between two magnitudes."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pl_qwalk.block_encodings import Bounds, InBand
from pl_qwalk.circuits import Block, Builder, Named, Register, split
from pl_qwalk.hamiltonians.black_boxes.black_box import BlackBox
from pl_qwalk.hamiltonians.oracles.conversion import as_table, read_hamiltonian
from pl_qwalk.hamiltonians.oracles.joining import labelled
from pl_qwalk.hamiltonians.oracles.oracle import Oracle, table
from pl_qwalk.maths import real_number


class BandEntries(Block):
    """The O_H of a band: query, compare, copy, and query again."""

    classical = True

    entries: Block
    test: InBand

    @property
    def width(self) -> int:
        return self.entries.width

    def build(self, c: Builder, wires: Register) -> None:
        size = self.test.number_format.width
        address, value = split(wires, self.width - size)
        with c.borrow(size + 1) as work:

            def query() -> None:
                c.call(self.entries, address + work[:-1])
                c.call(self.test, work)

            with c.conjugated(query):
                for source, wire in zip(work, value):
                    c.x(wire, ((work[-1], 1), (source, 1)))


def entry_circuit(box: BlackBox) -> Block:
    """Return the box's O_H or O_U as one operation. A walk folds the cutoffs into its rotation."""
    if not box.is_band:
        return box.entries
    return Named(BandEntries(box.entries, InBand(box.number_format, box.cutoffs)), "EntryQuery")


def band(H: Any, lower: float = 0.0, upper: float = math.inf) -> Oracle:
    """The paper's H^{ab}: the entries with ``lower`` < |H_jk| ≤ ``upper``, and zeros elsewhere.

    For a black box the result is a black box that compares each queried magnitude with the
    cutoffs, as written by the oracle. Its bounds are Λmax = ``upper``, Λ1 = Λ²/``lower`` and Υ·Λ.

    >>> qw.band([[3, 1], [1, 2]], 1, 2).to_sparse().toarray()
    array([[0., 0.],
           [0., 2.]])
    """
    lower = real_number(lower, "lower", 0)
    upper = upper if upper == math.inf else real_number(upper, "upper", lower)
    oracle = read_hamiltonian(H)
    if not isinstance(oracle, BlackBox):
        matrix = as_table(oracle).matrix.copy()
        matrix.data[(np.abs(matrix.data) <= lower) | (np.abs(matrix.data) > upper)] = 0
        return labelled(table(matrix), oracle.labels)
    whole = oracle.bounds
    # The circuit compares exactly, and the float Λmax may lie just below the largest magnitude.
    lower, upper = (cutoff if cutoff < whole.max_entry else math.inf for cutoff in (lower, upper))
    largest = min(upper, whole.max_entry) if lower < math.inf else 0.0
    rows = min(
        whole.one_norm, oracle.sparsity * largest, whole.norm**2 / lower if lower else math.inf
    )
    norm = min(rows, whole.break_bound * whole.norm)
    if not lower and upper:
        # The band is H minus its large entries, whose rows sum to at most Λ²/upper.
        norm = min(norm, whole.norm + whole.norm**2 / upper)
    lowest = max(whole.min_diagonal, -largest)
    bounds = Bounds(norm, rows, largest, lowest, 0.0, math.sqrt(oracle.sparsity))
    floor = max(lower, oracle.cutoffs[0])
    cutoffs = (floor, max(floor, min(upper, oracle.cutoffs[1])))
    return replace(oracle, bounds=bounds, cutoffs=cutoffs, unitary=False, input_error=0.0)
