"""The tabu search behind the generic heuristic. Its moves are the chains of ejection_chains.py."""

from typing import NamedTuple

import numpy as np

from hiro_core.model.arrays import Floats, Indices, Solutions
from hiro_core.model.task import MinMax, Search
from hiro_core.runtime.kernels import kernel
from hiro_core.search import tabu
from hiro_core.search.generic.ejection_chains import (
    MAX_CHAIN_LINKS,
    Chains,
    Constraints,
    Point,
    allocate_chains,
    find_chains,
    shift,
)

MIN_DEPTH = 2
"""This many links are enough for a swap."""
_MAX_FOUND = 8000
_MAX_FOUND_CELLS = 50_000_000
_MOVES_PER_ADD = 16
"""Repair after an added one mostly finds the same moves again, so it is tried only this often."""
_MAX_IDLE_MOVES = 8
"""By then nothing is tabu, so a run that still finds no move is stuck."""
_AMPLE_MOVES_PER_ONE = 4
"""With this many moves for each one of the solution, chains may become shorter."""
_MIN_TENURE = 2
_MAX_EXTRA_TENURE = 3
_ONES_PER_EXTRA_TENURE = 4


class Runs(NamedTuple):
    """Where the runs begin."""

    points: Floats
    """Feasible starts, of shape (runs, size)."""
    kicks: Indices
    """How many random moves each run takes first."""
    fills: bool
    """Good solutions have all the ones that the constraints allow, so moves begin by adding one."""


