"""The template for a state whose amplitudes follow a formula."""

from collections.abc import Sequence
from typing import Any

from pl_qwalk.algorithms import RowAxes, StatePlan, plan_state
from pl_qwalk.circuits import system_labels
from pl_qwalk.maths import Shaped, read_axes
from pl_qwalk.operations.templates.template import Planned, Template


class FormulaState(Template[StatePlan]):
    """Takes |0> to the state whose amplitudes on a grid are in proportion to f.

    The state is within ``error``, up to a global phase, and the work wires return to |0> within
    the same error. f need not be normalised, and may be negative or complex.

    Args:
        f: A function with one integer coordinate for each axis, written as for :func:`diagonal`.
            Or an array of the given shape, or a flat one in row-major order.
        shape: The sides of the grid. The wires are those of :func:`lattice`.

    A small grid gets a tree of rotations. On a large one f is computed by arithmetic and amplified,
    at a cost in proportion to max|f| over the root mean square of f. The other arguments are those
    of :class:`WalkEvolution`.

    >>> op = qw.FormulaState(lambda x: x, [4], wires=[0, 1])
    >>> (abs(qw.system_state(op, [1, 0, 0, 0])) * 14**0.5).round(3)
    array([0., 1., 2., 3.])
    """

    def __init__(
        self,
        f: Any,
        shape: Sequence[int],
        wires: Any,
        work_wires: Any = None,
        *,
        error: float = 1e-3,
        optimize: str = "queries",
        max_qubits: int | None = None,
    ) -> None:
        system = system_labels(wires, Shaped(read_axes(shape)).num_wires)
        self._follow(Planned(plan_state(f, shape, error, optimize, max_qubits)), system, work_wires)

    @property
    def row_axes(self) -> RowAxes:
        """The grids of the input and of the result, for states that leave out the padding."""
        return self.plan._amplitudes.axes, self.plan._amplitudes.axes
