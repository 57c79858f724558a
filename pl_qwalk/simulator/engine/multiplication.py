"""Multiplying vectors by the matrix A that a walk's gates encode."""

from functools import cached_property
from itertools import groupby

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings import Summands, Word, padding_marks, word_phase
from pl_qwalk.maths import parity_signs, written_out
from pl_qwalk.simulator.engine.kernels import combine
from pl_qwalk.simulator.engine.workers import Workers

# Rows are summed a tile at a time, in the fastest cache.
_TILE = 512
_MOST_PATTERNS = 1024
# Smaller matrices are stored whole, so that compiled loops can take many steps in one call.
_MOST_STORED_ENTRIES = 2**16
_MOST_STORED_OPERATOR_ROWS = 256


class Multiplier:
    """A, for vectors that are the rows of an array."""

    def __init__(self, summands: Summands, num_wires: int) -> None:
        self.summands, self.num_wires, self.size = summands, num_wires, 1 << num_wires
        self.entries = summands.entries(num_wires)
        self._real_words: dict[int, tuple[np.ndarray, ...]] = {}
        self._operators = [
            (factor, matrix)
            for factor, matrix in summands.matrices
            if not sp.issparse(matrix) and not isinstance(matrix, np.ndarray)
        ]

    @cached_property
    def stored(self) -> sp.csr_array | None:
        """The matrix, if it is small."""
        if self._operators and self.size <= _MOST_STORED_OPERATOR_ROWS:
            return written_out(self.summands.matrix(self.num_wires))
        small = self.entries <= _MOST_STORED_ENTRIES
        return self.summands.matrix(self.num_wires).tocsr() if small else None

    @cached_property
    def is_real(self) -> bool:
        if any(word_phase(flips, signs).imag for flips, signs, _ in self.summands.words):
            return False
        arrays = [self.stored] if self.stored is not None else [self._tables[0]]
        return not any(a.dtype.kind == "c" for a in (*arrays, *(m for _, m in self._operators)))

    def __call__(self, vectors: np.ndarray, workers: Workers) -> np.ndarray:
        rows = np.ascontiguousarray(vectors).reshape(-1, self.size)
        result = np.empty(rows.shape, rows.dtype if self.is_real else complex)
        self.combine(result, 1.0, rows.astype(result.dtype, copy=False), None, workers)
        return result.reshape(vectors.shape)

    def combine(
        self,
        result: np.ndarray,
        gain: float,
        current: np.ndarray,
        previous: np.ndarray | None,
        workers: Workers,
    ) -> None:
        """Set ``result``, which may be ``previous``, to gain·A·current - previous."""
        if self.stored is not None:
            moved = gain * (self.stored @ current.T).T
            result[...] = moved if previous is None else moved - previous
            return
        inside = self._inside
        current = current * inside if len(inside) else current
        previous = current[:0] if previous is None else previous
        tiles = current.size // min(_TILE, self.size)
        arguments = (
            result,
            gain,
            current,
            previous,
            inside,
            *self._tables,
            *self._words(result.itemsize // 8),
        )
        workers.run(combine, tiles, len(current) * int(self.cost) // 4, *arguments)
        for factor, operator in self._operators:
            moved = gain * factor * (operator @ current.T).T
            result += moved * inside if len(inside) else moved

    @cached_property
    def cost(self) -> float:
        """Roughly the multiplications for one vector."""
        return self.entries if np.isfinite(self.entries) else 16.0 * self.size

    @cached_property
    def _inside(self) -> np.ndarray:
        padding = self.summands.padding
        return padding_marks(padding, self.num_wires) == 0 if padding else np.zeros(0, dtype=bool)

    @cached_property
    def _tables(self) -> tuple[np.ndarray, ...]:
        """The values of the diagonal, the listed entries and the bands, and where they stand."""
        parts = self.summands
        vectors = [f * m for f, m in parts.matrices if isinstance(m, np.ndarray) and m.any()]
        listed = [m if f == 1 else f * m for f, m in parts.matrices if sp.issparse(m) and m.nnz]
        diagonal = sum(vectors[1:], vectors[0]) if vectors else np.zeros(0)
        matrix = sum(listed[1:], listed[0]).tocsr() if listed else sp.csr_array((0, self.size))
        values = [diagonal, matrix.data, np.array([band.value for band in parts.bands])]
        if any(np.iscomplexobj(array) and array.imag.any() for array in values):
            values = [array.astype(complex) for array in values]
        else:
            values = [np.ascontiguousarray(array.real, dtype=float) for array in values]
        return (
            *values,
            matrix.indptr.astype(np.uint32 if matrix.nnz < 2**32 else np.uint64),
            matrix.indices.astype(np.uint32 if self.size <= 2**32 else np.uint64),
            np.array([band[:4] for band in parts.bands], dtype=np.int64).reshape(-1, 4),
        )

    def _words(self, floats: int) -> tuple[np.ndarray, ...]:
        if floats not in self._real_words:
            words = [_on_floats(word, floats) for word in self.summands.words]
            self._real_words[floats] = _tiled(words, floats * min(_TILE, self.size))
        return self._real_words[floats]


def _on_floats(word: Word, floats: int) -> Word:
    """Write a word on the floats of the amplitudes, where i is a real word on one more bit."""
    flips, signs, weight = word
    # The sign is written as a function of the row, not of the column.
    value = complex(weight * np.conj(word_phase(flips, signs)))
    turns = bool(value.imag)
    return floats * flips + turns, floats * signs + turns, value.real - value.imag


def _tiled(words: list[Word], tile: int) -> tuple[np.ndarray, ...]:
    """Return the weights, the masks with the number of a pattern, and the patterns on a tile."""
    rows, lines = np.arange(tile), list[tuple[int, int, int, float]]()
    patterns, numbers = [np.ones(tile)], {0: 0}
    for flips, members in groupby(sorted(words), key=lambda word: word[0]):
        group = list(members)
        # Words that are the same on every tile are added up once.
        alike = [word for word in group if word[1] < tile]
        if len(alike) > 1 and len(patterns) < _MOST_PATTERNS:
            lines.append((flips, len(patterns), 0, 1.0))
            patterns.append(np.sum([w * parity_signs(rows & signs) for _, signs, w in alike], 0))
            group = group[len(alike) :]
        for _, signs, weight in group:
            if signs % tile not in numbers:
                numbers[signs % tile] = len(patterns)
                patterns.append(parity_signs(rows & signs))
            lines.append((flips, numbers[signs % tile], signs, weight))
    lines.sort()
    masks = np.array([(f, s, pattern) for f, pattern, s, _ in lines], np.int64).reshape(-1, 3)
    return np.array([line[3] for line in lines], dtype=float), masks, np.array(patterns)
