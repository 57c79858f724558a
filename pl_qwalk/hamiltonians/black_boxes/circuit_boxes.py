"""Black boxes from a user's own PennyLane circuits."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from pl_qwalk.block_encodings import Declared, FixedPoint, complete_bounds
from pl_qwalk.circuits import Block, Builder, Register, split
from pl_qwalk.hamiltonians.black_boxes.black_box import BlackBox, make_box, resolve_sparsity
from pl_qwalk.maths import brief, integer, real_number, signature_of, takes


class UserCircuit(Block):
    """Calls ``function`` with a list of labels for each register, and then for its work wires."""

    classical = True
    may_query = False

    function: Callable[..., Any]
    registers: tuple[int, ...]
    work: int

    @property
    def width(self) -> int:
        return sum(self.registers)

    def useful_work(self, controls: int) -> int:
        # Planning never calls the function, so this allows for a gate on all of its wires.
        return self.work + max(0, controls + self.width + self.work - 2)

    def _queue(self, labels: Sequence[Hashable]) -> None:
        registers = [*map(list, split(labels, *self.registers))]
        try:
            self.function(*registers)
        except TypeError as failure:
            if takes(self.function, len(registers)):
                raise
            raise TypeError(
                f"The oracle {brief(self.function)} takes {signature_of(self.function)}; write it "
                "as entries(row, column, value, work) or positions(row, slot, work)."
            ) from failure

    def build(self, c: Builder, wires: Register) -> None:
        with c.borrow(self.work) as work:
            c.external(self._queue, wires + work)


def circuit_oracle(
    entries: Callable[..., Any],
    num_wires: int,
    *,
    bits: int,
    unit: float = 1.0,
    positions: Callable[..., Any] | None = None,
    sparsity: int | None = None,
    num_work_wires: int = 0,
    unitary: bool = False,
    real: bool = False,
    entry_error: float = 0.0,
    norm: float | None = None,
    one_norm: float | None = None,
    max_entry: float | None = None,
    min_diagonal: float | None = None,
    row_sum: float | None = None,
    break_bound: float | None = None,
) -> BlackBox:
    """A black box from quantum functions for O_H (or O_U) and O_F. The library only calls them.

    Args:
        entries: ``entries(row, column, value, work)`` XORs the entry into ``value``: a sign bit and
            a magnitude, most significant bit first, then the same for the imaginary part unless
            ``real``. Zero has the sign 0.
        num_wires: The wires in ``row`` and in ``column``.
        bits: The bits in each part of an entry, sign included.
        unit: The value of the magnitude's last bit, a power of two.
        positions: ``positions(row, slot, work)`` turns each slot below ``sparsity`` into a column,
            in place. The columns must include all of the row's non-zeros.
        num_work_wires: The length of ``work``. Those wires start and must end in |0>.
        entry_error: The most that a written entry differs from the intended one.

    The other arguments are those of :func:`function_oracle`. Test the result with
    :func:`check_oracle`.

    >>> def entries(row, column, value, work):  # X on the last wire
    ...     for pair in zip(row, column):
    ...         qp.CNOT(pair)
    ...     qp.ctrl(qp.X(value[1]), column, [0] * (len(column) - 1) + [1])
    ...     for pair in zip(row, column):
    ...         qp.CNOT(pair)
    >>> def positions(row, slot, work):
    ...     for pair in zip(row, slot):
    ...         qp.CNOT(pair)
    ...     qp.X(slot[-1])
    >>> box = qw.circuit_oracle(
    ...     entries, 40, bits=2, real=True, positions=positions, sparsity=1,
    ...     max_entry=1, min_diagonal=0,
    ... )
    >>> qw.plan_evolution(box, 1.0).queries
    {'O_F': 16, 'O_H': 32}
    """
    n, bits = integer(num_wires, "num_wires", 1), integer(bits, "bits", 2)
    work = integer(num_work_wires, "num_work_wires", 0)
    mantissa, exponent = math.frexp(real_number(unit, "unit"))
    if mantissa != 0.5:
        raise ValueError(f"unit={unit!r} must be a power of two; scale the time instead.")
    slots = resolve_sparsity(entries, positions, sparsity, 1 << n, unitary)
    entry_error = real_number(entry_error, "entry_error", 0)
    declared = Declared(norm, one_norm, max_entry, min_diagonal, row_sum, break_bound)
    bounds = complete_bounds(slots, declared, unitary)
    number_format = FixedPoint(bits, exponent - 1, not real)
    return make_box(
        1 << n,
        UserCircuit(entries, (n, n, number_format.width), work),
        UserCircuit(positions, (n, n), work) if positions else None,
        number_format,
        slots,
        bounds.widened(entry_error, slots),
        slots * entry_error,
        hermitian=not unitary,
        unitary=unitary,
    )
