"""Black boxes whose circuits are lookup tables, made from a matrix or from Python functions."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from pl_qwalk.gates.block import Block
from pl_qwalk.gates.builder import Builder, Register
from pl_qwalk.gates.lookups import Lookup, as_involutions
from pl_qwalk.numerics.arguments import brief, complex_number, integer, real_number
from pl_qwalk.numerics.norms import max_entry, row_sums, spectral_bound
from pl_qwalk.numerics.values import Value
from pl_qwalk.oracles.base import whole_axis
from pl_qwalk.oracles.black_box import BlackBox, complete_bounds, make_box
from pl_qwalk.oracles.fixed_point import MOST_TABULATED_BITS, FixedPoint
from pl_qwalk.oracles.matrices import (
    Matrix,
    hermitian_part,
    operator_bound,
    read_matrix,
    row_indices,
    unitary_part,
)

_MOST_FUNCTION_CALLS = 2**22


def entry_lookup(matrix: sp.csr_array, number_format: FixedPoint) -> Lookup:
    n = whole_axis(matrix.shape[0]).bits
    words = number_format.encode(matrix.data)
    addresses, kept = row_indices(matrix) << n | matrix.indices, words.any(axis=1)
    return Lookup(2 * n, number_format.bits, addresses[kept], words[kept])


class PositionTable(Block):
    """O_F as a permutation of the second register. ``lister`` yields each row's columns by slot."""

    classical = True
    may_query = False

    num_wires: int
    lister: Callable[[], Iterable[Sequence[int]]]

    @property
    def width(self) -> int:
        return 2 * self.num_wires

    @cached_property
    def ancillas(self) -> int:
        return 0

    def useful_pool(self, controls: int) -> int:
        return max(0, controls - 1) + 2 * self.width

    def build(self, c: Builder, wires: Register) -> None:
        mapping = {}
        for row, columns in enumerate(self.lister()):
            # The columns that are no slot numbers go to the slot numbers that are no columns.
            outside = [column for column in columns if column >= len(columns)]
            vacant = sorted(set(range(len(columns))) - set(columns))
            for source, image in (*enumerate(columns), *zip(outside, vacant)):
                mapping[row << self.num_wires | source] = row << self.num_wires | image
        for involution in as_involutions(self.width, mapping):
            c.call(involution, wires)


class _MatrixColumns(Value):
    """Lists each row so that O_F only swaps: a column below D keeps the slot of its own number."""

    pattern: sp.csr_array
    sparsity: int

    def __call__(self) -> Iterable[list[int]]:
        for columns in np.split(self.pattern.indices, self.pattern.indptr[1:-1]):
            slots = list(range(self.sparsity))
            vacant = sorted(set(slots) - set(columns.tolist()))
            for slot, column in zip(vacant, columns[columns >= self.sparsity].tolist()):
                slots[slot] = column
            yield slots


def black_box(matrix: Any, *, bits: int, break_bound: float | None = None) -> BlackBox:
    """Hide a Hermitian or unitary matrix behind the paper's oracles.

    Each part of an entry is rounded to a sign and ``bits`` - 1 binary digits, with a power of two
    as the unit. The box declares the norms of the rounded matrix and the rounding error that it
    really made. ``break_bound`` is the paper's Υ ≥ break(H), which "split" uses; it defaults to √D.

    >>> box = qw.black_box([[0.5, -0.25], [-0.25, 0]], bits=3)
    >>> box.input_error, qw.plan_evolution(box, 1.0).queries
    (0.0, {'O_H': 32})
    """
    bits = integer(bits, "bits", 2, MOST_TABULATED_BITS)
    entries, error, hermitian, unitary = _classify(read_matrix(matrix, "matrix"))
    size, is_complex = entries.shape[0], entries.dtype.kind == "c"
    largest_part = max(max_entry(entries.real), max_entry(entries.imag))
    number_format = FixedPoint.fitting(largest_part, bits, is_complex)
    rounded = entries.copy()
    rounded.data = number_format.decode(number_format.encode(entries.data))
    rounded.eliminate_zeros()
    change = entries - rounded
    error += spectral_bound(sp.block_array([[None, change], [change.conj().T, None]], format="csr"))
    sums = np.concatenate([row_sums(rounded), row_sums(rounded.T)])
    sparsity = max(1, int(np.diff(rounded.indptr).max())) if hermitian else size
    bounds = complete_bounds(
        sparsity,
        norm=spectral_bound(rounded) if hermitian else 1 + error,
        one_norm=operator_bound(rounded),
        max_entry=max_entry(rounded),
        min_diagonal=float(rounded.diagonal().real.min()),
        row_sum=float(sums[0]) if (sums == sums[0]).all() else None,
        break_bound=break_bound,
    )
    positions = None
    if sparsity < size:
        positions = PositionTable(whole_axis(size).bits, _MatrixColumns(rounded, sparsity))
    lookup = entry_lookup(rounded, number_format)
    kinds = {"hermitian": hermitian, "unitary": unitary}
    return make_box(size, lookup, positions, number_format, sparsity, bounds, error, **kinds)


