"""The PennyLane operation that wraps a block."""

import copy
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any, ClassVar, NoReturn, Self

import pennylane as qp
from pennylane.operation import Operation, Operator
from pennylane.wires import Wires

from pl_qwalk.circuits import (
    Block,
    Instruction,
    Named,
    as_labels,
    inverse_of,
    is_own_label,
    native_gates,
)
from pl_qwalk.maths import Value, memoized
from pl_qwalk.operations.bridge.loops import as_loops
from pl_qwalk.operations.internals import catalyst, shim
from pl_qwalk.operations.internals.phase import controllable

_CACHED_EXPANSIONS = 8
# Stands for a borrowed wire where only the gate counts matter.
_ANY_WIRE = "qwalk_idle"


class Variant(Value):
    """What an operation applies, under which control values, and in which direction."""

    source: Any
    control_values: tuple[int, ...] = ()
    inverse: bool = False
    # At most one wire of the enclosing operation, which gates may borrow whatever it holds.
    idle: tuple[Hashable, ...] = ()

    def __lt__(self, other: Variant) -> bool:
        # The decomposition graph sorts the factors of a product.
        return hash(self) < hash(other)


class BlockOperation(shim.PrivateHooks, Operation):
    """An operation on control wires, then a block's wires, then wires in |0>.

    Controlling or inverting it gives an operation of the same class, so that a decomposition
    controls only the gates that need it and an oracle call stays recognisable.
    """

    resource_keys: ClassVar[set[str]] = {"variant", "num_wires"}
    grad_method = None
    _classes: ClassVar[dict[str, type[BlockOperation]]] = {}

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        BlockOperation._classes[cls.__name__] = cls
        shim.register(cls)

    def _place(self, variant: Variant, wires: Sequence[Hashable], *data: Any) -> None:
        self.hyperparameters["variant"] = variant
        if variant.control_values:
            # The drawer looks here to tell open controls from closed ones.
            self.hyperparameters["control_values"] = variant.control_values
        Operation.__init__(self, *data, wires=wires)

    @classmethod
    def from_variant(cls, variant: Variant, wires: Sequence[Hashable], *data: Any) -> Self:
        """Make and queue an operation from parts that are already validated."""
        op = cls.__new__(cls)
        op._place(variant, wires, *data)
        return op

    @property
    def variant(self) -> Variant:
        return self.hyperparameters["variant"]

    @property
    def block(self) -> Block:
        return self.variant.source

    @property
    def parameter(self) -> Any:
        """The value that multiplies the block's parametric angles."""
        return None

    @property
    def query(self) -> str | None:
        """The key of ``Plan.queries`` under which this operation counts, if any."""
        source = self.variant.source
        return source.query if isinstance(source, Named) else None

    @property
    def control_wires(self) -> Wires:
        return self.wires[: len(self.variant.control_values)]

    @property
    def control_values(self) -> list[int]:
        return list(self.variant.control_values)

    def label(
        self, decimals: int | None = None, base_label: str | None = None, cache: Any = None
    ) -> str:
        text = super().label(decimals, base_label or self._label_text(), cache)
        text += "†" * self.variant.inverse
        return f"C({text})" if self.variant.control_values else text

    def __repr__(self) -> str:
        # A slice of a label drops the advice that its repr carries for devices.
        wires = [wire[:] if isinstance(wire, str) else wire for wire in self.wires]
        name = self.label()
        return f"{name}({''.join(f'{value!r}, ' for value in self.data)}wires={wires})"

    def _label_text(self) -> str:
        return self.name

    @property
    def resource_params(self) -> dict[str, Any]:
        return {
            "variant": self._applied((_ANY_WIRE,) * len(self.variant.idle)),
            "num_wires": len(self.wires),
        }

    def _applied(self, idle: tuple[Hashable, ...]) -> Variant:
        variant, block = self.variant, self.block
        if variant.source is block and variant.idle == idle:
            return variant
        return Variant(block, variant.control_values, variant.inverse, idle)

    def _check_device(self) -> None:
        """Raise if the gates must not reach the running device."""

    def decomposition(self) -> list[Operator]:
        # No subclass may wrap this method, since Catalyst is known by being its caller.
        self._check_device()
        if qp.compiler.active() and any(map(is_own_label, self.wires)):
            return queued([self.map_wires(catalyst.number_own_wires())])
        variant = self._applied(self.variant.idle)
        caller = catalyst.decomposed_by()
        if catalyst.takes_loops(caller) and self.parameter is None and not self.batch_size:
            return _compiled(variant, self.wires.labels)
        return queued(
            catalyst.fit_for(caller, self.expand(variant, self.wires.labels, self.parameter))
        )

    @staticmethod
    def expand(variant: Variant, labels: Sequence[Hashable], parameter: Any) -> list[Operator]:
        """Return the operations of a block variant without queuing them."""
        block = variant.source
        block.check_expansion()
        # Each of a circuit's many steps then costs one look-up instead of new gate objects.
        known = _expansions(block)
        key = (variant.control_values, variant.inverse, variant.idle, tuple(labels))
        if parameter is None and key in known:
            return known[key]
        with qp.QueuingManager.stop_recording():
            ops = _expand(block, variant, labels, parameter)
        if parameter is None:
            if len(known) == _CACHED_EXPANSIONS:
                del known[next(iter(known))]
            known[key] = ops
        return ops

    has_matrix = False

    def matrix(self, wire_order: Any = None) -> NoReturn:
        raise qp.exceptions.MatrixUndefinedError(
            f"{self.name} has no matrix; qw.system_matrix gives its action. For a metric tensor or "
            "Fisher information use qp.metric_tensor, or op.adjoint() and op.with_controls()."
        )

    def adjoint(self) -> Self:
        variant = replace(self.variant, inverse=not self.variant.inverse)
        return self.from_variant(variant, self.wires, *self.data)

    def with_controls(self, wires: Sequence[Hashable], values: Sequence[int]) -> Self:
        """Return this operation controlled on ``wires`` holding ``values``.

        Only the gates that need the controls get them, however many there are.
        """
        wires, old = as_labels(wires, "wires"), self.variant
        if len(values) != len(wires) or not set(values) <= {0, 1}:
            raise ValueError(f"values={values} must hold a 0 or a 1 for each of the wires {wires}.")
        idle = tuple(wire for wire in old.idle if wire not in wires)
        variant = replace(old, control_values=(*map(int, values), *old.control_values), idle=idle)
        qp.QueuingManager.remove(self)
        return self.from_variant(variant, [*wires, *self.wires], *self.data)

    def with_scratch(self, wires: Sequence[Hashable]) -> Self:
        """Return this operation with further scratch wires, which must be in |0>."""
        return self.from_variant(self.variant, [*self.wires, *wires], *self.data)

    def pow(self, z: float) -> list[Operator]:
        if not (isinstance(z, Integral) or (isinstance(z, float) and z.is_integer())):
            raise qp.exceptions.PowUndefinedError
        with qp.QueuingManager.stop_recording():
            factors = [self if z > 0 else self.adjoint()] * abs(int(z))
        return queued(factors)

    def map_wires(self, wire_map: Mapping[Hashable, Hashable]) -> Self:
        with qp.QueuingManager.stop_recording():
            wires = [wire_map.get(wire, wire) for wire in self.wires]
            idle = (wire_map.get(wire, wire) for wire in self.variant.idle)
            variant = replace(self.variant, idle=tuple(wire for wire in idle if wire not in wires))
            return self.from_variant(variant, wires, *self.data)


