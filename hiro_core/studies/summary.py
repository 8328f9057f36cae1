"""The statistics of a results table. Whatever rests on a time-out is marked as a lower bound."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from hiro_core.model.settings import NO_METHOD
from hiro_core.model.task import FINISHED
from hiro_core.studies.records import Row
from hiro_core.studies.rows import NOT_HARDENED

Groups = dict[str, dict[str, list[Row]]]
"""Rows by case (problem, size and solver), and then by series (start and hardening)."""


@attrs.frozen
class Table:
    name: str
    title: str
    note: str
    columns: list[str]
    rows: list[list[str]]


def group(rows: list[Row]) -> Groups:
    """A setting enters the labels only if rows that are otherwise alike differ in it."""

    def varying(among: list[Row], *names: str, alike: Sequence[str] = ()) -> list[str]:
        def count(*keys: str) -> int:
            return len({tuple(getattr(row, key) for key in keys) for row in among})

        return [name for name in names if count(*alike, name) > count(*alike)]

    def listed(row: Row, names: list[str]) -> list[str]:
        return [f"{name}={getattr(row, name) or 'none'}" for name in names]

    size = "problem", "parameters", "scenarios"
    of_case = varying(rows, "criterion")
    of_case += varying(rows, "time_limit", "presolve", "max_cost", alike=size)
    of_start = varying(rows, "rng", "integer")
    hardened = [row for row in rows if row.method != NO_METHOD]
    of_method = varying(
        hardened, "effort", "inner", "generation_time_limit", alike=(*size, "method", "budget")
    )
    name_start = bool(varying(rows, "start"))
    groups: Groups = defaultdict(lambda: defaultdict(list))
    for row in rows:
        case = [row.problem, row.parameters, f"N={row.scenarios}", *listed(row, of_case)]
        if row.solver:
            case.append(f"on {row.solver}")
        series = [row.start] if name_start or row.method == NO_METHOD else []
        if row.method != NO_METHOD:
            series += [row.method, f"b={row.budget or 'default'}", *listed(row, of_method)]
        groups[" ".join(case)][" ".join(series + listed(row, of_start))].append(row)
    return groups


def measured(rows: list[Row]) -> list[Row]:
    """The effort behind an unproved answer measures nothing, so those rows are left out."""
    return [row for row in rows if row.seconds is not None and row.status != "unproved"]


def pairs(rows: list[Row]) -> list[Row]:
    """The hardened instances whose start was solved."""
    return [row for row in measured(rows) if row.start_status in FINISHED]


def timed_out(row: Row) -> bool:
    return row.status not in FINISHED


def figure(value: float, lower_bound: bool = False) -> str:
    text = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return f"> {text}" if lower_bound else text


def _mean(rows: list[Row], name: str, lower_bound: bool) -> str:
    values = [getattr(row, name) for row in rows if getattr(row, name) is not None]
    return figure(float(np.mean(values)), lower_bound) if values else "-"


_UNMEASURED = "failed", "unproved", NOT_HARDENED


def _solves(rows: list[Row]) -> list[str] | None:
    if not rows[0].solver:
        return None
    done = measured(rows)
    cut = sum(map(timed_out, done))
    unit = done[0].work_unit if done else ""
    return [
        f"{len(done) - cut} of {len(rows)}",
        str(cut),
        *(str(sum(row.status == other for row in rows)) for other in _UNMEASURED),
        _mean(done, "seconds", cut > 0),
        f"{_mean(done, 'work', cut > 0)} {unit}",
    ]


def _ratios(column: str) -> Callable[[list[Row]], list[str] | None]:
    def cells(rows: list[Row]) -> list[str] | None:
        from scipy import stats

        usable = [row for row in pairs(rows) if getattr(row, column)]
        if not usable:
            return None
        values = np.array([getattr(row, column) for row in usable])
        cut = any(map(timed_out, usable))
        logs, interval = np.log(values), "-"
        if len(logs) > 1:
            half = stats.t.ppf(0.975, len(logs) - 1) * stats.sem(logs)
            ends = (figure(np.exp(logs.mean() + side), cut) for side in (-half, half))
            interval = " to ".join(ends)
        averages = (
            figure(value, cut) for value in (values.mean(), values.max(), np.exp(logs.mean()))
        )
        return [f"{len(usable)} of {len(rows)}", *averages, interval]

    return cells


def _generation(rows: list[Row]) -> list[str] | None:
    seconds = [row.generation_seconds for row in rows if row.generation_seconds is not None]
    if not seconds:
        return None
    cut = sum(row.generation_stopped == "time-limit" for row in rows)
    return [str(cut), figure(float(np.mean(seconds)), cut > 0), figure(max(seconds), cut > 0)]


def _wilcoxon(rows: list[Row]) -> list[str] | None:
    from scipy import stats

    gains = np.array([(row.seconds or 0) - (row.start_seconds or 0) for row in pairs(rows)])
    if not gains.any():
        return None
    test = stats.wilcoxon(gains, alternative="greater")
    counts = len(gains), int(np.sum(gains > 0)), sum(map(timed_out, pairs(rows)))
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
        "A time-out counts with the effort spent until then. Unproved answers, and runs that "
        "moved no cost, are counted here and left out of all means, ratios and plots.",
        ["Solved", "Timed out", "Failed", "Unproved", "Not hardened", "Mean seconds", "Mean work"],
        _solves,
    ),
    ("time-ratios", "Ratio of solve times", _RATIO_NOTE, _RATIO_COLUMNS, _ratios("seconds_ratio")),
    (
        "work-ratios",
        "Ratio of deterministic work",
        _RATIO_NOTE,
        _RATIO_COLUMNS,
        _ratios("work_ratio"),
    ),
    (
        "generation",
        "Generation time",
        "Without the time to compile or load the search code.",
        ["Timed out", "Mean seconds", "Maximum"],
        _generation,
    ),
    (
        "wilcoxon",
        "Wilcoxon signed-rank test",
        "One-sided, on solve times: is the hardened instance slower than its solved start? "
        "Time-outs can only make p too large.",
        ["Pairs", "Slower", "Timed out", "p"],
        _wilcoxon,
    ),
]


def tables(groups: Groups) -> Iterator[Table]:
    for name, title, note, columns, cells_of in _TABLES:
        rows = [
            [case, label, *cells]
            for case, series in groups.items()
            for label, members in series.items()
            if (cells := cells_of(members))
        ]
        if rows:
            yield Table(name, title, note, ["Case", "Instances", *columns], rows)
