"""The solution files of MIP solvers. Their contents say whose they are."""

import itertools
import math
import re
from collections.abc import Container, Iterable, Mapping
from typing import Any, NamedTuple
from xml.etree import ElementTree

from hiro_core.formats.native import get_field
from hiro_core.formats.text import is_number, parse_number
from hiro_core.model.errors import InputError
from hiro_core.model.task import Status

Line = tuple[int, list[str]]
"""A line is its number from 1, and its words."""

SOLVERS = "CBC, CPLEX, GLPK, Gurobi, HiGHS, lp_solve, python-mip, SCIP or Xpress"
"""These are the solvers whose files are read, for messages."""

_STATUSES: dict[Status, re.Pattern[str]] = {
    "optimal": re.compile("optimal|optimal solution found|integer optimal( solution)?"),
    "infeasible": re.compile("infeasible|integer infeasible|integer empty"),
    "time-limit": re.compile(".*time limit.*|stopped on time.*"),
}
"""An optimum "within tolerance" or "within the gap" is none of them."""
_GUROBI_STATUSES = {2: "optimal", 3: "infeasible", 9: "time limit"}
_CBC_HEADING = re.compile(r"(.+?) - objective value +(\S+)")
_CBC_WITHOUT_SOLUTION = re.compile("no integer solution|infeasible|unbounded|unknown", re.I)
_VALUE_LINE = re.compile(
    r"(?:# ?)?(objective[ _]bound|objective(?: value)?|=obj=) ?[:=]? +(\S+)", re.I
)
_GUROBI_COMMENT = re.compile(r"^[ \t]*#[ \t]*(objective value|solution for model)", re.I | re.M)
_SCIP_HEADINGS = "solution status:", "objective value:", "no solution available", "=obj="
_GLPK_HEADING = re.compile(r"^Status: +(.+?) *\n+Objective: +(?:\S+ = )?(\S+)", re.M)
_GLPK_COLUMN = re.compile(r"^ *\d+ (\S+)\s+(?:(?:\*|B|N[LUFS]) +)?(\S+)", re.M)
"""A column has its number, its name, a mark and its value. A long name has a line to itself."""
_XPRESS_COLUMN = re.compile(r"^ *C +\S+ +\S+", re.M)
_LP_SOLVE_HEADING = re.compile(r"^Value of objective function: *(\S+)\s+Actual values.*:$", re.M)


class SolutionFile(NamedTuple):
    """What such a file says, in the sense and the names of the model that was solved."""

    values: dict[str, float] | None
    """The variables' values, or None if there is no solution. Zeros may be left out."""
    ending: str = ""
    """How the solve ended, in the solver's words. Some files do not say."""
    objective: float | None = None
    bound: float | None = None
    nodes: int | None = None
    work: float | None = None

    @property
    def status(self) -> Status:
        """Return the status that the solver's words stand for."""
        found = (name for name, words in _STATUSES.items() if words.fullmatch(self.ending.lower()))
        return next(found, "unproved")


def read_solution_text(text: str, names: Container[str] = ()) -> SolutionFile | None:
    """Read a solver's file, or return None if the text does not begin as any of them does.

    A line that begins with # is a comment, unless it gives a value to one of the `names`.
    """
    first = " ".join(text.lstrip().partition("\n")[0].split())
    if first.startswith("<"):
        return _read_cplex(text.lstrip())
    if first in ("Model status", "Columns") or first.startswith("Model status:"):
        return _read_highs(_split(text))
    if heading := _CBC_HEADING.fullmatch(first):
        return _read_cbc(heading[1], heading[2], _split(text)[1:])
    if first.startswith("Feasible solution - objective"):  # python-mip, whose objective is always 0
        return SolutionFile(_read_values(_split(text)[1:], 1, 2))
    if first.startswith("Problem:"):
        return _read_glpk(text)
    if first.startswith("c Problem:"):
        raise InputError(
            "it is GLPK's raw format, which has no names; have glpsol write it with -o"
        )
    if first.split()[:1] == ["NAME"] and _XPRESS_COLUMN.search(text):
        return _read_xpress(_split(text))
    if _LP_SOLVE_HEADING.search(text):
        return _read_lp_solve(text)
    if first.startswith(_SCIP_HEADINGS) or _GUROBI_COMMENT.search(text):
        return read_names_and_values(text, names)
    return None


