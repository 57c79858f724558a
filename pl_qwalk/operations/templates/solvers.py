"""Common functions of a matrix: the inverse, decay in time, and a filter."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from pl_qwalk.algorithms import (
    MOST_EXPONENT,
    Decays,
    Polynomials,
    Request,
    RowAxes,
    eigenvalue_range,
)
from pl_qwalk.block_encodings import Walk
from pl_qwalk.hamiltonians import (
    Oracle,
    as_oracle,
    dilation,
    for_wires,
    oracles_to_compare,
    read_array,
    read_operator,
    read_oracle,
)
from pl_qwalk.maths import Axis, OutOfReachError, dilated, positive_number, real_number, whole_axis
from pl_qwalk.operations.templates.function import WalkFunction


class WalkInverse(WalkFunction):
    """The inverse of A over a normalisation of about 1/``gap``, which solves A·x = b.

    Args:
        A: Anything that :func:`dilation` takes, products of oracles among them. If it is not
            Hermitian, the dilation's wire is a work wire, and a rectangular or singular A gives
            the least-squares solution.
        gap: A lower bound on the singular values of A, zeros apart.
        positive: Promise that A is Hermitian with no negative eigenvalue. The steps can then grow
            as the root of the condition number, instead of in proportion to it.
        singular: Allow a Hermitian A the eigenvalue 0, and apply the pseudo-inverse.
        least_norm: A lower bound on ‖x‖/‖b‖, with which ``error`` is that of the normalised
            solution. With ``amplify`` the default is 1/‖A‖, which holds if A·x = b has a solution.

    The other arguments are those of :class:`WalkFunction`.

    >>> op = qw.WalkInverse([[2, 1], [0, 2]], wires=[0], gap=1.5, error=1e-5)
    >>> (op.plan.normalization * qw.system_state(op, [0, 1])).real.round(3)
    array([-0.25,  0.5 ])
    """

    _remedy = "The closer gap is to the least singular value, the larger the chance."

    def __init__(
        self,
        A: Any,
        wires: Any,
        work_wires: Any = None,
        *,
        gap: float,
        positive: bool = False,
        singular: bool = False,
        error: float = 1e-3,
        least_norm: float | None = None,
        amplify: Any = None,
        success: float = 0.99,
        encoding: str = "auto",
        optimize: str = "queries",
        max_qubits: int | None = None,
    ) -> None:
        A, gap = for_wires(A, wires), positive_number(gap, "gap")
        is_dilated = not positive and not _is_hermitian(A, gap * real_number(error, "error") / 1000)
        H, axes = _dilated(A) if is_dilated else (A, None)
        oracles = oracles_to_compare(H, encoding, optimize, max_qubits)
        spectrum = [(gap, math.inf)] + [(-math.inf, -gap)] * (not positive)
        spectrum += [(0, 0)] * (singular or is_dilated)
        low, high = eigenvalue_range(oracles[0])
        if gap > (norm := max(high, -low)):
            raise ValueError(f"gap={gap:g} exceeds ‖A‖ ≤ {norm:.6g}; pass a smaller one.")
        usual_norm = 1 / norm if amplify is not None or not (singular or is_dilated) else None

        def inverse(x: Any) -> Any:
            return np.where(abs(x) < gap / 2, 0.0, 1 / x)

        walked = partial(_dilated_matrix, oracles[0].dimension // 2) if is_dilated else None
        family = Polynomials(oracles, inverse, spectrum, axes, walked)
        request = Request(error, least_norm, amplify, success, optimize, max_qubits, usual_norm)
        with _blaming(f"gap={gap:g}", "a larger gap"):
            self._follow_best(A, family, request, wires, work_wires)


class ImaginaryTimeEvolution(WalkFunction):
    """exp(-``time``·(H - ``lowest``)) over a normalisation.

    ``lowest`` is a lower bound on the eigenvalues that you promise. The normalisation is then about
    1, and the closer the bound, the likelier the success. Without it the function is exp(-time·H).
    The other arguments are those of :class:`WalkFunction`.

    >>> op = qw.ImaginaryTimeEvolution([[0, 1], [1, 0]], 4.0, wires=[0], lowest=-1)
    >>> (op.plan.normalization * qw.system_state(op, [1, 0])).real.round(2)
    array([ 0.5, -0.5])
    """

    _remedy = "Above all, pass lowest, a close lower bound on the ground energy."

    def __init__(
        self,
        H: Any,
        time: float,
        wires: Any,
        work_wires: Any = None,
        *,
        lowest: float | None = None,
        **options: Any,
    ) -> None:
        time = real_number(time, "time", 0)
        shift = 0.0 if lowest is None else real_number(lowest, "lowest")
        spectrum = None if lowest is None else [(shift, math.inf)]
        low = eigenvalue_range(as_oracle(H))[0]
        if time * abs(low - shift) > MOST_EXPONENT and (lowest is None or shift < low):
            raise ValueError(
                f"time={time:g} puts exp(-time·(H - {shift:g})) outside double precision; pass "
                f"lowest={low!r}, or a closer bound."
            )

        def decay(x: Any) -> Any:
            return np.exp(time * (shift - x))

        with _blaming(f"time={time:g}", "a shorter time"):
            super().__init__(H, decay, wires, work_wires, spectrum=spectrum, **options)


class DissipativeEvolution(WalkFunction):
    """exp(-A·``time``) over a normalisation, which solves du/dt = -A·u for any square matrix A.

    With A = L + iH for Hermitian L and H, the circuit is a linear combination of Hamiltonian
    simulations under k·L + H. ``plan.normalization`` is at most 2.6·exp(-``lowest``·time). A
    Hermitian A needs no combination, and gets a polynomial.

    Args:
        A: A matrix, a graph, an operator or an oracle. It need not be Hermitian.
        lowest: A lower bound that you promise on the eigenvalues of L = (A + A†)/2. By default it
            follows from the norms. The closer the bound, the likelier the success.

    The other arguments, and the promise, are those of :class:`WalkFunction`.

    >>> op = qw.DissipativeEvolution([[1, 0], [-1, 0]], np.log(2), wires=[0])
    >>> (op.plan.normalization * qw.system_state(op, [1, 0])).real.round(2)
    array([0.5, 0.5])
    """

    _remedy = "Above all, pass lowest, a close lower bound on the eigenvalues of (A + A†)/2."

    def __init__(
        self,
        A: Any,
        time: float,
        wires: Any,
        work_wires: Any = None,
        *,
        lowest: float | None = None,
        error: float = 1e-3,
        least_norm: float | None = None,
        amplify: Any = None,
        success: float = 0.99,
        encoding: str = "auto",
        optimize: str = "queries",
        max_qubits: int | None = None,
    ) -> None:
        A = for_wires(A, wires)
        request = Request(error, least_norm, amplify, success, optimize, max_qubits)
        self._follow_best(A, Decays(A, time, lowest, encoding), request, wires, work_wires)


class GroundStateFilter(WalkFunction):
    """The projector on the eigenvalues up to ``energy``, over a normalisation of about 1.

    You promise that no eigenvalue lies between ``energy`` and ``energy`` + ``gap``. Here
    ``least_norm`` bounds the overlap |<ground|ψ>| from below. The other arguments are those of
    :class:`WalkFunction`.

    >>> op = qw.GroundStateFilter(nx.path_graph(4), wires=[0, 1], energy=-1.5, gap=0.8)
    >>> round(op.plan.normalization**2 * qw.success_probability(op, [1, 0, 0, 0]), 2)
    0.14
    """

    _remedy = "The state needs an overlap with the eigenvalues up to energy."

    def __init__(
        self,
        H: Any,
        wires: Any,
        work_wires: Any = None,
        *,
        energy: float,
        gap: float,
        **options: Any,
    ) -> None:
        energy, gap = real_number(energy, "energy"), positive_number(gap, "gap")
        if energy < (low := eigenvalue_range(as_oracle(H))[0]):
            raise ValueError(
                f"energy={energy:g} is below every eigenvalue, for none is less than {low:.6g}; "
                "pass an upper bound on the ground energy."
            )
        spectrum = [(-math.inf, energy), (energy + gap, math.inf)]

        def step(x: Any) -> Any:
            return np.where(x < energy + gap / 2, 1.0, 0.0)

        with _blaming(f"gap={gap:g}", "a larger gap"):
            super().__init__(H, step, wires, work_wires, spectrum=spectrum, **options)


@contextmanager
def _blaming(argument: str, remedy: str) -> Iterator[None]:
    """A solver's user gave neither f nor a spectrum, so a steep f is the fault of ``argument``."""
    try:
        yield
    except OutOfReachError as refusal:
        if not refusal._is_too_steep:
            raise
        raise OutOfReachError(
            f"{argument} needs a steeper polynomial than can be built to this error; pass "
            f"{remedy}, or a larger error or least_norm."
        ) from None


def _is_hermitian(A: Any, tolerance: float) -> bool:
    try:
        oracle = as_oracle(A)
    except ValueError:
        return False
    return not oracle.asymmetry or oracle.input_error <= tolerance


def _dilated(A: Any) -> tuple[Oracle, RowAxes]:
    """Return a dilation whose first wire tells its halves apart, and the grids of b and x."""
    if isinstance(A, Oracle | Walk):
        axes = read_oracle(A).axes
        return dilation(A), (axes, axes)
    if read_operator(A, "A"):
        H = dilation(A)
        axes = (whole_axis(H.dimension // 2),)
        return H, (axes, axes)
    matrix = sp.coo_array(read_array(A, "A", square=False))
    bits = whole_axis(max(matrix.shape)).bits
    given, result = (Axis(0, bits, length) for length in matrix.shape)
    return dilation(_padded(matrix, 1 << bits)), ((given,), (result,))


def _padded(matrix: Any, size: int) -> sp.coo_array:
    listed = sp.coo_array(matrix)
    return sp.coo_array((listed.data, listed.coords), (size, size))


def _dilated_matrix(size: int, A: Any) -> sp.csr_array:
    return dilated(_padded(A, size))
