"""What a function returns is the truth: on grids, in oracles, and for functions of H."""

import math
import numbers

import numpy as np
import pytest
from scipy import special

import pl_qwalk as qw
from pl_qwalk.hamiltonians.oracles.oracle import terms_of
from pl_qwalk.hamiltonians.terms.diagonal import Diagonal
from pl_qwalk.maths.approximation.target import OutOfReachError, Spectrum, Target
from pl_qwalk.maths.tracing.judge import SampledBoundWarning

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
N, TABLE, WHOLE = 2**30, np.arange(64.0) ** 2, Spectrum(0, 1, ((-1, 1),))


def values(f, *shape):
    return qw.diagonal(f, shape).to_sparse().diagonal()


def gates(f, points):
    """Return what the arithmetic of a large grid gives at some points, and its bound."""
    levels = terms_of(qw.diagonal(f, [N])).terms[0].arithmetic(1e-3)
    return levels.at(points), levels.error


def safe_log(x):
    try:
        return math.log(x)
    except TypeError, ValueError:
        return 0.0


def capped(x):
    well = (x / 8 - 1) ** 2
    np.minimum(well, 2, out=well)
    return well


def with_a_wall(x):
    def add_wall(potential):
        potential += 3 * (x > 40)
        potential[x < 3] = -1

    potential = np.zeros(x.shape)
    add_wall(potential)
    return potential


ON_ARRAYS = [
    capped,
    with_a_wall,
    lambda x: np.sum([x > 3, x > 9, x % 2 == 0], axis=0),
    lambda x: np.mean([x > 3, x > 9], axis=0),
    lambda x: 1.0 * ~np.maximum(x < 3, x > 9),
    lambda x: TABLE[x % 8 - 4] / 1000,
    lambda x: (np.minimum(abs(x[:, None] - np.array([5, 20])), 4) / 4).sum(axis=1),
    lambda x: -1 / np.cosh(40.0 * (x - 30)) ** 2,
    lambda x: 1 / (1 + np.exp(40.0 * (x - 30))),
    lambda x: np.floor(np.log10(125 * (x + 1))),
]


@pytest.mark.parametrize(
    "f",
    [
        *ON_ARRAYS,
        special.j0,
        lambda x: np.exp((x / 8) ** 2) * special.erfc(x / 8),
        lambda x: x - np.mean(x),
        lambda x: np.sin(x) / np.sin(x).max(),
        lambda x: x / len(x),
        lambda x: np.cumsum(x) + np.roll(x, 1) + x[::-1],
        lambda x: np.random.default_rng(1).normal(size=x.shape),
    ],
)
def test_a_small_grid_holds_what_numpy_computes(f):
    with np.errstate(over="ignore"):
        assert (values(f, 64) == f(np.arange(64))).all()


@pytest.mark.parametrize(
    "f",
    [
        math.sin,
        safe_log,
        lambda x: x + safe_log(x),
        lambda x: 1 if 2 < x < 5 else max(x, 9),
        lambda x: {0: 1.0}.get(x, 2.0),
        lambda x: np.linalg.norm([x, 3]),
    ],
)
def test_a_function_of_numbers_is_called_on_each(f):
    assert values(f, 16) == pytest.approx([f(x) for x in range(16)], abs=1e-14)


def test_a_reduction_with_two_meanings_is_announced():
    with pytest.warns(UserWarning, match="on its own.*the first is used"):
        assert values(lambda x: x * np.sum([x, x]), 4).tolist() == [0, 2, 8, 18]
    with pytest.warns(UserWarning, match="is -1 on its own.*but 255"):
        assert values(lambda x: 2 * np.bitwise_count(x) - 1, 4).tolist() == [-1, 1, 1, 3]


@pytest.mark.slow
def test_numpys_limits_on_integers_do_not_apply():
    assert values(lambda x: (-1) ** np.bitwise_count(x), 4).tolist() == [1, -1, -1, 1]
    assert values(lambda x: np.where(x == 0, 0, x**-2), 3).tolist() == [0, 1, 0.25]
    found, _ = gates(lambda x: x**3 % 7 + (-1) ** np.bitwise_count(x), np.array([N - 1]))
    assert found == pytest.approx([(N - 1) ** 3 % 7 + 1])


