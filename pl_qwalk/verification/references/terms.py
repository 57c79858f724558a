"""Columns of H at any width, from the numbers that describe it and from no circuit.

A kind of term that is not registered here gives its ``matrix``, and so must be small.
"""

import cmath
import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial, singledispatch

import numpy as np
import scipy.sparse as sp

from pl_qwalk.hamiltonians import (
    BlackBox,
    BoxTerm,
    Complete,
    Crystal,
    Diagonal,
    Entries,
    FluxHop,
    Hop,
    Kinetic,
    KroneckerFactor,
    KroneckerProduct,
    Oracle,
    PauliSum,
    Placed,
    Table,
    Term,
    TermSum,
    WalkTerm,
    terms_of,
)
from pl_qwalk.maths import Axis, gather_states, memoized, scatter_masks
from pl_qwalk.verification.columns import (
    Column,
    PlaneWaveMatrix,
    ProductState,
    sparse_column,
    times,
)

MOST_MATRIX_WIRES = 20
# Up to here a column between Fourier transforms is listed, and beyond it probed by plane waves.
_MOST_FOURIER_WIRES = 7
_MOST_SLOTS = 2**18


class NoReference(Exception):
    """A column of H cannot be written down."""


def moved_to(state: int, axis: Axis, num_wires: int, site: int) -> int:
    return state ^ (axis.coordinate(state, num_wires) ^ site) << axis.low_bit(num_wires)


def oracle_column(oracle: Oracle, state: int) -> Column:
    """Return H|state> for a basis state that is no padding."""
    if isinstance(oracle, BlackBox):
        return term_column(oracle.term, oracle.num_wires, state)
    return sum_column(terms_of(oracle), state)


def sum_column(total: TermSum, state: int) -> Column:
    if not without_padding([ProductState(1, state)], total.padding, total.num_wires):
        return []
    column = [ProductState(total.constant, state)]
    for term in total.terms:
        column += term_column(term, total.num_wires, state)
    return without_padding(column, total.padding, total.num_wires)


def without_padding(column: Column, padding: Sequence[Axis], num_wires: int) -> Column:
    for axis in padding:
        own = moved_to(0, axis, num_wires, (1 << axis.bits) - 1)
        parts = (part for product in column for part in _listed_on(product, own))
        column = [part for part in parts if axis.coordinate(part.bits, num_wires) < axis.length]
    return column


def _listed_on(product: ProductState, mask: int) -> Column:
    """Return the same state with no factor on the bits of ``mask``."""
    others = tuple(factor for factor in product.factors if not factor[0] & mask)
    own = product._replace(factors=tuple(f for f in product.factors if f[0] & mask))
    return [ProductState(weight, bits, others, product.spectra) for bits, weight in own.listed()]


def matrix_column(matrix: sp.csc_array, index: int) -> Column:
    if index >= matrix.shape[1]:
        return []
    listed = slice(*matrix.indptr[index : index + 2])
    return sparse_column(zip(matrix.indices[listed].tolist(), matrix.data[listed].tolist()))


@singledispatch
def term_column(term: Term, num_wires: int, state: int) -> Column:
    """Return the term times a basis state."""
    if num_wires > MOST_MATRIX_WIRES:
        raise NoReference(f"a {type(term).__name__} on {num_wires} wires has no known columns")
    return matrix_column(_matrix(term, num_wires), state)


@memoized
def _matrix(term: Term, num_wires: int) -> sp.csc_array:
    return sp.csc_array(term.matrix(num_wires))


@term_column.register
def _table(term: Table, num_wires: int, state: int) -> Column:
    return matrix_column(_matrix(term, num_wires), state)


def words_column(words: Iterable[tuple[int, int, complex]], state: int) -> Column:
    """Each word is its X-or-Y mask, its Z-or-Y mask and its weight, and Y = iXZ."""
    return sparse_column(
        (state ^ x, weight * 1j ** (((x & z).bit_count() + 2 * (state & z).bit_count()) % 4))
        for x, z, weight in words
    )


@term_column.register
def _paulis(term: PauliSum, num_wires: int, state: int) -> Column:
    return words_column(term.words, state)


@term_column.register
def _entries(term: Entries, num_wires: int, state: int) -> Column:
    return sparse_column((row, value) for row, k, value in zip(*term.triples()) if k == state)


@term_column.register
def _complete(term: Complete, num_wires: int, state: int) -> Column:
    even = tuple((1 << bit, 0.5**0.5 + 0j, 0.5**0.5 + 0j) for bit in range(num_wires))
    everywhere = ProductState(term.weight * 2 ** (num_wires / 2), 0, even)
    return [everywhere, ProductState(-term.weight, state)]


@term_column.register
def _diagonal(term: Diagonal, num_wires: int, state: int) -> Column:
    point = [axis.coordinate(state, num_wires) for axis in term.axes]
    return [ProductState(term.factor * term.formula.evaluate(*point)[0].item(), state)]


