"""How far a running solve has come, in memory that a forked worker shares with its parent."""

import math
import mmap
import struct

from hiro_core.model.task import INFINITE

_LAYOUT = struct.Struct("3d")


class SolveProgress:
    """The state of a running solve.

    `update` is a `SolveOptions.watch` that needs no system call.
    """

    def __init__(self) -> None:
        self._memory = mmap.mmap(-1, _LAYOUT.size)
        self.update(math.nan, math.nan, math.nan)

    def update(self, value: float, bound: float, nodes: float) -> None:
        """Store the best value, the bound and the nodes so far."""
        _LAYOUT.pack_into(self._memory, 0, value, bound, nodes)

    def format(self, text: str) -> str:
        """Return the text, followed by the gap and the nodes as far as they are known."""
        value, bound, nodes = _LAYOUT.unpack_from(self._memory)
        parts = []
        if 0 < abs(value) < INFINITE and abs(bound) < INFINITE:
            parts.append(f"gap {max(value - bound, 0) / abs(value):.2%}")
        if nodes >= 0:
            parts.append(f"{nodes:,.0f} nodes")
        return f"{text}: {', '.join(parts)}" if parts else text
