"""Our circuits beside PennyLane's and Qiskit's, at a state error of 1e-3.

Each peer is tuned against the known answer, which a user could not do; ours only follows its plan.
Gates are counted as in Plan.resources, with ample scratch. A dash marks a run that is too long.

Usage: python benchmarks/peers.py [workload ...]
"""

import importlib.util
import sys
from collections import Counter
from functools import partial
from itertools import count, product

import numpy as np
import pennylane as qp
from scipy.linalg import expm
from scipy.special import jv
from shared import (
    evolved,
    heading,
    random_sparse,
    random_state,
    ring,
    row,
    run_walk,
    state_error,
    timed,
    torus,
    xxz,
)

import pl_qwalk as qw

ERROR = 1e-3
MOST_EXPONENTIALS = 30_000
MOST_DENSE_WIRES = 8
ANDS = ("TemporaryAND", "Adjoint(TemporaryAND)")


def normalised(H):
    return H / qw.norms(H).spectral


WORKLOADS = {
    "ring8": lambda: (ring(2**8), 5.0),
    "ring10": lambda: (ring(2**10), 5.0),
    "lattice12": lambda: (torus(64), 2.5),
    "xxz8": lambda: (xxz(8), 1.0),
    "random4": lambda: (normalised(random_sparse(16)), 5.0),
}


class Workload:
    def __init__(self, name):
        self.H, self.time = WORKLOADS[name]()
        self.matrix = qw.as_oracle(self.H, encoding="table").to_sparse()
        self.n = self.matrix.shape[0].bit_length() - 1
        self.state = random_state(2**self.n)
        self.target = evolved(self.matrix, self.time, self.state)
        # Words that flip the same bits stay together, which keeps the Trotter error low.
        sentence = qp.pauli_decompose(self.matrix, pauli=True)
        flips = {w: sorted(i for i, letter in w.items() if letter != "Z") for w in sentence}
        self.words = sorted((w for w in sentence if abs(sentence[w]) > 1e-12), key=flips.get)
        self.weights = [float(np.real(sentence[word])) for word in self.words]
        self.operator = qp.dot(self.weights, [word.operation(range(self.n)) for word in self.words])

    def on_lightning(self, ops, wires):
        """Return the seconds and the error of a list of operations."""

        @qp.qnode(qp.device("lightning.qubit", wires=wires), diff_method=None)
        def circuit():
            qp.StatePrep(self.state, range(self.n))
            for op in ops:
                qp.apply(op)
            return qp.state()

        output, seconds = timed(circuit)
        return seconds, state_error(output, self.target)


def elementary(ops):
    """Count gates, down to Toffolis, CNOTs and gates on one qubit."""
    names, stack = Counter(), list(ops)
    while stack:
        op = stack.pop()
        if op.name in ("CNOT", "CZ", "Toffoli", "GlobalPhase", *ANDS) or len(op.wires) <= 1:
            names[op.name] += 1
        else:
            stack += op.decomposition()
    return names


def costs(names, times=1):
    """Return Toffolis, CNOTs and rotations."""
    cnots = names["CNOT"] + names["CZ"] + 6 * names["Toffoli"] + 3 * sum(names[a] for a in ANDS)
    rotations = sum(n for name, n in names.items() if "R" in name or "PhaseShift" in name)
    return np.array([names["Toffoli"] + names[ANDS[0]], cnots, rotations]) * times


def report(name, qubits, counts, seconds, error):
    row(name, qubits, *(c if isinstance(c, str) else int(c) for c in counts), seconds, error)


def walk(work):
    plan = qw.plan_evolution(work.H, work.time)
    output, seconds = timed(partial(run_walk, work.H, work.time, work.state, "lightning.qubit"), 3)
    r, name = plan.resources(), f"**pl_qwalk**, {plan.encoding}, {plan.walk_steps} steps"
    counts = (r.toffolis, r.cnots, r.rotations)
    report(name, r.qubits, counts, seconds, state_error(output, work.target))


