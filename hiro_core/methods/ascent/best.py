"""The best costs that a run has met."""

from hiro_core.methods.ascent.domain import Candidate
from hiro_core.methods.ascent.landscape import Landscape


class BestSoFar:
    """Costs are judged by the cheapest solution known for them, which later searches may undercut.

    Attributes:
        candidate: The costs.
        task: Theirs.
        value: Their estimated robust optimum, in the working unit.
    """

    def __init__(self, first: Candidate, landscape: Landscape, keeps_highest: bool) -> None:
        self._landscape, self._keeps_highest = landscape, keeps_highest
        self.candidate, self.task = first, landscape.task(first.working)
        self.value = landscape.lowest(self.task)
        self._first_value = self.value

    def review(self) -> None:
        """After a search. The value only falls: a solution that the pool dropped still exists."""
        self.value = min(self.value, self._landscape.lowest(self.task))

    def consider(self, candidate: Candidate) -> None:
        """Take the costs of the latest search, unless the highest count and they are lower.

        With anchors the value says little about hardness, and need only reach the first.
        """
        task = self._landscape.task(candidate.working)
        value = self._landscape.lowest(task)
        to_beat = self._first_value if self._landscape.has_anchors else self.value
        if value >= to_beat or not self._keeps_highest:
            self.candidate, self.task, self.value = candidate, task, value
