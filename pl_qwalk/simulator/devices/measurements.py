"""PennyLane's measurements of a finished run, with its hidden wires traced out."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pennylane as qp
import scipy.sparse as sp
from pennylane.measurements import (
    DensityMatrixMP,
    ExpectationMP,
    MutualInfoMP,
    ProbabilityMP,
    PurityMP,
    StateMP,
    VarianceMP,
    VnEntropyMP,
)
from pennylane.tape import QuantumScript

from pl_qwalk.block_encodings import Summands
from pl_qwalk.maths import parity_signs
from pl_qwalk.operations import measure_final_state
from pl_qwalk.simulator.devices.bases import with_basis
from pl_qwalk.simulator.engine.dense import DenseState, State, weight
from pl_qwalk.simulator.engine.machine import Machine
from pl_qwalk.simulator.engine.multiplication import Multiplier
from pl_qwalk.simulator.engine.readout import parts
from pl_qwalk.simulator.engine.workers import Workers
from pl_qwalk.simulator.program.commands import Command
from pl_qwalk.simulator.program.reader import Reader, is_postselection

_OF_DENSITY = (DensityMatrixMP, PurityMP, VnEntropyMP, MutualInfoMP)


class Readout:
    """``order`` is all wires. The state has the squared length ``norm``, and is divided by it."""

    def __init__(self, machine: Machine, order: Sequence[Hashable], selected: bool) -> None:
        self.machine, self.workers, self.order = machine, machine.workers, list(order)
        self.norm = 1.0
        self._known: dict[tuple[Hashable, ...], np.ndarray] = {}
        if selected:
            self.norm = float(self.probabilities([], [])[0])
            if self.norm < 1e-28:
                raise ValueError("The postselected outcome has probability 0; select the other.")

    def exact(self, measurements: Sequence[Any]) -> list[Any]:
        if any(type(mp) is StateMP for mp in measurements):
            self.machine.spell_out()
        observables = [mp.obs for mp in measurements if _is_general(mp)]
        moments = dict(zip(map(id, observables), self._moments(observables)))
        diagonal = [mp for mp in measurements if _is_diagonal(mp)]
        # One pass over the state serves all of these, if their wires together are not too many.
        together = list(dict.fromkeys(wire for mp in diagonal for wire in mp.wires))
        if len(diagonal) > 1 and len(together) <= len(self.machine.state.wires) <= 30:
            self._known[tuple(together)] = self.probabilities(together, [])
        return [self._exact(mp, moments) for mp in measurements]

    def _exact(self, mp: Any, moments: dict[int, np.ndarray]) -> Any:
        wires = list(mp.wires or self.order)
        if type(mp) is StateMP:
            state = self.machine.dense()
            if others := [wire for wire in state.wires if wire not in wires]:
                raise ValueError(
                    f"The state of wires {wires} leaves out {others}; measure them too."
                )
            state.arrange(wires)
            return state.amplitudes / np.sqrt(self.norm)
        if isinstance(mp, ProbabilityMP):
            gates = () if mp.obs is None else with_basis(mp.obs).diagonalizing_gates()
            return self.probabilities(wires, as_commands(gates))
        if isinstance(mp, _OF_DENSITY):
            density = self._density(wires)
            if isinstance(mp, DensityMatrixMP):
                return density
            numbered = mp.map_wires({wire: axis for axis, wire in enumerate(wires)})
            return numbered.process_density_matrix(density, qp.wires.Wires(range(len(wires))))
        if _is_projector(mp):
            mean = square = self._chance(list(zip(mp.wires, map(int, mp.obs.data[0]))))
        elif _is_general(mp):
            mean, square = moments[id(mp.obs)]
        elif _is_diagonal(mp):
            wires, values = list(mp.wires), _diagonal(mp)
            mean, square = np.array([values, values**2]) @ self.probabilities(wires, [])
        else:
            return self.by_pennylane(mp, None, None)
        return np.asarray(mean if isinstance(mp, ExpectationMP) else square - mean**2)[()]

    def by_pennylane(self, mp: Any, shots: Any, rng: np.random.Generator | None) -> Any:
        state = self.machine.dense()
        state.arrange(list(mp.wires or self.order))
        axes = {wire: axis for axis, wire in enumerate(state.wires)}
        tape = QuantumScript([], [mp.map_wires(axes)], shots)
        return measure_final_state(tape, state.tensor / np.sqrt(self.norm), False, rng=rng)

    def probabilities(self, wires: list[Hashable], rotations: list[Command]) -> np.ndarray:
        for known, values in () if rotations else self._known.items():
            if set(wires) <= set(known):
                axes = [known.index(wire) for wire in wires]
                tensor = np.moveaxis(values.reshape((2,) * len(known)), axes, range(len(axes)))
                return tensor.reshape(1 << len(wires), -1).sum(1)
        self.workers.claim(1 << len(wires))
        total = np.zeros(1 << len(wires))
        for sign, state in parts(self.machine, wires, rotations):
            total += sign / self.norm * _populations(state, wires)
        return total.clip(0, out=total)

    def _chance(self, outcome: list[tuple[Hashable, int]]) -> float:
        """Return the probability of one basis state, on any number of wires."""
        leak, zeros = self.machine.leak, {wire for wire, bit in outcome if not bit}
        # A leak has no amplitude with all of its hidden wires in |0>.
        misses_leak = leak is None or zeros.issuperset(leak.frame.hidden)
        wires, total = [wire for wire, _ in outcome], 0.0
        found = [(1.0, self.machine.state)] if misses_leak else parts(self.machine, wires, [])
        for sign, state in found:
            if all(wire in state.wires for wire, bit in outcome if bit):
                kept = state.copy()
                kept.keep([(wire, bit) for wire, bit in outcome if wire in kept.wires])
                total += sign / self.norm * weight(kept)
        return max(total, 0.0)

    def _density(self, wires: list[Hashable]) -> np.ndarray:
        self.workers.claim(2 << 2 * len(wires))
        total = np.zeros((1 << len(wires),) * 2, dtype=complex)
        for sign, state in parts(self.machine, wires, None):
            columns = state.columns(wires)
            square = columns @ columns.conj().T
            total += sign / self.norm * (square.toarray() if sp.issparse(square) else square)
        return total

    def _moments(self, observables: Sequence[Any]) -> np.ndarray:
        """Return <O> and <O²> for each, from one pass over the parts."""
        total, matrices = np.zeros((len(observables), 2)), [*map(Observable, observables)]
        wires = list({wire: None for observable in observables for wire in observable.wires})
        for sign, state in parts(self.machine, wires, None) if observables else ():
            for row, observable in zip(total, matrices):
                row += sign / self.norm * observable.moments(state)
        return total

    def coherences(self, wires: list[Hashable], rows: Any, columns: Any) -> np.ndarray:
        """Return some entries of the density matrix of ``wires``."""
        total = np.zeros(len(rows), dtype=complex)
        for sign, state in parts(self.machine, wires, None):
            table: Any = state.columns(wires)
            for column in (sp.csr_array(table),) if sp.issparse(table) else table.T[:, :, None]:
                total += sign / self.norm * (column[rows] * column[columns].conj()).sum(axis=1)
        return total


class Observable:
    """An observable's matrix on its own wires. A Pauli sum is not stored."""

    def __init__(self, observable: Any) -> None:
        self.wires, self._product, self._matrix = list(observable.wires), None, None
        if (words := _words(observable)) is not None:
            self._product = Multiplier(Summands(words), len(self.wires))
        elif observable.has_sparse_matrix:
            self._matrix = sp.csr_array(observable.sparse_matrix(wire_order=self.wires))
        else:
            self._matrix = qp.matrix(observable, wire_order=self.wires)

    def times(self, columns: Any, workers: Workers | None) -> Any:
        if self._product is not None and workers is not None:
            return self._product(columns.T, workers).T
        if self._matrix is None and self._product is not None:
            self._matrix = self._product.summands.matrix(len(self.wires))
        return (sp.csr_array(self._matrix) if sp.issparse(columns) else self._matrix) @ columns

    def moments(self, state: State) -> np.ndarray:
        if isinstance(state, DenseState) and not set(self.wires) <= set(state.wires):
            # The added wires must not stay for the next observable.
            state = state.copy()
        columns: Any = state.columns(self.wires)
        moved = self.times(columns, state.workers if isinstance(state, DenseState) else None)
        if sp.issparse(columns):
            return np.real([columns.conj().multiply(moved).sum(), np.vdot(moved.data, moved.data)])
        return np.real([np.vdot(columns.T, moved.T), np.vdot(moved.T, moved.T)])


