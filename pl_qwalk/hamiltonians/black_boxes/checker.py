"""Testing a user's black box against the paper's model."""

import random

import numpy as np

from pl_qwalk.block_encodings import run_on_pairs
from pl_qwalk.circuits import BasisStates, Block
from pl_qwalk.hamiltonians.black_boxes.black_box import BlackBox
from pl_qwalk.hamiltonians.black_boxes.function_tables import FunctionEntries
from pl_qwalk.hamiltonians.black_boxes.promises import (
    SLACK,
    Pair,
    check_bounds,
    check_rounding,
    sample_below,
)
from pl_qwalk.maths import brief, integer

_MOST_EXHAUSTIVE_ROWS = 128
_MOST_SAMPLED_SLOTS = 32


def check_oracle(box: BlackBox, *, samples: int = 64, seed: int = 0) -> None:
    """Raise a ValueError that names the first entry at which a black box breaks its promises.

    It tests H[j, k] = conj H[k, j] (or U†U = 1), that O_F lists every non-zero, the declared
    bounds, and that a circuit XORs its value, adds no phase and restores all other wires. Up to
    128 rows it reads every entry. Beyond that it reads ``samples`` rows, so passing is evidence
    and no proof, and the spectral norm is tested only through the rows' lengths.

    >>> lopsided = qw.function_oracle(lambda j, k: float(j < k), 2, bits=2, max_entry=1)
    >>> qw.check_oracle(lopsided)
    Traceback (most recent call last):
    ValueError: The oracle is not Hermitian: entry (0, 1) is 1.0 but entry (1, 0) is 0.0.
    """
    if not isinstance(box, BlackBox) or box.is_band:
        raise TypeError(f"box={brief(box)} must be a whole black box, as from circuit_oracle.")
    rng, size = random.Random(seed), box.dimension
    exhaustive = size <= _MOST_EXHAUSTIVE_ROWS
    rows = sample_below(rng, size, size if exhaustive else integer(samples, "samples", 1))
    slots = sample_below(rng, box.sparsity, box.sparsity if exhaustive else _MOST_SAMPLED_SLOTS)
    body = getattr(box.entries, "body", None)
    reader = _FunctionReader(box, body) if isinstance(body, FunctionEntries) else _Reader(box, rng)

    listed = [(row, slot) for row in rows for slot in slots]
    pairs = {(row, column) for (row, _), column in zip(listed, reader.columns(listed))}
    for row in rows:
        near = ((row + step) % size for step in (-1, 0, 1))
        pairs |= {(row, k) for k in (*near, *sample_below(rng, size, size if exhaustive else 4))}
    ordered = sorted(pairs | {(k, j) for j, k in pairs})
    values = dict(zip(ordered, reader.entries(ordered)))
    occupied = [pair for pair in ordered if values[pair]]
    for pair, is_listed in zip(occupied, reader.are_listed(occupied)):
        if not is_listed:
            raise ValueError(
                f"Entry {pair} is {values[pair]}, but the oracle for positions does not list that "
                f"column among the {box.sparsity} slots of its row."
            )
    check_bounds(values, box.bounds, box.hermitian, rows if len(slots) == box.sparsity else [])
    if exhaustive:
        _check_matrix(box, np.array([values[pair] for pair in ordered]).reshape(size, size))


def _check_matrix(box: BlackBox, matrix: np.ndarray) -> None:
    if box.unitary:
        defect = np.abs(matrix.conj().T @ matrix - np.eye(len(matrix)))
        if defect.max() > 3 * box.input_error + 1e-9:
            j, k = map(int, np.unravel_index(defect.argmax(), defect.shape))
            raise ValueError(
                f"The oracle is not unitary: entry {(j, k)} of U†U - 1 has the size {defect[j, k]}."
            )
    if (norm := float(np.linalg.norm(matrix, 2))) > box.norm * SLACK:
        raise ValueError(f"The spectral norm is {norm}, above norm={box.norm}.")


