"""Templates under qp.qjit."""

import re
import subprocess
import sys

import numpy as np
import pennylane as qp
import pytest
from support import PADDED, SIGNED

import pl_qwalk as qw
from pl_qwalk.operations.bridge.lowering import DEFAULT_GATES

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("with_catalyst")]


def long_ring(time=120.0):
    return qw.WalkEvolution(qw.laplacian([8]), time, range(3), range(3, 6), max_segment=30)


def long_spin():
    return qw.WalkEvolution(
        qp.X(0) + 0.5 * qp.Z(0) + 0.2 * qp.I(0), 200.0, [0], [1, 2], max_segment=30
    )


def in_a_loop():
    @qp.for_loop(0, 2)
    def twice(_):
        long_spin()

    twice()


CIRCUITS = {
    "plain": long_ring,
    "controlled inverse": lambda: qp.ctrl(qp.adjoint(long_ring()), 6, control_values=[0]),
    "controlled function": lambda: qp.ctrl(long_spin, 6)(),
    "inverse function": lambda: qp.adjoint(long_spin)(),
    "with_controls": lambda: long_spin().with_controls([6, 7], [1, 0]),
    "two controls": lambda: qp.ctrl(long_ring(0.02), [6, 7], control_values=[1, 0]),
    "loop": in_a_loop,
    "lazy": lambda: qw.WalkEvolution(SIGNED, 30.0, [0], range(1, 6), method="lazy", error=0.5),
    "function": lambda: qw.WalkFunction(SIGNED, lambda x: np.cos(90 * x), [0], range(1, 6)),
}


@pytest.mark.parametrize("name", CIRCUITS)
def test_loops_give_the_state_of_the_gates(name):
    @qp.qnode(qp.device("lightning.qubit", wires=8))
    def circuit(angle):
        qp.RY(angle, 0)
        qp.RY(angle, 6)
        CIRCUITS[name]()
        return qp.state()

    expected, compiled = circuit(0.7), qp.qjit(circuit)
    np.testing.assert_allclose(compiled(0.7), expected, atol=1e-10)
    assert compiled.mlir.count("\n") < 2500


def own_wires(device):
    @qp.qnode(device)
    def circuit():
        qp.RY(0.4, 3)
        qw.WalkEvolution(PADDED, 0.5, [0, 1], error=0.1)

        @qp.for_loop(0, 2)
        def twice(_):
            qp.ctrl(qw.WalkEvolution(SIGNED, 0.9, [1], error=0.1), 3)
            qp.RX(0.3, 2)

        twice()
        return qp.probs(wires=[0, 1, 2, 3, 5])

    return circuit


def test_default_work_wires_avoid_all_of_the_users():
    expected = own_wires(qp.device("default.qubit"))()
    found = qp.qjit(own_wires(qp.device("lightning.qubit", wires=9)))()
    np.testing.assert_allclose(found, expected, atol=1e-10)
    with pytest.raises(ValueError, match="add 1 more"):
        qp.qjit(own_wires(qp.device("lightning.qubit", wires=7)))


def test_program_capture_is_refused():
    @qp.qnode(qp.device("lightning.qubit", wires=6))
    def circuit():
        long_ring(1.0)
        return qp.state()

    with pytest.raises(ValueError, match="capture=False"):
        qp.qjit(circuit, capture=True)()
    assert not qp.capture.enabled()


ESTIMATION = {
    "energy": lambda: (op := qw.EnergyEstimation(SIGNED, 0.3, [0]), op.estimation_wires),
    "inverse": lambda: (op := qw.WalkInverse(SIGNED, [0], gap=0.5, error=0.1), op.success_wires),
}


@pytest.mark.parametrize("name", ESTIMATION)
def test_default_wires_can_be_measured_and_used(name):
    op, wires = ESTIMATION[name]()

    def circuit():
        qp.RY(0.4, 0)
        qp.apply(op)
        qp.CNOT([wires[0], 1])
        return {"all": qp.probs(wires=[*wires, 1, 0]), "z": qp.expval(qp.Z(wires[0]) + qp.X(0))}

    found = qp.qjit(qp.QNode(circuit, qp.device("lightning.qubit", wires=10)))()
    expected = qp.QNode(circuit, qp.device("qwalk.qubit"))()
    for key in expected:
        np.testing.assert_allclose(found[key], expected[key], atol=1e-10)

    @qp.qjit
    @qp.qnode(qp.device("lightning.qubit", wires=10), shots=5)
    def shots():
        qp.apply(op)
        return qp.sample(wires=wires)

    assert shots().shape == (5, len(wires))


def short_spin():
    return qw.WalkEvolution(qp.X(0) + 0.5 * qp.Z(0) + 0.2 * qp.I(0), 0.3, [0], error=0.1)


LOWERED = {
    "scratch": lambda: qw.WalkEvolution(qw.lattice([8]), 0.05, range(3), error=0.1),
    "controls": lambda: qp.ctrl(qp.adjoint(short_spin()), [5, 6], control_values=[0, 1]),
    "functions": lambda: qp.ctrl(qp.adjoint(short_spin), 6)(),
    "loop": lambda: qp.for_loop(0, 2)(lambda _: short_spin() and None)(),
}


@pytest.mark.parametrize("name", LOWERED)
def test_a_lowered_qnode_compiles(name):
    def circuit(angle):
        qp.RY(angle, 0)
        qp.CRY(3 * angle, [0, 6])
        LOWERED[name]()
        qp.H(6)
        return qp.probs(wires=[0, 1, 2, 6])

    compiled = qp.qjit(qw.lower(qp.QNode(circuit, qp.device("lightning.qubit", wires=9))))
    expected = qp.QNode(circuit, qp.device("default.qubit"))(0.7)
    np.testing.assert_allclose(compiled(0.7), expected, atol=1e-10)
    assert set(re.findall(r'quantum.custom "(\w+)"', compiled.mlir)) <= DEFAULT_GATES


