"""The compiled tabu search behind the generic heuristic. A move is a chain of steps by one."""

import numpy as np

from hiro_core.model.arrays import Floats, Indices, Solutions
from hiro_core.search.kernels import kernel

Sparse = tuple[Indices, Indices, Floats]
Rows = tuple[Sparse, Sparse, Floats, Floats]
"""The matrix by rows and by columns, and the rows' bounds."""

_SLACK = 1e-7
_LONGEST_CHAIN = 12
_STEPS_PER_MOVE = 6000
_MOST_NEIGHBOURS = 2000
_MOST_FOUND = 8000


@kernel(inner=True, inline="always")
def _shift(by_column: Sparse, activity: Floats, point: Floats, variable: int, step: int) -> None:
    point[variable] += step
    for entry in range(by_column[0][variable], by_column[0][variable + 1]):
        activity[by_column[1][entry]] += step * by_column[2][entry]


@kernel(inner=True)
def _neighbours(
    rows: Rows,
    bounds: tuple[Floats, Floats],
    point: Floats,
    activity: Floats,
    size: int,
    frozen: Indices,
    move: int,
    depth: int,
    add_and_mend: bool,
    chains: Indices,
) -> tuple[int, int]:
    """Fill `chains` with feasible moves, as signed variable numbers from 1, ended by 0."""
    (row_starts, row_columns, row_values), by_column, row_lower, row_upper = rows
    column_starts, column_rows, _ = by_column
    lower, upper = bounds
    variables, steps = np.empty(depth, np.int64), np.empty(depth, np.int64)
    entries, ends = np.empty(depth, np.int64), np.empty(depth, np.int64)
    signs = np.empty(depth)
    count, work, offset = 0, 0, np.random.randint(size)
    for turn in range(size):
        variable = (turn + offset) % size
        step = -1 if point[variable] > 0.5 else 1
        if (
            frozen[variable] > move
            or not lower[variable] <= point[variable] + step <= upper[variable]
        ):
            continue
        if work > _STEPS_PER_MOVE or count == len(chains):
            break
        longest = depth if step < 0 or add_and_mend else 1
        level, allowance = -1, work + _STEPS_PER_MOVE // 2
        while True:
            if variable >= 0:
                level += 1
                work += 1
                variables[level], steps[level] = variable, step
                _shift(by_column, activity, point, variable, step)
                # Mending the newest breach first makes a chain follow a path.
                broken = -1
                for back in range(level, -1, -1):
                    changed = variables[back]
                    for entry in range(column_starts[changed], column_starts[changed + 1]):
                        row = column_rows[entry]
                        if not row_lower[row] - _SLACK <= activity[row] <= row_upper[row] + _SLACK:
                            broken = row
                            break
                    if broken >= 0:
                        break
                entries[level] = ends[level] = 0
                if broken < 0 and count < len(chains):
                    for place in range(level + 1):
                        chains[count, place] = steps[place] * (variables[place] + 1)
                    chains[count, level + 1] = 0
                    count += 1
                elif broken >= 0 and level + 1 < longest:
                    entries[level], ends[level] = row_starts[broken], row_starts[broken + 1]
                    signs[level] = 1.0 if activity[broken] < row_lower[broken] else -1.0
            variable = -1
            while variable < 0 and entries[level] < ends[level] and work < allowance:
                variable = row_columns[entries[level]]
                step = 1 if signs[level] * row_values[entries[level]] > 0 else -1
                entries[level] += 1
                usable = lower[variable] <= point[variable] + step <= upper[variable]
                usable = usable and frozen[variable] <= move
                for place in range(level + 1 if usable else 0):
                    usable &= variables[place] != variable or steps[place] == step
                variable = variable if usable else -1
            if variable < 0:
                _shift(by_column, activity, point, variables[level], -steps[level])
                level -= 1
                if level < 0:
                    break
    return count, work


@kernel(inner=True)
def _value(columns: Floats, sums: Floats, chains: Indices, which: int, limit: float) -> float:
    """A move's value, or anything above `limit` once it is known to be."""
    value = -np.inf
    for s in range(len(sums)):
        total = sums[s]
        for place in range(_LONGEST_CHAIN):
            link = chains[which, place]
            if link == 0:
                break
            total += columns[link - 1, s] if link > 0 else -columns[-link - 1, s]
        value = max(value, total)
        if value > limit:
            break
    return value


@kernel()
def tabu_search(
    rows: Rows,
    bounds: tuple[Floats, Floats],
    columns: Floats,
    base: Floats,
    size: int,
    states: Floats,
    kicks: Indices,
    moves: int,
    cutoff: float,
    depth: int,
    seed: int,
) -> tuple[Solutions, int]:
    """The solutions found, and the chain length that proved right. `states` become the runs' best.

    A run begins with its number of `kicks`, which are random moves.
    """
    np.random.seed(seed)
    runs, width = states.shape
    found = np.empty((runs + min(_MOST_FOUND, 50_000_000 // size), size), np.uint8)
    count = runs
    chains = np.empty((_MOST_NEIGHBOURS, _LONGEST_CHAIN + 1), np.int64)
    sums, activity = np.empty(len(base)), np.empty(len(rows[2]))
    for run in range(runs):
        point, frozen = np.zeros(width), np.zeros(width, np.int64)
        activity[:] = 0
        for variable in range(width):
            _shift(rows[1], activity, point, variable, states[run, variable])
        record = np.inf
        for move in range(kicks[run] + moves + 1):
            ones = 0
            for s in range(len(sums)):
                sums[s] = base[s]
            for variable in range(size):
                if point[variable] > 0.5:
                    ones += 1
                    for s in range(len(sums)):
                        sums[s] += columns[variable, s]
            value = max(sums)
            if move >= kicks[run] and value < record:
                record = value
                for variable in range(width):
                    states[run, variable] = point[variable]
            options, work = _neighbours(
                rows, bounds, point, activity, size, frozen, move, depth, move % 16 == 15, chains
            )
            if move == 0 and work > _STEPS_PER_MOVE and options > 4 * ones:
                depth = max(depth - 1, 2)
            elif move == 0 and options < ones and work < _STEPS_PER_MOVE // 2:
                depth = min(depth + 1, _LONGEST_CHAIN)
            if options == 0:
                continue
            lowest, best = np.inf, np.random.randint(options)
            # Every good neighbour is kept while this run's share of the room lasts.
            harvest = cutoff if count < (run + 1) * len(found) // (2 * runs) else -np.inf
            for which in range(options if move >= kicks[run] else 0):
                value = _value(columns, sums, chains, which, max(lowest, harvest))
                if value <= harvest or (value < lowest and value <= cutoff):
                    for variable in range(size):
                        found[count, variable] = point[variable] > 0.5
                    for link in chains[which]:
                        if link == 0:
                            break
                        if abs(link) <= size:
                            found[count, abs(link) - 1] = link > 0
                    count = min(count + 1, len(found) - 1)
                if value < lowest:
                    lowest, best = value, which
            for link in chains[best]:
                if link == 0:
                    break
                _shift(rows[1], activity, point, abs(link) - 1, 1 if link > 0 else -1)
                if abs(link) <= size:
                    frozen[abs(link) - 1] = move + 2 + np.random.randint(1 + min(ones // 4, 3))
        for variable in range(size):
            found[run, variable] = states[run, variable] > 0.5
    return found[:count], depth