@pytest.mark.slow
@pytest.mark.parametrize("f", ON_ARRAYS)
def test_the_gates_of_a_large_grid_follow_numpy(f):
    points = np.r_[np.arange(64), N // 3, N - 1]
    found, error = gates(f, points)
    with np.errstate(over="ignore"):
        assert abs(found - f(points)).max() <= error + 1e-12


def test_disorder_is_drawn_for_each_site():
    rng = np.random.default_rng(0)
    expected = np.random.default_rng(0).uniform(-1, 1, 8)
    assert (values(lambda x: rng.uniform(-1, 1, x.shape), 8) == expected).all()
    assert len(set(values(lambda x: rng.normal(), 8))) == 8
    with pytest.raises(ValueError, match="and then.*pass an array"):
        values(lambda x: x + rng.normal(), 8)


def narrow_lie(x):
    # Symbols are no arrays, so the trace differs from the function at three points.
    return x / N + (abs(x - 123_456_789) < 2) * (2 if isinstance(x, np.ndarray | int) else 1)


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (lambda x, rng=np.random.default_rng(): rng.normal(size=x.shape), "and then"),  # noqa: B008
        (lambda x, rng=np.random.default_rng(): rng.normal(), "and then"),  # noqa: B008
        (lambda x: np.random.default_rng(1).normal(size=x.shape), "traced from it gives"),
        (lambda x: x - np.mean(x), "np.mean mixes the points"),
        (lambda x: x + safe_log(x), "math.log"),
        (narrow_lie, r"f\(12345678\d\) is 2.1.*gives 1.1"),
        (lambda x: (x / N + 1e17) - 1e17 + x / N, "in exact arithmetic"),
    ],
)
def test_a_large_grid_refuses_what_it_cannot_follow(f, message):
    with pytest.raises(ValueError, match=message):
        qw.diagonal(f, [N])


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (lambda x: 1 / (x - 3), r"f\(3\) is inf: a pole"),
        (lambda x: np.sqrt(x - 3), r"f\(0\) is nan"),
        (math.log, r"f\(0\) raised ValueError"),
        (lambda x: [x, x], "one number"),
        (lambda x, y: x, "missing 1 required"),
        (lambda x: 1j * x, "complex"),
    ],
)
def test_a_small_grid_quotes_the_point(f, message):
    with pytest.raises(ValueError, match=message):
        qw.diagonal(f, [8])


def test_arithmetic_that_misses_a_point_gives_way_to_the_table():
    def notes(f):
        return " ".join(qw.plan_evolution(qw.diagonal(f, [2**12]), 1.0, optimize="t_gates").notes)

    assert "by arithmetic" in notes(lambda x: (x / 4096 + 1e3) - 1e3)
    assert "by arithmetic" not in notes(lambda x: (x / 4096 + 1e14) - 1e14)


@pytest.mark.parametrize("optimize", ["queries", "t_gates"])
def test_many_impurities_are_not_compiled(optimize, monkeypatch):
    monkeypatch.delattr(Diagonal, "arithmetic")
    centres = np.random.default_rng(0).integers(4096, size=10).tolist()

    def f(x):
        return sum(np.exp(-(((x - c) / 20) ** 2)) for c in centres)

    formula, table = (qw.diagonal(given, [4096]) for given in (f, f(np.arange(4096))))
    plans = [qw.plan_evolution(H, 1.0, optimize=optimize) for H in (formula, table)]
    assert plans[0].walk_steps == plans[1].walk_steps


def compiled(entry, size, **options):
    return qw.function_oracle(
        entry,
        size,
        bits=12,
        real=True,
        position=lambda j, s: j,
        sparsity=1,
        compile=True,
        **options,
    )


@pytest.mark.parametrize(
    "on_site",
    [
        safe_log,
        lambda j: j if j % 3 else -1,
        lambda j: (j > 2) + (j > 5),
        lambda j: 1 * ((np.sin(j) > 0) + (np.cos(j) > 0)),
        lambda j: np.sum([j > 2, j > 5]),
        lambda j: np.floor(np.log10(125 * (j + 1))),
        lambda j: 1 / np.cosh(200.0 * (j - 3)) ** 2,
    ],
)
def test_a_compiled_oracle_holds_what_the_function_returns(on_site):
    box = compiled(lambda j, k: on_site(j) * (j == k), 16)
    with np.errstate(over="ignore"):
        expected = [on_site(j) for j in range(16)]
    assert abs(box.to_sparse().diagonal() - expected).max() <= box.input_error