def test_lowering_a_function_and_to_clifford_t_under_qjit():
    pytest.importorskip("pygridsynth")
    device = qp.device("lightning.qubit", wires=4)

    def circuit(angle, **options):
        qp.RY(angle, 0)
        qw.lower(short_spin, **options)()
        return qp.probs(wires=[0])

    expected = qp.QNode(circuit, qp.device("default.qubit"))(0.7)
    options = {"gate_set": "clifford+t", "synthesis_error": 1e-3, "spare_wires": [1, 2]}
    found = qp.qjit(qp.QNode(lambda angle: circuit(angle, **options), device))(0.7)
    np.testing.assert_allclose(found, expected, atol=2e-3)
    with pytest.raises(ValueError, match="spare_wires"):
        qp.qjit(qp.QNode(lambda angle: circuit(angle), device))(0.7)
    with pytest.raises(TypeError, match="trainable or traced"):
        qp.qjit(qw.lower(qp.QNode(lambda x: circuit(x, **options), device), "clifford+t"))(0.7)


def test_what_qjit_cannot_lower_or_measure_is_refused():
    pytest.importorskip("pygridsynth")
    estimation = qw.EnergyEstimation(SIGNED, 0.3, [0])

    def compile_(body, transform=lambda qnode: qnode):
        def circuit():
            body()
            return qp.probs(wires=[0])

        return qp.qjit(transform(qp.QNode(circuit, qp.device("lightning.qubit", wires=9))))()

    with pytest.raises(ValueError, match="traced wires"):
        compile_(qp.for_loop(0, 2)(lambda wire: qp.H(wire) and None), qw.lower)
    with pytest.raises(ValueError, match="lower the function inside"):
        loop = qp.for_loop(0, 2)(lambda _: qp.RZ(0.3, 0) and None)
        compile_(loop, lambda qnode: qw.lower(qnode, "clifford+t"))
    with pytest.raises(TypeError):
        compile_(lambda: qp.measure(qp.apply(estimation).estimation_wires[0]))


def test_autograph_rewrites_the_users_loop_and_not_the_library():
    def circuit(angle):
        for turn in range(3):
            qp.RY(turn * angle, 0)
        H = qw.kron(qw.lattice([2]), qw.as_oracle(SIGNED)) + qw.diagonal(lambda x: np.exp(-x), [4])
        steps = qw.plan_evolution(H.adjoint(), 0.7, error=0.1).walk_steps
        qw.WalkEvolution(H, 1 / steps, range(2), error=0.1).with_controls([2], [0])
        return qp.probs(range(2))

    qnode = qp.QNode(circuit, qp.device("lightning.qubit"))
    compiled = qp.qjit(qnode, autograph=True)
    np.testing.assert_allclose(compiled(0.4), qnode(0.4), atol=1e-10)


@pytest.mark.parametrize("first, second", [("catalyst", "pl_qwalk"), ("pl_qwalk", "catalyst")])
def test_autograph_spares_the_library_in_either_order_of_imports(first, second):
    script = f"import {first}, {second}\n"
    script += "print(catalyst.autograph.ag_primitives.converted_call("
    script += "pl_qwalk.lattice, ([4],), {}, options=catalyst.autograph.transformer.NESTED_OPTIONS"
    script += ") == pl_qwalk.lattice([4]))"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout == "True\n", result.stderr
    assert "AutoGraph" not in result.stderr


def halved_if_large(x):
    if x > 0.5:
        return x / 2
    return x


def test_autograph_refuses_a_branching_formula_only_if_it_has_rewritten_it():
    def outside():
        qw.WalkEvolution(qw.lattice([2]) + qw.diagonal(halved_if_large, [2]), 1.0, [0])
        return qp.probs(0)

    def inside():
        def f(x):
            if x > 0.5:
                return x / 2
            return x

        qw.WalkEvolution(qw.diagonal(f, [2]), 1.0, [0])
        return qp.probs(0)

    good, bad = (qp.QNode(f, qp.device("lightning.qubit")) for f in (outside, inside))
    np.testing.assert_allclose(qp.qjit(good, autograph=True)(), good(), atol=1e-10)
    with pytest.raises(TypeError, match="traced"):
        qp.qjit(bad, autograph=True)()


@pytest.mark.parametrize("compiler", ["qjit", "jit"])
@pytest.mark.parametrize(
    "apply",
    [
        lambda f: qw.WalkEvolution(qw.diagonal(f, [2]), 0.7, [0]),
        lambda f: qw.WalkEvolution(qw.kinetic(f, [2]), 0.7, [0]),
        lambda f: qw.FormulaState(f, [2], [0]),
        lambda f: qw.WalkFunction(SIGNED, f, [0], error=0.1),
        *(
            lambda f, compile=compile: qw.EntryQuery(
                qw.function_oracle(
                    lambda j, k: f(j + k), 2, bits=3, real=True, max_entry=1, compile=compile
                ),
                range(5),
            )
            for compile in (False, True)
        ),
    ],
)
def test_a_function_written_with_jax_is_read_while_compiling(apply, compiler):
    import jax

    def circuit(cosine):
        for wire in range(5):
            qp.RY(0.4, wire)
        apply(lambda x: cosine(x / 2) / 2)
        qp.H(0)
        return qp.probs(range(5))

    device = qp.device("lightning.qubit")
    compiled = {"qjit": qp.qjit, "jit": jax.jit}[compiler]
    found = compiled(qp.QNode(lambda: circuit(jax.numpy.cos), device))()
    np.testing.assert_allclose(found, qp.QNode(circuit, device)(np.cos), atol=1e-10)
