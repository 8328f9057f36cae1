"""A graph with a source and a target, and its paths as rows."""

import graphlib
from collections import defaultdict
from functools import cached_property

import attrs
import numpy as np

from hiro_core import Diagram, Floats, Indices, Row, Solutions, Structure, Variable


@attrs.frozen(eq=False)
class Network:
    """Link k has the binary k, and is arc k. The last arcs run back along the two-way links.

    Such a link's binary is one if either arc is used, and an auxiliary binary says if it is the
    one that runs back.
    """

    tails: Indices
    heads: Indices
    source: int
    target: int
    two_way: Indices = attrs.Factory(lambda: np.zeros(0, np.int64))
    """The links that the last arcs belong to."""
    zones: Indices = attrs.Factory(lambda: np.zeros(0, np.int64))
    """The nodes that no path may pass through."""

    @property
    def size(self) -> int:
        """The number of links."""
        return len(self.tails) - len(self.two_way)

    @cached_property
    def links(self) -> Indices:
        """Each arc's."""
        return np.append(np.arange(self.size), self.two_way)

    def links_of(self, paths: Solutions) -> Solutions:
        """From zeros and ones of shape (count, arcs) to those of shape (count, links)."""
        chosen = paths[:, : self.size].copy()
        chosen[:, self.two_way] |= paths[:, self.size :]
        return chosen

    @cached_property
    def nodes(self) -> int:
        return int(max(self.tails.max(), self.heads.max())) + 1

    @cached_property
    def live(self) -> Indices:
        """The arcs on some walk from source to target that returns to neither."""
        able = (self.heads != self.source) & (self.tails != self.target)
        able &= self.heads != self.tails
        able &= (self.tails == self.source) | ~np.isin(self.tails, self.zones)
        tails = self.tails[able]
        heads = self.heads[able]
        ahead = self._reached(self.source, tails, heads)
        behind = self._reached(self.target, heads, tails)
        return np.flatnonzero(able & ahead[self.tails] & behind[self.heads])

    def _reached(self, root: int, tails: Indices, heads: Indices) -> np.ndarray:
        following = _grouped(tails, heads)
        seen = np.zeros(self.nodes, bool)
        stack = [root]
        while stack:
            if not seen[node := stack.pop()]:
                seen[node] = True
                stack += following[node]
        return seen

    @cached_property
    def order(self) -> list[int] | None:
        """The nodes of the live arcs in topological order, or None if there is a cycle."""
        before = _grouped(self.heads[self.live], self.tails[self.live])
        try:
            return list(graphlib.TopologicalSorter(before).static_order())
        except graphlib.CycleError:
            return None

    @cached_property
    def diagram(self) -> Diagram | None:
        if self.order is None:
            return None
        rank = np.zeros(self.nodes, int)
        rank[self.order] = np.arange(len(self.order))
        return Diagram(
            rank[self.tails[self.live]], rank[self.heads[self.live]], self.links[self.live]
        )

    @cached_property
    def _way_back(self) -> dict[int, int]:
        """For each two-way link, the arc that runs back. That is also its auxiliary variable."""
        return {link: self.size + place for place, link in enumerate(self.two_way.tolist())}

    def _row(self, terms: list[tuple[int, int]], **limits: float) -> Row:
        """From pairs of an arc and its coefficient. A two-way link less its way back is its arc."""
        back = [(self._way_back[arc], -factor) for arc, factor in terms if arc in self._way_back]
        columns, coefficients = zip(*terms, *back, strict=True)
        return Row(columns, coefficients, **limits)

    @cached_property
    def flow(self) -> Structure:
        """One unit from source to target. It allows cycles beside the path."""
        leaving = _grouped(self.tails[self.live], self.live)
        entering = _grouped(self.heads[self.live], self.live)
        rows = []
        for node, arcs in leaving.items():
            out = [(arc, 1) for arc in arcs]
            into = [(arc, -1) for arc in entering[node]]
            supply = int(node == self.source)
            rows.append(self._row(out + into, lower=supply, upper=supply))
            if self.order is None and len(out) > 1 and len(into) > 1:
                rows.append(self._row(out, upper=1))
        is_live = np.isin(np.arange(len(self.tails)), self.live).astype(int).tolist()
        rows += [self._row([(arc, 1)], lower=0, upper=is_live[arc]) for arc in self._way_back]
        return Structure(
            self.size,
            rows,
            auxiliary=[Variable(0, is_live[arc], True) for arc in self._way_back.values()],
            unused=np.setdiff1d(np.arange(self.size), self.links[self.live]),
        )

    @cached_property
    def paths(self) -> Structure:
        """Simple paths alone. A cycle never pays with costs from 0 up, so export needs no more."""
        if self.order is not None:
            return self.flow
        return attrs.evolve(
            self.flow,
            separate=self._cycle_rows,
            compact=lambda: self.flow,
            equivalent=self._ordered,
        )

    def _ordered(self) -> Structure:
        """No cycle is left if each node has a position, which rises along every arc in use."""
        position = len(self.tails) + np.arange(self.nodes)
        steps = self.nodes
        arcs = zip(self.live, self.tails[self.live], self.heads[self.live], strict=True)
        rows = [
            self._row([(position[tail], 1), (position[head], -1), (arc, steps)], upper=steps - 1)
            for arc, tail, head in arcs
        ]
        auxiliary = [*self.flow.auxiliary, *[Variable(0, steps - 1)] * self.nodes]
        return attrs.evolve(self.flow, rows=[*self.flow.rows, *rows], auxiliary=auxiliary)

    def _cycle_rows(self, solution: Floats) -> list[Row]:
        """The flow's links form a path and cycles, and no two of those share a node."""
        chosen = np.flatnonzero(solution > 0.5)
        ends = np.append(self.tails[chosen], self.heads[chosen])
        touching = _grouped(ends, np.tile(chosen, 2))
        left = set(chosen.tolist())

        def follow(node: int) -> tuple[list[int], int]:
            """The links that are left from a node on, and the node where they end."""
            links = []
            while (link := next((k for k in touching[node] if k in left), None)) is not None:
                left.remove(link)
                links.append(link)
                node = int(self.tails[link] + self.heads[link]) - node
            return links, node

        follow(self.source)
        rows = []
        while left:
            cycle, last = follow(first := int(self.tails[min(left)]))
            if last == first:
                rows.append(Row(cycle, upper=len(cycle) - 1))
        return rows


def _grouped(keys: Indices, values: Indices) -> defaultdict[int, list[int]]:
    groups = defaultdict(list)
    for key, value in zip(keys.tolist(), values.tolist(), strict=True):
        groups[key].append(value)
    return groups


def layered(layers: int, width: int) -> Network:
    """Arcs from the source, then between each layer and the next row by row, then to the target."""
    nodes = 1 + np.arange(layers * width).reshape(layers, width)
    target = nodes.size + 1
    tails = [np.zeros(width, int), np.repeat(nodes[:-1], width), nodes[-1]]
    heads = [nodes[0], np.tile(nodes[1:], width).ravel(), np.full(width, target)]
    return Network(np.concatenate(tails), np.concatenate(heads), 0, target)