@term_column.register
def _hop(term: Hop, num_wires: int, state: int) -> Column:
    site, length, column = term.axis.coordinate(state, num_wires), term.axis.length, Column()
    for sign, value in ((-1, term.coefficient), (1, term.coefficient.conjugate())):
        end = site + sign * term.distance
        if term.boundary == "periodic" or 0 <= end < length:
            column.append(ProductState(value, moved_to(state, term.axis, num_wires, end % length)))
        elif term.boundary == "reflecting":
            column.append(ProductState(term.coefficient, state))
    return column


@term_column.register
def _flux(term: FluxHop, num_wires: int, state: int) -> Column:
    winding, column = term.winding, Column()
    site, length = winding.axis.coordinate(state, num_wires), winding.axis.length
    turns = winding.turns * winding.across.coordinate(state, num_wires) % 1
    for end in (site - 1, site + 1):
        closes = not 0 <= end < length
        if winding.periodic or not closes:
            value = term.coefficient * cmath.exp(
                2j * math.pi * turns * (closes or not winding.seam)
            )
            row = moved_to(state, winding.axis, num_wires, end % length)
            column.append(ProductState(value if end < site else value.conjugate(), row))
    return column


@term_column.register
def _crystal(term: Crystal, num_wires: int, state: int) -> Column:
    geometry, column = term.bonds.geometry, Column()
    for row, orbital, step, value in term.bonds.both_ways().listed():
        if orbital != gather_states(state, geometry.cell, num_wires):
            continue
        end = state ^ scatter_masks([row ^ orbital], geometry.cell, num_wires)[0]
        for axis, periodic, move in zip(geometry.axes, geometry.periodic, step):
            site = axis.coordinate(state, num_wires) - move
            value *= periodic or 0 <= site < axis.length
            end = moved_to(end, axis, num_wires, site % axis.length)
        column.append(ProductState(value, end))
    return column


def on_places(
    column: Callable[[int], Column], places: Sequence[int], num_wires: int, state: int
) -> Column:
    """Return a column of the matrix that has ``column`` on some wires, and is 1 on the others."""

    def scattered(mask: int) -> int:
        return scatter_masks([mask], places, num_wires)[0]

    rest = ProductState(1, state & ~scattered((1 << len(places)) - 1))
    return [
        rest.beside(own.moved(scattered)) for own in column(gather_states(state, places, num_wires))
    ]


@term_column.register
def _placed(term: Placed, num_wires: int, state: int) -> Column:
    inner = partial(term_column, term.inner, len(term.places))
    return on_places(inner, term.places, num_wires, state)


@term_column.register
def _kronecker(term: KroneckerProduct, num_wires: int, state: int) -> Column:
    column, first = [ProductState(term.weight, 0)], 0
    for factor, size in zip(term.factors, term.sizes):
        places = range(first, first := first + size)
        alone = state & ((1 << size) - 1) << (num_wires - first)
        own = on_places(partial(term_column, factor, size), places, num_wires, alone)
        column = [left.beside(right) for left in column for right in own]
    return column


@term_column.register
def _factor(term: KroneckerFactor, num_wires: int, state: int) -> Column:
    return times(term.factor, sum_column(term.description, state))


@term_column.register
def _kinetic(term: Kinetic, num_wires: int, state: int) -> Column:
    if num_wires <= _MOST_FOURIER_WIRES:
        return matrix_column(_matrix(term, num_wires), state)
    axes = term.energies.axes

    def energy(momenta: list[int]) -> complex:
        pairs = zip(axes, momenta)
        row = sum(moved_to(0, a, num_wires, (k + a.length // 2) % a.length) for a, k in pairs)
        return sum(product.weight for product in sum_column(term.energies, row))

    bits = tuple(1 << shift for shift in reversed(range(num_wires)))
    return [ProductState(1, state, (), (PlaneWaveMatrix(tuple(a.of(bits) for a in axes), energy),))]


@term_column.register
def _walk(term: WalkTerm, num_wires: int, state: int) -> Column:
    if term.walk.promise is None:
        raise NoReference(f"{term.walk!r} does not say which matrix it encodes")
    return times(term.factor, oracle_column(term.walk.promise.oracle, state))


@term_column.register
def _box(term: BoxTerm, num_wires: int, state: int) -> Column:
    """A black box is what its oracles answer."""
    box = term.circuits
    if box.sparsity > _MOST_SLOTS:
        raise NoReference(f"a column of the black box has {box.sparsity:,} entries")
    own = np.full(box.sparsity, state, dtype=np.int64 if box.num_wires < 63 else object)
    rows = box.columns(own, np.arange(box.sparsity))
    words = box.words(rows, own)
    values = box.number_format.decode(words) * (box.in_band(words) if box.is_band else 1)
    return sparse_column(zip(rows.tolist(), (term.factor * values).tolist()))
