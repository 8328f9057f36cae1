"""The conformance checks of a family. Each takes its class and one case, as the other checks do.

The reference is the family's own `value`, over all solutions.
"""

import math
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import attrs
import numpy as np

from hiro_core.api.hardening import DEFAULT_CAP
from hiro_core.authoring.checks import Case, close, require
from hiro_core.backends.packages import solve_model
from hiro_core.formats import files
from hiro_core.model.arrays import Solutions, drop_repeats
from hiro_core.model.clock import Clock
from hiro_core.model.criterion import MAX_MIN, REGRET
from hiro_core.model.errors import HiroError, InputError
from hiro_core.model.instance import Instance
from hiro_core.model.parameters import format_family
from hiro_core.model.task import Search, SolveOptions
from hiro_core.model.uncertainty import Task, Uncertainty, count_rows

_SCENARIOS = 2
_MAX_SOLUTIONS = 400
"""A case with more is not taken, since each may need several solves to value."""
_TRIED_FOR_A_GRADIENT = 3
_STEP = 1e-3
_SECONDS = 60


def _instances(family: type[Uncertainty], case: Case) -> Iterator[Instance]:
    """Each example under one of its criteria, and each criterion for some example."""
    examples = family.examples()
    rng = np.random.default_rng(0)
    require(examples, "return at least one from examples()")
    for place in range(max(len(examples), len(family.criteria))):
        example = examples[place % len(examples)]
        shape = count_rows(example, _SCENARIOS * family.has_scenarios), case.problem.size
        criterion = family.criteria[place % len(family.criteria)]
        costs = rng.uniform(1, DEFAULT_CAP, shape)
        yield Instance(case.problem, costs, uncertainty=example, criterion=criterion)


def _tasks(family: type[Uncertainty], case: Case) -> Iterator[tuple[str, Task, Solutions]]:
    """Each with a description and all its solutions. Regret is tried for profits too."""
    for instance in _instances(family, case):
        assert instance.uncertainty is not None
        senses = (
            [False, True]
            if instance.criterion == REGRET.name
            else [instance.criterion == MAX_MIN.name]
        )
        for profits in senses:
            task = instance.uncertainty.task(case.oracle, instance.costs, profits)
            require(isinstance(task, Task), "its method task must return a Task")
            about = f"for {format_family(instance.uncertainty)}{' with profits' * profits}"
            yield about, task, _with_parts(case.solutions) if task.partial else case.solutions


def _with_parts(solutions: Solutions) -> Solutions:
    for k in range(solutions.shape[1]):
        solutions = drop_repeats(
            np.vstack([solutions, solutions * (np.arange(solutions.shape[1]) != k)])
        )
        if len(solutions) > _MAX_SOLUTIONS:
            raise InputError("the problem's example has too many partial solutions")
    return solutions


def _has(solutions: Solutions, vector: np.ndarray) -> bool:
    return bool(np.any(np.all(solutions == vector, axis=1)))


def model_and_solve_agree_with_the_value(family: type[Uncertainty], case: Case) -> None:
    for about, task, solutions in _tasks(family, case):
        optimum = min(map(task.value, solutions))
        size = case.problem.size
        structure = task.structure
        forms = [
            task,
            *(
                [attrs.evolve(task, structure=structure.equivalent())]
                if structure.equivalent
                else []
            ),
        ]
        for form in forms:
            outcome = solve_model(form.model(), SolveOptions(Clock(_SECONDS)))
            require(
                close(outcome.bound, optimum),
                f"{about}, its model's optimum is {outcome.bound}, and its least value {optimum:g}",
            )
            assert outcome.point is not None
            found = outcome.point[:size] > 0.5
            require(
                _has(solutions, found) and close(task.value(found), optimum),
                f"{about}, its model's first variables are no optimal solution",
            )
        own = task.solve(SolveOptions(Clock(_SECONDS)))
        require(
            own is None
            or (
                own.status == "optimal"
                and _has(solutions, own.vector(size))
                and close(own.objective, optimum)
            ),
            f"{about}, its solve gives {own and own.objective}, but the least value is {optimum:g}",
        )
        doubled = attrs.evolve(task, costs=2 * task.costs).value(solutions[0])
        require(
            close(doubled, 2 * task.value(solutions[0])),
            f"{about}, twice the costs do not give twice the value; let attrs.evolve drop results",
        )


def gradients_and_search_fit_the_value(family: type[Uncertainty], case: Case) -> None:
    """A heuristic adversary or recourse has had a search in which to find the true one."""
    rng = np.random.default_rng(0)
    for about, task, solutions in _tasks(family, case):
        found = solutions[:0]
        for seed in range(2):
            found = np.asarray(task.search(Search(found, random_starts=2, moves=20, seed=seed)))
        require(
            len(found) and all(_has(solutions, vector) for vector in found),
            f"{about}, its search must give solutions, and nothing else",
        )
        some = found[np.argsort(task.values(found))[:_TRIED_FOR_A_GRADIENT]]
        gradients = np.asarray(task.gradients(some), float)
        require(
            gradients.shape == (len(some), *task.costs.shape),
            f"its gradients have the shape {gradients.shape}; give (count, rows, size)",
        )
        direction = rng.uniform(-1, 1, task.costs.shape)
        moved = attrs.evolve(task, costs=task.costs + _STEP * direction)
        for solution, gradient, value in zip(some, gradients, task.values(some), strict=True):
            exact = task.value(solution)
            require(
                close(value, exact),
                f"{about}, its values or gradients give {value:g} for a solution worth {exact:g}",
            )
            first = len(family.rows)
            paid = (gradient * task.costs).sum(axis=1)
            counted = [
                *range(first),
                *([first + paid[first:].argmax()] if family.has_scenarios else []),
            ]
            slope = float((gradient * direction)[counted].sum())
            change = (moved.value(solution) - exact) / _STEP
            require(
                math.isclose(slope, change, abs_tol=_STEP),
                f"{about}, its gradient has the slope {slope:g} where the value has {change:g}",
            )


def files_read_back(family: type[Uncertainty], case: Case) -> None:
    for instance in _instances(family, case):
        assert instance.uncertainty is not None
        has_dat = case.problem.dat_header() is not None
        has_dat &= instance.uncertainty.dat_header(instance.scenarios) is not None
        with tempfile.TemporaryDirectory() as folder:
            for name in ("a.json", "a.dat")[: 1 + has_dat]:
                files.write(instance, path := Path(folder, name), registry=case.registry)
                try:
                    again = files.read(
                        path,
                        criterion=instance.criterion,
                        uncertainty=family.name,
                        registry=case.registry,
                    )
                except InputError as error:
                    raise HiroError(f"it cannot read what it wrote: {error}") from None
                require(
                    again.uncertainty == instance.uncertainty
                    and np.array_equal(again.costs, instance.costs),
                    f"from {name}, {instance.uncertainty} comes back as {again.uncertainty}",
                )


FAMILY_CHECKS: list[Callable[[type[Uncertainty], Case], None]] = [
    model_and_solve_agree_with_the_value,
    gradients_and_search_fit_the_value,
    files_read_back,
]
