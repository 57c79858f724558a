"""Python functions for entries and positions, and the checked table of their values."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings import Bounds, FixedPoint
from pl_qwalk.circuits import QROM, Block, Builder, Register
from pl_qwalk.hamiltonians.black_boxes.promises import (
    Pair,
    check_bounds,
    check_deviation,
    check_rounding,
    check_spectrum,
    check_symmetry,
)
from pl_qwalk.hamiltonians.black_boxes.table_boxes import entry_qrom
from pl_qwalk.hamiltonians.reading.cleaning import unitary_defect
from pl_qwalk.maths import (
    Formula,
    Value,
    brief,
    canonical,
    complex_number,
    eagerly,
    integer,
    whole_axis,
)

MOST_FUNCTION_CALLS = 2**22


class Traced(Value):
    """A function of two indices, which NumPy evaluates on whole arrays of them."""

    formula: Formula

    def __call__(self, first: int, second: int) -> Any:
        return self.formula(first, second).item()


class RecordedFunction(Value):
    """The values that a function had at the sorted ``keys``, which are first·width + second.

    It is still called elsewhere, so that ``check_oracle`` finds entries that are not listed.
    """

    function: Callable[[int, int], Any]
    width: int
    keys: np.ndarray
    values: np.ndarray

    def __call__(self, first: int, second: int) -> Any:
        key = first * self.width + second
        place = min(int(self.keys.searchsorted(key)), len(self.keys) - 1)
        if self.keys[place] != key:
            return self.function(first, second)
        return self.values[place].item()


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

    @property
    def count(self) -> int:
        return self.dimension * self.sparsity

    def __call__(self) -> Iterable[list[int]]:
        if self.count > MOST_FUNCTION_CALLS:
            raise ValueError(
                f"This oracle needs a table of {self.dimension} × {self.sparsity} entries, above "
                f"{MOST_FUNCTION_CALLS}. It can be planned; to build it, pass compile=True or use "
                "circuit_oracle."
            )
        rows, slots = range(self.dimension), range(self.sparsity)
        listed: Iterable[list[int]] = ([self.column(row, slot) for slot in slots] for row in rows)
        if isinstance(self.position, Traced):
            grid = self.position.formula(np.array(rows)[:, None], np.array(slots))
            # Otherwise the slow way names the column that is out of range.
            listed = grid.tolist() if grid.min() >= 0 and grid.max() < self.dimension else listed
        for row, columns in enumerate(listed):
            if len(set(columns)) < len(columns):
                raise ValueError(
                    f"position({row}, slot) gives the columns {brief(columns)}; they must be "
                    "distinct, so fill spare slots with columns of zero entries."
                )
            yield columns

    def values(self) -> dict[Pair, complex]:
        """Return every listed entry."""
        with eagerly():
            pairs = [(row, k) for row, columns in enumerate(self()) for k in columns]
            if isinstance(self.entry, Traced):
                return dict(zip(pairs, self.entry.formula(*np.array(pairs).T).tolist()))
            return {pair: self.value(*pair) for pair in pairs}


class FunctionEntries(Block):
    """O_H or O_U from a function, which is tabulated only when gates are needed."""

    classical = True
    may_query = False

    functions: Functions
    number_format: FixedPoint
    hermitian: bool
    bounds: Bounds
    entry_error: float

    @property
    def width(self) -> int:
        return 2 * whole_axis(self.functions.dimension).bits + self.number_format.width

    @cached_property
    def ancillas(self) -> int:
        return 0

    def useful_work(self, controls: int) -> int:
        return controls + self.width - self.number_format.width - 1

    @cached_property
    def table(self) -> QROM:
        """The rounded entries, once they are found to keep every promise that a plan relies on."""
        values = self.functions.values()
        if self.hermitian:
            check_symmetry(values, self.bounds)
        check_rounding(values, self.number_format, self.entry_error)
        unit, parts = self.number_format.unit, self.number_format.parts
        exact = np.array([*values.values()], complex)
        rounded = (np.rint(exact.view(float) / unit) * unit).view(complex)
        return entry_qrom(
            self.checked(values, rounded if parts > 1 else rounded.real), self.number_format
        )

    def checked(self, values: dict[Pair, complex], written: np.ndarray) -> sp.csr_array:
        """Return the matrix of the numbers that a circuit writes for ``values``, or refuse it."""
        size, places = self.functions.dimension, tuple(np.array([*values]).T)
        intended, matrix = (
            canonical(sp.coo_array((numbers, places), (size, size)))
            for numbers in (np.array([*values.values()]) + 0.0, written)
        )
        if self.hermitian:
            # Round-off may have sent two mirror entries to either side of a tie.
            upper = sp.triu(matrix, 1)
            matrix = canonical(upper + upper.conj().T + sp.diags_array(matrix.diagonal().real))
        kept = dict(zip(values, np.asarray(matrix[places]).ravel().tolist()))
        check_bounds(kept, self.bounds, self.hermitian, range(size))
        defect = 0.0 if self.hermitian else 2 * unitary_defect(intended)
        check_deviation(intended, matrix, defect, self.entry_error, self.functions.sparsity)
        check_spectrum(matrix, self.bounds, self.hermitian)
        return matrix

    def build(self, c: Builder, wires: Register) -> None:
        c.call(self.table, wires)
