"""The parts of a walk as PennyLane operations, and the projectors that ``qp.QSVT`` needs."""

from dataclasses import replace
from typing import Any

import pennylane as qp
from pennylane.operation import Operator

from pl_qwalk.block_encodings import Step, Walk, block_encoding, unnamed
from pl_qwalk.circuits import Block, Named, as_labels, work_labels
from pl_qwalk.hamiltonians import PlacedBlock, as_oracle, for_wires, is_operator, quantum_walk
from pl_qwalk.maths import brief
from pl_qwalk.operations.bridge.operation import BlockOperation, Variant
from pl_qwalk.operations.templates.template import place_system


class WalkOperation(BlockOperation):
    """An operation on a walk's system wires and work wires."""

    num_params = 0

    def __init__(self, walk: Any, wires: Any, work_wires: Any = None) -> None:
        if is_operator(walk):
            walk = as_oracle(walk, wire_order=as_labels(wires, "wires"))
        if not isinstance(walk, Walk):
            walk = quantum_walk(for_wires(walk, wires))
        self.walk = walk
        system, places = place_system(walk, wires, walk.num_wires)
        block = self._block_of(walk)
        if places != tuple(range(len(system))):
            moved = PlacedBlock(unnamed(block), len(system), places)
            block = replace(block, body=moved) if isinstance(block, Named) else moved
        work = work_labels(work_wires, system, walk.width - walk.num_wires, walk.ancillas)
        self._place(Variant(block), system + work)

    @staticmethod
    def _block_of(walk: Walk) -> Block:
        raise NotImplementedError


class WalkCoin(WalkOperation):
    """The isometry T: |j>|0> → |j>|φ_j>, where |φ_j> spreads over the slots of row j.

    ``walk`` is a :class:`Walk`, or a Hamiltonian for :func:`quantum_walk`. The four walk operations
    share their default work wires. A walk that was made from an operator keeps its wire labels.

    >>> coin = qw.WalkCoin(qw.lattice([4]), wires=[0, 1], work_wires=[2])
    >>> qp.matrix(coin)[:2, 0].real.round(3)
    array([0.707, 0.707])
    """

    @staticmethod
    def _block_of(walk: Walk) -> Block:
        return walk.coin


class WalkShift(WalkOperation):
    """The Hermitian involution S that exchanges the two ends of each edge.

    >>> S = qp.matrix(qw.WalkShift([[0, 1j], [-1j, 1]], wires=[0]))
    >>> np.allclose(S @ S, np.eye(len(S)))
    True
    """

    @staticmethod
    def _block_of(walk: Walk) -> Block:
        return walk.shift


class WalkStep(WalkOperation):
    """The step V = iS(2TT† - 1).

    T|λ> is a sum of two eigenvectors of V with the eigenvalues ±exp(±i·arcsin x), where
    x = (λ - offset)/scale. Apply :class:`WalkCoin` before estimating the phase.

    >>> V = qp.matrix(qw.WalkStep(qw.quantum_walk([[0, 1], [1, 0]], scale=2), wires=[0]))
    >>> bool(np.isclose(np.linalg.eigvals(V), np.exp(1j * np.arcsin(0.5))).any())
    True
    """

    @staticmethod
    def _block_of(walk: Walk) -> Block:
        return Named(Step(walk), "WalkStep")


class WalkBlockEncoding(WalkOperation):
    """U = T†ST, whose block with all work wires in |0> is (H - offset)/scale.

    ``qp.prod`` of two of these on the same work wires, which is the default, is not the product of
    their matrices: the second brings back what the first left outside the block. Multiply the
    oracles instead, as ``A @ B``.

    >>> walk = qw.quantum_walk([[1, 2], [2, -1]])
    >>> U, stride = qp.matrix(qw.WalkBlockEncoding(walk, wires=[0])), 2**walk.num_work_wires
    >>> (walk.scale * U[::stride, ::stride]).real.round(9)
    array([[ 1.,  2.],
           [ 2., -1.]])
    """

    @staticmethod
    def _block_of(walk: Walk) -> Block:
        return block_encoding(walk)


def qsvt_projectors(block_encoding: WalkBlockEncoding, angles: Any) -> list[Operator]:
    """Return exp(iφ(2Π - 1)) for each angle φ, where Π marks the block that holds H.

    The usual ``qp.PCPhase(φ, dim=2**n, wires=op.wires)`` marks another subspace, because it
    expects the work wires first and ours come last. The angles may be trainable.

    >>> U = qw.WalkBlockEncoding([[0.5, 0.5], [0.5, 0]], wires=[0], work_wires=[1, 2])
    >>> qw.qsvt_projectors(U, [0.25])
    [PCPhase(0.25, wires=[1, 2])]
    """
    if not isinstance(block_encoding, WalkBlockEncoding) or block_encoding.control_wires:
        raise TypeError(
            f"block_encoding={brief(block_encoding)} must be a WalkBlockEncoding without controls; "
            "control the whole qp.QSVT instead."
        )
    if qp.math.ndim(angles) != 1:
        raise ValueError(f"angles={brief(angles)} must be a sequence of numbers.")
    block: Block = unnamed(block_encoding.block)
    inner: Any = block.body if isinstance(block, PlacedBlock) else block
    slot = block_encoding.wires[block.width - inner.walk.slot_bits : block.width]
    with qp.QueuingManager.stop_recording():
        if not slot:
            return [qp.GlobalPhase(-angle, wires=block_encoding.wires) for angle in angles]
        return [qp.PCPhase(angle, dim=1, wires=slot) for angle in angles]
