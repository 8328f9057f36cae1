"""Compiled functions, with a cache that is safe to share and that may be out of reach."""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import stat
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from hiro_core.model.clock import Clock, get_working_time
from hiro_core.model.errors import HiroError, HiroWarning
from hiro_core.runtime.compiling import watch_compiling
from hiro_core.runtime.supervision import count_cores
from hiro_core.runtime.worker import Worker

with get_working_time().during("loading"):
    import filelock
    import numba
    from numba.core.caching import FunctionCache, IndexDataCacheFile
    from numba.core.registry import cpu_target
    from numba.core.runtime import rtsys

_MAX_WAIT_SECONDS = 120
"""After this long, another process that compiles the same function is taken to be stuck."""
_LOAD_SECONDS = 0.5
"""A process that only loads the function is done within this time."""
_HASH_SYMBOL = b"_numba_hashsecret"
"""Of all symbols that compiled code may need, only this one comes with numba's compiler."""
_LONG_PATH_PREFIX = "\\\\?\\"
_DATA_FILE_NAME = re.compile(r"[^/\\\0]+\.nbc")
_helpers: dict[Any, Worker] = {}
"""The worker that compiles a kernel meanwhile. A forked child forgets those of its parent."""
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.clear)


def kernel(
    *, inner: bool = False, allocates: bool = True, **options: Any
) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator like `numba.njit(cache=True, nogil=True)`, for a compiled search.

    The function is compiled once, however many processes need it at the same moment, and a cache
    that cannot be written is no error. An edit to any kernel in its package, or in HIRO's core,
    compiles it again.

    Args:
        inner: Only other kernels call it, which makes it quicker to compile. Called from Python,
            it runs as Python.
        allocates: False promises that it neither makes nor returns an array. numba then counts no
            references, which makes a hot loop over tuples of arrays several times faster.
        options: Passed to numba, such as `fastmath=True`. To inline a small function, give
            `forceinline=True`: with `inline="always"`, numba loses writes to a tuple's arrays.

    Returns:
        The decorator.
    """
    watch_compiling()
    if not allocates:
        options["_nrt"] = False
    if inner:
        # A call may reach either of two copies of the code, by whether the caller was compiled or
        # loaded. With fastmath they can round differently, and a seed would give two results.
        options.setdefault("forceinline", options.get("fastmath", False))
        return numba.extending.register_jitable(no_cfunc_wrapper=True, **options)

    def decorate(function: Callable[..., Any]) -> Any:
        compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, **options)(function)
        if not numba.config.DISABLE_JIT:
            _add_cache(compiled)
        return compiled

    return decorate


def _add_cache(compiled: Any) -> None:
    if (folder := find_cache_folder()) is None:
        return
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        compiled._cache = _FaultTolerantCache(compiled.py_func)
    except RuntimeError:  # the function has no source file, or the folder has just gone
        return
    finally:
        numba.config.CACHE_DIR = usual
    load_or_compile = compiled.compile
    lock = folder / f"{compiled.__module__}.{compiled.__name__}.lock"

    def compile_under_lock(signature: Any) -> Any:
        try:
            with get_working_time().during("loading"), _hold_lock(lock):
                return load_or_compile(signature)
        finally:
            if helper := _helpers.pop(compiled, None):
                helper.close()

    compiled.compile = compile_under_lock


def compile_meanwhile(compiled: Any, call: Callable[[], object]) -> None:
    """Have another core compile a large kernel that will soon be needed, unless it is cached.

    `call` must call it, with arguments of the usual types.
    """
    cache = getattr(compiled, "_cache", None)
    if not isinstance(cache, _FaultTolerantCache) or compiled.signatures or compiled in _helpers:
        return
    if count_cores() > 1 and not cache.has_current_code():
        with contextlib.suppress(HiroError, OSError):  # it is then compiled at its first use
            # A fork could catch another thread with the compiler's lock.
            spawn = threading.active_count() > 1
            _helpers[compiled] = Worker(functools.partial(_run_once, call), Clock(), spawn=spawn)


def _run_once(call: Callable[[], object]) -> Iterator[None]:
    call()
    yield


@contextlib.contextmanager
def _hold_lock(path: Path) -> Iterator[None]:
    """Hold the lock if that is possible. Without it, code may be compiled twice."""
    lock = filelock.FileLock(path)
    with contextlib.suppress(OSError, NotImplementedError):  # filelock.Timeout is an OSError
        try:
            lock.acquire(_LOAD_SECONDS)
        except filelock.Timeout:
            with get_working_time().during("compiling"):
                lock.acquire(_MAX_WAIT_SECONDS)
    try:
        yield
    finally:
        lock.release()


@functools.cache
def _hash_kernel_sources(folder: Path) -> str:
    """Hash the files that define kernels, in this folder and the package that it belongs to."""
    while (folder / "__init__.py").exists() and (folder.parent / "__init__.py").exists():
        folder = folder.parent
    paths = folder.glob("**/*.py" if (folder / "__init__.py").exists() else "*.py")
    sources = (path.read_bytes() for path in sorted(paths))
    return hashlib.sha256(b"".join(text for text in sources if b"kernel(" in text)).hexdigest()


class _CheckedFiles(IndexDataCacheFile):
    """numba's index and data files, with any that is damaged or stale counted as missing.

    numba saves the index before the data, and reuses the names of data files. If the second write
    fails, the index points to older code. So each data file here says what it was compiled from.
    """

    def save(self, key: Any, data: Any) -> None:
        content = self._dump((self._version, self._source_stamp, key, data))
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        with contextlib.suppress(Exception):  # damaged pickles raise errors of every kind
            checksum, content = super().load(key)
            if hashlib.sha256(content).digest() == checksum:
                *origin, data = pickle.loads(content)
                if _HASH_SYMBOL in content:
                    cpu_target.target_context.refresh()
                if origin == [self._version, self._source_stamp, key]:
                    return data
        return None

    def _load_index(self) -> dict[Any, str]:
        with contextlib.suppress(Exception):
            index = super()._load_index()
            if all(_DATA_FILE_NAME.fullmatch(name) for name in index.values()):
                return index
        return {}


class _FaultTolerantCache(FunctionCache):
    """A function's cache, whose failures cost only another compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def _hash_sources(self) -> tuple[str, ...]:
        # numba looks only at the function's file, but its code includes that of its callees.
        files = self._py_func.__code__.co_filename, __file__
        return tuple(_hash_kernel_sources(Path(file).absolute().parent) for file in files)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return super()._index_key(signature, codegen), *self._hash_sources()

    def has_current_code(self) -> bool:
        """Tell whether the function was compiled from the present sources, for any signature."""
        return any(key[1:] == self._hash_sources() for key in self._cache_file._load_index())

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(OSError):
            # numba's own method first imports its whole compiler, in a third of a second.
            rtsys.initialize(context)
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, code: Any) -> None:
        try:
            super().save_overload(signature, code)
        except OSError as error:
            _warn_of_no_cache(error.strerror)


