"""Many files at once: a series of seeds on all cores, and a folder of conversions."""

import itertools
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import attrs

from hiro_core.formats import files
from hiro_core.formats.text import check_writable, make_folder, to_path
from hiro_core.hooks.families import Asked
from hiro_core.hooks.registry import Registry, resolve_registry
from hiro_core.measurement.benchmark_set import list_instances
from hiro_core.model.clock import Clock
from hiro_core.model.errors import (
    HiroError,
    HiroWarning,
    InputError,
    Interrupted,
    check_count,
    check_type,
    look_up,
)
from hiro_core.model.instance import CANDIDATES, TARGET_TIME, Instance, has_moved
from hiro_core.model.job import OnProgress, check_progress, report
from hiro_core.model.parameters import format_family
from hiro_core.runtime.supervision import count_cores, map_in_parallel
from hiro_core.runtime.worker import WorkerCrashed

MAX_FILES = 1_000_000
SEED_FIELD = re.compile(r"\{seed(?::(0[1-9])d?)?\}")
"""The seed's place in a file name may have a width, as in {seed:03}."""
Summary = dict[str, Any]


def summarise_output(instance: Instance, output: Path, seconds: float | None = None) -> Summary:
    """Return what `--json` prints for a written file. `seconds` are those of its hardening."""
    summary = {
        "output": output,
        "problem": instance.problem.name,
        "size": instance.problem.size,
        "scenarios": instance.scenarios,
        "criterion": instance.criterion,
        **({"uncertainty": format_family(instance.uncertainty)} if instance.uncertainty else {}),
    }
    if seconds is None:
        return summary
    if record := instance.hardening:
        summary |= {
            "settings": record.settings.stored(),
            "stopped": record.stopped,
            "bounds": attrs.asdict(record.bounds),
            "certified": record.certificate is not None,
            "seconds": seconds,
            "moved": has_moved(instance.costs, record),
        }
    if candidates := instance.source.get(CANDIDATES):
        summary[CANDIDATES] = candidates
    if target := instance.source.get(TARGET_TIME):
        summary |= {TARGET_TIME: target, "seconds": seconds}
        if target.get("stopped", "finished") != "finished":
            summary["stopped"] = target["stopped"]
    return summary


def fill_in_seed(output: str | Path, seed: int) -> Path:
    """Return the output path with the seed filled in."""
    return Path(SEED_FIELD.sub(lambda field: format(seed, field[1] or ""), str(to_path(output))))


def write_many(
    make: Callable[[int], Instance],
    output: str | Path,
    seeds: Iterable[int],
    *,
    jobs: int | None = None,
    progress: OnProgress | None = None,
    registry: Registry | None = None,
) -> list[Summary]:
    """Make an instance for each seed, and write it. Several are made at once.

    Args:
        make: Takes a seed and gives its instance, such as by a call of `generate`.
        output: A path with {seed} in it, or {seed:03} for three digits. Its extension picks the
            format, and its folders are made.
        seeds: Up to a million.
        jobs: How many to make at once. By default one for each core.
        progress: Called often with a `Progress`.
        registry: The plugins to write with. By default the installed ones.

    Returns:
        For each file, in the order of the seeds, what `hiro generate --json` prints.

    Raises:
        HiroError: The first error that any seed meets. The files that were finished stay, and its
            attribute `written` lists them.
        Interrupted: Ctrl-C, with the list so far. Those under way are written as they then are.
    """
    check_type("make", make, Callable, "give a function of the seed")
    check_type("seeds", seeds, Iterable)
    check_progress(progress)
    registry = resolve_registry(registry)
    seeds = list(itertools.islice(seeds, MAX_FILES + 1))
    if len(seeds) > MAX_FILES:
        raise InputError(f"that is more than the limit of {MAX_FILES:,} files")
    for seed in seeds:
        check_count("seed", seed)
    if jobs is not None:
        check_count("jobs", jobs, 1)
    seeds = list(dict.fromkeys(seeds))
    if len(seeds) > 1 and not SEED_FIELD.search(str(to_path(output))):
        raise InputError(f"{output}: the name needs {{seed}} in it, as in dir/s{{seed}}.json")
    clock = Clock()
    outcomes: dict[int, Summary | HiroError] = {}

    def write(place: int) -> Summary | HiroError:
        try:
            return _write_one(make, seeds[place], output, clock, registry)
        except HiroError as error:
            return error

    # After an error, the other workers only finish the file that they are at.
    has_failed = False
    places = itertools.takewhile(lambda _: not has_failed, range(len(seeds)))
    for event in map_in_parallel(write, places, clock, min(jobs or count_cores(), len(seeds))):
        if event is not None:
            place, outcome = event
            outcomes[place] = outcome
            has_failed |= isinstance(outcome, HiroError) and not isinstance(outcome, WorkerCrashed)
        report(progress, f"{len(outcomes)} of {len(seeds)} files", len(outcomes) / len(seeds))
    written = [summary for _, summary in sorted(outcomes.items()) if isinstance(summary, dict)]
    if clock.interrupted:
        raise Interrupted(written)
    errors = {
        seeds[place]: outcome
        for place, outcome in sorted(outcomes.items())
        if isinstance(outcome, HiroError)
    }
    if cause := next(iter(errors.values()), None):
        crashed = [seed for seed, error in errors.items() if isinstance(error, WorkerCrashed)]
        named = crashed if isinstance(cause, WorkerCrashed) else list(errors)[:1]
        lead = f"seed {', '.join(map(str, named))}, with {len(written)} others written: "
        error = type(cause)(f"{lead if written or crashed else ''}{cause}")
        vars(error)["written"] = written
        raise error
    return written


