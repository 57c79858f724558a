"""Each way through a circuit, against lightning's gates. The errors are large, so leaks matter."""

import networkx as nx
import numpy as np
import pennylane as qp
import pytest
from pennylane.exceptions import DeviceError
from scipy.linalg import expm
from support import PADDED, SIGNED, X, hermitian, unit_vector

import pl_qwalk as qw
from pl_qwalk.simulator.engine import machine, multiplication, readout, series, stepping

TABLE = qw.as_oracle(PADDED, encoding="table")
WORDS = qw.pauli_sum(qp.X(0) @ qp.Y(1) + 0.5 * qp.Z(0) - 0.3 * qp.X(1))
CHAIN = qw.lattice([3], boundary="open")
BOX = qw.black_box(np.array([[0.5, -0.25], [-0.25, 0]]), bits=3)


def evolve(H, time=0.7, wires=(0, 1), **options):
    return qw.WalkEvolution(H, time, wires, error=0.4, **options)


def powers(H):
    walk = qw.quantum_walk(H)
    step = qw.WalkStep(walk, [0, 1])
    return [
        qw.WalkCoin(walk, [0, 1]),
        qp.QuantumPhaseEstimation(step, estimation_wires=range(2, 7)),
    ]


def on_empty_slot(op):
    work = op.wires[2 : op.block.width]
    return qp.ctrl(qp.RX(0.9, 1), work, [0] * len(work))


def reflected(undone):
    """Between two evolutions, three gates of which the last ``undone`` are taken back."""
    op, gates = evolve(WORDS), [qp.RY(0.4, 0), qp.CRX(0.8, [0, 2]), qp.S(2)]
    back = [qp.adjoint(gate) for gate in gates[::-1][:undone]]
    return [op, *gates, on_empty_slot(op), *back, qp.RY(0.3, 2), op]


CIRCUITS = {
    "table": lambda: [evolve(TABLE)],
    "words": lambda: [evolve(WORDS)],
    "lattice": lambda: [evolve(CHAIN)],
    "box": lambda: [evolve(BOX, 1.5, [1]), qp.CNOT([1, 0])],
    "lazy": lambda: [evolve(WORDS, 0.4, method="lazy")],
    "estimation": lambda: [evolve(CHAIN, 0.4, method="phase_estimation")],
    "control": lambda: [qp.H(2), qp.ctrl(evolve(TABLE), 2), qp.H(2)],
    "entangled control": lambda: [qp.CNOT([0, 2]), qp.ctrl(qp.adjoint(evolve(WORDS)), 2, [0])],
    "gates after": lambda: [evolve(TABLE), qp.QFT([0, 1]), qp.CRY(0.3, [1, 2])],
    "permutation after": lambda: [evolve(WORDS), qp.CNOT([1, 2]), qp.SWAP([0, 1]), qp.T(1)],
    "resumed": lambda: [evolve(WORDS), qp.IsingXX(0.3, [2, 3]), qp.ctrl(evolve(WORDS), 2)],
    "gate on the empty slot": lambda: [op := evolve(WORDS), on_empty_slot(op), evolve(WORDS)],
    "reflection": lambda: reflected(3),
    "half undone": lambda: reflected(1),
    "no inverse": lambda: [evolve(WORDS), qp.S(0), qp.S(0), qp.X(1), qp.CNOT([0, 1])],
    "gate between": lambda: [evolve(TABLE), qp.RY(0.4, 0), qp.pow(evolve(TABLE), 2)],
    "chain": lambda: [evolve(WORDS), evolve(TABLE), evolve(BOX, 1.5, [0]), evolve(CHAIN)],
    "box chain": lambda: [evolve(BOX, 1.5, [0]), qp.H(0), evolve(BOX, 1.5, [0])],
    "powers": lambda: powers(TABLE),
}
MEASUREMENTS = [
    qp.probs(wires=[1, 0, 2]),
    qp.probs(op=qp.Y(0) @ qp.X(1)),
    qp.expval(qp.Z(0) @ qp.Z(2) - 0.5 * qp.Z(1)),
    qp.var(qp.X(0) @ qp.Y(2) + qp.Z(1)),
    qp.expval(qp.Hermitian(hermitian(4), [1, 0])),
    qp.density_matrix([2, 1]),
    qp.density_matrix([2]),
    qp.purity([0]),
    qp.mutual_info([2], [0]),
]


def run(ops, measurements, device, **options):
    tape = qp.tape.QuantumScript([qp.StatePrep(unit_vector(4), [0, 1]), *ops], measurements)
    wires = qp.wires.Wires([0, 1, 2]) + tape.wires
    return qp.execute([tape], qp.device(device, wires=wires, **options))[0], wires


