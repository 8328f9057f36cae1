"""Solutions that users claim, as indices, names or the output of `hiro solve --json`."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hiro_core.formats.native import field, parse_json
from hiro_core.formats.text import as_path, read_text
from hiro_core.model.description import distinct
from hiro_core.model.errors import InputError, check_number, located

_INDEX = re.compile("-?[0-9]{1,12}")
_NAME = re.compile(r"(?:[^\s,;\[(]|\[[^\[\]]*\]|\([^()]*\))+")
"""A comma within brackets is part of a name."""


class Claim(NamedTuple):
    ones: list[int]
    objective: float | None = None
    bound: float | None = None


def indices(values: Sequence[Any]) -> list[int]:
    for value in values:
        if not _INDEX.fullmatch(str(value)):
            raise InputError(f"{value!r:.40} is not the index of a variable")
    return [int(value) for value in values]


def read_claim(source: str | Path) -> tuple[list[int], float | None]:
    """Read a solution that someone claims.

    Args:
        source: Indices such as "0,3,4", or the path of a file of them or of `hiro solve --json`.

    Returns:
        The indices of its ones, and any value claimed for it.

    Raises:
        InputError: It cannot be read as either.
    """
    return full_claim(source)[:2]


def full_claim(source: str | Path, labels: Sequence[str] = (), maximises: bool = False) -> Claim:
    """As `read_claim`, but labels may stand for indices. A value called optimal is a bound too."""
    if not isinstance(source, str):
        source = as_path(source)
    inline = not os.path.isfile(source) and (
        re.fullmatch(r"[-\d,;\s\[\]]+", str(source)) or _named(str(source), labels)
    )
    with located("the solution" if inline else source):
        text = str(source) if inline else read_text(source)
        if not text.lstrip().startswith("{"):
            words = re.findall(r'[^\s,;"\[\]]+', re.sub("#.*", "", text))
            return Claim(_named(text, labels) or indices(words))
        document = parse_json(text)
        for key in ("objective", "bound"):
            if document.get(key) is not None:
                check_number(key, document[key], -1e300)
        claimed, bound = document.get("objective"), document.get("bound")
        if document.get("status") == "optimal" and claimed is not None:
            bound = claimed if bound is None else (min if maximises else max)(bound, claimed)
        return Claim(indices(field(document, "solution", list)), claimed, bound)


def _named(text: str, labels: Sequence[str]) -> list[int] | None:
    """None unless the text names variables. Whole numbers are always indices."""
    places = {label: place for place, label in enumerate(distinct(labels))}
    # Names that hold spaces need commas or lines between them.
    for words in (_NAME.findall(text), [word.strip() for word in re.split("[,;\n]", text.strip())]):
        if all(word in places for word in words) and not all(map(_INDEX.fullmatch, words)):
            return [places[word] for word in words]
    known = [word in places and not _INDEX.fullmatch(word) for word in _NAME.findall(text)]
    if any(known):
        unknown = next(word for word in _NAME.findall(text) if word not in places)
        raise InputError(f"the solution names {unknown!r:.40}, which is no variable's label")
    return None
