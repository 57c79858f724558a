"""An operator of any package as sums and products of local factors."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from pl_qwalk.hamiltonians.reading.sentences import Word, collected, sentence_matrix, spelled
from pl_qwalk.maths import as_numpy, complex_number, embedded, scatter_masks

MOST_MATRIX_WIRES = 24
# A gate that offers only a dense matrix.
MOST_DENSE_WIRES = 13
# A library's wider gates are read through their parts, since their own matrices are dense.
MOST_GATE_WIRES = 8
_MOST_ENTRIES = 2**27
_HIGHEST_POWER = 64

Labels = tuple[Hashable, ...]


class Factor(NamedTuple):
    """A ``Sentence`` or a ``coo_array`` on some wires, of which the first is the top bit."""

    wires: Labels
    body: Any


class Sum(NamedTuple):
    parts: Sequence[Expression]


class Product(NamedTuple):
    parts: Sequence[Expression]


Expression = Factor | Sum | Product


class Operator(NamedTuple):
    """A user's operator. Its wires are known at once, and ``expression`` does the work."""

    wires: Labels
    expression: Callable[[], Expression]
    # False if the wires are only positions, as they are for a matrix.
    labelled: bool = True
    # The states in use on each mode's wires, for bosons.
    levels: tuple[int, ...] | None = None


def is_words(expression: Expression) -> bool:
    return isinstance(expression, Factor) and isinstance(expression.body, dict)


def in_order(labels: Iterable[Any]) -> Labels:
    """Return labels in their default order: sorted, if they can be."""
    labels = list(labels)
    try:
        return tuple(sorted(labels))
    except TypeError:
        return tuple(sorted(labels, key=lambda label: (type(label).__name__, repr(label))))


def coefficient(value: Any, term: Any = "a term") -> complex:
    if isinstance(value, int | float | complex) and abs(value) < np.inf:
        return complex(value)
    if getattr(value, "free_symbols", None) or getattr(value, "parameters", None):
        raise TypeError(f"The coefficient of {term} is {value}; give its parameters values.")
    return complex_number(value, f"The coefficient of {term}")


def multiple(value: Any, *factors: Expression) -> Product:
    return Product([Factor((), {(0, 0): coefficient(value)}), *factors])


def matrix_factor(wires: Iterable[Hashable], matrix: Any, name: str) -> Factor:
    """Return a factor with our own copy of a matrix, without duplicates or stored zeros."""
    given = sp.coo_array(matrix if sp.issparse(matrix) else as_numpy(matrix, name).astype(complex))
    if not np.isfinite(given.data).all():
        bad = given.data[~np.isfinite(given.data)][0]
        raise ValueError(f"{name} has the entry {bad}; every entry must be finite.")
    coords = tuple(axis.astype(np.int64) for axis in given.coords)
    own = sp.coo_array((given.data.astype(complex), coords), given.shape)
    own.sum_duplicates()
    own.eliminate_zeros()
    return Factor(tuple(wires), own)


def pauli_factor(
    terms: Iterable[tuple[Iterable[tuple[Any, str]], Any]], wires: Iterable[Hashable]
) -> Factor:
    """Return a sum of Pauli words. Each term is its (wire, letter) pairs and its coefficient."""
    wires = tuple(wires)
    bits = {wire: 1 << shift for shift, wire in enumerate(reversed(wires))}
    words = (spelled(((bits[w], p) for w, p in term), coefficient(c)) for term, c in terms)
    return Factor(wires, collected(words))


def basis_projector(wires: Iterable[Hashable], bits: Sequence[Any]) -> Factor:
    if len(bits) > 62:
        raise ValueError(
            f"A projector on {len(bits)} wires is too wide to read, above 62; use qw.projector."
        )
    row = reduce(lambda number, bit: 2 * number + int(bit), bits, 0)
    return matrix_factor(wires, sp.coo_array(([1], ([row], [row])), (1 << len(bits),) * 2), "")


def adjoint(expression: Expression) -> Expression:
    if not isinstance(expression, Factor):
        return type(expression)([adjoint(part) for part in reversed(expression.parts)])
    wires, body = expression
    if not is_words(expression):
        return Factor(wires, body.conj().T)
    words = {(x, z): (-1) ** (x & z).bit_count() * c.conjugate() for (x, z), c in body.items()}
    return Factor(wires, words)


def controlled(base: Expression, wires: Sequence[Hashable], bits: Sequence[Any]) -> Sum:
    """Return ``base`` where the ``wires`` hold the ``bits``, and the identity elsewhere."""
    chosen = basis_projector(wires, bits)
    # In this order the ones cancel exactly, and a small entry of ``base`` is not rounded.
    return Sum([multiple(1), multiple(-1, chosen), Product([chosen, base])])


