"""Notices when numba compiles or loads code, whichever plugin it is for."""

import contextlib
import functools
import sys
import threading
from typing import Any

from hiro_core.model.clock import Phase, get_working_time

_PHASES: dict[str, Phase] = {"numba:compiler_lock": "loading", "numba:compile": "compiling"}
"""numba holds its compiler lock while it looks in its cache too."""


class _NumbaImportWatcher:
    """An import finder that finds nothing. It waits for numba, which is slow to import."""

    def find_spec(self, *_: object) -> None:
        if hasattr(sys.modules.get("numba.core.event"), "register"):
            _listen()


@functools.cache
def watch_compiling() -> None:
    """Make clocks stand still from now on while numba compiles or loads code."""
    if "numba" in sys.modules:
        _listen()
    else:
        sys.meta_path.insert(0, _NumbaImportWatcher())


@functools.cache
def _listen() -> None:
    event: Any = sys.modules["numba.core.event"]

    class Listener(event.Listener, threading.local):
        def __init__(self) -> None:
            self._open: list[contextlib.ExitStack] = []

        def on_start(self, occurrence: Any) -> None:
            self._open.append(contextlib.ExitStack())
            self._open[-1].enter_context(get_working_time().during(_PHASES[occurrence.kind]))

        def on_end(self, occurrence: Any) -> None:
            if self._open:
                self._open.pop().close()

    for kind in _PHASES:
        event.register(kind, Listener())
