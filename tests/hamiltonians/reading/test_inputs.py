import copy
import warnings

import networkx as nx
import numpy as np
import pennylane as qp
import pytest
import scipy.sparse as sp
from support import PADDED, X, checked_evolution, hermitian, padded, ring, state_error

import pl_qwalk as qw

PATH = np.diag([1, 1, 1], 1) + np.diag([1, 1, 1], -1)
FORMATS = ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"]
DTYPES = [bool, np.uint8, np.int64, np.float16, np.float32, np.longdouble, np.complex64, object]
OPERATOR = qp.X(1) + 0.5 * (qp.X(0) @ qp.X(1) + qp.Y(0) @ qp.Y(1))
FORMS = [
    PATH.tolist(),
    np.asfortranarray(PATH),
    np.asmatrix(PATH),
    qp.numpy.array(PATH),
    *(PATH.astype(dtype) for dtype in DTYPES),
    *(getattr(sp, f"{name}_{kind}")(PATH) for name in FORMATS for kind in ("array", "matrix")),
    sp.csr_array(([1, 0, 0.5, 1, 0.5, 1, 1, 1], [1, 3, 2, 0, 2, 3, 1, 2], [0, 2, 5, 7, 8])),
    nx.path_graph("dbca"),
    OPERATOR,
    OPERATOR.pauli_rep,
    qp.Hermitian(PATH, [0, 1]),
    qp.Hermitian(PATH / 2, [0, 1]) + 0.5 * OPERATOR,
    qp.SparseHamiltonian(sp.csr_matrix(PATH), [0, 1]),
]


@pytest.mark.parametrize("form", FORMS, ids=lambda form: type(form).__name__)
def test_every_form_gives_the_same_matrix(form):
    assert np.array_equal(qw.as_oracle(form).to_sparse().toarray(), PATH)


@pytest.mark.parametrize("name, convert", [("jax.numpy", "array"), ("torch", "tensor")])
def test_framework_arrays(name, convert):
    H = getattr(pytest.importorskip(name), convert)(PADDED)
    assert np.allclose(qw.as_oracle(H.conj()).to_sparse().toarray(), PADDED.conj())


def test_duplicates_do_not_overflow():
    data = np.array([200, 200], dtype=np.uint8)
    for H in (sp.coo_array((data, ([0, 0], [0, 0]))), sp.csr_array((data, [0, 0], [0, 2]))):
        assert qw.as_oracle(H).to_sparse()[0, 0] == 400


def test_graph_weights_order_loops_and_parallel_edges():
    graph = nx.MultiGraph([("b", "a", {"weight": -2}), ("b", "a"), ("c", "c", {"weight": 3})])
    assert qw.as_oracle(graph).to_sparse().toarray().tolist() == [[0, -1, 0], [-1, 0, 0], [0, 0, 3]]


def test_the_callers_arrays_are_neither_changed_nor_kept():
    H = sp.csr_array(([1.0, 0, 1e-20, 1], [1, 0, 1, 0], [0, 2, 4]))
    before = copy.deepcopy(H)
    op = qw.WalkEvolution(H, 1.0, [0], encoding="table")
    qw.black_box(H, bits=4), qw.plan_unitary(H), qw.band(H, 0.5), qw.norms(H), qw.break_ratio(H)
    assert all(np.array_equal(getattr(H, a), getattr(before, a)) for a in ("data", "indices"))
    H.data[:] = 7
    assert np.array_equal(op.oracle.to_sparse().toarray(), X)


def test_round_off_is_cleaned_and_counted():
    H = X + np.array([[1e-17, 1e-13], [0, 0]])
    oracle = qw.as_oracle(H, encoding="table")
    assert oracle.to_sparse().nnz == 2
    assert np.linalg.norm(oracle.to_sparse() - H, 2) <= oracle.input_error <= 1e-13
    with pytest.raises(ValueError, match=r"cannot be reached.*Ask for error=6\.9e-08"):
        qw.plan_evolution(H, 1e6, error=1e-8)
    assert qw.WalkEvolution(H, 1e6, [0], error=6.9e-8).plan.error_bound <= 6.9e-8


