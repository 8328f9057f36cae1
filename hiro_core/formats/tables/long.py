"""Long tables, which have a line for each cost: its scenario, its variable and the cost."""

import itertools
from typing import NamedTuple

import numpy as np

from hiro_core.formats.numerals import is_quantity
from hiro_core.formats.tables import vocabulary as words
from hiro_core.formats.tables.columns import Columns
from hiro_core.formats.tables.lines import Body
from hiro_core.formats.tables.matching import Matcher, find_numbering
from hiro_core.formats.tables.options import Account, list_some
from hiro_core.model.arrays import Floats
from hiro_core.model.errors import InputError

_MAX_COLUMNS = 7
_USUAL_COLUMNS = 3


class Roles(NamedTuple):
    """Which columns say what. Two columns may name a variable together, as an arc's ends do."""

    scenario: tuple[int, ...]
    variable: tuple[int, ...]
    cost: int


def list_scenarios(columns: Columns, roles: Roles) -> list[str]:
    """Return each line's scenario. A blank one repeats the last, as merged cells are saved."""
    scenarios = columns.join(roles.scenario)
    for line in range(1, len(scenarios)):
        scenarios[line] = scenarios[line] or scenarios[line - 1]
    return scenarios


def find_long_roles(
    body: Body, columns: Columns, matcher: Matcher, asked: bool, account: Account
) -> Roles | None:
    """Return the roles of a long table's columns, or None if the table is not long.

    With `asked`, the user says that it is.
    """
    kept = columns.kept
    names = body.names
    size = matcher.size
    if len(kept) > _USUAL_COLUMNS and (
        columns.is_index(kept[0]) or words.counts_up(columns.cells[kept[0]])
    ):
        kept = kept[1:]
    numeric = [k for k in kept if columns.has_numbers(k)]
    if not (numeric and 2 <= len(kept) <= _MAX_COLUMNS):
        if asked:
            raise InputError("a long table has columns for the scenario, the variable and the cost")
        return None
    headed = [k for k in numeric if words.heads_values(names[k])]
    headed = [k for k in headed if not words.heads_scenarios(names[k])] or headed
    cost = (headed or numeric)[-1]
    keys = [k for k in kept if k != cost]
    pairs = [columns.orient(*pair) for pair in itertools.pairwise(keys)]
    choices = [
        Roles(tuple(k for k in keys if k not in variable), variable, cost)
        for variable in [*((k,) for k in keys), *pairs]
    ]

    def rank(roles: Roles) -> tuple[int, ...]:
        scenarios = list_scenarios(columns, roles)
        variables = columns.join(roles.variable)
        distinct = list(dict.fromkeys(variables))
        entries = len(set(zip(scenarios, variables, strict=True)))
        fits = len(distinct) == size
        complete = fits and len(set(scenarios)) * size == entries == len(variables)
        named = all(words.heads_variables(names[k]) for k in roles.variable)
        are_names = len(distinct) < 2 * size and not all(map(is_quantity, distinct))
        labelled = are_names and 2 * matcher.count(distinct) > size
        dated = any(words.heads_scenarios(names[k]) for k in roles.scenario)
        by_name = len(roles.variable) * named + dated
        return labelled, named, fits, by_name, complete, -len(roles.variable), roles.variable[0]

    merits = {roles: rank(roles) for roles in choices}
    roles = max(choices, key=merits.__getitem__)
    labelled, named, _, _, complete, *_ = merits[roles]
    is_line_per_variable = len(body.rows) == size and len(set(columns.join(roles.scenario))) > 1
    has_scenario_column = any(
        words.heads_labels(names[k]) and words.heads_scenarios(names[k]) for k in roles.scenario
    )
    if is_line_per_variable and not (asked or has_scenario_column):
        return None
    rivals = [other for other in choices if merits[other][:-1] == merits[roles][:-1]]
    if named and complete and len(rivals) > 1 and len(body.rows) > 1:
        titles = " and ".join(body.name_column(other.variable[0]) for other in rivals)
        account.warn(
            f"the columns {titles} both fit the variables, and the later is taken for them"
        )
    if asked or (named and len(headed) == 1 and len(numeric) <= len(roles.variable) + 2):
        return roles
    if len(body.rows) < 2 * size or size < 2 or not (complete or labelled):
        return None
    if len(numeric) >= size and not labelled:
        raise InputError(
            "it may have a scenario in each row, or a line for each cost; "
            "say which with --layout rows or --layout long"
        )
    return roles


def pivot_long_table(
    body: Body, columns: Columns, roles: Roles, costs: Floats, matcher: Matcher, account: Account
) -> Floats:
    """Turn a cost for each line into a table of shape (scenarios, size)."""
    scenarios = list_scenarios(columns, roles)
    variables = columns.join(roles.variable)
    parts = {"scenario": roles.scenario, "variable": roles.variable, "cost": [roles.cost]}
    told = (
        f"{role} in column {' and '.join(map(body.name_column, ks))}"
        for role, ks in parts.items()
        if ks
    )
    account.facts.append(f"layout: long, with the {', '.join(told)}")
    columns.drop([k for k in columns.kept if not any(k in ks for ks in parts.values())])

    names = list(dict.fromkeys(variables))
    places = dict(zip(names, _find_places(names, matcher, account), strict=True))
    rows = {name: row for row, name in enumerate(dict.fromkeys(scenarios))}
    given: dict[str, dict[str, int]] = {name: {} for name in rows}
    for (number, _), scenario, variable in zip(body.rows, scenarios, variables, strict=True):
        if (earlier := given[scenario].setdefault(variable, number)) != number:
            place = f"in the scenario {scenario!r:.40} " if roles.scenario else ""
            advice = "" if roles.scenario else "; add a column that names each line's scenario"
            raise InputError(
                f"line {number}: {variable!r:.40} has a cost {place}already, "
                f"on line {earlier}{advice}"
            )
    for scenario, present in given.items():
        if len(present) < len(names):
            missing = [name for name in names if name not in present]
            raise InputError(f"the scenario {scenario!r:.40} has no cost for {list_some(missing)}")
    table = np.empty((len(rows), len(names)))
    table[[rows[name] for name in scenarios], [places[name] for name in variables]] = costs
    return table


def _find_places(names: list[str], matcher: Matcher, account: Account) -> list[int]:
    """Return each name's variable. The order of lines means little, so numbers count before it."""
    if (places := matcher.order(names, "line", account)) is not None:
        return places
    if len(names) != matcher.size:
        raise InputError(
            f"as a long table it names {len(names)} variables, {list_some(names)}, but the problem "
            f"has {matcher.size}; if each row is a scenario, give --layout rows"
        )
    places = find_numbering(names)
    if places is None and all(map(words.is_count, names)):
        places = np.argsort(np.argsort(np.array(names, float))).tolist()
    ordered = names if places is None else [names[k] for k in np.argsort(places)]
    matcher.accept_positions(ordered, "variable", account)
    account.facts[-1] += f", in the order {list_some(ordered)}"
    return places or list(range(len(names)))
