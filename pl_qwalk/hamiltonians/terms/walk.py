"""A walk that the user holds, as a term of a sum."""

import scipy.sparse as sp

from pl_qwalk.block_encodings import Encoding, Goal, Walk
from pl_qwalk.circuits import Named, count_gates
from pl_qwalk.hamiltonians.terms.base import Multiple
from pl_qwalk.maths import memoized, written_out


class WalkTerm(Multiple):
    """The matrix that the gates of ``walk`` encode, offset + scale·T†ST."""

    walk: Walk

    @property
    def hides_entries(self) -> bool:
        return not (isinstance(self.walk.shift, Named) and self.walk.shift.query)

    def matrix(self, num_wires: int) -> sp.csr_array:
        walk, size = self.walk, 1 << num_wires
        half = walk.scale / 2 * written_out(walk.action_or_gates.matrix(num_wires))
        return self.factor * (half + half.conj().T + walk.offset * sp.eye_array(size))

    def rounding_claim(self, goal: Goal) -> float:
        return 0.0

    def encoding(self, goal: Goal) -> Encoding:
        return _fixed_encoding(self.walk)


class GivenWalkEncoding(Encoding):
    """One walk, whatever the goal. The sum around it supplies the larger scales."""

    def __init__(self, walk: Walk) -> None:
        self.tightest_walk, self.offset = walk, walk.offset
        self.scale = self.norm = walk.scale
        coin, shift = (count_gates(b, b.ancillas).gates.total() for b in (walk.coin, walk.shift))
        self.step_gates = 2.0 * coin + shift


@memoized
def _fixed_encoding(walk: Walk) -> Encoding:
    return GivenWalkEncoding(walk)
