"""Runs long work so that a time limit or Ctrl-C ends it promptly, and keeps what it had found.

The work is a generator of ever better results. Solvers and compilers cannot be stopped from
Python in mid-call, so on Linux it can run in a forked child, which is killed if it overstays.
"""

import contextlib
import math
import os
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, NoReturn, TypeVar

from hiro_core.model.clock import Clock, Phase, get_working_time, phase_watchers
from hiro_core.model.errors import HiroError, HiroWarning, OutOfTime
from hiro_core.runtime.compiling import watch_compiling
from hiro_core.runtime.process import exit_with_parent, fork

T = TypeVar("T")
GRACE_SECONDS = 1.0
"""Work has this long to stop after its clock has expired."""
_GRACE_SHARE = 0.01
"""It also gets this share of its time so far, since a large tree is slow to free."""
_SECONDS_TO_SAVE = 5.0
"""Work that also writes its result has this long to stop."""
_POLL_SECONDS = 0.05


class WorkerCrashed(HiroError):
    """A child process ended without an answer."""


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
) -> tuple[T | None, bool]:
    """Run the work, and return its last result and whether it ended before the clock did.

    `watch` is called often, with the latest result. A child has `grace` seconds to stop.
    """
    latest: T | None = None
    finished = False
    watch_compiling()
    with catch_interrupt(clock, 2 * grace), contextlib.suppress(OutOfTime):
        forked = isolate and sys.platform == "linux"
        for item in _run_in_child(work, clock, grace) if forked else _run_in_process(work, clock):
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


def run_in_parallel(
    work: Callable[[], Iterator[T]], clock: Clock, count: int
) -> Iterator[T | WorkerCrashed | None]:
    """Run the work in `count` children, and yield their results, or None while there is no new one.

    A child's crash is one more result, and the others go on.
    Where there is no fork, the work runs once, in this process.
    """
    watch_compiling()
    with catch_interrupt(clock, 2 * _SECONDS_TO_SAVE), contextlib.ExitStack() as stack:
        runs: list[Any] = [_run_in_process(work, clock)]
        if sys.platform == "linux":
            runs = [
                _run_in_child(work, clock, _SECONDS_TO_SAVE, _POLL_SECONDS / count)
                for _ in range(count)
            ]
        for run in runs:
            stack.enter_context(contextlib.closing(run))
        while runs:
            for run in list(runs):
                try:
                    yield next(run)
                except (StopIteration, OutOfTime):
                    runs.remove(run)
                except WorkerCrashed as crash:
                    runs.remove(run)
                    yield crash


def _run_in_process(work: Callable[[], Iterator[T]], clock: Clock) -> Iterator[T]:
    from threadpoolctl import threadpool_limits

    # Sums over several threads depend on their number, and a seed must always give one result.
    with threadpool_limits(1):
        yield from work()
    if clock.expired:
        raise OutOfTime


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


def _run_in_child(
    work: Callable[[], Iterator[T]], clock: Clock, grace: float, poll: float = _POLL_SECONDS
) -> Iterator[T | None]:
    """Run the work in a forked child, and yield its results, or None while there is no new one."""
    parent_end, child_end = Pipe()
    parent = os.getpid()
    child = fork()
    if child == 0:
        parent_end.close()
        _serve(work, clock, child_end, parent)
    child_end.close()
    deadline = math.inf
    try:
        while time.monotonic() < deadline:
            if deadline == math.inf and clock.expired:
                deadline = time.monotonic() + grace + _GRACE_SHARE * clock.elapsed
                if clock.interrupted:
                    os.kill(child, signal.SIGINT)
            if not parent_end.poll(poll):
                yield None
                continue
            try:
                kind, content = parent_end.recv()
            except (EOFError, OSError):
                if clock.expired:
                    break
                raise WorkerCrashed("the worker process crashed, or ran out of memory") from None
            if kind == "done":
                return
            if kind == "error":
                raise content
            if kind == "warning":
                warnings.warn(content, HiroWarning, stacklevel=2)
            elif kind == "phase":
                get_working_time().enter(content)
            yield content if kind == "item" else None
        raise OutOfTime
    finally:
        with contextlib.suppress(ProcessLookupError):  # it has not made its group yet
            os.killpg(child, signal.SIGKILL)
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        parent_end.close()
        get_working_time().enter("working")


def _serve(
    work: Callable[[], Iterator[T]], clock: Clock, pipe: Connection, parent: int
) -> NoReturn:
    try:
        # A process group of its own, so that Ctrl-C comes once, from the parent.
        os.setpgid(0, 0)
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)
        signal.signal(signal.SIGINT, lambda *_: setattr(clock, "interrupted", True))
        os.dup2(2, 1)  # whatever a solver or plugin prints stays out of the program's output
        _forward_events(pipe)
        with exit_with_parent(parent):
            for item in _run_in_process(work, clock):
                pipe.send(("item", item))
        pipe.send(("done", None))
    except (HiroError, OutOfTime, MemoryError, OSError) as error:
        pipe.send(("error", error))
    except BaseException:
        pipe.send(("error", RuntimeError(f"in the worker process:\n{traceback.format_exc()}")))
    finally:
        os._exit(0)


def _forward_events(pipe: Connection) -> None:
    """Send warnings and phase changes to the parent, which shows them and stops its clocks."""
    show_here = warnings.showwarning
    worker_thread = threading.current_thread()

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, HiroWarning) and threading.current_thread() is worker_thread:
            pipe.send(("warning", str(message)))
        else:
            show_here(message, category, *place, **more)

    def tell(phase: Phase) -> None:
        if threading.current_thread() is worker_thread:
            pipe.send(("phase", phase))

    warnings.simplefilter("always", HiroWarning)  # the parent's filters decide
    warnings.showwarning = show
    phase_watchers[:] = [tell]
