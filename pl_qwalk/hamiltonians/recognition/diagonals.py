"""Explaining the main diagonal, which completes a fit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings import Geometry, merged_bonds
from pl_qwalk.hamiltonians.oracles.oracle import Oracle, TableOracle, structured
from pl_qwalk.hamiltonians.recognition.cells import FEWEST_CELLS, MOST_CELL_WIRES
from pl_qwalk.hamiltonians.recognition.fits import Structure, most_defects
from pl_qwalk.hamiltonians.recognition.samples import (
    deciding_bits,
    flipped_rows,
    majority,
    sample_rows,
)
from pl_qwalk.hamiltonians.terms.base import Term
from pl_qwalk.hamiltonians.terms.crystal import Crystal
from pl_qwalk.hamiltonians.terms.entries import listed_entries
from pl_qwalk.hamiltonians.terms.hop import Hop
from pl_qwalk.hamiltonians.terms.table import Table
from pl_qwalk.maths import canonical


def with_diagonal(oracle: TableOracle, fit: Structure, tolerance: float) -> Oracle | None:
    """Return the oracle of a fit, its defects, and the diagonal in its cheapest form.

    That is a constant, reflecting ends or a periodic potential, each with a few impurities, and
    otherwise a table. With no other term, that table would be no gain.
    """
    diagonal, bonds = oracle.matrix.diagonal().real, fit.defects
    best = None
    most = most_defects(oracle.dimension, oracle.dimension // 32)
    for terms, rest in _explanations(oracle, fit, diagonal, tolerance):
        constant = majority(rest).real
        sizes = np.abs(rest - constant)
        if len(rows := np.flatnonzero(sizes > tolerance)) <= most:
            sizes[rows], most = 0, len(rows) - 1
            best = terms, constant, rows, rest[rows] - constant, float(sizes.max())
        if most < 0:
            break
    if best is None:
        if not fit.terms:
            return None
        potential = Table(1.0, canonical(sp.diags_array(diagonal)))
        best = [*fit.terms, potential], 0.0, bonds.row[:0], diagonal[:0], 0.0
    terms, constant, rows, values, spread = best
    name = fit.name if len(terms) == len(fit.terms) else "sum"
    if len(rows) + bonds.nnz:
        name = "sum" if terms else "entries"
        ends = np.r_[rows, bonds.row, bonds.col], np.r_[rows, bonds.col, bonds.row]
        terms = [*terms, listed_entries(*ends, np.r_[values, bonds.data, bonds.data.conj()])]
    return structured(oracle.axes, terms, name, constant, oracle.input_error + fit.error + spread)


def _explanations(
    oracle: TableOracle, fit: Structure, diagonal: np.ndarray, tolerance: float
) -> Iterator[tuple[Sequence[Term], np.ndarray]]:
    """Yield terms, and what they leave of the diagonal."""
    options = [(fit.terms, diagonal)]
    yield options[0]
    hops = [term for term in fit.terms if isinstance(term, Hop)]
    if fit.name == "lattice" and any(map(_could_reflect, hops)):
        options.append(_with_reflecting_ends(oracle, hops, diagonal))
        yield options[1]
    for terms, rest in options:
        if found := _periodic_potential(rest, oracle.num_wires, tolerance):
            yield [*terms, found[0]], rest - found[1]


def _could_reflect(hop: Hop) -> bool:
    return hop.boundary == "open" and hop.axis.length > 2 and not hop.coefficient.imag


def _with_reflecting_ends(
    oracle: TableOracle, hops: list[Hop], diagonal: np.ndarray
) -> tuple[Sequence[Term], np.ndarray]:
    rest = diagonal.copy()
    for hop in filter(_could_reflect, hops):
        stride = 1 << hop.axis.low_bit(oracle.num_wires)
        rest.reshape(-1, hop.axis.length, stride)[:, [0, -1]] -= hop.coefficient.real
    return [replace(h, boundary="reflecting") if _could_reflect(h) else h for h in hops], rest


def _periodic_potential(
    diagonal: np.ndarray, num_wires: int, tolerance: float
) -> tuple[Term, np.ndarray] | None:
    """Return the term and the values of a potential that reads only a few wires."""
    size, rows = len(diagonal), sample_rows(len(diagonal), 256)
    others = flipped_rows(rows, num_wires)
    flipped = np.where(others < size, diagonal[np.minimum(others, size - 1)], np.nan)
    cell = tuple(np.flatnonzero(deciding_bits(diagonal[rows], flipped, tolerance) > 0.1).tolist())
    if not 0 < len(cell) <= MOST_CELL_WIRES or size < FEWEST_CELLS << len(cell):
        return None
    geometry = Geometry((), (), cell, 1 << len(cell))
    orbitals = geometry.orbital_of(np.arange(size), num_wires)
    rows = sample_rows(size, 32 * geometry.orbitals)
    energies = np.zeros(geometry.orbitals)
    for orbital in np.unique(orbitals[rows]):
        energies[orbital] = majority(diagonal[rows[orbitals[rows] == orbital]]).real
    loops = [(a, a, (), complex(energy / 2)) for a, energy in enumerate(energies)]
    return Crystal(merged_bonds(geometry, loops)), energies[orbitals]
