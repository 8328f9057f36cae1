"""Compare two methods over a grid of sizes and seeds, and write a report.

A second run does only what is missing. The plots need the extra `plot`.
"""

import csv
import statistics
from pathlib import Path

from hiro_core import studies

STUDY = """
name = "Ascent against large-scale"
problem = "selection"
sizes = [{ items = 12, scenarios = 12 }, { items = 16, scenarios = 16 }]
methods = ["ascent", "large-scale"]
seeds = 3
time_limit = 60
"""

if __name__ == "__main__":  # the workers are processes, which may import this file
    Path("study.toml").write_text(STUDY)
    studies.run_study("study.toml", "results")
    studies.write_report("results", "report.html")

    with open("results/results.csv", encoding="utf-8") as table:
        rows = list(csv.DictReader(table))
    for method in ("ascent", "large-scale"):
        ratios = [float(row["work_ratio"]) for row in rows if row["method"] == method]
        print(f"{method}: {statistics.geometric_mean(ratios):.1f} times the work of the start")
    print("See report.html")
