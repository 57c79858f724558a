"""The graph that symbols write to, with NumPy's rules for the types of its values."""

import math
from collections.abc import Sequence
from numbers import Number
from typing import Any, NoReturn

import numpy as np

from pl_qwalk.maths.numerics.arguments import brief, is_traced
from pl_qwalk.maths.tracing.graph import BITWISE, SMOOTH, UFUNCS, Domain, FormulaError, Graph, Node
from pl_qwalk.maths.tracing.rewrites import COMPLEX_RULES, REAL_RULES
from pl_qwalk.maths.tracing.symbols import COVERED, Symbol, SymbolArray, as_objects

_MOST_NODES = 20_000
_PRIMITIVES = {
    **{ufunc.__name__: op for op, ufunc in UFUNCS.items()},
    **{name: name for name in ("where", "bitwise_count", *SMOOTH)},
}
_ON_MASKS = {"minimum": "&", "maximum": "|"}
_PYTHON_OPERATORS = (
    "add subtract multiply divide floor_divide remainder power negative absolute less less_equal "
    "greater greater_equal equal not_equal bitwise_and bitwise_or bitwise_xor left_shift "
    "right_shift"
)


class Trace(Graph):
    """The graph that symbols write to. With ``arrays`` each stands for an array over the grid."""

    def __init__(self, domains: Sequence[Domain], arrays: bool) -> None:
        super().__init__()
        self.domains, self.arrays = domains, arrays
        self.on_grid = all(domain.step for domain in domains)
        # NumPy, or the user's own `try`, may replace or swallow an exception, so it is kept here.
        self.refusal: FormulaError | None = None
        # Whether the function has treated the grid as a whole, if only by asking for its shape.
        self.sees_grid = False
        # Whether it has asked for the type of a value, and so may treat numbers otherwise.
        self.tests_type = False

    def refuse(self, message: str) -> NoReturn:
        self.refusal = self.refusal or FormulaError(message)
        raise self.refusal

    def refuse_mixing(self, name: str) -> NoReturn:
        self.sees_grid = True
        self.refuse(f"{name} mixes the points of the grid; write its result as a number.")

    def decide(self, condition: Symbol) -> bool:
        self.refuse(
            "The formula asks whether a traced value is true, as `if`, `and`, `or`, `not`, `in`, "
            "a chained comparison and the built-in min and max do. Write np.where(test, a, b), "
            "combine conditions with &, | and ~, and use np.minimum and np.maximum."
        )

    def whole_number(self, symbol: Symbol) -> int:
        self.refuse(
            "The formula uses a traced value in int(), or as an index, a key or a count. Write "
            "x // 1 for a conversion, and np.choose(index, table) for a short list of numbers."
        )

    def lift(self, value: Any) -> Symbol:
        """Return a new symbol for a number or a symbol."""
        if isinstance(value, Symbol):
            if value.trace is not self:
                self.refuse("The formula keeps a value from an earlier call; make it pure.")
            return value.copy()
        is_python = type(value) in (bool, int, float, complex)
        if getattr(value, "size", None) == 1 and not is_traced(value):
            return self.lift(value.item()).copy(is_python=False)
        if not isinstance(value, Number):
            self.refuse(f"The formula has {brief(value)} where one number is needed.")
        if isinstance(value, complex):
            return self.lift(value.real).with_imaginary(self.lift(value.imag))
        plain: Any = value if type(value) in (bool, int) else float(value)  # type: ignore[arg-type]
        if isinstance(plain, float) and not math.isfinite(plain) and not self.on_grid:
            # No interval holds such a quotient, so it must lie on a branch that is not taken.
            return self.lift(np.sign(np.nan_to_num(plain))) / 0.0
        return Symbol(self, self.constant(plain), is_python=is_python)

    def record(self, op: str, args: Sequence[Symbol], value: Any = None) -> Symbol:
        kinds = {arg.kind for arg in args[op == "where" :]}
        if op in (*BITWISE, "bitwise_count", "take") and "f" in kinds:
            name = "np.choose, 2**n or a shift" if op == "take" else op
            self.refuse(f"{name} needs integers, but the formula gives it a float; divide with //.")
        if op == "==" and kinds == {"i"} and all(arg.constant is None for arg in args):
            # As a test of x - y, it can guard a pole of that difference.
            return args[0] - args[1] == 0
        if kinds == {"b"}:
            if op == "abs":
                return args[0]
            # Python's bools add up to a count, and NumPy's to their logical or.
            is_or = op == "+" and not all(arg.is_python for arg in args)
            op = "|" if is_or else _ON_MASKS.get(op, op)
        if op in ("<", "==") or (kinds == {"b"} and op in (*BITWISE, "*", "where")):
            kind = "b"
        else:
            parameters = value if op == "take" else [value]
            floats = op in ("/", *SMOOTH) or any(isinstance(p, float) for p in parameters)
            kind = "f" if (floats or "f" in kinds) and op != "search" else "i"
        if len(self.nodes) > _MOST_NODES:
            self.refuse(f"The formula has over {_MOST_NODES} operations; pass a table instead.")
        return Symbol(self, self.add(Node(op, tuple(arg.index for arg in args), kind, value)))

    def apply(self, name: str, *inputs: Any) -> Any:
        """Apply the ufunc of this name, or "where"."""
        if any(
            isinstance(item, list | tuple) or getattr(item, "ndim", 0)
            for item in inputs
            if not isinstance(item, Symbol)
        ):
            each = np.frompyfunc(lambda *items: self.apply(name, *items), len(inputs), 1)
            return each(*map(as_objects, inputs)).view(SymbolArray)
        for place, item in enumerate(inputs):
            if isinstance(item, float) and math.isinf(item) and name in ("minimum", "maximum"):
                return self.lift(inputs[1 - place] if (item > 0) == (name == "minimum") else item)
            if isinstance(item, float) and math.isinf(item) and name.startswith(("less", "great")):
                return self.lift(getattr(np, name)(*((item, 0), (0, item))[place]))
        args = [self.lift(item) for item in inputs]
        if any(arg.imaginary is not None for arg in args):
            if name not in COMPLEX_RULES:
                self.refuse(f"np.{name} cannot be traced on complex values; write out the parts.")
            return COMPLEX_RULES[name](*args)
        if name in _PRIMITIVES:
            result = self.record(_PRIMITIVES[name], args)
        elif name in REAL_RULES:
            result = REAL_RULES[name](*args)
        else:
            self.refuse(f"The function {name} cannot be traced. {COVERED}")
        if name in _PYTHON_OPERATORS.split() and isinstance(result, Symbol):
            result.is_python = all(arg.is_python for arg in args)
        return result
