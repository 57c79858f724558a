"""Sectors, padding and labels survive when one feature is given to another."""

import warnings

import numpy as np
import pennylane as qp
import pytest
from scipy.linalg import expm

import pl_qwalk as qw

X, Z, ONE = np.array([[0, 1], [1, 0]]), np.diag([1, -1]), np.eye(2)
HUBBARD = qp.spin.fermi_hubbard("chain", [2], 1.0, 2.0)
MOLECULE = qw.molecule([[0.3, -1], [-1, 0]], np.diag([2, 0, 2]), electrons=2)


def on_rows(matrix, oracle, rest):
    whole = rest * np.eye(2**oracle.num_wires, dtype=complex)
    whole[np.ix_(oracle.rows(), oracle.rows())] = matrix
    return whole


def assert_evolves(H, exact, wires):
    op = qw.WalkEvolution(H, 1.0, wires, error=1e-6)
    assert np.linalg.norm(qw.system_matrix(op) - expm(-1j * exact), 2) <= 1e-6


@pytest.mark.parametrize(
    "encoding",
    ["words", *(pytest.param(e, marks=pytest.mark.slow) for e in ("pauli", "factorized"))],
)
def test_the_walk_of_a_molecule_keeps_its_sector_and_drops_it_in_sums(encoding):
    words = qw.as_oracle(HUBBARD, electrons=2)
    H = words if encoding == "words" else qw.as_oracle(MOLECULE, encoding=encoding)
    walk, h = qw.quantum_walk(H, tolerance=1e-8), H.to_sparse().toarray()
    flip, x = qw.pauli_sum(qp.X(0)), np.kron(X, np.eye(8))
    assert_evolves(flip + walk, x + h, range(4))
    assert_evolves(flip @ walk @ flip, x @ h @ x, range(4))
    assert_evolves(qw.dilation(walk), np.kron(X, h), ["half", 0, 1, 2, 3])
    op, state = qw.WalkEvolution(2 * qw.as_oracle(walk) + 1, 1.0, range(4)), np.eye(16)[0b1100]
    exact = expm(-1j * (2 * h + np.eye(16))) @ state
    assert np.linalg.norm(qw.system_state(op, state) - exact) <= 1e-3
    assert op.plan.scale == pytest.approx(2 * walk.scale)
    with pytest.raises(ValueError, match="electrons=2"):
        qw.system_state(op, np.eye(16)[0b1000])
    with pytest.raises(ValueError, match="walk for 2 electrons"):
        qw.as_oracle(walk, electrons=1)


def test_the_gates_of_a_walk_in_a_sector_are_verified():
    walk = qw.quantum_walk(qw.as_oracle(HUBBARD, electrons=2))
    for H in (walk, qw.pauli_sum(qp.X(0)) + walk):
        assert qw.verify(qw.WalkEvolution(H, 1.0, range(4))).passed


@pytest.mark.parametrize("shape", [[2, 3], [3, 3], [3, 2]])
def test_a_unitary_keeps_the_padding_of_its_axes(shape):
    U = qw.translation(shape)
    u = np.kron(np.roll(np.eye(shape[0]), 1, axis=0), np.eye(shape[1]))
    op, state = qw.BlackBoxUnitary(U, range(U.num_wires)), np.eye(len(u))[-1]
    assert np.allclose(qw.system_matrix(op), on_rows(u, U, 1))
    assert np.allclose(qw.system_state(op, state), u @ state)
    assert qw.fidelity_qnode(op, "qwalk.qubit")(state).state_error < 1e-9
    assert qw.verify(op, reference=u).passed and not qw.verify(op, reference=-u).passed


@pytest.mark.parametrize("shape", [[2, 3], [3, 3], [3, 2]])
def test_a_chain_keeps_the_padding_of_its_axes(shape):
    P = 0.2 + 0.5 * qw.translation(shape, 1) + 0.15 * qw.lattice(shape, [1, 0])
    p, walk, wires = P.to_sparse().toarray(), qw.markov_walk(P), range(P.num_wires)
    block = np.sqrt(p * p.T)
    assert np.allclose(qw.system_matrix(qw.WalkBlockEncoding(walk, wires)), on_rows(block, P, 0))
    assert qw.verify(walk, reference=block).passed
    H = qw.lattice(shape)
    assert_evolves(H + walk, on_rows(H.to_sparse().toarray() + block, P, 0), wires)


@pytest.mark.parametrize("read", [qw.pauli_sum, lambda operator: operator])
def test_a_chain_keeps_its_labels(read):
    walk = qw.markov_walk(read(0.3 * qp.X("b") + 0.7 * qp.X("a")))
    block = qw.system_matrix(qw.WalkBlockEncoding(walk, ["b", "a"]))
    assert np.allclose(block, 0.3 * np.kron(X, ONE) + 0.7 * np.kron(ONE, X))


def test_a_kronecker_product_does_not_move_a_matrix_with_the_operator_beside_it():
    mixed = qw.lattice([4]) + qp.Z(1)
    for H, wires in ((qw.kron(mixed, qp.Z(2)), [1, 0, 2]), (qw.dilation(mixed), ["d", 1, 0])):
        with pytest.raises(ValueError, match="cannot move"):
            qw.WalkEvolution(H, 1.0, wires)
    assert_evolves(qw.kron(mixed, qp.Z(2)), np.kron(mixed.to_sparse().toarray(), Z), range(3))


def test_a_label_that_faces_a_matrix_goes_by_position_and_warns():
    H = qw.kron(qp.X("spin"), qw.lattice([4]))
    with pytest.warns(UserWarning, match="'spin'.*by position.*reorder"):
        assert_evolves(H, H.to_sparse().toarray(), ["x0", "x1", "spin"])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        qw.WalkEvolution(H, 1.0, ["spin", "x0", "x1"])
        qw.WalkEvolution(qw.kron(qw.lattice([4]), qp.Z(0)), 1.0, range(3))
