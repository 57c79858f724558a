"""Black boxes from Python functions, which are tabulated or compiled into arithmetic."""

import math
from collections.abc import Callable

from pl_qwalk.block_encodings import Declared, FixedPoint, PositionTable, complete_bounds
from pl_qwalk.circuits import Block
from pl_qwalk.hamiltonians.black_boxes.black_box import BlackBox, make_box, resolve_sparsity
from pl_qwalk.hamiltonians.black_boxes.compiled import (
    compiled_entries,
    compiled_positions,
    default_entry_error,
    traced,
    with_ranges,
)
from pl_qwalk.hamiltonians.black_boxes.function_tables import FunctionEntries, Functions, Traced
from pl_qwalk.maths import eagerly, integer, real_number, whole_axis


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
    compile: bool = False,
) -> BlackBox:
    """A black box from Python functions. Planning reads the bounds and calls neither function.

    The functions are tabulated when gates are needed, and a table that breaks a promise is refused.

    Args:
        entry: ``entry(j, k)`` is H[j, k], or U[j, k] with ``unitary=True``.
        dimension: The number of rows.
        bits: The bits in each part of an entry, sign included.
        position: ``position(j, slot)`` lists ``sparsity`` distinct columns that include all of row
            j's non-zeros. Without it the matrix counts as dense.
        real: Promises real entries, which halves the value register.
        entry_error: The most that rounding moves an entry; 0 promises exact entries. It defaults
            to half a unit in each part. It must also cover any unitarity defect.
        norm, one_norm, max_entry: The paper's Λ, Λ1 and Λmax. Missing ones follow from the others.
        min_diagonal: A lower bound on the diagonal. With 0 the walk needs no diagonal shift.
        row_sum: The sum of magnitudes in a row, if it is the same in every row (and column).
        break_bound: The paper's Υ ≥ break(H); √D by default.
        compile: Trace both functions now, as :func:`diagonal` does, and turn them into reversible
            arithmetic, at any dimension. ``max_entry`` and ``min_diagonal`` then default to the
            formula's range, and ``entry_error`` to 0 for exact entries and else ⅝ of a unit. The
            formulas are checked against the functions. Up to 2^22 entries, a function that has
            no formula, or disagrees with it, is tabulated.

    >>> ring = qw.function_oracle(
    ...     lambda j, k: float((j - k) % 8 in (1, 7)), 8, bits=2, real=True, entry_error=0,
    ...     position=lambda j, slot: (j + 2 * slot - 1) % 8, sparsity=2,
    ...     max_entry=1, min_diagonal=0,
    ... )
    >>> qw.plan_evolution(ring, 1.0).scale
    2.0
    >>> N = 2**40
    >>> ring = qw.function_oracle(
    ...     lambda j, k: np.where(((j - k) % N == 1) | ((k - j) % N == 1), 1, 0), N, bits=2,
    ...     real=True, position=lambda j, slot: (j + 2 * slot - 1) % N, sparsity=2, compile=True,
    ... )
    >>> qw.plan_evolution(ring, 1.0).scale
    2.0
    """
    dimension, bits = integer(dimension, "dimension", 1), integer(bits, "bits", 2)
    slots = resolve_sparsity(entry, position, sparsity, dimension, unitary)
    declared = Declared(norm, one_norm, max_entry, min_diagonal, row_sum, break_bound)
    if unitary and norm is not None and real_number(norm, "norm") < 1:
        raise ValueError(f"norm={norm!r} is below 1, the norm of a unitary; omit it.")
    functions = Functions(entry, position, dimension, slots)
    if compile:
        with eagerly():
            functions = traced(functions)
        entry, position = functions.entry, functions.position
        declared = with_ranges(declared, functions)
    bounds = complete_bounds(slots, declared, unitary)
    number_format = FixedPoint.fitting(bounds.max_entry, bits, not real)
    if entry_error is None and isinstance(entry, Traced):
        entry_error = default_entry_error(entry, number_format)
    elif entry_error is None:
        entry_error = number_format.unit / 2 * math.sqrt(number_format.parts)
    entry_error = real_number(entry_error, "entry_error", 0)
    largest, bounds = bounds.max_entry, bounds.widened(entry_error, slots)
    entries = FunctionEntries(functions, number_format, not unitary, bounds, entry_error)
    listed = PositionTable(whole_axis(dimension).bits, functions)
    positions: Block | None = listed if position else None
    if isinstance(position, Traced):
        positions = compiled_positions(listed, position, functions.count)
    return make_box(
        dimension,
        compiled_entries(entries, entry, largest) if isinstance(entry, Traced) else entries,
        positions,
        number_format,
        slots,
        bounds,
        slots * entry_error,
        hermitian=not unitary,
        unitary=unitary,
    )
