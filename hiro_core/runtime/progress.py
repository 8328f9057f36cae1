"""How far a running solve has come, which a worker tells its parent now and then."""

import math
import time

from hiro_core.model.task import INFINITE
from hiro_core.runtime.child import publish

_SECONDS_BETWEEN_REPORTS = 0.05


class SolveProgress:
    """The state of a running solve. The worker has one copy, and its parent another."""

    def __init__(self) -> None:
        self._state = math.nan, math.nan, math.nan
        self._published_at = -math.inf

    def update(self, value: float, bound: float, nodes: float) -> None:
        """Take the best value, the bound and the nodes so far. This is a `SolveOptions.watch`."""
        self._state = value, bound, nodes
        if (now := time.monotonic()) >= self._published_at + _SECONDS_BETWEEN_REPORTS:
            self._published_at = now
            publish(self._state)

    def receive(self, state: tuple[float, float, float]) -> None:
        """Take what the worker's copy has published."""
        self._state = state

    def format(self, text: str) -> str:
        """Return the text, followed by the gap and the nodes as far as they are known."""
        value, bound, nodes = self._state
        parts = []
        if 0 < abs(value) < INFINITE and abs(bound) < INFINITE:
            parts.append(f"gap {max(value - bound, 0) / abs(value):.2%}")
        if nodes >= 0:
            parts.append(f"{nodes:,.0f} nodes")
        return f"{text}: {', '.join(parts)}" if parts else text
