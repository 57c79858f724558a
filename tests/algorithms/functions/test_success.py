"""The states that ``amplify`` takes, and what is promised of the state that is kept."""

import pickle
import warnings

import numpy as np
import pennylane as qp
import pytest
import scipy.sparse as sp
from scipy.linalg import expm
from spectral import distance_up_to_phase
from support import X, block_op, counted_gates, counted_queries, final_state, hermitian

import pl_qwalk as qw
from pl_qwalk.algorithms.planning.success import PostselectionWarning
from pl_qwalk.circuits.blocks.recorded import record
from pl_qwalk.operations.templates.postselection import success_wires_of, warn_if_mostly_error

A = np.array([[3.0, -1, 0, 0], [-1, 3, -1, 0], [0, -1, 3, -1], [0, 0, -1, 3]])
ZERO = np.eye(4)[0]
HOP = np.kron(X, X) + np.kron(X, np.eye(2))


def solver(amplify, *work, **options):
    options = {"gap": 1.3, "positive": True, "least_norm": 0.2, "error": 0.02} | options
    return qw.WalkInverse(A, [0, 1], *work, amplify=amplify, **options)


def with_ancilla(wires):
    qp.H("a"), qp.CNOT(["a", wires[0]]), qp.CNOT([wires[0], "a"])


def with_allocation(wires):
    with qp.allocate(1) as (ancilla,):
        qp.H(ancilla), qp.CNOT([ancilla, wires[0]]), qp.CNOT([wires[0], ancilla])


def with_flag(wires):
    qp.H("a"), qp.CNOT(["a", wires[1]]), qp.H("a")


def with_evolution(wires):
    qp.X(wires[1])
    qp.adjoint(qw.WalkEvolution(HOP, 0.4, wires, error=1e-4))


PREPARATIONS = {
    "ancilla": (with_ancilla, [1, 0, 1, 0]),
    "allocation": (with_allocation, [1, 0, 1, 0]),
    "flag": (with_flag, [1, 1, 0, 0]),
    "evolution": (with_evolution, expm(0.4j * HOP)[:, 1]),
    "operation": (qp.StatePrep(np.array([1, 1j, -1, 1]) / 2, [1, 0]), [1, -1, 1j, 1]),
    "list": ([qp.H(1), qp.CNOT([1, 0])], [1, 0, 0, 1]),
    "identity": (qp.Identity, ZERO),
}


