"""Each term of the error contract, in a case where the bound fails without it."""

import re
from fractions import Fraction

import flint
import numpy as np
import pytest
from scipy.linalg import expm
from support import X, checked_evolution, checked_unitary

import pl_qwalk as qw
from pl_qwalk.algorithms.methods import lazy, phase_estimation, qsp, splitting
from pl_qwalk.maths.numerics.metrics import in_metric

VALUES = np.linspace(-1, 1, 32)


def worst_error(op, unitary):
    """The largest state error over all inputs: ‖out - Uψ‖² = 2 - 2·Re<Uψ|out>."""
    size = len(unitary)
    overlap = unitary.conj().T @ qw.system_matrix(op)[:size, :size]
    return np.sqrt(max(0, 2 - np.linalg.eigvalsh(overlap + overlap.conj().T)[0]))


def assert_dominates(H, time, matrix=None, within=3, **options):
    op = qw.WalkEvolution(H, time, range(qw.as_oracle(H).num_wires), **options)
    found = worst_error(op, expm(-1j * time * (H if matrix is None else matrix)))
    assert found <= op.plan.error_bound <= within * found
    return op.plan


@pytest.mark.parametrize(
    "module, time, error, options",
    [
        (qsp, 5.0, 1e-3, {}),
        (qsp, 6.0, 1e-2, {"max_segment": 1}),
        (phase_estimation, 0.3, 1e-3, {}),
        (phase_estimation, 5.0, 0.05, {}),
        (lazy, 0.5, 1e-4, {}),
        (lazy, 3.0, 0.01, {}),
        pytest.param(lazy, 150.0, 0.05, {}, marks=pytest.mark.slow),
    ],
)
def test_the_three_parts_of_a_methods_bound(module, time, error, options, monkeypatch):
    """The state error, the leak and the spread each cover what the eigenvalues really get."""
    calls = {}

    def recording(metric, **parts):
        calls[in_metric(metric, **parts)] = parts
        return in_metric(metric, **parts)

    monkeypatch.setattr(module, "in_metric", recording)
    options = options | {"error": error, "metric": "trace", "encoding": "table"}
    method = module.__name__.rpartition(".")[2]
    op = qw.WalkEvolution(np.diag(VALUES), time, range(5), method=method, **options)
    parts = calls[min(calls, key=lambda bound: abs(bound - op.plan.error_bound))]
    u = qw.system_state(op, np.full(32, 32**-0.5)) * 32**0.5 * np.exp(1j * time * VALUES)
    assert 0 < np.sqrt(2 - 2 * u.real).max() <= parts["state"]
    assert 0 < (1 - abs(u) ** 2).max() <= parts["leak"]
    assert 0 < abs(u[:, None] - u).max() / 2 <= parts["spread"]


def test_the_spread_in_the_trace_metric():
    """The uncorrected arcsine turns the spectrum's ends apart, and leaks almost nothing."""
    op = qw.WalkEvolution(np.diag([1.0, -1]), 3.0, [0], error=0.01, method="lazy", metric="trace")
    report = qw.fidelity_qnode(op, "qwalk.qubit")(np.full(2, 0.5**0.5))
    assert 10 * report.leaked_weight < report.trace_distance <= op.plan.error_bound


def test_the_leak_in_the_trace_metric():
    """Every eigenvector keeps the same amplitude, and leaks into a work state of its own."""
    leak, vector = 0.01, np.full(32, 32**-0.5)
    output = np.column_stack([vector * (1 - leak) ** 0.5, np.diag(vector * leak**0.5)])
    found = np.linalg.norm(output @ output.T - np.outer(vector, vector), "nuc") / 2
    assert found <= in_metric("trace", state=1, leak=leak, spread=0) <= 1.1 * found


def assert_tight_on_eigenvalues(values, time, within=3, **options):
    wires = range(len(values).bit_length() - 1)
    op = qw.WalkEvolution(np.diag(values), time, wires, encoding="table", **options)
    kept = qw.system_state(op, np.full(len(values), len(values) ** -0.5)) * len(values) ** 0.5
    found = np.sqrt(2 - 2 * (kept * np.exp(1j * time * values)).real).max()
    assert found <= op.plan.error_bound <= within * found


def test_the_series_of_every_segment():
    assert_tight_on_eigenvalues(VALUES, 12.0, 4, error=0.05, max_segment=1)


@pytest.mark.parametrize("time, error", [(0.3, 0.01), (3.0, 0.01), (150.0, 0.05)])
def test_the_lazy_walks_vote_arcsine_and_blur(time, error):
    """One vote errs most at a short time, the arcsine at a middle one, its correction at a long."""
    assert_tight_on_eigenvalues(np.array([-1, 0.97, 0.99, 1]), time, error=error, method="lazy")


def test_the_drift_of_a_circuit_without_steps():
    assert not assert_dominates(X, 1e-3, error=0.01, within=1.01).walk_steps


def test_the_bias_of_amplification():
    H = np.zeros((256, 256))
    H[0, 3:] = H[3:, 0] = 2.0**-12
    H[1, 2] = H[2, 1] = 1
    op = qw.WalkEvolution(H, 1.0, range(8), error=0.003, method="amplified")
    start = np.eye(256)[1]
    found = np.linalg.norm(qw.system_state(op, start) - expm(-1j * H) @ start)
    assert "Rounds of amplification" in op.plan.notes[0]
    assert found <= op.plan.error_bound <= 1.5 * found