def _split(text: str) -> list[Line]:
    """Return the lines that are not blank."""
    return [(n, line.split()) for n, line in enumerate(text.splitlines(), 1) if line.strip()]


def is_comment(line: str, names: Container[str]) -> bool:
    """Tell whether a line begins with #, and not because one of the names does."""
    words = line.split()
    if not words or not words[0].startswith("#"):
        return False
    return words[0] not in names or len(words) < 2 or not is_number(words[1])


def read_names_and_values(text: str, names: Container[str] = ()) -> SolutionFile:
    """Read a line for each variable, as Gurobi and SCIP write. Only SCIP's shell adds a status."""
    ending = ""
    value_lines = []
    entries = []
    found = True
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if line.startswith("solution status:"):
            ending = line.partition(":")[2].strip()
        elif line == "no solution available":
            found = False
        elif _VALUE_LINE.fullmatch(line) and not re.fullmatch(r"objective \S+", line):
            value_lines.append((number, line.split()))
        elif line and not is_comment(line, names):
            entries.append((number, line.split()))
    return SolutionFile(
        _read_values(entries, 0, 1) if found else None,
        ending,
        *_read_objective_and_bound(value_lines),
    )


def _read_values(lines: Iterable[Line], name_at: int, value_at: int) -> dict[str, float]:
    values = {}
    for number, words in lines:
        try:
            name = words[name_at]
            value = words[value_at]
        except IndexError:
            raise InputError(f"line {number}: a variable's name or value is missing") from None
        if name in values:
            raise InputError(f"line {number}: {name!r:.40} has a value already")
        values[name] = parse_number(value, f"line {number}")
    return values


def _parse_finite(value: object) -> float | None:
    """Return a number, or None for the "inf" or 1e100 that solvers write when they have none."""
    number = float(str(value)) if is_number(str(value)) else math.inf
    return number if abs(number) < 1e20 else None


def _parse_count(value: object) -> int | None:
    number = _parse_finite(value)
    return None if number is None else int(number)


def _read_objective_and_bound(lines: Iterable[Line]) -> tuple[float | None, float | None]:
    """Return the objective and the bound."""
    matches = (_VALUE_LINE.fullmatch(" ".join(words)) for _, words in lines)
    found = {"bound" in match[1]: _parse_finite(match[2]) for match in matches if match}
    return found.get(False), found.get(True)


def _read_highs(lines: list[Line]) -> SolutionFile:
    """Read a file of HiGHS in its raw, sparse or pretty style."""
    texts = [" ".join(words) for _, words in lines]
    if texts[0] != "Model status":
        endings = [text.partition(": ")[2] for text in texts if text.startswith("Model status:")]
        if not endings:
            raise InputError("the file is cut short: it has no model status")
        columns = itertools.takewhile(lambda line: line[1][0].isdigit(), lines[2:])
        # For a MIP the status is empty, so the value follows the index and the two bounds.
        values = _read_values(columns, -1, 3) if texts[0] == "Columns" else None
        return SolutionFile(values or None, endings[0], *_read_objective_and_bound(lines))
    ending = texts[1] if len(texts) > 1 else ""
    if texts[3:4] in (["None"], ["Infeasible"]):
        return SolutionFile(None, ending)
    place = next((k for k, text in enumerate(texts) if text.startswith("# Columns ")), None)
    count = None if place is None else _parse_count(lines[place][1][2])
    if place is None or count is None or len(lines) <= place + abs(count):
        raise InputError("the file is cut short: it lacks the values of some columns")
    values = _read_values(lines[place + 1 : place + 1 + abs(count)], 0, 1)
    return SolutionFile(values, ending, *_read_objective_and_bound(lines[:place]))


