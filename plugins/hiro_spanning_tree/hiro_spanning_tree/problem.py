"""The problem's parameters, and the order of its variables."""

from collections.abc import Sequence
from typing import ClassVar, Self

import attrs
import numpy as np

from hiro_core import Indices, Problem, option


@attrs.frozen
class SpanningTree(Problem):
    """Connect all nodes of a complete graph. The edges are 0-1, 0-2, ..., then 1-2, and so on."""

    name: ClassVar[str] = "spanning-tree"
    nodes: int = option("The number of nodes.", minimum=2)

    @property
    def size(self) -> int:
        """Return the number of edges."""
        return self.nodes * (self.nodes - 1) // 2

    @classmethod
    def examples(cls) -> Sequence[Self]:
        """Return graphs small enough for the conformance kit to enumerate, down to the smallest."""
        return [cls(4), cls(5), cls(2)]


def list_edge_ends(problem: SpanningTree) -> Indices:
    """Return each edge's lower and higher node, of shape (edges, 2)."""
    return np.column_stack(np.triu_indices(problem.nodes, 1))
