"""A chain of four hydrogen atoms: its dynamics, and its ground energy.

The cost of a walk is proportional to its scale α. Encoded as Pauli words, α is their 1-norm.
Encoded as a table, α is the largest eigenvalue of the entries' magnitudes, which for molecules is
less than half of that. The table takes fewer steps, and the Pauli words fewer gates.
"""

import numpy as np
import pennylane as qp
from shared import panels, read_options, save

import pl_qwalk as qw

options = read_options(__doc__, device="qwalk.qubit")
atoms, bits = (2, 7) if options.small else (4, 8)
positions = np.array([[0.0, 0.0, 2.0 * index] for index in range(atoms)])
operator, qubits = qp.qchem.molecular_hamiltonian(qp.qchem.Molecule(["H"] * atoms, positions))
wires, hartree_fock = range(qubits), qp.qchem.hf_state(atoms, qubits)

# Validating and encoding H once saves that work in every circuit below.
H = qw.as_oracle(operator, encoding="table")
walk = qw.quantum_walk(H, centered=True)
one_norm = qw.plan_evolution(operator, 1.0, encoding="pauli").scale
print(f"Scale of the table: {walk.scale:.3f} Ha. Pauli 1-norm: {one_norm:.3f} Ha.")

device = qp.device(options.device)


# First, how likely the electrons are to be found in the Hartree–Fock state again.
@qp.qnode(device)
def survival(time):
    qp.BasisState(hartree_fock, wires)
    qw.WalkEvolution(H, time, wires, error=1e-3)
    return qp.probs(wires=wires)


start = int("".join(map(str, hartree_fock)), 2)
times, fine_times = np.linspace(0, 12, 5 if options.small else 25), np.linspace(0, 12, 200)
measured = np.array([survival(time)[start] for time in times])

levels, vectors = np.linalg.eigh(qp.matrix(operator, wire_order=wires))
overlaps = np.abs(vectors[start]) ** 2


def exact_survival(times):
    return np.abs(np.exp(-1j * np.outer(times, levels)) @ overlaps) ** 2


assert np.abs(measured - exact_survival(times)).max() < 2e-3


# Second, phase estimation on the walk step itself. It needs no time evolution, so the only error
# is the resolution of the reading.
@qp.qnode(device)
def readings():
    qp.BasisState(hartree_fock, wires)
    qw.WalkCoin(walk, wires)
    register = [f"phase {index}" for index in range(bits)]
    qp.QuantumPhaseEstimation(qw.WalkStep(walk, wires), estimation_wires=register)
    return qp.probs(wires=register)


probabilities = readings()
energies = walk.energies(np.arange(2**bits), bits)
ground, resolution = energies[probabilities.argmax()], np.pi * walk.scale / 2**bits
print(f"Ground energy: {ground:.4f} ± {resolution:.4f} Ha. Exact: {levels[0]:.4f} Ha.")
assert abs(ground - levels[0]) <= resolution

figure, (left, right) = panels(2)
left.plot(fine_times, exact_survival(fine_times), color="gray", label="exact")
left.plot(times, measured, "o", label="WalkEvolution")
left.set(xlabel="time (atomic units)", ylabel="Hartree–Fock probability", title=f"H{atoms}")
left.legend()
right.vlines(energies, 1e-5, probabilities, label="readings")
right.axvline(levels[0], color="gray", linestyle=":", label="exact ground energy")
right.set(xlabel="energy (Ha)", ylabel="probability", yscale="log", ylim=(1e-5, 1))
right.set_title(f"α = {walk.scale:.2f}, Pauli 1-norm = {one_norm:.2f}")
right.legend()
save(figure, options, "molecule")
