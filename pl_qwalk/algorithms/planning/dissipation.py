"""Planning exp(-At) for any square matrix A."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pl_qwalk.algorithms.functions.dissipation import combination, hermitian_half
from pl_qwalk.algorithms.functions.function import FunctionRecipe, RoundingError, eigenvalue_range
from pl_qwalk.algorithms.planning.function import Polynomials, explained
from pl_qwalk.algorithms.planning.success import (
    BlockFamily,
    FunctionPlan,
    Request,
    plan_block,
)
from pl_qwalk.block_encodings import Goal
from pl_qwalk.hamiltonians import (
    Hop,
    Oracle,
    TableOracle,
    as_oracle,
    encode,
    hermitian_parts,
    hides_entries,
    structured,
    terms_of,
)
from pl_qwalk.maths import EPSILON, MOST_WEIGHT, most_in_row, real_number

MOST_EXPONENT = 600
# H is left out if it moves the result by less than this share of the error.
_NEGLIGIBLE = 0.01
# A product of oracles may be dense.
_MOST_LISTED_WIRES = 10
_WAVE_NUMBERS = 1 << 16
_MOST_SILENT_GROWTH = 100


def plan_dissipative(
    A: Any,
    time: float,
    *,
    lowest: float | None = None,
    error: float = 1e-3,
    least_norm: float | None = None,
    amplify: Any = None,
    success: float = 0.99,
    encoding: str = "auto",
    optimize: str = "queries",
    max_qubits: int | None = None,
) -> FunctionPlan:
    """Plan exp(-A·time). The arguments are :class:`DissipativeEvolution`'s.

    >>> upwind = 1 - qw.translation([2**30])
    >>> plan = qw.plan_dissipative(upwind, 50.0)
    >>> plan.method, plan.normalization < 2.6, plan.walk_steps < 800
    ('lchs', True, True)
    """
    request = Request(error, least_norm, amplify, success, optimize, max_qubits)
    return plan_block(Decays(A, time, lowest, encoding), request)


class Decays(BlockFamily):
    """The circuits of exp(-(L + iH)·time). If H is only a number, they are polynomials of L."""

    formula, peak_name = "exp(-At)", "exp(-lowest·time)"

    def __init__(self, A: Any, time: Any, lowest: Any, encoding: str) -> None:
        self.time = time = real_number(time, "time", 0)
        L, H = (as_oracle(part, encoding=encoding) for part in hermitian_parts(A))
        self.L, self.H, self.num_wires, self.labels = L, H, L.num_wires, L.labels
        self.row_axes = L.axes, L.axes
        low, high = eigenvalue_range(L)
        low = max(low, _gershgorin(L), _stencil_bound(L))
        self.lowest = low if lowest is None else max(low, real_number(lowest, "lowest"))
        self._promised = lowest is not None
        if self.lowest > high:
            raise ValueError(
                f"lowest={lowest!r} exceeds every eigenvalue of (A + A†)/2, for none is above "
                f"{high:.6g}; pass a lower bound on them."
            )
        if abs(self.lowest) * time > MOST_EXPONENT:
            remedy = "Pass a closer lowest, or add" if lowest is None else "Add"
            raise ValueError(
                f"time={time:g} puts the normalization exp({-self.lowest * time:.4g}) outside "
                f"double precision. {remedy} {-self.lowest:.6g} times the identity to A, which "
                "changes the solution only by a factor."
            )
        turning = encode(H)
        self._drift, shift = time * (turning.norm + H.input_error), turning.offset

        def decay(x: Any) -> Any:
            return np.exp(-time * x) * (np.exp(-1j * time * shift) if shift else 1.0)

        self._polynomials = Polynomials(
            [L], decay, [(self.lowest, math.inf)], walked=hermitian_half
        )

    def peak(self, error: float) -> tuple[float, float]:
        peak = math.exp(-self.lowest * self.time)
        return peak, MOST_WEIGHT * peak

    def candidates(self, error: float, asked: float, goal: Goal) -> Iterator[FunctionRecipe]:
        if self._drift <= _NEGLIGIBLE * error:
            for recipe in self._polynomials.candidates(error - self._drift, asked, goal):
                yield self._advised(replace(recipe, error=recipe.error + self._drift))
            return
        L, H = self.L, self.H
        try:
            recipe = combination(L, H, self.time, self.lowest, error, goal)
        except RoundingError as refusal:
            if goal.optimize != "queries":
                return
            worse = max(L, H, key=lambda part: (part.input_error, hides_entries(part)))
            raise explained(refusal, worse, asked) from None
        yield self._advised(recipe)

    def _advised(self, recipe: FunctionRecipe) -> FunctionRecipe:
        growth = -self.lowest * self.time
        if self._promised or growth <= math.log(_MOST_SILENT_GROWTH):
            return recipe
        note = (
            f"The norms allow growth by exp({growth:.3g}), which is in the normalization. If "
            f"(A + A†)/2 has no eigenvalue as low as {self.lowest:.4g}, pass a closer lowest=."
        )
        return replace(recipe, notes=(*recipe.notes, note))


def _gershgorin(L: Oracle) -> float:
    """Bound the eigenvalues from below by the rows, if those can be listed."""
    if not isinstance(L, TableOracle) and (L.num_wires > _MOST_LISTED_WIRES or hides_entries(L)):
        return -math.inf
    matrix = L.to_sparse()
    diagonal, sums = matrix.diagonal().real, abs(matrix).sum(axis=1)
    round_off = 4 * EPSILON * most_in_row(matrix) * sums.max()
    return float((diagonal + abs(diagonal) - sums).min() - round_off - L.input_error)


def _stencil_bound(L: Oracle) -> float:
    """Bound the eigenvalues from below by the symbols of the hops, and the norm of the rest.

    The hops along a ring have their symbol's values as eigenvalues, and those along an open line
    are a part of the infinite matrix with that symbol.
    """
    whole, rest = terms_of(L), []
    stencils: dict[Any, list[Hop]] = {}
    for term in whole.terms:
        if isinstance(term, Hop) and term.boundary in ("periodic", "open"):
            stencils.setdefault((term.axis, term.boundary), []).append(term)
        else:
            rest.append(term)
    if all(len(hops) < 2 for hops in stencils.values()):
        return -math.inf
    others = structured(L.axes, rest, L.encoding, whole.constant)
    low = eigenvalue_range(others)[0]
    return low + sum(map(_least_symbol, stencils.values())) - L.input_error


def _least_symbol(hops: list[Hop]) -> float:
    """Bound Σ 2·Re(coefficient·exp(i·distance·θ)) from below, by samples and its curvature."""
    unit, step = math.gcd(*(hop.distance for hop in hops)), math.tau / _WAVE_NUMBERS
    weights, size, slack = np.zeros(_WAVE_NUMBERS, complex), 0.0, 0.0
    for hop in hops:
        distance, weight = hop.distance // unit, 2 * hop.coefficient
        weights[distance % _WAVE_NUMBERS] += weight
        size += abs(weight)
        slack += abs(weight) * ((min(abs(distance), _WAVE_NUMBERS) * step) ** 2 / 8 + 64 * EPSILON)
    return max(-size, float(np.fft.fft(weights).real.min()) - slack)
