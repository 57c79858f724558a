"""Comparators and controlled swaps, against Python's integers."""

import numpy as np
import pytest
from support import Written

from pl_qwalk.circuits.arithmetic.integers import (
    below_constant,
    constant,
    less_than,
    swap_registers,
)
from pl_qwalk.circuits.blocks.gate_counts import count_gates
from pl_qwalk.circuits.following.basis_states import BasisStates


def run(size, write):
    """Return the image of every basis state, and the ANDs. No Toffoli or garbage is allowed."""
    block, wires = Written(size, write), tuple(range(size))
    basis = BasisStates.enumerating(wires)
    basis.run(block, wires)
    assert not any(plane for wire, plane in basis.bits.items() if wire >= size)
    gates = count_gates(block, block.ancillas).gates
    assert not gates["Toffoli"]
    return basis.read(wires), gates["TemporaryAND"]


@pytest.mark.parametrize(("left", "right"), [(1, 1), (3, 3), (2, 4), (4, 2)])
def test_two_registers(left, right):
    def write(c, wires):
        with less_than(c, wires[:left], wires[left:-1]) as flag:
            c.cnot(flag, wires[-1])

    images, ands = run(left + right + 1, write)
    states = np.arange(len(images))
    assert (images == states ^ (states >> right + 1 < (states >> 1) % 2**right)).all()
    assert ands == max(left, right)


@pytest.mark.parametrize("limit", range(-1, 19))
def test_against_a_constant(limit):
    def write(c, wires):
        with below_constant(c, wires[:4], limit) as flag:
            c.cnot(flag, wires[4])
        with less_than(c, constant(max(limit, 0), 5), wires[:4]) as flag:
            c.cnot(flag, wires[5])

    images, ands = run(6, write)
    states = np.arange(64)
    assert (images == states ^ 2 * (states >> 2 < limit) ^ (states >> 2 > max(limit, 0))).all()
    assert ands <= 6


def test_a_controlled_swap():
    def write(c, wires):
        with c.controlled(((wires[0], 0),)):
            swap_registers(c, wires[1:4], wires[4:])

    images, ands = run(7, write)
    states = np.arange(128)
    assert (images == np.where(states < 64, states % 8 * 8 + states // 8, states)).all()
    assert ands == 3


def test_a_swap_under_two_controls_without_scratch():
    def write(c, wires):
        with c.controlled(((wires[0], 1), (wires[1], 0))):
            swap_registers(c, wires[2:4], wires[4:])

    basis, states = BasisStates.enumerating(range(6)), np.arange(64)
    basis.run(Written(6, write), tuple(range(6)))
    swapped = states & 48 | (states & 3) << 2 | states >> 2 & 3
    assert (basis.read(range(6)) == np.where(states >> 4 == 2, swapped, states)).all()
