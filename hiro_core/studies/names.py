"""Names for a study's instances that people can read, beside the hashes that it works with."""

import filecmp
import os
import re
import shutil
from collections.abc import Iterable
from pathlib import Path

import attrs

from hiro_core.formats.files import get_stem
from hiro_core.formats.text import make_folder, replace_atomically
from hiro_core.model.criterion import MIN_MAX
from hiro_core.model.settings import NO_METHOD, Settings
from hiro_core.studies.records import Row
from hiro_core.studies.tasks import Entry, Read, Spec

FOLDER = "named"
_MAX_PART_CHARACTERS = 60
_UNSAFE = re.compile(r"[^\w.=,%+-]|^\.", re.ASCII)


def name_instance(row: Row, origin: Spec, settings: Settings) -> str:
    """Return a name such as tsp_cities=8_N=8_uniform_seed=1_ascent_b=5. A file keeps its name."""
    from_file = isinstance(origin, Read)
    usual = Settings()
    if from_file:
        parts = [get_stem(Path(row.start))]
    else:
        parts = [
            row.problem,
            row.parameters.replace(" ", "_"),
            row.uncertainty,
            row.scenarios and f"N={row.scenarios}",
        ]
        parts += [row.criterion * (row.criterion != MIN_MAX.name), row.start]
        parts += [row.max_cost and f"cap={row.max_cost}", "integer" * settings.integer]
    hardened = settings.method != NO_METHOD
    parts += [f"seed={row.seed}"] * (hardened or not from_file)
    parts += [settings.method if hardened else "start" * (not from_file)]
    parts += [f"b={settings.budget}"] if settings.budget else []
    parts += [f"effort={settings.effort:g}"] if settings.effort != usual.effort else []
    return "_".join(_UNSAFE.sub("-", part)[:_MAX_PART_CHARACTERS] for part in parts if part)


def make_names_unique(entries: Iterable[Entry]) -> list[Entry]:
    """Add part of its hash to any name that an earlier instance has, in any case of letters."""
    owners: dict[str, str] = {}
    named = []
    for entry in entries:
        key = entry.instance.key
        is_free = owners.setdefault(entry.name.casefold(), key) == key
        named.append(entry if is_free else attrs.evolve(entry, name=f"{entry.name}_{key[:8]}"))
    return named


def add_names(folder: Path, rows: Iterable[Row]) -> None:
    """Put each instance under its name too: as a hard link, which takes no room, or as a copy."""
    instances = {row.named_instance: row.instance for row in rows if row.instance}
    for name, instance in instances.items():
        named = folder / name
        hashed = folder / instance
        if named.is_file() and filecmp.cmp(named, hashed):
            continue
        make_folder(named.parent)
        with replace_atomically(named) as scratch:
            scratch.unlink()
            try:
                os.link(hashed, scratch)
            except OSError:
                shutil.copyfile(hashed, scratch)
