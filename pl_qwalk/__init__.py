"""Quantum-walk circuits for Hamiltonian simulation and black-box unitaries, in PennyLane."""

from pl_qwalk.gates.counting import Resources
from pl_qwalk.oracles.bands import band
from pl_qwalk.oracles.base import Oracle
from pl_qwalk.oracles.black_box import BlackBox
from pl_qwalk.oracles.checker import check_oracle
from pl_qwalk.oracles.circuit_boxes import circuit_oracle
from pl_qwalk.oracles.examples import fourier_oracle, search_oracle, spin_rotation_oracle
from pl_qwalk.oracles.lattices import circulant, hypercube, laplacian, lattice, toeplitz
from pl_qwalk.oracles.paulis import pauli_sum
from pl_qwalk.oracles.queries import EntryQuery, PositionQuery
from pl_qwalk.oracles.table_boxes import black_box, function_oracle
from pl_qwalk.templates.evolution import WalkEvolution
from pl_qwalk.templates.limits import SlowCircuitWarning, limits
from pl_qwalk.templates.plan import Plan
from pl_qwalk.templates.planning import plan_evolution, plan_unitary
from pl_qwalk.templates.unitary import BlackBoxUnitary
from pl_qwalk.walk.encodings import as_oracle, quantum_walk
from pl_qwalk.walk.operations import WalkBlockEncoding, WalkCoin, WalkShift, WalkStep
from pl_qwalk.walk.walk import Walk

__version__ = "0.1.0"
