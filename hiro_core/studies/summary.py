"""The statistics of a results table. Whatever rests on a time-out is marked as a lower bound."""

from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from hiro_core.model.arrays import Floats
from hiro_core.studies.groups import Groups, select_measured, select_pairs, timed_out
from hiro_core.studies.records import Row
from hiro_core.studies.rows import NOT_HARDENED


@attrs.frozen
class Table:
    """One table of the report, as text."""

    name: str
    title: str
    note: str
    columns: list[str]
    rows: list[list[str]]


def format_rounded(value: float, lower_bound: bool = False) -> str:
    """Format a number to three digits, with > in front if it is only a lower bound."""
    text = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return f"> {text}" if lower_bound else text


def _format_mean(rows: list[Row], name: str, lower_bound: bool) -> str:
    values = [getattr(row, name) for row in rows if getattr(row, name) is not None]
    return format_rounded(float(np.mean(values)), lower_bound) if values else "-"


_UNMEASURED = "failed", "unproved", NOT_HARDENED


def _summarise_solves(rows: list[Row]) -> list[str] | None:
    if not rows[0].solver:
        return None
    done = select_measured(rows)
    cut = sum(map(timed_out, done))
    work = _format_mean(done, "work", cut > 0)
    return [
        f"{len(done) - cut} of {len(rows)}",
        str(cut),
        *(str(sum(row.status == other for row in rows)) for other in _UNMEASURED),
        _format_mean(done, "seconds", cut > 0),
        work if work == "-" else f"{work} {done[0].work_unit}",
    ]


def _average_repeats(rows: Sequence[Row], values: ArrayLike) -> Floats:
    """Return the mean of the values for each instance, since its runs are not independent."""
    places = np.unique([row.instance for row in rows], return_inverse=True)[1]
    return np.bincount(places, np.asarray(values)) / np.bincount(places)


def _make_ratio_summary(column: str) -> Callable[[list[Row]], list[str] | None]:
    def cells(rows: list[Row]) -> list[str] | None:
        from scipy import stats

        usable = [row for row in select_pairs(rows) if getattr(row, column)]
        if not usable:
            return None
        cut = any(map(timed_out, usable))
        logs = _average_repeats(usable, np.log([getattr(row, column) for row in usable]))
        values = np.exp(logs)
        interval = "-"
        if len(logs) > 1:
            half = stats.t.ppf(0.975, len(logs) - 1) * stats.sem(logs)
            ends = (format_rounded(np.exp(logs.mean() + side), cut) for side in (-half, half))
            interval = " to ".join(ends)
        averages = (
            format_rounded(value, cut)
            for value in (values.mean(), values.max(), np.exp(logs.mean()))
        )
        return [f"{len(usable)} of {len(rows)}", *averages, interval]

    return cells


def _summarise_generation(rows: list[Row]) -> list[str] | None:
    rows = list({row.instance or row.seed: row for row in rows}.values())  # not for each solver
    seconds = [row.generation_seconds for row in rows if row.generation_seconds is not None]
    if not seconds:
        return None
    cut = sum(row.generation_stopped == "time-limit" for row in rows)
    return [
        str(cut),
        format_rounded(float(np.mean(seconds)), cut > 0),
        format_rounded(max(seconds), cut > 0),
    ]


def _summarise_scenarios(rows: list[Row]) -> list[str] | None:
    done = [row for row in select_measured(rows) if row.scenarios_used is not None]
    if not done:
        return None
    cut = any(map(timed_out, done))
    maximum = max(row.scenarios_used or 0 for row in done)
    return [_format_mean(done, "scenarios_used", cut), format_rounded(maximum, cut)]


def _test_wilcoxon(rows: list[Row]) -> list[str] | None:
    from scipy import stats

    pairs = select_pairs(rows)
    gains = _average_repeats(
        pairs, [(row.seconds or 0) - (row.start_seconds or 0) for row in pairs]
    )
    if len(gains) < 2 or not gains.any():
        return None
    test = stats.wilcoxon(gains, alternative="greater")
    counts = len(gains), int(np.sum(gains > 0)), sum(map(timed_out, pairs))
    return [*map(str, counts), f"{test.pvalue:.2g}"]


_RATIO_COLUMNS = ["Pairs", "Mean", "Maximum", "Geometric mean", "95% interval"]
_RATIO_NOTE = (
    "Hardened over start, where the start was solved. "
    "The interval is Student's t for the geometric mean."
)
_TABLES: Sequence[tuple[str, str, str, list[str], Callable[[list[Row]], list[str] | None]]] = [
    (
        "solves",
        "Solve time and solved counts",
        "The means are over the solves that ended with a proof or at the time limit.",
        ["Solved", "Timed out", "Failed", "Unproved", "Not hardened", "Mean seconds", "Mean work"],
        _summarise_solves,
    ),
    (
        "time-ratios",
        "Ratio of solve times",
        _RATIO_NOTE,
        _RATIO_COLUMNS,
        _make_ratio_summary("seconds_ratio"),
    ),
    (
        "work-ratios",
        "Ratio of deterministic work",
        _RATIO_NOTE,
        _RATIO_COLUMNS,
        _make_ratio_summary("work_ratio"),
    ),
    (
        "scenarios",
        "Scenarios needed",
        "By a solver that adds them as it goes.",
        ["Mean", "Maximum"],
        _summarise_scenarios,
    ),
    (
        "generation",
        "Generation time",
        "Without the time to compile or load the search code.",
        ["Timed out", "Mean seconds", "Maximum"],
        _summarise_generation,
    ),
    (
        "wilcoxon",
        "Wilcoxon signed-rank test",
        "One-sided, on solve times: is the hardened instance slower than its solved start? "
        "Time-outs can only make p too large.",
        ["Pairs", "Slower", "Timed out", "p"],
        _test_wilcoxon,
    ),
]


def build_tables(by_solver: Groups, by_case: Groups) -> Iterator[Table]:
    """Yield all tables that have rows. Only the first groups are split by solver."""
    for name, title, note, columns, cells_of in _TABLES:
        groups = by_case if cells_of is _summarise_generation else by_solver
        rows = [
            [case, label, *cells]
            for case, series in groups.items()
            for label, members in series.items()
            if (cells := cells_of(members))
        ]
        if rows:
            yield Table(name, title, note, ["Case", "Instances", *columns], rows)
