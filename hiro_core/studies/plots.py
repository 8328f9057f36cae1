"""The report's figures, as PNG. Each caption explains just the marks that were drawn."""

import functools
import textwrap
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import matplotlib
import numpy as np

from hiro_core.formats.figures import STYLE, label_log_axes, make_figure, render_png, sample_evenly
from hiro_core.formats.native import parse_json
from hiro_core.formats.text import read_text
from hiro_core.model.arrays import Floats
from hiro_core.studies.comparison import Comparison
from hiro_core.studies.groups import Groups, Series, add_stored_starts, select_measured, timed_out
from hiro_core.studies.records import Row
from hiro_core.studies.rows import is_from_file

MAX_PANELS = 24
_MIN_FOR_A_BOX = 5
_BOX = "A box spans the quartiles, with a line at the median and whiskers to the extremes."
_DOT = "A dot is one instance."
_TRIANGLE = "A triangle is a time-out: the true figure lies further in its direction."
_CROSS = "A cross is a pair that timed out on both sides."
_DIAGONAL = "Above the grey line, the hardened instance took more than its start."
_ZERO = "Zero is drawn at half the least other value."
_OPEN_END = "A triangle ends a curve that has time-outs."
_UNSOLVED = "One that ends below 100% is that of a solver which left instances unsolved."
_ORDER = _BOX, _DOT, _DIAGONAL, _TRIANGLE, _CROSS, _ZERO, _OPEN_END, _UNSOLVED


@attrs.frozen
class Plot:
    """One figure of the report, with its caption."""

    name: str
    title: str
    note: str
    png: bytes


@attrs.define
class _Panel:
    axes: Any
    colours: Mapping[str, Any]
    captions: set[str]
    """The captions that the panels of one figure share."""

    def to_log_scale(self, values: list[float], among: list[float]) -> Floats:
        """Return values for a logarithmic axis, with zero at half the smallest of `among`."""
        floor = min(filter(None, among), default=2) / 2
        if 0 in values:
            self.captions.add(_ZERO)
        return np.array([value or floor for value in values])


def _wrap_label(label: str) -> str:
    """Wrap a label for a legend, which would leave out one that begins with an underscore."""
    return textwrap.fill(f" {label}" if label.startswith("_") else label, 32)


def _get_column(rows: list[Row], name: str) -> list[float]:
    return [getattr(row, name) for row in rows]


def _list_rows(series: Series) -> list[Row]:
    return [row for rows in series.values() for row in rows]


def _get_unit(series: Series, effort: str) -> str:
    return "seconds" if effort == "seconds" else _list_rows(series)[0].work_unit


def _draw_boxes(effort: str, panel: _Panel, series: Series) -> None:
    axes = panel.axes
    among = _get_column(_list_rows(series), effort)
    for place, (label, rows) in enumerate(series.items()):
        values = panel.to_log_scale(_get_column(rows, effort), among)
        cut = np.array(list(map(timed_out, rows)))
        if len(values) >= _MIN_FOR_A_BOX and np.ptp(values):
            axes.boxplot(
                values,
                positions=[place],
                orientation="horizontal",
                whis=(0, 100),
                widths=0.6,
                patch_artist=True,
                boxprops={"facecolor": panel.colours[label]},
                medianprops={"color": "black"},
            )
            panel.captions.add(_BOX)
        elif not cut.all():
            axes.plot(values[~cut], [place] * sum(~cut), "o", color=panel.colours[label], alpha=0.8)
            panel.captions.add(_DOT)
        if cut.any():
            axes.plot(values[cut], [place] * sum(cut), ">", color="black")
            panel.captions.add(_TRIANGLE)
    axes.set(xscale="log", xlabel=_get_unit(series, effort), ylim=(len(series) - 0.5, -0.5))
    axes.set_yticks(range(len(series)), [textwrap.fill(label, 32) for label in series])
    label_log_axes(axes.xaxis)


