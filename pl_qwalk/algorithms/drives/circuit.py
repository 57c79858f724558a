"""The circuit of a driven evolution: exponentials of sums whose weights alone change.

Every sum is an LCU with the same SELECT, and a PREPARE of a few rotations. That can also weaken the
sum, so that exponentials of nearly the same α·t take exactly the same, and share their angles.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from pl_qwalk.algorithms.methods.qsp import SignalSchedule
from pl_qwalk.block_encodings import Action, LCUAction, Walk, named, unnamed
from pl_qwalk.circuits import (
    Block,
    Builder,
    DenseMultiplexer,
    FixedAngles,
    Register,
    Repeat,
    chain,
    split,
)
from pl_qwalk.maths import Value, bits_for

_MOST_CALLS = 32


class DriveSelect(Block):
    """SELECT: the block encoding of the selected term, and a Z on the wire that gives its sign.

    The wires are the system, the selector, that wire, and a slot that the terms share.
    """

    terms: tuple[Walk, ...]

    @property
    def num_wires(self) -> int:
        return self.terms[0].num_wires

    @property
    def own_bits(self) -> int:
        return bits_for(len(self.terms)) + 1

    @property
    def width(self) -> int:
        return self.own_bits + max(walk.width for walk in self.terms)

    def build(self, c: Builder, wires: Register) -> None:
        system, own, slot = split(wires, self.num_wires, self.own_bits)

        def encode(index: int) -> None:
            walk = self.terms[index]
            inner = (system + slot)[: walk.width]
            with c.conjugated(lambda: c.call(unnamed(walk.coin), inner)):
                c.call(unnamed(walk.shift), inner)

        prefixes = [(index, len(own) - 1) for index in range(len(self.terms))]
        c.select(own[:-1], prefixes, encode, complete=True)
        c.phase(math.pi, ((own[-1], 1),))


class DrivePrepare(Block):
    """PREPARE: the selector and the sign for ``weights``, whose magnitudes add up to at most 1."""

    may_query = False

    select: DriveSelect
    weights: np.ndarray

    @property
    def width(self) -> int:
        return self.select.width

    def build(self, c: Builder, wires: Register) -> None:
        own = split(wires, self.select.num_wires, self.select.own_bits)[1]
        chances = np.zeros((2 ** (len(own) - 1), 2))
        selected = abs(self.weights) / abs(self.weights).sum()
        chances[: len(selected)] = np.transpose([selected + self.weights, selected - self.weights])
        for bits in range(len(own)):
            low, high = np.sqrt(chances.clip(0).reshape(2**bits, 2, -1).sum(axis=2)).T
            angles = FixedAngles(2 * np.arctan2(high, low))
            c.call(DenseMultiplexer(bits, "RY", angles), own[: bits + 1])


class DriveWalks(Value):
    """What all exponentials share. With ``counted``, the coin and the shift are the queries.

    The ``rungs`` are the few values of α·t that they take, each with its signal processing.
    """

    select: DriveSelect
    counted: bool
    rungs: tuple[SignalSchedule, ...]

    @cached_property
    def _actions(self) -> tuple[Action, ...]:
        return tuple(walk.action_or_gates for walk in self.select.terms)

    @cached_property
    def _named_shift(self) -> Block:
        return named(self.select, self.select, self.counted)[1]

    @cached_property
    def models(self) -> list[Block]:
        """For each rung, a block with the gates of its exponentials."""
        even = np.full(len(self.select.terms), 1 / len(self.select.terms))
        return [self.exponential(rung.tau * even, rung) for rung in self.rungs]

    def exponential(self, weights: np.ndarray, rung: SignalSchedule) -> Block:
        """Return exp(-i Σ weight·A), where A is the matrix that a term's walk encodes."""
        n, total = self.select.num_wires, abs(weights).sum()
        coin, _ = named(DrivePrepare(self.select, weights / rung.tau), self.select, self.counted)
        action = LCUAction(tuple((weights / total).tolist()), self._actions, (), total / rung.tau)
        walk = Walk(coin, self._named_shift, n, coin.width - n, rung.tau, 0.0, action=action)
        return rung.circuit(walk)


class Exponentials(Block):
    """An exponential for each row of ``weights``, on the rung with the given index."""

    sources = ("arXiv:1102.5071",)

    walks: DriveWalks
    weights: np.ndarray
    rungs: np.ndarray

    @property
    def width(self) -> int:
        return self.walks.select.width + 1

    def outline(self) -> Block:
        counts = np.bincount(self.rungs).tolist()
        return chain(*(Repeat(model, n) for model, n in zip(self.walks.models, counts) if n))

    def build(self, c: Builder, wires: Register) -> None:
        stride = math.ceil(len(self.rungs) / _MOST_CALLS)
        for first in range(0, len(self.rungs), stride):
            weights, rungs = (
                self.weights[first : first + stride],
                self.rungs[first : first + stride],
            )
            if len(rungs) > 1:
                c.call(replace(self, weights=weights, rungs=rungs), wires)
            else:
                c.call(self.walks.exponential(weights[0], self.walks.rungs[rungs[0]]), wires)
