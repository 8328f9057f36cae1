"""Keeps tasks in worker processes, so that a crash or a hang costs only one of them.

`run_task` is the one function that local threads and Dask workers both call.
"""

import atexit
import contextlib
import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil

from hiro_core.model.clock import Clock, get_working_time
from hiro_core.runtime.janitor import is_janitor
from hiro_core.studies.records import Record, Request

_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
_MEMORY_SHARE = 0.9
_sandboxes: set["Sandbox"] = set()


class Sandbox:
    """One worker process, which is killed if it hangs or takes too much memory."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "hiro_core.studies.worker", str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **_ONE_THREAD},
            encoding="utf-8",
            start_new_session=True,  # Ctrl-C is for the runner
        )
        self._clock = Clock()
        self._cause = ""
        self.compiling = False
        _sandboxes.add(self)
        assert self._process.stdout is not None
        self._process.stdout.readline()  # its start-up is not charged to the first task
        threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self) -> None:
        max_bytes = _MEMORY_SHARE * find_memory_limit()
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(self._process.pid)
            while self.alive:
                if self._clock.expired:
                    self.stop("it hung: no answer within its time limit and the grace after it")
                elif process.memory_info().rss > max_bytes:
                    self.stop("it ran out of memory")
                time.sleep(0.2)

    @property
    def alive(self) -> bool:
        """Tell whether the process still runs."""
        return self._process.poll() is None

    def stop(self, cause: str = "it was stopped") -> None:
        """Kill the process and its children, and remember the cause for the task's error."""
        self._cause = cause
        with contextlib.suppress(psutil.Error):
            # A solver's child would otherwise live on, and keep the pipe open.
            if self.alive:
                for child in psutil.Process(self._process.pid).children(recursive=True):
                    with contextlib.suppress(psutil.Error):
                        if not is_janitor(child):
                            child.kill()
        self._process.kill()

    def ask(self, request: Request) -> Record:
        """Have the worker do a task, and return its answer, or an error if it ends without one."""
        process = self._process
        assert process.stdin is not None and process.stdout is not None
        self._clock = Clock(request["allowance"])
        try:
            print(json.dumps(request), file=process.stdin, flush=True)
            while "phase" in (answer := json.loads(process.stdout.readline())):
                get_working_time().enter(answer["phase"])
                self.compiling = answer["phase"] == "compiling"
            return answer
        except (OSError, ValueError):
            process.kill()
            code = process.wait()
            return {"error": self._cause or f"it crashed or ran out of memory (exit code {code})"}
        finally:
            self._clock = Clock()
            self.compiling = False
            get_working_time().enter("working")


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