def _draw_scatter(effort: str, panel: _Panel, series: Series) -> None:
    marks = {
        "equal": ("o", _DOT),
        "more than": ("^", _TRIANGLE),
        "less than": (">", _TRIANGLE),
        "unknown": ("x", _CROSS),
    }
    axes = panel.axes
    sides = (f"start_{effort}", effort)
    unit = _get_unit(series, effort)
    among = [value for side in sides for value in _get_column(_list_rows(series), side)]
    for label, rows in series.items():
        axes.plot([], [], "s", color=panel.colours[label], label=_wrap_label(label))
        for relation, (marker, caption) in marks.items():
            if some := [row for row in rows if row.ratio_is == relation]:
                points = (panel.to_log_scale(_get_column(some, side), among) for side in sides)
                axes.plot(*points, marker, color=panel.colours[label], ms=4)
                panel.captions |= {caption, _DIAGONAL}
    axes.set(xscale="log", yscale="log", xlabel=f"start, {unit}", ylabel=f"hardened, {unit}")
    limits = [*axes.get_xlim(), *axes.get_ylim()]
    ends = min(limits), max(limits)
    axes.plot(ends, ends, color="grey", linewidth=0.8, zorder=0)
    axes.set(xlim=ends, ylim=ends)
    label_log_axes(axes.xaxis, axes.yaxis)


def _draw_steps(
    panel: _Panel, label: str, values: Floats, count: int, ends: tuple[float, float]
) -> float:
    """Draw the share of `count` that each of the sorted values reaches, and return the last."""
    shares = 100 * np.append(np.arange(len(values) + 1), len(values)) / count
    places = [ends[0], *values, ends[1]]
    panel.axes.step(
        places, shares, where="post", color=panel.colours[label], label=_wrap_label(label)
    )
    return float(shares[-1])


def _draw_solved(panel: _Panel, series: Series) -> None:
    among = _get_column(_list_rows(series), "seconds")
    times = panel.to_log_scale(among, among)
    ends = times.min() / 1.5, times.max() * 1.1
    for label, rows in series.items():
        done = _get_column([row for row in rows if not timed_out(row)], "seconds")
        share = _draw_steps(panel, label, np.sort(panel.to_log_scale(done, among)), len(rows), ends)
        if len(done) < len(rows):
            panel.axes.plot(ends[1], share, ">", color=panel.colours[label])
            panel.captions.add(_OPEN_END)
    panel.axes.set(xscale="log", xlabel="seconds", ylabel="solved, %", ylim=(-3, 103))
    label_log_axes(panel.axes.xaxis)


def _draw_profile(panel: _Panel, comparison: Comparison) -> None:
    factors = comparison.compute_factors()
    last = 1.3 * max(members.max(initial=1.5) for members in factors.values())
    for solver, members in factors.items():
        _draw_steps(panel, solver, members, len(comparison.runs), (1, last))
        if len(members) < len(comparison.runs):
            panel.captions.add(_UNSOLVED)
    panel.axes.set(xscale="log", xlim=(1, last), ylim=(-3, 103), ylabel="solved, %")
    panel.axes.set_xlabel("within this factor of the fastest solver's time")
    label_log_axes(panel.axes.xaxis)


def _draw_costs(panel: _Panel, first_rows: dict[str, Row]) -> None:
    for label, row in first_rows.items():
        document = parse_json(read_text(Path(row.instance)))
        before, after = (sample_evenly(document[key]) for key in ("start_costs", "costs"))
        name = label.replace("files", row.start) if is_from_file(row) else label
        panel.axes.plot(
            before, after, ".", ms=2.5, color=panel.colours[label], label=_wrap_label(name)
        )
    panel.axes.set(xlabel="cost before", ylabel="cost after")


