"""What a worker process does: it runs one piece of work, and tells its parent what happens.

Each message is a pair of a kind and its content.
"""

import os
import pickle
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Generator, Iterator
from multiprocessing import connection
from typing import Any, NoReturn

from hiro_core.model.clock import Clock, Phase, get_working_time, phase_watchers
from hiro_core.model.errors import HiroError, HiroWarning, OutOfTime
from hiro_core.runtime.compiling import watch_compiling
from hiro_core.runtime.process import private_pipes

Work = Callable[[], Iterator[Any]]
"""Work is a generator function. It may be stopped between any two of its results."""
_POLL_SECONDS = 1.0


class Channel:
    """One end of the pipe between a parent and its worker."""

    def __init__(self, pipe: Any, dumps: Callable[[object], bytes] = pickle.dumps) -> None:
        self.dumps = dumps
        self._pipe = pipe
        self._lock = threading.Lock()
        private_pipes.add(pipe)

    def send(self, message: object) -> None:
        """Send a message. Any thread may do so."""
        data = self.dumps(message)
        with self._lock:
            self._pipe.send_bytes(data)

    def poll(self, seconds: float) -> bool:
        """Wait for at most so long, and tell whether a message or the pipe's end has come."""
        try:
            return bool(self._pipe.poll(seconds))
        except InterruptedError:  # on Windows, Ctrl-C ends the wait
            return False

    def receive(self) -> Any:
        """Wait for a message, or raise `EOFError` or `OSError` if the other side has ended."""
        while not self.poll(_POLL_SECONDS):
            pass
        return pickle.loads(self._pipe.recv_bytes())

    def close(self) -> None:
        """Close this end."""
        private_pipes.discard(self._pipe)
        self._pipe.close()


_parent: Channel | None = None
"""The channel to the parent, if this process is a worker."""


def receive() -> Any:
    """In a worker, wait for what the parent gives `Worker.send`."""
    assert _parent is not None
    return _parent.receive()


def publish(status: object) -> None:
    """Tell the parent how far the work has come, if this process is a worker."""
    if _parent is not None:
        _parent.send(("status", status))


def run_on_one_thread(work: Work, clock: Clock) -> Generator[Any, None, None]:
    """Yield the work's results, and raise `OutOfTime` if the clock has expired by its end."""
    from threadpoolctl import threadpool_limits

    watch_compiling()
    # Sums over several threads depend on their number, and a seed must always give one result.
    with threadpool_limits(1):
        yield from work()
    if clock.expired:
        raise OutOfTime


def serve(load: Callable[[], tuple[Work, Clock]], parent: Channel) -> NoReturn:
    """Run the work that `load` gives, send all that comes of it, and end the process."""
    global _parent
    _parent = parent
    try:
        clock = Clock()
        signal.signal(signal.SIGINT, lambda *_: setattr(clock, "interrupted", True))
        _forward_events(parent)
        early = clock
        work, clock = load()
        clock.interrupted |= early.interrupted
        for item in run_on_one_thread(work, clock):
            parent.send(("item", item))
        parent.send(("done", None))
    except (HiroError, OutOfTime, MemoryError, OSError) as error:
        parent.send(("error", error))
    except BaseException:
        parent.send(("error", RuntimeError(f"in the worker process:\n{traceback.format_exc()}")))
    finally:
        os._exit(0)


def _forward_events(parent: Channel) -> None:
    """Send warnings and phase changes to the parent, which shows them and stops its clocks."""
    show_here = warnings.showwarning
    worker_thread = threading.current_thread()

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, HiroWarning) and threading.current_thread() is worker_thread:
            parent.send(("warning", str(message)))
        else:
            show_here(message, category, *place, **more)

    def tell(phase: Phase) -> None:
        if threading.current_thread() is worker_thread:
            parent.send(("phase", phase))

    warnings.simplefilter("always", HiroWarning)  # the parent's filters decide
    warnings.showwarning = show
    phase_watchers[:] = [tell]


class CannotSend(HiroError):
    """Work cannot be pickled, or a spawned worker cannot unpickle it."""


def main(handle: int) -> NoReturn:
    """Be a spawned worker, whose end of the pipe has this handle."""
    from hiro_core.runtime import pickling

    if sys.platform == "win32":
        from hiro_core.runtime import windows

        windows.allow_ctrl_c()
        os.set_handle_inheritable(handle, False)
        parent = Channel(connection.PipeConnection(handle), pickling.dumps)
    else:
        os.set_inheritable(handle, False)
        parent = Channel(connection.Connection(handle), pickling.dumps)

    def load() -> tuple[Work, Clock]:
        # In a virtual environment on Windows, the parent knows only the launcher's process id.
        parent.send(("started", os.getpid()))
        data = parent.receive()
        try:
            with get_working_time().during("loading"):
                return pickle.loads(data)
        except Exception as error:
            raise CannotSend(f"{type(error).__name__}: {error}") from None

    serve(load, parent)
