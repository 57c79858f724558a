"""States from formulas and tables, against what NumPy computes."""

import pickle

import numpy as np
import pennylane as qp
import pytest
from support import block_op, counted_gates, final_state, unit_vector

import pl_qwalk as qw
from pl_qwalk.algorithms.states import formulas, planning
from pl_qwalk.algorithms.states.mean_square import least_mean_square
from pl_qwalk.maths.numerics.axes import read_axes, row_states
from pl_qwalk.maths.tracing.grids import read_grid
from pl_qwalk.maths.tracing.judge import SampledBoundWarning

HUGE = 2**30


def gaussian(size, parts=8):
    return lambda x: np.exp(-(((x - size / 2) * parts / size) ** 2) / 2)


def on_wires(values, shape):
    axes = read_axes(shape)
    vector = np.zeros(1 << sum(axis.bits for axis in axes), complex)
    vector[row_states(axes)] = np.ravel(values) / np.linalg.norm(values)
    return vector


def state_error(op, wanted):
    """The state metric up to a global phase, in which what stays on the work wires counts."""
    found = qw.system_state(op, np.eye(1, len(wanted))[0])
    return np.sqrt(max(0, 2 - 2 * abs(np.vdot(wanted, found))))


def checked(f, shape, **options):
    wanted = on_wires(f(*np.indices(shape)) if callable(f) else f, shape)
    op = qw.FormulaState(f, shape, range(len(wanted).bit_length() - 1), **options)
    found = state_error(op, wanted)
    assert found <= op.plan.error_bound + 5e-8 and op.plan.error_bound <= options.get("error", 1e-3)
    return op, found


@pytest.fixture
def arithmetic(monkeypatch):
    """Make small grids take the circuit of large ones."""
    monkeypatch.setattr(planning, "TableAmplitudes", lambda values, axes: None)


FORMULAS = {
    "gaussian": (gaussian(64), [64]),
    "signed": (lambda x, y: np.sin(x / 3) * (y - 1), [11, 3]),
    "packet": (lambda x: gaussian(50, 4)(x) * np.exp(0.7j * x) / 3, [50]),
    "complex": (lambda x, y: x - 2 + 1j * y, [8, 5]),
    "window": (lambda x: np.where((x > 4) & (x < 20), 1e-9, 0), [32]),
    "constant": (lambda x: 0 * x + 2, [6]),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_a_small_formula_is_an_exact_table(name):
    op, _ = checked(*FORMULAS[name], error=1e-12)
    assert (op.plan.method, op.plan.num_work_wires) == ("rotations", 0)


@pytest.mark.parametrize("name", FORMULAS)
def test_arithmetic(name, arithmetic):
    f, shape = FORMULAS[name]
    op, _ = checked(f, shape, error=0.01)
    oracle, values = op.plan._amplitudes, on_wires(f(*np.indices(shape)), shape)
    block = qw.system_matrix(block_op(oracle.block), wires=range(op.plan.num_wires))
    wanted, inside = oracle.values(np.arange(len(values))), row_states(oracle.axes)
    assert np.allclose(wanted / np.linalg.norm(wanted), values)
    assert abs(oracle.scale * block.diagonal() - wanted)[inside].max() <= oracle.allowed
    assert oracle.block.width == op.plan.num_wires + 1 + (name == "complex")


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.999, 0.001], ids=["rounding", "amplification"])
@pytest.mark.parametrize("f", [gaussian(64, 4), lambda x: np.exp(0.1j * np.sqrt(x) * x)])
def test_each_term_of_the_bound_is_needed(f, share, arithmetic, monkeypatch):
    monkeypatch.setattr(formulas, "_ROUNDING_SHARE", share)
    op, found = checked(f, [64], error=0.05)
    assert found > op.plan.error_bound / 30


@pytest.mark.slow
@pytest.mark.parametrize("kind", [float, complex])
def test_a_long_table_is_loaded_by_qrom(kind):
    values = unit_vector(600) * (np.arange(600) % 7 > 0)
    values = (values if kind is complex else values.real).reshape(20, 30)
    copy = values.copy()
    op, found = checked(values, [20, 30], optimize="t_gates")
    plain = qw.FormulaState(values, [20, 30], range(10)).plan
    assert op.plan.method == "qrom" and found > op.plan.error_bound / 10
    assert op.plan.resources().total_t_gates < plain.resources().total_t_gates / 3
    assert np.array_equal(values, copy)