class _Reader:
    """Reads a box by running its circuits on basis states."""

    def __init__(self, box: BlackBox, rng: random.Random) -> None:
        self.box, self.rng, self.n = box, rng, box.num_wires

    def _run(
        self, block: Block, pairs: list[Pair], kept: int, inverse: bool = False
    ) -> BasisStates:
        """Run a circuit that must leave its first ``kept`` registers alone."""
        first, second = np.array(pairs, dtype=object).T
        basis = run_on_pairs(block, self.n, first, second, inverse)
        self._check_restored(block, basis, pairs, kept)
        return basis

    def _check_restored(
        self, block: Block, basis: BasisStates, pairs: list[Pair], kept: int, where: str = ""
    ) -> None:
        registers = np.array(pairs, dtype=object).T
        work = [wire for wire in basis.bits if wire >= block.width]
        phases = basis.phases()
        faults = {
            "leaves a work wire set": basis.read(work) != 0,
            "adds a phase": np.zeros(0) if phases is None else np.abs(phases - 1) > 1e-9,
        }
        for index, name in enumerate(("row", "column")[:kept]):
            wires = range(index * self.n, (index + 1) * self.n)
            faults[f"changes the {name} register"] = basis.read(wires) != registers[index]
        for fault, found in faults.items():
            if found.any():
                raise ValueError(
                    f"On {pairs[found.argmax()]}, {block.label} {fault}{where}; it must not."
                )

    def columns(self, pairs: list[Pair], inverse: bool = False) -> list[int]:
        if self.box.positions is None or not pairs:
            return [second for _, second in pairs]
        basis = self._run(self.box.positions, pairs, 1, inverse)
        return basis.read(range(self.n, 2 * self.n)).tolist()

    def are_listed(self, pairs: list[Pair]) -> list[bool]:
        return [slot < self.box.sparsity for slot in self.columns(pairs, inverse=True)]

    def entries(self, pairs: list[Pair]) -> list[complex]:
        block = self.box.entries
        basis = self._run(block, pairs, 2)
        words = self.box.circuits.written(basis)
        negative_zero = (words[:, 0] == 1 << (self.box.bits - 1)) & words[:, 1:].any(axis=1)
        if self.box.hermitian and negative_zero.any():
            raise ValueError(
                f"Entry {pairs[negative_zero.argmax()]} has the real part -0; give zero the sign 0."
            )
        value = range(2 * self.n, block.width)
        noise = np.array([self.rng.getrandbits(len(value)) for _ in pairs], dtype=object)
        written = basis.read(value)
        # Between them, the two contents put every wire of the register in both of its states.
        for content in (noise, noise ^ (1 << len(value)) - 1):
            basis.xor(value, basis.read(value) ^ content, basis.everywhere)
            basis.run(block, tuple(range(block.width)))
            if (wrong := basis.read(value) != content ^ written).any():
                raise ValueError(
                    f"On {pairs[wrong.argmax()]}, {block.label} does not XOR its value into the "
                    "register; it must, whatever the register holds."
                )
            self._check_restored(block, basis, pairs, 2, " if the value register is not zero")
        return self.box.number_format.decode(words).tolist()


class _FunctionReader:
    """Reads a box by calling its Python functions, which need no table."""

    def __init__(self, box: BlackBox, body: FunctionEntries) -> None:
        self.box, self.functions = box, body.functions

    def columns(self, pairs: list[Pair]) -> list[int]:
        columns, seen = [self.functions.column(*pair) for pair in pairs], set()
        for (row, slot), column in zip(pairs, columns):
            if (row, column) in seen:
                raise ValueError(f"position({row}, {slot}) repeats the column {column}.")
            seen.add((row, column))
        return columns

    def are_listed(self, pairs: list[Pair]) -> list[bool]:
        slots = range(self.box.sparsity)
        dense = self.functions.position is None
        return [dense or any(self.functions.column(j, s) == k for s in slots) for j, k in pairs]

    def entries(self, pairs: list[Pair]) -> list[complex]:
        values = [self.functions.value(*pair) for pair in pairs]
        allowed = self.box.input_error / self.box.sparsity
        check_rounding(dict(zip(pairs, values)), self.box.number_format, allowed)
        return values
