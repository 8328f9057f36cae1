"""Ties a worker process, and whatever it starts, to the life of its parent."""

import contextlib
import ctypes
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from typing import NoReturn

_PR_SET_PDEATHSIG = 1
_POLL_SECONDS = 0.5

before_fork: list[Callable[[], None]] = []
"""Each is called before a fork, such as to stop a solver's threads."""


def fork() -> int:
    """Fork without printing anything twice, and without threads that the child would miss."""
    for prepare in before_fork:
        prepare()
    sys.stdout.flush()
    sys.stderr.flush()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # about the BLAS library's threads
        return os.fork()


@contextlib.contextmanager
def exit_with_parent(parent: int) -> Iterator[None]:
    """End this process and its process group if the parent ends during the block.

    The caller must lead its own group. On Linux the kernel sends the signal, since a solver that
    holds the interpreter's lock would keep any thread of ours from acting.
    """
    if sys.platform != "linux":
        threading.Thread(target=_poll, args=[parent], daemon=True).start()
        yield
        return
    _signal_at_end_of(parent, signal.SIGKILL)
    worker = os.getpid()
    sweeper = fork()
    if sweeper == 0:
        _sweep_after(worker)
    try:
        yield
    finally:
        with contextlib.suppress(ProcessLookupError, ChildProcessError):
            os.kill(sweeper, signal.SIGKILL)
            os.waitpid(sweeper, 0)


def _signal_at_end_of(parent: int, number: int) -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(number))
    if os.getppid() != parent:  # it has already ended
        os.kill(os.getpid(), number)


def _sweep_after(worker: int) -> NoReturn:
    """Wait for the worker's end, and then kill any program that a solver or plugin had started."""
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
        _signal_at_end_of(worker, signal.SIGTERM)
        signal.sigwait({signal.SIGTERM})
        os.killpg(worker, signal.SIGKILL)
    finally:
        os._exit(0)


def _poll(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_POLL_SECONDS)
    os._exit(1)
