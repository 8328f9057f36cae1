"""Criteria: how the scenario costs of a solution become one value.

A criterion gives each scenario an anchor, and the value of x is the largest cost of x minus the
cost of the anchor. Solvers see only the offsets that follow from the anchors, and methods see only
the anchors. Under max-min both see the negated profits, as sense.py explains.
"""

from collections.abc import Callable

import attrs
import numpy as np

from hiro_core.model.arrays import Floats, Solutions

NominalSolver = Callable[[Floats], Solutions]
"""A nominal solver gives a cheapest solution for each row of a cost matrix."""


@attrs.frozen
class Criterion:
    """How the scenario costs of a solution become one value. A method finds one in its `Job`.

    The value is the most, over the scenarios, by which the solution costs more than the scenario's
    anchor. Min-max has empty anchors, and regret has the nominal optima.

    Attributes:
        name: As in `Instance.criterion`.
        anchors: Takes costs of shape (scenarios, size), and a function that gives a cheapest
            solution for each of their rows. Gives the anchors, in the same shape.
        maximises: The instance holds profits. Tasks and jobs then hold their negatives, so a
            solver or method minimises as ever, and HIRO turns its figures back.
    """

    name: str
    anchors: Callable[[Floats, NominalSolver], Solutions]
    maximises: bool = attrs.field(default=False, kw_only=True)


def compute_offsets(costs: Floats, anchors: Solutions) -> Floats:
    """Return each scenario's cost of its anchor, of shape (scenarios,)."""
    return np.einsum("ij,ij->i", costs, anchors)


MIN_MAX = Criterion("min-max", lambda costs, _: np.zeros(costs.shape, np.uint8))
REGRET = Criterion("regret", lambda costs, cheapest: cheapest(costs))
MAX_MIN = Criterion("max-min", MIN_MAX.anchors, maximises=True)
CRITERIA = {criterion.name: criterion for criterion in (MIN_MAX, REGRET, MAX_MIN)}
MINIMISING = MIN_MAX.name, REGRET.name
