"""The simulator's inner loops. Each works on a range of items, so threads can share them out.

States are flat. ``mask`` and ``value`` select the indices at which the controls hold.
"""

from typing import Any

import numpy as np
from numba import njit

_compiled: Any = njit(cache=True, nogil=True, fastmath={"contract"})


@_compiled
def rotate_pairs(
    first: int, last: int, state: Any, shift: int, matrices: Any, mask: int, value: int
) -> None:
    """Apply to bit ``shift`` the 2×2 matrix that the bits just above it choose."""
    stride, address_mask = 1 << shift, len(matrices) - 1
    for pair in range(first, last):
        above = pair >> shift
        index = above << (shift + 1) | pair & (stride - 1)
        if index & mask == value:
            address, low, high = above & address_mask, state[index], state[index + stride]
            state[index] = matrices[address, 0, 0] * low + matrices[address, 0, 1] * high
            state[index + stride] = matrices[address, 1, 0] * low + matrices[address, 1, 1] * high


@_compiled
def gather(
    first: int,
    last: int,
    result: Any,
    state: Any,
    shift: int,
    sources: Any,
    phases: Any,
    mask: int,
    value: int,
) -> None:
    """Permute the register that ends at bit ``shift``. ``phases`` may hold a single phase."""
    local_mask, phase_mask = len(sources) - 1, len(phases) - 1
    for index in range(first, last):
        if index & mask == value:
            local = index >> shift & local_mask
            source = index + ((sources[local] - local) << shift)
            result[index] = phases[local & phase_mask] * state[source]
        else:
            result[index] = state[index]


@_compiled
def plain_step(
    first: int,
    last: int,
    result: Any,
    state: Any,
    sources: Any,
    phases: Any,
    rows: Any,
    along: complex,
    across: complex,
) -> None:
    """Shift, then scale each row by ``along`` on its state in ``rows`` and by ``across`` off it."""
    slots, row_mask = rows.shape[1], len(rows) - 1
    local_mask, phase_mask = len(sources) - 1, len(phases) - 1
    for row in range(first, last):
        start, own = row * slots, row & row_mask
        base, overlap = start & ~local_mask, 0j
        for slot in range(slots):
            local = start + slot - base
            amplitude = phases[local & phase_mask] * state[base + sources[local]]
            overlap += np.conj(rows[own, slot]) * amplitude
            result[start + slot] = across * amplitude
        overlap *= along - across
        for slot in range(slots):
            result[start + slot] += rows[own, slot] * overlap


@_compiled
def signal_step(
    first: int,
    last: int,
    result: Any,
    state: Any,
    sources: Any,
    phases: Any,
    rows: Any,
    along: Any,
    across: Any,
) -> None:
    """As :func:`plain_step`, with 2×2 matrices on a signal qubit, which is the last bit."""
    slots, row_mask = rows.shape[1], len(rows) - 1
    local_mask, phase_mask = len(sources) - 1, len(phases) - 1
    b00, b01, b10, b11 = across[0, 0], across[0, 1], across[1, 0], across[1, 1]
    d00, d01, d10, d11 = along[0, 0] - b00, along[0, 1] - b01, along[1, 0] - b10, along[1, 1] - b11
    for row in range(first, last):
        start, own = row * slots, row & row_mask
        base, overlap0, overlap1 = start & ~local_mask, 0j, 0j
        for slot in range(slots):
            local = start + slot - base
            source, here = np.uint64(2 * (base + sources[local])), np.uint64(2 * (start + slot))
            low, high = state[source], state[source + np.uint64(1)]
            if phase_mask:
                low, high = phases[local] * low, phases[local] * high
            weight = np.conj(rows[own, slot])
            overlap0 += weight * low
            overlap1 += weight * high
            result[here] = b00 * low + b01 * high
            result[here + np.uint64(1)] = b10 * low + b11 * high
        extra0, extra1 = d00 * overlap0 + d01 * overlap1, d10 * overlap0 + d11 * overlap1
        for slot in range(slots):
            here = np.uint64(2 * (start + slot))
            result[here] += rows[own, slot] * extra0
            result[here + np.uint64(1)] += rows[own, slot] * extra1
