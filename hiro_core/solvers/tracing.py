"""Records a solve's incumbents over time, and keeps what can be true of such a trace."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from hiro_core.model.clock import Clock
from hiro_core.model.task import INFINITE, Result, SolveOptions, Trace
from hiro_core.model.uncertainty import AnyTask
from hiro_core.numerics.precision import Tolerance

MAX_POINTS = 500
"""A longer trace is thinned to about this many points, so that it fits a cell of a spreadsheet."""
_DECIMALS_OF_SECONDS = 4
_DIGITS_OF_VALUES = 12
_FALSE_POINTS = "its trace claims values beyond that of its solution, and those are left out"


def solve_with_trace(
    solve: Callable[[AnyTask, SolveOptions], Result], task: AnyTask, options: SolveOptions
) -> Result:
    """Run a solver. Unless it gives a trace, the values that it tells `watch` make one."""
    stopwatch = Clock()
    shown = options.watch
    points: list[tuple[float, float]] = []
    best = INFINITE

    def watch(value: float, bound: float, nodes: float) -> None:
        nonlocal best
        if -INFINITE < value < best:
            best = value
            points.append((stopwatch.elapsed, value))
        if shown:
            shown(value, bound, nodes)

    claim = solve(task, attrs.evolve(options, watch=watch))
    if not isinstance(claim, Result) or claim.trace:
        return claim
    return attrs.evolve(claim, trace=_Watched(points))


class _Watched(tuple[tuple[float, float], ...]):
    """A trace that its solver did not claim. It may hold values of a rounded or relaxed model."""


def complete_trace(task: AnyTask, result: Result) -> Result:
    """Return a checked result whose trace improves at each point, and ends at its objective."""
    final = result.objective
    if final is None:
        return attrs.evolve(result, trace=())
    error = Tolerance(task, result.vector(task.structure.size)).error
    points: list[tuple[float, float]] = []
    for seconds, value in [*sorted(result.trace), (result.seconds, final)]:
        if value < final - error:
            continue
        shown = final if value <= final + error else float(f"{value:.{_DIGITS_OF_VALUES}g}")
        if shown < (points[-1][1] if points else math.inf):
            points.append((min(round(seconds, _DECIMALS_OF_SECONDS), result.seconds), shown))
    note = result.note
    if not isinstance(result.trace, _Watched) and any(v < final - error for _, v in result.trace):
        note = "; ".join(filter(None, [note, _FALSE_POINTS]))
    return attrs.evolve(result, trace=_thin(points), note=note)


def _thin(points: list[tuple[float, float]]) -> Trace:
    """Return evenly spaced points, with the first and the last among them."""
    places = np.linspace(0, len(points) - 1, min(len(points), MAX_POINTS)).round().astype(int)
    return tuple(points[place] for place in places)
