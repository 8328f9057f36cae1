"""Basis reduction: LLL (Lenstra, Lenstra and Lovász, 1982) and BKZ (Schnorr and Euchner, 1994).

The kernels work on the triangular factor of the basis, and restore its shape by Givens rotations.
Rounding can only make the reduction worse. The transformation is built from integer operations,
so it is unimodular in any case.
"""

import numpy as np

from hiro_core.model.arrays import Floats, Indices
from hiro_core.runtime.kernels import kernel

_LOVASZ_FACTOR = 0.99
_MAX_SWAPS_PER_ENTRY = 200
"""LLL ends after this many swaps for each entry of the factor, in case rounding makes it cycle."""
_MAX_TOURS = 4


def reduce_basis(vectors: Floats, block_size: int = 0) -> Indices:
    """Return a unimodular matrix T such that the rows of T @ vectors are a reduced basis.

    Args:
        vectors: Independent rows, of shape (rank, coordinates).
        block_size: The block size of BKZ. Below 3, only LLL runs.
    """
    transform = np.eye(len(vectors), dtype=np.int64)
    if len(vectors) < 2:
        return transform
    _run_lll(_factorise(vectors), transform, 1, len(vectors))
    for _ in range(_MAX_TOURS if block_size > 2 else 0):
        # A fresh factor drops the rounding errors of the tour before.
        if not _run_bkz_tour(_factorise(transform @ vectors), transform, block_size):
            break
    return transform


def _factorise(vectors: Floats) -> Floats:
    """Return the lower triangular matrix that holds each row's Gram-Schmidt coordinates."""
    return np.ascontiguousarray(np.transpose(np.linalg.qr(vectors.T, mode="r")))


@kernel(inner=True, allocates=False)
def _subtract(factor: Floats, transform: Indices, row: int, other: int, times: float) -> None:
    """Subtract an integer multiple of another basis vector from the one in `row`."""
    for column in range(max(row, other) + 1):
        factor[row, column] -= times * factor[other, column]
    multiple = np.int64(times)
    for column in range(transform.shape[1]):
        transform[row, column] -= multiple * transform[other, column]


@kernel(inner=True, allocates=False)
def _swap(factor: Floats, transform: Indices, row: int) -> None:
    """Swap a basis vector with the one before it, and make the factor triangular again."""
    before = row - 1
    for column in range(row + 1):
        factor[row, column], factor[before, column] = factor[before, column], factor[row, column]
    for column in range(transform.shape[1]):
        entry = transform[row, column]
        transform[row, column] = transform[before, column]
        transform[before, column] = entry
    length = np.sqrt(factor[before, before] ** 2 + factor[before, row] ** 2)
    cosine = factor[before, before] / length
    sine = factor[before, row] / length
    for later in range(before, len(factor)):
        first = factor[later, before]
        second = factor[later, row]
        factor[later, before] = cosine * first + sine * second
        factor[later, row] = cosine * second - sine * first
    factor[before, row] = 0.0


@kernel()
def _run_lll(factor: Floats, transform: Indices, row: int, end: int) -> None:
    """Reduce the basis vectors before `end`, of which those before `row` are reduced already."""
    swaps_left = _MAX_SWAPS_PER_ENTRY * factor.size
    while row < end and swaps_left:
        for other in range(row - 1, -1, -1):
            if 2 * abs(factor[row, other]) > abs(factor[other, other]):
                times = np.rint(factor[row, other] / factor[other, other])
                _subtract(factor, transform, row, other, times)
        projected = factor[row, row] ** 2 + factor[row, row - 1] ** 2
        if projected < _LOVASZ_FACTOR * factor[row - 1, row - 1] ** 2:
            _swap(factor, transform, row)
            swaps_left -= 1
            row = max(row - 1, 1)
        else:
            row += 1


@kernel(inner=True)
def _find_shorter_vector(factor: Floats, first: int, shortest: Floats) -> bool:
    """Look in the block that begins at `first` for a vector that is shorter than its first.

    Its coefficients go to `shortest`, whose length is the block's. The search is Schnorr and
    Euchner's, with linear pruning.
    """
    size = len(shortest)
    coefficients = np.zeros(size)
    centres = np.zeros(size)
    steps = np.zeros(size)
    squares = np.zeros(size + 1)
    limit = _LOVASZ_FACTOR * factor[first, first] ** 2
    found = False
    level = 0
    coefficients[0] = 1.0
    while level < size:
        column = first + level
        distance = (coefficients[level] - centres[level]) * factor[column, column]
        square = squares[level + 1] + distance**2
        if square < limit * min(1.0, 1.5 - level / size):
            if level > 0:
                squares[level] = square
                level -= 1
                total = 0.0
                for above in range(level + 1, size):
                    total += coefficients[above] * factor[first + above, column - 1]
                centres[level] = -total / factor[column - 1, column - 1]
                coefficients[level] = np.rint(centres[level])
                steps[level] = 1.0 if centres[level] >= coefficients[level] else -1.0
                continue
            found = True
            limit = square
            for place in range(size):
                shortest[place] = coefficients[place]
        level += 1
        if level == size:
            break
        if squares[level + 1] == 0:  # of a vector and its negative, one is enough
            coefficients[level] += 1
        else:
            coefficients[level] += steps[level]
            steps[level] = -steps[level] - np.sign(steps[level])
    return found


@kernel(inner=True, allocates=False)
def _insert(factor: Floats, transform: Indices, first: int, coefficients: Floats) -> None:
    """Make a block's vector with these coefficients its first, by Euclid's algorithm."""
    for place in range(len(coefficients) - 1, 0, -1):
        while coefficients[place] != 0:
            times = np.rint(coefficients[place - 1] / coefficients[place])
            remainder = coefficients[place - 1] - times * coefficients[place]
            _subtract(factor, transform, first + place, first + place - 1, -times)
            _swap(factor, transform, first + place)
            coefficients[place - 1] = coefficients[place]
            coefficients[place] = remainder


@kernel()
def _run_bkz_tour(factor: Floats, transform: Indices, block_size: int) -> bool:
    """Improve each block in turn, and tell whether any changed."""
    rank = len(factor)
    changed = False
    for first in range(rank - 1):
        end = min(first + block_size, rank)
        shortest = np.zeros(end - first)
        next_row = end - 1
        if _find_shorter_vector(factor, first, shortest):
            _insert(factor, transform, first, shortest)
            changed = True
            next_row = first
        _run_lll(factor, transform, max(next_row, 1), min(end + 1, rank))
    return changed
