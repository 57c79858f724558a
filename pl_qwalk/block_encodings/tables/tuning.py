"""Choosing the labels, the QROAM sizes and the phase gradient of a coin."""

import math
from collections.abc import Iterator
from functools import cache
from operator import attrgetter
from typing import Literal, NamedTuple

import numpy as np

from pl_qwalk.block_encodings.tables.coin import (
    EXACT_PHASE_BITS,
    EvenTurn,
    QROMCoin,
    Reading,
    Stage,
)
from pl_qwalk.block_encodings.tables.index_register import MaskShift, Slots
from pl_qwalk.block_encodings.tables.labels import (
    Addressed,
    Labels,
    Words,
    classes,
    coin_words,
    ranks,
)
from pl_qwalk.block_encodings.tables.rounding import RoundedAction
from pl_qwalk.circuits import (
    ROTATION_T_GATES,
    Block,
    DenseMultiplexer,
    FixedAngles,
    Gather,
    Register,
    cheapest_qrom,
    gather_ancillas,
    gather_ands,
    in_radians,
)
from pl_qwalk.maths import bits_for

_AND = 4
_MOST_MULTIPLEXED_BITS = 6
_ROUNDS = 4


class Tuned(NamedTuple):
    """A coin, with about the T gates of a step."""

    coin: QROMCoin
    t_gates: float


def _needs_gradient(words: Words) -> bool:
    return words.purpose == "turn" or (words.purpose == "phase" and words.bits > EXACT_PHASE_BITS)


class _OneHotBits(NamedTuple):
    """The last ``bits`` wires of the label followed by the first ``early`` slot wires."""

    early: int
    bits: int


class _Option(NamedTuple):
    t_gates: float
    reading: Reading | None = None


_NO_OPTION = _Option(math.inf)
_by_cost = attrgetter("t_gates")


class _ReadingChoices:
    """The ways to read one table. ``wires`` is always the number of ancillas that it may use."""

    def __init__(self, table: Addressed, gradient: bool) -> None:
        self.table, words = table, table.words
        self.undone = words.purpose != "mask"
        self.adder = words.bits if gradient and _needs_gradient(words) else 0
        rotations = (words.size + 1) * _needs_gradient(words)
        self.use = _AND * self.adder or ROTATION_T_GATES * rotations
        self.direct = self._direct() if words.purpose == "turn" else _NO_OPTION
        self.alone, self.sharing = cache(self._alone), cache(self._sharing)

    def _option(self, t_gates: float, block: Block, places: Register, size: int) -> _Option:
        words = self.table.words
        return _Option(t_gates, Reading(words.purpose, block, places, words.used, size, words.bits))

    def _direct(self) -> _Option:
        """Hold a small table's angles in rotations of their own."""
        words = self.table.words
        qrom, places = self.table.qrom(words.span), self.table.places(words.span)
        angles = 2 * in_radians(qrom.words[:, 0], words.bits)
        if len(angles) == 1 << len(places) and (angles == angles[0]).all():
            if angles[0] == math.pi / 2:
                return self._option(0, EvenTurn(), (), 0)
            places, angles = (), angles[:1]
        elif len(places) <= _MOST_MULTIPLEXED_BITS:
            angles = np.bincount(qrom.addresses, angles, 1 << len(places))
        else:
            return _NO_OPTION
        block = DenseMultiplexer(len(places), "RY", FixedAngles(angles))
        return self._option(ROTATION_T_GATES * len(angles), block, places, 0)

    def _alone(self, wires: float) -> _Option:
        words = self.table.words
        wires -= words.size * self.undone
        use: Literal["xor", "uncomputed"] = "uncomputed" if self.undone else "xor"
        options = [self.direct]
        for early in {0, words.span}:
            qrom = cheapest_qrom(self.table.qrom(early), use, wires - self.adder)
            if max(qrom.work, self.adder) <= wires:
                places = self.table.places(early)
                t_gates = _AND * qrom.ands + self.use
                options.append(self._option(t_gates, qrom.block, places, words.size))
        return min(options, key=_by_cost)

    def _sharing(self, one_hot: _OneHotBits, wires: float) -> _Option:
        words, (early, bits) = self.table.words, one_hot
        if early > words.span or bits >= self.table.label_bits + words.used:
            return _NO_OPTION
        qrom = self.table.qrom(early)
        left = wires - words.size * self.undone - max(self.adder, gather_ancillas(qrom, bits))
        if left < 0:
            return _NO_OPTION
        kept = int(min(qrom.used_bits[bits + 1], left)) * self.undone
        t_gates = _AND * ((1 + self.undone) * gather_ands(qrom, bits) - kept) + self.use
        block = Gather(qrom, bits, kept)
        return self._option(t_gates, block, self.table.places(early), words.size)


