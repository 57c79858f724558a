"""Three ways to take a run of steps: on vectors, on coefficients of polynomials, and on powers."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from pl_qwalk.maths import EPSILON, gather_states, to_bits
from pl_qwalk.simulator.engine.branches import Branches
from pl_qwalk.simulator.engine.recurrence import (
    READY,
    STALE,
    ZERO,
    A,
    B,
    C,
    X,
    Y,
    advance,
    follow_powers,
)
from pl_qwalk.simulator.engine.series import Job, VectorSeries
from pl_qwalk.simulator.engine.walk_run import WalkRun
from pl_qwalk.simulator.engine.workers import Workers

_MOST_RANK = 4
# What a step costs in Python, in multiplications.
_STEP_OVERHEAD = 20_000
_NO_MATRIX = sp.csr_array((0, 0))


class Outcome(NamedTuple):
    """|kept,0> + (1 - Π)U|b,0>, with a first axis for the states of ``wires``."""

    wires: list[Hashable]
    kept: np.ndarray
    b: np.ndarray | None


def step(run: WalkRun, inputs: dict[int, Branches], workers: Workers) -> Job[Outcome]:
    """Take the run's steps on the planes in ``inputs``, in the way that costs least."""
    keys, vectors = inputs[A]
    frame, steps = run.frame, run.steps
    rank = _affordable_rank(run, vectors.shape[1], workers) if len(inputs) == 1 else 0
    if not (factors := _factors(vectors, rank)):
        return _directly(run, inputs, workers)
    find = _powers if run.only_powers else _polynomials
    found = [find(run, Branches(keys, column), workers) for column, _ in factors]
    wires, renumber = _in_use(run, np.concatenate([ends for ends, _ in found]))
    leaks, size, total = not run.drops, 1 << len(wires), None
    for (ends, table), (_, shared_vectors) in zip(found, factors):
        rows = np.concatenate([renumber(ends), size + renumber(ends)])[table.row]
        wanted = (rows < size) | leaks
        places, shape = (rows[wanted], table.col[wanted]), (size << leaks, table.shape[1])
        coefficients = sp.csr_array((table.data[wanted], places), shape)
        sums = yield VectorSeries(
            frame.action, frame.product, shared_vectors, coefficients, steps / len(factors)
        )
        total = sums if total is None else total + sums
    assert total is not None
    return Outcome(wires, total[:size], total[size:] if leaks else None)


