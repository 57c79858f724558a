"""Every reader against its library's own matrix, over that library's gates and operator classes.

Each list is checked against the library's exports, so a class that a release adds is noticed.
"""

import inspect

import numpy as np
import pennylane as qp
import pytest
import scipy.sparse as sp
from scipy.linalg import expm
from scipy.stats import unitary_group
from support import hermitian

import pl_qwalk as qw
from pl_qwalk.hamiltonians.reading import expressions
from pl_qwalk.hamiltonians.reading.libraries import from_pennylane
from pl_qwalk.hamiltonians.reading.matrices import read_matrix

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")

ANGLES = [0.3, -1.1, 2.4, 0.7]


def unitary(size):
    return unitary_group.rvs(size, random_state=size)


def misread(values, own_matrix):
    """Return the values that we read otherwise than their library does, or not at all."""
    faults = []
    for value in values:
        expected = own_matrix(value)
        try:
            gap = np.abs(read_matrix(value, "U").entries.toarray() - expected).max()
        except (TypeError, ValueError) as error:
            faults.append(f"{value!r:.100}: {error}")
            continue
        if not gap <= 1e-12 * np.abs(expected).max():
            faults.append(f"{value!r:.100} is off by {gap:.2g}")
    return faults


def classes(module, base):
    found = (kind for kind in vars(module).values() if inspect.isclass(kind))
    return {kind for kind in found if issubclass(kind, base) and not inspect.isabstract(kind)}


def untested(kinds, values):
    return {kind.__name__ for kind in kinds if not any(isinstance(v, kind) for v in values)}


@pytest.fixture(params=["own matrices", pytest.param("parts", marks=pytest.mark.slow)])
def either_way(request, monkeypatch):
    """Wide gates are read through their parts. Here every gate on three wires counts as wide."""
    if request.param == "parts":
        for module in (expressions, from_pennylane):
            monkeypatch.setattr(module, "MOST_GATE_WIRES", 2)
        monkeypatch.setattr(from_pennylane, "MOST_DENSE_WIRES", 2)


def pennylane_operators():
    wires, H = [2, 0, 3, 1], hermitian(4)
    word, mixed = qp.X(2) @ qp.Y(0), qp.X(2) @ qp.Y(0) + 0.5 * qp.Z(2) + qp.H(1)
    yield from (
        qp.BasisState([1, 0, 1], wires[:3]),
        qp.StatePrep(unitary(4)[0], wires[:2]),
        qp.BlockEncode(H[:2, :2] / 9, wires[:2]),
        qp.ControlledQubitUnitary(unitary(2), wires[:3], control_values=[0, 1]),
        qp.DiagonalQubitUnitary(np.exp(1j * np.arange(8)), wires[:3]),
        qp.GlobalPhase(0.3, wires[:2]),
        qp.Hermitian(H, wires[:2]),
        qp.Identity(wires[:2]),
        qp.IntegerComparator(3, geq=False, wires=wires),
        qp.MultiControlledX(wires, [1, 0, 1]),
        qp.MultiRZ(0.3, wires[:3]),
        qp.PCPhase(0.3, 3, wires[:3]),
        qp.PauliRot(0.3, "XIY", wires[:3]),
        qp.Projector([1, 0], wires[:2]),
        qp.Projector(unitary(4)[0], wires[:2]),
        qp.QubitUnitary(unitary(8), wires[:3]),
        qp.QubitUnitary(sp.csr_matrix(unitary(4)), wires[:2]),
        qp.SparseHamiltonian(sp.csr_matrix(H), wires[:2]),
        qp.SpecialUnitary(np.arange(15) / 9, wires[:2]),
        qp.Hamiltonian([0.2, 1j, 0.2], [word, qp.Hermitian(H, [1, 2]), word]),
        qp.change_op_basis(qp.H(2) @ qp.T(0), qp.CRY(0.3, [0, 2])),
        qp.exp(mixed, 0.3 - 0.2j),
        qp.evolve(mixed, 0.4),
        qp.evolve(word @ qp.Z(1), 0.4),
        qp.QFT(wires[:3]),
        qp.GroverOperator(wires[:3]),
        qp.Permute([0, 3, 2], wires[:3]),
        qp.TrotterProduct(word + qp.Z(2) + qp.X(1), 0.4, n=2),
        qp.Select([qp.X(3), qp.RY(0.3, 1), qp.S(3)], wires[:2]),
        qp.FlipSign([1, 0, 1], wires[:3]),
    )
    for kind in sorted(classes(qp.ops.qubit, qp.operation.Operator) | OP_MATH, key=str):
        if isinstance(kind.num_wires, int) and isinstance(kind.num_params, int):
            yield kind(*ANGLES[: kind.num_params], wires=wires[: kind.num_wires])
    for base in (qp.T(0), qp.SX(0), qp.CRX(0.3, [2, 0]), qp.ISWAP([2, 0]), qp.QFT(wires[:3])):
        yield from (qp.adjoint(base), qp.s_prod(2j, base), base @ qp.Y(0), base + qp.Y(0))
        yield from (qp.pow(base, z) for z in (0, 3, -2, 0.5))
        yield qp.ctrl(qp.adjoint(base), [5, 4], [0, 1])


