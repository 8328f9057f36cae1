"""`--method plant`: hides an optimum if it can, and otherwise makes a good solution one."""

import math
import warnings
from collections.abc import Iterator

import attrs
import numpy as np

from hiro_core.estimation.entropy import estimate_log_count
from hiro_core.methods.planting.favouring import favour
from hiro_core.methods.planting.hiding import Hider
from hiro_core.methods.planting.rows import Planted
from hiro_core.model.arrays import drop_repeats, is_integral
from hiro_core.model.errors import HiroWarning
from hiro_core.model.heuristic import best_found
from hiro_core.model.instance import Certificate
from hiro_core.model.job import Iterate, Job
from hiro_core.model.neighbourhood import Neighbourhood
from hiro_core.model.task import SEED_RANGE, Search

_NATS_PER_SCENARIO = {70: 3.2, 130: 2.6}
"""The log of the number of solutions over the size of the core, by that log.

A wider core keeps local search further from the optimum, but helps lattice reduction to find it.
"""
_MAX_COARSE_ROOM = 100
"""Those sizes suit costs that can each take at most about this many values."""
_MIN_CORE_SIZE = 2
_CORE_GROWTH = 1.5
_DRAWS_PER_CORE = 3
_MAX_FAVOURED = 4
_SEARCH_RUNS = 8
_SEARCH_MOVES = 500


def plant(job: Job) -> Iterator[Iterate]:
    """Run `--method plant`."""
    rng = np.random.default_rng([job.settings.seed, 3])
    neighbourhood = _prefer_integers(job.neighbourhood)
    hidden = _hide(job, neighbourhood, rng)
    planted = hidden or _favour_good_solutions(job, neighbourhood, rng)
    if planted is None:
        _warn(
            "no certificate was found: within this budget, no weights on the scenarios closed the "
            "gap to a solution; try a larger one"
        )
        return
    task = job.oracle.task(planted.costs)
    optimum = task.value(planted.solution)
    weights = np.bincount(planted.core, minlength=len(planted.costs))
    ones = np.flatnonzero(planted.solution)
    certificate = Certificate(tuple(ones.tolist()), tuple(weights.tolist()))
    yield Iterate(planted.costs, certificate=certificate)

    if hidden is None:
        _warn(
            "the optimum is proved but not hidden; that needs equality constraints, and a budget "
            "that lets any solution become optimal"
        )
    elif _has_fine_costs(neighbourhood):
        _warn(
            "the costs have so many digits that lattice reduction may find the optimum; "
            f"integer costs up to {_MAX_COARSE_ROOM} hide it better"
        )
    elif not job.clock.expired:
        seed = int(rng.integers(SEED_RANGE))
        found = best_found(task, job.oracle.search, seed=seed, moves=_SEARCH_MOVES)
        if found is not None and task.value(found) <= optimum:
            _warn("a short search finds the optimum; more variables and scenarios hide it better")


def _warn(message: str) -> None:
    warnings.warn(f"plant: {message}", HiroWarning, stacklevel=3)


def _has_fine_costs(neighbourhood: Neighbourhood) -> bool:
    room = np.median(neighbourhood.upper - neighbourhood.lower)
    return not neighbourhood.integer or room > _MAX_COARSE_ROOM


def _prefer_integers(neighbourhood: Neighbourhood) -> Neighbourhood:
    """Return the neighbourhood of integer costs if nothing is lost by that, as they hide better."""
    limits = np.array([neighbourhood.start, neighbourhood.lower, neighbourhood.upper])
    return attrs.evolve(neighbourhood, integer=True) if is_integral(limits) else neighbourhood


def _list_core_sizes(first: int, scenarios: int) -> list[int]:
    """Return sizes that grow from the first up to all scenarios."""
    sizes = [min(first, scenarios)]
    while sizes[-1] < scenarios:
        sizes.append(min(math.ceil(_CORE_GROWTH * sizes[-1]), scenarios))
    return sizes


def _choose_core_size(job: Job) -> int:
    structure = job.oracle.structure
    # Without an estimate, the solutions are taken to be as many as a square assignment has.
    side = math.sqrt(structure.used.sum())
    log_count = estimate_log_count(structure, np.zeros(structure.size)) or math.lgamma(side + 1)
    nats = np.interp(log_count, list(_NATS_PER_SCENARIO), list(_NATS_PER_SCENARIO.values()))
    return max(round(log_count / nats), _MIN_CORE_SIZE)


def _hide(job: Job, neighbourhood: Neighbourhood, rng: "np.random.Generator") -> Planted | None:
    hider = Hider(job, neighbourhood, rng)
    if not hider.applies:
        return None
    sizes = _list_core_sizes(_choose_core_size(job), len(neighbourhood.start))
    attempts = (hider.hide(size) for size in sizes for _ in range(_DRAWS_PER_CORE))
    return next(filter(None, attempts), None)


def _favour_good_solutions(
    job: Job, neighbourhood: Neighbourhood, rng: "np.random.Generator"
) -> Planted | None:
    task = job.oracle.task(neighbourhood.first)
    seed = int(rng.integers(SEED_RANGE))
    best = job.oracle.good_solution(task, seed)
    found = job.oracle.search(task, Search(best[None], _SEARCH_RUNS, _SEARCH_MOVES, seed))
    solutions = drop_repeats(np.vstack([best, found]))
    attempts = (
        favour(job, neighbourhood, solution, size)
        for solution in solutions[np.argsort(task.values(solutions), kind="stable")[:_MAX_FAVOURED]]
        for size in reversed(_list_core_sizes(1, len(neighbourhood.start)))
    )
    return next(filter(None, attempts), None)