@pytest.fixture(scope="module", params=CIRCUITS)
def circuit(request):
    ops = CIRCUITS[request.param]()
    return ops, *run(ops, [qp.state()], "lightning.qubit")


@pytest.fixture(params=["small", "shared", "large"])
def path(request, monkeypatch):
    """Take at this size the paths that large circuits take."""
    if request.param != "small":
        monkeypatch.setattr(
            stepping, "_affordable_rank", lambda *_: 4 * (request.param == "shared")
        )
    if request.param == "large":
        monkeypatch.setattr(machine, "_LEAST_SPARSE", 0)
        monkeypatch.setattr(machine, "_SPARSE_GAIN", 0)
        monkeypatch.setattr(readout, "_MOST_MIXED_WIRES", 0)


def test_the_state_and_its_measurements_are_lightnings(circuit, path):
    ops, state, wires = circuit
    assert np.allclose(run(ops, [qp.state()], "qwalk.qubit")[0], state, atol=1e-11)
    tape = qp.tape.QuantumScript([qp.StatePrep(state, wires)], MEASUREMENTS)
    (expected,) = qp.execute([tape], qp.device("default.qubit", wires=wires))
    for ours, theirs in zip(run(ops, MEASUREMENTS, "qwalk.qubit")[0], expected):
        assert np.allclose(ours, theirs, atol=1e-11)


def test_products_outside_the_compiled_loop(monkeypatch):
    ops = [evolve(qw.lattice([8]), 0.7, range(3)), evolve(qw.hypercube(3), 0.7, range(3))]
    monkeypatch.setattr(multiplication, "_MOST_STORED_ENTRIES", 0)
    states = [run(ops, [qp.state()], name)[0] for name in ("qwalk.qubit", "lightning.qubit")]
    assert np.allclose(*states, atol=1e-11)


def test_a_hub_takes_memory_by_its_edges_after_a_gate_too():
    star, wires = nx.star_graph(2**11 - 1), range(11)
    op = qw.WalkEvolution(star, 0.05, wires, error=1e-5)
    tape = qp.tape.QuantumScript(
        [op, qp.RZ(0.7, 10), op, *map(qp.H, wires)], [qp.probs(wires=wires[:2])]
    )
    (found,) = qp.execute([tape], qp.device("qwalk.qubit", max_memory=20e6))
    phases = np.tile(np.exp([-0.35j, 0.35j]), 2**10)
    state = qw.system_state(op, phases * qw.system_state(op, np.eye(1, 2**11)[0]))
    tape = tape.copy(operations=[qp.StatePrep(state, wires, normalize=True), *tape.operations[3:]])
    assert np.allclose(found, qp.execute([tape], qp.device("default.qubit"))[0], atol=1e-5)


def test_a_refusal_names_the_gate_that_needs_the_slots():
    H = qw.pauli_sum(qp.sum(*(qp.X(i) @ qp.X(j) for i in range(10) for j in range(i))))
    op = qw.WalkEvolution(H, 0.1, range(10))
    device = qp.device("qwalk.qubit", max_memory=5e5)
    start = qp.StatePrep(unit_vector(2**10), range(10))
    qp.execute([qp.tape.QuantumScript([start, op, op], [qp.expval(qp.Z(0))])], device)
    tape = qp.tape.QuantumScript([start, op, qp.CZ([0, op.wires[10]])], [qp.expval(qp.X(0))])
    with pytest.raises(MemoryError, match=r"^CZ on \[0, .*system_state"):
        qp.execute([tape], device)


def test_a_batch_of_times_takes_the_products_of_its_longest(monkeypatch):
    groups, sums = [], series._sums
    monkeypatch.setattr(series, "_sums", lambda group, w: groups.append(group) or sums(group, w))
    times, H = np.array([0.5, 1.0, -2.0]), qw.lattice([2**12])
    found = qw.system_state(qw.WalkEvolution(H, times, range(12)), np.eye(1, 2**12)[0])
    assert [len(group) for group in groups] == [3]
    exact = np.fft.ifft(np.exp(-2j * times[:, None] * np.cos(np.arange(2**12) * np.pi / 2**11)))
    assert np.linalg.norm(found - exact, axis=1).max() <= 1e-3


@pytest.mark.parametrize("memory", [1e9, 1e4], ids=["sweep", "differences"])
def test_adjoint_gradients_are_the_circuits(memory):
    def circuit(angles):
        qp.RX(angles[0], 0)
        qp.CRY(angles[1], [0, 2])
        qp.ctrl(evolve(TABLE), 2)
        qp.IsingXY(angles[2], [0, 1])
        qp.RZ(angles[0], 5)
        return qp.expval(qp.Y(0) @ qp.X(2)), qp.expval(qp.Z(1))

    def slopes(device):
        node = qp.QNode(circuit, device, diff_method="adjoint")
        return qp.jacobian(lambda x: qp.math.stack(node(x)))(qp.numpy.array([0.3, 1.1, -0.6]))

    ours = slopes(qp.device("qwalk.qubit", max_memory=memory))
    assert np.allclose(ours, slopes(qp.device("lightning.qubit")), atol=1e-10)


