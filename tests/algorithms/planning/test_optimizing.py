"""The choice by T gates, and budgets of wires."""

import pickle
import re

import networkx as nx
import numpy as np
import pennylane as qp
import pytest
from support import PADDED, SIGNED, counted_gates, fourier, hermitian, xxz

import pl_qwalk as qw

INPUTS = {
    "table": hermitian(16, density=0.3),
    "graph": nx.cycle_graph(32),
    "spins": xxz(12),
    "box": qw.black_box(SIGNED, bits=12),
    "sum": qw.laplacian([16]) + np.diag(np.linspace(0, 1, 16) ** 2),
}
MAKERS = {
    **{name: lambda H=H, **o: qw.plan_evolution(H, 2.0, **o) for name, H in INPUTS.items()},
    "unitary": lambda **options: qw.plan_unitary(fourier(8), **options),
    "walk": lambda **options: qw.quantum_walk(INPUTS["table"], **options),
}


@pytest.mark.parametrize("name", MAKERS)
def test_optimizing_never_costs_more_t_gates(name):
    best = MAKERS[name](optimize="t_gates").resources()
    # A default plan has the same total error if it leaves a tenth to synthesis.
    usual = MAKERS[name](**({} if name == "walk" else {"error": 9e-4}))
    left = 5e-4 if name == "walk" else 1e-3 - usual.error_bound
    assert best.total_t_gates <= usual.resources(synthesis_error=left).total_t_gates


@pytest.mark.parametrize("optimize", ["queries", "t_gates"])
@pytest.mark.parametrize("name", MAKERS)
def test_a_refused_budget_names_the_least_that_can_be_met(name, optimize):
    with pytest.raises(ValueError, match="max_qubits=1 cannot be met") as refusal:
        MAKERS[name](optimize=optimize, max_qubits=1)
    least = int(re.search(r"Ask for max_qubits=(\d+)", str(refusal.value))[1])
    for budget in (least, least + 7):
        assert MAKERS[name](optimize=optimize, max_qubits=budget).resources().qubits <= budget
    with pytest.raises(ValueError, match="cannot be met"):
        MAKERS[name](optimize=optimize, max_qubits=least - 1)


def test_default_work_wires_give_the_counted_circuit():
    op = qw.WalkEvolution(PADDED, 0.3, [0, 1], optimize="t_gates", error=0.05)
    cost, gates = op.plan.resources(), counted_gates(op)
    assert (len(op.wires), op.plan.num_scratch_wires) == (cost.qubits, 0)
    assert gates["Toffoli"] + gates["TemporaryAND"] == cost.toffolis
    assert pickle.loads(pickle.dumps(op)).plan.resources() == cost


def test_a_walk_reports_its_rounding():
    H = hermitian(64, density=0.2)
    walk = qw.quantum_walk(H, optimize="t_gates", tolerance=1e-3)
    encoded = walk.scale * qw.system_matrix(qw.WalkBlockEncoding(walk, range(6)))
    assert 1e-6 < np.linalg.norm(encoded - H, 2) <= walk.error <= 1e-3


@pytest.mark.parametrize(
    "options, error",
    [
        ({"optimize": "depth"}, ValueError),
        ({"max_qubits": 0}, ValueError),
        ({"max_qubits": 20.5}, TypeError),
    ],
)
@pytest.mark.parametrize("name", ["table", "unitary", "walk"])
def test_bad_options_are_quoted(name, options, error):
    ((key, value),) = options.items()
    with pytest.raises(error, match=f"{key}={value!r}"):
        MAKERS[name](**options)


WORDS = qp.X(0) + qp.Z(0) @ qp.Z(1)
TEMPLATES = {
    "evolution": lambda wires, **o: qw.WalkEvolution(WORDS, 1.0, wires, **o),
    "unitary": lambda wires, **o: qw.BlackBoxUnitary(qp.IsingXX(0.3, [0, 1]), wires, **o),
    "drive": lambda wires, **o: qw.DrivenEvolution([(np.cos, WORDS)], 0.3, wires, **o),
    "function": lambda wires, **o: qw.WalkFunction(WORDS, np.cos, wires, **o),
    "energy": lambda wires, **o: qw.EnergyEstimation(WORDS, 0.5, wires, **o),
}


@pytest.mark.parametrize("name", TEMPLATES)
def test_idle_wires_count_in_the_budget(name):
    with pytest.raises(qw.TooFewQubitsError) as without_idle:
        TEMPLATES[name](range(2), max_qubits=1)
    least = without_idle.value.least + 4
    with pytest.raises(qw.TooFewQubitsError, match=f"Ask for max_qubits={least} "):
        TEMPLATES[name](range(6), max_qubits=least - 1)
    op = TEMPLATES[name](range(6), max_qubits=least)
    assert (op.plan.num_wires, len(op.wires), op.plan.resources().qubits) == (6, least, least)


def test_a_preparations_own_budget_is_refused():
    def prepare(wires):
        qw.WalkEvolution(WORDS, 1.0, wires, max_qubits=2)

    with pytest.raises(qw.TooFewQubitsError, match="max_qubits=2 cannot be met"):
        TEMPLATES["function"](range(2), amplify=prepare, least_norm=0.1)
