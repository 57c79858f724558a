"""Finding a lattice with a small unit cell, from a sample of its rows.

A wire numbers the orbitals if flipping it changes a row's bonds. The other wires number the cells,
and an axis ends where a row just before a carry differs from one in the middle.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings import Geometry, Moves, merged_bonds
from pl_qwalk.hamiltonians.recognition.fits import Structure, fit_by_subtraction
from pl_qwalk.hamiltonians.recognition.samples import (
    deciding_bits,
    entries_of,
    flipped_rows,
    majority,
    sample_rows,
)
from pl_qwalk.hamiltonians.terms.crystal import Crystal
from pl_qwalk.maths import Axis, bits_for

MOST_CELL_WIRES = 6
FEWEST_CELLS = 8
# The share of rows that a wire of the cell must change. The ends of a short axis change some too.
_SHARES = (0.7, 0.35, 0.15)


def cell_fit(matrix: sp.csr_array, tolerance: float) -> Structure | None:
    size, num_wires = matrix.shape[0], bits_for(matrix.shape[0])
    rows = sample_rows(size, 256)
    # A signature adds up the round-off of a whole row.
    slack = 1e3 * tolerance
    flipped = _signatures(matrix, flipped_rows(rows, num_wires))
    shares = deciding_bits(_signatures(matrix, rows), flipped, slack)
    for cell in dict.fromkeys(tuple(np.flatnonzero(shares > s).tolist()) for s in _SHARES):
        if len(cell) > MOST_CELL_WIRES or size < FEWEST_CELLS << len(cell):
            break
        axes = tuple(_axes(matrix, cell, rows, slack))[::-1]
        bonds = _usual_bonds(matrix, Geometry(axes, (True,) * len(axes), cell, 1 << len(cell)))
        if len(bonds.values):
            model = Crystal(bonds).matrix(num_wires)
            model.resize((size, size))
            if fit := fit_by_subtraction(matrix, "crystal", Crystal(bonds), model, tolerance):
                return fit
    return None


def _signatures(matrix: sp.csr_array, rows: np.ndarray) -> np.ndarray:
    """Return a number for the bonds of each row, which a translation leaves as it is."""
    exists = rows < matrix.shape[0]
    distinct, places = np.unique(rows[exists], return_inverse=True)
    starts, ends, values = entries_of(matrix, distinct)
    sums = np.zeros(len(distinct), dtype=complex)
    terms = values * (starts != ends) * (2 + np.cos(ends - starts + 1))
    np.add.at(sums, np.searchsorted(distinct, starts), terms)
    signatures = np.full(rows.shape, np.nan, dtype=complex)
    signatures[exists] = sums[places]
    return signatures


def _axes(
    matrix: sp.csr_array, cell: tuple[int, ...], rows: np.ndarray, slack: float
) -> Iterator[Axis]:
    """Yield the axes on the wires outside the cell, the last first."""
    size, num_wires = matrix.shape[0], bits_for(matrix.shape[0])
    free = {num_wires - 1 - wire for wire in range(num_wires) if wire not in cell}

    def has_seam(low: int, bit: int) -> bool:
        # The two bits above keep both rows away from the ends of an axis that goes on.
        before = rows & ~(1 << bit) | (1 << bit) - (1 << low) | (bit + 1 in free) << (bit + 1)
        first, second = _signatures(matrix, np.array([before, before ^ 1 << (bit - 1)]))
        return bool(deciding_bits(first, second[None], slack)[0] > 0.1)

    low = 0
    for bit in range(num_wires + 1):
        if bit not in free or (bit - low >= 2 and has_seam(low, bit)):
            if bit > low:
                length = min(1 << (bit - low), -(-size >> low))
                yield Axis(num_wires - bit, bit - low, length)
            low = bit + (bit not in free)


def _usual_bonds(matrix: sp.csr_array, rings: Geometry) -> Moves:
    """Return the bonds that recur in the sample, with the boundaries that its ends show."""
    size, num_wires = matrix.shape[0], bits_for(matrix.shape[0])
    shifts = np.array([axis.low_bit(num_wires) for axis in rings.axes])
    masks = np.array([(1 << axis.bits) - 1 for axis in rings.axes])
    lengths = np.array([axis.length for axis in rings.axes])

    def bonds_of(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        starts, ends, values = entries_of(matrix, rows)
        steps = (ends[:, None] >> shifts & masks) - (starts[:, None] >> shifts & masks)
        shortest = lengths // 2 - (lengths // 2 - steps) % lengths
        orbitals = (rings.orbital_of(states, num_wires) for states in (starts, ends))
        keys, off = np.column_stack([*orbitals, shortest]), starts != ends
        return keys[off], values[off], (steps != shortest)[off]

    rows = np.unique(sample_rows(size, 64 * rings.orbitals))
    keys, values, _ = bonds_of(rows)
    keys, owners, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    groups = np.split(values[np.argsort(owners.ravel())], np.cumsum(counts))
    voters = np.bincount(rings.orbital_of(rows, num_wires), minlength=rings.orbitals)
    usual = np.flatnonzero(3 * counts > voters[keys[:, 0]])

    periodic = []
    for index, (shift, mask, length) in enumerate(zip(shifts, masks, lengths)):
        last = np.unique(rows & ~(mask << shift) | (length - 1) << shift)
        last = last[last < size]
        leaving = np.bincount(keys[usual, 0], keys[usual, 2 + index] > 0, rings.orbitals)
        expected = leaving[rings.orbital_of(last, num_wires)].sum()
        periodic.append(bool(3 * bonds_of(last)[2][:, index].sum() >= expected))
    # The sample holds each bond from both of its ends.
    halves = [
        (row, column, tuple(step), majority(groups[i]) / 2)
        for i, (row, column, *step) in zip(usual, keys[usual].tolist())
    ]
    return merged_bonds(replace(rings, periodic=tuple(periodic)), halves)
