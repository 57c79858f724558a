"""Limits on the size of circuits that are built."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from pl_qwalk.circuits import Wrapper
from pl_qwalk.maths import real_number


class _Limits(NamedTuple):
    steps: float = 1e7
    gates: float = 2e7


_LIMITS = ContextVar("pl_qwalk_limits", default=_Limits())  # noqa: B039
_SECONDS_PER_GATE = 4e-5
_SECONDS_PER_AMPLITUDE = 4e-10
_MOST_SIMULATED_WIRES = 32
_DEVICE_HINT = 'qp.device("qwalk.qubit") simulates it without expanding it into gates.'


class SlowCircuitWarning(UserWarning):
    """A circuit was expanded into gates that would take a gate simulator minutes.

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", qw.SlowCircuitWarning)
    """


@contextmanager
def limits(*, max_steps: float | None = None, max_gates: float | None = None) -> Iterator[None]:
    """Change the size limits inside a ``with`` block. Planning has no limit.

    A template with more than ``max_steps`` walk steps (1e7 by default) is refused when it is made.
    One with more than about ``max_gates`` gates (2e7) is refused when it is decomposed.

    >>> with qw.limits(max_steps=1e9):
    ...     op = qw.WalkEvolution([[0, 1], [1, 0]], 1e8, wires=[0])
    """
    given = {"steps": max_steps, "gates": max_gates}
    changes = {
        name: value if value == float("inf") else real_number(value, f"max_{name}", 0)
        for name, value in given.items()
        if value is not None
    }
    token = _LIMITS.set(_LIMITS.get()._replace(**changes))
    try:
        yield
    finally:
        _LIMITS.reset(token)


def check_steps(steps: int, size: str) -> None:
    if steps > (most := _LIMITS.get().steps):
        raise ValueError(
            f"This circuit has {steps:.3g} walk steps ({size}), above the limit of {most:.3g}. "
            f"Shorten the time, or build it inside `with qw.limits(max_steps={2 * steps:.0e}):`. "
            'Its plan needs no limit, and qp.device("qwalk.qubit") runs long circuits fastest.'
        )


def check_gates(gates: float, wires: int, size: str) -> None:
    if gates > (most := _LIMITS.get().gates):
        raise ValueError(
            f"This circuit has about {gates:.1e} gates ({size}), above the limit of {most:.3g}. "
            f"Decompose it inside `with qw.limits(max_gates={2 * gates:.0e}):`. {_DEVICE_HINT}"
        )
    if wires <= _MOST_SIMULATED_WIRES:
        minutes = gates * (_SECONDS_PER_GATE + _SECONDS_PER_AMPLITUDE * 2**wires) / 60
        if minutes > 2:
            warnings.warn(
                f"This circuit has about {gates:.1e} gates on {wires} wires, and would take a "
                f"gate simulator some {minutes:.0f} minutes. {_DEVICE_HINT}",
                SlowCircuitWarning,
                stacklevel=2,
            )


class Guarded(Wrapper):
    """A method's circuit, which checks its rough number of gates before it is expanded."""

    method: str
    gates: float
    size: str

    @property
    def label(self) -> str:
        return self.method

    def check_expansion(self) -> None:
        check_gates(self.gates, self.width + self.ancillas, self.size)
