import networkx as nx
import numpy as np
import pennylane as qp
import pytest
import scipy.sparse as sp
from scipy.linalg import expm
from scipy.sparse.linalg import aslinearoperator
from support import X, state_error

import pl_qwalk as qw
from pl_qwalk.hamiltonians.terms.table import Table

NOISY = [X + np.array([[0, 2e-5], [0, 0]]), qp.dot([1, 1e-5j], [qp.X(0), qp.Y(0)])]


@pytest.mark.parametrize("H", NOISY, ids=["matrix", "words"])
def test_asymmetry_below_the_error_is_cleaned_and_counted(H):
    matrix = H if isinstance(H, np.ndarray) else qp.matrix(H)
    oracle = qw.as_oracle(H)
    assert np.linalg.norm(oracle.to_sparse() - matrix, 2) == pytest.approx(oracle.input_error)
    op = qw.WalkEvolution(H, 0.1, [0], error=1.1e-6)
    assert 0.9e-6 < state_error(op, expm(-0.1j * matrix)) <= op.plan.error_bound


@pytest.mark.parametrize("H", [*NOISY, 2 * qw.as_oracle(NOISY[0]) + qp.Z(0)], ids=str)
def test_asymmetry_above_the_error_is_named(H):
    with pytest.raises(ValueError, match=r"not Hermitian: (H\[0, 1\] is 1.00002|.*Y\(0\))"):
        qw.plan_evolution(H, 1.0, error=1e-6)


def test_a_unitary_near_the_identity_is_not_taken_for_a_noisy_hamiltonian():
    assert qw.black_box(qp.RX(1e-4, 0).matrix(), bits=30).input_error < 1e-8


@pytest.mark.parametrize(
    "H, advice",
    [
        ([[0, 0.7], [-0.7, 0]], r"skew-Hermitian.*1j \* H"),
        (0.5j * qp.X(0), r"skew-Hermitian.*1j \* H"),
        ([[0.6, -0.8], [0.8, 0.6]], "BlackBoxUnitary"),
        ([[1, 2], [0, 1]], r"triangle.*H \+ H.T - diag"),
        ([[0, 1], [1.01, 0]], r"\(H \+ H.conj\(\).T\) / 2"),
        (qp.X(0) + 1j * qp.Z(0), r"Z\(0\) has the coefficient 1j"),
        (np.ones((2, 3)), "square"),
        (nx.DiGraph([(0, 1)]), "to_undirected"),
    ],
)
def test_advice_fits_the_case(H, advice):
    with pytest.raises(ValueError, match=advice + ".*dilation"):
        qw.as_oracle(H)


@pytest.mark.parametrize("H", [{0: 1}, object(), aslinearoperator(X), np.sin, qp.expval(qp.Z(0))])
def test_an_unknown_type_is_named(H):
    with pytest.raises(TypeError, match=f"{type(H).__name__}.*SciPy.*NetworkX.*Qiskit"):
        qw.plan_evolution(H, 1.0)


def test_integer_nodes_out_of_order_get_a_warning():
    with pytest.warns(UserWarning, match="row 1 is the node 2.*nodelist") as caught:
        qw.WalkEvolution(nx.Graph([(0, 2), (np.int64(1), 2)]), 1.0, [0, 1])
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("nodes", [[0, 1, 2], [3, 1, 2], [1, 0, "a"]])
def test_other_nodes_get_none(nodes):
    assert qw.as_oracle(nx.path_graph(nodes)).dimension == 3


def few_entries(size, kind=sp.coo_array):
    places = [5, 7, size - 1], [5, size - 1, 7]
    return kind(sp.coo_array(([1.0, 2j, -2j], places), shape=(size, size)))


@pytest.mark.parametrize("kind", [sp.coo_array, sp.coo_matrix, sp.dok_array])
@pytest.mark.parametrize("size", [2**30, 10**15])
def test_a_huge_matrix_costs_only_its_entries(size, kind):
    plan = qw.plan_evolution(few_entries(size, kind), 1.0)
    assert (plan.num_wires, plan.scale) == ((size - 1).bit_length(), pytest.approx(2))


@pytest.mark.parametrize("shape", [[2**16], [300, 250], [70_000], [30, 25]])
def test_few_entries_in_a_sum(shape):
    lattice = qw.lattice(shape)
    entries = few_entries(lattice.dimension)
    for total in (lattice + entries, qw.as_oracle(entries) + lattice):
        assert abs(total.to_sparse() - lattice.to_sparse() - entries).max() == 0
    assert Table not in map(type, (lattice + entries).description.terms)


def test_a_table_and_a_few_entries_add_up_to_a_table():
    table = qw.as_oracle(sp.eye_array(2**16), encoding="table")
    assert (table + few_entries(2**16)).encoding == "table"


def test_a_huge_matrix_is_refused_in_its_own_terms():
    lopsided = sp.coo_array(([1.0], ([2**29], [3])), shape=(2**30,) * 2)
    with pytest.raises(ValueError, match=r"H\[3, 536870912\] is 0.0 but H\[536870912, 3\] is 1.0"):
        qw.as_oracle(lopsided)
    with pytest.raises(ValueError, match="1073741824 rows"):
        qw.plan_unitary(lopsided)
    assert qw.plan_evolution(0 * lopsided, 1.0).walk_steps == 0


def test_a_view_of_a_graph_has_the_rows_of_its_list():
    view = nx.relabel_nodes(nx.gnm_random_graph(50, 400, seed=1), str).subgraph("7391")
    assert np.array_equal(qw.as_oracle(view).to_sparse().toarray(), nx.to_numpy_array(view))


def test_a_huge_matrix_of_short_diagonals():
    data = np.array([[9, 1, 2], [1, 2, 0]]), [1, -1]
    found = qw.as_oracle(sp.dia_array(data, shape=(2**40,) * 2))
    listed = [1, 1, 2, 2], ([0, 1, 1, 2], [1, 0, 2, 1])
    assert found == qw.as_oracle(sp.coo_array(listed, (2**40,) * 2))


SMALL_TURN = qp.RX(8e-4, 0).matrix()


@pytest.mark.parametrize(
    ("U", "exact"),
    [
        (qw.translation([4]) @ np.kron(SMALL_TURN, X), np.roll(np.kron(SMALL_TURN, X), 1, axis=0)),
        (qw.kron(SMALL_TURN, X), np.kron(SMALL_TURN, X)),
    ],
    ids=["product", "kron"],
)
def test_a_unitary_counts_the_asymmetry_that_an_operand_lost(U, exact):
    op = qw.BlackBoxUnitary(U, [0, 1], error=1e-2)
    assert 3e-4 < state_error(op, exact) <= op.plan.error_bound
    with pytest.raises(ValueError, match="not Hermitian.*Ask for error"):
        qw.BlackBoxUnitary(U, [0, 1], error=1e-5)


def test_a_unitary_counts_the_rounding_of_a_factor():
    box = qw.black_box(SMALL_TURN, bits=8)
    assert qw.plan_unitary(box @ X, error=1e-2).error_bound >= box.input_error > 3e-4
