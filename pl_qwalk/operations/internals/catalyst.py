"""What is particular to Catalyst 0.15: loops, control flow, and numbers for our own work wires.

Catalyst tells a decomposition neither that it may hold loops nor which wires are free, so both are
read off the call stack. Where that finds nothing, circuits are unrolled or refused, never wrong.
"""

import copy
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import nullcontext
from itertools import groupby
from types import FrameType
from typing import Any
from weakref import WeakKeyDictionary

import pennylane as qp
from pennylane.measurements import MeasurementProcess
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from pl_qwalk.circuits import Instruction, is_own_label
from pl_qwalk.operations.bridge.loops import AngleLoop
from pl_qwalk.operations.internals.call_stack import calls_of, frames

# The numbers of our own labels in each circuit that is being compiled.
_NUMBERS = WeakKeyDictionary[QuantumScript, dict[Hashable, int]]()


def decomposed_by() -> str:
    """Name the module that called the ``decomposition`` method which calls this."""
    return _module(sys._getframe(2))


def takes_loops(module: str) -> bool:
    """Catalyst takes loops from a decomposition. PennyLane's wrappers take gates only."""
    return module.startswith("catalyst.")


def fit_for(module: str, ops: list[Operator]) -> list[Operator]:
    """Under qjit an AND decomposes to conditionals, which a wrapper cannot control."""
    if not (qp.compiler.active() and module == qp.ops.Controlled.__module__):
        return ops

    def as_toffoli(op: Operator) -> Operator:
        base = op.base if isinstance(op, qp.ops.Adjoint) else op
        if not isinstance(base, qp.TemporaryAND):
            return op
        return qp.MultiControlledX(base.wires, base.hyperparameters["control_values"])

    with qp.QueuingManager.stop_recording():
        return [*map(as_toffoli, ops)]


def looped(loop: AngleLoop, gates: Callable[[Instruction, Any], list[Operator]]) -> list[Operator]:
    """Return one loop as operations. ``gates(instruction, angle)`` makes those of its body."""

    def layer(row: Any) -> list[Operator]:
        with qp.QueuingManager.stop_recording():
            pairs = zip(loop.body, loop.columns)
            return [
                op for step, k in pairs for op in gates(step, row[k] if step.parametric else None)
            ]

    if len(loop.angles) <= 1:
        return [op for row in loop.angles for op in layer(row)]
    import jax.numpy as jnp

    @qp.for_loop(0, len(loop.angles))
    def repeat(index: Any) -> None:
        for op in layer(jnp.asarray(loop.angles)[index] if loop.angles.size else ()):
            copy.copy(op).queue()

    with qp.queuing.AnnotatedQueue() as queue:
        repeat()
    return queue.queue


def number_own_wires() -> dict[Hashable, int]:
    """Give each of our own labels in the circuit that is being compiled an unused device wire.

    Measurements and the user's gates may be on those labels too. So a last step joins the pipeline
    that Catalyst is running, and numbers them.
    """
    from catalyst import jax_tracer

    tracing = next(calls_of(jax_tracer._trace_classical_phase), None)
    pipeline = next(calls_of(jax_tracer.apply_transforms), None)
    if tracing is None or pipeline is None:
        raise ValueError("Under qp.qjit, no free wires were found here; pass integer work_wires.")
    if (whole := pipeline["tape"]) in _NUMBERS:
        return _NUMBERS[whole]
    numbers, replaced = _free_numbers(whole, tracing["device"]), dict[int, Any]()

    def renumber(items: list[Any]) -> list[Any]:
        return [relabelled(item, numbers, replaced) for item in items]

    @qp.transform
    def last_step(tape: QuantumScript) -> tuple[list[QuantumScript], Any]:
        changes = {"operations": tape.operations, "measurements": tape.measurements}
        changes = {name: renumber(items) for name, items in changes.items()}
        return [tape.copy(**changes)], lambda results: results[0]

    for items in (whole.measurements, pipeline["flat_results"]):
        items[:] = renumber(items)
    pipeline["total_program"].add_transform(last_step)
    return _NUMBERS.setdefault(whole, numbers)


def _free_numbers(tape: QuantumScript, device: Any) -> dict[Hashable, int]:
    wires = wires_of(tape, "pass integer work_wires")
    own = [*filter(is_own_label, wires)]
    free = [wire for wire in device.wires or range(len(wires)) if wire not in wires]
    if len(free) < len(own):
        raise ValueError(
            f"The templates need {len(own)} work wires but only {free} are spare; add "
            f"{len(own) - len(free)} more to the device."
        )
    return dict(zip(own, free))


