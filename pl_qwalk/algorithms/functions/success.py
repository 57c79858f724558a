"""Raising the chance that a block succeeds on one state, by fixed-point amplitude amplification.

The phases are those of Yoder, Low and Chuang (arXiv:1409.3305). They need only a lower bound on the
chance, and a better chance never overshoots.
"""

import math

import numpy as np

from pl_qwalk.circuits import (
    Block,
    Builder,
    DenseMultiplexer,
    FixedAngles,
    PrepareRows,
    Register,
    Repeat,
    chain,
    holding,
)


class PrepareVector(Block):
    """|0> → the normalised vector, up to a global phase."""

    may_query = False
    role = "state preparation"

    vector: np.ndarray

    @property
    def width(self) -> int:
        return len(self.vector).bit_length() - 1

    def build(self, c: Builder, wires: Register) -> None:
        states, is_complex = np.flatnonzero(self.vector), np.iscomplexobj(self.vector)
        amplitudes = np.abs(self.vector) if is_complex else self.vector
        c.call(PrepareRows(0, self.width, states, amplitudes[states]), wires)
        phases = np.angle(self.vector)
        for bits in reversed(range(self.width)) if is_complex else ():
            turns, phases = phases[1::2] - phases[::2], (phases[1::2] + phases[::2]) / 2
            c.call(DenseMultiplexer(bits, "RZ", FixedAngles(turns)), wires[: bits + 1])


class _Round(Block):
    attempt: Block
    num_wires: int
    on_success: float
    on_start: float

    @property
    def width(self) -> int:
        return self.attempt.width

    def build(self, c: Builder, wires: Register) -> None:
        c.phase(self.on_success, holding(wires[self.num_wires :], 0))
        with c.conjugated(lambda: c.call(self.attempt, wires, inverse=True)):
            c.phase(self.on_start, holding(wires, 0))


def normalised_error(error: float, length: float) -> float:
    """Bound how far a vector of this ``length``, once normalised, moves with an ``error``."""
    return 2 * math.sin(math.asin(error / length) / 2) if error < length else math.inf


def attempts_needed(amplitude: float, failure: float) -> int:
    """Return the odd number of attempts after which any larger amplitude fails at most so often."""
    if 1 - amplitude**2 <= failure:
        return 1
    return math.ceil(math.acosh(failure**-0.5) / math.atanh(amplitude)) | 1


class Amplified(Block):
    """An odd number of ``attempts``, forwards and backwards in turn.

    An attempt starts from |0>, and succeeds if the wires after the system end in |0>. The
    phases are those for a final chance of ``failure``.
    """

    role = "amplification"
    sources = ("arXiv:1409.3305",)

    attempt: Block
    num_wires: int
    attempts: int
    failure: float

    @property
    def width(self) -> int:
        return self.attempt.width

    def outline(self) -> Block:
        if self.attempts == 1:
            return self.attempt
        any_round = _Round(self.attempt, self.num_wires, 1.0, 1.0)
        return chain(self.attempt, Repeat(any_round, self.attempts // 2))

    def build(self, c: Builder, wires: Register) -> None:
        least = math.tanh(math.acosh(self.failure**-0.5) / self.attempts)
        slopes = least * np.tan(2 * np.pi * np.arange(1, self.attempts // 2 + 1) / self.attempts)
        phases = (-2 * np.arctan2(1, slopes)).tolist()
        c.call(self.attempt, wires)
        for on_success, on_start in zip(reversed(phases), phases):
            c.call(_Round(self.attempt, self.num_wires, on_success, on_start), wires)
