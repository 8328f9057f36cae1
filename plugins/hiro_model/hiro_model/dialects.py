"""Rewrites what other programs write into what HiGHS reads. Every line keeps its number."""

import re
from pathlib import Path

import attrs

from hiro_core import Attachment, InputError
from hiro_model.other_formats import describe_other_format

_LINES = re.IGNORECASE | re.MULTILINE
_LP_SENSE = re.compile(r"\A\s*(min|max)(?:imi[sz]e|imi[sz]ation|imum)?\b(?:[ \t]*:)?", _LINES)
_LP_LAZY_SECTION = re.compile(r"^[ \t]*(lazy[ \t]+constraints|user[ \t]+cuts)[ \t\d]*$", _LINES)
_LP_NONLINEAR_SECTION = re.compile(
    r"^[ \t]*(general[ \t]+constraints?|gencons|pwlobj|scenario[ \t]+\w+|\w+[ \t]+multi-objectives)"
    r"[ \t]*$",
    _LINES,
)
_IN_NAME = r"[^\s+\-*^:<>=\[\]]"
_BRACKETED_NAME = re.compile(
    rf"(?<!{_IN_NAME})([\d.]*+)([^\W\d]{_IN_NAME}*+(?:\[[^\[\]\n]*\]{_IN_NAME}*+)+)"
)
_STAND_IN = "bracketed{}name"
_LP_HEADING = re.compile(
    r"(?<!\S)(subject\s+to|such\s+that|s\.t\.|st\.?|bounds?|binary|binaries|bin|generals?|gen"
    r"|integers?|semi-continuous|semis?|sos|end)(?!\S)(?!\s*:)",
    re.IGNORECASE,
)
_NUMBER = r"[-+]?\s*(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?)"
_RELATION = r"(?:[<>]=?|=[<>]?)"
_LP_CONSTRAINT = re.compile(
    rf"(?P<label>\s*+(?:[^\s<>=:]++\s*:)?\s*+)"
    rf"(?:(?P<left>{_NUMBER})\s*(?P<relation>[<>])=?(?=[^<>=:]*+(?P=relation)))?"
    rf"(?P<terms>[^<>=]*+)(?P<right>{_RELATION}\s*{_NUMBER})",
    re.IGNORECASE,
)
"""One constraint, which has a left side too if it is written as in 2 <= x + y <= 3."""
_LP_LEFT_SIDE = re.compile(rf"(?:^|:)[ \t]*{_NUMBER}[ \t]*[<>]", _LINES)
_CLOSING_WORD = re.compile(r"(^|\s)(End|ENDATA)[ \t]*($|\\)", _LINES)

_MPS_SENSE = re.compile(r"^OBJSENSE?\b(?:\s+(min|max)\w*)?", _LINES)
_PULP_SENSE = re.compile(r"^\*[ \t]*SENSE[ \t]*:[ \t]*(min|max)", _LINES)
_MPS_LAZY_SECTION = re.compile(r"^(LAZYCONS|USERCUTS)[ \t\d]*$", _LINES)
_MPS_NONLINEAR_SECTION = re.compile(
    r"^(SOS|SETS|INDICATORS|QSECTION|QMATRIX|QUADOBJ|QCMATRIX|CSECTION|GENCONS|PWLOBJ|SCENARIOS)"
    r"(?:[ \t]+\S+)?[ \t]*$",
    re.MULTILINE,
)
_MPS_BOUND = re.compile(
    r"^[ \t]+(BV|FX|UP|LO)[ \t]+(\S+)[ \t]+(\S+)(?:[ \t]+(\S+))?[ \t]*$", _LINES
)


@attrs.frozen
class Source:
    """A model's text for HiGHS."""

    text: str
    suffix: str
    maximises: bool = False
    """Whether the file asks to maximise, in a way that was taken out of the text."""
    names: tuple[str, ...] = ()
    """The true names of the stand-ins."""
    remarks: tuple[str, ...] = ()
    binaries: frozenset[str] = frozenset()
    """The true names of the variables that an LP file declares binary."""
    listed: tuple[str, ...] = ()
    """The true names of those that it declares binary or integer, in the order of those lists."""

    def restore_names(self, words: str) -> str:
        """Return text with the true names in place of the stand-ins."""
        if not self.names:
            return words
        return re.sub(_STAND_IN.format(r"(\d+)"), lambda found: self.names[int(found[1])], words)


def prepare_source(file: Attachment) -> Source:
    """Prepare a file for HiGHS by its content. Its name counts only where that says nothing."""
    bare = re.sub(r"\\.*", "", file.text)
    suffixes = [suffix.lower() for suffix in Path(file.name).suffixes]
    if not _CLOSING_WORD.search(file.text) and (other := describe_other_format(file.text)):
        raise InputError(other)
    if _LP_SENSE.match(bare):
        return _prepare_lp(bare)
    if re.search(r"^[ \t]*ROWS[ \t]*$", file.text, _LINES) or ".mps" in suffixes:
        return _prepare_mps(file.text)
    if ".lp" in suffixes:
        return _prepare_lp(bare)
    raise InputError(
        "it is no LP file, which begins with its sense, nor an MPS file, which has ROWS"
    )


def _name_line(found: re.Match[str]) -> str:
    return f"line {found.string.count(chr(10), 0, found.start()) + 1}"


def _refuse(found: re.Match[str] | None) -> None:
    if found:
        quadratic = ", which is quadratic" if found[1].startswith("Q") else ""
        raise InputError(
            f"{_name_line(found)}: linear rows cannot express its {found[1]}{quadratic}"
        )