def test_padding_is_left_alone_and_does_not_raise_the_scale():
    plan, _ = checked_evolution(
        PADDED + 1000 * np.eye(3), 1.0, device="lightning.qubit", error=1e-8
    )
    assert plan.scale == pytest.approx(qw.plan_evolution(PADDED, 1.0).scale)


@pytest.mark.parametrize("H", [[[3.0]], np.zeros((3, 3)), 2 * np.eye(5), np.diag([1.0, 0, -1])])
def test_degenerate_matrices(H):
    checked_evolution(H, -0.7, device="lightning.qubit", error=1e-10)


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_extreme_magnitudes(size):
    checked_evolution(PADDED * size, 1 / size, error=1e-6)


def test_one_dense_row_stays_sparse():
    plan = qw.plan_evolution(nx.to_scipy_sparse_array(nx.star_graph(50_000)), 0.01)
    assert plan.scale == pytest.approx(50_000**0.5, rel=1e-2)


@pytest.mark.parametrize("wires", [["a", "b", "c"], ["c", "b", "a"], ["b", 0, "c", "a"]])
@pytest.mark.parametrize(
    "H", [qp.X("a") @ qp.Z("c") + qp.Y("c"), qp.Hermitian(hermitian(4), ["c", "a"])]
)
def test_operators_follow_the_wire_order(H, wires):
    exact = qp.matrix(qp.evolve(H, 0.6), wire_order=wires)
    assert state_error(qw.WalkEvolution(H, 0.6, wires, error=1e-6), exact) < 1e-6


@pytest.mark.parametrize(
    "make", [lambda: 2 * qp.X(0), lambda: qp.Hermitian(X, 0), lambda: qp.X(0) + qp.Hermitian(X, 0)]
)
def test_an_operator_made_inside_a_circuit_is_not_applied(make):
    with qp.queuing.AnnotatedQueue() as queue:
        qw.WalkEvolution(make(), 1.0, [0])
        qw.BlackBoxUnitary(qp.Hadamard(0), [0])
        qw.WalkStep(make(), [0])
    assert [op.name for op in queue.queue] == ["WalkEvolution", "BlackBoxUnitary", "WalkStep"]


def test_a_wide_sum_of_small_matrices_stays_sparse():
    H = qp.sum(*(qp.Hermitian(hermitian(2, i), i) @ qp.Z((i + 1) % 16) for i in range(16)), qp.I())
    assert qw.as_oracle(H, encoding="table").to_sparse().nnz == 17 * 2**16


def test_identity_operator():
    op = qw.WalkEvolution(2 * qp.I(), 0.5, ["a", "b"])
    assert np.allclose(qp.matrix(op), padded(np.zeros((0, 0)), 4, np.exp(-1j)))


@pytest.mark.parametrize(
    "H, message",
    [
        ([[0, 1], [2, 0]], r"not Hermitian: H\[0, 1\] is 1.0 but H\[1, 0\] is 2.0"),
        ([[1j]], "not Hermitian"),
        (1j * qp.X(0), "not Hermitian"),
        (qp.RX(0.3, 0), "not Hermitian"),
        (np.ones((2, 3)), r"\(2, 3\).*square"),
        ([1, 2], "square"),
        (3.0, "square"),
        (np.zeros((0, 0)), "empty"),
        ([], "empty"),
        (nx.Graph(), "empty"),
        (nx.DiGraph([(0, 1)]), "directed.*to_undirected"),
        (nx.Graph([(0, 1, {"weight": "heavy"})]), "weight"),
        ([[0, np.nan], [0, 0]], r"H\[0, 1\] is nan.*finite"),
        (sp.csr_array([[np.inf]]), "finite"),
        (np.nan * qp.X(0), "finite"),
        ([[1, 2], [3]], "rectangular"),
        ("matrix.mtx", "not numeric"),
        (None, "not numeric"),
        ([["1", "0"], ["0", "1"]], "not numeric"),
    ],
)
def test_bad_matrices(H, message):
    with pytest.raises((ValueError, TypeError), match=message):
        qw.plan_evolution(H, 1.0)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"time": np.nan}, "time=nan"),
        ({"time": 1j}, "time=1j must be real"),
        ({"time": [[1.0, 2.0]]}, "time"),
        ({"time": "1"}, "time='1'"),
        ({"time": 1e300}, "α·t"),
        ({"error": 0}, "error=0 must be from 1e-12 to 1"),
        ({"error": 2}, "error=2"),
        ({"error": None}, "error=None"),
        ({"method": "trotter"}, "method='trotter'; choose from auto, qsp"),
        ({"metric": "diamond"}, "metric='diamond'"),
        ({"encoding": "dense"}, "encoding='dense'"),
        ({"bands": 2}, "bands=2 needs"),
        ({"bands": 1, "method": "split"}, "bands=1"),
        ({"wires": [0]}, "has 1 wires; pass exactly 2"),
        ({"wires": [0, 0]}, "distinct"),
        ({"wires": None}, "wires is None"),
        ({"work_wires": [2]}, "add 2 more"),
        ({"work_wires": [1, 2, 3]}, "overlap in {1}"),
        ({"H": qp.X("a")}, "acts on \\['a'\\]"),
    ],
)
def test_bad_arguments(changes, message):
    arguments = {"H": PADDED, "time": 1.0, "wires": [0, 1]} | changes
    with pytest.raises((ValueError, TypeError), match=message):
        qw.WalkEvolution(**arguments)


