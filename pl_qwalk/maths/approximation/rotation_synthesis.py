"""Clifford+T words for a rotation about Z, from pygridsynth, each checked in ball arithmetic."""

import math
from typing import Any, NamedTuple

from pl_qwalk.maths.numerics.precision import flint_precision

# The words for exp(-ikπZ/8), up to a phase, in time order. Small letters are adjoints.
_EIGHTH_TURNS = ("", "T", "S", "ST", "Z", "ZT", "s", "t")
# An angle this close to a multiple of π/4, relative to its size, is that multiple but for rounding.
_ROUND_OFF = 4e-16
# pygridsynth's search slows down in wide regions, where it has few gates to save.
_LARGEST_ERROR = 0.1
_ATTEMPTS = 3


class RotationWord(NamedTuple):
    """Gates in time order. Times exp(i·phase), they are within ``error`` of the rotation."""

    letters: str
    phase: float
    error: float

    def inverted(self) -> RotationWord:
        letters = self.letters[::-1].translate(str.maketrans("SsTt", "sStT"))
        return RotationWord(letters, -self.phase, self.error)


def exact_word(angle: float) -> RotationWord | None:
    """Return the word for RZ(angle) if the angle is a multiple of π/4, and None otherwise."""
    turns = round(angle / (math.pi / 4))
    if abs(angle - turns * math.pi / 4) > _ROUND_OFF * min(abs(angle), 8 * math.pi):
        return None
    # The rounding of angles is part of a plan's own bound.
    return RotationWord(_EIGHTH_TURNS[turns % 8], -turns * math.pi / 8, 0.0)


def approximate_word(angle: float, error: float) -> RotationWord:
    """Return a word that is proven to lie within ``error`` of RZ(angle), in the operator norm."""
    nearest = _checked(_EIGHTH_TURNS[round(angle / (math.pi / 4)) % 8], angle, error)
    if nearest.error <= error:
        return nearest
    for attempt in range(_ATTEMPTS):
        # Its epsilon is a diamond distance, which is twice ours.
        letters = _gridsynth(angle, 1.99 * min(error, _LARGEST_ERROR) / 2**attempt, attempt)
        if (word := _checked(letters, angle, error)).error <= error:
            return word
    raise ArithmeticError(
        f"pygridsynth's gates for RZ({angle!r}) are off by {word.error:.3g}, where {error:.3g} was "
        "asked for; try another synthesis_error, or another version of pygridsynth."
    )


def require_gridsynth() -> Any:
    try:
        from pygridsynth.gridsynth import gridsynth_gates
    except ImportError as error:
        raise ImportError(
            'gate_set="clifford+t" needs pygridsynth; install it, or the extra [synthesis].'
        ) from error
    return gridsynth_gates


def _gridsynth(angle: float, epsilon: float, seed: int) -> str:
    search = require_gridsynth()
    import mpmath

    with mpmath.workprec(53):
        exact = mpmath.mpf(angle), mpmath.mpf(epsilon)
    # It lists a product of matrices, in which W is a phase.
    product = search(*exact, up_to_phase=True, seed=seed)
    return product[::-1].replace("W", "").replace("SSS", "s").replace("SS", "Z")


def _checked(letters: str, angle: float, error: float) -> RotationWord:
    """Multiply the gates out, and bound their distance from the rotation at the best phase."""
    from flint import acb, acb_mat, arb

    # The distance is a square root, and a ball loses half a bit at each Hadamard gate.
    with flint_precision(80 + len(letters) + 2 * max(0, math.ceil(-math.log2(error)))):
        root, half = acb(0.25).exp_pi_i(), arb(0.5).sqrt()
        powers = {"T": 1, "S": 2, "Z": 4, "s": 6, "t": 7}
        gates = {letter: acb_mat([[1, 0], [0, root**power]]) for letter, power in powers.items()}
        gates |= {"H": acb_mat([[half, half], [half, -half]]), "X": acb_mat([[0, 1], [1, 0]])}
        product = acb_mat([[1, 0], [0, 1]])
        for letter in letters:
            product = gates[letter] * product
        turn = acb(0, angle / 2).exp()
        overlap = turn * product[0, 0] + product[1, 1] / turn
        squared = float((2 - abs(overlap)).abs_upper())
        phase = -math.atan2(float(overlap.imag), float(overlap.real))
    return RotationWord(letters, phase, math.sqrt(squared) * (1 + 1e-15))
