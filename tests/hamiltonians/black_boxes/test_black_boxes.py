from collections import Counter

import numpy as np
import pennylane as qp
import pytest
from support import (
    COMPLEX,
    SIGNED,
    checked_evolution,
    counted_queries,
    expanded,
    final_state,
    hermitian,
    is_native,
    ring_box,
    ring_box_matrix,
    ring_entries,
    ring_positions,
    slope,
)

import pl_qwalk as qw
from pl_qwalk.block_encodings.sparse_access.fixed_point import FixedPoint
from pl_qwalk.block_encodings.sparse_access.rotations import (
    CordicRotation,
    TableRotation,
    Weighting,
)
from pl_qwalk.block_encodings.walks.encoding import Goal
from pl_qwalk.circuits.following.basis_states import BasisStates
from pl_qwalk.hamiltonians.encodings.encode import encode


def image(op, index, width, device="lightning.qubit"):
    state = final_state([op], np.eye(2**width)[index], op.wires, device).reshape(2**width, -1)[:, 0]
    assert state.max() == pytest.approx(1)
    return state.real.argmax()


@pytest.mark.parametrize("content", [0, 0b101101])
def test_entry_query_xors_sign_and_magnitude(content):
    box = qw.black_box(COMPLEX, bits=3)
    op = qw.EntryQuery(box, range(2 + box.num_value_wires))
    for address, word in enumerate([0b001_000, 0b010_101, 0b010_001, 0b110_000]):
        assert image(op, address << 6 | content, 8) == address << 6 | content ^ word


def test_position_query_follows_the_users_order_in_place():
    def position(row, slot):
        return (3 * row + 2 * slot + 1) % 7

    box = qw.function_oracle(lambda j, k: 0, 7, bits=2, position=position, sparsity=3, max_entry=1)
    images = qp.matrix(qw.PositionQuery(box, range(6))).real.argmax(axis=0)
    assert all(images[j << 3 | s] == j << 3 | position(j, s) for j in range(7) for s in range(3))
    assert (
        not qw.PositionQuery(qw.black_box(SIGNED, bits=3), range(2))
        .decomposition()[0]
        .decomposition()
    )


@pytest.mark.parametrize("bits", [2, 5, 12, 40])
def test_black_box_declares_its_real_rounding_and_bounds(bits):
    H = hermitian(6, density=0.3)
    box = qw.black_box(H, bits=bits)
    stored = box.to_sparse().toarray()
    assert np.array_equal(stored, stored.conj().T)
    assert np.abs((stored - H).view(float)).max() <= box.unit / 2
    assert box.input_error == pytest.approx(np.linalg.norm(stored - H, 2), rel=0.02)
    assert (box.norm, box.one_norm, box.max_entry) == pytest.approx(qw.norms(stored), rel=0.02)
    qw.check_oracle(box)


def test_too_few_bits_name_the_error_that_can_be_reached():
    box = qw.black_box([[0, 0.3], [0.3, 0]], bits=4)
    with pytest.raises(ValueError, match="more bits.*Ask for error=0.014"):
        qw.plan_evolution(box, 1.0)
    checked_evolution(box, 1.0, [[0, 0.3], [0.3, 0]], error=0.014)


@pytest.mark.parametrize(
    "given, expected",
    [({"max_entry": 1}, (16, 16, 1)), ({"norm": 2}, (2, 8, 2)), ({"one_norm": 3}, (3, 3, 3))],
)
def test_missing_bounds_follow(given, expected):
    box = qw.circuit_oracle(ring_entries, 4, bits=2, **given)
    assert (box.norm, box.one_norm, box.max_entry) == expected


def test_a_hand_written_oracle_runs_through_gates_on_lightning():
    box = ring_box(3)
    qw.check_oracle(box)
    on_gates = checked_evolution(box, 0.7, ring_box_matrix(3), "lightning.qubit")[1]
    assert checked_evolution(box, 0.7, ring_box_matrix(3))[1] == pytest.approx(on_gates, abs=1e-10)


