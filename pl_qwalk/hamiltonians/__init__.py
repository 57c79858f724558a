"""From a user's matrix, operator or black box to an oracle, and from that to its walks."""

from pl_qwalk.hamiltonians.black_boxes.bands import band, entry_circuit
from pl_qwalk.hamiltonians.black_boxes.black_box import BlackBox
from pl_qwalk.hamiltonians.black_boxes.checker import check_oracle
from pl_qwalk.hamiltonians.black_boxes.circuit_boxes import circuit_oracle
from pl_qwalk.hamiltonians.black_boxes.dilation import Dilation, dilate, read_unitary
from pl_qwalk.hamiltonians.black_boxes.examples import (
    fourier_oracle,
    search_oracle,
    spin_rotation_oracle,
)
from pl_qwalk.hamiltonians.black_boxes.function_boxes import function_oracle
from pl_qwalk.hamiltonians.black_boxes.table_boxes import black_box
from pl_qwalk.hamiltonians.black_boxes.term import BoxTerm
from pl_qwalk.hamiltonians.chemistry.molecule import MoleculeOracle, molecule
from pl_qwalk.hamiltonians.chemistry.sector import common_sector
from pl_qwalk.hamiltonians.encodings.choice import as_oracle
from pl_qwalk.hamiltonians.encodings.encode import encode, encode_for_amplification
from pl_qwalk.hamiltonians.encodings.kron import KroneckerFactor, kron
from pl_qwalk.hamiltonians.encodings.markov import markov_walk
from pl_qwalk.hamiltonians.encodings.non_hermitian import dilation, hermitian_parts
from pl_qwalk.hamiltonians.encodings.quantum_walk import quantum_walk
from pl_qwalk.hamiltonians.encodings.search import TooFewQubitsError, cheapest, oracles_to_compare
from pl_qwalk.hamiltonians.files.fcidump import read_fcidump
from pl_qwalk.hamiltonians.files.wannier90 import read_wannier90
from pl_qwalk.hamiltonians.models.kinetic import Kinetic, kinetic
from pl_qwalk.hamiltonians.models.lattices import (
    circulant,
    hypercube,
    laplacian,
    lattice,
    toeplitz,
    translation,
)
from pl_qwalk.hamiltonians.models.paulis import pauli_sum
from pl_qwalk.hamiltonians.models.potentials import diagonal
from pl_qwalk.hamiltonians.models.search import complete_graph, projector
from pl_qwalk.hamiltonians.models.tight_binding import tight_binding
from pl_qwalk.hamiltonians.models.user_encoding import UserOperand, block_encoding
from pl_qwalk.hamiltonians.oracles.algebra.composites import OperandProduct, OperandSum
from pl_qwalk.hamiltonians.oracles.algebra.forms import Dilated, RealPart, Sandwich
from pl_qwalk.hamiltonians.oracles.algebra.operands import (
    AdjointOperand,
    CornerOperand,
    HermitianOperand,
    Operand,
    PlacedOperand,
    TranslationOperand,
)
from pl_qwalk.hamiltonians.oracles.conversion import (
    as_table,
    for_wires,
    hides_entries,
    laid_out,
    read_entries,
    read_hamiltonian,
)
from pl_qwalk.hamiltonians.oracles.couplings import (
    TrainableHamiltonian,
    coefficient_value,
    read_trainable,
)
from pl_qwalk.hamiltonians.oracles.joining import labelled, on_wires
from pl_qwalk.hamiltonians.oracles.labels import find_places
from pl_qwalk.hamiltonians.oracles.oracle import (
    Oracle,
    TableOracle,
    read_oracle,
    read_square,
    structured,
    terms_of,
)
from pl_qwalk.hamiltonians.oracles.term_sum import TermSum
from pl_qwalk.hamiltonians.reading.expressions import Labels, coefficient
from pl_qwalk.hamiltonians.reading.libraries.from_pennylane import refuse_block_encoding
from pl_qwalk.hamiltonians.reading.libraries.from_qutip import qutip_array
from pl_qwalk.hamiltonians.reading.matrices import read_array, read_matrix
from pl_qwalk.hamiltonians.reading.operators import (
    is_operator,
    operator_labels,
    operator_matrix,
    packages_of,
    read_operator,
    resolve_wire_order,
)
from pl_qwalk.hamiltonians.reading.sentences import Sentence, letters_of, matrix_sentence, weights
from pl_qwalk.hamiltonians.reading.times import (
    TRANSFORM_WATCHERS,
    Times,
    is_being_trained,
    is_trainable,
    layers,
    present_value,
    stacked,
    time_value,
    time_values,
    watched_zero,
)
from pl_qwalk.hamiltonians.terms.base import Multiple, Term
from pl_qwalk.hamiltonians.terms.complete import Complete
from pl_qwalk.hamiltonians.terms.crystal import Crystal
from pl_qwalk.hamiltonians.terms.diagonal import Diagonal, LevelEncoding
from pl_qwalk.hamiltonians.terms.entries import Entries
from pl_qwalk.hamiltonians.terms.flux import FluxHop
from pl_qwalk.hamiltonians.terms.hop import Hop
from pl_qwalk.hamiltonians.terms.kronecker import KroneckerProduct
from pl_qwalk.hamiltonians.terms.pauli import PauliSum
from pl_qwalk.hamiltonians.terms.placed import Placed, PlacedBlock
from pl_qwalk.hamiltonians.terms.table import Table
from pl_qwalk.hamiltonians.terms.walk import WalkTerm
