"""Turning a user's scalars and arrays into plain, validated NumPy values."""

import inspect
import math
import sys
from annotationlib import Format
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from numbers import Integral
from typing import Any

import autoray
import numpy as np

_CALLABLE_OPERATORS = {("cirq", "Gate"), ("pennylane", "Operator"), ("qutip", "Qobj")}


def is_traced(value: Any) -> bool:
    """Whether a framework is differentiating or compiling ``value`` right now."""
    kinds = {kind.__name__ for kind in type(value).__mro__}
    if kinds & {"Box", "Tracer"}:
        return True
    if autoray.infer_backend(value) != "torch":
        return False
    import torch

    has_tangent = torch.autograd.forward_ad.unpack_dual(value).tangent is not None
    return has_tangent or bool(value.requires_grad and torch.is_grad_enabled())


def eagerly() -> AbstractContextManager[Any]:
    """Return a context in which JAX computes numbers, even while it compiles the circuit."""
    jax = sys.modules.get("jax")
    return jax.ensure_compile_time_eval() if jax else nullcontext()


def is_function(value: Any) -> bool:
    """Whether ``value`` is meant to be called. Some packages' matrices and gates merely can be."""
    kinds = {(str(k.__module__).partition(".")[0], k.__name__) for k in type(value).__mro__}
    return callable(value) and not kinds & _CALLABLE_OPERATORS


def as_numpy(value: Any, name: str) -> np.ndarray:
    """Return a numeric array, which may share memory with ``value``. QuTiP's ket is a vector."""
    if getattr(value, "isket", False):
        return value.full()[:, 0]
    if _holds_traced([value]):
        raise TypeError(
            f"{name} is trainable or traced ({type(value).__name__}), but the circuit is compiled "
            "from its values and has no gradient in them. Pass a detached, concrete value."
        )
    if autoray.infer_backend(value) == "torch":
        if str(value.layout) != "torch.strided":
            raise TypeError(f"{name} has the layout {value.layout}; pass a SciPy sparse matrix.")
        value = value.detach().resolve_conj().resolve_neg()
        # NumPy lacks most short types, and the longer ones hold their values exactly.
        if value.is_complex() and value.element_size() < 8:
            value = value.cfloat()
        elif str(value.dtype).startswith(("torch.bfloat", "torch.float8")):
            value = value.float()
        value = autoray.to_numpy(value)
    try:
        array = np.asarray(value)
        if array.dtype == object and not any(item is None for item in array.flat):
            array = array.astype(complex)
        elif array.dtype.type.__module__ == "ml_dtypes":
            array = array.astype(np.complex64 if "complex" in array.dtype.name else np.float32)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name}={brief(value)} is not numeric and rectangular: {error}") from error
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name}={brief(value)} is not numeric; pass numbers.")
    return array


def _holds_traced(items: list[Any] | tuple[Any, ...]) -> bool:
    others = (item for item in items if type(item) not in (int, float, complex))
    return any(_holds_traced(i) if isinstance(i, list | tuple) else is_traced(i) for i in others)


def brief(value: Any) -> str:
    """Quote a value in an error message."""
    text = repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    """Read a user's signature without evaluating its annotations. An unknown one is (*args)."""
    try:
        return inspect.signature(function, annotation_format=Format.FORWARDREF)
    except TypeError, ValueError:
        return inspect.Signature([inspect.Parameter("args", inspect.Parameter.VAR_POSITIONAL)])


def takes(function: Callable[..., Any], count: int) -> bool:
    """Whether a user's function can be called with this many positional arguments."""
    try:
        signature_of(function).bind(*range(count))
    except TypeError:
        return False
    return True


def complex_number(value: Any, name: str) -> complex:
    array = as_numpy(value, name)
    if array.ndim or not np.isfinite(array):
        raise ValueError(f"{name}={brief(value)} must be one finite number.")
    return complex(array)


def real_number(value: Any, name: str, least: float = -math.inf) -> float:
    number = complex_number(value, name)
    if number.imag:
        raise ValueError(f"{name}={value!r} must be real.")
    if number.real < least:
        raise ValueError(f"{name}={value!r} must be at least {least}.")
    return number.real


def positive_number(value: Any, name: str) -> float:
    if (number := real_number(value, name)) <= 0:
        raise ValueError(f"{name}={value!r} must be positive.")
    return number


def integer(value: Any, name: str, least: float = -math.inf, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name}={brief(value)} must be an integer.")
    if not least <= int(value) <= most:
        allowed = f"at least {least}" if most == math.inf else f"from {least} to {most}"
        raise ValueError(f"{name}={value} must be {allowed}.")
    return int(value)


def one_of(value: Any, name: str, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"Unknown {name}={brief(value)}; choose from {', '.join(choices)}.")
    return value
