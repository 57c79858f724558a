"""Drives as users write them: library pulses, complex pairs, and QuTiP's forms."""

import math
import warnings
from functools import partial

import numpy as np
import pennylane as qp
import pytest
import scipy.sparse as sp
from driving import propagator
from scipy import interpolate, signal
from scipy.linalg import expm
from scipy.special import sici
from support import X

import pl_qwalk as qw
from pl_qwalk.algorithms.drives.reading import is_drive
from pl_qwalk.maths.tracing.judge import SampledBoundWarning

pytestmark = [
    pytest.mark.filterwarnings("error::pl_qwalk.maths.tracing.judge.SampledBoundWarning"),
    pytest.mark.filterwarnings("ignore:.*(f.t, args. is deprecated|cython)"),
]
Z, LOWER, UP = np.diag([1.0, -1]), np.array([[0.0, 1], [0, 0]]), np.array([1.0, 0])
TIMES = np.linspace(0, 2, 9)
HEIGHTS = np.cos(3 * TIMES) * (TIMES < 1.9) + (TIMES > 1.9)


def assert_evolves(terms, time, exact, **options):
    op = qw.DrivenEvolution(terms, time, [0], **{"error": 0.01} | options)
    assert np.linalg.norm(qw.system_state(op, UP) - exact @ UP) <= op.plan.error_bound + 1e-8


def assert_area(c, time, area, **options):
    """Under c(t)·X alone, the evolution is a rotation by the integral of c."""
    assert_evolves([(c, X)], time, expm(-1j * area * X), error=1e-5, **options)


def area_of(c, edges):
    nodes, weights = np.polynomial.legendre.leggauss(12)
    halves = zip(edges[:-1] + np.diff(edges) / 2, np.diff(edges) / 2)
    return sum(h * weights @ [float(c(t)) for t in middle + h * nodes] for middle, h in halves)


class Pulse:
    def __init__(self):
        self.shape = interpolate.PchipInterpolator(TIMES, HEIGHTS)

    def __call__(self, t):
        return 2 * self.shape(t)


SPLINE = interpolate.CubicSpline(TIMES, HEIGHTS)
TCK = interpolate.splrep(TIMES, HEIGHTS)


