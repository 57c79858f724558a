"""A term on some of the system's wires, in any order."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from pl_qwalk.block_encodings import Action, Goal, LCUTerm, TermCircuits, linear_operator
from pl_qwalk.circuits import Block, Builder, Register
from pl_qwalk.hamiltonians.terms.base import Term
from pl_qwalk.hamiltonians.terms.pauli import PauliSum
from pl_qwalk.maths import embedded, scatter_masks, scatter_states

Places = tuple[int, ...]


def placed(term: Term, places: Sequence[int], num_wires: int) -> Term:
    """Return the term with its wire i on wire ``places[i]``, and the identity on the others."""
    if isinstance(term, Placed):
        return placed(term.inner, [places[place] for place in term.places], num_wires)
    if tuple(places) == tuple(range(num_wires)):
        return term
    if not isinstance(term, PauliSum):
        return Placed(term, tuple(places))
    flips = scatter_masks([word[0] for word in term.words], places, num_wires)
    signs = scatter_masks([word[1] for word in term.words], places, num_wires)
    return replace(term, words=tuple(zip(flips, signs, (word[2] for word in term.words))))


class Placed(Term):
    """Make one with :func:`placed`."""

    inner: Term
    places: Places

    @property
    def hides_entries(self) -> bool:
        return self.inner.hides_entries

    def matrix(self, num_wires: int) -> sp.coo_array:
        return embedded(self.inner.matrix(len(self.places)), self.places, num_wires)

    def scaled(self, factor: float) -> Placed:
        return Placed(self.inner.scaled(factor), self.places)

    def rounding_claim(self, goal: Goal) -> float:
        return self.inner.rounding_claim(goal)

    def simplified(self, num_wires: int) -> Term:
        return placed(self.inner.simplified(len(self.places)), self.places, num_wires)

    @classmethod
    def regrouped(cls, terms: Sequence[Placed], goal: Goal) -> Sequence[Term]:
        return [
            Placed(inner, places)
            for places, kind, alike in _groups(terms)
            for inner in kind.regrouped(alike, goal)
        ]

    def lcu_terms(self, num_wires: int, goal: Goal) -> list[LCUTerm]:
        def moved(term: LCUTerm) -> LCUTerm:
            return term._replace(circuits=lambda: self._part(term.circuits(), num_wires))

        return [moved(term) for term in self.inner.lcu_terms(len(self.places), goal)]

    def _part(self, part: TermCircuits, num_wires: int) -> TermCircuits:
        return replace(
            part,
            shift=PlacedBlock(part.shift, num_wires, self.places),
            coin=part.coin and PlacedBlock(part.coin, num_wires, self.places),
            action=part.action and PlacedAction(part.action, self.places),
        )

    @classmethod
    def merged(cls, terms: Sequence[Placed]) -> tuple[float, Sequence[Term]]:
        constant, merged = 0.0, []
        for places, kind, alike in _groups(terms):
            extra, kept = kind.merged(alike)
            constant += extra
            merged += [Placed(inner, places) for inner in kept]
        return constant, merged


def _groups(terms: Sequence[Placed]) -> list[tuple[Places, type[Term], list[Term]]]:
    """Collect the inner terms of one kind on the same wires."""
    groups: dict[tuple[Places, type[Term]], list[Term]] = defaultdict(list)
    for term in terms:
        groups[term.places, type(term.inner)].append(term.inner)
    keys = sorted(groups, key=lambda key: (key[0], key[1].__name__))
    return [(*key, groups[key]) for key in keys]


class PlacedBlock(Block):
    """``body`` on the system wires in ``places``, and then on the wires after the system."""

    body: Block
    num_wires: int
    places: Places

    @property
    def width(self) -> int:
        return self.num_wires + self.body.width - len(self.places)

    @property
    def label(self) -> str:
        return self.body.label

    def build(self, c: Builder, wires: Register) -> None:
        c.call(self.body, (*(wires[place] for place in self.places), *wires[self.num_wires :]))


class PlacedAction(Action):
    """``inner`` on the wires in ``places``."""

    inner: Action
    places: Places

    def matrix(self, num_wires: int) -> Any:
        count = len(self.places)
        own = self.inner.matrix(count)
        if not isinstance(own, LinearOperator):
            return embedded(own, self.places, num_wires).tocsr()

        def apply(matrix: LinearOperator, columns: np.ndarray) -> np.ndarray:
            tensor = np.moveaxis(columns.reshape(*[2] * num_wires, -1), self.places, range(count))
            moved = (matrix @ tensor.reshape(1 << count, -1)).reshape(tensor.shape)
            return np.moveaxis(moved, range(count), self.places).reshape(columns.shape)

        forward, backward = partial(apply, own), partial(apply, own.H)
        return linear_operator(1 << num_wires, forward, backward, own.dtype)

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[Any] | None:
        count = len(self.places)
        if self.inner.branches(count, np.zeros(1 << count, dtype=complex)) is None:
            return None
        return self._pieces(num_wires, state)

    def _pieces(self, num_wires: int, state: np.ndarray) -> Iterator[sp.coo_array]:
        count, idle = len(self.places), [w for w in range(num_wires) if w not in self.places]
        own = scatter_states(np.arange(1 << count), self.places, num_wires)
        rest = scatter_states(np.arange(1 << len(idle)), idle, num_wires)
        # The inner action is linear, so it runs on each basis state or on each slice of the state.
        starts = state[own[:, None] | rest].astype(complex)
        weights = sp.eye_array(len(rest), format="csr")
        if len(own) < len(rest):
            starts, weights = np.eye(len(own), dtype=complex), sp.csr_array(starts)
        runs = (self.inner.branches(count, start.copy()) or () for start in starts.T)
        for pieces in zip(*runs, strict=True):
            listed = [sp.coo_array(piece) for piece in pieces]
            places, where = np.unique(
                np.concatenate([piece.coords for piece in listed], axis=1),
                axis=1,
                return_inverse=True,
            )
            origins = np.repeat(np.arange(len(listed)), [piece.nnz for piece in listed])
            values = np.concatenate([piece.data for piece in listed])
            where = where.ravel()  # NumPy 2.0.0 gives it two axes
            stacked = sp.csr_array((values, (where, origins)), (places.shape[1], len(listed)))
            total = (stacked @ weights).tocoo()
            rows, columns = places[:, total.row]
            shape = (len(state), listed[0].shape[1])
            yield sp.coo_array((total.data, (own[rows] | rest[total.col], columns)), shape)
