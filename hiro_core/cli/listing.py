"""The set command."""

from pathlib import Path
from typing import Annotated, Any

import typer

import hiro_core as hiro
from hiro_core.cli.display import print_json, print_named_rows, print_wrapped
from hiro_core.cli.options import Json
from hiro_core.presentation.text import format_value


def benchmark_set(
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Copy it there.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the ready instances that come with HIRO, or copy them into a folder.

    \b
      hiro set
      hiro set -o set
    """
    from hiro_core.measurement.benchmark_set import INDEX, read_index

    folder = hiro.benchmark_set(output)
    entries = read_index(folder / INDEX)
    if as_json:
        print_json({"folder": folder, "instances": entries})
    elif output:
        print(f"Wrote {len(entries)} instances and their {INDEX} to {folder}")
    else:
        heading = ["file", "tier", "best", "bound", "≈ nodes"]
        print_named_rows([heading, *map(_format_entry, entries)], text_columns=1)
        print()
        print("Outside the tier open, two solvers have proved each optimum.")
        print_wrapped("The files are in", str(folder))


def _format_entry(entry: dict[str, Any]) -> list[str]:
    tree = f"10^{entry['log10_tree']:.1f}" if "log10_tree" in entry else ""
    values = (format_value(entry[key]) for key in ("objective", "bound"))
    return [entry["file"], entry["tier"], *values, tree]
