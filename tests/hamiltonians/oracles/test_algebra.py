"""Products, adjoints and complex multiples of oracles, against NumPy and against their gates."""

import pickle

import networkx as nx
import numpy as np
import pennylane as qp
import pytest
import scipy.sparse as sp
from scipy.linalg import expm
from support import PADDED, X, counted_gates, dense, dilation, hermitian, padded
from walk_checks import check_walk, seeds

import pl_qwalk as qw
from pl_qwalk.block_encodings.walks.encoding import Goal
from pl_qwalk.hamiltonians.encodings.encode import encode
from pl_qwalk.hamiltonians.encodings.non_hermitian import hermitian_parts

HUGE = 2**30
SKEWED = np.array([[1, 2j, 0, 0], [0, -1, 0.5, 0], [0, 0, 0.5, 1], [0.25, 0, 0, 0]])


def matrix(oracle):
    return oracle.to_sparse().toarray()


def scale(oracle):
    return encode(oracle).scale


def shift(shape, axis, steps, boundary):
    size = shape[axis]
    own = np.roll(np.eye(size), steps, 0) if boundary == "periodic" else np.eye(size, k=-steps)
    before, after = (np.eye(int(np.prod(sides))) for sides in (shape[:axis], shape[axis + 1 :]))
    return np.kron(np.kron(before, own), after)


def encoded(oracle, **goal):
    """The matrix that the simulator reads from the walk, and the encoding."""
    encoding = encode(oracle, Goal(**goal))
    walk, rows = encoding.tightest_walk, oracle.rows()
    block = walk.action.matrix(oracle.num_wires) @ np.eye(2**oracle.num_wires)
    return walk.scale * block[np.ix_(rows, rows)] + walk.offset * np.eye(len(rows)), encoding


def random_expression(rng, shape, depth):
    """Return an oracle and its matrix, which is worked out with NumPy alone."""
    size, kind = int(np.prod(shape)), rng.integers(7 if depth else 4)
    if not depth:
        if kind < 2:
            where = int(rng.integers(len(shape))), int(rng.integers(-3, 4))
            boundary = ("periodic", "open")[kind]
            return qw.translation(shape, *where, boundary=boundary), shift(shape, *where, boundary)
        values = rng.normal(size=size) + 1
        if kind == 2:
            return qw.diagonal(values, shape), np.diag(values)
        table = np.diag(values) + 1j * np.eye(size, k=1)
        return qw.translation(shape, steps=0) @ table, table
    (A, a), (B, b) = (random_expression(rng, shape, depth - 1) for _ in range(2))
    c = complex(*rng.integers(-2, 3, 2)) or 0.3
    return [
        lambda: (A + c * B, a + c * b),
        lambda: (A @ B, a @ b),
        lambda: (c - A.adjoint(), c * np.eye(size) - a.conj().T),
        lambda: (A**2 / c, a @ a / c),
        lambda: (-B.adjoint() @ (A + A.adjoint()) @ B, -b.conj().T @ (a + a.conj().T) @ b),
        lambda: (c * A.adjoint() @ A, c * a.conj().T @ a),
        lambda: (A @ B - B @ A, a @ b - b @ a),
    ][kind]()


def forms(A, a):
    """The Hermitian oracles that carry all of A, with their matrices."""
    half = 2**A.num_wires
    real, imag = hermitian_parts(A)
    yield real, (a + a.conj().T) / 2
    yield imag, (a - a.conj().T) / 2j
    rows = qw.dilation(A).rows()
    assert (rows == np.r_[A.rows(), half + A.rows()]).all()
    yield qw.dilation(A), dilation(a)


@pytest.mark.parametrize("seed", seeds(18))
def test_random_expressions(seed):
    rng = np.random.default_rng(seed)
    shape = [[4], [3], [2, 3], [5], [2, 2]][seed % 5]
    A, a = random_expression(rng, shape, 1 + seed % 2)
    assert np.allclose(matrix(A), a)
    assert (A + A.adjoint()).hermitian and (A.adjoint() @ A).hermitian
    assert not A.hermitian or np.allclose(a, a.conj().T)
    for H, h in forms(A, a):
        found, encoding = encoded(H)
        assert np.allclose(found, h)
        assert np.linalg.norm(h - encoding.offset * np.eye(len(h)), 2) <= encoding.norm + 1e-9
        if encoding.tightest_walk.num_work_wires <= 6:
            check_walk(H, h, scratch=seed % 3)


