"""Planning the evolution under a time-dependent Hamiltonian."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from pl_qwalk.algorithms.drives.conjugates import norm_bound
from pl_qwalk.algorithms.drives.curves import SAMPLES, Curve
from pl_qwalk.algorithms.drives.magnus import MOST_SLICES
from pl_qwalk.algorithms.drives.piecewise import MOST_PIECES, Pieces, fit_pieces
from pl_qwalk.algorithms.drives.reading import (
    double_precision,
    read_breakpoints,
    read_span,
    read_terms,
)
from pl_qwalk.algorithms.drives.recipe import drive_recipe, magnitudes
from pl_qwalk.algorithms.drives.terms import real_terms
from pl_qwalk.algorithms.methods.problem import Recipe
from pl_qwalk.algorithms.planning.evolution import drift_error
from pl_qwalk.algorithms.planning.optimizing import choose_plan
from pl_qwalk.algorithms.planning.plan import Plan, make_plan, read_error
from pl_qwalk.algorithms.planning.refusals import check_input_error
from pl_qwalk.block_encodings import Goal, read_goal
from pl_qwalk.hamiltonians import (
    Oracle,
    as_oracle,
    common_sector,
    encode,
    for_wires,
    laid_out,
    read_hamiltonian,
)
from pl_qwalk.maths import reporting, warn_sampled

# The share of the error for replacing the coefficients by polynomials.
_FIT_SHARE = 0.02


def plan_driven(
    terms: Any,
    time: Any,
    *,
    error: float = 1e-3,
    params: Any = None,
    breakpoints: Any = None,
    optimize: str = "queries",
    max_qubits: int | None = None,
) -> Plan:
    """Plan a driven evolution without building it. The arguments are :class:`DrivenEvolution`'s.

    >>> plan = qw.plan_driven([(0.5, qp.Z(0)), (np.cos, qp.X(0))], time=2.0)
    >>> plan.method, plan.error_bound <= 1e-3
    ('magnus', True)
    """
    drive = Drive(terms, time, None, error, params, optimize, max_qubits, breakpoints)
    return drive.plan(max_qubits)


def drive_system(terms: Any, wires: Sequence[Hashable] | None, params: Any) -> Oracle:
    """Return the zero oracle with the labels and the shape of a drive's sum."""
    return Drive(terms, 0.0, wires, 1e-3, params, "queries", None).whole


def _usual_oracle(H: Any) -> Oracle:
    """Pauli words stay words: they merge in a sum, and their commutators can be bounded."""
    given = read_hamiltonian(H)
    return given if given.encoding == "pauli" else as_oracle(H)


def _sampled_note(curve: Curve) -> str:
    return (
        f"{curve.name} could not be traced, and was only sampled: the bound assumes no feature "
        f"narrower than 1/{SAMPLES} of the time, except at breakpoints."
    )


