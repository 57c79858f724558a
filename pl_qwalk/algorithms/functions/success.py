"""Raising the chance that a block succeeds on one state, by fixed-point amplitude amplification.

The phases are those of Yoder, Low and Chuang (arXiv:1409.3305). They need only a lower bound on the
chance, and a better chance never overshoots.
"""

import math

import numpy as np

from pl_qwalk.circuits import Block, Builder, Register, Repeat, chain, holding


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
