"""Instances from the user's own tables and files."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from hiro_core.api.criteria import criterion_for
from hiro_core.formats import files
from hiro_core.formats.tables.matching import Matcher
from hiro_core.formats.tables.options import Account, TableOptions
from hiro_core.formats.tables.reading import in_order, read_costs
from hiro_core.formats.text import as_path
from hiro_core.hooks.families import Asked, family_for
from hiro_core.hooks.registry import Registry, or_installed
from hiro_core.model.arrays import Floats
from hiro_core.model.errors import InputError, located
from hiro_core.model.instance import Instance
from hiro_core.model.limits import check_size
from hiro_core.model.problem import Problem, check_problem
from hiro_core.model.sense import maximises
from hiro_core.model.settings import UNASKED
from hiro_core.model.uncertainty import Uncertainty, kind_of


def import_costs(
    problem: Problem,
    costs: str | Path | None = None,
    *,
    criterion: str = UNASKED,
    uncertainty: Asked = None,
    header: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    layout: str | None = None,
    match: str | None = None,
    skip_lines: Sequence[int] | str | None = None,
    keep_lines: Sequence[int] | str | None = None,
    skip_columns: Sequence[str | int] | str | None = None,
    explain: Callable[[str], None] | None = None,
    registry: Registry | None = None,
) -> Instance:
    """Make an instance from your own data.

    The options from `header` to `skip_columns` settle what a table leaves open. You need one only
    where an error names it.

    Args:
        problem: The feasible set.
        costs: The path of a table, as text, .xlsx, .npy or .npz, or of an instance. By default the
            problem's own costs are the only scenario.
        criterion: As for `generate`.
        uncertainty: The same. The table then has the family's rows, in its order.
        header: Whether a first row of numbers is a header.
        decimal: "point" or "comma".
        encoding: As for `read_text`.
        sheet: The name of a workbook's sheet, or of an archive's array.
        layout: "rows" or "columns" for a scenario in each, or "long" for a line for each cost.
        match: "names" or "position": how the costs find their variables.
        skip_lines: The numbers, from 1, of lines to leave out.
        keep_lines: Those of lines that are scenarios, whatever they look like.
        skip_columns: The names or numbers, from 1, of columns to leave out.
        explain: Called with each line of an account of what was read and left out.
        registry: The plugins to use. By default the installed ones.

    Returns:
        The instance.

    Raises:
        InputError: The file is faulty, in doubt or of the wrong width, or there are no costs.
    """
    registry = or_installed(registry)
    check_problem(problem)
    if explain is not None and not callable(explain):
        raise InputError("explain must be a function that takes a line of text, or None")
    family = family_for(uncertainty, registry)
    options = TableOptions(
        any_sign=family is not None and family.strays,
        header=header,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        layout=layout,
        match=match,
        skip_lines=skip_lines,
        keep_lines=keep_lines,
        skip_columns=skip_columns,
    )
    check_size(problem.size, 1)
    registry.structure(problem)  # a problem that cannot be solved is refused now, not later
    described = registry.describe(problem)
    criterion = criterion_for(problem, criterion, registry, family)
    if costs is None and family:
        raise InputError(f"{family.name} uncertainty needs --costs, with {_rows_of(family)}")
    if costs is None:
        instance, told = _nominal(problem, criterion), ["costs: the problem's own, as one scenario"]
    else:
        path = as_path(costs)
        with located(path):
            account = Account(path)
            rows = _costs_in(
                path,
                Matcher(described, problem.size, match, problem.describe_order_doubt()),
                options,
                account,
                family,
                registry,
            )
            rows = _in_its_order(rows, family, account) if family else rows
            instance = Instance(
                problem, rows, criterion=criterion, uncertainty=family, source={"file": path.name}
            )
        told = [f"table: {path.name}", *account.lines()]
        told += [f"uncertainty: {family.name}, so these are {_rows_of(family)}"] if family else []
    sense = "maximise the worst profit" if maximises(instance) else "minimise"
    if explain:
        for line in (*described.remarks, *told, f"sense: {sense} ({criterion})"):
            explain(line)
    return instance


def _rows_of(family: Uncertainty) -> str:
    named = [f"the {name} row" for name in family.rows]
    return " and then ".join(named + ["the scenarios"] * family.has_scenarios)


def _in_its_order(rows: Floats, family: Uncertainty, account: Account) -> Floats:
    """Rows that bear the names of the family's own come first. Other names get a note."""
    names = [re.sub(r"[\s_-]+", "-", name.strip().lower()) for name in account.row_names]
    if len(names) != len(rows):
        return rows
    others = [place for place, name in enumerate(names) if name not in family.rows]
    order = []
    for own in family.rows[: len(rows)]:
        order.append(names.index(own) if own in names else others.pop(0) if others else -1)
        if names[order[-1]] not in (own, ""):
            account.warn(f"{account.row_names[order[-1]]!r:.40} is taken as the {own} row")
    if len(set(order + others)) != len(rows) or -1 in order:
        raise InputError(f"two rows have the same name, and it needs {_rows_of(family)}")
    return rows[order + others]


def _nominal(problem: Problem, criterion: str) -> Instance:
    costs = problem.nominal_costs()
    if costs is None:
        raise InputError(f"this {problem.name} problem has no costs of its own; give --costs")
    return Instance(problem, [costs], criterion=criterion, source={"costs": "nominal"})


def _costs_in(
    path: Path,
    matcher: Matcher,
    options: TableOptions,
    account: Account,
    family: Uncertainty | None,
    registry: Registry,
) -> Floats:
    known = registry.formats.get(files.extension(path))
    if known is None or known.read is None:
        return read_costs(path, matcher, options, account)
    try:
        other = files.read_in(known, path, family.name if family else None, registry)
    except InputError:
        if known.name != ".txt":  # spreadsheets save tables under that extension too
            raise
        return read_costs(path, matcher, options, account)
    if other.uncertainty and not family:
        name = kind_of(other.uncertainty)
        raise InputError(
            f"its rows are no scenarios, but those of {name} uncertainty; give --uncertainty"
        )
    names = registry.describe(other.problem).labels[: other.problem.size]
    return in_order(other.costs, names, "column", matcher, account)
