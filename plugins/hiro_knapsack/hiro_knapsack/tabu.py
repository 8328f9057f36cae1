"""Tabu search that adds an item, drops one, or swaps two."""

import numpy as np

from hiro_core import Indices, MinMax, Search, Solutions, kernel, tabu

_MIN_TENURE = 2
_TENURES = 4
_NO_ITEM = -1


def tabu_search(
    task: MinMax, weights: Indices, capacity: int, search: Search, softness: float = 0.0
) -> Solutions:
    """Return the best packing of each run, and all that the runs visit at or below the cutoff."""
    rng = np.random.default_rng(search.seed)
    # A random run begins with the items that fit, in the order of a disturbed cost per weight.
    worth = (
        task.costs.mean(axis=0) / weights * rng.lognormal(size=(search.random_starts, len(weights)))
    )
    orders = np.argsort(worth, axis=1, kind="stable")
    starts = np.zeros(orders.shape, np.uint8)
    np.put_along_axis(starts, orders, weights[orders].cumsum(axis=1) <= capacity, axis=1)
    frame = tabu.new_frame(task, search, dtype=np.float32, softness=softness)
    _run(
        frame, np.vstack([search.starts, starts * (worth < 0)]).astype(np.uint8), weights, capacity
    )
    return tabu.solutions(frame)


@kernel(inner=True, allocates=False)
def _evaluate_flip(frame: tabu.Frame, item: int, sign: int) -> float:
    """Score a move that adds an item or drops it, on the scale of `tabu.swap_score`."""
    if frame.softness:
        total = 0.0
        for scenario in range(len(frame.weights)):
            total += frame.weights[scenario] * frame.factors[int(sign > 0), item, scenario]
        return total * frame.imbalance if sign > 0 else total / frame.imbalance
    value = -np.inf
    for scenario in range(len(frame.sums)):
        value = max(value, frame.sums[scenario] + sign * frame.columns[item, scenario])
    return value


@kernel(inner=True, allocates=False)
def _find_best_move(
    frame: tabu.Frame, packed: Solutions, weights: Indices, room: int, move: int, outside: Indices
) -> tuple[int, int]:
    """Return the one or two items that the best move changes. `outside` is scratch space."""
    count = 0
    for item in range(len(packed)):
        if not packed[item] and frame.free_from[item] <= move:
            outside[count] = item
            count += 1
    lowest = np.inf
    best = (_NO_ITEM, _NO_ITEM)
    for item in range(len(packed)):
        if frame.free_from[item] > move or not (packed[item] or weights[item] <= room):
            continue
        value = _evaluate_flip(frame, item, 1 - 2 * int(packed[item]))
        if value < lowest:
            lowest = value
            best = (item, _NO_ITEM)
        for place in range(count if packed[item] else 0):
            other = outside[place]
            if weights[other] <= room + weights[item]:
                value = tabu.swap_score(frame, item, other, lowest)
                if value < lowest:
                    lowest = value
                    best = (item, other)
    return best


@kernel()
def _run(frame: tabu.Frame, starts: Solutions, weights: Indices, capacity: int) -> None:
    ones = np.empty(len(weights), np.int64)
    outside = np.empty(len(weights), np.int64)
    for run in range(frame.runs):
        tabu.begin_run(frame, run)
        packed = starts[run]
        for move in range(frame.moves + 1):
            count = 0
            room = capacity
            for item in range(len(packed)):
                if packed[item]:
                    ones[count] = item
                    count += 1
                    room -= weights[item]
            value = tabu.evaluate(frame, ones[:count])
            tabu.keep_if_best(frame, run, ones[:count], value)
            tabu.keep_if_good(frame, ones[:count], value)
            tabu.weigh(frame)
            for item in _find_best_move(frame, packed, weights, room, move, outside):
                if item != _NO_ITEM:
                    packed[item] = 1 - packed[item]
                    tabu.forbid(frame, item, move, _MIN_TENURE, _TENURES)
