"""Reading and writing instances, in the format that the extension names."""

import warnings
from pathlib import Path

import attrs

from hiro_core.formats import dat, export
from hiro_core.formats.text import check_writable, replacing
from hiro_core.hooks.extensions import Format
from hiro_core.hooks.registry import Registry, installed
from hiro_core.model.criterion import CRITERIA, MIN_MAX
from hiro_core.model.errors import HiroWarning, InputError, located, look_up
from hiro_core.model.instance import Instance
from hiro_core.model.limits import check_size
from hiro_core.model.problem import Problem
from hiro_core.search.oracle import PluginOracle


def extension(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def read(
    path: str | Path, *, criterion: str | None = None, registry: Registry | None = None
) -> Instance:
    """Read an instance. `criterion` is for formats that cannot record one."""
    path, registry = Path(path), registry or installed()
    if criterion is not None:
        look_up("criterion", criterion, CRITERIA)
    with located(path):
        found = look_up("file extension", extension(path), registry.formats)
        if found.read is None:
            raise InputError(
                f"a {found.name} file is no instance by itself; see `hiro import --help`"
            )
        instance = found.read(path, registry)
        if criterion in (None, instance.criterion):
            return instance
        if found.stores_criterion:
            raise InputError(f"it records the criterion {instance.criterion}, not {criterion}")
        return attrs.evolve(instance, criterion=str(criterion))


def check_output(path: str | Path, problem: Problem, *, registry: Registry | None = None) -> Format:
    """Refuse now what `write` would refuse after the work is done."""
    path, registry = Path(path), registry or installed()
    check_size(problem.size, 1)
    with located(path):
        writable = {name: known for name, known in registry.formats.items() if known.write}
        found = look_up("output extension", path.suffix.lower(), writable)
        check_writable(path)
        if found.write is dat.write:
            dat.header_of(problem)
        elif found.write is export.write:
            export.complete_structure(PluginOracle(problem, registry))
    return found


def write(instance: Instance, path: str | Path, *, registry: Registry | None = None) -> None:
    """Write an instance. If that fails, an existing file stays as it was."""
    path, registry = Path(path), registry or installed()
    found = check_output(path, instance.problem, registry=registry)
    assert found.write is not None
    with located(path), replacing(path) as scratch:
        found.write(instance, scratch, registry)
    if instance.criterion != MIN_MAX.name and not found.stores_criterion:
        warnings.warn(
            f"{path}: a {found.name} file cannot record the criterion; "
            f"give --criterion {instance.criterion} when you read it",
            HiroWarning,
            stacklevel=2,
        )
