"""Solvers side by side, on the instances that they all ran."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from hiro_core.model.arrays import Floats
from hiro_core.model.task import FINISHED
from hiro_core.studies.groups import Groups, is_random_start, measured, timed_out
from hiro_core.studies.records import Row
from hiro_core.studies.rows import is_from_file
from hiro_core.studies.summary import Table, figure

SHIFT = 1.0
"""In seconds. It keeps very short solves from ruling a geometric mean."""
Runs = dict[str, Row]
"""Those of one instance, by solver."""


def shifted_geometric_mean(values: Sequence[float]) -> float:
    return float(np.exp(np.log(np.add(values, SHIFT)).mean()) - SHIFT)


@attrs.frozen
class Score:
    solved: int
    seconds: float | None
    """The shifted geometric mean. None if it has no instance to be compared on."""
    has_time_outs: bool

    @property
    def time(self) -> str:
        return "-" if self.seconds is None else figure(self.seconds, self.has_time_outs)


@attrs.frozen
class Contest:
    """Two or more solvers, and one or more instances that each of them ran."""

    solvers: list[str]
    runs: list[Runs]

    @classmethod
    def among(cls, runs: Sequence[Runs]) -> "Contest | None":
        solvers = list(dict.fromkeys(solver for own in runs for solver in own))
        shared = [own for own in runs if len(own) == len(solvers)]
        return cls(solvers, shared) if len(solvers) > 1 and shared else None

    @property
    def _timed_solvers(self) -> list[str]:
        """One that never proves anything must not keep the others from being compared."""
        return [solver for solver in self.solvers if measured(own[solver] for own in self.runs)]

    @property
    def timed(self) -> list[Runs]:
        """The instances on which no solver failed or gave an unproved answer."""
        solvers = self._timed_solvers
        return [own for own in self.runs if solvers and all(measured([own[s]]) for s in solvers)]

    def scores(self) -> dict[str, Score]:
        timed = self.timed
        scores = {}
        for solver in self.solvers:
            rows = measured(own[solver] for own in timed)
            scores[solver] = Score(
                sum(own[solver].status in FINISHED for own in self.runs),
                shifted_geometric_mean([row.seconds or 0 for row in rows]) if rows else None,
                any(map(timed_out, rows)),
            )
        return scores

    def factors(self) -> dict[str, Floats]:
        """Each solver's time over the fastest's, on each instance that it solved, in order."""
        found: dict[str, list[float]] = {solver: [] for solver in self.solvers}
        for own in self.runs:
            times = {
                s: row.seconds or math.ulp(1) for s, row in own.items() if row.status in FINISHED
            }
            for solver, seconds in times.items():
                found[solver].append(seconds / min(times.values()))
        return {solver: np.sort(factors) for solver, factors in found.items()}


def _by_instance(rows: Iterable[Row]) -> list[Runs]:
    """Runs under another time limit or presolve are those of another instance."""
    runs: defaultdict[tuple[str, str, str], Runs] = defaultdict(dict)
    for row in rows:
        if row.solver and row.instance:
            runs[row.instance, row.time_limit, row.presolve][row.solver] = row
    return list(runs.values())


def overall(rows: Sequence[Row]) -> dict[str, Contest]:
    """One contest for each kind of instance that the study has."""

    def kind(row: Row) -> str:
        if is_random_start(row):
            return "random starts"
        return "files" if is_from_file(row) and not row.generation_stopped else "hardened instances"

    kinds = {
        name: Contest.among(_by_instance(row for row in rows if kind(row) == name))
        for name in ("hardened instances", "files", "random starts")
    }
    return {name: contest for name, contest in kinds.items() if contest}


def run_in_parallel(whole: dict[str, Contest], groups: Groups) -> Table | None:
    """`groups` are not split by solver. One that only repeats a whole contest is left out."""
    contests = [("all cases", name, contest) for name, contest in whole.items()]
    for case, series in groups.items():
        for label, rows in series.items():
            contest = Contest.among(_by_instance(rows))
            if contest and contest not in whole.values():
                contests.append((case, label, contest))
    solvers = list(dict.fromkeys(solver for *_, contest in contests for solver in contest.solvers))
    lines = []
    for case, label, contest in contests:
        scores = contest.scores()
        line = [case, label, str(len(contest.timed))]
        for score in map(scores.get, solvers):
            line += [f"{score.solved} of {len(contest.runs)}", score.time] if score else ["-", "-"]
        lines.append(line)
    note = (
        f"Seconds are shifted geometric means, with a shift of {SHIFT:g} s. They are taken over "
        "the compared instances, on which no solver failed or gave an unproved answer."
    )
    columns = [f"{solver}, {what}" for solver in solvers for what in ("solved", "seconds")]
    table = Table(
        "solvers", "Solvers side by side", note, ["Case", "Instances", "Compared", *columns], lines
    )
    return table if lines else None
