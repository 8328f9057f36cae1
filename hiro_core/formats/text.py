"""Text files as people save them, and output that is whole or not there."""

import codecs
import contextlib
import gzip
import math
import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from hiro_core.model.errors import InputError
from hiro_core.model.limits import MOST_FILE_BYTES
from hiro_core.model.problem import Attachment

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_PIECE_BYTES = 2**20
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def as_path(path: object) -> Path:
    """An argument that names a file."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file must be given by its path, not as {type(path).__name__}")
    return Path(path)


def read_text(path: str | Path) -> str:
    """Read a text file in any usual encoding, gzipped or not.

    Args:
        path: The file.

    Returns:
        Its text, with plain line ends.

    Raises:
        InputError: It cannot be read, is no text, or is larger than 512 MiB.
    """
    path = as_path(path)
    too_large = InputError(f"{path}: larger than the limit of {MOST_FILE_BYTES >> 20} MiB")
    try:
        if path.stat().st_size > MOST_FILE_BYTES:
            raise too_large
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            # In pieces, since a read reserves all the memory that it is allowed to fill.
            data = bytearray()
            while len(data) <= MOST_FILE_BYTES and (piece := file.read(_PIECE_BYTES)):
                data += piece
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot read it: {reason}") from None
    if len(data) > MOST_FILE_BYTES:
        raise too_large
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start} is not valid {error.encoding}") from None
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file; save a spreadsheet as CSV first")
    text = re.sub(r"\r*\n|\r", "\n", text) if "\r" in text else text
    return text.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ").rstrip("\x1a")


def _decode(data: bytearray) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:400]
    for zeros, others, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if head[zeros::2].count(0) > len(head) / 4 and 0 not in head[others::2]:
            return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Some code page. Which one matters only for labels, since numbers are ASCII in all.
        return data.decode("latin-1")


def attach(path: str | Path) -> Attachment:
    """Read a file as the value of a problem's field.

    Args:
        path: The file.

    Returns:
        Its name and text.

    Raises:
        InputError: As for `read_text`.
    """
    return Attachment(as_path(path).name.removesuffix(".gz"), read_text(path))


def is_number(word: str) -> bool:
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


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(value).removesuffix(".0")


def _scratch_beside(path: Path) -> Path:
    """An empty file in the target's folder, with its extension, since writers go by that."""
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


def check_writable(path: Path) -> None:
    _scratch_beside(path).unlink()


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` if the block ends well."""
    scratch, target = _scratch_beside(path), path.resolve()
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, "utf-8", newline="\n")
