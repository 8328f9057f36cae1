"""The conformance checks of samplers, methods, solvers and formats.

Each takes the extension and one case. It raises HiroError with what to correct, or InputError if
the extension does not apply to that case.
"""

import itertools
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from hiro_core.api.hardening import DEFAULT_CAP, find_obstacle
from hiro_core.authoring.checks import Case, is_close, require
from hiro_core.hooks.extensions import Draw, Format, Method, Sampler, Solver
from hiro_core.hooks.families import serves
from hiro_core.measurement.solving import choose_solver
from hiro_core.model.clock import Clock
from hiro_core.model.criterion import MIN_MAX, REGRET
from hiro_core.model.errors import HiroError, InputError
from hiro_core.model.instance import Instance
from hiro_core.model.job import Iterate, Job
from hiro_core.model.settings import Settings
from hiro_core.model.task import Result, SolveOptions
from hiro_core.robust.scenarios import ScenarioProblem
from hiro_core.samplers.glibc import GlibcRandom
from hiro_core.solvers.validation import validate_result

_SCENARIOS = 3
_TIME_LIMIT_SECONDS = 60
_SETTINGS = Settings(budget=5, effort=0.1, seed=1)


def _make_instance(case: Case, criterion: str) -> Instance:
    costs = np.random.default_rng(0).uniform(0, DEFAULT_CAP, (_SCENARIOS, case.problem.size))
    return Instance(case.problem, costs, criterion=criterion, max_cost=DEFAULT_CAP)


def draws_in_range_and_repeats(sampler: Sampler, case: Case) -> None:
    """Check a sampler's shape and range, and that one seed gives one result."""
    streams: list[Any] = [np.random.default_rng, *([GlibcRandom] if sampler.glibc else [])]
    families = [None, *(kind.examples()[0] for kind in case.registry.uncertainties.values())]
    for family, stream, top in itertools.product(families, streams, (DEFAULT_CAP, 10)):
        if serves(sampler, family):
            count = _SCENARIOS if family is None or family.has_scenarios else 0
            draws = [
                Draw(case.oracle.structure, count, top, stream(1), uncertainty=family)
                for _ in range(2)
            ]
            first, second = (np.asarray(sampler.sample(draw), float) for draw in draws)
            require(
                first.shape == draws[0].shape,
                f"it gave costs of shape {first.shape}; return an array of shape draw.shape",
            )
            require(
                np.all((first >= 0) & (first <= top)) or (family and family.strays),
                f"it gave costs from {first.min():g} to {first.max():g} where draw.top is {top}; "
                "keep them between 0 and that",
            )
            require(np.array_equal(first, second), "one seed gave two results; use only draw.rng")


def _require_scenarios(extension: Method | Format) -> None:
    if not serves(extension, None):
        raise InputError("it serves only families, and the kit tries it on scenarios")


def _run_method(method: Method, case: Case, criterion: str) -> tuple[Iterate, Job]:
    _require_scenarios(method)
    if reason := find_obstacle(method, case.oracle, criterion):
        raise InputError(reason)
    job = ScenarioProblem.make_job(
        _make_instance(case, criterion), _SETTINGS, Clock(_TIME_LIMIT_SECONDS), case.registry
    )
    iterates = list(method.run(job))
    require(
        iterates and all(isinstance(item, Iterate) for item in iterates),
        "it must yield one or more Iterate values, and nothing else",
    )
    return iterates[-1], job


def stays_near_and_repeats(method: Method, case: Case) -> None:
    """Check that a method stays in the neighbourhood, and that one seed gives one result."""
    for criterion in method.criteria:
        (first, job), (second, _) = (_run_method(method, case, criterion) for _ in range(2))
        costs = np.asarray(first.costs, float)
        neighbourhood = job.neighbourhood
        advice = "yield job.neighbourhood.settle(costs)"
        require(
            costs.shape == neighbourhood.start.shape and np.isfinite(costs).all(),
            f"it gave costs of the wrong shape, or not finite; {advice}",
        )
        faults = neighbourhood.faults(costs)
        require(not faults, f"it left the neighbourhood ({'; '.join(faults)}); {advice}")
        require(
            job.clock.expired or np.array_equal(costs, second.costs),
            "one seed gave two results; draw random numbers only from job.settings.seed",
        )


