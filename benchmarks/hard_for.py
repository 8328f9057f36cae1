"""How hard each choice of `--hard-for` is for every exact algorithm, and for the fastest."""

import math
import statistics
from collections.abc import Callable, Sequence
from functools import partial

from common import (
    HARDNESS_COLUMNS,
    SEEDS,
    format_hardness,
    format_ratio,
    format_rounded,
    generate_once,
    geometric_mean,
    main,
    print_heading,
    print_row,
    solve_once,
)
from trees import (
    estimate_limit,
    estimate_work,
    estimate_work_at_counted_optimum,
    search_depth_first,
)

from hiro_assignment import Assignment
from hiro_core import Instance, Problem, Result
from hiro_core.search.work import COMBINATORIAL, LATTICE, MEET_IN_THE_MIDDLE, MIP
from hiro_knapsack import Knapsack
from hiro_representative_selection import RepresentativeSelection
from hiro_selection import Selection
from hiro_spanning_tree import SpanningTree
from hiro_tsp import Tsp

THREE = SEEDS[:3]
FIVE = SEEDS[:5]
SEARCHES = COMBINATORIAL, MEET_IN_THE_MIDDLE, LATTICE
MIP_SOLVER = "gurobi"
OTHER_SEED = 7
HEADLINE = (
    ("selection n = N = 30, b = 5", Selection(30), 30, 5),
    ("selection n = N = 30, b = 20", Selection(30), 30, 20),
    ("TSP 10 cities, N = 10, b = 20", Tsp(10), 10, 20),
)
"""Each of the README's rows has a title, a problem, the number of scenarios and the budget."""
OTHER_PROBLEMS = {
    "assignment 15 × 15, N = 15": (Assignment(15), 15),
    "20 groups of 4, N = 20": (RepresentativeSelection(groups=20, group_size=4), 20),
    "20 groups of 4, N = 80": (RepresentativeSelection(groups=20, group_size=4), 80),
    "42 groups of 2, N = 84": (RepresentativeSelection(groups=42, group_size=2), 84),
    "max-min knapsack, n = N = 45": (Knapsack(45), 45),
    "spanning tree, 12 nodes, N = 12": (SpanningTree(12), 12),
}
MAX_SOLVED_ITEMS = 40
MAX_LAG = 4
"""An algorithm is skipped or stopped if it needs this many times the seconds of a real solve."""
MIN_TIME_LIMIT = 10
"""A search gets at least this many seconds, so that its set-up does not use up its time."""


def _generate(problem: Problem, scenarios: int, seeds: range, aim: str) -> list[Instance]:
    return [generate_once(problem, scenarios, seed, hard_for=aim)[0] for seed in seeds]


def _get_starts(instances: Sequence[Instance]) -> list[Instance]:
    return [instance.start for instance in instances if instance.start]


def _format_generation(problem: Problem, scenarios: int, seeds: range, aim: str = "all") -> str:
    seconds = [generate_once(problem, scenarios, seed, hard_for=aim)[1] for seed in seeds]
    return f"{statistics.median(seconds):.1f} s, at most {max(seconds):.1f}"


def _format_gains(after: Sequence[float], before: Sequence[float]) -> str:
    each = [hard / easy for hard, easy in zip(after, before, strict=True)]
    extremes = f"{format_rounded(min(each))} to {format_rounded(max(each))}"
    return f"{format_rounded(geometric_mean(each))}× ({extremes})"


def _solve_by_searches(instance: Instance) -> dict[str, Result]:
    """Solve by each search. Lattice enumeration is stopped once it is far behind the others."""
    results = {name: solve_once(instance, name) for name in (COMBINATORIAL, MEET_IN_THE_MIDDLE)}
    slowest = max(result.seconds for result in results.values())
    limit = math.ceil(max(MAX_LAG * slowest, MIN_TIME_LIMIT))
    return {**results, LATTICE: solve_once(instance, LATTICE, time_limit=limit)}


def _weigh_least_work(instance: Instance, names: Sequence[str] = SEARCHES) -> float:
    """Return the least work of the real solves, in seconds at the estimates' fixed rates."""
    results = _solve_by_searches(instance)
    estimates = estimate_work(instance, results[MEET_IN_THE_MIDDLE])
    seconds = {
        name: (results[name].work or 0) * estimates[name].seconds / estimates[name].nodes
        for name in names
    }
    fastest = min(seconds, key=seconds.__getitem__)
    assert results[fastest].status == "optimal", "a stopped search might have been the fastest"
    return seconds[fastest]


