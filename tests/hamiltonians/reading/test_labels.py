import pickle

import numpy as np
import pennylane as qp
import pytest
from scipy.linalg import expm, sinm
from support import dense, final_state, hermitian, ring, state_error, top_block, unit_vector

import pl_qwalk as qw
from pl_qwalk.hamiltonians.oracles.joining import labelled
from pl_qwalk.hamiltonians.terms.placed import Placed, PlacedAction

H = qp.X("spin") + 0.6 * qp.Z("spin") @ qp.Z("bath") + 0.2 * qp.Y("bath")
LOCAL = qp.Hermitian(hermitian(4), ["c", "spin"])
ORDERS = [["spin", "bath"], ["bath", "spin"], ["spin", 0, "bath"]]


def assert_evolves(oracle, matrix, wires, device="qwalk.qubit"):
    op = qw.WalkEvolution(oracle, 0.4, wires, error=1e-4)
    assert state_error(op, expm(-0.4j * matrix), device) < 1e-4


@pytest.mark.parametrize("wires", ORDERS)
@pytest.mark.parametrize(
    "make",
    [
        qw.pauli_sum,
        lambda H: qw.as_oracle(H, encoding="table"),
        lambda H: qw.as_oracle(H, wire_order=["spin", "bath"]),
        lambda H: pickle.loads(pickle.dumps(-(qw.as_oracle(H) * -3) / 3)),
        lambda H: qw.as_oracle(qw.pauli_sum(H), encoding="table") + 2 * qp.I() - 2 * qp.I(),
    ],
)
def test_an_oracle_acts_as_its_operator(make, wires):
    assert_evolves(make(H), qp.matrix(H, wire_order=wires), wires)


@pytest.mark.parametrize("wires", [["p", "q"], ["spin", "q"]])
def test_on_other_labels_it_goes_by_position(wires):
    assert_evolves(qw.as_oracle(H), qp.matrix(H, wire_order=["bath", "spin"]), wires)
    with pytest.raises(ValueError, match="pass exactly 2"):
        qw.WalkEvolution(qw.as_oracle(H), 1.0, [*wires, "r"])


def test_sums_keep_wires_apart():
    left, right = qp.X(0) @ qp.X(1), qp.Z(1) @ qp.Z(2)
    for total in (qw.pauli_sum(left) + right, sum(map(qw.pauli_sum, (right, left)))):
        assert (total.labels, total.encoding) == ((0, 1, 2), "pauli")
        assert np.array_equal(
            dense(total.to_sparse()), qp.matrix(left + right, wire_order=range(3))
        )


@pytest.mark.parametrize("device", ["lightning.qubit", "qwalk.qubit"])
def test_a_table_on_some_wires_of_a_sum(device):
    total, wires = qw.pauli_sum(H) - 0.5 * qw.as_oracle(LOCAL), ["spin", "c", "bath"]
    assert any(isinstance(term, Placed) for term in total.description.terms)
    assert_evolves(total, qp.matrix(H - 0.5 * LOCAL, wire_order=wires), wires, device)


def test_the_action_of_a_placed_term_is_that_of_its_gates():
    walk = qw.quantum_walk(labelled(hops := qw.lattice([4], 1j), ("e", "c")) + 0 * qp.X("d"))
    (action,) = walk.action.actions
    assert isinstance(action, PlacedAction)
    found = top_block(qw.WalkBlockEncoding(walk, range(3)), 3)
    assert np.allclose(found, action.matrix(3) @ np.eye(8))
    assert np.allclose(
        walk.scale * found, qp.math.expand_matrix(dense(hops.to_sparse()), [2, 0], range(3))
    )


@pytest.mark.parametrize("idle", ["d", "bdf"])
def test_the_branches_of_a_placed_term_are_those_of_its_gates(idle):
    table = qw.as_oracle(LOCAL, encoding="table", wire_order=["spin", "c"])
    walk = qw.quantum_walk(table + 0 * qp.prod(*map(qp.X, idle)))
    (action,), n = walk.action.actions, walk.num_wires
    op, start = qw.WalkBlockEncoding(walk, range(n)), unit_vector(2**n)
    state = final_state([op], start, op.wires).reshape(2**n, -1)
    found = sum(dense(piece @ piece.conj().T) for piece in action.branches(n, start))
    assert isinstance(action, PlacedAction) and np.allclose(found, state @ state.conj().T)


