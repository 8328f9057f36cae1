"""Moves from a problem's constraints: change one binary, then repair what that violates.

A move is an ejection chain (Glover, 1996). Each link flips one binary, and each link after
the first takes a violated constraint towards its range. A chain ends when all constraints hold. The
chains are found by a depth-first search with a budget of links.
"""

from typing import NamedTuple

import numpy as np

from hiro_core.model.arrays import Floats, Indices
from hiro_core.model.structure import Region
from hiro_core.runtime.kernels import kernel

MAX_CHAIN_LINKS = 12
_LINK_BUDGET = 6000
_USUAL_COLUMN = 3
"""The budget is for columns of up to this many entries. A link in a longer one takes longer."""
_MOVES_PER_VARIABLE = 3
_PAIRS_PER_MOVE = 30
"""A solution has few moves if it has less than both of these give."""
_MAX_CHAINS = 2000
_FEASIBILITY_TOLERANCE = 1e-7
_NONE = -1


class Sparse(NamedTuple):
    """A compressed matrix. Line k has the entries from `starts[k]` up to `starts[k + 1]`.

    The indices are unsigned, which spares the compiled code its test for negative ones.
    """

    starts: Indices
    indices: Indices
    values: Floats


class Constraints(NamedTuple):
    """A `Region` of binaries, in the form that kernels take."""

    by_row: Sparse
    by_column: Sparse
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    budget: int
    """About how many links one search for moves may try. One first link may use half of them."""
    few_moves: int
    """With fewer moves than this, chains grow: among inequalities, good solutions lie far apart."""


class Point(NamedTuple):
    """Values of shape (variables,), and the activity of each constraint. `shift` updates both."""

    values: Floats
    activity: Floats


class _Stack(NamedTuple):
    """The chain under way. Each array has a place for each link."""

    variables: Indices
    steps: Indices
    entries: Indices
    ends: Indices
    """The entries of `by_row`, from `entries` up to `ends`, are still to try as the next link."""
    directions: Indices
    """This is 1 if the constraint that the next link repairs is too low, and -1 if too high."""


class Chains(NamedTuple):
    """Room for moves. Link j of chain i adds `steps[i, j]` to the variable `variables[i, j]`."""

    variables: Indices
    steps: Indices
    lengths: Indices
    stack: _Stack


def has_only_equalities(region: Region) -> bool:
    """Tell whether all constraints are equalities."""
    return np.array_equal(region.row_lower, region.row_upper)


