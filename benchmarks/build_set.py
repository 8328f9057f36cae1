"""Builds the benchmark set in a folder with `hiro.pack`, or adds what its index lacks.

A file that exists is never made again, since its checksum is published. A stopped build goes on
where it was.
"""

import argparse
import math
import subprocess
import sys
from pathlib import Path

from problems import build_covering_knapsack
from trees import estimate_tree, estimate_work, search_at_length

import hiro_core as hiro
from hiro_core.robust.sense import Sense
from hiro_core.sets.documents import write_documents
from hiro_core.sets.index import Entry, SetIndex

TIME_LIMITS = {"cplex": 180, "highs": 60, "gurobi": 1500, "tabu": 10}
KNAPSACK_ITEMS = 20, 27, 80
LADDER_FOR_ALL = "ladder-all-"
"""The files with this prefix are hardened for all algorithms, and the others for MIP solvers."""
PLANTED = "planted"
"""The files with this prefix have a certificate. It is also their tier."""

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
    **{
        f"{family}-{kind}-{n}": (
            f"selection --items {n} --uncertainty {family}:{parameters},kind={kind}"
        )
        for family, kind, n, parameters in (
            ("two-stage-budgeted", "discrete", 44, "gamma=9"),
            ("two-stage-budgeted", "relative", 200, "gamma=16"),
            ("recoverable-budgeted", "discrete", 28, "gamma=5,changes=3"),
            ("recoverable-budgeted", "absolute", 50, "gamma=350,changes=6"),
            ("recoverable-budgeted", "relative", 44, "gamma=6,changes=5"),
        )
    },
    "cvar-selection-30": "selection --items 30 --scenarios 30 --criterion cvar:worst=5",
    "cvar-knapsack-30": "knapsack --items 30 --scenarios 30 --criterion cvar:worst=5",
    "owa-selection-26": "selection --items 26 --scenarios 16 --criterion owa:alpha=0.01",
    "owa-assignment-8": "assignment --size 8 --scenarios 16 --criterion owa:alpha=0.01",
}
"""What follows `hiro generate`, by the name of the file."""
SEEDS = {"ladder-55": 3}
"""All others have seed 1, which would make this rung easier than the one below."""


def _generate(folder: Path, name: str) -> None:
    aim = "" if name.startswith(LADDER_FOR_ALL) else " --hard-for mip"
    if name.startswith(PLANTED):
        aim = " --method plant"
    command = f"generate {RECIPES[name]}{aim} --integer --seed {SEEDS.get(name, 1)} -o {name}.json"
    subprocess.run([sys.executable, "-m", "hiro_core", *command.split()], cwd=folder, check=True)


def _pack(folder: Path, files: list[str], solver: str) -> list[Entry]:
    """Time one solver on these files, one at a time, and return all entries of the set."""
    paths = [folder / file for file in files]
    return hiro.pack(
        paths, folder, solvers=solver, time_limit=TIME_LIMITS[solver], mps=False, jobs=1
    )


def _improve_solution(instance: hiro.Instance, entry: Entry) -> Entry:
    """Return the fields of a better solution than the entry's, if a long search finds one."""
    found = search_at_length(instance)
    assert found.objective is not None and found.solution is not None
    if Sense.of(instance).convert(found.objective - entry["objective"]) >= 0:
        return {}
    return {"objective": found.objective, "solution": list(found.solution)}


def _estimate_proofs(instance: hiro.Instance, entry: Entry) -> Entry:
    """Return the fields on how much work a proof would take."""
    best = hiro.Result("time-limit", entry["objective"], solution=entry["solution"])
    full, half = estimate_tree(instance, best)
    estimates = estimate_work(instance, best)
    return {
        "log10_tree": round(full, 1),
        "log10_tree_at_half_gap": round(half, 1),
        "log10_seconds": {n: round(math.log10(work.seconds), 1) for n, work in estimates.items()},
    }


def build(folder: Path) -> None:
    """Make the instances that the folder lacks, and pack them."""
    folder.mkdir(exist_ok=True)
    for items in KNAPSACK_ITEMS:
        if not (model := folder / f"knapsack-{items}.lp").exists():
            model.write_text(build_covering_knapsack(items).model.text)
    for name in RECIPES:
        if not (folder / f"{name}.json").exists():
            _generate(folder, name)
    planted = [f"{name}.json" for name in RECIPES if name.startswith(PLANTED)]
    others = [f"{name}.json" for name in RECIPES if not name.startswith(PLANTED)]
    entries = [entry for entry in _pack(folder, others, "cplex") if entry["file"] in others]
    unsolved = [entry for entry in entries if entry["solvers"]["cplex"]["status"] != "optimal"]
    _pack(folder, planted, "tabu")
    _pack(folder, [entry["file"] for entry in entries if entry not in unsolved], "highs")
    of_families = [entry for entry in unsolved if entry["uncertainty"] != "scenarios"]
    # Gurobi may add the second proof to an entry that only one algorithm has finished.
    within_reach = [entry for entry in unsolved if entry in of_families or entry["fastest"]]
    if files := [entry["file"] for entry in within_reach if entry["status"] == "open"]:
        _pack(folder, files, "gurobi")
    index = SetIndex.load(folder)
    for entry in unsolved:
        if entry not in of_families and "log10_tree" not in entry:
            instance = hiro.read(folder / entry["file"])
            stored = index.entries[entry["file"]]
            if stored["status"] == "open":
                stored |= _improve_solution(instance, stored)
            stored |= _estimate_proofs(instance, stored)
    index.head |= {"name": "hiro", "licence": "MIT", "solvers": ["cplex", "highs"]}
    index.save()
    for stale in folder.glob("*.solu"):
        stale.unlink()
    write_documents(index, hiro.Registry())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    build(parser.parse_args().folder)
