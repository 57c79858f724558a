"""Square matrices that need not be Hermitian, as expressions with block encodings.

An operand never moves a state between the rows of the matrix and the padding, so a product of
operands is the product of their matrices.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import scipy.sparse as sp

from pl_qwalk.block_encodings import (
    BlockEncoding,
    ForwardAction,
    ForwardShift,
    Goal,
    adjoint_of,
    corner_of,
    dagger,
    of_walks,
)
from pl_qwalk.hamiltonians.oracles.algebra.factor_terms import (
    encode_factor,
    is_diagonal,
    support_of,
)
from pl_qwalk.hamiltonians.oracles.term_sum import TermSum, table_sum
from pl_qwalk.hamiltonians.terms.entries import on_states
from pl_qwalk.hamiltonians.terms.placed import PlacedAction, PlacedBlock
from pl_qwalk.maths import (
    Axis,
    Value,
    bits_for,
    canonical,
    dilated,
    embedded,
    memoized,
    real_if_possible,
    row_states,
    signed_digits,
)

# The quickest walks to find, for bounds on norms.
COARSE = Goal(tolerance=math.inf)


class Operand(Value):
    """A matrix on ``num_wires`` wires."""

    num_wires: int

    @property
    def is_unitary(self) -> bool:
        """Whether the circuit has no slot, and so is the matrix itself."""
        return False

    @property
    def is_involution(self) -> bool:
        """Whether the whole circuit is known to be its own inverse, and so can be a shift."""
        return False

    @property
    def is_diagonal(self) -> bool:
        return False

    @property
    def hides_entries(self) -> bool:
        """Whether the circuit calls a black box, whose calls are then the queries."""
        return False

    @property
    def support(self) -> frozenset[int]:
        """The wires outside which the matrix is the identity."""
        return frozenset(range(self.num_wires))

    @property
    def factors(self) -> tuple[Operand, ...]:
        return (self,)

    @property
    def signature(self) -> Hashable:
        """Operands with equal signatures are equal matrices."""
        return self

    @property
    def norm(self) -> float:
        return self.encoding(COARSE).norm

    def matrix(self) -> sp.csr_array:
        """Return the matrix on all 2^num_wires basis states, for use as a reference."""
        raise NotImplementedError

    def rounds(self, goal: Goal) -> bool:
        """Whether the circuit needs a share of the tolerance."""
        return False

    @memoized
    def encoding(self, goal: Goal) -> BlockEncoding:
        return self._encoding(goal)

    def _encoding(self, goal: Goal) -> BlockEncoding:
        raise NotImplementedError

    @memoized
    def adjoint(self) -> Operand:
        return self._adjoint()

    def _adjoint(self) -> Operand:
        return AdjointOperand(self.num_wires, (self,))

    def mirrors(self, other: Operand) -> bool:
        """Whether this is plainly the adjoint of ``other``."""
        return self.signature == other.adjoint().signature

    def placed(self, places: Sequence[int], num_wires: int) -> Operand:
        """Return the matrix with its wire i on wire ``places[i]``."""
        return PlacedOperand(num_wires, (self,), tuple(places))


class CompositeOperand(Operand):
    """An operand whose circuit calls those of its ``parts``."""

    parts: tuple[Operand, ...]

    @property
    def is_unitary(self) -> bool:
        return all(part.is_unitary for part in self.parts)

    @cached_property
    def is_diagonal(self) -> bool:
        return all(part.is_diagonal for part in self.parts)

    @cached_property
    def hides_entries(self) -> bool:
        return any(part.hides_entries for part in self.parts)

    @cached_property
    def support(self) -> frozenset[int]:
        return frozenset().union(*(part.support for part in self.parts))

    def rounds(self, goal: Goal) -> bool:
        return any(part.rounds(goal) for part in dict.fromkeys(self.parts))

    def placed(self, places: Sequence[int], num_wires: int) -> Operand:
        parts = tuple(part.placed(places, num_wires) for part in self.parts)
        return replace(self, num_wires=num_wires, parts=parts)


class WrappedOperand(CompositeOperand):
    @property
    def inner(self) -> Operand:
        return self.parts[0]


class AdjointOperand(WrappedOperand):
    def matrix(self) -> sp.csr_array:
        return dagger(self.inner.matrix())

    def _encoding(self, goal: Goal) -> BlockEncoding:
        return adjoint_of(self.inner.encoding(goal))

    def _adjoint(self) -> Operand:
        return self.inner

    def placed(self, places: Sequence[int], num_wires: int) -> Operand:
        return self.inner.placed(places, num_wires).adjoint()


class PlacedOperand(WrappedOperand):
    places: tuple[int, ...]

    @property
    def support(self) -> frozenset[int]:
        return frozenset(self.places[wire] for wire in self.inner.support)

    def matrix(self) -> sp.csr_array:
        return embedded(self.inner.matrix(), self.places, self.num_wires).tocsr()

    def _encoding(self, goal: Goal) -> BlockEncoding:
        inner = self.inner.encoding(goal)

        def build() -> Any:
            block = PlacedBlock(inner.block, self.num_wires, self.places)
            return block, PlacedAction(inner.action, self.places)

        return replace(inner, build=build)

    def _adjoint(self) -> Operand:
        return replace(self, parts=(self.inner.adjoint(),))

    def placed(self, places: Sequence[int], num_wires: int) -> Operand:
        return self.inner.placed([places[place] for place in self.places], num_wires)


class WalkOperand(Operand):
    """An operand whose circuit is the walk of a sum of terms."""

    description: TermSum

    @property
    def hides_entries(self) -> bool:
        return self.description.hides_entries

    def rounds(self, goal: Goal) -> bool:
        return self.description.rounding_claim(goal) > 0

    def _encoding(self, goal: Goal) -> BlockEncoding:
        # An offset does not come out of a product.
        return of_walks(encode_factor(self.description, replace(goal, centered=False)))

    def _padded_matrix(self) -> sp.csr_array:
        own = self.description
        return on_states(own.matrix(), row_states(own.axes), own.num_wires)


class HermitianOperand(WalkOperand):
    @cached_property
    def is_diagonal(self) -> bool:
        return all(map(is_diagonal, self.description.terms))

    @cached_property
    def support(self) -> frozenset[int]:
        wires = tuple(range(self.num_wires))
        return frozenset(w for term in self.description.terms for w in support_of(term, wires))

    def matrix(self) -> sp.csr_array:
        return self._padded_matrix()

    def _adjoint(self) -> Operand:
        return self

    def placed(self, places: Sequence[int], num_wires: int) -> Operand:
        if self.description.padding:
            return super().placed(places, num_wires)
        return hermitian_operand(self.description.placed(places, num_wires))


def hermitian_operand(description: TermSum) -> HermitianOperand:
    return HermitianOperand(description.num_wires, replace(description, input_error=0.0))


class CornerOperand(WalkOperand):
    """The matrix A, of which ``description`` is [[0, A], [A†, 0]] on one more wire."""

    def matrix(self) -> sp.csr_array:
        return self._padded_matrix()[: 1 << self.num_wires, 1 << self.num_wires :]

    def _encoding(self, goal: Goal) -> BlockEncoding:
        dilation = super()._encoding(replace(goal, work_wires=goal.work_wires - 1))
        return corner_of(dilation, self.num_wires)

    def _adjoint(self) -> Operand:
        # As a table of its own, it equals an adjoint that the user wrote out.
        return (
            table_operand(dagger(self.matrix())) if self.description.table else super()._adjoint()
        )


def table_operand(matrix: sp.sparray) -> CornerOperand:
    """The dimension is a power of two."""
    dilation = real_if_possible(canonical(dilated(matrix)))
    dilation.data += 0  # -0.0 would hash differently
    return CornerOperand(bits_for(matrix.shape[0]), table_sum(dilation))


class TranslationOperand(Operand):
    """|x> → |x + steps> along an axis. Make one with :func:`translation_operand`."""

    axis: Axis
    steps: int
    periodic: bool

    @property
    def _forward(self) -> ForwardShift:
        return ForwardShift(self.num_wires, self.axis, abs(self.steps), self.periodic)

    @property
    def is_unitary(self) -> bool:
        return self._forward.width == self.num_wires

    @property
    def support(self) -> frozenset[int]:
        return frozenset(range(self.axis.first, self.axis.first + self.axis.bits))

    def matrix(self) -> sp.csr_array:
        forward = ForwardAction(self._forward).matrix(self.num_wires)
        return forward if self.steps > 0 else dagger(forward)

    def _encoding(self, goal: Goal) -> BlockEncoding:
        shift, bits = self._forward, self.axis.bits
        gates = (
            3.0 * bits * (len(signed_digits(shift.distance, bits + 1)) + 3 * self.axis.is_padded)
        )
        forward = BlockEncoding(1.0, 1.0, 0.0, gates, lambda: (shift, ForwardAction(shift)))
        return forward if self.steps > 0 else adjoint_of(forward)

    def _adjoint(self) -> Operand:
        return translation_operand(self.num_wires, self.axis, -self.steps, self.periodic)


def translation_operand(
    num_wires: int, axis: Axis, steps: int, periodic: bool
) -> TranslationOperand:
    """On a ring it goes the shorter way round. It must move something."""
    if periodic:
        steps %= axis.length
        steps -= axis.length * (2 * steps > axis.length)
    return TranslationOperand(num_wires, axis, steps, periodic)
