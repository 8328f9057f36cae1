"""Time limits and timings. Both leave out the time spent on compiling code and loading it."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, Literal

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
        """Return the working time in seconds since some fixed moment."""
        return (self._stopped_at or time.monotonic()) - self._idle_seconds

    def enter(self, phase: Phase) -> None:
        """Change the phase, and tell the watchers."""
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
        """Enter a phase for the block. Code that is loaded during a compilation is part of that."""
        outer = self.phase
        self.enter(outer if outer == "compiling" else phase)
        try:
            yield
        finally:
            self.enter(outer)


_threads = threading.local()


def get_working_time() -> WorkingTime:
    """Return the working time of the calling thread."""
    if not hasattr(_threads, "time"):
        _threads.time = WorkingTime()
    return _threads.time


class Clock:
    """Tells long work when to stop: at the time limit, or after Ctrl-C.

    It stands still while the thread that made it compiles code, or loads compiled code.

    Args:
        time_limit: The limit, in seconds from now. None for no limit.
    """

    def __init__(self, time_limit: float | None = None) -> None:
        self.limit = math.inf if time_limit is None else time_limit
        self.interrupted = False
        self._time = get_working_time()
        self._started = self._time.now()

    def __getstate__(self) -> dict[str, Any]:
        # Another process has another working time, so only what has elapsed carries over.
        return vars(self) | {"_time": None, "_started": -self.elapsed}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._time = get_working_time()
        self._started += self._time.now()

    @property
    def elapsed(self) -> float:
        """Return the seconds since the clock was made."""
        return self._time.now() - self._started

    @property
    def remaining(self) -> float:
        """Return the seconds left, which may be infinite. After Ctrl-C there are none."""
        return 0.0 if self.interrupted else max(0.0, self.limit - self.elapsed)

    @property
    def expired(self) -> bool:
        """Tell whether the work should stop now."""
        return self.remaining == 0

    @property
    def reason(self) -> Literal["time-limit", "interrupted"]:
        """Return the status of work that this clock stopped."""
        return "interrupted" if self.interrupted else "time-limit"


class SubClock(Clock):
    """A clock for a share of the time that its parent has left.

    It also ends at the parent's Ctrl-C.
    """

    def __init__(self, parent: Clock, share: float) -> None:
        super().__init__(share * parent.remaining)
        self._parent = parent

    @property
    def remaining(self) -> float:
        """Return the seconds left on this clock or its parent, whichever are fewer."""
        return min(super().remaining, self._parent.remaining)
