"""How hard the default's instances are for algorithms other than LP-based branch and bound."""

import statistics
from collections.abc import Sequence
from typing import Any

from common import SEEDS, figure, generated, geometric_mean, heading, main, ratio, row, solved

from hiro_core import Instance, Problem, Result
from hiro_selection import Selection
from hiro_tsp import Tsp

TIME_LIMIT = 120


def _seconds(results: Sequence[Result]) -> str:
    more = "" if all(result.finished for result in results) else "more than "
    return f"{more}{figure(geometric_mean(result.seconds for result in results))} s"


def _instances(problem: Problem, scenarios: int, **options: Any) -> list[Instance]:
    return [generated(problem, scenarios, seed, **options)[0] for seed in SEEDS]


def _runs(instances: Sequence[Instance], solver: str) -> tuple[list[Result], list[Result]]:
    """On the starts, and on the instances."""
    before = [solved(instance.start, solver, time_limit=TIME_LIMIT) for instance in instances]
    return before, [solved(instance, solver, time_limit=TIME_LIMIT) for instance in instances]


def _cells(before: Sequence[Result], after: Sequence[Result]) -> list[str]:
    finished = f"{sum(result.finished for result in after)} of {len(after)}"
    return [_seconds(before), _seconds(after), finished, ratio(after, before, spread=True)]


COLUMNS = "Start", "Hardened", "Solved", "Work over the start (range)"


def cp_sat() -> None:
    heading("CP-SAT", *COLUMNS)
    for name, instances in (
        ("selection n = N = 24", _instances(Selection(24), 24)),
        ("selection n = N = 30", _instances(Selection(30), 30)),
        ("the same, `--integer`", _instances(Selection(30), 30, integer=True)),
        ("TSP 7 cities, N = 7", _instances(Tsp(7), 7)),
    ):
        row(name, *_cells(*_runs(instances, "cp-sat")))


def scenario_generation() -> None:
    heading("Scenario generation", *COLUMNS, "Scenarios needed", "Time over the plain MIP's")
    for name, instances in (
        ("selection n = N = 20", _instances(Selection(20), 20)),
        ("selection n = 16, N = 100", _instances(Selection(16), 100)),
        ("TSP 7 cities, N = 7", _instances(Tsp(7), 7)),
    ):
        runs = _runs(instances, "scenario-generation")
        plain = _runs(instances, "highs")
        needed = (statistics.mean(r.scenarios_used or 0 for r in results) for results in runs)
        slower = (
            geometric_mean(own.seconds / mip.seconds for own, mip in zip(*pair, strict=True))
            for pair in zip(runs, plain, strict=True)
        )
        row(
            name,
            *_cells(*runs),
            " to ".join(f"{count:.1f}" for count in needed),
            " to ".join(f"{figure(factor)}×" for factor in slower),
        )


if __name__ == "__main__":
    main(__doc__, {part.__name__: part for part in (cp_sat, scenario_generation)})
