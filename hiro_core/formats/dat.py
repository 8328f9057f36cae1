"""The .dat files of Goerigk and Maher: a header that ends in N, then N rows of costs.

Their later library has families in the same form, and nothing in a file says which it is.
"""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from hiro_core.formats.text import format_exactly, parse_number, read_text
from hiro_core.hooks.registry import Registry
from hiro_core.model.errors import HiroWarning, InputError, locate_errors
from hiro_core.model.instance import Instance
from hiro_core.model.limits import check_size
from hiro_core.model.problem import Problem
from hiro_core.model.uncertainty import Uncertainty, count_rows

PAPER_CAP = 100.0
_MAX_STRAY_COST = 105.0
Line = tuple[int, list[str]]


class _Reading(NamedTuple):
    """One meaning of a header."""

    problem: Problem
    family: Uncertainty | None
    scenarios: int

    @property
    def rows(self) -> int:
        """Return the number of rows of costs that follow the header."""
        return count_rows(self.family, self.scenarios)


def read(path: Path, registry: Registry) -> Instance:
    """Read a file as scenarios, with a note if it has the shape of a family's too."""
    return _read(path, registry, None, asked=False)


def read_as(path: Path, registry: Registry, family: type[Uncertainty] | None) -> Instance:
    """Read a file as the family that the user named. None stands for scenarios."""
    return _read(path, registry, family, asked=True)


def is_plain_table(path: Path) -> bool:
    """Tell whether a file that cannot be read in this format was never meant to be in it."""
    lines = (line.strip() for line in read_text(path).split("\n"))
    filled = (line for line in lines if line.strip(";") and not line.startswith("#"))
    header = next(filled, "")
    first_row = next(filled, "")
    if ";" not in header + first_row or not re.fullmatch(r"\d+(\s*;\s*\d+)*[;\s]*", header):
        return True
    numbers, costs = (line.rstrip("; \t").split(";") for line in (header, first_row))
    if len(numbers) != len(costs) or len(numbers) < 2:
        return False
    # A header such as n;p;N;Δ may have as many numbers as a row, if n is 4 and p is no more.
    size, chosen = map(float, numbers[:2])
    return size != len(costs) or chosen > size


def _read(
    path: Path, registry: Registry, family: type[Uncertainty] | None, asked: bool
) -> Instance:
    text = read_text(path)
    lines = [
        (number, [word.strip() for word in line.strip().rstrip("; \t").split(";")])
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip("; \t") and not line.lstrip().startswith("#")
    ]
    if not lines:
        raise InputError("the file is empty")
    (first, words), *rows = lines
    with locate_errors(f"line {first}"):
        if not all(re.fullmatch("[0-9]{1,15}", word) for word in words):
            found = ";".join(words)[:40]
            raise InputError(f"expected a header of whole numbers such as n;p;N, not {found!r}")
        header = tuple(map(int, words))
        others = (
            [] if asked and family is None else _find_other_families(header, rows, family, registry)
        )
        reading = _choose_reading(header, family, registry, _write_hint(others))
        check_size(reading.problem.size, reading.rows)
    if not rows:
        raise InputError("no costs follow the header")
    costs = [_parse_costs(line, reading.problem.size) for line in rows]
    if len(costs) != reading.rows:
        expected = f"{reading.rows} {'rows' if family else 'scenarios'}"
        surplus = (
            "there may be an extra first row" if len(costs) == reading.rows + 1 else "too many"
        )
        cause = "the file is cut short" if len(costs) < reading.rows else surplus
        raise InputError(
            f"the header says {expected}, but {len(costs)} rows follow: "
            f"{cause}{_write_hint(others)}"
        )
    if others and not asked:
        message = f"{path}: read as {reading.scenarios} scenarios{_write_hint(others)}"
        warnings.warn(message, HiroWarning, stacklevel=2)
    # Where the other rows end in a semicolon, a last one without may have lost digits.
    last, earlier = (text.split("\n")[number - 1].rstrip() for number, _ in (rows[-1], rows[0]))
    if text.endswith(last) and earlier.endswith(";") and not last.endswith(";"):
        raise InputError(
            f"line {rows[-1][0]}: it ends without its semicolon, so it may be cut short"
        )
    # The format has no place for a cap. Costs on the paper's scale take the paper's.
    highest = _MAX_STRAY_COST if family and family.strays else PAPER_CAP
    cap = PAPER_CAP if PAPER_CAP / 2 < max(map(max, costs)) <= highest else None
    source = {"file": path.name}
    return Instance(reading.problem, costs, uncertainty=reading.family, max_cost=cap, source=source)


