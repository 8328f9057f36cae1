"""Between the user's sense and that of tasks, which always minimise.

Max-min is min-max on negated profits. Each `signed` function is its own inverse.
"""

from typing import TypeVar

import attrs

from hiro_core.model.arrays import Floats
from hiro_core.model.criterion import CRITERIA
from hiro_core.model.instance import Bounds, Instance
from hiro_core.model.neighbourhood import Neighbourhood
from hiro_core.model.task import Result

Value = TypeVar("Value", float, float | None, Floats)


def maximises(instance: Instance) -> bool:
    return CRITERIA[instance.criterion].maximises


def signed(value: Value, maximises: bool) -> Value:
    return 0.0 - value if maximises and value is not None else value  # which leaves no -0.0


def task_costs(instance: Instance) -> Floats:
    """What its task minimises."""
    return signed(instance.costs, maximises(instance))


def signed_result(result: Result, maximises: bool) -> Result:
    objective, bound = signed(result.objective, maximises), signed(result.bound, maximises)
    return attrs.evolve(result, objective=objective, bound=bound)


def signed_bounds(bounds: Bounds, maximises: bool) -> Bounds:
    if not maximises:
        return bounds
    return Bounds(
        lower=signed(bounds.upper, True),
        upper=signed(bounds.lower, True),
        relaxation=signed(bounds.relaxation, True),
        estimate=signed(bounds.estimate, True),
    )


def signed_neighbourhood(neighbourhood: Neighbourhood, maximises: bool) -> Neighbourhood:
    if not maximises:
        return neighbourhood
    start, lower, upper = neighbourhood.start, neighbourhood.lower, neighbourhood.upper
    return attrs.evolve(neighbourhood, start=0.0 - start, lower=0.0 - upper, upper=0.0 - lower)


@attrs.frozen
class Wording:
    """Says a task's values and directions as the user would."""

    maximises: bool = False

    def value(self, value: float) -> str:
        return f"{signed(value, self.maximises):.15g}"

    def __call__(self, word: str) -> str:
        """The word, or its opposite."""
        pairs = [("above", "below"), ("lower", "upper"), ("at least", "at most")]
        opposites = dict(pairs) | {second: first for first, second in pairs}
        return opposites[word] if self.maximises else word
