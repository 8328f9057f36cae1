"""The report's figures, as PNG. A triangle marks a time-out, whose true time lies beyond it."""

import io
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import attrs
import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from hiro_core.formats.native import parse_json
from hiro_core.formats.text import read_text
from hiro_core.studies.records import Row
from hiro_core.studies.summary import Groups, measured, timed_out

MOST_PANELS = 24
_SHORTEST = 1e-3
Series = dict[str, list[Row]]
Colours = dict[str, Any]
_STYLE: Any = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


@attrs.frozen
class Plot:
    name: str
    title: str
    note: str
    png: bytes


def _times(rows: list[Row], column: str = "seconds") -> np.ndarray:
    return np.array([max(getattr(row, column), _SHORTEST) for row in rows])


def _plain_log(*axes: Any) -> None:
    for axis in axes:
        low, high = axis.get_view_interval()
        if high / low < 100:
            axis.set_major_locator(
                ticker.LogLocator(subs=(1, 2, 5) if high / low > 4 else range(1, 10), numticks=20)
            )
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(ticker.NullFormatter())


def _boxes(axes: Any, series: Series, colours: Colours) -> None:
    for place, (label, rows) in enumerate(series.items()):
        axes.boxplot(
            _times(rows),
            positions=[place],
            orientation="horizontal",
            widths=0.6,
            patch_artist=True,
            boxprops={"facecolor": colours[label]},
            medianprops={"color": "black"},
            flierprops={"markersize": 3},
        )
        cut = _times(list(filter(timed_out, rows)))
        axes.plot(cut, [place] * len(cut), ">", color="black")
    axes.set(xscale="log", xlabel="seconds to solve")
    axes.set_yticks(range(len(series)), [textwrap.fill(label, 32) for label in series])
    axes.invert_yaxis()
    _plain_log(axes.xaxis)


def _scatter(axes: Any, series: Series, colours: Colours) -> None:
    markers = {"equal": "o", "more than": "^", "less than": ">", "unknown": "x"}
    for label, rows in series.items():
        axes.plot([], [], "o", color=colours[label], label=label)
        for relation, marker in markers.items():
            some = [row for row in rows if row.ratio_is == relation]
            axes.plot(
                _times(some, "start_seconds"), _times(some), marker, color=colours[label], ms=4
            )
    axes.set(xscale="log", yscale="log", xlabel="start, seconds", ylabel="hardened, seconds")
    limits = [*axes.get_xlim(), *axes.get_ylim()]
    ends = min(limits), max(limits)
    axes.plot(ends, ends, color="grey", linewidth=0.8, zorder=0)
    axes.set(xlim=ends, ylim=ends)
    _plain_log(axes.xaxis, axes.yaxis)


def _solved(axes: Any, series: Series, colours: Colours) -> None:
    everything = np.concatenate([_times(rows) for rows in series.values()])
    first, last = everything.min() / 1.5, everything.max() * 1.1
    for label, rows in series.items():
        times = np.sort(_times([row for row in rows if not timed_out(row)]))
        shares = 100 * np.append(np.arange(len(times) + 1), len(times)) / len(rows)
        axes.step([first, *times, last], shares, where="post", color=colours[label], label=label)
        if len(times) < len(rows):
            axes.plot(last, shares[-1], ">", color=colours[label])
    axes.set(xscale="log", xlabel="seconds", ylabel="solved, %", ylim=(-3, 103))
    _plain_log(axes.xaxis)


def _costs(axes: Any, series: Series, colours: Colours) -> None:
    for label, rows in series.items():
        document = parse_json(read_text(Path(rows[0].instance)))
        before, after = (np.ravel(document[key]) for key in ("start_costs", "costs"))
        some = slice(None, None, 1 + len(before) // 1500)
        axes.plot(before[some], after[some], ".", ms=2.5, color=colours[label], label=label)
    axes.set(xlabel="cost before", ylabel="cost after")


def _figure(
    cases: dict[str, Series], draw: Callable[[Any, Series, Colours], None], colours: Colours
) -> bytes:
    shown = list(cases.items())[:MOST_PANELS]
    across = min(len(shown), 2)
    down = -(-len(shown) // across)
    height = max(3.0, 1 + 0.2 * max(len(series) for _, series in shown))
    figure = Figure(figsize=(6.2 * across, min(height, 9) * down), layout="constrained")
    for number, (case, series) in enumerate(shown, 1):
        axes = figure.add_subplot(down, across, number)
        axes.set_title(textwrap.fill(case, 48), fontsize=9)
        draw(axes, series, colours)
        if axes.get_legend_handles_labels()[1]:
            legend = axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
            for handle in legend.get_lines():
                handle.set_markersize(6)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110, metadata={"Software": None})
    return image.getvalue()


def plots(groups: Groups, folder: Path) -> Iterator[Plot]:
    def paired(rows: list[Row]) -> list[Row]:
        return [row for row in measured(rows) if row.ratio_is and row.start_status != "unproved"]

    def with_file(rows: list[Row]) -> list[Row]:
        hardened = (row for row in rows if row.start_instance and row.instance)
        placed = (attrs.evolve(row, instance=str(folder / row.instance)) for row in hardened)
        return [row for row in placed if Path(row.instance).is_file()]

    marks = "A triangle is a time-out: the true time lies further in its direction."
    views = [
        ("box-plot", "Solve times", marks, _boxes, measured),
        ("scatter", "Start against hardened", f"{marks} A cross is two.", _scatter, paired),
        (
            "solved",
            "Solved over time",
            "A triangle ends a curve that has time-outs.",
            _solved,
            measured,
        ),
        (
            "costs",
            "Costs before and after",
            "For the first seed of each series.",
            _costs,
            with_file,
        ),
    ]
    labels = dict.fromkeys(label for series in groups.values() for label in series)
    palette = [*range(0, 20, 2), *range(1, 20, 2)]
    colours = {
        name: matplotlib.colormaps["tab20"](palette[k % 20]) for k, name in enumerate(labels)
    }
    for name, title, note, draw, select in views:
        cases = {
            case: kept
            for case, series in groups.items()
            if (kept := {label: some for label, rows in series.items() if (some := select(rows))})
        }
        if len(cases) > MOST_PANELS:
            note += f" The first {MOST_PANELS} of {len(cases)} cases are shown."
        if cases:
            with matplotlib.rc_context(_STYLE):
                png = _figure(cases, draw, colours)
            yield Plot(name, title, note, png)
