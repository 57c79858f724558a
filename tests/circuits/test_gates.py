"""Each building block against its definition, with and without controls and scratch."""

import numpy as np
import pennylane as qp
import pytest
from scipy.linalg import block_diag
from support import Written, block_op, final_state, unit_vector

from pl_qwalk.circuits.arithmetic import integers
from pl_qwalk.circuits.blocks.block import Repeat
from pl_qwalk.circuits.blocks.sequence import chain
from pl_qwalk.circuits.following.basis_states import BasisStates
from pl_qwalk.circuits.qrom.permutations import Involution, as_involutions
from pl_qwalk.circuits.qrom.unary_iteration import QROM
from pl_qwalk.circuits.state_preparation.amplitudes import PrepareRows, prepare_uniform
from pl_qwalk.circuits.state_preparation.multiplexers import (
    DenseMultiplexer,
    FixedAngles,
    SparseMultiplexer,
)


def permutation(images, phases=None):
    matrix = np.zeros((len(images),) * 2, dtype=complex)
    matrix[images, np.arange(len(images))] = 1 if phases is None else phases
    return matrix


def involution_case(bits):
    rng = np.random.default_rng(bits)
    order = rng.permutation(2**bits)
    pairs, fixed = order[:-4].reshape(2, -1), order[-1]
    images, angles = np.arange(2**bits), np.zeros(2**bits)
    images[pairs], angles[pairs] = pairs[::-1], rng.normal(size=pairs.shape[1]) * [[1], [-1]]
    angles[fixed] = np.pi
    listed = np.sort([*pairs.ravel(), fixed])
    block = Involution(bits, listed, images[listed], angles[listed])
    return block, permutation(images, np.exp(1j * angles))


def cases():
    angles = np.random.default_rng(0).normal(size=8)
    for axis in ("RY", "RZ"):
        expected = block_diag(*(getattr(qp, axis).compute_matrix(angle) for angle in angles))
        yield DenseMultiplexer(3, axis, FixedAngles(angles)), expected
    listed = {1: 0.4, 2: -2.0, 7: np.pi}
    mirrors = [
        qp.RY.compute_matrix(listed[a]) @ np.diag([1, -1]) if a in listed else np.eye(2)
        for a in range(8)
    ]
    sparse = SparseMultiplexer(3, np.array(list(listed)), np.array(list(listed.values())))
    yield sparse, block_diag(*mirrors)
    yield Repeat(sparse, 35), block_diag(*mirrors)
    words = {0: 3, 2: 1, 3: 2, 6: 3}
    lookup = QROM(3, 2, np.array(list(words)), np.array(list(words.values()))[:, None])
    yield lookup, permutation([i ^ words.get(i >> 2, 0) for i in range(32)])
    yield involution_case(4)
    images = np.random.default_rng(1).permutation(16).tolist()
    yield chain(*as_involutions(4, dict(enumerate(images)))), permutation(images)
    for value in (1, 7, -5):
        block = Written(4, lambda c, wires, value=value: integers.add_constant(c, wires, value))
        yield block, permutation((np.arange(16) + value) % 16)
    block = Written(5, lambda c, w: integers.add(c, w[:3], (w[3], w[3], w[4])))
    yield block, permutation([((i >> 2) + [0, 1, 6, 7][i & 3]) % 8 << 2 | i & 3 for i in range(32)])


@pytest.mark.parametrize(
    "controls, scratch", [((), 0), ((), 9), ((1,), 1), ((0, 1), 0), ((1, 0), 9)]
)
@pytest.mark.parametrize("block, matrix", list(cases()), ids=lambda item: type(item).__name__)
def test_block_is_its_matrix(block, matrix, controls, scratch):
    active = int("".join(map(str, controls)) or "0", 2)
    parts = [matrix if i == active else np.eye(len(matrix)) for i in range(2 ** len(controls))]
    scratch = min(scratch, block.useful_work(len(controls)) - block.ancillas)
    vector = unit_vector(len(matrix) << len(controls))
    for inverse, expected in ((False, block_diag(*parts)), (True, block_diag(*parts).conj().T)):
        op = block_op(block, controls, scratch, inverse)
        for device in ("lightning.qubit", "qwalk.qubit"):
            state = final_state([op], vector, op.wires, device).reshape(len(vector), -1)
            assert np.allclose(state[:, 0], expected @ vector, atol=1e-12)


def test_a_wide_involution_uses_lookups_and_is_right():
    block, matrix = involution_case(7)
    work = block.useful_work(0)
    basis = BasisStates.enumerating(tuple(range(7)))
    basis.follow(block.program((), work), range(7 + work + 1), False)
    assert work == 13
    assert np.allclose(permutation(basis.read(range(7)), basis.phases()), matrix)
    assert not basis.read(range(7, 7 + work)).any()


@pytest.mark.parametrize("count", [1, 2, 3, 5, 6, 8, 11])
def test_uniform_superposition(count):
    op = block_op(Written(4, lambda c, wires: prepare_uniform(c, wires, count)))
    assert np.allclose(
        final_state([op], np.eye(16)[0], op.wires), (np.arange(16) < count) / count**0.5
    )


def test_rows_are_prepared_with_signs():
    rows = np.array([[0.6, -0.8, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1], [0.5, 0.5, -0.5, 0.5]])
    states = np.flatnonzero(rows)
    op = block_op(PrepareRows(2, 2, states, rows.ravel()[states]))
    assert np.allclose(final_state([op], np.full(4, 0.5), op.wires), rows.ravel() / 2)


def test_product():
    block = Written(12, lambda c, w: integers.add_product(c, w[:6], w[6:9], w[9:]))
    basis = BasisStates.enumerating(tuple(range(12)))
    basis.run(block, tuple(range(12)))
    i = np.arange(4096)
    assert (basis.read(range(6)) == ((i >> 6) + (i >> 3 & 7) * (i & 7)) % 64).all()
