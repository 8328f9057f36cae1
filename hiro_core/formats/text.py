"""Text files as people save them, and output that is written in full or not at all."""

import codecs
import contextlib
import math
import os
import re
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

from hiro_core.formats.foreign import describe_binary_format
from hiro_core.formats.packing import read_bytes
from hiro_core.model.errors import HiroError, HiroWarning, InputError
from hiro_core.model.problem import Attachment

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{3}")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


class FileInUse(InputError):
    """Windows refuses to write a file, most likely since another program has it open."""


def _explain_failed_write(path: Path, error: OSError) -> InputError:
    if os.name == "nt" and isinstance(error, PermissionError):
        return FileInUse(f"{path}: cannot write it; if another program has it open, close it there")
    return InputError(f"{path}: cannot write it: {error.strerror}")


def to_path(path: object) -> Path:
    """Check an argument that names a file, and return it as a path."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file must be given by its path, not as {type(path).__name__}")
    return Path(path)


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """Read a text file, which may be packed with gzip, bzip2 or xz.

    Args:
        path: The file.
        encoding: By default UTF-8, UTF-16 or UTF-32, or else the Western code page.

    Returns:
        Its text, with plain line ends.

    Raises:
        InputError: It cannot be read, is no text, or is larger than 512 MiB.
    """
    path = to_path(path)
    return decode_text(read_bytes(path), path, encoding)


def decode_text(data: bytearray, path: Path, encoding: str | None) -> str:
    """Decode a file's bytes as `read_text` does."""
    if other := describe_binary_format(data, path):
        raise InputError(f"{path}: {other}")
    encoding = _detect_encoding(data) or encoding
    try:
        text = _decode_as_western(data, path) if encoding is None else data.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start} is not valid {encoding}") from None
    except (LookupError, TypeError, ValueError):
        raise InputError(f"unknown encoding {encoding!r:.40}; try cp1251 or shift-jis") from None
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file")
    if "\r" in text:
        text = re.sub(r"\r*\n|\r", "\n", text)
    return text.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ").rstrip("\x1a")


def _detect_encoding(data: bytearray) -> str | None:
    """Return the encoding that the bytes show, if they show one.

    It counts before the user's, which may be meant for another file of the same command.
    """
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for zeros, others, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if head[zeros::2].count(0) > len(head) / 4 and 0 not in head[others::2]:
            return encoding
    if data.isascii():
        return None
    with contextlib.suppress(UnicodeDecodeError):
        data.decode("utf-8")
        return "utf-8"
    return None


def _decode_as_western(data: bytearray, path: Path) -> str:
    """Decode by a guessed code page, which matters only for names: numbers are ASCII in all."""
    if b"\0" not in data and _FOREIGN_WORD.search(data):
        message = f"{path}: it is read as Western text, but seems not to be; give --encoding"
        warnings.warn(message, HiroWarning, stacklevel=2)
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def attach(path: str | Path, encoding: str | None = None, decimal: str | None = None) -> Attachment:
    """Read a file as the value of a problem's field.

    Args:
        path: The file.
        encoding: As for `read_text`.
        decimal: "point" or "comma", where its numbers leave that open.

    Returns:
        Its name and text.

    Raises:
        InputError: As for `read_text`.
    """
    name = to_path(path).name.removesuffix(".gz")
    return Attachment(name, read_text(path, encoding), decimal=decimal)


def is_number(word: str) -> bool:
    """Tell whether a word is a number with a decimal point."""
    return _NUMBER.fullmatch(word) is not None


def parse_number(word: str, place: str) -> float:
    """Read a number with a decimal point, strictly.

    Args:
        word: Its text.
        place: Begins the error's message, as in "line 3".

    Returns:
        The number.

    Raises:
        InputError: It is not a finite number.
    """
    if not is_number(word) or not math.isfinite(value := float(word)):
        what = f"{word[:40]!r} is not a finite number" if word else "a number is missing"
        raise InputError(f"{place}: {what}")
    return value


def format_exactly(value: float) -> str:
    """Return the shortest text that reads back as the same number."""
    return repr(value).removesuffix(".0")


def _make_scratch_beside(path: Path) -> Path:
    """Make an empty file in the target's folder, with its extension, since writers go by that."""
    target = path.resolve()
    try:
        if target.is_dir():
            raise InputError(f"{path}: cannot write it: it is a folder")
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise InputError(f"{path}: cannot write it: it is read-only or not a plain file")
        scratch = target.with_name(f".hiro-{os.urandom(8).hex()}{path.suffix.lower()}")
        scratch.touch(exist_ok=False)
    except OSError as error:
        missing = isinstance(error, FileNotFoundError) and not target.parent.exists()
        reason = "its folder does not exist" if missing else error.strerror
        raise InputError(f"{path}: cannot write it: {reason}") from None
    return scratch


def make_folder(path: Path) -> None:
    """Make a folder and its parents, unless it exists."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot make this folder: {error.strerror}") from None


def check_writable(path: Path) -> None:
    """Refuse a path that cannot be written."""
    _make_scratch_beside(path).unlink()


@contextlib.contextmanager
def replace_atomically(path: Path) -> Iterator[Path]:
    """Give a scratch path, which takes the place of `path` if the block ends well."""
    scratch = _make_scratch_beside(path)
    target = path.resolve()
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    except OSError as error:
        raise _explain_failed_write(path, error) from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write a text file atomically."""
    with replace_atomically(path) as scratch:
        scratch.write_text(text, "utf-8", newline="\n")


def append_text(path: Path, text: str) -> None:
    """Add text to the end of a file. If that fails, the file is left as it was."""
    try:
        size = path.stat().st_size if path.exists() else 0
        try:
            with path.open("a", encoding="utf-8", newline="") as file:
                file.write(text)
        except OSError:
            with contextlib.suppress(OSError):
                os.truncate(path, size)
            raise
    except OSError as error:
        raise _explain_failed_write(path, error) from None


@contextlib.contextmanager
def open_scratch_folder() -> Iterator[Path]:
    """Make a temporary folder for the block, and turn a failure to write there into one line."""
    try:
        with tempfile.TemporaryDirectory(prefix="hiro-", ignore_cleanup_errors=True) as folder:
            yield Path(folder)
    except OSError as error:
        raise HiroError(
            f"cannot write in the temporary folder: {error.strerror}; "
            "make room there, or name another in TMPDIR"
        ) from None
