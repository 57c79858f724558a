"""Sums of product states, against PennyLane's matrices."""

import numpy as np
import pennylane as qp
import pytest
from scipy.linalg import block_diag
from scipy.stats import unitary_group

from pl_qwalk.circuits.following.product_states import TooManyAmplitudes
from pl_qwalk.circuits.following.sparse_state import SparseState
from pl_qwalk.circuits.following.superposition import Superposition
from pl_qwalk.circuits.following.user_gates import read_user_gates

WIRES = range(6)


def followed(circuit, width, inputs):
    state = Superposition(len(inputs))
    state.xor(range(width), np.array(inputs, dtype=object), state.everywhere)
    for controls, targets, matrix in read_user_gates(circuit, width, False)[0]:
        state.apply(matrix, targets, controls)
    return state


def random_gate(rng):
    first, second, *others = rng.permutation(WIRES).tolist()
    gate = [
        lambda: qp.Hadamard(first),
        lambda: qp.Hadamard(first),
        lambda: qp.X(first),
        lambda: qp.Z(first),
        lambda: qp.RY(rng.normal(), first),
        lambda: qp.RZ(rng.normal(), first),
        lambda: qp.SWAP([first, second]),
        lambda: qp.QubitUnitary(unitary_group.rvs(4, random_state=rng), [first, second]),
    ][rng.integers(8)]()
    count = rng.choice([0, 0, 0, 1, 1, 2, 4])
    return qp.ctrl(gate, others[:count], rng.integers(2, size=count).tolist()) if count else gate


@pytest.mark.parametrize("seed", range(8))
def test_random_circuits_give_their_matrices(seed):
    rng = np.random.default_rng(seed)
    gates, inputs = [random_gate(rng) for _ in range(25)], rng.permutation(64)[:5].tolist()
    state = followed(lambda _: [qp.apply(gate) for gate in gates], 6, inputs)
    state.gather(seed % 6)
    state.project(5)
    state.expand(WIRES)
    found = np.zeros((64, 5), dtype=complex)
    np.add.at(found, (state.read(WIRES), state.origins), state.signed_amplitudes())
    matrix = qp.matrix(qp.tape.QuantumScript(gates), wire_order=WIRES)[:, inputs]
    assert np.allclose(found, matrix * (np.arange(64) % 2 == 0)[:, None], atol=1e-12)


def test_a_reflection_about_a_wide_product_state_adds_one_product():
    def reflect(wires):
        for wire in wires:
            qp.Hadamard(wire)
        qp.ctrl(qp.Z(wires[0]), wires[1:])

    state = followed(reflect, 80, [0])
    assert np.allclose(sorted(state.signed_amplitudes().real), [-(2.0**-39), 1], atol=0)
    state.most = 2**12
    with pytest.raises(TooManyAmplitudes):
        state.expand(range(80))


@pytest.mark.parametrize("idle", [0, 70])
@pytest.mark.parametrize("seed", range(4))
def test_a_sparse_state_takes_matrices_that_are_not_unitary(seed, idle):
    rng = np.random.default_rng(seed)
    vector = rng.normal(size=64) * (rng.random(64) < 0.3)
    # The last wire, which no gate touches, tells two copies apart.
    rows = np.tile(np.flatnonzero(vector), 2)
    copies = np.repeat([0, 1], len(rows) // 2)
    state = SparseState(vector[rows], (WIRES, rows), (range(6, 7 + idle), copies))
    for _ in range(12):
        *targets, control = rng.permutation(6)[: rng.integers(2, 4)].tolist()
        shape = (2 ** len(targets),) * 2
        matrix = rng.choice([0, 1, 1, 0.5j], size=shape)
        state.apply(matrix, targets, [(control, 1)])
        whole = block_diag(np.eye(len(matrix)), matrix)
        vector = qp.math.expand_matrix(whole, [control, *targets], WIRES) @ vector
    columns = state.columns(WIRES)
    assert np.allclose((columns @ columns.conj().T).toarray(), 2 * np.outer(vector, vector.conj()))


def test_states_of_several_words_are_told_apart_by_any_wire():
    states = Superposition(300)
    numbers = np.array([1 << row % 200 for row in range(300)], dtype=object)
    states.xor(range(200), numbers, states.everywhere)
    kinds = states.kinds(range(200), np.zeros(300, dtype=int))
    assert np.array_equal(kinds[:, None] == kinds, numbers[:, None] == numbers)
