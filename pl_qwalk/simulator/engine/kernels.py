"""The compiled loops of a product and of a series. Each takes a range of tiles, for the threads."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from pl_qwalk.simulator.engine.workers import compiled

SUM_TILE = 256


@compiled
def combine(
    first: int,
    last: int,
    result: Any,
    gain: float,
    current: Any,
    previous: Any,
    inside: Any,
    diagonal: Any,
    values: Any,
    band_values: Any,
    starts: Any,
    columns: Any,
    bands: Any,
    weights: Any,
    words: Any,
    signs: Any,
) -> None:
    """result = gain·A·current - previous. Real factors see a complex vector as twice the floats."""
    floats, factors = np.empty(signs.shape[1]), np.empty(signs.shape[1])
    total, as_bands = floats.view(result.dtype), floats.view(band_values.dtype)
    tile = len(total)
    for item in range(first, last):
        vector, top = divmod(item * tile, current.shape[1])
        source, start = current[vector], top * (len(floats) // tile)
        if len(diagonal):
            scales, own = diagonal[top : top + tile], source[top : top + tile]
            for row in range(tile):
                total[row] = scales[row] * own[row]
        else:
            for row in range(len(floats)):
                floats[row] = 0
        if len(values):
            _add_listed(total, source, starts[top : top + tile + 1], columns, values)
        if len(bands):
            like = source.view(band_values.dtype)
            _add_bands(as_bands, like, top, len(as_bands) // tile, bands, band_values)
        if len(words):
            _add_words(floats, source.view(np.float64), start, words, weights, signs, factors)
        if len(inside):
            for row in range(tile):
                if not inside[top + row]:
                    total[row] = 0
        target = result[vector].view(np.float64)[start:]
        if len(previous):
            before = previous[vector].view(np.float64)[start:]
            for row in range(len(floats)):
                target[row] = gain * floats[row] - before[row]
        else:
            for row in range(len(floats)):
                target[row] = gain * floats[row]


@compiled
def _add_listed(total: Any, source: Any, starts: Any, columns: Any, values: Any) -> None:
    for row in range(len(total)):
        value = total[row]
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            value += values[entry] * source[columns[entry]]
        total[row] = value


@compiled
def _add_bands(total: Any, source: Any, top: int, width: int, bands: Any, values: Any) -> None:
    """A row is ``width`` items of the two arrays."""
    bottom = top + len(total) // width
    for band in range(len(bands)):
        period, offset, value = bands[band, 0], bands[band, 3], values[band]
        for base in range(top & -period, bottom, period):
            low, high = max(base + bands[band, 1], top), min(base + bands[band, 2], bottom)
            here, there = np.uint64(width * (low - top)), np.uint64(width * (low + offset))
            for item in range(np.uint64(width * max(0, high - low))):
                total[here + item] += value * source[there + item]


@compiled
def _add_words(
    total: Any, source: Any, top: int, words: Any, weights: Any, signs: Any, factors: Any
) -> None:
    """Words with the same flips share a pass, and are skipped in tiles where they cancel."""
    tile, word, count = len(total), 0, 0
    # Groups that wait for a pass of four: each one's scale, its pattern's start and its flips.
    scales, starts, masks = (0.0, 0.0, 0.0, 0.0), (0, 0, 0, 0), (0, 0, 0, 0)
    while word < len(words):
        # The factors are ``scale`` times one pattern, until a second one is added.
        flips, scale, only, varies = words[word, 0], 0.0, 0, False
        while word < len(words) and words[word, 0] == flips:
            pattern, weight = words[word, 2], 0.0
            while word < len(words) and words[word, 0] == flips and words[word, 2] == pattern:
                bits = top & words[word, 1]
                for shift in (32, 16, 8, 4, 2, 1):
                    bits ^= bits >> shift
                weight += -weights[word] if bits & 1 else weights[word]
                word += 1
            if not scale:
                scale, only = weight, pattern
            elif weight and varies:
                for row in range(tile):
                    factors[row] += weight * signs[pattern, row]
            elif weight:
                for row in range(tile):
                    factors[row] = scale * signs[only, row] + weight * signs[pattern, row]
                varies = True
        if varies:
            for row in range(0, tile, 8):
                _add_eight(total, source, factors, top, row, (1.0,), (0,), (flips,))
        elif scale and flips & 7:
            for row in range(0, tile, 8):
                _add_eight(total, source, signs, top, row, (scale,), (only * tile,), (flips,))
        elif scale:
            scales = (scale, scales[0], scales[1], scales[2])
            starts = (only * tile, starts[0], starts[1], starts[2])
            masks, count = (flips, masks[0], masks[1], masks[2]), count + 1
        if count == 4 or (count and word == len(words)):
            for row in range(0, tile, 8):
                _add_eight(total, source, signs, top, row, scales, starts, masks)
            scales, masks, count = (0.0, 0.0, 0.0, 0.0), (0, 0, 0, 0), 0


@intrinsic
def _add_eight(
    context: Any,
    total: Any,
    source: Any,
    factors: Any,
    top: Any,
    row: Any,
    scales: Any,
    starts: Any,
    masks: Any,
) -> Any:
    """total[r] += Σ scale·factors[start + r]·source[(top + r) ^ mask] for eight r from ``row``.

    Only a lone mask may set the lowest three bits. LLVM does not vectorise an index with an XOR by
    itself. These vectors suit any processor.
    """
    signature = types.void(total, source, factors, types.int64, types.int64, scales, starts, masks)

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        eight, indices = ir.VectorType(ir.DoubleType(), 8), ir.VectorType(ir.IntType(32), 8)
        top, row, *tuples = arguments[3:]

        def address(argument: int, index: Any) -> Any:
            array = context.make_array(signature.args[argument])(
                context, builder, arguments[argument]
            )
            return builder.bitcast(builder.gep(array.data, [index]), eight.as_pointer())

        def load(pointer: Any) -> Any:
            return builder.load(pointer, align=8, typ=eight)

        result = load(address(0, row))
        for item in range(len(scales)):
            scale, start, mask = (builder.extract_value(values, item) for values in tuples)
            there = builder.xor(builder.add(top, row), builder.and_(mask, mask.type(-8)))
            moved = load(address(1, there))
            for bit in (1, 2, 4) if len(scales) == 1 else ():
                swapped = builder.shuffle_vector(moved, moved, indices([i ^ bit for i in range(8)]))
                is_set = builder.icmp_signed("!=", builder.and_(mask, mask.type(bit)), mask.type(0))
                moved = builder.select(is_set, swapped, moved)
            broadcast = builder.insert_element(eight(None), scale, ir.IntType(32)(0))
            broadcast = builder.shuffle_vector(broadcast, broadcast, indices(None))
            factor = builder.fmul(broadcast, load(address(2, builder.add(start, row))))
            result = builder.fadd(result, builder.fmul(factor, moved))
        builder.store(result, address(0, row), align=8)

    return signature, write


@compiled
def accumulate(first: int, last: int, sums: Any, rows: Any, block: Any, terms: Any) -> None:
    """sums[rows] += block @ terms, where many of the block's real and imaginary parts are zero."""
    parts = np.empty((2, SUM_TILE), terms.dtype)
    floats, sources = parts.view(np.float64), terms.view(np.float64)
    width, numbers = floats.shape[1] // SUM_TILE, block.view(np.float64)
    for top in range(first * SUM_TILE, last * SUM_TILE, SUM_TILE):
        count = min(SUM_TILE, terms.shape[1] - top)
        start = np.uint64(width * top)
        for index in range(len(rows)):
            for part in range(2):
                for item in range(width * count):
                    floats[part, item] = 0
                for term in range(len(terms)):
                    factor = numbers[index, 2 * term + part]
                    if factor != 0:
                        for item in range(np.uint64(width * count)):
                            floats[part, item] += factor * sources[term, start + item]
            target = sums[rows[index]][top:]
            for item in range(count):
                target[item] += parts[0, item] + 1j * parts[1, item]
