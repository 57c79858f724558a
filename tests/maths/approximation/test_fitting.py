"""Polynomials for a function, against linear programs and dense samples."""

import math

import numpy as np
import pytest
from flint import acb, arb
from numpy.polynomial.chebyshev import chebval, chebvander
from scipy import special
from scipy.optimize import linprog
from support import hermitian

from pl_qwalk.maths.approximation.chebyshev import (
    grid_size,
    grid_values,
    modulus_bound,
    operator_lipschitz,
    values_between,
)
from pl_qwalk.maths.approximation.fitting import fit_polynomial
from pl_qwalk.maths.approximation.target import OutOfReachError, Spectrum, Target
from pl_qwalk.maths.tracing.balls import analytic_bound
from pl_qwalk.maths.tracing.graph import Domain
from pl_qwalk.maths.tracing.judge import SampledBoundWarning
from pl_qwalk.maths.tracing.real_line import read_real_line
from pl_qwalk.maths.tracing.tracer import trace

WHOLE = ((-1, 1),)
PROBLEMS = {
    "exponential": (lambda x: np.exp(4 * x), WHOLE, 1e-11),
    "kink": (lambda x: abs(x - 0.2), WHOLE, 5e-3),
    "root": (lambda x: np.sqrt(x + 1), WHOLE, 3e-3),
    "one-sided inverse": (lambda x: 1 / (x + 1), ((-0.98, 1),), 1e-4),
    "odd inverse": (lambda x: 1 / x, ((-1, -0.15), (0.15, 1)), 1e-3),
    "filter": (lambda x: np.where(x < -0.7, 1.0, 0.0), ((-0.801, -0.8), (-0.6, 0.9)), 1e-4),
    "points": (lambda x: 1 / x, ((-0.5, -0.5), (0.2, 0.2), (0.9, 0.9)), 1e-5),
    "complex": (lambda x: np.exp(3j * x) / x, ((-1, -0.3), (0.2, 1)), 1e-3),
}


def fitted(f, intervals, error):
    return fit_polynomial(target := Target(f, Spectrum(0, 1, intervals), error), error), target


def points(intervals, count):
    return np.concatenate([np.cos(np.linspace(*np.arccos(ends), count)) for ends in intervals])


def least_level(f, intervals, error, degree, peak):
    inside, everywhere = points(intervals, 500), points(WHOLE, 500)
    inside = np.r_[inside, [0.2] * (intervals == WHOLE)]
    rows = np.r_[chebvander(inside, degree) / error, chebvander(everywhere, degree)]
    wanted = np.r_[f(inside) / peak / error, 0 * everywhere]
    ones = np.ones((len(rows), 1))
    constraints = np.block([[rows, -ones], [-rows, -ones]]), np.r_[wanted, -wanted]
    return linprog(np.eye(degree + 2)[-1], *constraints, bounds=(None, None)).fun


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_fit_keeps_its_bounds(name):
    f, intervals, error = PROBLEMS[name]
    (series, level, distance), target = fitted(f, intervals, error)
    x = np.r_[points(intervals, 20_001), [0.2] * (name == "kink")]
    assert np.abs(chebval(x, series) - f(x) / target.peak).max() <= distance <= 1.03 * error * level
    assert np.abs(chebval(points(WHOLE, 20_001), series)).max() <= modulus_bound(series)
    assert modulus_bound(series) <= 1.03 * level <= 1.55
    assert target.traced


@pytest.mark.slow
@pytest.mark.parametrize("name", ["kink", "root", "one-sided inverse", "odd inverse", "filter"])
def test_no_polynomial_of_a_much_lower_degree_does_as_well(name):
    f, intervals, error = PROBLEMS[name]
    (series, level, _), target = fitted(f, intervals, error)
    assert least_level(f, intervals, error, int(0.85 * len(series)) - 1, target.peak) > level


def test_a_polynomial_keeps_its_degree_and_a_symmetry_its_parity():
    assert len(fitted(lambda x: x**3 - x / 2 + 0.1, WHOLE, 1e-9)[0].series) == 4
    assert not fitted(*PROBLEMS["odd inverse"])[0].series[::2].any()


@pytest.mark.slow
def test_many_gaps():
    intervals = tuple((k / 6 + 0.03, k / 6 + 0.14) for k in range(-6, 6))
    (series, _, distance), target = fitted(lambda x: np.floor(6 * x), intervals, 1e-3)
    x = points(intervals, 500)
    assert np.abs(chebval(x, series) - np.floor(6 * x) / target.peak).max() <= distance <= 1.1e-3
    assert len(series) < 200


@pytest.mark.slow
def test_a_degree_of_a_hundred_thousand():
    (series, level, distance), target = fitted(lambda x: 1 / x, ((-1, -6e-5), (6e-5, 1)), 1e-3)
    x = np.geomspace(6e-5, 1, 200)
    found = [np.cos(np.arange(len(series)) * angle) @ series for angle in np.arccos(x)]
    assert np.abs(found - 1 / x / target.peak).max() <= distance <= 1.03e-3 * level
    assert 1e5 < len(series) < 1.5e5


def test_interval_arithmetic_finds_a_spike_that_samples_miss():
    def spiked(x):
        return 1 + np.exp(-(((x - 0.123456) / 1e-8) ** 2))

    with pytest.warns(SampledBoundWarning, match="samples of f.*float"):
        assert not Target(lambda x: spiked(float(x)), Spectrum(0, 1, WHOLE), 1e-3).traced
    with pytest.raises(OutOfReachError, match=r"too steep, near x = 0\.12345"):
        Target(spiked, Spectrum(0, 1, WHOLE), 1e-3)


