import sys
from concurrent.futures import ThreadPoolExecutor, wait

import flint
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import expm
from scipy.optimize import minimize_scalar
from support import hermitian, slope

from pl_qwalk.maths.approximation import product_formulas as formulas
from pl_qwalk.maths.approximation.rotation_synthesis import approximate_word
from pl_qwalk.maths.approximation.signal_angles import series_tail, signal_angles
from pl_qwalk.maths.approximation.windows import window_bias, window_deviation
from pl_qwalk.maths.numerics.axes import read_axes
from pl_qwalk.maths.numerics.bits import prefixes_below, signed_digits
from pl_qwalk.maths.numerics.norms import spectral_bound
from pl_qwalk.maths.numerics.perron import balance
from pl_qwalk.maths.numerics.precision import flint_precision


@pytest.mark.parametrize(
    "tau, order",
    [(1e-11, 1), (1e-5, 5), (0.3, 1), (2.404825557695773, 9), (10, 41), (120, 161), (100, 171)],
)
def test_signal_angles_give_the_exponential(tau, order):
    Y, Z, X = np.array([[0, -1j], [1j, 0]]), np.diag([1, -1]), np.array([[0, 1], [1, 0]])
    rotations = [expm(-0.5j * z * Z) @ expm(-0.5j * y * Y) for y, z in signal_angles(tau, order)]
    for z in np.exp(1j * np.linspace(0, 6, 7)):
        product = rotations[1] @ rotations[0] @ np.diag([1, z])
        for rotation in rotations[2:]:
            product = rotation @ np.diag([z, 1 / z]) @ product
        difference = np.diag([1, 1 / z]) @ product - expm(1j * tau * z.imag * X)
        assert np.linalg.norm(difference, 2) <= 2 * np.sqrt(series_tail(tau, order)) + 1e-13


@pytest.mark.parametrize("seed", range(8))
def test_balance_is_valid_and_nearly_least(seed):
    H = hermitian(12, seed, density=0.15) + np.diag(np.arange(12.0) * (seed % 3))

    def least(c):
        return np.linalg.eigvalsh(np.abs(H - c * np.eye(12)))[-1]

    scale, offset, weights = balance(sp.csr_array(H), centered=True)
    assert (np.abs(H - offset * np.eye(12)) @ weights / weights).max() <= scale * (1 + 1e-12)
    assert scale <= 1.02 * minimize_scalar(least, bounds=(-5, 30)).fun


@pytest.mark.parametrize("size", [1, 5, 40])
def test_spectral_bound_is_tight_from_above(size):
    H = hermitian(size, size)
    assert 1 - 1e-12 <= spectral_bound(sp.csr_array(H)) / np.linalg.norm(H, 2) <= 1.02


@pytest.mark.parametrize("points", [2, 4, 32])
def test_window_moments_bound_the_real_distribution(points):
    x = np.arange(points)
    window = np.sin(np.pi * (x + 0.5) / points) * np.sqrt(2 / points)
    deviations = []
    for phase in np.linspace(0, 2 * np.pi / points, 9):
        weights = np.abs(np.fft.fft(window * np.exp(1j * phase * x), norm="ortho")) ** 2
        errors = np.exp(1j * (2 * np.pi * x / points - phase)) - 1
        deviations.append(np.sqrt(weights @ np.abs(errors) ** 2))
        assert abs(weights @ errors) <= window_bias(points) + 1e-12
    assert max(deviations) == pytest.approx(window_deviation(points))


@pytest.mark.parametrize("order", [2, 4])
def test_product_formulas_have_their_order_and_keep_their_bound(order):
    terms = [hermitian(4, seed) for seed in range(3)]
    norms = [np.linalg.norm(term, 2) for term in terms]
    rests = [np.linalg.norm(sum(terms[k + 1 :], 0 * terms[0]), 2) for k in range(3)]
    if order == 2:
        formula, constant = formulas.strang(3), formulas.strang_constant(norms, rests)
    else:
        formula, constant = formulas.suzuki(3), formulas.suzuki_constant(norms, sum(norms))
        assert min(fraction for _, fraction in formula) < 0
    steps, errors = [0.01, 0.02, 0.04], []
    for h in steps:
        product = np.linalg.multi_dot([expm(-1j * h * f * terms[k]) for k, f in formula])
        errors.append(np.linalg.norm(product - expm(-1j * h * sum(terms)), 2))
        assert errors[-1] <= constant * h ** (order + 1)
    assert slope(steps, errors) == pytest.approx(order + 1, abs=0.05)


def test_digits_and_prefixes():
    for value in range(-40, 70):
        assert sum(sign << place for sign, place in signed_digits(value, 6)) % 64 == value % 64
    for limit in range(17):
        covered = [s + i for s, size in prefixes_below(limit, 4) for i in range(1 << (4 - size))]
        assert covered == list(range(limit))


def test_threads_do_not_disturb_each_others_precision():
    cases = [(20.0 + k, 45 + 10 * k) for k in range(4)]
    before, interval = flint.ctx.prec, sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as work:
            found = list(work.map(lambda case: signal_angles.__wrapped__(*case), cases))
    finally:
        sys.setswitchinterval(interval)
    assert flint.ctx.prec == before
    for case, angles in zip(cases, found):
        assert np.array_equal(angles, signal_angles(*case))


def test_checking_a_rotation_waits_for_another_threads_precision():
    with ThreadPoolExecutor(1) as work:
        with flint_precision(500):
            word = work.submit(approximate_word, 0.01, 0.1)
            assert not wait([word], timeout=0.1).done
        assert word.result().letters == ""


@pytest.mark.parametrize("shape", [{4, 8}, {8: 2}])
def test_a_shape_must_have_an_order(shape):
    with pytest.raises(TypeError, match="must be a sequence of side lengths"):
        read_axes(shape)
