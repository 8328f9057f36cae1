"""The way between the costs that ascent moves and those that it returns: units and whole costs."""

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
    """The working unit is the largest cost, so that the costs' own unit changes nothing."""

    def __init__(self, neighbourhood: Neighbourhood) -> None:
        self._true = neighbourhood
        self._unit = find_largest_cost(neighbourhood) or 1.0
        self.working = neighbourhood.in_units(self._unit)
        self.rescaling = Unit(self._unit)

    def first(self) -> Candidate:
        return Candidate(self._true.first, self.working.first)

    def candidate(self, costs: Floats) -> Candidate:
        return Candidate(self._true.settle(costs * self._unit), costs)

    def hold_whole(self, stepper: Stepper, share: float) -> None:
        """No cost need be whole."""


class WholeCosts:
    """The working unit is the true one. Costs move freely at first, and are judged as rounded."""

    def __init__(self, neighbourhood: Neighbourhood) -> None:
        self.working = neighbourhood
        self.rescaling = Unit(1.0)

    def first(self) -> Candidate:
        return self.candidate(self.working.start)

    def candidate(self, costs: Floats) -> Candidate:
        whole = self.working.settle(costs)
        return Candidate(whole, whole)

    def hold_whole(self, stepper: Stepper, share: float) -> None:
        """Hold that share of each scenario's costs at whole values, those nearest to one first.

        Rounding a few at a time lets the costs that are still free make up for them.
        """
        if share == 0:
            return
        whole = stepper.neighbourhood.settle(stepper.costs)
        distance = np.where(stepper.free, np.abs(whole - stepper.costs), -1)
        rank = np.argsort(np.argsort(distance, axis=1, kind="stable"), axis=1)
        stepper.hold(rank < share * whole.shape[1], whole)


Domain = RealCosts | WholeCosts


def domain_of(neighbourhood: Neighbourhood) -> Domain:
    return WholeCosts(neighbourhood) if neighbourhood.integer else RealCosts(neighbourhood)
