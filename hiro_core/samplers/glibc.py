"""The stream of the C library's rand(), with which the published generators draw."""

from collections import deque

import numpy as np

from hiro_core.model.arrays import Indices
from hiro_core.model.errors import InputError


class GlibcRandom:
    """A copy of glibc's additive feedback generator."""

    def __init__(self, seed: int) -> None:
        if seed >= 2**31:
            raise InputError(f"a glibc seed must be below {2**31}, not {seed}")
        state = [seed or 1]
        for _ in range(30):
            state.append(16807 * state[-1] % (2**31 - 1))
        self._state = deque(state + state[:3], maxlen=31)
        for _ in range(310):
            self.draw()

    def draw(self) -> int:
        """Return the next value of rand()."""
        self._state.append((self._state[0] + self._state[-3]) % 2**32)
        return self._state[-1] >> 1

    def integers(self, low: int | Indices, high: int | Indices, size: tuple[int, ...]) -> Indices:
        """Draw integers as numpy does, but by remainders, and in row order."""
        draws = np.fromiter(iter(self.draw, None), np.int64, int(np.prod(size)))
        return low + draws.reshape(size) % (np.asarray(high) - low)
