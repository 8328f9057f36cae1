"""A file's bytes, unpacked by what they begin with and never beyond the size limit."""

import bz2
import gzip
import lzma
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from hiro_core.model.errors import InputError
from hiro_core.model.limits import MAX_FILE_BYTES

PACKED_SUFFIXES = ".gz", ".bz2", ".xz"
_OPENERS: dict[tuple[bytes, ...], Callable[[IO[bytes]], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\0",): lzma.open,
}
_MARK_BYTES = 10
_PIECE_BYTES = 2**20
TOO_LARGE = f"larger than the limit of {MAX_FILE_BYTES >> 20} MiB"


def read_bytes(path: Path) -> bytearray:
    """Read a file, and unpack it if it is compressed."""
    data = bytearray()
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: {TOO_LARGE}")
        with path.open("rb") as raw:
            head = raw.peek(_MARK_BYTES)
            unpack = next((run for marks, run in _OPENERS.items() if head.startswith(marks)), None)
            file = unpack(raw) if unpack else raw
            # In pieces, since a read reserves all the memory that it is allowed to fill.
            while len(data) <= MAX_FILE_BYTES and (piece := file.read(_PIECE_BYTES)):
                data += piece
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot read it: {reason}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: {TOO_LARGE}")
    return data
