import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from numba import njit
from scipy.sparse.linalg import aslinearoperator
from support import unit_vector

import pl_qwalk as qw
from pl_qwalk.block_encodings.actions.hops import HopAction
from pl_qwalk.block_encodings.actions.summands import Summands
from pl_qwalk.maths.numerics.axes import Axis
from pl_qwalk.maths.numerics.progress import Progress
from pl_qwalk.simulator.engine import workers
from pl_qwalk.simulator.engine.multiplication import Multiplier
from pl_qwalk.simulator.engine.walk_run import product_of

WIRES = 14


def summands(real):
    rng, size, unit = np.random.default_rng(0), 2**WIRES, 1.0 if real else 0.6 + 0.8j
    masks = [(f, s) for f in (0, 1, 6, 513, 2**13 + 8) for s in (0, 3, 8, 2**12 + 3, 2**13 + 513)]
    words = [(f, s, rng.normal()) for f, s in masks if not real or (f & s).bit_count() % 2 == 0]
    axes = (Axis(0, 11, 2000), Axis(11, 3, 7))
    hops = [HopAction(axis, 3, unit / 2, "periodic").summands(WIRES).bands for axis in axes]
    listed = unit * sp.csr_array((rng.normal(size=size), rng.integers(size, size=(2, size))))
    listed.resize(size, size)
    matrices = ((0.5, listed), (2.0, rng.normal(size=size)), (-1.0, aslinearoperator(listed.T)))
    return Summands(tuple(words), hops[0] + hops[1], matrices, axes)


@pytest.mark.parametrize("real, vector_real", [(True, True), (True, False), (False, False)])
def test_the_kernels_equal_the_stored_matrix_on_any_threads(real, vector_real):
    parts, vectors = summands(real), unit_vector(2 << WIRES).reshape(2, -1)
    vectors, product = vectors.real if vector_real else vectors, Multiplier(parts, WIRES)
    assert product.stored is None
    assert product.is_real == real
    one, three = (product(vectors, workers.Workers(n, 1e9, Progress("A test"))) for n in (1, 3))
    assert np.allclose(one, (parts.matrix(WIRES) @ vectors.T).T, atol=1e-14)
    assert np.array_equal(one, three)


def test_a_compilation_is_announced_once(monkeypatch, caplog):
    def kernel(x):
        return x

    kernel.__module__, fresh = workers.__name__, njit(kernel)
    monkeypatch.setattr(workers._NOTICE, "given", False)
    with workers.announcing_compilation():
        assert (fresh(1), fresh(1.5)) == (1, 1.5)
    assert [message.split(",")[0] for message in caplog.messages] == [
        "qwalk.qubit is compiling its kernels"
    ]


def test_threads_may_evict_each_others_products():
    walks = [qw.quantum_walk(np.diag([1.0, 2 + k])) for k in range(40)]

    def job(start):
        return all(product_of(walk, 1).cost for walk in (walks[start:] + walks[:start]) * 5)

    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(8) as pool:
            assert all(pool.map(job, range(0, 40, 5)))
    finally:
        sys.setswitchinterval(before)