OP_MATH = classes(qp.ops.op_math, qp.operation.Operator)


def test_pennylane(either_way):
    values = list(pennylane_operators())
    assert not misread(values, lambda op: qp.matrix(op, wire_order=sorted(op.wires)))
    not_operators = {"Barrier", "Conditional", "QubitDensityMatrix", "Snapshot", "TmpPauliRot"}
    kinds = classes(qp.ops.qubit, qp.operation.Operator) | OP_MATH
    assert untested(kinds, values) <= not_operators | {"WireCut"}


def test_pennylanes_words_and_modes():
    hop = qp.FermiWord({(0, 2): "+", (1, 0): "-", (2, 1): "+", (3, 1): "-"})
    assert not misread([hop, 1j * hop + 1e-11 * hop.adjoint()], lambda op: op.to_mat(3))
    word = qp.pauli.PauliWord({1: "Y", 0: "X"})
    assert not misread([word, 1e-20 * word + 2e-20j], lambda op: op.to_mat([0, 1]))
    a = qp.BoseWord({(0, 0): "-"})
    H = qw.as_oracle(1e-20 * (a * a + a.adjoint() * a.adjoint()), cutoff=3)
    assert H.to_sparse()[0, 2] == pytest.approx(1e-20 * 2**0.5, abs=1e-33)


@pytest.mark.parametrize("read", [qw.as_oracle, qw.plan_unitary])
def test_pennylanes_channels_and_batches_are_refused(read):
    for channel in (qp.BitFlip(0.0, 0), qp.X(0) @ qp.QubitChannel([np.eye(2)], 0)):
        with pytest.raises(TypeError, match="channel"):
            read(channel)
    for batch in (qp.RX([0.1, 0.2], 0), qp.s_prod(np.array([1.0, -1.0]), qp.X(0))):
        with pytest.raises(ValueError, match="batch of 2"):
            read(batch)


