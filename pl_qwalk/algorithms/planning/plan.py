"""The plan of a circuit: its cost and its error, known before it is built."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, NoReturn

from pl_qwalk.algorithms.methods.problem import Recipe
from pl_qwalk.algorithms.planning.limits import Guarded, check_steps
from pl_qwalk.algorithms.planning.refusals import unreachable
from pl_qwalk.circuits import (
    DEFAULT_SYNTHESIS,
    Block,
    Breakdown,
    Builder,
    Citations,
    Register,
    Resources,
    Synthesis,
    blocks_inside,
    citations_of,
    count_parts,
    count_queries,
    count_resources,
    count_steps,
    counting_sources,
    useful_scratch,
    with_scratch,
)
from pl_qwalk.hamiltonians import Oracle, PlacedBlock
from pl_qwalk.maths import EPSILON, Tabulated, TextTable, flat_record, integer, one_of, real_number

LEAST_ERROR = 1e-12
ENERGY_METRIC = "root mean square"
_ROUND_OFF_PER_QUERY = 5 * EPSILON
# A circuit that is off by this in norm changes no probability by more than twice as much.
_ENERGY_SYNTHESIS_ERROR = 5e-4


class _Counts(dict[str, int]):
    """A dictionary that cannot be changed."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("A plan is frozen; copy its queries with dict(plan.queries).")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


