"""Builds the benchmark set in a folder, or adds what its index lacks.

A file that exists is never made again, since its checksum is published. The index is written after
each instance, so a stopped build goes on where it was.
"""

import argparse
import hashlib
import json
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from typing import Any

from problems import build_covering_knapsack
from trees import estimate_tree, search_at_length

import hiro_core as hiro
from hiro_core.formats.text import write_text
from hiro_core.measurement.benchmark_set import FORMAT, INDEX, VERSION, read_index
from hiro_core.robust.sense import Sense

Entry = dict[str, Any]

LIMITS = {"hiro solve": 60, "cplex": 180}
"""Seconds for the runs that every instance gets."""
REFEREE = "gurobi"
REFEREE_LIMIT = 1500
"""The referee is asked for the second proof where only one of those runs gives one."""
REFEREE_MAX_LOG_TREE = 7
"""The decimal log of the largest estimated tree that it may finish in that time."""
TIERS = {"seconds": 10, "minute": LIMITS["cplex"]}
"""CPLEX's longest time in each. Beyond them lie "long" and "open"."""
RUN_FIELDS = "status", "objective", "bound", "seconds", "nodes", "work"
KNAPSACK_ITEMS = 20, 27, 80

_BY_TIER = {
    "selection": [f"--items {n} --scenarios {n}" for n in (22, 28, 100)],
    "tsp": [f"--cities {n} --scenarios {rows}" for n, rows in ((8, 8), (9, 12), (20, 20))],
    "representative-selection": [
        f"--groups {n} --group-size 4 --scenarios {rows}"
        for n, rows in ((8, 16), (11, 22), (40, 40))
    ],
    "assignment": [f"--size {n} --scenarios {n}" for n in (8, 10, 20)],
    "shortest-path": [
        f"--layers {n} --width {width} --scenarios {rows}"
        for n, width, rows in ((7, 4, 8), (11, 4, 11), (30, 5, 30))
    ],
    "model": [f"--model knapsack-{n}.lp --scenarios {n}" for n in KNAPSACK_ITEMS],
}
RECIPES = {
    **{
        f"{problem}-{tier}": f"{problem} {options}"
        for problem, sizes in _BY_TIER.items()
        for tier, options in zip(("seconds", "minute", "open"), sizes, strict=True)
    },
    "selection-regret-seconds": "selection --items 24 --scenarios 24 --criterion regret",
    "tsp-regret-seconds": "tsp --cities 8 --scenarios 8 --criterion regret",
    "selection-low-rank-minute": "selection --items 24 --scenarios 24 --sampler low-rank",
    **{f"ladder-{n}": f"selection --items {n} --scenarios {n}" for n in range(30, 71, 5)},
    "tsp-10": "tsp --cities 10 --scenarios 10",
    "assignment-9": "assignment --size 9 --scenarios 12",
    "representative-selection-12": (
        "representative-selection --groups 12 --group-size 4 --scenarios 24"
    ),
    "shortest-path-10": "shortest-path --layers 10 --width 4 --scenarios 6",
    **{f"spanning-tree-{n}": f"spanning-tree --nodes {n} --scenarios {n}" for n in (9, 11, 20)},
    **{f"knapsack-max-min-{n}": f"knapsack --items {n} --scenarios {n}" for n in (24, 30, 60)},
    "selection-max-min-28": "selection --items 28 --scenarios 28 --criterion max-min",
    "budgeted-selection-32": "selection --items 32 --uncertainty budgeted:gamma=8",
    "budgeted-shortest-path-14": (
        "shortest-path --layers 14 --width 4 --uncertainty budgeted:gamma=4"
    ),
    "budgeted-selection-44": "selection --items 44 --uncertainty budgeted:gamma=11",
    "interval-selection-32": "selection --items 32 --uncertainty interval",
    "interval-selection-38": "selection --items 38 --uncertainty interval",
    "interval-spanning-tree-10": "spanning-tree --nodes 10 --uncertainty interval",
    "interval-assignment-14": "assignment --size 14 --uncertainty interval",
    "two-stage-selection-30": "selection --items 30 --scenarios 30 --uncertainty two-stage",
    "two-stage-shortest-path-8": (
        "shortest-path --layers 8 --width 3 --scenarios 10 --uncertainty two-stage"
    ),
    "two-stage-spanning-tree-8": "spanning-tree --nodes 8 --scenarios 26 --uncertainty two-stage",
    "recoverable-selection-24": (
        "selection --items 24 --scenarios 18 --uncertainty recoverable:changes=3"
    ),
    "recoverable-shortest-path-7": (
        "shortest-path --layers 7 --width 3 --scenarios 7 --uncertainty recoverable:changes=2"
    ),
}
"""What follows `hiro generate`, by the name of the file."""
SEEDS = {"ladder-55": 3}
"""All others have seed 1, which would make this rung easier than the one below."""


