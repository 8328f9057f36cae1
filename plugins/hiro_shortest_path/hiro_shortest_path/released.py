"""Reads graphs: DIMACS .gr files, and lists of arcs."""

import re

import attrs
import numpy as np

from hiro_core import Attachment, Floats, InputError, TextTable, parse_number

_END_NAMES = [
    ("tail", "head"),
    ("from", "to"),
    ("source", "target"),
    ("origin", "destination"),
    ("src", "dst"),
    ("start", "end"),
]
_WEIGHT_NAMES = ("weight", "cost", "length", "distance", "time")
_INDEX_NAMES = ("", "index", "id")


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


def _named_ends(cells: list[str]) -> tuple[int, int] | None:
    names = [cell.lower() for cell in cells]
    for tail, head in _END_NAMES:
        if tail in names and head in names:
            return names.index(tail), names.index(head)
    return None


def _is_heading(cells: list[str], last: list[str]) -> bool:
    """A title or a header, judged against the last line, which is surely an arc."""
    if len(cells) < 2 or not cells[0]:
        return True
    if numeric := [k for k, cell in enumerate(last) if _has_digit(cell)]:
        return not any(_has_digit(cells[k]) for k in numeric if k < len(cells))
    return _named_ends(cells) is not None


def _columns(header: list[str], count: int) -> tuple[int, int, int | None]:
    """Where the tail, the head and the weight stand."""
    names = [cell.lower() for cell in header] if len(header) >= count else ["?"] * count
    data = [k for k in range(count) if names[k] not in _INDEX_NAMES]
    ends = _named_ends(names[:count]) or tuple(data[:2])
    others = [k for k in data if k not in ends]
    weights = [k for k in others if names[k] in _WEIGHT_NAMES] if len(others) > 1 else others
    if len(ends) != 2 or len(weights) != min(len(others), 1):
        raise InputError(
            f"its lines have {count} cells; give a tail, a head and perhaps a weight, "
            "or a header that names the columns from, to and weight"
        )
    return ends[0], ends[1], weights[0] if weights else None


def _edge_list(text: str) -> ArcList:
    table = TextTable(text)
    lines, header = table.lines, list[str]()
    while lines and _named_ends(header) is None and _is_heading(lines[0][1], lines[-1][1]):
        (_, header), *lines = lines
    if not lines:
        raise InputError("it lists no arcs")
    last, count = lines[-1][0], len(lines[-1][1])
    tail, head, weight = _columns(header, count)
    for number, cells in lines:
        if len(cells) != count:
            raise InputError(f"line {number}: {len(cells)} cells, but line {last} has {count}")
        if not (cells[tail] and cells[head]):
            raise InputError(f"line {number}: a node is missing")
    ends = [(node_name(cells[tail]), node_name(cells[head])) for _, cells in lines]
    if weight is None:
        return ArcList(ends, None)
    up_to_weight = [(number, cells[: weight + 1]) for number, cells in lines]
    return ArcList(ends, table.numbers(up_to_weight, skip=weight)[:, 0])
