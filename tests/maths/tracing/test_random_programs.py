"""Random NumPy programs, as potentials, functions of H and drives, against plain calls.

QWALK_CASES and QWALK_SEED set the run.
"""

import math
import os
import random
import warnings
from fractions import Fraction

import numpy as np
import pytest
from flint import acb, arb
from scipy import signal, special  # noqa: F401  (the programs use them)
from scipy.interpolate import CubicSpline

import pl_qwalk as qw
from pl_qwalk.algorithms.drives.curves import Curve
from pl_qwalk.algorithms.drives.piecewise import fit_pieces
from pl_qwalk.circuits.formulas.levels import levels_of
from pl_qwalk.maths.approximation.target import Spectrum, Target
from pl_qwalk.maths.numerics.axes import read_axes
from pl_qwalk.maths.tracing.balls import analytic_bound
from pl_qwalk.maths.tracing.graph import FormulaError
from pl_qwalk.maths.tracing.grids import read_grid
from pl_qwalk.maths.tracing.real_line import read_real_line

SEED, CASES = int(os.environ.get("QWALK_SEED", 0)), int(os.environ.get("QWALK_CASES", 8))

# {a} and {b} are reals of about the size 1, {m} and {n} masks, and {c} is a constant.
REALS = """
{a} + {b}; {a} * {b}; {c} * {a} - {c}; {a} / (2 + abs({b})); np.where({m}, {a}, {b}); {m} * {a};
np.sum([{m}, {n}], axis=0); np.mean([{m}, {n}], axis=0); np.array([{m}, {n}]).sum(axis=0);
np.max([{a}, {b}], axis=0); np.stack([{a}, {b}]).min(axis=0); np.prod([{a}, {b}], axis=0);
capped({a}); shifted({a}); masked({a}, {m}); filled({a}, {m}); np.clip({a}, None, {c});
np.exp(np.tanh({a}) ** 2 * 30) * special.erfc(np.tanh({a}) ** 2 * 5.4) / 1e12;
1 / np.cosh(900 * {a}) ** 2; 1 / (1 + np.exp(2000 * {a})); np.floor(np.log10(100 + 900 * abs({a})));
np.sin(3 * {a}); np.sinc({a}); np.arcsinh({a}); np.log1p({a} ** 2); np.exp2(np.sin({a}));
np.sqrt(0.1 + {a} ** 2); np.real(np.exp(1j * {a})); np.asarray({a}, dtype=float) * 0.5;
np.interp({a}, [-1, 0.2, 1], [0, 1, -1]); spline(np.tanh({a})); signal.square(4 * {a});
np.piecewise({a}, [{m}], [np.cos, 0.5]); np.round({a}, 1); np.where({a} != 0, 1.0, 0.5)
"""
MASKS = """
{a} > {c}; {a} <= {b}; {m} & {n}; {m} | ~{n}; ~np.maximum({m}, {n}); ~np.minimum({m}, {n});
{m} + {n}; np.any([{m}, {n}], axis=0); np.logical_not({m}); ~np.where({m}, {n}, False)
"""
# These are for a function of one number.
SCALARS = (
    "({a} if {m} else {b}); max({a}, {b}); np.max([{a}, {b}]); np.sum([{m}, {n}]); guarded({a})"
)


def capped(values):
    values = np.array(1.0 * values)
    np.minimum(values, 0.3, out=values)
    return values


def shifted(values):
    def add(total):
        total += 0.25

    total = 1.0 * values
    add(total)
    return total


def masked(values, mask):
    result = np.array(1.0 * values)
    result[mask] = -0.5
    return result


def filled(values, mask):
    result = np.zeros(np.shape(values))
    result[mask] += 0.75
    return result + values


def guarded(value):
    try:
        return math.log(2 + value**2)
    except TypeError, ValueError:
        return 0.0


spline = CubicSpline(np.linspace(-1, 1, 6), [0, 1, -0.5, 0.3, 0.9, 0])


