"""Builds the benchmark set in the folder given. Unchanged files are not solved again."""

import hashlib
import json
import subprocess
import sys
from importlib import metadata
from pathlib import Path

from problems import covering_knapsack

import hiro_core as hiro

TIME_LIMITS = {"seconds": 600, "minute": 600, "open": 15}
SIZES = {
    "selection": (
        "--items 22 --scenarios 22",
        "--items 28 --scenarios 28",
        "--items 100 --scenarios 100",
    ),
    "tsp": ("--cities 8 --scenarios 8", "--cities 9 --scenarios 12", "--cities 20 --scenarios 20"),
    "representative-selection": (
        "--groups 8 --group-size 4 --scenarios 16",
        "--groups 11 --group-size 4 --scenarios 22",
        "--groups 40 --group-size 4 --scenarios 40",
    ),
    "assignment": (
        "--size 8 --scenarios 8",
        "--size 10 --scenarios 10",
        "--size 20 --scenarios 20",
    ),
    "shortest-path": (
        "--layers 7 --width 4 --scenarios 8",
        "--layers 11 --width 4 --scenarios 11",
        "--layers 30 --width 5 --scenarios 30",
    ),
    "model": tuple(f"--model knapsack-{n}.lp --scenarios {n}" for n in (20, 27, 80)),
}
RECIPES = [
    (f"{problem}-{tier}", tier, f"{problem} {options}")
    for problem, sizes in SIZES.items()
    for tier, options in zip(TIME_LIMITS, sizes, strict=True)
] + [
    (
        "selection-regret-seconds",
        "seconds",
        "selection --items 24 --scenarios 24 --criterion regret",
    ),
    ("tsp-regret-seconds", "seconds", "tsp --cities 8 --scenarios 8 --criterion regret"),
    (
        "selection-low-rank-minute",
        "minute",
        "selection --items 24 --scenarios 24 --sampler low-rank",
    ),
]


def certified(
    folder: Path, name: str, tier: str, recipe: str, known: dict[str, dict]
) -> dict[str, object]:
    command = f"generate {recipe} --integer --seed 1 -o {name}.json"
    subprocess.run([sys.executable, "-m", "hiro_core", *command.split()], cwd=folder, check=True)
    path, limit = folder / f"{name}.json", TIME_LIMITS[tier]
    checksum = hashlib.sha256(path.read_bytes()).hexdigest()
    if checksum in known:
        return known[checksum]
    instance = hiro.read(path)
    results = {
        "cplex": hiro.measure(instance, "cplex", against=None, time_limit=limit).result,
        "hiro solve": hiro.solve(instance, time_limit=limit / 3),
    }
    best = min((r for r in results.values() if r.solution), key=lambda r: r.objective)
    proved = all(r.status == "optimal" for r in results.values())
    assert not proved or all(r.objective == best.objective for r in results.values()), results
    fields = "status", "objective", "bound", "seconds", "nodes", "work"
    return {
        "file": path.name,
        "tier": tier,
        "sha256": checksum,
        "command": f"hiro {command}",
        "status": "optimal" if proved else "open",
        "objective": best.objective,
        "bound": max(r.bound or 0 for r in results.values()),
        "solution": best.solution,
        "solvers": {s: {field: getattr(r, field) for field in fields} for s, r in results.items()},
    }


def build(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for items in (20, 27, 80):
        (folder / f"knapsack-{items}.lp").write_text(covering_knapsack(items).model.text)
    index = folder / "index.json"
    entries = json.loads(index.read_text())["instances"] if index.exists() else []
    head = {
        "format": "hiro-set",
        "format_version": 1,
        "licence": "MIT",
        "versions": {name: metadata.version(name) for name in ("hiro-core", "cplex")},
    }
    known = {entry["sha256"]: entry for entry in entries}
    lines = ",\n".join(json.dumps(certified(folder, *recipe, known)) for recipe in RECIPES)
    index.write_text(f'{json.dumps(head)[:-1]}, "instances": [\n{lines}\n]}}\n')


if __name__ == "__main__":
    build(Path(sys.argv[1]))
