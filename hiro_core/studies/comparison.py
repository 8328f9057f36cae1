"""Solvers side by side, on the instances that they all ran."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from hiro_core.model.arrays import Floats
from hiro_core.model.task import FINISHED
from hiro_core.studies.groups import Groups, classify, select_measured, timed_out
from hiro_core.studies.records import Row
from hiro_core.studies.summary import Table, format_rounded

SHIFT_SECONDS = 1.0
"""This shift keeps very short solves from ruling a geometric mean."""
Runs = dict[str, Row]
"""The runs of one instance, by solver."""


def compute_shifted_mean(values: Sequence[float]) -> float:
    """Return the geometric mean of times that are shifted by `SHIFT_SECONDS`, shifted back."""
    return float(np.exp(np.log(np.add(values, SHIFT_SECONDS)).mean()) - SHIFT_SECONDS)


@attrs.frozen
class Score:
    """How one solver did on the compared instances."""

    solved: int
    seconds: float | None
    """The shifted geometric mean. None if it has no instance to be compared on."""
    has_time_outs: bool

    @property
    def time(self) -> str:
        """Return the mean time as text, marked if it includes a time-out."""
        return "-" if self.seconds is None else format_rounded(self.seconds, self.has_time_outs)


@attrs.frozen
class Comparison:
    """Two or more solvers, and one or more instances that each of them ran."""

    solvers: list[str]
    runs: list[Runs]

    @classmethod
    def among(cls, runs: Sequence[Runs]) -> "Comparison | None":
        """Compare the solvers on the instances that all ran, or return None if there are none."""
        solvers = list(dict.fromkeys(solver for by_solver in runs for solver in by_solver))
        shared = [by_solver for by_solver in runs if len(by_solver) == len(solvers)]
        return cls(solvers, shared) if len(solvers) > 1 and shared else None

    @property
    def _timed_solvers(self) -> list[str]:
        """Return the solvers that have a time. One that never proves anything is left out."""
        return [
            solver
            for solver in self.solvers
            if select_measured(by_solver[solver] for by_solver in self.runs)
        ]

    @property
    def timed(self) -> list[Runs]:
        """Return the instances on which no solver failed or gave an unproved answer."""
        solvers = self._timed_solvers
        return [
            by_solver
            for by_solver in self.runs
            if solvers and all(select_measured([by_solver[s]]) for s in solvers)
        ]

    def compute_scores(self) -> dict[str, Score]:
        """Return each solver's score."""
        timed = self.timed
        scores = {}
        for solver in self.solvers:
            rows = select_measured(by_solver[solver] for by_solver in timed)
            scores[solver] = Score(
                sum(by_solver[solver].status in FINISHED for by_solver in self.runs),
                compute_shifted_mean([row.seconds or 0 for row in rows]) if rows else None,
                any(map(timed_out, rows)),
            )
        return scores

    def compute_factors(self) -> dict[str, Floats]:
        """Return each solver's sorted times over the fastest's, on the instances that it solved."""
        found: dict[str, list[float]] = {solver: [] for solver in self.solvers}
        for by_solver in self.runs:
            times = {
                s: row.seconds or math.ulp(1)
                for s, row in by_solver.items()
                if row.status in FINISHED
            }
            for solver, seconds in times.items():
                found[solver].append(seconds / min(times.values()))
        return {solver: np.sort(factors) for solver, factors in found.items()}


def _group_by_instance(rows: Iterable[Row]) -> list[Runs]:
    """Group rows by instance. Another time limit, presolve or solver seed counts as another."""
    runs: defaultdict[tuple[str, ...], Runs] = defaultdict(dict)
    for row in rows:
        if row.solver and row.instance:
            runs[row.instance, row.time_limit, row.presolve, row.solver_seed][row.solver] = row
    return list(runs.values())


def compare_overall(rows: Sequence[Row]) -> dict[str, Comparison]:
    """Return one comparison for each kind of instance that the study has."""
    kinds = {
        name: Comparison.among(_group_by_instance(row for row in rows if classify(row) == name))
        for name in ("hardened instances", "files", "random starts")
    }
    return {name: comparison for name, comparison in kinds.items() if comparison}


def tabulate_solvers(totals: dict[str, Comparison], groups: Groups) -> Table | None:
    """Tabulate the solvers side by side, overall and for each group that differs from that.

    The `groups` must not be split by solver.
    """
    comparisons = [("all cases", name, comparison) for name, comparison in totals.items()]
    for case, series in groups.items():
        for label, rows in series.items():
            comparison = Comparison.among(_group_by_instance(rows))
            if comparison and comparison not in totals.values():
                comparisons.append((case, label, comparison))
    solvers = list(
        dict.fromkeys(solver for *_, comparison in comparisons for solver in comparison.solvers)
    )
    lines = []
    for case, label, comparison in comparisons:
        scores = comparison.compute_scores()
        line = [case, label, str(len(comparison.timed))]
        for score in map(scores.get, solvers):
            line += (
                [f"{score.solved} of {len(comparison.runs)}", score.time] if score else ["-", "-"]
            )
        lines.append(line)
    note = (
        f"Seconds are shifted geometric means, with a shift of {SHIFT_SECONDS:g} s. "
        "They are taken over the compared instances, on which no solver failed or gave an "
        "unproved answer."
    )
    columns = [f"{solver}, {what}" for solver in solvers for what in ("solved", "seconds")]
    table = Table(
        "solvers", "Solvers side by side", note, ["Case", "Instances", "Compared", *columns], lines
    )
    return table if lines else None
