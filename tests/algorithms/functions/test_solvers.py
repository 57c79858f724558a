"""Linear systems, imaginary time and filters, against dense linear algebra."""

import networkx as nx
import numpy as np
import pennylane as qp
import pytest
from scipy.linalg import expm
from spectral import distance_up_to_phase
from support import COMPLEX, PADDED, X, fourier, hermitian, top_block, unit_vector, xxz

import pl_qwalk as qw

RING = 2 * np.eye(4) - nx.to_numpy_array(nx.cycle_graph(4))
SKEW = qp.X("b") @ qp.Z("a") + 0.5j * qp.Y("a")


def check(op, wanted, block=None):
    block = (qw.system_matrix(op) if block is None else block)[: len(wanted), : wanted.shape[1]]
    found = np.linalg.norm(block - wanted / op.plan.normalization, 2)
    assert found <= op.plan.error_bound <= 1e-3


@pytest.mark.parametrize(
    ("A", "options"),
    [
        (PADDED, {}),
        (RING + np.eye(4), {"positive": True}),
        (RING, {"positive": True, "singular": True}),
        (np.array([[2, 1j, 0], [0, 1, -1], [1, 0, 3]]), {}),
        (np.array([[1.0, 2, 0], [0, -1j, 3]]), {}),
        (np.array([[1.0, 2], [0, 1], [3, 1], [1, 1], [0, 2]]), {}),
        (np.array([[2, 1.001], [1, 2]]), {}),
    ],
)
def test_the_inverse(A, options):
    values = np.linalg.svd(A)[1]
    gap, wires = 0.99 * values[values > 1e-9].min(), range((max(A.shape) - 1).bit_length())
    op = qw.WalkInverse(A, wires, gap=gap, **options)
    check(op, np.linalg.pinv(A))
    assert op.plan.normalization <= 1.6 / gap


@pytest.mark.slow
def test_the_inverse_of_operators_and_boxes():
    wires = ["b", "a"]
    op = qw.WalkInverse(SKEW, wires, gap=0.45)
    check(op, np.linalg.inv(qp.matrix(SKEW, wire_order=wires)), top_block(op, 2))
    check(qw.WalkInverse(qw.fourier_oracle(2, bits=24), [0, 1], gap=0.99), fourier(4).conj().T)


def test_states_may_leave_out_the_padding():
    A, b = np.array([[1.0, 0], [1, 1], [1, 2]]), np.array([1.0, 2, 4])
    op = qw.WalkInverse(A, [0, 1], gap=0.9, error=1e-5)
    assert np.allclose(op.plan.normalization * qw.system_state(op, b), [5 / 6, 1.5], atol=1e-3)
    assert qw.system_state(qw.DissipativeEvolution(np.eye(3, k=1), 1, [0, 1]), b).shape == (3,)
    found = qw.system_state(qw.FormulaState(b, [3], [0, 1]), [1, 0, 0])
    assert np.allclose(found, b / np.linalg.norm(b))


def products(shape):
    shift = qw.translation(shape, boundary="open")
    D = qw.diagonal(lambda *point: 1 + sum(point) / sum(shape), shape)
    return {"skew": (3 - 1j * shift) @ D, "square": (3 - shift).adjoint() @ (3 - shift)}


@pytest.mark.parametrize("shape", [[4], [3, 3]])
@pytest.mark.parametrize("name", ["skew", "square"])
def test_the_inverse_of_a_product(name, shape):
    A = products(shape)[name]
    wires, rows, exact = range(A.num_wires), A.rows(), np.linalg.inv(A.to_sparse().toarray())
    options = {"gap": 1.9, "positive": name == "square"}
    op = qw.WalkInverse(A, wires, **options)
    check(op, exact, qw.system_matrix(op)[np.ix_(rows, rows)])
    b = unit_vector(len(rows))
    op = qw.WalkInverse(A, wires, amplify=b, error=0.05, **options)
    found = qw.system_state(op, np.eye(2**A.num_wires)[0])[rows]
    assert distance_up_to_phase(found, exact @ b) <= op.plan.error_bound


@pytest.mark.slow
def test_the_inverse_of_a_product_is_counted_on_30_wires():
    op = qw.WalkInverse(products([2**30])["skew"], range(30), gap=1.9, optimize="t_gates")
    assert op.plan.walk_steps < 50 and op.plan.resources().total_t_gates < 1e5
    assert qw.verify(op).passed


def test_a_promise_of_positivity_saves_steps():
    H = np.eye(4) + 0.9 * np.kron(fourier(2).real, X)
    plans = [qw.WalkInverse(H, [0, 1], gap=0.1, positive=flag).plan for flag in (True, False)]
    assert plans[0].walk_steps < plans[1].walk_steps


