"""Names the model formats that HIRO does not read, with the way to convert each."""

import re

_FLAGS = re.IGNORECASE | re.MULTILINE
_HEAD_CHARACTERS = 100_000
_FORMATS = [
    (r"\A[gb]\d+ \d+ \d+", "an AMPL .nl file", "write MPS with `write m...` in AMPL"),
    (r"\A\s*<", "XML, such as OSiL", "have its program write MPS"),
    (r"\A\s*\{", "JSON, such as MathOptFormat", "have its program write MPS"),
    (r"\ASTATISTICS$", "in SCIP's CIP format", "write MPS with `write problem a.mps` in SCIP"),
    (r"^\* #variable=", "in the pseudo-Boolean OPB format", "convert it to MPS with SCIP"),
    (r"^p w?cnf ", "in the DIMACS CNF format", "convert it to MPS with SCIP"),
    (r"^[ \t]*subto\b", "a ZIMPL model", "write MPS with `zimpl -t mps`"),
    (
        r"^[ \t]*solve\s+\w+\s+(using|min|max)\w*\s+\w+\s",
        "a GAMS model",
        "write MPS with its Convert",
    ),
    (r"^[ \t]*dvar\s", "an OPL model", "write MPS with `oplrun -e a.mps`"),
    (
        r"^[ \t]*(var|param|set)\s[^;]*;",
        "an AMPL, MathProg or MiniZinc model",
        "write MPS, as with `glpsol --math FILE --check --wfreemps a.mps`",
    ),
    (
        r"^[ \t]*(/\*.*\*/\s*)?(min|max)\w*\s*:[^;]*;",
        "in lp_solve's dialect of the LP format",
        "write MPS with `lp_solve FILE -wfmps a.mps`",
    ),
]
"""Each format has a pattern that marks it, its name, and what to do."""


def describe_other_format(text: str) -> str | None:
    """Say which other format a text is in, and how to convert it. None if it is no known one."""
    for pattern, name, advice in _FORMATS:
        if re.search(pattern, text[:_HEAD_CHARACTERS], _FLAGS):
            return f"it is {name}, which HIRO does not read; {advice}"
    return None
