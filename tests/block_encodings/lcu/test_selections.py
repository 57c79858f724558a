"""Every circuit that a Pauli sum may choose, against its words and against its gates."""

import math
from itertools import product

import networkx as nx
import numpy as np
import pennylane as qp
import pytest
from scipy.linalg import expm
from support import (
    block_op,
    counted_gates,
    dense,
    final_state,
    top_block,
    unit_vector,
    xxz,
)

import pl_qwalk as qw
from pl_qwalk.block_encodings.actions.paulis import words_matrix
from pl_qwalk.block_encodings.lcu import pauli_choice
from pl_qwalk.block_encodings.lcu.fermion_select import fermion_addressings
from pl_qwalk.block_encodings.lcu.pauli_select import PauliSelect, hermitian_word
from pl_qwalk.block_encodings.lcu.prepare_select import _enclosed
from pl_qwalk.block_encodings.walks.encoding import Goal
from pl_qwalk.circuits.blocks.gate_counts import BlockCall, GateCounter
from pl_qwalk.circuits.blocks.resources import count_resources
from pl_qwalk.circuits.following.basis_states import BasisStates
from pl_qwalk.circuits.qrom.factored import factorings
from pl_qwalk.hamiltonians.encodings.encode import encode
from pl_qwalk.hamiltonians.oracles.oracle import terms_of


def hubbard(graph, interleaved=False, disorder=0.0):
    graph, rng = nx.convert_node_labels_to_integers(graph), np.random.default_rng(0)
    modes = np.arange(2 * len(graph))
    spins = (modes.reshape(-1, 2).T if interleaved else modes.reshape(2, -1)).tolist()
    terms = {}
    for (i, j), spin in product(graph.edges, spins):
        hopping = -1 + disorder * rng.normal()
        terms[spin[i], spin[j]] = terms[spin[j], spin[i]] = hopping
    terms |= {(up, up, down, down): 4.0 for up, down in zip(*spins)}
    return qp.FermiSentence(
        {
            qp.FermiWord({pair: "+-"[pair[0] % 2] for pair in enumerate(key)}): value
            for key, value in terms.items()
        }
    )


def sentence(terms):
    return qp.pauli.PauliSentence({qp.pauli.PauliWord(word): c for word, c in terms})


def ising(size, field):
    bonds = [({i: "Z", (i + 1) % size: "Z"}, 1.0) for i in range(size)]
    return sentence(bonds + [({i: "X"}, field) for i in range(size)])


def random_words(num_wires, count, seed=0, values=None):
    rng = np.random.default_rng(seed)
    masks = 1 + rng.choice(4**num_wires - 1, count, replace=False)
    weights = rng.normal(size=count) if values is None else rng.choice(values, count)
    return tuple((*divmod(int(m), 2**num_wires), float(w)) for m, w in zip(masks, weights))


def words_of(H):
    description = terms_of(qw.as_oracle(H, encoding="pauli"))
    return description.num_wires, description.terms[0].words


def operator(num_wires, words):
    return sentence(
        ({i: "IZXY"[2 * (x >> s & 1) + (z >> s & 1)] for i, s in enumerate(shifts)}, weight)
        for shifts in [range(num_wires)[::-1]]
        for x, z, weight in words
    )


def follow(basis, block, place, controls=(), inverse=False):
    """Run a classical block on ``place``, whose last wires are work wires, checking every AND."""
    work = block.work_taken(len(controls), len(place) - len(controls) - block.width)
    program = block.program(controls, work)
    for gate in [gate.inverted() for gate in reversed(program)] if inverse else program:
        wires = tuple(place[wire] for wire in gate.wires)
        if gate.is_call:
            sources = tuple(place[wire] for wire, _ in gate.controls)
            values = tuple(bit for _, bit in gate.controls)
            follow(basis, gate.target, sources + wires + place[gate.free :], values, gate.inverse)
            continue
        active = basis.everywhere
        for wire, bit in gate.controls:
            active &= basis.bits[place[wire]] if bit else ~basis.bits[place[wire]]
        if gate.target == "AND":
            assert basis.bits[wires[0]] == (active if gate.inverse else 0)
        basis.follow([gate], place, False)