@dataclass(frozen=True, kw_only=True)
class Plan(Tabulated):
    """What a template will do. Get one from :func:`plan_evolution` or :func:`plan_unitary`.

    Attributes:
        method: The method that runs. After a fallback it differs from the one asked for.
        encoding: How the matrix is compiled; see :class:`Oracle`.
        metric: "state" or "trace".
        num_wires: The system wires.
        num_work_wires: The fewest work wires that suffice.
        walk_steps: The applications of the walk's shift, each with two coins.
        queries: The calls of each oracle: "O_H", "O_F" and "O_U" for a black box, and "coin" and
            "shift" for a known matrix.
        scale: The α of H/α; with several bands, the largest.
        error_bound: A bound on the error in ``metric``, never above the error asked for.
        notes: Fallbacks, and choices that the method made.

    >>> print(qw.plan_evolution(qw.lattice([256]), time=5.0))
    method       qsp
    encoding     lattice
    wires        8 + 2 work (up to 7 more cut the gate count)
    scale        2
    walk steps   24
    queries      coin 48, shift 24
    error bound  0.000... (state)
    """

    method: str
    encoding: str
    metric: str
    num_wires: int
    num_work_wires: int
    walk_steps: int
    queries: Mapping[str, int]
    scale: float
    error_bound: float
    notes: tuple[str, ...]
    _circuit: PlannedCircuit = field(repr=False)
    _size: str = field(repr=False)
    _refusal: str | None = field(repr=False)
    _error: float = field(default=1e-3, repr=False)
    _covers_synthesis: bool = field(default=False, repr=False)
    _oracle: Any = field(default=None, repr=False, compare=False)
    _max_qubits: float = field(default=math.inf, repr=False)
    # How the matrix that the walks encode follows from the user's, if it is another.
    _walked: Callable[[Any], Any] | None = field(default=None, repr=False, compare=False)

    @property
    def num_scratch_wires(self) -> int:
        """The work wires beyond ``num_work_wires`` after which more save no gates."""
        return useful_scratch(self._circuit, self._max_qubits)

    def resources(
        self,
        scratch_wires: int | None = None,
        *,
        synthesis: Synthesis = DEFAULT_SYNTHESIS,
        synthesis_error: float | None = None,
    ) -> Resources:
        """Count the circuit's gates exactly, without expanding it.

        Args:
            scratch_wires: The work wires beyond ``num_work_wires``; by default all that help and
                fit in ``max_qubits``.
            synthesis: The T gates of a rotation to within ε, for ``total_t_gates``:
                "repeat_until_success" for 1.149·log2(1/ε) + 9.2, "gridsynth" for 3·log2(1/ε) + 3,
                or your own function of ε.
            synthesis_error: The sum of ε over all rotations; by default :attr:`synthesis_error`.
        """
        work = with_scratch(self._circuit, scratch_wires, self._max_qubits)
        error = self.synthesis_error if synthesis_error is None else synthesis_error
        return count_resources(self._circuit, work, synthesis, error)

    def breakdown(
        self,
        scratch_wires: int | None = None,
        *,
        synthesis: Synthesis = DEFAULT_SYNTHESIS,
        synthesis_error: float | None = None,
    ) -> Breakdown:
        """Return a dictionary from the name of each part of the circuit to its :class:`Resources`.

        The arguments are those of :meth:`resources`, and the parts' gates, queries and synthesis
        errors add up to its result. The parts share all the qubits.

        >>> print(qw.plan_evolution(qw.lattice([1024]), 5.0).breakdown())
        part              T gates  Toffolis  rotations  CNOTs  % of T
        signal rotations    1,325         0         47      0      63
        shift                 776       194          0  1,864      37
        coin                    0         0          0      0       0
        reflection              0         0          0     44       0
        total               2,101       194         47  1,908     100
        """
        whole = self.resources(scratch_wires, synthesis=synthesis, synthesis_error=synthesis_error)
        return count_parts(self._circuit, whole)

    def record(
        self,
        scratch_wires: int | None = None,
        *,
        synthesis: Synthesis = DEFAULT_SYNTHESIS,
        synthesis_error: float | None = None,
    ) -> dict[str, int | float | str]:
        """Return the plan and its cost as one flat dictionary, for JSON or a row of a DataFrame.

        The arguments are those of :meth:`resources`. The keys are the attributes of the plan and
        of its resources, with one such as "queries_coin" for each oracle and without ``gates``.
        "error" is the error or precision that was asked for, and "synthesis" names the model.

        >>> record = qw.plan_evolution(qw.lattice([1024]), 5.0).record()
        >>> [record[key] for key in ("method", "error", "queries_shift", "toffolis", "synthesis")]
        ['qsp', 0.001, 24, 194, 'repeat_until_success']
        """
        cost = self.resources(scratch_wires, synthesis=synthesis, synthesis_error=synthesis_error)
        named = {f.name: getattr(item, f.name) for item in (self, cost) for f in fields(item)}
        named |= {"error": self._error, "synthesis": getattr(synthesis, "__name__", synthesis)}
        return flat_record({k: v for k, v in named.items() if k != "gates" and k[0] != "_"})

    def citations(self, *, synthesis: Synthesis = DEFAULT_SYNTHESIS) -> Citations:
        """Return the papers that this circuit and its T count come from.

        They print as a table, and the result's ``bibtex()`` gives their entries.

        >>> [paper.arxiv for paper in qw.plan_evolution(qw.lattice([8]), 5.0).citations()]
        ['0910.4157', '1610.06546', '1606.02685', '2401.10321', '1709.06648', '1404.5320']
        """
        cost = self.resources(synthesis=synthesis)
        blocks = blocks_inside(self._circuit, cost.qubits - self._circuit.width)
        sources = [source for block in blocks for source in block.sources]
        return citations_of([*sources, *counting_sources(cost, synthesis)])

    @property
    def synthesis_error(self) -> float:
        """How far the synthesis of rotations may move the circuit, in the operator norm.

        Under ``optimize="t_gates"`` it is the most that keeps the synthesised circuit within the
        ``error`` or ``precision`` that was asked for. Otherwise it comes on top of ``error_bound``,
        and is half of ``error``, or 5e-4 for an energy.
        """
        if not self._covers_synthesis:
            return _ENERGY_SYNTHESIS_ERROR if self.metric == ENERGY_METRIC else self._error / 2
        left = self._error - self.error_bound
        if self.metric == ENERGY_METRIC:
            # What synthesis moves may end on any reading, and those span twice the scale.
            return min(1.0, left / (2 * self.scale + self.error_bound))
        if self.metric == "postselected":
            # Renormalising magnifies the change; ``left`` is a chord, and the change a sine.
            return math.sqrt(vars(self)["least_success"]) * math.sin(2 * math.asin(left / 2))
        return left

    def _table(self) -> TextTable:
        return TextTable(self._rows())

    def _rows(self) -> list[tuple[str, str]]:
        """Return the printed rows, to which a subclass adds its own."""
        scratch = self.num_scratch_wires
        wires = f"{self.num_wires} + {self.num_work_wires} work"
        return [
            ("method", self.method),
            ("encoding", self.encoding),
            ("wires", wires + f" (up to {scratch} more cut the gate count)" * bool(scratch)),
            ("scale", f"{self.scale:.6g}"),
            ("walk steps", f"{self.walk_steps:,}"),
            ("queries", ", ".join(f"{k} {n:,}" for k, n in self.queries.items()) or "none"),
            ("error bound", f"{self.error_bound:.3g} ({self.metric})"),
            *(("note", note) for note in self.notes),
        ]


