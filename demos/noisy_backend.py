"""A small evolution on a fake IBM backend, with its fidelity from shots.

The backend is a local simulator with the noise and the layout of a five-qubit machine; no service
is contacted. Hardware gives no state, so we undo the ideal result and count how often all system
qubits return to |0>. Without noise, more steps only help; with it, their gates soon cost more
than they gain.
"""

import sys

import numpy as np
import pennylane as qp
from shared import panels, read_options, save

import pl_qwalk as qw

options = read_options(__doc__)
try:
    from qiskit_aer import AerSimulator
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2
except ImportError:
    sys.exit('This demo needs the Qiskit plugin: pip install ".[hardware]"')

backend = AerSimulator.from_backend(FakeManilaV2(), seed_simulator=1)
devices = {
    "no noise": qp.device("default.qubit", wires=5, seed=1),
    "FakeManilaV2": qp.device("qiskit.remote", wires=5, backend=backend, seed_transpiler=1),
}
H, start = 0.6 * qp.X(0) + 0.8 * qp.Z(0), [1, 0]
errors, shots = ([0.5, 1e-4], 500) if options.small else ([0.5, 0.1, 1e-2, 1e-4, 1e-6, 1e-9], 4000)
ops = [qw.WalkEvolution(H, 1.5, [0], error=error) for error in errors]
steps = [op.plan.walk_steps for op in ops]

figure, panel = panels(1, width=5.5)
results = {}
for name, device in devices.items():
    # Lowering rewrites the circuit in the plugin's gates, with its spare wires as scratch.
    qnodes = [qw.lower(qw.sampled_fidelity_qnode(op, device, shots=shots)) for op in ops]
    results[name] = estimates = [qnode(start) for qnode in qnodes]
    fidelities, spreads = np.array([(e.fidelity, e.standard_error) for e in estimates]).T
    print(f"{name}: fidelity {fidelities.round(3)} after {steps} steps")
    panel.errorbar(steps, fidelities, spreads, marker="o", capsize=3, label=name)

ideal, noisy = (estimates[-1] for estimates in results.values())
assert ideal.fidelity > 0.995
assert 0.4 < noisy.fidelity < ideal.fidelity - 3 * noisy.standard_error

panel.set(xlabel="walk steps", ylabel="fidelity", title=f"One qubit, {shots} shots")
panel.legend()
save(figure, options, "noisy_backend")
