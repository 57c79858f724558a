"""Selecting fermionic words in about two ANDs a mode, however many words there are.

A Jordan–Wigner word is a product of Majorana operators of two types, Z…Z·X and Z…Z·Y. In a lattice
model those of one type lie in one cell, such as the two spins of a site. So a word is two
selections, each linear in the modes, as in Babbush et al. (arXiv:1805.03662). The address names the
first cell, and a QROM gives the second.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial, reduce
from typing import NamedTuple

from pl_qwalk.block_encodings.actions.summands import Word
from pl_qwalk.block_encodings.lcu.addressing import (
    MOST_KINDS,
    Addressing,
    majorana_masks,
    packed_words,
    unused_kinds,
)
from pl_qwalk.block_encodings.lcu.pauli_select import (
    Selection,
    apply_phase,
    packed,
    product,
    select_words,
)
from pl_qwalk.circuits import (
    Block,
    Builder,
    QROMCircuit,
    Register,
    cheapest_qrom,
    listed_qrom,
    split,
)
from pl_qwalk.maths import bits_for

_LARGEST_CELL = 6


class CellSelect(Block):
    """Applies a word to the system, given a cell and a kind.

    ``kinds`` gives the modes within each of the two cells, the phase, and a direction. With the
    cell, that is the address in ``neighbours`` of the other cell XOR this one, a further sign, and
    whether the word is missing. ``first`` and ``second`` apply the modes of a cell.
    """

    sources = ("arXiv:1805.03662",)
    classical = True
    may_query = False

    num_wires: int
    cell_bits: int
    cell_size: int
    kinds: QROMCircuit
    neighbours: QROMCircuit
    direction_first: bool
    first: Block
    second: Block

    @property
    def width(self) -> int:
        return self.num_wires + self.cell_bits + bits_for(self.kinds.size)

    def build(self, c: Builder, wires: Register) -> None:
        system, cell, kind = split(wires, self.num_wires, self.cell_bits)
        with self.kinds.loaded(c, kind) as entry:
            modes, other_modes, phase, direction = split(entry, self.cell_size, self.cell_size, 2)
            address = direction + cell if self.direction_first else cell + direction
            with self.neighbours.loaded(c, address) as found:
                missing, (sign,), other = split(found, len(found) - self.cell_bits - 1, 1)
                with (
                    c.conjugated(partial(c.xor, (*cell, sign), (*other, phase[1]))),
                    c.controlled(tuple((wire, 0) for wire in missing)),
                ):
                    apply_phase(c, phase)
                    c.call(self.second, system + other + other_modes)
                    c.call(self.first, system + cell + modes)


class Hopping(NamedTuple):
    """A word as two cells, the modes of each as a mask, and the last two bits of a packed word."""

    word: Word
    cell: int
    other: int
    modes: int
    other_modes: int
    phase: int


class Cells(NamedTuple):
    """The words of each cell, and the packed operators of every subset of every cell's modes."""

    num_wires: int
    size: int
    hoppings: list[list[Hopping]]
    first: list[int]
    second: list[int]


def _modes(mask: int) -> list[int]:
    modes = []
    while mask:
        modes.append((mask & -mask).bit_length() - 1)
        mask &= mask - 1
    return modes


def _partition(masks: Sequence[int]) -> list[list[int]] | None:
    """Return the smallest cells that cut no mask, if they are small and equally large."""
    cell_of: dict[int, int] = {}
    for mask in masks:
        if mask.bit_count() > _LARGEST_CELL:
            return None
        for mode in _modes(mask):
            mask |= cell_of.get(mode, 0)
        cell_of.update(dict.fromkeys(_modes(mask), mask))
    cells = [_modes(mask) for mask in sorted(set(cell_of.values()), reverse=True)]
    equal = len({len(cell) for cell in cells}) == 1
    return cells if equal and len(cells) > 2 and len(cells[0]) <= _LARGEST_CELL else None


def _majoranas(num_wires: int, cells: list[list[int]], second: int) -> list[int]:
    operators = []
    # Repeating the last cell keeps every address a product of the right number of operators.
    for cell in cells + cells[-1:] * ((1 << bits_for(len(cells))) - len(cells)):
        singles = [
            packed(num_wires, 1 << mode, (1 << num_wires) - (2 << mode) | second << mode, second)
            for mode in cell
        ]
        for subset in range(1 << len(cell)):
            chosen = (singles[place] for place in _modes(subset))
            operators.append(reduce(partial(product, num_wires), chosen, 0))
    return operators


