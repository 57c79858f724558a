"""Measured error against queries, for every method.

We ask each method for a range of errors, run its circuit, and compare with SciPy. Signal processing
gains a digit for a few more steps. The lazy walk pays 1/√error, and phase estimation 1/error. The
amplified and split methods pay off only for rows with very many entries, so here they cost more.
"""

import numpy as np
from scipy.linalg import expm
from shared import panels, read_options, save

import pl_qwalk as qw

options = read_options(__doc__, device="qwalk.qubit")
H = np.array([[40, -9, 0, 2], [-9, -6, 5, 0], [0, 5, 0, -22], [2, 0, -22, 12]]) / 64
U = expm(1j * H)
state = np.array([1, 1j, -1, 1]) / 2
errors = [0.3, 0.1] if options.small else np.geomspace(0.3, 1e-3, 6)

# These sizes are far below those at which the paper splits, so we force two and three bands.
splits = [{"method": "split", "bands": 2}, {"method": "nested_split", "bands": 3}]
evolutions = [{"method": name} for name in ("qsp", "phase_estimation", "lazy", "amplified")]
unitaries = [{"method": name} for name in ("exact", "amplified")]


def evolution(**choices):
    return qw.WalkEvolution(H, 2.0, range(2), **choices)


def unitary(**choices):
    return qw.BlackBoxUnitary(U, range(2), **choices)


figure, axes = panels(2, width=5)
for panel, make, methods in zip(
    axes, (evolution, unitary), (evolutions + splits, unitaries + splits)
):
    for choices in methods:
        ops = [make(error=error, **choices) for error in errors]
        queries = [sum(op.plan.queries.values()) for op in ops]
        bounds = [op.plan.error_bound for op in ops]
        measured = [qw.fidelity_qnode(op, options.device)(state).state_error for op in ops]
        assert all(found <= bound for found, bound in zip(measured, bounds))
        print(
            f"{make.__name__} {choices['method']}: {queries[-1]} queries, error {measured[-1]:.1e}"
        )
        (line,) = panel.loglog(queries, measured, "o-", label=choices["method"])
        panel.loglog(queries, bounds, ":", color=line.get_color())
    panel.set(xlabel="queries", ylabel="state error (dotted: bound)", title=ops[0].name)
    panel.legend(fontsize="small")
save(figure, options, "error_and_queries")
