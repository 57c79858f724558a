from itertools import pairwise

import numpy as np
import pennylane as qp
import pytest
from support import ring_box, ring_box_matrix, ring_positions

import pl_qwalk as qw
from pl_qwalk.circuits.following import user_gates
from pl_qwalk.circuits.following.basis_states import BasisStates


def adding_positions(row, slot, work, offset=-1):
    qp.Adder(offset, slot)
    qp.QFT(slot)
    for shift, bit in enumerate(reversed(row)):
        qp.ctrl(qp.PhaseAdder(2**shift, slot), bit)
    qp.adjoint(qp.QFT(slot))


def test_fourier_adders_on_twenty_wires():
    qw.check_oracle(ring_box(20, positions=adding_positions), samples=8)
    shifted = ring_box(20, positions=lambda *registers: adding_positions(*registers, offset=0))
    with pytest.raises(ValueError, match="does not list that column"):
        qw.check_oracle(shifted, samples=8)


def test_fourier_adders_give_the_matrix():
    found = ring_box(5, positions=adding_positions).to_sparse()
    assert np.array_equal(found.toarray(), ring_box_matrix(5))


def modular(wires):
    qp.ctrl(qp.Adder(5, wires[1:5], 11, wires[5:]), wires[0], 0)
    qp.T(wires[2])


def entangling(wires):
    qp.change_op_basis(qp.QFT(wires[:5]), qp.CZ(wires[3:5]) @ qp.CZ(wires[4:2:-1]))
    qp.CNOT(wires[4:6])


def kicking_back(wires):
    """Bernstein and Vazirani's circuit, with the target in |+> or |->."""
    for wire in wires:
        qp.H(wire)
    for wire in wires[:6:2]:
        qp.CNOT([wire, wires[6]])
    for wire in wires:
        qp.H(wire)


@pytest.mark.parametrize("inverse", [False, True])
@pytest.mark.parametrize("circuit", [modular, entangling, kicking_back])
def test_circuits_are_followed_as_their_matrices_say(circuit, inverse):
    wires = tuple(range(7))
    matrix = qp.matrix(circuit, wire_order=wires)(list(wires))
    matrix = matrix.conj().T if inverse else matrix
    basis = BasisStates.enumerating(wires)
    classical = np.isclose(abs(matrix).max(axis=0), 1)
    user_gates.run_user_gates(basis, circuit, wires, basis.pack(classical), inverse)
    phases = 1 if basis.phases() is None else basis.phases()
    assert classical.sum() >= 22
    assert np.allclose((matrix[basis.read(wires), range(128)] / phases)[classical], 1)


def test_a_superposition_after_fourier_arithmetic_is_refused():
    def positions(row, slot, work):
        qp.Adder(3, slot)
        qp.RY(2e-6, slot[3])

    with pytest.raises(ValueError, match="superposition, with a stray amplitude of 1e-06"):
        qw.check_oracle(ring_box(12, positions=positions), samples=2)


def test_a_circuit_that_entangles_too_much_is_refused(monkeypatch):
    def spread(wires):
        for wire in wires:
            qp.Hadamard(wire)
        for pair in pairwise(wires):
            qp.CZ(pair)

    def positions(row, slot, work):
        spread(slot), qp.adjoint(spread)(slot), ring_positions(row, slot, work)

    qw.check_oracle(ring_box(8, positions=positions), samples=2)
    monkeypatch.setattr(user_gates, "_MOST_UPDATES", 1e5)
    with pytest.raises(ValueError, match="too many amplitudes.*Toffoli"):
        qw.check_oracle(ring_box(20, positions=positions))


@pytest.mark.parametrize("bit", [0, 1])
def test_a_phase_that_is_kicked_back_splits_no_product(bit):
    def circuit(wires):
        qp.BasisState([bit], wires[-1:])
        for wire in wires:
            qp.H(wire)
        for wire in wires[:-1:2]:
            qp.CNOT([wire, wires[-1]])
        for wire in wires:
            qp.H(wire)

    # Splitting on the 30 controls would take 2^30 products.
    basis, wires = BasisStates(1), tuple(range(61))
    user_gates.run_user_gates(basis, circuit, wires, basis.everywhere, False)
    assert basis.read(wires)[0] == bit * int("10" * 30 + "1", 2)
    assert basis.phases() is None
