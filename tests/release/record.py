"""Records a release. Run it once, with that release installed: python record.py NEW_FOLDER

What it wrote for an earlier release is never written again.
"""

import contextlib
import hashlib
import itertools
import json
import sys
import tempfile
from pathlib import Path

import attrs
import surface

import hiro_core as hiro
from hiro_assignment import Assignment
from hiro_core.studies import run_study
from hiro_knapsack import Knapsack
from hiro_model import Model
from hiro_representative_selection import RepresentativeSelection
from hiro_selection import Selection
from hiro_shortest_path import ShortestPath
from hiro_spanning_tree import SpanningTree
from hiro_tsp import Tsp

PROBLEMS = [
    Selection(6, 2),
    Tsp(4),
    RepresentativeSelection(group_size=(2, 1, 3)),
    Assignment(3),
    ShortestPath(2, 2),
    Model.examples()[1],
    SpanningTree(4),
]
KNAPSACK = Knapsack(weights=(4, 3, 5, 6, 2), capacity=10)
FAMILIES = {"budgeted:gamma=2": None, "interval": None, "two-stage": 3, "recoverable:changes=1": 3}
"""Each with its number of scenarios."""
SAMPLED = "selection 100 any 0", "tsp 1000 whole 7", "selection 7.5 any 12345"
ATTACHMENTS = Path(__file__).parent / "attachments"
"""Graphs from node 1 to node 4, and models. A later reader may well read some in another way."""


def attached(path):
    if path.suffix in (".lp", ".mps"):
        return Model(hiro.attach(path))
    return ShortestPath(graph=hiro.attach(path), source="1", target="4")


def instances():
    for problem, criterion in itertools.product(PROBLEMS, ("min-max", "regret")):
        settings = hiro.Settings(method="alternating", budget="10%", seed=1)
        yield (
            f"{problem.name}-{criterion}",
            hiro.generate(problem, 3, settings, criterion=criterion),
        )
    settings = hiro.Settings(effort=0.1, seed=1)
    for problem in (Selection(6, 2), KNAPSACK):
        yield f"{problem.name}-max-min", hiro.generate(problem, 3, settings, criterion="max-min")
        for family, scenarios in FAMILIES.items():
            name = f"{problem.name}-{family.partition(':')[0]}"
            yield name, hiro.generate(problem, scenarios, settings, uncertainty=family)
    for path in sorted(ATTACHMENTS.iterdir()):
        settings = hiro.Settings(effort=0.1, budget=3, integer=True)
        try:
            yield path.name.replace(".", "-"), hiro.generate(attached(path), 2, settings)
        except hiro.InputError as error:
            print(f"left out, since this release refuses it: {error}")


def sampler_cases():
    for sampler in hiro.Registry().samplers.values():
        for rng in ("numpy", "glibc") if sampler.glibc else ("numpy",):
            if sampler.uncertainties[0] in ("scenarios", "*"):
                for rest in SAMPLED:
                    yield f"{sampler.name} {rng} {rest}"
            for family in FAMILIES:
                if {"*", family.partition(":")[0]} & set(sampler.uncertainties):
                    yield f"{sampler.name} {rng} {SAMPLED[0]} {family}"


def index_entry(path):
    results = {solver: hiro.solve(hiro.read(path), solver) for solver in ("highs", "cbc")}
    claims = attrs.asdict(results["highs"])
    return {
        "file": path.name,
        "sha256": hashlib.sha256(path.read_bytes()).hexdigest(),
        **{key: claims[key] for key in ("status", "objective", "bound", "solution")},
        "solvers": {solver: attrs.asdict(result) for solver, result in results.items()},
    }


def save(path, table):
    """JSON with a line for each key."""
    lines = (f"{json.dumps(key)}: {json.dumps(table[key])}" for key in sorted(table))
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record(folder):
    (stored := folder / "instances").mkdir(parents=True)
    for name, instance in instances():
        hiro.write(instance, stored / f"{name}.json")
    save(folder / "readings.json", {path.name: surface.reading(path) for path in stored.iterdir()})
    entries = [index_entry(path) for path in sorted(stored.glob("selection-*"))]
    save(stored / "index.json", {"format": "hiro-set", "format_version": 1, "instances": entries})
    save(folder / "names.json", surface.names())
    save(folder / "flags.json", surface.flags())
    save(folder / "samplers.json", {case: surface.start_costs(case) for case in sampler_cases()})
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        save(folder / "json-keys.json", surface.json_keys())
    (folder / "study.toml").write_text(surface.STUDY_WITH_A_COMMAND)
    run_study(folder / "study.toml", folder / "study", jobs=1)
    (folder / "study" / ".lock").unlink(missing_ok=True)


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