def is_compiling() -> bool:
    """Whether we were called from ``qjit``, which PennyLane does not know under program capture."""
    return any(takes_loops(_module(frame)) for frame in frames())


def _module(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "")


def is_control_flow(item: Any) -> bool:
    """Whether this is Catalyst's loop, branch, measurement, or control or adjoint of a function."""
    return isinstance(item, Operator) and hasattr(item, "regions")


def operations_inside(item: Any) -> list[Any]:
    """Return the operations and measurements in the bodies of control flow. Others have none."""
    return [op for region in getattr(item, "regions", ()) for op in region.quantum_tape or ()]


def wires_of(items: Iterable[Any], remedy: str) -> list[Hashable]:
    """Return every wire that these operations and measurements touch, in control flow too."""
    wires = list(_wires_of(items))
    if not qp.compiler.active():
        return list(dict.fromkeys(wires))
    if any(map(qp.math.is_abstract, wires)):
        raise ValueError(f"This circuit has traced wires, so the free ones are unknown; {remedy}.")
    return list(dict.fromkeys(wire if isinstance(wire, str) else int(wire) for wire in wires))


def _wires_of(items: Iterable[Any]) -> Iterator[Any]:
    for item in items:
        yield from item.wires
        yield from getattr(item, "work_wires", None) or ()
        yield from getattr(item, "hyperparameters", {}).get("work_wires") or ()
        yield from _wires_of(operations_inside(item))


def relabelled(item: Any, numbers: Mapping[Hashable, Any], replaced: dict[int, Any]) -> Any:
    """Return an operation or measurement with our own labels numbered, and anything else as it is.

    Catalyst compares measurements by identity, so ``replaced`` gives each one a single successor.
    """
    if is_control_flow(item):
        for tape in filter(None, (region.quantum_tape for region in item.regions)):
            tape.operations[:] = [relabelled(op, numbers, replaced) for op in tape.operations]
        if any(map(is_own_label, getattr(item, "control_wires", ()))):
            item._control_wires = qp.wires.Wires([numbers.get(w, w) for w in item.control_wires])
        return item
    is_placed = isinstance(item, Operator | MeasurementProcess)
    if not is_placed or not any(map(is_own_label, _wires_of([item]))):
        return item
    if id(item) not in replaced:
        with qp.QueuingManager.stop_recording():
            replaced[id(item)] = item, item.map_wires(numbers)
    return replaced[id(item)][1]


def rewritten(
    ops: Iterable[Operator], rewrite: Callable[[list[Operator]], list[Operator]]
) -> list[Operator]:
    """Rewrite each run of plain operations as outside ``qjit``, and keep the control flow."""
    if not qp.compiler.active():
        return rewrite(list(ops))
    from catalyst.tracing.contexts import EvaluationContext, EvaluationMode

    result: list[Operator] = []
    for flows, run in groupby(_opened(ops), is_control_flow):
        if not flows:
            # While Catalyst traces, PennyLane's decompositions would make control flow.
            with EvaluationContext(EvaluationMode.INTERPRETATION):
                result += rewrite(list(run))
            continue
        for op in map(copy.copy, run):
            op.regions = [*map(copy.copy, op.regions)]
            for region in (region for region in op.regions if region.quantum_tape is not None):
                tracing = region.trace and EvaluationContext.frame_tracing_context(region.trace)
                with tracing or nullcontext():
                    gates = rewritten(region.quantum_tape.operations, rewrite)
                region.quantum_tape = QuantumScript(gates, region.quantum_tape.measurements)
            result.append(op)
    return result


def _opened(ops: Iterable[Any]) -> Iterator[Any]:
    """Replace the control or adjoint of a function by that of each of its operations."""
    for op in ops:
        inverts = is_control_flow(op) and op.name == "HybridAdjoint"
        if inverts and not any(
            map(is_control_flow, body := [*_opened(op.regions[0].quantum_tape)])
        ):
            yield from map(qp.ops.Adjoint, reversed(body))
        elif is_control_flow(op) and op.name == "HybridCtrl":
            # Catalyst fails on the control of an adjoint function, unless that is opened first.
            op, region = copy.copy(op), copy.copy(op.regions[0])
            region.quantum_tape = QuantumScript([*_opened(region.quantum_tape)])
            op.regions = [region]
            yield from _opened(op.decomposition())
        else:
            yield op
