"""The verify command."""

from pathlib import Path
from typing import Annotated

import attrs
import typer

import hiro_core as hiro
from hiro_core.cli.display import print_json
from hiro_core.cli.options import FileCriterion, FileUncertainty, Json
from hiro_core.presentation.text import format_number


def verify(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="Instance files, or a benchmark set's folder or index."
        ),
    ],
    solution: Annotated[
        str | None,
        typer.Option(
            metavar="FILE|I,J,...",
            help="The indices or names of its ones, the output of `solve --json`, or a MIP "
            "solver's solution file.",
        ),
    ] = None,
    objective: Annotated[
        float | None, typer.Option(metavar="X", help="The value claimed for that solution.")
    ] = None,
    criterion: FileCriterion = None,
    uncertainty: FileUncertainty = None,
    as_json: Json = False,
) -> None:
    """Check files against their records, a benchmark set, or a claimed solution.

    \b
      hiro verify hard.json
      hiro set -o set && hiro verify set
      hiro verify hard.json --solution 0,3,4,9 --objective 412
      hiro verify hard.json --solution hard.sol
    """
    from hiro_core.measurement.benchmark_set import verify_claim

    verdicts: list[tuple[Path, hiro.Verdict]] = []
    for file in files:
        if solution is None:
            verdicts += hiro.verify_path(
                file, objective=objective, criterion=criterion, uncertainty=uncertainty
            ).items()
        else:
            verdicts.append((file, verify_claim(file, solution, objective, criterion, uncertainty)))
    if as_json:
        print_json([{"file": file, "ok": v.ok, **attrs.asdict(v)} for file, v in verdicts])
    else:
        for file, verdict in verdicts:
            print(f"{file}: {_describe_verdict(verdict)}")
    raise typer.Exit(0 if all(verdict.ok for _, verdict in verdicts) else 1)


def _describe_verdict(verdict: "hiro.Verdict") -> str:
    if not verdict.ok:
        return f"FAILED: {'; '.join(verdict.faults)}"
    text = "; ".join(verdict.checked)
    if verdict.objective is not None:
        text += f"; its value is {format_number(verdict.objective, 15)}"
    return f"ok ({text})"