def _time_fastest(instance: Instance) -> float:
    """Return the seconds of the search that finished first."""
    results = _solve_by_searches(instance).values()
    return min(result.seconds for result in results if result.finished)


def selection() -> None:
    """Solve selection by all three searches. A MIP solver takes longer than the fastest of them."""
    print_heading(
        "Selection, N = n",
        "Seeds",
        "Fastest, by work",
        "by seconds",
        "Without meet in the middle, by work",
        "Generation",
    )
    for items, seeds in ((36, SEEDS), (40, FIVE)):
        made = _generate(Selection(items), items, seeds, "all")
        sides = made, _get_starts(made)
        measures: tuple[Callable[[Instance], float], ...] = (
            _weigh_least_work,
            _time_fastest,
            partial(_weigh_least_work, names=(COMBINATORIAL, LATTICE)),
        )
        cells = [
            _format_gains(*([measure(instance) for instance in side] for side in sides))
            for measure in measures
        ]
        print_row(items, len(seeds), *cells, _format_generation(Selection(items), items, seeds))


def limit() -> None:
    """Compare each gain with the highest that any costs could reach against meet in the middle."""
    print_heading("Fastest over the start's", "Measure", "Hardened", "Limit for any costs")
    cases = (
        ("selection 36", Selection(36), 36, SEEDS),
        ("selection 40", Selection(40), 40, FIVE),
        ("selection 50", Selection(50), 50, FIVE),
        ("20 groups of 4, N = 80", *OTHER_PROBLEMS["20 groups of 4, N = 80"], THREE),
    )
    for title, problem, scenarios, seeds in cases:
        made = _generate(problem, scenarios, seeds, "all")
        is_solved = problem.size <= MAX_SOLVED_ITEMS
        after, before = (
            [_weigh_fastest(instance, is_solved) for instance in side]
            for side in (made, _get_starts(made))
        )
        limits = [estimate_limit(instance) for instance in made]
        measure = "real work" if is_solved else "estimate"
        print_row(title, measure, _format_gains(after, before), _format_gains(limits, before))


def _weigh_fastest(instance: Instance, is_solved: bool) -> float:
    """Return the seconds that the fastest algorithm's nodes are worth, solved or estimated."""
    if is_solved:
        return _weigh_least_work(instance)
    return min(work.seconds for work in estimate_work(instance).values())


def _print_headline(method: str) -> None:
    print_heading(f"`{method}`, 10 seeds", *HARDNESS_COLUMNS, "On Gurobi")
    for title, problem, scenarios, budget in HEADLINE:
        runs = [generate_once(problem, scenarios, s, method=method, budget=budget) for s in SEEDS]
        made = [instance for instance, _ in runs]
        print_row(title, *format_hardness(runs), _format_gurobi_ratio(made))


def headline() -> None:
    """Measure the README's rows on MIP solvers."""
    _print_headline("ascent")


def large_scale() -> None:
    """Measure Goerigk and Maher's method for large instances on the same rows."""
    _print_headline("large-scale")


def _format_gurobi_ratio(made: Sequence[Instance], spread: bool = False) -> str:
    after, before = (
        [solve_once(instance, MIP_SOLVER) for instance in side]
        for side in (made, _get_starts(made))
    )
    return format_ratio(after, before, spread=spread)


def gurobi() -> None:
    """Measure larger sizes on Gurobi. The row for `mip` takes over an hour."""
    print_heading("Selection, N = n, 3 seeds", "`--hard-for`", "Work ratio on Gurobi")
    for items, aim in ((36, "all"), (40, "all"), (40, "mip")):
        made = _generate(Selection(items), items, THREE, aim)
        print_row(items, f"`{aim}`", _format_gurobi_ratio(made, spread=True))


