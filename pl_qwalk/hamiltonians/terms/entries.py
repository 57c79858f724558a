"""A few listed entries of a matrix of any dimension, at a cost in the entries alone."""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings import Action, GateAction, Goal, LCUTerm, TermCircuits, nested_term
from pl_qwalk.circuits import Block, Builder, Register, among, for_any, for_each, rough_gates, split
from pl_qwalk.hamiltonians.terms.base import Term
from pl_qwalk.hamiltonians.terms.table import Table
from pl_qwalk.maths import (
    bits_for,
    canonical,
    max_entry,
    most_in_row,
    real_if_possible,
    written_out,
)


class Entries(Term):
    """The Hermitian matrix ``values`` on the sorted basis ``states``, and zero elsewhere."""

    states: tuple[int, ...]
    values: sp.csr_array

    def triples(self) -> tuple[list[int], list[int], np.ndarray]:
        """Return the arguments of :func:`listed_entries`."""
        values = self.values.tocoo()
        rows, columns = ([self.states[i] for i in places.tolist()] for places in values.coords)
        return rows, columns, values.data

    def matrix(self, num_wires: int) -> sp.csr_array:
        return on_states(self.values, self.states, num_wires)

    def scaled(self, factor: float) -> Entries:
        rows, columns, values = self.triples()
        return listed_entries(rows, columns, factor * values)

    @cached_property
    def _is_signed_permutation(self) -> bool:
        """Whether the entries are equal marks, or separate bonds of one magnitude."""
        data, loops = self.values.data, np.count_nonzero(self.values.diagonal())
        if most_in_row(self.values) > 1 or 0 < loops < len(data):
            return False
        return not np.ptp(data.real if loops else np.abs(data))

    @cached_property
    def _table(self) -> Table:
        """The entries after an empty row, which stands for all rows that are not listed."""
        return Table(1.0, canonical(sp.block_diag([sp.csr_array((1, 1)), self.values])))

    def rounding_claim(self, goal: Goal) -> float:
        return 0.0 if self._is_signed_permutation else max_entry(self.values)

    def lcu_terms(self, num_wires: int, goal: Goal) -> list[LCUTerm]:
        if not self._is_signed_permutation:
            return [self._tabulated_term(num_wires, goal)]
        size, count = max_entry(self.values), len(self.states)
        if mark := float(self.values[0, 0].real):
            action = SignedAction(self.states, self.values / -mark, True)
            signs = TermCircuits(
                MarkShift(num_wires, self.states), negative=mark > 0, action=action
            )
            gates = rough_gates(count, num_wires)
            return [LCUTerm([size / 2], gates, lambda: signs, size / 2, mark / 2)]
        action = SignedAction(self.states, self.values / size, False)
        swaps = TermCircuits(BondShift(num_wires, self), action=action)
        return [LCUTerm([size], count / 2 * rough_gates(2, num_wires), lambda: swaps, size)]

    def _tabulated_term(self, num_wires: int, goal: Goal) -> LCUTerm:
        bits = bits_for(len(self.states) + 1)
        lcu_term = nested_term(
            self._table.encoding(replace(goal, work_wires=goal.work_wires - bits))
        )

        def circuits() -> TermCircuits:
            inner = lcu_term.circuits()
            assert inner.coin
            action = IndexedAction(self.states, inner.action or GateAction(inner.coin, inner.shift))
            return TermCircuits(
                IndexedShift(num_wires, self.states, inner.shift),
                IndexedCoin(num_wires, self.states, inner.coin),
                action=action,
            )

        gates = lcu_term.gates + 4 * rough_gates(len(self.states), num_wires)
        return lcu_term._replace(gates=gates, circuits=circuits)

    @classmethod
    def merged(cls, terms: Sequence[Entries]) -> tuple[float, Sequence[Term]]:
        if len(terms) > 1:
            rows, columns, values = zip(*(term.triples() for term in terms))
            terms = [listed_entries(sum(rows, []), sum(columns, []), np.concatenate(values))]
        return 0.0, [term for term in terms if term.states]


def listed_entries(rows: Iterable[int], columns: Iterable[int], values: np.ndarray) -> Entries:
    """Return the term with these entries, which fill both triangles. Duplicates add up."""
    ends = [list(map(int, rows)), list(map(int, columns))]
    states = sorted({*ends[0], *ends[1]})
    index = {state: i for i, state in enumerate(states)}
    places = tuple(np.array([index[state] for state in end], dtype=np.int64) for end in ends)
    matrix = canonical(sp.coo_array((1.0 * np.asarray(values), places), (len(states),) * 2))
    used = np.flatnonzero(np.diff(matrix.indptr))
    kept = real_if_possible(canonical(matrix[used][:, used]))
    return Entries(tuple(states[i] for i in used.tolist()), kept)