@pytest.mark.parametrize("A", [COMPLEX + np.eye(2), np.array([[1, 1], [0, 1j]])])
def test_an_amplified_solution(A):
    b, gap = np.array([0.6, 0.8j]), 0.99 * np.linalg.svd(A)[1].min()
    op = qw.WalkInverse(A, [0], gap=gap, amplify=b, error=1e-2)
    found = qw.system_state(op, [1, 0])
    assert distance_up_to_phase(found, np.linalg.solve(A, b)) <= op.plan.error_bound <= 1e-2
    assert qw.success_probability(op, [2, 0]) >= op.plan.least_success >= 0.99


def test_the_least_chance_of_an_inverse_is_nearly_met():
    op = qw.WalkInverse(RING + np.eye(4), [0, 1], gap=1)
    found = qw.success_probability(op, [1, -1, 1, -1])
    assert op.plan.least_success <= found <= 1.03 * op.plan.least_success


def test_imaginary_time():
    H = qp.matrix(xxz(3))
    low = np.linalg.eigvalsh(H)[0] - 0.01
    check(qw.ImaginaryTimeEvolution(xxz(3), 0.5, range(3)), expm(-0.5 * H))
    op = qw.ImaginaryTimeEvolution(xxz(3), 2, range(3), lowest=low, encoding="pauli")
    check(op, expm(-2 * (H - low * np.eye(8))))
    assert op.plan.normalization <= 1.6


def test_a_filter_and_its_amplification():
    values, vectors = np.linalg.eigh(PADDED)
    ground, options = vectors[:, 0], {"energy": values[0], "gap": 0.9 * (values[1] - values[0])}
    op = qw.GroundStateFilter(PADDED, [0, 1], least_norm=abs(ground[0]), **options)
    check(op, np.outer(ground, ground.conj()))
    assert op.plan.least_success <= qw.success_probability(op, [1, 0, 0, 0]) <= abs(ground[0]) ** 2
    options |= {"least_norm": abs(ground[0]), "amplify": [1, 0, 0, 0]}
    found = qw.system_state(qw.GroundStateFilter(PADDED, [0, 1], **options), [1, 0, 0, 0])
    assert distance_up_to_phase(found, np.r_[ground, 0]) <= 1e-3
    assert np.vdot(found, found).real >= 0.99


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qw.WalkInverse(X, [0], gap=0), "gap=0 must be positive"),
        (lambda: qw.WalkInverse(X, [0], gap=2), "exceeds"),
        (lambda: qw.WalkInverse([[1, 1], [0, 1]], [0], gap=0.1, positive=True), "Hermitian"),
        (lambda: qw.WalkInverse([[1, np.nan], [0, 1]], [0], gap=0.1), "finite|NaN|nan"),
        (lambda: qw.WalkInverse([[1, 1], [0, 1]], [0, 1], gap=0.5), "exactly 1"),
        (lambda: qw.ImaginaryTimeEvolution(X, -1, [0]), "at least 0"),
        (lambda: qw.ImaginaryTimeEvolution(X, 1e3, [0]), "pass lowest=-1"),
        (lambda: qw.GroundStateFilter(X, [0], energy=-3, gap=1), "below every eigenvalue"),
        (lambda: qw.success_probability(qw.WalkInverse(X, [0], gap=1), [0, 0]), "is zero"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def tilted(wires):
    for wire in wires:
        qp.Rot(0.3, 0.5 + wire, 0.7, wire)
    qp.Toffoli(wires)


@pytest.mark.parametrize(
    "b", [np.ones(8), unit_vector(8), tilted], ids=["real", "complex", "gates"]
)
@pytest.mark.parametrize("skew", [0, 0.2])
def test_amplification_runs_on_the_widest_circuits(b, skew):
    A = hermitian(8, 1) / 5 + 4 * np.eye(8) + skew * np.eye(8, k=1)
    op = qw.WalkInverse(A, range(3), gap=2, amplify=b, error=0.01, optimize="t_gates")
    assert op.plan.num_work_wires > 60
    vector = qp.matrix(b, wire_order=range(3))([0, 1, 2])[:, 0] if callable(b) else b
    wanted, found = np.linalg.solve(A, vector), qw.system_state(op, np.eye(8)[0])
    assert np.linalg.norm(found) ** 2 >= 0.99
    assert distance_up_to_phase(found, wanted) <= op.plan.error_bound


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: qw.WalkInverse(X, [0], gap=1e-9), "gap=1e-09 .* pass a larger gap"),
        pytest.param(
            lambda: qw.GroundStateFilter(X, [0], energy=0, gap=1e-9),
            "gap=1e-09 .* a larger gap",
            marks=pytest.mark.slow,
        ),
        (
            lambda: qw.ImaginaryTimeEvolution(X, 1e14, [0], lowest=-1),
            r"time=1e\+14 .* shorter time",
        ),
    ],
)
def test_a_solver_names_its_own_argument_and_not_a_spectrum(make, message):
    with pytest.raises(qw.OutOfReachError, match=message):
        make()


def test_a_solver_passes_on_other_refusals():
    with pytest.raises(qw.OutOfReachError, match="holds no eigenvalue"):
        qw.ImaginaryTimeEvolution(X, 1.0, [0], lowest=5)
