"""Reading a user's function of integer coordinates. What the function returns is the truth."""

import random
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pl_qwalk.maths.numerics.arguments import as_numpy, brief, eagerly, takes
from pl_qwalk.maths.numerics.bits import bits_for
from pl_qwalk.maths.numerics.progress import tick
from pl_qwalk.maths.tracing.graph import Domain, Formula, FormulaError
from pl_qwalk.maths.tracing.judge import crossings, differing, warn_user
from pl_qwalk.maths.tracing.tracer import Attempt, attempt_trace

MOST_TABLE_WIRES = 22
_RANDOM_PROBES, _SPOT_CHECKS, _CROSSINGS_EACH, _SINGLE_CALLS = 512, 48, 8, 2048
_MOST_TYPE_CHECKS = 2**15
Function = Callable[..., Any]


class GridReading(NamedTuple):
    """``values`` has every point, unless there are too many. ``formula`` agrees with them."""

    formula: Formula | None
    values: np.ndarray | None


def _numbers(result: Any, name: str) -> np.ndarray:
    """Return numbers as an array, in which integers beyond 64 bits stay exact."""
    if isinstance(result, list | np.ndarray):
        array = np.asarray(result, object) if isinstance(result, list) else result
        if array.dtype == object and all(isinstance(item, int | np.integer) for item in array.flat):
            return array
    array = as_numpy(result, name)
    return array.astype(int) if array.dtype == bool else array


def on_arrays(function: Function, coordinates: np.ndarray) -> np.ndarray | None:
    """Call a function on copies of whole arrays; None if it gives no value for each point."""
    try:
        with eagerly(), np.errstate(all="ignore"):
            values = _numbers(function(*coordinates.copy()), "f")
        return np.broadcast_to(values, coordinates.shape[1:]) if values.ndim else None
    except Exception:  # noqa: BLE001  (a function of numbers may fail on arrays in any way)
        return None


def on_points(function: Function, points: np.ndarray, name: str) -> np.ndarray:
    """Call a function on each row of ``points``, as Python's integers."""
    results = []
    with eagerly(), np.errstate(all="ignore"):
        for point in points.tolist():
            try:
                results.append(function(*point))
            except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
                rule = "give one number at every point, so guard any pole"
                if not takes(function, len(point)):
                    rule = f"take {len(point)} arguments, one for each coordinate"
                raise FormulaError(
                    f"{_at(name, point)} raised {type(error).__name__}: {error}. It must {rule}."
                ) from error
            if not len(results) % 4096:
                tick()
    if np.ndim(results[0]):
        raise FormulaError(f"{_at(name, points[0])} is {brief(results[0])}; return one number.")
    return _numbers(results, name)


def _at(name: str, point: Any) -> str:
    return f"{name}({', '.join(str(int(x)) for x in point)})"


def _if_possible(function: Function, points: np.ndarray) -> np.ndarray | None:
    try:
        return on_points(function, points, "f")
    except TypeError, ValueError:
        return None


def _agree(found: np.ndarray | None, expected: np.ndarray | None) -> bool:
    return found is not None and expected is not None and not differing(found, expected).any()


def _spots(places: np.ndarray) -> np.ndarray:
    return places[np.unique(np.linspace(0, len(places) - 1, _SPOT_CHECKS).astype(int))]


def probe_points(formula: Formula) -> np.ndarray:
    """Return points at the ends, beside powers of two, at random, and around every jump."""
    rng, sides = random.Random(0), [int(domain.high) + 1 for domain in formula.domains]
    columns = []
    for side in sides:
        powers = [2**k + step for k in range(side.bit_length()) for step in (-1, 0)]
        column = [x for x in (*powers, side - 2, side - 1) if 0 <= x < side]
        columns.append(sorted([*column, *(rng.randrange(side) for _ in range(_RANDOM_PROBES))]))
    count = max(map(len, columns))
    columns = [column + column[-1:] * (count - len(column)) for column in columns]
    # The points run along the diagonal first, and then across the whole grid.
    columns = [column + rng.sample(column, count) * (len(sides) > 1) for column in columns]
    points = np.array(columns, object if max(sides) > 2**62 else np.int64).T
    before, after, _ = crossings(formula, points, _CROSSINGS_EACH, 2)
    steps = np.eye(len(sides), dtype=int)
    around = [after + sign * step for step in steps for sign in (1, -1)]
    points = np.concatenate([points, before, after, *around])
    return points[((points >= 0) & (points < np.array(sides, points.dtype))).all(axis=1)]


