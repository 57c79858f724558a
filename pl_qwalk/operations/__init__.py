"""The circuits as PennyLane operations."""

from pl_qwalk.operations.bridge.lowering import lower
from pl_qwalk.operations.bridge.operation import BlockOperation
from pl_qwalk.operations.bridge.qasm import to_qasm3
from pl_qwalk.operations.bridge.symbolic import unwrap
from pl_qwalk.operations.bridge.unfolding import unfold
from pl_qwalk.operations.internals.default_qubit import measure_final_state
from pl_qwalk.operations.templates.driven import DrivenEvolution
from pl_qwalk.operations.templates.energy import EnergyEstimation
from pl_qwalk.operations.templates.evolution import WalkEvolution
from pl_qwalk.operations.templates.function import WalkFunction
from pl_qwalk.operations.templates.postselection import success_wires_of, warn_if_mostly_error
from pl_qwalk.operations.templates.queries import EntryQuery, PositionQuery
from pl_qwalk.operations.templates.solvers import (
    DissipativeEvolution,
    GroundStateFilter,
    ImaginaryTimeEvolution,
    WalkInverse,
)
from pl_qwalk.operations.templates.state import FormulaState
from pl_qwalk.operations.templates.template import Template
from pl_qwalk.operations.templates.unitary import BlackBoxUnitary
from pl_qwalk.operations.templates.walk_operations import (
    WalkBlockEncoding,
    WalkCoin,
    WalkShift,
    WalkStep,
    qsvt_projectors,
)
