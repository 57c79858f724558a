"""The karate club on lightning.qubit, and how planning grows with the matrix.

Usage: python benchmarks/planning.py [matrix.mtx]
"""

import sys
from functools import partial

import networkx as nx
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
    heading("rows", "wires", "steps", "seconds on lightning.qubit", "error")
    wires, error = plan.num_wires + plan.num_work_wires, state_error(output, evolved(H, 1.0, state))
    row(H.shape[0], wires, plan.walk_steps, seconds, error)


def growth():
    heading(
        "matrix", "seconds, 1e5 rows", "1e6 rows", "ratio", "GiB, 1e5 rows", "1e6 rows", "ratio"
    )
    for make in (disordered_strip, random_sparse):
        jobs = [partial(qw.plan_evolution, make(size), 1.0) for size in (10**5, 10**6)]
        seconds, memory = [timed(job, 2)[1] for job in jobs], [peak_memory(job) for job in jobs]
        row(make.__name__, *seconds, seconds[1] / seconds[0], *memory, memory[1] / memory[0])


def counting():
    def job():
        plan = qw.plan_evolution(qw.lattice([2**50] * 2), 2e8)
        return plan, plan.resources()

    (plan, resources), seconds = timed(job)
    heading("lattice wires", "steps", "Toffolis", "seconds to plan and count")
    row(plan.num_wires, plan.walk_steps, resources.toffolis, seconds)


if __name__ == "__main__":
    karate = nx.to_scipy_sparse_array(nx.karate_club_graph(), weight=None)
    small_graph(mmread(sys.argv[1]) if sys.argv[1:] else karate)
    growth()
    counting()
