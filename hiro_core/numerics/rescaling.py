"""The one shape of all rescaling: a increasing map from true values to rescaled ones, and back."""

from typing import Generic, Protocol, TypeVar

import attrs

T = TypeVar("T")


class ValueMap(Protocol):
    """One step of a rescaling. Both directions are increasing, so a bound stays a bound."""

    def apply(self, value: float) -> float:
        """Return the rescaled value for a true one."""

    def restore(self, value: float) -> float:
        """Return the true value for a rescaled one."""


@attrs.frozen
class Unit:
    """Counts values in another unit."""

    size: float

    def apply(self, value: float) -> float:
        """Return the value in this unit."""
        return value / self.size

    def restore(self, value: float) -> float:
        """Return the value in the true unit."""
        return value * self.size


@attrs.frozen
class Shift:
    """Takes a constant from all values."""

    constant: float

    def apply(self, value: float) -> float:
        """Return the value without the constant."""
        return value - self.constant

    def restore(self, value: float) -> float:
        """Return the value with the constant."""
        return value + self.constant


@attrs.frozen
class Rescaling:
    """Several steps, in the order of their use. Without any, values stay the true ones."""

    steps: tuple[ValueMap, ...] = ()

    def then(self, step: ValueMap) -> "Rescaling":
        """Return the rescaling with one more step at its end."""
        return Rescaling((*self.steps, step))

    def apply(self, value: float) -> float:
        """Return the rescaled value for a true one."""
        for step in self.steps:
            value = step.apply(value)
        return value

    def restore(self, value: float) -> float:
        """Return the true value for a rescaled one."""
        for step in reversed(self.steps):
            value = step.restore(value)
        return value


@attrs.frozen(eq=False)
class Rescaled(Generic[T]):
    """A task or a model with rescaled costs, and the map that leads back from its values."""

    scaled: T
    rescaling: ValueMap

    def restore_bound(self, bound: float | None) -> float | None:
        """Return the true bound for one on the rescaled values, if there is one."""
        return None if bound is None else self.rescaling.restore(bound)
