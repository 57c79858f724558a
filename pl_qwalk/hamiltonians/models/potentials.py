"""The constructor of a potential on a grid."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pl_qwalk.circuits import facts_of
from pl_qwalk.hamiltonians.oracles.oracle import Oracle, structured
from pl_qwalk.hamiltonians.terms.diagonal import Diagonal, diagonal_table
from pl_qwalk.maths import (
    Axis,
    brief,
    is_function,
    read_axes,
    read_grid,
    read_grid_values,
)


def diagonal(f: Callable[..., Any] | Any, shape: Sequence[int]) -> Oracle:
    """The potential Σ_x f(x)·|x><x| on a grid, with the wires of :func:`lattice`.

    ``f`` is an array of the given shape (or flat, in row-major order), or a function with one
    integer coordinate for each axis. On up to 22 wires the function is called on every point, and
    becomes reversible arithmetic only if that agrees with it and is cheaper than a table. On more
    it must be written with NumPy: ``np.where`` for ``if``, and ``np.sin`` for ``math.sin``. The
    scale is half the range of the values.

    >>> qw.diagonal(lambda x, y: x - 2 * y, [2, 3]).to_sparse().diagonal()
    array([ 0., -2., -4.,  1., -1., -3.])
    >>> well = qw.diagonal(lambda x: 4 * (x / 2**30 - 0.5) ** 2, [2**30])
    >>> round(qw.plan_evolution(qw.laplacian([2**30]) + well, 1.0).scale, 1)
    2.5
    """
    axes = read_axes(shape)
    if not is_function(f):
        return structured(axes, [diagonal_table(axes, _read_values(f, axes))], "diagonal")
    formula, values = read_grid(f, [axis.length for axis in axes], "f")
    complex_values = ValueError(
        f"f={brief(f)} has complex values, but a potential is real. Make one oracle of its real "
        "part and one of its imaginary part, and add them as A + 1j * B."
    )
    if values is not None:
        if values.imag.any():
            raise complex_values
        values = values.real.copy()
        if not np.ptp(values):
            return structured(axes, [], "diagonal", float(values.flat[0]))
        if formula is None:
            return structured(axes, [diagonal_table(axes, values)], "diagonal")
        term = Diagonal(1.0, axes, formula.part(formula.outputs[0]), values)
        return structured(axes, [term], "diagonal")
    assert formula is not None
    if len(formula.outputs) > 1:
        raise complex_values
    span, term = facts_of(formula).span(formula.outputs[0]), Diagonal(1.0, axes, formula)
    if not span.width:
        return structured(axes, [], "diagonal", float(span.low))
    # No table can stand in, so what the arithmetic would refuse is refused now.
    term.check_at_probes()
    return structured(axes, [term], "diagonal")


def _read_values(f: Any, axes: tuple[Axis, ...]) -> np.ndarray:
    values = read_grid_values(f, axes, "f")
    if len(bad := np.argwhere(values.imag)):
        place = ", ".join(map(str, bad[0]))
        raise ValueError(f"f[{place}] is {values[*bad[0]]}; a potential must be real.")
    return values.real.copy()