@pytest.mark.parametrize("name", PREPARATIONS)
def test_a_preparation_is_reflected_about_and_counted(name):
    prepare, state = PREPARATIONS[name]
    op = solver(prepare)
    found = qw.system_state(op, ZERO)
    assert distance_up_to_phase(found, np.linalg.solve(A, state)) <= op.plan.error_bound <= 0.02
    assert np.vdot(found, found).real >= 0.99
    assert op.plan.resources(0).qubits == len(op.wires)
    assert ("a" in op.success_wires) == (name in ("ancilla", "flag"))
    assert counted_queries(op) == op.plan.queries
    assert op.plan.walk_steps == op.plan.queries["shift"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ancilla", "evolution", "operation"])
def test_the_gates_of_a_preparation(name):
    op = solver(PREPARATIONS[name][0], error=0.1)
    found = final_state([op], ZERO, op.wires).reshape(4, -1)[:, 0]
    assert np.allclose(found, qw.system_state(op, ZERO), atol=1e-9)
    counted, cost = counted_gates(op), op.plan.resources(0)
    for name in "ST":
        counted[name] += counted.pop(f"Adjoint({name})", 0)
    assert dict(+counted) == cost.gates


def test_the_wires_of_a_preparation_count_as_work_wires():
    needed = solver(with_ancilla).plan.num_work_wires
    assert needed == solver(ZERO).plan.num_work_wires + 1
    op = solver(with_ancilla, [*range(2, 1 + needed), "a"])
    assert list(op.wires) == [0, 1, "a", *range(2, 1 + needed)]
    with pytest.raises(ValueError, match="max_qubits"):
        solver(with_ancilla, max_qubits=1 + needed)


def test_an_operation_made_in_a_qnode_is_applied_only_inside():
    with qp.queuing.AnnotatedQueue() as queue:
        op = solver(qp.RY(0.3, 0), range(2, 9))
    assert queue.queue == [op]
    assert op.hash == solver(qp.RY(0.3, 0), range(2, 9)).hash == pickle.loads(pickle.dumps(op)).hash
    assert op.hash != solver(qp.RY(0.4, 0), range(2, 9)).hash


def test_recorded_gates_are_the_users():
    class Opaque(qp.operation.Operation):
        @staticmethod
        def compute_matrix():
            return expm(1j * hermitian(4, 2))

    ops = [
        qp.Y(0),
        qp.ctrl(qp.SX(1) @ qp.Y(2), 0, 0),
        qp.adjoint(qp.QFT([2, 0, 1])),
        qp.ctrl(qp.GlobalPhase(0.3), 1),
        qp.pow(qp.T(1), 0.7),
        qp.CRX(0.2, [2, 1]),
        qp.CH([0, 2]),
        qp.ctrl(Opaque([1, 0]), 2),
        qp.ctrl(qp.QubitUnitary(expm(1j * hermitian(2, 3)), 0), 1),
    ]
    exact = qp.matrix(qp.tape.QuantumScript([*ops, qp.Toffoli([0, 1, 2])]), [0, 1, 2])
    block = record([*ops, qp.TemporaryAND([0, 1, 2])], [0, 1, 2], "ops").block
    assert np.allclose(qw.system_matrix(block_op(block), wires=range(3)), exact, atol=1e-7)


@pytest.mark.parametrize(
    ("amplify", "message"),
    [
        (lambda x: np.exp(-np.square(x)), "queues no gate.*FormulaState"),
        (lambda x: 1 / (1 + x), "failed on the list of wires.*FormulaState"),
        (lambda wires, made=qp.H(0): made, "without queuing it"),  # noqa: B008
        (qp.H(7), "acts on none of the wires"),
        (lambda wires: qp.measure(wires[0]), "cannot be run backwards"),
        (qp.X(0) + qp.Z(0), "no small unitary"),
        (qp.RY(np.array([0.1, 0.2]), 0), "batch"),
    ],
)
def test_what_is_no_preparation(amplify, message):
    with pytest.raises((TypeError, ValueError), match=message):
        solver(amplify)


def test_a_trained_preparation_with_an_ancilla_is_refused():
    def steps(angle):
        options = {"amplify": [qp.RY(angle, 0), qp.X("a"), qp.X("a")], "least_norm": 1}
        return 1.0 * qw.WalkFunction(np.diag([0.0, 1]), np.exp, [0], **options).plan.walk_steps

    with pytest.raises(TypeError, match="no gradient"):
        qp.grad(steps)(qp.numpy.array(0.3))


def test_the_error_of_a_preparation_is_counted_or_announced():
    def evolution(error):
        return qw.WalkEvolution(HOP, 0.004, [0, 1], error=error)

    # This evolution is short enough to be left out, so all of its error is in the kept state.
    op = solver(evolution(0.01), error=0.1, least_norm=0.4)
    exact = solver(qp.Identity, error=0.1, least_norm=0.4)
    assert op.plan.error_bound >= exact.plan.error_bound + evolution(0.01).plan.error_bound
    with pytest.warns(PostselectionWarning, match="not prepared finely enough.*error=3e-05"):
        solver(evolution(0.01), error=1e-3)


def test_least_norm_bounds_the_normalised_state():
    K, b = qw.laplacian([16], boundary="open"), np.eye(16)[0] - np.eye(16)[1]
    exact = np.linalg.solve(K.to_sparse().toarray(), b)
    plain, op = (qw.WalkInverse(K, range(4), gap=0.034, least_norm=n) for n in (None, 0.25))
    assert (plain.plan.metric, op.plan.metric) == ("block", "postselected")
    assert distance_up_to_phase(qw.system_state(plain, b), exact) > 1e-3
    found = distance_up_to_phase(qw.system_state(op, b), exact)
    assert op.plan._kept_error < found <= op.plan.error_bound <= 1e-3


def test_a_kept_state_that_is_mostly_error_is_announced():
    op = qw.ImaginaryTimeEvolution(X, 6.0, [0])
    assert success_wires_of([qp.H(0), qp.ctrl(op, "c") @ qp.X(0)]) == list(op.success_wires)
    with pytest.warns(PostselectionWarning, match="mostly error.*least_norm.*lowest"):
        warn_if_mostly_error([op], 1e-6)
    promised = qw.ImaginaryTimeEvolution(X, 6.0, [0], lowest=-1, least_norm=0.5)
    with pytest.warns(PostselectionWarning, match="least_norm promises"):
        warn_if_mostly_error([promised], 0.1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warn_if_mostly_error([op], 0.01)
        warn_if_mostly_error([promised], 0.3)
        warn_if_mostly_error([qp.H(0)], 0.0)


def trained_circuit(device):
    @qp.qnode(qp.device(device))
    def circuit(angle):
        options = {"amplify": lambda wires: qp.RY(angle, wires[0]), "least_norm": 1, "error": 0.01}
        qw.WalkFunction(np.diag([0.0, 1]), np.exp, [0], **options)
        return qp.expval(qp.Z(0))

    return circuit


@pytest.mark.filterwarnings("ignore::numpy.exceptions.ComplexWarning")
def test_a_preparation_is_trained_on_default_qubit_and_refused_elsewhere():
    circuit, angle = trained_circuit("default.qubit"), qp.numpy.array(0.7)
    slope = (circuit(0.7001) - circuit(0.6999)) / 2e-4
    assert qp.grad(circuit)(angle) == pytest.approx(slope, abs=1e-6)
    for device in ("lightning.qubit", "qwalk.qubit"):
        with pytest.raises(TypeError, match=f"{device} cannot differentiate"):
            qp.grad(trained_circuit(device))(angle)


@pytest.mark.filterwarnings("error::pl_qwalk.PostselectionWarning")
def test_measuring_only_the_system_raises_no_false_warning():
    found = trained_circuit("qwalk.qubit")(0.7)
    assert found == pytest.approx(trained_circuit("default.qubit")(0.7), abs=1e-10)


@pytest.mark.slow
def test_a_preparation_takes_a_traced_angle_under_qjit(with_catalyst):
    def circuit(angle):
        options = {"amplify": lambda wires: qp.RY(angle, wires[0]), "least_norm": 1, "error": 0.01}
        qw.WalkFunction(np.diag([0.0, 1]), np.exp, [0], range(1, 9), **options)
        return qp.expval(qp.Z(0))

    qnode = qp.QNode(circuit, qp.device("lightning.qubit", wires=9))
    assert qp.qjit(qnode)(0.7) == pytest.approx(qnode(0.7), abs=1e-10)


def test_a_least_norm_beyond_double_precision_is_refused_before_f_is_resolved():
    calls = []

    def f(x):
        calls.append(x)
        return np.exp(-20 * float(x))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qw.SampledBoundWarning)
        with pytest.raises(qw.OutOfReachError, match=r"Double precision.*least_norm=1e-08"):
            qw.plan_function(X, f, least_norm=1e-8)
    assert len(calls) < 100_000


def test_a_refused_polynomial_names_the_least_norm_that_asked_for_it():
    with pytest.raises(qw.OutOfReachError, match=r"degree above.*least_norm=1e-08.*within 4.7e-12"):
        qw.plan_function(X, abs, least_norm=1e-8)


def test_a_preparation_of_a_sparse_state():
    preparation = qp.StatePrep(sp.csr_array([[0.6, 0.8j]]), [0])
    op = qw.WalkFunction(X, np.cos, [0], amplify=preparation, least_norm=0.5)
    assert abs(np.vdot([0.6, 0.8j], qw.system_state(op, [1, 0]))) > 0.99
