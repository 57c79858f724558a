"""Gates on a few listed basis states of a register of any width."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from pl_qwalk.circuits.blocks.builder import Builder, Register, holding
from pl_qwalk.circuits.qrom.unary_iteration import merged_prefixes


def _reduced_basis(states: Sequence[int], width: int) -> dict[int, int]:
    """Map each pivot bit to the only basis vector of the states' differences that holds it."""
    basis: dict[int, int] = {}
    for state in states:
        vector = state ^ states[0]
        for pivot, other in basis.items():
            if vector >> pivot & 1:
                vector ^= other
        if vector:
            pivot = vector.bit_length() - 1
            basis = {p: v ^ vector if v >> pivot & 1 else v for p, v in basis.items()}
            basis[pivot] = vector
        if len(basis) == width:
            break
    return dict(sorted(basis.items(), reverse=True))


@contextmanager
def among(
    c: Builder, wires: Register, states: Sequence[int]
) -> Iterator[tuple[Register, list[int]]]:
    """Control the body on the affine span of ``states``; yield the wires that tell them apart.

    CNOTs make the states agree on all other wires, which are then tested once for all of them.
    The second item is what the yielded wires hold for each state. It is sorted if ``states`` is.
    """
    basis, common = _reduced_basis(states, len(wires)), states[0]
    address = tuple(wires[-1 - pivot] for pivot in basis)
    for pivot, vector in basis.items():
        common ^= vector * (common >> pivot & 1)

    def align() -> None:
        for wire, (pivot, vector) in zip(address, basis.items()):
            c.xor_constant(vector ^ 1 << pivot, wires, ((wire, 1),))

    keys = list(states)
    if len(basis) < len(wires):
        keys = [sum((s >> p & 1) << i for i, p in enumerate(reversed(basis))) for s in states]
    agreed = tuple(pair for pair in holding(wires, common) if pair[0] not in address)
    with c.conjugated(align), c.controlled(agreed):
        yield address, keys


def for_each(
    c: Builder, wires: Register, states: Sequence[int], action: Callable[[int], object]
) -> None:
    """Run ``action(i)``, which must leave ``wires`` alone, on the i-th of the sorted states."""
    with among(c, wires, states) as (address, keys):
        c.select(address, [(key, len(address)) for key in keys], action)


def for_any(
    c: Builder, wires: Register, states: Sequence[int], action: Callable[[], object]
) -> None:
    """Run ``action`` on all the sorted states. A run of neighbours costs little more than one."""
    with among(c, wires, states) as (address, keys):
        merged = merged_prefixes(((key, None) for key in keys), len(address))
        c.select(address, [prefix for prefix, _ in merged], lambda _: action())


def rough_gates(states: int, width: int) -> float:
    """Return a rough number of gates that telling so many states apart takes."""
    rank = min(states - 1, width)
    return 3.0 * width + states * (2 + 3 * max(0, rank - states.bit_length()))
