"""Reads graphs: DIMACS .gr files, and lists of arcs."""

import re

import attrs
import numpy as np

from hiro_core import Attachment, Floats, InputError, TextTable, parse_number

_COLUMN_NAMES = {
    ("tail", "head"),
    ("from", "to"),
    ("source", "target"),
    ("origin", "destination"),
    ("src", "dst"),
    ("start", "end"),
}


@attrs.frozen(eq=False)
class ArcList:
    """Directed arcs in the file's order, between nodes named as in the file."""

    ends: list[tuple[str, str]]
    weights: Floats | None


def read_arcs(file: Attachment) -> ArcList:
    dimacs = file.name.lower().endswith(".gr") or re.search(r"^p\s+sp\s", file.text, re.MULTILINE)
    try:
        return _dimacs(file.text) if dimacs else _edge_list(file.text)
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None


def node_name(word: str) -> str:
    """Spreadsheets and pandas may write node 7 as 7.0."""
    whole = re.fullmatch(r"([0-9]+)[.,]0", word)
    return whole[1] if whole else word


def _dimacs(text: str) -> ArcList:
    ends, weights, declared = [], [], None
    for number, line in enumerate(text.split("\n"), 1):
        match line.lower().split():
            case ["p", "sp", nodes, arcs] if declared is None and (nodes + arcs).isdecimal():
                declared = int(nodes), int(arcs)
            case ["a", tail, head, weight] if declared:
                for node in (tail, head):
                    if not (node.isdecimal() and 1 <= int(node) <= declared[0]):
                        raise InputError(f"line {number}: {node!r} is no node of 1..{declared[0]}")
                ends.append((str(int(tail)), str(int(head))))
                weights.append(parse_number(weight, f"line {number}"))
            case [first, *_] if not first.startswith(("c", "#")):
                wanted = "a TAIL HEAD WEIGHT" if declared else "p sp NODES ARCS"
                raise InputError(f"line {number}: expected '{wanted}', not {line.strip()[:40]!r}")
    if declared is None:
        raise InputError("the line 'p sp NODES ARCS' is missing")
    if len(ends) != declared[1]:
        raise InputError(f"it declares {declared[1]} arcs but lists {len(ends)}")
    return ArcList(ends, np.array(weights))


def _has_digit(cell: str) -> bool:
    return re.match(r"[-+.,]?[0-9]", cell) is not None


def _is_heading(cells: list[str], last: list[str]) -> bool:
    """A title or a header, judged against the last line, which is surely an arc."""
    if len(cells) < 2 or tuple(cell.lower() for cell in cells[:2]) in _COLUMN_NAMES:
        return True
    numeric = [k for k, cell in enumerate(last) if _has_digit(cell)]
    return bool(numeric) and not any(_has_digit(cells[k]) for k in numeric if k < len(cells))


def _edge_list(text: str) -> ArcList:
    table = TextTable(text)
    lines, indexed = table.lines, False
    while lines and _is_heading(lines[0][1], lines[-1][1]):
        indexed = lines[0][1][0].lower() in ("", "index", "id") and len(lines[0][1]) > 2
        lines = lines[1:]
    if not lines:
        raise InputError("it lists no arcs")
    if lines[0][1] in (["", "0", "1"], ["", "0", "1", "2"]):  # pandas' own header and index
        lines, indexed = lines[1:], True
    skip, columns = int(indexed), len(lines[-1][1])
    for number, cells in lines:
        if len(cells) != columns or columns - skip not in (2, 3) or not all(cells):
            raise InputError(
                f"line {number}: {len(cells)} cells; every line needs a tail and a head, "
                "and then all or none of them a weight"
            )
    ends = [(node_name(cells[skip]), node_name(cells[skip + 1])) for _, cells in lines]
    weighted = columns - skip == 3
    return ArcList(ends, table.numbers(lines, skip=skip + 2)[:, 0] if weighted else None)
