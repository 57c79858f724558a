"""What a term brings to the walk of a sum."""

from collections.abc import Callable
from typing import NamedTuple

from pl_qwalk.block_encodings.actions.action import Action
from pl_qwalk.block_encodings.walks.encoding import Encoding
from pl_qwalk.block_encodings.walks.walk import unnamed
from pl_qwalk.circuits import Block
from pl_qwalk.maths import Value

# What it costs, roughly, to control a term's own coin.
_CONTROL_GATES = 20


class TermCircuits(Value):
    """A term's circuits on the system and its own slot wires."""

    shift: Block
    # It acts on the same wires, after the sum's PREPARE has put the term's weights on its slots.
    coin: Block | None = None
    negative: bool = False
    # Without the sign. A term with several weights needs one; for others the gates will do.
    action: Action | None = None


class LCUTerm(NamedTuple):
    """A term's weights, one for each of its slots, which add up to its α.

    Slots of unequal weight may be prepared with unequal phases, so a shift must not mix them.
    ``circuits`` is called late, and the other fields are those of an ``Encoding``.
    """

    weights: list[float]
    gates: float
    circuits: Callable[[], TermCircuits]
    norm: float
    offset: float = 0.0
    error: float = 0.0
    notes: tuple[str, ...] = ()


def nested_term(inner: Encoding, factor: float = 1.0) -> LCUTerm:
    """Return the LCU term of a real multiple of a matrix that has walks of its own."""

    def circuits() -> TermCircuits:
        walk = inner.tightest_walk
        return TermCircuits(unnamed(walk.shift), unnamed(walk.coin), factor < 0, walk.action)

    size = abs(factor)
    weights, gates = [size * inner.scale], inner.step_gates + _CONTROL_GATES
    numbers = (size * inner.norm, factor * inner.offset, size * inner.error)
    return LCUTerm(weights, gates, circuits, *numbers, inner.notes)
