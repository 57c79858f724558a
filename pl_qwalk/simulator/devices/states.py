"""A user's state, which may have an amplitude for each row of a matrix and none for its padding."""

from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pennylane as qp

from pl_qwalk.block_encodings import unnamed
from pl_qwalk.maths import Axis, as_numpy, brief, row_states
from pl_qwalk.operations import BlackBoxUnitary, BlockOperation, unwrap

Rows = np.ndarray | None
Axes = tuple[Axis, ...]


def on_wires(state: Any, rows: Rows, size: int, unit: bool = False) -> np.ndarray:
    """Return ``size`` amplitudes, from that many or from one for each of the basis states ``rows``.

    With ``unit``, the state must have the norm 1.
    """
    vector = as_numpy(state, "state")
    fits = vector.shape == (size,) or (rows is not None and vector.shape == rows.shape)
    finite = np.isfinite(vector).all()
    length = np.linalg.norm(vector) if finite else np.nan
    if not fits or not finite or (unit and not abs(length - 1) < 1e-6):
        kind = "a unit vector of {} amplitudes" if unit else "{} finite amplitudes"
        wanted = kind.format(size) + ", with zeros on any padding"
        if rows is not None and len(rows) < size:
            wanted = f"{kind.format(len(rows))}, one for each row, or pass {wanted}"
        raise ValueError(
            f"state={brief(state)} has the shape {vector.shape} and the norm {length:.6g}; pass "
            f"{wanted}."
        )
    if len(vector) == size:
        return vector
    whole = np.zeros(size, dtype=np.result_type(vector, float))
    whole[rows] = vector
    return whole


def row_layout(op: Any, system: Sequence[Hashable]) -> tuple[Rows, Rows]:
    """Return the basis states of ``system`` that are rows of the operation's input and result.

    They are unknown unless the system is the operation's controls and then its matrix's wires.
    """
    base, controls, power = unwrap(op)
    leading = [wire for wire, _ in controls]
    if isinstance(base, qp.ops.Prod):
        each = [row_layout(factor, system[len(leading) :]) for factor in base.operands]
        # Any other factor could move amplitude on to the padding, where the result would lose it.
        chained = all(np.array_equal(a[0], b[1]) for a, b in pairwise(each))  # type: ignore[arg-type]
        given, result = (each[-1][0], each[0][1]) if chained else (None, None)
    elif axes := _axes(base):
        wires = [*leading, *base.wires]
        leading.extend(base.control_wires)
        if wires[: len(leading) + sum(axis.bits for axis in axes[0])] != list(system):
            return None, None
        given, result = map(row_states, axes[:: -1 if base.variant.inverse else 1])
    else:
        return None, None
    if given is None or result is None or list(system[: len(leading)]) != leading:
        return None, None
    offsets = np.arange(1 << len(leading))[:, None] << len(system) - len(leading)
    given, result = (offsets + given).ravel(), (offsets + result).ravel()
    return (given, result) if power > 0 else (result, given)


def _axes(op: Any) -> tuple[Axes, Axes] | None:
    if not isinstance(op, BlockOperation):
        return None
    block: Any = unnamed(op.block)
    # On permuted or idle wires, the order of the rows would be a guess.
    if hasattr(block, "places") and block.places != tuple(range(block.num_wires)):
        return None
    if hasattr(op, "row_axes"):
        return op.row_axes
    if isinstance(op, BlackBoxUnitary):
        axes = op.variant.source.unitary.axes
    else:
        origin = op.plan._oracle if hasattr(op, "plan") else getattr(block, "walk", None)
        axes = getattr(origin, "axes", ())
    return (axes, axes) if axes else None
