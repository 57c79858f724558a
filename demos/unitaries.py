"""Black-box unitaries: search, the Fourier transform, and a random unitary.

Given only an oracle for the entries of an N×N unitary, a walk applies it with far fewer than N²
queries. Here all three take about √N, by different routes: search amplifies one entry in each row,
the Fourier transform has only small entries, and a Haar-random unitary is nearly as flat.
"""

import numpy as np
import pennylane as qp
from scipy.stats import unitary_group
from shared import panels, read_options, save

import pl_qwalk as qw

options = read_options(__doc__, device="qwalk.qubit")
n = 2 if options.small else 5
item = np.random.default_rng(3).integers(2, size=64).tolist()


def search(n):
    def mark(wires, target, work):
        qp.ctrl(qp.X(target), wires, item[:n])

    return qw.search_oracle(mark, n)


def haar(n):
    return qw.black_box(unitary_group.rvs(2**n, random_state=n), bits=24)


# U[j, k] = g(j + k) takes |0> to the marked item, and the circuit for it has no error.
@qp.qnode(qp.device(options.device))
def find():
    qw.BlackBoxUnitary(search(n), range(n))
    return qp.probs(wires=range(n))


found = find()
print(f"Search: item {found.argmax():0{n}b} with probability {found.max():.12f}")
assert found[int("".join(map(str, item[:n])), 2)] > 1 - 1e-10

state = np.random.default_rng(0).normal(size=2**n)
for name, box, matrix in [
    ("Fourier", qw.fourier_oracle(n), np.fft.ifft(np.eye(2**n), norm="ortho")),
    ("Haar", haar(n), unitary_group.rvs(2**n, random_state=n)),
]:
    op = qw.BlackBoxUnitary(box, range(n))
    report = qw.fidelity_qnode(op, options.device, reference=matrix)(state / np.linalg.norm(state))
    print(f"{name}: {op.plan.queries['O_U']} queries, error {report.state_error:.2g}")
    assert report.state_error <= op.plan.error_bound

# Plans need only bounds, so they go far beyond what can be simulated.
figure, panel = panels(1, width=5.5)
largest = {"search": 24, "Fourier": 24, "Haar": 6 if options.small else 10}
for (name, most), make, style in zip(
    largest.items(), (search, qw.fourier_oracle, haar), ("s-", ".--", "o-")
):
    sizes = np.arange(2, most + 1, 2)
    queries = [qw.plan_unitary(make(int(size))).queries["O_U"] for size in sizes]
    panel.loglog(2.0**sizes, queries, style, label=name)
panel.loglog([4, 2**24], [2, 2**12], ":", color="gray", label="√N")
panel.set(xlabel="dimension N", ylabel="queries to O_U", title="Error 1e-3")
panel.legend()
save(figure, options, "unitaries")
