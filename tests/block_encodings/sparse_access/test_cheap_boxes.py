"""Black boxes with the fewest T gates: wide queries, comparison, and looked-up angles."""

import math

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import unitary_group
from sparse_states import SparseState, check_action
from support import (
    COMPLEX,
    PADDED,
    SIGNED,
    block_op,
    counted_queries,
    dense,
    hermitian,
    ring_box,
    top_block,
    unit_vector,
)

import pl_qwalk as qw
from pl_qwalk.block_encodings.sparse_access.comparison_walk import ComparisonEncoding
from pl_qwalk.block_encodings.sparse_access.fixed_point import FixedPoint
from pl_qwalk.block_encodings.sparse_access.qrom_rotation import QROMMultiplexer, QROMRotation
from pl_qwalk.block_encodings.sparse_access.rotations import TableRotation, Weighting
from pl_qwalk.block_encodings.sparse_access.wide_queries import (
    ExchangedPositions,
    KeyedEntries,
    wide_queries,
)
from pl_qwalk.block_encodings.walks.encoding import Goal
from pl_qwalk.block_encodings.walks.qubitization import block_encoding
from pl_qwalk.circuits.following.images import rotations
from pl_qwalk.circuits.state_preparation.multiplexers import FixedAngles
from pl_qwalk.hamiltonians.black_boxes.dilation import dilate

SPARSE = hermitian(13, 1, 0.08)


def shuffled_box(size=32):
    """Rows list their columns in no order, and some list a column that does not list them."""
    H = nx.to_numpy_array(nx.random_regular_graph(2, size, seed=3)) * -0.75
    rng, lists = np.random.default_rng(0), []
    for row in H:
        scratch = rng.choice(np.flatnonzero(row == 0))
        lists.append(rng.permutation([*np.flatnonzero(row), scratch]).tolist())
    return qw.function_oracle(
        lambda j, k: H[j, k],
        size,
        bits=3,
        real=True,
        entry_error=0,
        position=lambda j, slot: lists[j][slot],
        sparsity=3,
        max_entry=0.75,
    )


BOXES = {
    "signed": lambda: qw.black_box(SIGNED, bits=3),
    "complex": lambda: qw.black_box(COMPLEX, bits=3),
    "padded": lambda: qw.black_box(PADDED, bits=4),
    "sparse": lambda: qw.black_box(SPARSE, bits=3),
    "band": lambda: qw.band(qw.black_box(PADDED, bits=4), 0.3, 0.6),
    "shuffled": shuffled_box,
    "dilation": lambda: dilate(qw.black_box(unitary_group.rvs(3, random_state=1), bits=4)).oracle,
}


def compared(box, wires=math.inf):
    return ComparisonEncoding(box.circuits, box.bounds, wires)


def padded_matrix(box):
    matrix = dense(box.to_sparse())
    return np.pad(matrix, (0, 2**box.num_wires - len(matrix)))


@pytest.mark.parametrize("name", BOXES)
def test_comparing_encodes_the_box_exactly(name):
    box = BOXES[name]()
    encoding = compared(box)
    check_action(encoding.tightest_walk, unit_vector(2**box.num_wires))
    found = encoding.scale * dense(encoding.action.matrix(box.num_wires))
    assert np.allclose(found, padded_matrix(box), atol=1e-13)
    assert encoding.scale <= box.sparsity * box.max_entry * box.number_format.parts


@pytest.mark.parametrize("laziness", [1, 3])
@pytest.mark.parametrize("box", [BOXES["complex"](), ring_box(2)], ids=["table", "circuits"])
def test_the_gates_on_lightning(box, laziness):
    encoding = compared(box, 0)
    walk = encoding.walk(laziness * encoding.scale)
    op = block_op(block_encoding(walk))
    assert np.allclose(walk.scale * top_block(op, box.num_wires), padded_matrix(box))
    assert counted_queries(op).total() == encoding.step_queries


def test_sixty_four_bits_need_no_table():
    def entries(row, column, value, work):
        pass

    box = qw.circuit_oracle(entries, 2, bits=64, real=True, unit=2.0**-63, max_entry=0.7)
    walk = compared(box).tightest_walk
    assert 2.8 <= walk.scale < 2.8 * (1 + 1e-8)
    assert walk.resources().total_t_gates < 1500


def follow(block, states):
    """Run a classical block's gates on basis states of its first wires."""
    wires = list(range(block.width + block.useful_work(0)))
    state = SparseState(np.ones(states), len(wires))
    state.run(block, wires)
    assert not state.bits[block.width :].any()
    return (1 << np.arange(block.width)[::-1]) @ state.bits[: block.width]