def power(unitary: Expression, exponent: Any) -> Product | None:
    """Return a small whole power, and None for any other. Only a unitary has negative ones."""
    if exponent not in range(-_HIGHEST_POWER, _HIGHEST_POWER + 1):
        return None
    return Product([unitary if exponent >= 0 else adjoint(unitary)] * abs(int(exponent)))


def is_read_by_parts(gate: Any, num_wires: int, library: str, own_matrix: bool) -> bool:
    """A user's own gate keeps its matrix for longer, because its parts may only approximate it."""
    # Qiskit's shared instances have a class of no module.
    kind = getattr(gate, "base_class", type(gate))
    trusted = not own_matrix or kind.__module__.startswith(f"{library}.")
    return num_wires > (MOST_GATE_WIRES if trusted else MOST_DENSE_WIRES)


def check_dense(num_wires: int, name: str) -> None:
    if num_wires > MOST_DENSE_WIRES:
        raise ValueError(
            f"{name} offers only a dense matrix on {num_wires} wires, above the limit of "
            f"{MOST_DENSE_WIRES}; decompose it into smaller parts, or pass a sparse matrix."
        )


def placed_words(factor: Factor, index: dict[Hashable, int]) -> list[Word]:
    """Return a factor's words on the wires that ``index`` numbers."""
    places = [index[wire] for wire in factor.wires]
    flips, signs = (scatter_masks([m[i] for m in factor.body], places, len(index)) for i in (0, 1))
    return list(zip(zip(flips, signs), factor.body.values()))


def numbered(wires: Iterable[Hashable]) -> dict[Hashable, int]:
    return {wire: place for place, wire in enumerate(wires)}


def factor_matrix(factor: Factor) -> sp.coo_array:
    if not is_words(factor):
        return factor.body
    _check_entries(len({flips for flips, _ in factor.body}) << len(factor.wires))
    return sentence_matrix(factor.body, len(factor.wires))


def expression_matrix(expression: Expression, wires: Sequence[Hashable]) -> sp.csr_array:
    """Return the matrix, which is dense on no more than the wires of one factor."""
    if isinstance(expression, Factor):
        own = factor_matrix(expression)
        _check_entries(own.nnz << len(wires) - len(expression.wires))
        return embedded(own, [wires.index(w) for w in expression.wires], len(wires)).tocsr()
    if isinstance(expression, Product) and len(wires) > MOST_DENSE_WIRES:
        _check_spreading(expression, wires)
    parts = (expression_matrix(part, wires) for part in expression.parts)
    size = 1 << len(wires)
    if isinstance(expression, Sum):
        return sum(parts, sp.csr_array((size, size)))
    return reduce(_times, parts) if expression.parts else sp.eye_array(size, format="csr")


def _times(left: sp.csr_array, right: sp.csr_array) -> sp.csr_array:
    _check_entries(min(int(np.diff(right.indptr)[left.indices].sum()), left.shape[0] ** 2))
    return left @ right


def _check_spreading(product: Product, wires: Sequence[Hashable]) -> None:
    """Follow one column through a circuit, so that a dense one is refused before it is built."""
    column: dict[int, complex] = {0: 1}
    for factor in _circuit(product):
        if factor is None:
            return
        places = [wires.index(wire) for wire in factor.wires]
        own = factor_matrix(factor)
        rows, columns = (scatter_masks(axis.tolist(), places, len(wires)) for axis in own.coords)
        (mask,) = scatter_masks([own.shape[0] - 1], places, len(wires))
        moves = defaultdict(list)
        moved: dict[int, complex] = defaultdict(complex)
        for row, source, value in zip(rows, columns, own.data.tolist()):
            moves[source].append((row, value))
        for state, amplitude in column.items():
            for row, value in moves[state & mask]:
                moved[state & ~mask | row] += value * amplitude
        column = {state: amplitude for state, amplitude in moved.items() if amplitude}
        _check_entries(len(column) << len(wires))


def _circuit(expression: Expression) -> Iterator[Factor | None]:
    """Yield the factors in the order in which they act, and None for one that is no small gate."""
    if isinstance(expression, Product):
        for part in reversed(expression.parts):
            yield from _circuit(part)
    else:
        yield expression if isinstance(expression, Factor) and len(expression.wires) <= 6 else None


def _check_entries(count: int) -> None:
    if count > _MOST_ENTRIES:
        raise ValueError(
            f"The operator's matrix has up to {count:.3g} entries, above the limit of "
            f"{_MOST_ENTRIES:.3g}; use fewer wires, or a method and encoding that need no table."
        )
