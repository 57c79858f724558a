"""A column of a matrix of any size, as a sum of product states, and the distance of two."""

import math
import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pl_qwalk.circuits import Superposition

_MOST_LISTED_BITS = 14
_SAMPLED_ROWS = 64


class PlaneWaveMatrix(NamedTuple):
    """The matrix with the eigenvalue ``energy(k)`` on the plane wave of the integers k.

    ``axes`` holds the values 2^i of the bits of each coordinate, the most significant first.
    """

    axes: tuple[tuple[int, ...], ...]
    energy: Callable[[list[int]], complex]


class ProductState(NamedTuple):
    """``weight`` times the basis state ``bits``, but for the bits that have a factor.

    ``factors`` holds (a bit's value 2^i, its amplitude for 0, its amplitude for 1). Those bits
    are 0 in ``bits``. Matrices too dense to apply are left standing before it, as ``spectra``.
    """

    weight: complex
    bits: int
    factors: tuple[tuple[int, complex, complex], ...] = ()
    spectra: tuple[PlaneWaveMatrix, ...] = ()

    def moved(self, move: Callable[[int], int]) -> ProductState:
        """Return the same state on other bits."""
        factors = tuple((move(bit), zero, one) for bit, zero, one in self.factors)
        spectra = (
            PlaneWaveMatrix(tuple(tuple(map(move, axis)) for axis in axes), energy)
            for axes, energy in self.spectra
        )
        return ProductState(self.weight, move(self.bits), factors, tuple(spectra))

    def beside(self, other: ProductState) -> ProductState:
        """Return the product with a state on other bits."""
        lists = self.factors + other.factors, self.spectra + other.spectra
        return ProductState(self.weight * other.weight, self.bits | other.bits, *lists)

    def at(self, row: int) -> complex:
        if row & ~sum(bit for bit, _, _ in self.factors) != self.bits:
            return 0.0
        return self.weight * math.prod(
            one if row & bit else zero for bit, zero, one in self.factors
        )

    def listed(self) -> list[tuple[int, complex]]:
        entries = [(self.bits, self.weight)]
        for bit, zero, one in self.factors:
            entries = [
                pair for row, a in entries for pair in ((row, a * zero), (row | bit, a * one))
            ]
        return entries

    def random_row(self, rng: random.Random) -> int:
        ones = (bit for bit, _, one in self.factors if rng.random() < abs(one) ** 2)
        return self.bits + sum(ones)


Column = list[ProductState]


def sparse_column(entries: Mapping[int, complex] | Iterable[tuple[int, complex]]) -> Column:
    pairs = entries.items() if isinstance(entries, Mapping) else entries
    return [ProductState(value, int(row)) for row, value in pairs]


def vector_column(vector: np.ndarray) -> Column:
    return sparse_column(zip(np.flatnonzero(vector).tolist(), vector[vector != 0].tolist()))


def operator_column(operator: Any, state: int) -> Column:
    """Return a column of a matrix that may only be applied to vectors."""
    unit = np.zeros(operator.shape[1])
    unit[state] = 1
    return vector_column(np.ravel(operator @ unit))


def times(factor: complex, column: Column) -> Column:
    return [product._replace(weight=factor * product.weight) for product in column]


def is_dense(column: Column) -> bool:
    """Whether the column has too many entries to list."""
    return any(product.spectra or len(product.factors) > _MOST_LISTED_BITS for product in column)


def entries_of(column: Column) -> dict[int, complex]:
    entries: dict[int, complex] = defaultdict(complex)
    for product in column:
        for row, value in product.listed():
            entries[row] += value
    return entries


def distance(first: Column, second: Column, rng: random.Random) -> float:
    """Return the length of the difference. Over rows too many to list, it is estimated."""
    both = first + times(-1, second)
    dense = [product for product in both if is_dense([product])]
    listed = entries_of([product for product in both if not is_dense([product])])

    def square(row: int) -> float:
        return abs(listed.get(row, 0) + sum(product.at(row) for product in dense)) ** 2

    def elsewhere(product: ProductState) -> float:
        unit = product._replace(weight=1.0)
        rows = {unit.random_row(rng) for _ in range(_SAMPLED_ROWS)}
        shares = (square(row) / abs(unit.at(row)) ** 2 for row in rows if row not in listed)
        return sum(shares) / len(rows)

    return math.sqrt(math.fsum(map(square, listed)) + max(map(elsewhere, dense), default=0))


def columns_of(
    state: Superposition, wires: range, count: int, most_listed: int = _MOST_LISTED_BITS
) -> list[Column]:
    """Return what each of ``count`` inputs became on the wires, which hold all of the state."""
    for wire in wires:
        state.settle(wire)
    if len(state.factors) <= most_listed:
        state.expand(wires)
    amplitudes, factors = state.signed_amplitudes(), list[list[tuple[int, complex, complex]]]()
    factors += ([] for _ in range(state.count))
    for wire, (zero, one) in state.factors.items():
        both = (zero != 0) & (one != 0)
        for index in np.flatnonzero(both).tolist():
            factors[index].append((1 << (wires.stop - 1 - wire), zero[index], one[index]))
        amplitudes = amplitudes * np.where(both, 1, zero + one)
        state.bits[wire] = state.pack(zero == 0)
    columns: list[Column] = [[] for _ in range(count)]
    rows = state.read(wires).tolist()
    for origin, weight, row, own in zip(state.origins, amplitudes.tolist(), rows, factors):
        columns[origin].append(ProductState(weight, row, tuple(own)))
    return columns
