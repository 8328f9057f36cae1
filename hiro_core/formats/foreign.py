"""Names the binary formats that HIRO does not read, with what to do instead."""

import re
from pathlib import Path

_SAVE_AS_CSV = "save it as CSV"
_MATLAB = "a MATLAB .mat file", "in MATLAB, save its matrix as CSV with writematrix"
_FORMATS = {
    rb"MATLAB \d\.\d MAT-file|Octave-1-[LB]": _MATLAB,
    rb"\x89HDF\r\n": ("an HDF5 file", "save its array as .npy or CSV"),
    rb"PAR1\x15": ("a Parquet file", _SAVE_AS_CSV),
    rb"ARROW1\0|FEA1\0": ("an Arrow or Feather file", _SAVE_AS_CSV),
    rb"SQLite format 3\0": ("an SQLite database", "save the table as CSV"),
    rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]": ("a data file of R", "save it with write.csv"),
    rb"%PDF-": ("a PDF document", "save its table as CSV"),
    rb"\xd0\xcf\x11\xe0": ("an old or encrypted workbook", "save it as .xlsx or CSV"),
    rb"\x80[\x02-\x05]": ("a pickle, which HIRO never opens", "save it as .npy or CSV"),
    rb"PK\x03\x04": ("a workbook or a zip archive", "unpack it, or save it as CSV"),
    rb"\x93NUMPY": ("a NumPy array", _SAVE_AS_CSV),
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": ("a 7-Zip, RAR or Zstandard archive", "unpack it"),
}
"""For the first bytes of each format, this gives its name and the advice."""
_HEAD_BYTES = 200


def describe_binary_format(data: bytearray, path: Path) -> str | None:
    """Say which binary format a file has, and what to do. None if it is no known one."""
    head = bytes(data[:_HEAD_BYTES])
    found = next(
        (entry for mark, entry in _FORMATS.items() if re.match(mark, head, re.DOTALL)), None
    )
    if found is None and path.suffix.lower() == ".mat" and b"\0\0\0" in head:  # version 4
        found = _MATLAB
    return None if found is None else f"this is not a text file, but {found[0]}; {found[1]}"
