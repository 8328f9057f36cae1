"""Every 0-1 vector that some rows allow, where there are few.

Depth-first search sets one variable, and then all that a row now forces.
"""

from typing import NamedTuple

import numpy as np

from hiro_core.model.arrays import Floats, Indices, Solutions
from hiro_core.model.structure import TOLERANCE, Region
from hiro_core.runtime.kernels import kernel

_FREE = 2
_MAX_WORK = 100_000_000
"""Entries of the matrix that are looked at. They take a fifth of a second."""


class _Entries(NamedTuple):
    """A sparse matrix, by rows or by columns."""

    starts: Indices
    places: Indices
    values: Floats


class _State(NamedTuple):
    """Rows have the form `activity <= limit`."""

    by_row: _Entries
    by_column: _Entries
    widest: Floats
    """Each row's largest coefficient, without its sign."""
    room: Floats
    """How far each row's least possible activity lies below its limit."""
    vector: Solutions
    """Of zeros, ones and `_FREE`."""
    trail: Indices
    """The variables in the order in which they were set."""


def row_keepers(region: Region, most_cells: int, binaries: int | None = None) -> Solutions | None:
    """The values of the first `binaries` variables, by default all, that no single row rules out.

    They come in lexicographic order. None if they have more than `most_cells` entries together,
    or if they are too hard to find.
    """
    from scipy import sparse

    size = region.matrix.shape[1] if binaries is None else binaries
    limits = np.append(region.row_upper, -region.row_lower)
    matrix = sparse.vstack([region.matrix, -region.matrix], "csr")[np.isfinite(limits)]
    matrix.eliminate_zeros()
    least = matrix.multiply(matrix > 0) @ region.lower + matrix.multiply(matrix < 0) @ region.upper
    can_be_one = region.upper[:size] > 0
    matrix = sparse.csr_array(matrix[:, :size].multiply(can_be_one))
    matrix.eliminate_zeros()
    by_row, by_column = (
        _Entries(m.indptr.astype(np.int64), m.indices.astype(np.int64), m.data.astype(float))
        for m in (matrix, matrix.tocsc())
    )
    widest = np.zeros(matrix.shape[0])
    np.maximum.at(widest, matrix.tocoo().row, np.abs(matrix.data))
    room = limits[np.isfinite(limits)] + TOLERANCE - least
    vector = np.where(can_be_one, _FREE, 0).astype(np.uint8)
    state = _State(by_row, by_column, widest, room, vector, np.zeros(size, np.int64))
    found = np.empty((most_cells // size, size), np.uint8)
    count = _list(state, found, _MAX_WORK) if np.all(room >= 0) else 0
    return None if count < 0 else found[:count].copy()


@kernel(allocates=True)
def _list(state: _State, found: Solutions, work: int) -> int:
    """Gives how many rows of `found` it filled, or -1 if those or the work ran out."""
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
                work -= _charge(state, trail[length], -1)
                vector[trail[length]] = _FREE
            variable = trail[length]
            value = 1
        possible, length, spent = _set(state, variable, value, length)
        work -= spent + 1
    return -1


@kernel()
def _charge(state: _State, variable: int, sign: int) -> int:
    """Take from its rows the room that a variable's value uses, or give it back. Gives the work."""
    starts, rows, values = state.by_column
    is_one = state.vector[variable] == 1
    for entry in range(starts[variable], starts[variable + 1]):
        if (values[entry] > 0) == is_one:
            state.room[rows[entry]] -= sign * abs(values[entry])
    return starts[variable + 1] - starts[variable]


@kernel()
def _set(state: _State, variable: int, value: int, length: int) -> tuple[bool, int, int]:
    """With all that follows. Gives whether the rows can hold, the trail's length and the work."""
    vector = state.vector
    trail = state.trail
    room = state.room
    (row_starts, columns, coefficients) = state.by_row
    (starts, rows, values) = state.by_column
    vector[variable] = value
    trail[length] = variable
    work = _charge(state, variable, 1)
    place = length
    length += 1
    while place < length:
        cause = trail[place]
        place += 1
        for entry in range(starts[cause], starts[cause + 1]):
            row = rows[entry]
            if room[row] < 0:
                return False, length, work
            if room[row] >= state.widest[row] or (values[entry] > 0) != (vector[cause] == 1):
                continue
            work += row_starts[row + 1] - row_starts[row]
            for other in range(row_starts[row], row_starts[row + 1]):
                forced = columns[other]
                if vector[forced] == _FREE and abs(coefficients[other]) > room[row]:
                    vector[forced] = coefficients[other] < 0
                    trail[length] = forced
                    work += _charge(state, forced, 1)
                    length += 1
    return True, length, work
