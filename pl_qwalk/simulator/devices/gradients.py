"""Derivatives of expectation values in the parameters of ordinary gates."""

from collections.abc import Iterator
from copy import copy
from typing import Any

import numpy as np
import pennylane as qp
from pennylane.tape import QuantumScript

from pl_qwalk.simulator.devices.measurements import Observable, Readout
from pl_qwalk.simulator.devices.settings import Settings
from pl_qwalk.simulator.devices.simulation import (
    TapeCircuit,
    check_memory,
    finished,
    untupled,
    working,
)
from pl_qwalk.simulator.engine.dense import COPIES, DenseState
from pl_qwalk.simulator.engine.machine import Machine
from pl_qwalk.simulator.engine.series import run_together
from pl_qwalk.simulator.engine.workers import Workers
from pl_qwalk.simulator.program.commands import Gate

# A sweep spells out the slots, which costs about as much as this many runs for each of them.
_RUNS_PER_SLOT = 0.5
_ALWAYS_SWEPT_WIRES = 12


def jacobian(tape: QuantumScript, settings: Settings) -> Any:
    """Take one backward sweep, or two runs for each parameter if the walks' slots make it dear."""
    circuit, trainable = TapeCircuit(tape, settings.drops_leaks), list(_trainable(tape))
    wires = len(circuit.reader.used.union(*(mp.wires for mp in tape.measurements)))
    copies = COPIES + 2 * len(tape.measurements)
    slots = 1 << max(0, wires - circuit.widest)
    cheap = wires <= _ALWAYS_SWEPT_WIRES or _RUNS_PER_SLOT * min(slots, 2**60) < len(trainable)
    # A sweep runs the circuit backwards, which a dropped part forbids.
    drops = settings.drops_leaks and TapeCircuit(tape).seconds_to_keep > 0
    with working(settings) as workers:
        if circuit.steps and (drops or not (cheap and 32 * copies << wires <= settings.max_memory)):
            workers.progress.expect(2 * len(trainable) * circuit.steps)
            slopes = _by_differences(circuit, trainable, workers)
        else:
            check_memory(wires, settings, copies)
            workers.progress.expect((2 + len(tape.measurements)) * circuit.steps)
            slopes = _by_sweep(circuit, trainable, workers)
    table = np.zeros((len(tape.measurements), len(tape.trainable_params)))
    table[:, [column for _, column in trainable]] = slopes
    return untupled([untupled([np.array(slope) for slope in row]) for row in table])


def _trainable(tape: QuantumScript) -> Iterator[tuple[int, int]]:
    """Yield the place of each trainable gate on the tape, and its column of the Jacobian."""
    parameter, columns = 0, {number: column for column, number in enumerate(tape.trainable_params)}
    for place, op in enumerate(tape.operations):
        if op.num_params == 1 and parameter in columns:
            yield place, columns[parameter]
        parameter += op.num_params


def _derivative(op: Any) -> np.ndarray:
    if not op.wires:
        return -1j * np.exp(-1j * np.reshape(op.data[0], (1, 1)))
    return np.asarray(qp.operation.operation_derivative(op), dtype=complex)


def _by_differences(
    circuit: TapeCircuit, trainable: list[tuple[int, int]], workers: Workers
) -> np.ndarray:
    """An expectation f is quadratic in a gate G, so its slope is (f(G + G') - f(G - G'))/2."""
    tape, slopes = circuit.tape, np.zeros((len(circuit.tape.measurements), len(trainable)))
    # Equal objects may stand on a tape twice, and each place needs its own.
    ops = [copy(op) for op in tape.operations]
    circuit = TapeCircuit(tape.copy(operations=ops), circuit.drops_leaks)
    for column, (place, _) in enumerate(trainable):
        op, variants = ops[place], []
        for sign in (1, -1):
            matrix = np.reshape(qp.matrix(op), (2 ** len(op.wires),) * 2) + sign * _derivative(op)
            variants.append(variant := copy(circuit))
            changed = (Gate(op.wires.labels, (), matrix), op)
            variant.commands = [
                changed if source is op else (m, source) for m, source in circuit.commands
            ]
        for sign, machine in zip((1, -1), finished(variants, workers)):
            with circuit.refusing(machine, tape.measurements):
                values = Readout(machine, circuit.order, False).exact(tape.measurements)
            slopes[:, column] += sign / 2 * np.array(values)
    return slopes


def _by_sweep(
    circuit: TapeCircuit, trainable: list[tuple[int, int]], workers: Workers
) -> np.ndarray:
    tape, columns = circuit.tape, {place: index for index, (place, _) in enumerate(trainable)}
    slopes = np.zeros((len(tape.measurements), len(trainable)))
    if not trainable:
        return slopes
    whole = TapeCircuit(tape.copy(measurements=[qp.state()]))
    (ket,) = finished([whole], workers)
    bras = [_observed(ket, mp.obs) for mp in tape.measurements]
    # An observable may leave something on a scratch wire.
    whole.reader.used.update(*(mp.wires for mp in tape.measurements))
    undo = list[Any]()
    for place in reversed(range(min(columns), len(tape.operations))):
        op = tape.operations[place]
        commands = [(command, op) for command in whole.reader.operation(op, inverse=True)]
        if place not in columns:
            undo += commands
            continue
        run_together([machine.run(undo) for machine in (ket, *bras)], workers)
        run_together([ket.run(commands)], workers)
        moved = ket.dense().copy()
        moved.apply(_derivative(op), op.wires.labels, ())
        for row, bra in zip(slopes, map(Machine.dense, bras)):
            bra.include(moved.wires)
            moved.arrange(bra.wires)
            row[columns[place]] = 2 * np.vdot(bra.amplitudes, moved.amplitudes).real
        run_together([bra.run(commands) for bra in bras], workers)
        undo = []
    return slopes


def _observed(ket: Machine, observable: Any) -> Machine:
    state, matrix = ket.dense(), Observable(observable)
    moved = np.ascontiguousarray(
        matrix.times(state.columns(matrix.wires), ket.workers).T, dtype=complex
    )
    return Machine(DenseState(moved, state.wires, ket.workers), ket.workers)
