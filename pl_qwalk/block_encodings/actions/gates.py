"""The action of a coin and a shift that offer no shorter description."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings.actions.action import Action
from pl_qwalk.circuits import Block, SparseState
from pl_qwalk.maths import memoized, real_if_possible


class GateAction(Action):
    """Both blocks act on the system and then on work wires. Their gates are followed sparsely."""

    coin: Block | None
    shift: Block

    def matrix(self, num_wires: int) -> sp.csr_array:
        return _shared(self.shift, self.coin)._followed(num_wires)

    @memoized
    def _followed(self, num_wires: int) -> sp.csr_array:
        """T†ST from the states T|j>|0>, which all run together."""
        rows = np.arange(1 << num_wires)
        prepared = SparseState(np.ones(len(rows)), (range(num_wires), rows))
        prepared.origins = rows
        self._apply(self.coin, prepared)
        both, size = prepared.copy(), prepared.count
        self._apply(self.shift, both)
        both.join(prepared)
        states = both.kinds(both.wires, np.zeros(both.count, dtype=int))
        shape, amplitudes = (states.max() + 1, len(rows)), both.signed_amplitudes()
        right, left = (
            sp.csr_array((amplitudes[part], (states[part], both.origins[part])), shape)
            for part in (slice(-size), slice(-size, None))
        )
        product = sp.csr_array(left.conj().T @ right)
        product.data.imag[abs(product.data.imag) <= 1e-15 * abs(product.data.real)] = 0
        return real_if_possible(product)

    def applied(self, state: np.ndarray, inverse: bool = False) -> np.ndarray:
        """Return the block, or its adjoint, times one vector."""
        system = range(len(state).bit_length() - 1)
        moved, result = self._moved(system, state, inverse), np.zeros(len(state), dtype=complex)
        moved.keep([(wire, 0) for wire in range(len(system), self.shift.width)])
        result[moved.read(system)] = moved.signed_amplitudes()
        return result

    def _moved(self, system: range, state: np.ndarray, inverse: bool = False) -> SparseState:
        moved = SparseState(state[state != 0], (system, np.flatnonzero(state)))
        self._apply(self.coin, moved)
        self._apply(self.shift, moved, inverse)
        self._apply(self.coin, moved, inverse=True)
        return moved

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[sp.coo_array] | None:
        # A column is numbered by its state of the work wires.
        return self._pieces(num_wires, state) if self.shift.width - num_wires < 62 else None

    def _pieces(self, num_wires: int, state: np.ndarray) -> Iterator[sp.coo_array]:
        system, work = range(num_wires), range(num_wires, self.shift.width)
        moved = self._moved(system, state)
        places = (moved.read(system), moved.read(work))
        yield sp.coo_array((moved.signed_amplitudes(), places), (len(state), 1 << len(work)))

    def _apply(self, block: Block | None, state: SparseState, inverse: bool = False) -> None:
        if block is not None:
            state.run(block, tuple(range(block.width)), inverse, self.shift.width)


@memoized
def _shared(shift: Block, coin: Block | None) -> GateAction:
    """Walks that differ only in other parts share one action, and with it the matrix."""
    return GateAction(coin, shift)
