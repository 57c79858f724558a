"""The outcomes of phase estimation as integers, in whichever form they were measured."""

from collections.abc import Iterator, KeysView, Mapping
from typing import Any

import numpy as np

from pl_qwalk.maths import as_numpy, brief


def integer_readings(readings: Any, bits: int) -> np.ndarray:
    """Read integers, the bits of ``qp.sample`` or the keys of ``qp.counts``."""
    if getattr(readings, "ndim", None) == 1 and hasattr(readings, "keys"):
        # A pandas Series of counts has the readings in its index, and their numbers as values.
        keys = list(readings.keys())
        readings = keys if _is_text(keys) else readings
    if isinstance(readings, Mapping | KeysView | Iterator):
        readings = list(readings)
    if _is_text(readings):
        return _from_text(np.asarray(readings, dtype=str), bits)
    values = as_numpy(readings, "readings")
    if values.size and values.ndim and np.isin(values, (0, 1)).all():
        # One shot of one or two wires looks like a short list of readings, and is read as that.
        if values.shape[-1] == bits and (values.ndim > 1 or bits > 2):
            powers = np.array([1 << place for place in reversed(range(bits))])
            return values.real.astype(np.int64) @ powers
        if values.ndim > 1:
            raise ValueError(
                f"readings has samples of {values.shape[-1]} wires, but there are {bits} "
                "estimation wires; sample just those, in their order."
            )
    in_range = values.dtype.kind in "iu" and ((values >= 0) & (values < 2**bits)).all()
    if values.size and not in_range:
        raise ValueError(
            f"readings={brief(readings)} must be integers from 0 to {2**bits - 1}, or the samples "
            "or counts of the estimation wires."
        )
    return values


def _is_text(readings: Any) -> bool:
    if isinstance(readings, list | tuple):
        return bool(readings) and _is_text(readings[0])
    if isinstance(readings, np.ndarray):
        return bool(readings.size) and _is_text(readings.flat[0])
    return isinstance(readings, str)


def _from_text(keys: np.ndarray, bits: int) -> np.ndarray:
    for key in map(str, keys.flat):
        if len(key) != bits or set(key) - {"0", "1"}:
            raise ValueError(
                f"The reading {key!r} must be {bits} binary digits; count just the estimation "
                "wires, in their order."
            )
    return np.array([int(key, 2) for key in keys.flat]).reshape(keys.shape)
