"""A user's annotations may name what only a type checker imports, so reading them must not fail."""

from typing import TYPE_CHECKING

import numpy as np
import pennylane as qp
import pytest
from scipy.linalg import expm

import pl_qwalk as qw

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from pennylane.wires import WiresLike

X = np.array([[0.0, 1], [1, 0]])


def ramp(t: ArrayLike) -> ArrayLike:
    return 2 * t


def ramp_with_args(t: ArrayLike, args: dict[str, ArrayLike]) -> ArrayLike:
    return args["rate"] * t


def flip(wires: WiresLike) -> None:
    qp.X(wires[0])


@pytest.mark.parametrize("coefficient, params", [(ramp, None), (ramp_with_args, {"rate": 2})])
def test_a_coefficient(coefficient, params):
    op = qw.DrivenEvolution([(coefficient, X)], 1.0, [0], params=params, error=1e-4)
    assert np.allclose(qw.system_matrix(op), expm(-1j * X), atol=1e-4)


def test_a_block_encoding():
    assert np.allclose(qw.block_encoding(flip, [0]).to_sparse().toarray(), X)


def test_a_preparation():
    op = qw.WalkInverse(np.diag([1.0, -0.5]), [0], gap=0.5, amplify=flip, least_norm=0.3)
    assert abs(qw.system_state(op, [1, 0])[1]) > 0.9


def test_a_refusal_quotes_the_annotations():
    with pytest.raises(TypeError, match=r"takes \(t: ArrayLike, args: .*the time alone"):
        qw.plan_driven([(ramp_with_args, X)], 1.0)
