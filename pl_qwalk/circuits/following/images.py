"""What a classical block, or one that rotates its last wire, does to given basis states."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pl_qwalk.circuits.blocks.block import Block
from pl_qwalk.circuits.following.basis_states import BasisStates, rotation_matrices
from pl_qwalk.circuits.following.planes import WORD_BITS
from pl_qwalk.circuits.state_preparation.multiplexers import Multiplexer, SparseMultiplexer
from pl_qwalk.maths import memoized

# Narrower blocks are traced on all their states, once.
_MOST_TABULATED_WIRES = 14
Table = tuple[np.ndarray, ...]


def rotations(block: Block, addresses: np.ndarray | None = None) -> np.ndarray:
    """Return the 2×2 matrix on the last wire at each of the addresses, or at all of them."""
    if isinstance(block, SparseMultiplexer) and addresses is not None:
        matrices = np.tile(np.eye(2), (len(addresses), 1, 1))
        listed = is_listed(block.addresses, addresses)
        angles = block.angles[np.searchsorted(block.addresses, addresses[listed])]
        matrices[listed] = rotation_matrices("RY", angles) * [1, -1]
        return matrices

    wide = np.int64 if block.width <= WORD_BITS else object

    def trace(inputs: np.ndarray | None) -> Table:
        if isinstance(block, Multiplexer):
            return (block.matrices(),)
        both = None if inputs is None else (2 * inputs[:, None].astype(wide) + [0, 1]).ravel()
        basis = _traced(block, both, False, kept=block.width - 1)
        columns = basis.factor(block.width - 1) * basis.signed_amplitudes()
        return (np.ascontiguousarray(columns.reshape(2, -1, 2).transpose(1, 0, 2)),)

    whole = isinstance(block, Multiplexer) or block.width <= _MOST_TABULATED_WIRES
    return _looked_up(_known(block, "rotations"), trace, addresses, whole)[0]


def images(block: Block, inverse: bool, states: np.ndarray | None = None) -> Table:
    """Return where the states (or all states) go, and their phases unless all of those are 1."""

    def trace(inputs: np.ndarray | None) -> Table:
        basis = _traced(block, inputs, inverse)
        targets, phases = basis.read(range(block.width)), basis.phases()
        targets = targets.astype(np.int32) if block.width < 31 else targets
        return (targets,) if phases is None else (targets, phases)

    whole = block.width <= _MOST_TABULATED_WIRES
    return _looked_up(_known(block, "preimages" if inverse else "images"), trace, states, whole)


def is_listed(keys: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Whether each wanted key is in a sorted table."""
    if not len(keys):
        return np.zeros(len(wanted), dtype=bool)
    return keys[np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)] == wanted


@dataclass
class _Known:
    """What was traced of a block: its table on all states, or on the sorted ``keys`` last asked."""

    whole: Table = ()
    keys: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=int))
    table: Table = ()


@memoized
def _known(block: Block, question: str) -> _Known:
    return _Known()


def _looked_up(
    known: _Known,
    trace: Callable[[np.ndarray | None], Table],
    wanted: np.ndarray | None,
    whole: bool,
) -> Table:
    if wanted is None or whole:
        table = known.whole = known.whole or trace(None)
        return table if wanted is None else tuple(part[wanted.astype(int)] for part in table)
    # An amplified coin meets the same states in every round.
    keys, table = known.keys, known.table
    if not table or not is_listed(keys, wanted).all():
        keys = np.unique(wanted)
        table = trace(keys)
        known.keys, known.table = keys, table
    places = np.searchsorted(keys, wanted)
    return tuple(part[places] for part in table)


def _traced(block: Block, inputs: np.ndarray | None, inverse: bool, kept: int = 0) -> BasisStates:
    """Run a block that must restore its work wires, and the first ``kept`` of its own."""
    wires = tuple(range(block.width))
    if inputs is None:
        basis = BasisStates.enumerating(wires)
    else:
        basis = BasisStates(len(inputs))
        basis.xor(wires, inputs, basis.everywhere)
    before, count = dict(basis.bits), basis.count
    basis.run(block, wires, inverse)
    changed = (wire for wire, plane in basis.bits.items() if plane != before.get(wire, 0))
    if basis.count != count or any(not kept <= wire < block.width for wire in changed):
        raise unrestored(block.label)
    return basis


def unrestored(label: str) -> ValueError:
    return ValueError(
        f"An oracle in {label} does not restore its wires; find out where with qw.check_oracle."
    )
