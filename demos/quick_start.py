"""Quick start: evolve a graph or a matrix on lightning.qubit, and measure the error.

With no argument this is a quantum walk on Zachary's karate club, exp(-iAt) for its weighted
adjacency matrix A. Give a Matrix Market file to evolve that matrix instead.
"""

import argparse
import sys
from pathlib import Path

import networkx as nx
import numpy as np
from matrix_file import read_matrix

import pl_qwalk as qw

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("matrix", nargs="?", help="a Hermitian matrix in Matrix Market format")
parser.add_argument("--time", type=float, default=1.0)
parser.add_argument("--error", type=float, default=1e-3)
parser.add_argument("--device", default="lightning.qubit", help="qwalk.qubit suits large matrices")
options = parser.parse_args()

try:
    H = read_matrix(Path(options.matrix)) if options.matrix else nx.karate_club_graph()
except (OSError, EOFError, ValueError, OverflowError) as error:
    sys.exit(f"Cannot read {options.matrix}: {error}\nGive a Matrix Market file, such as H.mtx.")

try:
    # A plan says what the circuit will cost before any gate is made.
    plan = qw.plan_evolution(H, options.time, error=options.error)
    print(plan, flush=True)

    # The template goes into any QNode. This ready-made one compares it with SciPy's answer.
    evolution = qw.WalkEvolution(H, options.time, range(plan.num_wires), error=options.error)
    state = np.random.default_rng(0).normal(size=evolution.oracle.dimension)
    report = qw.fidelity_qnode(evolution, options.device, reference=H)(
        state / np.linalg.norm(state)
    )
except (ValueError, MemoryError) as error:
    sys.exit(str(error))

print(f"\nmeasured on {options.device}")
print(f"state error  {report.state_error:.3g}")
print(f"fidelity     {report.fidelity:.9f}")
assert report.state_error <= plan.error_bound + 1e-12
