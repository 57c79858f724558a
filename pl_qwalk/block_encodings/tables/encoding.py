"""The walk of a table with the least α × T gates a step."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from pl_qwalk.block_encodings.lcu.fixed import FixedEncoding
from pl_qwalk.block_encodings.tables.coin import QROMCoin
from pl_qwalk.block_encodings.tables.diagonal import diagonal_encoding
from pl_qwalk.block_encodings.tables.index_register import assign_slots
from pl_qwalk.block_encodings.tables.rounding import RoundedAction, change_bound, round_slots
from pl_qwalk.block_encodings.tables.szegedy import TableEncoding
from pl_qwalk.block_encodings.tables.tuning import CoinChoices
from pl_qwalk.block_encodings.walks.encoding import Encoding, fewest_t_gates
from pl_qwalk.circuits import QROAM, Block, Chain, Gather, SelectSwap
from pl_qwalk.maths import Balance, balance, canonical, max_entry, row_sums, spectral_bound

# Equal row weights make rows repeat, which saves at most about this factor in T gates.
_MOST_FOR_EQUAL_WEIGHTS = 1.6
_MOST_MAGNITUDES = 8
# Above this many entries the exact walk does not win, and is not counted.
_MOST_FOR_EXACT = 2000


class Rounded(NamedTuple):
    """A table's angles for one set of row weights, and the coins that apply them."""

    weights: Balance
    shift: Block
    action: RoundedAction
    error: float
    choices: CoinChoices


class QROMEncoding(FixedEncoding):
    def __init__(self, rounded: Rounded, coin: QROMCoin) -> None:
        self.num_wires = coin.row_bits
        self.scale, self.offset = rounded.weights.scale, rounded.weights.offset
        self.action, self.error, bits = rounded.action, rounded.error, rounded.action.bits
        # The shift leaves the coin's phase gradient alone.
        self.coin, self.shift = coin, Chain(coin.width, (rounded.shift,))
        self.step_gates = 2.0 * len(rounded.action.states) * (2 * bits + coin.mask_bits)
        blocks = [reading.block for stage in coin.stages for reading in stage.readings]
        wide = [b.column_bits for b in blocks if isinstance(b, Gather | QROAM | SelectSwap)]
        means = "a phase gradient" if coin.gradient_bits else "rotations"
        self.notes = (f"The table's angles have {bits} bits, and are applied by {means}.",)
        if wide:
            self.notes += (f"The widest lookup has {1 << max(wide)} columns.",)

    @cached_property
    def norm(self) -> float:  # type: ignore[override]
        encoded = spectral_bound(self.action.matrix(self.num_wires))
        return min(self.scale, self.scale * encoded + self.error)


class RoundedTable:
    """The cheap walks of a table at one tolerance, for any budget of wires."""

    def __init__(self, exact: TableEncoding, centered: bool, tolerance: float) -> None:
        self.exact, self.centered, self.matrix = exact, centered, exact.matrix
        self.diagonal = self.matrix.diagonal().real
        self.tolerance = min(tolerance, exact.scale / 16)
        edges = canonical(self.matrix - sp.diags_array(self.diagonal))
        self.edges, self.dropped = _without_faint_entries(edges, self.tolerance / 2)

    @cached_property
    def roundings(self) -> list[Rounded]:
        kept = self.edges + sp.diags_array(self.diagonal)
        best = balance(kept.tocsr(), centered=self.centered)
        weights, even = [best], _equal_weights(self.edges, self.diagonal, self.centered)
        if best.scale < even.scale < _MOST_FOR_EQUAL_WEIGHTS * best.scale:
            few = len(np.unique(np.abs(self.edges.data))) <= _MOST_MAGNITUDES
            weights += [even] * few
        return [rounded for each in weights if (rounded := self._rounded(each))]

    def _rounded(self, weights: Balance) -> Rounded | None:
        slots = assign_slots(self.edges, self.diagonal, weights)
        wanted = canonical(self.matrix - weights.offset * sp.eye_array(len(self.diagonal)))
        wanted.resize((1 << slots.row_bits,) * 2)
        if not (found := round_slots(slots, weights.scale, wanted, self.tolerance)):
            return None
        return Rounded(weights, slots.shift, *found, CoinChoices(slots, found[0]))

    def candidates(self, work_wires: float) -> Iterator[Encoding]:
        """Yield the cheapest rounded walks for each set of row weights."""
        if not self.edges.nnz:
            room = self.tolerance - self.dropped
            if found := diagonal_encoding(self.diagonal, self.centered, room, work_wires):
                found.error += self.dropped
                yield found
            return
        for rounded in self.roundings:
            if coins := list(rounded.choices.fitting(work_wires)):
                yield QROMEncoding(rounded, min(coins, key=lambda tuned: tuned.t_gates).coin)

    def encoding(self, work_wires: float) -> Encoding:
        """Return the cheapest walks that fit, or else the exact ones, which are the narrowest."""
        if not self.tolerance:
            return self.exact
        # One wire is kept for laziness.
        found = self.candidates(work_wires - 1)
        fitting = [each for each in found if each.tightest_walk.num_work_wires < work_wires]
        if not fitting or self.matrix.nnz <= _MOST_FOR_EXACT:
            fitting.insert(0, self.exact)
        return fewest_t_gates(fitting, work_wires)


def _equal_weights(edges: sp.csr_array, diagonal: np.ndarray, centered: bool) -> Balance:
    reach = row_sums(edges)
    offset = float((diagonal + reach).max() + (diagonal - reach).min()) / 2 if centered else 0.0
    return Balance(float((reach + np.abs(diagonal - offset)).max()), offset, np.ones(len(reach)))


def _without_faint_entries(edges: sp.csr_array, allowed: float) -> tuple[sp.csr_array, float]:
    """Drop the smallest entries while their norm is at most ``allowed``, and return that norm."""
    magnitudes, cutoff = np.abs(edges.data), min(allowed, max_entry(edges))
    while (faint := magnitudes <= cutoff).any():
        dropped = sp.csr_array((edges.data * faint, edges.indices, edges.indptr), edges.shape)
        if (norm := change_bound(dropped)) <= allowed:
            return canonical(edges - dropped), norm
        cutoff /= max(2, norm / allowed)
    return edges, 0.0