@functools.cache
def _warn_of_no_cache(reason: str | None) -> None:
    message = (
        f"compiled code cannot be kept ({reason}), so every run compiles it again; "
        "set NUMBA_CACHE_DIR to a folder that can be written"
    )
    warnings.warn(message, HiroWarning, stacklevel=2)


@functools.cache
def find_cache_folder() -> Path | None:
    """Return the first place that can be written, with a folder for this kind of processor.

    numba numbers the files of different processors in one index, without a lock. On a shared
    disk that could pair one processor's entry with another's code.
    """
    processor = repr(cpu_target.target_context.codegen().magic_tuple())
    name = f"hiro-{hashlib.sha256(processor.encode()).hexdigest()[:12]}"
    for place in _list_cache_parents():
        folder = _allow_long_names(place / name)
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            # On Windows, tempfile would try for ever in a folder that it may not write to.
            (probe := folder / f"probe-{os.urandom(8).hex()}").touch()
            probe.unlink()
            return folder
    _warn_of_no_cache("no folder for it can be written")
    return None


def _allow_long_names(folder: Path) -> Path:
    """On Windows, lift the limit of 260 characters. numba adds over a hundred to the folder's."""
    name = os.path.abspath(folder)
    if os.name != "nt" or name.startswith(_LONG_PATH_PREFIX):
        return folder
    is_on_network = name.startswith("\\\\")
    return Path(_LONG_PATH_PREFIX + (f"UNC{name[1:]}" if is_on_network else name))


def _list_cache_parents() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield Path(__file__).parent / "__pycache__"
    with contextlib.suppress(RuntimeError):  # no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    with contextlib.suppress(OSError, AttributeError):  # no temporary folder, or no user ids
        private = Path(tempfile.gettempdir(), f"hiro-{os.getuid()}")
        private.mkdir(mode=stat.S_IRWXU, exist_ok=True)
        # The cache holds code that will be run, so nobody else may have put it there.
        found = private.lstat()
        if found.st_uid == os.getuid() and found.st_mode & ~stat.S_ISGID == stat.S_IFDIR | 0o700:
            yield private
