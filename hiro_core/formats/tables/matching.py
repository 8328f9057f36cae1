"""Which variable each name in a table stands for."""

import difflib
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property

from hiro_core.formats.model_names import variable_names
from hiro_core.formats.tables.options import Account, listed
from hiro_core.formats.tables.vocabulary import is_count, tokens
from hiro_core.model.description import Description, make_unique
from hiro_core.model.errors import HiroWarning, InputError, OrderInDoubt

Found = list[int | None]
"""For each name, its variable."""
_Key = Callable[[str], Hashable]
_BRACKETED_END = re.compile(r"(?<=\S) *[(\[][^()\[\]]*[)\]]$")


def _count(found: Found) -> int:
    return len(found) - found.count(None)


def _without_unit(name: str) -> tuple[str, ...]:
    return tokens(_BRACKETED_END.sub("", name))


def _shared(words: list[tuple[str, ...]]) -> int:
    """With how many words all begin alike."""
    columns = zip(*words, strict=False)
    return len(list(itertools.takewhile(lambda column: len(set(column)) == 1, columns)))


def _without_affixes(names: Sequence[str]) -> Iterator[_Key]:
    """Keys that drop a word or two with which all names begin or end, as in cost_north."""
    words = [tokens(name) for name in names]
    first, last = (_shared([w[::step] for w in words]) for step in (1, -1))
    for begin in range(min(first, 2) + 1):
        for end in range(min(last, 2) + 1):
            if begin or end:
                yield lambda name, b=begin, e=end: tokens(name)[b : -e or None]  # type: ignore[misc]


def numbered(names: Sequence[str]) -> list[int] | None:
    """The places from 0 that names such as c1, c3, c2 give themselves, if they fill them all."""
    words = [tokens(name) for name in names]
    if len({w[:-1] for w in words}) != 1 or not all(w and is_count(w[-1]) for w in words):
        return None
    numbers = [int(w[-1]) for w in words]
    first = min(numbers)
    fills = first in (0, 1) and sorted(numbers) == list(range(first, first + len(names)))
    return [number - first for number in numbers] if fills else None


