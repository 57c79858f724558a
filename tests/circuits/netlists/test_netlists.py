"""Netlists: their gates in both forms, lookups, and proofs."""

import random

import numpy as np
import pytest
from support import block_op, counted_gates, final_state

from pl_qwalk.circuits.blocks.gate_counts import count_gates
from pl_qwalk.circuits.following.basis_states import BasisStates
from pl_qwalk.circuits.netlists import proofs
from pl_qwalk.circuits.netlists.gates import Evaluate, XorNetlist
from pl_qwalk.circuits.netlists.netlist import TRUE, Bit, Logic, bits_of
from pl_qwalk.circuits.qrom.choice import cheapest_qrom
from pl_qwalk.circuits.qrom.unary_iteration import listed_qrom


def random_netlist(seed, inputs=6, gates=40):
    rng, logic = random.Random(seed), Logic(inputs)
    bits = [TRUE, *logic.register(0, inputs)]

    def parity():
        return Bit(rng.choice(bits) ^ rng.choice(bits[-4:]))

    for _ in range(gates):
        bits.append(
            logic.both(parity(), parity(), parity()) if rng.random() < 0.6 else logic.held(parity())
        )
        if rng.random() < 0.1:
            logic.end_stage()
    return logic.finish([parity() for _ in range(3)])


@pytest.mark.parametrize("narrow", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_gates_give_the_netlists_values_at_the_stated_cost(seed, narrow):
    netlist = random_netlist(seed)
    block, basis = Evaluate(netlist, narrow), BasisStates.enumerating(tuple(range(6)))
    basis.run(block, tuple(range(block.width)))
    signals = {0: 1} | {signal: basis.read([wire]) for signal, wire in block.places.items()}
    outputs = (sum(signals[signal] for signal in bit) % 2 for bit in netlist.outputs)
    found = sum(bit << place for place, bit in enumerate(outputs))
    assert (found == netlist.evaluate(np.arange(64))).all()
    gates = count_gates(block, 0).gates
    assert gates["TemporaryAND"] + gates["Adjoint(TemporaryAND)"] == block.ands


@pytest.mark.parametrize("scratch", [0, 3])
@pytest.mark.parametrize("seed", range(3))
def test_native_gates_under_a_control(seed, scratch):
    netlist = random_netlist(seed, inputs=3, gates=8)
    op = block_op(XorNetlist(netlist), controls=(1,), scratch=scratch)
    state = final_state([op], np.full(16, 0.25), op.wires).reshape(2, 8, 8, -1)
    assert state[0, :, 0, 0] == pytest.approx(0.25)
    assert state[1, range(8), netlist.evaluate(np.arange(8)), 0] == pytest.approx(0.25)
    assert counted_gates(op)["TemporaryAND"] >= netlist.ands


@pytest.mark.parametrize("size", [1, 5, 128, 1000])
def test_lookups(size):
    table, logic = np.random.default_rng(size).integers(256, size=size), Logic(10)
    qrom = cheapest_qrom(listed_qrom(table.tolist(), 8), "netlist")
    netlist = logic.finish(qrom.read(logic, logic.register(0, 10)))
    assert (netlist.evaluate(np.arange(size)) == table).all()
    assert netlist.ands <= 2.2 * (8 * size) ** 0.5


@pytest.mark.parametrize("steps", [0, 10**6])
@pytest.mark.parametrize("seed", range(10))
def test_a_counterexample_sets_the_first_output_that_can_be_set(seed, steps, monkeypatch):
    monkeypatch.setattr(proofs, "_MOST_STEPS", steps)
    netlist = random_netlist(seed)
    values = netlist.evaluate(np.arange(64))
    output, state = proofs.counterexample(netlist, random.Random(seed).sample(range(6), 6))
    assert values[state] >> output & 1
    assert not (values % 2**output).any()


def test_one_input_in_a_trillion_is_found():
    logic = Logic(40)
    x = logic.register(0, 40)
    tripled = logic.add_columns([[bit, *x[i - 1 : i]] for i, bit in enumerate(x)])
    rare = logic.equal(tripled, bits_of(3 * 123456789012, 40))
    never = logic.both(rare, logic.below(x, 123456789012))
    assert proofs.counterexample(logic.finish([never, rare]), range(40)) == (1, 123456789012)
    assert proofs.counterexample(logic.finish([never]), range(40)) is None
