"""Instances from the user's own data."""

import warnings
from pathlib import Path

import attrs
import numpy as np

from hiro_core.api.criteria import criterion_for
from hiro_core.formats import files, table
from hiro_core.formats.text import as_path
from hiro_core.hooks.registry import Registry, or_installed
from hiro_core.model.errors import HiroWarning, InputError, check_count, located
from hiro_core.model.instance import Instance
from hiro_core.model.limits import check_size
from hiro_core.model.problem import Problem, check_problem
from hiro_core.model.settings import UNASKED, Budget


def import_costs(
    problem: Problem,
    costs: str | Path | None = None,
    *,
    criterion: str = UNASKED,
    header: bool | None = None,
    decimal: str | None = None,
    registry: Registry | None = None,
) -> Instance:
    """Make an instance from your own data.

    Args:
        problem: The feasible set.
        costs: The path of a table with a scenario in each row, or of an instance. By default the
            problem's own costs are the only scenario.
        criterion: "min-max" or "regret".
        header: Whether a first row of numbers is a header, where the table leaves that open.
        decimal: "point" or "comma", where its numbers leave that open.
        registry: The plugins to use. By default the installed ones.

    Returns:
        The instance.

    Raises:
        InputError: The file is faulty, in doubt or of the wrong width, or there are no costs.
    """
    registry = or_installed(registry)
    check_problem(problem)
    check_size(problem.size, 1)
    registry.structure(problem)  # a problem that cannot be solved is refused now, not later
    criterion = criterion_for(problem, criterion, registry)
    if costs is None:
        nominal = problem.nominal_costs()
        if nominal is None:
            raise InputError(f"this {problem.name} problem has no costs of its own; give --costs")
        return Instance(problem, [nominal], criterion=criterion, source={"costs": "nominal"})
    path = as_path(costs)
    with located(path):
        known = registry.formats.get(files.extension(path))
        rows = None
        if known and known.read:
            try:
                rows = known.read(path, registry).costs
            except InputError:
                if known.name != ".txt":  # spreadsheets save tables under that extension too
                    raise
        if rows is None:
            rows = table.read_costs(path, problem.size, header, decimal)
        return Instance(problem, rows, criterion=criterion, source={"file": path.name})


def expand(
    instance: Instance | str | Path,
    scenarios: int,
    spread: Budget | float | str,
    *,
    seed: int = 0,
    integer: bool = False,
    registry: Registry | None = None,
) -> Instance:
    """Draw scenarios uniformly around a nominal instance, and never below zero.

    Args:
        instance: Or the path of its file. Of several scenarios, the mean is taken as nominal.
        scenarios: How many to draw.
        spread: How far a cost may lie from the nominal one: a number, or text such as "25%".
        seed: For the draw.
        integer: Round the costs.
        registry: The plugins to use. By default the installed ones.

    Returns:
        A new instance.

    Raises:
        InputError: A value is out of its range.
    """
    registry = or_installed(registry)
    instance = files.as_instance(instance, registry)
    spread = Budget.parse(spread, "spread")
    check_count("scenarios", scenarios, 1)
    check_count("seed", seed)
    check_size(instance.problem.size, scenarios)
    if instance.scenarios > 1:
        message = f"the instance has {instance.scenarios} scenarios; their mean is taken as nominal"
        warnings.warn(message, HiroWarning, stacklevel=2)
    nominal = instance.costs.mean(axis=0)
    reach = spread.around(nominal) * registry.structure(instance.problem).used
    low, high = np.maximum(nominal - reach, 0), nominal + reach
    costs = np.random.default_rng(seed).uniform(low, high, (scenarios, len(nominal)))
    source = {"expanded": dict(instance.source), "spread": str(spread), "seed": seed}
    return attrs.evolve(
        instance,
        costs=np.rint(costs) if integer else costs,
        max_cost=None,
        source=source,
        hardening=None,
    )


def convert(
    source: str | Path,
    target: str | Path,
    *,
    criterion: str | None = None,
    registry: Registry | None = None,
) -> Instance:
    """Write an instance file again in another format.

    Args:
        source: The file to read.
        target: The file to write. Its extension picks the format.
        criterion: For a source that cannot record one.
        registry: The plugins to use. By default the installed ones.

    Returns:
        The instance.

    Raises:
        InputError: As for `read` and `write`.
    """
    instance = files.read(source, criterion=criterion, registry=registry)
    files.write(instance, target, registry=registry)
    return instance
