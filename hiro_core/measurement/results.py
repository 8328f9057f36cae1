"""A measurement and its ratio, as values and as text for terminals and notebooks."""

import decimal
import statistics
from collections.abc import Sequence
from typing import Literal

import attrs

from hiro_core.measurement import quality
from hiro_core.model.task import FINISHED, Result
from hiro_core.presentation.text import format_number, format_value, render_for_notebook
from hiro_core.robust.sense import Sense

_COLUMNS = "status", "optimum", "LP gap", "seconds", "nodes", "work"
STOPPED_MARK = "> marks a solve that was stopped, and would have needed more than that."
_RANGE_DIGITS = 4

Relation = Literal["equal", "more than", "less than", "unknown"]


@attrs.frozen
class Ratio:
    """Effort over that of a baseline. A time-out on either side makes it a bound, not a value."""

    relation: Relation
    work: float | None
    nodes: float | None
    seconds: float | None

    @classmethod
    def of(cls, result: Result, baseline: Result) -> "Ratio":
        """Return the effort of a result over that of a baseline."""
        relation = relate_statuses(result.status, baseline.status)

        def divide(top: float | None, bottom: float | None) -> float | None:
            return top / bottom if top is not None and bottom and relation != "unknown" else None

        return cls(
            relation,
            divide(result.work, baseline.work),
            divide(result.nodes, baseline.nodes),
            divide(result.seconds, baseline.seconds),
        )


def relate_statuses(status: str, baseline_status: str) -> Relation:
    """Tell how a measured ratio relates to the true one. An unproved answer gives no ratio."""
    if "unproved" in (status, baseline_status):
        return "unknown"
    if status in FINISHED:
        return "equal" if baseline_status in FINISHED else "less than"
    return "more than" if baseline_status in FINISHED else "unknown"


@attrs.frozen
class Measurement:
    """One instance on one solver.

    Attributes:
        solver: Its name.
        work_unit: What the result's work counts.
        result: The checked answer. Its seconds are the solver's alone.
        lp_bound: The optimum of the relaxation, if it was found.
        baseline: The measurement that this one is compared with.
        maximises: Whether the criterion does, so that the bounds lie above the optimum.
        seed: The solver's seed, if it was given one.
        time_limit: The limit in seconds, if there was one.
        best: The best known `value`, and whether it is `proved`. It comes from a certificate, the
            index of a set beside the file, or these runs. `is_new` if it beats that index.
        runs: With `repeats`, the measurement of each seed.
    """

    solver: str
    work_unit: str
    result: Result
    lp_bound: float | None = None
    baseline: "Measurement | None" = None
    maximises: bool = attrs.field(default=False, kw_only=True)
    seed: int | None = attrs.field(default=None, kw_only=True)
    time_limit: float | None = attrs.field(default=None, kw_only=True)
    best: quality.BestKnown | None = attrs.field(default=None, kw_only=True)
    runs: "tuple[Measurement, ...]" = attrs.field(default=(), kw_only=True, repr=False)

    @property
    def best_known(self) -> float | None:
        """Return the best known value, if any solution is known."""
        return self.best.value if self.best else None

    @property
    def gap_to_best(self) -> float | None:
        """Return how far the solution lies from that value, as a share of it. Zero is a hit."""
        return quality.compute_final_gap(self.result, self.best.value) if self.best else None

    @property
    def time_to_target(self) -> float | None:
        """Return the seconds until the run reached that value, or None if it never did."""
        return quality.find_time_to_target(self.result, self.best.value) if self.best else None

    @property
    def primal_integral(self) -> float | None:
        """Return the integral of the primal gap in seconds, up to the limit or the run's end."""
        if self.best is None:
            return None
        horizon = self.time_limit or self.result.seconds
        return quality.compute_primal_integral(self.result, self.best.value, horizon)

    @property
    def lp_gap(self) -> float | None:
        """Return how far the LP bound lies from a proved optimum, as a share of it."""
        optimum = self.result.objective
        if self.result.status != "optimal" or self.lp_bound is None or not optimum:
            return None
        return max(0.0, Sense(self.maximises).convert(optimum - self.lp_bound) / abs(optimum))

    @property
    def ratio(self) -> Ratio | None:
        """Return `work`, `nodes` and `seconds` over the baseline's. `relation` marks time-outs."""
        return Ratio.of(self.result, self.baseline.result) if self.baseline else None

    def _repr_html_(self) -> str:
        return render_html(self)


def was_stopped(result: Result) -> bool:
    """Tell whether a time limit or Ctrl-C ended the solve."""
    return result.status in ("time-limit", "interrupted")


def _round_towards(value: float, digits: int, direction: str) -> str:
    digits = max(digits, len(str(int(abs(value)))))
    return format_number(
        float(decimal.Context(digits, direction).create_decimal(f"{value:.15g}")), digits
    )


def _format_optimum(measured: Measurement) -> str:
    """Return the optimum, or as much as is known of where it lies. A range is rounded outwards."""
    result = measured.result
    low, high = [result.bound, result.objective][:: -1 if measured.maximises else 1]
    if result.finished or (low is None and high is None):
        return format_value(result.objective)
    digits = _RANGE_DIGITS
    while low and high and digits < 15 and high - low < abs(high) * 10 ** (2 - digits):
        digits += 1
    low_text = low is not None and _round_towards(low, digits, decimal.ROUND_FLOOR)
    high_text = high is not None and _round_towards(high, digits, decimal.ROUND_CEILING)
    if low_text and high_text:
        return f"{low_text} to {high_text}"
    return f"at least {low_text}" if low_text else f"at most {high_text}"


