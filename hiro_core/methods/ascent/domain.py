"""Converts between the costs that ascent moves and those that it returns."""

from typing import NamedTuple

import numpy as np

from hiro_core.methods.ascent.stepper import Stepper
from hiro_core.model.arrays import Floats
from hiro_core.model.neighbourhood import Neighbourhood, find_largest_cost
from hiro_core.numerics.rescaling import Unit


class Candidate(NamedTuple):
    """Costs that could be the result, of shape (scenarios, size), in both units."""

    true: Floats
    working: Floats


class RealCosts:
    """Real costs.

    They are counted in units of the largest, so that their true unit changes nothing.
    """

    def __init__(self, neighbourhood: Neighbourhood) -> None:
        self._true = neighbourhood
        self._unit = find_largest_cost(neighbourhood) or 1.0
        self.working = neighbourhood.in_units(self._unit)
        self.rescaling = Unit(self._unit)

    def make_first(self) -> Candidate:
        """Return the start as a candidate."""
        return Candidate(self._true.first, self.working.first)

    def make_candidate(self, costs: Floats) -> Candidate:
        """Return the candidate for costs in the working unit."""
        return Candidate(self._true.settle(costs * self._unit), costs)

    def fix_integers(self, stepper: Stepper, share: float) -> None:
        """Hold nothing, since no cost need be integer."""


class IntegerCosts:
    """Integer costs, in their true unit.

    They move freely at first, and are evaluated as rounded.
    """

    def __init__(self, neighbourhood: Neighbourhood) -> None:
        self.working = neighbourhood
        self.rescaling = Unit(1.0)

    def make_first(self) -> Candidate:
        """Return the rounded start as a candidate."""
        return self.make_candidate(self.working.start)

    def make_candidate(self, costs: Floats) -> Candidate:
        """Return the candidate with these costs rounded."""
        rounded = self.working.settle(costs)
        return Candidate(rounded, rounded)

    def fix_integers(self, stepper: Stepper, share: float) -> None:
        """Fix that share of each scenario's costs at integers, those nearest to one first.

        Rounding a few at a time lets the costs that are still free make up for them.
        """
        if share == 0:
            return
        rounded = stepper.neighbourhood.settle(stepper.costs)
        distance = np.where(stepper.free, np.abs(rounded - stepper.costs), -1)
        rank = np.argsort(np.argsort(distance, axis=1, kind="stable"), axis=1)
        stepper.hold(rank < share * rounded.shape[1], rounded)


Domain = RealCosts | IntegerCosts


def choose_domain(neighbourhood: Neighbourhood) -> Domain:
    """Return the domain that suits a neighbourhood."""
    return IntegerCosts(neighbourhood) if neighbourhood.integer else RealCosts(neighbourhood)
