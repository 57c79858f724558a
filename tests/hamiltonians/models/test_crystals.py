from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from support import X, block_op, checked_evolution, dense, final_state, hermitian, unit_vector
from walk_checks import check_part, check_term, check_walk, seeds, t_gates_in_step

import pl_qwalk as qw
from pl_qwalk.block_encodings.crystals.sampled_walk import sampled_lcu_term
from pl_qwalk.block_encodings.crystals.translation import Translation
from pl_qwalk.block_encodings.walks.encoding import Goal
from pl_qwalk.maths.numerics.axes import Axis

UP = np.array([[0, 0], [1.0, 0]])
SSH = {(0,): 0.6 * X, (1,): UP}
HONEYCOMB = {(0, 0): X, (1, 0): UP, (0, 1): UP}
LIEB = {
    (0, 0): np.array([[0, 1, 1], [1, 0, 0], [1, 0, 0]]),
    (1, 0): np.outer([0, 1, 0], [1, 0, 0]),
    (0, 1): np.outer([0, 0, 1], [1, 0, 0]),
}


def crystal(shape, hoppings, boundary="periodic"):
    """The matrix, one cell at a time."""
    rings = np.broadcast_to(np.array(boundary) == "periodic", len(shape))
    mirrors = {tuple(-np.array(R)): np.conj(block).T for R, block in hoppings.items()}
    size = len(next(iter(hoppings.values())))
    H = np.zeros((*shape, size, *shape, size), dtype=complex)
    for cell, (R, block) in product(np.ndindex(*shape), (mirrors | hoppings).items()):
        end = np.add(cell, R)
        if (rings | (end == end % shape)).all():
            H[(*cell, slice(None), *end % shape)] += block
    return H.reshape(np.prod(shape) * size, -1)


def random_model(seed, most_wires, orbitals=(1, 2, 3), bonds=2):
    rng = np.random.default_rng(seed)
    while True:
        shape, size = rng.integers(1, 9, rng.integers(1, 3)).tolist(), int(rng.choice(orbitals))
        if 0 < sum((side - 1).bit_length() for side in [*shape, size]) <= most_wires:
            break
    hoppings = {(0,) * len(shape): hermitian(size, seed, density=0.6, real=seed % 2)}
    for step in map(tuple, rng.integers(-4, 5, (bonds, len(shape))).tolist()):
        if tuple(-np.array(step)) not in hoppings:
            hoppings[step] = rng.choice([0, 0, 1, -0.7, 0.3j, 1 - 2j], (size, size))
    return shape, hoppings, rng.choice(["periodic", "open"], len(shape)).tolist()


@pytest.mark.parametrize(
    "shape, hoppings, boundary, scale",
    [
        ([8], SSH, "periodic", 1.6),
        ([5], SSH, "periodic", 1.6),
        ([4], SSH, "open", 1.6),
        ([2, 4], HONEYCOMB, ["open", "periodic"], 3),
        ([2, 2], LIEB, "periodic", 8**0.5),
        ([1], {(0,): 0.5 * X + np.eye(2), (1,): UP}, "periodic", 1.5),
        ([8], {(0,): [[5]], (1,): [[1j]], (2,): [[0.5]], (3,): [[-1]], (4,): [[1]]}, "periodic", 7),
    ],
)
def test_known_crystals(shape, hoppings, boundary, scale):
    H = qw.tight_binding(shape, hoppings, boundary=boundary)
    encoding = check_term(H, crystal(shape, hoppings, boundary))
    assert encoding.scale == pytest.approx(scale, rel=1e-3)


@pytest.mark.parametrize("others", [0, 1])
def test_one_adder_for_all_distances_given_scratch(others):
    H = qw.tight_binding([8], {1: 1j, 2: 0.5, 3: -1}) + others * qw.hypercube(3)
    walk = qw.quantum_walk(H)
    assert walk.resources().toffolis < walk.resources(0).toffolis
    check_walk(H, H.to_sparse(), scratch=8)


