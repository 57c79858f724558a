"""The operations of a graph in python-flint: on real and complex balls, and on their series."""

import math
from collections.abc import Callable
from typing import Any

from pl_qwalk.maths.tracing.graph import ARITHMETIC, BITWISE, SMOOTH, Formula, Node, walk

# flint's series lack these functions.
_FOR_SERIES: dict[str, Callable[[Any], Any]] = {
    "expm1": lambda x: x.exp() - 1,
    "log1p": lambda x: (1 + x).log(),
    "sinh": lambda x: (x.exp() - (-x).exp()) / 2,
    "cosh": lambda x: (x.exp() + (-x).exp()) / 2,
    "tanh": lambda x: 2 * _expit(2 * x) - 1,
    "asinh": lambda x: _sign(x) * (_sign(x) * x + (x * x + 1).sqrt()).log(),
    "acosh": lambda x: (x + (x * x - 1).sqrt()).log(),
    "atanh": lambda x: ((1 + x).log() - (1 - x).log()) / 2,
    "sinc_pi": lambda x: _sinc_series(x),
}
# These are analytic where the real part lies strictly between the two numbers.
_STRIPS = {
    **dict.fromkeys(("log", "log2", "log10", "power"), (0, math.inf)),
    **dict.fromkeys(("arcsin", "arccos", "arctanh"), (-1, 1)),
    "log1p": (-1, math.inf),
    "arccosh": (1, math.inf),
}
_SINC_TERMS = 40


def _sign(x: Any) -> int:
    """The sign at the middle, which picks the better of two equal forms."""
    return -1 if (x[0] if hasattr(x, "prec") else x.real).mid() < 0 else 1


def _expit(x: Any) -> Any:
    return 1 / (1 + (-x).exp()) if _sign(x) > 0 else 1 - 1 / (1 + x.exp())


def _sinc_series(x: Any) -> Any:
    from flint import arb, arb_series

    if not abs(x[0]) < 1:
        return x.sin_pi() / (arb.pi() * x)
    square, total = (arb.pi() * x) ** 2, 0 * x + 1
    for k in range(_SINC_TERMS, 0, -1):
        total = 1 - total * square / (2 * k * (2 * k + 1))
    # The terms left out are below 1e-50 for |x| ≤ 2, so by Cauchy's estimate are their derivatives.
    step = arb_series([0, *x.coeffs()[1:]], prec=x.prec)
    return total + sum(arb(0, 1e-50) * step**k for k in range(x.prec))


def analytic(node: Node, x: Any) -> Any:
    """Apply a power or a smooth function to a ball or a series. Branch cuts are not looked for."""
    from flint import arb

    match node.op:
        case "power" if node.value % 1:
            return x ** arb(node.value)
        case "power":
            return (x if node.value > 0 else 1 / x) ** int(abs(node.value))
        case "raise":
            return (x * arb(node.value).log()).exp()
        case "log2" | "log10":
            return x.log() / arb(int(node.op[3:])).log()
        case "cbrt":
            return _sign(x) * (_sign(x) * x) ** (arb(1) / 3)
        case "expit":
            return _expit(x) if hasattr(x, "prec") else 1 / (1 + (-x).exp())
        case "sin_of_turns":
            return (2 * x).sin_pi()
    name = "sinc_pi" if node.op == "sinc" else node.op.replace("arc", "a")
    return getattr(x, name)() if hasattr(x, name) else _FOR_SERIES[name](x)


class _NotAnalyticError(Exception):
    """The ball meets a jump, a kink or a branch cut."""


def _side(z: Any) -> int:
    if not (z.real > 0 or z.real < 0 or z == 0):
        raise _NotAnalyticError
    return (z.real > 0) - (z.real < 0)


def _floor(z: Any) -> int:
    if (whole := z.real.floor().unique_fmpz()) is None:
        raise _NotAnalyticError
    return int(whole)


def _is_off_cuts(node: Node, z: Any) -> bool:
    if node.op in ("arctan", "arcsinh"):
        return abs(z.imag) < 1 or z.real != 0
    if node.op in _STRIPS and not (node.op == "power" and not node.value % 1):
        low, high = _STRIPS[node.op]
        return z == 0 or low < z.real < high
    return node.op != "cbrt" or z.real != 0


def _continued(node: Node, args: list[Any]) -> Any:
    """Return the analytic function that equals a node where the ball meets the real axis."""
    x, y = args[0], args[-1]
    if node.op in ARITHMETIC:
        return ARITHMETIC[node.op](x, y)
    if node.op in BITWISE:
        return BITWISE[node.op](_floor(x), _floor(y))
    if node.op in SMOOTH or node.op == "power":
        if not _is_off_cuts(node, x):
            raise _NotAnalyticError
        return analytic(node, x)
    match node.op:
        case "where":
            return args[1 if _side(x) else 2]
        case "<" | "==":
            return int((x is not y and _side(x - y)) == (-1 if node.op == "<" else 0))
        case "abs":
            return x * _side(x)
        case "minimum" | "maximum":
            return x if x is y else args[(_side(x - y) > 0) == (node.op == "minimum")]
        case "//" | "%":
            return _floor(x / y) if node.op == "//" else x - y * _floor(x / y)
        case "take" if 0 <= _floor(x) < len(node.value):
            return node.value[_floor(x)]
        case "search":
            count = sum(knot <= float(x.real.mid()) for knot in node.value)
            if all(_side(x - knot) for knot in node.value[max(0, count - 1) : count + 1]):
                return count
        case "bitwise_count":
            return _floor(x).bit_count()
    raise _NotAnalyticError


def analytic_bound(formula: Formula, box: Any) -> float:
    """Bound a formula of one variable on a flint ``acb``; inf if it may not be analytic there.

    A comparison that holds on the whole ball picks one branch, so the bound is that of an analytic
    function which equals the formula on the real axis.
    """
    from flint import acb

    def compute(node: Node, args: list[Any]) -> Any:
        if node.op == "var":
            return box
        value = _continued(node, args) if args else node.value
        return value if isinstance(value, acb) else acb(value)

    try:
        values = walk(formula.nodes, formula.outputs, compute, lambda c: [1 if _side(c) else 2], {})
    except _NotAnalyticError:
        return math.inf
    value: Any = sum(values[output] * unit for output, unit in zip(formula.outputs, (1, 1j)))
    return float(value.abs_upper()) if value.is_finite() else math.inf
