"""Making molecules from arrays and operators, and what is refused."""

import pickle

import numpy as np
import pennylane as qp
import pytest
from electronic import (
    encoded_matrix,
    in_sector,
    random_integrals,
    reference_matrix,
    sector,
    sector_state,
)

import pl_qwalk as qw
from pl_qwalk.block_encodings.chemistry.sector import check_sector
from pl_qwalk.block_encodings.walks.encoding import Goal
from pl_qwalk.hamiltonians.chemistry import molecule as module
from pl_qwalk.hamiltonians.chemistry.molecule import MoleculeOracle, molecule
from pl_qwalk.hamiltonians.chemistry.reading import sector_oracles, with_electrons
from pl_qwalk.hamiltonians.chemistry.sector import common_sector
from pl_qwalk.hamiltonians.encodings.encode import encode
from pl_qwalk.hamiltonians.oracles.conversion import for_wires

ONE, TWO = random_integrals(3)
MATRIX = reference_matrix(ONE, TWO, 0.5)


def ladders(*modes):
    half = len(modes) // 2
    return qp.FermiWord({(i, mode): "+-"[i >= half] for i, mode in enumerate(modes)})


def fermi_operator(h, g):
    terms, n = qp.FermiSentence({}), len(h)
    for p, q, s in np.ndindex(n, n, 2):
        terms[ladders(2 * p + s, 2 * q + s)] = h[p, q]
    for p, q, r, s, a, b in np.ndindex(n, n, n, n, 2, 2):
        terms[ladders(2 * p + a, 2 * r + b, 2 * s + b, 2 * q + a)] = g[p, q, r, s] / 2
    return terms


def test_every_packing_gives_the_matrix():
    rows, columns = np.tril_indices(3)
    pairs = TWO[rows, columns][:, rows, columns]
    for two_body in (TWO, TWO.tolist(), TWO.reshape(9, 9), pairs, pairs[np.tril_indices(6)]):
        H = molecule(ONE, two_body, 2, constant=0.5)
        assert np.allclose(H.to_sparse().toarray(), MATRIX, atol=1e-12)
    assert (H.num_wires, H.electrons, H.orbitals) == (6, 2, 3)
    assert pickle.loads(pickle.dumps(H)) == H != molecule(ONE, TWO, 3, constant=0.5)


def test_the_callers_arrays_are_copied():
    one, pairs = np.eye(2), np.diag([4.0, 0, 4])
    H = molecule(one, pairs, 2)
    before = H.to_sparse().toarray()
    one[:], pairs[:] = 0, 0
    assert np.array_equal((1 * H).to_sparse().toarray(), before)


@pytest.mark.parametrize(("axes", "remedy"), [((0, 2, 1, 3),) * 2, ((0, 2, 3, 1), (0, 3, 1, 2))])
def test_physicists_order_is_named(axes, remedy):
    with pytest.raises(ValueError, match="physicists") as caught:
        molecule(ONE, TWO.transpose(axes), 2)
    found = eval(str(caught.value).split("transpose")[-1].rstrip("."))
    assert np.allclose(TWO.transpose(axes).transpose(found), TWO)


