"""What differs between systems in starting, interrupting and ending a tree of processes."""

import contextlib
import os
import signal
import subprocess
import sys
import warnings
import weakref
from collections.abc import Callable
from typing import Any, Protocol

START_METHOD_VARIABLE = "HIRO_START_METHOD"
"""Set this environment variable to "spawn" to start workers on Linux as on other systems."""

before_fork: list[Callable[[], None]] = []
"""Each is called before a fork, such as to stop a solver's threads."""


class Closable(Protocol):
    """One end of a pipe."""

    def close(self) -> None:
        """Close it."""


private_pipes: weakref.WeakSet[Closable] = weakref.WeakSet()
"""A forked child closes these, so that their other ends notice when this process ends."""


def _close_private_pipes() -> None:
    while private_pipes:
        private_pipes.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_private_pipes)


def can_fork() -> bool:
    """Tell whether workers are forked. On macOS, system libraries make that unsafe."""
    is_allowed = os.environ.get(START_METHOD_VARIABLE) != "spawn"
    return is_allowed and sys.platform == "linux" and hasattr(os, "fork")


def fork() -> int:
    """Fork without printing anything twice, and without threads that the child would miss."""
    for prepare in before_fork:
        prepare()
    sys.stdout.flush()
    sys.stderr.flush()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # about the BLAS library's threads
        return os.fork()


def get_detaching_options() -> dict[str, Any]:
    """Return the options of `Popen` that keep the terminal's Ctrl-C from a process."""
    if os.name == "nt":
        from hiro_core.runtime import windows

        return {"creationflags": windows.CREATE_NO_WINDOW}
    return {"start_new_session": True}


def interrupt(pid: int) -> None:
    """Send Ctrl-C to a process. On Windows it must be detached, and its children get it too."""
    if os.name == "nt":
        from hiro_core.runtime import windows

        windows.send_ctrl_c(pid)
    else:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGINT)


class ProcessTree(Protocol):
    """A process with all that it starts. They are killed if this process ends in any way."""

    def kill(self) -> None:
        """Kill them all now."""


def adopt(pid: int) -> ProcessTree:
    """Tie a child that has started nothing yet to this process. It must lead a process group."""
    if os.name == "nt":
        from hiro_core.runtime import windows

        return windows.JobObject(pid)
    return _ProcessGroup(pid)


class _ProcessGroup:
    """A process group, and a shell that kills it when a pipe from this process closes.

    A thread of the child could not do that, since a solver may hold the interpreter's lock.
    """

    def __init__(self, leader: int) -> None:
        self._leader = leader
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", f"trap '' INT TERM HUP; read line; kill -KILL -{leader}"],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        assert self._guard.stdin is not None
        self._pipe = self._guard.stdin
        private_pipes.add(self._pipe)

    def kill(self) -> None:
        # macOS refuses to signal a group whose processes have all ended.
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._leader, signal.SIGKILL)
        self._guard.kill()
        self._guard.wait()
        private_pipes.discard(self._pipe)
        self._pipe.close()
