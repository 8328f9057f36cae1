"""The main loop: search for cheap solutions, then lift them all for a few steps."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from hiro_core.methods.ascent.frontier import Frontier
from hiro_core.methods.ascent.pool import Pool
from hiro_core.methods.ascent.stepper import Stepper
from hiro_core.model.arrays import Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.instance import Bounds
from hiro_core.model.job import Iterate, Job
from hiro_core.search.nominal import NominalSearch


@attrs.frozen
class Recipe:
    """Pairs go from the start of a run to its end."""

    rounds: int = 23
    steps: int = 8
    rate: tuple[float, float] = (0.125, 0.003)
    """A step's share of the budget."""
    temperature: tuple[float, float] = (0.4, 0.027)
    """Over solutions, as a share of the pool's spread."""
    blur: tuple[float, float] = (1.6, 3.6)
    """The temperature over scenarios, as a multiple of that over solutions."""
    frontier: float = 0.6
    rounding: tuple[float, float] = (0.8, 0.99)
    """The part of the run in which costs become whole."""


def ascent(job: Job) -> Iterator[Iterate]:
    return Climb(job, Recipe()).run()


HIGHEST_VALUE = Recipe(temperature=(0.2, 0.002), blur=(1, 1), frontier=0)
"""For a high robust optimum, whatever the hardness."""


def _between(pair: tuple[float, float], fraction: float) -> float:
    return pair[0] * (pair[1] / pair[0]) ** fraction


class Climb:
    def __init__(self, job: Job, recipe: Recipe) -> None:
        self._job, self._recipe = job, recipe
        around, rng = job.neighbourhood, np.random.default_rng(job.settings.seed)
        # In units of the largest cost, so that the costs' own unit changes nothing.
        self._unit = 1.0 if around.integer else float(around.upper.max()) or 1.0
        self._stepper = Stepper(around if around.integer else around.in_units(self._unit))
        self._nominal = NominalSearch(job.oracle, job.criterion, rng)
        self._frontier = Frontier(job.oracle, len(around.start), rng)
        self.pool = Pool(job.oracle, rng)

    def run(self) -> Iterator[Iterate]:
        job, recipe, pool, stepper = self._job, self._recipe, self.pool, self._stepper
        around = job.neighbourhood
        pace = _Pace(max(round(recipe.rounds * job.settings.effort), 2), job.clock)
        best = around.first
        best_task = self._nominal.task(best if around.integer else stepper.costs)
        pool.refresh(best_task)
        best_value, stride = pool.lowest(best_task), self._stride()
        while True:
            anchors = self._nominal.anchors(stepper.costs)
            task = job.oracle.task(stepper.costs, anchors)
            pool.refresh(task)
            costs = around.settle(stepper.costs * self._unit)
            judged = job.oracle.task(costs, anchors) if around.integer else task
            # The pool may now know a cheaper solution for the old best, or have dropped one.
            best_value = min(best_value, pool.lowest(best_task))
            if pace.fraction > 0 and (value := pool.lowest(judged)) >= best_value:
                best, best_task, best_value = costs, judged, value
            estimate = Bounds(estimate=best_value * self._unit)
            yield Iterate(best, estimate, pace.fraction, pace.hurried)
            if pace.fraction >= 1 or stepper.reach == 0 or job.clock.expired:
                return
            if recipe.frontier:
                self._frontier.refresh(task, float(pool.values[0]))
            for fraction in pace.advance(recipe.steps):
                self._step(anchors, fraction, stride)

    def _stride(self) -> float:
        """Below one if the best solutions already lie close: long steps would undo that."""
        full = self._recipe.rate[0] * self._stepper.reach
        return float(np.clip(self.pool.spread / (5 * full or 1), 0.1, 1))

    def _step(self, anchors: Solutions, fraction: float, stride: float) -> None:
        recipe, stepper, frontier = self._recipe, self._stepper, self._frontier
        # Solutions further up than the budget can lift the best ones do not matter.
        lift = stepper.reach * math.sqrt(max(self.pool.solutions[0].sum(), 1))
        spread = float(np.clip(self.pool.spread, lift / 1000, 4 * lift))
        temperature = spread * _between(recipe.temperature, fraction)
        blur = temperature * _between(recipe.blur, fraction)
        task = self._job.oracle.task(stepper.costs, anchors)
        gradient, weights = self.pool.gradient(task, temperature, blur)
        gradient = gradient - recipe.frontier * frontier.gradient
        gradient -= (weights - recipe.frontier * frontier.weights)[:, None] * anchors
        if self._job.neighbourhood.integer and fraction > recipe.rounding[0]:
            stepper.fix(float(np.interp(fraction, recipe.rounding, (0, 1))))
        stepper.step(gradient, stride * float(np.interp(fraction, (0, 1), recipe.rate)))


class _Pace:
    """The share of the run that is done. Under a tight time limit it follows the clock instead.

    Most of the gain comes in the cold end of a run, so a hurried run beats one that is cut off.
    """

    def __init__(self, rounds: int, clock: Clock) -> None:
        self._rounds, self._clock = rounds, clock
        self._done, self._last = 0.0, math.inf
        self.hurried = False

    @property
    def fraction(self) -> float:
        return self._done / self._rounds

    def advance(self, steps: int) -> list[float]:
        clock, left = self._clock, self._rounds - self._done
        round_seconds, self._last = clock.elapsed - self._last, clock.elapsed
        affordable = clock.remaining / round_seconds - 1 if round_seconds > 0 else math.inf
        length = 1.0
        if affordable < left and clock.elapsed > 0.3 * clock.limit:
            length, self.hurried = left / max(affordable, 1), True
        before, self._done = self.fraction, min(self._done + length, self._rounds)
        return np.linspace(before, self.fraction, steps + 1)[1:].tolist()
