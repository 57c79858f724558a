"""Gates on a sum of product states, which split a product only where they must."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pl_qwalk.circuits.following.product_states import ProductSum

LabelledControls = Sequence[tuple[Any, int]]
SWAP = np.eye(4, dtype=complex)[[0, 2, 1, 3]]


class Superposition(ProductSum):
    """Applies any matrix under controls."""

    def _may_hold(self, controls: LabelledControls) -> int:
        """Return the products that have a part in which the controls hold."""
        active = self.everywhere
        for wire, bit in controls:
            if (plane := self.bits[wire]) is None:
                active &= self.pack(self.factors[wire][bit] != 0)
            else:
                active &= plane if bit else plane ^ self.everywhere
        return active

    def holding(self, controls: LabelledControls) -> int:
        """Return the products in which the controls hold, after splitting those that are unsure."""
        for wire, _ in controls:
            if wire in self.factors:
                self.split(wire, self.unpack(self._may_hold(controls)))
        return self._may_hold(controls)

    def apply(
        self, matrix: np.ndarray, wires: Sequence[Any], controls: LabelledControls = ()
    ) -> None:
        """Apply a matrix on a few wires; on none, a phase."""
        if not wires:
            self.phase(matrix[0, 0], controls)
        elif len(wires) > 1:
            self._transform(matrix, wires, controls)
        elif not (matrix[0, 1] or matrix[1, 0]):
            for bit in (0, 1):
                self.phase(matrix[bit, bit], (*controls, (wires[0], bit)))
        elif matrix[0, 1] == 1 == matrix[1, 0] and not (matrix[0, 0] or matrix[1, 1]):
            self.flip(wires[0], controls)
        else:
            self.turn(matrix, wires[0], controls)

    def flip(self, wire: Any, controls: LabelledControls) -> None:
        if wire in self.factors and self._kicks_back(wire, controls):
            return
        active = self.holding(controls)
        if (factor := self.factors.get(wire)) is None:
            self.bits[wire] ^= active
        elif active:
            self.factors[wire] = np.where(self.unpack(active), factor[::-1], factor)

    def _kicks_back(self, wire: Any, controls: LabelledControls) -> bool:
        """Flip a wire in |+> or |->, which entangles it with no control. Say if it was."""
        if any(control in self.factors for control, _ in controls):
            low, high = self.factors[wire]
            for sign in (1, -1):
                if (abs(low - sign * high) <= self.tolerance).all():
                    self.phase(sign, controls)
                    return True
        return False

    def turn(self, matrix: np.ndarray, wire: Any, controls: LabelledControls) -> None:
        if active := self.holding(controls):
            self.turn_factor(matrix, wire, active)

    def turn_factor(self, matrix: np.ndarray, wire: Any, active: int) -> None:
        """Apply a 2×2 unitary, or one for each product, to a wire of the active products."""
        factor = self.factor(wire)
        turned = matrix @ factor if matrix.ndim == 2 else np.einsum("nij,jn->in", matrix, factor)
        if active != self.everywhere:
            turned = np.where(self.unpack(active), turned, factor)
        self.factors[wire] = turned

    def phase(self, number: complex, controls: LabelledControls) -> None:
        """Multiply the part in which the controls hold."""
        if number == 1:
            return
        unsure = [pair for pair in controls if pair[0] in self.factors]
        if len(unsure) > 1:
            unsure = [pair for pair in unsure if self.settle(pair[0]) is not None]
        if len(unsure) > 2:
            self._add_projection(number - 1, controls, unsure)
            return
        # One control may stay in superposition, since the phase is then a gate on it alone.
        active = self.holding([pair for pair in controls if pair not in unsure[-1:]])
        if unsure and active:
            row = self.factor(unsure[-1][0])[unsure[-1][1]]
            np.multiply(row, number, out=row, where=self.unpack(active))
        elif number == -1:
            self.negated ^= active
        elif active:
            self.multiply(number, active)

    def _add_projection(
        self, number: complex, controls: LabelledControls, unsure: LabelledControls
    ) -> None:
        """A reflection about a product state adds one product, where splitting would add many."""
        added = self.duplicate(self.unpack(self._may_hold(controls)), number)
        amplitudes = self.signed_amplitudes()
        for wire, bit in unsure:
            factor = self.factors[wire]
            amplitudes[added] *= factor[bit, added]
            factor[bit, added], factor[1 - bit, added] = 1, 0
        self.merge()

    def _transform(
        self, matrix: np.ndarray, wires: Sequence[Any], controls: LabelledControls
    ) -> None:
        if np.array_equal(matrix, SWAP):
            self.swap(wires[0], wires[1], controls)
            return
        self.expand([*wires, *(wire for wire, _ in controls)])
        active, filled = self._may_hold(controls), matrix != 0
        if (filled.sum(0) != 1).any() or (filled.sum(1) != 1).any():
            self.mix(wires, self.unpack(active), lambda _, table: table @ matrix.T)
            return
        before = self.read(wires)
        after = filled.argmax(0)[before]
        self.xor(wires, before ^ after, active)
        self.multiply(matrix[after, before], active)
        self.may_repeat |= bool(self.factors)

    def swap(self, first: Any, second: Any, controls: LabelledControls) -> None:
        if controls:
            self.flip(first, ((second, 1),))
            self.flip(second, (*controls, (first, 1)))
            self.flip(first, ((second, 1),))
            return
        self.bits[first], self.bits[second] = self.bits[second], self.bits[first]
        names = {first: second, second: first}
        self.factors = {names.get(wire, wire): factor for wire, factor in self.factors.items()}
