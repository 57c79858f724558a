"""The language of circuits, and the library of QROM, arithmetic and state preparation."""

from pl_qwalk.circuits.arithmetic.cordic import guard_bits, turn, turn_angle
from pl_qwalk.circuits.arithmetic.fourier import FourierTransform, inverse_fourier
from pl_qwalk.circuits.arithmetic.integers import (
    ZERO,
    add,
    add_constant,
    add_product,
    below_constant,
    constant,
    increment,
    less_than,
    swap_registers,
)
from pl_qwalk.circuits.arithmetic.modular import ModularAdder
from pl_qwalk.circuits.arithmetic.phase_gradient import (
    MOST_ANGLE_BITS,
    in_radians,
    in_units,
    prepare_gradient,
    rotate_bit_by_bit,
    shift_phase,
    turn_wire,
)
from pl_qwalk.circuits.blocks.block import Block, Named, Repeat, Wrapper
from pl_qwalk.circuits.blocks.breakdown import Breakdown, count_parts
from pl_qwalk.circuits.blocks.builder import (
    Builder,
    Controls,
    Instruction,
    Register,
    holding,
    inverse_of,
    split,
)
from pl_qwalk.circuits.blocks.citations import Citations, citations_of
from pl_qwalk.circuits.blocks.counting import count_queries, count_steps
from pl_qwalk.circuits.blocks.fans import fan, set_wires, summed
from pl_qwalk.circuits.blocks.gate_counts import blocks_inside, count_gates, shape
from pl_qwalk.circuits.blocks.layered import Layered, Run
from pl_qwalk.circuits.blocks.native import native_gates
from pl_qwalk.circuits.blocks.recorded import Recorded, holds_operations, operations_of, record
from pl_qwalk.circuits.blocks.resources import (
    DEFAULT_SYNTHESIS,
    Resources,
    Synthesis,
    count_resources,
    counting_sources,
    useful_scratch,
    with_scratch,
)
from pl_qwalk.circuits.blocks.sequence import Chain, Claiming, Inverse, chain
from pl_qwalk.circuits.blocks.wires import as_labels, is_own_label, system_labels, work_labels
from pl_qwalk.circuits.following.basis_states import BasisStates, gate_matrix, rotation_matrices
from pl_qwalk.circuits.following.images import images, rotations, unrestored
from pl_qwalk.circuits.following.product_states import TooManyAmplitudes
from pl_qwalk.circuits.following.sparse_state import (
    BYTES_PER_ENTRY,
    MOST_ENTRIES,
    SparseState,
    Wires,
)
from pl_qwalk.circuits.following.superposition import LabelledControls, Superposition
from pl_qwalk.circuits.following.user_gates import NotClassicalError, read_user_gates
from pl_qwalk.circuits.formulas.entries import entry_netlist, inexact_parts
from pl_qwalk.circuits.formulas.facts import count_curves, facts_of
from pl_qwalk.circuits.formulas.fixed_point import power_below
from pl_qwalk.circuits.formulas.levels import Levels, levels_of
from pl_qwalk.circuits.formulas.positions import position_circuit
from pl_qwalk.circuits.netlists.gates import Evaluate, XorNetlist, evaluated
from pl_qwalk.circuits.netlists.netlist import TRUE, Logic
from pl_qwalk.circuits.netlists.proofs import Diagrams, TooHardError
from pl_qwalk.circuits.qrom.choice import cheapest_factoring, cheapest_qrom
from pl_qwalk.circuits.qrom.factored import FactoredTable, Row
from pl_qwalk.circuits.qrom.listed_states import among, for_any, for_each, rough_gates
from pl_qwalk.circuits.qrom.permutations import Involution, as_involutions
from pl_qwalk.circuits.qrom.select_swap import (
    QROAM,
    Gather,
    SelectSwap,
    gather_ancillas,
    gather_ands,
    one_hot,
)
from pl_qwalk.circuits.qrom.unary_iteration import (
    QROM,
    QROMCircuit,
    find,
    listed_qrom,
    loaded,
    nonzero_qrom,
)
from pl_qwalk.circuits.state_preparation.alias_sampling import (
    MOST_SLOTS,
    AliasSampler,
    alias_sampler,
    alias_table,
    rounded_counts,
)
from pl_qwalk.circuits.state_preparation.amplitudes import PrepareRows, prepare_uniform, tree_angles
from pl_qwalk.circuits.state_preparation.distributions import (
    ROTATION_T_GATES,
    distribution,
    t_cost,
    uniform,
)
from pl_qwalk.circuits.state_preparation.multiplexers import (
    DenseMultiplexer,
    FixedAngles,
    Multiplexer,
    preparing_multiplexer,
)
