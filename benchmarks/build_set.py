"""Builds the benchmark set in a folder, or adds what its index lacks.

A file that exists is never made again, since its checksum is published. The index is written after
each instance, so a stopped build goes on where it was.
"""

import argparse
import hashlib
import json
import math
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from typing import Any

from common import solve_once
from problems import build_covering_knapsack
from trees import estimate_tree, estimate_work, search_at_length, search_depth_first

import hiro_core as hiro
from hiro_core.formats.text import write_text
from hiro_core.measurement.benchmark_set import FORMAT, INDEX, VERSION, read_index
from hiro_core.robust.sense import Sense
from hiro_core.search.work import COMBINATORIAL, LATTICE, MEET_IN_THE_MIDDLE, Work

Entry = dict[str, Any]

CPLEX_LIMIT = 180
SEARCH_LIMIT = 60
"""Every instance gets so many seconds of CPLEX, and of HIRO's own algorithms."""
PROOF_LIMIT = 180
"""An algorithm gets this long if it may give one of the two proofs in that time."""
MAX_LAG = 3
"""Once there are two proofs, an algorithm gets this many times as long as the fastest."""
MAX_ESTIMATE_OVER_LIMIT = 4
DEFAULT_SOLVE = "hiro solve"
SECOND_LATTICE = "lattice, another basis"
REFEREE = "gurobi"
REFEREE_LIMIT = 1500
"""For a family, the referee is asked for the second proof."""
TIERS = {"seconds": 10, "minute": CPLEX_LIMIT}
"""CPLEX's longest time in each. Beyond them lie "long" and "open"."""
RUN_FIELDS = "status", "objective", "bound", "seconds", "nodes", "work"
KNAPSACK_ITEMS = 20, 27, 80
LADDER_FOR_ALL = "ladder-all-"
"""The files with this prefix are hardened for all algorithms, and the others for MIP solvers."""
PLANTED = "planted"
"""The files with this prefix have a certificate. It is also their tier."""
TABU_LIMIT = 10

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
    **{f"{LADDER_FOR_ALL}{n}": f"selection --items {n} --scenarios {n}" for n in range(30, 71, 5)},
    **{f"{PLANTED}-{n}": f"selection --items {n} --scenarios {n}" for n in (100, 150, 200, 300)},
    f"{PLANTED}-assignment-30": "assignment --size 30 --scenarios 50",
    f"{PLANTED}-tsp-30": "tsp --cities 30 --scenarios 50",
    f"{PLANTED}-spanning-tree-30": "spanning-tree --nodes 30 --scenarios 50",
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


Runs = dict[str, hiro.Result]


def _count_proofs(runs: Runs, instance: hiro.Instance) -> int:
    """Count the independent proofs. On scenarios, the default solve repeats one of the others."""
    names = set(runs) if instance.uncertainty else set(runs) - {DEFAULT_SOLVE}
    return sum(runs[name].status == "optimal" for name in names)


def _add_family_runs(instance: hiro.Instance, runs: Runs) -> None:
    if DEFAULT_SOLVE not in runs:
        runs[DEFAULT_SOLVE] = hiro.solve(instance, time_limit=SEARCH_LIMIT)
    if _count_proofs(runs, instance) == 1 and REFEREE not in runs:
        runs[REFEREE] = solve_once(instance, REFEREE, time_limit=REFEREE_LIMIT)


def _add_scenario_runs(instance: hiro.Instance, runs: Runs, estimates: dict[str, Work]) -> None:
    """Run each of HIRO's algorithms that may finish. Without any proof, the lattice runs too."""
    names = {COMBINATORIAL, MEET_IN_THE_MIDDLE, LATTICE} & set(estimates)
    for name in sorted(names, key=lambda name: estimates[name].seconds):
        limit: float = PROOF_LIMIT
        if _count_proofs(runs, instance) > 1:
            fastest = min(run.seconds for run in runs.values() if run.finished)
            limit = math.ceil(min(MAX_LAG * fastest, SEARCH_LIMIT))
        if estimates[name].seconds > MAX_ESTIMATE_OVER_LIMIT * limit:
            if name != LATTICE or _count_proofs(runs, instance):
                continue
            limit = SEARCH_LIMIT
        if name == COMBINATORIAL:
            runs[name] = search_depth_first(instance, limit)
        else:
            runs[name] = solve_once(instance, name, time_limit=limit)
    if _count_proofs(runs, instance) == 1 and LATTICE in runs and runs[LATTICE].finished:
        runs[SECOND_LATTICE] = solve_once(instance, LATTICE, seed=1, time_limit=PROOF_LIMIT)
    if any(run.finished and run.seconds < SEARCH_LIMIT for run in runs.values()):
        runs[DEFAULT_SOLVE] = hiro.solve(instance, time_limit=SEARCH_LIMIT)
    else:
        runs.pop(DEFAULT_SOLVE, None)


