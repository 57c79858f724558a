import numpy as np
import pennylane as qp
import pytest
from scipy.linalg import expm
from support import hermitian, state_error

import pl_qwalk as qw


def assert_reads(H, matrix, **options):
    assert np.allclose(qw.as_oracle(H, **options).to_sparse().toarray(), matrix, atol=1e-12)


def assert_applies(U, matrix):
    op = qw.BlackBoxUnitary(U, range(len(matrix).bit_length() - 1))
    assert state_error(op, matrix, "qwalk.qubit") < 1e-3


def test_openfermion():
    of = pytest.importorskip("openfermion")
    hop = of.FermionOperator("3^ 1 0^ 2", 0.3 - 1j)
    for H in (
        of.QubitOperator("X0 Y2", 0.5) + of.QubitOperator("Z2") + of.QubitOperator("", 2),
        hop + of.hermitian_conjugated(hop),
        of.random_interaction_operator(4, real=False, seed=1),
        of.random_quadratic_hamiltonian(3, seed=2),
        of.random_diagonal_coulomb_hamiltonian(3, seed=3),
    ):
        assert_reads(H, of.get_sparse_operator(H).toarray())
    majorana = of.MajoranaOperator((0, 3), 1j) + of.MajoranaOperator((1, 2, 4, 5), 0.4)
    assert_reads(majorana, of.get_sparse_operator(of.jordan_wigner(majorana)).toarray())
    assert_reads(of.IsingOperator("Z1"), np.diag([1, -1, 1, -1]))
    for H in (of.bose_hubbard(2, 1, 1.0, 2.0), of.QuadOperator("q0 p1") + of.QuadOperator("p0 p0")):
        assert_reads(H, of.boson_operator_sparse(H, 3).toarray(), cutoff=3)
    assert_applies(of.QubitOperator("X0 Y1", 1j), 1j * qp.matrix(qp.X(0) @ qp.Y(1)))


def test_openfermion_tensors_keep_small_coefficients_and_idle_modes():
    of = pytest.importorskip("openfermion")
    H = of.InteractionOperator(0.0, np.diag([1e-10, 0]), np.zeros((2,) * 4))
    assert qw.as_oracle(H).to_sparse().diagonal().tolist() == [0, 0, 1e-10, 1e-10]


def test_qiskit_operators():
    info = pytest.importorskip("qiskit.quantum_info")
    words = info.SparsePauliOp(["IXY", "ZYI", "IXY", "III"], [1.0, 0.5, 0.25, 2])
    for H in (words, info.Pauli("-XZ"), info.Operator(hermitian(4)), info.ScalarOp(4, 2.0)):
        assert_reads(H, H.to_matrix())
    observable = info.SparseObservable.from_list([("0+X", 1.0), ("r1I", 2.0), ("l-Y", 3.0)])
    assert_reads(observable, info.SparsePauliOp.from_sparse_observable(observable).to_matrix())
    op = qw.WalkEvolution(words, 0.5, [2, 1, 0])
    assert state_error(op, expm(-0.5j * words.to_matrix()), "qwalk.qubit") < 1e-3


def test_wide_qiskit_operators_are_never_dense():
    info = pytest.importorskip("qiskit.quantum_info")
    H = info.SparsePauliOp.from_sparse_list([("XY", [i, i + 1], i) for i in range(99)], 100)
    same = qp.sum(*(i * qp.X(99 - i) @ qp.Y(98 - i) for i in range(99)))
    assert qw.as_oracle(H).description == qw.as_oracle(same).description
    with pytest.raises(TypeError, match="qiskit.PauliList.*SparsePauliOp"):
        qw.as_oracle(H.paulis)
    with pytest.raises(ValueError, match="100 wires"):
        qw.plan_unitary(H.paulis[0])


