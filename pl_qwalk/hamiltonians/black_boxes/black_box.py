"""The paper's model: circuits for entries and positions, and bounds on norms."""

import math
from dataclasses import field, replace
from functools import cached_property
from typing import Any

import scipy.sparse as sp

from pl_qwalk.block_encodings import Bounds, DilatedEntries, FixedPoint, OppositeHalf, Queries
from pl_qwalk.circuits import Block, Named
from pl_qwalk.hamiltonians.black_boxes.term import BoxTerm
from pl_qwalk.hamiltonians.oracles.algebra.complex_sum import ComplexSum, from_operand
from pl_qwalk.hamiltonians.oracles.algebra.operands import CornerOperand
from pl_qwalk.hamiltonians.oracles.oracle import Oracle
from pl_qwalk.hamiltonians.oracles.term_sum import TermSum, term_sum
from pl_qwalk.maths import brief, integer, is_function, whole_axis


class BlackBox(Oracle):
    """A matrix that is known only through the oracles of the paper's section "Model".

    O_H or O_U maps |j, k>|z> to |j, k>|z ⊕ entry>, and O_F maps |j, slot> to |j, column>. Make
    one with :func:`black_box`, :func:`function_oracle` or :func:`circuit_oracle`. The bounds
    below hold for the entries as the oracle writes them.

    Attributes:
        sparsity: D, the number of slots in a row.
        norm: Λ, a bound on the spectral norm.
        one_norm: Λ1, a bound on the sum of magnitudes in a row.
        max_entry: Λmax, a bound on the magnitude of an entry.
        bits: The bits in each part of an entry: a sign, then a magnitude.
        unit: The value of the magnitude's last bit.
        num_value_wires: ``bits`` for a real matrix, and twice that for a complex one.
        input_error: A bound on the spectral norm of the rounding.

    >>> box = qw.black_box([[0, 0.3], [0.3, 0]], bits=4)
    >>> box.unit, box.max_entry, round(box.input_error, 6)
    (0.0625, 0.3125, 0.0125)
    """

    entries: Block
    positions: Block | None
    number_format: FixedPoint
    sparsity: int
    bounds: Bounds
    hermitian: bool = field()
    unitary: bool
    # Entries outside lower < magnitude <= upper count as zero.
    cutoffs: tuple[float, float] = (0.0, math.inf)

    @property
    def norm(self) -> float:
        return self.bounds.norm

    @property
    def one_norm(self) -> float:
        return self.bounds.one_norm

    @property
    def max_entry(self) -> float:
        return self.bounds.max_entry

    @property
    def bits(self) -> int:
        return self.number_format.bits

    @property
    def unit(self) -> float:
        return self.number_format.unit

    @property
    def num_value_wires(self) -> int:
        return self.number_format.width

    @property
    def is_band(self) -> bool:
        return self.circuits.is_band

    @property
    def circuits(self) -> Queries:
        oracles = self.entries, self.positions
        return Queries(self.num_wires, *oracles, self.number_format, self.sparsity, self.cutoffs)

    @cached_property
    def term(self) -> BoxTerm:
        return BoxTerm(1.0, self.circuits, self.bounds, self.dimension)

    def dilation(self) -> BlackBox:
        """Return the box of [[0, U], [U†, 0]] for a unitary U, with each half padded on its own."""
        entries = replace(self.entries, query="O_U")  # type: ignore[call-arg]
        return replace(
            self,
            axes=(whole_axis(2 << self.num_wires),),
            entries=DilatedEntries(entries, self.number_format),
            positions=OppositeHalf(self.num_wires + 1),
            sparsity=self.dimension,
            bounds=replace(self.bounds, min_diagonal=0.0),
            hermitian=True,
            unitary=False,
        )

    def _parts(self) -> ComplexSum:
        if self.hermitian:
            return super()._parts()
        corner = CornerOperand(self.num_wires, self.dilation()._described())
        return from_operand(self.axes, 1 + 0j, corner, "sum", self.input_error)

    def _described(self) -> TermSum:
        if not self.hermitian:
            raise ValueError(
                f"{self!r} hides a unitary that is not Hermitian; pass it to BlackBoxUnitary "
                "instead, or to DissipativeEvolution for exp(-Ut)."
            )
        return term_sum(self.axes, [self.term], "sum", input_error=self.input_error)

    def _matrix(self) -> sp.csr_array:
        return self.term.listed()


def make_box(
    dimension: int,
    entries: Block,
    positions: Block | None,
    number_format: FixedPoint,
    sparsity: int,
    bounds: Bounds,
    input_error: float,
    *,
    hermitian: bool,
    unitary: bool,
) -> BlackBox:
    """Name the two circuits as queries and assemble the box."""
    return BlackBox(
        axes=(whole_axis(dimension),),
        input_error=input_error,
        encoding="black_box",
        entries=Named(entries, "EntryQuery", "O_H" if hermitian else "O_U"),
        positions=None if positions is None else Named(positions, "PositionQuery", "O_F"),
        number_format=number_format,
        sparsity=sparsity,
        bounds=bounds,
        hermitian=hermitian,
        unitary=unitary,
    )


def resolve_sparsity(
    entry: Any, position: Any, sparsity: int | None, dimension: int, unitary: bool
) -> int:
    """Validate the two oracles and return D."""
    for oracle in (entry, position) if position is not None else (entry,):
        if not is_function(oracle):
            raise TypeError(f"{brief(oracle)} is not callable; pass a function.")
    if position is None and sparsity not in (None, dimension):
        raise ValueError(
            f"sparsity={sparsity} needs an oracle for positions; pass one, or omit it."
        )
    if position is not None and unitary:
        raise ValueError("A unitary is queried as a dense matrix; omit the oracle for positions.")
    return dimension if position is None else integer(sparsity, "sparsity", 1, dimension)