@pytest.mark.parametrize("boundary", ["periodic", "open"])
@pytest.mark.parametrize(("shape", "axis", "steps"), [([4], 0, 1), ([2, 3], 1, -1), ([5], 0, 2)])
def test_translations(shape, axis, steps, boundary):
    T, t = (
        qw.translation(shape, axis, steps, boundary=boundary),
        shift(shape, axis, steps, boundary),
    )
    assert np.array_equal(matrix(T), t)
    assert check_walk(qw.dilation(T), dilation(t)).scale == 1


def test_translations_join_and_become_hops():
    T, U = qw.translation([HUGE, 8]), qw.translation([HUGE, 8], -1)
    assert T + T.adjoint() + U + U.adjoint() == qw.lattice([HUGE, 8])
    assert qw.translation([HUGE, 8], steps=1000) == T**1000
    assert (T**HUGE).hermitian and scale(T**HUGE) == scale(T.adjoint() @ T) == 0
    assert (U**4).hermitian and (T @ U + T.adjoint() @ U.adjoint()).hermitian
    assert not matrix(qw.translation([4], steps=2, boundary="open") ** 2).any()


@pytest.mark.parametrize("offset", [0, 0.5, 2, -2, 5, -5])
def test_a_sandwich_is_centred(offset):
    values = np.array([1, 0.5, -0.25, 0.75])
    D, K = qw.diagonal(values, [4]), qw.lattice([4]) + offset
    H = -0.5 * D @ K @ D
    encoding = check_walk(H, -0.5 * values[:, None] * matrix(K) * values, scratch=2)
    assert encoding.scale == pytest.approx((max(offset + 2, 0) - min(offset - 2, 0)) / 4)


def test_scales_multiply_and_parts_keep_them():
    A, D = 1 - qw.translation([8]), qw.diagonal(np.arange(8.0), [8])
    assert [scale(part) for part in hermitian_parts(A)] == [1, 1]
    assert scale(qw.dilation(A)) == 2 and scale(A.adjoint() @ A) == 2
    assert scale(qw.dilation(A @ D)) == pytest.approx(14)
    assert [scale(part) for part in hermitian_parts(A @ D)] == pytest.approx([14, 14])
    assert scale(qw.dilation((3 + 4j) * qw.lattice([8]))) == pytest.approx(10)
    assert scale(qw.dilation((3 + 4j) * D + A)) == pytest.approx(37)


def test_factors_share_their_work_wires():
    A = 1 - qw.translation([8]) / 2 + qw.translation([8], steps=2) / 3
    wires = [qw.quantum_walk(qw.dilation(A**k)).num_work_wires for k in (1, 2, 4, 8)]
    assert wires == [2, 3, 4, 5]
    check_walk(qw.dilation(A**5), dilation(np.linalg.matrix_power(matrix(A), 5)))


def test_plain_forms_are_known_to_be_hermitian():
    T, K = qw.translation([4]), qw.laplacian([4])
    D, E = qw.diagonal(lambda x: x, [4]), qw.diagonal([3, 1, 4, 1], [4])
    P = (T + SKEWED) @ D
    known = [K**3, D @ E, D @ K + K @ D, 1j * (D @ K - K @ D), 2 * P.adjoint() @ K @ (P / 3)]
    known += [
        (1 - qw.translation([4], steps=-1)) @ (1 - T),
        T + SKEWED + T.adjoint() + SKEWED.conj().T,
    ]
    known += [1j * (1j * K), P.adjoint() @ P @ P.adjoint() @ P, SKEWED.conj().T @ K @ SKEWED]
    for index, H in enumerate(known):
        assert H.hermitian, index
        assert np.allclose(encoded(H)[0], matrix(H))
    rounded = qw.as_oracle(0.1 * P + 0.2 * P + 0.3 * P.adjoint())
    assert rounded.hermitian and 0 < rounded.input_error < 1e-14