def test_qiskit_unitaries():
    qiskit = pytest.importorskip("qiskit")
    circuit = qiskit.QuantumCircuit(3, global_phase=0.3)
    circuit.ry(0.4, 2), circuit.cx(2, 0), circuit.barrier(), circuit.s(0)
    outer = qiskit.QuantumCircuit(3)
    outer.append(circuit.to_instruction(), [1, 2, 0])
    clifford = qiskit.quantum_info.random_clifford(2, seed=1)
    for U in (outer, qiskit.circuit.library.CRYGate(0.7), clifford):
        assert_applies(U, qiskit.quantum_info.Operator(U).data)
    circuit.measure_all()
    with pytest.raises(TypeError, match="'measure', which has no matrix"):
        qw.plan_unitary(circuit)


def test_cirq():
    cirq = pytest.importorskip("cirq")
    a, b, c = cirq.LineQubit(1), cirq.LineQubit(4), cirq.GridQubit(0, 1)
    projector = cirq.ProjectorString({b: 1, a: 0}, 2.0)
    operations = cirq.LinearCombinationOfOperations({cirq.H(b): 1, cirq.CNOT(b, a): 2})
    words = 0.5 * cirq.X(b) * cirq.Y(a) + cirq.Z(a) + 3
    for H in (words, words + cirq.X(c), -cirq.Y(b) * cirq.Z(a), cirq.X + 2 * cirq.H, operations):
        qubits = sorted(H.qubits) if isinstance(H, cirq.PauliString) else None
        assert_reads(H, H.matrix(qubits) if qubits else H.matrix())
    for H in (projector, cirq.ProjectorSum.from_projector_strings(projector)):
        assert_reads(H, np.diag([0, 2, 0, 0]))
    assert qw.as_oracle(words).labels == (1, 4)
    assert qw.plan_evolution(sum(map(cirq.X, cirq.GridQubit.square(7))), 1.0).scale == 49
    circuit = cirq.Circuit(cirq.H(b), cirq.CNOT(b, a), cirq.T(a), cirq.global_phase_operation(1j))
    for U in (circuit, cirq.ISWAP**0.3, cirq.DensePauliString("IY", coefficient=1j)):
        assert_applies(U, cirq.unitary(U))
    with pytest.raises(TypeError, match="no matrix"):
        qw.plan_unitary(cirq.Circuit(cirq.measure(a)))


def test_qutip():
    qutip = pytest.importorskip("qutip")
    H = qutip.tensor(qutip.position(3), qutip.sigmay()) + qutip.tensor(qutip.num(3), qutip.qeye(2))
    for form in ("csr", "dia", "dense"):
        assert_reads(H.to(form), H.full())
    assert qw.as_oracle(qutip.position(2**17), encoding="table").to_sparse().nnz == 2**18 - 2
    assert_applies(qutip.gates.cnot(), qutip.gates.cnot().full())
    with pytest.raises(TypeError, match="DrivenEvolution"):
        qw.as_oracle(qutip.QobjEvo([H, [H, lambda t: t]]))


@pytest.mark.slow
def test_reversed_wires_match_pennylanes_conversion_from_qiskit():
    pytest.importorskip("pennylane_qiskit")
    H = pytest.importorskip("qiskit.quantum_info").SparsePauliOp(["IX", "ZY"], [1.0, 0.5])
    exact = expm(-0.5j * qp.matrix(qp.from_qiskit_op(H), wire_order=[1, 0]))
    assert state_error(qw.WalkEvolution(H, 0.5, [1, 0]), exact) < 1e-3


def test_a_symbolic_coefficient_is_named():
    of, sympy = pytest.importorskip("openfermion"), pytest.importorskip("sympy")
    with pytest.raises(TypeError, match="is 2\\*g; give its parameters values"):
        qw.as_oracle(of.QubitOperator("X0", 2 * sympy.Symbol("g")))


def callable_operator(package):
    """X⊗Z as an operator that Python can also call."""
    module = pytest.importorskip(package)
    if package == "cirq":
        return module.DensePauliString("XZ")
    return module.tensor(module.sigmax(), module.sigmaz())


XZ = np.kron([[0, 1], [1, 0]], np.diag([1.0, -1]))