def suzuki_angles(terms, order):
    """Return (term, fraction of a step) in time order."""
    if order == 2:
        return [(k, 0.5) for k in (*range(terms), *reversed(range(terms)))]
    p = 1 / (4 - 4 ** (1 / (order - 1)))
    return [(k, w * f) for w in (p, p, 1 - 4 * p, p, p) for k, f in suzuki_angles(terms, order - 2)]


def tune_trotter(work):
    """Return the order and the steps with the fewest exponentials that reach the error."""
    matrices = [word.to_mat(range(work.n), format="csr") for word in work.words]

    def passes(order, steps):
        state = work.state
        for k, fraction in suzuki_angles(len(matrices), order) * steps:
            angle = work.weights[k] * fraction * work.time / steps
            state = np.cos(angle) * state - 1j * np.sin(angle) * (matrices[k] @ state)
        return np.linalg.norm(state - work.target) <= ERROR

    best = None
    for order in (4, 6, 2):
        stages = 5 ** (order // 2 - 1)
        high = best[0] // stages if best else next(2**k for k in count() if passes(order, 2**k))
        if high and passes(order, high):
            low = 0
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (low, middle) if passes(order, middle) else (middle, high)
            best = (stages * high, order, high)
    return best[1:]


def trotter(work, order, steps):
    """The template, and the same formula as bare PauliRot gates, which lightning runs natively."""
    step = [
        qp.PauliRot(2 * work.weights[k] * f * work.time / steps, "".join(w.values()), list(w))
        for k, f in suzuki_angles(len(work.words), order)
        if (w := work.words[k])
    ]
    counts, gates = costs(elementary(step), steps), len(step) * steps
    whole = qp.TrotterProduct(work.operator, -work.time, n=steps, order=order)
    results = work.on_lightning([whole], work.n) if gates <= MOST_EXPONENTIALS else ("–", "–")
    report(f"TrotterProduct, order {order}, {steps} steps", work.n, counts, *results)
    offset = sum(c for c, word in zip(work.weights, work.words) if not word)
    ops = [*step * steps, qp.GlobalPhase(offset * work.time)]
    report("the same as PauliRot gates", work.n, counts, *work.on_lightning(ops, work.n))


def gqsp_angles(tau, order):
    k = np.arange(-order, order + 1)
    series = (-1j) ** k * jv(k, tau)
    # The angle finder needs a little room below modulus 1.
    series /= np.abs(np.fft.fft(series, 64 * order)).max() * (1 + ERROR**2 / 20)
    return qp.poly_to_angles(series, "GQSP")


def lcu_step(work, index, first_free):
    """Count Qubitization's parts with work wires, which the template itself cannot be given."""
    scratch = range(first_free, first_free + len(index))
    amplitudes = np.sqrt(np.abs(np.pad(work.weights, (0, 2 ** len(index) - len(work.weights)))))
    prepare = qp.MottonenStatePreparation(amplitudes / np.linalg.norm(amplitudes), index)
    select = qp.Select([w.operation() for w in work.words], index, scratch, partial=True)
    weights = dict.fromkeys(["CNOT", "CZ", "CY", "PauliX", "GlobalPhase", *ANDS], 1) | {
        "Toffoli": 9
    }
    with qp.decomposition.toggle_graph_ctx(True):
        (tape,), _ = qp.transforms.decompose(qp.tape.QuantumScript([select]), gate_set=weights)
    names = elementary([prepare, prepare])
    names.update("CNOT" if op.name == "CY" else op.name for op in tape.operations)
    names.update(dict.fromkeys(ANDS, len(index) - 2))
    return names, first_free + len(index)


def qubitization(work):
    """e^{-iτ cos θ} as a polynomial of degree 2n in the walk, and n steps back."""
    tau = sum(map(abs, work.weights)) * work.time
    tails = (2 * np.abs(jv(np.arange(n + 1, n + 200), tau)).sum() for n in count(int(tau)))
    order = int(tau) + next(i for i, tail in enumerate(tails) if 2 * tail**0.5 <= ERROR)
    total = work.n + (len(work.words) - 1).bit_length() + 1
    step = qp.Qubitization(work.operator, range(work.n, total - 1))

    plain, qubits = lcu_step(work, range(work.n, total - 1), total)
    # A control adds one AND to the unary iteration and one to the reflection.
    controls = Counter(dict.fromkeys(ANDS, 2))
    counts = costs(plain, 3 * order) + costs(controls, 2 * order) + [0, 0, 3 * (2 * order + 1)]
    results = ("–", "–")
    if order * len(work.words) * 2**total < 3e8:
        angles = gqsp_angles(tau, order)
        ops = [qp.GQSP(step, angles, total - 1), *(qp.adjoint(step) for _ in range(order))]
        results = work.on_lightning(ops, total)
        # The angle finder may return the polynomial's negative.
        if results[1] > 1:
            results = work.on_lightning([*ops, qp.GlobalPhase(np.pi)], total)
    report(f"Qubitization + GQSP, {3 * order} steps", qubits, counts, *results)


def dense_synthesis(work):
    op = qp.QubitUnitary(expm(-1j * work.time * work.matrix.toarray()), range(work.n))
    report("QubitUnitary", work.n, costs(elementary([op])), *work.on_lightning([op], work.n))


def qiskit_rows(work, order, steps):
    """The best of Qiskit's ways to compile one step of the same formula, and dense synthesis."""
    from qiskit import QuantumCircuit, transpile
    from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate
    from qiskit.quantum_info import SparsePauliOp, Statevector
    from qiskit.synthesis import SuzukiTrotter
    from qiskit.transpiler.passes import HLSConfig

    def compiled(gate, plugin="default"):
        circuit = QuantumCircuit(work.n)
        circuit.append(gate, range(work.n))
        options = {"optimization_level": 3, "hls_config": HLSConfig(PauliEvolution=[plugin])}
        return transpile(circuit, basis_gates=["cx", "u"], seed_transpiler=0, **options)

    def measured(circuit, times):
        state = Statevector(work.state)
        for _ in range(times):
            state = state.evolve(circuit)
        # The transpiler does not always keep the global phase, so that is forgiven.
        error = abs(2 - 2 * abs(np.vdot(state.data, work.target))) ** 0.5
        return circuit.count_ops()["cx"] * times, error

    labels = ["".join(word.get(i, "I") for i in range(work.n)) for word in work.words]
    operator, results = SparsePauliOp(labels, work.weights), []
    ways = [("chain", "default"), ("fountain", "default")]
    # Rustiq takes many minutes on longer sums.
    ways += [("chain", "rustiq")] * (len(labels) <= 256)
    for (ladder, plugin), keep, terms in product(ways, (True, False), (operator, operator[::-1])):
        formula = SuzukiTrotter(order=order, cx_structure=ladder, preserve_order=keep)
        gate = PauliEvolutionGate(terms, work.time / steps, synthesis=formula)
        results.append(measured(compiled(gate, plugin), steps))
    best = {"Qiskit SuzukiTrotter": min(result for result in results if result[1] <= ERROR)}
    if work.n <= MOST_DENSE_WIRES:
        gate = UnitaryGate(expm(-1j * work.time * work.matrix.toarray()))
        best["Qiskit UnitaryGate"] = measured(compiled(gate), 1)
    for name, (cnots, error) in best.items():
        report(name, work.n, (0, cnots, "–"), "–", error)


if __name__ == "__main__":
    for workload in sys.argv[1:] or WORKLOADS:
        work = Workload(workload)
        heading(workload, "qubits", "Toffolis", "CNOTs", "rotations", "lightning seconds", "error")
        walk(work)
        tuned = tune_trotter(work)
        trotter(work, *tuned)
        qubitization(work)
        if work.n <= MOST_DENSE_WIRES:
            dense_synthesis(work)
        if importlib.util.find_spec("qiskit"):
            qiskit_rows(work, *tuned)
