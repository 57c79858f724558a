"""Quantum-walk circuits for Hamiltonian simulation and black-box unitaries, in PennyLane."""

from pl_qwalk.analysis.fidelity import (
    FidelityEstimate,
    FidelityReport,
    fidelity_qnode,
    sampled_fidelity_qnode,
)
from pl_qwalk.analysis.norms import Norms, break_bounds, break_ratio, norms
from pl_qwalk.devices.lowering import lower
from pl_qwalk.devices.qwalk_qubit import QWalkQubit
from pl_qwalk.gates.counting import Resources
from pl_qwalk.oracles.bands import band
from pl_qwalk.oracles.base import Oracle
from pl_qwalk.oracles.black_box import BlackBox
from pl_qwalk.oracles.checker import check_oracle
from pl_qwalk.oracles.circuit_boxes import circuit_oracle
from pl_qwalk.oracles.examples import fourier_oracle, search_oracle, spin_rotation_oracle
from pl_qwalk.oracles.function_boxes import function_oracle
from pl_qwalk.oracles.lattices import circulant, hypercube, laplacian, lattice, toeplitz
from pl_qwalk.oracles.paulis import pauli_sum
from pl_qwalk.oracles.queries import EntryQuery, PositionQuery
from pl_qwalk.oracles.table_boxes import black_box
from pl_qwalk.templates.evolution import WalkEvolution
from pl_qwalk.templates.limits import SlowCircuitWarning, limits
from pl_qwalk.templates.plan import Plan
from pl_qwalk.templates.planning import plan_evolution, plan_unitary
from pl_qwalk.templates.unitary import BlackBoxUnitary
from pl_qwalk.walk.encodings import as_oracle, quantum_walk
from pl_qwalk.walk.operations import WalkBlockEncoding, WalkCoin, WalkShift, WalkStep
from pl_qwalk.walk.walk import Walk

__version__ = "0.1.0"

__all__ = [
    "BlackBox",
    "BlackBoxUnitary",
    "EntryQuery",
    "FidelityEstimate",
    "FidelityReport",
    "Norms",
    "Oracle",
    "Plan",
    "PositionQuery",
    "QWalkQubit",
    "Resources",
    "SlowCircuitWarning",
    "Walk",
    "WalkBlockEncoding",
    "WalkCoin",
    "WalkEvolution",
    "WalkShift",
    "WalkStep",
    "as_oracle",
    "band",
    "black_box",
    "break_bounds",
    "break_ratio",
    "check_oracle",
    "circuit_oracle",
    "circulant",
    "fidelity_qnode",
    "fourier_oracle",
    "function_oracle",
    "hypercube",
    "laplacian",
    "lattice",
    "limits",
    "lower",
    "norms",
    "pauli_sum",
    "plan_evolution",
    "plan_unitary",
    "quantum_walk",
    "sampled_fidelity_qnode",
    "search_oracle",
    "spin_rotation_oracle",
    "toeplitz",
]
