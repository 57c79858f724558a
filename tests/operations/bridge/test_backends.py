"""Lightning's other back ends, and hardware plugins run offline."""

import shutil
import subprocess

import numpy as np
import pennylane as qp
import pytest
from scipy.linalg import expm
from support import (
    COMPLEX,
    PADDED,
    SIGNED,
    X,
    final_state,
    padded,
    ring_box,
    state_error,
    unit_vector,
)

import pl_qwalk as qw

TEMPLATES = {
    "table": lambda: qw.WalkEvolution(PADDED + np.eye(3), 0.3, [0, 1], range(2, 5), error=0.1),
    "scratch": lambda: qw.WalkEvolution(qw.laplacian([8]), 0.3, range(3), range(3, 7), error=0.1),
    "lazy box": lambda: qw.WalkEvolution(
        qw.black_box(SIGNED, bits=3), 0.3, [0], range(1, 10), error=0.2, method="lazy"
    ),
    "estimation": lambda: qw.WalkEvolution(
        COMPLEX, 0.3, [0], range(1, 6), error=0.2, method="phase_estimation"
    ),
    "circuits": lambda: qw.WalkStep(ring_box(2), [0, 1], range(2, 10)),
    "unitary": lambda: qw.BlackBoxUnitary([[0.6, 0.8j], [0.8j, 0.6]], [0], range(1, 5)),
}


def has_gpu():
    return (
        shutil.which("nvidia-smi")
        and not subprocess.run(["nvidia-smi"], capture_output=True).returncode
    )


@pytest.mark.parametrize("name", TEMPLATES)
@pytest.mark.parametrize("device", ["kokkos", "gpu"])
def test_lightning_back_ends_agree(name, device):
    if device == "gpu" and not has_gpu():
        pytest.skip("needs an NVIDIA GPU")
    pytest.importorskip(f"pennylane_lightning.lightning_{device}_ops")
    op = qp.ctrl(TEMPLATES[name](), "c")
    states = [
        final_state([op], unit_vector(4), op.wires, d)
        for d in (f"lightning.{device}", "qwalk.qubit")
    ]
    assert np.allclose(*states, atol=1e-10)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("controls", [0, 1, 2])
@pytest.mark.parametrize("name", TEMPLATES)
def test_templates_lower_to_what_lightning_gpu_accepts_under_mpi(name, controls, graph):
    gpu = pytest.importorskip("pennylane_lightning.lightning_gpu.lightning_gpu")
    op = qp.ctrl(TEMPLATES[name](), ["c", "d"][:controls]) if controls else TEMPLATES[name]()
    tape = qp.tape.QuantumScript([op])
    (tape,), _ = qp.devices.preprocess.decompose(
        tape,
        gpu.stopping_condition,
        target_gates=gpu.LightningGPU.capabilities.gate_set(),
        num_work_wires=0,
    )
    assert "C(GlobalPhase)" not in {gate.name for gate in tape.operations}
    assert all(gate.has_matrix for gate in tape.operations)


@pytest.mark.parametrize("scratch", [[], [20, 21, 22]])
@pytest.mark.parametrize("name", TEMPLATES)
@pytest.mark.slow
def test_lowering_keeps_the_state_and_controlled_phases(name, scratch, graph):
    op = qp.ctrl(qp.adjoint(TEMPLATES[name]()), ["c", "d"], [1, 0])
    gate_set = {"CNOT", "RZ", "RY", "Hadamard", "T", "S", "PauliX", "PhaseShift", "GlobalPhase"}
    (tape,), _ = qw.lower(qp.tape.QuantumScript([op]), gate_set, scratch)
    assert {gate.name for gate in tape.operations} <= gate_set
    wires, vector = [*op.wires, *scratch], unit_vector(8)
    assert np.allclose(
        final_state(tape.operations, vector, wires), final_state([op], vector, wires, "qwalk.qubit")
    )


def test_a_gate_set_may_hold_classes():
    (tape,), _ = qw.lower(qp.tape.QuantumScript([qp.SWAP([0, 1]), qp.X(0)]), {qp.CNOT, qp.X})
    assert [gate.name for gate in tape.operations] == ["CNOT"] * 3 + ["PauliX"]


def test_a_devices_scratch_wires_cut_the_gates():
    def cnots(wires):
        @qw.lower
        @qp.qnode(qp.device("null.qubit", wires=wires))
        def circuit():
            qw.WalkEvolution(qw.lattice([64]), 0.3, range(6))
            return qp.probs(wires=0)

        return qp.specs(circuit, level="user")().resources.gate_types["CNOT"]

    assert cnots(14) < cnots(8) / 1.5
    with pytest.raises(ValueError, match="add 1 more"):
        cnots(7)


