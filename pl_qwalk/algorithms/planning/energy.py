"""Planning the estimation of an energy."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pl_qwalk.algorithms.functions.energy import EnergyReading, largest_cosine, steps_needed
from pl_qwalk.algorithms.methods.problem import Recipe
from pl_qwalk.algorithms.planning.error_budget import with_synthesis
from pl_qwalk.algorithms.planning.optimizing import best_plan
from pl_qwalk.algorithms.planning.plan import ENERGY_METRIC, Plan, make_plan
from pl_qwalk.block_encodings import Encoding, Goal
from pl_qwalk.hamiltonians import Oracle, encode, oracles_to_compare
from pl_qwalk.maths import EPSILON, real_number, reporting, sine_deviation

# The share of the precision that rounding in the walk may take. Steps grow by the same share.
_ROUNDING_SHARE = {"queries": 0.005, "t_gates": 0.04}
# The angles of one step are off by a few roundings, which moves the energy by α times as much.
_ROUND_OFF = 16 * EPSILON


@dataclass(frozen=True, kw_only=True)
class EnergyPlan(Plan):
    """The :class:`Plan` of an :class:`EnergyEstimation`. Get one from :func:`plan_energy`.

    Its ``error_bound`` is on the root-mean-square error of the energy, in the units of H.

    Attributes:
        num_estimation_wires: The wires that hold the reading, beside the work wires.

    >>> plan = qw.plan_energy(qw.lattice([64]), precision=0.01)
    >>> plan.walk_steps, plan.num_estimation_wires
    (315, 10)
    """

    num_estimation_wires: int
    _reading: EnergyReading = field(repr=False)

    def energies(self, readings: Any = None) -> Any:
        """Return the energies of readings of the estimation wires.

        ``readings`` are the result of ``qp.sample`` or one of its rows, the result of ``qp.counts``
        or some of its keys, or integers whose highest bit is the first estimation wire. By default
        all readings are listed, in the order of ``qp.probs``.
        """
        bits = self.num_estimation_wires
        readings = np.arange(2**bits) if readings is None else readings
        return self._reading.walk.energies(readings, bits)

    def _rows(self) -> list[tuple[str, str]]:
        return [*super()._rows(), ("reading", f"{self.num_estimation_wires} more wires")]


@reporting("Planning")
def plan_energy(
    H: Any,
    precision: float,
    *,
    below: float | None = None,
    encoding: str = "auto",
    optimize: str = "queries",
    max_qubits: int | None = None,
) -> EnergyPlan:
    """Plan phase estimation without building it. The arguments are :class:`EnergyEstimation`'s.

    >>> plan = qw.plan_energy(qw.lattice([1024, 1024]), precision=1e-6)
    >>> f"{plan.walk_steps:.2e} steps, {plan.resources().toffolis:.0e} Toffolis"
    '6.28e+06 steps, 1e+08 Toffolis'
    """
    if (wanted := real_number(precision, "precision")) <= 0:
        raise ValueError(f"precision={precision!r} must be positive, in the units of H.")
    ceiling = math.inf if below is None else real_number(below, "below")
    oracles = oracles_to_compare(H, encoding, optimize, max_qubits)
    if (floor := _floor(oracles[0], encode(oracles[0]))) >= wanted / 1.1:
        cause = f"rounding and cleaning the matrix cost {floor:.2g} (a black box needs more bits)"
        cause += f"; {oracles[0].asymmetry}" * bool(oracles[0].asymmetry)
        if oracles[0].input_error < floor / 2:
            cause = f"double precision resolves no less than {floor:.2g} in this H"
        raise ValueError(
            f"precision={wanted:g} cannot be reached: {cause}. Ask for precision={1.5 * floor:.2g} "
            "or more."
        )

    def plan_at(precision: float) -> EnergyPlan:
        def candidates(goal: Goal) -> Iterator[EnergyPlan]:
            tolerance = _ROUNDING_SHARE[goal.optimize] * precision
            goal = replace(goal, tolerance=tolerance, below=ceiling)
            for oracle in oracles:
                walks = encode(oracle, goal)
                if (fixed := _floor(oracle, walks) + walks.error) < precision:
                    yield _plan(oracle, walks, precision, fixed, ceiling)

        return best_plan(candidates, optimize, max_qubits, oracles[0].num_wires)

    plan = with_synthesis(plan_at, wanted, optimize, ENERGY_METRIC)
    return replace(plan, num_work_wires=plan.num_work_wires - plan.num_estimation_wires)


def _floor(oracle: Oracle, walks: Encoding) -> float:
    return oracle.input_error + _ROUND_OFF * (walks.scale + abs(walks.offset))


def _plan(
    oracle: Oracle, walks: Encoding, precision: float, fixed: float, below: float
) -> EnergyPlan:
    """Moving H by ``fixed`` adds no more than that to the root-mean-square error.

    It may spread an eigenvector over higher energies, but cos²φ is concave in the energy, so only
    their mean matters, which is at most ``below + fixed``.
    """
    # A multiple of the identity has walks of any scale.
    walk = walks.tightest_walk if walks.scale else walks.walk((precision - fixed) / 2)
    if below + fixed < walk.offset - walk.scale:
        raise ValueError(
            f"below={below:g} is under every eigenvalue: H has none below "
            f"{walk.offset - walk.scale - fixed:.6g}. Pass an upper bound on the energy, such as "
            "that of a trial state, with any constant of H included."
        )
    cosine = largest_cosine(walk, below + fixed)
    steps = steps_needed((precision - fixed) / walk.scale, cosine)
    promise = (
        f"The precision is promised only for eigenvalues up to below={below:.10g}, where "
        f"α_eff = {walk.scale * cosine:.4g} takes the place of α."
    )
    reading = EnergyReading(walk, steps)
    recipe = Recipe(
        method="phase_estimation",
        walk_steps=steps,
        queries=steps * walks.step_queries,
        gates=steps * walks.step_gates,
        error=0.0,
        scale=walk.scale,
        build=lambda: reading,
        notes=walks.notes + (promise,) * (cosine < 1),
    )
    plan = make_plan(
        lambda budget: recipe,
        error=1.0,
        encoding=oracle.encoding,
        num_wires=oracle.num_wires,
        metric=ENERGY_METRIC,
        oracle=oracle,
    )
    bound = min(precision, fixed + walk.scale * sine_deviation(2 * steps, cosine))
    plan = replace(plan, error_bound=bound, _error=precision)
    return EnergyPlan(**vars(plan), num_estimation_wires=reading.bits, _reading=reading)
