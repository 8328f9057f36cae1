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

from hiro_core.model.clock import Clock, working_time
from hiro_core.runtime.janitor import is_janitor
from hiro_core.studies.records import Record, Request

_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
_MEMORY_SHARE = 0.9
_all: set["Sandbox"] = set()


class Sandbox:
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
        _all.add(self)
        assert self._process.stdout is not None
        self._process.stdout.readline()  # its start-up is not charged to the first task
        threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self) -> None:
        most = _MEMORY_SHARE * memory_limit()
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(self._process.pid)
            while self.alive:
                if self._clock.expired:
                    self.stop("it hung: no answer within its time limit and the grace after it")
                elif process.memory_info().rss > most:
                    self.stop("it ran out of memory")
                time.sleep(0.2)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def stop(self, cause: str = "it was stopped") -> None:
        self._cause = cause
        with contextlib.suppress(psutil.Error):
            # A solver's own child would otherwise live on, and keep the pipe open.
            if self.alive:
                for child in psutil.Process(self._process.pid).children(recursive=True):
                    with contextlib.suppress(psutil.Error):
                        if not is_janitor(child):
                            child.kill()
        self._process.kill()

    def ask(self, request: Request) -> Record:
        process = self._process
        assert process.stdin is not None and process.stdout is not None
        self._clock = Clock(request["allowance"])
        try:
            print(json.dumps(request), file=process.stdin, flush=True)
            while "phase" in (answer := json.loads(process.stdout.readline())):
                working_time().enter(answer["phase"])
                self.compiling = answer["phase"] == "compiling"
            return answer
        except (OSError, ValueError):
            process.kill()
            code = process.wait()
            return {"error": self._cause or f"it crashed or ran out of memory (exit code {code})"}
        finally:
            self._clock = Clock()
            self.compiling = False
            working_time().enter("working")


def memory_limit(
    groups: Path = Path("/proc/self/cgroup"), root: Path = Path("/sys/fs/cgroup")
) -> int:
    """The machine's memory in bytes, or less if a container or batch system has set a limit."""
    limits = [psutil.virtual_memory().total]
    lines = groups.read_text().splitlines() if groups.exists() else []
    for _, controllers, group in (line.split(":", 2) for line in lines):
        # Version 2 of control groups lists no controllers. A parent group's limit holds too.
        if not controllers or "memory" in controllers.split(","):
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for folder in (own := Path(group.lstrip("/")), *own.parents):
                with contextlib.suppress(OSError, ValueError):  # no such group here, or "max"
                    limits.append(int((root / controllers / folder / name).read_text()))
    return min(limits)


def any_compiling() -> bool:
    """Whether a worker of this process is waiting for the compiler."""
    return any(sandbox.compiling for sandbox in list(_all))


_own = threading.local()


def run_task(request: Request) -> Record:
    if not hasattr(_own, "sandbox") or not _own.sandbox.alive:
        _own.sandbox = Sandbox()
    return _own.sandbox.ask(request)


@atexit.register
def stop_all() -> None:
    for sandbox in list(_all):
        sandbox.stop()
    _all.clear()
