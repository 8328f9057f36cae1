"""The compiled loops that answer thousands of first stages at once."""

import numpy as np

from hiro_core import Floats, Indices, Solutions, kernel
from hiro_families.diagram import DEAD, END, Diagram
from hiro_families.recourse_modes import FORCED


@kernel(inner=True, allocates=False, forceinline=True)
def _children(diagram: Diagram, node: int, before: Indices) -> tuple[int, int]:
    """`before` counts the variables that must be one. No arc may skip any."""
    k = diagram.variables[node]
    zero = diagram.zero[node]
    one = diagram.one[node]
    zero = zero if before[diagram.variables[zero]] == before[k] else DEAD
    return zero, one if before[diagram.variables[one]] == before[k + 1] else DEAD


@kernel(allocates=False)
def walk(
    diagram: Diagram,
    firsts: Solutions,
    changes: int,
    costs: Floats,
    table: Floats,
    before: Indices,
    values: Floats,
    answers: Solutions,
) -> None:
    """For each first stage, the cheapest path for each column of `costs`, of shape (size, lanes).

    `table` is scratch of shape (nodes, changes left, lanes), and `before` of shape (size + 1,) and
    zero. `values` of shape (count, lanes) gets the paths' costs. Unless `answers` is empty, it has
    the shape (count, lanes, size), is zero, and gets the paths.
    """
    nodes, depth, lanes = table.shape
    for left in range(depth):
        for lane in range(lanes):
            table[DEAD, left, lane] = np.inf
            table[END, left, lane] = 0.0
    for own in range(len(firsts)):
        for k in range(firsts.shape[1] if changes == FORCED else 0):
            before[k + 1] = before[k] + firsts[own, k]
        for node in range(END + 1, nodes):
            k = diagram.variables[node]
            (zero, one) = _children(diagram, node, before)
            used = 1 if changes >= 0 and not firsts[own, k] else 0
            for left in range(depth):
                without = table[zero, left]
                taken = table[one, left - used] if left >= used else table[DEAD, 0]
                best = table[node, left]
                price = costs[k]
                for lane in range(lanes):
                    both = taken[lane] + price[lane]
                    best[lane] = both if both < without[lane] else without[lane]
        for lane in range(lanes):
            values[own, lane] = table[nodes - 1, depth - 1, lane]
            node = nodes - 1
            left = depth - 1
            while len(answers) and node > END and values[own, lane] < np.inf:
                k = diagram.variables[node]
                (zero, one) = _children(diagram, node, before)
                if table[node, left, lane] == table[zero, left, lane]:
                    node = zero
                else:
                    answers[own, lane, k] = 1
                    node = one
                    left -= 1 if changes >= 0 and not firsts[own, k] else 0


@kernel(allocates=False)
def scan(
    faults: np.ndarray, counted: Solutions, over: np.ndarray, listed: Indices, places: Indices
) -> None:
    """For each first stage and lane, the first ranked solution with few enough faults, or -1.

    A word holds a bit for each of 64 solutions in a lane's order. `faults`, of shape (lanes, words,
    size), says for which of them a variable is a fault. `counted`, of shape (count, size), says
    which variables count for a first stage. `over` is scratch with a word for each number of
    faults that is allowed, and so is `listed`, of shape (size,). `places` is (count, lanes).
    """
    lanes, words, size = faults.shape
    for own in range(len(counted)):
        length = 0
        for k in range(size):
            if counted[own, k]:
                listed[length] = k
                length += 1
        for lane in range(lanes):
            places[own, lane] = -1
            # What is allowed is the same in each lane, so after one has none, all have none.
            for word in range(words if lane == 0 or places[own, 0] >= 0 else 0):
                for most in range(len(over)):
                    over[most] = 0
                for place in range(length):
                    fault = faults[lane, word, listed[place]]
                    for most in range(len(over) - 1, 0, -1):
                        over[most] |= over[most - 1] & fault
                    over[0] |= fault
                if ~over[-1]:
                    bit = 0
                    while over[-1] >> np.uint64(bit) & np.uint64(1):
                        bit += 1
                    places[own, lane] = 64 * word + bit
                    break
