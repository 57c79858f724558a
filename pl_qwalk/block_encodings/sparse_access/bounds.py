"""What a black box declares about its entries."""

import math
from dataclasses import replace
from typing import NamedTuple

from pl_qwalk.maths import Value, real_number


class Bounds(Value):
    """Bounds on the entries that a box really returns."""

    norm: float
    one_norm: float
    max_entry: float
    min_diagonal: float
    min_row_sum: float
    break_bound: float

    def widened(self, entry_error: float, sparsity: int) -> Bounds:
        """Return the bounds that still hold when each entry moves by ``entry_error``."""
        row_error = sparsity * entry_error
        return replace(
            self,
            norm=self.norm + row_error,
            one_norm=self.one_norm + row_error,
            max_entry=self.max_entry + entry_error,
            min_diagonal=self.min_diagonal - entry_error if self.min_diagonal else 0.0,
            min_row_sum=max(0.0, self.min_row_sum - row_error),
        )


class Declared(NamedTuple):
    """A user's bounds, of which any may be missing. :func:`function_oracle` explains them."""

    norm: float | None = None
    one_norm: float | None = None
    max_entry: float | None = None
    min_diagonal: float | None = None
    row_sum: float | None = None
    break_bound: float | None = None


def complete_bounds(sparsity: int, declared: Declared, unitary: bool = False) -> Bounds:
    """Tighten the bounds by ‖H‖max ≤ ‖H‖ ≤ ‖H‖₁ ≤ min(√D·‖H‖, D·‖H‖max)."""
    norm, one_norm, max_entry, min_diagonal, row_sum, break_bound = declared
    norm = 1.0 if unitary else norm
    given = {"norm": norm, "one_norm": one_norm, "max_entry": max_entry, "row_sum": row_sum}
    if all(value is None for value in given.values()):
        raise ValueError("A black box needs a bound; give norm, one_norm or max_entry.")
    spectral, rows, largest, exact_rows = (
        math.inf if value is None else real_number(value, name, 0) for name, value in given.items()
    )
    rows = min(rows, exact_rows, math.sqrt(sparsity) * spectral, sparsity * largest)
    if row_sum is not None and exact_rows > rows * (1 + 1e-12):
        raise ValueError(f"row_sum={row_sum} exceeds the {rows} that the other bounds allow.")
    spectral = min(spectral, rows)
    largest = min(largest, spectral)
    lowest = -largest if min_diagonal is None else real_number(min_diagonal, "min_diagonal")
    growth = math.inf if break_bound is None else real_number(break_bound, "break_bound", 1)
    return Bounds(
        norm=spectral,
        one_norm=rows,
        max_entry=largest,
        min_diagonal=min(0.0, max(lowest, -largest)),
        min_row_sum=0.0 if row_sum is None else rows,
        break_bound=min(growth, math.sqrt(sparsity)),
    )
