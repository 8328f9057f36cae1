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

import psutil

from hiro_core.studies.tasks import Record

_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
_MEMORY_SHARE = 0.9
_all: set["Sandbox"] = set()


class Sandbox:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "hiro_core.studies.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **_ONE_THREAD},
            encoding="utf-8",
            start_new_session=True,  # Ctrl-C is for the runner
        )
        self._deadline, self._cause = float("inf"), ""
        _all.add(self)
        assert self._process.stdout is not None
        self._process.stdout.readline()  # its start-up is not charged to the first task
        threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self) -> None:
        most = _MEMORY_SHARE * psutil.virtual_memory().total
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(self._process.pid)
            while self.alive:
                if time.monotonic() > self._deadline:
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
            for child in (
                psutil.Process(self._process.pid).children(recursive=True) if self.alive else ()
            ):
                child.kill()
        self._process.kill()

    def ask(self, request: Record) -> Record:
        process = self._process
        assert process.stdin is not None and process.stdout is not None
        self._deadline = time.monotonic() + (request["allowance"] or float("inf"))
        try:
            print(json.dumps(request), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())
        except (OSError, ValueError):
            process.kill()
            code = process.wait()
            return {"error": self._cause or f"it crashed or ran out of memory (exit code {code})"}
        finally:
            self._deadline = float("inf")


_own = threading.local()


def run_task(request: Record) -> Record:
    if not hasattr(_own, "sandbox") or not _own.sandbox.alive:
        _own.sandbox = Sandbox()
    return _own.sandbox.ask(request)


@atexit.register
def stop_all() -> None:
    for sandbox in list(_all):
        sandbox.stop()
    _all.clear()
