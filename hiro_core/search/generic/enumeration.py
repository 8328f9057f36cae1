"""Every 0-1 vector that some constraints allow, where there are few.

Depth-first search sets one variable, and then all that a constraint now forces.
"""

from typing import NamedTuple

import numpy as np

from hiro_core.model.arrays import Floats, Indices, Solutions
from hiro_core.model.structure import TOLERANCE, Region
from hiro_core.runtime.kernels import kernel

_FREE = 2
_MAX_WORK = 100_000_000
"""The search looks at no more entries of the matrix than this. They take a fifth of a second."""


class _Entries(NamedTuple):
    """A sparse matrix, by rows or by columns."""

    starts: Indices
    places: Indices
    values: Floats


class _State(NamedTuple):
    """Constraints have the form `activity <= limit`."""

    by_row: _Entries
    by_column: _Entries
    max_coefficients: Floats
    """Each constraint's largest coefficient, without its sign."""
    slack: Floats
    """How far each constraint's least possible activity lies below its limit."""
    vector: Solutions
    """Each variable's value: zero, one or `_FREE`."""
    trail: Indices
    """The variables in the order in which they were set."""


def enumerate_feasible(
    region: Region, max_cells: int, binaries: int | None = None
) -> Solutions | None:
    """List the values of the first `binaries` variables that no single constraint rules out.

    By default those are all variables. The vectors come in lexicographic order. The result is None
    if they have more than `max_cells` entries together, or are too hard to find.
    """
    from scipy import sparse

    size = region.matrix.shape[1] if binaries is None else binaries
    limits = np.append(region.row_upper, -region.row_lower)
    matrix = sparse.vstack([region.matrix, -region.matrix], "csr")[np.isfinite(limits)]
    matrix.eliminate_zeros()
    min_activity = (
        matrix.multiply(matrix > 0) @ region.lower + matrix.multiply(matrix < 0) @ region.upper
    )
    can_be_one = region.upper[:size] > 0
    matrix = sparse.csr_array(matrix[:, :size].multiply(can_be_one))
    matrix.eliminate_zeros()
    by_row, by_column = (
        _Entries(m.indptr.astype(np.int64), m.indices.astype(np.int64), m.data.astype(float))
        for m in (matrix, matrix.tocsc())
    )
    max_coefficients = np.zeros(matrix.shape[0])
    np.maximum.at(max_coefficients, matrix.tocoo().row, np.abs(matrix.data))
    slack = limits[np.isfinite(limits)] + TOLERANCE - min_activity
    vector = np.where(can_be_one, _FREE, 0).astype(np.uint8)
    state = _State(by_row, by_column, max_coefficients, slack, vector, np.zeros(size, np.int64))
    found = np.empty((max_cells // size, size), np.uint8)
    count = _enumerate(state, found, _MAX_WORK) if np.all(slack >= 0) else 0
    return None if count < 0 else found[:count].copy()


@kernel(allocates=True)
def _enumerate(state: _State, found: Solutions, work: int) -> int:
    """Fill `found`, and return the number of vectors, or -1 if the rows or the work ran out."""
    vector = state.vector
    trail = state.trail
    size = len(state.vector)
    choices = np.empty(size, np.int64)  # Places on the trail of the zeros that may yet be ones.
    count = depth = length = variable = 0
    possible = True
    while work > 0:
        while possible and variable < size and vector[variable] != _FREE:
            variable += 1
        if possible and variable < size:
            choices[depth] = length
            value = 0
            depth += 1
        else:
            if possible:
                if count == len(found):
                    return -1
                for k in range(size):
                    found[count, k] = vector[k]
                count += 1
            if depth == 0:
                return count
            depth -= 1
            while length > choices[depth]:
                length -= 1
                work -= _update_slack(state, trail[length], -1)
                vector[trail[length]] = _FREE
            variable = trail[length]
            value = 1
        possible, length, spent = _assign_and_propagate(state, variable, value, length)
        work -= spent + 1
    return -1


@kernel()
def _update_slack(state: _State, variable: int, sign: int) -> int:
    """Take the slack that a variable's value uses, or with -1 give it back. Return the work."""
    starts, rows, values = state.by_column
    is_one = state.vector[variable] == 1
    for entry in range(starts[variable], starts[variable + 1]):
        if (values[entry] > 0) == is_one:
            state.slack[rows[entry]] -= sign * abs(values[entry])
    return starts[variable + 1] - starts[variable]


@kernel()
def _assign_and_propagate(
    state: _State, variable: int, value: int, length: int
) -> tuple[bool, int, int]:
    """Set a variable and all that it forces.

    Return feasibility, the trail's length and the work.
    """
    vector = state.vector
    trail = state.trail
    slack = state.slack
    row_starts, columns, coefficients = state.by_row
    starts, rows, values = state.by_column
    vector[variable] = value
    trail[length] = variable
    work = _update_slack(state, variable, 1)
    place = length
    length += 1
    while place < length:
        cause = trail[place]
        place += 1
        for entry in range(starts[cause], starts[cause + 1]):
            row = rows[entry]
            if slack[row] < 0:
                return False, length, work
            if slack[row] >= state.max_coefficients[row] or (values[entry] > 0) != (
                vector[cause] == 1
            ):
                continue
            work += row_starts[row + 1] - row_starts[row]
            for other in range(row_starts[row], row_starts[row + 1]):
                forced = columns[other]
                if vector[forced] == _FREE and abs(coefficients[other]) > slack[row]:
                    vector[forced] = coefficients[other] < 0
                    trail[length] = forced
                    work += _update_slack(state, forced, 1)
                    length += 1
    return True, length, work