@pytest.mark.parametrize("package", ["cirq", "qutip"])
def test_an_operator_that_can_be_called_is_a_reference(package):
    H = callable_operator(package)
    for matrix, passed in ((XZ, True), (1.1 * XZ, False)):
        assert qw.verify(qw.WalkEvolution(matrix, 1.0, range(2)), reference=H).passed == passed
    assert qw.verify(qw.BlackBoxUnitary(XZ, range(2)), reference=H).passed
    assert not qw.verify(qw.BlackBoxUnitary(1j * XZ, range(2)), reference=H).passed


@pytest.mark.parametrize("package", ["cirq", "qutip"])
def test_an_operator_that_can_be_called_is_a_term_of_a_drive(package):
    H = callable_operator(package)
    op = qw.DrivenEvolution([H, [H, np.cos], (np.sin, H)], 1.0, range(2), error=1e-4)
    assert np.allclose(
        qw.system_matrix(op), expm(-1j * XZ * (2 + np.sin(1) - np.cos(1))), atol=1e-4
    )


@pytest.mark.parametrize("package", ["cirq", "qutip"])
@pytest.mark.parametrize(
    "call, message",
    [
        (lambda H: qw.diagonal(H, [4]), "(?s)f=.* is not numeric"),
        (lambda H: qw.kinetic(H, [4]), "(?s)f=.* is not numeric"),
        (lambda H: qw.plan_function(XZ, H), "must be a function of one number"),
        (lambda H: qw.block_encoding(H, range(2)), "A matrix needs no block encoding"),
    ],
)
def test_an_operator_that_can_be_called_is_no_function(package, call, message):
    with pytest.raises(TypeError, match=message):
        call(callable_operator(package))


def test_a_qutip_ket_gives_the_amplitudes_of_a_state():
    qutip = pytest.importorskip("qutip")
    ket = qutip.coherent(8, 0.7 + 0.4j)
    op = qw.FormulaState(ket, [8], range(3), error=1e-4)
    assert abs(np.vdot(ket.full(), qw.system_state(op, np.eye(8)[0]))) > 1 - 1e-8
    assert qw.verify(op, reference=ket).passed
    assert not qw.verify(op, reference=qutip.coherent(8, 0.7)).passed


@pytest.mark.parametrize(
    "values, message",
    [
        ([1, 2, 3], r"has the shape \(3,\), but shape=\[2, 2\]"),
        ([1, 2, np.nan, 4], r"\[2\] is nan"),
    ],
)
def test_values_on_a_grid_are_checked_alike(values, message):
    state = qw.FormulaState([1, 2, 3, 4], [2, 2], range(2))
    for call in (
        lambda: qw.diagonal(values, [2, 2]),
        lambda: qw.FormulaState(values, [2, 2], range(2)),
        lambda: qw.verify(state, reference=values),
    ):
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.filterwarnings("ignore:ComplexHalf")
@pytest.mark.parametrize(
    "package, dtype",
    [("torch", name) for name in ("bfloat16", "float16", "float8_e4m3fn", "complex32")]
    + [("jax.numpy", name) for name in ("bfloat16", "float8_e5m2", "int4")],
)
def test_short_number_types(package, dtype):
    module, matrix = pytest.importorskip(package), [[1.0, -3], [-3, 2]]
    array, kind = module.asarray(matrix), getattr(module, dtype)
    assert_reads(array.to(kind) if package == "torch" else array.astype(kind), matrix)


@pytest.mark.filterwarnings("ignore:ComplexHalf")
def test_short_complex_types_keep_their_imaginary_part():
    ml_dtypes, torch = map(pytest.importorskip, ("ml_dtypes", "torch"))
    matrix = np.array([[1, 1j], [-1j, 2]])
    assert_reads(torch.asarray(matrix).to(torch.complex32), matrix)
    for kind in (ml_dtypes.complex32, ml_dtypes.bcomplex32):
        assert_reads(matrix.astype(kind), matrix)
