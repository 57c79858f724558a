"""QuTiP's states, progress bars, and the limit that a refusal names."""

import numpy as np
import pennylane as qp
import pytest

import pl_qwalk as qw

H = qp.Z(0) @ qp.Z(1) + 0.7 * qp.X(0) + 0.3 * qp.X(1) + 0.5 * qp.Y(2) @ qp.Z(1)


def test_qutip_kets_and_observables():
    qutip = pytest.importorskip("qutip")
    terms = [qutip.sigmaz(), [qutip.sigmax(), lambda t: np.cos(2 * t)]]
    ket, observables, times = qutip.basis(2, 0), [qutip.sigmaz(), qutip.sigmay()], [0, 0.5, 1]
    exact = np.transpose(qutip.sesolve(terms, ket, times, e_ops=observables).expect)
    assert np.allclose(qw.trajectory(terms, times, ket, observables), exact, atol=2e-3)
    assert np.allclose(qw.trajectory(terms, times, ket, observables[0]), exact[:, 0], atol=2e-3)
    op = qw.WalkEvolution(qutip.sigmax(), 1.0, [0])
    assert np.array_equal(qw.system_state(op, ket), qw.system_state(op, [1, 0]))
    assert qw.success_probability(op, 2 * ket) == pytest.approx(1, abs=2e-3)


def test_trajectory_shows_a_bar(capsys):
    pytest.importorskip("tqdm")
    qw.trajectory(qp.X(0), [1.0], [1, 0], progress=True)
    assert "qw.trajectory" in capsys.readouterr().err


def test_a_fixed_limit_is_not_blamed_on_max_memory(monkeypatch):
    monkeypatch.setattr("pl_qwalk.simulator.devices.simulation._MOST_FOLLOWED", 2**10)

    @qp.qnode(qp.device("qwalk.qubit"))
    def echo():
        qw.WalkEvolution(H, 1.0, range(3), optimize="t_gates")
        qp.Z(1)
        qw.WalkEvolution(H + 0.9 * qp.X(2), -1.0, range(3), optimize="t_gates")
        return qp.expval(qp.Z(0))

    with pytest.raises(MemoryError, match="a larger max_memory does not help"):
        echo()