def _collect_findings(instance: hiro.Instance, known: Entry) -> Entry:
    """Return what the solvers say. The runs of MIP solvers that `known` lists are not repeated."""
    if instance.certificate:
        return _collect_planted_findings(instance)
    runs = {name: hiro.Result(**run) for name, run in known.get("solvers", {}).items()}
    if "cplex" not in runs:
        runs["cplex"] = solve_once(instance, "cplex", time_limit=CPLEX_LIMIT)
    best_of, tightest_of = (max, min) if Sense.of(instance).maximises else (min, max)
    answers = []
    if known.get("solution"):
        answers.append(hiro.Result("time-limit", known["objective"], None, known["solution"]))

    def find_best() -> hiro.Result:
        solved = [run for run in (*answers, *runs.values()) if run.solution is not None]
        return best_of(solved, key=_get_objective)

    if instance.uncertainty:
        _add_family_runs(instance, runs)
    else:
        if not any(run.finished for run in runs.values()):
            answers.append(search_at_length(instance))
        _add_scenario_runs(instance, runs, estimate_work(instance, find_best()))
    if len({run.objective for run in runs.values() if run.status == "optimal"}) > 1:
        raise SystemExit(f"the solvers disagree: {runs}")
    agreed = _count_proofs(runs, instance) > 1
    best = find_best()
    cplex = runs["cplex"]
    quick = [tier for tier, seconds in TIERS.items() if cplex.finished and cplex.seconds <= seconds]
    if known.get("tier") in TIERS:  # some files are named after it
        quick = [known["tier"]]
    finished = {name: run.seconds for name, run in runs.items() if run.finished}
    if not instance.uncertainty:
        finished = {n: s for n, s in finished.items() if n not in (DEFAULT_SOLVE, SECOND_LATTICE)}
    findings = {
        "tier": [*quick, "long"][0] if agreed else "open",
        "status": "optimal" if agreed else "open",
        "objective": best.objective,
        "bound": tightest_of(run.bound for run in runs.values() if run.bound is not None),
        "solution": best.solution,
        "fastest": min(finished, key=finished.__getitem__, default=None),
        "solvers": {name: _store_run(run) for name, run in runs.items()},
    }
    if not instance.uncertainty and not cplex.finished:
        findings |= _estimate_proofs(instance, best)
    return findings


def _collect_planted_findings(instance: hiro.Instance) -> Entry:
    """Return the certified optimum, and the run of the baseline heuristic."""
    optimum = hiro.solve(instance)
    return {
        "tier": PLANTED,
        "status": optimum.status,
        "objective": optimum.objective,
        "bound": optimum.bound,
        "solution": optimum.solution,
        "fastest": None,
        "solvers": {"tabu": _store_run(solve_once(instance, "tabu", time_limit=TABU_LIMIT))},
    }


def _store_run(run: hiro.Result) -> Entry:
    return {field: getattr(run, field) for field in RUN_FIELDS}


def _estimate_proofs(instance: hiro.Instance, best: hiro.Result) -> Entry:
    full, half = estimate_tree(instance, best)
    estimates = estimate_work(instance, best)
    return {
        "log10_tree": round(full, 1),
        "log10_tree_at_half_gap": round(half, 1),
        "log10_seconds": {n: round(math.log10(work.seconds), 1) for n, work in estimates.items()},
    }


def _get_objective(result: hiro.Result) -> float:
    assert result.objective is not None
    return result.objective


def _generate(folder: Path, name: str) -> Entry:
    path = folder / f"{name}.json"
    aim = "" if name.startswith(LADDER_FOR_ALL) else " --hard-for mip"
    if name.startswith(PLANTED):
        aim = " --method plant"
    command = f"generate {RECIPES[name]}{aim} --integer --seed {SEEDS.get(name, 1)} -o {path.name}"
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
    """Make and solve the instances that the folder's index lacks, and update those in `again`."""
    folder.mkdir(exist_ok=True)
    for items in KNAPSACK_ITEMS:
        if not (model := folder / f"knapsack-{items}.lp").exists():
            model.write_text(build_covering_knapsack(items).model.text)
    index = folder / INDEX
    listed = read_index(index) if index.exists() else []
    entries = {Path(entry["file"]).stem: entry for entry in listed}
    for name in [*again, *(name for name in RECIPES if name not in entries)]:
        entry = entries.get(name) or _generate(folder, name)
        entries[name] = entry | _collect_findings(hiro.read(folder / entry["file"]), entry)
        _write_index(index, entries)
        print(name, entries[name]["tier"], flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--again", nargs="+", default=[], choices=RECIPES, metavar="NAME", help="update these"
    )
    arguments = parser.parse_args()
    build(arguments.folder, arguments.again)