def test_lowering_to_a_native_basis_and_of_other_operations():
    with qp.queuing.AnnotatedQueue() as queue:
        with qp.allocate(1, restored=True) as (wire,):
            qp.Toffoli([0, 1, wire]), qp.CZ([wire, 2]), qp.Toffoli([0, 1, wire])
        qp.MultiControlledX(range(4))
        qp.prod(qp.H(0), qw.WalkEvolution(X, 0.3, [1], [4]))
    tape = qp.tape.QuantumScript.from_queue(queue)
    (lowered,), _ = qw.lower(tape, {"RZ", "SX", "CZ", "RX"}, ["s", "t"])
    assert {gate.name for gate in lowered.operations} <= {"RZ", "SX", "CZ", "RX"}
    wires = [*range(5), "s", "t"]
    expected = final_state([qp.CCZ([0, 1, 2]), *tape.operations[-2:]], unit_vector(16), wires)
    assert abs(
        np.vdot(expected, final_state(lowered.operations, unit_vector(16), wires))
    ) == pytest.approx(1)
    with pytest.raises(ValueError, match="gate_set"), pytest.warns():
        qw.lower(tape, {"CNOT", "Hadamard"}, ["s"])


@pytest.mark.parametrize(
    "plugin, name",
    [("pennylane_qiskit", "qiskit.aer"), ("braket.pennylane_plugin", "braket.local.qubit")],
)
@pytest.mark.slow
def test_plugins_run_a_controlled_evolution(plugin, name, graph):
    pytest.importorskip(plugin)
    H = PADDED + 2 * np.eye(3)

    @qw.lower
    @qp.qnode(qp.device(name, wires=8), shots=4000)
    def circuit():
        qp.H(0)
        qp.ctrl(qw.WalkEvolution(H, 0.4, [1, 2], [3, 4, 5], error=0.01), 0)
        return qp.expval(qp.Y(0))

    assert circuit() == pytest.approx(expm(-0.4j * H)[0, 0].imag, abs=0.08)


def test_a_fake_ibm_backend_with_noise(graph):
    pytest.importorskip("pennylane_qiskit")
    from qiskit_aer import AerSimulator
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    backend = AerSimulator.from_backend(FakeManilaV2(), seed_simulator=1)
    op = qw.WalkEvolution(COMPLEX, 1.0, [0], error=0.1)
    device = qp.device("qiskit.remote", wires=5, backend=backend, seed_transpiler=1)
    estimate = qw.lower(qw.sampled_fidelity_qnode(op, device, shots=1000))([1, 0])
    assert 0.55 < estimate.fidelity < 1 - 3 * estimate.standard_error


def test_openqasm_loads_in_qiskit_and_gives_the_same_state(graph):
    qiskit = pytest.importorskip("qiskit")
    op = qw.WalkEvolution(PADDED, 0.5, [0, 1], [2, 3, 4])
    (tape,), _ = qw.lower(qp.tape.QuantumScript([op]), spare_wires=[5, 6])
    text = qp.to_openqasm(tape, wires=qp.wires.Wires(range(7)), measure_all=False)
    circuit = qiskit.QuantumCircuit.from_qasm_str(text).reverse_bits()
    ours = final_state([op], np.eye(2)[0], range(7))
    assert abs(np.vdot(qiskit.quantum_info.Statevector(circuit).data, ours)) == pytest.approx(1)
    assert state_error(op, padded(expm(-0.5j * PADDED), 4, 1)) < 1e-3


@pytest.mark.parametrize("wires", [range(5), [3, 0, 4, 1, 2], None])
@pytest.mark.parametrize("gate_set", [None, {"CNOT", "RY", "RZ"}])
def test_exported_qasm_keeps_the_order_of_the_wires(wires, gate_set):
    qiskit = pytest.importorskip("qiskit")

    @qp.qnode(qp.device("default.qubit", wires=wires))
    def circuit():
        qp.RY(0.3, 1)
        qw.WalkEvolution(qw.lattice([4]), 0.5, [1, 0], [3, 2], error=0.1)
        return qp.state()

    loaded = qiskit.QuantumCircuit.from_qasm_str(qp.to_openqasm(qw.lower(circuit, gate_set))())
    loaded.remove_final_measurements()
    state = qiskit.quantum_info.Statevector(loaded).reverse_qargs().data
    assert abs(np.vdot(circuit(), state)) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("wrap", [lambda op: op, qp.adjoint, lambda op: qp.ctrl(op, "control")])
def test_a_circuit_that_would_crash_lightning_is_refused(wrap, graph):
    op = qw.WalkEvolution(qw.lattice([2**64]), 0.2, range(64), error=0.1)

    @qp.qnode(qp.device("lightning.qubit"))
    def circuit():
        wrap(qp.apply(op))
        return qp.probs(0)

    with pytest.raises(MemoryError, match="takes 6. wires.*lightning.qubit.*qwalk.qubit"):
        circuit()
    assert qp.specs(circuit, level="device")().resources.num_gates > 64
