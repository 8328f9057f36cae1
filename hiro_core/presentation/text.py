"""Figures as text, and tables as HTML for notebooks and reports."""

from collections.abc import Sequence
from html import escape

_LARGE_VALUE = 1e6


def number(value: float | None, digits: int = 10) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if abs(value) >= 10**digits else f"{value:.{digits}g}"


def value_text(value: float | None, digits: int = 7) -> str:
    """On a large base, the last digits are the ones that matter."""
    return number(value, 16 if abs(value or 0) >= _LARGE_VALUE else digits)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def html_row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def notebook_html(title: str, rows: Sequence[Sequence[str]], remarks: Sequence[str] = ()) -> str:
    """A table whose first row is its heading. All of it is text, dollar signs too."""
    head = html_row("th", rows[0])
    body = "".join(html_row("td", row) for row in rows[1:])
    table = f'<table style="white-space: nowrap"><thead>{head}</thead><tbody>{body}</tbody></table>'
    lines = "".join(f"<div>{escape(remark)}</div>" for remark in remarks)
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(title)}</b>{table}{lines}</div>'
