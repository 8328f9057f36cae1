"""Instances from the user's own data."""

import warnings
from pathlib import Path

import attrs
import numpy as np

from hiro_core.formats import files, table
from hiro_core.hooks.registry import Registry, installed
from hiro_core.model.criterion import MIN_MAX
from hiro_core.model.errors import HiroWarning, InputError, check_count, located
from hiro_core.model.instance import Instance
from hiro_core.model.limits import check_size
from hiro_core.model.problem import Problem
from hiro_core.model.settings import Budget


def import_costs(
    problem: Problem,
    costs: str | Path | None = None,
    *,
    criterion: str = MIN_MAX.name,
    header: bool | None = None,
    decimal: str | None = None,
    registry: Registry | None = None,
) -> Instance:
    """An instance with the scenarios of a file, or else the problem's own costs as the only one."""
    registry = registry or installed()
    check_size(problem.size, 1)
    registry.structure(problem)  # a problem that cannot be solved is refused now, not later
    if costs is None:
        nominal = problem.nominal_costs()
        if nominal is None:
            raise InputError(f"this {problem.name} problem has no costs of its own; give --costs")
        return Instance(problem, [nominal], criterion=criterion, source={"costs": "nominal"})
    path = Path(costs)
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
    instance: Instance,
    scenarios: int,
    spread: Budget | float | str,
    *,
    seed: int = 0,
    integer: bool = False,
    registry: Registry | None = None,
) -> Instance:
    """Scenarios drawn uniformly within `spread` of each nominal cost, and never below zero."""
    spread = Budget.parse(spread, "spread")
    check_count("scenarios", scenarios, 1)
    check_count("seed", seed)
    check_size(instance.problem.size, scenarios)
    if instance.scenarios > 1:
        message = f"the instance has {instance.scenarios} scenarios; their mean is taken as nominal"
        warnings.warn(message, HiroWarning, stacklevel=2)
    nominal = instance.costs.mean(axis=0)
    reach = spread.around(nominal) * (registry or installed()).structure(instance.problem).used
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
    """Write an instance file again in the format of the target's extension."""
    instance = files.read(source, criterion=criterion, registry=registry)
    files.write(instance, target, registry=registry)
    return instance
