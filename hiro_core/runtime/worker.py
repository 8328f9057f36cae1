"""The one kind of child process in which HIRO runs its own work, on every system.

On Linux a worker is forked, which is quick. Elsewhere, or on request, a new interpreter is spawned
and gets the work by pickle. Neither it nor anything that it starts outlives its parent.
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import warnings
from multiprocessing import Pipe
from typing import IO, Any

from hiro_core.model.clock import Clock, get_working_time
from hiro_core.model.errors import HiroError, HiroWarning
from hiro_core.runtime import child, process
from hiro_core.runtime.child import CannotSend, Channel, Work

_BOOTSTRAP = (
    "import sys; handle, *sys.path[:] = sys.argv[1:]; "
    "from hiro_core.runtime.child import main; main(int(handle))"
)
"""It never imports the parent's main script, which therefore needs no guard."""
_ONE_THREAD = {
    **{f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")},
    "VECLIB_MAXIMUM_THREADS": "1",
}
_SECONDS_TO_DRAIN = 1.0
_MAX_QUOTED_CHARACTERS = 200


class WorkerCrashed(HiroError):
    """A child process ended without an answer."""


class Worker:
    """A child process that runs one piece of work. Use it as a context manager, or `close` it.

    Args:
        work: What to run.
        clock: The worker marks its copy as interrupted at `interrupt`.
        spawn: Whether to start a new interpreter, even where a fork is possible.

    Attributes:
        pid: The process id.
        finished: Whether the work has ended.
        status: What the work has last given `child.publish`.

    Raises:
        CannotSend: The work cannot be pickled. `poll` raises this too.
    """

    def __init__(self, work: Work, clock: Clock, *, spawn: bool = False) -> None:
        self.pid = 0
        self.finished = False
        self.status: Any = None
        self._spawned: subprocess.Popen[bytes] | None = None
        self._tree: process.ProcessTree | None = None
        self._forwarder: threading.Thread | None = None
        self._last_line = b""
        self._lock = threading.Lock()
        ours, theirs = Pipe()
        self._channel = Channel(ours)
        try:
            if process.can_fork() and not spawn:
                self._fork(work, clock, theirs)
            else:
                with get_working_time().during("loading"):
                    self._spawn(work, clock, theirs)
        except BaseException:
            self.close()
            raise
        finally:
            theirs.close()

    def _fork(self, work: Work, clock: Clock, pipe: Any) -> None:
        self.pid = process.fork()
        if self.pid == 0:
            # A process group of its own, so that Ctrl-C comes once, from the parent.
            os.setpgid(0, 0)
            signal.signal(signal.SIGTTOU, signal.SIG_IGN)
            os.dup2(2, 1)  # whatever a solver or plugin prints stays out of the program's output
            child.serve(lambda: (work, clock), Channel(pipe))
        with contextlib.suppress(OSError):  # the child may have done it, or have ended
            os.setpgid(self.pid, self.pid)
        self._tree = process.adopt(self.pid)

    def _spawn(self, work: Work, clock: Clock, pipe: Any) -> None:
        from hiro_core.runtime import pickling

        try:
            data = pickling.dumps((work, clock))
        except Exception as error:
            raise CannotSend(f"{type(error).__name__}: {error}") from None
        self._channel.dumps = pickling.dumps
        handle = pipe.fileno()
        options = process.get_detaching_options()
        if sys.platform == "win32":
            os.set_handle_inheritable(handle, True)
            attributes = {"handle_list": [handle]}
            options["startupinfo"] = subprocess.STARTUPINFO(lpAttributeList=attributes)
        else:
            options["pass_fds"] = [handle]
        self._spawned = subprocess.Popen(
            [sys.executable, "-c", _BOOTSTRAP, str(handle), *map(str, sys.path)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ | _ONE_THREAD,
            **options,
        )
        pipe.close()
        self._forwarder = threading.Thread(
            target=self._forward_output, args=[self._spawned.stdout], daemon=True
        )
        self._forwarder.start()
        _, self.pid = self._receive()
        self._tree = process.adopt(self.pid)
        self.send(data)

    def _forward_output(self, output: IO[bytes]) -> None:
        """Copy what the worker prints to stderr, and keep the last line for a crash's message."""
        with output:
            for line in output:
                self._last_line = line.strip() or self._last_line
                with contextlib.suppress(OSError):
                    os.write(2, line)

    def _receive(self) -> tuple[str, Any]:
        try:
            return self._channel.receive()
        except (EOFError, OSError):
            raise WorkerCrashed(self._describe_crash()) from None

    def _describe_crash(self) -> str:
        self.kill()
        message = "the worker process crashed, or ran out of memory"
        if self._forwarder:
            self._forwarder.join(_SECONDS_TO_DRAIN)
        last = self._last_line.decode(errors="replace")[-_MAX_QUOTED_CHARACTERS:]
        return f"{message}; its output ends: {last}" if last else message

    def poll(self, seconds: float) -> Any:
        """Wait at most so long for the next result, and return it or else None.

        The work's errors and warnings are raised here, and its phases become the calling thread's.

        Raises:
            WorkerCrashed: The process has ended before its work.
        """
        try:
            if not self._channel.poll(seconds):
                return None
        except OSError:  # this is how Windows tells of the pipe's end
            pass
        kind, content = self._receive()
        if kind == "error":
            raise content
        if kind == "warning":
            warnings.warn(content, HiroWarning, stacklevel=2)
        elif kind == "phase":
            get_working_time().enter(content)
        elif kind == "status":
            self.status = content
        self.finished = kind == "done"
        return content if kind == "item" else None

    def send(self, message: object) -> None:
        """Send a message that the work waits for with `child.receive`."""
        with contextlib.suppress(OSError):  # `poll` then tells of the crash
            self._channel.send(message)

    def interrupt(self) -> None:
        """Send Ctrl-C to the worker, unless it has been killed."""
        if self._tree:
            process.interrupt(self.pid)

    def kill(self) -> None:
        """Kill the worker and all that it has started. Any thread may do so."""
        with self._lock:
            if self._tree:
                self._tree.kill()
                self._tree = None
            if self._spawned:
                self._spawned.kill()
                self._spawned.wait()
            elif self.pid:
                with contextlib.suppress(ProcessLookupError, ChildProcessError):
                    os.kill(self.pid, signal.SIGKILL)
                    os.waitpid(self.pid, 0)
                self.pid = 0

    def close(self) -> None:
        """Kill the worker, and let the calling thread's clocks run again."""
        self.kill()
        self._channel.close()
        get_working_time().enter("working")

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
