"""The options of a simulation. This file does not import Numba, which takes most of a second."""

import os
from typing import Any, NamedTuple

from pl_qwalk.maths import integer, one_of, real_number, require_bar


class Settings(NamedTuple):
    threads: int
    max_memory: float
    progress: bool
    drops_leaks: bool


def read_settings(
    threads: Any = None, max_memory: Any = None, progress: bool = False, leakage: Any = "keep"
) -> Settings:
    if progress:
        require_bar()
    return Settings(
        _cores() if threads is None else integer(threads, "threads", 1),
        _physical_memory() if max_memory is None else real_number(max_memory, "max_memory", 0),
        progress,
        one_of(leakage, "leakage", ("keep", "drop")) == "drop",
    )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _physical_memory() -> float:
    try:
        return float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    except AttributeError, ValueError:
        return 16.0 * 2**30
