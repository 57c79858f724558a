"""Evolutions, functions of H, energies and drives: their circuits and their plans."""

from pl_qwalk.algorithms.drives.circuit import DrivePrepare, Exponentials
from pl_qwalk.algorithms.drives.reading import is_drive, read_terms
from pl_qwalk.algorithms.functions.energy import reading_probabilities
from pl_qwalk.algorithms.functions.function import eigenvalue_range
from pl_qwalk.algorithms.methods import qsp
from pl_qwalk.algorithms.methods.problem import (
    OffsetPhase,
    Problem,
    Recipe,
    in_sequence,
    off_padding,
    offset_padding,
)
from pl_qwalk.algorithms.methods.qsp import SignalProcessing, SignalSegment
from pl_qwalk.algorithms.planning.dissipation import MOST_EXPONENT, Decays, plan_dissipative
from pl_qwalk.algorithms.planning.driven import Drive, drive_system, plan_driven
from pl_qwalk.algorithms.planning.energy import EnergyPlan, plan_energy
from pl_qwalk.algorithms.planning.error_budget import plan_within
from pl_qwalk.algorithms.planning.evolution import (
    SPLITS,
    EvolutionOptions,
    best_evolution,
    evolution_oracles,
    input_floor,
    make_evolution_plan,
    plan_among,
    plan_evolution,
    read_evolution_options,
)
from pl_qwalk.algorithms.planning.function import Polynomials, plan_function
from pl_qwalk.algorithms.planning.limits import Guarded, SlowCircuitWarning, check_steps, limits
from pl_qwalk.algorithms.planning.optimizing import best_plan, fitted
from pl_qwalk.algorithms.planning.plan import (
    LEAST_ERROR,
    Plan,
    PlannedCircuit,
    check_buildable,
    placed,
    with_body,
)
from pl_qwalk.algorithms.planning.success import (
    BlockFamily,
    FunctionPlan,
    PostselectionWarning,
    Request,
    RowAxes,
    plan_block,
)
from pl_qwalk.algorithms.planning.unitary import plan_unitary
from pl_qwalk.algorithms.states.amplitude_oracle import AmplitudeOracle
from pl_qwalk.algorithms.states.planning import StatePlan, plan_state
