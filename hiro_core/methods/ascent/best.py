"""The best costs that a run has met."""

from hiro_core.methods.ascent.domain import Candidate
from hiro_core.methods.ascent.landscape import Landscape


class BestSoFar:
    """Costs are judged by the cheapest solution known for them, which later searches may undercut.

    Attributes:
        costs: In the true unit, and fit to be the result.
        value: Their estimated robust optimum, in the working unit.
    """

    def __init__(self, first: Candidate, landscape: Landscape) -> None:
        self._landscape = landscape
        self.costs, self._task = first.true, landscape.task(first.working)
        self.value = landscape.lowest(self._task)

    def review(self) -> None:
        """After a search. The value only falls: a solution that the pool dropped still exists."""
        self.value = min(self.value, self._landscape.lowest(self._task))

    def consider(self, candidate: Candidate) -> None:
        """Take the costs of the latest search, if they are at least as good."""
        task = self._landscape.task(candidate.working)
        if (value := self._landscape.lowest(task)) >= self.value:
            self.costs, self._task, self.value = candidate.true, task, value
