"""Telling the user how far a long job is: on a bar, or else in the log."""

import importlib.util
import logging
import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from statistics import median
from time import monotonic

_PATIENCE_SECONDS, _LEAST_INTERVALS = 10.0, 5
_RUNNING = ContextVar["Progress | None"]("running", default=None)


class Progress:
    """Counts a job's units on a bar. Without one, a long job logs how long it will take.

    A job inside another shares the outermost one's clock, so that many short jobs are reported
    as one long one, and nothing is said twice.
    """

    def __init__(self, job: str, total: int = 0, unit: str = "steps", bar: bool = False) -> None:
        self.job, self.total, self.unit, self.done, self._bar = job, total, unit, 0.0, None
        self._outer = _RUNNING.get()
        self._root: Progress = self._outer._root if self._outer else self
        self._start = self._last = monotonic()
        self._next_report, self._recent = _PATIENCE_SECONDS, deque[tuple[float, float]](maxlen=256)
        if bar:
            require_bar()
            from tqdm.auto import tqdm

            self._bar = tqdm(total=total or None, unit=f" {unit}", desc=job)

    def expect(self, total: int) -> None:
        """Set the units of a job that did not know them at its start."""
        self.total, self._last = total, monotonic()
        if self._bar is not None:
            self._bar.reset(total)

    def advance(self, units: float = 0.0) -> None:
        """Count finished units. Without any, only give a report that is due."""
        self.done = min(self.done + units, self.total or math.inf)
        if self._bar is not None:
            self._bar.update(round(self.done) - self._bar.n)
            return
        now, root = monotonic(), self._root
        if units:
            self._recent.append((now - self._last, units))
            self._last = now
        elapsed = now - root._start
        if elapsed <= root._next_report:
            return
        # The outermost job that counts its units knows best what remains.
        jobs = list(self._enclosing())
        counted = next((job for job in reversed(jobs) if job.total), self)
        remaining = counted._remaining()
        # Until the pace is known, or has long been unknown, there is nothing to say.
        waits = counted.total and remaining is None and elapsed <= 3 * root._next_report
        if not waits and all(job._bar is None for job in jobs):
            root._next_report = 3 * elapsed
            counted._report(elapsed, remaining)

    def _enclosing(self) -> Iterator[Progress]:
        yield self
        if self._outer:
            yield from self._outer._enclosing()

    def _remaining(self) -> float | None:
        """Return the seconds to go, at a pace without the pauses in which a loop was compiled."""
        if not self.total or len(self._recent) < _LEAST_INTERVALS:
            return None
        usual = median(seconds / units for seconds, units in self._recent)
        kept = [pair for pair in self._recent if pair[0] <= 10 * usual * pair[1]]
        pace = sum(seconds for seconds, _ in kept) / sum(units for _, units in kept)
        return pace * (self.total - self.done)

    def _report(self, elapsed: float, remaining: float | None) -> None:
        outermost = self is self._root
        text = f"{self._root.job} has run for {duration(elapsed)}"
        if self.job != self._root.job:
            text += f" (now: {self.job})"
        if self.total:
            text += f" and taken {self.done:.0f} of {self.total} {self.unit}"
        if remaining and outermost:
            text += f"; about {duration(remaining)} more"
        elif remaining:
            text += f"; about {duration(remaining)} more for this part"
        if not (remaining and outermost) or remaining > _PATIENCE_SECONDS / 2:
            logging.getLogger("pl_qwalk").warning("%s.", text)

    def close(self, finished: bool) -> None:
        if self._bar is not None:
            self.advance(self.total * finished)
            self._bar.close()


@contextmanager
def reporting(
    job: str, total: int = 0, unit: str = "steps", bar: bool = False
) -> Iterator[Progress]:
    """Report on a job of ``total`` units, or of unknown length. It also decorates a function."""
    progress, finished = Progress(job, total, unit, bar), False
    token = _RUNNING.set(progress)
    try:
        yield progress
        finished = True
    finally:
        _RUNNING.reset(token)
        progress.close(finished)


def tick() -> None:
    """From a loop deep inside a job, if there is one, give a report that is due."""
    if (progress := _RUNNING.get()) is not None:
        progress.advance()


def require_bar() -> None:
    if importlib.util.find_spec("tqdm") is None:
        raise ImportError("progress=True needs tqdm; install it, or the extra [progress].")


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