def shifted(shift, scratch, controls=()):
    """The image and the phase of every basis state, the controls being the top bits."""
    wires = tuple(range(len(controls) + shift.width))
    work = min(shift.ancillas + scratch, shift.useful_work(len(controls)))
    basis = BasisStates.enumerating(wires)
    follow(basis, shift, tuple(range(len(wires) + work)), controls)
    assert not any(plane for wire, plane in basis.bits.items() if wire >= len(wires))
    phases = basis.phases()
    return basis.read(wires), np.ones(basis.count) if phases is None else phases


def encoded(num_wires, part, scratch=999):
    """<0|T†ST|0> from the gates, having checked that S is a Hermitian involution."""
    images, phases = shifted(part.shift, scratch)
    assert (images[images] == np.arange(len(images))).all()
    assert np.allclose(phases[images] * phases, 1)
    chances = np.ones(1)
    for coin in (coin for coin in part.coin.parts if coin.width):
        state = final_state([block_op(coin)], np.eye(2)[0], range(coin.width))
        chances = np.kron(chances, abs(state) ** 2)
    (rows, ends), (columns, slots) = (
        divmod(a, len(chances)) for a in (images, np.arange(len(images)))
    )
    assert (ends == slots).all()
    matrix = np.zeros((2**num_wires,) * 2, dtype=complex)
    np.add.at(matrix, (rows, columns), phases * chances[slots])
    return matrix


def check(num_wires, words, candidate, tolerance, scratch=999):
    share = pauli_choice.as_lcu_term(num_wires, words, candidate)
    part, (scale,) = share.circuits(), share.weights
    found = encoded(num_wires, part, scratch)
    assert np.allclose(found, dense(part.action.matrix(num_wires)), atol=1e-13)
    wanted = dense(words_matrix(words, num_wires)) - share.offset * np.eye(2**num_wires)
    assert np.linalg.norm(scale * found - wanted, 2) <= share.error + 1e-12
    assert share.error <= tolerance
    assert np.linalg.norm(wanted, 2) <= share.norm + 1e-12
    work = part.shift.useful_work(0)
    assert part.shift.width - num_wires + work <= candidate.wires


