"""Which derivative PennyLane is taking, or is about to take, of the circuit that is being made.

A template may become gates long before it is differentiated: in ``qw.lower``, in ``decompose`` or
in the body of a QNode. So the whole pipeline of the run is read, and not only the running step.
"""

import inspect
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pennylane as qp
from pennylane.transforms.core import cotransform_cache

from pl_qwalk.operations.internals.call_stack import calls_of, code_of, frames


class QNodeRun(NamedTuple):
    """What a QNode or ``qp.execute`` was told to do."""

    pipeline: Any
    device: Any
    diff_method: Any
    max_diff: int
    has_shots: bool

    @property
    def has_second_derivatives(self) -> bool:
        method = self.diff_method
        if method == "best" and self.device.name == "default.qubit":
            method = "parameter-shift" if self.has_shots else "backprop"
        # Elsewhere "best" may turn out to be the device's own method, which has one derivative.
        is_devices = method in ("best", "adjoint", "adjoint_jacobian", "device")
        return method == "backprop" or (self.max_diff > 1 and not is_devices)


def current_run() -> QNodeRun | None:
    """Return the innermost run, or None if gates are being made by hand."""
    for call in calls_of(qp.execute, qp.QNode.construct):
        if (qnode := call.get("self")) is not None:
            order, shots = qnode.execute_kwargs["max_diff"], bool(call["shots"])
            return QNodeRun(qnode.compile_pipeline, qnode.device, qnode.diff_method, order, shots)
        method = call["config"].gradient_method if "config" in call else call["diff_method"]
        shots = any(tape.shots for tape in call["tapes"])
        return QNodeRun(call["transform_program"], call["device"], method, call["max_diff"], shots)
    return None


def executing_device() -> Any:
    """Return the device that is about to run the circuit. Drawing or counting has none."""
    return next((call["device"] for call in calls_of(qp.execute)), None)


def executing_operations() -> list[Any]:
    """Return the operations of the circuit that is about to run, or of the first in a batch."""
    tapes = next((call["tapes"] for call in calls_of(qp.execute)), ())
    return tapes[0].operations if tapes else []


def uses_of(transform: Any) -> Iterator[Mapping[str, Any]]:
    """Yield the arguments of each use of a transform that is running, or is part of this run."""
    functions = [f for f in (transform.tape_transform, transform.expand_transform) if f]
    yield from calls_of(*functions)
    for step in run.pipeline if (run := current_run()) else ():
        if step.tape_transform is transform.tape_transform:
            signature = inspect.signature(step.tape_transform)
            yield {**signature.bind_partial(None, *step.args).arguments, **step.kwargs}


def finds_spectrum() -> bool:
    """Whether ``qp.fourier.qnode_spectrum`` is running, which it does in an inner function."""
    inner = code_of(qp.fourier.qnode_spectrum).co_consts
    return any(frame.f_code is code for frame in frames() for code in inner)


def transform_differentiates() -> bool:
    """Whether a transform such as ``qp.metric_tensor`` differentiates the QNode that is running."""
    if any(calls_of(cotransform_cache._classical_preprocessing)):
        return True
    run = current_run()
    return run is not None and any(step.classical_cotransform for step in run.pipeline)


def transform_differentiates_under_jax() -> bool:
    return any(calls_of(cotransform_cache._jax_argnums_to_tape_trainable))
