"""The number format in which oracles write entries."""

import math
from fractions import Fraction

import numpy as np

from pl_qwalk.circuits import Register
from pl_qwalk.maths import Value

MOST_TABULATED_BITS = 62


class FixedPoint(Value):
    """A sign bit and a magnitude, most significant first, in units of 2^exponent.

    The imaginary part follows the real part, unless all entries are real. Zero has the sign 0.
    """

    bits: int
    exponent: int
    is_complex: bool

    @classmethod
    def fitting(cls, largest: float, bits: int, is_complex: bool) -> FixedPoint:
        """Return the finest format that holds parts up to ``largest``."""
        exponent = math.frexp(largest)[1] - (bits - 1)
        overflows = round(math.ldexp(largest, -exponent)) >= 1 << (bits - 1)
        return cls(bits, exponent + overflows, is_complex)

    @property
    def unit(self) -> float:
        return 2.0**self.exponent

    @property
    def parts(self) -> int:
        return 1 + self.is_complex

    @property
    def width(self) -> int:
        return self.parts * self.bits

    def signs(self, value: Register) -> Register:
        return value[:: self.bits]

    def magnitudes(self, value: Register) -> list[Register]:
        return [value[start + 1 : start + self.bits] for start in range(0, self.width, self.bits)]

    def squared_units(self, magnitude: float) -> int:
        """Return the largest re² + im², in units, that does not exceed ``magnitude``."""
        most = 1 << (2 * self.bits - 1)
        if magnitude == math.inf:
            return most
        return min(most, math.floor((Fraction(magnitude) / Fraction(2) ** self.exponent) ** 2))

    def encode(self, values: np.ndarray) -> np.ndarray:
        """Round to nearest; return a row of words for each value."""
        if self.bits > MOST_TABULATED_BITS:
            raise ValueError(
                f"bits={self.bits} is too many for a table; use at most {MOST_TABULATED_BITS}."
            )
        parts = np.stack([values.real, values.imag][: self.parts], axis=-1)
        units = np.rint(np.ldexp(parts, -self.exponent)).astype(np.int64)
        return np.abs(units) | (units < 0).astype(np.int64) << (self.bits - 1)

    def decode(self, words: np.ndarray) -> np.ndarray:
        top = 1 << (self.bits - 1)
        parts = np.where(words >= top, top - words, words).astype(float) * self.unit
        return parts[:, 0] + 1j * parts[:, 1] if self.is_complex else parts[:, 0]
