"""exp(-At) for matrices that are not Hermitian, against SciPy's."""

import pickle

import numpy as np
import pennylane as qp
import pytest
from scipy.linalg import expm
from spectral import distance_up_to_phase
from support import COMPLEX, counted_gates, counted_queries, dense, final_state, unit_vector

import pl_qwalk as qw
from pl_qwalk.algorithms.methods import qsp
from pl_qwalk.maths.approximation.dissipation import Kernel, fit_kernel

JORDAN = np.array([[1.0, 0], [-1, 1]])


def random_matrix(size, seed):
    return np.random.default_rng(seed).normal(size=(size, size, 2)) @ [1, 1j]


def checked(A, time, matrix=None, **options):
    matrix = A if matrix is None else matrix
    matrix = dense(matrix.to_sparse() if isinstance(matrix, qw.Oracle) else matrix)
    plan = qw.plan_dissipative(A, time, **options)
    op = qw.DissipativeEvolution(A, time, range(plan.num_wires), **options)
    rows = A.rows() if isinstance(A, qw.Oracle) else np.arange(len(matrix))
    block = qw.system_matrix(op)[np.ix_(rows, rows)]
    found = np.linalg.norm(block - expm(-time * matrix) / plan.normalization, 2)
    assert found <= plan.error_bound <= options.get("error", 1e-3)
    return plan, found


@pytest.mark.parametrize("seed", range(8))
def test_random_matrices(seed):
    rng = np.random.default_rng(seed)
    size, error = int(rng.integers(1, 6)), 10 ** rng.uniform(-8, 0)
    A = random_matrix(size, seed) + rng.normal() * 3 * (1 + 1j) * np.eye(size)
    checked(A, rng.uniform(0, 1), error=error)


@pytest.mark.parametrize(
    ("A", "time", "method"),
    [
        (COMPLEX + 2j * np.eye(2), 3.0, "qsp"),
        (1j * COMPLEX + 2 * np.eye(2), 3.0, "qsp"),
        (JORDAN, 0.0, "qsp"),
        (JORDAN, 3.0, "lchs"),
        (-JORDAN, 3.0, "lchs"),
    ],
)
def test_only_two_matrices_need_a_combination(A, time, method):
    assert checked(A, time)[0].method == method


@pytest.mark.parametrize("optimize", ["queries", "t_gates"])
def test_advection_on_a_padded_grid(optimize):
    speed = qw.diagonal(lambda x, y: 1 + y / 3, [3, 3])
    checked(speed - qw.translation([3, 3], boundary="open"), 1.0, optimize=optimize)


def test_an_operator_goes_by_its_labels():
    A, wires = qp.X("b") @ qp.Z("a") + 0.5j * qp.Y("a") + 0.3 * qp.Z("b"), ["b", "idle", "a"]
    op = qw.DissipativeEvolution(A, 0.7, wires)
    exact = expm(-0.7 * qp.matrix(A, wires)) / op.plan.normalization
    assert np.linalg.norm(qw.system_matrix(op) - exact, 2) <= op.plan.error_bound


def test_the_rows_bound_the_growth():
    A = (1 - qw.translation([16])) @ qw.diagonal(lambda x: 1 + np.sin(np.pi * x / 8) / 3, [16])
    assert checked(A, 2.0)[0].normalization < 2.6


def test_a_promise_lowers_the_normalization():
    A = random_matrix(4, 1)
    lowest = np.linalg.eigvalsh(A + A.conj().T)[0] / 2
    plans = [checked(A, 1.0, lowest=bound)[0] for bound in (None, lowest, -99)]
    assert plans[1].normalization <= 2.6 * np.exp(-lowest)
    assert plans[1].normalization < plans[0].normalization == plans[2].normalization


@pytest.mark.parametrize("amplify", [False, True])
def test_the_normalised_solution(amplify):
    start = unit_vector(2)
    exact = expm(-2 * JORDAN) @ start
    options = {"least_norm": 0.9 * np.linalg.norm(exact), "amplify": start if amplify else None}
    op = qw.DissipativeEvolution(JORDAN, 2.0, [0], error=0.01, **options)
    found = qw.system_state(op, [1, 0] if amplify else start)
    assert distance_up_to_phase(found, exact) <= op.plan.error_bound <= 0.01
    assert np.vdot(found, found).real >= op.plan.least_success >= 0.99 * amplify


