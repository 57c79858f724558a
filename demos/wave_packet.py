"""A wave packet meets a double slit on a 256×256 lattice.

The Hamiltonian is a discrete Laplacian plus a wall. The Laplacian is a structured oracle, whose
gates grow with the number of wires, and only the wall is tabulated. The circuit has 20 wires and
hundreds of walk steps, which qwalk.qubit applies as one pass over the state each.
"""

import numpy as np
import pennylane as qp
import scipy.sparse as sp
from scipy.sparse.linalg import expm_multiply
from shared import panels, read_options, save

import pl_qwalk as qw

options = read_options(__doc__, device="qwalk.qubit")
side = 32 if options.small else 256
y, x = np.mgrid[:side, :side] / side

# A wall down the middle, with two slits.
wall = (abs(x - 0.5) < 2 / side) & (abs(abs(y - 0.5) - 0.045) > 0.012)
H = qw.laplacian([side, side]) + sp.diags_array(5.0 * wall.ravel())

# A packet with momentum k moves at the speed 2·sin k.
momentum, time = 0.8, 0.36 * side
packet = np.exp(-((x - 0.32) ** 2 + (y - 0.5) ** 2) / 0.07**2 + 1j * momentum * side * x).ravel()
packet /= np.linalg.norm(packet)

plan = qw.plan_evolution(H, time, error=1e-2)
print(plan)
wires = range(plan.num_wires)


@qp.qnode(qp.device(options.device))
def circuit():
    qp.StatePrep(packet, wires)
    qw.WalkEvolution(H, time, wires, error=1e-2)
    return qp.probs(wires=wires)


density = circuit()

# The total variation between the two distributions cannot exceed the state error.
exact = np.abs(expm_multiply(-1j * time * H.to_sparse(), packet)) ** 2
distance = np.abs(density - exact).sum() / 2
print(f"Total variation from SciPy: {distance:.2g}")
assert distance <= plan.error_bound

figure, axes = panels(2, width=4)
for panel, values, t in zip(axes, (np.abs(packet) ** 2, density), (0, time)):
    panel.imshow(values.reshape(side, side) ** 0.35, cmap="magma")
    panel.imshow(np.ma.masked_equal(wall, 0), cmap="cool", interpolation="nearest")
    panel.set(title=f"t = {t:.0f}", xlabel="x", ylabel="y")
save(figure, options, "wave_packet")