def changed(array, place, amount):
    array = array.astype(type(amount))
    array[place] += amount
    return array


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((changed(ONE, (0, 1), 0.1), TWO, 2), r"one_body is .* at \[0, 1\]"),
        ((ONE, changed(TWO, (0, 1, 2, 2), 0.1), 2), r"\(pq\|rs\) = \(qp\|rs\)"),
        ((ONE, changed(TWO, (0, 0, 2, 2), 0.1), 2), r"\(pq\|rs\) = \(rs\|pq\)"),
        ((ONE, changed(TWO, (0, 0, 2, 2), np.nan), 2), r"two_body\[0, 0, 2, 2\] is nan"),
        ((changed(ONE, (0, 1), 1j), TWO, 2), "imaginary"),
        (([ONE, ONE], TWO, 2), "both spins share"),
        ((ONE, TWO[:2], 2), "3 orbitals"),
        ((ONE, TWO, 7), "from 0 to 6"),
        ((ONE, TWO, (1, 1)), "must be an integer"),
    ],
)
def test_bad_integrals_are_refused(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        molecule(*arguments)


def test_a_slight_asymmetry_counts_as_an_error():
    for one, two in [
        (changed(ONE, (0, 1), 1e-7), TWO),
        (ONE, changed(TWO, (0, 1, 2, 2), 1e-7)),
    ]:
        assert 1e-7 <= molecule(one, two, 2).input_error <= 1e-6
    # (pq|rs) and (rs|pq) multiply the same operator.
    assert molecule(ONE, changed(TWO, (0, 0, 2, 2), 1e-7), 2).input_error <= 1e-12


@pytest.mark.parametrize("electrons", [0, 1, 2, 3, 6])
@pytest.mark.parametrize("encoding", ["pauli", "factorized"])
def test_both_walks_are_h_in_the_sector(encoding, electrons):
    (H,) = sector_oracles(molecule(ONE, TWO, electrons, constant=0.5), encoding)
    for oracle, factor, centered in ((H, 1, True), (-2 * H, -2, False)):
        walks = oracle.walks(Goal(centered=centered))
        gap = (encoded_matrix(walks.tightest_walk) - factor * MATRIX)[:, sector(6, electrons)]
        assert np.linalg.norm(gap, 2) <= walks.error + oracle.input_error + 1e-13
        assert centered or not walks.offset
    assert electrons == 6 or H.walks(Goal()).scale < encode(H.plain()).scale


@pytest.mark.parametrize("encoding", ["pauli", "factorized"])
def test_a_sum_with_another_operator_holds_on_every_state(encoding):
    (H,) = sector_oracles(molecule(ONE, TWO, 2, constant=0.5), encoding)
    flip = np.kron([[0, 1], [1, 0]], np.eye(32))
    assert np.allclose(encoded_matrix(encode(H + flip).tightest_walk), MATRIX + flip, atol=1e-9)
    assert (H + H / 2).electrons == 2 and np.allclose(
        (H + H / 2).to_sparse().toarray(), 1.5 * MATRIX
    )
    assert not hasattr(H + molecule(ONE, TWO, 3), "electrons")
    assert common_sector([H, 2 * H])[0] is H
    assert not hasattr(common_sector([H, H + flip])[0], "electrons")


def test_a_large_molecule_lists_no_words(monkeypatch):
    monkeypatch.setattr(module, "pauli_words", None)
    H = molecule(*random_integrals(12, rank=30), 12)
    assert [oracle.encoding for oracle in H.candidates()] == ["factorized"]
    assert H.walks(Goal()).scale < encode(H + H.plain()).scale


def test_a_lattice_model_is_not_factorised():
    hops, sites = np.eye(16, k=1) + np.eye(16, k=-1), np.equal(*np.tril_indices(16))
    H = molecule(-hops, np.diag(4.0 * sites), 16)
    assert [oracle.encoding for oracle in H.candidates()] == ["pauli"]


def test_operators_become_molecules():
    one, two = random_integrals(2, 3)
    operator = fermi_operator(one, two)
    for given in (operator, qp.jordan_wigner(operator)):
        H = with_electrons(given, 2)
        assert isinstance(H, MoleculeOracle) and H.labels == (0, 1, 2, 3) and H.input_error < 1e-12
        assert np.allclose(H.to_sparse().toarray(), reference_matrix(one, two), atol=1e-12)


def test_a_pennylane_molecule():
    atoms = qp.qchem.Molecule(["H", "H"], np.array([[0, 0, 0], [0, 0, 1.4]]))
    H = with_electrons(atoms, None)
    assert H.electrons == 2 and with_electrons(atoms, 1).electrons == 1
    expected = qp.matrix(qp.qchem.molecular_hamiltonian(atoms)[0], wire_order=range(4))
    assert np.allclose(H.to_sparse().toarray(), expected, atol=1e-9)


@pytest.mark.slow
def test_an_interaction_operator():
    of = pytest.importorskip("openfermion")
    one, two = of.chem.molecular_data.spinorb_from_spatial(ONE, TWO.transpose(0, 2, 3, 1))
    operator = of.InteractionOperator(0.5, one, two / 2)
    for given in (operator, of.normal_ordered(operator), of.get_fermion_operator(operator)):
        H = with_electrons(given, 2)
        assert isinstance(H, MoleculeOracle) and np.allclose(H.to_sparse().toarray(), MATRIX)
    operator.two_body_tensor[1, 3, 3, 1] += 0.1
    H = with_electrons(operator, 2)
    assert not isinstance(H, MoleculeOracle)
    assert np.allclose(H.to_sparse().toarray(), of.get_sparse_operator(operator).toarray())


@pytest.mark.parametrize("seed", range(4))
def test_any_conserving_operator_is_shifted(seed):
    rng, operator = np.random.default_rng(seed), qp.FermiSentence({})
    for size in [2] * 10 + [4] * 60 + [6] * 3:
        modes = [int(m) for _ in range(2) for m in rng.choice(5, size // 2, replace=False)]
        value = complex(*rng.normal(size=2))
        operator += value * ladders(*modes) + value.conjugate() * ladders(*modes[::-1])
    # This part vanishes on seed + 1 electrons.
    number = sum((ladders(j, j) for j in range(1, 5)), ladders(0, 0))
    hop = (30 + 20j) * ladders(0, 3) + (30 - 20j) * ladders(3, 0) + 40 * ladders(1, 1)
    H = with_electrons(operator + (number - (seed + 1)) * hop, seed + 1)
    walks, plain = H.walks(Goal()), with_electrons(operator, seed + 1).plain()
    gap = encoded_matrix(walks.tightest_walk) - plain.to_sparse().toarray()
    assert np.abs(gap[:, sector(5, seed + 1)]).max() < 1e-11
    assert walks.scale <= encode(plain).scale + 1e-9
    with pytest.raises(ValueError, match="both spins share"):
        sector_oracles(H, "factorized")


def test_hubbard_loses_its_single_z_words():
    sites, operator = 12, qp.FermiSentence({})
    for j in range(sites):
        operator += 4 * ladders(j, j) * ladders(j + sites, j + sites)
        for a, b in ((j + spin, (j + 1) % sites + spin) for spin in (0, sites)):
            operator += ladders(a, b) + ladders(b, a)
    assert with_electrons(operator, sites).walks(Goal()).scale == pytest.approx(3 * sites)


def test_what_does_not_conserve_electrons_is_refused():
    pairing = qp.FermiC(0) * qp.FermiC(1) + qp.FermiA(1) * qp.FermiA(0)
    with pytest.raises(ValueError, match="does not conserve"):
        with_electrons(ladders(0, 0) + 1e-3 * pairing, 1)
    assert with_electrons(ladders(0, 0) + 1e-9 * pairing, 1).input_error >= 1e-9
    with pytest.raises(TypeError, match="fermionic operator"):
        with_electrons(np.ones((4, 4)), 1)
    with pytest.raises(ValueError, match="needs a molecule"):
        sector_oracles(molecule(ONE, TWO, 2).plain(), "factorized")


def test_a_state_outside_the_sector_is_refused():
    action = molecule(ONE, TWO, 2).walks(Goal()).tightest_walk.action
    check_sector(action, sector_state(6, 2))
    with pytest.raises(ValueError, match="electrons=2, but the state has 3 electrons"):
        check_sector(action, sector_state(6, 2) + 1e-4 * sector_state(6, 3))


@pytest.mark.parametrize("electrons", range(7))
def test_a_determinants_energy_is_safe(electrons):
    H, block = molecule(ONE, TWO, electrons, constant=0.5), in_sector(MATRIX, electrons)
    row = int("".join(map(str, H.determinant())), 2)
    moves = [other for other in sector(6, electrons) if (other ^ row).bit_count() <= 2]
    assert row in moves and MATRIX[row, row] <= MATRIX.diagonal()[moves].min() + 1e-12
    ground, energy = np.linalg.eigvalsh(block)[0], H.determinant_energy()
    assert ground <= energy <= MATRIX[row, row] + 1e-11
    # One electron, or one hole, has no correlation.
    assert electrons not in (1, 5) or energy == pytest.approx(ground)


@pytest.mark.parametrize("hop", [1j, 1.0], ids=["words", "molecule"])
@pytest.mark.parametrize("change", [lambda H: 2 * H + 1, lambda H: H + H], ids=["affine", "sum"])
def test_a_sector_of_an_operator_and_a_matrix_follows_its_algebra_on_other_wires(hop, change):
    hops = hop * (ladders(0, 2) + ladders(1, 3))
    total = qw.as_oracle(np.diag(np.kron([0, 1, 1, 2], np.ones(4))), encoding="pauli")
    total += hops + hops.adjoint()
    H = qw.as_oracle(total, electrons=2)
    assert isinstance(H, MoleculeOracle) == (hop == 1)
    found, expected = (for_wires(change(own), [3, 1, 2, 0]).to_sparse() for own in (H, total))
    assert abs(found - expected).max() < 1e-12


@pytest.mark.parametrize("electrons", range(6))
@pytest.mark.parametrize("bodies", [0, 3])
def test_words_have_a_determinant_too(bodies, electrons):
    rng = np.random.default_rng(electrons)
    operator = 1j * ladders(0, 3) - 1j * ladders(3, 0)
    for size in [*range(1, bodies + 1)] * 6:
        modes = rng.choice(5, size, replace=False).tolist()
        operator += rng.normal() * ladders(*modes, *modes[::-1])
    H = qw.as_oracle(operator, electrons=electrons, wire_order=range(5)) * -2 + 1
    matrix, row = H.to_sparse().toarray(), int("".join(map(str, H.determinant())), 2)
    moves = [other for other in sector(5, electrons) if (other ^ row).bit_count() <= 2]
    assert row in moves
    assert H.determinant_energy() == pytest.approx(matrix.diagonal()[moves].real.min())