def test_tables_in_different_orders_add_up_to_a_table():
    first, second = (qw.as_oracle(H, encoding="table", wire_order=o) for o in ORDERS[:2])
    assert (first + second).encoding == "table"
    assert np.allclose(dense((first + second).to_sparse()), 2 * qp.matrix(H, wire_order=ORDERS[0]))


@pytest.mark.parametrize("wires", [*ORDERS[:2], ["p", "q"]])
def test_a_matrix_goes_by_position_beside_an_operator(wires):
    total = 2 * (qw.lattice([4]) + H) - hermitian(4) + H
    own = qp.matrix(H, wire_order=wires if "spin" in wires else ["bath", "spin"])
    assert_evolves(total, 2 * dense(ring(4)) - hermitian(4) + 3 * own, wires)


@pytest.mark.parametrize("wires", [[0, 1, 2], [1, 2, 3]])
def test_an_operator_on_some_wires_of_a_matrix(wires):
    exact = dense(ring(8)) + qp.matrix(qp.Z(1), wire_order=wires)
    assert_evolves(qw.lattice([8]) + qp.Z(1), exact, wires)


def test_an_operator_that_has_no_place_in_a_matrix():
    with pytest.raises(ValueError, match="dimension 8 and 4.*wire_order"):
        qw.lattice([8]) + H


@pytest.mark.parametrize("wires", ORDERS)
@pytest.mark.parametrize("make", [qw.quantum_walk, qw.as_oracle])
def test_walk_operations(make, wires):
    block = top_block(qw.WalkBlockEncoding(make(H), wires), len(wires))
    assert np.allclose(qw.quantum_walk(H).scale * block, qp.matrix(H, wire_order=wires))
    for kind in (qw.WalkCoin, qw.WalkShift, qw.WalkStep):
        op, usual = kind(make(H), wires), kind(make(H), ["bath", "spin"])
        assert op.query == usual.query
        assert np.allclose(qp.matrix(op), qp.matrix(usual, wire_order=op.wires))


@pytest.mark.parametrize("wires", ORDERS)
def test_bands(wires):
    matrix = qp.matrix(H, wire_order=wires)
    assert_evolves(qw.band(H, 0.5), matrix * (abs(matrix) > 0.5), wires)


def test_black_boxes():
    own, wires = qp.X("spin") + 0.5 * qp.Z("bath"), ["spin", "bath"]
    box = qw.black_box(own, bits=3)
    assert_evolves(box, qp.matrix(own, wire_order=wires), wires)
    assert np.allclose(
        dense((box + qp.Y("c")).to_sparse()),
        qp.matrix(own + qp.Y("c"), wire_order=["bath", "c", "spin"]),
    )
    assert set(qw.plan_evolution(box + qp.Y("c"), 1.0).queries) == {"O_H", "O_F"}


@pytest.mark.parametrize("make", [qw.as_oracle, lambda U: qw.black_box(U, bits=2)])
def test_unitaries(make):
    U, wires = qp.CNOT(["spin", "bath"]), ["spin", "bath"]
    assert state_error(qw.BlackBoxUnitary(make(U), wires), U.matrix(), "qwalk.qubit") < 1e-3


def test_labels_hold_in_the_cheapest_circuits():
    total, wires = qw.pauli_sum(H) + qw.as_oracle(LOCAL), ["spin", "c", "bath"]
    op = qw.WalkEvolution(total, 0.4, wires, optimize="t_gates")
    exact = expm(-0.4j * qp.matrix(H + LOCAL, wire_order=wires))
    assert np.linalg.norm(qw.system_matrix(op) - exact, 2) <= op.plan.error_bound


def test_labels_hold_in_a_function():
    op = qw.WalkFunction(qw.as_oracle(H), np.sin, ORDERS[0])
    exact = sinm(qp.matrix(H, wire_order=ORDERS[0])) / op.plan.normalization
    assert np.linalg.norm(qw.system_matrix(op) - exact, 2) <= op.plan.error_bound


@pytest.mark.parametrize("label", ["spin", "bath"])
def test_a_partly_labelled_factor_counts_as_a_matrix(label):
    factor = qw.kron(qp.Y(label), hermitian(2))
    product = factor @ H
    exact = dense(factor.to_sparse()) @ qp.matrix(H, wire_order=["bath", "spin"])
    assert product.labels == ("bath", "spin") and np.allclose(dense(product.to_sparse()), exact)
    with pytest.raises(ValueError, match="cannot move"):
        qw.WalkEvolution(product + product.adjoint(), 1.0, ["spin", "bath"])
