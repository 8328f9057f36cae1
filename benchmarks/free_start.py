"""The hardest selection instances of a size, against the `mirrored` recipe."""

import os
import tempfile
from pathlib import Path
from unittest import mock

from common import SEEDS, generated, geometric_mean, heading, main, ratio, row, solved, work

from hiro_core import Instance, Result
from hiro_selection import Selection

TICK_LIMIT = 5.2
"""Our n = 30 instances take CPLEX long, so it stops at this multiple of mirrored's mean."""


def _mirrored(items: int, seeds: range) -> list[Instance]:
    return [generated(Selection(items), items, s, "mirrored", method="none")[0] for s in seeds]


def _ours(items: int, seeds: range, budget: int) -> list[Instance]:
    return [generated(Selection(items), items, s, "low-rank", budget=budget)[0] for s in seeds]


def _within_ticks(instance: Instance, ticks: int) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "limit.prm")
        file.write_text(f"CPLEX Parameter File Version 22.1.0\nCPXPARAM_DetTimeLimit {ticks}\n")
        with mock.patch.dict(os.environ, ILOG_CPLEX_PARAMETER_FILE=str(file)):
            return solved(instance, tag=ticks)


def _heading() -> None:
    heading("n = N", "Solver", "Seeds", "`mirrored`", "Budget", "`low-rank` with ascent", "Ratio")


def cplex() -> None:
    _heading()
    peers = [solved(instance) for instance in _mirrored(30, SEEDS)]
    row(30, "cplex", len(SEEDS), work(peers), "", "", "")
    peers = peers[:3]
    ticks = round(TICK_LIMIT * geometric_mean(peer.work for peer in peers))
    ours = [_within_ticks(instance, ticks) for instance in _ours(30, SEEDS[:3], 2)]
    row(30, "cplex", 3, work(peers), 2, work(ours), ratio(ours, peers))


def _compare(items: int, solver: str, seeds: range, budgets: tuple[int, ...]) -> None:
    peers = [solved(instance, solver) for instance in _mirrored(items, seeds)]
    for budget in budgets:
        ours = [solved(instance, solver) for instance in _ours(items, seeds, budget)]
        row(items, solver, len(seeds), work(peers), budget, work(ours), ratio(ours, peers))


def combinatorial() -> None:
    _heading()
    _compare(30, "combinatorial", SEEDS, (20, 2))


def smaller() -> None:
    """Every solve runs to its end. As at n = 30, p is odd, which `mirrored` needs to be hard."""
    _heading()
    _compare(22, "cplex", SEEDS, (2,))
    for solver in ("highs", "scip"):
        _compare(22, solver, SEEDS[:5], (2,))


if __name__ == "__main__":
    main(__doc__, {part.__name__: part for part in (cplex, combinatorial, smaller)})