def tabu_search(
    task: MinMax, search: Search, rows: Constraints, runs: Runs, depth: int, softness: float
) -> tuple[Solutions, int]:
    """Return the solutions found, and for next time the `depth`, or maximum links in a chain."""
    room = min(_MAX_FOUND, _MAX_FOUND_CELLS // task.structure.size) - 1
    frame = tabu.new_frame(task, search, room=room, softness=softness)
    point = Point(np.empty(len(rows.lower)), np.empty(len(rows.row_lower)))
    depth = _run(frame, rows, runs, point, allocate_chains(), depth)
    return tabu.solutions(frame), depth


@kernel(inner=True, allocates=False)
def _list_ones(values: Floats, ones: Indices) -> int:
    """Write the indices of the ones at the start of `ones`, and return their number."""
    count = 0
    for variable in range(len(ones)):
        ones[count] = variable
        count += values[variable] > 0.5
    return count


@kernel(inner=True, allocates=False)
def _adapt_depth(depth: int, moves: int, spent: float, ones: int, few: int) -> int:
    """Return a smaller depth if the budget ran out among many moves, and a larger if few exist."""
    if spent > 1 and moves > _AMPLE_MOVES_PER_ONE * ones:
        return max(depth - 1, MIN_DEPTH)
    if spent < 0.5 and moves < max(ones, few):
        return min(depth + 1, MAX_CHAIN_LINKS)
    return depth


@kernel(inner=True, allocates=False, forceinline=True)
def _evaluate_chain(frame: tabu.Frame, chains: Chains, chain: int, limit: float) -> float:
    """Return the value that a move leads to, or anything above `limit` once it is known to be."""
    value = -np.inf
    for scenario in range(len(frame.sums)):
        total = frame.sums[scenario]
        for link in range(chains.lengths[chain]):
            variable = chains.variables[chain, link]
            total += chains.steps[chain, link] * frame.columns[variable, scenario]
        value = max(value, total)
        if value > limit:
            break
    return value


@kernel(inner=True, allocates=False, forceinline=True)
def _apply_chain(values: Floats, chains: Chains, chain: int, sign: int) -> None:
    """Take a move (sign 1) or take it back (-1), without updating the activities."""
    for link in range(chains.lengths[chain]):
        values[chains.variables[chain, link]] += sign * chains.steps[chain, link]


@kernel(inner=True, allocates=False)
def _choose_best_chain(
    frame: tabu.Frame, run: int, point: Point, chains: Chains, count: int, room: Indices
) -> int:
    """Return the move to the lowest value. Good neighbours are kept on the way, visited or not.

    Half of the frame's rows are shared out among the runs, and a run keeps every good neighbour
    while its share lasts. After that it keeps only those that beat the neighbours before them.
    `room` is scratch space of shape (binaries,).
    """
    share_lasts = frame.filled[0] < (run + 1) * (len(frame.found) + 1) // (2 * frame.runs)
    wanted = frame.cutoff if share_lasts else -np.inf
    lowest = np.inf
    best = 0
    for chain in range(count):
        value = _evaluate_chain(frame, chains, chain, max(lowest, wanted))
        if value <= wanted or (value < lowest and value <= frame.cutoff):
            _apply_chain(point.values, chains, chain, 1)
            tabu.keep_if_good(frame, room[: _list_ones(point.values, room)], value)
            _apply_chain(point.values, chains, chain, -1)
        if value < lowest:
            lowest = value
            best = chain
    return best


@kernel(inner=True, allocates=False, fastmath=True)
def _choose_smoothest_chain(frame: tabu.Frame, chains: Chains, count: int, product: Floats) -> int:
    """Return the move to the lowest soft maximum.

    `product` is scratch space like `frame.weights`.
    """
    lowest = 1e300
    best = 0
    for chain in range(count):
        for s in range(len(product)):
            product[s] = frame.weights[s]
        scale = 1.0
        total = np.float32(0)
        for link in range(chains.lengths[chain]):
            enters = chains.steps[chain, link] > 0
            variable = chains.variables[chain, link]
            scale = scale * frame.imbalance if enters else scale / frame.imbalance
            for s in range(len(product)):
                product[s] *= frame.factors[np.uint32(enters), variable, s]
        for s in range(len(product)):
            total += product[s]
        if scale * total < lowest:
            lowest = scale * float(total)
            best = chain
    return best


@kernel()
def _run(
    frame: tabu.Frame, rows: Constraints, runs: Runs, point: Point, chains: Chains, depth: int
) -> int:
    """Do all runs, and return the final depth.

    `point` and `chains` are scratch space. Between moves, `point` is feasible.
    """
    binaries = len(frame.columns)
    room = np.empty(binaries, np.int64)
    product = np.empty(len(frame.weights), np.float32)
    for run in range(frame.runs):
        tabu.begin_run(frame, run)
        idle = 0
        point.values[:] = 0.0
        point.activity[:] = 0.0
        for variable in range(binaries):
            shift(rows.by_column, point, variable, runs.points[run, variable])
        for move in range(runs.kicks[run] + frame.moves + 1):
            kicking = move < runs.kicks[run]
            ones = room[: _list_ones(point.values, room)]
            value = tabu.evaluate(frame, ones)
            if not kicking:
                tabu.keep_if_best(frame, run, ones, value)

            longest_add = depth if runs.fills or (move + 1) % _MOVES_PER_ADD == 0 else 1
            count, tried = find_chains(
                rows, point, frame.free_from, move, depth, longest_add, chains
            )
            if move == 0:
                depth = _adapt_depth(depth, count, tried / rows.budget, len(ones), rows.few_moves)
            idle = 0 if count else idle + 1
            if idle > _MAX_IDLE_MOVES and not kicking:
                break
            if count == 0:
                continue
            chain = np.random.randint(count)
            if not kicking:
                chain = _choose_best_chain(frame, run, point, chains, count, room)
            if not kicking and frame.softness:
                tabu.weigh(frame)
                chain = _choose_smoothest_chain(frame, chains, count, product)

            tenures = 1 + min(len(ones) // _ONES_PER_EXTRA_TENURE, _MAX_EXTRA_TENURE)
            for link in range(chains.lengths[chain]):
                variable = chains.variables[chain, link]
                shift(rows.by_column, point, variable, chains.steps[chain, link])
                tabu.forbid(frame, variable, move, _MIN_TENURE, tenures)
    return depth