@pytest.mark.parametrize("wires", [55, math.inf])
@pytest.mark.parametrize("tabulated", ["matrix", "functions"])
def test_wide_queries_answer_as_the_plain_ones(tabulated, wires):
    H = hermitian(120, 1, 0.005)
    box = shuffled_box(128) if tabulated == "functions" else qw.black_box(H, bits=3)
    plain, wide = box.circuits, wide_queries(box.circuits, wires)
    assert isinstance(wide.entries.body, KeyedEntries)
    assert isinstance(wide.positions.body, ExchangedPositions)
    assert wide.entries.useful_work(0) + box.num_value_wires <= wires
    assert wide.positions.useful_work(0) <= wires
    assert (follow(wide.entries, 2**14) == follow(plain.entries, 2**14)).all()
    rows, slots = np.divmod(np.arange(2**14), 128)
    columns, listed = wide.columns(rows, slots), slots < box.sparsity
    assert (follow(wide.positions, 2**14) == rows * 128 + columns).all()
    assert (columns == plain.columns(rows, slots))[listed].all()
    assert (wide.columns(rows, columns, inverse=True) == slots).all()


@pytest.mark.parametrize("axis", ["RY", "RZ"])
def test_a_looked_up_rotation_has_its_matrices(axis):
    angles = np.random.default_rng(0).normal(size=32)
    block, vector = QROMMultiplexer(5, axis, FixedAngles(angles), 6, math.inf), unit_vector(64)
    wires = list(range(6 + block.useful_work(0)))
    state = SparseState(vector, len(wires))
    state.run(block, wires)
    expected = block.matrices() @ vector.reshape(32, 2, 1)
    assert np.allclose(state.by_work_state(6)[1], expected.ravel())


@pytest.mark.slow
@pytest.mark.parametrize("real", [True, False])
def test_looked_up_angles_count_in_the_error(real):
    box = qw.black_box(hermitian(4, 2, real=real), bits=9 if real else 5)
    encoding = box.term.amplifiable_encoding(Goal(1e-3, optimize="t_gates"))
    walk = encoding.walk(1.5 * encoding.scale)
    found = walk.scale * qw.system_matrix(qw.WalkBlockEncoding(walk, range(2)))
    change = np.linalg.norm(found + walk.offset * np.eye(4) - padded_matrix(box), 2)
    assert encoding.error / 50 < change <= encoding.error <= 1e-3
    plain = box.term.amplifiable_encoding(Goal(1e-3)).tightest_walk
    assert walk.resources().total_t_gates < plain.resources().total_t_gates / 3


@pytest.mark.parametrize("is_complex", [False, True])
def test_a_looked_up_angle_moves_no_entry_too_far(is_complex):
    number_format = FixedPoint(6, -5, is_complex)
    weighting = Weighting(number_format, (0.0, math.inf), 1.0, 0.0, 0.0)

    def entries(rotation):
        return rotations(rotation)[:, 0, 1] ** 2

    allowed = 1.001 * math.pi / 2**9
    change = entries(QROMRotation(weighting, allowed, math.inf)) - entries(TableRotation(weighting))
    assert allowed / 4 < np.abs(change).max() <= allowed


def test_a_tabulated_box_gains_and_keeps_its_queries():
    box = qw.black_box(nx.random_regular_graph(3, 1024, seed=0), bits=2)
    usual, cheap = (qw.plan_evolution(box, 5.0, optimize=goal) for goal in ("queries", "t_gates"))
    assert cheap.resources().total_t_gates < usual.resources().total_t_gates / 20
    assert cheap.queries == {"O_F": 2 * cheap.walk_steps, "O_H": 2 * cheap.walk_steps}
    narrow = qw.plan_evolution(box, 5.0, optimize="t_gates", max_qubits=80).resources()
    assert narrow.qubits <= 80
    assert narrow.total_t_gates < usual.resources().total_t_gates / 5


@pytest.mark.parametrize("method", ["qsp", "amplified"])
def test_an_evolution_meets_its_bound(method):
    box = qw.black_box(hermitian(4, 2, real=True) / 3, bits=12)
    op = qw.WalkEvolution(box, 1.0, range(2), optimize="t_gates", method=method, error=0.1)
    found = np.linalg.norm(qw.system_matrix(op) - expm(-1j * padded_matrix(box)), 2)
    assert found <= op.plan.error_bound <= 0.1


@pytest.mark.slow
def test_a_unitary_meets_its_bound():
    U = unitary_group.rvs(6, random_state=2)
    op = qw.BlackBoxUnitary(qw.black_box(U, bits=18), range(3), optimize="t_gates")
    assert any("compared" in note for note in op.plan.notes)
    expected = np.pad(U, (0, 2)) + np.diag(np.arange(8) >= 6)
    assert np.linalg.norm(qw.system_matrix(op) - expected, 2) <= op.plan.error_bound <= 1e-3