@pytest.mark.parametrize("seed", seeds(24))
def test_random_crystals(seed):
    shape, hoppings, boundary = random_model(seed, 4)
    H, matrix = (
        qw.tight_binding(shape, hoppings, boundary=boundary),
        crystal(shape, hoppings, boundary),
    )
    if seed % 3:
        check_term(H, matrix)
    else:
        table = np.diag(np.arange(len(matrix)) % 2)
        check_walk(table - H / 2 - H, table - 1.5 * matrix, centered=False)


@pytest.mark.parametrize("seed", seeds(24))
def test_sampled_bonds_against_their_gates(seed):
    shape, hoppings, boundary = random_model(seed, 5, (1, 2, 3, 4), bonds=3)
    H = qw.tight_binding(shape, hoppings, boundary=boundary)
    goal = Goal(tolerance=0.5, centered=bool(seed % 3), work_wires=[np.inf, 0][seed % 2])
    for term in H.description.terms:
        if share := sampled_lcu_term(term.bonds, H.num_wires, goal):
            encoded = share.weights[0] * check_part(share.circuits(), H.num_wires)
            rest = crystal(shape, hoppings, boundary) - share.offset * np.eye(H.dimension)
            found = np.linalg.norm(encoded[np.ix_(H.rows(), H.rows())] - rest, 2)
            assert found - 1e-12 <= share.error <= goal.tolerance


def long_range(orbitals=4, reach=2):
    rng = np.random.default_rng(0)
    steps = [R for R in product(range(-reach, reach + 1), repeat=2) if R > (0, 0)]
    hoppings = {R: rng.normal(size=(orbitals, orbitals, 2)) @ [1, 1j] / 20 for R in steps}
    return hoppings | {(0, 0): hermitian(orbitals)}


@pytest.mark.slow
def test_many_bonds_are_sampled_and_their_rounding_counts():
    H, options = qw.tight_binding([8, 4], long_range()), {"optimize": "t_gates", "error": 1e-2}
    op = qw.WalkEvolution(H, 1.0, range(7), **options)
    energies, vectors = np.linalg.eigh(crystal([8, 4], long_range()))
    exact = vectors * np.exp(-1j * energies) @ vectors.conj().T
    assert np.linalg.norm(qw.system_matrix(op) - exact, 2) <= op.plan.error_bound <= 1e-2
    assert any("alias" in note for note in op.plan.notes)
    assert qw.plan_evolution(H, 1.0, max_qubits=24, **options).resources().qubits <= 24


@pytest.mark.parametrize("make", [qw.circulant, qw.toeplitz])
def test_the_diagonals_of_a_stencil_share_an_adder(make):
    stencil = {distance: (-1) ** distance / distance**2 for distance in range(1, 9)}
    assert t_gates_in_step(make(2**30, stencil)) < 800
    small = make(6, {0: 1, 1: 1j, 2: -0.5, 3: 2})
    check_walk(small, small.to_sparse(), optimize="t_gates", work_wires=6)


@pytest.mark.parametrize("length", [3, 5, 6, 7])
@pytest.mark.parametrize("scratch", [0, 8])
def test_moves_round_a_padded_ring(length, scratch):
    bits = (length - 1).bit_length()
    move = Translation(Axis(0, bits, length), True, (2, 1))
    state = unit_vector(2**move.width)
    op = block_op(move, scratch=scratch)
    found = final_state([op], state, op.wires).reshape(2**bits, 2, 4, -1)[..., 0]
    expected = state.reshape(2**bits, 2, 4).copy()
    for sign, distance in np.ndindex(2, 4):
        ring = expected[:length, sign, distance]
        ring[:] = np.roll(ring, distance * (-1) ** sign)
    assert np.allclose(found, expected)


def test_t_gates_of_crystals_at_30_qubits():
    assert t_gates_in_step(qw.tight_binding([5 * 10**8], SSH)) < 1000
    assert t_gates_in_step(qw.circulant(10**9, {12345: 1})) < 1500
    assert t_gates_in_step(qw.tight_binding([2**29], SSH)) < 300
    assert t_gates_in_step(qw.tight_binding([2**14, 2**14], long_range())) < 3000