def qiskit_gates():
    from qiskit import QuantumCircuit
    from qiskit.circuit import AnnotatedOperation, ControlModifier, InverseModifier, PowerModifier
    from qiskit.circuit import library as lib
    from qiskit.quantum_info import SparseObservable, SparsePauliOp, random_clifford

    for gate in lib.get_standard_gate_name_mapping().values():
        if gate.name not in ("measure", "reset", "delay"):
            gate = gate.base_class(*ANGLES[: len(gate.params)])
            yield from [gate] * bool(gate.num_qubits)
    words, commuting = SparsePauliOp(["XXI", "ZIY", "III"], [1, 0.5, 2]), ["XXI", "ZZY", "III"]
    evolution = lib.PauliEvolutionGate(words, 0.8)
    inner = QuantumCircuit(3, global_phase=0.3)
    inner.append(evolution, [2, 0, 1]), inner.append(lib.GlobalPhaseGate(0.2), [])
    outer = QuantumCircuit(4)
    outer.append(inner.to_gate(), [3, 1, 0]), outer.delay(5, 0), outer.barrier()
    outer.append(lib.SGate().control(2, ctrl_state=1, annotated=True), [2, 0, 3])
    outer.append(random_clifford(2, seed=0), [3, 1])
    yield from (
        evolution,
        evolution.control(1, ctrl_state=0),
        lib.PauliEvolutionGate(SparsePauliOp(commuting, [1, 0.5, 2]), 0.8),
        lib.PauliEvolutionGate([words, SparsePauliOp("IYI")], -0.4),
        lib.PauliEvolutionGate(SparseObservable("0+r"), 0.4),
        inner,
        outer,
        lib.UnitaryGate(unitary(8)),
        lib.UnitaryGate(unitary(4)).control(1, annotated=False),
        lib.HamiltonianGate(hermitian(8), 0.4),
        lib.DiagonalGate(np.exp(1j * np.arange(8) ** 2)),
        lib.PermutationGate([2, 0, 1]),
        lib.QFTGate(3),
        lib.PauliGate("XYZ"),
        lib.RVGate(*ANGLES[:3]),
        lib.LinearFunction([[1, 1, 0], [0, 1, 0], [1, 0, 1]]),
        lib.StatePreparation(unitary(8)[0]),
        lib.Isometry(unitary(4)[:, :2], 0, 0),
        lib.UCGate([unitary(2), np.eye(2), unitary(2).T, np.eye(2)]),
        lib.UCPauliRotGate(ANGLES, "Y"),
        *(kind(ANGLES) for kind in (lib.UCRXGate, lib.UCRYGate, lib.UCRZGate)),
        *(kind(3, ctrl_state=5) for kind in (lib.MCXGate, lib.MCXRecursive)),
        lib.MCXVChain(3),
        lib.MCXGrayCode(5),
        lib.MCU1Gate(0.3, 2),
        lib.C3XGate(ctrl_state=2),
        lib.C4XGate(),
        lib.MCPhaseGate(0.3, 2),
        lib.MCMTGate(lib.HGate(), 2, 2),
        lib.MSGate(3, 0.3),
        lib.GraphStateGate(np.ones((3, 3), int) - np.eye(3, dtype=int)),
        *(kind(2) for kind in (lib.AndGate, lib.OrGate, lib.InnerProductGate)),
        lib.BitwiseXorGate(3, 5),
        *(kind(1) for kind in (lib.FullAdderGate, lib.HalfAdderGate, lib.MultiplierGate)),
        lib.ModularAdderGate(2),
        lib.IntegerComparatorGate(2, 1),
        lib.QuadraticFormGate(2, linear=[1, 2]),
        lib.LinearPauliRotationsGate(2, 0.3, 0.1),
        lib.PolynomialPauliRotationsGate(2, ANGLES[:3]),
        lib.PiecewiseLinearPauliRotationsGate(2, [0, 2], ANGLES[:2], ANGLES[2:]),
        lib.PiecewisePolynomialPauliRotationsGate(2, [0, 2], [ANGLES[:2], ANGLES[2:]]),
        lib.PiecewiseChebyshevGate(np.sin, 2, 1, [0, 4]),
        lib.LinearAmplitudeFunctionGate(2, 1, 0, (0, 1), (0, 1)),
        lib.ExactReciprocalGate(2, 0.25),
        lib.PhaseOracleGate("a & ~b | c"),
        lib.BitFlipOracleGate("a & ~b"),
    )
    control, inverse = ControlModifier(2, ctrl_state=1), InverseModifier()
    for base in (lib.U3Gate(*ANGLES[:3]), evolution):
        for modifiers in (
            [inverse],
            [PowerModifier(0.3), control],
            [control, PowerModifier(-2), ControlModifier(1, 0), inverse],
        ):
            yield AnnotatedOperation(base, modifiers)


@pytest.mark.slow
def test_qiskit_gates(either_way):
    info = pytest.importorskip("qiskit.quantum_info")
    from qiskit.circuit import Gate, library

    values = list(qiskit_gates())
    assert not misread(values, lambda gate: info.Operator(gate).data)
    assert untested(classes(library, Gate), values) <= {"GlobalPhaseGate", "WeightedSumGate"}


