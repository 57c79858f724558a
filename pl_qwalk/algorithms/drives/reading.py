"""Reading a time-dependent Hamiltonian: its terms, their coefficients, and the span of time."""

import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from functools import partial
from numbers import Number
from typing import Any

import autoray
import numpy as np
import pennylane as qp

from pl_qwalk.algorithms.drives.curves import Curve
from pl_qwalk.algorithms.drives.from_qutip import (
    Compiled,
    listed_terms,
    read_coefficient,
    with_arguments,
)
from pl_qwalk.hamiltonians import packages_of
from pl_qwalk.maths import (
    as_numpy,
    brief,
    complex_number,
    eagerly,
    is_function,
    real_number,
    signature_of,
    takes,
    value_at,
)

Coefficient = complex | Callable[[Any], Any]
_FORMS = (
    "pass a list of pairs (coefficient, H), QuTiP's [H0, [H1, f]], a QobjEvo or a "
    "ParametrizedHamiltonian"
)


def read_span(time: Any) -> tuple[float, float]:
    times = as_numpy(time, "time")
    if times.shape not in ((), (2,)):
        raise ValueError(f"time={brief(time)} must be a number, or a pair (start, stop).")
    start, stop = times.tolist() if times.ndim else (0.0, times.item())
    return real_number(start, "time"), real_number(stop, "time")


def is_drive(H: Any) -> bool:
    """Whether this is a time-dependent Hamiltonian, and not a constant one in nested lists."""
    if isinstance(H, qp.pulse.ParametrizedHamiltonian) or type(H).__name__ == "QobjEvo":
        return True
    if not isinstance(H, list | tuple):
        return False
    items = (item for term in H for item in (term if isinstance(term, list | tuple) else [term]))
    return any(callable(item) or not _is_array(item, 0, 1) for item in items)


def _is_array(value: Any, *ndims: int) -> bool:
    """Whether this is a number, or a dense array with one of these numbers of axes."""
    if isinstance(value, list | tuple | str):
        return False
    return isinstance(value, Number) or getattr(value, "ndim", None) in ndims


def read_breakpoints(breakpoints: Any) -> np.ndarray:
    times = as_numpy([] if breakpoints is None else breakpoints, "breakpoints").ravel()
    if times.imag.any() or not np.isfinite(times).all():
        raise ValueError(f"breakpoints={brief(breakpoints)} must be finite, real times.")
    return times.real.astype(float)


def read_terms(terms: Any, params: Any) -> list[tuple[Coefficient, Any]]:
    """Return pairs of a coefficient and a Hamiltonian that is not yet read."""
    if isinstance(terms, qp.pulse.ParametrizedHamiltonian):
        terms, params = _bound_terms(terms, () if params is None else params), None
    elif params is not None and not isinstance(params, dict):
        raise TypeError(
            f"params={brief(params)} applies to a ParametrizedHamiltonian. Omit it, or pass a dict "
            "as for QuTiP's args."
        )
    if type(terms).__name__ == "QobjEvo":
        terms, params = listed_terms(terms, params), None
    if not isinstance(terms, Iterable) or not (listed := list(terms)):
        raise TypeError(f"terms={brief(terms)} holds no terms; {_FORMS}.")
    pairs = [_as_pair(term, index) for index, term in enumerate(listed)]
    # Terms that share a function must still share it afterwards.
    read: dict[int, Coefficient] = {}
    for index, (c, _) in enumerate(pairs):
        if id(c) not in read:
            read[id(c)] = _coefficient(c, f"The coefficient of term {index}", params)
    return [(read[id(c)], H) for c, H in pairs]


