"""Chebyshev series and chosen powers of a walk, against matrices."""

from collections import Counter

import numpy as np
import pennylane as qp
import pytest
from numpy.polynomial.chebyshev import chebval
from support import COMPLEX, block_op, counted_gates, final_state, top_block, unit_vector

import pl_qwalk as qw
from pl_qwalk.block_encodings.walks.gqsp import GQSPLayers, Series, SeriesEncoding
from pl_qwalk.block_encodings.walks.powers import ChosenPower
from pl_qwalk.block_encodings.walks.qubitization import Steps
from pl_qwalk.circuits.blocks.counting import count_steps
from pl_qwalk.circuits.blocks.gate_counts import BlockCall, GateCounter

WALK = qw.quantum_walk(COMPLEX)
SERIES = {
    "constant": [[0.5]],
    "odd": [[0, 0.3, 0, -0.4]],
    "even and complex": [[0.1j, 0, 0.3, 0, -0.2 + 0.3j]],
    "in turns": [[0.1, 0.2, -0.3, 0.3]],
    "in turns and complex": [[0.1, 0.2j, -0.3]],
    "two parts of degree 1": [[0, 0.7], [-0.4]],
    "two parts": [[0.2, 0, 0.7], [0, -0.4]],
    "two complex parts": [[0, 0.2j, 0, 0.7], [0.3 - 0.2j, 0, -0.4]],
}


def encoding(name):
    parts = tuple(np.array(part) for part in SERIES[name])
    series = Series(parts, (1.0,) if len(parts) == 1 else (0.3, 0.7), 1e-13)
    return series, SeriesEncoding(GQSPLayers(WALK, series))


@pytest.mark.parametrize("name", SERIES)
def test_the_block_is_the_series(name):
    series, block = encoding(name)
    values, vectors = np.linalg.eigh(COMPLEX / WALK.scale)
    total = sum(w * chebval(values, part) for w, part in zip(series.weights, series.parts))
    found = top_block(block_op(block), 1)
    np.testing.assert_allclose(found, (vectors * total) @ vectors.conj().T, atol=1e-12)
    assert count_steps(block) == series.steps


@pytest.mark.parametrize("name", SERIES)
def test_a_controlled_series_and_its_count(name):
    block = encoding(name)[1]
    op, plain = block_op(block, (1,), scratch=2), block_op(block)
    off, on = unit_vector(2 ** (block.width + 1)).reshape(2, -1)
    found = final_state([op], np.r_[off, on], op.wires).reshape(2, len(on), -1)[..., 0]
    length = np.linalg.norm(on)
    moved = length * final_state([plain], on / length, plain.wires)
    np.testing.assert_allclose(found, [off, moved], atol=1e-12)
    assert Counter(GateCounter().block(BlockCall(block, (1,), 2)).gates) == counted_gates(op)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 7, 11])
def test_a_register_chooses_the_power(count):
    block = ChosenPower(WALK, count)
    step = qp.matrix(block_op(Steps(WALK, 1)))
    start = unit_vector(2**block.width).reshape(len(step), -1)
    op = block_op(block)
    found = final_state([op], start.ravel(), op.wires).reshape(start.shape)
    for n in range(2 * count):
        expected = np.linalg.matrix_power(step, n + 1 - count) @ start[:, n]
        np.testing.assert_allclose(found[:, n], expected, atol=1e-12)
    assert count_steps(block) == count