def test_a_spike_below_the_error_counts_in_the_distance():
    target = Target(lambda x: 1 + 5e-6 * np.exp(-((x / 1e-4) ** 2)), Spectrum(0, 1, WHOLE), 1e-3)
    assert 5e-6 <= target.distance(np.array([1 / target.peak]))[0] <= 2e-5


def test_what_interval_arithmetic_leaves_open_counts_in_the_distance(monkeypatch):
    monkeypatch.setattr(Target, "_proven", lambda self, low, high: 5e-6)
    target = Target(lambda x: 1 + 0 * x, Spectrum(0, 1, WHOLE), 1e-3)
    assert 4.9e-6 <= target.distance(np.array([1 / target.peak]))[0] <= 6e-6


def test_a_tiny_kink_between_the_first_samples_is_found():
    def spike(x):
        return 1 + 1e-10 * np.maximum(0, 1 - abs(x - 0.3137) / 1e-4)

    target = Target(spike, Spectrum(0, 1, WHOLE), 1e-3)
    assert 1e-10 <= target.distance(np.array([1 / target.peak]))[0] <= 2e-5


@pytest.mark.parametrize(
    ("f", "place"),
    [
        (lambda x: 1 / (x - 0.3), "0.3"),
        (lambda x: (x - 0.3) ** -2, "0.3"),
        (lambda x: 1 / (x + 1), "-1"),
        (lambda x: np.log(abs(x - 0.3)), "0.3"),
        (lambda x: 1.0 if x > 0.3 else 0.9, "0.3"),
        (lambda x: math.sqrt(0.5 - x), "1"),
        (lambda x: math.tan(2 * x), r"-?0\.785"),
    ],
)
def test_poles_and_jumps_are_refused(f, place):
    with pytest.raises(OutOfReachError, match=rf"near x = ({place}|0\.29999).*Give spectrum"):
        Target(f, Spectrum(0, 1, WHOLE), 1e-3)


@pytest.mark.parametrize(
    "f",
    [
        lambda x: np.exp(-2j * x) * x**2 - x**-3 + 2**x + x**1.5,
        lambda x: np.sqrt(x) + np.log(x) * np.log1p(x) - np.log2(x) / np.log10(5 + x),
        lambda x: np.sin(x) + np.cos(x) * np.tan(x) - np.sinh(x) * np.cosh(x) + np.tanh(x),
        lambda x: np.arctan(x) + special.erf(x) * special.erfc(x) + special.expit(x) - np.expm1(x),
        lambda x: np.where((x > 0) & ~(x >= 2), np.square(x), np.sqrt(0.8 - x)) + np.reciprocal(+x),
        lambda x: abs(-x) + np.sign(-x) * np.clip(x, 1, 2) + np.maximum(x, 0) * np.minimum(x, 0.1),
        lambda x: np.heaviside(x, 0.5) + (x < 1) * np.floor(5 * x) * np.ceil(5 * x) + (x != 0),
        lambda x: 3 if x <= 0.8 else 1,
    ],
)
@pytest.mark.filterwarnings("ignore:Bitwise inversion")
def test_a_ball_follows_the_formula(f):
    bound = analytic_bound(formula_of(f, 0.6), acb(arb(0.7, 1e-10), arb(0, 1e-10)))
    assert bound == pytest.approx(abs(f(0.7)))


def formula_of(f, low=-1.0):
    return read_real_line(f, [(low, 0.79)], "f").formula


def test_a_ball_knows_when_it_fails():
    across = acb(arb(0, 0.1), arb(0, 0.1))
    for f in (abs, np.sqrt, np.log, lambda x: 1 / x, lambda x: x**0.5, lambda x: np.sqrt(x - 1)):
        assert analytic_bound(trace(f, [Domain(-1, 1, 0)], "f"), across) == math.inf
    for f in (math.exp, special.j0):
        assert formula_of(f) is None


def test_values_between_grid_points():
    rng = np.random.default_rng(0)
    series, angles = rng.normal(size=64), np.r_[0, np.pi, rng.uniform(0, np.pi, 99)]
    found = values_between(grid_values(series, grid_size(63)), angles)
    np.testing.assert_allclose(found, chebval(np.cos(angles), series), atol=1e-12)


@pytest.mark.parametrize("name", ["kink", "odd inverse", "complex"])
def test_the_operator_lipschitz_bound(name):
    series = fitted(*PROBLEMS[name])[0].series
    x = np.cos(np.linspace(0.01, np.pi - 0.01, 200))
    y = (x + 1e-7).clip(-1, 1)
    divided = (chebval(x, series)[:, None] - chebval(y, series)) / (x[:, None] - y)
    # To first order, a change E of diag(x) changes p by the divided differences times E.
    for change in (np.eye(200), hermitian(200), 1j / (np.subtract.outer(*[range(200)] * 2) + 0.5)):
        ratio = np.linalg.norm(divided * change, 2) / np.linalg.norm(change, 2)
        assert ratio <= operator_lipschitz(series)
    assert operator_lipschitz(series) <= 5 * np.abs(divided).max()


def test_cancellation_never_lowers_the_operator_lipschitz_bound():
    """A constant changes no divided difference, but its round-off could shrink the bound."""
    series = np.random.default_rng(0).normal(size=60)
    shifted = [operator_lipschitz(series + c * np.eye(60)[0]) for c in np.geomspace(1e3, 1e6, 20)]
    assert min(shifted) >= operator_lipschitz(series)
