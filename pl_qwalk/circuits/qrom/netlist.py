"""QROM inside a netlist, where the address is a formula's bits and not wires."""

from bisect import bisect_left
from collections.abc import Sequence

from pl_qwalk.circuits.netlists.netlist import FALSE, TRUE, Bit, Bits, Logic
from pl_qwalk.circuits.qrom.unary_iteration import QROMCircuit


class Decoder:
    """Tells apart ranges of an address, at one AND a range, whatever is then looked up.

    ``starts`` are the sorted first addresses of aligned ranges whose sizes are powers of two. An
    address outside all of them reads some range's value.
    """

    def __init__(self, logic: Logic, address: Bits, starts: Sequence[int]) -> None:
        # Each flag says that the address lies right of a fork, between two ranges' first members.
        self._logic, self._forks = logic, list[tuple[Bit, int, int]]()
        pending = [(TRUE, 0, len(starts))]
        while pending:
            flag, low, high = pending.pop()
            if high - low > 1:
                place = (starts[low] ^ starts[high - 1]).bit_length() - 1
                middle = bisect_left(starts, starts[high - 1] >> place << place, low, high)
                right = logic.both(flag, address[place])
                self._forks.append((right, low, middle))
                pending += [(flag ^ right, low, middle), (right, middle, high)]

    def read(self, values: Sequence[int], width: int) -> Bits:
        """Return the unsigned value of the address's range."""
        planes = [set(TRUE if values[0] >> place & 1 else FALSE) for place in range(width)]
        for flag, left, right in self._forks:
            change = values[left] ^ values[right]
            for place, plane in enumerate(planes):
                if change >> place & 1:
                    plane ^= flag
        return tuple(self._logic.held(Bit(plane)) for plane in planes)


class NetlistQROM(QROMCircuit):
    """A ``Decoder`` reads 2^``low_bits`` neighbouring values, and the low bits choose one."""

    values: tuple[int, ...]
    low_bits: int

    def read(self, logic: Logic, address: Bits) -> Bits:
        low, size = self.low_bits, 1 << self.low_bits
        padded = self.values + (0,) * (-self.size % size)
        decoder = Decoder(logic, address[low:], range(len(padded) >> low))
        words = [decoder.read(padded[offset::size], self.bits) for offset in range(size)]
        for switch in address[:low]:
            words = [logic.choose(switch, odd, even) for even, odd in zip(words[::2], words[1::2])]
        logic.end_stage()
        return words[0]