def find_cells(num_wires: int, words: Sequence[Word]) -> Cells | None:
    """Return the words as products on two cells, or None if they are not."""
    masks = [majorana_masks(num_wires, *word[:2]) for word in words]
    cells = _partition([mask for pair in masks for mask in pair])
    if cells is None:
        return None
    size, first, second = len(cells[0]), *(_majoranas(num_wires, cells, kind) for kind in (0, 1))
    place = {mode: (i, 1 << j) for i, cell in enumerate(cells) for j, mode in enumerate(cell)}
    hoppings: list[list[Hopping]] = [[] for _ in cells]
    for word, wanted, (left, right) in zip(words, packed_words(num_wires, words), masks):
        cell, other = (place[m.bit_length() - 1][0] for m in (left or right, right or left))
        modes, others = (sum(place[mode][1] for mode in _modes(mask)) for mask in (left, right))
        made = product(num_wires, first[cell << size | modes], second[other << size | others])
        phase = next(p for p in range(4) if product(num_wires, p, made) == wanted)
        hoppings[cell].append(Hopping(word, cell, other, modes, others, phase))
    return Cells(num_wires, size, hoppings, first, second)


# For each kind, the word of each cell that has one.
_Kinds = list[dict[int, Hopping]]


def _kinds(cells: Cells, regular: bool) -> _Kinds:
    count = len(cells.hoppings)
    kinds: dict[tuple[float, ...], dict[int, Hopping]] = defaultdict(dict)
    for cell, hoppings in enumerate(cells.hoppings):
        for hop in sorted(hoppings, key=lambda hop: (hop.other - cell + count // 2) % count):
            group = (-abs(hop.word[2]) if regular else 0.0, hop.other == cell)
            rank = 0
            while cell in kinds[key := (*group, rank, hop.modes, hop.other_modes)]:
                rank += 1
            kinds[key][cell] = hop
    return [kinds[key] for key in sorted(kinds)]


def _select(cells: Cells, kinds: _Kinds, sites: int, most_wires: float) -> Selection:
    cell_bits, size = bits_for(len(cells.hoppings)), cells.size
    directions: dict[tuple[int, ...], int] = {}
    entries = []
    for kind in kinds:
        usual = next(iter(kind.values()))
        column = tuple(
            ((hop.phase ^ usual.phase) << cell_bits | hop.other ^ cell)
            if (hop := kind.get(cell))
            else 2 << cell_bits
            for cell in range(sites)
        )
        direction = directions.setdefault(column, len(directions))
        entries.append(((usual.modes << size | usual.other_modes) << 2 | usual.phase, direction))
    columns, bits = list(directions), bits_for(len(directions))
    gaps = any(len(kind) < sites for kind in kinds)
    room = most_wires / 3

    def scoped(table: list[int], size: int) -> QROMCircuit:
        return cheapest_qrom(listed_qrom(table, size), "scoped", room - size)

    of_kind = scoped([e << bits | d for e, d in entries], 2 * size + 2 + bits)
    by_direction = [v for col in columns for v in col + col[-1:] * ((1 << cell_bits) - sites)]
    by_cell = [v for row in zip(*columns) for v in row + (0,) * ((1 << bits) - len(row))]
    qroms = [scoped(t, cell_bits + 1 + gaps) for t in (by_direction, by_cell)]
    neighbours = min(qroms, key=lambda qrom: qrom.ands)
    held = of_kind.wires + neighbours.wires + gaps
    first, second = (
        select_words(cells.num_wires, table, most_wires - held)
        for table in (cells.first, cells.second)
    )
    block = CellSelect(
        cells.num_wires,
        cell_bits,
        size,
        of_kind,
        neighbours,
        neighbours is qroms[0],
        first.block,
        second.block,
    )
    ands = of_kind.ands + neighbours.ands + first.ands + second.ands + 4 * gaps
    wires = held + max(first.wires + gaps, second.wires + gaps, neighbours.scratch)
    return Selection(block, ands, wires, f"as Majorana operators on {len(cells.hoppings)} cells")


def fermion_addressings(num_wires: int, words: Sequence[Word]) -> Iterator[Addressing]:
    """Yield addressings with a site for each cell, if the words are those of a lattice model."""
    cells = find_cells(num_wires, words)
    if cells is None:
        return
    count = len(cells.hoppings)
    for regular in (True, False):
        kinds = _kinds(cells, regular)
        if len(kinds) * count > 3 * len(words) or (regular and len(kinds) > 2 * MOST_KINDS):
            continue
        # An even number of kinds lets an alias table treat the two spins as one item.
        halved = not regular and len(kinds) % 2
        kinds += kinds[-1:] * halved
        gaps = [(0, 0, abs(next(iter(kind.values())).word[2]) * regular) for kind in kinds]
        for sites in sorted({count, 1 << bits_for(count) if regular else count}):
            listed: list[Word] = []
            for cell in range(sites):
                row = [kind[cell].word if cell in kind else gap for kind, gap in zip(kinds, gaps)]
                if halved:
                    row[-2:] = [(*row[-1][:2], row[-1][2] / 2)] * 2
                listed += row + unused_kinds(row[-1], len(row))
            yield Addressing(listed, sites, partial(_select, cells, kinds, sites), regular)
