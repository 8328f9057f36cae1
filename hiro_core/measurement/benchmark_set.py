"""A folder of frozen instances with an index, and files that users claim things about."""

import glob
import hashlib
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hiro_core.formats import files
from hiro_core.formats.native import check_version, field, parse_json
from hiro_core.formats.text import read_text
from hiro_core.hooks.registry import Registry
from hiro_core.measurement.verification import Verdict, exceeds, verify
from hiro_core.model.errors import InputError, check_number, located

FORMAT, VERSION = "hiro-set", 1
INDEX = "index.json"


def _index_of(path: Path) -> Path | None:
    if path.is_dir():
        return path / INDEX
    is_index = path.name == INDEX and f'"{FORMAT}"' in read_text(path)[:200]
    return path if is_index else None


def _entries(index: Path) -> list[dict[str, Any]]:
    with located(index):
        document = parse_json(read_text(index))
        check_version(document, FORMAT, VERSION)
        entries = field(document, "instances", list)
        for number, entry in enumerate(entries, 1):
            with located(f"instance {number}"):
                for key, kind in (("file", str), ("sha256", str), ("solvers", dict)):
                    field(entry, key, kind)
                _ones(field(entry, "solution", list))
                for key in ("objective", "bound"):
                    check_number(key, entry.get(key))
        return entries


def instance_paths(folder: Path, pattern: str) -> list[Path]:
    """The files that a pattern matches. A benchmark set stands for all its instances."""
    matches = [folder / name for name in sorted(glob.glob(str(pattern), root_dir=folder))]
    if not matches:
        raise InputError(f"no file matches {pattern!r}")
    paths = []
    for match in matches:
        index = _index_of(match)
        paths += [index.parent / entry["file"] for entry in _entries(index)] if index else [match]
    return list(dict.fromkeys(paths))


def verify_path(
    path: str | Path,
    *,
    solution: Sequence[int] | None = None,
    objective: float | None = None,
    criterion: str | None = None,
    registry: Registry | None = None,
) -> dict[Path, Verdict]:
    """Verify an instance file, or each file of a benchmark set against the set's index."""
    index = _index_of(path := Path(path))
    if index is None:
        instance = files.read(path, criterion=criterion, registry=registry)
        return {path: verify(instance, solution=solution, objective=objective, registry=registry)}
    if solution is not None:
        raise InputError(f"{path}: a solution belongs to one instance, and this is a set")
    paths = {index.parent / entry["file"]: entry for entry in _entries(index)}
    return {file: _verify_entry(file, entry, registry) for file, entry in paths.items()}


def _verify_entry(path: Path, entry: dict[str, Any], registry: Registry | None) -> Verdict:
    if not path.is_file():
        return Verdict([], ["the file is missing"])
    if hashlib.sha256(path.read_bytes()).hexdigest() != entry["sha256"]:
        return Verdict([], ["the file does not match its checksum"])
    instance, value = files.read(path, registry=registry), entry["objective"]
    verdict = verify(instance, solution=entry["solution"], objective=value, registry=registry)
    faults = list(verdict.faults)
    if exceeds(entry["bound"], value):
        faults.append("the bound is above the solution's value")
    if entry.get("status") == "optimal":
        runs = [run for run in entry["solvers"].values() if isinstance(run, dict)]
        proved = [run.get("objective") for run in runs if run.get("status") == "optimal"]
        if len(proved) < 2 or any(optimum != value for optimum in proved):
            faults.append("the index does not show two solvers agreeing on this optimum")
    return Verdict(["the checksum matches", *verdict.checked], faults, verdict.objective)


def _ones(values: list[Any]) -> list[int]:
    for value in values:
        if not re.fullmatch("-?[0-9]{1,12}", str(value)):
            raise InputError(f"{value!r:.40} is not the index of a variable")
    return [int(value) for value in values]


def read_claim(source: str | Path) -> tuple[list[int], float | None]:
    """A solution and any value claimed for it: indices, or a file of them or of `solve --json`."""
    inline = re.fullmatch(r"[-\d,;\s\[\]]+", str(source)) and not os.path.isfile(source)
    with located("the solution" if inline else source):
        text = str(source) if inline else read_text(source)
        if not text.lstrip().startswith("{"):
            return _ones(re.findall(r'[^\s,;"\[\]]+', re.sub("#.*", "", text))), None
        document = parse_json(text)
        if (claimed := document.get("objective")) is not None:
            check_number("objective", claimed, -1e300)
        return _ones(field(document, "solution", list)), claimed
