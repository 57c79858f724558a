"""verify passes on every kind of circuit, and its report says what it did."""

import networkx as nx
import numpy as np
import pennylane as qp
import pytest
import scipy.sparse as sp
from scipy.stats import unitary_group
from support import PADDED, hermitian, ring, ring_box, xxz
from verified import hubbard, random_table

import pl_qwalk as qw
from pl_qwalk import verify

T = {"optimize": "t_gates"}
slow = pytest.mark.slow
DENSE = hermitian(6)
HOPPINGS = {(0, 0): hermitian(3), (1, 0): hermitian(3, 1) + 1j, (1, -2): 1j * hermitian(3, 2)}
HOPPINGS |= {(-x, -y): block.conj().T for (x, y), block in HOPPINGS.items()}


def potential(size):
    return qw.diagonal(lambda x: 1 + (x / size - 0.5) ** 2, [size])


def kinetic(size):
    return qw.kinetic(lambda k: (k / size) ** 2 + k / size, [size])


def with_adjoint(A):
    return A + A.adjoint()


def gradient_form(size):
    difference = qw.translation([size]) - qw.translation([size]) ** 0
    return difference.adjoint() @ potential(size) @ difference


SMALL = {
    "padded table": lambda: PADDED,
    "open lattice": lambda: qw.lattice([5, 6], boundary="open"),
    "reflecting": lambda: qw.laplacian([5, 4], boundary="reflecting"),
    "flux": lambda: qw.lattice([8, 6], flux=1 / 4),
    "crystal": lambda: qw.tight_binding([3, 5], HOPPINGS, boundary=["open", "periodic"]),
    "words": lambda: qw.as_oracle(xxz(5) + 0.3 * qp.Y(0) @ qp.X(3), encoding="pauli"),
    "entries": lambda: qw.projector([3, 9], 4) + qw.complete_graph(4) / 16,
    "kron": lambda: qw.kron(qw.lattice([3]), DENSE) + qw.kron(np.eye(3), DENSE.real),
    "box": lambda: ring_box(3) + qw.lattice([8]),
    "walk": lambda: qw.as_oracle(qw.quantum_walk(DENSE)) + DENSE.real,
    "real part": lambda: with_adjoint(1j * potential(6) @ qw.translation([6], boundary="open")),
    "dilation": lambda: qw.dilation(qw.as_oracle(hermitian(4)) @ qw.translation([4])),
    "sandwich": lambda: gradient_form(8),
    "factor that is not Hermitian": lambda: with_adjoint(
        potential(4) @ np.triu(DENSE[:4, :4]) @ qw.translation([4], steps=3, boundary="open")
    ),
    "kinetic": lambda: kinetic(8) + potential(8),
    "user's circuit": lambda: qw.dilation(
        qw.block_encoding(qp.BlockEncode(PADDED[:2, :2] / 2, [0, 1]), [1])
    ),
}
WIDE = {
    "lattice": lambda: qw.laplacian([7, 2**70]),
    "flux": lambda: qw.lattice([2**20, 2**20], flux=0.1, boundary="open"),
    "crystal": lambda: qw.tight_binding([6, 2**30], HOPPINGS),
    "formula": lambda: qw.laplacian([2**30]) + potential(2**30),
    "Hubbard": lambda: hubbard(6),
    "complete graph": lambda: qw.complete_graph(40) / 2**40 + qw.projector([5], 40),
    "kron": lambda: qw.kron(qw.lattice([2**30]), DENSE),
    "three kinds": lambda: qw.lattice([256]) + random_table(256) + potential(256),
    "box": lambda: ring_box(20),
    "product": lambda: with_adjoint(potential(2**30) @ qw.translation([2**30]) @ potential(2**30)),
    "sandwich": lambda: gradient_form(2**30),
    "kinetic": lambda: qw.kron(kinetic(2**12), [[0, 1], [1, 0]]) + qw.lattice([2**13]),
}


def said(report, words):
    return [words in " ".join(part) for part in (report.covered, report.not_covered)]


@pytest.mark.parametrize("optimize", ["queries", pytest.param("t_gates", marks=slow)])
@pytest.mark.parametrize("name", SMALL)
def test_small_walks_agree_with_their_matrices_and_the_simulator(name, optimize):
    H = qw.as_oracle(SMALL[name]())
    walk, matrix = qw.quantum_walk(H, centered=True, optimize=optimize), H.to_sparse()
    for reference in (None, matrix):
        report = verify(walk, reference=reference, samples=64)
        assert report.passed, report
        assert report.allowed <= walk.error + 1e-9
        assert said(report, "simulator") == [True, False] and said(report, "All ")[0]