def _agrees_in_wider_types(function: Function, points: np.ndarray, found: np.ndarray) -> bool:
    """NumPy's integers overflow and refuse negative powers. Python's, and floats, do not."""
    arrays = (points.T.astype(kind) for kind in (object, float))
    return any(_agree(found, on_arrays(function, array)) for array in arrays)


def _check_pure(name: str, points: np.ndarray, first: Any, second: Any) -> None:
    if second is not None and (changed := np.flatnonzero(differing(second, first))).size:
        raise FormulaError(
            f"{_at(name, points[changed[0]])} gave {first.flat[changed[0]]} and then "
            f"{second.flat[changed[0]]}. It must be a fixed function, so draw any random numbers "
            "beforehand; for disorder, pass an array with a value for each site."
        )


def check_formula(
    function: Function, attempt: Attempt, points: np.ndarray, name: str, arrays: bool = True
) -> FormulaError | None:
    """Compare a formula with its function at the rows of ``points``, and return any objection.

    With ``arrays`` the function is meant for arrays, and otherwise for Python's integers.
    """
    if attempt.formula is None:
        return attempt.refusal
    found, whole = attempt.formula(*points.T), on_arrays(function, points.T)
    doubts, objection = np.arange(len(points)), None
    if whole is not None:
        _check_pure(name, points, whole, on_arrays(function, points.T))
        if (doubts := np.flatnonzero(differing(found, whole))).size:
            objection = _mismatch(name, points[doubts[0]], whole[doubts[0]], found[doubts[0]])
        if (arrays and not objection) or attempt.sees_grid:
            return objection
    if arrays and _agrees_in_wider_types(function, points, found):
        return None
    # Arrays add masks and reduce lists in their own way, so single points have the last word.
    places = np.union1d(doubts, np.arange(0, len(points), len(points) // _SINGLE_CALLS + 1))
    points, found = points[places], found[places]
    try:
        single = on_points(function, points, name)
    except FormulaError as error:
        # Python's integers raise at a pole, even behind np.where.
        is_right = not doubts.size or _agrees_in_wider_types(function, points, found)
        return None if is_right else objection or error
    some = _spots(np.arange(len(points)))
    _check_pure(name, points[some], single[some], on_points(function, points[some], name))
    if not (wrong := np.flatnonzero(differing(found, single))).size:
        return None
    point, value, traced = points[wrong[0]], single[wrong[0]], found[wrong[0]]
    if doubts.size:
        return _mismatch(name, point, value, traced)
    warn_user(
        f"{_at(name, point)} is {value} for Python's integers, but {traced} for NumPy's, which is "
        "used. Python's ~True is -2; write np.logical_not(mask)."
    )
    return None


def _mismatch(name: str, point: Any, expected: Any, found: Any) -> FormulaError:
    return FormulaError(
        f"{_at(name, point)} is {expected}, but the arithmetic traced from it gives {found}, and "
        "the grid is too large for a table. Write it with plain NumPy operations on its arguments, "
        "in 64-bit types and without `try`."
    )


def _is_drawn_for_each_point(function: Function, coordinates: np.ndarray) -> bool:
    values = on_arrays(function, np.zeros_like(coordinates))
    return values is not None and bool((values != values.flat[0]).any())


def _point_by_point(
    function: Function, attempt: Attempt, points: np.ndarray, found: np.ndarray | None, name: str
) -> np.ndarray:
    """Return the values of a function that gives none on arrays."""
    is_constant = attempt.formula and [node.op for node in attempt.formula.nodes] == ["const"]
    if found is not None and is_constant and len(points) > _SINGLE_CALLS:
        # Millions of calls would only repeat one number.
        spots = _spots(np.arange(len(points)))
        if _agree(found[spots], _if_possible(function, points[spots])):
            return found
    try:
        return on_points(function, points, name)
    except FormulaError:
        if found is None or not _agrees_in_wider_types(function, points, found):
            raise
        return found


def _settled(
    function: Function, points: np.ndarray, values: np.ndarray, found: np.ndarray | None, name: str
) -> np.ndarray:
    """Choose between the ``values`` on the whole grid and those ``found`` by a trace, if any."""
    doubts = np.arange(len(values)) if found is None else np.flatnonzero(differing(found, values))
    spots = _spots(doubts)
    alone = function if found is not None else lambda *point: function(*np.array(point))
    single, chosen = _if_possible(alone, points[spots]), values
    if found is not None and (
        _agree(found[spots], single)
        or _agrees_in_wider_types(function, points[spots], found[spots])
    ):
        single, chosen = found[spots], found
    if single is not None and (wrong := np.flatnonzero(differing(single, values[spots]))).size:
        warn_user(
            f"{_at(name, points[spots[wrong[0]]])} is {single[wrong[0]]} on its own and in exact "
            f"integers, but {values[spots[wrong[0]]]} when {name} is called on the whole grid; the "
            f"{'first' if chosen is found else 'second'} is used. Give each reduction its axis, "
            "avoid integer overflow, or pass the array of values that you mean."
        )
    return chosen


def _with_guarded_poles(function: Function, points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Arrays give inf where Python's integers raise, so only those reach the user's `except`."""
    if values.dtype == object or not (poles := np.flatnonzero(~np.isfinite(values))).size:
        return values
    if (single := _if_possible(function, points[poles])) is None:
        return values
    values = values.astype(np.result_type(values, single))
    values[poles] = single
    return values


def _check_type_test(function: Function, points: np.ndarray, values: np.ndarray, name: str) -> None:
    """A function that asks for its argument's type may keep another branch for single numbers."""
    some = slice(None, None, len(points) // _MOST_TYPE_CHECKS | 1)
    points, values = points[some], values[some]
    try:
        single = on_points(function, points, name)
    except Exception:  # noqa: BLE001  (it may insist on arrays in any way)
        return
    if (wrong := np.flatnonzero(differing(single, values))).size:
        warn_user(
            f"{name} tests the type of its argument. {_at(name, points[wrong[0]])} is "
            f"{single[wrong[0]]} for Python's integers, but {values[wrong[0]]} for NumPy's arrays, "
            "which is used. Drop the test, or pass the array of values that you mean."
        )


def _tabulated(function: Function, sides: Sequence[int], name: str) -> GridReading:
    coordinates = np.indices(sides)
    points = coordinates.reshape(len(sides), -1).T
    # This call comes first, so that a seeded generator gives what it would give the user.
    whole = on_arrays(function, coordinates)
    attempt = attempt_trace(function, [Domain(0, side - 1) for side in sides], name)
    found = attempt.formula(*np.indices(sides, sparse=True)).ravel() if attempt.formula else None
    if whole is None or (attempt.swallowed and not attempt.sees_grid):
        values = _point_by_point(function, attempt, points, found, name)
    elif not _agree(found, values := whole.ravel()):
        again = on_arrays(function, coordinates)
        if _agree(again, whole) and not attempt.sees_grid:
            values = _settled(function, points, values, found, name)
        elif not _agree(again, whole) and not _is_drawn_for_each_point(function, coordinates):
            _check_pure(name, points, whole, again)
    if whole is not None and not attempt.sees_grid:
        values = _with_guarded_poles(function, points, values)
        if attempt.tests_type:
            _check_type_test(function, points, values, name)
    formula = attempt.formula if _agree(found, values) else None
    return GridReading(formula, as_finite(values, points, name).reshape(sides))


def read_grid(function: Function, sides: Sequence[int], name: str) -> GridReading:
    """Read a function with one integer argument for each of the ``sides``. It may be complex."""
    if sum(map(bits_for, sides)) > MOST_TABLE_WIRES:
        attempt = attempt_trace(function, [Domain(0, side - 1) for side in sides], name)
        points = probe_points(attempt.watched) if attempt.watched else np.empty(0)
        if objection := check_formula(function, attempt, points, name):
            raise objection
        if attempt.formula and attempt.tests_type and not attempt.sees_grid:
            _check_type_test(function, points, attempt.formula(*points.T), name)
        return GridReading(attempt.formula, None)
    return _tabulated(function, sides, name)


def as_finite(found: np.ndarray, points: np.ndarray, name: str) -> np.ndarray:
    """Return a copy of the values at the rows of ``points`` in double precision, or refuse them."""
    values = np.array(found, complex if np.iscomplexobj(found) else float)
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        raise FormulaError(
            f"{_at(name, points[bad[0]])} is {values[bad[0]]}: a pole, an overflow or an undefined "
            "value. Keep the argument in range, as in np.maximum(x, bound), or move the grid."
        )
    return values
