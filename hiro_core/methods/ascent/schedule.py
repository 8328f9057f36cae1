"""The temperatures, step lengths and rounds of ascent. A fraction is the share of a run done."""

import math

import attrs
import numpy as np

from hiro_core.methods.ascent.pool import DEFAULT_MOVES, Temperatures
from hiro_core.model.clock import Clock

_MIN_ROUNDS = 2
_STEPS_PER_SPREAD = (0.5, 5, 60, 80)
_STEP_SCALES = (0.1, 1, 1, 2.4)
"""How many first steps would cover the spread, and the scale of all steps in that case."""
_MIN_SHARE_FOR_FORECAST = 0.3
"""The pace is forecast only after this share of a time limit, as the first rounds are uneven."""


@attrs.frozen
class Schedule:
    """The parameters of one climb. Each pair goes from the start of the run to its end."""

    rounds: int = 23
    steps: int = 8
    """The number of steps in each round."""
    step_lengths: tuple[float, float] = (0.125, 0.003)
    """The length of a step, as a share of the budget."""
    solution_temperature: tuple[float, float] = (0.4, 0.027)
    """The temperature of the soft minimum, as a share of the pool's spread."""
    scenario_temperature: tuple[float, float] = (1.6, 3.6)
    """The temperature of the soft maximum, as a multiple of that of the soft minimum."""
    frontier_weight: float = 0.6
    count_weight: float = 0.0
    """The weight of the gradient from counts, beside that of the known solutions."""
    rounding: tuple[float, float] = (0.8, 0.99)
    """The fractions between which costs become integer, if they must."""
    solves: tuple[float, ...] = (0.4, 0.75)
    """The fractions at which a truncated exact solve helps the generic search."""
    moves: int = DEFAULT_MOVES
    """All runs of one round's search together have at most this many moves."""
    max_step_scale: float = math.inf
    keeps_highest: bool = True
    """Whether the result is the iterate of the highest value, and not the last."""

    def count_rounds(self, effort: float) -> int:
        """Return the number of rounds for the user's effort."""
        return max(round(self.rounds * effort), _MIN_ROUNDS)

    def compute_temperatures(self, fraction: float, spread: float) -> Temperatures:
        """Return the temperatures at a fraction of the run."""
        over_solutions = spread * _interpolate_geometrically(self.solution_temperature, fraction)
        ratio = _interpolate_geometrically(self.scenario_temperature, fraction)
        over_scenarios = over_solutions * ratio
        return Temperatures(over_solutions, over_scenarios)

    def compute_step_length(self, fraction: float) -> float:
        """Return the step length at a fraction of the run, as a share of the budget."""
        return float(np.interp(fraction, (0, 1), self.step_lengths))

    def compute_step_scale(self, spread: float, reach: float) -> float:
        """Return the factor on all step lengths.

        It is below one if the start's best solutions already lie close, since long steps would undo
        that. It is above one if they lie so far apart that most costs will end at a bound.
        """
        steps = spread / (self.step_lengths[0] * reach or 1)
        scale = float(np.interp(steps, _STEPS_PER_SPREAD, _STEP_SCALES))
        return min(scale, self.max_step_scale)

    def compute_integer_share(self, fraction: float) -> float:
        """Return the share of the costs that are integer by now."""
        return float(np.interp(fraction, self.rounding, (0, 1)))


HIGHEST_VALUE = Schedule(
    solution_temperature=(0.2, 0.002),
    scenario_temperature=(1, 1),
    frontier_weight=0,
    solves=(),
    max_step_scale=1,
)
"""This schedule aims at a high robust optimum, whatever the hardness."""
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
    max_step_scale=1,
    keeps_highest=False,
)
"""Longer steps would undo the levelling. The optimum may fall, if the bounds fall further."""
FROM_WIDE_CORE = attrs.evolve(FROM_LEVELLED, rounds=44, step_lengths=(0.01, 0.001))
"""With steps this short, a thorough search keeps track of the best solutions of a large problem."""
FROM_SMALL_WIDE_CORE = attrs.evolve(
    FROM_LEVELLED, rounds=36, solution_temperature=(0.6, 0.2), frontier_weight=0.7
)
"""This lifts many more solutions, which pays where a short search finds them."""
BY_COUNTS = Schedule(rounds=23, steps=26, step_lengths=(0.3, 0.003))
"""A step needs no search, so there are many. Long ones get past the poor local maxima."""
FROM_COUNTED = attrs.evolve(FROM_WIDE_CORE, rounds=24, count_weight=3.0)
"""The counts keep the fractional points down, while the search lifts the best solutions."""


def _interpolate_geometrically(pair: tuple[float, float], fraction: float) -> float:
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
        """Return the share of the run that is done."""
        return self._done / self._rounds

    def advance(self, steps: int, reserve: float = 0.0) -> list[float]:
        """Go on by a round, or by more if time is short, and return the fraction at each step.

        `reserve` is the seconds that are to be left after the last round.
        """
        clock = self._clock
        left = self._rounds - self._done
        if not self._taken:
            self._began = clock.elapsed
        round_seconds = (clock.elapsed - self._began) / self._taken if self._taken else 0.0
        self._taken += 1
        affordable = (clock.remaining - reserve) / round_seconds - 1 if round_seconds else math.inf
        length = 1.0
        if affordable < left and clock.elapsed > _MIN_SHARE_FOR_FORECAST * clock.limit:
            length = left / max(affordable, 1)
            self.hurried = True
        before = self.fraction
        self._done = min(self._done + length, self._rounds)
        return np.linspace(before, self.fraction, steps + 1)[1:].tolist()