@pytest.mark.parametrize("size", [16, N])
@pytest.mark.filterwarnings("ignore:Bitwise inversion")
def test_a_compiled_oracle_is_judged(size):
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="and then"):
        compiled(lambda j, k: np.where(j == k, rng.normal(), 0), size)
    with pytest.warns(UserWarning, match="~True is -2"):
        compiled(lambda j, k: np.where(~(j < 3), 1, 0) * (j == k), size)


def test_a_large_compiled_oracle_hides_nothing_in_a_try():
    with pytest.raises(ValueError, match="entry cannot be traced"):
        compiled(lambda j, k: safe_log(j) * (j == k), N)


@pytest.mark.parametrize(
    "f",
    [
        lambda x: x * np.max([np.cos(x), np.sin(x)]),
        lambda x: x + np.sum([x, x**2]),
        lambda x: np.exp(x) / np.linalg.norm([x, 1 + 0 * x]),
        lambda x: 2 + np.sqrt(x + 2j) * np.sin(1j * x) - np.log(x - 3 + 1j),
    ],
)
def test_a_function_of_one_number_is_not_mixed(f):
    target, angles = Target(f, WHOLE, 1e-2), np.linspace(0, np.pi, 50)
    assert target.traced
    assert target.values(angles) * target.peak == pytest.approx([f(x) for x in np.cos(angles)])


def test_a_sampled_function_is_not_mixed_and_warns():
    with pytest.warns(SampledBoundWarning, match="j0") as seen:
        target = Target(lambda x: x + np.max([special.j0(x), x]), WHOLE, 1e-2)
    assert seen[0].filename == __file__
    assert target.values(np.array([np.pi / 2, np.pi])) * target.peak == pytest.approx(
        [1, special.j0(1) - 1]
    )


@pytest.mark.parametrize(
    ("f", "low", "place"),
    [
        (lambda x: np.where(x != 0, 1, 0), -1, "0"),
        (lambda x: 1.0 * (x == 0.3137), -1, "0.3137"),
        (lambda x: np.sign(x - 0.25) ** 2, -1, "0.25"),
        (lambda x: 1 + np.isclose(x, 0.123, 0, 1e-18), -1, "0.123"),
        (lambda x: 1.0 if x > 0.1 else 0.0, 0.1, "0.1"),
        (lambda x: 1.0 if float(x) else 0.0, -1, "0"),
    ],
)
def test_a_value_at_one_point_is_refused(f, low, place):
    with pytest.raises(OutOfReachError, match=f"near x = {place},"):
        Target(f, Spectrum(0.013, 1.1, ((low, 1),)), 1e-3)


def test_a_point_that_fills_a_hole_is_no_jump():
    assert Target(lambda x: np.where(x == 0, 1, np.sin(x) / x), WHOLE, 1e-6).peak == 1


def test_an_impure_function_of_one_number_is_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="and then"):
        Target(lambda x: x + 1e-3 * rng.normal(), WHOLE, 0.1)


def test_a_function_with_too_few_arguments_is_told_so():
    with pytest.raises(qw.FormulaError, match="take 2 arguments, one for each coordinate"):
        qw.diagonal(lambda x: x, [4, 4])
    box = qw.circuit_oracle(lambda row, column, value: None, 2, bits=2, max_entry=1)
    with pytest.raises(TypeError, match=r"takes \(row, column, value\);.*value, work\)"):
        qw.check_oracle(box)


def by_match(x):
    match x:
        case int(n) if n % 2:
            return 2.0
        case _:
            return 0.1 * x


def by_abstract_class(x):
    return 2.0 if isinstance(x, numbers.Integral) and x == 3 else 0.1 * x


@pytest.mark.parametrize("side", [4, 2**30])
@pytest.mark.parametrize("f", [by_match, by_abstract_class])
def test_a_branch_that_only_pythons_integers_take_is_announced(f, side):
    with pytest.warns(UserWarning, match=r"tests the type.* is 2.0 for Python's integers"):
        qw.diagonal(f, [side])


def for_arrays_only(x):
    assert not isinstance(x, int)
    return np.cos(x)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "f", [lambda x: math.cos(x) if isinstance(x, int) else np.cos(x), for_arrays_only]
)
def test_a_harmless_test_of_the_type_passes_in_silence(f):
    assert np.allclose(values(f, 5), np.cos(np.arange(5)))


def test_a_constant_is_not_called_at_every_point():
    calls = []
    assert (values(lambda x: calls.append(0) or 1.5, 2**14) == 1.5).all()
    assert len(calls) < 100