def _merge_lazy_sections(
    pattern: re.Pattern[str], heading: str, text: str
) -> tuple[str, list[str]]:
    text, count = pattern.subn(heading, text)
    return text, ["lazy constraints and user cuts count as ordinary rows"] if count else []


def _prepare_lp(text: str) -> Source:
    _refuse(_LP_NONLINEAR_SECTION.search(text))
    text = _LP_SENSE.sub(lambda found: "\n" * found[0].count("\n") + found[1], text)
    text, remarks = _merge_lazy_sections(_LP_LAZY_SECTION, "subject to", text)
    numbers: dict[str, int] = {}

    def stand_in(found: re.Match[str]) -> str:
        return f"{found[1]} {_STAND_IN.format(numbers.setdefault(found[2], len(numbers)))}".lstrip()

    text = _BRACKETED_NAME.sub(stand_in, text)
    source = Source(text, ".lp", names=tuple(numbers), remarks=tuple(remarks))
    parts = _LP_HEADING.split(text)  # the objective, and then each heading and its section
    binaries: list[str] = []
    listed: list[str] = []
    left_sides: list[str] = []
    for place in range(2, len(parts), 2):
        heading = parts[place - 1].lower()
        if heading.startswith(("su", "s.", "st")):
            parts[place], removed = _remove_left_sides(parts[place])
            left_sides += removed
        elif heading == "end" and left_sides:  # where they change no other line's number
            parts[place - 1] = "\n".join(["\nsubject to", *left_sides, "end"])
        elif heading.startswith(("bin", "gen", "int")):
            names = list(map(source.restore_names, parts[place].split()))
            listed += names
            if heading.startswith("bin"):
                binaries += names
    return attrs.evolve(
        source, text="".join(parts), binaries=frozenset(binaries), listed=tuple(listed)
    )


def _remove_left_sides(section: str) -> tuple[str, list[str]]:
    """Split two-sided constraints, as JuMP writes them. The left sides become further ones."""
    if not _LP_LEFT_SIDE.search(section):
        return section, []
    pieces = []
    left_sides = []
    position = 0
    while found := _LP_CONSTRAINT.match(section, position):
        position = found.end()
        if found["left"] is None:
            pieces.append(found[0])
            continue
        pieces.append(found["label"] + found["terms"] + found["right"])
        relation = ">=" if found["relation"] == "<" else "<="
        left_sides.append(f" {' '.join(found['terms'].split())} {relation} {found['left']}")
    return "".join(pieces) + section[position:], left_sides


def _prepare_mps(text: str) -> Source:
    _refuse(_MPS_NONLINEAR_SECTION.search(text))
    sense = _MPS_SENSE.search(text) or _PULP_SENSE.search(text)
    if sense and not sense[1]:
        raise InputError(f"{_name_line(sense)}: OBJSENSE must be followed by MIN or MAX")
    text = _MPS_SENSE.sub(lambda found: "\n*".join(["*"] * (1 + found[0].count("\n"))), text)
    columns = re.search(r"^COLUMNS\b", text, _LINES)
    split = columns.start() if columns else len(text)
    head, remarks = _merge_lazy_sections(_MPS_LAZY_SECTION, "*", text[:split])
    remarks += _note_other_objectives(head)
    if after := re.search(r"^ENDATA\b\s+^[ \t]*([^\s*].{0,30})", text, _LINES):
        remarks.append(f"left out: what follows ENDATA, from {after[1]!r}")
    maximises = sense is not None and sense[1].lower() == "max"
    return Source(
        head + _merge_binary_bounds(text[split:]), ".mps", maximises, remarks=tuple(remarks)
    )


def _note_other_objectives(head: str) -> list[str]:
    """Name the free rows after the first, which HiGHS would drop without a word."""
    free = re.findall(r"^[ \t]+N[ \t]+(\S+)", head, re.MULTILINE)
    named = re.search(r"^OBJNAME\s+(\S+)", head, _LINES)
    if named and free and named[1] != free[0]:
        raise InputError(f"{_name_line(named)}: the objective {named[1]} must be the first N row")
    return [f"left out: the N rows after the objective, {', '.join(free[1:5])}"] if free[1:] else []


def _merge_binary_bounds(text: str) -> str:
    """Give each binary one bound, since HiGHS keeps only the first and Gurobi may write two."""
    section = re.search(r"^BOUNDS\b", text, _LINES)
    if section is None:
        return text
    bounds = text[section.start() :]
    binaries = {found[3] for found in _MPS_BOUND.finditer(bounds) if found[1].upper() == "BV"}
    fixed: dict[str, str] = {}
    declared = set()

    def rewrite(found: re.Match[str]) -> str:
        kind = found[1].upper()
        name = found[3]
        value = found[4] or ""
        bit = re.fullmatch(r"([01])(\.0*)?(e[-+]?0+)?", value, re.IGNORECASE)
        if name not in binaries:
            return found[0]
        if kind == "BV":
            declared.add(name)
            return f" UI {found[2]} {name} {fixed[name]}" if name in fixed else found[0]
        if bit and kind == "FX" and name not in declared:
            fixed[name] = bit[1]
            return f" LI {found[2]} {name} {bit[1]}"
        return "*" if bit and (kind, bit[1]) in (("LO", "0"), ("UP", "1")) else found[0]

    return text[: section.start()] + _MPS_BOUND.sub(rewrite, bounds)
