"""What a plan gives a paper: its parts, its tables, its record and its citations."""

import json
import re
from collections import Counter
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pennylane as qp
import pytest
from support import PADDED, SIGNED, counted_gates, fourier, hermitian, xxz

import pl_qwalk as qw
from pl_qwalk.circuits.blocks.citations import citations_of

BOX = qw.black_box(nx.path_graph(5), bits=3)
PLANS = {
    "ring": lambda: qw.plan_evolution(qw.lattice([64]), -5.0, max_segment=3),
    "table": lambda: qw.plan_evolution(hermitian(64, density=0.3), 2.0, optimize="t_gates"),
    "lazy box": lambda: qw.plan_evolution(BOX, 1.0, method="lazy"),
    "amplified": lambda: qw.plan_evolution(PADDED, 1.0, method="amplified", error=0.1),
    "split": lambda: qw.plan_evolution(PADDED, 0.3, method="split", bands=2, error=0.1),
    "unitary": lambda: qw.plan_unitary(fourier(6)),
    "energy": lambda: qw.plan_energy(xxz(4), 0.1, optimize="t_gates"),
    "function": lambda: qw.plan_function(SIGNED / 9, np.cos, least_norm=0.3, amplify=[1, 1]),
    "drive": lambda: qw.plan_driven([(0.5, qp.Z(0)), (np.cos, qp.X(0))], 2.0),
    "trainable": lambda: qw.WalkEvolution(xxz(2), qp.numpy.array(0.3), [0, 1]).plan,
    "batch": lambda: qw.WalkEvolution(xxz(2), [0.3, 1.0], [0, 1]).plan,
    "no time": lambda: qw.plan_evolution(PADDED, 0.0),
}


@cache
def planned(name):
    return PLANS[name]()


@pytest.mark.parametrize("options", [{}, {"scratch_wires": 1, "synthesis": "gridsynth"}])
@pytest.mark.parametrize("name", PLANS)
def test_the_parts_add_up(name, options):
    parts, whole = planned(name).breakdown(**options).values(), planned(name).resources(**options)
    for field in ("toffolis", "t_gates", "cnots", "rotations", "total_t_gates"):
        assert sum(getattr(part, field) for part in parts) == getattr(whole, field)
    for field in ("gates", "queries"):
        assert sum((Counter(getattr(p, field)) for p in parts), Counter()) == getattr(whole, field)
    assert sum(part.synthesis_error for part in parts) == pytest.approx(whole.synthesis_error)
    assert sum(part.depth for part in parts) >= whole.depth
    assert {part.qubits for part in parts} == {whole.qubits}


def test_the_parts_are_those_of_the_walks_operations():
    plan, walk = qw.plan_evolution(PADDED, 2.0), qw.quantum_walk(PADDED, centered=True)
    parts, wires = plan.breakdown(), range(plan.resources().qubits + 5)
    coin = counted_gates(qw.WalkCoin(walk, wires[:2], wires[2:]))
    assert parts["coin"].gates["RY"] == 2 * plan.walk_steps * coin["RY"] > 0
    assert parts["coin"].queries == {"coin": 2 * plan.walk_steps}
    # Two steps stand outside the layers, which have two angles each and a lone one before them.
    assert parts["signal rotations"].rotations == 2 * (plan.walk_steps - 1) + 1
    assert parts["reflection"].rotations == 0 < parts["reflection"].toffolis


def test_a_black_boxs_oracles_are_parts_of_their_own():
    plan = qw.plan_unitary(qw.black_box(np.eye(4)[::-1] * 1j, bits=2), method="exact")
    assert plan.breakdown()["O_U"].queries == {"O_U": plan.queries["O_U"]}
    parts = planned("lazy box").breakdown()
    assert set(parts) == {"coin", "shift", "O_H", "O_F", "reflection", "estimation"}
    assert not parts["coin"].queries


@pytest.mark.parametrize("name", PLANS)
def test_a_record_is_flat_and_survives_json(name):
    plan = planned(name)
    record, cost = plan.record(2, synthesis="gridsynth"), plan.resources(2, synthesis="gridsynth")
    assert {type(value) for value in record.values()} <= {int, float, str}
    assert json.loads(json.dumps(record, allow_nan=False)) == record
    assert (record["total_t_gates"], record["qubits"]) == (cost.total_t_gates, cost.qubits)
    assert all(record[f"queries_{oracle}"] == count for oracle, count in plan.queries.items())
    assert record["error_bound"] == plan.error_bound <= record["error"]


def test_a_record_has_the_fields_of_its_kind_of_plan():
    assert planned("function").record()["degree"] == planned("function").degree
    assert planned("trainable").record()["gradient_bounds_0"] > 0
    assert planned("ring").record(synthesis=np.sqrt)["synthesis"] == "sqrt"


@pytest.mark.parametrize("name", ["energy", "function", "lazy box", "no time"])
def test_every_format_shows_the_same_cells(name):
    plan = planned(name)
    for result in (plan, plan.resources(), plan.breakdown(), plan.citations()):
        cells = " ".join(ElementTree.fromstring(result._repr_html_()).itertext())
        assert cells.split() == str(result).split()
        assert result.to_latex().count("\\\\\n") == len(str(result).splitlines())


def test_ipython_prints_the_tables():
    pretty = pytest.importorskip("IPython.lib.pretty").pretty
    plan = planned("ring")
    for result in (plan, plan.resources(), plan.breakdown(), plan.citations()):
        assert pretty(result) == str(result)


def cited(name, **options):
    return {paper.arxiv for paper in planned(name).citations(**options)}


def test_citations_follow_the_circuit():
    assert "2401.10321" in cited("ring") - cited("lazy box")
    assert "1102.5071" in cited("drive") - cited("ring")
    assert "1805.03662" in cited("energy") - cited("ring")
    assert cited("ring") ^ cited("ring", synthesis="gridsynth") == {"1404.5320", "1403.2975"}
    assert cited("ring") - cited("ring", synthesis=np.sqrt) == {"1404.5320"}
    entry = planned("ring").citations().bibtex().split("\n}")[0]
    assert "author = {D. W. Berry and A. M. Childs}" in entry
    assert "year = {2009}" in entry


def test_every_source_of_a_block_is_a_known_paper():
    files = Path(qw.__file__).parent.rglob("*.py")
    named = {s for f in files for s in re.findall(r'"(arXiv:[\w./-]+)"', f.read_text("utf-8"))}
    assert {f"arXiv:{paper.arxiv}" for paper in citations_of(named)} == named


def test_logical_counts_are_those_of_the_gates():
    op = qw.WalkEvolution(qw.lattice([6]), 0.3, range(3), range(3, 12), error=0.1)
    gates = counted_gates(op)
    counts = op.plan.resources(9 - op.plan.num_work_wires).logical_counts()
    assert counts["numQubits"] == len(op.wires)
    assert counts["cczCount"] == gates["Toffoli"] + gates["TemporaryAND"]
    assert counts["measurementCount"] == gates["Adjoint(TemporaryAND)"] > 0
    assert counts["tCount"] == gates["T"] + gates["Adjoint(T)"]
    assert counts["rotationCount"] == gates["RY"] + gates["RZ"] + gates["PhaseShift"]