def _affordable_rank(run: WalkRun, columns: int, workers: Workers) -> int:
    """Return how many series cost less than stepping every branch, counting one step of each."""
    product, branches = run.frame.product, 1 << len(run.wires)
    direct = branches * columns * (product.cost + 8 * product.size)
    shared = _STEP_OVERHEAD + columns * (product.cost + 2 * product.size)
    if not run.only_powers:
        coefficients = 6 * branches * run.steps
        shared += coefficients if workers.fits(coefficients) else direct
    return int(min(_MOST_RANK, direct // shared))


def _factors(vectors: np.ndarray, most: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Write the branches as a sum of at most ``most`` products of a column and one branch."""
    if len(vectors) == 1 or not most:
        return [(np.ones(1), vectors[0])] * bool(most)
    rest, factors = vectors.reshape(len(vectors), -1), list[tuple[np.ndarray, np.ndarray]]()
    weights = np.einsum("ij,ij->i", rest.view(float), rest.view(float))
    negligible = (32 * EPSILON) ** 2 * weights.sum()
    while weights.sum() > negligible:
        if len(factors) == most:
            return []
        pivot = rest[weights.argmax()]
        column = rest @ pivot.conj() / weights.max()
        factors.append((column, pivot.reshape(vectors.shape[1:])))
        rest = rest - np.outer(column, pivot)
        weights = np.einsum("ij,ij->i", rest.view(float), rest.view(float))
    return factors


def _in_use(run: WalkRun, keys: np.ndarray) -> tuple[list[Hashable], Callable[..., Any]]:
    """Return the wires that some of the keys set, and a function that drops the others' bits."""
    used = int(np.bitwise_or.reduce(keys))
    places = [place for place, bit in enumerate(to_bits(used, len(run.wires))) if bit]
    renumber = partial(gather_states, places=places, num_wires=len(run.wires))
    return [run.wires[place] for place in places], renumber


def _directly(run: WalkRun, inputs: dict[int, Branches], workers: Workers) -> Outcome:
    shape = inputs[A].vectors.shape[1:]
    planes, status = _planes(run, inputs, workers)
    _run(run, planes, status, run.frame.product.stored, workers)
    wires, renumber = _in_use(run, keys := np.flatnonzero(status))
    kept, b = np.zeros((2, 1 << len(wires), *shape), dtype=complex)
    kept[renumber(keys)] = (planes[A, keys] + planes[C, keys]).reshape(-1, *shape)
    b[renumber(keys)] = planes[B, keys].reshape(-1, *shape)
    return Outcome(wires, kept, None if run.drops else b)


def step_outside(run: WalkRun, x: Branches, workers: Workers) -> np.ndarray:
    """Return x and y for every branch, where x + Uy is what becomes of a part outside Π."""
    count, vectors = len(x.keys), x.vectors.reshape(len(x.keys), -1)
    # The run is the same small matrix for every column.
    few = count < vectors.shape[1]
    planes, status = _planes(run, {A: Branches(x.keys, np.eye(count) if few else vectors)}, workers)
    _run(run, planes, status, None, workers, outside=True)
    workers.claim(4 * len(status) * vectors.shape[1])
    return (planes[A:] @ vectors if few else planes[A:]).reshape(2, -1, *x.vectors.shape[1:])


def _planes(
    run: WalkRun, inputs: dict[int, Branches], workers: Workers
) -> tuple[np.ndarray, np.ndarray]:
    shape = (1 + (Y if X in inputs else B), 1 << len(run.wires), inputs[A].vectors[0].size)
    workers.claim((shape[0] + 3) * shape[1] * shape[2])
    planes, status = np.zeros(shape, dtype=complex), np.full(shape[1], ZERO, dtype=np.int8)
    for plane, (keys, vectors) in inputs.items():
        planes[plane, keys] = vectors.reshape(len(keys), -1)
        status[keys] = STALE if B in inputs else READY
    return planes, status


def _run(
    run: WalkRun,
    planes: np.ndarray,
    status: np.ndarray,
    matrix: sp.csr_array | None,
    workers: Workers,
    grows: bool = False,
    outside: bool = False,
) -> None:
    given = _NO_MATRIX if matrix is None else matrix
    arrays = (given.indptr.astype(np.int64), given.indices.astype(np.int64), given.data + 0j)
    code, line, taken = run.code, 0, 0
    tables = (code, run.numbers, run.places, np.zeros(len(code), dtype=np.int64))
    while line < len(code):
        before = taken
        line, taken = advance(*tables, line, taken, planes, status, arrays, grows, outside)
        workers.progress.advance(0 if grows or outside else taken - before)
        if matrix is None and not outside and line < len(code):
            _refresh(run, planes, status, code[line], workers)


def _refresh(
    run: WalkRun, planes: np.ndarray, status: np.ndarray, line: np.ndarray, workers: Workers
) -> None:
    """Take the products that the compiled loop stopped for."""
    product, stale = run.frame.product, np.flatnonzero(status == STALE)
    for branch in stale[stale & line[1] == line[2]]:
        c, b = (planes[plane, branch].reshape(-1, product.size) for plane in (C, B))
        product.combine(c, 1.0, b, None, workers)
        if len(planes) > Y:
            planes[C, branch] += planes[Y, branch]
        status[branch] = READY


def _polynomials(
    run: WalkRun, start: Branches, workers: Workers
) -> tuple[np.ndarray, sp.coo_array]:
    """Return the branches that end up occupied, and the series of their kept parts and their b.

    The circuit runs on the coefficients of U_k(A)ψ, where A averages each one's two neighbours.
    """
    length = run.steps + 2
    first = start.vectors[:, None] * (np.arange(length) == 0)
    planes, status = _planes(run, {A: Branches(start.keys, first)}, workers)
    halves = np.full(length - 1, 0.5)
    neighbours = sp.diags_array([halves, halves], offsets=[-1, 1], format="csr")
    _run(run, planes, status, neighbours, workers, grows=True)
    keys = np.flatnonzero(status)
    table = np.concatenate([planes[A, keys] + planes[C, keys], planes[B, keys]])
    # Parity makes many coefficients zero, and round-off is all that is left of the last ones.
    parts = table.view(float)
    parts[abs(parts) <= EPSILON * abs(parts).max(initial=0)] = 0
    return keys, sp.coo_array(table)


def _powers(run: WalkRun, start: Branches, workers: Workers) -> tuple[np.ndarray, sp.coo_array]:
    """As :func:`_polynomials`. (UR)^p|ψ,0> keeps (U_p - U_(p-2))ψ/2, and has b = U_(p-1)ψ."""
    keys, phases = start.keys.copy(), start.vectors.astype(complex)
    powers = np.zeros(len(keys), dtype=np.int64)
    follow_powers(run.code[:-1], run.numbers, keys, powers, phases)
    keys, powers, phases = (array[phases != 0] for array in (keys, powers, phases))
    degrees = np.concatenate([powers, powers - 2, powers - 1])
    # U_(-1) is zero, and U_(-2-k) = -U_k.
    values = np.concatenate([phases / 2, -phases / 2, phases]) * np.sign(degrees + 1)
    rows = np.concatenate([np.arange(len(keys)), np.arange(2 * len(keys))])
    places = (rows, np.maximum(abs(degrees + 1) - 1, 0))
    return keys, sp.coo_array((values, places), (2 * len(keys), run.steps + 3))
