"""Distributions, factored lookups and alias sampling against their definitions."""

import math

import numpy as np
import pytest
from support import block_op, final_state

from pl_qwalk.circuits.blocks.block import Block
from pl_qwalk.circuits.blocks.resources import count_resources
from pl_qwalk.circuits.following.basis_states import BasisStates
from pl_qwalk.circuits.qrom.choice import cheapest_qrom, qrom_circuits
from pl_qwalk.circuits.qrom.unary_iteration import listed_qrom
from pl_qwalk.circuits.state_preparation.alias_sampling import alias_sampler
from pl_qwalk.circuits.state_preparation.distributions import distribution, uniform


class Copied(Block):
    """Copies what a context manager loads for the leading wires onto the others."""

    address_bits: int
    bits: int
    loaded: object

    @property
    def width(self):
        return self.address_bits + self.bits

    def build(self, c, wires):
        with self.loaded(c, wires[: self.address_bits]) as entry:
            c.xor(entry, wires[self.address_bits :])


def copies(block):
    """The copy at every address. The work wires must end in |0>."""
    basis = BasisStates.enumerating(tuple(range(block.address_bits)))
    basis.run(block, tuple(range(block.width)))
    assert not any(plane for wire, plane in basis.bits.items() if wire >= block.width)
    return basis.read(range(block.address_bits, block.width))


def prepared(block, scratch, controls=()):
    op = block_op(block, controls, min(scratch, block.useful_work(len(controls))))
    start = np.ones(2 ** len(controls)) / 2 ** (len(controls) / 2)
    start = np.kron(start, [1, 0])
    state = final_state([op], start, op.wires)
    return state.reshape(2 ** len(controls), 2**block.width, -1)[..., 0]


def cost(block):
    return count_resources(block, block.useful_work(0))


@pytest.mark.parametrize("scratch", [0, 2, 9])
@pytest.mark.parametrize("count", [2, 3, 5, 7, 12, 25, 50, 65, 91])
def test_uniform_superposition(count, scratch):
    block = uniform(count)
    expected = (np.arange(2**block.width) < count) / math.sqrt(count)
    assert np.allclose(prepared(block, scratch)[0], expected, atol=1e-14)
    off, on = prepared(block, scratch, (1,)) * math.sqrt(2)
    assert np.allclose(on, expected, atol=1e-14)
    assert np.isclose(off[0], 1)


@pytest.mark.parametrize("count", [3, 100, 1024, 630, 10**9 + 7])
def test_a_uniform_superposition_is_cheap(count):
    block = uniform(count)
    assert not block.ancillas
    assert cost(block).rotations <= (2 if count & (count - 1) else 0)
    assert cost(block).toffolis <= 2 * block.width


@pytest.mark.parametrize("seed", range(25))
def test_any_distribution_is_exact(seed):
    rng = np.random.default_rng(seed)
    lengths = rng.integers(1, [3, 20][seed % 2], size=rng.integers(1, 6))
    weights = np.repeat(rng.choice([0, 1, 1, 1.5, rng.random()], len(lengths)), lengths)
    weights = np.kron([*weights, 1], [[1], [1, 1], [1, 0]][seed % 3])
    bits = (len(weights) - 1).bit_length()
    weights = np.pad(weights, (0, 2**bits - len(weights)))
    for scratch in (0, 7):
        (state,) = prepared(distribution(bits, np.arange(2**bits), weights), scratch)
        assert np.allclose(abs(state) ** 2, weights / weights.sum(), atol=1e-14)
        for weight in set(weights):
            assert np.allclose(state[weights == weight], state[weights == weight][0])


def test_two_classes_of_weights_take_three_rotations():
    weights = np.repeat([1.0, 0.7], [51, 50])
    assert cost(distribution(7, np.arange(101), weights)).rotations == 3


@pytest.mark.parametrize("size, bits", [(1, 3), (2, 1), (7, 70), (100, 9), (128, 2)])
def test_every_lookup_loads_its_table_with_the_ands_that_it_promises(size, bits):
    rng = np.random.default_rng(size)
    values = [int.from_bytes(rng.bytes(9)) % 2**bits for _ in range(size)]
    table = listed_qrom(values, bits)
    for qrom in [*qrom_circuits(table, "scoped"), *qrom_circuits(table, "scoped", 20)]:
        block = Copied((size - 1).bit_length(), bits, qrom.loaded)
        found = copies(block).tolist()
        assert found[:size] == values
        assert set(found) <= {0, *values}
        assert block.ancillas >= qrom.wires
        assert block.useful_work(0) <= qrom.wires + qrom.scratch
        assert cost(block).t_gates <= 4 * qrom.ands


def test_a_lookup_takes_the_root_of_its_bits_and_keeps_its_budget():
    values = np.random.default_rng(0).integers(2**20, size=2000).tolist()
    assert cheapest_qrom(listed_qrom(values, 20), "scoped").ands < 2 * math.sqrt(2000 * 20)
    narrow = cheapest_qrom(listed_qrom(values, 20), "scoped", 80)
    assert narrow.wires + narrow.scratch <= 100
    assert narrow.ands < 2000


@pytest.mark.parametrize("size", [1, 2, 5, 16, 37])
@pytest.mark.parametrize("tolerance", [0.5, 1e-3])
def test_alias_sampling_realises_the_probabilities_that_it_reports(size, tolerance):
    rng = np.random.default_rng(size)
    weights = rng.random(size) ** 4
    for payloads in (None, rng.permutation(100)[:size].tolist()):
        sampler = alias_sampler(weights, tolerance, payloads)
        block = Copied(sampler.slot_bits, sampler.payload_bits, sampler.sampled)
        found = copies(block)[: sampler.buckets << sampler.threshold_bits]
        shares = [np.mean(found == payload) for payload in payloads or range(size)]
        assert shares == sampler.probabilities.tolist()
        assert abs(shares - weights / weights.sum()).sum() <= tolerance
        assert block.useful_work(0) <= sampler.wires + sampler.qrom.scratch


def test_alias_sampling_stops_at_double_precision():
    weights = np.random.default_rng(0).random(50)
    assert abs(alias_sampler(weights, 0.0).probabilities - weights / weights.sum()).sum() < 1e-13


def test_states_beyond_64_bits():
    states = np.array([0, 2**70, 2**70 + 1, 2**70 + 2], dtype=object)
    assert 0 < cost(distribution(71, states, np.array([1.0, 2, 3, 4]))).rotations <= 6
