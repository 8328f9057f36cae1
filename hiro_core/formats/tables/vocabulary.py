"""What the words in a table's header and labels mean."""

import functools
import re
import unicodedata

from hiro_core.formats.numerals import is_quantity


def _to_set(words: str) -> set[str]:
    return set(words.split())


_MISSING = re.compile(
    r"[-+]?(nan|inf|infinity)|n/?a|null|none|(?-i:#[A-Z/0]{3,}[!?]?)|[-–—?]+", re.IGNORECASE
)
_DATE = re.compile(r"\d{1,4}([-./])(\d{1,2}|[A-Za-z]{3})\1\d{1,4}([ T].*)?|\d{4}-\d\d|\d\d?:\d\d.*")
_FILLERS = {"id", "no", "nr", "number", "name", "label", "index"}
_SCENARIO = _to_set(
    "scenario scenarios scen szenario scénario escenario "
    "date datum fecha timestamp datetime year jahr année año"
)
_PERHAPS_SCENARIO = _to_set(
    "day tag jour month monat week quarter hour time period season "
    "sample run case seed trial iteration obs observation s"
)
_PERHAPS_LABEL = {"probability", "prob", "p", "weight", "key", "code", "note", "comment"}
_VARIABLE = _to_set("variable var item arc edge link element site from to tail head i j u v")
_HEADS = _to_set("to head target destination dest dst end term sink j v nach")
_NODE = _to_set("from tail source origin start init src von i u node vertex") | _HEADS
_VALUE = _to_set("cost costs value profit weight time length distance price coefficient")
_TOTAL = {"total", "totals", "subtotal", "sum", "summe", "gesamt", "somme", "suma", "σ"}
_STATISTIC = {"mean", "average", "avg", "median", "std", "stdev", "mittelwert", "moyenne"}
_MAX_ID_DIGITS = 20
_CACHE_SIZE = 2**14
"""A long table repeats its labels in every line."""
_EXTREME = {"min", "max", "minimum", "maximum"}


def tokenise(name: str) -> tuple[str, ...]:
    """Split a name into words and numbers, so that x[1,2], x(1_2) and X_1_2 are alike."""
    return tuple(re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFKC", name).casefold()))


def _is_named(name: str, words: set[str]) -> bool:
    return bool(tokenise(name)) and set(tokenise(name)) <= words | _FILLERS


def is_missing(cell: str) -> bool:
    """Tell whether a cell marks a missing value."""
    return _MISSING.fullmatch(cell) is not None


def is_date(cell: str) -> bool:
    """Tell whether a cell is a date or a time."""
    return _DATE.fullmatch(cell) is not None


@functools.lru_cache(_CACHE_SIZE)
def is_word(cell: str) -> bool:
    """Tell whether a cell is text: neither a number, nor the gap where one should be."""
    return bool(cell) and not is_quantity(cell) and not is_missing(cell)


def is_count(cell: str) -> bool:
    """Tell whether a cell has only digits, and no more than an id would have."""
    return cell.isdecimal() and len(cell) <= _MAX_ID_DIGITS


def counts_up(cells: list[str], firsts: tuple[int, ...] = (0, 1)) -> bool:
    """Tell whether the cells count up by one from any of these first values."""
    return any(all(c == str(k) for k, c in enumerate(cells, first)) for first in firsts)


def heads_labels(name: str) -> bool:
    """Tell whether a column of this name cannot hold costs."""
    return (
        name == "#" or tokenise(name) in (("unnamed", "0"), ("row",)) or _is_named(name, _SCENARIO)
    )


def may_head_labels(name: str) -> bool:
    """Tell whether a column of this name might hold labels."""
    return _is_named(name, _SCENARIO | _PERHAPS_SCENARIO | _PERHAPS_LABEL | _VARIABLE)


def heads_scenarios(name: str) -> bool:
    """Tell whether a column's name has a word for scenarios."""
    return not set(tokenise(name)).isdisjoint(_SCENARIO | _PERHAPS_SCENARIO)


def heads_variables(name: str) -> bool:
    """Tell whether a column's name has a word for variables."""
    return not set(tokenise(name)).isdisjoint(_VARIABLE)


def heads_keys(name: str) -> bool:
    """Tell whether a column of this name only identifies a variable or one of its ends."""
    return _is_named(name, _VARIABLE | _NODE)


def heads_arc_heads(name: str) -> bool:
    """Tell whether a column of this name holds the nodes at which arcs end."""
    return not _HEADS.isdisjoint(tokenise(name))


def heads_values(name: str) -> bool:
    """Tell whether a column's name has a word for costs."""
    return not set(tokenise(name)).isdisjoint(_VALUE)


@functools.lru_cache(_CACHE_SIZE)
def names_a_summary(label: str) -> bool:
    """Tell whether a label names a total or a statistic."""
    words = tokenise(label)
    if any(map(str.isdecimal, words)) and words[0] not in ("total", "totals"):
        return False
    if not words:
        return False
    is_statistic = set(words) <= _STATISTIC | {"dev", "value"}
    return "total" in words or words[0] in _TOTAL or is_statistic


def may_name_a_summary(label: str) -> bool:
    """Tell whether a label may name a statistic, although a scenario could be called so too."""
    return not set(tokenise(label)).isdisjoint(_STATISTIC | _EXTREME)
