"""Keeps tasks in worker processes, so that a crash or a hang costs only one of them.

`run_task` is the one function that local threads and Dask workers both call.
"""

import atexit
import contextlib
import threading
from pathlib import Path

import psutil

from hiro_core.model.clock import Clock, get_working_time
from hiro_core.runtime.worker import Worker, WorkerCrashed
from hiro_core.studies.records import Record, Request
from hiro_core.studies.worker import answer_requests

_MEMORY_SHARE = 0.9
_POLL_SECONDS = 0.2
_sandboxes: set["Sandbox"] = set()


class Sandbox:
    """One worker, which is killed if it hangs or takes too much memory.

    It is spawned on every system, since a process with several threads cannot safely fork.
    """

    def __init__(self) -> None:
        self._worker = Worker(answer_requests, Clock(), spawn=True)
        self._max_bytes = _MEMORY_SHARE * find_memory_limit()
        self.alive = True
        self.compiling = False
        _sandboxes.add(self)

    def stop(self) -> None:
        """Kill the worker and all that it has started. Any thread may do so."""
        self.alive = False
        self._worker.kill()

    def ask(self, request: Request) -> Record:
        """Have the worker do a task, and return its answer, or an error if it ends without one."""
        clock = Clock(request["allowance"])
        self._worker.send(request)
        try:
            while not (cause := self._find_fault(clock)):
                if answer := self._worker.poll(_POLL_SECONDS):
                    return answer
                self.compiling = get_working_time().phase == "compiling"
        except WorkerCrashed as crash:
            cause = str(crash) if self.alive else "it was stopped"
        finally:
            self.compiling = False
        self.alive = False
        _sandboxes.discard(self)
        self._worker.close()
        return {"error": cause}

    def _find_fault(self, clock: Clock) -> str | None:
        if clock.expired:
            return "it hung: no answer within its time limit and the grace after it"
        with contextlib.suppress(psutil.Error):
            if psutil.Process(self._worker.pid).memory_info().rss > self._max_bytes:
                return "it ran out of memory"
        return None


def find_memory_limit(
    groups: Path = Path("/proc/self/cgroup"), root: Path = Path("/sys/fs/cgroup")
) -> int:
    """Return the machine's memory in bytes, or the limit of a container or batch system."""
    limits = [psutil.virtual_memory().total]
    lines = groups.read_text().splitlines() if groups.exists() else []
    for _, controllers, group in (line.split(":", 2) for line in lines):
        # Version 2 of control groups lists no controllers. A parent group's limit holds too.
        if not controllers or "memory" in controllers.split(","):
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for folder in (innermost := Path(group.lstrip("/")), *innermost.parents):
                with contextlib.suppress(OSError, ValueError):  # no such group here, or "max"
                    limits.append(int((root / controllers / folder / name).read_text()))
    return min(limits)


def is_any_compiling() -> bool:
    """Tell whether a worker of this process is waiting for the compiler."""
    return any(sandbox.compiling for sandbox in list(_sandboxes))


_per_thread = threading.local()


def run_task(request: Request) -> Record:
    """Do a task in this thread's worker process, which is started if need be."""
    if not hasattr(_per_thread, "sandbox") or not _per_thread.sandbox.alive:
        _per_thread.sandbox = Sandbox()
    return _per_thread.sandbox.ask(request)


@atexit.register
def stop_all() -> None:
    """Kill all worker processes."""
    for sandbox in list(_sandboxes):
        sandbox.stop()
    _sandboxes.clear()