@pytest.mark.parametrize(
    "plan",
    [qw.as_oracle, qw.quantum_walk, lambda A: qw.plan_function(A, np.exp)],
)
def test_other_forms_are_refused(plan):
    D = qw.diagonal([1, 2, 3, 4], [4])
    for A in (qw.translation([4]), D @ qw.lattice([4]), D + 1e-9j):
        with pytest.raises(ValueError, match=r"not Hermitian.*DissipativeEvolution"):
            plan(A)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda T: T**-1, "WalkInverse"),
        (lambda T: T**0.5, "integer"),
        (lambda T: (1 + T) ** 10**6, "limit of 4,096"),
        (lambda T: (1e200 * T) ** 3, "double precision"),
        (lambda T: T * T, "A @ B"),
        (lambda T: T @ qw.lattice([8]), "4 and 8 cannot be multiplied"),
        (lambda T: T + np.ones((4, 2)), "square"),
        (lambda T: T + np.nan, "finite"),
        (lambda T: qw.translation([2, 3]) @ qw.lattice([3, 2]), "padded differently"),
        (lambda T: qw.translation([4], 1), "axis=1"),
        (lambda T: qw.translation([4], steps=0.5), "steps=0.5"),
        (lambda T: qw.translation([4], boundary="reflecting"), "periodic, open"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make(qw.translation([4]))


def test_adding_a_number():
    for H in (qw.as_oracle(PADDED), qw.lattice([2, 3]), qw.black_box(X, bits=2)):
        identity = np.eye(H.dimension)
        assert np.allclose(encoded(2.5 - H)[0], 2.5 * identity - matrix(H))
        assert np.allclose(matrix(H + np.complex64(1j)), matrix(H) + 1j * identity)
        assert np.allclose(matrix(H**0), identity)


def test_operators_multiply_by_their_labels():
    first, second = qp.X("b") + 0.5 * qp.Z("a"), qp.Y("c") @ qp.X("a") + 1j * qp.Z("c")
    A = qw.as_oracle(first) @ second
    a = qp.matrix(first, [*"abc"]) @ qp.matrix(second, [*"abc"])
    assert A.labels == ("a", "b", "c") and np.allclose(matrix(A), a)
    assert np.allclose(matrix(second @ qw.as_oracle(first)), qp.matrix(second @ first, [*"abc"]))
    op = qw.WalkEvolution(A.adjoint() @ A, 0.3, ["c", "a", "b"])
    moved = qp.matrix(first @ second, ["c", "a", "b"])
    assert np.allclose(qw.system_matrix(op), expm(-0.3j * moved.conj().T @ moved), atol=1e-3)


def test_a_product_of_an_operator_and_a_matrix_keeps_its_wires():
    Z = qw.as_oracle(qp.Z(0))
    H = Z @ qw.lattice([4]) @ Z + 1
    signs = np.array([1, 1, -1, -1])
    assert np.allclose(matrix(H), signs[:, None] * matrix(qw.lattice([4])) * signs + np.eye(4))
    assert (
        qw.WalkEvolution(qw.dilation(Z @ qw.translation([4])), 1.0, ["half", 0, 1]).plan.scale == 1
    )
    with pytest.raises(ValueError, match="cannot move"):
        qw.WalkEvolution(H, 1.0, [1, 0])


def test_kronecker_products_of_any_oracles():
    A, D = 1 - qw.translation([3]), qw.diagonal([1, 2], [2]) @ qw.translation([2], boundary="open")
    for factors in ((A, np.eye(2)), (X, A), (D, A), (D, [[2]])):
        product = qw.kron(*factors)
        expected = np.kron(*(matrix(f) if isinstance(f, qw.Oracle) else f for f in factors))
        for H, h in forms(product, expected):
            assert np.allclose(encoded(H)[0], h)
    assert (qw.kron(D, A) + qw.kron(D.adjoint(), A.adjoint())).hermitian
    assert [scale(part) for part in hermitian_parts(qw.kron(A, np.eye(2)))] == [1, 1]


@pytest.mark.parametrize(
    "A",
    [SKEWED, sp.csr_matrix(SKEWED), nx.path_graph(3, nx.DiGraph), qp.X(0) + 2j * qp.Z(1), qp.S(0)],
)
def test_the_hermitian_parts_of_plain_input(A):
    is_operator = isinstance(A, qp.operation.Operator)
    a = (
        qp.matrix(A)
        if is_operator
        else nx.to_numpy_array(A)
        if isinstance(A, nx.Graph)
        else dense(A)
    )
    real, imag = hermitian_parts(A)
    assert np.allclose(matrix(real) + 1j * matrix(imag), a)
    assert real.labels == imag.labels == (tuple(A.wires) if is_operator else None)


def test_black_boxes_are_factors_and_stay_the_queries():
    U, K = qw.black_box([[0, 1j], [1, 0]], bits=2), qw.black_box([[-1, 0.5], [0.5, 0]], bits=3)
    H = U.adjoint() @ K @ U
    assert np.allclose(encoded(H)[0], matrix(U).conj().T @ matrix(K) @ matrix(U))
    assert set(qw.plan_evolution(H, 1.0).queries) <= {"O_U", "O_H", "O_F"}


def test_input_errors_add_up():
    exact = np.array([[0.3, 0], [0, 0.3]])
    box = qw.black_box(exact, bits=3)
    for H, h in ((box @ box, exact @ exact), (2 * box**3, 2 * exact @ exact @ exact)):
        assert 0.3 * H.input_error < np.linalg.norm(matrix(H) - h, 2) <= H.input_error + 1e-15


@pytest.mark.parametrize("form", ["outer", "middle", "product", "sum"])
def test_rounding_adds_up(form):
    size = 2**11
    D, T = qw.diagonal(lambda x: x * x / size**2 + 0.3, [size]), qw.translation([size])
    E = qw.translation([size], boundary="open")
    H = {
        "outer": lambda: 3 * D @ qw.lattice([size]) @ D,
        "middle": lambda: 3 * E.adjoint() @ D @ E,
        "product": lambda: qw.dilation(3 * D @ T @ D),
        "sum": lambda: hermitian_parts((3 * D + 1j * T) @ T)[0],
    }[form]()
    encoding = encode(H, Goal(tolerance=0.01, optimize="t_gates"))
    walk, identity = encoding.tightest_walk, sp.eye_array(H.dimension)
    found = walk.scale * walk.action.matrix(H.num_wires) + walk.offset * identity
    assert 0 < abs(found - H.to_sparse()).max() <= encoding.error <= 0.01


def test_a_walk_is_taken_as_h():
    walk = qw.quantum_walk(PADDED, centered=True, scale=4)
    op = qw.WalkEvolution(walk, 0.5, [0, 1])
    assert op.plan.scale == 4
    assert np.allclose(qw.system_matrix(op), padded(expm(-0.5j * PADDED), 4, 1), atol=1e-3)
    H = qw.lattice([3]) @ walk @ qw.lattice([3]) + walk
    assert np.allclose(
        encoded(H)[0], matrix(qw.lattice([3])) @ PADDED @ matrix(qw.lattice([3])) + PADDED
    )
    assert np.allclose(matrix(qw.dilation(walk)), dilation(PADDED))
    assert qw.as_oracle(qw.quantum_walk(qp.X("a"))).labels == ("a",)


def test_a_walks_own_error_counts():
    walk = qw.quantum_walk(qw.black_box([[0, 0.3], [0.3, 0]], bits=4))
    op = qw.WalkEvolution(walk, 1.0, [0], error=0.02)
    assert 0.01 < np.linalg.norm(qw.system_matrix(op) - expm(-0.3j * X), 2) <= op.plan.error_bound
    assert "O_H" in op.plan.queries


@pytest.mark.slow
def test_coefficients_of_products_and_of_the_identity_can_be_trained():
    D = qw.diagonal([1, 0.5, 0.7, 0.2], [4])
    H = D @ qw.laplacian([4]) @ D

    @qp.qnode(qp.device("qwalk.qubit"))
    def circuit(x):
        qp.H("c")
        qp.ctrl(qw.WalkEvolution(x * H + x + 1, 0.7, [0, 1], error=1e-5), "c")
        return qp.expval(qp.X("c"))

    slope = -0.7j * (matrix(H) + np.eye(4))
    exact = (slope @ expm(0.8 * slope) * np.exp(-0.7j))[0, 0].real
    assert qp.grad(circuit)(qp.numpy.array(0.8)) == pytest.approx(exact, abs=1e-3)


def wide_forms(size):
    D, A = qw.diagonal(lambda x: 1 + x / size, [size]), 1 - qw.translation([size], boundary="open")
    n = size.bit_length() - 1
    words = qp.dot(np.linspace(-1, 2, n - 1), [qp.X(i) @ qp.Y(i + 1) for i in range(n - 1)])
    return {
        "sandwich": lambda: D @ qw.laplacian([size], boundary="open") @ D,
        "dilation": lambda: qw.dilation(A @ D),
        "parts": lambda: A.adjoint() @ A + 1j * (A**2 - A.adjoint() ** 2),
        "kinetic": lambda: qw.kinetic(lambda k: (k / size) ** 2, [size]) + D,
        "user": lambda: qw.block_encoding(
            qp.PrepSelPrep(words, [*"abcde"]), range(n), hermitian=True
        ),
        "walk": lambda: qw.quantum_walk(qw.laplacian([size]), centered=True, scale=3),
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", wide_forms(8))
@pytest.mark.parametrize(("size", "optimize"), [(8, "queries"), (HUGE, "t_gates")])
def test_the_gates_are_verified(name, size, optimize):
    plan = qw.plan_evolution(wide_forms(size)[name](), 1.0, optimize=optimize)
    report = qw.verify(plan, samples=2)
    assert report.passed, report


def test_two_block_encodings_on_one_slot_are_no_product():
    h = hermitian(2)
    U, H = qw.WalkBlockEncoding(h, [0]), qw.as_oracle(h)
    stride = 2 ** (len(U.wires) - 1)
    assert np.allclose(qp.matrix(qp.prod(U, U), U.wires)[::stride, ::stride], np.eye(2))
    check_walk(H @ H, h @ h)


def test_the_counts_are_the_circuits():
    A = (1 - qw.translation([4])) @ qw.diagonal([1, 2, 3, 4], [4])
    H = pickle.loads(pickle.dumps(A + A.adjoint() + 0.1 * A.adjoint() @ qw.lattice([4]) @ A))
    walk = qw.quantum_walk(H)
    step = qw.WalkStep(walk, [0, 1], range(2, 5 + walk.num_work_wires))
    counted, reported = counted_gates(step), walk.resources(3).gates
    assert all(
        counted[name] == reported.get(name, 0) for name in ("CNOT", "Toffoli", "TemporaryAND")
    )


@pytest.mark.slow
def test_varying_masses_at_full_size():
    D = qw.diagonal(lambda x: 1 / np.sqrt(1 + x / HUGE), [HUGE])
    plan = qw.plan_evolution(
        D @ qw.laplacian([HUGE], boundary="open") @ D, 10.0, optimize="t_gates"
    )
    assert plan.scale <= 2.05 and plan.resources().total_t_gates <= 2e4 * plan.walk_steps


def test_oracles_print_their_terms():
    H = qw.laplacian([4]) + 0.5 * qp.X("<a>") @ qp.Z("b&")
    assert str(H).splitlines()[1:] == [
        "coefficient  term                      wires",
        "2            identity",
        "-1           periodic hop by 1 + h.c.  <a>, b&",
        "0.5          XZ                        <a>, b&",
    ]
    assert "<table" in H._repr_html_() and "&lt;a&gt;, b&amp;" in H._repr_html_()
    A = (1 - qw.translation([HUGE])) @ qw.diagonal(lambda x: x, [HUGE])
    assert "not known to be Hermitian" in str(A) and "@ (diagonal)" in str(A)
    assert str(qw.hypercube(50)).endswith("and 30 more")
