"""A state from a formula: rotate a flag by f(x) on the uniform state, and amplify the flag."""

import math
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from pl_qwalk.algorithms.functions.success import Amplified, attempts_needed, normalised_error
from pl_qwalk.algorithms.planning.refusals import unreachable
from pl_qwalk.algorithms.states.amplitude_oracle import AmplitudeOracle, StateRecipe
from pl_qwalk.algorithms.states.circuits import (
    ComplexAmplitude,
    ComputedAmplitude,
    ComputedAngle,
    ComputedPhase,
    UniformGrid,
)
from pl_qwalk.algorithms.states.mean_square import MeanSquare, least_mean_square
from pl_qwalk.circuits import Block, Levels, Named, chain, facts_of, levels_of, power_below
from pl_qwalk.maths import EPSILON, Axis, Formula, FormulaError, Node, call, pruned, trace

# The largest amplitude of the flag. Nearer to 1 the arcsine is steep, and dear to compute.
_HEIGHT = 0.9
# The two errors add in squares. Attempts grow with the logarithm of one, and bits of the other.
_ROUNDING_SHARE = 0.5
_ROUND_OFF_SHARE = 0.03
_FEW_ATTEMPTS = 150
SAMPLED_NORM = (
    "f varies too fast for interval arithmetic to bound its norm, so the norm was estimated from "
    "samples and the error bound is an estimate. Write a fast phase as one factor np.exp(1j * ...)."
)


def _polar(formula: Formula) -> tuple[Formula, Formula] | None:
    """Return r and θ if the formula is plainly r·exp(iθ), for a real r of either sign."""
    nodes = list(formula.nodes)

    def added(node: Node) -> int:
        nodes.append(node)
        return len(nodes) - 1

    def factored(real: int, imaginary: int) -> tuple[int, int] | None:
        a, b = nodes[real], nodes[imaginary]
        if (a.op, b.op) == ("cos", "sin") and a.args == b.args:
            return added(Node("const", (), "f", 1.0)), a.args[0]
        if a.op != b.op or a.op not in ("*", "/"):
            return None
        for i, j in ((0, 0), (0, 1), (1, 0), (1, 1)) if a.op == "*" else ((0, 0),):
            if a.args[1 - i] == b.args[1 - j] and (inner := factored(a.args[i], b.args[j])):
                return added(a._replace(args=(inner[0], a.args[1 - i]))), inner[1]
        return None

    if len(formula.outputs) == 1 or not (found := factored(*formula.outputs)):
        return None
    return pruned(nodes, found[:1], formula.domains), pruned(nodes, found[1:], formula.domains)


class FormulaAmplitudes:
    """The circuits of one formula. ``values`` lists it, if the grid is small enough."""

    def __init__(self, formula: Formula, axes: tuple[Axis, ...], values: np.ndarray | None) -> None:
        self.formula, self.axes, self.values = formula, axes, values
        polar = _polar(formula)
        self.parts = [polar[0]] if polar else [formula.part(output) for output in formula.outputs]
        self.phase = polar and polar[1]
        self.peak = max(float(facts_of(p).span(p.outputs[0]).size) for p in self.parts)
        # The flag's amplitude is f over this.
        self.scale = len(self.parts) * self.peak / _HEIGHT

    @cached_property
    def mean_square(self) -> MeanSquare:
        if self.values is not None:
            found = MeanSquare(float(np.mean(np.abs(self.values / self.peak) ** 2)))
        else:
            found = least_mean_square(self.parts, self.peak) if self.peak else MeanSquare(0.0)
        if found.least < 1e-30:
            raise FormulaError(
                "f is zero, or not zero on too few points to be found; for a few basis states use "
                "qp.BasisState or qp.Superposition."
            )
        return found

    def _levels(self, formula: Formula, tolerance: float) -> Levels:
        # Rounding the tolerance lets nearby errors share their circuits.
        step = power_below(Fraction(tolerance)) / 4
        return levels_of(formula, self.axes, Fraction(tolerance) // step * step)

    def _angle(self, part: Formula) -> Formula:
        def angle(*point: Any) -> Any:
            return np.arcsin(call(part, *point) * (_HEIGHT / self.peak))

        return trace(angle, part.domains, "f")

    def recipe(self, error: float, narrow: bool) -> StateRecipe:
        """Return the circuit, with the fewest wires if it is to be ``narrow``."""
        amplitude = math.sqrt(self.mean_square.least) * self.peak / self.scale
        allowed = _ROUNDING_SHARE * error / (1 + bool(self.phase))
        angles = [self._levels(self._angle(part), allowed * amplitude) for part in self.parts]
        computed: list[ComputedAngle] = [ComputedAmplitude(angle, narrow) for angle in angles]
        flag: Block = ComplexAmplitude(*computed) if len(computed) > 1 else computed[0]
        moved = math.hypot(*(angle.error + 8 * EPSILON for angle in angles)) / len(angles)
        turned, phases = 0.0, list[Block]()
        if self.phase:
            levels = self._levels(self.phase, allowed)
            turned = levels.error + 4 * EPSILON * (abs(levels.centre) + levels.radius)
            phases.append(ComputedPhase(levels, narrow))
        rounding = normalised_error(moved, amplitude) + turned
        # A failure with the chance p leaves the state about √p from the one that succeeds.
        distance = min(math.sqrt(0.9 * (1 - _ROUNDING_SHARE**2)) * error, 0.5)
        attempts = attempts_needed(amplitude - moved, distance**2 * (1 - distance**2 / 4))
        failure = math.cosh(attempts * math.atanh(amplitude - moved)) ** -2
        n, query = sum(axis.bits for axis in self.axes), Named(flag, "Subcircuit", "formula")
        # The phase does not change the chance, so it is applied only once.
        block = chain(
            Amplified(chain(UniformGrid(self.axes), query), n, attempts, failure), *phases
        )
        bits, ands = (
            max(len(a.netlist.outputs) for a in angles),
            sum(part.arithmetic.ands for part in computed),
        )
        notes = [f"f is computed to {bits} bits with {ands:,} ANDs, in each of {attempts:,} calls."]
        if attempts > _FEW_ATTEMPTS:
            notes.append(
                f"The state is too peaked to be cheap: the calls grow with max|f| over the root "
                f"mean square of f, which is up to {self.mean_square.least**-0.5:.3g}. Prepare it "
                "on a smaller grid that just holds it, and set the other wires with X gates."
            )
        if (round_off := 5 * EPSILON * attempts * (bits + 1)) > _ROUND_OFF_SHARE * error:
            cause = f"double precision is too coarse for {attempts:,} calls of f"
            raise ValueError(unreachable(error, round_off / _ROUND_OFF_SHARE, cause))
        terms = sum(angle.netlist.terms for angle in angles)
        listed = self.formula if self.values is None else self.values
        off = self.scale * (moved + turned)
        return StateRecipe(
            method="amplified_arithmetic",
            walk_steps=0,
            queries=attempts * (bits + 1),
            gates=attempts * ((4.0 + 4 * narrow) * terms + 10 * n),
            error=math.hypot(rounding, normalised_error(math.sqrt(failure), 1.0)),
            scale=self.scale,
            build=lambda: block,
            notes=(*notes, *(SAMPLED_NORM,) * self.mean_square.sampled),
            amplitudes=AmplitudeOracle(
                chain(flag, *phases), self.scale, off, self.axes, listed, True
            ),
        )