def test_qiskit_operators_and_channels():
    info = pytest.importorskip("qiskit.quantum_info")
    values = [
        info.Pauli("-iXYZ"),
        info.SparsePauliOp(["iXY", "ZI", "XY"], [1e-20, 2e-20j, 3e-20]),
        info.Operator(unitary(6), (2, 3), (2, 3)),
        info.ScalarOp(4, 2j),
        info.ScalarOp(3, 2j),
        info.random_clifford(3, seed=1),
        info.random_cnotdihedral(2, seed=1),
        info.random_density_matrix(4, seed=1),
    ]
    assert not misread(values, np.asarray)
    kinds = (info.Chi, info.Choi, info.Kraus, info.PTM, info.Stinespring, info.SuperOp)
    channels = [kind(info.Operator.from_label("X")) for kind in kinds]
    for channel in channels:
        for read in (qw.as_oracle, qw.plan_unitary):
            with pytest.raises(TypeError, match="channel or superoperator"):
                read(channel)
    assert untested(classes(info, info.Operator.__base__.__base__), values + channels) == {
        "PauliList"
    }


def test_a_pauli_evolution_gate_is_no_trotter_step():
    library = pytest.importorskip("qiskit.circuit.library")
    from qiskit.circuit import Parameter
    from qiskit.quantum_info import SparsePauliOp

    H = SparsePauliOp(["XX", "ZI"])
    gate = library.PauliEvolutionGate(H, 1.0)
    assert not misread([gate], lambda _: expm(-1j * H.to_matrix()))
    assert not misread([gate.inverse().power(2)], lambda _: expm(2j * H.to_matrix()))
    with pytest.raises(ValueError, match="do not commute.*WalkEvolution"):
        qw.plan_unitary(library.PauliEvolutionGate(SparsePauliOp(["X" * 11, "Z" * 11])))
    with pytest.raises(TypeError, match="free parameters"):
        qw.plan_unitary(library.RXGate(Parameter("x")).control(2, annotated=True))


def test_many_annotated_controls_are_never_dense():
    library = pytest.importorskip("qiskit.circuit.library")
    gate = library.TGate().control(14, annotated=True)
    expected = sp.diags_array(np.r_[np.ones(2**15 - 1), 1j**0.5])
    assert abs(read_matrix(gate, "U").entries - expected).max() < 1e-15


def cirq_gates():
    import cirq

    for kind in sorted(classes(cirq, cirq.EigenGate), key=str):
        if "exponent" in inspect.signature(kind).parameters and kind.__name__ not in SPECIAL:
            shifted = "global_shift" in inspect.signature(kind).parameters
            yield kind(exponent=0.3, **({"global_shift": 0.2} if shifted else {}))
    yield from (gate for gate in vars(cirq).values() if isinstance(gate, cirq.Gate))
    a, b, c = cirq.LineQubit(3), cirq.LineQubit(0), cirq.LineQubit(7)
    circuit = cirq.FrozenCircuit(cirq.H(b), cirq.CCX(b, c, a) ** 0.3, cirq.rz(0.3)(a))
    either = cirq.SumOfProducts([(0, 1), (1, 0)])
    yield from (
        *(kind(rads=0.3) for kind in (cirq.Rx, cirq.Ry, cirq.Rz, cirq.MSGate)),
        cirq.PauliInteractionGate(cirq.X, True, cirq.Y, False, exponent=0.3),
        cirq.PhasedXPowGate(phase_exponent=0.2, exponent=0.3),
        cirq.PhasedXZGate(x_exponent=0.1, z_exponent=0.2, axis_phase_exponent=0.3),
        cirq.FSimGate(0.3, 0.4),
        cirq.PhasedFSimGate(*ANGLES),
        cirq.MatrixGate(unitary(8)),
        cirq.DiagonalGate(np.arange(8.0) ** 2),
        cirq.TwoQubitDiagonalGate(ANGLES),
        cirq.ThreeQubitDiagonalGate(np.arange(1.0, 9) ** 2),
        cirq.IdentityGate(3),
        cirq.WaitGate(cirq.Duration(nanos=1), num_qubits=3),
        cirq.ParallelGate(cirq.Y**0.3, 3),
        cirq.QubitPermutationGate([2, 0, 1]),
        cirq.QuantumFourierTransformGate(3),
        cirq.QuantumFourierTransformGate(3) ** -1,
        cirq.PhaseGradientGate(num_qubits=3, exponent=0.3),
        cirq.BooleanHamiltonianGate(["a", "b", "c"], ["a ^ b", "b & c"], 0.3),
        cirq.UniformSuperpositionGate(5, 3),
        cirq.DensePauliString("XIY", coefficient=1j),
        cirq.MutableDensePauliString("XIY", coefficient=-1),
        cirq.PauliStringPhasorGate(cirq.DensePauliString("XIY"), exponent_neg=0.3),
        cirq.PauliRotationGate(cirq.DensePauliString("XIY", coefficient=-2), 0.3),
        cirq.PauliRotationGate("III", 0.3).controlled(),
        cirq.SingleQubitCliffordGate.X_sqrt,
        cirq.CliffordGate.from_op_list([cirq.H(a), cirq.CZ(a, b), cirq.S(c)], [a, b, c]),
        cirq.ControlledGate(cirq.MatrixGate(unitary(2)), control_values=[0, 1]),
        cirq.ControlledGate(cirq.rz(0.3), control_values=either),
        cirq.ControlledOperation([c], cirq.ISWAP(a, b) ** 0.3, [0]),
        cirq.global_phase_operation(1j).controlled_by(a, b, c),
        cirq.CCZ(a, b, c).with_tags("tag") ** 0.3,
        circuit,
        cirq.CircuitOperation(circuit, repetitions=-2, qubit_map={a: b, b: a}),
        cirq.CircuitOperation(circuit).controlled_by(cirq.LineQubit(1)),
        cirq.Circuit(cirq.H(a).controlled_by(b, control_values=[False])),
        cirq.Moment(cirq.T(a), cirq.CNOT(c, b)),
    )


