"""A formula in momentum space: a potential between Fourier transforms."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings import Goal, LCUTerm, momentum_encoding, of_walks, sandwich_term
from pl_qwalk.hamiltonians.models.potentials import diagonal
from pl_qwalk.hamiltonians.oracles.algebra.factor_terms import encode_factor
from pl_qwalk.hamiltonians.oracles.oracle import Oracle, structured, terms_of
from pl_qwalk.hamiltonians.oracles.term_sum import TermSum
from pl_qwalk.hamiltonians.terms.base import Term
from pl_qwalk.maths import Axis, Shaped, as_numpy, is_function, read_axes

# The matrix is dense, so it is written out only up to so many points.
_MOST_LISTED_POINTS, _MOST_TABULATED_POINTS = 2**13, 2**10


class Kinetic(Term):
    """F†·``energies``·F. The diagonal's row y on an axis of n points is the momentum y - n/2."""

    energies: TermSum

    def matrix(self, num_wires: int) -> sp.csr_array:
        if self.energies.dimension > _MOST_LISTED_POINTS:
            raise ValueError(
                f"A kinetic term on {self.energies.dimension:,} points is a dense matrix, too "
                f"large to write out; use at most {_MOST_LISTED_POINTS:,}, or apply it with an FFT."
            )
        return sp.csr_array(_circulant(self.energies))

    def scaled(self, factor: float) -> Kinetic:
        return Kinetic(self.energies.scaled(factor))

    def rounding_claim(self, goal: Goal) -> float:
        return self.energies.rounding_claim(goal)

    def lcu_terms(self, num_wires: int, goal: Goal) -> list[LCUTerm]:
        walks = encode_factor(
            self.energies, Goal(goal.tolerance, True, goal.optimize, goal.work_wires)
        )
        room = goal.work_wires
        if goal.optimize == "t_gates" and room < np.inf:
            room -= walks.tightest_walk.width - num_wires
        fourier = momentum_encoding(self.energies.axes, replace(goal, work_wires=room))
        inner, offset = of_walks(walks), walks.offset
        return [sandwich_term(1.0, fourier, True, inner, offset, num_wires, goal.optimize)]

    @classmethod
    def merged(cls, terms: Sequence[Kinetic]) -> tuple[float, Sequence[Term]]:
        """Terms on one grid share their Fourier transforms."""
        groups: dict[tuple[Axis, ...], list[TermSum]] = defaultdict(list)
        for term in terms:
            groups[term.energies.axes].append(term.energies)
        sums = [reduce(TermSum.plus, group) for group in groups.values()]
        kept = [Kinetic(replace(total, constant=0.0)) for total in sums if total.terms]
        return sum(total.constant for total in sums), kept


def kinetic(f: Callable[..., Any] | Any, shape: Sequence[int]) -> Oracle:
    """The matrix with the eigenvalue f(k) on the plane wave exp(2πi·kx/n), on a periodic grid.

    ``f`` takes one signed integer for each axis, from those of ``n * np.fft.fftfreq(n)``, and is
    written as for :func:`diagonal`. It may also be an array of the values, in that order. The
    circuit is that diagonal between two Fourier transforms, so the scale is half the range of f.

    The transforms need sides that are powers of two. Any other grid, of up to 1,024 points, becomes
    a dense table.

    >>> K = qw.kinetic(lambda k: k**2, [4])
    >>> K.to_sparse().toarray()[0].real.round(9)
    array([ 1.5, -1. ,  0.5, -1. ])
    >>> qw.plan_evolution(K, 1.0).scale
    2.0
    """
    axes = read_axes(shape)
    grid, sides = Shaped(axes), [axis.length for axis in axes]
    if grid.padding and grid.dimension > _MOST_TABULATED_POINTS:
        raise ValueError(
            f"shape={sides} has a side that is no power of two, which the Fourier transform needs "
            f"above {_MOST_TABULATED_POINTS:,} points; use {[1 << axis.bits for axis in axes]}."
        )
    energies = _energies(f, sides)
    if grid.padding:
        return structured(axes, [], "kinetic", 0.0, energies.input_error) + _circulant(energies)
    term = Kinetic(replace(energies, input_error=0.0))
    return structured(axes, [term], "kinetic", 0.0, energies.input_error)


def _energies(f: Any, sides: list[int]) -> TermSum:
    """Return the diagonal of f from the lowest momentum up, on which a smooth f stays smooth."""
    if not is_function(f):
        diagonal(f, sides)  # refuses bad values by the user's own indices
        return terms_of(diagonal(np.fft.fftshift(as_numpy(f, "f").reshape(sides)), sides))

    def of_rows(*rows: Any) -> Any:
        return f(*(row - side // 2 for row, side in zip(rows, sides)))

    of_rows.__qualname__ = of_rows.__name__ = getattr(f, "__name__", "f")
    try:
        return terms_of(diagonal(of_rows, sides))
    except ValueError as error:
        lowest = ", ".join(str(-(side // 2)) for side in sides)
        error.add_note(f"In kinetic, a point counts from the lowest momentum: 0 is k = {lowest}.")
        raise


def _circulant(energies: TermSum) -> np.ndarray:
    sides = [axis.length for axis in energies.axes]
    column = np.fft.ifftn(np.fft.ifftshift(energies.matrix().diagonal().reshape(sides)))
    points = np.indices(sides, dtype=np.int32).reshape(len(sides), -1)
    matrix = column[tuple(x[:, None] - x for x in points)]
    return (matrix + matrix.conj().T) / 2
