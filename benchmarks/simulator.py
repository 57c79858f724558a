"""qwalk.qubit beside expm_multiply and lightning.qubit. Times cover the whole QNode."""

import resource
from functools import partial

from shared import (
    disordered_strip,
    evolved,
    heading,
    peak_memory,
    random_sparse,
    random_state,
    ring,
    row,
    run_walk,
    state_error,
    timed,
    torus,
)


def million_sites():
    H, state = torus(1024), random_state(2**20)
    target, classical = timed(partial(evolved, H, 5.0, state), 3)
    heading("1024×1024 lattice, t=5", "seconds", "÷ expm_multiply", "process peak GiB", "error")
    row("expm_multiply", classical, 1.0, "", "")
    for encoding in ("auto", "table"):
        job = partial(run_walk, H, 5.0, state, "qwalk.qubit", encoding=encoding)
        output, seconds = timed(job, 3)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        row(
            f"qwalk.qubit, {encoding}",
            seconds,
            seconds / classical,
            peak,
            state_error(output, target),
        )


def against_lightning():
    H, state = random_sparse(1024), random_state(1024)
    ours, fast = timed(partial(run_walk, H, 0.5, state, "qwalk.qubit"), 3)
    theirs, slow = timed(partial(run_walk, H, 0.5, state, "lightning.qubit"))
    heading("table", "qwalk.qubit seconds", "lightning.qubit", "ratio", "largest difference")
    row("1,024 rows, t=0.5", fast, slow, slow / fast, abs(ours - theirs).max())


def growth():
    heading("tabulated rows", "non-zeros", "seconds", "ratio", "GiB", "ratio")
    before = None
    for size in (10**5, 10**6):
        H, state = disordered_strip(size), random_state(2 ** size.bit_length())
        job = partial(run_walk, H, 2.0, state, "qwalk.qubit")
        now = timed(job, 2)[1], peak_memory(job)
        ratios = [a / b for a, b in zip(now, before)] if before else ["", ""]
        row(size, H.nnz, now[0], ratios[0], now[1], ratios[1])
        before = now


if __name__ == "__main__":
    # The kernels are compiled once for each installation; that is not part of a run.
    for warm_up in (ring(8), random_sparse(8), disordered_strip(64)):
        run_walk(warm_up, 1.0, random_state(warm_up.shape[0]), "qwalk.qubit")
    million_sites()
    against_lightning()
    growth()