def _classify(matrix: Matrix) -> tuple[sp.csr_array, float, bool, bool]:
    """Return the clean entries, their error, and whether they are Hermitian and unitary."""
    try:
        entries, error = hermitian_part(matrix, "matrix")
    except ValueError as asymmetry:
        try:
            return *unitary_part(matrix.entries, "matrix"), False, True
        except ValueError as defect:
            raise ValueError(f"{asymmetry} Also, {defect}") from None
    try:
        return entries, error + unitary_part(matrix.entries, "matrix")[1], True, True
    except ValueError:
        return entries, error, True, False


class Functions(Value):
    """A user's functions for entries and positions."""

    entry: Callable[[int, int], complex]
    position: Callable[[int, int], int] | None
    dimension: int
    sparsity: int

    def value(self, row: int, column: int) -> complex:
        value = self.entry(row, column)
        if type(value) in (int, float, complex) and math.isfinite(abs(value)):
            return value
        return complex_number(value, f"entry({row}, {column})")

    def column(self, row: int, slot: int) -> int:
        if self.position is None:
            return slot
        return integer(self.position(row, slot), f"position({row}, {slot})", 0, self.dimension - 1)

    def __call__(self) -> Iterable[list[int]]:
        if self.dimension * self.sparsity > _MOST_FUNCTION_CALLS:
            raise ValueError(
                f"Gates for this oracle need a table of {self.dimension} × {self.sparsity} entries, "
                f"above {_MOST_FUNCTION_CALLS}. It can be planned; to build it, use circuit_oracle."
            )
        for row in range(self.dimension):
            columns = [self.column(row, slot) for slot in range(self.sparsity)]
            if len(set(columns)) < len(columns):
                raise ValueError(
                    f"position({row}, slot) gives the columns {brief(columns)}; they must be "
                    "distinct, so fill spare slots with columns of zero entries."
                )
            yield columns


class FunctionEntries(Block):
    """O_H or O_U from a function, which is tabulated only when gates are needed."""

    classical = True
    may_query = False

    functions: Functions
    number_format: FixedPoint
    hermitian: bool
    max_entry: float

    @property
    def width(self) -> int:
        return 2 * whole_axis(self.functions.dimension).bits + self.number_format.width

    @cached_property
    def ancillas(self) -> int:
        return 0

    def useful_pool(self, controls: int) -> int:
        return controls + self.width - self.number_format.width - 1

    def build(self, c: Builder, wires: Register) -> None:
        pairs = [(row, k) for row, columns in enumerate(self.functions()) for k in columns]
        values = np.array([self.functions.value(*pair) for pair in pairs], dtype=complex)
        worst = int(np.abs(values).argmax())
        if abs(values[worst]) > self.max_entry * (1 + 1e-12):
            raise ValueError(
                f"entry{pairs[worst]} is {values[worst]}, above the {self.max_entry} that the "
                "bounds allow; raise them."
            )
        if not self.number_format.is_complex and values.imag.any():
            index = int(np.abs(values.imag).argmax())
            raise ValueError(f"entry{pairs[index]} is {values[index]}; pass real=False.")
        shape = (self.functions.dimension,) * 2
        matrix = read_matrix(sp.coo_array((values, tuple(np.array(pairs).T)), shape), "entry")
        if self.hermitian:
            clean = hermitian_part(matrix, "entry")[0]
        else:
            clean = unitary_part(matrix.entries, "entry")[0]
        c.call(entry_lookup(clean, self.number_format), wires)


