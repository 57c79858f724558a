"""Measurements of more wires than a state vector could hold."""

import numpy as np
import pennylane as qp
import pytest

import pl_qwalk as qw

A = np.array([[0, 1, 0.25, 0], [1, 0.5, 0, 0], [0.25, 0, 0, -1], [0, 0, -1, 0]])


def measured(measure, device, **options):
    work = list(range(2, 2 + qw.plan_evolution(A, 1.0, error=0.1, **options).num_work_wires))

    def circuit():
        qp.RY(0.7, 0)
        qw.WalkEvolution(A, 1.0, [0, 1], work, error=0.1, **options)
        qp.RX(0.4, 1)
        return measure(work)

    return np.array(qp.QNode(circuit, device)())


def test_a_projector_on_many_wires():
    device = qp.device("qwalk.qubit", max_memory=1e7)

    def projector(work):
        wires = [*work, *range(200, 270)]
        return qp.expval(qp.Projector([0] * len(wires), wires))

    op = qw.WalkEvolution(A, 1.0, [0, 1], error=0.1, optimize="t_gates")
    kept = qw.system_state(op, [np.cos(0.35), 0, np.sin(0.35), 0])
    found = measured(projector, device, optimize="t_gates")
    assert found == pytest.approx(np.vdot(kept, kept).real, abs=1e-12)


@pytest.mark.parametrize("bit", [0, 1])
@pytest.mark.parametrize("part", [slice(0), slice(1), slice(-1, None), slice(None)])
def test_projectors_agree_with_default_qubit(bit, part):
    def measure(work):
        wires = [*work[part], 1, 0]
        P = qp.Projector([bit] * len(work[part]) + [1, bit], wires)
        return qp.expval(P), qp.var(P), qp.expval(qp.Projector([bit], ["idle"]))

    ours, theirs = (measured(measure, qp.device(d)) for d in ("qwalk.qubit", "default.qubit"))
    assert np.allclose(ours, theirs, rtol=0, atol=1e-11)


@pytest.mark.parametrize("pauli, value", [(qp.Z, 1), (qp.X, 0)])
def test_measuring_idle_wires_does_not_grow_the_state(pauli, value):
    def circuit():
        qp.H(0)
        return [qp.expval(pauli(wire)) for wire in range(1, 40)]

    assert np.allclose(qp.QNode(circuit, qp.device("qwalk.qubit", max_memory=1e6))(), value)