def test_an_oracle_of_fourier_adders_with_work_wires():
    def positions(row, slot, work):
        qp.Adder(-1, slot)
        qp.SemiAdder(row, slot, work)

    box = ring_box(2, positions=positions, num_work_wires=1)
    qw.check_oracle(box)
    on_gates = checked_evolution(box, 0.4, ring_box_matrix(2), "lightning.qubit")[1]
    assert checked_evolution(box, 0.4, ring_box_matrix(2))[1] == pytest.approx(on_gates, abs=1e-10)


def test_a_huge_oracle_is_checked_planned_and_built():
    box = ring_box(40)
    qw.check_oracle(box, samples=4)
    op = qw.WalkEvolution(box, 1.0, range(40))
    assert counted_queries(op) == op.plan.queries == {"O_F": 32, "O_H": 64}


def test_function_oracle_evolves():
    H = hermitian(5, density=0.5)
    box = qw.function_oracle(lambda j, k: H[j, k], 5, bits=20, max_entry=3)
    qw.check_oracle(box)
    checked_evolution(box, 0.2, H)


def with_extra(extra):
    def entries(row, column, value, work):
        ring_entries(row, column, value, work)
        extra(row, column, value, work)

    return ring_box(3, entries, num_work_wires=1)


@pytest.mark.parametrize(
    "box, message",
    [
        (
            with_extra(lambda r, c, v, w: qp.ctrl(qp.X(v[0]), r + c, [0, 1, 0, 0, 1, 1])),
            r"not Hermitian: entry \(2, 3\)",
        ),
        (
            with_extra(lambda r, c, v, w: qp.CNOT([r[0], w[0]])),
            r"On \(4, 0\), O_H leaves a work wire",
        ),
        (with_extra(lambda r, c, v, w: qp.X(c[0])), "changes the column"),
        (with_extra(lambda r, c, v, w: qp.Z(r[2])), r"On \(1, 0\), O_H adds a phase"),
        (with_extra(lambda r, c, v, w: qp.H(v[0])), "superposition"),
        (with_extra(lambda r, c, v, w: qp.SWAP(v)), "does not XOR"),
        (ring_box(3, sparsity=2), r"Entry \(0, 1\).*does not list"),
        (ring_box(70, sparsity=2), "does not list"),
        (ring_box(3, max_entry=0.5), r"Entry \(0, 0\) is -1.0, above max_entry"),
        (ring_box(3, min_diagonal=0), "below min_diagonal"),
        (ring_box(3, one_norm=2), "Row 0 sums to 3"),
        (ring_box(3, norm=2), "spectral norm"),
        (
            qw.function_oracle(lambda j, k: 0.5, 2, bits=3, unitary=True, entry_error=0),
            "not unitary",
        ),
        (
            qw.function_oracle(lambda j, k: 0.3, 2, bits=3, max_entry=1, entry_error=0),
            "entry_error",
        ),
        (
            qw.function_oracle(
                lambda j, k: 0, 4, bits=2, norm=1, position=lambda j, s: j, sparsity=2
            ),
            "repeats",
        ),
    ],
)
def test_the_checker_names_the_fault(box, message):
    with pytest.raises(ValueError, match=message):
        qw.check_oracle(box)


def _turns_its_value(row, column, value, work):
    for bit in (0, 1):
        qp.ctrl(qp.RY(np.pi, value[1]), [*row, *column], [bit, 1 - bit])


def _after_writing_x(gate):
    def entries(row, column, value, work):
        for wire in (*row, *column):
            qp.CNOT([wire, value[1]])
        gate(row, value, work)

    return entries


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "entries, fault",
    [
        (_turns_its_value, "adds a phase"),
        (_after_writing_x(lambda row, value, work: qp.Z(value[0])), "adds a phase"),
        (_after_writing_x(lambda row, value, work: qp.CNOT([value[0], *work])), "work wire set"),
        (_after_writing_x(lambda row, value, work: qp.CNOT([value[0], *row])), "row register"),
    ],
)
def test_the_checker_finds_a_fault_that_an_empty_value_register_hides(entries, fault, seed):
    box = qw.circuit_oracle(entries, 1, bits=2, real=True, max_entry=1, num_work_wires=1)
    with pytest.raises(ValueError, match=f"{fault} if the value register is not zero"):
        qw.check_oracle(box, seed=seed)


