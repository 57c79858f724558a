"""What a molecule's bounds allow for floating point, against sums in exact rationals."""

from fractions import Fraction

import numpy as np
import pytest
from electronic import encoded_matrix, in_sector, random_integrals, reference_matrix, sector_state

import pl_qwalk as qw
from pl_qwalk.block_encodings.chemistry.sector import check_sector

LARGE = 2.0**33
# Each is a number on the sector, and is large in just one of the three parts of ``Integrals``.
OFFSETS = {
    "constant": (LARGE, 0.0, 0.0),
    "one-body": (0.0, LARGE, 0.0),
    "two-body": (0.0, 0.0, LARGE),
}


def offset_molecule(n, electrons, seed, part):
    """Return a small molecule plus a + b·(N - n) + c·(N - n)²/2.

    With it come the matrix of the small molecule on the sector, and the exact value of the rest.
    """
    (a, b, c), eye = OFFSETS[part], np.eye(n)
    level, constant = b + c / 2 - c * n, 0.3 + a - b * n + c * n**2 / 2
    large = level * eye, c * np.multiply.outer(eye, eye)
    arrays = [small + extra for small, extra in zip(random_integrals(n, seed), large)]
    # These differences are exact, so they hold the entries as the sums rounded them.
    small = reference_matrix(*(array - extra for array, extra in zip(arrays, large)))
    rest = Fraction(constant) + Fraction(level * electrons + c * electrons * (electrons - 1) / 2)
    H = qw.molecule(*arrays, electrons, constant=constant)
    return H, in_sector(small, electrons), rest


@pytest.mark.parametrize("part", OFFSETS)
@pytest.mark.parametrize(("n", "electrons"), [(1, 2), (2, 3)])
def test_a_walks_error_covers_the_round_off_of_each_part(n, electrons, part):
    unseen = []
    for seed in range(3):
        H, small, rest = offset_molecule(n, electrons, seed, part)
        walk = qw.quantum_walk(qw.as_oracle(H, encoding="factorized"), centered=True)
        block = in_sector(walk.action.matrix(2 * n) @ np.eye(4**n), electrons)
        shift = float(Fraction(walk.offset) - rest) * np.eye(len(small))
        distance = np.linalg.norm(walk.scale * block + shift - small, 2)
        assert distance <= walk.error < 1e-13 * LARGE
        unseen.append(distance - (walk.error - H.input_error))
    # The bound of the residual alone would not have held.
    assert max(unseen) > 1e-17 * LARGE


@pytest.mark.parametrize("part", OFFSETS)
def test_a_determinants_energy_is_not_rounded_below_the_ground_energy(part):
    for seed in range(6):
        # One orbital with two electrons has a single state.
        H, small, rest = offset_molecule(1, 2, seed, part)
        assert 0 <= float(Fraction(H.determinant_energy()) - rest) - small.item() < 1e-13 * LARGE


def test_a_state_may_stray_from_the_sector_by_single_precision():
    walk = qw.quantum_walk(qw.molecule(*random_integrals(2), 2))
    check_sector(walk.action, sector_state(4, 2) + np.finfo(np.float32).eps * sector_state(4, 3))


def test_a_state_may_stray_by_what_rounded_words_leak():
    H = qw.as_oracle(qw.molecule(*random_integrals(3), 2), encoding="pauli")
    walk = qw.quantum_walk(H, centered=True, optimize="t_gates", tolerance=1e-2)
    start = sector_state(6, 2)
    state = start - 1j * encoded_matrix(walk) @ start / walk.scale
    assert np.linalg.norm(state[np.bitwise_count(np.arange(64)) != 2]) > 1e-5
    check_sector(walk.action, state)