class MarkShift(Block):
    """A sign on each listed state."""

    classical = True
    may_query = False

    num_wires: int
    states: tuple[int, ...]

    @property
    def width(self) -> int:
        return self.num_wires

    def build(self, c: Builder, wires: Register) -> None:
        for_any(c, wires, self.states, lambda: c.phase(math.pi))


class BondShift(Block):
    """Exchanges the ends of each bond, with its phase. Any other state flips the slot wire."""

    classical = True
    may_query = False

    num_wires: int
    bonds: Entries

    @property
    def width(self) -> int:
        return self.num_wires + 1

    def build(self, c: Builder, wires: Register) -> None:
        c.x(wires[-1])
        for row, column, value in zip(*self.bonds.triples()):
            if row < column:
                self._exchange(c, wires, (row, column), cmath.phase(value))

    def _exchange(self, c: Builder, wires: Register, ends: tuple[int, int], angle: float) -> None:
        with among(c, wires[:-1], ends) as ((end,), _):

            def flag_end() -> None:
                if angle:
                    c.phase(angle, ((end, 1),))
                c.cnot(end, wires[-1])

            with c.conjugated(flag_end):
                c.x(end)


class IndexedBlock(Block):
    """``inner`` acts on a state's number in the list, counted from 1, and on its own slot."""

    may_query = False

    num_wires: int
    states: tuple[int, ...]
    inner: Block

    @property
    def width(self) -> int:
        return self.num_wires + self.inner.width

    def registers(self, wires: Register) -> list[Register]:
        return split(wires, self.num_wires, bits_for(len(self.states) + 1))[:2]


class IndexedCoin(IndexedBlock):
    def build(self, c: Builder, wires: Register) -> None:
        system, index = self.registers(wires)
        for_each(c, system, self.states, lambda i: c.xor_constant(i + 1, index))
        c.call(self.inner, wires[self.num_wires :])


class IndexedShift(IndexedBlock):
    """The number erases the system's state before the move, and writes the new one after it."""

    @property
    def classical(self) -> bool:  # type: ignore[override]
        return self.inner.classical

    def build(self, c: Builder, wires: Register) -> None:
        system, index = self.registers(wires)
        numbers = [(i + 1, len(index)) for i in range(len(self.states))]
        with c.conjugated(
            lambda: c.select(index, numbers, lambda i: c.xor_constant(self.states[i], system))
        ):
            c.call(self.inner, wires[self.num_wires :])


class SignedAction(Action):
    """The unitary ``values`` on the listed states. Others are ``kept``, or else flagged."""

    states: tuple[int, ...]
    values: sp.csr_array
    kept: bool

    def matrix(self, num_wires: int) -> sp.csr_array:
        return on_states(self.values, self.states, num_wires, float(self.kept))

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[np.ndarray]:
        listed, pieces = list(self.states), np.zeros((len(state), 2 - self.kept), dtype=complex)
        pieces[:, -1] = state
        pieces[listed, -1] = 0
        pieces[listed, 0] = self.values @ state[listed]
        yield pieces


class IndexedAction(Action):
    """``inner`` on the states' numbers. Number 0, of all other states, is coupled to none."""

    states: tuple[int, ...]
    inner: Action

    def matrix(self, num_wires: int) -> sp.csr_array:
        end = len(self.states) + 1
        inner = written_out(self.inner.matrix(bits_for(end)))
        return on_states(inner[1:end, 1:end], self.states, num_wires, inner[0, 0])

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[Any] | None:
        listed, end = np.array(self.states), len(self.states) + 1
        numbered = np.zeros(1 << bits_for(end), dtype=complex)
        numbered[0], numbered[1:end] = 1, state[listed]
        pieces = self.inner.branches(bits_for(end), numbered)
        if pieces is None:
            return None

        others = np.setdiff1d(np.arange(len(state)), listed, assume_unique=True)

        def on_system(piece: sp.coo_array) -> sp.coo_array:
            own, shared = (piece.row > 0) & (piece.row < end), piece.row == 0
            rows = np.r_[listed[piece.row[own] - 1], np.repeat(others, shared.sum())]
            columns = np.r_[piece.col[own], np.tile(piece.col[shared], len(others))]
            values = np.r_[piece.data[own], np.outer(state[others], piece.data[shared]).ravel()]
            return sp.coo_array((values, (rows, columns)), (len(state), piece.shape[1]))

        return (on_system(sp.coo_array(piece)) for piece in pieces)


def on_states(
    values: sp.sparray, states: Sequence[int] | np.ndarray, num_wires: int, rest: complex = 0.0
) -> sp.csr_array:
    """Return ``values`` on the listed states, with ``rest`` on the rest of the diagonal."""
    listed, entries, size = np.array(states), sp.coo_array(values), 1 << num_wires
    matrix = sp.csr_array((entries.data, tuple(listed[np.array(entries.coords)])), (size, size))
    if not rest:
        return matrix
    diagonal = np.full(size, rest)
    diagonal[listed] = 0
    return matrix + sp.diags_array(diagonal)
