"""The hardest selection instances of a size, against the `mirrored` recipe."""

import statistics

from common import SEEDS, generated, heading, main, ratio, row, solved, work
from trees import tree

from hiro_core import Instance
from hiro_selection import Selection


def _mirrored(items: int, seeds: range) -> list[Instance]:
    return [generated(Selection(items), items, s, "mirrored", method="none")[0] for s in seeds]


def _ours(items: int, seeds: range, budget: int) -> list[Instance]:
    return [generated(Selection(items), items, s, "low-rank", budget=budget)[0] for s in seeds]


def _heading() -> None:
    heading("n = N", "Solver", "Seeds", "`mirrored`", "Budget", "`low-rank` with ascent", "Ratio")


def _compare(items: int, solver: str, seeds: range, budgets: tuple[int, ...]) -> None:
    peers = [solved(instance, solver) for instance in _mirrored(items, seeds)]
    for budget in budgets:
        ours = [solved(instance, solver) for instance in _ours(items, seeds, budget)]
        row(items, solver, len(seeds), work(peers), budget, work(ours), ratio(ours, peers))


def combinatorial() -> None:
    _heading()
    _compare(30, "combinatorial", SEEDS, (20,))


def smaller() -> None:
    """Every solve runs to its end. As at n = 30, p is odd, which `mirrored` needs to be hard."""
    _heading()
    _compare(22, "cplex", SEEDS, (2,))
    for solver in ("highs", "scip"):
        _compare(22, solver, SEEDS[:5], (2,))


def parity() -> None:
    """With p even, any p/2 mirrored pairs meet the LP bound."""
    heading("`mirrored`, CPLEX, 10 seeds", "p", "Ticks", "Most nodes")
    for items in (22, 24):
        results = [solved(instance) for instance in _mirrored(items, SEEDS)]
        row(f"n = N = {items}", items // 2, work(results), max(r.nodes for r in results))


def large() -> None:
    heading("Selection n = N = 50, 5 seeds", "Budget", "log₁₀ nodes", "At half the gap")
    for sampler, budget in (("low-rank", 2), ("low-rank", 20), ("balanced", 100)):
        trees = [
            tree(generated(Selection(50), 50, s, sampler, budget=budget)[0]) for s in SEEDS[:5]
        ]
        logs = (f"≈ {statistics.mean(side):.1f}" for side in zip(*trees, strict=True))
        row(f"`{sampler}` with `ascent`", budget, *logs)


if __name__ == "__main__":
    main(__doc__, {part.__name__: part for part in (combinatorial, smaller, parity, large)})
