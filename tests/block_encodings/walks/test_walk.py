"""The walk's algebra, on decomposed circuits."""

import pickle

import numpy as np
import pennylane as qp
import pytest
from support import COMPLEX, PADDED, SIGNED, final_state, hermitian, padded, top_block, xxz

import pl_qwalk as qw
from pl_qwalk.block_encodings.walks.amplification import plan_amplification
from pl_qwalk.hamiltonians.encodings.encode import encode_for_amplification

NEGATIVE = np.array([[0, -1, 0.5j], [-1, 0, -0.5 - 0.5j], [-0.5j, -0.5 + 0.5j, 0]])
SPARSE = np.array([[0, 0, 0, -1], [0, -1, 1, 0], [0, 1, 0, 0], [-1, 0, 0, 1.0]])
WALKS = {
    "table": (PADDED, {}),
    "centred": (PADDED + 5 * np.eye(3), {"centered": True}),
    "lazy table": (PADDED, {"scale": 7.0}),
    "lazy lattice": (qw.laplacian([3], boundary="open"), {"scale": 9.0}),
    "paulis": (qw.pauli_sum(xxz(2) + 0.3 * qp.Y(0) - qp.I(0)), {}),
    "zero": (np.zeros((2, 2)), {}),
    "box, negative diagonal": (qw.black_box(SIGNED, bits=3), {}),
    "box, complex": (qw.black_box(COMPLEX, bits=3), {"scale": 4.0}),
    "box, negative entries": (qw.black_box(NEGATIVE, bits=3), {}),
    "box, sparse with a missing diagonal": (qw.black_box(SPARSE, bits=2), {}),
}


def encoded(H, walk):
    oracle = qw.as_oracle(H)
    fill = -walk.offset if isinstance(H, qw.BlackBox) else 0
    shifted = oracle.to_sparse().toarray() - walk.offset * np.eye(oracle.dimension)
    return padded(shifted, 2**walk.num_wires, fill) / walk.scale


@pytest.mark.parametrize("name", WALKS)
def test_block_encoding(name):
    H, options = WALKS[name]
    walk = qw.quantum_walk(H, **options)
    op = qw.WalkBlockEncoding(walk, range(walk.num_wires))
    assert np.allclose(top_block(op, walk.num_wires), encoded(H, walk), atol=1e-12)


@pytest.mark.parametrize("name", WALKS)
def test_spectrum_and_eigenvectors_of_the_step(name):
    H, options = WALKS[name]
    walk = qw.quantum_walk(H, **options)
    coin, shift, step = (
        k(walk, range(walk.num_wires)) for k in (qw.WalkCoin, qw.WalkShift, qw.WalkStep)
    )
    values, vectors = np.linalg.eigh(encoded(H, walk))
    for x, vector in zip(np.clip(values, -1, 1), vectors.T):
        lifted, swapped = (final_state(ops, vector, step.wires) for ops in ([coin], [coin, shift]))
        for sign in (1, -1):
            eigenvector = lifted - np.exp(-1j * sign * np.arccos(x)) * swapped
            if (length := np.linalg.norm(eigenvector)) > 1e-5:
                result = length * final_state([step], eigenvector / length, step.wires)
                eigenvalue = sign * np.exp(1j * sign * np.arcsin(x))
                assert np.allclose(result, eigenvalue * eigenvector, atol=1e-9)


def test_the_square_root_follows_the_sign_rule():
    walk = qw.quantum_walk(qw.black_box([[0, -1], [-1, 0]], bits=2))
    coin = qw.WalkCoin(walk, [0])
    for row, sign in ((0, -1), (1, 1)):
        state = final_state([coin], np.eye(2)[row], coin.wires).reshape(2, 2, 2, 2, -1)
        assert state[row, 0, 1 - row, 0, 0] == pytest.approx(1j * sign)