@pytest.mark.parametrize("device", ["lightning.qubit", "default.qubit", "qwalk.qubit"])
def test_a_small_device_is_told_how_many_wires_to_add(device):
    @qp.qnode(qp.device(device, wires=2))
    def circuit():
        qw.WalkEvolution(PADDED, 1.0, [0, 1])
        return qp.probs(wires=[0, 1])

    with pytest.raises(qp.exceptions.WireError, match="add 3 and pass work_wires"):
        circuit()


def test_limits_on_steps_and_gates():
    assert qw.plan_evolution(ring(8), 1e15).walk_steps > 2e15
    with pytest.raises(ValueError, match=r"walk steps \(α·t = 2e\+09\).*qw.limits\(max_steps="):
        qw.WalkEvolution(ring(8), 1e9, range(3))
    with qw.limits(max_steps=1e10):
        op = qw.WalkEvolution(ring(8), 1e9, range(3))
    with pytest.raises(ValueError, match=r"gates.*max_gates.*qwalk.qubit"):
        qp.execute([qp.tape.QuantumScript([op], [qp.state()])], qp.device("lightning.qubit"))
    with qw.limits(max_gates=np.inf), pytest.warns(qw.SlowCircuitWarning, match="qwalk.qubit"):
        op.decomposition()[-1].decomposition()


def test_angles_beyond_double_precision_are_planned_but_not_built():
    assert "ideal angles" in qw.plan_evolution(X, 1e6, error=1e-10).notes[0]
    with pytest.raises(ValueError, match="double-precision.*Ask for error=") as refusal:
        qw.WalkEvolution(X, 1e6, [0], error=1e-10)
    reachable = float(str(refusal.value).split("error=")[-1].split()[0])
    assert qw.WalkEvolution(X, 1e6, [0], error=reachable).plan.error_bound <= reachable


def test_a_plan_is_frozen():
    plan = qw.plan_evolution(X, 1.0)
    with pytest.raises(AttributeError):
        plan.scale = 2
    with pytest.raises(TypeError, match="frozen"):
        plan.queries["coin"] = 0
    assert plan == copy.deepcopy(plan) == qw.plan_evolution(X, 1.0)


def test_a_hamiltonian_that_pennylane_queued_as_a_gate_is_announced():
    @qp.qnode(qp.device("default.qubit"))
    def circuit(make):
        observable = qp.X(0) + qp.Z(1)
        qw.WalkEvolution(make(), 0.1, range(2), error=0.1)
        return qp.expval(observable)

    with pytest.warns(UserWarning, match="as a gate.*outside the QNode"):
        circuit(lambda: 2 * qp.spin.transverse_ising("chain", [2]))
    with warnings.catch_warnings(action="error"):
        circuit(lambda: qp.X(0) @ qp.X(1) + qp.Z(0))