@pytest.mark.parametrize("method", ["qsp", "lazy", "phase_estimation"])
@pytest.mark.parametrize("device", ["lightning.qubit", "qwalk.qubit"])
def test_a_crystal_with_every_method(method, device):
    H = qw.tight_binding([2], SSH, boundary="open")
    checked_evolution(H, 0.3, crystal([2], SSH, "open"), device, method=method, error=0.3)


def test_short_forms_and_a_given_adjoint():
    assert np.allclose(
        dense(qw.tight_binding([5], {1: 2j, 0: 1}).to_sparse()),
        dense(qw.circulant(5, {1: 2j, 0: 1}).to_sparse()),
    )
    assert qw.tight_binding([4], SSH | {(-1,): UP.T}) == qw.tight_binding([4], SSH)


def test_rounded_adjoints_count_in_the_error():
    hoppings = SSH | {(-1,): UP.T * (1 + 1e-6)}
    H = qw.tight_binding([4], hoppings)
    moved = np.linalg.norm(H.to_sparse() - crystal([4], hoppings), 2)
    assert 4e-7 < moved <= H.input_error * (1 + 1e-9) < 2e-6


@pytest.mark.parametrize(
    "shape, boundary, flux",
    [
        ([4, 4], "periodic", 0.5),
        ([4, 4], "periodic", -3 / 16),
        ([3, 4], "periodic", Fraction(5, 12)),
        ([4, 3], "periodic", 1 / 3),
        ([3, 4], "open", 2**0.5),
        ([4, 3], ["periodic", "open"], 0.3),
        ([4, 2, 2], ["open", "periodic", "open"], 0.3),
    ],
)
def test_every_plaquette_has_the_flux(shape, boundary, flux):
    H = qw.lattice(shape, [1j, -2, 1][: len(shape)], boundary=boundary, flux=flux)
    matrix, sites = dense(H.to_sparse()), np.arange(np.prod(shape)).reshape(shape)
    check_term(H, matrix)
    if shape[1] > 2:
        plain = qw.lattice(shape, [1j, -2], boundary=boundary)
        assert np.allclose(abs(matrix), abs(dense(plain.to_sparse())))
        corners = [np.roll(sites, shift, (0, 1)) for shift in [(0, 0), (-1, 0), (-1, -1), (0, -1)]]
        loops = np.prod([matrix[a, b] for a, b in zip(corners, corners[1:] + corners[:1])], axis=0)
        rings = np.broadcast_to(np.array(boundary) == "periodic", 2)
        assert np.count_nonzero(loops) == np.prod(np.array(shape) - ~rings)
        assert np.allclose(loops[loops != 0], 4 * np.exp(2j * np.pi * float(flux)))


def test_a_flux_keeps_its_phases_far_away():
    hop, _ = qw.lattice([3 << 60, 4], flux=1 / 3).description.terms
    assert np.allclose(np.cos(hop.winding.angles()), -0.5)


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: qw.lattice([8, 8], flux=0.3), "19.2 flux quanta.*flux=19/64"),
        (lambda: qw.lattice([8], flux=0.5), "two axes"),
        (lambda: qw.lattice([4, 4], flux=1j), "must be real"),
        (lambda: qw.lattice([4, 4], flux=0.5, boundary="reflecting"), "reflecting"),
        (lambda: qw.tight_binding([4], {}), "at least one"),
        (lambda: qw.tight_binding([4], {(0, 1): X}), "tuple of 1"),
        (lambda: qw.tight_binding([4], {(0.5,): X}), "must be an integer"),
        (lambda: qw.tight_binding([4], {1: X, (1,): X}), "twice"),
        (lambda: qw.tight_binding([4], {0: UP}), r"not Hermitian: hoppings\[\(0,\)\]"),
        (lambda: qw.tight_binding([4], {1: UP, -1: UP}), "not Hermitian"),
        (lambda: qw.tight_binding([4], {0: X, 1: np.eye(3)}), "3 orbitals"),
        (lambda: qw.tight_binding([4], {1: np.ones((2, 3))}), "square"),
        (lambda: qw.tight_binding([4], {1: np.nan}), "finite"),
        (lambda: qw.tight_binding([4], SSH, boundary="reflecting"), "boundary='reflecting'"),
        (lambda: qw.tight_binding([1], {0: 1}), "one row"),
    ],
)
def test_bad_crystals(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