def function_oracle(
    entry: Callable[[int, int], complex],
    dimension: int,
    *,
    bits: int,
    position: Callable[[int, int], int] | None = None,
    sparsity: int | None = None,
    unitary: bool = False,
    real: bool = False,
    entry_error: float | None = None,
    norm: float | None = None,
    one_norm: float | None = None,
    max_entry: float | None = None,
    min_diagonal: float | None = None,
    row_sum: float | None = None,
    break_bound: float | None = None,
) -> BlackBox:
    """A black box from Python functions. Planning reads the bounds and calls neither function.

    Args:
        entry: ``entry(j, k)`` is H[j, k], or U[j, k] with ``unitary=True``.
        dimension: The number of rows.
        bits: The bits in each part of an entry, sign included.
        position: ``position(j, slot)`` lists ``sparsity`` distinct columns that include all of row
            j's non-zeros. Without it the matrix counts as dense.
        real: Promises real entries, which halves the value register.
        entry_error: The most that rounding moves an entry; 0 promises exact entries. It defaults
            to half a unit in each part.
        norm, one_norm, max_entry: The paper's Λ, Λ1 and Λmax. Missing ones follow from the others.
        min_diagonal: A lower bound on the diagonal. With 0 the walk needs no diagonal shift.
        row_sum: The sum of magnitudes in a row, if it is the same in every row (and column).
        break_bound: The paper's Υ ≥ break(H); √D by default.

    >>> ring = qw.function_oracle(
    ...     lambda j, k: float((j - k) % 8 in (1, 7)), 8, bits=2, real=True, entry_error=0,
    ...     position=lambda j, slot: (j + 2 * slot - 1) % 8, sparsity=2, max_entry=1, min_diagonal=0,
    ... )
    >>> qw.plan_evolution(ring, 1.0).scale
    2.0
    """
    dimension, bits = integer(dimension, "dimension", 1), integer(bits, "bits", 2)
    slots = resolve_sparsity(entry, position, sparsity, dimension, unitary)
    bounds = complete_bounds(
        slots,
        norm=1.0 if unitary else norm,
        one_norm=one_norm,
        max_entry=max_entry,
        min_diagonal=min_diagonal,
        row_sum=row_sum,
        break_bound=break_bound,
    )
    number_format = FixedPoint.fitting(bounds.max_entry, bits, not real)
    if entry_error is None:
        entry_error = number_format.unit / 2 * math.sqrt(number_format.parts)
    entry_error = real_number(entry_error, "entry_error", 0)
    functions = Functions(entry, position, dimension, slots)
    return make_box(
        dimension,
        FunctionEntries(functions, number_format, not unitary, bounds.max_entry),
        PositionTable(whole_axis(dimension).bits, functions) if position else None,
        number_format,
        slots,
        bounds.widened(entry_error, slots),
        slots * entry_error,
        hermitian=not unitary,
        unitary=unitary,
    )


def resolve_sparsity(
    entry: Any, position: Any, sparsity: int | None, dimension: int, unitary: bool
) -> int:
    """Validate the two oracles and return D."""
    for oracle in (entry, position) if position is not None else (entry,):
        if not callable(oracle):
            raise TypeError(f"{brief(oracle)} is not callable; pass a function.")
    if position is None and sparsity not in (None, dimension):
        raise ValueError(
            f"sparsity={sparsity} needs an oracle for positions; pass one, or omit it."
        )
    if position is not None and unitary:
        raise ValueError("A unitary is queried as a dense matrix; omit the oracle for positions.")
    return dimension if position is None else integer(sparsity, "sparsity", 1, dimension)
