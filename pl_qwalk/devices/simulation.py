"""Running one tape: its memory, its state, its measurements and its adjoint derivatives."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pennylane as qp
import scipy.sparse as sp
from pennylane.devices.qubit import measure_final_state, sample_state
from pennylane.measurements import DensityMatrixMP, StateMP
from pennylane.tape import QuantumScript

from pl_qwalk.devices.compiler import Compiler
from pl_qwalk.devices.kernels import Kernel, MatrixGate, run_all
from pl_qwalk.devices.state import State, Workers

# Two buffers of 16 bytes, and the tables of the coin and the shift while they are made.
_BYTES_PER_AMPLITUDE = 64


class Simulation:
    """A compiled tape. Nothing large is allocated before :meth:`run` or :meth:`jacobian`."""

    def __init__(self, tape: QuantumScript, threads: int, max_memory: float, progress: bool):
        self.tape, self.compiler = tape, Compiler()
        self.threads, self.max_memory, self.progress = threads, max_memory, progress
        self.prepared = bool(tape.operations) and isinstance(tape[0], qp.StatePrep)
        self.vector, self.vector_wires = np.ones(1), list[Hashable]()
        if self.prepared:
            self.vector, self.vector_wires = _occupied_part(tape[0])
        self.compiler.touch(self.vector_wires)
        self.kernels: list[Kernel] = []
        for op in tape.operations[self.prepared :]:
            self.compiler.operation(op, self.kernels)
        # Samples of wires that are not live are zeros, and need no memory either.
        self.only_samples = tape.shots and all(
            mp.obs is None and mp.mv is None and hasattr(mp, "process_samples")
            for mp in tape.measurements
        )
        if not self.only_samples:
            for mp in tape.measurements:
                self.compiler.touch(mp.wires or tape.wires)

    @contextmanager
    def _final_state(self, copies: int = 1) -> Iterator[State]:
        self._check_memory(copies)
        bar = _progress_bar(self.compiler.steps) if self.progress else None
        workers = Workers(self.threads, bar.update) if bar is not None else Workers(self.threads)
        last = self.compiler.preferred_order
        order = [*(wire for wire in self.compiler.live if wire not in last), *last]
        try:
            state = State.prepared(self.vector, self.vector_wires, order, workers)
            run_all(self.kernels, state)
            yield state
        finally:
            workers.pool.shutdown()
            if bar is not None:
                bar.close()

    def _check_memory(self, copies: int) -> None:
        wires = len(self.compiler.live)
        matrices = (mp for mp in self.tape.measurements if isinstance(mp, DensityMatrixMP))
        needed = (_BYTES_PER_AMPLITUDE + 32 * (copies - 1) << wires) + sum(
            32 << 2 * len(mp.wires) for mp in matrices
        )
        if needed > self.max_memory:
            size = f"{needed / 2**30:.3g}" if wires < 900 else f"2^{wires - 24}"
            raise MemoryError(
                f"This circuit keeps {wires} wires in memory and needs about {size} GiB, above "
                f"max_memory = {self.max_memory / 2**30:.3g} GiB. Measure only the wires you need "
                "(qp.state() includes every scratch wire), shrink the problem, or raise max_memory."
            )

    def run(self, rng: np.random.Generator) -> Any:
        with self._final_state() as state:
            if self.only_samples:
                return self._sample(state, rng)
            if self.tape.shots:
                return self._measure(state, self.tape.measurements, rng)
            results = [self._exact(state, mp, rng) for mp in self.tape.measurements]
        return results[0] if len(results) == 1 else tuple(results)

    def _exact(self, state: State, mp: Any, rng: np.random.Generator) -> Any:
        if type(mp) is not StateMP:
            return self._measure(state, [mp], rng)
        wires = list(mp.wires or sorted(self.tape.wires))
        if others := [wire for wire in state.order if wire not in wires]:
            raise ValueError(f"The state of wires {wires} leaves out {others}; measure them too.")
        state.reorder(wires)
        return state.amplitudes.copy() if len(self.tape.measurements) > 1 else state.amplitudes

    def _measure(self, state: State, measurements: Sequence[Any], rng: np.random.Generator) -> Any:
        if any(not mp.wires for mp in measurements):
            state.reorder(sorted(self.tape.wires))
        axes = {wire: axis for axis, wire in enumerate(state.order)}
        tape = QuantumScript([], [mp.map_wires(axes) for mp in measurements], self.tape.shots)
        return measure_final_state(tape, state.tensor, False, rng=rng)

    def _sample(self, state: State, rng: np.random.Generator) -> Any:
        shots = self.tape.shots
        order = qp.wires.Wires(sorted({*self.tape.wires}))
        samples = np.zeros((shots.total_shots, len(order)), dtype=np.int64)
        if state.order:
            drawn = sample_state(state.tensor, shots.total_shots, rng=rng)
            samples[:, order.indices(state.order)] = drawn
        results = []
        for start, stop in shots.bins():
            values = [
                mp.process_samples(samples[start:stop], order) for mp in self.tape.measurements
            ]
            results.append(values[0] if len(values) == 1 else tuple(values))
        return tuple(results) if shots.has_partitioned_shots else results[0]

    def jacobian(self) -> Any:
        """Return the derivatives of the expectation values, by one backward sweep."""
        tape, trainable = self.tape, self.tape.trainable_params
        sweep: list[tuple[list[Kernel], MatrixGate | None, int]] = []
        parameter = sum(op.num_params for op in tape.operations)
        for op in reversed(tape.operations[self.prepared :]):
            if not trainable or parameter <= min(trainable):
                break
            parameter -= op.num_params
            undo, derivative = list[Kernel](), None
            self.compiler.operation(op, undo, inverse=True)
            if op.num_params == 1 and parameter in trainable:
                matrix = np.asarray(qp.operation.operation_derivative(op), dtype=complex)
                derivative = MatrixGate(matrix, op.wires.labels, ())
                self.compiler.touch(op.wires)
            sweep.append((undo, derivative, parameter))

        jacobian = np.zeros((len(tape.measurements), len(trainable)))
        with self._final_state(copies=len(tape.measurements) + 2) as ket:
            bras = [_observed(ket, mp.obs) for mp in tape.measurements]
            for undo, derivative, parameter in sweep:
                run_all(undo, ket)
                if derivative is not None:
                    moved = ket.copy()
                    derivative.apply(moved)
                    for row, bra in zip(jacobian, bras):
                        moved.reorder(bra.order)
                        slope = 2 * np.vdot(bra.amplitudes, moved.amplitudes).real
                        row[trainable.index(parameter)] = slope
                for bra in bras:
                    run_all(undo, bra)
        rows = [_untupled([np.array(slope) for slope in row]) for row in jacobian]
        return _untupled(rows)


def _untupled(items: list[Any]) -> Any:
    return items[0] if len(items) == 1 else tuple(items)


def _observed(ket: State, observable: Any) -> State:
    """Return the observable applied to the state."""
    result, wires = ket.copy(), observable.wires.labels
    matrix = observable.sparse_matrix() if observable.has_sparse_matrix else observable.matrix()
    result.active_span((), wires)
    rows = result.amplitudes.reshape(-1, 2 ** len(wires))
    rows[...] = (sp.csr_array(matrix) @ rows.T).T
    return result


def _occupied_part(preparation: Any) -> tuple[np.ndarray, list[Hashable]]:
    """Return a prepared state without the wires that are exactly in |0>."""
    vector, wires = preparation.state_vector(), list(preparation.wires)
    vector = np.asarray(vector.toarray() if sp.issparse(vector) else vector).reshape(-1)
    used = int(np.bitwise_or.reduce(np.flatnonzero(vector)))
    kept = [bool(used >> shift & 1) for shift in reversed(range(len(wires)))]
    part = vector.reshape((2,) * len(wires))[tuple(slice(None) if k else 0 for k in kept)]
    return np.asarray(part), [wire for wire, keep in zip(wires, kept) if keep]


def _progress_bar(steps: int) -> Any:
    from tqdm.auto import tqdm

    return tqdm(total=steps, unit="step", desc="qwalk.qubit")
