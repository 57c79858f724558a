"""The one choice among the circuits that load a table: unary iteration, select-swap or factored."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, overload

from pl_qwalk.circuits.qrom.factored import FactoredQROM, FactoredTable, factorings, promising
from pl_qwalk.circuits.qrom.netlist import NetlistQROM
from pl_qwalk.circuits.qrom.select_swap import QROAM, SelectSwap, gather_ancillas, gather_ands
from pl_qwalk.circuits.qrom.unary_iteration import QROM, BlockQROM, QROMCircuit

# "xor": a block that XORs the words into any registers, and leaves nothing else.
# "uncomputed": a block that is undone again, and may keep garbage until then.
# "scoped": a ``with`` statement for a ``listed_qrom``. Other addresses give zero or any entry.
# "netlist": gates for a ``Logic``, from a ``listed_qrom``.
Use = Literal["xor", "uncomputed", "scoped", "netlist"]


@overload
def cheapest_qrom(
    table: QROM, use: Literal["xor", "uncomputed"], most_wires: float = ...
) -> BlockQROM: ...
@overload
def cheapest_qrom(table: QROM, use: Literal["netlist"]) -> NetlistQROM: ...
@overload
def cheapest_qrom(table: QROM, use: Use, most_wires: float = ...) -> QROMCircuit: ...
def cheapest_qrom(table: QROM, use: Use, most_wires: float = math.inf) -> QROMCircuit:
    """Return the circuit of fewest ANDs, or the narrowest if none fits.

    ``most_wires`` are the wires beside the address and the words. Unless the use is "xor", the
    ANDs count loading and unloading.
    """
    return min(
        qrom_circuits(table, use, most_wires),
        key=lambda circuit: (max(circuit.work, most_wires), circuit.ands),
    )


def qrom_circuits(table: QROM, use: Use, most_wires: float = math.inf) -> Iterator[QROMCircuit]:
    """Yield the circuits worth comparing. Some may not fit."""
    if use == "netlist":
        size, bits, values = len(table.addresses), sum(table.sizes), table.entries()
        for low in range(table.address_bits + 1):
            yield NetlistQROM(size, bits, (size >> low) + (bits << low), 0, 0, values, low)
        return
    if use == "scoped":
        yield from _factored(table, most_wires)
    if use != "scoped" or (any(table.sizes) and len(table.addresses) > 2):
        yield from _blocks(table, use != "xor", most_wires)


def _blocks(table: QROM, uncomputed: bool, most_wires: float) -> Iterator[QROMCircuit]:
    shape, passes = (len(table.addresses), sum(table.sizes)), 1 + uncomputed
    yield BlockQROM(*shape, passes * sum(table.prefixes[1:]), 0, table.useful_work(0), table)
    for bits in range(1, table.address_bits):
        columns, scratch = 1 << bits, gather_ancillas(table, bits)
        if (left := most_wires - columns - scratch) < 0:
            continue
        ands = columns + passes * gather_ands(table, bits)
        if uncomputed:
            kept = int(min(table.used_bits[bits + 1], left))
            yield BlockQROM(*shape, ands - kept, columns + kept, scratch, QROAM(table, bits, kept))
        else:
            yield BlockQROM(*shape, ands, 0, columns + scratch, SelectSwap(table, bits))


def _factored(table: QROM, most_wires: float) -> Iterator[QROMCircuit]:
    shape = len(table.addresses), sum(table.sizes)
    first, *others = factorings(table.entries(), True, False)
    room = most_wires - first.address_bits
    for factors in promising([first, *(t for t in others if t.products - t.low_bits <= room)]):
        scratch = factors.address_bits - factors.low_bits
        held = int(max(0, min(factors.row_ands, most_wires - factors.products - scratch)))
        ands = factors.products + 2 * (factors.row_ands + factors.iteration_ands) - held
        yield FactoredQROM(*shape, ands, factors.products + held, scratch, factors, held)


def cheapest_factoring(words: Sequence[int], most_wires: float) -> FactoredTable:
    """Make the same choice for a SELECT, which applies signed words where a QROM writes them."""
    tables = factorings(tuple(words), False, True)
    fitting = [table for table in tables if table.wires <= most_wires]
    return min(promising(fitting or tables[:1]), key=lambda table: table.ands)