@pytest.mark.slow
def test_the_gates_are_the_simulators_and_the_plans():
    op = qw.DissipativeEvolution(JORDAN + 1j * np.eye(2), 1.0, [0], error=0.1)
    assert pickle.loads(pickle.dumps(op)).hash == op.hash
    start, cost = unit_vector(2), op.plan.resources(0)
    found = final_state([op], start, op.wires).reshape(2, -1)[:, 0]
    assert np.allclose(found, qw.system_state(op, start), atol=1e-10)
    assert counted_gates(op).total() == sum(cost.gates.values())
    assert counted_queries(op) == cost.queries and cost.queries["shift"] == op.plan.walk_steps
    with qp.QueuingManager.stop_recording():
        controlled = qp.ctrl(qp.adjoint(op), "c")
    block = qw.system_matrix(controlled)
    assert np.allclose(block[2:, 2:], qw.system_matrix(op).conj().T) and np.allclose(block[0, 0], 1)


@pytest.mark.slow
def test_advection_is_counted_on_30_wires():
    plan = qw.plan_dissipative(1 - qw.translation([2**30]), 50.0, optimize="t_gates")
    assert plan.normalization * plan.walk_steps < 1100 and plan.resources().total_t_gates < 5e5
    assert plan.error_bound + plan.synthesis_error <= 1.000001e-3
    narrow = qw.plan_dissipative(1 - qw.translation([2**30]), 1e7, max_qubits=80)
    assert narrow.resources().qubits <= 80 and narrow.walk_steps < 1.2e8


@pytest.mark.slow
@pytest.mark.parametrize("optimize", ["queries", "t_gates"])
def test_the_gates_are_verified_at_full_width(optimize):
    A = 1 - qw.translation([2**30])
    assert qw.verify(qw.DissipativeEvolution(A, 50.0, range(30), optimize=optimize)).passed
    op = qw.DissipativeEvolution(JORDAN, 1.0, [0], optimize=optimize)
    assert qw.verify(op, reference=JORDAN).passed and not qw.verify(op, reference=JORDAN.T).passed


def kernel_error(kernel, spread):
    x, k = np.linspace(0, spread, 200), kernel.points()
    total = np.exp(-1j * np.outer(x + kernel.damping, k)) @ kernel.magnitudes()
    return abs(total - np.exp(-x)).max()


@pytest.mark.parametrize(
    ("kernel", "spread"),
    [(Kernel(1, 2, 10, 0.05), 5), (Kernel(1, 4, 9, 0.4), 8), (Kernel(1, 4, 8, 0.04), 5)],
    ids=["contour", "aliasing", "tail"],
)
def test_each_term_of_the_kernels_bound_is_needed(kernel, spread):
    assert kernel.error(spread) / 8 < kernel_error(kernel, spread) <= kernel.error(spread)


@pytest.mark.slow
def test_the_sum_of_a_long_kernel_is_its_integral():
    kernel = fit_kernel(1e-6, 3e5, 1.0)
    assert kernel.bits > 20 and kernel.weight == pytest.approx(kernel.magnitudes().sum(), 1e-12)


def test_the_error_of_signal_processing_is_counted(monkeypatch):
    # Without damping there is no kernel, and short segments let the leaks add up.
    monkeypatch.setattr(qsp, "LONGEST_SEGMENT", 2.0)
    plan, found = checked(1j * COMPLEX, 12.0, error=0.01)
    assert found > plan.error_bound / 100


@pytest.mark.parametrize("part", [1, 1j])
def test_the_rounding_of_a_box_is_counted(part):
    exact = np.array([[0, 0.3], [0.3, 0]])
    other = qw.as_oracle(np.diag([0.01, -0.01]))
    A = part * qw.black_box(exact, bits=5) + 1j * part * other
    matrix = part * exact + 1j * part * dense(other.to_sparse())
    with pytest.raises(ValueError, match="cannot be reached.*more bits.*Ask for error"):
        qw.plan_dissipative(A, 1.0)
    plan = checked(A, 1.0, matrix, error=0.1)[0]
    # Either part may be off by the box's error, and the other terms stay below this.
    assert plan.error_bound > 2.2 * A.input_error


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((JORDAN, -1), {}, "time=-1 must be at least 0"),
        ((JORDAN, 1), {"lowest": 5}, "lowest=5 exceeds"),
        ((-JORDAN, 1e3), {}, "outside double precision"),
        ((np.ones((2, 3)), 1), {}, "square"),
        ((JORDAN, 1), {"amplify": [1, 0]}, "needs least_norm"),
        ((JORDAN, 1), {"least_norm": 2}, "least_norm=2 exceeds"),
        ((JORDAN, 1), {"max_qubits": 3}, "max_qubits=3"),
        ((JORDAN - np.eye(2) / 2, 1e6), {"error": 1e-12}, "double precision.*Ask for error"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        qw.plan_dissipative(*arguments, **options)
