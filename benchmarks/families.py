"""Ascent on each family, beside the published recipes. The sizes fit the free edition of CPLEX."""

import statistics
from collections.abc import Sequence

from common import (
    SEEDS,
    format_ratio,
    format_work,
    generate_once,
    main,
    print_heading,
    print_row,
    solve_once,
)

from hiro_assignment import Assignment
from hiro_core import Instance, Problem, Result
from hiro_selection import Selection
from hiro_shortest_path import ShortestPath
from hiro_spanning_tree import SpanningTree

TIME_LIMIT = 20
Case = tuple[str, Problem, int | None, str]


def _print_table(title: str, cases: Sequence[Case]) -> None:
    print_heading(
        title, "Start, ticks", "Recipe 1", "Recipe 2", "Hardened (range)", "On Gurobi", "Generation"
    )
    for name, *case in cases:
        print_row(name, *_measure_case(*case))


def _measure_case(problem: Problem, scenarios: int | None, family: str) -> list[str]:
    def generate_all(**options: str) -> list[tuple[Instance, float]]:
        return [generate_once(problem, scenarios, s, uncertainty=family, **options) for s in SEEDS]

    def solve_all(solver: str, instances: Sequence[Instance | None]) -> list[Result]:
        return [solve_once(instance, solver, time_limit=TIME_LIMIT) for instance in instances]

    runs = generate_all()
    kind = family.partition(":")[0]
    hard = [instance for instance, _ in runs]
    starts = [instance.start for instance, _ in runs]
    before = solve_all("cplex", starts)
    seconds = [seconds for _, seconds in runs]
    recipes = ([i for i, _ in generate_all(sampler=f"{kind}-{k}", method="none")] for k in (1, 2))
    return [
        format_work(before),
        *(format_ratio(solve_all("cplex", instances), before) for instances in recipes),
        format_ratio(solve_all("cplex", hard), before, spread=True),
        format_ratio(solve_all("gurobi", hard), solve_all("gurobi", starts)),
        f"{statistics.median(seconds):.1f} s, at most {max(seconds):.1f}",
    ]


def published() -> None:
    _print_table(
        "b = 20, 10 seeds",
        [
            ("budgeted selection, n = 24, Γ = 6", Selection(24), None, "budgeted:gamma=6"),
            ("interval selection, n = 36", Selection(36), None, "interval"),
            ("interval assignment, 10 × 10", Assignment(10), None, "interval"),
            ("two-stage selection, n = N = 30", Selection(30), 30, "two-stage"),
            (
                "recoverable selection, n = 24, N = 18, Δ = 3",
                Selection(24),
                18,
                "recoverable:changes=3",
            ),
            ("the same, Δ = 6", Selection(24), 18, "recoverable:changes=6"),
        ],
    )


def paths() -> None:
    _print_table(
        "Shortest path",
        [
            ("budgeted, 10 layers of 4, Γ = 3", ShortestPath(10, 4), None, "budgeted:gamma=3"),
            ("interval, 10 layers of 4", ShortestPath(10, 4), None, "interval"),
            ("two-stage, 8 layers of 3, N = 10", ShortestPath(8, 3), 10, "two-stage"),
            (
                "recoverable, 7 layers of 3, N = 7, Δ = 2",
                ShortestPath(7, 3),
                7,
                "recoverable:changes=2",
            ),
        ],
    )


def trees() -> None:
    _print_table(
        "Spanning tree",
        [
            ("budgeted, 14 nodes, Γ = 4", SpanningTree(14), None, "budgeted:gamma=4"),
            ("interval, 9 nodes", SpanningTree(9), None, "interval"),
            ("two-stage, 8 nodes, N = 26", SpanningTree(8), 26, "two-stage"),
            ("recoverable, 8 nodes, N = 10, Δ = 2", SpanningTree(8), 10, "recoverable:changes=2"),
        ],
    )


if __name__ == "__main__":
    main(__doc__, {part.__name__: part for part in (published, paths, trees)})
