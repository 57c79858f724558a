"""Planning a circuit that can fail: its chance of success, and the error of the state it keeps."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from pl_qwalk.algorithms.functions.function import FunctionRecipe
from pl_qwalk.algorithms.functions.preparation import (
    Preparation,
    TrainedPreparation,
    read_preparation,
)
from pl_qwalk.algorithms.functions.success import Amplified, attempts_needed, normalised_error
from pl_qwalk.algorithms.planning.optimizing import choose_plan
from pl_qwalk.algorithms.planning.plan import Plan, make_plan, read_error
from pl_qwalk.block_encodings import Goal
from pl_qwalk.circuits import chain, count_steps
from pl_qwalk.hamiltonians import PlacedBlock
from pl_qwalk.maths import Axis, OutOfReachError, positive_number, real_number, reporting, warn_user

_INEXACT_STATE = "The state to amplify is not prepared finely enough"


RowAxes = tuple[tuple[Axis, ...], tuple[Axis, ...]]


class PostselectionWarning(UserWarning):
    """The state that is left when a circuit succeeds may be far from the one that was meant.

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", qw.PostselectionWarning)
    """


@dataclass(frozen=True, kw_only=True)
class FunctionPlan(Plan):
    """The :class:`Plan` of a circuit that can fail, such as :func:`plan_function` returns.

    Attributes:
        normalization: The circuit applies f(H)/``normalization``, and succeeds on a state ψ with
            the chance (‖f(H)ψ‖/``normalization``)².
        degree: The degree of the polynomial that stands for f.
        least_success: The chance of success that ``least_norm`` guarantees, and otherwise 0.

    >>> plan = qw.plan_function(qw.lattice([64]), lambda x: x**3)
    >>> plan.degree, plan.walk_steps, round(plan.normalization, 1)
    (3, 3, 8.1)
    """

    normalization: float
    degree: int
    least_success: float
    # A bound on the error of the amplitudes that are kept, before they are normalised.
    _kept_error: float = field(repr=False)
    # The labels of the preparation's own wires, or None if the circuit prepares no state.
    _prepared: tuple[Hashable | None, ...] | None = field(default=None, repr=False)
    _trained: bool = field(default=False, repr=False)

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("polynomial", f"degree {self.degree:,}, normalization {self.normalization:.6g}")]
        rows += [("success", f"at least {self.least_success:.3g}")] * bool(self.least_success)
        return super()._rows() + rows


class Request(NamedTuple):
    """A user's options. ``usual_norm`` stands in for a ``least_norm`` that was not given."""

    error: Any
    least_norm: Any
    amplify: Any
    success: Any
    optimize: Any
    max_qubits: Any
    usual_norm: float | None = None


class BlockFamily:
    """The circuits that hold one operator as a block, for every error and goal."""

    num_wires: int
    # The grids of the operator's input and of its result, which differ if it is rectangular.
    row_axes: RowAxes
    labels: Sequence[Hashable] | None
    # How messages write the operator, and the bound on its norm.
    formula: str
    peak_name: str

    def peak(self, error: float) -> tuple[float, float]:
        """Bound the operator's norm, and the normalisation of any candidate."""
        raise NotImplementedError

    def candidates(self, error: float, asked: float, goal: Goal) -> Iterator[FunctionRecipe]:
        """Yield blocks within ``error``. Refusals speak of the error that the user ``asked``."""
        raise NotImplementedError


# The labels of a template's system, and the place among them of each of the operator's wires.
System = tuple[Sequence[Hashable], tuple[int, ...]]


@reporting("Planning")
def plan_block(family: BlockFamily, request: Request, system: System | None = None) -> FunctionPlan:
    """Return the best plan of the family. A state to amplify fills the ``system``."""
    request, own = _validated(request, family.formula), tuple(range(family.num_wires))
    preparation = None
    if request.amplify is not None:
        labels = family.labels or own
        labels, places = system or (labels if len(labels) == len(own) else own, own)
        axes = family.row_axes[0] if places == own else ()
        preparation = read_preparation(request.amplify, labels, axes, placed=system is not None)
        own = places

    def candidates(error: float, goal: Goal) -> Iterator[FunctionPlan]:
        return _candidates(family, request._replace(error=error), preparation, own, goal)

    count = preparation.num_wires if preparation else family.num_wires
    plan = choose_plan(candidates, request.error, request.optimize, request.max_qubits, count)
    for note in plan.notes:
        if note.startswith(_INEXACT_STATE):
            warn_user(note, PostselectionWarning)
    return plan


