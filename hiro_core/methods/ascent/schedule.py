"""How hot, how far and for how long ascent steps. A fraction is the share of a run that is done."""

import math

import attrs
import numpy as np

from hiro_core.methods.ascent.pool import Temperatures
from hiro_core.model.clock import Clock

_MIN_ROUNDS = 2
_STEPS_PER_SPREAD = (0.5, 5, 60, 80)
_STEP_SCALES = (0.1, 1, 1, 2.4)
"""How many first steps would cover the spread, and the scale of all steps in that case."""
_UNHURRIED_SHARE = 0.3
"""Of a time limit. The first rounds are too uneven to forecast from."""


@attrs.frozen
class Schedule:
    """Pairs go from the start of a run to its end."""

    rounds: int = 23
    steps: int = 8
    """In each round."""
    step_lengths: tuple[float, float] = (0.125, 0.003)
    """As a share of the budget."""
    solution_temperature: tuple[float, float] = (0.4, 0.027)
    """As a share of the landscape's spread."""
    scenario_temperature: tuple[float, float] = (1.6, 3.6)
    """As a multiple of the temperature over solutions."""
    frontier_weight: float = 0.6
    rounding: tuple[float, float] = (0.8, 0.99)
    """The fractions between which costs become whole, if they must."""
    solves: tuple[float, ...] = (0.4, 0.75)
    """The fractions at which a bounded exact solve helps a search that has only the rows."""
    largest_step_scale: float = math.inf
    keeps_highest: bool = True
    """The result is the iterate of the highest value, and not the last."""

    def rounds_for(self, effort: float) -> int:
        return max(round(self.rounds * effort), _MIN_ROUNDS)

    def temperatures(self, fraction: float, spread: float) -> Temperatures:
        over_solutions = spread * _geometric(self.solution_temperature, fraction)
        over_scenarios = over_solutions * _geometric(self.scenario_temperature, fraction)
        return Temperatures(over_solutions, over_scenarios)

    def step_length(self, fraction: float) -> float:
        return float(np.interp(fraction, (0, 1), self.step_lengths))

    def step_scale(self, spread: float, reach: float) -> float:
        """Below one if the start's best solutions already lie close: long steps would undo that.

        Above one if they lie so far apart that most costs will end at a bound.
        """
        steps = spread / (self.step_lengths[0] * reach or 1)
        scale = float(np.interp(steps, _STEPS_PER_SPREAD, _STEP_SCALES))
        return min(scale, self.largest_step_scale)

    def whole_share(self, fraction: float) -> float:
        """The share of the costs that are whole by now."""
        return float(np.interp(fraction, self.rounding, (0, 1)))


HIGHEST_VALUE = Schedule(
    solution_temperature=(0.2, 0.002),
    scenario_temperature=(1, 1),
    frontier_weight=0,
    solves=(),
    largest_step_scale=1,
)
"""For a high robust optimum, whatever the hardness."""
FOR_FAMILIES = Schedule(
    rounds=34, steps=6, solution_temperature=(0.13, 0.013), step_lengths=(0.16, 0.003)
)
"""The responses that a family's pool holds go stale within a few steps."""
FROM_LEVELLED = Schedule(
    rounds=12,
    step_lengths=(0.02, 0.002),
    solution_temperature=(0.2, 0.03),
    frontier_weight=0.85,
    solves=(),
    largest_step_scale=1,
    keeps_highest=False,
)
"""Longer steps would undo the levelling. The optimum may fall, if the bounds fall further."""


def _geometric(pair: tuple[float, float], fraction: float) -> float:
    first, last = pair
    return first * (last / first) ** fraction


class Pace:
    """The share of the run that is done. Under a tight time limit it follows the clock instead.

    Most of the gain comes in the cold end of a run, so a hurried run beats one that is cut off.
    """

    def __init__(self, rounds: int, clock: Clock) -> None:
        self._rounds = rounds
        self._clock = clock
        self._done = 0.0
        self._began = 0.0
        self._taken = 0
        self.hurried = False

    @property
    def fraction(self) -> float:
        return self._done / self._rounds

    def advance(self, steps: int, reserve: float = 0.0) -> list[float]:
        """Go on by a round, or by more if time is short. Gives the fraction at each step.

        `reserve` is the seconds that are to be left after the last round.
        """
        clock = self._clock
        left = self._rounds - self._done
        self._began = self._began if self._taken else clock.elapsed
        round_seconds = (clock.elapsed - self._began) / self._taken if self._taken else 0.0
        self._taken += 1
        affordable = (clock.remaining - reserve) / round_seconds - 1 if round_seconds else math.inf
        length = 1.0
        if affordable < left and clock.elapsed > _UNHURRIED_SHARE * clock.limit:
            length = left / max(affordable, 1)
            self.hurried = True
        before = self.fraction
        self._done = min(self._done + length, self._rounds)
        return np.linspace(before, self.fraction, steps + 1)[1:].tolist()
