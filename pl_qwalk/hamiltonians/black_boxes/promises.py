"""Holding entries that were read from an oracle against what the oracle declared."""

import random
from collections import defaultdict
from collections.abc import Container
from itertools import combinations

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings import Bounds, FixedPoint
from pl_qwalk.maths import EPSILON, dilated, max_entry, operator_bound

SLACK = 1 + 1e-9
Pair = tuple[int, int]
_MOST_DENSE_ROWS, _MOST_CUTOFFS = 512, 12
# The products with a large matrix that may go into testing one norm, and their entries in all.
_MOST_PRODUCTS, _MOST_WORK = 2000, 5e8


def sample_below(rng: random.Random, size: int, count: int) -> list[int]:
    """Return about ``count`` of the numbers below ``size``, in order."""
    if size <= count:
        return list(range(size))
    # Oracles most often go wrong at the two ends.
    return sorted({0, size - 1, *(rng.randrange(size) for _ in range(count))})


def check_symmetry(values: dict[Pair, complex], bounds: Bounds) -> None:
    """Raise at the first entry that is not its mirror's conjugate. A missing mirror is zero."""
    for (j, k), value in values.items():
        mirror = values.get((k, j), 0.0)
        if abs(value - mirror.conjugate()) > 1e-12 * bounds.max_entry:
            raise ValueError(
                f"The oracle is not Hermitian: entry {(j, k)} is {value} but entry {(k, j)} is "
                f"{mirror}."
            )


def check_bounds(
    values: dict[Pair, complex], bounds: Bounds, hermitian: bool, complete: Container[int]
) -> None:
    """Raise at the first entry or line that breaks a bound. ``complete`` rows were read whole."""
    if hermitian:
        check_symmetry(values, bounds)
    lines = defaultdict(list)
    for (j, k), value in values.items():
        if abs(value) > bounds.max_entry * SLACK:
            raise ValueError(f"Entry {(j, k)} is {value}, above max_entry={bounds.max_entry}.")
        if hermitian and j == k and value.real < bounds.min_diagonal * SLACK:
            raise ValueError(
                f"Entry {(j, k)} is {value}, below min_diagonal={bounds.min_diagonal}."
            )
        lines["Row", j].append(abs(value))
        lines["Column", k].append(abs(value))
    for (kind, index), line in lines.items():
        total, length = sum(line), float(np.linalg.norm(line))
        if total > bounds.one_norm * SLACK:
            raise ValueError(f"{kind} {index} sums to {total}, above one_norm={bounds.one_norm}.")
        if length > bounds.norm * SLACK:
            raise ValueError(f"{kind} {index} has the length {length}, above norm={bounds.norm}.")
        if index in complete and total * SLACK < bounds.min_row_sum:
            raise ValueError(f"{kind} {index} sums to {total}, not to row_sum={bounds.one_norm}.")


def check_rounding(values: dict[Pair, complex], number_format: FixedPoint, allowed: float) -> None:
    """Raise at the first entry that the format moves by more than ``allowed``."""
    unit = number_format.unit
    for pair, value in values.items():
        parts = (value.real, value.imag)[: number_format.parts]
        rounded = complex(*(round(part / unit) * unit for part in parts))
        if abs(rounded - value) > allowed * SLACK:
            raise ValueError(
                f"Entry {pair} is {value} and is written as {rounded}, which exceeds "
                f"entry_error={allowed}. Raise bits or entry_error, or pass real=False."
            )


def exceeds_norm(hermitian: sp.csr_array, norm: float) -> bool:
    """Whether the spectral norm is shown to be above ``norm``. A large matrix may hide a little.

    Chebyshev polynomials of H/norm lengthen no vector unless it is, and then they soon do.
    """
    if operator_bound(hermitian) <= norm:
        return False
    if hermitian.shape[0] <= _MOST_DENSE_ROWS or not norm:
        return not norm or bool(np.linalg.norm(hermitian.toarray(), 2) > norm)
    last = np.random.default_rng(0).normal(size=hermitian.shape[0])
    last /= np.linalg.norm(last)
    vector = hermitian @ last / norm
    for _ in range(int(min(_MOST_PRODUCTS, _MOST_WORK / hermitian.nnz))):
        if np.linalg.norm(vector) > 1 + 1e-6:
            return True
        last, vector = vector, hermitian @ vector * (2 / norm) - last
    return False


def check_spectrum(matrix: sp.csr_array, bounds: Bounds, hermitian: bool) -> None:
    """Raise if a whole matrix breaks its ``norm``, or a band of it breaks ``break_bound``."""
    if hermitian and exceeds_norm(matrix, bounds.norm * SLACK):
        raise ValueError(
            f"The spectral norm of the entries is above norm={bounds.norm}. Raise it, or omit it; "
            f"{operator_bound(matrix)} is enough."
        )
    limit = bounds.break_bound * bounds.norm * SLACK
    if operator_bound(matrix) <= limit:
        return
    matrix = matrix if hermitian else dilated(matrix)
    sizes = np.abs(matrix.data)
    levels = np.unique(np.append(sizes, 0))
    chosen = np.unique(np.linspace(0, len(levels) - 1, _MOST_CUTOFFS).round().astype(int))
    for lower, upper in combinations(levels[chosen].tolist(), 2):
        kept = matrix.data * ((lower < sizes) & (sizes <= upper))
        if exceeds_norm(sp.csr_array((kept, matrix.indices, matrix.indptr), matrix.shape), limit):
            raise ValueError(
                f"The entries with magnitudes in ({lower}, {upper}] have a norm above "
                f"break_bound={bounds.break_bound} times norm={bounds.norm}. Raise it, or omit it."
            )


def check_deviation(
    intended: sp.csr_array, written: sp.csr_array, defect: float, entry_error: float, sparsity: int
) -> None:
    """Raise unless the plan's allowance for rounding covers the unitarity ``defect`` as well."""
    allowed, deviation = sparsity * entry_error, operator_bound(intended - written) + defect
    if deviation > allowed * SLACK + 8 * EPSILON * sparsity * max_entry(intended):
        cause = f"a unitarity defect of {defect / 2:.3g}" if defect else "their asymmetry"
        raise ValueError(
            f"The entries are off by {deviation:.3g} through rounding and {cause}, but entry_error="
            f"{entry_error:.3g} counts only {allowed:.3g}. Correct them, or pass entry_error="
            f"{1.01 * deviation / sparsity:.3g}."
        )
