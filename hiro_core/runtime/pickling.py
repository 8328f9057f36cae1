"""Turns work into bytes for a spawned worker. Only HIRO's own processes ever read them."""

import io
import sys
import threading
import types
from typing import Any

import cloudpickle

_lock = threading.Lock()
"""cloudpickle's list of the modules to pickle by value belongs to the whole process."""


def dumps(value: object) -> bytes:
    """Pickle a value, with the code of all functions and classes that cannot be imported."""
    file = io.BytesIO()
    pickler = _Pickler(file)
    with _lock:
        try:
            pickler.dump(value)
        finally:
            for module in pickler.registered:
                cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()


class _Pickler(cloudpickle.Pickler):
    """cloudpickle trusts any loaded module to be importable. One loaded from a path may not be."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.registered: list[types.ModuleType] = []
        self._seen = {"__main__", *cloudpickle.list_registry_pickle_by_value()}

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | types.FunctionType) and value.__module__ not in self._seen:
            self._seen.add(value.__module__)
            module = sys.modules.get(value.__module__)
            if isinstance(module, types.ModuleType) and not _is_importable(value.__module__):
                cloudpickle.register_pickle_by_value(module)
                self.registered.append(module)
        return super().reducer_override(value)


def _is_importable(name: str) -> bool:
    package = name.partition(".")[0]
    finders = (finder for finder in sys.meta_path if hasattr(finder, "find_spec"))
    return any(finder.find_spec(package, None) for finder in finders)
