"""Sums and real multiples of oracles."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from pl_qwalk.oracles.base import Oracle
from pl_qwalk.oracles.inputs import read_hamiltonian
from pl_qwalk.oracles.structured import (
    Hop,
    Multiple,
    PauliGroup,
    StructuredOracle,
    Term,
    structured,
)
from pl_qwalk.oracles.tabulated import TableOracle, table


def scale_oracle(oracle: Oracle, factor: float) -> Oracle:
    error = abs(factor) * oracle.input_error
    if isinstance(oracle, TableOracle):
        return table(factor * oracle.matrix, error)
    whole = _as_terms(oracle, oracle)
    terms = (_scale_term(term, factor) for term in whole.terms)
    return structured(oracle.axes, terms, whole.encoding, factor * whole.constant, error)


def _scale_term(term: Term, factor: float) -> Term:
    if isinstance(term, Hop):
        return replace(term, coefficient=factor * term.coefficient)
    if isinstance(term, PauliGroup):
        return replace(term, words=tuple((signs, factor * weight) for signs, weight in term.words))
    return replace(term, factor=factor * term.factor)


def add_oracles(left: Oracle, other: Any) -> Oracle:
    if isinstance(other, int) and other == 0:
        return left  # so that the built-in sum works
    right = read_hamiltonian(other)[0]
    if left.dimension != right.dimension:
        raise ValueError(
            f"Oracles of dimension {left.dimension} and {right.dimension} cannot be added; give "
            "both the same dimension."
        )
    error = left.input_error + right.input_error
    if isinstance(left, TableOracle) and isinstance(right, TableOracle):
        return table(left.matrix + right.matrix, error)
    layout = right if isinstance(left, TableOracle) else left
    a, b = _as_terms(left, layout), _as_terms(right, layout)
    encoding = a.encoding if a.encoding == b.encoding else "sum"
    return structured(layout.axes, a.terms + b.terms, encoding, a.constant + b.constant, error)


def _as_terms(oracle: Oracle, layout: Oracle) -> StructuredOracle:
    """Write ``oracle`` as terms on the wires of ``layout``."""
    if isinstance(oracle, TableOracle) and any(axis.is_padded for axis in layout.axes[1:]):
        # Centring first keeps the zeros of the padding from raising the scale.
        diagonal = oracle.matrix.diagonal().real
        middle = float(diagonal.max() + diagonal.min()) / 2
        entries = sp.coo_array(oracle.matrix - middle * sp.eye_array(oracle.dimension))
        places = tuple(layout.rows()[np.array(entries.coords)])
        spread = table(sp.coo_array((entries.data, places), (1 << layout.num_wires,) * 2))
        return structured(layout.axes, [Multiple(1.0, spread)], "sum", middle)
    if not isinstance(oracle, TableOracle) and oracle.padding != layout.padding:
        raise ValueError(
            f"Oracles with sides {[axis.length for axis in oracle.axes]} and "
            f"{[axis.length for axis in layout.axes]} are padded differently; give both the same "
            "shape, or add one of them as a matrix."
        )
    if isinstance(oracle, StructuredOracle):
        return oracle
    return structured(layout.axes, [Multiple(1.0, read_hamiltonian(oracle)[0])], "sum")