def _parse_costs(line: Line, size: int) -> list[float]:
    number, words = line
    if len(words) != size:
        raise InputError(f"line {number}: {len(words)} costs, but the header says {size}")
    return [parse_number(word, f"line {number}, cost {k}") for k, word in enumerate(words, 1)]


def _list_readings(
    header: tuple[int, ...], family: type[Uncertainty] | None, registry: Registry
) -> Iterator[_Reading]:
    """Yield each meaning of a header: a problem's numbers come first, and the family's follow."""
    for split in range(1, len(header) + 1):
        rest: tuple[Uncertainty | None, int] | None = None
        if family:
            rest = family.from_dat_header(header[split:])
        elif split == len(header) - 1:
            rest = None, header[-1]
        for problem_type in registry.problems.values() if rest else ():
            if rest and (problem := problem_type.from_dat_header(header[:split])):
                yield _Reading(problem, *rest)


def _choose_reading(
    header: tuple[int, ...], family: type[Uncertainty] | None, registry: Registry, hint: str
) -> _Reading:
    if found := next(_list_readings(header, family, registry), None):
        return found
    text = ";".join(map(str, header))
    if family or hint:
        kind = f"{family.name} uncertainty" if family else "scenarios"
        raise InputError(f"{text} is no header of a file with {kind}{hint}")
    if len(header) < 2:
        raise InputError(f"expected a header of whole numbers such as n;p;N, not {text!r}")
    raise InputError(f"no installed problem has a header that begins {text.rpartition(';')[0]}")


def _find_other_families(
    header: tuple[int, ...], rows: list[Line], asked: type[Uncertainty] | None, registry: Registry
) -> list[str]:
    """Return the names of the other families whose files have this shape."""

    def fits(family: type[Uncertainty]) -> bool:
        try:
            shapes = [(r.rows, r.problem.size) for r in _list_readings(header, family, registry)]
        except ValueError:  # such as more items to choose than there are
            return False
        return bool(rows) and (len(rows), len(rows[0][1])) in shapes

    return [
        name for name, other in registry.uncertainties.items() if other is not asked and fits(other)
    ]


def _write_hint(others: list[str]) -> str:
    """Name the families that fit. None is taken unasked, since the authors have further ones."""
    if not others:
        return ""
    flag = f"--uncertainty {others[0] if len(others) == 1 else 'NAME'}"
    return (
        f"; it has the shape of a file with {' or '.join(others)} uncertainty, which needs {flag}"
    )


def _get_header(problem: Problem) -> tuple[int, ...]:
    header = problem.dat_header()
    if header is None:
        raise InputError(f"the .dat format has no form for {problem.name}; use .json")
    return header


def check(problem: Problem, registry: Registry) -> None:
    """Refuse a problem that has no .dat form."""
    _get_header(problem)


def write(instance: Instance, path: Path, registry: Registry) -> None:
    """Write an instance in the authors' layout."""
    family = instance.uncertainty
    rest = family.dat_header(instance.scenarios) if family else (instance.scenarios,)
    if family and rest is None:
        raise InputError(f"the .dat format has no form for {family.name} uncertainty; use .json")
    lines = [";".join(map(str, (*_get_header(instance.problem), *(rest or ()))))]
    lines += [
        "".join(f"{format_exactly(cost)};" for cost in row.tolist()) for row in instance.costs
    ]
    # As in the authors' files, a line end follows only a scenario.
    ending = "\n" if instance.scenarios else ""
    path.write_text("\n".join(lines) + ending, "ascii", newline="\n")