@pytest.mark.parametrize("seed", range(6))
def test_every_row_size_selects_each_word_with_its_sign(seed):
    words = random_words(3, [2, 3, 11, 16, 23, 40][seed], seed)
    listed = tuple(hermitian_word(3, x, z, weight < 0) for x, z, weight in words)
    for table, scratch in product(factorings(listed, False, True), (0, 9)):
        images, phases = shifted(PauliSelect(3, table), scratch, (1,))
        idle, slots = len(images) // 2, 2**table.address_bits
        assert (images[:idle] == np.arange(idle)).all()
        assert np.allclose(phases[:idle], 1)
        for address, (x, z, weight) in enumerate(words):
            found = np.zeros((8, 8), dtype=complex)
            mine = slice(idle + address, None, slots)
            found[(images[mine] - idle) // slots, range(8)] = phases[mine]
            wanted = operator(3, [(x, z, np.sign(weight))]).to_mat(range(3))
            assert np.allclose(found, wanted)


CASES = {
    "random": lambda: (3, random_words(3, 50)),
    "three classes": lambda: (3, random_words(3, 21, 1, [1, -1, 0.5, -0.3])),
    "one left": lambda: (2, ((1, 0, -1.0), (2, 2, 1e-9))),
    "Ising": lambda: words_of(ising(5, -0.7)),
    "XXZ": lambda: words_of(xxz(4)),
    "Hubbard": lambda: words_of(hubbard(nx.cycle_graph(3))),
    "open Hubbard": lambda: words_of(hubbard(nx.path_graph(3), interleaved=True)),
    "disordered Hubbard": lambda: words_of(hubbard(nx.cycle_graph(3), disorder=2.0)),
}


@pytest.mark.parametrize(
    "work_wires, scratch", [(math.inf, 999), pytest.param(0, 0, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("name", CASES)
def test_every_candidate_encodes_the_words_within_its_error(name, work_wires, scratch):
    num_wires, words = CASES[name]()
    found = list(pauli_choice.candidates(num_wires, words, Goal(0.1, True, "t_gates", work_wires)))
    for candidate in found:
        check(num_wires, words, candidate, 0.1, scratch)
    assert any("Majorana" in c.shift_note for c in found) == ("Hubbard" in name)


def small_circuits():
    words = random_words(1, 3)
    yield "loaded word", 1, words, pauli_choice._loaded(1, words, 0.2, 0)
    addressing = next(pauli_choice.sampled_addressings(1, words))
    yield "alias", 1, words, next(pauli_choice._sampled(1, addressing, 0.2, 0))
    words = random_words(2, 13, 2, [1, -1, 0.6])
    yield (
        "rows",
        2,
        words,
        pauli_choice._exact(next(pauli_choice.regular_addressings(2, words)), math.inf),
    )
    words = ((6, 0, 1.0), (3, 0, -1.0), (5, 7, 1.0))
    yield "Majorana", 3, words, pauli_choice._exact(next(fermion_addressings(3, words)), 0)


@pytest.mark.parametrize("case", list(small_circuits()), ids=lambda case: case[0])
def test_the_action_is_that_of_the_gates_on_lightning(case):
    _, num_wires, words, candidate = case
    share = pauli_choice.as_lcu_term(num_wires, words, candidate)
    part, state = share.circuits(), unit_vector(2**num_wires)
    op = block_op(_enclosed(part, share.weights).shift)
    final = final_state([op], state, op.wires).reshape(len(state), -1)
    assert np.allclose(final[:, 0], part.action.matrix(num_wires) @ state)
    pieces = map(dense, part.action.branches(num_wires, state))
    assert np.allclose(final @ final.conj().T, sum(piece @ piece.conj().T for piece in pieces))


@pytest.mark.parametrize(
    "words",
    [((1, 0, 1.0), (2, 0, 1e-4)), ((1, 0, 1.0), (2, 0, 1.0001)), random_words(3, 60)],
    ids=["dropped", "made equal", "sampled"],
)
def test_each_kind_of_rounding_counts(words):
    H = operator(3, words)
    walk = qw.quantum_walk(qw.as_oracle(H, encoding="pauli"), optimize="t_gates", tolerance=0.005)
    n = walk.num_wires
    found = walk.scale * dense(qw.system_matrix(qw.WalkBlockEncoding(walk, range(n))))
    gap = np.linalg.norm(found + walk.offset * np.eye(2**n) - H.to_mat(sorted(H.wires)), 2)
    assert 1e-5 < gap <= walk.error + 1e-12 <= 0.005


@pytest.mark.parametrize("tolerance", [0.0, 1e-15, math.inf])
def test_extreme_tolerances_are_met(tolerance):
    share = pauli_choice.cheapest_lcu_term(3, random_words(3, 60), Goal(tolerance, True, "t_gates"))
    assert share.error <= min(tolerance, share.norm / 100)


@pytest.mark.parametrize("max_qubits", [None, 16])
@pytest.mark.parametrize("name", ["random", "Ising", "open Hubbard"])
def test_an_evolution_meets_its_bound(name, max_qubits):
    n, words = CASES[name]()
    H, state = operator(n, words), unit_vector(2**n)
    op = qw.WalkEvolution(H, 1.0, range(n), optimize="t_gates", max_qubits=max_qubits)
    kept = qw.system_state(op, state)
    error = np.linalg.norm(kept - expm(-1j * H.to_mat(range(n))) @ state)
    assert error <= op.plan.error_bound <= 1e-3
    assert op.plan.resources().qubits <= (max_qubits or math.inf)


def mixed_sum():
    table = qw.as_oracle(np.array([[0, 1, 0, 2], [1, 0, 0, 0], [0, 0, 1, 1j], [2, 0, -1j, 0]]))
    return qw.lattice([4]) - 0.5 * table + qw.as_oracle(ising(2, 0.3), encoding="pauli")


def test_a_sum_for_t_gates_is_right_on_lightning():
    H = mixed_sum()
    walk = encode(H, Goal(1e-10, False, "t_gates", 10)).tightest_walk
    found = walk.scale * top_block(qw.WalkBlockEncoding(walk, range(2)), 2)
    assert np.allclose(found + walk.offset * np.eye(4), dense(H.to_sparse()))
    assert np.allclose(found, walk.scale * dense(walk.action.matrix(2)))


def rate(H, **options):
    walk = qw.quantum_walk(H, optimize="t_gates", tolerance=1e-4, centered=True, **options)
    return walk.scale * walk.resources().total_t_gates


@pytest.mark.parametrize("interleaved, periodic", [(False, True), (True, False)])
def test_a_hubbard_lattice_takes_few_t_gates(interleaved, periodic):
    assert rate(hubbard(nx.grid_2d_graph(6, 6, periodic), interleaved)) < 4.2e5


@pytest.mark.slow
def test_more_wires_never_cost_more():
    H = operator(9, random_words(9, 300))
    rates = [rate(H, max_qubits=qubits) for qubits in (30, 120, None)]
    assert rates[0] > 4 * rates[1] > 4 * rates[2]


@pytest.mark.parametrize(
    "H, most",
    [(ising(50, 1.0), 4), (ising(50, 0.7), 4), (xxz(40), 4), (qw.lattice([8] * 4), 0)],
    ids=["equal", "two weights", "XXZ", "lattice"],
)
def test_equal_weights_take_few_rotations_by_default(H, most):
    coin = qw.quantum_walk(H).coin
    assert count_resources(coin, coin.useful_work(0)).rotations <= most
    assert not coin.ancillas


@pytest.mark.parametrize("scratch", [0, 9])
def test_the_counts_of_lone_words_are_those_of_their_gates(scratch):
    H = qw.as_oracle(operator(4, random_words(4, 12)), encoding="pauli")
    shift = qw.quantum_walk(H).shift
    work = min(scratch, shift.useful_work(0))
    found, counted = counted_gates(block_op(shift, scratch=work)), count_resources(shift, work)
    assert sum(found.values()) == sum(counted.gates.values())
    assert all(found[name] == counted.gates.get(name, 0) for name in ("CZ", "CNOT", "Toffoli"))


@pytest.mark.parametrize("controls", [(), (0,), (1, 1)])
def test_the_counts_of_rows_of_long_words_are_those_of_their_gates(controls):
    listed = tuple(hermitian_word(12, x, z, w < 0) for x, z, w in random_words(12, 32, values=[1]))
    block = PauliSelect(12, factorings(tuple(w & 4095 << 8 for w in listed), False, True)[4])
    work = block.useful_work(len(controls))
    found, counted = (
        counted_gates(block_op(block, controls, work - block.ancillas)),
        GateCounter().block(BlockCall(block, controls, work)),
    )
    assert found.total() == counted.gates.total()
    assert all(found[name] == counted.gates[name] for name in ("CZ", "CNOT", "TemporaryAND"))


@pytest.mark.parametrize("name", ["random", "open Hubbard"])
def test_a_shift_obeys_the_control_of_a_sum(name):
    num_wires, words = CASES[name]()
    found = list(pauli_choice.candidates(num_wires, words, Goal(0.2, True, "t_gates")))
    for candidate in {(type(c.shift), c.shift_note): c for c in found}.values():
        (images, phases), (both, turned) = (shifted(candidate.shift, 999, c) for c in ((), (0,)))
        assert (both == [*images, *range(len(images), len(both))]).all()
        assert np.allclose(turned, [*phases, *np.ones(len(phases))])
