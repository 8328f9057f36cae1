"""Time limits and timings. Both leave out the time spent on compiling code and loading it."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator
from typing import Literal

Phase = Literal["working", "loading", "compiling"]
COMPILING = "compiling the search code"

phase_watchers: list[Callable[[Phase], None]] = []
"""Each is told when a thread of this process, or a child that it waits for, changes its phase."""


class WorkingTime:
    """One thread's time, which stands still unless its phase is "working"."""

    def __init__(self) -> None:
        self.phase: Phase = "working"
        self._idle_seconds = 0.0
        self._stopped_at: float | None = None

    def now(self) -> float:
        """Seconds since some fixed moment."""
        return (self._stopped_at or time.monotonic()) - self._idle_seconds

    def enter(self, phase: Phase) -> None:
        if phase == self.phase:
            return
        if self._stopped_at is not None:
            self._idle_seconds += time.monotonic() - self._stopped_at
        self._stopped_at = None if phase == "working" else time.monotonic()
        self.phase = phase
        for watcher in phase_watchers:
            watcher(phase)

    @contextlib.contextmanager
    def during(self, phase: Phase) -> Iterator[None]:
        """A phase within another. Code that is loaded for a compilation is part of that."""
        outer = self.phase
        self.enter(outer if outer == "compiling" else phase)
        try:
            yield
        finally:
            self.enter(outer)


_threads = threading.local()


def working_time() -> WorkingTime:
    """That of the calling thread."""
    if not hasattr(_threads, "time"):
        _threads.time = WorkingTime()
    return _threads.time


class Clock:
    """Tells long work when to stop: at the time limit, or after Ctrl-C.

    It stands still while the thread that made it compiles code, or loads compiled code.

    Args:
        time_limit: In seconds from now. None for no limit.
    """

    def __init__(self, time_limit: float | None = None) -> None:
        self.limit = math.inf if time_limit is None else time_limit
        self.interrupted = False
        self._time = working_time()
        self._started = self._time.now()

    @property
    def elapsed(self) -> float:
        """Seconds since it was made."""
        return self._time.now() - self._started

    @property
    def remaining(self) -> float:
        """Seconds left, which may be infinite. Zero after Ctrl-C."""
        return 0.0 if self.interrupted else max(0.0, self.limit - self.elapsed)

    @property
    def expired(self) -> bool:
        """Whether the work should stop now."""
        return self.remaining == 0

    @property
    def reason(self) -> Literal["time-limit", "interrupted"]:
        """The status of work that this clock stopped."""
        return "interrupted" if self.interrupted else "time-limit"


class PartOfTheTime(Clock):
    """A share of what another clock has left. It also ends at that one's Ctrl-C."""

    def __init__(self, whole: Clock, share: float) -> None:
        super().__init__(share * whole.remaining)
        self._whole = whole

    @property
    def remaining(self) -> float:
        return min(super().remaining, self._whole.remaining)
