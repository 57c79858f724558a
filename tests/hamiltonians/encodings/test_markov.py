"""Szegedy's walk, against the walk on pairs of states."""

import networkx as nx
import numpy as np
import pennylane as qp
import pytest
import scipy.sparse as sp
from support import counted_gates

import pl_qwalk as qw


def move(axis, steps, shape=(8, 4)):
    return qw.translation(shape, axis, steps)


LATTICES = {
    "one way": qw.translation([4]),
    "lazy": 0.5 + qw.lattice([8]) / 4,
    "drift": 0.1 + 0.4 * move(0, 1) + 0.2 * move(0, -1) + 0.1 * move(0, 5) + 0.2 * move(1, -1),
    "half way round": 0.3 * move(1, 2) + 0.7 * move(1, 1),
    "padded": 0.3 + 0.7 * qw.translation([5]),
}


def random_chain(size, seed):
    rng = np.random.default_rng(seed)
    P = rng.random((size, size)) * (rng.random((size, size)) < 0.4)
    P += 0.1 * np.roll(np.eye(size), 1, axis=1)
    return P / P.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("device", ["lightning.qubit", "qwalk.qubit"])
@pytest.mark.parametrize("kind", [1, 2, 3, 4, 7, 8, *LATTICES])
def test_the_steps_are_szegedys(kind, device):
    given = LATTICES[kind] if kind in LATTICES else random_chain(kind, kind)
    P = given.to_sparse().toarray() if kind in LATTICES else given
    walk, before, size = qw.markov_walk(given), P.copy(), len(P)
    wires = range(walk.num_wires)
    start = np.random.default_rng(0).normal(size=size)
    start /= np.linalg.norm(start)

    @qp.qnode(qp.device(device))
    def circuit():
        qp.StatePrep(start, wires, pad_with=0), qw.WalkCoin(walk, wires)
        for _ in range(4):
            qw.WalkStep(walk, wires)
        return qp.probs(wires)

    pairs = start[:, None] * np.sqrt(P)
    for _ in range(4):
        pairs = (2 * np.sqrt(P) * (np.sqrt(P) * pairs).sum(axis=1, keepdims=True) - pairs).T
    np.testing.assert_allclose(circuit()[:size], (pairs**2).sum(axis=1), atol=1e-12)
    block = qw.system_matrix(qw.WalkBlockEncoding(walk, wires))[:size, :size]
    np.testing.assert_allclose(block, np.sqrt(P * P.T), atol=1e-12)
    assert (walk.scale, walk.offset) == (1, 0)
    np.testing.assert_array_equal(P, before)


def test_every_form_of_a_chain():
    P = np.roll(np.eye(4), 1, axis=1) / 2 + np.roll(np.eye(4), -1, axis=1) / 2
    graph = nx.stochastic_graph(nx.cycle_graph(4).to_directed())
    for form in (
        P.tolist(),
        sp.coo_matrix(P),
        P.astype(np.float32),
        graph,
        qw.as_oracle(P, encoding="table"),
    ):
        assert qw.markov_walk(form) == qw.markov_walk(P)


def test_rows_that_are_nearly_stochastic_count_in_the_error():
    P = np.full((3, 3), 0.333333)
    walk = qw.markov_walk(P)
    block = qw.system_matrix(qw.WalkBlockEncoding(walk, [0, 1]))[:3, :3]
    assert 0.9 * walk.error <= np.linalg.norm(block - P, 2) <= walk.error


def test_the_gates_follow_the_non_zeros():
    def ring(size):
        rows, chances = np.arange(size), np.random.default_rng(0).random(size)
        ends = np.r_[rows, rows], np.r_[(rows + 1) % size, (3 * rows + 2) % size]
        return qw.markov_walk(sp.coo_array((np.r_[chances, 1 - chances], ends)))

    small, large = ring(256).resources(), ring(4096).resources()
    assert large.toffolis <= 20 * small.toffolis
    counted = counted_gates(qw.WalkStep(ring(8), range(3)))
    counted["T"] += counted.pop("Adjoint(T)")
    assert counted == ring(8).resources(0).gates


@pytest.mark.parametrize(
    ("P", "message"),
    [
        ([[0.5, 0.9], [0.5, 0.1]], r"adds up to 0\.6.*P\.T|adds up to 1\.4.*P\.T"),
        ([[0, 1], [0, 0]], "Row 1 .* no way out"),
        (nx.path_graph(3), "Row 1 of P adds up to 2.*Divide"),
        ([[1.5, -0.5], [0, 1]], r"P\[0, 1\] is -0.5"),
        ([[1j, 1], [0, 1]], "real"),
        ([[np.nan, 1], [0, 1]], "finite"),
        ([[0.5, 0.5]], "square"),
        (qw.hypercube(30) / 30, "quantum_walk"),
        (qw.lattice([2**30]), "adds up to 2"),
    ],
)
def test_what_is_no_chain(P, message):
    with pytest.raises(ValueError, match=message):
        qw.markov_walk(P)


def test_a_drift_on_a_huge_grid_has_no_table():
    shape = [2**30, 2**30]
    P = 0.5 * move(0, 1, shape) + 0.2 * move(0, -1, shape) + 0.3 * move(1, 1, shape)
    walk = qw.markov_walk(P)
    assert walk.num_wires == 60
    assert walk.resources().toffolis <= 70


def test_a_drift_that_a_sum_averaged_out_is_refused():
    right = qw.translation([4])
    biased = (0.5002 * right + 0.4998 * right.adjoint()).to_sparse()
    with pytest.raises(ValueError, match="made symmetric.*one matrix"):
        qw.markov_walk((right + biased) / 2)


def test_the_rounding_of_a_black_box_is_counted():
    box = qw.black_box([[0.51, 0.49], [0.49, 0.51]], bits=4)
    assert qw.markov_walk(box).error == pytest.approx(0.02)
    # The rare step that rounding removes would have gone against a likely one.
    rare = np.kron(np.eye(2), [[0.4999, 1e-4], [1e-4, 0.4999]])
    P = qw.translation([4]) / 2 + qw.black_box(rare, bits=8)
    exact = np.roll(np.eye(4), 1, axis=0) / 2 + rare
    walk = qw.markov_walk(P)
    block = qw.system_matrix(qw.WalkBlockEncoding(walk, wires=[0, 1]))
    assert 20 * P.input_error < np.linalg.norm(block - np.sqrt(exact * exact.T), 2) <= walk.error
