"""The hardest selection instances of a size, against the `mirrored` recipe."""

import statistics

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
from trees import estimate_tree

from hiro_core import Instance
from hiro_selection import Selection


def _generate_mirrored(items: int, seeds: range) -> list[Instance]:
    return [generate_once(Selection(items), items, s, "mirrored", method="none")[0] for s in seeds]


def _generate_ours(items: int, seeds: range, budget: int) -> list[Instance]:
    return [generate_once(Selection(items), items, s, "low-rank", budget=budget)[0] for s in seeds]


def _print_header() -> None:
    print_heading(
        "n = N", "Solver", "Seeds", "`mirrored`", "Budget", "`low-rank` with ascent", "Ratio"
    )


def _compare(items: int, solver: str, seeds: range, budgets: tuple[int, ...]) -> None:
    peers = [solve_once(instance, solver) for instance in _generate_mirrored(items, seeds)]
    for budget in budgets:
        ours = [solve_once(instance, solver) for instance in _generate_ours(items, seeds, budget)]
        print_row(
            items,
            solver,
            len(seeds),
            format_work(peers),
            budget,
            format_work(ours),
            format_ratio(ours, peers),
        )


def combinatorial() -> None:
    _print_header()
    _compare(30, "combinatorial", SEEDS, (20,))


def smaller() -> None:
    """Compare where every solve can finish. As at n = 30, p is odd, which `mirrored` needs."""
    _print_header()
    _compare(22, "cplex", SEEDS, (2,))
    for solver in ("highs", "scip"):
        _compare(22, solver, SEEDS[:5], (2,))


def parity() -> None:
    """Show that with p even, any p/2 mirrored pairs meet the LP bound."""
    print_heading("`mirrored`, CPLEX, 10 seeds", "p", "Ticks", "Most nodes")
    for items in (22, 24):
        results = [solve_once(instance) for instance in _generate_mirrored(items, SEEDS)]
        print_row(
            f"n = N = {items}", items // 2, format_work(results), max(r.nodes for r in results)
        )


def large() -> None:
    print_heading("Selection n = N = 50, 5 seeds", "Budget", "log₁₀ nodes", "At half the gap")
    for sampler, budget in (("low-rank", 2), ("low-rank", 20), ("balanced", 100)):
        trees = [
            estimate_tree(generate_once(Selection(50), 50, s, sampler, budget=budget)[0])
            for s in SEEDS[:5]
        ]
        logs = (f"≈ {statistics.mean(side):.1f}" for side in zip(*trees, strict=True))
        print_row(f"`{sampler}` with `ascent`", budget, *logs)


if __name__ == "__main__":
    main(__doc__, {part.__name__: part for part in (combinatorial, smaller, parity, large)})
