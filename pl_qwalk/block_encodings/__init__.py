"""Block encodings and their quantum walks."""

from pl_qwalk.block_encodings.actions.action import Action
from pl_qwalk.block_encodings.actions.gates import GateAction
from pl_qwalk.block_encodings.actions.hops import HopAction
from pl_qwalk.block_encodings.actions.lcu import LCUAction
from pl_qwalk.block_encodings.actions.paulis import WordsAction, words_matrix, words_norm
from pl_qwalk.block_encodings.actions.products import (
    MOST_ENTRIES_IN_ROW,
    dagger,
    linear_operator,
    times,
)
from pl_qwalk.block_encodings.actions.summands import Summands, Word, padding_marks, word_phase
from pl_qwalk.block_encodings.chemistry.action import IntegralAction
from pl_qwalk.block_encodings.chemistry.encoding import factorized_encoding
from pl_qwalk.block_encodings.chemistry.factorization import weighted_median
from pl_qwalk.block_encodings.chemistry.integrals import Integrals, packed_pairs, pair_numbers
from pl_qwalk.block_encodings.chemistry.rounding import block_integrals, chain_orbitals
from pl_qwalk.block_encodings.chemistry.sector import (
    SectorAction,
    SectorEncoding,
    check_sector,
    on_sector,
)
from pl_qwalk.block_encodings.chemistry.select import (
    FactorSelect,
    Givens,
    InnerReflection,
    OrbitalSelect,
    SpinSorting,
)
from pl_qwalk.block_encodings.crystals.bonds import (
    LONGEST_STEP,
    Bond,
    Geometry,
    Moves,
    merged_bonds,
)
from pl_qwalk.block_encodings.crystals.rotated_walk import rotated_lcu_term
from pl_qwalk.block_encodings.crystals.sampled_walk import sampled_lcu_term
from pl_qwalk.block_encodings.crystals.translation import Translation, coordinates
from pl_qwalk.block_encodings.lcu.addressing import majorana_masks
from pl_qwalk.block_encodings.lcu.blocks import Conjugated, PlusReflection, SlotCoin
from pl_qwalk.block_encodings.lcu.fixed import FixedEncoding
from pl_qwalk.block_encodings.lcu.pauli_choice import cheapest_lcu_term
from pl_qwalk.block_encodings.lcu.pauli_select import QUARTER_TURNS
from pl_qwalk.block_encodings.lcu.prepare_select import LCUEncoding
from pl_qwalk.block_encodings.lcu.terms import LCUTerm, TermCircuits, nested_term
from pl_qwalk.block_encodings.products.block_encoding import (
    BlockEncoding,
    BlockProduct,
    adjoint_of,
    combination_of,
    corner_of,
    multiple_term,
    of_walks,
    product_of,
)
from pl_qwalk.block_encodings.products.hermitian_forms import (
    dilated_term,
    real_part_term,
    sandwich_term,
)
from pl_qwalk.block_encodings.products.momentum import momentum_encoding
from pl_qwalk.block_encodings.products.translation import ForwardAction, ForwardShift
from pl_qwalk.block_encodings.products.user_circuit import (
    CircuitAction,
    is_involution,
    peeled,
    random_probe,
)
from pl_qwalk.block_encodings.sparse_access.band_test import InBand
from pl_qwalk.block_encodings.sparse_access.bounds import Bounds, Declared, complete_bounds
from pl_qwalk.block_encodings.sparse_access.comparison_walk import ComparisonEncoding
from pl_qwalk.block_encodings.sparse_access.dilated_queries import DilatedEntries, OppositeHalf
from pl_qwalk.block_encodings.sparse_access.fixed_point import MOST_TABULATED_BITS, FixedPoint
from pl_qwalk.block_encodings.sparse_access.positions import PositionTable
from pl_qwalk.block_encodings.sparse_access.queries import Queries, run_on_pairs
from pl_qwalk.block_encodings.sparse_access.query_walk import QueryEncoding
from pl_qwalk.block_encodings.tables.encoding import RoundedTable
from pl_qwalk.block_encodings.tables.szegedy import (
    TableEncoding,
    UniformTableEncoding,
    chain_walk,
    table_gates,
)
from pl_qwalk.block_encodings.walks.amplification import amplified_walk, plan_amplification
from pl_qwalk.block_encodings.walks.encoding import Encoding, Goal, fewest_t_gates, read_goal
from pl_qwalk.block_encodings.walks.gqsp import GQSPLayers, Series, SeriesEncoding
from pl_qwalk.block_encodings.walks.powers import ChosenPower
from pl_qwalk.block_encodings.walks.qsp import QSPLayers
from pl_qwalk.block_encodings.walks.qubitization import Encode, Steps, block_encoding
from pl_qwalk.block_encodings.walks.uniform_amplification import amplified_encoding
from pl_qwalk.block_encodings.walks.walk import Promise, Step, Walk, empty_slot, named, unnamed