@pytest.mark.slow
@pytest.mark.parametrize(
    "c",
    [
        SPLINE,
        lambda t: SPLINE(t, 1) * t + SPLINE.derivative()(t),
        Pulse(),
        interpolate.CubicSpline(TIMES / 2, HEIGHTS, bc_type="periodic"),
        interpolate.make_interp_spline(TIMES, HEIGHTS, k=5),
        interpolate.UnivariateSpline(TIMES / 2, HEIGHTS, s=0, ext="const"),
        interpolate.BPoly.from_derivatives([0, 1, 2], [[0, 1], [1, 0], [0, 0]]),
        lambda t: interpolate.splev(t, TCK),
        *(interpolate.interp1d(TIMES, HEIGHTS, k) for k in ("linear", "cubic", "zero", "nearest")),
        interpolate.interp1d(TIMES / 2, HEIGHTS, "previous", bounds_error=False, fill_value=0),
        partial(np.interp, xp=TIMES, fp=HEIGHTS),
        lambda t: signal.square(2 * np.pi * t, 0.25) + signal.sawtooth(4 * np.pi * t, 0.5),
        lambda t: np.where(~((t > 1) & (t < 1.25)), 1.0, 0.0),
        lambda t: HEIGHTS[:-1][int(4 * t)],
        lambda t: [k % 3 for k in range(80)][int(40 * t) // 5 * 5],
        lambda t: sum(t if abs(t - k / 4) < 1 / 8 and k % 2 else 0 for k in range(40)),
    ],
)
def test_library_functions_and_branches_are_read_exactly(c):
    assert_area(c, 2.0, area_of(c, np.linspace(0, 2, 17)))


@pytest.mark.slow
def test_the_knots_of_a_smooth_spline_cost_no_slices():
    times = np.linspace(0, 3, 200)
    spline, plain = (
        qw.plan_driven([(c, X), (0.5, Z)], 3.0).walk_steps
        for c in (interpolate.CubicSpline(times, np.cos(times)), np.cos)
    )
    assert spline <= 1.1 * plain


@pytest.mark.parametrize("read", [lambda t: t, float])
def test_a_square_wave_costs_what_its_jumps_do(read):
    warnings.simplefilter("ignore", SampledBoundWarning)
    plan = qw.plan_driven([(lambda t: signal.square(2 * np.pi * read(t)), X), (0.7, Z)], 1.7)
    assert "order: 4;" in plan.notes[0]


@pytest.mark.slow
def test_pennylanes_pulse_helpers_are_read_exactly():
    jnp = pytest.importorskip("jax").numpy
    window = qp.pulse.rect(lambda p, t: p * jnp.ones_like(t), windows=[(33350, 33370), (-9, -8)])
    steps = qp.pulse.pwc((7, 7.3))
    sampled = qp.pulse.pwc_from_function((5e4, 5e4 + 1), 2)(lambda p, t: p * (t - 5e4))
    H = window * qp.X(0) + steps * qp.X(0) + sampled * qp.X(0)
    params, area = [0.03, jnp.array([1.0, 2, 4]), 0.5], 0.6 + 0.7 + 0.25
    assert_evolves(H, 1e5, expm(-1j * area * X), params=params, error=1e-5)
    H = qp.pulse.drive(qp.pulse.rect(0.01, (50, 60)), lambda p, t: p * t, wires=0)
    assert_evolves(H, 1e4, expm(-0.1j * np.pi * X), params=[0.0, 0.0])


def test_a_named_time_shows_a_sampled_pulse():
    def spike(t):
        return 1e3 * math.exp(-((1e3 * (t - 333.3)) ** 2))

    def box(t):
        return 50.0 if 700.01 <= float(t) < 700.02 else 0.0

    with pytest.warns(SampledBoundWarning, match="term 0.*math.exp.*breakpoints") as seen:
        assert_area(spike, 1e3, math.sqrt(math.pi), breakpoints=[333.3, -5, 2e3])
    assert [warning.filename for warning in seen] == [__file__]
    with pytest.warns(SampledBoundWarning):
        assert_area(box, 1e3, 0.5, breakpoints=[700.01, 700.02])


def test_a_try_does_not_hide_a_pulse():
    def c(t):
        try:
            return math.sqrt(t - 1) if t > 1 else 0.0
        except Exception:
            return 0.0

    with pytest.warns(SampledBoundWarning):
        assert_area(c, 2.0, 2 / 3)


def test_a_pulse_that_the_trace_loses_is_found():
    def c(t):
        return (abs(t - 333.3) < 0.01) * (50.0 if isinstance(t, float) else 0.0)

    with pytest.warns(SampledBoundWarning, match="it gives 50.0, but its trace gives 0"):
        assert_area(c, 1e3, 1.0)


def turning(t):
    return np.exp(-2j * t)


def returning(t):
    return np.exp(2j * t)


ROTATING = expm(-1j * Z) @ expm(-1j * X)
PLUS = (qp.X(0) + 1j * qp.Y(0)) / 2


@pytest.mark.parametrize(
    "terms",
    [
        [(turning, LOWER), (returning, LOWER.T)],
        [(turning, sp.csr_array(LOWER)), (lambda t: 2j * returning(t), LOWER.T / 2j)],
        [(turning, PLUS), (returning, qp.adjoint(PLUS))],
        [(turning, qp.FermiA(0)), (returning, qp.FermiC(0))],
        [(turning, LOWER + Z), (returning, LOWER.T), (lambda t: -turning(t), Z)],
        [(lambda t: turning(t) - 1j, LOWER), (1j, LOWER), (returning, LOWER.T)],
        [[LOWER, turning], [LOWER.T, returning]],
    ],
)
def test_conjugate_pairs(terms):
    assert_evolves([(1.0, Z), *terms], 1.0, ROTATING)


def test_an_operator_that_can_be_called_is_no_coefficient():
    class Callable(np.ndarray):
        def __call__(self):
            raise AssertionError

    assert_evolves([(np.cos, X.view(Callable))], 1.0, expm(-1j * np.sin(1) * X))


def test_a_pair_of_oracles_is_told_a_form_that_works():
    A = qw.translation([4])
    with pytest.raises(ValueError, match="If A is an oracle"):
        qw.plan_driven([(turning, A), (returning, A.adjoint())], 1.0)
    parts = A + A.adjoint(), 1j * (A - A.adjoint())
    terms = [(lambda t: np.real(turning(t)), parts[0]), (lambda t: np.imag(turning(t)), parts[1])]
    shift, start = np.roll(np.eye(4), 1, axis=0), np.eye(4)[0]
    exact = propagator([(turning, shift), (returning, shift.T)], 1.0) @ start
    op = qw.DrivenEvolution(terms, 1.0, [0, 1], error=0.01)
    assert np.linalg.norm(qw.system_state(op, start) - exact) <= op.plan.error_bound


def test_a_block_encoding_is_no_term():
    encoding = qp.PrepSelPrep(qp.X(0) + qp.Z(0), control=[1])
    with pytest.raises(TypeError, match="qw.block_encoding"):
        qw.DrivenEvolution([(np.cos, encoding)], 1.0, [0])


def test_real_coefficients_of_a_pair():
    assert_evolves([(np.cos, LOWER), (np.cos, LOWER.T)], 1.0, expm(-1j * np.sin(1) * X))


def test_a_narrow_imaginary_part_is_refused_or_counted():
    def leak(height):
        return lambda t: 1 + 1j * height * np.exp(-1e12 * (t - 0.3137) * (t - 0.3137 + 1e-9))

    with pytest.raises(ValueError, match="cannot be reached|not Hermitian"):
        qw.plan_driven([(leak(1e5), X)], 1.0)
    plan = qw.plan_driven([(leak(10), X)], 1.0, error=1e-4)
    assert plan.error_bound > 1.7e-5


@pytest.mark.parametrize(
    "terms, options, message",
    [
        ([(turning, LOWER), (turning, LOWER.T)], {}, "not Hermitian at t = .*terms 0, 1"),
        ([(np.cos, LOWER)], {}, "not Hermitian"),
        ([Z, [X, lambda t, args: t]], {}, r"term 1 takes \(t, args\).*params="),
        ([(np.ones(5), X)], {}, "without their times"),
        ([(lambda t, rng=np.random.default_rng(): rng.normal(), X)], {}, "and then"),  # noqa: B008
        ([(np.cos, X)], {"breakpoints": [np.nan]}, "breakpoints"),
    ],
)
def test_bad_drives(terms, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        qw.plan_driven(terms, 1.0, **options)


@pytest.mark.slow
def test_qutips_forms():
    qutip = pytest.importorskip("qutip")
    z, x, a = qutip.sigmaz(), qutip.sigmax(), qutip.destroy(2)
    exact = propagator([(1, Z), (lambda t: np.cos(2 * t), X)], 1.0)
    for c in (lambda t, args: np.cos(args["w"] * t), lambda t, w: np.cos(w * t), "cos(w * t)"):
        assert_evolves([z, [x, c]], 1.0, exact, params={"w": 2})
        assert_evolves(qutip.QobjEvo([z, [x, c]], args={"w": 2}), 1.0, exact)
    times = np.linspace(0, 1, 60)
    assert_evolves(qutip.QobjEvo([z, [x, np.cos(2 * times)]], tlist=times), 1.0, exact)
    half = qutip.QobjEvo([a, turning])
    assert_evolves(z + half + half.dag(), 1.0, ROTATING)
    assert is_drive(half) and is_drive([z, [x, np.cos]]) and not is_drive([[0, 1], [1, 0]])
    with pytest.raises(TypeError, match="whole operator"):
        qw.plan_driven(qutip.QobjEvo(lambda t: t * x), 1.0)


@pytest.mark.parametrize("read", [np.asarray, qw.as_oracle])
def test_a_dropped_imaginary_part_counts_with_its_operators_norm(read):
    # The exact evolution changes the length of a state by 5e-10.
    terms = [(lambda t: 1e-3 * (np.cos(t) + 5e-10j), read(1e3 * X))]
    assert qw.plan_driven(terms, 1.0, error=2e-9).error_bound >= 5e-10
    with pytest.raises(ValueError, match="cannot be reached"):
        qw.plan_driven(terms, 1.0, error=1e-10)


@pytest.mark.parametrize(
    "unit, pair",
    [
        (1e-7, lambda u: (A := qp.Hermitian(u * (Z + X / 20), 0) @ qp.S(0), qp.adjoint(A))),
        (1e-20, lambda u: (A := u * qp.FermiA(0) + u / 20 * qp.FermiC(0), A.adjoint())),
    ],
)
def test_a_conjugate_pair_keeps_its_words_in_small_units(unit, pair):
    def matrix(unit):
        A, adjoint = pair(unit)
        terms = [(lambda t: np.exp(1j * t) / unit, A), (lambda t: np.exp(-1j * t) / unit, adjoint)]
        return qw.system_matrix(qw.DrivenEvolution(terms, 0.5, [0], error=0.005))

    assert np.linalg.norm(matrix(unit) - matrix(1.0), 2) <= 0.01


@pytest.mark.parametrize(
    "c", [lambda t: np.sqrt(1 - t * t), lambda t: (t - 1) ** 0.5, lambda t: np.sqrt(-1 - t)]
)
def test_a_drive_refuses_the_root_of_a_negative_number(c):
    with pytest.raises(ValueError, match="one finite number"):
        qw.plan_driven([(0.6, qp.Z(0)), (c, qp.X(0))], 2.0)


@pytest.mark.parametrize(
    "c",
    [
        lambda t: np.sqrt(2 * t - t * t),
        lambda t: np.sqrt(np.sin(np.pi * t / 2)),
        lambda t: np.where(t < 1, np.sqrt(1 - t * t), 0),
    ],
)
def test_a_drive_takes_a_root_that_touches_zero(c):
    assert qw.plan_driven([(0.6, qp.Z(0)), (c, qp.X(0))], 2.0).error_bound <= 1e-3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "coefficient, area",
    [
        (lambda t: np.sinc(t - 1), (sici(np.pi)[0] + sici(2 * np.pi)[0]) / np.pi),
        (lambda t: round(t) / 3, 1.5),
        (lambda t: math.floor(t) - math.ceil(t) / 4, 1.5),
    ],
)
def test_a_removable_pole_and_pythons_rounding_are_traced(coefficient, area):
    assert_evolves([(coefficient, X)], 3.0, expm(-1j * area * X))


def test_a_periodic_table():
    def triangle(t):
        return np.interp(t, [1.5, 0.5], [0, 2], period=2)

    assert_evolves([(triangle, X)], 5.0, expm(-5.5j * X))


def test_qutips_constant_coefficient():
    qutip = pytest.importorskip("qutip")
    constant = qutip.coefficient(0.7)
    assert_evolves([[qutip.sigmax(), constant]], 2.0, expm(-1.4j * X))