class Matcher:
    """For one problem. Spelling and case may differ, as long as no two labels become alike."""

    def __init__(
        self, description: Description, size: int, rule: str | None, order_doubt: str | None = None
    ) -> None:
        """`rule` is the option `match`. `order_doubt` says why positions are ambiguous."""
        self.size = size
        self._rule = rule
        self._order_doubt = order_doubt
        self._labels = description.labels[:size]
        namings = [] if rule == "position" else [self._labels, *description.aliases]
        self._namings = [naming[:size] for naming in namings if naming]
        self.has_names = bool(self._namings)
        self._tables: dict[tuple[int, _Key], dict[Hashable, list[int]]] = {}

    @cached_property
    def _label_keys(self) -> list[_Key]:
        """So that north can stand for open[north]."""
        return [tokens, *list(_without_affixes(self._labels))[:2]]

    def _table(self, naming: int, key: _Key) -> dict[Hashable, list[int]]:
        if (naming, key) not in self._tables:
            names = self._namings[naming]
            table = defaultdict(list)
            for variable, (name, own) in enumerate(zip(names, make_unique(names), strict=True)):
                for spelling in {name, own}:
                    table[key(spelling)].append(variable)
            self._tables[naming, key] = {
                spelling: variables[::-1]
                for spelling, variables in table.items()
                if spelling and len({names[variable] for variable in variables}) == 1
            }
        return self._tables[naming, key]

    def _assigned(self, keys: list[Hashable], tables: list[dict[Hashable, list[int]]]) -> Found:
        """Equal names take the variables of that name in turn."""
        taken: set[int | None] = set()
        waiting: dict[Hashable, list[int]] = {}
        found: Found = []
        for key in keys:
            if key not in waiting:
                waiting[key] = [
                    variable for table in tables[::-1] for variable in table.get(key, ())
                ]
            while waiting[key] and waiting[key][-1] in taken:
                waiting[key].pop()
            found.append(waiting[key].pop() if waiting[key] else None)
            taken.add(found[-1])
        return found

    def _attempts(self, names: Sequence[str]) -> Iterator[tuple[Found, bool]]:
        """The strictest first, each with whether it is strict."""
        every = range(len(self._namings))
        groups = [[k] for k in every] + ([list(every)] if self._labels and len(every) > 1 else [])
        pairs: list[tuple[_Key, _Key]] = [(str, str), (tokens, tokens)]
        pairs += [(key, tokens) for key in (_without_unit, *_without_affixes(names))]
        pairs += [(tokens, key) for key in self._label_keys[1:]]
        for name_key, label_key in pairs if groups else ():
            keys = list(map(name_key, names))
            for group in groups:
                tables = [self._table(naming, label_key) for naming in group]
                yield self._assigned(keys, tables), name_key is label_key

    def find(self, names: Sequence[str]) -> Found:
        """The best match. Where there are only aliases, it is complete or else empty."""
        best: Found = [None] * len(names)
        merely_numbered = numbered(names) is not None
        for found, strict in self._attempts(names):
            if _count(found) == self.size:
                return found
            if self._labels and (strict or not merely_numbered) and _count(found) > _count(best):
                best = found
        return best

    def is_own_header(self, names: Sequence[str]) -> bool:
        """Tell whether these are just the names that HIRO writes above the costs."""
        return list(names) == make_unique(variable_names(self._labels, self.size, 0))

    def count(self, names: Sequence[str]) -> int:
        return _count(self.find(names))

    def order(self, names: Sequence[str], what: str, account: Account) -> list[int] | None:
        """Each name's variable, or None if they are to count by position. `what` they name."""
        found = self.find(names)
        if _count(found) == self.size == len(names):
            account.facts.append(f"{what}s: matched by name")
            return [variable for variable in found if variable is not None]
        ours = sorted(names) == sorted(variable_names((), self.size, 0))
        if ours and self._rule != "position":
            account.facts.append(f"{what}s: matched by their numbers, x0 to x{self.size - 1}")
            self._warn_of_order(account)
            return numbered(names)
        if _count(found) or self._rule == "names":
            raise InputError(self._mismatch(names, found, what))
        return None

    def by_position(self, names: Sequence[str], what: str, account: Account) -> None:
        """Say so, and warn where names suggest otherwise."""
        account.facts.append(f"{what}s: matched by position")
        self._warn_of_order(account)
        if not any(names) or self._rule == "position":
            return
        if self._labels:
            account.warn(
                f"none of the names {listed(names)} is one of the problem's, "
                f"{listed(self._labels)}; so the {what}s count by position"
            )
        elif (places := numbered(names)) and places != sorted(places):
            account.warn(f"the {what}s {listed(names)} count by position, not by those numbers")

    def _warn_of_order(self, account: Account) -> None:
        """Warn if the positions are ambiguous. `--match position` accepts that."""
        if self._order_doubt:
            category = HiroWarning if self._rule == "position" else OrderInDoubt
            account.warn(f"the costs go by position, and {self._order_doubt}", category)

    def _mismatch(self, names: Sequence[str], found: Found, what: str) -> str:
        labels = make_unique(variable_names(self._labels, self.size, 0))
        missing = [labels[k] for k in sorted(set(range(self.size)) - set(found))]
        unknown = [name for name, variable in zip(names, found, strict=True) if variable is None]
        faults = [f"no {what} is named {listed(missing)}"] if missing else []
        if unknown:
            close = difflib.get_close_matches(unknown[0], missing[:1000], n=1)
            hint = f" (did you mean {close[0]!r}?)" if close else ""
            faults.append(f"no variable is left for {listed(list(map(repr, unknown)))}{hint}")
        remedy = "--match position" if missing or what != "column" else "--skip-columns"
        return f"the names match only in part: {', and '.join(faults)}; mend them, or give {remedy}"