class _StageChoices:
    """The stages that read some tables under one kind of label."""

    def __init__(self, tables: list[Words], labels: Labels, row_bits: int) -> None:
        self.tables = [Addressed(words, labels) for words in tables]
        self.label_bits, self.label_table = labels.bits, labels.table(row_bits)
        # The best one-hot has about the root of all the bits. A few long rows fill so many columns
        # only together with their early slots, and under ranks the late slots have few rows.
        widest = bits_for(sum(words.size * len(words.rows) for words in tables)) // 2 + 1
        longest = max(words.span for words in tables)
        if labels.numbers is None:
            longest = min(longest, widest - labels.bits)
        self.one_hots = [
            _OneHotBits(early, bits)
            for early in range(max(1, longest))
            for bits in range(max(1, early), min(widest, early + labels.bits) + 1)
        ]

    def cheapest(self, gradient: bool, wires: float) -> tuple[float, Stage]:
        fixed, labeller = 0.0, None
        if table := self.label_table:
            # Garbage would hold its wires throughout, and under a budget the readings need them.
            wires, limited = wires - self.label_bits, wires < math.inf
            qrom = cheapest_qrom(table, "xor" if limited else "uncomputed", wires)
            labeller = qrom.block
            fixed = _AND * qrom.ands * (1 + limited) if qrom.work <= wires else math.inf
        tables = [_ReadingChoices(table, gradient) for table in self.tables]

        def options(one_hots: list[_OneHotBits]) -> list[_Option]:
            left = wires - sum(1 << one_hot.bits for one_hot in one_hots)
            each = ([t.alone(left), *(t.sharing(s, left) for s in one_hots)] for t in tables)
            return [min(found, key=_by_cost) for found in each] if left >= 0 else [_NO_OPTION]

        def cost(one_hots: list[_OneHotBits]) -> float:
            columns = sum(1 << one_hot.bits for one_hot in one_hots)
            return fixed + _AND * columns + sum(option.t_gates for option in options(one_hots))

        # Each round adds the one-hot that helps most, or exchanges the oldest for a better one.
        shared: list[_OneHotBits] = []
        for _ in range(_ROUNDS):
            starts = (shared, shared[1:]) if len(shared) > 1 else (shared,)
            changes = ([*start, one_hot] for start in starts for one_hot in self.one_hots)
            shared, before = min([shared, *changes], key=cost), shared
            if shared == before:
                break
        readings = tuple(option.reading for option in options(shared) if option.reading)
        return cost(shared), Stage(labeller, self.label_bits, readings)


class CoinChoices:
    """All the coins of some rounded angles. They differ in cost and width, and not in effect."""

    def __init__(self, slots: Slots, action: RoundedAction) -> None:
        n, tables = slots.row_bits, coin_words(slots, action)
        self._sizes = n, slots.slot_bits, isinstance(slots.shift, MaskShift) * (n + slots.slot_bits)
        self._gradient_bits = max((t.bits for t in tables if _needs_gradient(t)), default=0)

        def by_row(tables: list[Words]) -> list[list[_StageChoices]]:
            if not tables:
                return [[]]
            labellings = filter(None, (Labels(n), ranks(tables, n)))
            return [[_StageChoices(tables, labels, n)] for labels in labellings]

        self._schemes = by_row(tables)
        turns = [table for table in tables if table.purpose == "turn"]
        if turns and (labels := classes(turns, n)):
            first = _StageChoices(turns, labels, n)
            self._schemes += [[first, *rest] for rest in by_row(tables[len(turns) :])]

    def fitting(self, work_wires: float) -> Iterator[Tuned]:
        """Yield the cheapest coin of each kind whose walk fits."""
        for gradient_bits in dict.fromkeys((0, self._gradient_bits)):
            slot_bits = sum(self._sizes[1:]) + gradient_bits
            if (wires := work_wires - slot_bits) < 0:
                continue
            setup = ROTATION_T_GATES * max(0, gradient_bits - EXACT_PHASE_BITS)
            for scheme in self._schemes:
                chosen = [stage.cheapest(bool(gradient_bits), wires) for stage in scheme]
                cost = 2 * (setup + sum(cost for cost, _ in chosen)) + _AND * slot_bits
                if cost < math.inf:
                    stages = tuple(stage for _, stage in chosen)
                    yield Tuned(QROMCoin(*self._sizes, gradient_bits, stages), cost)
