"""The compiled loops that find the recourses of thousands of first stages at once."""

import numpy as np

from hiro_core import Floats, Indices, Solutions, kernel
from hiro_families.diagram import DEAD, END, Diagram
from hiro_families.recourse_modes import FORCED


@kernel(inner=True, allocates=False, forceinline=True)
def _get_children(diagram: Diagram, node: int, before: Indices) -> tuple[int, int]:
    """Return a node's children. `before` counts the forced variables, which no arc may skip."""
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
    """Find each first stage's cheapest path for each column of `costs`, of shape (size, lanes).

    `table` is scratch of shape (nodes, changes left, lanes), and `before` of shape (size + 1,) and
    zero. `values` of shape (count, lanes) gets the paths' costs. Unless `answers` is empty, it has
    the shape (count, lanes, size), is zero, and gets the paths.
    """
    nodes, depth, lanes = table.shape
    for left in range(depth):
        for lane in range(lanes):
            table[DEAD, left, lane] = np.inf
            table[END, left, lane] = 0.0
    for stage in range(len(firsts)):
        for k in range(firsts.shape[1] if changes == FORCED else 0):
            before[k + 1] = before[k] + firsts[stage, k]
        for node in range(END + 1, nodes):
            k = diagram.variables[node]
            zero, one = _get_children(diagram, node, before)
            used = 1 if changes >= 0 and not firsts[stage, k] else 0
            for left in range(depth):
                without = table[zero, left]
                taken = table[one, left - used] if left >= used else table[DEAD, 0]
                best = table[node, left]
                price = costs[k]
                for lane in range(lanes):
                    both = taken[lane] + price[lane]
                    best[lane] = both if both < without[lane] else without[lane]
        for lane in range(lanes):
            values[stage, lane] = table[nodes - 1, depth - 1, lane]
            node = nodes - 1
            left = depth - 1
            while len(answers) and node > END and values[stage, lane] < np.inf:
                k = diagram.variables[node]
                zero, one = _get_children(diagram, node, before)
                if table[node, left, lane] == table[zero, left, lane]:
                    node = zero
                else:
                    answers[stage, lane, k] = 1
                    node = one
                    left -= 1 if changes >= 0 and not firsts[stage, k] else 0


@kernel(allocates=False)
def scan(
    faults: np.ndarray, counted: Solutions, over: np.ndarray, listed: Indices, places: Indices
) -> None:
    """Find for each first stage and lane the first ranked solution with few enough faults, or -1.

    A word holds a bit for each of 64 solutions in a lane's order. `faults`, of shape (lanes, words,
    size), says for which of them a variable is a fault. `counted`, of shape (count, size), says
    which variables count for a first stage. `over` is scratch with a word for each number of
    faults that is allowed, and so is `listed`, of shape (size,). `places` is (count, lanes).
    """
    lanes, words, size = faults.shape
    for stage in range(len(counted)):
        length = 0
        for k in range(size):
            if counted[stage, k]:
                listed[length] = k
                length += 1
        for lane in range(lanes):
            places[stage, lane] = -1
            # What is allowed is the same in each lane, so after one has none, all have none.
            for word in range(words if lane == 0 or places[stage, 0] >= 0 else 0):
                for allowed in range(len(over)):
                    over[allowed] = 0
                for place in range(length):
                    fault = faults[lane, word, listed[place]]
                    for allowed in range(len(over) - 1, 0, -1):
                        over[allowed] |= over[allowed - 1] & fault
                    over[0] |= fault
                if ~over[-1]:
                    bit = 0
                    while over[-1] >> np.uint64(bit) & np.uint64(1):
                        bit += 1
                    places[stage, lane] = 64 * word + bit
                    break
