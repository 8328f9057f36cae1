"""The recipes of Goerigk and Khosravi (2022), in the order in which their generator draws.

They are stated for a cap of 100. For another cap the costs are scaled and rounded.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from hiro_core import Draw, Floats, Sampler

_CAP = 100
_LOW = (1, 10)
_HIGH = (91, 100)
_NEAR = 5


class _Dice:
    """One number at a time, since what is drawn next depends on the last."""

    def __init__(self, rng: Any) -> None:
        self._rng = rng

    def between(self, low: int, high: int) -> int:
        return int(self._rng.integers(low, high + 1, (1,))[0])

    def heads(self) -> bool:
        return self.between(0, 1) == 0

    def extreme(self) -> int:
        return self.between(*(_LOW if self.heads() else _HIGH))

    def near(self, cost: int) -> int:
        return self.between(cost - _NEAR, cost + _NEAR)


def in_pairs(rng: Any, size: int, low: int, top: int) -> Floats:
    """Two uniform rows, drawn item by item."""
    return rng.integers(low, top + 1, (size, 2)).T.astype(float)


def _budgeted_1(dice: _Dice) -> tuple[int, int]:
    nominal = dice.between(1, _CAP)
    return nominal, _CAP - nominal


def _budgeted_2(dice: _Dice) -> tuple[int, int]:
    nominal = dice.between(*_LOW)
    return nominal, _CAP - dice.between(0, nominal)


def _interval_1(dice: _Dice) -> tuple[int, int]:
    lower = dice.extreme()
    return lower, dice.between(*(_HIGH if lower <= _LOW[1] else _LOW))


def _interval_2(dice: _Dice) -> tuple[int, int]:
    lower = dice.extreme()
    return lower, dice.between(*(_LOW if lower <= _LOW[1] else _HIGH))


def _first_stage_1(dice: _Dice) -> int:
    return dice.between(45, 55) if dice.heads() else dice.between(25, 75)


def _second_stage_1(dice: _Dice, first: int) -> int:
    return dice.near(first) if dice.heads() else dice.extreme()


def _first_stage_2(dice: _Dice) -> int:
    return dice.between(1, _CAP) if dice.heads() else _CAP // 2


def _second_stage_2(dice: _Dice, first: int) -> int:
    return dice.extreme() if first == _CAP // 2 else dice.near(first)


def _scaled(costs: Any, draw: Draw) -> Floats:
    return np.rint(np.array(costs, float) * (draw.top / _CAP)) + 0.0


def _by_item(pair: Callable[[_Dice], tuple[int, int]]) -> Callable[[Draw], Floats]:
    def sample(draw: Draw) -> Floats:
        dice = _Dice(draw.rng)
        return _scaled([pair(dice) for _ in range(draw.structure.size)], draw).T

    return sample


def _by_stage(
    first_stage: Callable[[_Dice], int], second_stage: Callable[[_Dice, int], int]
) -> Callable[[Draw], Floats]:
    def sample(draw: Draw) -> Floats:
        dice = _Dice(draw.rng)
        first = [first_stage(dice) for _ in range(draw.structure.size)]
        later = [[second_stage(dice, cost) for cost in first] for _ in range(draw.scenarios)]
        return _scaled([first, *later], draw)

    return sample


_STAGED_1 = _by_stage(_first_stage_1, _second_stage_1)
_STAGED_2 = _by_stage(_first_stage_2, _second_stage_2)
SAMPLERS = [
    Sampler(f"{family}-{number}", sample, help, glibc=True, uncertainties=(family,))
    for family, number, sample, help in (
        ("budgeted", 1, _by_item(_budgeted_1), "MM-B-1: the deviation reaches the cap"),
        ("budgeted", 2, _by_item(_budgeted_2), "MM-B-2: low costs, deviations near the cap"),
        ("interval", 1, _by_item(_interval_1), "MMR-I-1: low and wide, or high and narrow"),
        ("interval", 2, _by_item(_interval_2), "MMR-I-2: low and narrow, or high and wide"),
        ("two-stage", 1, _STAGED_1, "2ST-D-1: later costs are near the first, or extreme"),
        ("two-stage", 2, _STAGED_2, "2ST-D-2: only the middling costs turn extreme"),
        ("recoverable", 1, _STAGED_1, "RR-D-1: as two-stage-1"),
        ("recoverable", 2, _STAGED_2, "RR-D-2: as two-stage-2"),
    )
]
