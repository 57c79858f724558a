"""The bits of integers, and their places among many wires."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def bits_for(count: int) -> int:
    """Return the number of bits that index ``count`` items."""
    return (int(count) - 1).bit_length()


def to_bits(value: int, width: int) -> list[int]:
    """Return the low ``width`` bits of ``value``, most significant first."""
    return [(value >> shift) & 1 for shift in range(width - 1, -1, -1)]


def signed_digits(value: int, width: int) -> list[tuple[int, int]]:
    """Write ``value`` modulo 2^width as the fewest terms sign·2^position."""
    digits = []
    value %= 1 << width
    for position in range(width):
        if value & 1:
            sign = 2 - (value & 3) if position < width - 1 else 1
            digits.append((sign, position))
            value -= sign
        value >>= 1
    return digits


def prefixes_below(limit: int, width: int) -> list[tuple[int, int]]:
    """Cover the ``width``-bit numbers below ``limit`` by sorted (first number, prefix length)."""
    if limit >= 1 << width:
        return [(0, 0)]
    return [
        (limit >> (shift + 1) << (shift + 1), width - shift)
        for shift in range(width - 1, -1, -1)
        if (limit >> shift) & 1
    ]


def walsh_transform(values: np.ndarray) -> np.ndarray:
    """Return the c with values[j] = Σ_z c[z]·(-1)^popcount(z & j)."""
    result = np.asarray(values)
    size, stride = len(result), 1
    while stride < size:
        low, high = result.reshape(-1, 2, stride).transpose(1, 0, 2)
        result = np.stack([low + high, low - high], axis=1).reshape(size) / 2
        stride *= 2
    return result


def parity_signs(values: np.ndarray) -> np.ndarray:
    return 1.0 - 2.0 * (np.bitwise_count(values) & 1)


def in_place(places: Sequence[int], num_wires: int) -> bool:
    return len(places) == num_wires and tuple(places) == tuple(range(num_wires))


def scatter_masks(masks: Sequence[int], places: Sequence[int], num_wires: int) -> Sequence[int]:
    """Move the bit of wire i to wire ``places[i]``. The first wire is the top bit."""
    if in_place(places, num_wires):
        return masks
    bits = [1 << (num_wires - 1 - place) for place in reversed(places)]

    def scattered(mask: int) -> int:
        moved = 0
        while mask:
            top = mask.bit_length() - 1
            mask, moved = mask ^ 1 << top, moved | bits[top]
        return moved

    return [scattered(mask) for mask in masks]


def scatter_states(states: np.ndarray, places: Sequence[int], num_wires: int) -> np.ndarray:
    """The same for an array, on at most 62 wires."""
    states, moved = states.astype(np.int64), np.zeros(states.shape, dtype=np.int64)
    for shift, place in enumerate(reversed(places)):
        moved |= (states >> shift & 1) << (num_wires - 1 - place)
    return moved


def gather_states(states: Any, places: Sequence[int], num_wires: int) -> Any:
    """Return the number that the wires in ``places`` hold. It undoes :func:`scatter_states`."""
    numbers = np.zeros(states.shape, dtype=np.int64) if isinstance(states, np.ndarray) else 0
    for place in places:
        numbers = numbers << 1 | states >> (num_wires - 1 - place) & 1
    return numbers