SPECIAL = {"PauliInteractionGate"}


@pytest.mark.slow
def test_cirq_gates(either_way):
    cirq = pytest.importorskip("cirq")

    def own_matrix(value):
        return cirq.unitary(value if isinstance(value, cirq.Gate) else cirq.Circuit(value))

    values = list(cirq_gates())
    assert not misread(values, own_matrix)
    left = untested(classes(cirq, cirq.Gate), values)
    not_unitary = {"MeasurementGate", "PauliMeasurementGate", "RandomGateChannel"}
    assert {name for name in left if not name.endswith("Channel")} <= not_unitary | {
        "GlobalPhaseGate"
    }


@pytest.mark.slow
def test_a_users_own_gate_is_its_matrix_and_not_its_parts():
    cirq, qiskit = pytest.importorskip("cirq"), pytest.importorskip("qiskit")
    matrix = 1j * np.eye(2**9)

    class ForCirq(cirq.Gate):
        _num_qubits_, _unitary_, _decompose_ = lambda _: 9, lambda _: matrix, lambda *_: []

    class ForQiskit(qiskit.circuit.Gate):
        definition = qiskit.QuantumCircuit(9)

        def __array__(self, dtype=None, copy=None):
            return matrix

    assert not misread([ForCirq(), ForQiskit("mine", 9, [])], lambda _: matrix)


def test_cirq_operators_and_channels():
    cirq = pytest.importorskip("cirq")
    a, b = cirq.LineQubit.range(2)
    values = [
        cirq.PauliSum.from_pauli_strings([1e-20 * cirq.X(b) * cirq.Y(a), 2e-20j * cirq.Z(b)]),
        cirq.LinearCombinationOfGates({cirq.CNOT: 1e-20, cirq.ISWAP: 2e-20j}),
        cirq.LinearCombinationOfOperations({cirq.CNOT(b, a): 1e-20, cirq.T(b): 2e-20j}),
        cirq.ProjectorString({a: 1, b: 0}, 1e-20),
        cirq.ProjectorSum.from_projector_strings(cirq.ProjectorString({a: 1, b: 0}, 1e-20)),
    ]
    assert not misread(values, lambda value: sp.coo_array(value.matrix()).toarray())
    string = 1j * cirq.X(b) * cirq.Y(a)
    assert not misread([string, string.mutable_copy()], lambda _: string.matrix([a, b]))
    for channel in (cirq.depolarize(0.1), cirq.X.with_probability(0.5), cirq.reset(a)):
        for read in (qw.as_oracle, qw.plan_unitary):
            with pytest.raises(TypeError, match="no matrix; remove measurements and channels"):
                read(channel)