def estimated() -> None:
    """Estimate every algorithm at sizes that are too large to solve."""
    names = MIP, *SEARCHES
    print_heading(
        "log₁₀ seconds, 5 seeds", *names, "Fastest over the start's", "MIP nodes", "Generation"
    )
    for items, estimate in ((50, estimate_work), (70, estimate_work_at_counted_optimum)):
        problem = Selection(items)
        sides = {aim: _generate(problem, items, FIVE, aim) for aim in ("mip", "all")}
        estimates = {
            "start": [estimate_work(start) for start in _get_starts(sides["all"])],
            # The count does not converge on a narrow core.
            "mip": [estimate_work(instance) for instance in sides["mip"]],
            "all": [estimate(instance) for instance in sides["all"]],
        }
        fastest = {
            aim: [min(work.seconds for work in each.values()) for each in side]
            for aim, side in estimates.items()
        }
        for aim, side in estimates.items():
            logs = (math.log10(geometric_mean(each[n].seconds for each in side)) for n in names)
            tree = math.log10(geometric_mean(each[MIP].nodes for each in side))
            is_start = aim == "start"
            print_row(
                f"selection {items}, {aim if is_start else f'`{aim}`'}",
                *(f"{log:.1f}" for log in logs),
                "" if is_start else _format_gains(fastest[aim], fastest["start"]),
                f"10^{tree:.1f}",
                "" if is_start else _format_generation(problem, items, FIVE, aim),
            )


def _race(instance: Instance) -> tuple[str, Result]:
    """Return the fastest real solve. Each algorithm gets as long as the fastest before it took."""
    estimates = estimate_work(instance)
    names = sorted({MIP, *SEARCHES} & set(estimates), key=lambda name: estimates[name].seconds)
    winner: tuple[str, Result] | None = None
    for name in names:
        limit = round(winner[1].seconds + 0.5, 1) if winner else None
        if limit and estimates[name].seconds > MAX_LAG * limit:
            continue
        if name == COMBINATORIAL:
            result = search_depth_first(instance, limit)
        else:
            result = solve_once(instance, MIP_SOLVER if name == MIP else name, time_limit=limit)
        if result.finished and (winner is None or result.seconds < winner[1].seconds):
            winner = name, result
    assert winner is not None
    return winner


def others() -> None:
    print_heading("3 seeds", "Start", "Hardened", "Fastest over the start's", "Generation")
    for title, (problem, scenarios) in OTHER_PROBLEMS.items():
        made = _generate(problem, scenarios, THREE, "all")
        races = [[_race(instance) for instance in side] for side in (_get_starts(made), made)]
        before, after = ([result.seconds for _, result in side] for side in races)
        cells = (
            f"{format_rounded(geometric_mean(seconds))} s, {statistics.mode(n for n, _ in side)}"
            for seconds, side in zip((before, after), races, strict=True)
        )
        generation = _format_generation(problem, scenarios, THREE)
        print_row(title, *cells, _format_gains(after, before), generation)


def choices() -> None:
    """Put every algorithm against every choice. Scenario generation is too slow to be run."""
    solves = {name: (name, None) for name in (*SEARCHES, MIP_SOLVER)}
    solves[f"{MIP_SOLVER}, another seed"] = MIP_SOLVER, OTHER_SEED
    print_heading("Selection n = N = 32, 3 seeds", *solves, "scenario-generation")
    for aim in ("all", "mip", LATTICE, MIP_SOLVER):
        made = _generate(Selection(32), 32, THREE, aim)
        sides = made, _get_starts(made)
        cells = [
            format_ratio(*([solve_once(i, solver, seed=seed) for i in side] for side in sides))
            for solver, seed in solves.values()
        ]
        after, before = (
            geometric_mean(estimate_work(i)["scenario-generation"].seconds for i in side)
            for side in sides
        )
        print_row(f"`{aim}`", *cells, f"≈ {format_rounded(after / before)}×")


def solver_seed() -> None:
    """Test that real solves choose a harder instance, and not only a run with bad luck."""
    print_heading("`--hard-for cplex` over `all`, 10 seeds", "CPLEX's own seed", "Another seed")
    sides = [_generate(Selection(22), 22, SEEDS, aim) for aim in ("cplex", "all")]
    cells = (
        format_ratio(*([solve_once(i, seed=seed) for i in side] for side in sides), spread=True)
        for seed in (None, OTHER_SEED)
    )
    print_row("selection n = N = 22", *cells)


if __name__ == "__main__":
    parts = selection, limit, headline, large_scale, gurobi, estimated, others, choices, solver_seed
    main(__doc__, {part.__name__: part for part in parts})