def test_a_flagged_row_prepares_a_flagged_column():
    coin = qw.WalkCoin(qw.black_box([[1, 1], [1, 0]], bits=2), [0])
    state = final_state([coin], np.array([0, 0.6, 0, 0.8]), coin.wires).reshape(2, 2, 2, 2, -1)
    assert np.linalg.norm(state[:, 1, :, 1]) == pytest.approx(1)


@pytest.mark.parametrize("hidden", [False, True])
def test_amplified_coin_has_the_bias_that_it_declares(hidden):
    H = np.diag([3.0, 0, 0, 0, 0, 0, 0, 0])
    H[1, 1:] = H[1:, 1] = [0, -1, 1, 1, -1, 1, 1]
    oracle = qw.black_box(H, bits=3) if hidden else qw.as_oracle(H, encoding="table")
    plan = plan_amplification(encode_for_amplification(oracle), 12.0)
    walk = qw.quantum_walk(oracle, scale=12.0, amplified=True)
    found = np.linalg.norm(12 * top_block(qw.WalkBlockEncoding(walk, range(3)), 3) - H, 2)
    assert plan.rounds == 1
    assert plan.bias / 10 < found <= plan.bias < 3 * 6 / 12 / 4


def test_a_scale_that_is_too_small_is_refused():
    with pytest.raises(ValueError, match="scale=0.5 must be at least 1"):
        qw.quantum_walk([[0, 1], [1, 0]], scale=0.5)


@pytest.mark.parametrize("H", [hermitian(2), qw.black_box(SIGNED, bits=3)])
@pytest.mark.parametrize("device", ["lightning.qubit", "qwalk.qubit"])
def test_phase_estimation_reads_the_energies(H, device, graph):
    walk, bits = qw.quantum_walk(H, centered=True), 5
    values, vectors = np.linalg.eigh(qw.as_oracle(H).to_sparse().toarray())

    @qp.qnode(qp.device(device))
    def circuit():
        qp.StatePrep(vectors[:, 0], ["system"])
        qw.WalkCoin(walk, ["system"])
        qp.QuantumPhaseEstimation(qw.WalkStep(walk, ["system"]), estimation_wires=range(bits))
        return qp.probs(wires=range(bits))

    energy = walk.energies(circuit().argmax(), bits)
    assert energy == pytest.approx(values[0], abs=walk.scale * np.pi / 2**bits)


@pytest.mark.parametrize("device", ["lightning.qubit", "qwalk.qubit"])
def test_qsvt_applies_a_polynomial(device, graph):
    H, polynomial = hermitian(4), [0, -0.5, 0, 0.9]
    walk = qw.quantum_walk(H)
    encoding = qw.WalkBlockEncoding(walk, [0, 1])
    order = [*encoding.wires[2:], 0, 1]
    angles = qp.poly_to_angles(polynomial, "QSVT")
    qsvt = qp.QSVT(encoding, [qp.PCPhase(angle, 4, order) for angle in angles])
    columns = [final_state([qsvt], column, encoding.wires, device) for column in np.eye(4)]
    block = np.array(columns).T[:: 2**walk.num_work_wires]
    A = H / walk.scale
    assert np.allclose((block + block.conj().T) / 2, -0.5 * A + 0.9 * A @ A @ A, atol=1e-8)


def test_a_walk_with_a_slot_beyond_64_bits_equals_its_copy():
    chains = [qw.lattice([4], boundary="open")] * 33
    walk = qw.quantum_walk(qw.kron(*chains) + qw.lattice([4] * 33))
    copy = pickle.loads(pickle.dumps(walk))
    assert walk.slot_bits > 64 and copy == walk and hash(copy) == hash(walk)


@pytest.mark.parametrize("bits", [63, 64, 65, 70])
def test_long_readings_keep_their_first_bits(bits):
    walk, digits = qw.quantum_walk([[0, 2], [2, 0]]), "01".ljust(bits, "0")
    for readings in ([digits], [list(map(int, digits))]):
        assert walk.energies(readings, bits) == pytest.approx([2])
