"""The interface between ascent's loop and the function that it climbs."""

from abc import ABC, abstractmethod

from hiro_core.methods.ascent.domain import Candidate
from hiro_core.methods.ascent.schedule import Pace
from hiro_core.model.arrays import Floats


class Objective(ABC):
    """A smoothed robust optimum, less the LP bounds that it must outgrow.

    Costs have the shape (rows, size). They and all values are in the working unit of the domain.
    `max_move` is how far a typical cost may move.

    Attributes:
        best: The costs to return if the run ended now. The first `update` sets them.
        best_value: Their estimated robust optimum.
        step_scale: Multiplies the length of each step.
        reserved_seconds: The time that must be left after the last round, for `finish`.
    """

    best: Candidate
    best_value: float
    step_scale: float = 1.0
    reserved_seconds: float = 0.0

    def start(self, first: Candidate, max_move: float) -> None:
        """Take the costs at which the run begins as the best so far."""
        self.best = first

    @abstractmethod
    def update(self, costs: Floats, candidate: Candidate | None, pace: Pace) -> bool:
        """Search for good solutions under these costs, and update `best` and `best_value`.

        Args:
            costs: The costs that the steps have reached.
            candidate: The same as a possible result. None before the first step.
            pace: The progress of the run.

        Returns:
            Whether any solution is known. Without one there is nothing to climb.
        """

    @abstractmethod
    def prepare_steps(self, fraction: float) -> None:
        """Compute what stays fixed for one round's steps, once that fraction of the run is done."""

    @abstractmethod
    def compute_gradient(self, costs: Floats, fraction: float, max_move: float) -> Floats:
        """Return the gradient of the smoothed objective, of shape (rows, size)."""

    def finish(self, pace: Pace) -> bool:
        """Check `best_value` once more if that is needed, and tell whether it was."""
        return False
