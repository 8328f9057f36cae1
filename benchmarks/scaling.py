"""How cost grows with size. Each figure is a whole `hiro` command, start-up included."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import SEEDS, heading, main, row


def hiro(command: str, folder: str | Path) -> tuple[float, float, float]:
    """Seconds on the clock and on the CPU, and the largest process's peak memory in MB."""
    began = time.perf_counter()
    arguments = [sys.executable, "-m", "hiro_core", *command.split()]
    process = subprocess.Popen(arguments, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: hiro {command}")
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def generation() -> None:
    heading("`hiro generate`", "CPU time", "Peak memory")
    cases = [f"selection --items {n} --scenarios {n}" for n in (30, 100, 300, 1000)]
    cases += [f"tsp --cities {n} --scenarios {n}" for n in (10, 20, 50)]
    with tempfile.TemporaryDirectory() as folder:
        for case in (cases[0], "tsp --cities 12 --scenarios 4"):
            hiro(f"generate {case} --effort 0.01 -o a.json", folder)  # compiles
        for case in cases:
            _, seconds, memory = hiro(f"generate {case} --seed {SEEDS[0]} -o a.json", folder)
            row(f"`{case}`", f"{seconds:.1f} s", f"{memory:.0f} MB")


def first_run() -> None:
    """With an empty cache and then a full one. Medians of three."""
    heading("`hiro generate`", "First run", "Later runs", "Compiling")
    for case in ("selection --items 20 --scenarios 20", "tsp --cities 8 --scenarios 8"):
        pairs = []
        for _ in range(3):
            with tempfile.TemporaryDirectory() as folder:
                os.environ["NUMBA_CACHE_DIR"] = folder
                pairs.append([hiro(f"generate {case} -o a.json", folder)[1] for _ in range(2)])
        first, later = map(statistics.median, zip(*pairs, strict=True))
        row(f"`{case}`", *(f"{seconds:.1f} s" for seconds in (first, later, first - later)))
    del os.environ["NUMBA_CACHE_DIR"]


def start_up() -> None:
    heading("Command", "Best of 10")
    for command in ("--help", "plugins"):
        row(f"`hiro {command}`", f"{min(hiro(command, '.')[0] for _ in range(10)):.2f} s")


def studies() -> None:
    """A row is two tasks: one samples a tiny instance, and one solves it."""
    heading("Tasks", "Jobs", "Tasks a second")
    for tasks, jobs in ((1000, 1), (1000, 2), (10_000, 2)):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "tiny.toml").write_text(
                'problem = "selection"\nsizes = [{ items = 4, scenarios = 2 }]\n'
                f'methods = "none"\nseeds = {tasks // 2}\n'
            )
            seconds = hiro(f"study run tiny.toml -o out --jobs {jobs}", folder)[0]
            row(f"{tasks:,}", jobs, f"{tasks / seconds:.0f}")


if __name__ == "__main__":
    main(__doc__, {part.__name__: part for part in (generation, first_run, start_up, studies)})
