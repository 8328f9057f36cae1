"""The shortest path problem, on a layered graph or the user's own."""

from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar, Self

import attrs
import numpy as np

from hiro_core import Attachment, Floats, InputError, Problem, option
from hiro_shortest_path.graph_files import ArcList, node_name, read_arcs
from hiro_shortest_path.network import Network, layered


def _name(node: object) -> str | None:
    return None if node is None else node_name(str(node))


@attrs.frozen
class ShortestPath(Problem):
    """A simple directed path from source to target. There is one cost for each arc."""

    name: ClassVar[str] = "shortest-path"
    layers: int | None = option("The layers of a layered graph.", default=None, minimum=1)
    width: int | None = option("The nodes in each layer.", default=None, minimum=1)
    graph: Attachment | None = option(
        "Your own graph: a DIMACS .gr file, or lines of tail, head and perhaps weight.",
        default=None,
    )
    source: str | None = option(
        "The first node, as the graph names it.", default=None, converter=_name
    )
    target: str | None = option(
        "The last node, as the graph names it.", default=None, converter=_name
    )

    def __attrs_post_init__(self) -> None:
        options = attrs.asdict(self, recurse=False)
        given = {name for name, value in options.items() if value is not None}
        if given not in ({"layers", "width"}, {"graph", "source", "target"}):
            raise InputError("give either --layers and --width, or --graph, --source and --target")
        if self.graph is not None and len(self.network.live) == 0:
            raise InputError(
                f"{self.graph.name}: no path leads from {self.source} to {self.target}"
            )

    @property
    def size(self) -> int:
        if self.layers and self.width:
            return (self.layers - 1) * self.width**2 + 2 * self.width
        return len(self._arcs.ends)

    @cached_property
    def _arcs(self) -> ArcList:
        assert self.graph is not None
        return read_arcs(self.graph)

    @cached_property
    def network(self) -> Network:
        if self.graph is None:
            return layered(self.layers or 0, self.width or 0)
        numbers: dict[str | None, int] = {}
        ends = [[numbers.setdefault(name, len(numbers)) for name in arc] for arc in self._arcs.ends]
        for role, name in (("source", self.source), ("target", self.target)):
            if name not in numbers:
                raise InputError(f"{self.graph.name}: no arc touches the {role} {name!r}")
        if self.source == self.target:
            raise InputError("the source and the target must differ")
        tails, heads = np.array(ends).T.copy()
        return Network(tails, heads, numbers[self.source], numbers[self.target])

    def nominal_costs(self) -> Floats | None:
        return None if self.graph is None else self._arcs.weights

    @classmethod
    def examples(cls) -> Sequence[Self]:
        cyclic = Attachment("cyclic.csv", "1,2\n1,2\n1,3\n2,3\n3,2\n3,4\n4,3\n2,5\n4,5\n5,1\n3,5\n")
        return [cls(3, 2), cls(1, 3), cls(graph=cyclic, source="1", target="5")]
