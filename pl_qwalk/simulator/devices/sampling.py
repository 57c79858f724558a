"""Measurements with shots."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pennylane as qp
import scipy.sparse as sp
from pennylane.measurements import CountsMP, ExpectationMP, ProbabilityMP, SampleMP, VarianceMP

from pl_qwalk.circuits import BasisStates
from pl_qwalk.simulator.devices.bases import (
    MOST_DIAGONALISED_WIRES,
    has_basis,
    measurable,
    sharing_shots,
)
from pl_qwalk.simulator.devices.measurements import Readout, as_commands
from pl_qwalk.simulator.engine.dense import sparse
from pl_qwalk.simulator.engine.readout import parts
from pl_qwalk.simulator.program.commands import Command

_OF_SAMPLES = (SampleMP, CountsMP, ProbabilityMP, ExpectationMP, VarianceMP)


class Sampler:
    """Gives each result once for each number of shots in ``counts``."""

    def __init__(self, readout: Readout, counts: Sequence[int], rng: np.random.Generator) -> None:
        self.readout, self.counts, self.rng = readout, counts, rng

    def results(self, measurements: Sequence[Any]) -> list[list[Any]]:
        """Return a list for each measurement."""
        found = {index: self._apart(mp) for index, mp in enumerate(measurements)}
        places = [index for index, result in found.items() if result is None]
        shared = [measurable(measurements[index]) for index in places]
        # A shot has one outcome of each mid-circuit measurement, in whatever bases it ends.
        early = list(dict.fromkeys(w for mp in shared if mp.mv is not None for w in mp.wires))
        outcomes = np.zeros((sum(self.counts), 0), dtype=np.int64)
        for group in sharing_shots(shared, self.readout.order):
            members = [shared[index] for index in group.members]
            named = [wire for mp in members for wire in mp.wires]
            # A measurement without wires reads the samples' columns in their order.
            every = (
                () if all(mp.wires or mp.obs is not None for mp in members) else self.readout.order
            )
            wires = list(dict.fromkeys([*every, *named, *early]))
            columns = [wires.index(wire) for wire in early]
            samples = self._samples(wires, as_commands(group.gates), columns, outcomes)
            outcomes = samples[:, columns]
            for index, mp in zip(group.members, members):
                found[places[index]] = [
                    _processed(mp, rows, wires, len(every))
                    for rows in np.split(samples, np.cumsum(self.counts)[:-1])
                ]
        return [result or [] for result in found.values()]

    def _apart(self, mp: Any) -> list[Any] | None:
        """Return the results of a measurement that takes shots of its own, or None."""
        if not isinstance(mp, _OF_SAMPLES):
            return [self.readout.by_pennylane(mp, count, self.rng) for count in self.counts]
        if not isinstance(mp, ExpectationMP) or mp.obs is None:
            return None
        if mp.obs.pauli_rep is not None and len(mp.obs.pauli_rep) == 1:
            return None
        observable = mp.obs if mp.obs.pauli_rep is None else mp.obs.pauli_rep.operation(mp.wires)
        if isinstance(observable, qp.ops.Sum):
            factors, terms = observable.terms()
            each = self.results([ExpectationMP(term) for term in terms])
            return list(np.real(np.asarray(factors) @ np.asarray(each)))
        if not has_basis(observable) and len(mp.wires) > MOST_DIAGONALISED_WIRES:
            return self._sparse_means(sp.coo_array(observable.sparse_matrix(mp.wires)), mp.wires)
        return None

    def _samples(
        self, wires: list[Hashable], rotations: list[Command], columns: list[int], given: np.ndarray
    ) -> np.ndarray:
        """Return a row of bits for each shot, whose ``columns`` are ``given`` if any are."""
        states, chances = self._distribution(wires, rotations)

        def bits(wires: Sequence[Hashable], rows: np.ndarray) -> np.ndarray:
            table = np.zeros((len(rows), len(wires)), dtype=np.int64)
            for column, wire in zip(table.T, wires):
                column[:] = states.unpack(states.bits[wire])[rows]
            return table

        size = len(chances)
        if not given.size:
            return bits(wires, self.rng.choice(size, len(given), p=chances / chances.sum()))
        drawn, early = np.zeros(len(given), int), bits([wires[c] for c in columns], np.arange(size))
        for outcome in np.unique(given, axis=0):
            shots, own = (given == outcome).all(1), chances * (early == outcome).all(1)
            drawn[shots] = self.rng.choice(size, shots.sum(), p=own / own.sum())
        return bits(wires, drawn)

    def _distribution(
        self, wires: list[Hashable], rotations: list[Command]
    ) -> tuple[BasisStates, np.ndarray]:
        """Return basis states and their chances."""
        machine = self.readout.machine
        if machine.leak is not None and not set(wires).isdisjoint(machine.leak.frame.hidden):
            machine.spell_out()
        if machine.leak is None:
            ((_, state),) = parts(machine, wires, rotations)
            listed = sparse(state)
            return listed, abs(listed.signed_amplitudes()) ** 2
        touched = (command.touched for command in (*machine.leak.later, *rotations))
        live = {*machine.state.wires, *machine.leak.b.wires}.union(*touched)
        chosen = [wire for wire in wires if wire in live]
        chances = self.readout.probabilities(chosen, rotations)
        return BasisStates.enumerating(chosen), chances

    def _sparse_means(self, matrix: sp.coo_array, wires: Sequence[Hashable]) -> list[Any]:
        """Measure the diagonal, and then the entries of each row XOR column, with all the shots.

        The entry h at (x, y) and its conjugate have the eigenvalues ±|h| on the span of |x>, |y>.
        """
        upper = sp.triu(matrix, format="csr")
        upper.eliminate_zeros()
        (rows, columns), values = upper.tocoo().coords, upper.data
        chances = self.readout.probabilities(list(wires), [])
        # Half the mean of each entry and its conjugate, in units of |h|.
        bias = (values / abs(values) * self.readout.coherences(list(wires), columns, rows)).real
        both = (chances[rows] + chances[columns]) / 2
        signed = np.column_stack([both + bias, both - bias]).clip(0)
        signed[rows == columns] /= 2
        masks, means = rows ^ columns, np.zeros(len(self.counts))
        order = np.argsort(masks, kind="stable")
        for part in np.split(order, np.flatnonzero(np.diff(masks[order])) + 1):
            chance = signed[part].ravel()
            chance = np.append(chance / max(1.0, chance.sum()), 0.0)
            hits = self.rng.multinomial(self.counts, chance)[:, :-1]
            means += hits @ np.outer(abs(values[part]), [1, -1]).ravel()
        return list(means / self.counts)


def _processed(mp: Any, samples: np.ndarray, wires: list[Hashable], every: int) -> Any:
    """The first ``every`` wires are those of a measurement that names none."""
    if not mp.wires and mp.obs is None:
        samples, wires = samples[:, :every], wires[:every]
    return mp.process_samples(samples, qp.wires.Wires(wires))
