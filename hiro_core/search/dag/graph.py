"""An acyclic graph in arrays, whose paths from the first node to the last are the solutions."""

from functools import cached_property

import numpy as np

from hiro_core.model.arrays import Indices, Solutions
from hiro_core.model.uncertainty import AnyTask


class Graph:
    """The arcs, in the order of their tails. Each leads to a higher node.

    Attributes:
        first: The first arc out of each node, and then the number of arcs.
        heads: The node that each arc enters.
        variables: The binary that each arc sets to one, or -1.
        length: The maximum number of arcs on a path.
        paths: The number of paths from each node to the last.
        tree_sizes: The nodes that a search visits to list those.
    """

    def __init__(self, tails: Indices, heads: Indices, variables: Indices) -> None:
        from hiro_core.search.dag.kernels import measure_paths

        order = np.argsort(tails, kind="stable")
        self.tails = tails[order]
        self.heads = heads[order]
        self.variables = variables[order]
        self.first = np.searchsorted(self.tails, np.arange(heads.max() + 2))
        self.length, self.paths, self.tree_sizes = measure_paths(self.first, self.heads)

    @property
    def arrays(self) -> tuple[Indices, Indices, Indices]:
        """Return the graph as the kernels take it."""
        return self.first, self.heads, self.variables

    @property
    def last(self) -> int:
        """Return the node at which all paths end."""
        return len(self.paths) - 1

    def reverse(self, arcs: Indices) -> "Graph":
        """Return the graph of these arcs, each turned round. Node v becomes node `last` - v."""
        return Graph(
            self.last - self.heads[arcs], self.last - self.tails[arcs], self.variables[arcs]
        )

    @cached_property
    def reversed(self) -> "Graph":
        """Return the graph with all arcs turned round."""
        return self.reverse(np.arange(len(self.heads)))

    def build_solution(self, arcs: Indices, size: int) -> Solutions:
        """Return the binaries that these arcs set, of shape (size,)."""
        solution = np.zeros(size + 1, np.uint8)
        solution[self.variables[arcs]] = 1
        return solution[:size]


def find_graph(task: AnyTask) -> Graph | None:
    """Return the graph of the diagram that the task's structure offers, if there is one."""
    diagram = task.structure.diagram and task.structure.diagram(task.costs)
    return diagram._graph if diagram else None
