"""What a circuit for a state promises, in a form that can be checked."""

from dataclasses import dataclass, field

import numpy as np

from pl_qwalk.algorithms.methods.problem import Recipe
from pl_qwalk.circuits import Block
from pl_qwalk.maths import Axis, Formula, Shaped, Value


class AmplitudeOracle(Value):
    """The gates that hold f/``scale``, to within ``allowed``/``scale``.

    If ``diagonal``, f is on the diagonal of the block in which the wires after the system stay in
    |0>. Otherwise it is the image of |0>, up to a global phase.
    """

    block: Block
    scale: float
    allowed: float
    axes: tuple[Axis, ...]
    source: Formula | np.ndarray
    diagonal: bool

    def values(self, states: np.ndarray) -> np.ndarray:
        """Return f at these basis states, and zero on the padding."""
        states, n = np.asarray(states), Shaped(self.axes).num_wires
        point = [axis.coordinate(states, n) for axis in self.axes]
        inside = np.all([x < axis.length for x, axis in zip(point, self.axes)], axis=0)
        point = [x * inside for x in point]
        if isinstance(self.source, np.ndarray):
            return inside * self.source[tuple(x.astype(int) for x in point)]
        parts = self.source.evaluate(*point)
        return inside * sum(unit * part.astype(float) for unit, part in zip((1, 1j), parts))


@dataclass(frozen=True)
class StateRecipe(Recipe):
    amplitudes: AmplitudeOracle = field(kw_only=True)
