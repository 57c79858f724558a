"""Planning a function of H."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from pl_qwalk.algorithms.functions.function import (
    Approximation,
    FunctionRecipe,
    Intervals,
    RoundingError,
    Undilated,
    clipped,
    eigenvalue_range,
)
from pl_qwalk.algorithms.planning.refusals import check_input_error, unreachable
from pl_qwalk.algorithms.planning.success import (
    BlockFamily,
    FunctionPlan,
    Request,
    RowAxes,
    plan_block,
)
from pl_qwalk.block_encodings import Goal
from pl_qwalk.hamiltonians import Oracle, encode, oracles_to_compare
from pl_qwalk.maths import (
    MOST_OVERSHOOT,
    OutOfReachError,
    angle_round_off,
    as_numpy,
    brief,
    is_function,
)

# No normalisation exceeds max|f| by more than this factor.
_MOST_NORMALIZATION = 1.2 * MOST_OVERSHOOT


def plan_function(
    H: Any,
    f: Callable[[Any], Any],
    *,
    error: float = 1e-3,
    spectrum: Any = None,
    least_norm: float | None = None,
    amplify: Any = None,
    success: float = 0.99,
    encoding: str = "auto",
    optimize: str = "queries",
    max_qubits: int | None = None,
) -> FunctionPlan:
    """Plan f(H) without finding its angles. The arguments are :class:`WalkFunction`'s.

    >>> H = qw.laplacian([64], boundary="open")
    >>> plan = qw.plan_function(H, lambda x: 1 / x, spectrum=[(0.0023, 4)])
    >>> plan.walk_steps < 300, plan.error_bound <= 1e-3
    (True, True)
    """
    oracles = oracles_to_compare(H, encoding, optimize, max_qubits)
    request = Request(error, least_norm, amplify, success, optimize, max_qubits)
    return plan_block(Polynomials(oracles, f, spectrum), request)


class Polynomials(BlockFamily):
    """The polynomials that stand for f, on the walks of equal ``oracles``.

    If those are the dilation of a matrix on the axes ``undilated``, the system leaves out their
    first wire, and ``walked`` makes their matrix from that one.
    """

    formula, peak_name = "f(H)", "max|f|"

    def __init__(
        self,
        oracles: Sequence[Oracle],
        f: Callable[[Any], Any],
        spectrum: Any,
        undilated: RowAxes | None = None,
        walked: Callable[[Any], Any] | None = None,
    ) -> None:
        if not is_function(f):
            raise TypeError(f"f={brief(f)} must be a function of one number, such as np.exp.")
        first, self.dilated = oracles[0], undilated is not None
        self.oracles, self.walked = oracles, walked
        self.row_axes = undilated or (first.axes, first.axes)
        self.num_wires = first.num_wires - self.dilated
        self.labels = first.labels and first.labels[self.dilated :]
        intervals = clipped(_read_spectrum(spectrum), *eigenvalue_range(first))
        self._approximation = cache(partial(Approximation, f, intervals))

    def peak(self, error: float) -> tuple[float, float]:
        approximation, first = self._approximation(error), self.oracles[0]
        peak = approximation.target(approximation.domain(first, encode(first))).peak
        return peak, _MOST_NORMALIZATION * peak

    def candidates(self, error: float, asked: float, goal: Goal) -> Iterator[FunctionRecipe]:
        if error <= angle_round_off(0):
            # Resolving f to this error would take long, and fail with noise as its reason.
            raise OutOfReachError("Double precision is too coarse for any polynomial.")
        for oracle in self.oracles:
            try:
                yield self._candidate(oracle, error, goal)
            except OutOfReachError as refusal:
                if oracle is self.oracles[0] and goal.optimize == "queries":
                    raise explained(refusal, oracle, asked) from None

    def _candidate(self, oracle: Oracle, error: float, goal: Goal) -> FunctionRecipe:
        recipe = self._approximation(error).recipe(oracle, goal)
        block = Undilated(recipe.build(), self.num_wires) if self.dilated else recipe.build()
        return replace(recipe, build=lambda: block, walked=self.walked)


def explained(refusal: OutOfReachError, oracle: Oracle, error: float) -> ValueError:
    """Return the refusal for the user, with an error that can be reached."""
    if not isinstance(refusal, RoundingError):
        return refusal
    # The polynomial itself needs some of the error too.
    floor = max(1.0, 1.4 * refusal.share) * error
    if refusal.in_matrix:
        check_input_error(oracle, floor, error)
    return ValueError(unreachable(error, floor, "double precision is too coarse for this f and H"))


def _read_spectrum(spectrum: Any) -> Intervals:
    """Return sorted intervals, with those that touch merged."""
    pairs = as_numpy([(-math.inf, math.inf)] if spectrum is None else spectrum, "spectrum")
    pairs = pairs[None] if pairs.shape == (2,) else pairs
    well_formed = pairs.shape[1:] == (2,) and len(pairs) and not np.iscomplexobj(pairs)
    if not well_formed or not (pairs[:, 0] <= pairs[:, 1]).all():
        raise ValueError(
            f"spectrum={brief(spectrum)} must list real intervals (low, high) with low ≤ high."
        )
    merged: list[tuple[float, float]] = []
    for low, high in sorted(pairs.astype(float).tolist()):
        if merged and low <= merged[-1][1]:
            low, high = merged[-1][0], max(high, merged.pop()[1])
        merged.append((low, high))
    return tuple(merged)