@slow
@pytest.mark.parametrize(
    ("name", "optimize"),
    [(name, "t_gates") for name in WIDE]
    + [(name, "queries") for name in WIDE if name != "kinetic"],
)
def test_wide_evolutions_pass(name, optimize):
    report = verify(qw.plan_evolution(WIDE[name](), 10.0, optimize=optimize), samples=2)
    assert report.passed is True and report.error <= report.allowed <= 1e-4, report


def test_a_wide_comparison_is_followed_exactly():
    H = qw.laplacian([2**30]) + potential(2**30)
    op = qw.WalkEvolution(H, 10.0, range(30), **T)
    report = verify(op)
    assert report and 1e-7 < report.error <= report.allowed < 1e-4
    assert said(report, "simulator") == [False, True] and said(report, "columns") == [True, True]

    def column(j, factor=1.0):
        return {j: 3 + factor * (j / 2**30 - 0.5) ** 2, (j + 1) % 2**30: -1, (j - 1) % 2**30: -1}

    assert verify(op, reference=column).error == pytest.approx(report.error)
    wrong = verify(op, reference=lambda j: column(j, 1.01))
    assert not wrong and wrong.error == pytest.approx(0.0025, abs=1e-4)


def test_the_error_is_the_longest_column_of_the_difference():
    change = 1e-3 * hermitian(6, seed=5)
    report = verify(qw.WalkStep(DENSE, range(3)), reference=DENSE + change)
    assert report.error == pytest.approx(np.linalg.norm(change, axis=0).max())
    assert not report.passed and "FAILED" in str(report) and "<table" in report._repr_html_()
    assert f"Column {np.linalg.norm(change, axis=0).argmax()} " in report.faults[0]


def test_a_dense_column_is_estimated():
    H = qw.complete_graph(40)
    report = verify(qw.quantum_walk(H / 2**20), reference=1.5 * H / 2**20)
    assert report.error == pytest.approx(0.5, rel=1e-6) and said(report, "dense") == [False, True]


U = unitary_group.rvs(3, random_state=0)
A = np.array([[1, 0.5, 0], [0, 1, 0.25j], [0.1, 0, 1]])
OPERATOR = qp.X("b") @ qp.Z("a") + 0.5 * qp.Y("a")
TEMPLATES = {
    "labels": (lambda: qw.WalkEvolution(OPERATOR, 1.0, ["b", "c", "a"]), OPERATOR),
    "adjoint": (lambda: qp.adjoint(qw.WalkEvolution(DENSE, 1.0, range(3))), DENSE),
    "controlled": (lambda: qp.ctrl(qw.WalkStep(DENSE, range(3)), ["c", "d"], [0, 1]), DENSE),
    "batch": (lambda: qw.WalkEvolution(DENSE, np.array([0.5, 1.0]), range(3)), DENSE),
    "lazy": (lambda: qw.plan_evolution(DENSE, 1.0, method="lazy", error=0.1), DENSE),
    "bands": (lambda: qw.plan_evolution(DENSE, 0.1, method="split", bands=2, error=0.1), DENSE),
    "unitary": (lambda: qw.BlackBoxUnitary(U, range(2)), U),
    "energy": (lambda: qw.EnergyEstimation(DENSE, 0.1, range(3)), DENSE),
    "function": (lambda: qw.WalkFunction(DENSE, np.cos, range(3)), DENSE),
    "inverse": (lambda: qw.WalkInverse(A, range(2), gap=0.5, error=0.1), A),
    "decay": (lambda: qw.DissipativeEvolution(A[:2, :2], 1.0, [0], error=0.1), A[:2, :2]),
    "state": (lambda: qw.FormulaState(A, [3, 3], range(4)), A),
    "coin": (lambda: qw.WalkCoin(nx.cycle_graph(5), range(3)), ring(5)),
    "Markov": (lambda: qw.markov_walk([[0.5, 0.5], [0.125, 0.875]]), [[0.5, 0.25], [0.25, 0.875]]),
}