def _read_cbc(ending: str, objective: str, lines: list[Line]) -> SolutionFile:
    """Read CBC's lines, each with an index, a name, a value and a price.

    Two stars mark a value that is out of its bounds.
    """
    if _CBC_WITHOUT_SOLUTION.search(ending):
        return SolutionFile(None, ending)
    lines = [(number, " ".join(words).removeprefix("**").split()) for number, words in lines]
    indices = [parse_number(words[0] if words else "", f"line {n}") for n, words in lines]
    # If rows are printed too, they come first, and the indices then start again.
    first = max((k for k in range(1, len(lines)) if indices[k] <= indices[k - 1]), default=0)
    return SolutionFile(_read_values(lines[first:], 1, 2), ending, _parse_finite(objective))


def _read_glpk(text: str) -> SolutionFile:
    """Read the report that `glpsol -o` writes."""
    heading = _GLPK_HEADING.search(text)
    _, has_columns, rest = text.partition("Column name")
    columns, is_complete, _ = rest.partition("conditions:")
    if heading is None or not (has_columns and is_complete):
        raise InputError("this report of GLPK is cut short")
    if re.search("EMPTY|UNDEFINED|INFEASIBLE", heading[1]):
        return SolutionFile(None, heading[1])
    # A plain OPTIMAL is that of the LP relaxation, whose bound proves nothing here.
    ending = heading[1] if heading[1].startswith("INTEGER") else f"LP {heading[1]}"
    return SolutionFile(
        _parse_pairs(_GLPK_COLUMN.findall(columns)), ending, _parse_finite(heading[2])
    )


def _read_xpress(lines: list[Line]) -> SolutionFile:
    """Read an .slx file. Its lines for columns begin with C, and others hold slacks and duals."""
    if lines[-1][1] != ["ENDATA"]:
        raise InputError("the file is cut short: it lacks its closing ENDATA")
    return SolutionFile(_read_values((line for line in lines if line[1][0] == "C"), 1, 2))


def _read_lp_solve(text: str) -> SolutionFile:
    """Read what lp_solve prints. It states no status for an optimum, and has a gap by default."""
    heading = _LP_SOLVE_HEADING.search(text)
    assert heading is not None
    above = text.count("\n", 0, heading.end())
    lines = _split("\n" * above + text[heading.end() :].partition("\n\n")[0])
    return SolutionFile(_read_values(lines, 0, 1), objective=_parse_finite(heading[1]))


def _read_cplex(text: str) -> SolutionFile:
    """Read CPLEX's XML. Of several solutions the first counts, which is the incumbent."""
    if "<!DOCTYPE" in text:  # whose entities can fill any memory
        raise InputError("XML with a document type is no solution file of CPLEX")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"not valid XML: {error}") from None
    solution = next(root.iter("CPLEXSolution"), None)
    header = None if solution is None else solution.find("header")
    if solution is None or header is None:
        raise InputError("this XML holds no CPLEXSolution with a header")
    return SolutionFile(
        _parse_pairs((v.get("name"), v.get("value")) for v in solution.iter("variable")),
        header.get("solutionStatusString", ""),
        _parse_finite(header.get("objectiveValue")),
        nodes=_parse_count(header.get("MIPNodes")),
        work=_parse_finite(header.get("MIPIterations")),
    )


def _parse_pairs(pairs: Iterable[tuple[object, object]]) -> dict[str, float]:
    return {str(name): parse_number(str(value), f"variable {name!r:.40}") for name, value in pairs}


def read_gurobi_json(document: Mapping[str, Any]) -> SolutionFile:
    """Read Gurobi's JSON, which unlike its .sol file has the status, the bound and the work."""
    about = get_field(document, "SolutionInfo", dict)
    variables = get_field(document, "Vars", list) if "Vars" in document else []
    values = _parse_pairs((get_field(v, "VarName", str), v.get("X")) for v in variables)
    code = _parse_count(about.get("Status"))
    return SolutionFile(
        values if _parse_count(about.get("SolCount")) else None,
        _GUROBI_STATUSES.get(code or 0, f"code {code}"),
        _parse_finite(about.get("ObjVal")),
        _parse_finite(about.get("ObjBound")),
        _parse_count(about.get("NodeCount")),
        _parse_finite(about.get("Work")),
    )
