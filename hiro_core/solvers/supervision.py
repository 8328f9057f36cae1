"""Runs long work so that a time limit or Ctrl-C ends it promptly, and keeps what it had found.

The work is a generator of ever better results. Solvers and compilers cannot be stopped from
Python in mid-call, so on Linux it can run in a forked child, which is killed if it overstays.
"""

import contextlib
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
from typing import NoReturn, TypeVar

from hiro_core.model.errors import HiroError, OutOfTime
from hiro_core.model.task import Clock

T = TypeVar("T")
_GRACE_SECONDS = 1.0


def supervise(
    work: Callable[[], Iterator[T]],
    clock: Clock,
    watch: Callable[[T | None], None] | None = None,
    *,
    isolate: bool,
) -> tuple[T | None, bool]:
    """The last result, and whether the work ended before the clock did.

    `watch` is called often, with the latest result.
    """
    latest: T | None = None
    finished = False
    with _interrupting(clock), contextlib.suppress(OutOfTime):
        forked = isolate and sys.platform == "linux"
        for item in _in_child(work, clock) if forked else _in_process(work, clock):
            latest = latest if item is None else item
            if watch:
                watch(latest)
        finished = True
    return latest, finished


def _in_process(work: Callable[[], Iterator[T]], clock: Clock) -> Iterator[T]:
    from threadpoolctl import threadpool_limits

    # Sums over several threads depend on their number, and a seed must always give one result.
    with threadpool_limits(1):
        yield from work()
    if clock.expired:
        raise OutOfTime


@contextlib.contextmanager
def _interrupting(clock: Clock) -> Iterator[None]:
    """The first Ctrl-C stops the clock. A later one, well after it, raises as usual."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    first: list[float] = []

    def handle(*_: object) -> None:
        clock.interrupted = True
        first.append(time.monotonic())
        if first[-1] - first[0] > 2 * _GRACE_SECONDS:
            raise KeyboardInterrupt

    previous = signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _in_child(work: Callable[[], Iterator[T]], clock: Clock) -> Iterator[T | None]:
    ours, theirs = Pipe()
    sys.stdout.flush()
    sys.stderr.flush()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # about the BLAS library's threads
        child = os.fork()
    if child == 0:
        ours.close()
        _serve(work, clock, theirs)
    theirs.close()
    patience = None
    try:
        while patience is None or not patience.expired:
            if patience is None and clock.expired:
                patience = Clock(_GRACE_SECONDS)
                if clock.interrupted:
                    os.kill(child, signal.SIGINT)
            if not ours.poll(0.05):
                yield None
                continue
            try:
                kind, content = ours.recv()
            except (EOFError, OSError):
                if clock.expired:
                    break
                raise HiroError("the worker process crashed, or ran out of memory") from None
            if kind == "done":
                return
            if kind == "error":
                raise content
            yield content
        raise OutOfTime
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        ours.close()


def _serve(work: Callable[[], Iterator[T]], clock: Clock, parent: Connection) -> NoReturn:
    def die_with_parent() -> None:
        with contextlib.suppress(OSError):
            parent.poll(None)  # the parent never writes, so this returns when it is gone
        os._exit(1)

    try:
        # A process group of its own, so that Ctrl-C comes once, from the parent.
        os.setpgid(0, 0)
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)
        signal.signal(signal.SIGINT, lambda *_: setattr(clock, "interrupted", True))
        os.dup2(2, 1)  # whatever a solver or plugin prints stays out of the program's output
        threading.Thread(target=die_with_parent, daemon=True).start()
        for item in _in_process(work, clock):
            parent.send(("item", item))
        parent.send(("done", None))
    except (HiroError, OutOfTime, MemoryError) as error:
        parent.send(("error", error))
    except BaseException:
        parent.send(("error", RuntimeError(f"in the worker process:\n{traceback.format_exc()}")))
    finally:
        os._exit(0)
