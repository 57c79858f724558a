"""The walks of a sum of terms."""

from dataclasses import replace
from itertools import groupby

from pl_qwalk.block_encodings import Encoding, Goal, LCUEncoding
from pl_qwalk.hamiltonians.oracles.term_sum import TermSum
from pl_qwalk.hamiltonians.terms.pauli import identity
from pl_qwalk.maths import bits_for


def encode_terms(description: TermSum, goal: Goal) -> Encoding:
    """Return the walks of a plain table, or else of the sum."""
    return description.table.encoding(goal) if description.table else encode_sum(description, goal)


def encode_sum(description: TermSum, goal: Goal) -> Encoding:
    """Share the tolerance out among the terms, and return the walks of their LCU."""
    kinds, n = groupby(description.terms, lambda term: type(term)), description.num_wires
    terms = [term for kind, alike in kinds for term in kind.regrouped(list(alike), goal)]
    # The sum's own slot and guards take some of the wires.
    room = goal.work_wires - bits_for(max(1, len(terms))) - 2 * len(description.padding)
    claims = [term.rounding_claim(goal) for term in terms]
    total, parts = sum(claims), []
    for term, claim in zip(terms, claims):
        tolerance = goal.tolerance * (claim / total) if claim else 0.0
        parts += term.lcu_terms(n, replace(goal, tolerance=tolerance, work_wires=room))
    offset = sum((part.offset for part in parts), description.constant)
    if offset and not goal.centered:
        parts += identity(offset).lcu_terms(n, Goal())
        offset = 0.0
    return LCUEncoding(description, parts, offset, not description.hides_entries, goal.optimize)
