"""exp(-(L + iH)t) as a linear combination of Hamiltonian simulations.

A register holds k. One signal processing evolves under k·L + H for all k at once, between the
preparation of the kernel's weights on that register and its inverse.
"""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from pl_qwalk.algorithms.functions.function import FunctionRecipe, RoundingError
from pl_qwalk.algorithms.methods.qsp import (
    SignalSchedule,
    shortest_schedule,
)
from pl_qwalk.block_encodings import Encoding, Goal, LCUEncoding
from pl_qwalk.circuits import TRUE, Block, Builder, DenseMultiplexer, Levels, Logic, Register, split
from pl_qwalk.hamiltonians import (
    KroneckerProduct,
    LevelEncoding,
    Multiple,
    Oracle,
    PauliSum,
    Placed,
    encode,
    hides_entries,
    kron,
    labelled,
    structured,
)
from pl_qwalk.maths import EPSILON, Kernel, Shaped, Value, fit_kernel, whole_axis

# The shares of the error for rounding in the walks, and for signal processing.
_ROUNDING_SHARE = {"queries": 0.02, "t_gates": 0.2}
_SIGNAL_SHARE = 0.05
# If rounding takes more of the error than this, too little is left for the kernel.
_MOST_LOST = 0.7
_ROUND_OFF_PER_STEP = 18 * EPSILON
# No kernel has a larger mean of |k|.
_MOST_MEAN_POINT = 3.0


class _KernelAngles(Value):
    """The RY angles of one wire of the register, given the ``level`` wires before it."""

    kernel: Kernel
    level: int

    def __call__(self) -> np.ndarray:
        lower = np.split(self.kernel.magnitudes(), 2)[0]
        zeros, ones = np.sqrt(lower.reshape(1 << self.level, 2, -1).sum(axis=2)).T
        return 2 * np.arctan2(ones, zeros)


class PrepareKernel(Block):
    """|0> → the roots of the magnitudes. They are even in k, so one half is mirrored."""

    may_query = False
    role = "kernel"

    kernel: Kernel

    @property
    def width(self) -> int:
        return self.kernel.bits

    def build(self, c: Builder, wires: Register) -> None:
        sign, rest = wires[0], wires[1:]
        for level in range(len(rest)):
            angles = _KernelAngles(self.kernel, level)
            c.call(DenseMultiplexer(level, "RY", angles), rest[: level + 1])
        c.h(sign)
        c.xor([sign] * len(rest), rest)


class CombinedEvolutions(Block):
    """Σ |weight|·exp(-i·``slope``·k + i·``phase``)·evolution, over the sum of the magnitudes.

    The wires are the system, the register and the rest. ``evolution`` has the register first.
    """

    role = "kernel"
    sources = ("arXiv:2508.19238",)

    evolution: Block
    num_wires: int
    kernel: Kernel | None
    slope: float
    phase: float

    @property
    def width(self) -> int:
        return self.evolution.width

    def build(self, c: Builder, wires: Register) -> None:
        if self.phase:
            c.phase(math.remainder(self.phase, math.tau))
        if (kernel := self.kernel) is None:
            c.call(self.evolution, wires)
            return
        system, register, rest = split(wires, self.num_wires, kernel.bits)
        with c.conjugated(lambda: c.call(PrepareKernel(kernel), register)):
            for place, wire in enumerate(reversed(register)):
                angle = math.ldexp(-self.slope * kernel.step, place)
                c.rotate("RZ", math.remainder(angle, 2 * math.tau), wire)
            c.call(self.evolution, register + system + rest)


def _register_oracle(kernel: Kernel) -> Oracle:
    """Return k as a matrix on its register, where it is a sum of single Z's."""
    words = tuple((0, 1 << bit, -math.ldexp(kernel.step, bit - 1)) for bit in range(kernel.bits))
    return structured((whole_axis(1 << kernel.bits),), [PauliSum(words)], "pauli")


def _register_encoding(kernel: Kernel, goal: Goal) -> Encoding:
    if goal.optimize == "queries":
        return encode(_register_oracle(kernel))
    # Comparing the register with a uniform number takes more wires than the Z's, but no rotation.
    logic = Logic(kernel.bits)
    odd_numbers = logic.finish((TRUE, *logic.register(0, kernel.bits)))
    encoding = LevelEncoding(Levels(odd_numbers, kernel.bits + 1, 0.0, kernel.reach, 0.0), False)
    encoding.notes = ()
    return encoding


class _Chosen(Multiple):
    """A matrix whose walks are already chosen. As a factor of a product, it has no offset."""

    walks: Encoding

    def encoding(self, goal: Goal) -> Encoding:
        return self.walks


def _joint_encoding(
    kernel: Kernel, damped: Encoding, turning: Encoding, n: int, counted: bool, goal: Goal
) -> Encoding:
    """Return the walks of k·(L - its offset) + H, on the register and then the system."""
    m, factors = kernel.bits, (_register_encoding(kernel, goal), damped)
    product = KroneckerProduct(1.0, tuple(_Chosen(1.0, factor) for factor in factors), (m, n))
    terms = (product, Placed(_Chosen(1.0, turning), tuple(range(m, m + n))))
    lcu_terms = [part for term in terms for part in term.lcu_terms(m + n, goal)]
    shape = Shaped((whole_axis(1 << (m + n)),))
    return LCUEncoding(shape, lcu_terms, turning.offset, counted, goal.optimize)


