"""The terms of QuTiP's QobjEvo, and its coefficients in a form that can be traced."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pl_qwalk.maths import brief, piecewise_polynomial, signature_of

Function = Callable[[Any], Any]


@dataclass(frozen=True)
class Compiled:
    """A ``function`` that takes floats alone, and an equal one that can be ``traced``."""

    function: Function
    traced: Function

    def __call__(self, time: float) -> Any:
        return self.function(time)


def with_arguments(function: Callable[..., Any], args: dict[str, Any]) -> Function:
    """Bind QuTiP's ``args`` to a coefficient f(t, args), or to the keywords of f(t, w, ...)."""
    others = list(signature_of(function).parameters.values())[1:]
    names = [parameter.name for parameter in others]
    if names == ["args"] and others[0].kind != others[0].VAR_KEYWORD:
        return lambda time: function(time, args)
    takes_all = any(parameter.kind == parameter.VAR_KEYWORD for parameter in others)
    return partial(function, **{key: args[key] for key in args if takes_all or key in names})


def _traceable(coefficient: Any) -> Function:
    """QuTiP's coefficients show what they hold only in their pickled form."""
    _, arguments, *state = coefficient.__reduce__()
    held = state[0] if state else arguments
    parts = [item for item in held if callable(item)]
    match type(coefficient).__name__:
        case "FunctionCoefficient":
            return with_arguments(parts[0], coefficient.args)
        case "StrFunctionCoefficient":
            # QuTiP evaluates the same text, in the same names.
            return eval(f"lambda t: ({held[0]})", coefficient.str_env | held[1])
        case "InterCoefficient":
            times, table = held[0], held[1] if held[1].imag.any() else held[1].real
            knots = np.r_[times, times[-1] + 1]
            return lambda t: piecewise_polynomial(knots, table, np.clip(t, times[0], times[-1]))
        case "ConstantCoefficient":
            value = coefficient(0.0)
            return lambda t: value
    first, *others = map(_traceable, parts)
    return {
        "ConjCoefficient": lambda t: np.conj(first(t)),
        "NormCoefficient": lambda t: abs(first(t)) ** 2,
        "SumCoefficient": lambda t: first(t) + others[0](t),
        "MulCoefficient": lambda t: first(t) * others[0](t),
    }[type(coefficient).__name__]


def read_coefficient(coefficient: Any) -> Function:
    try:
        return Compiled(coefficient, _traceable(coefficient))
    except AttributeError, LookupError, SyntaxError, TypeError, ValueError:
        # Another kind, or another version of QuTiP: it will be sampled.
        return coefficient


def listed_terms(evolving: Any, args: dict[str, Any] | None) -> list[Any]:
    """Return a QobjEvo as QuTiP's list [H0, [H1, coefficient], ...]."""
    terms = (evolving if args is None else type(evolving)(evolving, args=args)).to_list()
    for term in terms:
        if isinstance(term, list) and isinstance(term[1], dict):
            raise TypeError(
                f"The QobjEvo holds {brief(term[0])}, which returns a whole operator. Write it as "
                "[H0, [H1, f], ...], with constant operators and functions that return numbers."
            )
    return terms
