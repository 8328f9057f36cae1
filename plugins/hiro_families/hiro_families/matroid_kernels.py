"""The greedy loops of a binary matroid. Each vector is a word, with a bit for each coordinate."""

import numpy as np

from hiro_core import Floats, Indices, Solutions, kernel


@kernel(inner=True)
def _pivot(vectors: Indices, element: int, bit: int) -> None:
    """Change the coordinates, so that the element's vector is just that bit, which it has."""
    rest = vectors[element] ^ bit
    for k in range(len(vectors)):
        vectors[k] ^= rest if vectors[k] & bit else 0


@kernel(inner=True)
def _take(vectors: Indices, element: int, taken: int) -> int:
    """Give an element a coordinate outside the `taken` bits, and return it, or 0 if dependent."""
    free = vectors[element] & ~taken
    bit = free & -free
    if bit:
        _pivot(vectors, element, bit)
    return bit


@kernel(inner=True)
def _take_all(vectors: Indices, first: Solutions) -> int:
    """Return the bits that a first stage takes, or -1 if its elements are not independent."""
    taken = 0
    for element in range(len(first)):
        if first[element]:
            bit = _take(vectors, element, taken)
            if not bit:
                return -1
            taken |= bit
    return taken


@kernel()
def complete(
    vectors: Indices, rank: int, firsts: Solutions, orders: Indices, bases: Solutions
) -> None:
    """Add to each first stage, in each of the orders, every element that keeps it independent.

    `orders` has the shape (rows, size). `bases`, of shape (count, rows, size), is zero at first.
    """
    size = len(vectors)
    every_bit = (1 << rank) - 1
    shared = np.empty_like(vectors)
    current = np.empty_like(vectors)
    for first in range(len(firsts)):
        for k in range(size):
            shared[k] = vectors[k]
        given = _take_all(shared, firsts[first])
        if given < 0:
            continue
        for row in range(len(orders)):
            basis = bases[first, row]
            taken = given
            for k in range(size):
                current[k] = shared[k]
                basis[k] = firsts[first, k]
            for element in orders[row]:
                if taken == every_bit:
                    break
                bit = _take(current, element, taken)
                basis[element] |= bit != 0
                taken |= bit


@kernel()
def exchange(
    vectors: Indices, rank: int, firsts: Solutions, changes: int, costs: Floats, bases: Solutions
) -> None:
    """Make the best exchange this many times, which in a matroid is optimal.

    `costs` has the shape (rows, size), and `bases` is as for `complete`.
    """
    size = len(vectors)
    every_bit = (1 << rank) - 1
    shared = np.empty_like(vectors)
    current = np.empty_like(vectors)
    members: Indices = np.empty(rank, np.int64)
    for first in range(len(firsts)):
        for k in range(size):
            shared[k] = vectors[k]
        if _take_all(shared, firsts[first]) != every_bit:
            continue
        count = 0
        for k in range(size):
            if firsts[first, k]:
                members[count] = k
                count += 1
        for row in range(len(costs)):
            basis = bases[first, row]
            price = costs[row]
            for k in range(size):
                current[k] = shared[k]
                basis[k] = firsts[first, k]
            for _ in range(changes):
                saving = 0.0
                leaving = -1
                entering = -1
                for member in members:
                    bit = current[member] if basis[member] else 0
                    for k in range(size):
                        if current[k] & bit and price[member] - price[k] > saving:
                            saving = price[member] - price[k]
                            leaving = member
                            entering = k
                if leaving < 0:
                    break
                _pivot(current, entering, current[leaving])
                basis[leaving] = 0
                basis[entering] = 1