def test_openfermion_at_any_scale():
    of = pytest.importorskip("openfermion")
    rng = np.random.default_rng(0)
    pairs = [matrix + matrix.T for matrix in rng.normal(size=(2, 3, 3))]
    hop = of.FermionOperator("3^ 1 0^ 2", 0.3 - 1j)
    molecule = of.random_interaction_operator(3, real=False, seed=1)
    values = [
        of.QubitOperator("X0 Y2", 0.5) + of.QubitOperator("Z1") + of.QubitOperator("", 2),
        of.IsingOperator("Z0 Z2", 0.5),
        hop + of.hermitian_conjugated(hop),
        of.MajoranaOperator((0, 3), 1j) + of.MajoranaOperator((1, 2, 4, 5), 0.4),
        of.bose_hubbard(2, 1, 1.0, 2.0),
        of.QuadOperator("q0 p1 q0") + of.QuadOperator("p0 q0") + of.QuadOperator("q0 p0"),
        molecule,
        of.InteractionRDM(molecule.one_body_tensor, molecule.two_body_tensor),
        of.PolynomialTensor({(): 1.0, (0, 1): hermitian(2)}),
        of.random_quadratic_hamiltonian(3, seed=2),
        of.random_diagonal_coulomb_hamiltonian(3, seed=3),
        of.DOCIHamiltonian(0.5, rng.normal(size=3), *pairs),
    ]
    as_qubits = {
        of.DOCIHamiltonian: lambda H: H.qubit_operator,
        of.MajoranaOperator: of.jordan_wigner,
        of.IsingOperator: lambda H: of.QubitOperator("Z0 Z2", 0.5),
    }
    for H in values:
        cutoff = 3 if isinstance(H, of.BosonOperator | of.QuadOperator) else None
        own = of.get_sparse_operator(as_qubits.get(type(H), lambda H: H)(H), trunc=cutoff)
        # OpenFermion's own matrix of the small multiple would be zero.
        for scale in (1.0, 1e-20):
            found = qw.as_oracle(H * scale, cutoff=cutoff).to_sparse()
            assert abs(found / scale - own).max() < 1e-12, H
    bases = (of.SymbolicOperator, of.PolynomialTensor)
    assert not untested(classes(of, bases), values)


def test_a_small_quadrature_term_beside_a_large_one():
    of = pytest.importorskip("openfermion")
    H, small = of.QuadOperator("p0 p0"), of.QuadOperator("q0")
    expected = of.boson_operator_sparse(H, 4) + 1e-9 * of.boson_operator_sparse(small, 4)
    H.terms[((0, "q"),)] = 1e-9
    assert abs(qw.as_oracle(H, cutoff=4).to_sparse() - expected).max() < 1e-15


def test_qutip_in_every_format():
    qutip = pytest.importorskip("qutip")
    values = [
        qutip.destroy(5),
        qutip.jmat(1.5, "y"),
        qutip.rand_dm(3, seed=1),
        qutip.qdiags([1], 2),
    ]
    values += [qutip.tensor(qutip.sigmam(), qutip.momentum(3)), qutip.enr_destroy([3, 3], 2)[0]]
    arguments = {"phi": 0.3, "theta": 0.4, "alpha": 0.5}
    for name in qutip.core.gates.__all__:
        make = getattr(qutip.gates, name)
        needed = [p for p in inspect.signature(make).parameters.values() if p.default is p.empty]
        made = make(*(arguments[p.name] for p in needed))
        values += made if isinstance(made, list) else [made]
    formats = [value.to(form) for value in values for form in ("csr", "dia", "dense")]
    assert not misread(formats, qutip.Qobj.full)
    for make in (sp.csr_matrix, sp.dia_matrix, np.array):
        with qutip.CoreOptions(auto_tidyup=False):
            tiny = qutip.Qobj(make(1e-20 * hermitian(3)))
        assert not misread([tiny], lambda _: 1e-20 * hermitian(3))


def test_qutips_superoperators_are_refused():
    qutip = pytest.importorskip("qutip")
    X = qutip.sigmax()
    for channel in (qutip.to_super(X), qutip.to_choi(X), qutip.to_chi(X), qutip.spre(X)):
        for read in (qw.as_oracle, qw.plan_unitary):
            with pytest.raises(TypeError, match=r"superoperator.*\.full\(\)"):
                read(channel)
    generator = qutip.liouvillian(X, [qutip.sigmam()])
    assert np.allclose(qw.dilation(generator).to_sparse().toarray()[:4, 4:], generator.full())
