"""A measurement and its ratio, as values and as text for terminals and notebooks."""

import decimal
from typing import Literal

import attrs

from hiro_core.model.task import FINISHED, Result
from hiro_core.presentation.text import format_number, format_value, render_for_notebook
from hiro_core.robust.sense import Sense

COLUMNS = "status", "optimum", "LP gap", "seconds", "nodes", "work"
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
    """

    solver: str
    work_unit: str
    result: Result
    lp_bound: float | None = None
    baseline: "Measurement | None" = None
    maximises: bool = attrs.field(default=False, kw_only=True)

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


def format_cells(measured: Measurement) -> list[str]:
    """Return a cell for each of the `COLUMNS`."""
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


def format_heading(measured: Measurement) -> str:
    """Return the title of a measurement's table."""
    known = any(m and m.result.work is not None for m in (measured, measured.baseline))
    telling = known and "work" not in measured.work_unit
    return f"On {measured.solver}" + (f", with work in {measured.work_unit}" if telling else "")


def describe_ratio(measured: Measurement, baseline: str) -> str:
    """Put in words the ratio to a measurement's baseline, which goes by that name."""
    ratio = measured.ratio
    assert ratio is not None and measured.baseline is not None
    if "unproved" in (measured.result.status, measured.baseline.result.status):
        return "no ratio: an answer is unproved"
    if ratio.relation == "unknown":
        return "no ratio: neither finished"
    effort = ("nodes", ratio.nodes) if ratio.work is None else (measured.work_unit, ratio.work)
    parts = [
        f"{format_number(value, 3)}× the {unit}"
        for unit, value in (effort, ("seconds", ratio.seconds))
        if value is not None
    ]
    if not parts:
        return "no ratio: the baseline took no work"
    limit = "" if ratio.relation == "equal" else f"{ratio.relation} "
    return f"{limit}{' and '.join(parts)} of {baseline}"


def render_html(measured: Measurement) -> str:
    """Render a measurement for a notebook."""
    shown = {"instance": measured} | ({"baseline": measured.baseline} if measured.baseline else {})
    remarks = [f"The {name}: {m.result.note}" for name, m in shown.items() if m.result.note]
    if any(was_stopped(m.result) for m in shown.values()):
        remarks.append(STOPPED_MARK)
    if measured.baseline:
        remarks.append(describe_ratio(measured, "the baseline"))
    rows = [["", *COLUMNS], *([name, *format_cells(m)] for name, m in shown.items())]
    return render_for_notebook(format_heading(measured), rows, remarks)