@pytest.mark.slow
def test_the_gates_are_the_simulators_and_the_plans(arithmetic):
    op, _ = checked(lambda x: np.where(x < 2, 1, -0.5j), [3], error=0.5)
    start = np.eye(4)[0]
    found = final_state([op], start, op.wires).reshape(4, -1)[:, 0]
    assert np.allclose(found, qw.system_state(op, start), atol=1e-10)
    assert counted_gates(op).total() == sum(op.plan.resources(0).gates.values())
    assert pickle.loads(pickle.dumps(op)).hash == op.hash


@pytest.mark.slow
@pytest.mark.parametrize("computed", [False, True])
def test_a_state_is_amplified_in_a_solver(computed, request):
    if computed:
        request.getfixturevalue("arithmetic")
    A, b = qw.laplacian([16]) + np.eye(16), gaussian(16)
    with qp.queuing.AnnotatedQueue() as queue:
        state = qw.FormulaState(b, [16], range(4), error=1e-3)
        op = qw.WalkInverse(
            A, range(4), gap=1, positive=True, amplify=state, least_norm=0.8, error=0.01
        )
    exact = on_wires(np.linalg.solve(A.to_sparse().toarray(), b(np.arange(16))), [16])
    found = qw.system_state(op, np.eye(16)[0])
    assert queue.queue == [op] and ("formula" in op.plan.queries) == computed
    assert np.vdot(found, found).real >= 0.99
    assert 2 - 2 * abs(np.vdot(exact, found)) / np.linalg.norm(found) <= op.plan.error_bound**2


@pytest.mark.slow
def test_a_gaussian_is_counted_on_30_wires():
    plan = qw.FormulaState(gaussian(HUGE), [HUGE], range(30), optimize="t_gates").plan
    assert plan.resources().total_t_gates < 6e4 and "peaked" not in str(plan)
    assert plan.error_bound + plan.synthesis_error <= 1.000001e-3


@pytest.mark.slow
def test_a_budget_of_wires_and_a_peak():
    wide = qw.FormulaState(gaussian(HUGE), [HUGE], range(30), optimize="t_gates").plan
    most = wide.resources().qubits - 60
    op = qw.FormulaState(gaussian(HUGE), [HUGE], range(30), optimize="t_gates", max_qubits=most)
    assert len(op.wires) == op.plan.resources().qubits <= most
    assert "too peaked" in str(qw.FormulaState(gaussian(HUGE, 2**20), [HUGE], range(30)).plan)


@pytest.mark.slow
def test_arithmetic_is_simulated_on_a_large_grid():
    assert checked(gaussian(2**18), [2**18])[0].plan.method == "amplified_arithmetic"


@pytest.mark.parametrize(
    ("f", "mean"),
    [(gaussian(HUGE), np.pi**0.5 / 8), (gaussian(HUGE, 2**20), np.pi**0.5 / 2**20)],
)
def test_the_norm_is_bounded_without_a_table(f, mean):
    least, sampled = least_mean_square([read_grid(f, [HUGE], "f").formula], 1.0)
    assert mean / 1.25 <= least <= mean and not sampled


@pytest.mark.slow
def test_a_norm_from_samples_is_announced():
    with pytest.warns(SampledBoundWarning, match="estimated from samples"):
        qw.FormulaState(lambda x: np.sin(0.3 * x), [HUGE], range(30), error=0.1)


@pytest.mark.parametrize(
    ("f", "shape", "options", "message"),
    [
        ([0, 0, 0, 0], [4], {}, "zero on the whole grid"),
        (lambda x: 0 * x, [4], {}, "zero on the whole grid"),
        ([1, 2, 3], [4], {}, r"shape \(3,\)"),
        ([1, np.nan, 1, 1], [4], {}, r"f\[1\] is nan"),
        (lambda x: 1 / x, [4], {}, "pole"),
        (np.ones(8), [8], {}, "exactly 3"),
        (np.ones(4), 4, {}, "sequence of side lengths"),
        (np.ones(4), [4], {"error": 0}, "error=0"),
        (np.ones(4), [4], {"optimize": "depth"}, "Unknown optimize"),
    ],
)
def test_bad_input(f, shape, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        qw.FormulaState(f, shape, [0, 1], **options)


def test_round_off_is_refused_with_an_error_that_can_be_met():
    with pytest.raises(ValueError, match="too coarse for .* calls of f. Ask for error="):
        qw.FormulaState(lambda x: x == 5, [HUGE], range(30), error=1e-9)


def test_a_large_formula_that_is_zero():
    with pytest.raises(ValueError, match="f is zero"):
        qw.FormulaState(lambda x: 0 * x, [HUGE], range(30))
