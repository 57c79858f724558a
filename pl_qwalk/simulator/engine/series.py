"""Polynomials in A, applied to a vector at one product for each degree, however many they are."""

from collections.abc import Generator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings import Action
from pl_qwalk.simulator.engine.kernels import SUM_TILE, accumulate
from pl_qwalk.simulator.engine.multiplication import Multiplier
from pl_qwalk.simulator.engine.workers import Workers

_FEWEST_KEPT_VECTORS, _MOST_KEPT_VECTORS = 4, 64
_RING_AMPLITUDES = 2**17


class VectorSeries(NamedTuple):
    """For each row c of ``coefficients``, Σ c_k·U_k(A) on each row of ``vectors``.

    U_k is Chebyshev's polynomial of the second kind. The sum stands for ``steps`` walk steps.
    """

    action: Action
    product: Multiplier
    vectors: np.ndarray
    coefficients: sp.csr_array
    steps: float

    def shares_vectors(self, other: VectorSeries) -> bool:
        return self.action == other.action and np.array_equal(self.vectors, other.vectors)


# A computation that hands its series out, so that several circuits can share the vectors.
type Job[T] = Generator[VectorSeries, np.ndarray, T]


def run_together[T](jobs: Sequence[Job[T]], workers: Workers) -> list[T]:
    results: dict[int, T] = {}
    waiting: dict[int, VectorSeries] = {}

    def resume(index: int, answer: Any, failure: MemoryError | None = None) -> None:
        try:
            waiting[index] = jobs[index].throw(failure) if failure else jobs[index].send(answer)
        except StopIteration as end:
            results[index] = end.value

    for index in range(len(jobs)):
        resume(index, None)
    while waiting:
        first = next(iter(waiting.values()))
        indices = [
            i for i, other in waiting.items() if other is first or first.shares_vectors(other)
        ]
        group = [waiting.pop(index) for index in indices]
        try:
            answers = _sums(group, workers)
        except MemoryError as failure:
            resume(indices[0], None, failure)
            raise
        del first, group
        for index in indices:
            resume(index, answers.pop(0))
    return [results[index] for index in range(len(jobs))]


def _sums(group: list[VectorSeries], workers: Workers) -> list[np.ndarray]:
    product, vectors = group[0].product, group[0].vectors
    length = 1 + max(int(series.coefficients.indices.max(initial=0)) for series in group)
    parts = [series.coefficients for series in group]
    parts = [sp.csr_array((c.data, c.indices, c.indptr), (c.shape[0], length)) for c in parts]
    table = sp.vstack(parts, format="csc")
    real = product.is_real and not vectors.imag.any()
    kept = min(
        max(_FEWEST_KEPT_VECTORS, _RING_AMPLITUDES // vectors.size, 2 * table.shape[0]),
        _MOST_KEPT_VECTORS,
    )
    roomy = workers.fits(8 * (kept + table.shape[0]) * vectors.size)
    kept = kept if roomy else _FEWEST_KEPT_VECTORS
    workers.claim((kept + table.shape[0] + 1) * vectors.size)
    ring = np.empty((kept, *vectors.shape), dtype=float if real else complex)
    sums = np.zeros((table.shape[0], vectors.size), dtype=complex)
    ring[0], steps = vectors.real if real else vectors, sum(series.steps for series in group)
    for degree in range(length):
        place = degree % kept
        if degree:
            previous = ring[place - 2] if degree > 1 else None
            product.combine(ring[place], 2.0, ring[place - 1], previous, workers)
        if place == kept - 1 or degree == length - 1:
            _accumulate(
                sums, table, degree - place, ring[: place + 1].reshape(place + 1, -1), workers
            )
        workers.progress.advance(steps / length)
    ends = np.cumsum([part.shape[0] for part in parts])
    return np.split(sums.reshape(-1, *vectors.shape), ends[:-1])


def _accumulate(
    sums: np.ndarray, table: sp.csc_array, start: int, terms: np.ndarray, workers: Workers
) -> None:
    """Add the terms from degree ``start`` on to the sums that hold them."""
    edges = table.indptr[start : start + len(terms) + 1]
    rows, places = np.unique(table.indices[edges[0] : edges[-1]], return_inverse=True)
    block = np.zeros((len(rows), len(terms)), dtype=complex)
    block[places, np.repeat(np.arange(len(terms)), np.diff(edges))] = table.data[
        edges[0] : edges[-1]
    ]
    tiles = -(-terms.shape[1] // SUM_TILE)
    workers.run(accumulate, tiles, terms.size, sums, rows.astype(np.int64), block, terms)
