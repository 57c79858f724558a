"""An evolution at many times, in one pass."""

import math
from collections.abc import Callable, Iterator
from copy import copy
from itertools import pairwise
from typing import Any

import numpy as np
import pennylane as qp
import scipy.sparse as sp

from pl_qwalk.algorithms import LEAST_ERROR, drive_system, is_drive
from pl_qwalk.circuits import as_labels
from pl_qwalk.hamiltonians import Oracle, as_oracle, encode, for_wires, qutip_array, time_values
from pl_qwalk.maths import as_numpy, brief, real_number
from pl_qwalk.operations import DrivenEvolution, WalkEvolution
from pl_qwalk.simulator.devices.qwalk_qubit import QWalkQubit
from pl_qwalk.simulator.devices.settings import read_settings
from pl_qwalk.simulator.devices.states import on_wires

# The shares of the error for taking nearly equal gaps as equal, and for links of any length alike.
_DRIFT_SHARE, _EVEN_SHARE = 0.01, 0.1
# Makes the evolution from one time to another, to within an error.
Evolution = Callable[[float, float, float], Any]


def trajectory(
    H: Any,
    times: Any,
    state: Any,
    observables: Any = None,
    *,
    wires: Any = None,
    error: float = 1e-3,
    device: QWalkQubit | None = None,
    leakage: str = "drop",
    progress: bool = False,
    **options: Any,
) -> np.ndarray:
    """Return the evolved state at each time, or expectation values in it, from ``qwalk.qubit``.

    ``state`` is the state at time 0. One :class:`WalkEvolution` or :class:`DrivenEvolution` leads
    from each time to the next, and its work wires are found in |0>, as in :func:`system_state`.
    Each state is within ``error`` of the exact one, and so each value is within 2·``error``·‖O‖.
    For a constant H, evenly spaced times share one circuit.

    Args:
        H: As for :class:`WalkEvolution`, or the ``terms`` of a :class:`DrivenEvolution`. That
            template also gets any further keyword.
        times: Real numbers, in any order.
        state: A unit vector, with an entry for each row of H or for each state of the wires.
        observables: A PennyLane observable, a Hermitian matrix of the state's size, or a list of
            those. With None the result holds the states, laid out as ``state`` is.
        wires: The system. By default it is the wires of an operator, sorted, or else 0, 1, ...
        device: A ``qwalk.qubit`` device, for its threads, memory limit and progress bar.
        leakage: As for :func:`system_state`, within each link. ``error`` holds either way.
        progress: Show a bar that counts walk steps. It needs tqdm.

    Returns:
        An array with a row for each time.

    >>> qw.trajectory(qp.X(0), [0, np.pi / 6, np.pi / 2], [1, 0], qp.Z(0), error=1e-6).round(4)
    array([ 1. ,  0.5, -1. ])
    """
    from pl_qwalk.simulator.devices.simulation import SimulatedCircuit, announce, working
    from pl_qwalk.simulator.engine.series import run_together

    device = QWalkQubit(seed=0) if device is None else device
    if not isinstance(device, QWalkQubit):
        raise TypeError(f'device={brief(device)} must be made by qp.device("qwalk.qubit").')
    if options.get("metric", "state") != "state":
        raise ValueError(f'metric={options["metric"]!r} bounds no state; use metric="state".')
    targets, error = np.atleast_1d(time_values(times)), real_number(error, "error")
    drops_leaks = read_settings(progress=progress, leakage=leakage).drops_leaks
    settings = device.settings._replace(progress=progress or device.settings.progress)
    with working(settings, "qw.trajectory") as workers:
        oracle, labels, evolution = (_driven if is_drive(H) else _constant)(H, wires, options)
        start, rows = _initial(as_numpy(state, "state"), oracle, len(labels))
        read = _reader(observables, labels, rows)
        sides = [list(_links(targets, sign, error, evolution, is_drive(H))) for sign in (1, -1)]
        ops = {id(op): op for side in sides for _, op in side}
        circuits = {
            key: SimulatedCircuit(start, labels, [op], drops_leaks).selecting(labels)
            for key, op in ops.items()
        }
        announce([circuits[id(op)] for side in sides for _, op in side], workers)
        found = {0.0: read(start, workers)}
        for side in sides:
            vector = start
            for time, op in side:
                circuit = copy(circuits[id(op)])
                circuit.vector = vector
                (machine,) = run_together([circuit.run(workers)], workers)
                vector = machine.dense().columns(labels)[:, 0]
                found[time] = read(vector, workers)
    return np.array([found[time] for time in targets.tolist()])


def _constant(H: Any, wires: Any, options: dict[str, Any]) -> tuple[Oracle, list[Any], Evolution]:
    """Return the system's oracle, its wires, and the maker of a link."""
    given, encoding = (
        None if wires is None else as_labels(wires, "wires"),
        options.pop("encoding", "auto"),
    )
    oracle = as_oracle(H if given is None else for_wires(H, given), encoding=encoding)
    labels = _own_wires(oracle) if given is None else given

    def evolution(start: float, stop: float, error: float) -> WalkEvolution:
        return WalkEvolution(oracle, stop - start, labels, error=error, **options)

    return oracle, labels, evolution