def _as_pair(term: Any, index: int) -> tuple[Any, Any]:
    """Return (coefficient, H). QuTiP writes [H, coefficient], and a constant H on its own."""
    if isinstance(term, tuple | list) and len(term) == 2:
        # Some operators can be called, so the first item must be no coefficient either.
        is_swapped = is_function(term[1]) and not (is_function(term[0]) or _is_array(term[0], 0))
        is_swapped |= type(term[0]).__name__ == "Qobj" or isinstance(term[1], str)
        return (term[1], term[0]) if is_swapped else (term[0], term[1])
    if isinstance(term, tuple | list | str) or _is_array(term, 0, 1) or is_function(term):
        raise TypeError(f"terms[{index}]={brief(term)} is no pair; {_FORMS}.")
    return 1.0, term


def _coefficient(c: Any, name: str, args: dict[str, Any] | None) -> Coefficient:
    if isinstance(c, str) and (qutip := sys.modules.get("qutip")):
        c = qutip.coefficient(c, args=args or {})
    if "qutip" in packages_of(c) and is_function(c):
        return read_coefficient(c.replace_arguments(args) if args else c)
    if not is_function(c):
        if np.ndim(c) == 1:
            raise TypeError(
                f"{name}={brief(c)} is a list of values without their times. Pass a function such "
                "as scipy.interpolate.CubicSpline(times, values), or QobjEvo(H, tlist=times)."
            )
        number = complex_number(c, name)
        return number if number.imag else number.real
    function = c if args is None else with_arguments(c, args)
    if not takes(function, 1):
        raise TypeError(
            f"{name} takes {signature_of(function)}, but is called with the time alone. Give "
            "QuTiP's args as params={'w': 1.0}, or bind them yourself, as in lambda t: f(t, args)."
        )
    return function


def _bound_terms(H: Any, params: Any) -> list[tuple[Coefficient, Any]]:
    qp.QueuingManager.remove(H)
    functions = H.coeffs_parametrized
    advice = f"pass one entry for each of the {len(functions)} functions in H"
    try:
        # A drive with an amplitude and a phase shares its parameters between two terms.
        values = list(H.reorder_fn(params, functions) if hasattr(H, "reorder_fn") else params)
    except (IndexError, TypeError) as error:
        raise ValueError(f"params={brief(params)} does not fit H; {advice}.") from error
    if len(values) != len(functions):
        raise ValueError(f"params={brief(params)} has {len(values)} entries; {advice}.")
    bound = [partial(function, _widened(value)) for function, value in zip(functions, values)]
    return [*zip(H.coeffs_fixed, H.ops_fixed), *zip(bound, H.ops_parametrized)]


def _widened(value: Any) -> Any:
    """Return parameters with their arrays in double precision. Trainable ones are refused."""
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(_widened, value))
    if isinstance(value, dict):
        return {key: _widened(item) for key, item in value.items()}
    if not hasattr(value, "dtype"):
        return value
    array = as_numpy(value, "params")
    return array.astype(float)[()] if array.dtype.kind == "f" else array[()]


def double_precision() -> Any:
    """Return a context in which functions written with JAX are not rounded or traced."""
    stack = ExitStack()
    stack.enter_context(qp.QueuingManager.stop_recording())
    if jax := sys.modules.get("jax"):
        stack.enter_context((getattr(jax, "enable_x64", None) or jax.experimental.enable_x64)())
    stack.enter_context(eagerly())
    return stack


def read_curve(function: Callable[[Any], Any], name: str, span: tuple[float, float]) -> Curve:
    """Use this, and the curve, inside :func:`double_precision`."""
    if isinstance(function, Compiled):
        return Curve(function.traced, function.function, span, name)
    middle, quick = sum(span) / 2, function
    with np.errstate(all="ignore"):
        result = value_at(function, middle)
    as_numpy(result, name)
    if autoray.infer_backend(result) == "jax":
        # Hundreds of calls follow. A function that branches on the time cannot be compiled.
        with suppress(Exception):
            compiled = sys.modules["jax"].jit(function)
            compiled(np.float64(middle))

            def quick(time: float) -> Any:
                return np.asarray(compiled(np.float64(time)))[()]

    return Curve(function, quick, span, name)
