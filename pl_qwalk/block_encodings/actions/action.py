"""The interface through which a simulator reads a block encoding."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pl_qwalk.block_encodings.actions.summands import Summands
from pl_qwalk.maths import Value, memoized


class Action(Value):
    """What U = T†ST does to a state whose work wires are all in |0>.

    It is made from the numbers that the gates use, after any rounding, and never from the user's
    matrix. It holds only what is cheap to hash, and makes large arrays when it is asked.

    A subclass gives ``matrix`` or ``summands``, each of which defaults to the other.
    """

    def matrix(self, num_wires: int) -> Any:
        """Return <0|U|0> on all 2^num_wires states, as a sparse array or a ``LinearOperator``."""
        return self.summands(num_wires).matrix(num_wires)

    def branches(self, num_wires: int, state: np.ndarray) -> Iterator[Any] | None:
        """Yield U|state>|0> in pieces, or return None if that is not known.

        A piece is a dense or sparse array with a row for each state of the system, and a column
        for each of some orthonormal states of the work wires. The sum of piece·piece† is the
        system's density matrix after U. The columns must not depend on ``state``.
        """
        return None

    @memoized
    def summands(self, num_wires: int) -> Summands:
        """Return ``matrix`` in parts. Pauli words and bands are applied without being stored."""
        return Summands(matrices=((1.0, self.matrix(num_wires)),))

    def transitions(self, num_wires: int) -> Summands | None:
        """Return the matrix that takes the rows' probabilities before U to those after it.

        It is a shortcut for ``branches``, and there is none if paths from two rows interfere.
        """
        return None
