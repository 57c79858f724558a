"""A reference is read on the wires of the operation, as H is."""

import re

import numpy as np
import pennylane as qp
import pytest

import pl_qwalk as qw

H = qp.X("b") @ qp.Z("a") + 0.4 * qp.Y("a") @ qp.X("c") + 0.2 * qp.Z("b")
WIRES = ["b", "c", "a"]
RIGHT, SORTED = qp.matrix(H, WIRES), qp.matrix(H, sorted(WIRES))
MAKERS = {
    "evolution": lambda A: qw.WalkEvolution(A, 1.0, WIRES),
    "controlled": lambda A: qp.ctrl(qp.adjoint(qw.WalkEvolution(A, 1.0, WIRES)), "k"),
    "with_controls": lambda A: qw.WalkEvolution(A, 1.0, WIRES).with_controls(["k"], [0]),
    "energy": lambda A: qw.EnergyEstimation(A, 0.5, WIRES),
    "function": lambda A: qw.WalkFunction(A, np.cos, WIRES, error=0.1),
    "amplified": lambda A: qw.WalkFunction(
        A, np.cos, WIRES, error=0.1, amplify=np.eye(8)[1], least_norm=0.3
    ),
    "step": lambda A: qw.WalkStep(qw.quantum_walk(A), WIRES),
}


def columns(matrix):
    return lambda j: {i: matrix[i, j] for i in range(8) if matrix[i, j]}


@pytest.mark.parametrize("given", [H, RIGHT], ids=["operator", "matrix"])
@pytest.mark.parametrize("name", MAKERS)
def test_reference_is_read_on_the_wires_of_the_operation(name, given):
    op = MAKERS[name](given)
    for right in (H, RIGHT, columns(RIGHT)):
        assert qw.verify(op, reference=right).passed
    for wrong in (SORTED, columns(SORTED), qp.map_wires(H, dict(zip("abc", WIRES)))):
        assert not qw.verify(op, reference=wrong).passed


def test_reference_of_a_unitary_goes_by_label():
    gate = qp.CRY(0.4, [1, 0])
    for given in (gate, qp.matrix(gate, [0, 1])):
        op = qw.BlackBoxUnitary(given, [0, 1])
        assert qw.verify(op, reference=gate) and qw.verify(op, reference=qp.matrix(gate, [0, 1]))
        assert not qw.verify(op, reference=qp.CRY(0.4, [0, 1]))


def test_reference_on_other_wires_is_refused():
    own, other = (qp.X(0) @ qp.Z(wire) + 0.3 * qp.Z(0) for wire in (1, 2))
    for op in (qw.WalkEvolution(own, 1.0, range(3)), qw.plan_evolution(own, 1.0)):
        with pytest.raises(ValueError, match=r"reference acts on the wires \[2\]"):
            qw.verify(op, reference=other)


def test_report_names_functions_that_exist():
    report = str(qw.verify(qw.plan_evolution(qp.X(0), 1.0)))
    assert all(hasattr(qw, name) for name in re.findall(r"qw\.(\w+)", report))


@pytest.mark.slow
def test_a_splitting_method_is_also_compared_where_no_band_has_an_entry():
    H = np.array([[0, 1, 0.25, 0], [1, 0.5, 0, 0], [0.25, 0, 0, -0.5], [0, 0, -0.5, 0]])
    U = np.kron(np.eye(2), [[0.96, 0.28], [-0.28, 0.96]])
    options = {"method": "split", "bands": 2, "error": 0.2}
    evolution = qw.plan_evolution(qw.black_box(H, bits=4), 0.7, **options)
    unitary = qw.plan_unitary(qw.black_box(U, bits=12), **options)
    for plan, matrix in ((evolution, H), (unitary, U)):
        assert qw.verify(plan, reference=matrix)
        assert not qw.verify(plan, reference=matrix + 0.9 * np.eye(4, k=3) + 0.9 * np.eye(4, k=-3))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", "amplified", "amplified_qsp", "nested_split"])
@pytest.mark.parametrize("given", [np.array, lambda U: qw.black_box(U, bits=12)])
def test_every_method_of_a_unitary_is_held_against_the_reference(method, given):
    U = np.array([[0.96, 0.28, 0], [-0.28, 0.96, 0], [0, 0, 1]])
    options = {"bands": 2} if method == "nested_split" else {}
    plan = qw.plan_unitary(given(U), method=method, error=0.2, **options)
    assert qw.verify(plan, reference=U) and not qw.verify(plan, reference=U.T)


def test_a_users_circuit_may_be_inverted_and_placed_twice():
    def circuit():
        qp.RY(0.4, "z")
        qp.CRX(0.7, ["z", "a"])
        qp.S("a")
        qp.RY(0.9, "z")

    flip, block = np.array([[0, 1.0], [1, 0]]), qp.matrix(circuit, ["z", "a"])()[:2, :2]
    B = qw.block_encoding(circuit, ["a"])
    A = qw.kron(qw.kron(B, flip) @ qw.kron(flip, B.adjoint()), flip)
    matrix = np.kron(np.kron(block @ flip, flip @ block.conj().T), flip)
    op = qw.WalkEvolution(A + A.adjoint(), 0.3, range(3))
    assert np.allclose(A.to_sparse().toarray(), matrix)
    assert qw.verify(op).passed and qw.verify(op, reference=matrix + matrix.conj().T).passed
