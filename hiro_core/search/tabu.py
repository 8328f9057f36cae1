"""What all tabu searches share (Glover, 1989). `hiro_core.tabu` shows how the parts fit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from hiro_core.model.arrays import Floats, Indices, Solutions
from hiro_core.model.task import MinMax, Search
from hiro_core.runtime.kernels import kernel

_VECTOR_WIDTH = 32
_MAX_FACTOR_EXPONENT = 6
_MAX_WEIGHT_EXPONENT = 30
"""With these limits a dozen factors, or a few and the smallest weight, fit single precision."""
_HUGE = 1e300
"""This stands for infinity, which a kernel compiled with fastmath may not compare."""


class Frame(NamedTuple):
    """The state of a search that is the same for every problem.

    Attributes:
        columns: Each variable's costs, of shape (size, scenarios).
        base: The value of the empty solution in each scenario, which is minus its offset.
        sums: The value of the present solution in each scenario, as `evaluate` left it.
        softness: The temperature of the soft maximum over scenarios, or 0 if there is none.
        factors: With a soft maximum, what a variable multiplies each scenario's weight by when it
            leaves and when it enters, of shape (2, size, scenarios and some padding).
        imbalance: What a move also multiplies them all by, for each one that the solution gains.
        weights: The soft maximum's weights for the present solution, as `weigh` left them.
        free_from: For each variable, the first move of this run that may change it.
        found: Zeros and ones of shape (rows, size). Row r is the best of run r, and the good
            solutions follow. Rows that are not in use hold zeros.
        values: The value of each row that is in use.
        filled: One number: how many rows are in use.
        runs: How many runs to do: one from each of the search's starts, then the random ones.
        moves: The length of a run.
        cutoff: The highest value of a good solution.
        seed: The seed of the kernel's `np.random`.
    """

    columns: Floats
    base: Floats
    sums: Floats
    softness: float
    factors: Floats
    imbalance: float
    weights: Floats
    free_from: Indices
    found: Solutions
    values: Floats
    filled: Indices
    runs: int
    moves: int
    cutoff: float
    seed: int


def new_frame(
    task: MinMax,
    search: Search,
    *,
    dtype: DTypeLike = np.float64,
    room: int | None = None,
    softness: float = 0.0,
) -> Frame:
    """Return the frame for one heuristic solve.

    Args:
        task: Gives the costs and offsets.
        search: Gives the runs, moves, cutoff and seed. The plugin reads its starts itself.
        dtype: The type of the costs and sums. Single precision is faster, and is enough to steer
            by.
        room: The maximum number of good solutions to keep. By default one for each that the runs
            visit.
        softness: The temperature of a soft maximum, in deviations of the costs, or 0 for none.
            Above a dozen ones in a solution the plain maximum is rugged, and 1 or 2 guides better.

    Returns:
        A frame with nothing found yet.
    """
    scenarios, size = task.costs.shape
    runs = len(search.starts) + search.random_starts
    rows = runs + (runs * (search.moves + 1) if room is None else room)
    columns = np.array(task.costs.T, dtype, order="C")
    used = task.costs[:, task.structure.used]
    softness = float(softness * used.std())
    width = -(-scenarios // _VECTOR_WIDTH) * _VECTOR_WIDTH if softness else 0
    exponents = np.zeros((size, width), np.float32)
    imbalance = 1.0
    if softness:
        exponents[:, :scenarios] = (task.costs.T - used.mean()) / softness
        imbalance = float(
            np.exp(np.clip(used.mean() / softness, -_MAX_WEIGHT_EXPONENT, _MAX_WEIGHT_EXPONENT))
        )
    exponents = exponents.clip(-_MAX_FACTOR_EXPONENT, _MAX_FACTOR_EXPONENT)
    return Frame(
        columns=columns,
        softness=softness,
        factors=np.exp([-exponents, exponents]),
        imbalance=imbalance,
        weights=np.zeros(width, np.float32),
        base=-task.offsets.astype(dtype),
        sums=np.empty(scenarios, dtype),
        free_from=np.zeros(size, np.int64),
        found=np.zeros((rows, size), np.uint8),
        values=np.full(rows, _HUGE),
        filled=np.array([runs], np.int64),
        runs=int(runs),
        moves=int(search.moves),
        cutoff=float(np.clip(float(search.cutoff), -_HUGE, _HUGE)),
        seed=int(search.seed),
    )


def solutions(frame: Frame) -> Solutions:
    """Return the answer of the heuristic solve.

    Args:
        frame: The search, after the kernel has done its runs.

    Returns:
        Each run's best solution and then the good ones, of shape (count, size).
    """
    return frame.found[: frame.filled[0]]


@kernel(inner=True, allocates=False)
def begin_run(frame: Frame, run: int) -> None:
    """Clear the tabu list. The first run also seeds `np.random`.

    Args:
        frame: The search.
        run: Its number, from 0.
    """
    if run == 0:
        np.random.seed(frame.seed)
    for variable in range(len(frame.free_from)):
        frame.free_from[variable] = 0


@kernel(inner=True, allocates=False)
def evaluate(frame: Frame, ones: Indices) -> float:
    """Set `frame.sums` for a solution.

    Args:
        frame: The search.
        ones: The indices of the solution's ones.

    Returns:
        Its value, which is the largest of those sums.
    """
    columns = frame.columns
    sums = frame.sums
    for scenario in range(len(sums)):
        sums[scenario] = frame.base[scenario]
    for variable in ones:
        for scenario in range(len(sums)):
            sums[scenario] += columns[variable, scenario]
    return max(sums)  # `sums.max()` is far slower to compile


@kernel(inner=True, allocates=False)
def weigh(frame: Frame) -> None:
    """Set `frame.weights` from `frame.sums`, if the frame is soft.

    Args:
        frame: The search.
    """
    if frame.softness:
        top = max(frame.sums)
        for scenario in range(len(frame.sums)):
            exponent = (frame.sums[scenario] - top) / frame.softness
            frame.weights[scenario] = np.exp(max(exponent, -_MAX_WEIGHT_EXPONENT))


@kernel(inner=True, allocates=False, fastmath=True)
def soft_sum(frame: Frame, leaving: tuple[int, ...], entering: tuple[int, ...]) -> float:
    """Score an exchange in a soft frame, after `weigh`.

    Args:
        frame: The search.
        leaving: The variables that it sets to zero.
        entering: The variables that it sets to one, which are as many.

    Returns:
        A number that rises with the soft maximum after the exchange.
    """
    total = np.float32(0)
    for scenario in range(len(frame.weights)):
        weight = frame.weights[scenario]
        for place in range(len(leaving)):
            weight *= frame.factors[0, leaving[place], scenario]
            weight *= frame.factors[1, entering[place], scenario]
        total += weight
    return total  # type: ignore[return-value]


@kernel(inner=True, allocates=False, forceinline=True)
def swap_score(frame: Frame, leaving: int, entering: int, limit: float) -> float:
    """Score a swap: by `soft_sum` in a soft frame, and otherwise by the value that it leads to.

    Args:
        frame: The search.
        leaving: The variable that it sets to zero.
        entering: The one that it sets to one.
        limit: The best score so far.

    Returns:
        The score, or anything from the limit up once it is known to be no lower.
    """
    if frame.softness:
        return soft_sum(frame, (leaving,), (entering,))
    columns = frame.columns
    value = -np.inf
    for scenario in range(len(frame.sums)):
        total = frame.sums[scenario] - columns[leaving, scenario] + columns[entering, scenario]
        value = max(value, total)
        if value >= limit:
            break
    return value


@kernel(inner=True, allocates=False)
def keep_if_best(frame: Frame, run: int, ones: Indices, value: float) -> None:
    """Keep a solution in its run's row, if it beats the one there. Every run must offer one.

    Args:
        frame: The search.
        run: The run that met it.
        ones: The indices of its ones.
        value: Its value.
    """
    if value >= frame.values[run]:
        return
    for variable in range(frame.found.shape[1]):
        frame.found[run, variable] = 0
    for variable in ones:
        frame.found[run, variable] = 1
    frame.values[run] = value


@kernel(inner=True, allocates=False)
def keep_if_good(frame: Frame, ones: Indices, value: float) -> None:
    """Keep a solution in a new row, if it meets the cutoff and there is room.

    Args:
        frame: The search.
        ones: The indices of its ones.
        value: Its value.
    """
    row = frame.filled[0]
    if value <= frame.cutoff and row < len(frame.found):
        for variable in ones:
            frame.found[row, variable] = 1
        frame.values[row] = value
        frame.filled[0] = row + 1


@kernel(inner=True, allocates=False)
def forbid(frame: Frame, variable: int, move: int, shortest: int, choices: int) -> None:
    """Make a variable tabu. Its tenure is random, so that the search does not cycle.

    Args:
        frame: The search.
        variable: One that has just changed.
        move: The number of the present move.
        shortest: It is free again so many moves from now at the earliest.
        choices: How many tenures there are to draw from, from the shortest up.
    """
    frame.free_from[variable] = move + shortest + np.random.randint(choices)
