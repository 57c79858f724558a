"""What every oracle has in common."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from pl_qwalk.numerics.arguments import real_number
from pl_qwalk.numerics.bits import bits_for
from pl_qwalk.numerics.values import Value

MOST_TABULATED_WIRES = 26


class Axis(NamedTuple):
    """``bits`` system wires from ``first`` on, that hold a coordinate below ``length``."""

    first: int
    bits: int
    length: int

    @property
    def is_padded(self) -> bool:
        return self.length < 1 << self.bits

    def of(self, wires: tuple[int, ...]) -> tuple[int, ...]:
        return wires[self.first : self.first + self.bits]


def whole_axis(dimension: int) -> Axis:
    return Axis(0, max(1, bits_for(dimension)), dimension)


class Oracle(Value):
    """A validated, immutable description of a matrix.

    Hermitian oracles can be added, subtracted and multiplied by real numbers. The other operand
    may be anything that :func:`as_oracle` takes. Each term keeps its own encoding, and
    α(aA + bB) ≤ |a|·α(A) + |b|·α(B).

    Attributes:
        num_wires: The number of system wires.
        dimension: The number of rows, without padding.
        encoding: How the entries are compiled: "table", "lattice", "toeplitz", "pauli", "sum" or
            "black_box".
        input_error: A bound on the spectral distance from the user's matrix.

    >>> H = 2 * qw.lattice([4]) + np.diag([0, 1, 0, 1])
    >>> H.encoding, H.to_sparse().toarray()[1]
    ('sum', array([2., 1., 2., 0.]))
    """

    # NumPy must leave `array + oracle` to us.
    __array_ufunc__ = None

    axes: tuple[Axis, ...]
    input_error: float
    encoding: str

    @property
    def num_wires(self) -> int:
        return sum(axis.bits for axis in self.axes)

    @property
    def dimension(self) -> int:
        return math.prod(axis.length for axis in self.axes)

    @property
    def padding(self) -> tuple[Axis, ...]:
        return tuple(axis for axis in self.axes if axis.is_padded)

    @cached_property
    def cache(self) -> dict[Any, Any]:
        return {}

    def rows(self) -> np.ndarray:
        """Return the basis state of each row. They differ only on lattices with padded axes."""
        self._check_size()
        states = np.zeros(1, dtype=np.int64)
        for axis in self.axes:
            states = ((states << axis.bits)[:, None] + np.arange(axis.length)).ravel()
        return states

    def to_sparse(self) -> sp.csr_array:
        """Return the matrix as a new SciPy array, for use as a reference."""
        self._check_size()
        return self._matrix()

    def _matrix(self) -> sp.csr_array:
        raise NotImplementedError

    def _check_size(self) -> None:
        if self.num_wires > MOST_TABULATED_WIRES:
            raise ValueError(
                f"A matrix on {self.num_wires} wires is too large to write out; use at most "
                f"{MOST_TABULATED_WIRES} wires, or a method and encoding that need no table."
            )

    def __add__(self, other: Any) -> "Oracle":
        from pl_qwalk.oracles.sums import add_oracles

        return add_oracles(self, other)

    __radd__ = __add__

    def __mul__(self, factor: float) -> "Oracle":
        from pl_qwalk.oracles.sums import scale_oracle

        return scale_oracle(self, real_number(factor, "factor"))

    __rmul__ = __mul__

    def __neg__(self) -> "Oracle":
        return self * -1

    def __sub__(self, other: Any) -> "Oracle":
        return -(-self + other)

    def __rsub__(self, other: Any) -> "Oracle":
        return -self + other

    def __truediv__(self, divisor: float) -> "Oracle":
        return self * (1 / real_number(divisor, "divisor"))

    def __repr__(self) -> str:
        return f"<Oracle: {self.encoding}, dimension {self.dimension}>"
