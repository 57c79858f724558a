"""Symbols, which stand for a user's numbers or arrays and record what is done to them."""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from pl_qwalk.maths.tracing.graph import SMOOTH, Node
from pl_qwalk.maths.tracing.rewrites import FUNCTION_RULES, take

# On one number these reductions change nothing. On the grid they mix its points.
_REDUCTIONS = ("sum", "prod", "mean", "max", "min", "amax", "amin", "any", "all")
_ACROSS_POINTS = (
    "std var median average ptp norm cumsum cumprod roll flip sort argsort argmax argmin diff "
    "gradient convolve count_nonzero size dot fft ifft fftshift pad"
)
COVERED = (
    "A formula may use arithmetic, comparisons, bit operations, np.where, np.clip, np.minimum, "
    "np.maximum, np.choose and NumPy's sqrt, exp, log, sin, cos, tanh and their like."
)


def as_objects(value: Any) -> np.ndarray:
    """Return an array of objects, in which NumPy's numbers do not turn into Python's."""
    array = np.asarray(value)
    if array.dtype == object:
        return array
    return np.array([*array.flat, None], object)[:-1].reshape(array.shape)


def first_symbol(value: Any) -> Symbol | None:
    """Find a symbol in nested lists and arrays."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.ravel().tolist()
    if isinstance(value, list | tuple):
        found = (first_symbol(item) for item in value)
        return next((symbol for symbol in found if symbol is not None), None)
    return value if isinstance(value, Symbol) else None


def _ufunc(self: Any, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    """What NumPy calls for a ufunc of symbols, or of arrays that may hold some."""
    name, (out, *_) = ufunc.__name__, options.pop("out", (None,))
    plain = [item.view(np.ndarray) if isinstance(item, SymbolArray) else item for item in inputs]
    if (symbol := first_symbol([inputs, out])) is None or name == "matmul":
        options |= {"out": np.asarray(out)} if out is not None else {}
        return as_symbol_array(getattr(ufunc, method)(*plain, **options))
    trace, mask, dtype = symbol.trace, options.pop("where", True), options.pop("dtype", None)
    if method == "__call__":
        result = trace.apply(name, *plain)
    elif isinstance(inputs[0], Symbol) and method != "outer":
        result = inputs[0].reduced(f"np.{name}.{method}")
    else:
        # A sum or a product of masks counts in integers.
        if name in ("add", "multiply") and method != "outer":
            plain[0] = trace.apply("multiply", plain[0], 1)
        each = np.frompyfunc(lambda *pair: trace.apply(name, *pair), 2, 1, identity=None)
        kept = {key: options[key] for key in ("axis", "keepdims") if key in options}
        result = as_symbol_array(getattr(each, method)(*map(as_objects, plain), **kept))
    if dtype is not None and isinstance(result, Symbol):
        result = result.astype(dtype)
    if mask is not True:
        result = trace.apply("where", mask, result, 0 if out is None else out)
    if isinstance(out, Symbol):
        # The ufunc behind `x += y` must leave a number alone, and change an array in place.
        is_augmented = sys._getframe(1).f_globals["__name__"] == NDArrayOperatorsMixin.__module__
        return out.assign(result) if trace.arrays or not is_augmented else result
    if isinstance(out, np.ndarray) and out.dtype == object:
        out[...] = result
    return result


def _function(self: Any, function: Any, types: Any, args: Any, options: Any) -> Any:
    """What NumPy calls for any other function."""
    name, symbol = function.__name__, first_symbol([args, [*options.values()]])
    if symbol is not None and name == "where" and len(args) == 3:
        return symbol.trace.apply(name, *args)
    if symbol is None or Symbol not in types:
        return as_symbol_array(np.ndarray.__array_function__(self, function, types, args, options))
    if name in FUNCTION_RULES:
        return FUNCTION_RULES[name](*args, **options)
    if name in _REDUCTIONS:
        return symbol.reduced(f"np.{name}")
    if name in _ACROSS_POINTS.split() and symbol.trace.arrays:
        symbol.trace.refuse_mixing(f"np.{name}")
    if name in ("stack", "vstack"):
        return np.array(args[0], object).view(SymbolArray)
    return symbol.trace.refuse(f"np.{name} cannot be traced. {COVERED}")


class SymbolArray(np.ndarray):
    """An array that may hold symbols, or be indexed with one."""

    __array_ufunc__: Any = _ufunc
    __array_function__: Any = _function

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, Symbol) or self.ndim != 1 or self.dtype == object:
            return super().__getitem__(key)
        return take(np.tile(np.asarray(self), 2), key + len(self))


def as_symbol_array(value: Any) -> Any:
    return value.view(SymbolArray) if type(value) is np.ndarray and value.ndim else value


class GridShape(tuple[()]):
    """The shape of a symbol. An array of this shape can be a symbol too."""

    trace: Any

    def __getitem__(self, index: Any) -> Any:
        return self.trace.refuse_mixing("x.shape[...]")


class Symbol(NDArrayOperatorsMixin):
    """A value that depends on the variables: one node, or two if it is complex.

    ``is_python`` marks one of Python's own numbers, whose bools add up as integers.
    """

    __array_ufunc__, __array_function__ = _ufunc, _function
    __iter__, ndim = None, 0

    def __init__(
        self, trace: Any, index: int, imaginary: int | None = None, is_python: bool = False
    ) -> None:
        self.trace, self.index, self.imaginary, self.is_python = trace, index, imaginary, is_python

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """``isinstance`` and ``match`` read this before they answer no."""
        frame = sys._getframe(1)
        while frame.f_back and frame.f_globals.get("__name__") == "abc":
            frame = frame.f_back
        if not frame.f_globals.get("__name__", "").startswith(("pl_qwalk.", "numpy.", "scipy.")):
            self.trace.tests_type = True
        return type(self)

    @property
    def kind(self) -> str:
        return self.trace.nodes[self.index].kind

    @property
    def dtype_name(self) -> str:
        return (
            "complex"
            if self.imaginary is not None
            else {"b": "bool", "i": "int"}.get(self.kind, "float")
        )

    @property
    def constant(self) -> Any:
        """The value, if it is a real constant."""
        return self.trace.value_of(self.index) if self.imaginary is None else None

    @property
    def shape(self) -> GridShape:
        shape = GridShape()
        shape.trace, self.trace.sees_grid = self.trace, self.trace.arrays
        return shape

    @property
    def real(self) -> Symbol:
        return Symbol(self.trace, self.index)

    @property
    def imag(self) -> Symbol:
        return self.trace.lift(0) if self.imaginary is None else Symbol(self.trace, self.imaginary)

    def with_imaginary(self, part: Symbol) -> Symbol:
        return Symbol(self.trace, self.index, None if part.constant == 0 else part.index)

    def copy(self, is_python: bool = True) -> Symbol:
        return Symbol(self.trace, self.index, self.imaginary, self.is_python and is_python)

    def assign(self, value: Any) -> Symbol:
        """Change the symbol in place, for all who hold it."""
        other = self.trace.lift(value)
        self.index, self.imaginary = other.index, other.imaginary
        return self

    def reduced(self, name: str) -> Symbol:
        if self.trace.arrays:
            self.trace.refuse_mixing(name)
        return self.copy(is_python=False)

    def astype(self, dtype: Any) -> Symbol:
        kind = np.dtype(dtype).kind
        if kind in "fc" and np.finfo(dtype).bits >= 64:
            return self * 1.0
        if kind == "i" and np.dtype(dtype).itemsize == 8:
            whole = self.trace.apply("trunc", self) if self.kind == "f" else self
            one = self.trace.constant(1)
            return Symbol(self.trace, self.trace.add(Node("*", (whole.index, one), "i")))
        if kind != "b":
            self.trace.refuse(f"astype({np.dtype(dtype)}) cannot be traced; use int or float.")
        return self.copy(is_python=False) if self.kind == "b" else self != np.int64(0)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, Symbol) and key.kind == "b":
            return self.copy()
        parts = key if isinstance(key, tuple) else (key,)
        if not all(p is None or p is ... or (type(p) is slice and p == slice(None)) for p in parts):
            self.trace.refuse_mixing("Indexing")
        self.trace.sees_grid = self.trace.arrays
        axes = len(self.trace.domains) * self.trace.arrays
        return as_symbol_array(np.full((1,) * axes, np.array(self.copy(), object))[key])

    def __setitem__(self, key: Any, value: Any) -> None:
        if not isinstance(key, Symbol) or key.kind != "b":
            self.trace.refuse_mixing("Indexing")
        value = self.trace.lift(value)
        # An array of integers cuts off what it is given.
        self.assign(np.where(key, value.astype(self.dtype_name), self))

    def __getattr__(self, name: str) -> Callable[..., Any]:
        # NumPy's loops over arrays of objects call a method with the function's name.
        if name in (*SMOOTH, "sqrt", "conj", "conjugate", "exp2", "rint"):
            return lambda: self.trace.apply("conjugate" if name == "conj" else name, self)
        if name in ("clip", "round"):
            return lambda *args, **options: FUNCTION_RULES[name](self, *args, **options)
        if name in _REDUCTIONS:
            return lambda *args, **options: self.reduced(f"The method {name!r}")
        if name in _ACROSS_POINTS.split() and self.trace.arrays:
            self.trace.refuse_mixing(f"The attribute {name!r}")
        if name == "item" and not self.trace.arrays:
            return self.copy
        if name[0] != "_" and name != "dtype" and hasattr(np.float64, name):
            # A number has it, so a `try` around it would take another path than for a number.
            self.trace.refuse(f"The attribute {name!r} cannot be traced.")
        raise AttributeError(f"A traced number has no attribute {name!r}")

    def __round__(self, digits: int | None = None) -> Any:
        return np.rint(self).astype(int) if digits is None else np.round(self, digits)

    def __floor__(self) -> Any:
        return np.floor(self).astype(int)

    def __ceil__(self) -> Any:
        return np.ceil(self).astype(int)

    def __bool__(self) -> bool:
        condition = self.astype(bool)
        return (
            bool(condition.constant) if self.constant is not None else self.trace.decide(condition)
        )

    def __int__(self) -> int:
        return self.trace.whole_number(self.astype(int))

    def __index__(self) -> int:
        if self.kind == "f":
            self.trace.refuse("The formula uses a float as an index or a count; divide with //.")
        return int(self)

    def __hash__(self) -> int:
        return self.trace.refuse("The formula uses a traced value as a key; write np.where.")

    def __float__(self) -> float:
        names = [name for name in sys._getframe(1).f_code.co_names if _is_in_math(name)]
        calls = " or ".join(f"math.{name}" for name in names) or "a function of math"
        twins = ", ".join(f"np.{name}" for name in names if hasattr(np, name)) or "NumPy's function"
        return self.trace.refuse(
            f"The formula needs a plain number, for float(), complex() or {calls}. Use "
            f"{twins} instead, and 1.0 * x for a conversion."
        )

    __complex__ = __float__

    def __repr__(self) -> str:
        return "<traced number>"


def _is_in_math(name: str) -> bool:
    return callable(getattr(math, name, None))
