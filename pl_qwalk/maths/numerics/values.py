"""Immutable records that hash and compare by content, arrays included."""

import dataclasses
import hashlib
from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, Self, cast, dataclass_transform

import numpy as np
import scipy.sparse as sp


def _fingerprint(item: Any) -> Any:
    if isinstance(item, np.ndarray) and item.dtype == object:
        # Its bytes are the addresses of its items.
        return item.shape, *map(_fingerprint, item.flat)
    if isinstance(item, np.ndarray):
        digest = hashlib.sha256(np.ascontiguousarray(item).data).digest()
        return item.shape, item.dtype.str, digest
    if sp.issparse(item):
        indices = (item.indptr.astype(np.int64), item.indices.astype(np.int64))
        return item.shape, *map(_fingerprint, (*indices, item.data))
    if isinstance(item, float):
        return item.hex()  # hash(-1.0) equals hash(-2.0), and PennyLane's cache trusts hashes
    if isinstance(item, complex):
        return item.real.hex(), item.imag.hex()
    if isinstance(item, int):
        return hex(item)
    if isinstance(item, tuple):
        return tuple(map(_fingerprint, item))
    return item


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(dataclasses.field,))
class Value:
    """Base of frozen dataclasses. Caches may hang on an instance; they are never pickled."""

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(frozen=True, eq=False, repr=False)(cls)

    def __getstate__(self) -> dict[str, Any]:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields}

    @cached_property
    def _key(self) -> tuple[Any, ...]:
        return type(self).__qualname__, *map(_fingerprint, self.__getstate__().values())

    @cached_property
    def _hash(self) -> int:
        return hash(self._key)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Value) and self._key == other._key)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __repr__(self) -> str:
        return f"<{type(self).__name__}>"


def memoized[Function: Callable[..., Any]](function: Function) -> Function:
    """Keep a function's results on its first argument, a ``Value``, for as long as that lives.

    The other arguments are positional and hashable. Unlike ``functools.cache``, this neither
    hashes the first argument's tables nor keeps them alive.
    """
    name = f"{function.__module__}.{function.__qualname__}"

    @wraps(function)
    def wrapper(owner: Value, *arguments: Any) -> Any:
        results = owner.__dict__.setdefault(name, {})
        if arguments not in results:
            results[arguments] = function(owner, *arguments)
        return results[arguments]

    return cast(Function, wrapper)
