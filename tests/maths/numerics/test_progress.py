import itertools

import numpy as np
import pytest

import pl_qwalk as qw
from pl_qwalk.circuits import BasisStates
from pl_qwalk.maths.approximation.signal_angles import signal_angles
from pl_qwalk.maths.approximation.target import Spectrum, Target
from pl_qwalk.maths.numerics import progress
from pl_qwalk.maths.numerics.progress import reporting, tick


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(progress, "monotonic", lambda: now[0])
    return now


def test_a_long_job_says_how_long_it_will_take(clock, caplog):
    with reporting("qwalk.qubit", 1000, "walk steps") as job:
        for clock[0] in (1, 21, 22, 23, 24, 25):  # The pause is a compilation.
            job.advance(10)
    assert caplog.messages == [
        "qwalk.qubit has run for 24 s and taken 50 of 1000 walk steps; about 95 s more."
    ]


def test_many_short_jobs_are_reported_as_the_one_around_them(clock, caplog):
    @reporting("finding angles")
    def short():
        clock[0] += 4
        tick()

    for _ in range(10):
        short()
    assert not caplog.messages
    with reporting("Planning"):
        for _ in range(10):
            short()
    assert caplog.messages == [
        f"Planning has run for {seconds} s (now: finding angles)." for seconds in (12, 40)
    ]


def test_a_bar_silences_the_log_of_its_parts(clock, caplog, capsys):
    with reporting("qw.verify", 3, "columns", bar=True), reporting("a part"):
        clock[0] = 100
        tick()
    assert "3/3" in capsys.readouterr().err
    assert not caplog.messages


def test_angles_report_while_they_are_found(monkeypatch, caplog):
    seconds = itertools.count()
    monkeypatch.setattr(progress, "monotonic", lambda: next(seconds))
    signal_angles.__wrapped__(9.0, 21)
    assert caplog.messages[0] == "Finding angles has run for 11 s."


def test_a_slow_function_is_reported_while_it_is_resolved(clock, caplog):
    def slow(x):
        clock[0] += 1
        return np.exp(x)

    with reporting("Planning"):
        Target(slow, Spectrum(0.0, 1.0, ((-1.0, 1.0),)), 1e-3)
    assert caplog.messages[0] == "Planning has run for 11 s."


def test_following_the_gates_of_a_qrom_is_reported(monkeypatch, caplog):
    op = qw.FormulaState(np.sqrt(np.arange(2**12)), [2**12], range(12), optimize="t_gates")
    assert op.plan.method == "qrom"
    follow, now = BasisStates.follow, [0.0]

    def slowly(*arguments):
        now[0] += 20
        follow(*arguments)

    monkeypatch.setattr(progress, "monotonic", lambda: now[0])
    monkeypatch.setattr(BasisStates, "follow", slowly)
    qw.system_state(op, np.eye(1, 2**12)[0])
    assert "has run for 20 s" in caplog.messages[0]