class Subcircuit(BlockOperation):
    """An inner part of a circuit, labelled with its role."""

    def _label_text(self) -> str:
        return self.block.label


def queued(ops: Sequence[Operator]) -> list[Operator]:
    """Return copies, because a queue and a tape's graph hold each object only once."""
    copies = [copy.copy(op) for op in ops]
    return [op.queue() for op in copies] if qp.QueuingManager.recording() else copies


@memoized
def _expansions(block: Block) -> dict[Hashable, list[Operator]]:
    """The block's latest expansions, by their controls and their wires."""
    return {}


def _expand(
    block: Block, variant: Variant, labels: Sequence[Hashable], parameter: Any
) -> list[Operator]:
    work = len(labels) - len(variant.control_values) - block.width
    program = block.program(variant.control_values, work)
    if variant.inverse:
        program = inverse_of(program)
    ops: list[Operator] = []
    made: dict[Any, list[Operator]] = {}
    for instruction in program:
        if instruction.parametric:
            ops += _operations(labels, variant.idle, instruction, parameter)
            continue
        if instruction not in made:
            made[instruction] = _operations(labels, variant.idle, instruction, None)
        ops += made[instruction]
    return ops


def _compiled(variant: Variant, labels: Sequence[Hashable]) -> list[Operator]:
    """Keep the loops, so that no limit on the number of gates applies."""
    block = variant.source
    work = len(labels) - len(variant.control_values) - block.width
    loops = as_loops(block, variant.control_values, work, variant.inverse)
    if loops is None:
        return _expand(block, variant, labels, None)
    gates = partial(_operations, labels, variant.idle)
    return [op for loop in loops for op in catalyst.looped(loop, gates)]


def _operations(
    labels: Sequence[Hashable], idle: Sequence[Hashable], instruction: Instruction, parameter: Any
) -> list[Operator]:
    if instruction.is_call:
        return _call(instruction, labels, idle)
    return [*map(controllable, native_gates(instruction, labels, parameter, idle))]


def _call(instruction: Any, labels: Sequence[Hashable], idle: Sequence[Hashable]) -> list[Operator]:
    block, controls = instruction.target, instruction.controls
    scratch = labels[instruction.free :]
    scratch = scratch[: block.work_taken(len(controls), len(scratch))]
    wires = [labels[wire] for wire in (*(wire for wire, _ in controls), *instruction.wires)]
    lent: tuple[Hashable, ...] = ()
    if block.is_short(len(controls), len(scratch)):
        taken = {*wires, *scratch}
        lent = next(((wire,) for wire in (*labels, *idle) if wire not in taken), ())
    variant = Variant(block, tuple(bit for _, bit in controls), instruction.inverse, lent)
    kind = BlockOperation._classes[block.operation] if isinstance(block, Named) else Subcircuit
    return [kind.from_variant(variant, [*wires, *scratch])]