def _words(observable: Any) -> tuple[tuple[int, int, float], ...] | None:
    if (sentence := observable.pauli_rep) is None:
        return None
    bits = {wire: 1 << shift for shift, wire in enumerate(reversed(observable.wires))}
    return tuple(
        (
            sum(bits[wire] for wire, letter in word.items() if letter != "Z"),
            sum(bits[wire] for wire, letter in word.items() if letter != "X"),
            float(np.real(value)),
        )
        for word, value in sentence.items()
    )


def _is_diagonal(mp: Any) -> bool:
    if isinstance(mp, ProbabilityMP):
        return mp.obs is None and bool(mp.wires)
    if not isinstance(mp, ExpectationMP | VarianceMP):
        return False
    words = () if mp.obs is None else _words(mp.obs)
    return words is not None and not any(flips for flips, _, _ in words)


def _is_projector(mp: Any) -> bool:
    return isinstance(mp, ExpectationMP | VarianceMP) and is_postselection(mp.obs)


def _is_general(mp: Any) -> bool:
    is_moment = isinstance(mp, ExpectationMP | VarianceMP)
    return is_moment and not _is_diagonal(mp) and not _is_projector(mp)


def _diagonal(mp: Any) -> np.ndarray:
    if mp.obs is None:
        return np.asarray(mp.eigvals(), dtype=float)
    states = np.arange(1 << len(mp.wires))
    terms = (value * parity_signs(states & signs) for _, signs, value in _words(mp.obs) or ())
    return sum(terms, np.zeros(len(states)))


def as_commands(gates: Sequence[Any]) -> list[Command]:
    return [command for gate in gates for command in Reader().operation(gate)]


def _populations(state: State, wires: list[Hashable]) -> np.ndarray:
    if isinstance(state, DenseState):
        # A wire that the state lacks is in |0>, and adding it would double the state for good.
        held = [wire for wire in wires if wire in state.wires]
        rows, total = state.columns(held).T, np.zeros((2,) * len(wires))
        squares = sum(np.einsum("ij,ij->j", part, part) for part in (rows.real, rows.imag))
        place = tuple(slice(None) if wire in held else 0 for wire in wires)
        total[place] = np.reshape(squares, (2,) * len(held))
        return total.ravel()
    return np.bincount(state.read(wires), abs(state.signed_amplitudes()) ** 2, 1 << len(wires))
