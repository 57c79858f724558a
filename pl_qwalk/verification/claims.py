"""Finding the block encodings in a circuit, and what each one claims to encode."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from pl_qwalk.algorithms import DrivePrepare, Exponentials
from pl_qwalk.block_encodings import Encode, Step, Walk, unnamed
from pl_qwalk.circuits import Block, Repeat
from pl_qwalk.hamiltonians import BlackBox, Oracle, hides_entries
from pl_qwalk.maths import Axis
from pl_qwalk.verification.columns import Column, ProductState, times
from pl_qwalk.verification.references.operands import oracle_column
from pl_qwalk.verification.references.terms import NoReference
from pl_qwalk.verification.wide.programs import Placement

# What double precision may add to a column of a unitary, over all the gates of a block encoding.
ROUND_OFF = 1e-11


@dataclass(frozen=True, kw_only=True)
class Claim:
    """With the wires after the ``axes`` in |0>, the gates are (H - offset)/scale.

    ``column`` gives H times a basis state, and H may be off by ``error``.
    """

    layout: Placement
    axes: tuple[Axis, ...]
    scale: float
    offset: float
    error: float
    column: Callable[[int], Column]
    # The walk whose matrix the simulator uses for these gates, and the oracle of H, if any.
    walk: Walk | None = None
    oracle: Oracle | None = None
    # How much further the user's own matrix may be.
    input_error: float = 0.0

    @property
    def num_wires(self) -> int:
        return sum(axis.bits for axis in self.axes)

    @property
    def round_off(self) -> float:
        return ROUND_OFF * self.scale + 1e-15 * abs(self.offset)

    @property
    def allowed(self) -> float:
        return self.error + self.round_off


def has_hidden_entries(oracle: Oracle) -> bool:
    return isinstance(oracle, BlackBox) or hides_entries(oracle)


def block_encodings(circuits: Iterable[Placement]) -> list[Placement]:
    """Return each T†ST that the circuits call, once for each of its controls and work wires."""
    seen: set[Placement] = set()

    def visit(layout: Placement) -> Iterator[Placement]:
        block = layout.block
        if not block.may_query or not layout.branches:
            return
        if isinstance(block, Encode | Step):
            # A step's coin and shift are those of the block encoding.
            whole = Encode(block.walk)
            layout = Placement(
                whole, layout.values, whole.work_taken(len(layout.values), layout.work)
            )
        if layout not in seen:
            seen.add(layout)
            for inner in [] if isinstance(layout.block, Encode) else _inner(layout):
                yield from visit(inner)
            if isinstance(layout.block, Encode):
                yield layout

    return [found for circuit in circuits for found in visit(circuit)]


def _inner(layout: Placement) -> list[Placement]:
    """Return the layouts of a block's calls, without expanding its repetitions."""
    block, values, work = layout

    def instead(other: Block) -> Placement:
        return Placement(other, values, other.work_taken(len(values), work))

    if isinstance(block, Exponentials):
        # The exponentials differ only in their weights. Even weights show every term.
        real = (len(block.rungs) // 2,)
        rungs, walks = block.walks.rungs, block.walks
        some = [walks.exponential(block.weights[i], rungs[block.rungs[i]]) for i in real]
        return [instead(other) for other in (walks.models[0], *some)]
    if isinstance(block, Repeat):
        return [instead(block.body)] * bool(block.count)
    if (tally := block.tally(values, work)) is not None:
        return [layout.callee(step) for step, count in tally.items() if step.is_call and count]
    if (outline := block.outline()) is not block:
        return [instead(outline)]
    return [layout.callee(step) for step in layout.program() if step.is_call]


def claim_of(layout: Placement) -> Claim:
    """Return what a block encoding promises."""
    assert isinstance(layout.block, Encode)
    walk = layout.block.walk
    if isinstance(coin := unnamed(walk.coin), DrivePrepare):
        return _drive_claim(layout, walk, coin)
    return _walk_claim(layout, walk)


def _walk_claim(layout: Placement, walk: Walk) -> Claim:
    if walk.promise is None:
        raise NoReference(f"{walk!r} does not say which matrix it encodes")
    oracle = walk.promise.oracle
    # A black box's column is read after its rounding. A sum may hold the user's own circuits.
    unspent = oracle.input_error * isinstance(oracle, BlackBox)
    return Claim(
        layout=layout,
        axes=oracle.axes,
        scale=walk.scale,
        offset=walk.offset,
        error=walk.promise.error + (oracle.input_error - unspent),
        input_error=unspent,
        column=partial(oracle_column, oracle),
        walk=walk,
        oracle=oracle,
    )


def _drive_claim(layout: Placement, walk: Walk, coin: DrivePrepare) -> Claim:
    """The sum of the terms, in units in which the largest coefficient is 1."""
    terms = [_walk_claim(layout, term) for term in coin.select.terms]
    rates = coin.weights / [term.scale for term in terms]
    scale = 1 / float(abs(rates).max())
    pairs = list(zip((scale * rates).tolist(), terms))

    def column(state: int) -> Column:
        shifted = (
            (c, [*term.column(state), ProductState(-term.offset, state)]) for c, term in pairs
        )
        return [product for c, own in shifted for product in times(c, own)]

    error = sum(abs(c) * term.allowed for c, term in pairs)
    whole = replace(terms[0], scale=scale, offset=0.0, error=error, column=column)
    return replace(whole, walk=walk, oracle=None)
