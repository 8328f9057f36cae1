"""The report's figures on how good the solutions are over time."""

import numpy as np

from hiro_core.formats.figures import label_log_axes
from hiro_core.measurement import quality
from hiro_core.studies.gaps import to_result
from hiro_core.studies.groups import Groups, Series
from hiro_core.studies.panels import Panel, View, wrap_label
from hiro_core.studies.quality_summary import select_rated, split_by
from hiro_core.studies.records import Row

_NEAR_GAP = 0.01
_MIN_SECONDS = 1e-3
_LINEAR_BELOW_PERCENT = 0.1
_GAP_TICKS = 0, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 1000
_GAP_NOTE = (
    "The mean gap to the best known value. A curve begins once all its runs have a solution, and "
    f"leaves out those that find none. Below {_LINEAR_BELOW_PERCENT:g}% the scale is linear."
)
_TARGET_NOTE = (
    "A solid line is the share of runs that have reached the best known value, and a dotted one "
    f"the share within {_NEAR_GAP:.0%} of it."
)


def _list_gaps(row: Row) -> list[tuple[float, float]]:
    assert row.best_known is not None
    points = quality.list_gaps(to_result(row), row.best_known)
    return [(max(seconds, _MIN_SECONDS), gap) for seconds, gap in points]


def _set_time_axis(panel: Panel, by_solver: Series) -> tuple[float, float]:
    """Let the axis span all runs, from their first solution on, and return its ends."""
    rows = [row for runs in by_solver.values() for row in runs]
    last = max(_MIN_SECONDS, *(max(float(row.time_limit or 0), row.seconds or 0) for row in rows))
    first = min((seconds for row in rows for seconds, _ in _list_gaps(row)), default=last)
    ends = first / 1.5, last * 1.1
    panel.axes.set(xscale="log", xlim=ends, xlabel="seconds")
    label_log_axes(panel.axes.xaxis)
    return ends


def _draw_gaps(panel: Panel, by_solver: Series) -> None:
    _, end = _set_time_axis(panel, by_solver)
    highest = _LINEAR_BELOW_PERCENT
    for solver, rows in by_solver.items():
        traces = [np.array(points).T for row in rows if (points := _list_gaps(row))]
        if not traces:
            continue
        times = np.unique(np.concatenate([[end], *(seconds for seconds, _ in traces)]))
        times = times[times >= max(seconds[0] for seconds, _ in traces)]
        each = [gaps[np.searchsorted(seconds, times, "right") - 1] for seconds, gaps in traces]
        means = 100 * np.mean(each, axis=0)
        highest = max(highest, means.max())
        colour = panel.colours[solver]
        panel.axes.step(times, means, where="post", color=colour, label=wrap_label(solver))
    panel.axes.set_yscale("symlog", linthresh=_LINEAR_BELOW_PERCENT, linscale=0.5)
    panel.axes.set_yticks(_GAP_TICKS)
    panel.axes.set(ylabel="gap, %", ylim=(-_LINEAR_BELOW_PERCENT / 8, 1.5 * highest))
    panel.axes.yaxis.set_major_formatter("{x:g}")


def _draw_targets(panel: Panel, by_solver: Series) -> None:
    ends = _set_time_axis(panel, by_solver)
    for solver, rows in by_solver.items():
        traces = list(map(_list_gaps, rows))
        for max_gap, style in ((0.0, "solid"), (_NEAR_GAP, "dotted")):
            reached = ([seconds for seconds, gap in trace if gap <= max_gap] for trace in traces)
            times = np.sort([each[0] for each in reached if each])
            panel.draw_steps(solver, times, len(rows), ends, style)
    panel.axes.set(ylabel="runs, %", ylim=(-3, 103))


def list_quality_views(groups: Groups) -> list[View]:
    """Return the figures, with a panel for each series. The groups must not be split by solver."""
    cases = {
        f"{case}, {label}": split_by(rated, lambda row: row.solver)
        for case, series in groups.items()
        for label, rows in series.items()
        if (rated := select_rated(rows))
    }
    return [
        View("gaps", "Gap over time", _draw_gaps, cases, _GAP_NOTE),
        View("targets", "Time to target", _draw_targets, cases, _TARGET_NOTE),
    ]