def _format_cells(measured: Measurement) -> list[str]:
    """Return a cell for each of the `_COLUMNS`."""
    result = measured.result
    more = ">" if was_stopped(result) else ""
    return [
        result.status,
        _format_optimum(measured),
        "-" if measured.lp_gap is None else f"{measured.lp_gap:.1%}",
        f"{more}{result.seconds:.2f}",
        "-" if result.nodes is None else f"{more}{result.nodes:,}",
        "-" if result.work is None else f"{more}{format_number(result.work, 3)}",
    ]


def tabulate(named: Sequence[tuple[str, Measurement]], corner: str = "") -> list[list[str]]:
    """Return a heading and a row for each of one solver's runs.

    Gaps show unless all runs have a proof, and seeds if they differ.
    """
    results = [measured.result for _, measured in named]
    columns = [*_COLUMNS]
    if quality.is_heuristic(results):
        columns = ["status", "value", "gap", "hit after", "seconds", "work"]
    elif not all(result.finished for result in results):
        columns.insert(2, "gap")
        if not any(result.finished for result in results):
            columns.remove("LP gap")
    if len({measured.seed for _, measured in named}) > 1:
        columns.insert(1, "seed")
    rows = [[corner, *columns]]
    for name, measured in named:
        result = measured.result
        cells = dict(zip(_COLUMNS, _format_cells(measured), strict=True))
        if "value" in columns:  # a heuristic is meant to run until it is stopped
            cells = {column: cell.removeprefix(">") for column, cell in cells.items()}
        to_target = measured.time_to_target
        cells |= {
            "seed": "-" if measured.seed is None else str(measured.seed),
            "value": format_value(result.objective),
            "gap": quality.format_gap(measured.gap_to_best),
            "hit after": "-" if to_target is None else f"{to_target:.2f}",
        }
        rows.append([name, *(cells[column] for column in columns)])
    return rows


def has_stopped_mark(rows: Sequence[Sequence[str]]) -> bool:
    """Tell whether a table from `tabulate` needs `STOPPED_MARK`."""
    return any(cell.startswith(">") for row in rows for cell in row[1:])


def format_heading(measured: Measurement) -> str:
    """Return the title of a measurement's table."""
    known = any(m and m.result.work is not None for m in (measured, measured.baseline))
    telling = known and "work" not in measured.work_unit
    return f"On {measured.solver}" + (f", with work in {measured.work_unit}" if telling else "")


def _describe_ratio(runs: Sequence[Measurement], baseline: str) -> str:
    """Put in words the ratio to the baseline, which goes by that name, as a geometric mean."""
    ratios = [run.ratio for run in runs if run.ratio]
    both_sides = (side for run in runs for side in (run, run.baseline) if side)
    if any(side.result.status == "unproved" for side in both_sides):
        return "no ratio: an answer is unproved"
    limits = {ratio.relation for ratio in ratios} - {"equal"}
    if "unknown" in limits or len(limits) > 1:
        return "no ratio: " + ("neither finished" if len(runs) == 1 else "both sides timed out")
    efforts = {"nodes": [ratio.nodes for ratio in ratios]}
    if ratios[0].work is not None:
        efforts = {runs[0].work_unit: [ratio.work for ratio in ratios]}
    parts = []
    for unit, each in (*efforts.items(), ("seconds", [ratio.seconds for ratio in ratios])):
        values = [value for value in each if value is not None]
        if len(values) == len(each):
            mean = statistics.geometric_mean(values) if all(values) else 0
            parts.append(f"{format_number(mean, 3)}× the {unit}")
    if not parts:
        return "no ratio: the baseline took no work"
    basis = f", as a geometric mean of {len(runs)} seeds" if len(runs) > 1 else ""
    return " ".join([*limits, f"{' and '.join(parts)} of {baseline}{basis}"])


def describe_runs(runs: Sequence[Measurement], baseline: str) -> list[str]:
    """Put in words one solver's runs on one instance: any ratio, and the gaps of unproved runs."""
    baselines = [run.baseline for run in runs if run.baseline]
    results = [run.result for run in (*runs, *baselines)]
    lines = (
        [_describe_ratio(runs, baseline)] if baselines and not quality.is_heuristic(results) else []
    )
    if all(result.finished for result in results):
        return lines
    gaps = (
        label + quality.describe_quality([run.result for run in side], side[0].best)
        for label, side in (("", runs), (f"On {baseline}: ", baselines))
        if side and side[0].best
    )
    return [*lines, *filter(None, [". ".join(gaps)])]


def announce_new_best(runs: Sequence[Measurement]) -> str | None:
    """Return a line with the solution, if one of an instance's runs beats a set's index."""
    for run in runs:
        if run.best and run.best.is_new and run.result.objective == run.best.value:
            ones = ",".join(map(str, run.result.solution or ()))
            return f"{quality.describe_new_best(run.best, run.solver)}. Its solution is {ones}"
    return None


def render_html(measured: Measurement) -> str:
    """Render a measurement for a notebook."""
    runs = measured.runs or (measured,)
    shown = [("instance", run) for run in runs]
    shown += [("baseline", run.baseline) for run in runs if run.baseline]
    rows = tabulate(shown)
    remarks = [f"The {name}: {m.result.note}" for name, m in shown if m.result.note]
    if has_stopped_mark(rows):
        remarks.append(STOPPED_MARK)
    remarks += filter(None, [*describe_runs(runs, "the baseline"), announce_new_best(runs)])
    return render_for_notebook(format_heading(measured), rows, list(dict.fromkeys(remarks)))
