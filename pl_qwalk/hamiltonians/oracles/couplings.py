"""Hamiltonians with trainable coefficients: their present value, and the term of each."""

from collections.abc import Iterator
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.pauli import PauliSentence

from pl_qwalk.hamiltonians.reading.times import is_being_trained, present_value
from pl_qwalk.maths import brief, real_number


class Coupling(NamedTuple):
    """A trainable number, and the derivative of H in it."""

    coefficient: Any
    term: Any


class TrainableHamiltonian:
    """``present`` holds plain numbers. To first order, H changes by Σ δcoefficient·term."""

    __array_ufunc__ = None

    def __init__(self, present: Any, couplings: tuple[Coupling, ...] = ()) -> None:
        self.present, self.couplings = present, couplings

    def __add__(self, other: Any) -> Any:
        if is_scalar(other) and is_being_trained(other):
            other = (0 * self.present + 1) * other
        other = read_trainable(other)
        return TrainableHamiltonian(self.present + other.present, self.couplings + other.couplings)

    __radd__ = __add__

    def __mul__(self, factor: Any) -> Any:
        value = coefficient_value(factor)
        couplings = [Coupling(c, term * value) for c, term in self.couplings]
        if is_being_trained(factor):
            couplings.append(Coupling(_real(factor), self.present))
        return TrainableHamiltonian(self.present * value, tuple(couplings))

    __rmul__ = __mul__

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return -(-self + other)

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, divisor: Any) -> Any:
        return self * (1 / divisor)

    def __array__(self, *args: Any, **kwargs: Any) -> Any:
        raise TypeError("it has trainable coefficients; pass it to WalkEvolution as it is")

    def __repr__(self) -> str:
        return "<Hamiltonian with trainable coefficients, which only WalkEvolution takes>"


def is_scalar(value: Any) -> bool:
    return isinstance(value, Number) or getattr(value, "ndim", None) == 0


def coefficient_value(coefficient: Any) -> float:
    return real_number(present_value(coefficient, "coefficient"), "coefficient")


def has_couplings(H: Any) -> bool:
    if isinstance(H, TrainableHamiltonian):
        return True
    numbers = H.values() if isinstance(H, PauliSentence) else ()
    return any(map(is_being_trained, H.data if isinstance(H, Operator) else numbers))


def read_trainable(H: Any) -> TrainableHamiltonian:
    """Split off the trainable coefficients of anything that is a Hamiltonian."""
    if isinstance(H, TrainableHamiltonian):
        return H
    if not has_couplings(H):
        return TrainableHamiltonian(H)
    if isinstance(H, Operator):
        qp.QueuingManager.remove(H)
    with qp.QueuingManager.stop_recording():
        couplings = tuple(_couplings(H))
        return TrainableHamiltonian(_present(H), couplings)


def _present(H: Any) -> Any:
    def plain(value: Any) -> Any:
        if not is_being_trained(value):
            return value
        return np.array(present_value(value, "coefficient"))[()]

    if isinstance(H, PauliSentence):
        return PauliSentence({word: plain(c) for word, c in H.items()})
    return qp.ops.functions.bind_new_parameters(H, [plain(value) for value in H.data])


def _real(coefficient: Any) -> Any:
    is_complex = "complex" in qp.math.get_dtype_name(coefficient)
    return qp.math.real(coefficient) if is_complex else coefficient


def _couplings(H: Any) -> Iterator[Coupling]:
    if not has_couplings(H):
        return
    if H.pauli_rep is not None:
        for word, c in H.pauli_rep.items():
            if is_being_trained(c):
                yield Coupling(_real(c), PauliSentence({word: 1.0}))
    elif isinstance(H, qp.ops.Sum):
        for operand in H.operands:
            yield from _couplings(operand)
    elif isinstance(H, qp.ops.SProd):
        value = coefficient_value(H.scalar)
        yield from (Coupling(c, term * value) for c, term in _couplings(H.base))
        if is_being_trained(H.scalar):
            yield Coupling(_real(H.scalar), _present(H.base))
    elif isinstance(H, qp.ops.Prod):
        for place, operand in enumerate(H.operands):
            for c, term in _couplings(operand):
                factors = [_present(other) for other in H.operands]
                factors[place] = term.operation() if isinstance(term, PauliSentence) else term
                yield Coupling(c, qp.prod(*factors))
    else:
        raise TypeError(
            f"{brief(H)} has trainable entries, and only coefficients can be trained. Write H as a "
            "sum of fixed terms with trainable coefficients, or pass a detached value."
        )
