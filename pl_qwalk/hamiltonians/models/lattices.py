"""Constructors for circulant, Toeplitz and lattice matrices, and stencils."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from pl_qwalk.hamiltonians.oracles.algebra.complex_sum import from_operand
from pl_qwalk.hamiltonians.oracles.algebra.operands import translation_operand
from pl_qwalk.hamiltonians.oracles.oracle import Oracle, oracle_of, structured
from pl_qwalk.hamiltonians.terms.base import Term
from pl_qwalk.hamiltonians.terms.flux import FluxHop, Winding
from pl_qwalk.hamiltonians.terms.hop import BOUNDARIES, Hop
from pl_qwalk.maths import (
    EPSILON,
    Axis,
    Shaped,
    brief,
    complex_number,
    integer,
    one_of,
    per_axis,
    positive_number,
    read_axes,
    real_number,
    whole_axis,
)


def circulant(dimension: int, diagonals: Mapping[int, complex]) -> Oracle:
    """The Hermitian matrix with H[j, (j + d) mod N] = ``diagonals[d]``.

    The diagonal -d is the conjugate of d; give either or both. The scale is the sum of the
    magnitudes in a row, off the main diagonal.

    >>> qw.circulant(4, {1: 1j}).to_sparse().toarray()[0].imag
    array([ 0.,  1.,  0., -1.])
    """
    return _banded(dimension, diagonals, "periodic")


def toeplitz(dimension: int, diagonals: Mapping[int, complex]) -> Oracle:
    """The Hermitian banded matrix with H[j, j + d] = ``diagonals[d]``.

    The diagonal -d is the conjugate of d; give either or both.

    >>> qw.toeplitz(4, {0: 2, 1: -1}).to_sparse().toarray()[0]
    array([ 2., -1.,  0.,  0.])
    """
    return _banded(dimension, diagonals, "open")


def _banded(dimension: int, diagonals: Mapping[int, complex], boundary: str) -> Oracle:
    size = integer(dimension, "dimension", 1)
    if not isinstance(diagonals, Mapping):
        raise TypeError(f"diagonals={brief(diagonals)} must map each offset to its value.")
    upper: dict[int, complex] = {}
    for key, given in diagonals.items():
        offset = integer(key, "offset", 1 - size, size - 1)
        value = complex_number(given, f"diagonals[{key}]")
        mirror = -offset % size if boundary == "periodic" else -offset
        for place, entry in ((offset, value), (mirror, value.conjugate())):
            place = place % size if boundary == "periodic" else place
            if upper.setdefault(place, entry) != entry:
                raise ValueError(
                    f"diagonals[{key}]={given!r} is not Hermitian: diagonal {place} would be both "
                    f"{upper[place]} and {entry}. Opposite diagonals must be conjugates."
                )
    axis, last = whole_axis(size), size // 2 if boundary == "periodic" else size
    hops = (
        # Half way round a ring, a hop and its conjugate land on the same entry.
        Hop(axis, d, value / 2 if boundary == "periodic" and 2 * d == size else value, boundary)
        for d, value in sorted(upper.items())
        if 0 < d <= last
    )
    return structured((axis,), hops, "toeplitz", upper.get(0, 0j).real)


def lattice(
    shape: Sequence[int],
    hopping: complex | Sequence[complex] = 1.0,
    *,
    boundary: str | Sequence[str] = "periodic",
    flux: float | Fraction = 0,
) -> Oracle:
    """Nearest-neighbour hopping, H = Σ_x Σ_a hopping[a]·|x><x + e_a| + h.c.

    ``hopping`` and ``boundary`` are one value, or one for each axis. A boundary is "periodic",
    "open" or "reflecting", where a hop off the end stays in place. Each axis has its own wires,
    the first axis first, and is padded to a power of two on its own; ``rows()`` gives the basis
    state of each site. The scale is 2·Σ|hopping[a]|.

    ``flux`` is the magnetic flux through each plaquette of the first two axes, in flux quanta: the
    entry from (x, y) to (x, y + 1) gains the phase exp(2πi·flux·x). If the first axis is a ring of
    L sites, the entry from (L - 1, y) to (0, y) gains exp(-2πi·flux·L·y). If both axes are rings,
    the total flux must be a whole number.

    >>> qw.plan_evolution(qw.lattice([2**50, 2**50]), 1.0).scale
    4.0
    >>> H = qw.lattice([2, 2], boundary="open", flux=0.5).to_sparse()
    >>> H.toarray().real.round()[2]
    array([ 1.,  0.,  0., -1.])
    """
    axes = read_axes(shape)
    values = [complex_number(value, "hopping") for value in per_axis(hopping, axes, "hopping")]
    hops = _hops(axes, values, boundary)
    return structured(axes, _in_field(hops, flux) if real_number(flux, "flux") else hops, "lattice")


def _in_field(hops: list[Hop], flux: Any) -> list[Term]:
    if len(hops) < 2:
        raise ValueError(
            f"flux={flux!r} needs a plaquette, so at least two axes; for a flux through a ring, "
            "give a complex hopping."
        )
    first, second, *others = hops
    if "reflecting" in (first.boundary, second.boundary):
        raise ValueError(
            f'flux={flux!r} makes the hopping complex, which a "reflecting" boundary cannot take; '
            'make the first two axes "open" or "periodic".'
        )
    rings = first.boundary == "periodic", second.boundary == "periodic"
    turns = _turns(flux, first.axis.length * second.axis.length if all(rings) else None)
    twist = -turns * first.axis.length % 1 if rings[0] else Fraction(0)
    across = FluxHop(
        Winding(second.axis, rings[1], first.axis, turns % 1, False), second.coefficient
    )
    closing = FluxHop(Winding(first.axis, True, second.axis, twist, True), first.coefficient)
    return [closing if twist else first, across if turns % 1 else second, *others]


def _turns(flux: Any, plaquettes: int | None) -> Fraction:
    """Return the fraction that ``flux`` stands for. A torus has so many ``plaquettes``."""
    turns = flux if isinstance(flux, Fraction) else Fraction(real_number(flux, "flux"))
    # The float 1/3 must give the phases of one third also 2^60 sites away.
    if not isinstance(flux, Fraction) and float(simple := turns.limit_denominator(10**6)) == turns:
        turns = simple
    if plaquettes is None:
        return turns
    quanta = turns * plaquettes
    if abs(quanta - round(quanta)) > 4 * EPSILON * abs(quanta):
        raise ValueError(
            f"flux={flux!r} puts {float(quanta)} flux quanta through a torus of {plaquettes} "
            f"plaquettes, which holds only a whole number. Use flux={round(quanta) or 1}/"
            f'{plaquettes}, or make one of the first two axes "open".'
        )
    return Fraction(round(quanta), plaquettes)


def laplacian(
    shape: Sequence[int], spacing: float = 1.0, *, boundary: str | Sequence[str] = "periodic"
) -> Oracle:
    """The finite-difference operator -∇², (2·len(shape) - adjacency) / spacing².

    "open" is the Dirichlet boundary. "reflecting" is the Neumann boundary, which gives the graph
    Laplacian of the grid. The wires are those of :func:`lattice`.

    >>> qw.laplacian([3], boundary="reflecting").to_sparse().diagonal()
    array([1., 2., 1.])
    """
    axes = read_axes(shape)
    stiffness = positive_number(spacing, "spacing") ** -2
    hops = _hops(axes, [complex(-stiffness)] * len(axes), boundary)
    return structured(axes, hops, "lattice", 2 * len(axes) * stiffness)


def translation(
    shape: Sequence[int],
    axis: int = 0,
    steps: int = 1,
    *,
    boundary: str | Sequence[str] = "periodic",
) -> Oracle:
    """The matrix that takes |x> to |x + steps> along one axis, with the wires of :func:`lattice`.

    At an "open" boundary, what leaves the grid is lost. The scale is 1. Finite-difference stencils
    are sums of translations, and ``steps=0`` is the identity.

    >>> upwind = 1 - qw.translation([3])
    >>> upwind.hermitian, upwind.to_sparse().toarray()[1]
    (False, array([-1.,  1.,  0.]))
    """
    axes, steps = read_axes(shape), integer(steps, "steps")
    index = integer(axis, "axis", -len(axes), len(axes) - 1)
    along, kind = axes[index], per_axis(boundary, axes, "boundary")[index]
    periodic = one_of(kind, "boundary", ("periodic", "open")) == "periodic"
    if not steps or (periodic and not steps % along.length):
        return structured(axes, [], "lattice", 1.0)
    if not periodic and abs(steps) >= along.length:
        return structured(axes, [], "lattice")
    operand = translation_operand(Shaped(axes).num_wires, along, steps, periodic)
    return oracle_of(from_operand(axes, 1 + 0j, operand, "lattice", 0.0))


def hypercube(num_wires: int) -> Oracle:
    """The adjacency matrix of the hypercube, Σ_i X_i, with scale ``num_wires``.

    >>> qw.hypercube(2).to_sparse().toarray()[0]
    array([0., 1., 1., 0.])
    """
    axes = read_axes([2] * integer(num_wires, "num_wires", 1))
    return structured(axes, _hops(axes, [1 + 0j] * len(axes), "open"), "pauli")


def _hops(axes: tuple[Axis, ...], values: list[complex], boundary: Any) -> list[Hop]:
    hops = []
    for axis, value, kind in zip(axes, values, per_axis(boundary, axes, "boundary")):
        if one_of(kind, "boundary", BOUNDARIES) == "reflecting" and value.imag:
            raise ValueError(f"hopping={value} must be real on an axis with a reflecting boundary.")
        hops.append(Hop(axis, 1, value, kind))
    return hops
