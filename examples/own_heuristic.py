"""Benchmark a heuristic of your own: from planted instances to a report, beside HIRO's tabu search.

HIRO runs the heuristic as a program, which may be in any language. Here it is this same file,
called with an instance, a time limit and a seed.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np

STUDY = """
name = "Swap descent beside tabu search"
problem = "selection"
sizes = [{ items = 100, scenarios = 100 }]
seeds = 2
methods = "plant"
solvers = ["descent", "tabu"]
time_limit = 1
repeats = 3

[commands]
"""


def descend(costs: np.ndarray, choose: int, seconds: float, seed: int) -> dict[str, object]:
    """Swap items while that helps, from one random start after another."""
    began = time.perf_counter()
    rng = np.random.default_rng(seed)
    best = np.inf
    trace = []
    while not trace or time.perf_counter() - began < seconds:
        inside, outside = np.split(rng.permutation(costs.shape[1]), [choose])
        while True:
            totals = costs[:, inside].sum(axis=1)
            change = costs[:, None, outside] - costs[:, inside, None]
            after = (totals[:, None, None] + change).max(axis=0)
            i, j = np.unravel_index(after.argmin(), after.shape)
            if after[i, j] >= totals.max():
                break
            inside[i], outside[j] = outside[j], inside[i]
        if totals.max() < best:
            best = float(totals.max())
            solution = inside.tolist()
            trace.append([time.perf_counter() - began, best])
    return {"solution": solution, "trace": trace}


def answer(path: str, seconds: str, seed: str) -> None:
    """Print the answer for one instance as JSON."""
    instance = json.loads(Path(path).read_text(encoding="utf-8"))
    choose = instance["problem"]["parameters"]["choose"]
    print(json.dumps(descend(np.array(instance["costs"]), choose, float(seconds), int(seed))))


def benchmark() -> None:
    """Run the study, and write its report."""
    from hiro_core import studies

    command = [
        sys.executable,
        str(Path(__file__).resolve()),
        "{instance}",
        "{time_limit}",
        "{seed}",
    ]
    study = Path("heuristics.toml")
    study.write_text(f"{STUDY}descent = {json.dumps(command)}\n", encoding="utf-8")
    studies.run_study(study, "heuristics")
    page, *_ = studies.write_report("heuristics", "heuristics.html")
    print(Path("heuristics_files/quality.csv").read_text(encoding="utf-8"))
    print(f"The report is {page}")


if __name__ == "__main__":
    if sys.argv[1:]:
        answer(*sys.argv[1:])
    else:
        benchmark()
