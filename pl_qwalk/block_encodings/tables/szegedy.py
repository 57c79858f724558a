"""Szegedy's walk of a known matrix, on few qubits.

The second register holds only a slot number. The coin prepares magnitudes, and the shift is the
involution (j, slot of k) ↔ (k, slot of j), which carries the phase of H_jk. Slots 0 and 1 are a
pair of self-loops that the shift exchanges: amplitudes a and b on them give the diagonal entry
2ab, of either sign, and fill the row up to length 1. A row of padding stays in slot 0 and so
encodes zero without any gate.
"""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings.actions.gates import GateAction
from pl_qwalk.block_encodings.actions.summands import Summands
from pl_qwalk.block_encodings.walks.encoding import Encoding
from pl_qwalk.block_encodings.walks.walk import Walk, named
from pl_qwalk.circuits import Block, Builder, Involution, PrepareRows, Register, holding
from pl_qwalk.maths import (
    EPSILON,
    balance,
    bits_for,
    canonical,
    max_entry,
    most_in_row,
    row_indices,
    row_sums,
    spectral_bound,
    whole_axis,
)


class SzegedyCoin(PrepareRows):
    """Placing its wires does not wait for its tree of angles, which a simulation never needs."""

    @property
    def label(self) -> str:
        return PrepareRows.__name__

    @cached_property
    def ancillas(self) -> int:
        return 0


class SzegedyShift(Block):
    sources = ("arXiv:0810.0312",)
    classical = True
    may_query = False

    edges: Involution
    # The slot wires, if slots 0 and 1 are the self-loops, and otherwise 0.
    loop_bits: int

    @property
    def width(self) -> int:
        return self.edges.width

    def build(self, c: Builder, wires: Register) -> None:
        if len(self.edges.states):
            c.call(self.edges, wires)
        if self.loop_bits:
            c.x(wires[-1], holding(wires[-self.loop_bits : -1], 0))


class TableAction(GateAction):
    """Read from the two tables: the coin lists each row's slots from 0 on, without gaps."""

    coin: PrepareRows
    shift: SzegedyShift

    def matrix(self, num_wires: int) -> sp.csr_array:
        return self.summands(num_wires).matrix(num_wires)

    def summands(self, num_wires: int) -> Summands:
        return self._summands

    def transitions(self, num_wires: int) -> Summands:
        weights, partners = self._amplitudes**2, self._places(self.shift.edges.partners)
        moves = self._on_edges(weights[partners])
        weights[partners] = 0
        staying = self._row_sums(weights)
        # The coin lists no row of padding, and those stay where they are.
        staying[len(self._firsts) :] = 1
        return Summands(matrices=((1.0, moves), (1.0, staying)))

    @cached_property
    def _amplitudes(self) -> np.ndarray:
        """The coin's angles give each row the length 1, whatever the round-off in its list."""
        lengths = np.sqrt(self._row_sums(self.coin.amplitudes**2))
        return self.coin.amplitudes / np.repeat(lengths, np.diff(self._starts))

    @cached_property
    def _firsts(self) -> np.ndarray:
        return self._starts[:-1][np.diff(self._starts) > 0]

    def _row_sums(self, values: np.ndarray) -> np.ndarray:
        sums = np.zeros(1 << self.coin.row_bits)
        sums[: len(self._firsts)] = np.add.reduceat(values, self._firsts)
        return sums

    @cached_property
    def _starts(self) -> np.ndarray:
        return _row_starts(self.coin.states, self.coin)

    def _places(self, states: np.ndarray) -> np.ndarray:
        bits = self.coin.slot_bits
        return self._starts[states >> bits] + (states & ((1 << bits) - 1))

    def _on_edges(self, values: np.ndarray) -> sp.csr_array:
        edges, size = self.shift.edges, 1 << self.coin.row_bits
        pattern = (edges.partners >> self.coin.slot_bits, _row_starts(edges.states, self.coin))
        return sp.csr_array((values, *pattern), (size, size))

    @cached_property
    def _summands(self) -> Summands:
        amplitudes, edges, firsts = self._amplitudes, self.shift.edges, self._firsts
        own = self._places(edges.states)
        values = amplitudes[own] * amplitudes[self._places(edges.partners)]
        if edges.angles.any():
            signs = abs(edges.angles) == np.pi
            real = np.count_nonzero(signs) == np.count_nonzero(edges.angles)
            values = values * (1.0 - 2.0 * signs if real else np.exp(-1j * edges.angles))
        # A slot that the shift leaves alone, or exchanges within its row, adds to the diagonal.
        staying = amplitudes**2
        staying[own] = 0
        if self.shift.loop_bits:
            staying[firsts] = staying[firsts + 1] = amplitudes[firsts] * amplitudes[firsts + 1]
        return Summands(matrices=((1.0, self._on_edges(values)), (1.0, self._row_sums(staying))))


def _row_starts(states: np.ndarray, coin: PrepareRows) -> np.ndarray:
    counts = np.bincount(states >> coin.slot_bits, minlength=1 << coin.row_bits)
    return np.concatenate([[0], np.cumsum(counts)])