def draw(rng, kind, depth, reals):
    if kind == "c":
        return f"({round(rng.uniform(-1, 1), rng.choice([0, 1, 5]))})"
    if depth <= 0:
        return (
            f"(x * {rng.choice([1.0, -0.7, 1.5])})" if kind in "ab" else f"(x > {rng.random():.2f})"
        )
    first, *rest = rng.choice((reals if kind in "ab" else MASKS).split(";")).strip().split("{")
    parts = (draw(rng, part[0], depth - rng.randint(1, 2), reals) + part[2:] for part in rest)
    return f"({'1.0 * ' * (kind in 'ab')}({first}{''.join(parts)}))"


def program(use, case, reals=REALS):
    text = draw(random.Random(f"{SEED} {use} {case}"), "a", 3, reals)
    return eval(f"lambda x: {text}", globals()), text


@pytest.fixture(autouse=True)
def _quiet_overflow():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize("case", range(CASES))
def test_a_potential(case):
    f, text = program("potential", case)
    expected = f(np.arange(64) / 32 - 1)
    formula, values = read_grid(lambda j: f(j / 32 - 1), [64], "f")
    assert formula is not None and (values == expected).all(), text
    assert (qw.diagonal(lambda j: f(j / 32 - 1), [64]).to_sparse().diagonal() == expected).all()
    large = read_grid(lambda j: f(j / 2**29 - 1), [2**30], "f").formula
    points = np.random.default_rng(case).integers(2**30, size=500)
    assert np.allclose(large(points), f(points / 2**29 - 1), rtol=1e-9, atol=1e-12), text


@pytest.mark.slow
@pytest.mark.parametrize("case", range(CASES))
def test_the_gates_of_a_potential(case):
    f, text = program("gates", case)
    formula, values = read_grid(lambda j: f(j / 32 - 1), [64], "f")
    try:
        levels = levels_of(formula, read_axes([64]), Fraction(1, 4096))
    except FormulaError:
        pytest.skip("Only a table can hold this formula.")
    assert abs(levels.at(np.arange(64)) - values).max() <= levels.error + 1e-9, text


@pytest.mark.parametrize("case", range(CASES))
def test_a_function_of_one_number(case):
    f, text = program("function", case, f"{REALS}; {SCALARS}")
    formula = read_real_line(f, [(-1.0, 1.0)], "f").formula
    assert formula is not None or "guarded" in text, text
    for x in np.random.default_rng(case).uniform(-1, 1, 20) if formula else ():
        bound = analytic_bound(formula, acb(arb(x, 1e-13), arb(0, 1e-13)))
        assert bound == math.inf or bound == pytest.approx(abs(f(x)), abs=1e-6), text


@pytest.mark.slow
@pytest.mark.parametrize("case", range(CASES))
def test_the_samples_of_a_function_of_one_number(case):
    f, text = program("samples", case, f"{REALS}; {SCALARS}")
    rng = np.random.default_rng(case)
    intervals = tuple((x, x + 1e-6) for x in np.sort(rng.uniform(-1, 0.99, 5)).tolist())
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        target = Target(lambda x: f(x) + 99, Spectrum(0, 1, intervals), 1e-3)
    assert target.traced == (not seen), text
    points = np.mean(intervals, axis=1)
    found = target.values(np.arccos(points)) * target.peak - 99
    assert np.allclose(found, [f(x) for x in points], atol=1e-9), text


@pytest.mark.parametrize("case", range(CASES))
def test_a_drive(case):
    f, text = program("drive", case, f"{REALS}; {SCALARS}")
    curve = Curve(f, f, (-1.0, 1.0))
    assert curve.formula is not None or "guarded" in text, text
    pieces = fit_pieces([curve], [1.0], -1.0, 1.0, 1e-5)
    assert pieces.error <= 1e-5, text
    nodes, weights = np.polynomial.legendre.leggauss(24)
    middles = np.cumsum(pieces.lengths) - pieces.lengths / 2 - 1
    exact = [[f(t) for t in row] for row in middles[:, None] + pieces.lengths[:, None] / 2 * nodes]
    fitted = np.polynomial.polynomial.polyval(nodes, pieces.coefficients[:, 0].T)
    assert pieces.lengths @ abs(exact - fitted) @ weights / 2 <= 2 * pieces.error + 1e-12, text
