"""Write your own oracle as a circuit, run it small, and cost it at 40 qubits.

The Hamiltonian is a particle on a ring: hopping -1 between neighbours, and a potential of +2 on
half of the sites. We describe it by the paper's two oracles, in reversible arithmetic, so the same
two functions serve for any number of qubits.
"""

import numpy as np
import pennylane as qp
from shared import panels, read_options, save

import pl_qwalk as qw

options = read_options(__doc__, device="lightning.qubit")


def positions(row, slot, work):
    """O_F: the slots 0, 1 and 2 become the columns j - 1, j and j + 1."""
    # Subtracting one flips each bit whose lower bits are all zero.
    for index, wire in enumerate(slot[:-1]):
        lower = slot[index + 1 :]
        qp.MultiControlledX([*lower, wire], [0] * len(lower), work, "zeroed")
    qp.X(slot[-1])
    qp.SemiAdder(row, slot, work)


def entries(row, column, value, work):
    """O_H: XOR the entry into value, which is a sign bit and then the digits 2 and 1."""
    sign, two, one = value
    n = len(row)
    qp.adjoint(qp.SemiAdder(row, column, work))  # column now holds k - j
    for difference in ([0] * (n - 1) + [1], [1] * n):
        for wire in (sign, one):
            qp.MultiControlledX([*column, wire], difference, work, "zeroed")
    qp.MultiControlledX([row[0], *column, two], [1] + [0] * n, work, "zeroed")
    qp.SemiAdder(row, column, work)


def ring(n):
    # The library never reads the entries, so it needs bounds. A diagonal that is never negative
    # saves it a shift.
    return qw.circuit_oracle(
        entries,
        n,
        bits=3,
        real=True,
        positions=positions,
        sparsity=3,
        num_work_wires=n - 1,
        max_entry=2,
        one_norm=4,
        min_diagonal=0,
    )


# A mistake in an oracle would give a wrong state, so test it first. This names any bad entry.
n = 2 if options.small else 3
qw.check_oracle(ring(n))

hops = np.roll(np.eye(2**n), 1, axis=0)
matrix = np.diag(np.repeat([0, 2], 2 ** (n - 1))) - hops - hops.T
evolution = qw.WalkEvolution(ring(n), 1.0, range(n))
report = qw.fidelity_qnode(evolution, options.device, reference=matrix)(np.eye(2**n)[0])
print(f"{evolution.plan}\nMeasured on {options.device}: {report.state_error:.2g}\n")
assert report.state_error <= evolution.plan.error_bound

# The queries do not depend on the size, and the gates grow with the number of qubits.
sizes = [4, 8] if options.small else [5, 10, 20, 30, 40]
qw.check_oracle(ring(sizes[-1]), samples=4)
costs = [qw.plan_evolution(ring(size), 1.0).resources() for size in sizes]
last = costs[-1]
print(f"{sizes[-1]} qubits: {last.qubits} wires, {last.toffolis:,} Toffolis, {last.queries}")
assert all(cost.queries == last.queries for cost in costs)

figure, panel = panels(1)
panel.plot(sizes, [cost.toffolis for cost in costs], "o-")
panel.set(
    xlabel="system qubits", ylabel="Toffolis", title="Ring with a step, t = 1", ylim=(0, None)
)
save(figure, options, "own_oracle")