@pytest.mark.parametrize("name", TEMPLATES)
def test_every_template_is_held_against_the_users_own_matrix(name):
    make, H = TEMPLATES[name]
    op, H = make(), np.array(H) if isinstance(H, list) else H
    assert verify(op).passed is True and verify(op, reference=H)
    report = verify(op, reference=1.01 * H)
    assert not report.passed and 1e-3 < report.error < 0.1


@slow
@pytest.mark.parametrize("method", ["qsp", "amplified", "amplified_qsp", "split"])
@pytest.mark.parametrize("optimize", ["queries", "t_gates"])
def test_the_walks_of_a_black_box(method, optimize):
    H = hermitian(8, real=True) / 4 + np.diag(np.arange(8) % 2 * 3.0)
    box = qw.black_box(H, bits=7)
    options = {"method": method, "optimize": optimize, "bands": 2 if "split" in method else None}
    plan = qw.plan_evolution(box, 0.2, error=0.2, **options)
    report = verify(plan)
    assert report.passed and said(report, "black box") == [False, True], report
    assert verify(plan, reference=H).passed


def test_a_drive_is_checked_as_the_sum_of_its_terms():
    op = qw.DrivenEvolution([(np.cos, xxz(3)), (0.5, qp.X(0) + 0.3 * qp.Z(1))], 1.0, range(3))
    report = verify(op)
    assert report.passed and said(report, "simulator") == [True, False]
    with pytest.raises(ValueError, match="several or none.*omit it"):
        verify(op, reference=np.eye(8))


@pytest.mark.parametrize("optimize", ["queries", pytest.param("t_gates", marks=slow)])
def test_a_wide_state_is_held_against_its_function(optimize):
    def f(x):
        return 1 + x / 2**30

    op = qw.FormulaState(f, [2**30], range(30), optimize=optimize)
    assert verify(op).passed and verify(op, reference=f).passed
    assert verify(op, reference=lambda x: f(x) + 0.1).error == pytest.approx(0.1, abs=0.01)


@slow
def test_a_wide_circuit_of_the_users_is_followed_as_they_wrote_it():
    H = qp.dot([1.0, -2.0, 3.0], [qp.X(0) @ qp.Z(29), qp.Y(7), qp.Z(3) @ qp.X(8)])
    oracle = qw.block_encoding(qp.PrepSelPrep(H, ["a", "b"]), range(30), scale=6, hermitian=True)
    walk = qw.quantum_walk(oracle)
    assert verify(walk, samples=1).passed and verify(walk, reference=H, samples=1).passed
    assert not verify(walk, reference=1.01 * H, samples=1).passed


@slow
def test_terms_that_meet_in_one_state_are_followed_again_without_projecting():
    A = qw.block_encoding(qp.BlockEncode(np.array([[0.3, 0.1], [-0.4, 0.5]]), ["a", 0]), [0])
    assert verify(qw.DissipativeEvolution(A, 1.0, [0]), samples=1).passed


def test_a_circuit_without_a_step_says_so():
    report = verify(qw.WalkEvolution(DENSE, 0.0, range(3)))
    assert report.passed and not report.covered and said(report, "no step") == [False, True]


def test_the_seed_chooses_the_columns():
    def columns(**options):
        seen = set()
        verify(
            qw.quantum_walk(qw.lattice([2**30])), reference=lambda j: seen.add(j) or {}, **options
        )
        return seen

    assert columns(seed=0) == columns(seed=0) and len(columns(samples=9)) > len(columns())
    assert columns(seed=0) & columns(seed=1) == {0, 2**30 - 1}


@pytest.mark.parametrize(
    ("options", "kind", "message"),
    [
        ({"op": qp.X(0)}, TypeError, "no operation of pl_qwalk"),
        ({"samples": 0}, ValueError, "samples=0"),
        ({"seed": 0.5}, TypeError, "seed=0.5"),
        ({"reference": sp.eye_array(5)}, ValueError, r"\(5, 5\), but H has 6 rows"),
        ({"reference": qw.lattice([5])}, ValueError, "but H has 6 rows"),
        ({"reference": np.ones(6)}, ValueError, "pass a matrix"),
        ({"reference": np.nan * DENSE}, ValueError, "finite"),
        ({"reference": lambda j: [1.0]}, TypeError, "dict from rows"),
        ({"reference": lambda j: {6: 1.0}}, ValueError, r"row of reference\(0\)"),
    ],
)
def test_bad_input_is_refused(options, kind, message):
    with pytest.raises(kind, match=message):
        verify(**{"op": qw.quantum_walk(DENSE)} | options)
