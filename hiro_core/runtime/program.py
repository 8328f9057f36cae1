"""Runs an outside program without a shell, and leaves none of its processes behind."""

import contextlib
import os
import signal
import subprocess
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import IO, NamedTuple

import psutil

from hiro_core.model.clock import Clock
from hiro_core.model.errors import HiroError
from hiro_core.runtime.process import get_detaching_options, interrupt

_MARKER_VARIABLE = "HIRO_SCRATCH"
"""Every process of a run inherits this, so it is found even if it leaves its parent or group."""
_POLL_SECONDS = 0.05
_SECONDS_TO_STOP = 1.0
"""A program has this long between Ctrl-C's signal, at which most solvers save, and the kill."""
_MAX_SWEEPS = 20
_TAIL_BYTES = 4096
_TAIL_LINES = 5
_TAIL_CHARACTERS = 400
_PROCESS_LIST = "processes"
"""The file in the scratch folder that lists the number and start time of each process seen."""
MAX_OUTPUT_BYTES = 4 * 2**20
"""Only the last this many bytes of what a program prints are kept, of each stream."""
_PIECE_BYTES = 2**16


class Stream:
    """The end of what a program prints on one pipe, which a thread reads meanwhile.

    Attributes:
        tail: The last bytes, up to `MAX_OUTPUT_BYTES`.
        is_cut: Whether more came before them.
    """

    def __init__(self, pipe: IO[bytes] | None) -> None:
        assert pipe is not None
        self.tail = bytearray()
        self.is_cut = False
        self._reader = threading.Thread(target=self._read, args=[pipe], daemon=True)
        self._reader.start()

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            while piece := pipe.read(_PIECE_BYTES):
                self.tail += piece
                if len(self.tail) > MAX_OUTPUT_BYTES:
                    del self.tail[:-MAX_OUTPUT_BYTES]
                    self.is_cut = True

    def finish(self) -> None:
        """Wait for the rest, but not for ever: a process that escaped may hold the pipe open."""
        self._reader.join(_SECONDS_TO_STOP)


class ProgramResult(NamedTuple):
    """How a program ended, and what it printed."""

    code: int
    seconds: float
    stopped: bool
    """Whether the clock stopped the program."""
    stdout: Stream
    stderr: Stream

    def describe_output(self) -> str:
        """Quote the end of its stderr, or else of its stdout, for a one-line message."""
        for name, stream in (("stderr", self.stderr), ("stdout", self.stdout)):
            lines = stream.tail[-_TAIL_BYTES:].decode(errors="replace").splitlines()
            if lines := [" ".join(line.split()) for line in lines if line.strip()]:
                tail = "".join(filter(str.isprintable, " | ".join(lines[-_TAIL_LINES:])))
                return f"its {name} ends: {tail[-_TAIL_CHARACTERS:]}"
        return "it printed nothing"


def run(
    words: Sequence[str], folder: str | None, scratch: Path, clock: Clock, overtime: float
) -> ProgramResult:
    """Run a program in `folder` until it ends, Ctrl-C, or `overtime` seconds past the limit."""
    began = time.perf_counter()
    try:
        process = subprocess.Popen(
            words,
            bufsize=0,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=folder,
            env={**os.environ, _MARKER_VARIABLE: str(scratch)},
            # On Windows, only a console of its own lets Ctrl-C reach the program alone.
            **(get_detaching_options() if os.name == "nt" else {}),
        )
    except OSError as error:
        raise HiroError(f"cannot run {words[0]}: {error.strerror}") from None
    stdout = Stream(process.stdout)
    stderr = Stream(process.stderr)
    waiting = threading.Thread(target=process.wait, daemon=True)  # which wakes without delay
    waiting.start()
    seen: set[psutil.Process] = set()
    try:
        while waiting.is_alive() and not clock.interrupted:
            if clock.elapsed >= clock.limit + overtime:
                break
            if new := _find_process_tree(process.pid) - seen:
                _record(new, scratch)
                seen |= new
            waiting.join(_POLL_SECONDS)
        seconds = time.perf_counter() - began
        stopped = waiting.is_alive()
        if stopped:
            _interrupt_program(process.pid, seen)
            waiting.join(_SECONDS_TO_STOP)
    finally:
        _kill(seen | (_find_process_tree(process.pid) if waiting.is_alive() else set()))
        sweep(scratch)
        waiting.join()
    stdout.finish()
    stderr.finish()
    return ProgramResult(process.returncode, seconds, stopped or clock.interrupted, stdout, stderr)


def _record(processes: set[psutil.Process], scratch: Path) -> None:
    """List the processes for `sweep`, which could not find one that cleared its environment."""
    with contextlib.suppress(OSError), (scratch / _PROCESS_LIST).open("a") as file:
        for process in processes:
            with contextlib.suppress(psutil.Error):
                print(process.pid, process.create_time(), file=file)


def _find_recorded(scratch: Path) -> set[psutil.Process]:
    """Return the listed processes that still exist."""
    found = set()
    with contextlib.suppress(OSError):
        for line in (scratch / _PROCESS_LIST).read_text().splitlines():
            with contextlib.suppress(psutil.Error, ValueError):
                number, started = line.split()
                process = psutil.Process(int(number))
                if process.create_time() == float(started):
                    found.add(process)
    return found


def _find_process_tree(pid: int) -> set[psutil.Process]:
    with contextlib.suppress(psutil.Error):
        root = psutil.Process(pid)
        return {root, *root.children(recursive=True)}
    return set()


def _interrupt_program(pid: int, seen: set[psutil.Process]) -> None:
    """Send Ctrl-C to a program and its children."""
    if os.name == "nt":
        interrupt(pid)
        return
    for process in seen | _find_process_tree(pid):
        with contextlib.suppress(psutil.Error):
            process.send_signal(signal.SIGINT)


def _kill(processes: set[psutil.Process]) -> None:
    """Kill the processes. psutil never signals another one that reuses an id."""
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()


def sweep(scratch: Path) -> None:
    """Kill what is left of the run with this scratch folder, and what that starts meanwhile."""
    _kill(_find_recorded(scratch))
    for _ in range(_MAX_SWEEPS):
        everyone = psutil.process_iter(["environ"], ad_value={})
        marked = {
            p for p in everyone if (p.info["environ"] or {}).get(_MARKER_VARIABLE) == str(scratch)
        }
        if not marked:
            return
        _kill(marked)
        time.sleep(_POLL_SECONDS / 10)
