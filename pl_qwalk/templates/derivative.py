"""The derivative of an evolution in its time.

Angles that are computed from t carry no gradient. So the circuit evolves for the fixed value t₀,
and then applies gates that are the identity at t = t₀ and have the derivative -iH.
"""

import math
from typing import Any

import autoray
import pennylane as qp

from pl_qwalk.gates.builder import Builder, Register, holding
from pl_qwalk.methods.base import phase_off_padding
from pl_qwalk.numerics.arguments import brief, real_number
from pl_qwalk.oracles.base import Axis
from pl_qwalk.templates.plan import Circuit
from pl_qwalk.walk.steps import block_encoding
from pl_qwalk.walk.walk import Walk

_HIGHER_ORDER = (
    "Only first derivatives in the time of WalkEvolution are supported. For a higher one, take "
    "finite differences of the gradient."
)


class Differentiable(Circuit):
    """The circuit at t₀, then exp(-iαδ(U + RUR)/2) to first order in δ = t - t₀, as two factors.

    R reflects about the empty work wires, so the part of U that leaves them cancels. Each factor is
    one RX between controlled block encodings, because U² = 1. Without a walk, H is its offset.
    """

    walk: Walk | None
    offset: float
    padding: tuple[Axis, ...]

    @property
    def width(self) -> int:
        own = self.walk.width + 1 if self.walk else 0
        return self.num_wires + max(self.body.width, own) - len(self.places)

    def build(self, c: Builder, wires: Register) -> None:
        super().build(c, wires)
        wires = self.body_wires(wires)
        if self.offset or not self.walk:
            phase_off_padding(c, wires, self.padding, -self.offset, parametric=True)
        if (walk := self.walk) is None:
            return
        walk_wires, signal = wires[: walk.width], wires[walk.width]

        def enter() -> None:
            c.h(signal)
            with c.controlled(((signal, 1),)):
                c.call(block_encoding(walk), walk_wires)

        for _ in range(2):
            with c.conjugated(enter):
                c.rotate("RX", walk.scale, signal, parametric=True)
            with c.under():
                c.phase(math.pi, holding(walk_wires[walk.num_wires :], 0))


def time_value(time: Any) -> float:
    """Return the number inside a time that may be trainable."""
    if qp.math.is_abstract(time):
        raise TypeError(
            f"time={brief(time)} is traced by jit or vmap, but the circuit's length depends on its "
            "value. Make it a static argument, or differentiate without jit."
        )
    if autoray.infer_backend(time) == "torch":
        return real_number(time.detach(), "time")
    depth = 0
    while (inner := _unboxed(time)) is not None:
        time, depth = inner, depth + 1
    if depth > 1:
        raise TypeError(_HIGHER_ORDER)
    return real_number(time, "time")


def _unboxed(value: Any) -> Any:
    kinds = {kind.__name__ for kind in type(value).__mro__}
    if "Box" in kinds:
        return value._value
    return getattr(value, "primal", None) if "Tracer" in kinds else None


def first_order_only(time: Any) -> Any:
    """Return the time, guarded against Torch's second backward pass, which no wrapper betrays."""
    if autoray.infer_backend(time) != "torch" or not time.requires_grad:
        return time
    import torch

    def refuse_graph(gradient: Any) -> None:
        if torch.is_grad_enabled():
            raise TypeError(f"{_HIGHER_ORDER} Do not pass create_graph=True.")

    guarded = time.clone()
    guarded.register_hook(refuse_graph)
    return guarded
