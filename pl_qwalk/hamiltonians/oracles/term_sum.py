"""A matrix as a sum of terms, and the algebra of those sums."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import scipy.sparse as sp

from pl_qwalk.block_encodings import Goal, Word
from pl_qwalk.hamiltonians.terms.base import Term
from pl_qwalk.hamiltonians.terms.entries import Entries, listed_entries, on_states
from pl_qwalk.hamiltonians.terms.pauli import PauliSum
from pl_qwalk.hamiltonians.terms.placed import placed
from pl_qwalk.hamiltonians.terms.table import Table
from pl_qwalk.maths import (
    Axis,
    Shaped,
    canonical,
    embedded,
    real_if_possible,
    row_states,
    state_of,
    whole_axis,
)

_ROWS_PER_ENTRY = 64


class TermSum(Shaped):
    """``constant`` times the identity, plus the terms. The other fields are an oracle's."""

    input_error: float
    encoding: str
    constant: float
    terms: tuple[Term, ...]

    @property
    def table(self) -> Table | None:
        """The only term, if the sum is a plain table."""
        only = self.terms[0] if self.encoding == "table" else None
        return only if isinstance(only, Table) else None

    @property
    def _listed(self) -> bool:
        """Whether the sum is a few entries of a matrix that has no axes of its own."""
        plain = len(self.axes) == 1 and not self.constant and self.encoding == "entries"
        return plain and all(isinstance(term, Entries) for term in self.terms)

    @property
    def words(self) -> list[Word]:
        """The Pauli words of the terms that are Pauli sums."""
        return [word for term in self.terms if isinstance(term, PauliSum) for word in term.words]

    @property
    def is_zero(self) -> bool:
        empty = (isinstance(term, Table) and not term.entries.nnz for term in self.terms)
        return not self.constant and all(empty)

    @property
    def hides_entries(self) -> bool:
        return any(term.hides_entries for term in self.terms)

    def rounding_claim(self, goal: Goal) -> float:
        return sum(term.rounding_claim(goal) for term in self.terms)

    def matrix(self) -> sp.csr_array:
        total = sp.csr_array(self.constant * sp.eye_array(1 << self.num_wires))
        for term in self.terms:
            total = total + term.matrix(self.num_wires)
        if self.padding:
            rows = row_states(self.axes)
            total = total[rows][:, rows]
        total.eliminate_zeros()
        return real_if_possible(total)

    def scaled(self, factor: float) -> TermSum:
        error = abs(factor) * self.input_error
        if self.table:
            return table_sum(factor * self.table.entries, error)
        terms = (term.scaled(factor) for term in self.terms)
        return term_sum(self.axes, terms, self.encoding, factor * self.constant, error)

    def placed(self, places: Sequence[int], num_wires: int) -> TermSum:
        """Return the sum with its wire i on wire ``places[i]``. Padded axes must stay in place."""
        if num_wires != self.num_wires:
            axes: tuple[Axis, ...] = (whole_axis(1 << num_wires),)
        elif self.table and not self.padding:
            return table_sum(embedded(self.table.entries, places, num_wires), self.input_error)
        else:
            axes = self.axes
        terms = [placed(term, places, num_wires) for term in self.terms]
        encoding = "sum" if self.table else self.encoding
        return term_sum(axes, terms, encoding, self.constant, self.input_error)

    def shifted(self, number: float) -> TermSum:
        """Return the sum with a multiple of the identity."""
        if self.table and number:
            entries = self.table.entries + number * sp.eye_array(self.dimension)
            return table_sum(entries, self.input_error)
        return replace(self, constant=self.constant + number) if number else self

    def check_dimension(self, other: TermSum, verb: str) -> None:
        if self.dimension != other.dimension:
            raise ValueError(
                f"Oracles of dimension {self.dimension} and {other.dimension} cannot be {verb}; "
                "give both the same dimension. as_oracle(H, wire_order=...) adds idle wires to an "
                "operator."
            )

    def plus(self, other: TermSum) -> TermSum:
        self.check_dimension(other, "added")
        error = self.input_error + other.input_error
        if self.table and other.table:
            return table_sum(self.table.entries + other.table.entries, error)
        if (self.table and other._listed) or (self._listed and other.table):
            return table_sum(self.matrix() + other.matrix(), error)
        return self._thinned()._joined(other._thinned(), error)

    def _thinned(self) -> TermSum:
        """Return a nearly empty table as its entries, whose gates do not grow with its rows."""
        if not self.table or _ROWS_PER_ENTRY * max(4, self.table.entries.nnz) > self.dimension:
            return self
        listed = self.table.entries.tocoo()
        term = listed_entries(listed.row, listed.col, listed.data)
        return term_sum(self.axes, [term], "entries", 0.0, self.input_error)

    def layout_with(self, other: TermSum) -> TermSum:
        """Return the one of two sums whose axes both can take. A plain matrix can take any."""
        return other if self.table or (self._listed and not other.table) else self

    def _joined(self, other: TermSum, error: float) -> TermSum:
        layout = self.layout_with(other)
        a, b = self.laid_out(layout), other.laid_out(layout)
        encoding = a.encoding if a.encoding == b.encoding else "sum"
        return term_sum(layout.axes, a.terms + b.terms, encoding, a.constant + b.constant, error)

    def laid_out(self, layout: Shaped) -> TermSum:
        """Return the same terms on the wires of ``layout``."""
        if self.table and any(axis.is_padded for axis in layout.axes[1:]):
            # Centring first keeps the zeros of the padding from raising the scale.
            diagonal = self.table.entries.diagonal().real
            middle = float(diagonal.max() + diagonal.min()) / 2
            entries = self.table.entries - middle * sp.eye_array(self.dimension)
            padded = canonical(on_states(entries, row_states(layout.axes), layout.num_wires))
            return term_sum(layout.axes, [Table(1.0, padded)], "sum", middle)
        if self._listed and self.padding != layout.padding:
            found = (cast(Entries, term).triples() for term in self.terms)
            state = partial(state_of, axes=layout.axes)
            terms = [listed_entries(map(state, j), map(state, k), v) for j, k, v in found]
            return replace(self, axes=layout.axes, terms=tuple(terms))
        if not self.table and self.padding != layout.padding:
            raise ValueError(
                f"Oracles with sides {[axis.length for axis in self.axes]} and "
                f"{[axis.length for axis in layout.axes]} are padded differently; give both the "
                "same shape, or pass one of them as a matrix."
            )
        return self


def term_sum(
    axes: tuple[Axis, ...],
    terms: Iterable[Term],
    encoding: str,
    constant: float = 0.0,
    input_error: float = 0.0,
) -> TermSum:
    """Return the sum of the terms, with like terms merged and zero terms dropped."""
    num_wires, kinds = Shaped(axes).num_wires, defaultdict(list)
    for term in terms:
        term = term.simplified(num_wires)
        kinds[type(term)].append(term)
    merged: list[Term] = []
    for kind in sorted(kinds, key=lambda kind: (kind.rank, kind.__name__)):
        extra, kept = kind.merged(kinds[kind])
        constant += extra
        merged += kept
    return TermSum(axes, input_error, encoding, float(constant), tuple(merged))


def table_sum(matrix: sp.sparray, input_error: float = 0.0) -> TermSum:
    axes = (whole_axis(matrix.shape[0]),)
    return TermSum(axes, input_error, "table", 0.0, (Table(1.0, canonical(matrix)),))