def _driven(terms: Any, wires: Any, options: dict[str, Any]) -> tuple[Oracle, list[Any], Evolution]:
    given = None if wires is None else as_labels(wires, "wires")
    oracle = drive_system(terms, given, options.get("params"))
    labels = _own_wires(oracle) if given is None else given
    options.pop("metric", None)

    def evolution(start: float, stop: float, error: float) -> DrivenEvolution:
        return DrivenEvolution(terms, (start, stop), labels, error=error, **options)

    return oracle, labels, evolution


def _own_wires(oracle: Oracle) -> list[Any]:
    return list(oracle.labels or range(oracle.num_wires))


def _initial(state: Any, oracle: Oracle, num_wires: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the state on all wires, and where its given entries are."""
    size = 1 << num_wires
    rows = oracle.rows() if oracle.padding and num_wires == oracle.num_wires else None
    vector = on_wires(state, rows, size, unit=True).astype(complex)
    return vector, np.arange(size) if rows is None or len(state) == size else rows


def _links(
    targets: np.ndarray, sign: int, error: float, evolution: Evolution, driven: bool
) -> Iterator[tuple[float, Any]]:
    """Yield each time of one sign, outwards from 0, and the evolution that leads to it."""
    times = np.unique(sign * targets[sign * targets > 0]).tolist()
    if not LEAST_ERROR * max(1, len(times)) / _EVEN_SHARE <= error <= 1:
        least = LEAST_ERROR * max(1, len(times)) / _EVEN_SHARE
        raise ValueError(f"error={error:g} must be from {least:.2g} to 1 for {len(times)} times.")

    def share(gap: float) -> float:
        return error * (
            (1 - _DRIFT_SHARE - _EVEN_SHARE) * gap / times[-1] + _EVEN_SHARE / len(times)
        )

    if driven:
        for before, time in pairwise([0.0, *times]):
            yield sign * time, evolution(sign * before, sign * time, share(time - before))
        return
    known, gaps, slack = dict[float, Any](), list[float](), 0.0
    for time in times:
        wanted = time - math.fsum(gaps)
        gap = gaps[-1] if gaps and abs(gaps[-1] - wanted) <= slack else wanted
        if gap not in known:
            known[gap] = evolution(0.0, sign * gap, share(gap))
            encoding = encode(known[gap].oracle)
            slack = min(
                _DRIFT_SHARE * error / (encoding.scale + abs(encoding.offset) or 1), 1e-9 * gap
            )
        gaps.append(gap)
        yield sign * time, known[gap]


def _reader(observables: Any, wires: list[Any], rows: np.ndarray) -> Callable[..., Any]:
    """Return the function that turns a state on all wires into a row of the result."""
    from pl_qwalk.simulator.devices.measurements import Observable
    from pl_qwalk.simulator.engine.dense import DenseState

    if observables is None:
        return lambda vector, workers: vector[rows]
    many = isinstance(observables, list | tuple) and all(map(_is_observable, observables))

    def expectation(observable: Any) -> Callable[..., float]:
        if not isinstance(observable, qp.operation.Operator):
            matrix = _hermitian(observable, len(rows))
            return lambda vector, _: np.vdot(vector[rows], matrix @ vector[rows]).real
        if not set(observable.wires) <= set(wires):
            raise ValueError(f"{brief(observable)} acts outside the wires {wires}; pass wires=.")
        if not observable.is_verified_hermitian and not qp.is_hermitian(observable):
            raise ValueError(f"{brief(observable)} is not Hermitian; pass an observable.")
        own = Observable(observable)
        return lambda vector, workers: own.moments(DenseState(vector, wires, workers))[0]

    each = [*map(expectation, observables if many else [observables])]
    if many:
        return lambda vector, workers: [value(vector, workers) for value in each]
    return each[0]


def _is_observable(item: Any) -> bool:
    if isinstance(item, qp.operation.Operator) or qutip_array(item) is not None:
        return True
    return sp.issparse(item) or np.ndim(item) == 2


def _hermitian(observable: Any, size: int) -> Any:
    if (array := qutip_array(observable)) is not None:
        observable = array
    matrix = (
        sp.csr_array(observable) if sp.issparse(observable) else as_numpy(observable, "observables")
    )
    if (
        matrix.shape != (size, size)
        or not abs(matrix - matrix.conj().T).max() <= 1e-9 * abs(matrix).max()
    ):
        raise ValueError(
            f"An observable has the shape {matrix.shape} or is not Hermitian; pass a PennyLane "
            f"observable, or a Hermitian matrix of {size} rows."
        )
    return matrix
