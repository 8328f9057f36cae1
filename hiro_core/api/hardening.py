"""Making instances, and making them hard."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from hiro_core.hooks.extensions import Draw, Method
from hiro_core.hooks.registry import Registry, installed
from hiro_core.model.arrays import Floats
from hiro_core.model.clock import Clock
from hiro_core.model.criterion import CRITERIA, MIN_MAX
from hiro_core.model.errors import (
    HiroError,
    HiroWarning,
    InputError,
    Interrupted,
    check_count,
    look_up,
)
from hiro_core.model.instance import LARGEST_COST, Bounds, Hardening, Instance
from hiro_core.model.job import Iterate, Job, OnProgress, report
from hiro_core.model.limits import check_size
from hiro_core.model.neighbourhood import Neighbourhood
from hiro_core.model.problem import Problem
from hiro_core.model.settings import Budget, Settings
from hiro_core.model.version import version
from hiro_core.samplers.glibc import GlibcRandom
from hiro_core.search.oracle import Oracle
from hiro_core.solvers.supervision import supervise

DEFAULT_CAP = 100
DEFAULT_SETTINGS = Settings()


def obstacle(method: Method, oracle: Oracle, criterion: str) -> str | None:
    """Why a method does not apply, or None if it does."""
    if criterion not in method.criteria:
        return f"does not support the {criterion} criterion"
    if method.needs_integral and not oracle.claims_integral:
        name = oracle.problem.name
        return f"needs Assumption 1 (an integral LP relaxation), which this {name} does not claim"
    return None


def choose_method(name: str, oracle: Oracle, criterion: str, registry: Registry) -> Method:
    method = look_up("method", name, registry.methods)
    look_up("criterion", criterion, CRITERIA)
    if reason := obstacle(method, oracle, criterion):
        others = [m.name for m in registry.methods.values() if not obstacle(m, oracle, criterion)]
        raise InputError(f"the method {name} {reason}; these apply: {', '.join(others)}")
    return method


def check_sampling(sampler: str, rng: str, registry: Registry) -> None:
    recipe = look_up("sampler", sampler, registry.samplers)
    if look_up("random generator", rng, {"numpy": False, "glibc": True}) and not recipe.glibc:
        able = ", ".join(known.name for known in registry.samplers.values() if known.glibc)
        raise InputError(f"the sampler {sampler} has no glibc form; these have: {able}")


def generate(
    problem: Problem,
    scenarios: int,
    settings: Settings = DEFAULT_SETTINGS,
    *,
    sampler: str = "uniform",
    rng: str = "numpy",
    criterion: str = MIN_MAX.name,
    progress: OnProgress | None = None,
    registry: Registry | None = None,
) -> Instance:
    """Draw random costs and harden them. Ctrl-C raises `Interrupted` with the best so far."""
    registry = registry or installed()
    check_count("scenarios", scenarios, 1)
    check_size(problem.size, scenarios)
    check_sampling(sampler, rng, registry)
    cap = float(settings.max_cost or DEFAULT_CAP)
    if cap >= LARGEST_COST:
        raise InputError(f"max-cost must be below {LARGEST_COST:g}")
    # The recipes draw whole numbers. For a cap that leaves too few, the default's are scaled.
    top = int(cap) if cap.is_integer() and cap >= 10 else DEFAULT_CAP
    stream: Any = (GlibcRandom if rng == "glibc" else np.random.default_rng)(settings.seed)
    draw = Draw(registry.structure(problem), scenarios, top, stream)
    costs = np.asarray(registry.samplers[sampler].sample(draw), float)
    costs = costs if top == cap else (costs * (cap / top)).clip(0, cap)
    if settings.integer:
        costs = _rounded(costs, cap)
    source = {"sampler": sampler, "rng": rng, "seed": settings.seed}
    start = Instance(problem, costs, criterion=criterion, max_cost=cap, source=source)
    return harden(start, settings, progress=progress, registry=registry)


def _rounded(costs: Floats, cap: float) -> Floats:
    """Whole costs whose row sums are as near as can be, so that a balanced start stays so."""
    floor = np.floor(costs.clip(0, np.floor(cap)))
    box = Neighbourhood(costs, floor, np.minimum(np.ceil(costs), np.floor(cap)), integer=True)
    return box.first if cap.is_integer() else floor


def harden(
    instance: Instance,
    settings: Settings = DEFAULT_SETTINGS,
    *,
    progress: OnProgress | None = None,
    registry: Registry | None = None,
) -> Instance:
    """Move the costs within their neighbourhood. Ctrl-C raises `Interrupted`, as above."""
    registry = registry or installed()
    clock = Clock(settings.time_limit)
    oracle = Oracle(instance.problem, registry)
    method = choose_method(settings.method, oracle, instance.criterion, registry)
    largest = float(instance.costs[:, oracle.structure.used].max(initial=0))
    cap = float(settings.max_cost or instance.max_cost or largest or 1)
    settings = attrs.evolve(settings, max_cost=cap, budget=settings.budget or Budget(cap / 5))
    around = Neighbourhood.around(instance.costs, settings, oracle.structure.used)

    job = Job(oracle, around, CRITERIA[instance.criterion], settings, clock)
    last, stopped = follow(lambda: method.run(job), clock, method.name, progress)
    if last is None:
        last = Iterate(instance.costs)
        if stopped == "time-limit":
            message = (
                "the time ran out before the first step, so the costs are the start's "
                "(the first run after an install spends a while compiling)"
            )
            warnings.warn(message, HiroWarning, stacklevel=2)
    costs, bounds = _inside(last, around, method.name)
    record = Hardening(
        start=instance.costs, settings=settings, version=version(), stopped=stopped, bounds=bounds
    )
    hardened = attrs.evolve(instance, costs=costs, max_cost=cap, hardening=record)
    if clock.interrupted:
        raise Interrupted(hardened)
    return hardened


def _inside(last: Iterate, around: Neighbourhood, method: str) -> tuple[Floats, Bounds]:
    """Whatever a method gave, the result lies in the neighbourhood, and claims only what holds."""
    costs = np.asarray(last.costs, float)
    if costs.shape != around.start.shape or not np.isfinite(costs).all():
        raise HiroError(f"the method {method} gave costs of the wrong shape, or not finite")
    if not around.faults(costs):
        return costs.clip(around.lower, around.upper), last.bounds
    return around.settle(costs), attrs.evolve(last.bounds, lower=None, estimate=None)


def follow(
    work: Callable[[], Iterator[Iterate]], clock: Clock, name: str, progress: OnProgress | None
) -> tuple[Iterate | None, str]:
    """Run a method to its end or the clock's. Gives its last iterate, and how it stopped."""

    def show(latest: Iterate | None) -> None:
        text = (latest.bounds.describe() if latest else "") or "starting"
        report(progress, f"{name}: {text}", latest.fraction if latest else None)

    isolate = progress is not None or clock.limit < np.inf
    last, finished = supervise(work, clock, show, isolate=isolate)
    return last, "finished" if finished and not (last and last.hurried) else clock.reason
