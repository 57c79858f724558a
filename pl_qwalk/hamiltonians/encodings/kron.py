"""Kronecker products of oracles. It is here because it chooses the encodings of plain factors."""

import math
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any

import scipy.sparse as sp

from pl_qwalk.block_encodings import Encoding, Goal
from pl_qwalk.hamiltonians.encodings.choice import as_oracle
from pl_qwalk.hamiltonians.oracles.algebra.complex_sum import ComplexSum, complex_sum, product_sum
from pl_qwalk.hamiltonians.oracles.algebra.composites import multiplied
from pl_qwalk.hamiltonians.oracles.joining import operand_of
from pl_qwalk.hamiltonians.oracles.labels import joined_labels
from pl_qwalk.hamiltonians.oracles.oracle import (
    Oracle,
    oracle_of,
    read_square,
    structured,
    table,
    terms_of,
)
from pl_qwalk.hamiltonians.oracles.sum_encoding import encode_terms
from pl_qwalk.hamiltonians.oracles.term_sum import TermSum, term_sum
from pl_qwalk.hamiltonians.terms.base import Multiple, Term
from pl_qwalk.hamiltonians.terms.kronecker import KroneckerProduct
from pl_qwalk.hamiltonians.terms.placed import placed
from pl_qwalk.maths import Axis, Shaped, product_error, whole_axis


class KroneckerFactor(Multiple):
    """A whole sum as one term. The product guards its padding."""

    description: TermSum

    @property
    def hides_entries(self) -> bool:
        return self.description.hides_entries

    @property
    def _unguarded(self) -> TermSum:
        return replace(self.description, axes=(whole_axis(1 << self.description.num_wires),))

    def matrix(self, num_wires: int) -> sp.csr_array:
        return self.factor * self._unguarded.matrix()

    def rounding_claim(self, goal: Goal) -> float:
        return self.description.rounding_claim(goal)

    def encoding(self, goal: Goal) -> Encoding:
        return encode_terms(self._unguarded, goal)


def kron(*factors: Any) -> Oracle:
    """The Kronecker product of factors, each of which keeps its encoding.

    A factor is any oracle, square matrix or operator, Hermitian or not. The first has the leading
    wires, and each is padded on its own; ``rows()`` gives the basis state of each row. The scale is
    the product of the factors' scales without an offset. A multiple of the identity costs nothing.

    >>> H = qw.kron(qw.lattice([2**30]), [[0, 3], [3, 0]])
    >>> H.num_wires, qw.plan_evolution(H, 1.0).scale
    (31, 6.0)
    >>> qw.kron(np.eye(2), qw.hypercube(1)).to_sparse().toarray()[2]
    array([0., 0., 0., 1.])
    """
    if not factors:
        raise TypeError("kron needs at least one factor, as in kron(A, B).")
    oracles = [_read_factor(factor) for factor in factors]
    # A factor of one row is a number, and takes no wire.
    wide = [oracle for oracle in oracles if oracle.dimension > 1]
    axes: list[Axis] = []
    for oracle, places in zip(wide, _places(wide)):
        axes += (axis._replace(first=places.start + axis.first) for axis in oracle.axes)
    join = _hermitian_kron if all(oracle.hermitian for oracle in oracles) else _general_kron
    asymmetry = next((oracle.asymmetry for oracle in oracles if oracle.asymmetry), "")
    labels = joined_labels(wide)
    pinned = labels is not None and any(oracle.is_mixed for oracle in wide)
    return replace(join(oracles, tuple(axes)), labels=labels, asymmetry=asymmetry, pinned=pinned)


def _read_factor(factor: Any) -> Oracle:
    if isinstance(factor, Oracle):
        return factor
    try:
        return as_oracle(factor)
    except ValueError:
        return read_square(factor, "A factor")


def _places(oracles: list[Oracle]) -> list[range]:
    sizes = [oracle.num_wires * (oracle.dimension > 1) for oracle in oracles]
    return [range(*ends) for ends in pairwise(accumulate(sizes, initial=0))]


def _hermitian_kron(oracles: list[Oracle], axes: tuple[Axis, ...]) -> Oracle:
    sums = [terms_of(oracle) for oracle in oracles]
    multiples = [_multiple_of_identity(part) for part in sums]
    weight = math.prod(multiple for multiple in multiples if multiple is not None)
    error = 0.0
    if any(part.input_error for part in sums):
        norms = [KroneckerFactor(1.0, part).encoding(Goal(centered=False)).norm for part in sums]
        error = product_error(norms, [part.input_error for part in sums])
    if not axes:
        return table(sp.csr_array([[float(weight)]]), error)
    kept = [i for i, multiple in enumerate(multiples) if multiple is None]
    places = [place for i in kept for place in _places(oracles)[i]]
    terms, constant = _product([sums[i] for i in kept], weight)
    moved = (placed(term, places, Shaped(axes).num_wires) for term in terms)
    return structured(axes, moved, "product", constant, error)


def _general_kron(oracles: list[Oracle], axes: tuple[Axis, ...]) -> Oracle:
    """Return the matrix product of the factors, each on its own wires."""
    axes = axes or (whole_axis(1),)
    n, errors, factors = Shaped(axes).num_wires, [o.input_error for o in oracles], []
    for oracle, places in zip(oracles, _places(oracles)):
        number = _multiple_of_identity(terms_of(oracle)) if oracle.hermitian else None
        number = number if places else oracle.to_sparse()[0, 0]
        if number is None:
            value, operand = operand_of(oracle)
            factors.append((value, operand.placed(places, n)))
        else:
            factors.append((complex(number), multiplied([], n)))
    product = product_sum(axes, factors, errors)
    moving = [i for i, (_, operand) in enumerate(factors) if operand.factors]
    if len(moving) != 1:
        return oracle_of(product)
    # Beside identities a sum stays a sum, whose terms can cancel and whose offset comes out.
    whole, places = oracles[moving[0]]._parts(), _places(oracles)[moving[0]]
    real, imag = (
        part
        and term_sum(axes, (placed(t, places, n) for t in part.terms), "product", part.constant)
        for part in (whole.real, whole.imag)
    )
    assert real is not None
    weight = math.prod(value for i, (value, _) in enumerate(factors) if i not in moving)
    scaled = ComplexSum(real, imag).scaled(complex(weight))
    return oracle_of(complex_sum(scaled.real, scaled.imag, product.input_error))


def _product(parts: list[TermSum], weight: float) -> tuple[list[Term], float]:
    """Return the terms and the constant of ``weight`` times the product."""
    if not parts:
        return [], weight
    if len(parts) == 1:
        return [term.scaled(weight) for term in parts[0].terms], weight * parts[0].constant
    factors = tuple(KroneckerFactor(1.0, part) for part in parts)
    return [KroneckerProduct(weight, factors, tuple(part.num_wires for part in parts))], 0.0


def _multiple_of_identity(part: TermSum) -> float | None:
    if part.table is None:
        return None if part.terms else part.constant
    entries = part.table.entries
    diagonal = entries.diagonal().real
    constant = (diagonal == diagonal[0]).all() and entries.nnz == len(diagonal) * bool(diagonal[0])
    return float(diagonal[0]) if constant else None
