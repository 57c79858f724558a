"""Oracles whose circuits are promised only on states with a given number of electrons."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np

from pl_qwalk.block_encodings import Encoding, Goal, SectorEncoding
from pl_qwalk.hamiltonians.chemistry.determinants import low_state_of_words
from pl_qwalk.hamiltonians.chemistry.shifts import shifted_words
from pl_qwalk.hamiltonians.oracles.oracle import Oracle, oracle_of
from pl_qwalk.hamiltonians.oracles.sum_encoding import encode_sum
from pl_qwalk.hamiltonians.oracles.term_sum import TermSum, term_sum
from pl_qwalk.hamiltonians.reading.times import is_being_trained
from pl_qwalk.hamiltonians.terms.pauli import PauliSum
from pl_qwalk.maths import complex_number


class SectorOracle(Oracle):
    """Its terms are the plain Hamiltonian, so whatever is built from them holds on every state.

    Only its own walks, and those of a·H + b for real a and b, use the number of ``electrons``.
    """

    electrons: int

    def walks(self, goal: Goal) -> Encoding:
        """Return the walks of the Pauli words, shifted by the number of electrons."""
        shifted, round_off = self._shifted
        inner = encode_sum(shifted, goal)
        encoding = SectorEncoding(inner, self.electrons, leaks=inner.error > 0)
        encoding.error += round_off
        return encoding

    def plain(self) -> Oracle:
        """Return the same matrix, with circuits that hold on every state."""
        return oracle_of(self._described()).standing_for(self)

    def walked_as(self, walk: TermSum) -> SectorWalk:
        """Return the oracle of a user's walk of H, which is the only term of ``walk``."""
        error = max(walk.input_error, self.input_error)
        return SectorWalk(self.axes, error, "walk", self.electrons, self, walk)

    def _affine(self, factor: float, constant: float) -> Self:
        """Return factor·H + constant, with the same ``input_error``."""
        raise NotImplementedError

    @cached_property
    def _shifted(self) -> tuple[TermSum, float]:
        plain = self._described()
        words, round_off = shifted_words(self.num_wires, plain.words, self.electrons)
        return term_sum(self.axes, [PauliSum(words)], "pauli", plain.constant), round_off

    def _kept_sector(self, factor: float, constant: float) -> Self:
        """Return factor·H + constant. The summands follow, because `for_wires` adds them anew."""
        error, summands = abs(factor) * self.input_error, self.summands
        summands = summands and (factor * summands[0], factor * summands[1] + constant)
        return replace(self._affine(factor, constant), input_error=error, summands=summands)

    def __mul__(self, factor: Any) -> Oracle:
        if is_being_trained(factor) or (number := complex_number(factor, "factor")).imag:
            return self.plain() * factor
        return self._kept_sector(number.real, 0.0)

    __rmul__ = __mul__

    def __add__(self, other: Any) -> Oracle:
        if isinstance(other, Real) and math.isfinite(other):
            return self._kept_sector(1.0, float(other))
        return super().__add__(other)

    __radd__ = __add__

    def __repr__(self) -> str:
        return f"<Oracle: {self.encoding}, {self.electrons} electrons in {self.num_wires} modes>"


class ConservingWords(SectorOracle):
    """Pauli words that conserve the number of ones."""

    description: TermSum

    def determinant(self) -> np.ndarray:
        """Return the bits of a basis state whose energy no move of one electron lowers."""
        return self._low_state[0].copy()

    def determinant_energy(self) -> float:
        """Return a safe ``below`` for the ground energy: the energy of :meth:`determinant`."""
        return self._low_state[1] + self.description.constant + self.input_error

    @cached_property
    def _low_state(self) -> tuple[np.ndarray, float]:
        return low_state_of_words(self.num_wires, self.description.words, self.electrons)

    def _described(self) -> TermSum:
        return self.description

    def _affine(self, factor: float, constant: float) -> Self:
        scaled = self.description.scaled(factor)
        return replace(self, description=replace(scaled, constant=scaled.constant + constant))


class SectorWalk(SectorOracle):
    """A user's walk of ``source``. Outside the sector its gates encode another matrix."""

    source: SectorOracle
    given: TermSum

    def walks(self, goal: Goal) -> Encoding:
        return SectorEncoding(encode_sum(self.given, goal), self.electrons, leaks=True)

    def _described(self) -> TermSum:
        return self.source._described()

    def _affine(self, factor: float, constant: float) -> Self:
        source = self.source._kept_sector(factor, constant)
        return replace(self, source=source, given=self.given.scaled(factor).shifted(constant))


def common_sector(oracles: Sequence[Oracle]) -> list[Oracle]:
    """Return oracles that act in turn, without their sectors unless all have the same one."""
    sectors = {(o.num_wires, o.electrons) if isinstance(o, SectorOracle) else None for o in oracles}
    return [o.plain() if isinstance(o, SectorOracle) and len(sectors) > 1 else o for o in oracles]
