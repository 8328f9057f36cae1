"""A study as one HTML page that needs no network, with its tables and figures as files too."""

import base64
import itertools
import warnings
from html import escape
from pathlib import Path

from hiro_core.formats.tables.writing import csv_text
from hiro_core.formats.text import as_path, check_writable, replacing, write_text
from hiro_core.model.errors import HiroWarning, InputError
from hiro_core.model.version import version
from hiro_core.studies.records import Row
from hiro_core.studies.results import GO_ON, read_about, read_results
from hiro_core.studies.rows import remarks
from hiro_core.studies.summary import Table, group, tables

_MOST_LISTED = 50
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1d232b; background: white;
       max-width: 1150px; margin: 2em auto; padding: 0 1em }
h2 { margin: 2em 0 0 } p { color: #505a66; margin: .3em 0 .8em } img { max-width: 100% }
nav a { margin-right: 1em; white-space: nowrap } section { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .15em .8em; text-align: right; white-space: nowrap }
th:first-child, td:first-child { text-align: left } thead { border-bottom: 2px solid }
tbody th { background: #edf1f5 }
"""
_LATEX = str.maketrans(
    {char: "\\" + char for char in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {">": "$>$", "<": "$<$", "|": "$|$", "[": "{[}", "\n": " "}
)


def _latex(table: Table) -> str:
    head, *body = (
        " & ".join(cell.translate(_LATEX) for cell in row) + r" \\"
        for row in (table.columns, *table.rows)
    )
    begin = rf"\begin{{tabular}}{{ll{'r' * (len(table.columns) - 2)}}}"
    return "\n".join([begin, head, r"\hline", *body, r"\end{tabular}", ""])


def _html(table: Table) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    parts = [f"<table><thead>{line('th', table.columns[1:])}</thead>"]
    for case, rows in itertools.groupby(table.rows, lambda row: row[0]):
        parts.append(f'<tbody><tr><th colspan="{len(table.columns) - 1}">{escape(case)}</th></tr>')
        parts += [*(line("td", row[1:]) for row in rows), "</tbody>"]
    return "\n".join([*parts, "</table>"])


def _listed(lines: list[str]) -> str:
    more = [f"and {len(lines) - _MOST_LISTED} more"] if len(lines) > _MOST_LISTED else []
    items = "".join(f"<li>{escape(line)}</li>" for line in lines[:_MOST_LISTED] + more)
    return f"<ul>{items}</ul>"


def _page(name: str, rows: list[Row], sections: list[tuple[str, str, str, str]]) -> str:
    ran = [row for row in rows if row.hardware]
    setup = [
        *sorted({f"HIRO {row.hiro_version} on {row.hardware}" for row in ran}),
        *sorted({f"{row.solver} {row.solver_version}" for row in ran if row.solver}),
    ]
    links = "\n".join(f'<a href="#{key}">{title}</a>' for key, title, _, _ in sections)
    body = "\n".join(
        f'<section id="{key}"><h2>{title}</h2><p>{escape(note)}</p>\n{content}</section>'
        for key, title, note, content in sections
    )
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{escape(name)}</title><style>{_STYLE}</style></head>
<body><h1>{escape(name)}</h1>
<p>{escape("; ".join([f"{len(rows)} rows", *setup]))}.<br>
A figure with &gt; in front includes a time-out, and is only a lower bound.</p>
<nav>{links}</nav>
{body}
</body></html>
"""


def write_report(folder: str | Path, output: str | Path) -> list[Path]:
    """Write a study's page, and a folder of CSV, LaTeX and PNG files beside it.

    Args:
        folder: That of a run, finished or not.
        output: The page's path, which ends in .html.

    Returns:
        The paths written, the page's first.

    Raises:
        InputError: The folder holds no results, or the page cannot be written.
    """
    folder, output = as_path(folder), as_path(output)
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output}: the report's name must end in .html")
    about = read_about(folder)
    rows = read_results(folder, about)
    check_writable(output)
    beside = output.with_name(f"{output.stem}_files")
    try:
        beside.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{beside}: cannot make this folder: {error.strerror}") from None
    groups, sections, written = group(rows), [], [output]
    if about.rows and len(rows) < about.rows:
        message = f"{len(rows)} of {about.rows} rows are done; {GO_ON}"
        warnings.warn(f"{folder}: {message}", HiroWarning, stacklevel=2)
        sections.append(("unfinished", "Unfinished", f"Only {message}.", ""))
    if flagged := remarks(rows):
        note = "These rows are left out of all means, ratios and plots."
        sections.append(("flagged", "Unproved or not hardened", note, _listed(flagged)))
    if version("matplotlib"):
        from hiro_core.studies.plots import plots

        for plot in plots(groups, folder):
            written.append(beside / f"{plot.name}.png")
            with replacing(written[-1]) as scratch:
                scratch.write_bytes(plot.png)
            source = f"data:image/png;base64,{base64.b64encode(plot.png).decode()}"
            sections.append(
                (plot.name, plot.title, plot.note, f'<img alt="{plot.title}" src="{source}">')
            )
    else:
        message = "the report has no plots; for them, run: pip install matplotlib"
        warnings.warn(message, HiroWarning, stacklevel=2)
    for table in tables(groups):
        sections.append((table.name, table.title, table.note, _html(table)))
        for suffix, text in (
            ("csv", csv_text([table.columns, *table.rows])),
            ("tex", _latex(table)),
        ):
            written.append(beside / f"{table.name}.{suffix}")
            write_text(written[-1], text)
    if errors := sorted({row.error for row in rows if row.error}):
        sections.append(
            ("failures", "Failures", "The next run tries these again.", _listed(errors))
        )
    write_text(output, _page(about.name, rows, sections))
    return written