def pack_constraints(region: Region) -> Constraints:
    """Convert a region of binaries to the form that the kernels take."""
    by_row, by_column = (
        Sparse(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data)
        for matrix in (region.matrix, region.matrix.tocsc())
    )
    size = len(region.lower)
    budget = int(_LINK_BUDGET / max(region.matrix.nnz / size / _USUAL_COLUMN, 1))
    if has_only_equalities(region):
        few = 0
    else:
        few = min(_MOVES_PER_VARIABLE * size, size**2 // _PAIRS_PER_MOVE)
    limits = region.row_lower, region.row_upper, region.lower, region.upper
    return Constraints(by_row, by_column, *limits, budget, few)


def allocate_chains() -> Chains:
    """Allocate the arrays that `find_chains` fills."""
    shape = _MAX_CHAINS, MAX_CHAIN_LINKS
    variables = np.empty(shape, np.uint32)
    steps = np.empty(shape)
    stack = _Stack(*np.empty((5, MAX_CHAIN_LINKS), np.int64))
    return Chains(variables, steps, np.empty(_MAX_CHAINS, np.int64), stack)


@kernel(inner=True, allocates=False, forceinline=True)
def shift(by_column: Sparse, point: Point, variable: int, step: float) -> None:
    """Add a step to one variable, and update the activities."""
    point.values[variable] += step
    for entry in range(by_column.starts[variable], by_column.starts[variable + 1]):
        point.activity[by_column.indices[entry]] += step * by_column.values[entry]


@kernel(inner=True, allocates=False, forceinline=True)
def _may_step(
    rows: Constraints, point: Point, free_from: Indices, move: int, variable: int, step: int
) -> bool:
    """Tell whether the variable stays within its bounds and is not tabu."""
    within = rows.lower[variable] <= point.values[variable] + step <= rows.upper[variable]
    return within and free_from[variable] <= move


@kernel(inner=True, allocates=False, forceinline=True)
def _find_newest_violation(rows: Constraints, point: Point, stack: _Stack, top: int) -> int:
    """Return the constraint that the latest link violates, or an earlier link's, or `_NONE`.

    Repairing the newest violation first makes a chain follow a path.
    """
    by_column = rows.by_column
    violated = _NONE
    for link in range(top, -1, -1):
        variable = stack.variables[link]
        for entry in range(by_column.starts[variable], by_column.starts[variable + 1]):
            row = by_column.indices[entry]
            low = rows.row_lower[row] - _FEASIBILITY_TOLERANCE
            high = rows.row_upper[row] + _FEASIBILITY_TOLERANCE
            if not low <= point.activity[row] <= high:
                violated = row
                break
        if violated != _NONE:
            break
    return violated


@kernel(inner=True, allocates=False, forceinline=True)
def _undoes_a_link(stack: _Stack, top: int, variable: int, step: int) -> bool:
    undoes = False
    for link in range(top + 1):
        undoes |= (stack.variables[link] == variable) & (stack.steps[link] != step)
    return undoes


@kernel(inner=True, allocates=False)
def find_chains(
    rows: Constraints,
    point: Point,
    free_from: Indices,
    move: int,
    longest_drop: int,
    longest_add: int,
    chains: Chains,
) -> tuple[int, int]:
    """Fill `chains` with moves to other feasible points. `point` is feasible, and ends as it began.

    A chain that begins by dropping a one has up to `longest_drop` links, and one that begins by
    adding one up to `longest_add`. `free_from`, of shape (binaries,), is the tabu list.

    Return the number of chains, and of links tried.
    """
    stack = chains.stack
    binaries = len(free_from)
    count = 0
    tried = 0
    first = np.random.randint(binaries)  # the budget may not reach round, so begin anywhere
    for turn in range(binaries):
        variable = (first + turn) % binaries
        step = -1 if point.values[variable] > 0.5 else 1
        if not _may_step(rows, point, free_from, move, variable, step):
            continue
        if tried > rows.budget or count == len(chains.lengths):
            break
        longest = longest_drop if step < 0 else longest_add
        top = -1
        allowance = tried + rows.budget // 2
        while variable != _NONE or top >= 0:
            if variable != _NONE:
                # Add the link. It ends a chain, or leaves a constraint for the next link to repair.
                top += 1
                tried += 1
                stack.variables[top] = variable
                stack.steps[top] = step
                stack.entries[top] = stack.ends[top] = 0
                shift(rows.by_column, point, variable, step)
                violated = _find_newest_violation(rows, point, stack, top)
                if violated == _NONE and count < len(chains.lengths):
                    for link in range(top + 1):
                        chains.variables[count, link] = stack.variables[link]
                        chains.steps[count, link] = stack.steps[link]
                    chains.lengths[count] = top + 1
                    count += 1
                elif violated != _NONE and top + 1 < longest:
                    stack.entries[top] = rows.by_row.starts[violated]
                    stack.ends[top] = rows.by_row.starts[violated + 1]
                    too_low = point.activity[violated] < rows.row_lower[violated]
                    stack.directions[top] = 1 if too_low else -1
            # Choose the next link from that constraint.
            variable = _NONE
            while variable == _NONE and stack.entries[top] < stack.ends[top] and tried < allowance:
                entry = stack.entries[top]
                stack.entries[top] += 1
                other = rows.by_row.indices[entry]
                step = 1 if stack.directions[top] * rows.by_row.values[entry] > 0 else -1
                allowed = _may_step(rows, point, free_from, move, other, step)
                if allowed and not _undoes_a_link(stack, top, other, step):
                    variable = other
            # Where there is none, take the last link back.
            if variable == _NONE:
                shift(rows.by_column, point, stack.variables[top], -stack.steps[top])
                top -= 1
    return count, tried