def _write_one(
    make: Callable[[int], Instance], seed: int, output: str | Path, clock: Clock, registry: Registry
) -> Summary:
    stopwatch = Clock()
    path = fill_in_seed(output, seed)
    make_folder(path.parent)
    check_writable(path)
    try:
        instance = make(seed)
    except Interrupted as interruption:
        instance = interruption.best
        clock.interrupted = True
    seconds = stopwatch.elapsed
    files.write(instance, path, registry=registry)
    return summarise_output(instance, path, seconds)


def convert_many(
    sources: Sequence[str | Path],
    folder: str | Path,
    to: str = ".mps",
    *,
    criterion: str | None = None,
    uncertainty: Asked = None,
    progress: OnProgress | None = None,
    registry: Registry | None = None,
) -> list[Summary]:
    """Write instance files again in another format, each under its own name.

    Args:
        sources: Files, or folders of them. A benchmark set stands for the instances in its index.
        folder: Where they go. It is made if need be.
        to: The extension of the format.
        criterion: The criterion, for sources that cannot record one.
        uncertainty: As for `read`.
        progress: Called with a `Progress` before each file.
        registry: The plugins to use. By default the installed ones.

    Returns:
        For each file, what `hiro convert --json` prints.

    Raises:
        InputError: Two files would get one name, and then none is written. Or some cannot be
            converted, and then all the others are, with a `HiroWarning` for each further fault.
    """
    check_type("sources", sources, list | tuple, "give a list of paths")
    check_progress(progress)
    registry = resolve_registry(registry)
    folder = to_path(folder)
    suffix = "." + str(to).lower().removeprefix(".")
    look_up("output extension", suffix, {n: f for n, f in registry.formats.items() if f.write})
    found = (path for source in sources for path in list_instances(to_path(source), registry))
    targets = {path: folder / f"{files.get_stem(path)}{suffix}" for path in found}
    _check_names(targets)
    make_folder(folder)
    written = []
    faults = []
    for done, (source, target) in enumerate(targets.items()):
        report(progress, f"{done} of {len(targets)} files", done / len(targets))
        try:
            instance = files.read(
                source, criterion=criterion, uncertainty=uncertainty, registry=registry
            )
            files.write(instance, target, registry=registry)
            written.append(summarise_output(instance, target))
        except InputError as error:
            faults.append(str(error))
    for fault in faults[:-1]:
        warnings.warn(fault, HiroWarning, stacklevel=2)
    if faults:
        raise InputError(f"{faults[-1]} ({len(written)} of {len(targets)} files were converted)")
    return written


def _check_names(targets: dict[Path, Path]) -> None:
    sources = {source.resolve(): source for source in targets}
    owners: dict[Path, Path] = {}
    for source, target in targets.items():
        if target.resolve() in sources:
            raise InputError(f"{target}: it is one of the files to convert; give another folder")
        if (other := owners.setdefault(target, source)).resolve() != source.resolve():
            raise InputError(f"{other} and {source} would both become {target}")
