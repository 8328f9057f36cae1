"""How cost grows with size.

Unless stated, a figure is a complete `hiro` command with its start-up.
"""

import functools
import os
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
from common import SEEDS, main, print_heading, print_row
from problems import build_lp_model

from hiro_core import Registry, import_costs


def run_hiro(command: str, folder: str | Path) -> tuple[float, float, float]:
    """Run a command, and return its wall and CPU seconds and its peak memory in MB."""
    began = time.perf_counter()
    arguments = [sys.executable, "-m", "hiro_core", *command.split()]
    # An installed package has its bytecode.
    variables = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    process = subprocess.Popen(arguments, cwd=folder, env=variables, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: hiro {command}")
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def generation() -> None:
    print_heading("`hiro generate`", "CPU time", "Peak memory")
    cases = [f"selection --items {n} --scenarios {n}" for n in (30, 100, 150, 300, 1000)]
    cases += [f"tsp --cities {n} --scenarios {n}" for n in (10, 20, 50)]
    with tempfile.TemporaryDirectory() as folder:
        for case in (cases[0], "tsp --cities 12 --scenarios 4"):
            run_hiro(f"generate {case} --effort 0.01 -o a.json", folder)  # compiles
        for case in cases:
            _, seconds, memory = run_hiro(f"generate {case} --seed {SEEDS[0]} -o a.json", folder)
            print_row(f"`{case}`", f"{seconds:.1f} s", f"{memory:.0f} MB")


def first_run() -> None:
    """Time runs with an empty cache of kernels and then a full one, as medians of five."""
    print_heading("`hiro generate`", "First run", "Later runs")
    for case in ("selection --items 24 --scenarios 24", "tsp --cities 8 --scenarios 8"):
        pairs = []
        for _ in range(5):
            with tempfile.TemporaryDirectory() as folder:
                os.environ["NUMBA_CACHE_DIR"] = folder
                pairs.append([run_hiro(f"generate {case} -o a.json", folder)[0] for _ in range(2)])
        medians = map(statistics.median, zip(*pairs, strict=True))
        print_row(f"`{case}`", *(f"{seconds:.1f} s" for seconds in medians))
    del os.environ["NUMBA_CACHE_DIR"]


def _make_tables(scenarios: int, items: int) -> dict[str, list[str]]:
    """Return the lines of each kind of table, for a model of this many items."""
    costs = np.random.default_rng(SEEDS[0]).uniform(0, 100, (scenarios, items)).round(2).tolist()
    names = [f"item{k}" for k in range(items)][::-1]
    german = (";".join(f"{cost} €".replace(".", ",") for cost in line) for line in costs)
    return {
        "named columns": [",".join(map(str, line)) for line in (names, *costs)],
        "decimal commas and a currency": [";".join(names), *german],
        "long": ["scenario,item,cost"]
        + [f"{s},{names[k]},{c}" for s, line in enumerate(costs) for k, c in enumerate(line)],
    }


def reading() -> None:
    """Time calls of `import_costs`, without start-up."""
    shapes = (200, 100), (2000, 100), (200, 1000)
    print_heading("Table", *(f"{scenarios:,} × {items:,}" for scenarios, items in shapes))
    times: dict[str, list[str]] = {}
    with tempfile.TemporaryDirectory() as folder:
        for scenarios, items in shapes:
            names = [f"item{k}" for k in range(items)]
            path = Path(folder, "costs.csv")
            problem = build_lp_model("a.lp", names, [" + ".join(names) + " = 9"])
            Registry().describe(problem)  # which reads the model
            for kind, lines in _make_tables(scenarios, items).items():
                path.write_text("\n".join(lines), "utf-8")
                call = functools.partial(import_costs, problem, path)
                best = min(timeit.repeat(call, timer=time.process_time, repeat=3, number=1))
                times.setdefault(kind, []).append(f"{best:.2f} s")
    for kind, cells in times.items():
        print_row(kind, *cells)


if __name__ == "__main__":
    main(__doc__, {part.__name__: part for part in (generation, first_run, reading)})