def _validated(request: Request, formula: str) -> Request:
    least_norm, success = request.least_norm, real_number(request.success, "success")
    if least_norm is not None:
        least_norm = positive_number(least_norm, "least_norm")
    if request.amplify is not None and (least_norm := least_norm or request.usual_norm) is None:
        raise ValueError(
            f"amplify needs least_norm, a lower bound on ‖{formula}ψ‖ for the state ψ; "
            f"qw.success_probability gives (‖{formula}ψ‖/normalization)²."
        )
    if not 0.5 <= success < 1:
        raise ValueError(f"success={request.success!r} must be at least 0.5, and below 1.")
    error = read_error(request.error)
    return request._replace(error=error, least_norm=least_norm, success=success)


def _candidates(
    family: BlockFamily,
    request: Request,
    preparation: Preparation | None,
    places: tuple[int, ...],
    goal: Goal,
) -> Iterator[FunctionPlan]:
    error = request.error
    if request.least_norm is not None:
        peak, most_normalization = family.peak(error)
        if request.least_norm > 1.02 * peak:
            raise ValueError(
                f"least_norm={request.least_norm:g} exceeds {family.peak_name} = {peak:.6g}; pass "
                f"a lower bound on ‖{family.formula}ψ‖ for a state ψ of length 1."
            )
        # Normalising the state magnifies the block's error.
        error *= 0.85 * request.least_norm / most_normalization

    def planned(recipe: FunctionRecipe) -> FunctionPlan:
        plan = _frozen(recipe, error, "block", family.num_wires)
        length = (request.least_norm or request.usual_norm or 0.0) / plan.normalization
        plan = replace(plan, least_success=max(0.0, length - plan.error_bound) ** 2)
        if request.least_norm is None:
            return plan
        if preparation is not None:
            return _amplified(recipe, plan, preparation, places, length, request)
        bound = normalised_error(plan.error_bound, length)
        return replace(plan, metric="postselected", error_bound=bound, _error=request.error)

    try:
        yield from map(planned, family.candidates(error, request.error, goal))
    except OutOfReachError as refusal:
        if request.least_norm is not None:
            refusal.args = (
                f"{refusal} With least_norm={request.least_norm:g} and {family.peak_name} = "
                f"{peak:.3g}, the block must be within {error:.2g}; a larger least_norm or error "
                "relaxes that.",
            )
        raise


def _amplified(
    recipe: FunctionRecipe,
    plain: FunctionPlan,
    preparation: Preparation,
    places: tuple[int, ...],
    length: float,
    request: Request,
) -> FunctionPlan:
    first, num_wires = preparation.block, preparation.num_wires
    error, notes = plain.error_bound, recipe.notes
    if normalised_error(error + preparation.error, length) <= request.error:
        error += preparation.error
    else:
        notes += (
            f"{_INEXACT_STATE}: its error of {preparation.error:.2g} can grow {1 / length:.3g} "
            "times in the result, and the bound leaves it out. Give the templates in amplify "
            f"error={request.error * length / 8:.1g} or less.",
        )
    amplitude = length - error
    attempts = attempts_needed(amplitude, 1 - request.success)
    attempt = chain(first, PlacedBlock(recipe.build(), first.width, places))
    recipe = replace(
        recipe,
        walk_steps=attempts * (recipe.walk_steps + count_steps(first)),
        queries=attempts * recipe.queries,
        gates=attempts * recipe.gates,
        error=normalised_error(error, length),
        build=lambda: Amplified(attempt, num_wires, attempts, 1 - request.success),
        notes=(f"Amplified by {attempts:,} applications of the polynomial.", *notes),
    )
    plan = _frozen(recipe, request.error, "postselected", num_wires)
    chance = max(request.success, amplitude**2) if attempts == 1 else request.success
    trained = isinstance(preparation.block, TrainedPreparation)
    return replace(plan, least_success=chance, _prepared=preparation.work, _trained=trained)


def _frozen(recipe: FunctionRecipe, error: float, metric: str, num_wires: int) -> FunctionPlan:
    plan = make_plan(
        lambda budget: recipe,
        error=error,
        encoding=recipe.encoding,
        num_wires=num_wires,
        metric=metric,
        oracle=recipe.oracle,
    )
    return FunctionPlan(
        **vars(replace(plan, _walked=recipe.walked)),
        normalization=recipe.normalization,
        degree=recipe.degree,
        least_success=0.0,
        _kept_error=plan.error_bound,
    )
