"""The checks that the tests of all models share: gates, action and matrix agree."""

import numpy as np
import pytest
from support import block_op, dense, final_state, padded, unit_vector

import pl_qwalk as qw
from pl_qwalk.block_encodings.walks.encoding import Goal
from pl_qwalk.circuits.following.basis_states import BasisStates
from pl_qwalk.hamiltonians.encodings.encode import encode


def seeds(count):
    """The seeds of a property test, of which the quick run takes a third."""
    return [pytest.param(s, marks=[pytest.mark.slow] * (3 * s >= count)) for s in range(count)]


def check_action(action, state, output):
    """``output`` has a column for each state of the work wires."""
    n = len(state).bit_length() - 1
    assert np.allclose(action.matrix(n) @ state, output[:, 0], rtol=0, atol=1e-11)
    # A factor beside an identity has no branches of its own, and the simulator follows its gates.
    if (pieces := action.branches(n, state)) is not None:
        density = sum(dense(piece @ piece.conj().T) for piece in pieces)
        assert np.allclose(density, output @ output.conj().T, rtol=0, atol=1e-11)


def check_walk(oracle, matrix, scratch=0, **goal):
    """Compare the gates on lightning with the matrix and with the action; return the encoding."""
    assert np.allclose(oracle.to_sparse().toarray(), dense(matrix), rtol=0, atol=1e-12)
    encoding, n = encode(oracle, Goal(**goal)), oracle.num_wires
    walk, state = encoding.tightest_walk, unit_vector(2**n)
    op = qw.WalkBlockEncoding(walk, range(n), range(n, n + walk.num_work_wires + scratch))
    output = final_state([op], state, op.wires).reshape(2**n, -1)

    shifted = dense(matrix) - encoding.offset * np.eye(oracle.dimension)
    expected = padded(shifted, 2**n, 0, oracle.rows()) @ state
    assert np.linalg.norm(walk.scale * output[:, 0] - expected) <= encoding.error + 1e-11
    assert np.linalg.norm(shifted, 2) <= encoding.norm + encoding.error + 1e-11
    check_action(walk.action, state, output)

    # The shift is an involution on every state of the slot, not only on those that the coin makes.
    shift, anything = qw.WalkShift(walk, range(n), op.wires[n:]), unit_vector(2**walk.width)
    twice = final_state([shift, shift], anything, op.wires).reshape(len(anything), -1)
    assert np.allclose(twice[:, 0], anything, rtol=0, atol=1e-11)
    return encoding


def check_term(oracle, matrix, scratch=0):
    """Check the walk, and the action of each term without the sum's guards."""
    n, state = oracle.num_wires, unit_vector(2**oracle.num_wires)
    for share in (s for term in oracle.description.terms for s in term.lcu_terms(n, Goal())):
        if len(share.weights) == 1 and share.weights[0]:
            part = share.circuits()
            ops = [block_op(part.shift)]
            if part.coin:
                ops = [block_op(part.coin), *ops, block_op(part.coin, inverse=True)]
            wires = max((op.wires for op in ops), key=len)
            check_action(part.action, state, final_state(ops, state, wires).reshape(2**n, -1))
    return check_walk(oracle, matrix, scratch)


def check_part(part, n):
    """Check a part with too many ancillas for lightning; return the matrix that it encodes.

    Its coin, which must not read the system, runs on lightning, and its shift on basis states.
    """
    wires = tuple(range(part.shift.width))
    coin = block_op(part.coin)
    slot = final_state([coin], np.eye(2**n)[0], coin.wires).reshape(2 ** len(wires), -1)
    slot = slot[: 2 ** (len(wires) - n), 0]
    basis = BasisStates.enumerating(wires)
    basis.run(part.shift, wires)
    ends, phases = basis.read(wires), basis.phases()
    phases = np.ones(len(ends)) if phases is None else phases
    assert not any(bits for wire, bits in basis.bits.items() if wire not in wires)
    assert (ends[ends] == np.arange(len(ends))).all() and np.allclose(phases * phases[ends], 1)

    state = unit_vector(2**n)
    moved = (np.kron(state, slot) * phases)[ends].reshape(2**n, -1)
    kept = moved @ slot.conj()
    check_action(part.action, state, np.c_[kept, moved - np.outer(kept, slot)])
    return dense(part.action.matrix(n))


def t_gates_in_step(H):
    plan = qw.plan_evolution(H, 50.0, optimize="t_gates")
    return plan.resources().total_t_gates / plan.walk_steps
