"""The report's table and words on how good the solutions are, which is how heuristics compare."""

import statistics
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from hiro_core.measurement.quality import format_gap
from hiro_core.model.task import FINISHED
from hiro_core.presentation.text import format_count
from hiro_core.studies.gaps import get_best
from hiro_core.studies.groups import Groups, classify, list_stored_starts
from hiro_core.studies.records import Row
from hiro_core.studies.summary import Table, format_rounded

_COLUMNS = [
    "Solver",
    "Best known is proved",
    "Hits",
    "No solution",
    "Mean gap",
    "Best gap",
    "Time to target, s",
    "Primal integral, s",
]
_NOTE = (
    "A hit is a run that reaches the best known value of its instance. Gaps are shares of that "
    "value, over the runs with a solution. The best gap is that of each instance's best run, as a "
    "mean over the instances. The time to target is the mean over the hits. The primal integral "
    "sums the gap over time, and counts it as 100% before the first solution."
)


def select_rated(rows: Sequence[Row]) -> list[Row]:
    """Return the runs on instances that have a best known value."""
    return [row for row in rows if row.seconds is not None and row.best_known is not None]


def lacks_proofs(rows: Sequence[Row]) -> bool:
    """Tell whether any run ended without a proof, so that the gaps say something."""
    return any(row.status not in FINISHED for row in select_rated(rows))


def split_by(rows: Sequence[Row], key: Callable[[Row], str]) -> dict[str, list[Row]]:
    """Group rows by a key, in the order of first appearance."""
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def _list_gaps(rows: Sequence[Row]) -> list[float]:
    return [row.gap_to_best for row in rows if row.gap_to_best is not None]


def _compute_mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.fmean(known) if known else None


def _count_proved(rows: Sequence[Row]) -> tuple[int, int]:
    """Return how many of the rows' instances have a proved optimum, and how many there are."""
    best = {row.instance: get_best(row) for row in rows}
    return sum(bool(each and each.proved) for each in best.values()), len(best)


def _summarise(rows: Sequence[Row]) -> list[str]:
    gaps = _list_gaps(rows)
    by_instance = split_by(rows, lambda row: row.instance).values()
    seconds = (
        _compute_mean([row.time_to_target for row in rows]),
        _compute_mean([row.primal_integral for row in rows]),
    )
    return [
        "{} of {}".format(*_count_proved(rows)),
        f"{gaps.count(0)} of {len(rows)}",
        str(len(rows) - len(gaps)),
        format_gap(_compute_mean(gaps)),
        format_gap(_compute_mean([min(_list_gaps(runs), default=None) for runs in by_instance])),
        *("-" if mean is None else format_rounded(mean) for mean in seconds),
    ]


def tabulate_quality(groups: Groups) -> Table:
    """Tabulate each solver's runs on each series. The `groups` must not be split by solver."""
    lines = [
        [case, label, solver, *_summarise(runs)]
        for case, series in groups.items()
        for label, rows in series.items()
        for solver, runs in split_by(select_rated(rows), lambda row: row.solver).items()
    ]
    return Table("quality", "Solution quality", _NOTE, ["Case", "Instances", *_COLUMNS], lines)


def describe_heuristics(rows: Sequence[Row], heuristics: set[str]) -> Iterator[str]:
    """Yield a paragraph on each heuristic, and one on what the best known values rest on."""
    rated = select_rated([*rows, *list_stored_starts(rows)])
    for solver, runs in split_by(rated, lambda row: row.solver).items():
        if solver in heuristics:
            kinds = split_by(runs, classify)
            parts = (_describe_runs(kinds[kind], kind) for kind in sorted(kinds))
            yield f"The heuristic {solver} reached the best known value {', and '.join(parts)}."
    if heuristics:
        proved, count = _count_proved(rated)
        text = f"That value is a proved optimum for {proved} of {format_count(count, 'instance')}."
        yield text + " For the others, the true gaps may be larger." * (proved < count)


def _describe_runs(rows: Sequence[Row], kind: str) -> str:
    gaps = _list_gaps(rows)
    text = f"in {gaps.count(0)} of {format_count(len(rows), 'run')} on the {kind}"
    return f"{text} (mean gap {format_gap(_compute_mean(gaps))})" if any(gaps) else text