@attrs.frozen
class _View:
    name: str
    title: str
    draw: Callable[[_Panel, Any], None]
    cases: Mapping[str, Any]
    """What each panel draws, by its title."""
    note: str = ""

    def plot(self, colours: Mapping[str, Any]) -> Plot:
        """Draw a panel for each case."""
        shown = list(self.cases.items())[:MAX_PANELS]
        captions = set[str]()
        across = min(len(shown), 2)
        down = -(-len(shown) // across)
        lines = max(len(content) if isinstance(content, dict) else 0 for _, content in shown)
        figure = make_figure(6.2 * across, min(max(3.0, 1 + 0.2 * lines), 9) * down)
        for number, (case, content) in enumerate(shown, 1):
            axes = figure.add_subplot(down, across, number)
            axes.set_title(textwrap.fill(case, 48), fontsize=9)
            self.draw(_Panel(axes, colours, captions), content)
            if axes.get_legend_handles_labels()[1]:
                legend = axes.legend(
                    loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8
                )
                for handle in legend.get_lines():
                    handle.set_markersize(6)
        sentences = [self.note, *(caption for caption in _ORDER if caption in captions)]
        if len(self.cases) > MAX_PANELS:
            sentences.append(f"The first {MAX_PANELS} of {len(self.cases)} cases are shown.")
        return Plot(self.name, self.title, " ".join(filter(None, sentences)), render_png(figure))


def _select_having(groups: Groups, *columns: str) -> Groups:
    """Return the measured rows that have values in these columns."""
    is_paired = any(column.startswith("start_") for column in columns)

    def is_usable(row: Row) -> bool:
        if is_paired and row.start_status == "unproved":
            return False
        return all(getattr(row, column) is not None for column in columns)

    selected: Groups = {}
    for case, series in groups.items():
        for label, rows in series.items():
            if usable := list(filter(is_usable, select_measured(rows))):
                selected.setdefault(case, {})[label] = usable
    return selected


def _find_first_hardened(groups: Groups, folder: Path) -> dict[str, dict[str, Row]]:
    """Return for each series a row whose file has costs before and after, without repeats."""
    cases: dict[tuple[str, ...], tuple[str, dict[str, Row]]] = {}
    for case, series in groups.items():
        first = {}
        for label, rows in series.items():
            paths = (
                (row, folder / row.instance) for row in rows if row.start_instance and row.instance
            )
            if found := next(((row, path) for row, path in paths if path.is_file()), None):
                first[label] = attrs.evolve(found[0], instance=str(found[1]))
        if first:
            cases.setdefault(tuple(row.instance for row in first.values()), (case, first))
    return dict(cases.values())


def _assign_colours(names: list[str]) -> dict[str, Any]:
    palette = [*range(0, 20, 2), *range(1, 20, 2)]
    places = enumerate(dict.fromkeys(names))
    return {name: matplotlib.colormaps["tab20"](palette[k % 20]) for k, name in places}


def draw_plots(
    by_solver: Groups, by_case: Groups, comparisons: dict[str, Comparison], folder: Path
) -> Iterator[Plot]:
    """Draw all figures that have data. Only the first groups are split by solver."""
    groups = add_stored_starts(by_solver)
    partial = functools.partial
    views = [
        _View(
            "profile",
            "Performance profile",
            _draw_profile,
            comparisons,
            "The higher a curve, the better.",
        ),
        _View(
            "box-plot",
            "Solve times",
            partial(_draw_boxes, "seconds"),
            _select_having(groups, "seconds"),
        ),
        _View("work", "Work", partial(_draw_boxes, "work"), _select_having(groups, "work")),
        _View(
            "scatter",
            "Start against hardened, in seconds",
            partial(_draw_scatter, "seconds"),
            _select_having(groups, "seconds", "start_seconds"),
        ),
        _View(
            "work-scatter",
            "Start against hardened, in work",
            partial(_draw_scatter, "work"),
            _select_having(groups, "work", "start_work"),
        ),
        _View("solved", "Solved over time", _draw_solved, _select_having(groups, "seconds")),
        _View(
            "costs",
            "Costs before and after",
            _draw_costs,
            _find_first_hardened(by_case, folder),
            "For the first instance of each series. A dot is one cost.",
        ),
    ]
    series = _assign_colours(
        [label for each in (groups, by_case) for members in each.values() for label in members]
    )
    solvers = _assign_colours(
        [solver for comparison in comparisons.values() for solver in comparison.solvers]
    )
    for view in views:
        if view.cases:
            with matplotlib.rc_context(STYLE):
                plot = view.plot(solvers if view.cases is comparisons else series)
            yield plot