def test_the_bias_of_amplifying_a_unitary():
    U = np.eye(64, dtype=complex)
    U[:2, :2] = [[0.6, 0.8], [-0.8, 0.6]]
    op = qw.BlackBoxUnitary(qw.black_box(U, bits=14), range(6), error=0.1, method="amplified")
    assert "Rounds of amplification" in op.plan.notes[0]
    assert 0.005 < worst_error(op, U) <= op.plan.error_bound


def test_the_bias_of_the_polynomial_gain():
    H = np.zeros((16, 16))
    H[0, 3:] = H[3:, 0] = 2.0**-8
    H[1, 2] = H[2, 1] = 1
    assert_dominates(H, 3.0, error=0.05, method="amplified_qsp")


@pytest.fixture
def exact_factors(monkeypatch):
    """Evolve each band almost exactly, so that only the product formula errs."""
    evolve = splitting.evolve

    def precise(planner, whole, oracle, time, error):
        return evolve(qsp.plan, whole, oracle, time, 1e-10)

    monkeypatch.setattr(splitting, "evolve", precise)


@pytest.mark.parametrize("method", ["split", "nested_split"])
def test_strangs_formula(method, exact_factors):
    H = np.array([[1, 0.2], [0.2, -1]])
    plan = assert_dominates(H, 1.0, error=0.05, method=method, bands=2, within=25)
    assert "Bands in use: 2" in plan.notes[0]


def test_suzukis_formula(exact_factors, monkeypatch):
    """The largest band commutes with the others, and its own term is taken out of the bound."""
    H = np.array([[1, 0, 0], [0, 0.08, 0.03], [0, 0.03, -0.08]])
    monkeypatch.setattr("pl_qwalk.algorithms.methods.nested_split.strang_constant", lambda *_: 0.0)
    op = qw.WalkEvolution(H, 10.0, range(2), error=0.5, method="nested_split", bands=3)
    assert "Suzuki" in op.plan.notes[0]
    assert 1e-6 < worst_error(op, expm(-10j * H)) <= op.plan.error_bound


def test_the_rounding_of_a_box():
    H = 0.3 * X
    assert_dominates(qw.black_box(H, bits=4), 1.0, H, error=0.0131, within=1.1)


def test_the_rounding_of_a_unitary():
    U = np.array([[0.6, -0.8], [0.8, 0.6]])
    assert checked_unitary(qw.black_box(U, bits=6), U, error=0.1)[1] > 0.003


def test_the_unitary_factor_of_a_rounded_unitary():
    """The walk applies the nearest unitary, which only the trace metric leaves to dominate."""
    U = np.diag([1, np.exp(0.0155j)])
    assert checked_unitary(qw.black_box(U, bits=7), U, error=0.05, metric="trace")[1] > 0.004


def test_cleaning_the_input():
    H = np.array([[0, 1 + 2e-5], [1, 0]])
    op = qw.WalkEvolution(H, 1.0, [0], error=1.03e-5)
    found = np.linalg.norm(qw.system_matrix(op) - expm(-1j * H), 2)
    assert found <= op.plan.error_bound <= 1.3 * found


def test_arithmetic_on_queried_entries(monkeypatch):
    """With nearly all of the error to use, CORDIC's rounding outweighs the series."""
    monkeypatch.setattr("pl_qwalk.algorithms.methods.problem._ARITHMETIC_SHARE", 1 - 1e-5)
    H = np.array([[0, 0.37 + 0.21j], [0.37 - 0.21j, 0]])
    box = qw.black_box(H, bits=30)
    _, found = checked_evolution(box, 5.0, H, error=1e-3, method="qsp")
    assert found > 1e-7


def test_the_round_off_of_angles():
    U = np.kron([[1, 1], [1, -1]], [[1, 1j], [1j, 1]]) / 2
    op = qw.BlackBoxUnitary(U, range(2))
    assert 0 < qw.fidelity_qnode(op)([1, 0, 0, 0]).state_error <= op.plan.error_bound < 1e-13


def test_the_round_off_of_the_offsets_phase():
    offset, time = 1e9 / 3, 0.7
    op = qw.WalkEvolution(offset * np.eye(2), time, [0])
    angle = Fraction(offset) * Fraction(time)
    with flint.ctx.workprec(200):
        exact = complex(flint.acb(0, -flint.arb(angle.numerator) / angle.denominator).exp())
    assert 1e-10 < abs(qw.system_matrix(op)[0, 0] - exact) <= op.plan.error_bound


@pytest.mark.parametrize("time", [1.0, 30.0, 70.0, 1e3])
@pytest.mark.parametrize("bits", [2, 4, 7, 45])
def test_the_error_that_a_refusal_names_can_be_met(time, bits):
    U = np.array([[0.6, -0.8], [0.8, 0.6]])
    for make in (
        lambda error: qw.WalkEvolution(qw.black_box(0.3 * X, bits=bits), time, [0], error=error),
        lambda error: qw.WalkEvolution(X + 1e3 * bits * np.eye(2), time**2, [0], error=error),
        lambda error: qw.WalkEvolution(X, time / 1e3, [0], error=error, method="lazy"),
        lambda error: qw.BlackBoxUnitary(qw.black_box(U, bits=bits), [0], error=error),
    ):
        try:
            with qw.limits(max_steps=np.inf):
                make(1e-12)
        except ValueError as refusal:
            if named := re.search(r"Ask for error=(\S+) or more", str(refusal)):
                with qw.limits(max_steps=np.inf):
                    assert make(float(named[1])).plan.error_bound <= float(named[1])
            else:
                assert "No error up to 1 can" in str(refusal)
                with pytest.raises(ValueError, match="cannot be reached"):
                    make(1.0)
