"""From an oracle to the family of its walks."""

from pl_qwalk.block_encodings import Encoding, Goal, UniformTableEncoding
from pl_qwalk.hamiltonians.black_boxes.black_box import BlackBox
from pl_qwalk.hamiltonians.chemistry.sector import SectorOracle
from pl_qwalk.hamiltonians.oracles.conversion import as_table
from pl_qwalk.hamiltonians.oracles.oracle import Oracle, terms_of
from pl_qwalk.hamiltonians.oracles.sum_encoding import encode_terms
from pl_qwalk.maths import memoized

_DEFAULT_GOAL = Goal()


def encode(oracle: Oracle, goal: Goal = _DEFAULT_GOAL) -> Encoding:
    """Return the oracle's walks of least scale."""
    if isinstance(oracle, SectorOracle):
        return oracle.walks(goal).standing_for(oracle)
    if isinstance(oracle, BlackBox):
        return oracle.term.encoding(goal).standing_for(oracle)
    return encode_terms(terms_of(oracle), goal).standing_for(oracle)


def encode_for_amplification(oracle: Oracle, goal: Goal = _DEFAULT_GOAL) -> Encoding:
    """Return the oracle's walks in the paper's normalisation D·X."""
    if isinstance(oracle, BlackBox):
        return oracle.term.amplifiable_encoding(goal).standing_for(oracle)
    return _uniform_encoding(oracle).standing_for(oracle)


@memoized
def _uniform_encoding(oracle: Oracle) -> Encoding:
    return UniformTableEncoding(as_table(oracle).matrix)
