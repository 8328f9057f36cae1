"""How good a run's solutions are beside the best known value. All values are the user's."""

import itertools
import statistics
from collections.abc import Iterable, Sequence

import attrs

from hiro_core.model.task import Result, Trace
from hiro_core.robust.sense import Sense

NO_PROOF_CLAIMED = "its answer claims no proof"
_ROUND_OFF = 1e-12
_MIN_FIXED_POINT_GAP = 1e-4


@attrs.frozen
class BestKnown:
    """The best value that a solution of one instance is known to reach."""

    value: float
    proved: bool
    listed: float | None = None
    """The value in a set's index, if there is one."""

    @property
    def is_new(self) -> bool:
        """Tell whether it beats the index."""
        return self.listed is not None and not _is_same(self.value, self.listed)

    def describe(self) -> str:
        """Name the value, and say whether it is proved."""
        kind = "the proved optimum" if self.proved else "the unproved best known value"
        return f"{kind} {self.value:.10g}"


def _is_same(value: float, other: float) -> bool:
    if float(value).is_integer() and float(other).is_integer():
        return value == other
    return abs(value - other) <= _ROUND_OFF * abs(other)


def claims_nothing(result: Result) -> bool:
    """Tell whether a result lacks a proof since none was claimed, and not since one was false."""
    if result.status == "unproved":
        return not result.note or result.note.startswith(NO_PROOF_CLAIMED)
    return not result.finished


def is_heuristic(results: Sequence[Result]) -> bool:
    """Tell whether a solver's runs are a heuristic's: with solutions, and never with a bound."""
    if any(result.finished or result.bound is not None for result in results):
        return False
    return any(result.objective is not None and claims_nothing(result) for result in results)


def combine_best_known(values: Iterable[BestKnown | None], sense: Sense) -> BestKnown | None:
    """Return the best of several values. A proof counts only for a value that none beats."""
    known = [each for each in values if each]
    value = min((each.value for each in known), key=sense.convert, default=None)
    if value is None:
        return None
    proved = any(each.proved and _is_same(each.value, value) for each in known)
    listed = next((each.listed for each in known if each.listed is not None), None)
    return BestKnown(value, proved, listed)


def update_best_known(
    best: BestKnown | None, results: Sequence[Result], sense: Sense
) -> BestKnown | None:
    """Return what is known after these results, whose refuted proofs must have been dropped."""
    found = (BestKnown(r.objective, proved=False) for r in results if r.objective is not None)
    best = combine_best_known([best, *found], sense)
    if best and any(result.status == "optimal" for result in results):
        return attrs.evolve(best, proved=True)
    return best


def compute_gap(value: float, best: float) -> float:
    """Return how far a value lies from the best, as a share of that. A miss of zero gives 1."""
    if _is_same(value, best):
        return 0.0
    return abs(value - best) / abs(best or value)


def _get_target(result: Result, best: float) -> float:
    """Return the value that counts as a hit. Proved optima may differ by a solver's tolerance."""
    return result.objective if result.status == "optimal" and result.objective else best


def compute_final_gap(result: Result, best: float) -> float | None:
    """Return the gap of a run's solution, or None if it has none."""
    if result.objective is None:
        return None
    return compute_gap(result.objective, _get_target(result, best))


def _list_incumbents(result: Result) -> Trace:
    """Return each incumbent's seconds and value. Without a trace, only the last is known."""
    if result.objective is None:
        return ()
    return result.trace or ((result.seconds, result.objective),)


def list_gaps(result: Result, best: float) -> list[tuple[float, float]]:
    """Return the seconds and the gap of each incumbent."""
    target = _get_target(result, best)
    return [(seconds, compute_gap(value, target)) for seconds, value in _list_incumbents(result)]


def find_time_to_target(result: Result, best: float) -> float | None:
    """Return when a run first reached the best value, or None if it never did."""
    return next((seconds for seconds, gap in list_gaps(result, best) if gap == 0), None)


def compute_primal_integral(result: Result, best: float, horizon: float) -> float:
    """Integrate the primal gap over time, up to the horizon (Berthold, 2013).

    That gap is the difference to the best value over the larger of the two in size. It is 1 before
    the first solution.
    """
    target = _get_target(result, best)
    steps = [(0.0, 1.0)]
    for seconds, value in _list_incumbents(result):
        larger = max(value, target, key=abs)
        gap = 0.0 if _is_same(value, target) else min(abs((value - target) / larger), 1.0)
        steps.append((min(seconds, horizon), gap))
    spans = itertools.pairwise([*steps, (horizon, 0.0)])
    return sum((end - begin) * gap for (begin, gap), (end, _) in spans)


def describe_quality(results: Sequence[Result], best: BestKnown) -> str:
    """Put in words how near some runs came to the best known value."""
    gaps = [gap for result in results if (gap := compute_final_gap(result, best.value)) is not None]
    if len(results) == 1:
        if not gaps:
            return f"no solution, beside {best.describe()}"
        return f"{f'{format_gap(gaps[0])} from' if gaps[0] else 'reaches'} {best.describe()}"
    parts = [f"{gaps.count(0)} of {len(results)} runs reach {best.describe()}"]
    if any(gaps):
        parts.append(f"mean gap {format_gap(statistics.mean(gaps))}, best {format_gap(min(gaps))}")
    if len(gaps) < len(results):
        parts.append(f"{len(results) - len(gaps)} found no solution")
    return "; ".join(parts)


def format_gap(gap: float | None) -> str:
    """Format a gap as a percentage. Only a hit shows as 0."""
    if not gap:
        return "-" if gap is None else "0"
    return f"{gap:.2%}" if gap >= _MIN_FIXED_POINT_GAP else f"{100 * gap:.1g}%"


def describe_new_best(best: BestKnown, solver: str) -> str:
    """Announce a value that beats a set's index."""
    found = f"{solver} reaches {best.value:.15g}"
    return f"a new best value: {found}, and the index has {best.listed:.15g}"
