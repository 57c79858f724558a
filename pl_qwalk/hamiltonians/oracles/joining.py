"""Sums and products of oracles, of which some act by wire label and others by position."""

from dataclasses import field, replace
from functools import reduce
from typing import Any, NamedTuple, Self

from pl_qwalk.hamiltonians.oracles.algebra.complex_sum import ComplexSum, product_sum
from pl_qwalk.hamiltonians.oracles.algebra.operands import Operand
from pl_qwalk.hamiltonians.oracles.labels import (
    are_alike,
    beside_matrix,
    find_places,
    product_labels,
    united,
)
from pl_qwalk.hamiltonians.reading.expressions import Labels
from pl_qwalk.maths import Shaped


class Derivation(NamedTuple):
    """An oracle is ``factor`` times ``base``, or times its adjoint."""

    factor: complex
    base: Labelled
    adjoint: bool = False


class Labelled(Shaped):
    """The base of ``Oracle``: a matrix, the wires that it acts on, and where it came from."""

    input_error: float
    encoding: str
    labels: Labels | None = field(default=None, kw_only=True)
    # For the sum of an operator and a matrix: the oracle with labels, and the one without.
    summands: tuple[Any, Any] | None = field(default=None, kw_only=True)
    # Where the user's matrix was not Hermitian, if round-off does not explain it.
    asymmetry: str = field(default="", kw_only=True)
    # Whether a product holds both labels and positions, so that its wires cannot move.
    pinned: bool = field(default=False, kw_only=True)
    # This lets a product see that 2B† mirrors B.
    derivation: Derivation | None = field(default=None, kw_only=True)

    @property
    def derived(self) -> Derivation:
        """The derivation, or else the oracle as once itself."""
        return self.derivation or Derivation(1 + 0j, self)

    @property
    def is_mixed(self) -> bool:
        """Whether it joins an operator and a matrix, so that what is made from it is pinned."""
        return self.pinned or bool(self.summands)

    def standing_for(self, other: Labelled) -> Self:
        """Return this oracle with what is known about the origin of an equal one."""
        names = ("labels", "summands", "asymmetry", "pinned")
        origin = {name: getattr(other, name) for name in names}
        same = all(getattr(self, name) is value for name, value in origin.items())
        return self if same else replace(self, **origin)

    def _parts(self) -> ComplexSum:
        raise NotImplementedError

    def _alike(self, parts: ComplexSum) -> Self:
        """Return the oracle of other parts, with no labels. Its class depends on the parts."""
        raise NotImplementedError


def labelled[Kind: Labelled](oracle: Kind, labels: Labels | None) -> Kind:
    """Return the same matrix with other labels, which then apply to the whole of it."""
    if oracle.labels == labels and not oracle.summands:
        return oracle
    pinned = oracle.pinned and labels is not None
    return replace(oracle, labels=labels, summands=None, derivation=None, pinned=pinned)


def on_wires[Kind: Labelled](oracle: Kind, wires: Labels) -> Kind:
    """Return the same operator as a matrix on ``wires``, which hold its labels."""
    if oracle.labels == wires:
        return oracle
    places = find_places(oracle.labels, wires)
    assert places is not None
    check_unmoved(oracle, wires)
    moved = oracle._alike(oracle._parts().placed(places, max(1, len(wires))))
    return replace(moved, labels=wires, asymmetry=oracle.asymmetry, pinned=oracle.pinned)


def check_unmoved(oracle: Labelled, wires: Labels) -> None:
    if oracle.pinned and find_places(oracle.labels, wires) not in (None, tuple(range(len(wires)))):
        raise ValueError(
            f"{oracle!r} joins an operator and a matrix on the wires {list(oracle.labels or ())}, "
            f"and cannot move to {list(wires)}; use qw.as_oracle(operator, wire_order=wires)."
        )


def _by_position[Kind: Labelled](first: Kind, second: Kind) -> Kind:
    total = first._alike(first._parts().plus(second._parts()))
    asymmetry = first.asymmetry or second.asymmetry
    return replace(total, asymmetry=asymmetry, pinned=first.pinned or second.pinned)


def labelled_sum[Kind: Labelled](first: Kind, second: Kind) -> Kind:
    """Add the parts with labels by their labels, and the others by position."""
    parts = [part for oracle in (first, second) for part in oracle.summands or [oracle]]
    labels = [part.labels for part in parts if part.labels is not None]
    if len(labels) == 2 and None in labels[0] + labels[1] and not are_alike(*labels):
        parts = [labelled(p, None) if None in (p.labels or ()) else p for p in parts]
        labels = [part.labels for part in parts if part.labels is not None]
    named = [part for part in parts if part.labels is not None]
    plain = [part for part in parts if part.labels is None]
    if len(named) == 2:
        wires = labels[0] if None in labels[0] else united(*labels)
        named = [labelled(_by_position(*(on_wires(part, wires) for part in named)), wires)]
    if not named or not plain:
        return named[0] if named else reduce(_by_position, plain)
    return mixed(named[0], reduce(_by_position, plain))


def mixed[Kind: Labelled](operator: Kind, matrix: Kind, wires: Labels | None = None) -> Kind:
    """Return the sum of an oracle with labels and one without, as a matrix on ``wires``.

    By default those are the labels. If they are too few, the matrix is on the wires 0, 1, ...
    """
    if wires is None:
        wires = beside_matrix(operator.labels or (), matrix.num_wires)
    total = _by_position(matrix, on_wires(operator, wires))
    return replace(total, labels=wires, summands=(operator, matrix)) if operator.labels else total


def labelled_product[Kind: Labelled](first: Kind, second: Kind) -> Kind:
    """Multiply by labels as :func:`labelled_sum` adds by them. A matrix goes by position."""
    wires = product_labels(first.labels, second.labels, max(first.num_wires, second.num_wires))
    bases = [_base_of(oracle, wires) for oracle in (first, second)]
    bases[0].real.check_dimension(bases[1].real, "multiplied")
    layout = bases[0].layout.layout_with(bases[1].layout)
    factors = [operand_of(o, base.laid_out(layout)) for o, base in zip((first, second), bases)]
    total = first._alike(product_sum(layout.axes, factors, [first.input_error, second.input_error]))
    # Wires that went by position have gained labels.
    renamed = None not in (wires or ()) and None in (first.labels or ()) + (second.labels or ())
    loose = renamed or any(o.labels is None or o.is_mixed for o in (first, second))
    asymmetry = first.asymmetry or second.asymmetry
    return replace(total, labels=wires, asymmetry=asymmetry, pinned=bool(wires) and loose)


def _base_of(oracle: Labelled, wires: Labels | None = None) -> ComplexSum:
    base = oracle.derived.base
    own = base.summands[0].labels if base.summands else base.labels
    # A partly labelled factor whose labels face other wires goes by position.
    if wires is not None and base.labels != wires and find_places(own, wires):
        base = mixed(*base.summands, wires) if base.summands else on_wires(base, wires)
    return base._parts()


def operand_of(oracle: Labelled, base: ComplexSum | None = None) -> tuple[complex, Operand]:
    """Return an oracle as a multiple of an operand. ``base`` is its base on other wires."""
    factor, _, adjoint = oracle.derived
    value, operand = (base or _base_of(oracle)).operand
    return (factor * value.conjugate(), operand.adjoint()) if adjoint else (factor * value, operand)
