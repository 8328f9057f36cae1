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
    hardened = settings.method != NO_METHOD
    parts = [get_stem(Path(row.start))] if from_file else _describe_sample(row, settings)
    if hardened or not from_file:
        parts.append(f"seed={row.seed}")
        parts.append(settings.method if hardened else "start")
    if settings.hard_for != usual.hard_for:
        parts.append(f"for={settings.hard_for}")
    if settings.budget:
        parts.append(f"b={settings.budget}")
    if settings.effort != usual.effort:
        parts.append(f"effort={settings.effort:g}")
    return "_".join(_UNSAFE.sub("-", part)[:_MAX_PART_CHARACTERS] for part in parts if part)


def _describe_sample(row: Row, settings: Settings) -> list[str]:
    """Return the parts of a name that say how a start was drawn. Some may be empty."""
    parts = [row.problem, row.parameters.replace(" ", "_"), row.uncertainty]
    if row.scenarios:
        parts.append(f"N={row.scenarios}")
    if row.criterion != MIN_MAX.name:
        parts.append(row.criterion)
    parts.append(row.start)
    if row.max_cost:
        parts.append(f"cap={row.max_cost}")
    if settings.integer:
        parts.append("integer")
    return parts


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
