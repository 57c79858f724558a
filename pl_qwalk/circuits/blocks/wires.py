"""Validating a user's wires, and naming work wires when the user gives none."""

import uuid
from collections.abc import Hashable
from typing import Any, Self

from pennylane.exceptions import WireError
from pennylane.wires import Wires


class _OwnLabel(str):
    """A label that drawings show short, and whose repr may name the remedy for a missing wire."""

    needed: int

    def __new__(cls, label: str, needed: int = 0) -> Self:
        self = super().__new__(cls, label)
        self.needed = needed
        return self

    def __str__(self) -> str:
        _, kind, *tag, index = self.split("_")
        return f"{kind[0]}{tag[0][:3]}:{index}" if tag else f"{kind}:{index}"

    def __repr__(self) -> str:
        # Devices quote the wires that they lack.
        advice = f" (on a device with fixed wires, add {self.needed} and pass work_wires)"
        return super().__repr__() + advice * bool(self.needed)


def is_own_label(label: Hashable) -> bool:
    """Whether a template chose this label because it was given no work wires."""
    return isinstance(label, str) and label.startswith(("qwalk_work_", "qwalk_clean_"))


def as_labels(wires: Any, name: str) -> list[Hashable]:
    """Return distinct wire labels, or raise."""
    if wires is None:
        raise TypeError(f"{name} is None; pass a sequence of wire labels.")
    try:
        return list(Wires(list(wires) if isinstance(wires, Wires) else wires))
    except WireError as error:
        raise ValueError(f"{name} must be distinct, hashable labels. {error}") from error


def system_labels(wires: Any, count: int) -> list[Hashable]:
    """Return exactly ``count`` labels, or raise."""
    labels = as_labels(wires, "wires")
    if len(labels) != count:
        raise ValueError(f"wires={labels} has {len(labels)} wires; pass exactly {count}.")
    return labels


def work_labels(
    work_wires: Any, taken: list[Hashable], used: int, clean: int, reusable: bool = True
) -> list[Hashable]:
    """Return the labels of ``used`` wires that may keep amplitude, and ``clean`` ones that do not.

    Our own labels are shared between operations, unless the wires are not ``reusable``.
    """
    needed = used + clean
    if work_wires is None:
        tag = "" if reusable else f"{uuid.uuid4().hex[:8]}_"
        names = [f"qwalk_work_{tag}{index}" for index in range(used)]
        names += [f"qwalk_clean_{index}" for index in range(clean)]
        labels: list[Hashable] = [_OwnLabel(name, needed * (name == names[0])) for name in names]
    else:
        labels = as_labels(work_wires, "work_wires")
    if len(labels) < needed:
        raise ValueError(
            f"work_wires={labels} has {len(labels)} wires but {needed} are needed; add "
            f"{needed - len(labels)} more, or pass work_wires=None."
        )
    if shared := set(labels) & set(taken):
        raise ValueError(f"wires and work_wires overlap in {shared}; pass disjoint labels.")
    return labels
