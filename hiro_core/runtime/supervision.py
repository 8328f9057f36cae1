"""Runs long work so that a time limit or Ctrl-C ends it promptly, and keeps what it had found.

The work is a generator of ever better results. Solvers and compilers cannot be stopped from
Python in mid-call, so it can run in a `Worker`, which is killed if it overstays.
"""

import contextlib
import itertools
import math
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, TypeVar

from hiro_core.model.clock import Clock
from hiro_core.model.errors import HiroError, HiroWarning, OutOfTime
from hiro_core.runtime import child
from hiro_core.runtime.child import CannotSend
from hiro_core.runtime.compiling import watch_compiling
from hiro_core.runtime.worker import Worker, WorkerCrashed

A = TypeVar("A")
T = TypeVar("T")
GRACE_SECONDS = 1.0
"""Work has this long to stop after its clock has expired."""
_GRACE_SHARE = 0.01
"""It also gets this share of its time so far, since a large tree is slow to free."""
_SECONDS_TO_SAVE = 5.0
"""Work that also writes its result has this long to stop."""
_POLL_SECONDS = 0.05


def needs_isolation(clock: Clock, progress: object) -> bool:
    """Tell whether work must be stoppable, or watched, even while a solver has the process."""
    return progress is not None or clock.limit < math.inf


def supervise(
    work: Callable[[], Iterator[T]],
    clock: Clock,
    watch: Callable[[T | None], None] | None = None,
    *,
    isolate: bool,
    grace: float = GRACE_SECONDS,
    on_status: Callable[[Any], None] | None = None,
) -> tuple[T | None, bool]:
    """Run the work, and return its last result and whether it ended before the clock did.

    `watch` is called often, with the latest result. A worker has `grace` seconds to stop, and
    `on_status` gets what it publishes.
    """
    latest: T | None = None
    finished = False
    watch_compiling()
    with catch_interrupt(clock, 2 * grace), contextlib.suppress(OutOfTime):
        items = child.run_on_one_thread(work, clock)
        if isolate:
            items = _run_isolated(work, clock, grace, on_status)
        with contextlib.closing(items):
            for item in items:
                if item is not None:
                    latest = item
                if watch:
                    watch(latest)
        finished = True
    if not finished and clock.limit == math.inf and not clock.interrupted:
        raise HiroError("a solver stopped without an answer, although there is no time limit")
    return latest, finished


def count_cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_in_parallel(
    function: Callable[[A], T], arguments: Iterable[A], clock: Clock, count: int
) -> Iterator[tuple[A, T | WorkerCrashed] | None]:
    """Apply the function in `count` workers, each of which takes the next argument when it is free.

    Yield each argument with its result, or None while there is no new one. A crash is a result too,
    and the other workers go on. After Ctrl-C, only the calls that are under way may finish.
    """
    waiting = iter(arguments)
    taken: list[list[A]] = [[] for _ in range(count)]

    def work() -> Iterator[tuple[T]]:
        while True:
            yield (function(child.receive()),)

    def feed(current: list[A]) -> Iterator[tuple[A, T | WorkerCrashed] | None]:
        with Worker(work, clock) as worker:
            results = _follow(worker, clock, _SECONDS_TO_SAVE, _POLL_SECONDS / count)
            for argument in waiting:
                current[:] = [argument]
                worker.send(argument)
                try:
                    while (result := next(results)) is None:
                        yield None
                except WorkerCrashed as crash:
                    yield argument, crash
                    return
                current.clear()
                yield argument, result[0]
                if clock.interrupted:
                    return

    watch_compiling()
    with catch_interrupt(clock, 2 * _SECONDS_TO_SAVE):
        try:
            yield from _interleave([feed(current) for current in taken])
        except CannotSend as error:
            _warn_of_no_worker(error, "it is done one at a time")
            left = itertools.chain(*taken, waiting)
            results = ((each, function(each)) for each in left if not clock.interrupted)
            with contextlib.suppress(OutOfTime):
                yield from child.run_on_one_thread(lambda: results, clock)


def _interleave(runs: list[Any]) -> Iterator[Any]:
    """Yield from the generators in turn. One whose time is out just ends."""
    with contextlib.ExitStack() as stack:
        for run in runs:
            stack.enter_context(contextlib.closing(run))
        while runs:
            for run in list(runs):
                try:
                    yield next(run)
                except (StopIteration, OutOfTime):
                    runs.remove(run)


def _warn_of_no_worker(error: CannotSend, consequence: str) -> None:
    message = f"the work cannot be sent to a worker process ({error}), so {consequence}"
    warnings.warn(message, HiroWarning, stacklevel=3)


@contextlib.contextmanager
def catch_interrupt(clock: Clock, patience: float = 2 * GRACE_SECONDS) -> Iterator[None]:
    """Let the first Ctrl-C stop the clock.

    One that comes `patience` seconds later raises as usual.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    first: list[float] = []

    def handle(*_: object) -> None:
        clock.interrupted = True
        first.append(time.monotonic())
        if first[-1] - first[0] > patience:
            raise KeyboardInterrupt

    previous = signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _run_isolated(
    work: Callable[[], Iterator[T]],
    clock: Clock,
    grace: float,
    on_status: Callable[[Any], None] | None,
) -> Generator[T | None, None, None]:
    """Run the work in a worker if it can be sent there, and otherwise in this process."""
    try:
        with Worker(work, clock) as worker:
            for item in _follow(worker, clock, grace, _POLL_SECONDS):
                if on_status and worker.status is not None:
                    on_status(worker.status)
                yield item
    except CannotSend as error:
        _warn_of_no_worker(error, "it stops only where it looks at its clock")
        yield from child.run_on_one_thread(work, clock)


def _follow(worker: Worker, clock: Clock, grace: float, poll: float) -> Iterator[Any]:
    """Yield a worker's results, or None while there is no new one, until its time is up."""
    deadline = math.inf
    while not worker.finished:
        if deadline == math.inf and clock.expired:
            if clock.interrupted:
                worker.interrupt()
            deadline = time.monotonic() + grace + _GRACE_SHARE * clock.elapsed
        if time.monotonic() >= deadline:
            raise OutOfTime
        try:
            item = worker.poll(poll)
        except WorkerCrashed:
            if clock.expired:
                raise OutOfTime from None
            raise
        yield item
