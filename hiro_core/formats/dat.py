"""The .dat files of Goerigk and Maher: a header that ends in N, then N rows of costs."""

import re
import warnings
from pathlib import Path

from hiro_core.formats.text import number_text, parse_number, read_text
from hiro_core.hooks.registry import Registry
from hiro_core.model.errors import HiroWarning, InputError, located
from hiro_core.model.instance import Instance
from hiro_core.model.limits import check_size
from hiro_core.model.problem import Problem

PAPER_CAP = 100.0


def read(path: Path, registry: Registry) -> Instance:
    text = read_text(path)
    lines = [
        (number, [word.strip() for word in line.strip().rstrip("; \t").split(";")])
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip("; \t") and not line.lstrip().startswith("#")
    ]
    if not lines:
        raise InputError("the file is empty")
    (first, words), *rows = lines
    with located(f"line {first}"):
        if len(words) < 2 or not all(re.fullmatch("[0-9]{1,15}", word) for word in words):
            found = ";".join(words)[:40]
            raise InputError(f"expected a header of whole numbers such as n;p;N, not {found!r}")
        *header, scenarios = map(int, words)
        problem = _problem(tuple(header), registry)
        check_size(problem.size, scenarios)
    if not rows:
        raise InputError("no costs follow the header")
    costs = []
    for number, words in rows:
        if len(words) != problem.size:
            raise InputError(
                f"line {number}: {len(words)} costs, but the header says {problem.size}"
            )
        costs.append(
            [parse_number(word, f"line {number}, cost {k}") for k, word in enumerate(words, 1)]
        )
    _check_family(path, header, scenarios, len(costs))
    # Where the other rows end in a semicolon, a last one without may have lost digits.
    last, earlier = (text.split("\n")[number - 1].rstrip() for number, _ in (rows[-1], rows[0]))
    if text.endswith(last) and earlier.endswith(";") and not last.endswith(";"):
        raise InputError(
            f"line {rows[-1][0]}: it ends without its semicolon, so it may be cut short"
        )
    largest = max(map(max, costs))
    # The format has no place for a cap. Costs on the paper's scale take the paper's.
    cap = PAPER_CAP if PAPER_CAP / 2 < largest <= PAPER_CAP else None
    return Instance(problem, costs, max_cost=cap, source={"file": path.name})


def _problem(header: tuple[int, ...], registry: Registry) -> Problem:
    for problem_type in registry.problems.values():
        if problem := problem_type.from_dat_header(header):
            return problem
    raise InputError(f"no installed problem has a header that begins {';'.join(map(str, header))}")


def _check_family(path: Path, header: list[int], scenarios: int, rows: int) -> None:
    """The authors' library uses the same extension for problems that are not min-max."""
    budgeted = len(header) == 2 and rows == 2
    if rows == scenarios:
        if budgeted:
            warnings.warn(
                f"{path}: read as two scenarios; a budgeted-uncertainty file with Γ = 2 "
                "looks just the same, and HIRO cannot solve those",
                HiroWarning,
                stacklevel=2,
            )
        return
    if budgeted:
        cause = (
            "it is cut short, or is a budgeted-uncertainty file (n;p;Γ), which HIRO does not read"
        )
    elif rows == scenarios + 1:
        cause = "an extra first row marks a two-stage or recoverable file, which HIRO does not read"
    else:
        cause = "the file is cut short" if rows < scenarios else "this is another family of files"
    raise InputError(f"the header says {scenarios} scenarios, but {rows} rows follow: {cause}")


def _header_of(problem: Problem) -> tuple[int, ...]:
    header = problem.dat_header()
    if header is None:
        raise InputError(f"the .dat format has no form for {problem.name}; use .json")
    return header


def check(problem: Problem, registry: Registry) -> None:
    _header_of(problem)


def write(instance: Instance, path: Path, registry: Registry) -> None:
    lines = [";".join(map(str, (*_header_of(instance.problem), instance.scenarios)))]
    lines += ["".join(f"{number_text(cost)};" for cost in row.tolist()) for row in instance.costs]
    path.write_text("\n".join(lines) + "\n", "ascii", newline="\n")