@pytest.mark.parametrize(
    "entry, options, message",
    [
        (lambda j, k: j - k, {}, "not Hermitian"),
        (lambda j, k: 2, {}, "above max_entry"),
        (lambda j, k: 1j * (j - k), {"real": True}, "real=False"),
        (lambda j, k: np.nan, {}, r"entry\(0, 0\)"),
        (lambda j, k: 0.3, {"entry_error": 0}, "entry_error"),
        (lambda j, k: 1, {"one_norm": 1}, "one_norm"),
        (lambda j, k: -1, {"min_diagonal": 0}, "min_diagonal"),
    ],
)
def test_a_bad_function_is_refused_when_it_is_tabulated(entry, options, message):
    box = qw.function_oracle(entry, 2, bits=16, max_entry=1, **options)
    with pytest.raises(ValueError, match=message):
        checked_evolution(box, 1.0, np.eye(2))


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: qw.black_box([[1, 1], [0, 1]], bits=4), "not Hermitian.*not unitary"),
        (lambda: qw.black_box(SIGNED, bits=1), "bits=1"),
        (lambda: qw.circuit_oracle(ring_entries, 3, bits=2), "needs a bound"),
        (lambda: ring_box(3, unit=0.3), "power of two"),
        (lambda: ring_box(3, sparsity=None), "sparsity=None"),
        (lambda: qw.circuit_oracle(ring_entries, 3, bits=2, norm=1, sparsity=3), "positions"),
        (lambda: qw.circuit_oracle("O_H", 3, bits=2, positions=ring_positions), "not callable"),
        (lambda: qw.plan_evolution(qw.black_box([[0, 1], [-1, 0]], bits=2), 1), "BlackBoxUnitary"),
        (lambda: qw.plan_unitary(qw.black_box(SIGNED, bits=3)), "WalkEvolution"),
    ],
)
def test_bad_boxes(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


def flag_amplitudes(rotation):
    """The amplitude of |0> that a rotation makes from |1>, for every state of its other wires."""
    wires = tuple(range(rotation.width))
    basis = BasisStates.enumerating(wires)
    basis.run(rotation, wires)
    assert not any(plane for wire, plane in basis.bits.items() if wire >= rotation.width)
    return (basis.factor(wires[-1])[0] * basis.signed_amplitudes())[1::2]


@pytest.mark.parametrize("entry_error", [0.3, 1e-4, 1e-9])
@pytest.mark.parametrize(
    "is_complex, cutoffs, limit, shift",
    [
        (True, (0, np.inf), 11, 0),
        (False, (0, np.inf), 7, 7),
        (True, (2, 5), 1e4, 3),
        (False, (0, 3), 3, 0),
    ],
)
@pytest.mark.slow
def test_arithmetic_rotation_is_within_its_error_of_the_table(
    is_complex, cutoffs, limit, shift, entry_error
):
    weighting = Weighting(FixedPoint(4, 0, is_complex), cutoffs, limit, shift, limit + shift)
    exact = flag_amplitudes(TableRotation(weighting))
    rotation = CordicRotation(weighting, entry_error)
    found = flag_amplitudes(rotation)
    errors = np.abs(found**2 - exact**2)
    if shift:
        # The loop slot always lies on the diagonal, where the entry is real and above -shift.
        # Its phase cancels against itself.
        plain, diagonal, *_ = errors.reshape(-1, 4).T
        real = np.abs(abs(found) ** 2 - abs(exact) ** 2)[3::4].reshape(16, -1)[: 9 + shift, 0]
        errors = np.concatenate([plain, diagonal, real * (limit + shift) / limit])
    assert limit * errors.max() <= entry_error
    assert rotation.ancillas == super(CordicRotation, rotation).ancillas


def sparse_run(op, start):
    """Run the native gates of ``op`` on a basis state, however many wires it has."""
    state, matrices = {start: 1.0}, {}
    for gate in expanded(op, is_native):
        controlled = isinstance(gate, qp.ops.Controlled)
        base = gate.base if controlled else gate
        controls = list(zip(gate.control_wires, gate.control_values)) if controlled else []
        if id(gate) not in matrices:
            matrices[id(gate)] = gate, qp.matrix(base, wire_order=base.wires or [0])
        wires, result = list(base.wires or [0])[::-1], Counter()
        for key, amplitude in state.items():
            if any(key >> wire & 1 != bit for wire, bit in controls):
                result[key] += amplitude
                continue
            rest = key & ~sum(1 << wire for wire in wires)
            column = matrices[id(gate)][1][:, sum((key >> w & 1) << i for i, w in enumerate(wires))]
            for row in np.flatnonzero(column).tolist():
                result[rest | sum((row >> i & 1) << w for i, w in enumerate(wires))] += (
                    column[row] * amplitude
                )
        state = {key: amplitude for key, amplitude in result.items() if abs(amplitude) > 1e-13}
    return state


@pytest.mark.slow
def test_the_arithmetic_coins_kernel_equals_its_native_gates():
    box = qw.band(qw.black_box(COMPLEX / 1.1, bits=10), 0.3)
    encoding = encode(box, Goal(tolerance=1e-3))
    walk = encoding.tightest_walk
    coin = qw.WalkCoin(walk, [0], range(1, 1 + walk.num_work_wires))
    assert encoding.error > 0
    tape = qp.tape.QuantumScript([qp.X(0), coin], [qp.measurements.StateMP(wires=coin.wires[:5])])
    fused = qp.execute([tape], qp.device("qwalk.qubit"))[0].reshape((2,) * 5).T.ravel()
    on_gates = sparse_run(coin, 1)
    assert max(on_gates) < 32
    assert np.allclose(fused, [on_gates.get(key, 0) for key in range(32)], atol=1e-11)


@pytest.mark.slow
def test_rotation_gates_are_polynomial_in_the_bits():
    bits = [16, 24, 36]
    boxes = [qw.black_box(COMPLEX / 3, bits=b) for b in bits]
    plans = [qw.plan_evolution(box, 1.0, error=8 * box.input_error) for box in boxes]
    assert slope(bits, [plan.resources().toffolis / plan.walk_steps for plan in plans]) < 2.2


def test_many_bits_reach_a_small_error():
    H = hermitian(3)
    checked_evolution(qw.black_box(H, bits=36), 0.5, H, error=1e-8)


@pytest.mark.parametrize("cutoffs", [(0, 0.25), (0.25, 0.5), (0.5, np.inf), (0.3, 0.6)])
def test_band_oracle(cutoffs):
    whole = qw.black_box(COMPLEX, bits=3)
    box = qw.band(whole, *cutoffs)
    expected = COMPLEX * ((cutoffs[0] < abs(COMPLEX)) & (abs(COMPLEX) <= cutoffs[1]))
    for oracle in (box, qw.band(COMPLEX, *cutoffs)):
        assert np.array_equal(oracle.to_sparse().toarray(), expected)
    op, plain = qw.EntryQuery(box, range(8)), qw.EntryQuery(whole, range(8))
    basis = BasisStates.enumerating(tuple(range(8)))
    basis.run(op.block, tuple(range(8)))
    for address, entry in enumerate(expected.ravel()):
        start = address << 6 | 0b010011
        assert basis.read(range(8))[start] == (image(plain, start, 8) if entry else start)
    assert counted_queries(op) == {"O_H": 2}
    checked_evolution(box, 1.0, expected, "lightning.qubit")


def test_a_walk_of_few_t_gates_may_be_asked_for_its_own_scale():
    box = qw.black_box([[2.5, 1.5], [1.5, -2]], bits=4)
    least = qw.quantum_walk(box, optimize="t_gates").scale
    assert least < qw.quantum_walk(box).scale
    assert qw.quantum_walk(box, optimize="t_gates", scale=least).scale == least
    with pytest.raises(ValueError, match=f"must be at least {least}"):
        qw.quantum_walk(box, optimize="t_gates", scale=0.9 * least)
