"""Many basis states side by side, each with an amplitude.

Each wire holds one Python integer, its plane, whose i-th bit is the wire's value in state i. A gate
on a million basis states is then a few integer operations, however many wires there are.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

# Wider numbers are Python's integers, and not NumPy's.
WORD_BITS = 62
Rows = np.ndarray | slice
EVERY_ROW = slice(None)


class BitPlanes:
    """``count`` basis states. A set of them is given as a plane too, such as ``everywhere``."""

    def __init__(self, count: int) -> None:
        self.count, self.everywhere = count, (1 << count) - 1
        # A wire that is in superposition has None.
        self.bits: dict[Any, Any] = defaultdict(int)
        self.negated = 0
        self.amplitudes: np.ndarray | None = None

    def pack(self, flags: np.ndarray) -> int:
        return int.from_bytes(np.packbits(flags, bitorder="little"), "little")

    def unpack(self, plane: int) -> np.ndarray:
        octets = np.frombuffer(plane.to_bytes((self.count + 7) // 8, "little"), np.uint8)
        return np.unpackbits(octets, count=self.count, bitorder="little").view(bool)

    def read(self, wires: Sequence[Any], rows: Rows = EVERY_ROW) -> np.ndarray:
        """Return the number that a register holds in each state, or in those of the ``rows``."""
        return self._numbers([self.bits[wire] for wire in wires], rows)

    def _numbers(self, planes: Sequence[int], rows: Rows) -> np.ndarray:
        size = self.count if isinstance(rows, slice) else len(rows)
        values = np.zeros(size, dtype=np.int64 if len(planes) <= WORD_BITS else object)
        for start in range(0, len(planes), 8):
            values <<= len(some := planes[start : start + 8])
            values |= self._octets(some)[rows].astype(values.dtype)
        return values

    def _octets(self, planes: Sequence[int]) -> np.ndarray:
        """Handling eight planes at a time moves an eighth of the memory."""
        octets = np.zeros(self.count, dtype=np.uint8)
        for plane in planes:
            octets += octets
            octets |= self.unpack(plane).view(np.uint8)
        return octets

    def _varying(self, wires: Iterable[Any]) -> list[int]:
        """Return the distinct planes of those wires that are neither 0 nor 1 throughout."""
        planes = (plane for wire in wires if (plane := self.bits[wire]))
        return list(dict.fromkeys(plane for plane in planes if plane != self.everywhere))

    def kinds(self, wires: Iterable[Any], kinds: np.ndarray, rows: Rows = EVERY_ROW) -> np.ndarray:
        """Number the states from 0, so that two are equal if their wires and ``kinds`` are."""
        planes = self._varying(wires)
        while True:
            room = WORD_BITS - int(kinds.max(initial=0)).bit_length()
            some, planes = planes[:room], planes[room:]
            keys = kinds.astype(np.int64) << len(some) | self._numbers(some, rows)
            found, kinds = np.unique(keys, return_inverse=True)
            if not planes or len(found) == len(keys):
                return kinds

    def xor(self, wires: Sequence[Any], values: np.ndarray, active: int) -> None:
        for shift, wire in enumerate(reversed(wires)):
            if shift % 8 == 0:
                byte = (values >> shift & 255).astype(np.uint8)
            self.bits[wire] ^= self.pack(byte & (1 << shift % 8)) & active

    def multiply(self, numbers: Any, active: int | None = None) -> None:
        """Multiply the amplitudes of all states, or of the ``active`` ones."""
        if self.amplitudes is None:
            self.amplitudes = np.ones(self.count, dtype=complex)
        chosen = True if active in (None, self.everywhere) else self.unpack(active or 0)
        np.multiply(self.amplitudes, numbers, out=self.amplitudes, where=chosen)

    def add_phases(self, angles: np.ndarray | float, active: int) -> None:
        self.multiply(np.exp(1j * angles), active)

    def phases(self) -> np.ndarray | None:
        """Return each state's amplitude, or None if all are 1."""
        if not self.negated:
            return self.amplitudes
        signs = 1.0 - 2.0 * self.unpack(self.negated)
        return signs if self.amplitudes is None else signs * self.amplitudes

    def signed_amplitudes(self) -> np.ndarray:
        """Move the signs into ``amplitudes``, and return that array."""
        found = self.phases()
        found = np.ones(self.count) if found is None else found
        self.amplitudes, self.negated = found.astype(complex, copy=False), 0
        return self.amplitudes

    def retain(self, kept: int) -> None:
        """Keep a set of the states."""
        if kept != self.everywhere:
            self.take(np.flatnonzero(self.unpack(kept)))

    def take(self, sources: np.ndarray) -> None:
        """Keep the states with these indices, which may repeat."""
        self.amplitudes, everywhere = self.signed_amplitudes()[sources], (1 << len(sources)) - 1
        taken, planes = {None: None, self.everywhere: everywhere, 0: 0}, self._varying(self.bits)
        for start in range(0, len(planes), 8):
            octets = self._octets(some := planes[start : start + 8])[sources]
            for shift, plane in enumerate(reversed(some)):
                taken[plane] = self.pack(octets & 1 << shift)
        for wire, plane in self.bits.items():
            self.bits[wire] = taken[plane]
        self.count, self.everywhere = len(sources), everywhere