@pytest.mark.parametrize("selected", ["control", "system", "work", "one work wire"])
def test_postselection_is_default_qubits(selected):
    def circuit():
        qp.H(2)
        op = qp.ctrl(qw.WalkEvolution(SIGNED, 1.5, [0], [3, 4, 5], error=0.4), 2)
        qp.RY(0.5, 2)
        wires = {"control": [2], "system": [0], "work": op.wires[2:], "one work wire": [3]}
        for wire in wires[selected]:
            qp.measure(wire, postselect=int(selected == "system"))
        return qp.density_matrix([2 * (selected != "control")])

    ours, theirs = (qp.QNode(circuit, qp.device(d))() for d in ("qwalk.qubit", "default.qubit"))
    assert np.allclose(ours, theirs, atol=1e-11)


def test_postselection_drops_shots_and_refuses_the_impossible():
    def circuit(angle):
        qp.RY(angle, 0)
        qp.CNOT([0, 1])
        qp.measure(0, postselect=1)
        return qp.sample(wires=[1])

    device = qp.device("qwalk.qubit", seed=0)
    samples = qp.QNode(circuit, device, shots=1000)(np.pi / 3)
    assert samples.all()
    assert 200 < len(samples) < 300
    assert len(qp.QNode(circuit, device, shots=50, postselect_mode="fill-shots")(0.1)) == 50
    with pytest.raises(ValueError, match="probability 0"):
        qp.QNode(circuit, device, shots=10)(0.0)


def test_samples_include_the_leak():
    ops = [qp.StatePrep(unit_vector(4), [0, 1]), evolve(WORDS, 0.9, method="lazy")]
    measurements = [qp.probs(wires=[1, 0]), qp.expval(qp.X(0) + 2 * qp.Y(1)), qp.var(qp.X(1))]
    tapes = [qp.tape.QuantumScript(ops, measurements, shots) for shots in (None, 400_000)]
    for exact, sampled in zip(*qp.execute(tapes, qp.device("qwalk.qubit", seed=1))):
        assert np.allclose(exact, sampled, atol=0.01)


@pytest.mark.parametrize(
    "stray",
    [
        qp.X(0) + 0.5 * qp.Z(0),
        qp.ctrl(2 * qp.X(0), 1),
        qp.Hermitian(SIGNED, 0),
        qp.QubitUnitary(expm(X), 0),
        qp.prod(*(qp.Projector([0], wire) for wire in range(7))),
        qp.sum(*map(qp.X, range(30))),
    ],
    ids=lambda op: op.name,
)
def test_an_operator_that_is_not_unitary_is_refused(stray):
    with pytest.raises(DeviceError, match="not unitary"):
        qp.execute([qp.tape.QuantumScript([stray], [qp.probs(wires=9)])], qp.device("qwalk.qubit"))


def test_the_trace_metric_forbids_powers_here_too():
    op = qw.WalkEvolution(X, 1.0, [0], metric="trace")
    for wrapped in (qp.pow(op, 2), qp.ctrl(qp.adjoint(qp.pow(op, 3)), 1)):
        with pytest.raises(ValueError, match='metric="trace"'):
            run([wrapped], [qp.probs(wires=0)], "qwalk.qubit")


def test_phase_estimation_of_a_step_never_holds_the_slots():
    H = qw.pauli_sum(qp.sum(*(qp.X(i) @ qp.X(j) for i in range(7) for j in range(i))))
    walk, readings = qw.quantum_walk(H), range(7, 14)
    ops = [
        *map(qp.H, range(7)),
        qw.WalkCoin(walk, range(7)),
        qp.QuantumPhaseEstimation(qw.WalkStep(walk, range(7)), estimation_wires=readings),
    ]
    tape = qp.tape.QuantumScript(ops, [qp.probs(wires=readings)])
    (found,) = qp.execute([tape], qp.device("qwalk.qubit", max_memory=2e6))
    assert found.max() == pytest.approx(1)
    assert walk.energies(found.argmax(), 7) == pytest.approx(21)


def test_fidelity_of_a_wide_circuit_needs_no_slots(monkeypatch):
    op, start = evolve(WORDS, method="lazy"), unit_vector(4)
    whole = qw.fidelity_qnode(op, "qwalk.qubit")(start)
    monkeypatch.setattr("pl_qwalk.simulator.analysis.fidelity._MOST_SPELLED_WIRES", 4)
    assert vars(qw.fidelity_qnode(op, "qwalk.qubit")(start)) == pytest.approx(vars(whole))
