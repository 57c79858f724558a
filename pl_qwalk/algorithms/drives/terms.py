"""A drive as real functions of time, each with the Hermitian operators that it multiplies."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pl_qwalk.algorithms.drives.conjugates import (
    HermitianTerm,
    combinations,
    is_hermitian,
    split_entries,
)
from pl_qwalk.algorithms.drives.curves import Curve
from pl_qwalk.algorithms.drives.reading import Coefficient, read_curve

# An imaginary part above this share of the coefficients is no round-off.
_ROUND_OFF = 1e-9


class RealTerms(NamedTuple):
    """The sum of ``pairs``, plus i times each curve in ``imaginary`` times an operator.

    Those curves nearly vanish, and each comes with a bound on its operator's norm.
    """

    pairs: list[tuple[float | Curve, Any]]
    imaginary: list[tuple[Curve, float]]


def real_terms(pairs: Sequence[tuple[Coefficient, Any]], span: tuple[float, float]) -> RealTerms:
    """Use this inside ``double_precision``."""
    if span[0] == span[1]:
        # Only the wires matter, and no function need have a value at this time.
        parts = [(H, split_entries(H, thorough=False)) for _, H in pairs]
        operators = (own.values() if not is_hermitian(own) else [H] for H, own in parts)
        return RealTerms([(1.0, H) for group in operators for H in group], [])
    curves: dict[int, Curve] = {}
    for index, (c, _) in enumerate(pairs):
        if callable(c) and id(c) not in curves:
            curves[id(c)] = read_curve(c, f"The coefficient of term {index}", span)
    factors: list[Any] = [curves.get(id(c), c) for c, _ in pairs]
    is_complex = [c.is_complex if isinstance(c, Curve) else bool(c.imag) for c in factors]
    terms, split = RealTerms([], []), {}
    for index, (_, H) in enumerate(pairs):
        own = split_entries(H, thorough=any(is_complex))
        if is_complex[index] or not is_hermitian(own):
            split[index] = own
        else:
            terms.pairs.append((factors[index], H))
    for combination in combinations(split):
        real, imaginary = (_curve(combination, factors, part, span) for part in (np.real, np.imag))
        _check_real(combination, factors, imaginary)
        is_constant = not any(isinstance(factors[index], Curve) for index in combination.weights)
        terms.pairs.append((real.value(span[0]) if is_constant else real, combination.operator))
        terms.imaginary.append((imaginary, combination.norm()))
    return terms


def _names(combination: HermitianTerm) -> str:
    return f"term{'s' * (len(combination.weights) > 1)} {', '.join(map(str, combination.weights))}"


def _curve(
    combination: HermitianTerm,
    factors: list[Any],
    part: Callable[[Any], Any],
    span: Sequence[float],
) -> Curve:
    weights = [(weight, factors[index]) for index, weight in combination.weights.items()]
    constant = sum(weight * c for weight, c in weights if not isinstance(c, Curve))

    def summed(functions: list[tuple[complex, Any]]) -> Callable[[Any], Any]:
        return lambda t: part(sum((weight * f(t) for weight, f in functions), constant))

    curves = [(weight, c) for weight, c in weights if isinstance(c, Curve)]
    traced = summed([(weight, c.traced) for weight, c in curves])
    function = summed([(weight, c.function) for weight, c in curves])
    return Curve(traced, function, span, f"The coefficient of {_names(combination)}")


def _check_real(combination: HermitianTerm, factors: list[Any], imaginary: Curve) -> None:
    def size(c: Any) -> float:
        values = abs(c.reading.values) if isinstance(c, Curve) else np.array([abs(c)])
        return float(values[np.isfinite(values)].max(initial=0))

    scale = sum(abs(weight) * size(factors[i]) for i, weight in combination.weights.items())
    times, values = imaginary.reading.points, np.nan_to_num(abs(imaginary.reading.values))
    if values.max() > _ROUND_OFF * scale:
        raise ValueError(
            f"H(t) is not Hermitian at t = {times[values.argmax()]:.6g}: nothing cancels an "
            f"imaginary part of {values.max():.3g} in {_names(combination)}. Give a Hermitian "
            "operator a real coefficient, and add (conj(c), A†) to every other term (c, A). "
            "If A is an oracle, write (np.real(c), A + A.adjoint()) and (np.imag(c), 1j * (A - "
            "A.adjoint())) in place of the two."
        )
