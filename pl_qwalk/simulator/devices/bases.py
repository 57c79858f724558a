"""The bases that measurements are taken in, and which of them share their shots."""

from collections.abc import Hashable, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

import pennylane as qp
from pennylane.exceptions import DeviceError
from pennylane.measurements import ProbabilityMP

from pl_qwalk.maths import brief

# An observable's eigenvectors take about a second on this many wires.
MOST_DIAGONALISED_WIRES = 10
_PAULIS = {"X": qp.X, "Y": qp.Y}


@dataclass
class SharedShots:
    """Measurements, by their positions, that are all read from samples taken after ``gates``.

    ``bases`` names the basis of each wire: a Pauli letter, or an observable.
    """

    members: list[int]
    bases: dict[Hashable, Any]
    gates: list[Any]

    def absorb(self, other: SharedShots) -> bool:
        """Take the other's measurements, unless they need another basis on some wire."""
        if any(self.bases.get(wire, basis) != basis for wire, basis in other.bases.items()):
            return False
        self.gates += [gate for gate in other.gates if gate.wires[0] not in self.bases]
        self.members += other.members
        self.bases |= other.bases
        return True


def has_basis(observable: Any) -> bool:
    """Whether PennyLane can turn the observable's eigenvectors into basis states."""
    if isinstance(observable, qp.SparseHamiltonian):
        return False
    inner = [observable.base] if isinstance(observable, qp.ops.SymbolicOp) else []
    return all(map(has_basis, getattr(observable, "operands", inner)))


def with_basis(observable: Any) -> Any:
    """Return the observable, as a dense matrix if that is the only way to its eigenvectors."""
    if has_basis(observable):
        return observable
    if len(wires := observable.wires) > MOST_DIAGONALISED_WIRES:
        raise DeviceError(
            f"This measurement needs the eigenvectors of {brief(observable)}, a sparse matrix on "
            f"{len(wires)} wires, and they are found for at most {MOST_DIAGONALISED_WIRES}. Use "
            "qp.expval, or qp.var without shots, or write the observable as a sum of Pauli words."
        )
    return qp.Hermitian(observable.sparse_matrix(wires).toarray(), wires)


def measurable(mp: Any) -> Any:
    """Return the measurement with an observable that has a basis, and a Pauli word as a product."""
    if mp.obs is None:
        return mp
    observable = with_basis(mp.obs)
    if (word := _word(mp)) is not None and not isinstance(mp, ProbabilityMP):
        factor = qp.math.real(mp.obs.pauli_rep[word])
        observable = word.operation() if word else qp.Identity(mp.wires)
        observable = observable if factor == 1 else qp.s_prod(factor, observable)
    mp = copy(mp)
    mp.obs = observable
    return mp


def sharing_shots(measurements: Sequence[Any], order: Sequence[Hashable]) -> list[SharedShots]:
    """Group :func:`measurable` measurements. ``order`` serves those that name no wires.

    All that default.qubit takes from the same shots stay together: Pauli words that commute on
    each wire, and measurements of plain wires. Then groups join wherever their bases agree.
    """
    each = [_alone(index, mp, order) for index, mp in enumerate(measurements)]
    plain = [index for index, mp in enumerate(measurements) if mp.obs is None]
    words = [index for index, mp in enumerate(measurements) if _word(mp) is not None]
    observables = [measurements[index].obs for index in words]
    partition = qp.pauli.compute_partition_indices(observables) if words else ()
    others = ([index] for index in sorted(set(range(len(each))).difference(plain, words)))
    groups = list[SharedShots]()
    for indices in (plain, *([words[i] for i in part] for part in partition), *others):
        group = SharedShots([], {}, [])
        for index in indices:
            group.absorb(each[index])
        if indices and not any(earlier.absorb(group) for earlier in groups):
            groups.append(group)
    return groups


def _word(mp: Any) -> Any:
    sentence = None if mp.obs is None else mp.obs.pauli_rep
    return next(iter(sentence)) if sentence is not None and len(sentence) == 1 else None


def _alone(index: int, mp: Any, order: Sequence[Hashable]) -> SharedShots:
    if (word := _word(mp)) is not None:
        turned = (_PAULIS[letter](wire) for wire, letter in word.items() if letter != "Z")
        return SharedShots(
            [index], dict(word), [g for p in turned for g in p.diagonalizing_gates()]
        )
    gates = [] if mp.obs is None else list(mp.obs.diagonalizing_gates())
    bases: dict[Hashable, Any] = dict.fromkeys(mp.wires or order, "Z")
    bases |= {wire: mp.obs for gate in gates for wire in gate.wires}
    return SharedShots([index], bases, [gate for gate in gates if gate.wires])