def _joint_oracle(kernel: Kernel, offset: float, L: Oracle, H: Oracle) -> Oracle:
    """Return the matrix of those walks, against which their gates can be verified."""
    register = _register_oracle(kernel)
    identity = structured(register.axes, [], "pauli", 1.0)
    return kron(register, labelled(L, None) - offset) + kron(identity, labelled(H, None))


def _signal_error(schedule: SignalSchedule) -> float:
    """What leaks from the signal is discarded, so only its return counts: the second order."""
    return schedule.error() ** 2 / 2


def combination(
    L: Oracle, H: Oracle, time: float, lowest: float, error: float, goal: Goal
) -> FunctionRecipe:
    """Plan exp(-(L + iH)·time) for L ≥ ``lowest``."""
    n, tolerance = L.num_wires, _ROUNDING_SHARE[goal.optimize] * error / (2 * time)
    damped = encode(L, replace(goal, tolerance=tolerance / _MOST_MEAN_POINT))
    turning = encode(H, replace(goal, tolerance=tolerance))
    damping_drift = time * (damped.error + L.input_error)
    turning_drift = time * (turning.error + H.input_error)
    kernel, joint, oracle = None, turning, H
    slope, weight, kernel_error = 0.0, 1.0, 0.0
    if not damped.scale:
        # L is a multiple of the identity, so the evolution is unitary but for a factor.
        lowest, mean_point = damped.offset, math.exp(min(damping_drift, 1.0))
        reach = 1.0
    else:
        spread = time * (damped.offset + damped.norm - lowest) + damping_drift
        fixed_cost = (time * turning.scale + math.log(1 / error)) / (time * damped.scale)
        usual = fit_kernel(error, spread, fixed_cost)
        mean_point, reach = 1.2 * usual.mean_point, 1.2 * usual.reach
    in_matrix = mean_point * damping_drift + turning_drift
    angles = time * (reach * abs(damped.offset) + abs(turning.offset))
    steps = time * (reach * damped.scale + turning.scale) + 100
    lost = in_matrix + 4 * EPSILON * angles + 1.2 * _ROUND_OFF_PER_STEP * steps
    if lost > _MOST_LOST * error:
        raise RoundingError(lost / error, in_matrix > lost / 2)
    if damped.scale:
        kernel = fit_kernel((1 - _SIGNAL_SHARE) * error - lost, spread, fixed_cost)
        counted = not (hides_entries(L) or hides_entries(H))
        oracle = _joint_oracle(kernel, damped.offset, L, H)
        joint = _joint_encoding(kernel, damped, turning, n, counted, goal).standing_for(oracle)
        weight, mean_point = kernel.weight, kernel.mean_point
        kernel_error = kernel.error(spread) / weight
        slope = kernel.damping + time * (damped.offset - lowest)

    budget = max(_SIGNAL_SHARE * error, error - lost - kernel_error) / 2
    schedule = shortest_schedule(joint.scale * time, lambda s: _signal_error(s) <= budget)
    evolution = schedule.circuit(joint.tightest_walk)
    block = CombinedEvolutions(evolution, n, kernel, slope, -turning.offset * time)
    rounding = mean_point * damping_drift + turning_drift + 4 * EPSILON * angles
    walk_steps, notes = schedule.steps, joint.notes
    if kernel:
        size = f"{1 << kernel.bits:,} evolutions under k·L + H, with |k| < {kernel.reach:.3g}"
        notes = (f"A combination of {size}.", *notes)
    return FunctionRecipe(
        method="lchs" if kernel else "qsp",
        walk_steps=walk_steps,
        queries=walk_steps * joint.step_queries,
        gates=walk_steps * joint.step_gates + (2 << kernel.bits if kernel else 0),
        error=kernel_error + _signal_error(schedule) + rounding,
        scale=joint.scale,
        build=lambda: block,
        notes=notes,
        normalization=weight * math.exp(-lowest * time),
        degree=schedule.segments * schedule.order,
        oracle=oracle,
        encoding=L.encoding if L.encoding == H.encoding else "sum",
        walked=partial(_generator, kernel, damped.offset),
    )


def hermitian_half(A: Any) -> sp.csr_array:
    """Return L, from the matrix of A = L + iH."""
    A = sp.csr_array(A)
    return (A + A.conj().T) / 2


def _generator(kernel: Kernel | None, offset: float, A: Any) -> sp.csr_array:
    """Return the matrix that the walk encodes, from that of A."""
    H = hermitian_half(-1j * sp.csr_array(A))
    if kernel is None:
        return H
    centred, points = hermitian_half(A) - offset * sp.eye_array(H.shape[0]), kernel.points()
    return sp.csr_array(
        sp.kron(sp.diags_array(points), centred) + sp.kron(sp.eye_array(len(points)), H)
    )
