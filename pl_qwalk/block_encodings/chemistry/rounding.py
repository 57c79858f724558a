"""The integers that the gates of a factorised walk load, and the error that they leave.

Term 0 is the one-body term, and the others are squares. A term is an LCU of n + 2 items: one for
each of its orbitals, then minus the identity, and then the identity. Its weight is rounded up, and
the two identities share the excess and cancel, so rounding the weights raises α but moves no entry.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pl_qwalk.block_encodings.chemistry.factorization import (
    best_shifts,
    factorize,
    rank_within,
    sum_of_squares,
)
from pl_qwalk.block_encodings.chemistry.integrals import Integrals
from pl_qwalk.circuits import MOST_ANGLE_BITS, in_radians, in_units, rounded_counts
from pl_qwalk.maths import Value, bits_for, reporting, tick

# The share of the tolerance that dropping factors may take.
_TRUNCATION_SHARE = 0.4
# Rounding the terms' weights up with so many more bits than their number raises α by 0.4% at most.
_WEIGHT_BITS, _LEAST_WEIGHT_BITS = 8, 12
_LEAST_ANGLE_BITS = 3
# A term loses this many bits of precision for each halving of its weight.
_BITS_PER_HALVING = 0.6


class RoundedFactors(Value):
    """Each array has a row for each term. The squares from ``first_negative`` on are subtracted."""

    # The counts of a sampler are in proportion to its probabilities.
    term_counts: np.ndarray
    first_negative: int
    item_counts: np.ndarray
    # Whether an orbital's eigenvalue is negative, and its n - 1 angles in units of 2π/2^angle_bits.
    negative: np.ndarray
    angles: np.ndarray
    angle_bits: int

    @property
    def orbitals(self) -> int:
        return self.angles.shape[1]

    def integrals(self) -> Integrals:
        """Return the Hamiltonian that these numbers block-encode, which has the norm 1 at most."""
        n, weights = self.orbitals, self.term_counts / self.term_counts.sum()
        weights[self.first_negative :] *= -1
        chances = self.item_counts / self.item_counts.sum(1, keepdims=True)
        eigenvalues = np.where(self.negative, -chances[:, :n], chances[:, :n])
        vectors = chain_orbitals(in_radians(self.angles, self.angle_bits))
        return block_integrals(weights, eigenvalues, vectors, chances[:, -1] - chances[:, -2])


def block_integrals(
    weights: np.ndarray, eigenvalues: np.ndarray, orbitals: np.ndarray, constants: np.ndarray
) -> Integrals:
    """Return w₀·A₀ + Σ w·T₂(A), where each A is F(Σ eigenvalue·|orbital><orbital|) + constant."""
    matrices = (orbitals.mT * eigenvalues[:, None]) @ orbitals
    squares = sum_of_squares(2 * weights[1:], matrices[1:], constants[1:])
    constant = squares.constant - weights[1:].sum() + weights[0] * constants[0]
    return Integrals(float(constant), squares.one_body + weights[0] * matrices[0], squares.two_body)


def chain_angles(orbitals: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """Return the Givens rotations that fold each orbital into the last mode, in units of a turn.

    Rotation j empties mode j into mode j + 1. Its angle is below half a turn, since the orbital's
    sign is free, and it is a multiple of 2^-bits for the term's own ``bits``.
    """
    carried, units = orbitals[..., 0], np.ldexp(1.0, -bits)[:, None]
    angles = np.empty(orbitals[..., 1:].shape)
    for j in range(orbitals.shape[-1] - 1):
        following = orbitals[..., j + 1]
        angles[..., j] = np.rint(np.arctan2(carried, following) / math.tau / units) * units % 0.5
        turn = math.tau * angles[..., j]
        carried = np.sin(turn) * carried + np.cos(turn) * following
    return angles


def chain_orbitals(angles: np.ndarray) -> np.ndarray:
    """Return the orbitals that chains of Givens rotations, in radians, fold into the last mode."""
    ones = np.ones((*angles.shape[:-1], 1))
    later = np.cumprod(np.sin(angles)[..., ::-1], axis=-1)[..., ::-1]
    return np.concatenate([ones, np.cos(angles)], -1) * np.concatenate([later, ones], -1)


class Rounding(NamedTuple):
    """H is within ``error`` of ``offset`` + ``scale``·``encoded``, the integrals of ``numbers``."""

    numbers: RoundedFactors
    encoded: Integrals
    scale: float
    offset: float
    error: float


@lru_cache(maxsize=8)
def rounded_within(
    integrals: Integrals, electrons: int | None, below: float, tolerance: float
) -> Rounding:
    """Return a rounding with few bits that is within ``tolerance``, or else the finest."""
    factors = factorize(integrals)
    # Coarser circuits save next to nothing.
    size = np.square(factors.eigenvalues).sum() + np.linalg.norm(integrals.one_body)
    tolerance = min(tolerance, size / 100) or math.inf
    share, best = _TRUNCATION_SHARE, None
    bits = _allowed(math.log2(max(1.0, 2 * integrals.orbitals * size / tolerance)))
    with reporting("Rounding the factors"):
        while True:
            tick()
            rank = rank_within(factors, electrons, share * tolerance)
            found = rounded(integrals, electrons, below, rank, bits)
            if found.error <= tolerance:
                # Each bit less doubles the part of the error that is not the truncation's.
                best, fewer = found, _allowed(bits - 1)
                if share < _TRUNCATION_SHARE or fewer == bits or found.error > 0.55 * tolerance:
                    return best
                bits = fewer
            elif best or (bits == MOST_ANGLE_BITS and rank == len(factors.signs)):
                return best or found
            else:
                bits = _allowed(bits + max(1.0, math.log2(found.error / tolerance)))
                share *= 0.8 if bits < MOST_ANGLE_BITS else 0.0


def _allowed(bits: float) -> int:
    return min(MOST_ANGLE_BITS, max(_LEAST_ANGLE_BITS, math.ceil(bits)))


def rounded(
    integrals: Integrals, electrons: int | None, below: float, rank: int, bits: int
) -> Rounding:
    """Keep ``rank`` squares, with ``bits`` for a full turn of the largest term's angles."""
    n, factors = integrals.orbitals, factorize(integrals)
    shifts = best_shifts(integrals, electrons, below)
    order = np.argsort(-factors.signs[:rank], kind="stable")
    signs, constants = factors.signs[order], -shifts.constants[order]
    eigenvalues = factors.eigenvalues[order] - shifts.levels[order, None]
    orbitals = factors.orbitals[order]

    def one_body(squares: Integrals) -> tuple[np.ndarray, np.ndarray]:
        """Return the eigenvalues and orbitals of the one-body term that completes the squares."""
        energies, vectors = np.linalg.eigh(integrals.minus(squares).traceless(electrons).one_body)
        return energies - (0.0 if shifts.fermi is None else energies[shifts.fermi]), vectors.T

    matrices = (orbitals.mT * eigenvalues[:, None]) @ orbitals
    energies, _ = one_body(sum_of_squares(signs / 2, matrices, constants))
    wanted = (np.abs(eigenvalues).sum(1) + np.abs(constants)) ** 2 / 4
    weights = np.r_[np.abs(energies).sum(), wanted]
    # The one-body term will make up for the rounding of the squares, and needs room for that.
    weights[0] += weights[1:].sum() * min(1e-3, 2.0 ** (3 - bits))
    weight_bits = max(_LEAST_WEIGHT_BITS, bits_for(rank + 1) + _WEIGHT_BITS)
    counts, scale = _rounded_up(weights, 1 << weight_bits)
    weights = counts * (scale / (1 << weight_bits))
    norms = np.r_[weights[0], 2 * np.sqrt(weights[1:])]
    # An error in a square's F(L) counts in proportion to |F(L)|, without the excess.
    effects = np.r_[weights[0], np.sqrt(weights[1:] * wanted)].clip(scale * 2.0**-100)
    lost = np.floor(_BITS_PER_HALVING * np.log2(effects.max() / effects))
    own_bits = (bits - lost).clip(_LEAST_ANGLE_BITS, bits).astype(np.int64)
    first_negative = 1 + int(np.count_nonzero(signs > 0))

    def numbers(energies: np.ndarray, vectors: np.ndarray) -> RoundedFactors:
        items = np.column_stack([np.vstack([energies, eigenvalues]), np.r_[0.0, constants]])
        turns = chain_angles(np.concatenate([vectors[None], orbitals]), own_bits)
        item_counts = _item_counts(items / norms[:, None], own_bits + bits_for(n) // 2)
        angles = in_units(math.tau * turns, bits)
        return RoundedFactors(counts, first_negative, item_counts, items[:, :n] < 0, angles, bits)

    squares = numbers(np.zeros(n), np.eye(n)).integrals().scaled(scale)
    found = numbers(*one_body(squares))
    encoded = found.integrals()
    low, high = integrals.minus(encoded.scaled(scale)).energy_range(electrons)
    return Rounding(found, encoded, scale, (high + low) / 2, (high - low) / 2)


def _rounded_up(weights: np.ndarray, total: int) -> tuple[np.ndarray, float]:
    """Return positive counts that add up to ``total``, and an α whose shares cover the weights."""
    unit = (weights.sum() or 1.0) / (total - len(weights))
    counts = np.maximum(1, np.ceil(weights / unit)).astype(np.int64)
    # What is left goes to the largest square, whose excess leaves the walk's lowest value alone.
    counts[min(1, len(counts) - 1)] += total - counts.sum()
    return counts, float(unit * total)


def _item_counts(items: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """Round the signed weights of the orbitals and of the identity, each row to its own bits."""
    least = bits_for(items.shape[1] + 1)
    bits = bits.clip(least, MOST_ANGLE_BITS)
    items = items / np.maximum(1.0, np.abs(items).sum(1, keepdims=True))
    excess = (1 - np.abs(items).sum(1)).clip(0) / 2
    identities = [excess + (sign * items[:, -1]).clip(0) for sign in (-1, 1)]
    chances = np.column_stack([np.abs(items[:, :-1]), *identities])
    counts = [rounded_counts(row, 1 << own) for row, own in zip(chances, bits.tolist())]
    return np.array(counts) << (bits.max() - bits)[:, None]