class Drive:
    """The terms on common wires, and their coefficients as piecewise polynomials.

    Terms with one function are added up first, and so are those with none. ``whole`` is the zero
    oracle with the labels and the shape of the sum.
    """

    def __init__(
        self,
        terms: Any,
        time: Any,
        wires: Sequence[Hashable] | None,
        error: Any,
        params: Any,
        optimize: Any,
        max_qubits: Any,
        breakpoints: Any = None,
    ) -> None:
        self.error, self.optimize = read_error(error), optimize
        plain = read_goal(optimize, max_qubits, 0) == Goal()
        self.span, self.breakpoints = read_span(time), read_breakpoints(breakpoints)
        self.length, given = abs(self.span[1] - self.span[0]), read_terms(terms, params)
        with double_precision():
            pairs, self._imaginary = real_terms(given, self.span)
        groups: dict[Curve | None, list[int]] = {}
        for index, (c, _) in enumerate(pairs):
            groups.setdefault(c if isinstance(c, Curve) else None, []).append(index)

        def summed(read: Callable[[Any], Oracle]) -> list[Oracle]:
            parts = [read(H) if isinstance(c, Curve) or c == 1 else c * read(H) for c, H in pairs]
            sums = (sum((parts[i] for i in rest), parts[first]) for first, *rest in groups.values())
            return common_sector(list(sums))

        # A table has the least α, but the form that the user gave may need fewer wires or T gates.
        choices = [summed(read) for read in (_usual_oracle, read_hamiltonian)[: 1 if plain else 2]]
        first, *others = (0 * oracle for oracle in choices[0])
        self.whole = sum(others, first) if wires is None else for_wires(sum(others, first), wires)
        self.choices = list(dict.fromkeys(tuple(laid_out(c, self.whole, wires)) for c in choices))
        self.curves = [c or Curve(lambda _: 1.0, lambda _: 1.0, self.span) for c in groups]
        self._pieces = cache(self._fitted)

    def _fitted(self, error: float) -> Pieces:
        sizes = [norm_bound(oracle) for oracle in self.choices[0]]
        fit = partial(
            fit_pieces, start=self.span[0], stop=self.span[1], breakpoints=self.breakpoints
        )
        with double_precision(), np.errstate(all="ignore"):
            pieces = fit(self.curves, sizes, error=_FIT_SHARE * error)
            for curve, norm in self._imaginary:
                # What conjugate terms leave of an imaginary part is dropped, and counts as error.
                rest = fit([curve], [norm], error=_FIT_SHARE * error / 100)
                dropped = math.expm1(min(1.0, rest.error + norm * magnitudes(rest)[0]))
                pieces = pieces._replace(error=pieces.error + dropped)
        if not pieces.error < error / 2:
            raise ValueError(
                f"error={self.error:g} cannot be reached: up to {MOST_PIECES:,} pieces follow "
                f"the coefficients only to {pieces.error:.2g} over the time {self.length:g}. Check "
                "the units of their frequencies, remove any pole or noise, shorten the time, or "
                "ask for a larger error."
            )
        return pieces

    @reporting("Planning")
    def plan(self, max_qubits: Any) -> Plan:
        def candidates(error: float, goal: Goal) -> Iterator[Plan]:
            return (self._plan(oracles, goal, error) for oracles in self.choices)

        plan = choose_plan(candidates, self.error, self.optimize, max_qubits, self.whole.num_wires)
        for curve in self.curves:
            if not curve.formula:
                warn_sampled(
                    f"{_sampled_note(curve)} {curve.reason} If it has narrow pulses, pass "
                    "breakpoints=[...], the times at which they start, peak and end."
                )
        return plan

    def _plan(self, oracles: Sequence[Oracle], goal: Goal, error: float) -> Plan:
        pieces = self._pieces(error)
        sizes = magnitudes(pieces)
        drifts = sizes * [oracle.input_error for oracle in oracles]
        floor = pieces.error + drift_error(float(drifts.sum()))
        check_input_error(oracles[int(np.argmax(drifts))], floor, error)

        def solve(budget: float) -> Recipe:
            try:
                return drive_recipe(oracles, pieces, budget, goal)
            except OverflowError:
                raise ValueError(
                    f"error={self.error:g} over a time of {self.length:g} takes more than "
                    f"{MOST_SLICES:,} slices; shorten the time, or ask for a larger error."
                ) from None

        encodings = {oracle.encoding for oracle in oracles}
        plan = make_plan(
            solve,
            error=error,
            floor=floor,
            fixed_error=floor,
            phase=float(sizes @ np.abs([encode(oracle).offset for oracle in oracles])),
            encoding=encodings.pop() if len(encodings) == 1 else "sum",
            num_wires=self.whole.num_wires,
            time=self.length,
            oracle=self.whole,
        )
        notes = (_sampled_note(self.curves[index]) for index in pieces.sampled)
        return replace(plan, notes=(*plan.notes, *notes))