class PlannedCircuit(PlacedBlock):
    """A whole template, which touches its idle wires too."""

    label = "PlannedCircuit"

    def build(self, c: Builder, wires: Register) -> None:
        c.touch(wires)
        super().build(c, wires)


def check_buildable(plan: Plan) -> None:
    """Raise if the plan's circuit is too large or too precise to build."""
    check_steps(plan.walk_steps, plan._size)
    if plan._refusal:
        raise ValueError(plan._refusal)


def read_error(error: Any) -> float:
    value = real_number(error, "error")
    if not LEAST_ERROR <= value <= 1:
        raise ValueError(f"error={error!r} must be from {LEAST_ERROR:g} to 1.")
    return value


def read_options(error: Any, metric: Any, bands: Any, method: str) -> tuple[float, Any, int | None]:
    """Validate the options that an evolution and a unitary share."""
    value = read_error(error)
    if bands is not None and method not in ("split", "nested_split"):
        raise ValueError(f'bands={bands!r} needs method="split" or "nested_split", not {method!r}.')
    count = None if bands is None else integer(bands, "bands", 2, 64)
    return value, one_of(metric, "metric", ("state", "trace")), count


def make_plan(
    solve: Callable[[float], Recipe],
    *,
    error: float,
    encoding: str,
    num_wires: int,
    metric: str = "state",
    floor: float = 0.0,
    fixed_error: float = 0.0,
    phase: float = 0.0,
    time: float | None = None,
    oracle: Oracle | None = None,
) -> Plan:
    """Solve for the error that is left after round-off, and freeze the result.

    The input alone costs ``floor``, of which ``solve`` does not count ``fixed_error``. ``phase``
    is the size of the angle that restores the offset. ``oracle`` is the matrix that is encoded.
    """

    def round_off(recipe: Recipe) -> float:
        return _ROUND_OFF_PER_QUERY * recipe.queries + 2 * EPSILON * phase

    budget = error - fixed_error
    recipe = solve(budget)
    if recipe.error + round_off(recipe) > budget:
        tighter = solve(budget - min(1.5 * round_off(recipe), (error - floor) / 2))
        recipe = tighter if tighter.error + round_off(tighter) <= budget else recipe
    bound, refusal, notes = fixed_error + recipe.error, recipe.refusal, recipe.notes
    if bound + round_off(recipe) <= error:
        bound += round_off(recipe)
    else:
        cause = f"the double-precision angles of {recipe.walk_steps:.3g} steps are too coarse"
        refusal = unreachable(error, floor + 3 * round_off(recipe), cause)
        notes += ("Counted for ideal angles; in double precision this circuit cannot be built.",)
    size = f"α = {recipe.scale:.3g}" if time is None else f"α·t = {recipe.scale * abs(time):.3g}"
    body = Guarded(recipe.build(), recipe.method, float(recipe.gates), size)
    circuit = PlannedCircuit(body, num_wires, tuple(range(num_wires)))
    return Plan(
        method=recipe.method,
        encoding=encoding,
        metric=metric,
        num_wires=num_wires,
        num_work_wires=circuit.width - num_wires + circuit.ancillas,
        walk_steps=recipe.walk_steps,
        queries=_Counts(sorted(count_queries(circuit).items())),
        scale=recipe.scale,
        error_bound=min(bound, error),
        notes=notes,
        _circuit=circuit,
        _size=size,
        _refusal=refusal,
        _error=error,
        _oracle=oracle,
    )


def placed[AnyPlan: Plan](plan: AnyPlan, num_wires: int, places: tuple[int, ...]) -> AnyPlan:
    """Return the plan on ``num_wires`` system wires, of which it uses those in ``places``."""
    circuit = PlannedCircuit(plan._circuit.body, num_wires, places)
    return replace(plan, num_wires=num_wires, _circuit=circuit)


def with_body[AnyPlan: Plan](plan: AnyPlan, body: Block, *notes: str) -> AnyPlan:
    """Return the plan with the wires and counts of another circuit that has the same error."""
    circuit = replace(plan._circuit, body=body)
    return replace(
        plan,
        num_work_wires=circuit.width - circuit.num_wires + circuit.ancillas,
        walk_steps=count_steps(circuit),
        queries=_Counts(sorted(count_queries(circuit).items())),
        notes=(*plan.notes, *notes),
        _circuit=circuit,
    )
