"""Road networks and a TSPLIB instance. HIRO_DATA names the folder that docs/benchmarks.md lists."""

import os
import tempfile
from pathlib import Path

from common import format_ratio, print_heading, print_row, solve_once
from scaling import run_hiro

from hiro_core import read

BUDGETS = [("10%", "--budget 10%"), ("default", "")]
CASES = {
    "roads, 570 scenarios": [
        "import shortest-path --graph data/roads/graph.csv --source 34 --target 28 "
        "--costs data/roads/train-weekends.csv -o start.json"
    ],
    "Rome, 20 scenarios": [
        "import shortest-path --graph data/dimacs/rome99.gr --source 1 --target 3353 -o one.json",
        "expand one.json --scenarios 20 --spread 25% --seed 101 -o start.json",
    ],
    "burma14, 14 scenarios": [
        "expand data/tsplib/burma14.tsp --scenarios 14 --spread 25% --seed 101 -o start.json"
    ],
}

if __name__ == "__main__":
    print_heading(
        "Data", "Budget", "Import, solve, harden", "Memory", "Optimum", "HiGHS iterations"
    )
    for name, commands in CASES.items():
        for budget, option in BUDGETS[: 1 if "Rome" in name else 2]:
            with tempfile.TemporaryDirectory() as folder:
                Path(folder, "data").symlink_to(Path(os.environ["HIRO_DATA"]).resolve())
                steps = [*commands, "solve start.json", f"harden start.json {option} -o hard.json"]
                _, seconds, memory = zip(*(run_hiro(step, folder) for step in steps), strict=True)
                hard = read(Path(folder, "hard.json"))
            after, before = (solve_once(i, "highs", time_limit=15) for i in (hard, hard.start))
            optimum = f"{after.objective:.5g}" if after.finished else "not proved"
            cost = f"{sum(seconds):.0f} s", f"{max(memory):.0f} MB"
            print_row(
                name,
                budget,
                *cost,
                f"{before.objective:.5g} to {optimum}",
                format_ratio([after], [before]),
            )