def _solve_all(instance: hiro.Instance) -> dict[str, hiro.Result]:
    def measure(solver: str, limit: float) -> hiro.Result:
        return hiro.measure(instance, solver, against=None, time_limit=limit).result

    runs = {
        "cplex": measure("cplex", LIMITS["cplex"]),
        "hiro solve": hiro.solve(instance, time_limit=LIMITS["hiro solve"]),
    }
    optima = [run.objective for run in runs.values() if run.status == "optimal"]
    if len(optima) == 1 and (
        instance.uncertainty or estimate_tree(instance, *optima).full < REFEREE_MAX_LOG_TREE
    ):
        runs[REFEREE] = measure(REFEREE, REFEREE_LIMIT)
    return runs


def _collect_findings(instance: hiro.Instance) -> Entry:
    """Return what the solvers say. An open instance also gets a long search and a tree estimate."""
    runs = _solve_all(instance)
    optima = [run.objective for run in runs.values() if run.status == "optimal"]
    if len(set(optima)) > 1:
        raise SystemExit(f"the solvers disagree: {runs}")
    agreed = len(optima) > 1
    answers = [run for run in runs.values() if run.solution is not None]
    best_of, tightest_of = (max, min) if Sense.of(instance).maximises else (min, max)
    best = best_of(
        answers if agreed else [*answers, search_at_length(instance)], key=_get_objective
    )
    cplex = runs["cplex"]
    quick = [
        tier
        for tier, max_seconds in TIERS.items()
        if cplex.finished and cplex.seconds <= max_seconds
    ]
    findings = {
        "tier": [*quick, "long"][0] if agreed else "open",
        "status": "optimal" if agreed else "open",
        "objective": best.objective,
        "bound": tightest_of(run.bound for run in runs.values() if run.bound is not None),
        "solution": best.solution,
        "solvers": {
            name: {field: getattr(run, field) for field in RUN_FIELDS} for name, run in runs.items()
        },
    }
    if not agreed:
        full, half = estimate_tree(instance, best.objective)
        findings |= {"log10_tree": round(full, 1), "log10_tree_at_half_gap": round(half, 1)}
    return findings


def _get_objective(result: hiro.Result) -> float:
    assert result.objective is not None
    return result.objective


def _generate(folder: Path, name: str) -> Entry:
    path = folder / f"{name}.json"
    command = f"generate {RECIPES[name]} --integer --seed {SEEDS.get(name, 1)} -o {path.name}"
    if not path.exists():
        words = sys.executable, "-m", "hiro_core", *command.split()
        subprocess.run(words, cwd=folder, check=True)
    return {
        "file": path.name,
        "sha256": hashlib.sha256(path.read_bytes()).hexdigest(),
        "command": f"hiro {command}",
    }


def _write_index(path: Path, entries: dict[str, Entry]) -> None:
    """Write the index with an entry to a line, so that a change to one shows as that."""
    versions = {name: metadata.version(name) for name in ("hiro-core", "cplex", "gurobipy")}
    head = {"format": FORMAT, "format_version": VERSION, "licence": "MIT", "versions": versions}
    lines = ",\n".join(json.dumps(entries[name]) for name in RECIPES if name in entries)
    write_text(path, f'{json.dumps(head)[:-1]}, "instances": [\n{lines}\n]}}\n')


def build(folder: Path, again: list[str]) -> None:
    """Make and solve the instances that the folder's index lacks, and solve those in `again`."""
    folder.mkdir(exist_ok=True)
    for items in KNAPSACK_ITEMS:
        if not (model := folder / f"knapsack-{items}.lp").exists():
            model.write_text(build_covering_knapsack(items).model.text)
    index = folder / INDEX
    listed = read_index(index) if index.exists() else []
    entries = {Path(entry["file"]).stem: entry for entry in listed}
    for name in [*(name for name in RECIPES if name not in entries), *again]:
        entry = entries.get(name) or _generate(folder, name)
        entries[name] = entry | _collect_findings(hiro.read(folder / entry["file"]))
        _write_index(index, entries)
        print(name, entries[name]["tier"], flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--again", nargs="+", default=[], choices=RECIPES, metavar="NAME", help="solve these anew"
    )
    arguments = parser.parse_args()
    build(arguments.folder, arguments.again)
