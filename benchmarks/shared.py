"""Workloads and measuring tools that the benchmarks share."""

import time
import tracemalloc

import numpy as np
import pennylane as qp
import scipy.sparse as sp
from scipy.sparse.linalg import expm_multiply

import pl_qwalk as qw


def ring(size):
    step = sp.csr_array((np.ones(size), (np.arange(size), np.roll(np.arange(size), 1))))
    return step + step.T


def torus(side):
    one = sp.eye_array(side)
    return sp.csr_array(sp.kron(ring(side), one) + sp.kron(one, ring(side)))


def disordered_strip(size, seed=0):
    """Random hopping to three nearby sites on each side, and a random potential."""
    rng = np.random.default_rng(seed)
    offsets = [0, 1, 7, 50]
    upper = sp.diags_array([rng.normal(size=size - d) / 4 for d in offsets], offsets=offsets)
    return sp.csr_array(upper + upper.T)


def random_sparse(size, seed=0):
    """A signed diagonal plus three random complex matchings."""
    rng = np.random.default_rng(seed)
    H = sp.diags_array(rng.normal(size=size) / 2).astype(complex)
    for _ in range(3):
        pairs = rng.permutation(size).reshape(2, -1)
        values = rng.normal(size=size // 2) + 1j * rng.normal(size=size // 2)
        H = H + sp.csr_array((values, tuple(pairs)), (size, size))
    return sp.csr_array(H + H.conj().T)


def xxz(size):
    paulis = ((1.0, qp.X), (1.0, qp.Y), (0.5, qp.Z))
    return qp.sum(*(c * (P(i) @ P(i + 1)) for i in range(size - 1) for c, P in paulis))


def random_state(size):
    rng = np.random.default_rng(7)
    state = rng.normal(size=size) + 1j * rng.normal(size=size)
    return state / np.linalg.norm(state)


def evolved(matrix, time, state):
    result, size = state.copy(), matrix.shape[0]
    result[:size] = expm_multiply(-1j * time * matrix, state[:size])
    return result


def run_walk(H, time, state, device, **options):
    """The whole job: validate, plan, build and simulate."""
    n = len(state).bit_length() - 1

    @qp.qnode(qp.device(device), diff_method=None)
    def circuit():
        qp.StatePrep(state, range(n))
        oracle = qw.as_oracle(H, **options)
        work = range(n, n + qw.plan_evolution(oracle, time).num_work_wires)
        qw.WalkEvolution(oracle, time, range(n), work)
        return qp.state()

    return circuit()


def state_error(output, target):
    output = np.array(output).reshape(len(target), -1)
    output[:, 0] -= target
    return np.linalg.norm(output)


def timed(function, repeats=1):
    """Return the last result and the best time."""
    best = np.inf
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        best = min(best, time.perf_counter() - start)
    return result, best


def peak_memory(function):
    """Return the most GiB that Python and NumPy hold at once during the call."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**30


def heading(*columns):
    print()
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    texts = (
        f"{c:,}" if isinstance(c, int) else f"{c:.3g}" if isinstance(c, float) else c for c in cells
    )
    print("| " + " | ".join(texts) + " |", flush=True)
