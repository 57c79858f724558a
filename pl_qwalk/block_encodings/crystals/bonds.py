"""The bonds of a crystal, and where they lead on the system's basis states."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import scipy.sparse as sp

from pl_qwalk.maths import Axis, Value, gather_states, real_if_possible, scatter_states

# (a, b, R, v) stands for v·Σ_x |x, a><x + R, b| and its adjoint.
Bond = tuple[int, int, tuple[int, ...], complex]
# Steps, and the words that load them, are held as 64-bit integers.
LONGEST_STEP = 2**60


class Geometry(Value):
    """The axes that number the cells, and the ``cell`` wires that number the orbitals of one."""

    axes: tuple[Axis, ...]
    periodic: tuple[bool, ...]
    cell: tuple[int, ...]
    orbitals: int

    def reduced(self, step: Iterable[int]) -> tuple[int, ...]:
        """Return the shortest step that leads to the same cell."""
        return tuple(
            axis.length // 2 - (axis.length // 2 - move) % axis.length if periodic else move
            for axis, periodic, move in zip(self.axes, self.periodic, step)
        )

    def orbital_of(self, states: np.ndarray, num_wires: int) -> np.ndarray:
        return gather_states(states, self.cell, num_wires)

    def moved(
        self, states: np.ndarray, flips: np.ndarray, steps: np.ndarray, num_wires: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """XOR the orbital and add the step, as the gates do. The arguments broadcast.

        The second result has a bit for each open axis whose register overflowed.
        """
        ends = states ^ scatter_states(flips, self.cell, num_wires)
        lost = np.zeros_like(ends)
        for index, (axis, periodic) in enumerate(zip(self.axes, self.periodic)):
            start = axis.coordinate(states, num_wires)
            end = start + steps[..., index]
            if not periodic:
                lost |= (end >> axis.bits & 1) << index
            elif axis.is_padded:
                end = np.where(start < axis.length, end % axis.length, start)
            ends ^= (start ^ end % (1 << axis.bits)) << axis.low_bit(num_wires)
        return ends, lost


class Moves(Value):
    """``values`` at (x, row; x + step, column) for every cell x, in arrays of one length."""

    geometry: Geometry
    rows: np.ndarray
    columns: np.ndarray
    steps: np.ndarray
    values: np.ndarray

    def with_values(self, values: np.ndarray) -> Moves:
        return Moves(self.geometry, self.rows, self.columns, self.steps, values)

    def both_ways(self) -> Moves:
        """Return the moves, followed by their adjoints."""
        return Moves(
            self.geometry,
            np.r_[self.rows, self.columns],
            np.r_[self.columns, self.rows],
            np.r_[self.steps, -self.steps],
            np.r_[self.values, self.values.conj()],
        )

    def listed(self) -> Iterator[Bond]:
        steps = map(tuple, self.steps.tolist())
        return zip(self.rows.tolist(), self.columns.tolist(), steps, self.values.tolist())

    def matrix(self, num_wires: int) -> sp.csr_array:
        states = np.arange(1 << num_wires)
        orbitals, total = self.geometry.orbital_of(states, num_wires), []
        values = self.values if self.values.imag.any() else self.values.real
        for row in np.unique(self.rows).tolist():
            starts, own = states[orbitals == row, None], self.rows == row
            ends, lost = self.geometry.moved(
                starts, row ^ self.columns[own], self.steps[own], num_wires
            )
            total.append([a[lost == 0] for a in np.broadcast_arrays(values[own], starts, ends)])
        if not total:
            return sp.csr_array((len(states),) * 2)
        data, *places = map(np.concatenate, zip(*total))
        return real_if_possible(sp.csr_array((data, tuple(places)), (len(states),) * 2))

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[np.ndarray]:
        """Yield the state after moves that list each orbital once, for each way to overflow.

        A value is here the amplitude with which its move is made.
        """
        states = np.arange(len(state))
        move = np.argsort(self.rows)[self.geometry.orbital_of(states, num_wires)]
        flips = (self.rows ^ self.columns)[move]
        ends, lost = self.geometry.moved(states, flips, self.steps[move], num_wires)
        ways, way = np.unique(lost, return_inverse=True)
        pieces = np.zeros((len(state), len(ways)), dtype=complex)
        pieces[ends, way] = self.values[move] * state
        yield pieces


def moves_of(geometry: Geometry, bonds: Iterable[Bond]) -> Moves:
    rows, columns, steps, values = tuple(zip(*bonds)) or ((),) * 4
    return Moves(
        geometry,
        np.array(rows, dtype=np.int64),
        np.array(columns, dtype=np.int64),
        np.array(steps, dtype=np.int64).reshape(len(rows), len(geometry.axes)),
        np.array(values, dtype=complex),
    )


def merged_bonds(geometry: Geometry, bonds: Iterable[Bond]) -> Moves:
    """Add up the bonds that join the same states, and drop those that join none.

    Each is turned so that its row is not above its column. An orbital's own energy is twice the
    value of its bond to itself.
    """
    sums: dict[tuple[int, int, tuple[int, ...]], complex] = defaultdict(complex)
    for row, column, step, value in bonds:
        forward = (row, column, geometry.reduced(step))
        backward = (column, row, geometry.reduced(-move for move in step))
        if all(abs(move) < axis.length for move, axis in zip(forward[2], geometry.axes)):
            if forward == backward:
                sums[forward] += value.real
            else:
                sums[min(forward, backward)] += value if forward < backward else value.conjugate()
    return moves_of(geometry, [(*key, value) for key, value in sorted(sums.items()) if value])


def split_energies(bonds: Moves) -> tuple[np.ndarray, Moves]:
    """Return the energy of each orbital, and the bonds between different states."""
    own = (bonds.rows == bonds.columns) & ~bonds.steps.any(axis=1)
    energies = np.zeros(bonds.geometry.orbitals)
    energies[bonds.rows[own]] = 2 * bonds.values[own].real
    arrays = (bonds.rows, bonds.columns, bonds.steps, bonds.values)
    return energies, Moves(bonds.geometry, *(array[~own] for array in arrays))
