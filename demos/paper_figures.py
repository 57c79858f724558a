"""The three figures of Berry and Childs.

Splitting a matrix by the size of its entries is cheap if no band has a much larger norm than the
whole. break(H) measures that. It stays small for random matrices, and grows as √M for a Fourier
transform whose equal magnitudes are nudged apart. The third figure shows the spin rotation, whose
rows mix a sharp peak with a broad spread.
"""

import numpy as np
from scipy.stats import unitary_group
from shared import panels, read_options, save

import pl_qwalk as qw

options = read_options(__doc__)
samples, sizes = (5, [4, 8]) if options.small else (100, [4, 8, 16, 32, 64])
rng = np.random.default_rng(0)
figure, (random_panel, fourier_panel, spin_panel) = panels(3)


def gaussian(size):
    A = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
    return A + A.conj().T


def haar(size):
    # The dilation of U has twice its dimension, and the same break.
    return unitary_group.rvs(size // 2, random_state=rng)


# The search is cut short for the larger sizes, where its results are lower bounds.
for name, make, most in [("Gaussian", gaussian, 1.2), ("Haar dilation", haar, 1.5)]:
    ratios = np.array(
        [
            [qw.break_ratio(make(size), max_evaluations=250) for _ in range(samples)]
            for size in sizes
        ]
    )
    print(f"{name}: largest break(H) at M = {sizes}: {ratios.max(axis=1).round(3)}")
    assert ratios.max() <= most
    (line,) = random_panel.semilogx(
        sizes, ratios.max(axis=1), "x--", base=2, label=f"{name}, maximum"
    )
    random_panel.plot(
        sizes, ratios.mean(axis=1), "o-", color=line.get_color(), label=f"{name}, mean"
    )
random_panel.set(xlabel="dimension M", ylabel="break(H)", title=f"{samples} random matrices")
random_panel.legend(fontsize="small")

dimensions, ratios = 2 ** np.arange(3, 9 if options.small else 12), []
for size in dimensions // 2:
    F = np.fft.ifft(np.eye(size), norm="ortho")
    ratios.append(qw.break_ratio(F * np.where(F.real > 1e-12, 1.0001, 0.9999)))
exponent = np.log2(ratios[-1] / ratios[-2])
print(f"Perturbed Fourier transform: break(H) grows as M^{exponent:.2f}")
assert abs(exponent - 0.5) < 0.1
fourier_panel.loglog(dimensions, ratios, "o", label="break(H)")
fourier_panel.loglog(dimensions, np.sqrt(dimensions), color="gray", label="√M")
fourier_panel.set(xlabel="dimension M", title="Perturbed Fourier transform")
fourier_panel.legend()

U = abs(qw.spin_rotation_oracle(100).to_sparse()).toarray()
print(f"Spin rotation at J = 100: largest entry {U.max():.6f}")
assert abs(U.max() - 0.237378) < 1e-6
projections = np.arange(100, -101, -1)
spin_panel.plot(projections, U[:, 100], ".", label="|<j|U|0>|")
spin_panel.plot(projections, U[:, 0], label="|<j|U|J>|")
spin_panel.set(xlabel="j", title="exp(-iπJx/2) at J = 100")
spin_panel.legend()
save(figure, options, "paper_figures")