def table_gates(matrix: sp.csr_array) -> float:
    """Return a rough number of gates in one step."""
    edges = matrix.nnz - np.count_nonzero(matrix.diagonal())
    return 10.0 * int(edges) + 4 * matrix.shape[0]


def _table_walk(
    edges: sp.csr_array,
    weights: np.ndarray,
    diagonal: np.ndarray,
    scale: float,
    offset: float,
    force_loops: bool = False,
    rows_are_full: bool = False,
) -> Walk:
    """Give each entry of ``edges`` a slot with the probability in ``weights``."""
    axis, rows = whole_axis(edges.shape[0]), row_indices(edges)
    size, n, counts = axis.length, axis.bits, np.diff(edges.indptr)
    if rows_are_full:
        # Only the padding of an inner axis has no entry.
        rest = 1.0 * (counts == 0)
    else:
        rest = np.maximum(1 - np.bincount(rows, weights, size), np.abs(diagonal))
    loops = 2 * bool(force_loops or axis.is_padded or rest.max() > 8 * EPSILON)
    slot_bits = bits_for(loops + most_in_row(edges))
    numbers = np.arange(edges.nnz)
    states = numbers + np.repeat((np.arange(size) << slot_bits) + loops - edges.indptr[:-1], counts)
    partners = sp.csr_array((states, edges.indices, edges.indptr), edges.shape).tocsc().data
    angles = -np.angle(edges.data) if np.iscomplexobj(edges) else -np.pi * (edges.data < 0)
    moved = (states != partners) | (angles != 0)
    tables = (states, partners, angles)
    involution = Involution(n + slot_bits, *(tables if moved.all() else (t[moved] for t in tables)))

    amplitudes = np.sqrt(weights)
    if loops:
        plus, minus = np.sqrt(rest + diagonal), np.sqrt(rest - diagonal)
        firsts, others = edges.indptr[:-1] + 2 * np.arange(size), numbers + 2 * rows + 2
        all_states, all_amplitudes = (
            np.empty(len(states) + 2 * size, kind) for kind in (int, float)
        )
        all_states[others], all_amplitudes[others] = states, amplitudes
        for slot, values in enumerate((plus + minus, plus - minus)):
            all_states[firsts + slot] = (np.arange(size) << slot_bits) + slot
            all_amplitudes[firsts + slot] = values / 2
        states, amplitudes = all_states, all_amplitudes
    coin = SzegedyCoin(n, slot_bits, states, amplitudes)
    shift = SzegedyShift(involution, slot_bits if loops else 0)
    blocks = named(coin, shift, counted=True)
    idle = holding(tuple(range(n, n + slot_bits)), 0)
    return Walk(*blocks, n, slot_bits, scale, offset, idle, TableAction(coin, shift))


def chain_walk(chain: sp.csr_array) -> Walk:
    """Return the walk of a stochastic matrix. A one-way move has a partner of amplitude zero."""
    edges = canonical(chain + chain.T)
    weights = chain[row_indices(edges), edges.indices]
    return _table_walk(edges, weights, np.zeros(chain.shape[0]), 1.0, 0.0, rows_are_full=True)


class TableEncoding(Encoding):
    """Weights slot (j, k) by |H_jk|·w_k/(α·w_j), with the w and the offset that minimise α."""

    def __init__(self, matrix: sp.csr_array, centered: bool) -> None:
        self.matrix = matrix
        self.balance = balance(matrix, centered=centered)
        self.scale, self.offset, self._weights = self.balance
        self.step_gates = table_gates(matrix)

    @cached_property
    def norm(self) -> float:  # type: ignore[override]
        shifted = self.matrix - self.offset * sp.eye_array(self.matrix.shape[0])
        return min(self.scale, spectral_bound(shifted.tocsr()))

    def _walk(self, scale: float) -> Walk:
        diagonal = self.matrix.diagonal().real
        edges = (self.matrix - sp.diags_array(diagonal)).tocsr()
        edges.sum_duplicates()
        ratios = self._weights[edges.indices] / self._weights[row_indices(edges)]
        weights, loops = np.abs(edges.data) / scale * ratios, (diagonal - self.offset) / scale
        return _table_walk(edges, weights, loops, scale, self.offset)


class UniformTableEncoding(Encoding):
    """The paper's weights |H_jk|/(D·X), with the rest of each row in slot 0, ready to amplify."""

    def __init__(self, matrix: sp.csr_array) -> None:
        self.matrix, sums = matrix, row_sums(matrix)
        self.row_sums = float(sums.min()), float(sums.max())
        self.scale = max(most_in_row(matrix) * max_entry(matrix), self.row_sums[1])
        self.offset, self.norm = 0.0, spectral_bound(matrix)
        self.step_gates = table_gates(matrix)

    def _walk(self, scale: float) -> Walk:
        matrix, no_diagonal = self.matrix, np.zeros(self.matrix.shape[0])
        weights = np.abs(matrix.data) / scale
        return _table_walk(matrix, weights, no_diagonal, scale, 0.0, force_loops=True)
