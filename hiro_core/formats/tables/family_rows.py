"""Puts a table's rows of costs in a family's order, and converts ends and percentages."""

from collections.abc import Mapping, Sequence

import numpy as np

from hiro_core.formats.tables import vocabulary as words
from hiro_core.formats.tables.options import Account, list_some
from hiro_core.formats.tables.roles import find_role, says_percent, says_relative
from hiro_core.model.arrays import Floats
from hiro_core.model.errors import InputError
from hiro_core.model.uncertainty import Uncertainty

Form = tuple[str, ...]
"""A form lists the roles of the rows that a table gives for a family's first ones."""
_ENDS = "lower", "upper"
_MIN_ITEMS_FOR_REFUSAL = 4
"""With fewer, widths often lie above all their lower ends by chance."""


def describe_rows(family: Uncertainty) -> str:
    """Return what the family's rows are, in words."""
    named = [f"the {name} row" for name in family.rows]
    if family.has_scenarios:
        named.append("the scenarios")
    return " and then ".join(named)


class FamilyRows:
    """The ways in which a table may give one family's rows."""

    def __init__(self, family: Uncertainty, profits: bool) -> None:
        self._family = family
        self._forms: Mapping[Form, Floats] = {
            family.rows: np.eye(len(family.rows)),
            **{form: np.array(weights) for form, weights in family.table_forms(profits).items()},
        }
        self.has_scenarios = family.has_scenarios
        self.roles = tuple(dict.fromkeys(role for form in self._forms for role in form))

    def arrange(self, costs: Floats, labels: Sequence[str], account: Account) -> Floats:
        """Return the instance's costs, from rows of shape (count, size) with a label for each."""
        form, places, guessed = self._choose_form(labels, account)
        others = [place for place in range(len(labels)) if place not in places]
        if others and not self._family.has_scenarios:
            if guessed:
                raise self._describe_misfit(labels, account)
            account.leave_out("the numbers under", list_some([labels[place] for place in others]))
            others = []
        if not others and self._family.has_scenarios:
            raise self._describe_misfit(labels, account)
        for place in [places[0], *others]:
            if says_percent(labels[place]) and not all(map(says_percent, labels)):
                raise InputError(f"{labels[place]!r:.40} and the other rows differ in their unit")
        given = costs[places]
        for row, place in enumerate(places[1:], 1):
            if not says_percent(labels[places[0]]):
                given[row] = _convert_shares(given[row], given[0], labels[place], account)
        if form[:1] == _ENDS[:1] and _ENDS in self._forms and form[-1] in guessed:
            form = self._settle_ends(form, given, account)
        for role, place in zip(form, places, strict=True):
            is_plain_cost = role == form[0] and words.heads_values(labels[place])
            if role in guessed and labels[place].strip("% ") and not is_plain_cost:
                account.warn(f"{labels[place]!r:.40} is taken as the {role} row")
        return np.vstack([self._convert(form, given, account), costs[others]])

    def _choose_form(self, labels: Sequence[str], account: Account) -> tuple[Form, list[int], Form]:
        """Return the form that most labels name, its rows' places, and the roles left to guess.

        Rows whose labels name no role fill the gaps in their order.
        """
        roles = [find_role(label, self.roles) for label in labels]
        form = max(self._forms, key=lambda form: sum(role in roles for role in form))
        unnamed = [place for place, role in enumerate(roles) if role is None]
        guessed = tuple(role for role in form if role not in roles)
        for role in form:
            if roles.count(role) > 1:
                twins = [label for label, found in zip(labels, roles, strict=True) if found == role]
                raise InputError(
                    f"{list_some(twins)} all fit the {role} row; leave out all but one with "
                    "--skip-columns or --skip-lines, or name the rows with --labels"
                )
        if len(guessed) > len(unnamed):
            raise self._describe_misfit(labels, account)
        places = [roles.index(role) if role in roles else unnamed.pop(0) for role in form]
        return form, places, guessed

    def _describe_misfit(self, labels: Sequence[str], account: Account) -> InputError:
        named = f" ({list_some(labels)})" if any(labels) else ""
        needed = [f"a {name} row" for name in self._family.rows]
        if self._family.has_scenarios:
            needed.append("one or more scenarios")
        return InputError(
            f"it has {len(labels)} rows of costs{named}, but {self._family.name} uncertainty needs "
            f"{' and '.join(needed)}; say what each is with --labels, or omit some with "
            f"--skip-columns or --skip-lines ({account.list_lines()[-1]})"
        )

    def _settle_ends(self, form: Form, given: Floats, account: Account) -> Form:
        """Return the form of an unlabelled second row, which may hold upper ends and not widths."""
        lower, second = given
        if form != self._family.rows or np.any(second < lower):
            return form
        if account.is_published_layout:
            return _ENDS
        doubt = (
            f"its second row is nowhere below the first, so it may hold upper ends or {form[1]}s; "
            f"say which with --labels {','.join(_ENDS)} or --labels {','.join(form)}"
        )
        if len(lower) >= _MIN_ITEMS_FOR_REFUSAL and not account.is_as_written:
            raise InputError(doubt)
        account.warn(f"{doubt}. It is read as {form[1]}s")
        return form

    def _convert(self, form: Form, given: Floats, account: Account) -> Floats:
        """Return the family's first rows, from those of a form."""
        if form == self._family.rows:
            return given
        rows = self._forms[form] @ given
        account.facts.append(f"rows: {' and '.join(form)}, converted")
        if (rows < 0).any() and not self._family.strays:
            row, column = np.argwhere(rows < 0)[0]
            values = (
                f"{role} {value:g}" for role, value in zip(form, given[:, column], strict=True)
            )
            name = self._family.rows[row]
            raise InputError(f"cost {column + 1}: {' and '.join(values)} give a negative {name}")
        return rows


def _convert_shares(row: Floats, base: Floats, label: str, account: Account) -> Floats:
    """Return the row in the costs' unit, if its label says that it is a share of the base."""
    if says_percent(label):
        account.facts.append(f"percentages of the first row: {label}")
        return base * row / 100
    if not says_relative(label):
        return row
    if row.max() > 1:
        raise InputError(
            f"{label!r:.40} may hold fractions or percentages; for the latter add % to its label, "
            "as in --labels nominal,deviation%"
        )
    account.facts.append(f"fractions of the first row: {label}")
    return base * row