def bounds_are_true(method: Method, case: Case) -> None:
    """Check a method's bounds against enumeration."""
    for criterion in method.criteria:
        last, job = _run_method(method, case, criterion)
        optimum = case.find_optimum(np.asarray(last.costs, float), criterion)
        lower = last.bounds.lower
        require(
            lower is None or lower <= optimum or is_close(lower, optimum),
            f"for {criterion} it claims a lower bound of {lower}, but enumeration finds "
            f"{optimum:g}; take it from job.oracle.solve(job.oracle.task(costs), options).bound",
        )
        reached = max(optimum, case.find_optimum(job.neighbourhood.start, criterion))
        for upper in (last.bounds.upper, last.bounds.relaxation):
            require(
                upper is None or upper >= reached or is_close(upper, reached),
                f"for {criterion} it claims an upper bound of {upper}, but costs in the "
                f"neighbourhood reach {reached:g}; report what is not proved as the estimate",
            )


def answers_are_true(solver: Solver, case: Case) -> None:
    """Check a solver's solutions and bounds against enumeration."""
    choose_solver(solver.name, case.problem, case.registry)
    for criterion in (MIN_MAX, REGRET):
        for costs in case.list_costs():
            task = case.oracle.task(costs, criterion.anchors(costs, case.find_cheapest))
            options = SolveOptions(Clock(_TIME_LIMIT_SECONDS))
            claim = solver.solve(task, options)
            require(isinstance(claim, Result), "it must return a Result; build it with Result.of")
            result = validate_result(task, claim, options)
            honest = result.status != "unproved" or result.note == claim.note
            require(honest, f"for {criterion.name}, {result.note}")
            optimum = case.find_optimum(costs, criterion.name)
            require(
                result.bound is None or result.bound <= optimum or is_close(result.bound, optimum),
                f"for {criterion.name} it claims that nothing lies below {result.bound}, but "
                f"enumeration finds {optimum:g}; honour task.offsets, and prove what it claims",
            )


def files_read_back(form: Format, case: Case) -> None:
    """Check that a format reads what it writes."""
    _require_scenarios(form)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"instance{form.name}")
        if form.write is None:
            _check_empty_file(form, path, case)
            return
        for criterion in form.criteria if form.stores_criterion else [MIN_MAX.name]:
            instance = _make_instance(case, criterion)
            form.write(instance, path, case.registry)
            require(path.is_file() and path.stat().st_size, "it wrote nothing to the given path")
            if form.read is not None:
                _check_read_back(form.read, path, instance, case)


def _check_read_back(read: Callable[..., Any], path: Path, instance: Instance, case: Case) -> None:
    try:
        again = read(path, case.registry)
    except InputError as error:
        raise HiroError(f"it cannot read what it wrote: {error}") from None
    require(isinstance(again, Instance), "its reader must return an Instance")
    require(
        again.costs.shape == instance.costs.shape
        and np.allclose(again.costs, instance.costs, rtol=1e-12, atol=0),
        "the costs come back changed; write them all, in order and at full precision",
    )
    if type(again.problem) is not type(instance.problem):
        raise InputError(f"it reads every file as {again.problem.name}")
    require(again.problem == instance.problem, f"the problem comes back as {again.problem!r}")
    require(
        again.criterion == instance.criterion,
        f"{instance.criterion} comes back as {again.criterion}; set stores_criterion=False",
    )


def _check_empty_file(form: Format, path: Path, case: Case) -> None:
    """Check that a reader refuses an empty file, which the kit can make without a writer."""
    require(form.read, "give it a reader or a writer")
    assert form.read is not None
    path.touch()
    try:
        form.read(path, case.registry)
    except (ValueError, LookupError):
        return
    raise HiroError("it reads an empty file without complaint; raise InputError")


EXTENSION_CHECKS: dict[str, list[Callable[[Any, Case], None]]] = {
    "sampler": [draws_in_range_and_repeats],
    "method": [stays_near_and_repeats, bounds_are_true],
    "solver": [answers_are_true],
    "format": [files_read_back],
}
