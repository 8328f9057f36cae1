"""The compiled loops of the diagram search. `first[v]` is the first arc out of node v."""

import numpy as np

from hiro_core.model.arrays import Floats, Indices, Solutions
from hiro_core.runtime.kernels import kernel


@kernel()
def tabulate_costs_to_go(
    first: Indices, heads: Indices, variables: Indices, columns: Floats
) -> Floats:
    """Return the cost of the cheapest path from each node to the last, of shape (nodes, rows)."""
    nodes = len(first) - 1
    rows = columns.shape[1]
    onward = np.full((nodes, rows), np.inf)
    onward[nodes - 1] = 0.0
    for node in range(nodes - 2, -1, -1):
        for arc in range(first[node], first[node + 1]):
            here = onward[node]
            cost = columns[variables[arc]]
            rest = onward[heads[arc]]
            for row in range(rows):
                total = cost[row] + rest[row]
                here[row] = total if total < here[row] else here[row]
    return onward


@kernel()
def measure_paths(first: Indices, heads: Indices) -> tuple[int, Floats, Floats]:
    """Return the longest path's arcs, and from each node the paths and the nodes of their tree."""
    arcs = np.zeros(len(first) - 1, np.int64)
    paths = np.zeros(len(first) - 1)
    paths[-1] = 1
    tree_sizes = np.zeros(len(first) - 1)
    for node in range(len(arcs) - 2, -1, -1):
        for arc in range(first[node], first[node + 1]):
            arcs[node] = max(arcs[node], arcs[heads[arc]] + 1)
            paths[node] += paths[heads[arc]]
            tree_sizes[node] += 1 + tree_sizes[heads[arc]]
    return arcs[0], paths, tree_sizes


@kernel()
def find_greedy_path(
    first: Indices,
    heads: Indices,
    variables: Indices,
    columns: Floats,
    onward: Floats,
    start: Floats,
    size: int,
) -> Solutions:
    """Follow the lowest bound at each node. For one scenario this is optimal."""
    solution = np.zeros(size + 1, np.uint8)
    sums = start.copy()
    node = 0
    while node < len(onward) - 1:
        choice = -1
        lowest = np.inf
        for arc in range(first[node], first[node + 1]):
            bound = -np.inf
            for row in range(len(sums)):
                bound = max(
                    bound, sums[row] + columns[variables[arc], row] + onward[heads[arc], row]
                )
            if bound < lowest:
                choice = arc
                lowest = bound
        solution[variables[choice]] = 1
        for row in range(len(sums)):
            sums[row] += columns[variables[choice], row]
        node = heads[choice]
    return solution[:size]


@kernel()
def search_depth_first(
    first: Indices,
    heads: Indices,
    variables: Indices,
    columns: Floats,
    onward: Floats,
    sums: Floats,
    stack: Indices,
    found: Solutions,
    depth: int,
    cutoff: float,
    allowance: int,
) -> tuple[int, int, int]:
    """List solutions below `cutoff`, until `found` is full or `allowance` nodes are visited.

    `stack` holds each level's next arc and its end, so that another call can go on from `depth`.
    """
    rows = columns.shape[1]
    last = len(onward) - 1
    visited = 0
    count = 0
    while depth >= 0 and visited < allowance and count < len(found):
        arc = stack[0, depth]
        if arc == stack[1, depth]:
            depth -= 1
            continue
        stack[0, depth] += 1
        visited += 1
        node = heads[arc]
        item = variables[arc]
        pruned = False
        for row in range(rows):
            pruned |= sums[depth, row] + columns[item, row] + onward[node, row] >= cutoff
        if pruned:
            continue
        if node == last:
            found[count] = 0
            for level in range(depth + 1):
                if variables[stack[0, level] - 1] >= 0:
                    found[count, variables[stack[0, level] - 1]] = 1
            count += 1
            continue
        before = sums[depth]
        after = sums[depth + 1]
        for row in range(rows):
            after[row] = before[row] + columns[item, row]
        depth += 1
        stack[0, depth] = first[node]
        stack[1, depth] = first[node + 1]
    return depth, visited, count
