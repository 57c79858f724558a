"""What is installed at import. The patches apply only where the originals would fail."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import pennylane as qp
from autograd.numpy.numpy_boxes import ArrayBox
from pennylane.capture.autograph import ag_primitives
from pennylane.devices.qubit import apply_operation

from pl_qwalk.hamiltonians import (
    TRANSFORM_WATCHERS,
    Oracle,
    TrainableHamiltonian,
    is_trainable,
    time_values,
)
from pl_qwalk.operations.bridge.operation import BlockOperation
from pl_qwalk.operations.internals.workflow import transform_differentiates

_HAMILTONIANS = (
    qp.operation.Operator,
    qp.pauli.PauliWord,
    qp.pauli.PauliSentence,
    Oracle,
    TrainableHamiltonian,
)
_multiply = ArrayBox.__mul__


def _deferring_product(self: Any, other: Any) -> Any:
    """JAX and Torch leave ``c * H`` to H. Autograd would wrap H in an array that nothing takes."""
    return NotImplemented if isinstance(other, _HAMILTONIANS) else _multiply(self, other)


def _apply_gates(op: BlockOperation, state: Any, *args: Any, **kwargs: Any) -> Any:
    """``qp.adjoint_metric_tensor`` applies fixed operations without decomposing them."""
    with qp.QueuingManager.stop_recording():
        for gate in op.decomposition():
            state = apply_operation(gate, state, *args, **kwargs)
    return state


def _with_parameters(op: Any, parameters: Sequence[Any]) -> qp.operation.Operator:
    """On its way to a device, ``jax.jit`` rounds a fixed time to single precision. Undo that."""
    old, new = op.data[0], parameters[0]
    if not is_trainable(old) and not is_trainable(new):
        with np.errstate(over="ignore"):
            if np.array_equal(np.array(time_values(old), np.float32), time_values(new)):
                new = old
    with qp.QueuingManager.stop_recording():
        return op.from_variant(op.variant, op.wires, new, *parameters[1:])


def _keep_from_autograph() -> None:
    """AutoGraph rewrites the branches and loops of all that it calls, and ours must stay Python's.

    Catalyst copies the shared rules when it is imported, which may be before or after this.
    """
    rules = (ag_primitives.ag_config.DoNotConvert("pl_qwalk"),)
    ag_primitives.ag_config.CONVERSION_RULES += rules
    ag_primitives.module_allowlist += rules
    catalysts: Any = sys.modules.get("catalyst.autograph.ag_primitives")
    if catalysts:
        catalysts.module_allowlist += rules


def install_hooks(evolution: type[BlockOperation]) -> None:
    """``evolution`` is the class whose first parameter is a time."""
    qp.ops.functions.bind_new_parameters.register(evolution, _with_parameters)
    ArrayBox.__mul__ = _deferring_product
    apply_operation.register(BlockOperation, _apply_gates)
    TRANSFORM_WATCHERS.add(transform_differentiates)
    _keep_from_autograph()
