"""The karate club on lightning.qubit, and how planning, counting and the angles grow.

Usage: python benchmarks/planning.py [matrix.mtx]
"""

import sys
from functools import partial

import networkx as nx
import numpy as np
import pennylane as qp
from scipy.io import mmread
from shared import (
    disordered_strip,
    evolved,
    heading,
    peak_memory,
    random_sparse,
    random_state,
    row,
    run_walk,
    state_error,
    timed,
)

import pl_qwalk as qw


def small_graph(H):
    plan = qw.plan_evolution(H, 1.0)
    state = random_state(2**plan.num_wires)
    output, seconds = timed(partial(run_walk, H, 1.0, state, "lightning.qubit"), repeats=3)

    @qp.qnode(qp.device("lightning.qubit"))
    def own_labels():
        qw.WalkEvolution(H, 1.0, range(plan.num_wires))
        return qp.probs(wires=range(plan.num_wires))

    heading("rows", "wires", "steps", "lightning seconds", "with work_wires=None", "error")
    wires, error = plan.num_wires + plan.num_work_wires, state_error(output, evolved(H, 1.0, state))
    row(H.shape[0], wires, plan.walk_steps, seconds, timed(own_labels, 3)[1], error)


def growth():
    """One product H·v shows how much of the growth comes from the processor's caches."""
    heading("matrix", "what", "1e5 rows", "1e6 rows", "ratio")
    for make in (disordered_strip, random_sparse):
        matrices = [make(size) for size in (10**5, 10**6)]
        plans = [partial(qw.plan_evolution, H, 1.0) for H in matrices]
        products = [partial(H.dot, np.ones(H.shape[0], H.dtype)) for H in matrices]
        figures = {
            "planning, seconds": [timed(job, 2)[1] for job in plans],
            "planning, GiB": [peak_memory(job) for job in plans],
            "H·v, seconds": [timed(job, 10)[1] for job in products],
        }
        for what, (small, large) in figures.items():
            row(make.__name__, what, small, large, large / small)


def counting():
    def job():
        plan = qw.plan_evolution(qw.lattice([2**50] * 2), 2.2e8)
        return plan, plan.resources()

    (plan, resources), seconds = timed(job)
    heading("lattice wires", "steps", "Toffolis", "seconds to plan and count")
    row(plan.num_wires, plan.walk_steps, resources.toffolis, seconds)


def counting_tables():
    heading("table", "non-zeros", "seconds to plan and count", 'with optimize="t_gates"')
    hubs = nx.to_scipy_sparse_array(nx.barabasi_albert_graph(166_000, 3, seed=1))
    for name, H in ("random", random_sparse(250_000)), ("scale-free", hubs):

        def job(optimize, H=H):
            return qw.plan_evolution(H, 1.0, optimize=optimize).resources()

        row(name, H.nnz, *(timed(partial(job, goal))[1] for goal in ("queries", "t_gates")))


def angles():
    heading("α·t in one segment", "steps", "seconds for the angles")
    for tau in (100.0, 200.0, 500.0, 1000.0):
        op = qw.WalkEvolution(qp.X(0), tau, [0], max_segment=tau)
        row(tau, op.plan.walk_steps, timed(partial(qw.to_qasm3, op))[1])


if __name__ == "__main__":
    karate = nx.to_scipy_sparse_array(nx.karate_club_graph(), weight=None)
    small_graph(mmread(sys.argv[1], spmatrix=False) if sys.argv[1:] else karate)
    growth()
    counting()
    counting_tables()
    angles()
