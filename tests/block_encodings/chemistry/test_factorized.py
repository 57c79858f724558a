"""The factorised walk: its bound, its gates and its counts."""

import math

import numpy as np
import pytest
from electronic import encoded_matrix, in_sector, random_integrals, reference_matrix, sector_state
from support import block_op, counted_gates

from pl_qwalk.block_encodings.actions.gates import GateAction
from pl_qwalk.block_encodings.chemistry.action import IntegralAction
from pl_qwalk.block_encodings.chemistry.encoding import FactorizedEncoding, factorized_encoding
from pl_qwalk.block_encodings.chemistry.integrals import Integrals, largest_squares
from pl_qwalk.block_encodings.chemistry.rounding import rounded
from pl_qwalk.block_encodings.walks.encoding import Goal
from pl_qwalk.block_encodings.walks.qubitization import Steps
from pl_qwalk.circuits.blocks.gate_counts import count_gates
from pl_qwalk.hamiltonians.chemistry.arrays import read_integrals


def integrals_of(h, g, constant=0.0):
    return read_integrals(h, g, constant)[0]


def use_weight_bits(monkeypatch, bits):
    """Keep the outer sampler small enough for every gate to be followed."""
    monkeypatch.setattr(f"{rounded.__module__}._WEIGHT_BITS", 0)
    monkeypatch.setattr(f"{rounded.__module__}._LEAST_WEIGHT_BITS", bits)


def distance(walk, matrix, electrons):
    gap = encoded_matrix(walk) - matrix
    return np.linalg.norm(gap if electrons is None else in_sector(gap, electrons), 2)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_the_action_is_the_hamiltonian(n):
    h, g = random_integrals(n, n)
    action, matrix = IntegralAction(integrals_of(h, g, 0.7)), reference_matrix(h, g, 0.7)
    assert np.allclose(action.matrix(2 * n) @ np.eye(4**n), matrix, atol=1e-12)
    state = sector_state(2 * n, n)
    short, vector = action.restricted(state)
    assert len(vector) == math.comb(2 * n, n)
    assert np.vdot(vector, short @ vector) == pytest.approx(np.vdot(state, matrix @ state))


@pytest.mark.parametrize("electrons", [None, *range(7)])
def test_the_range_holds_every_eigenvalue(electrons):
    for seed, (rank, negative) in enumerate([(1, 0), (1, 1), (6, 0), (6, 3), (6, 6)]):
        h, g = random_integrals(3, seed, rank, negative)
        for one_body, two_body in ((h, g), (h, 0 * g), (0 * h, g)):
            matrix = reference_matrix(one_body, two_body, 1.0)
            values = np.linalg.eigvalsh(
                matrix if electrons is None else in_sector(matrix, electrons)
            )
            low, high = integrals_of(one_body, two_body, 1.0).energy_range(electrons)
            assert low - 1e-12 <= values[0] and values[-1] <= high + 1e-12


@pytest.mark.parametrize("electrons", [2, 4])
def test_the_knapsack_is_tight_for_equal_weights(electrons):
    # This tensor is the identity on symmetric matrices.
    eye = np.eye(3)
    g = (np.einsum("pr,qs->pqrs", eye, eye) + np.einsum("ps,qr->pqrs", eye, eye)) / 2
    integrals = Integrals(0.0, 0 * eye, integrals_of(eye, g).two_body)
    matrix = IntegralAction(integrals).matrix(6) @ np.eye(64)
    largest = np.linalg.eigvalsh(in_sector(matrix, electrons))[-1]
    assert integrals.energy_range(electrons)[1] == pytest.approx(largest)
    assert largest_squares(np.array([-1.0]), np.array([[-0.5, 0, 0.5]]), electrons) == 0


@pytest.mark.parametrize("seed", range(12))
def test_the_walk_is_within_its_error(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 4))
    h, g = (10.0 ** rng.integers(-3, 4) * a for a in random_integrals(n, seed, negative=seed % 2))
    electrons = None if seed % 4 == 3 else int(rng.integers(0, 2 * n + 1))
    matrix = reference_matrix(h, g, 2.0)
    tolerance = np.linalg.norm(matrix, 2) * 10 ** rng.uniform(-9, -2)
    below = np.linalg.eigvalsh(in_sector(matrix, electrons or 0))[0] if seed % 3 else math.inf
    goal = Goal(tolerance=tolerance, optimize="t_gates", below=below)
    walks = factorized_encoding(integrals_of(h, g, 2.0), electrons, goal)
    slack = 1e-13 * np.linalg.norm(matrix, 2)
    assert distance(walks.tightest_walk, matrix, electrons) <= walks.error + slack
    assert walks.error <= tolerance
    assert distance(walks.walk(1.5 * walks.scale), matrix, electrons) <= walks.error + slack


@pytest.mark.parametrize(
    ("cause", "rank", "bits", "two_body"),
    [
        ("truncation", 3, 40, 1),
        ("the squares' rounding", 6, 6, 1),
        ("the one-body term's", 0, 6, 0),
    ],
)
def test_each_cause_of_error_counts(cause, rank, bits, two_body):
    h, g = random_integrals(3, 5)
    rounding = rounded(integrals_of(h, two_body * g), 2, math.inf, rank, bits)
    walk = FactorizedEncoding(rounding, 0).tightest_walk
    real = distance(walk, reference_matrix(h, two_body * g), 2)
    assert 1e-4 < real <= rounding.error + 1e-13 < 8 * real


@pytest.mark.slow
@pytest.mark.parametrize(("work_wires", "negative"), [(0, 0), (math.inf, 2)])
def test_two_orbitals_through_every_gate(work_wires, negative, monkeypatch):
    use_weight_bits(monkeypatch, 3)
    h, g = random_integrals(2, 1, negative=negative)
    rounding = rounded(integrals_of(h, g), 2, math.inf, 3, 4)
    walk = FactorizedEncoding(rounding, work_wires).tightest_walk
    followed = GateAction(walk.coin, walk.shift).matrix(4).toarray()
    assert np.allclose(followed, walk.action.matrix(4) @ np.eye(16), atol=1e-12)


@pytest.mark.parametrize("work_wires", [0, pytest.param(90, marks=pytest.mark.slow)])
def test_the_counts_are_the_circuits(work_wires, monkeypatch):
    use_weight_bits(monkeypatch, 4)
    rounding = rounded(integrals_of(*random_integrals(3)), 2, math.inf, 3, 5)
    step = Steps(FactorizedEncoding(rounding, work_wires).tightest_walk, 1)
    found = counted_gates(block_op(step))
    counted = count_gates(step, step.ancillas).gates
    assert all(found[name] == counted[name] for name in ("TemporaryAND", "Toffoli", "CNOT"))


def test_more_wires_save_gates():
    rounding = rounded(integrals_of(*random_integrals(6)), 6, math.inf, 21, 16)
    costs = []
    for budget in (160, 190, 250, 400, 2000):
        walk = FactorizedEncoding(rounding, budget).tightest_walk
        assert walk.num_work_wires <= budget
        costs.append(walk.resources(0).toffolis)
    assert costs == sorted(costs, reverse=True) and costs[-1] < costs[0] / 1.5
