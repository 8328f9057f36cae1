"""Projected steps with momentum, and gradual rounding."""

import attrs
import numpy as np

from hiro_core.model.arrays import Floats
from hiro_core.model.neighbourhood import Neighbourhood

_MOMENTUM = 0.7
_DECAY = 0.9
_FLOOR = 0.02


class Stepper:
    def __init__(self, neighbourhood: Neighbourhood) -> None:
        self._around = neighbourhood
        self.costs = neighbourhood.project(neighbourhood.start)
        self._free = neighbourhood.upper > neighbourhood.lower
        start = neighbourhood.start
        self._reach = np.maximum(neighbourhood.upper - start, start - neighbourhood.lower)
        self.reach = float(self._reach[self._free].mean()) if self._free.any() else 0.0
        """How far a typical cost may move."""
        self._velocity, self._squares = np.zeros(start.shape), np.zeros(start.shape)
        self._steps = 0

    def step(self, gradient: Floats, rate: float) -> None:
        """Move each cost by about `rate` times its reach."""
        # Row sums are fixed, so only what differs from a row's (reach-weighted) mean can act.
        total = np.maximum(self._reach.sum(axis=1, keepdims=True), 1e-300)
        gradient = gradient - (gradient * self._reach).sum(axis=1, keepdims=True) / total
        gradient *= self._free
        self._steps += 1
        self._velocity += (1 - _MOMENTUM) * (gradient - self._velocity)
        self._squares += (1 - _DECAY) * (gradient**2 - self._squares)
        # Half of the scale is the cost's own and half its scenario's.
        squares = (self._squares + self._squares.mean(axis=1, keepdims=True)) / 2
        squares = (squares + _FLOOR * squares.mean()) / (1 - _DECAY**self._steps)
        move = rate * self._reach * self._velocity / np.sqrt(squares + 1e-14)
        self.costs = self._around.project(self.costs + move)

    def fix(self, share: float) -> None:
        """Hold that share of each scenario's costs at whole values, those nearest to one first."""
        whole = self._around.settle(self.costs)
        distance = np.where(self._free, np.abs(whole - self.costs), -1)
        rank = np.argsort(np.argsort(distance, axis=1, kind="stable"), axis=1)
        self._free &= rank >= share * whole.shape[1]
        self._reach *= self._free
        self._around = attrs.evolve(
            self._around,
            lower=np.where(self._free, self._around.lower, whole),
            upper=np.where(self._free, self._around.upper, whole),
        )
