"""A graph with a source and a target, and its paths as constraints."""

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
        """Return the number of links."""
        return len(self.tails) - len(self.two_way)

    @cached_property
    def links(self) -> Indices:
        """Return the link of each arc."""
        return np.append(np.arange(self.size), self.two_way)

    def convert_to_links(self, paths: Solutions) -> Solutions:
        """Convert paths of shape (count, arcs) to solutions of shape (count, links)."""
        chosen = paths[:, : self.size].copy()
        chosen[:, self.two_way] |= paths[:, self.size :]
        return chosen

    @cached_property
    def nodes(self) -> int:
        """Return the number of nodes."""
        return int(max(self.tails.max(), self.heads.max())) + 1

    @cached_property
    def live(self) -> Indices:
        """Return the arcs on some walk from source to target that returns to neither."""
        able = (self.heads != self.source) & (self.tails != self.target)
        able &= self.heads != self.tails
        able &= (self.tails == self.source) | ~np.isin(self.tails, self.zones)
        tails = self.tails[able]
        heads = self.heads[able]
        ahead = self._find_reachable(self.source, tails, heads)
        behind = self._find_reachable(self.target, heads, tails)
        return np.flatnonzero(able & ahead[self.tails] & behind[self.heads])

    def _find_reachable(self, root: int, tails: Indices, heads: Indices) -> np.ndarray:
        following = _group(tails, heads)
        seen = np.zeros(self.nodes, bool)
        stack = [root]
        while stack:
            if not seen[node := stack.pop()]:
                seen[node] = True
                stack += following[node]
        return seen

    @cached_property
    def order(self) -> list[int] | None:
        """Return the nodes of the live arcs in topological order, or None if there is a cycle."""
        before = _group(self.heads[self.live], self.tails[self.live])
        try:
            return list(graphlib.TopologicalSorter(before).static_order())
        except graphlib.CycleError:
            return None

    @cached_property
    def diagram(self) -> Diagram | None:
        """Return the live arcs as a diagram, or None if they have a cycle."""
        if self.order is None:
            return None
        rank = np.zeros(self.nodes, int)
        rank[self.order] = np.arange(len(self.order))
        return Diagram(
            rank[self.tails[self.live]], rank[self.heads[self.live]], self.links[self.live]
        )

    @cached_property
    def _way_back(self) -> dict[int, int]:
        """Return each two-way link's reverse arc, which is also its auxiliary variable."""
        return {link: self.size + place for place, link in enumerate(self.two_way.tolist())}

    def _make_constraint(self, terms: list[tuple[int, int]], **limits: float) -> Row:
        """Build a constraint from (arc, coefficient) pairs.

        An arc is its link less its way back.
        """
        back = [(self._way_back[arc], -factor) for arc, factor in terms if arc in self._way_back]
        columns, coefficients = zip(*terms, *back, strict=True)
        return Row(columns, coefficients, **limits)

    @cached_property
    def flow(self) -> Structure:
        """Return a unit flow from source to target, which allows cycles beside the path."""
        leaving = _group(self.tails[self.live], self.live)
        entering = _group(self.heads[self.live], self.live)
        rows = []
        for node, arcs in leaving.items():
            out = [(arc, 1) for arc in arcs]
            into = [(arc, -1) for arc in entering[node]]
            supply = int(node == self.source)
            rows.append(self._make_constraint(out + into, lower=supply, upper=supply))
            if self.order is None and len(out) > 1 and len(into) > 1:
                rows.append(self._make_constraint(out, upper=1))
        is_live = np.isin(np.arange(len(self.tails)), self.live).astype(int).tolist()
        rows += [
            self._make_constraint([(arc, 1)], lower=0, upper=is_live[arc]) for arc in self._way_back
        ]
        return Structure(
            self.size,
            rows,
            auxiliary=[Variable(0, is_live[arc], True) for arc in self._way_back.values()],
            unused=np.setdiff1d(np.arange(self.size), self.links[self.live]),
        )

    @cached_property
    def paths(self) -> Structure:
        """Return the simple paths.

        No cycle pays with non-negative costs, so export uses the flow.
        """
        if self.order is not None:
            return attrs.evolve(self.flow, diagram=lambda _: self.diagram)
        return attrs.evolve(
            self.flow,
            separate=self._separate_cycles,
            compact=lambda: self.flow,
            equivalent=self._add_positions,
        )

    def _add_positions(self) -> Structure:
        """Return the flow with node positions that rise along each arc, and so bar cycles."""
        position = len(self.tails) + np.arange(self.nodes)
        steps = self.nodes
        arcs = zip(self.live, self.tails[self.live], self.heads[self.live], strict=True)
        rows = [
            self._make_constraint(
                [(position[tail], 1), (position[head], -1), (arc, steps)], upper=steps - 1
            )
            for arc, tail, head in arcs
        ]
        auxiliary = [*self.flow.auxiliary, *[Variable(0, steps - 1)] * self.nodes]
        return attrs.evolve(self.flow, rows=[*self.flow.rows, *rows], auxiliary=auxiliary)

    def _separate_cycles(self, solution: Floats) -> list[Row]:
        """Return a cut for each cycle.

        The chosen links are a path and cycles that share no node.
        """
        chosen = np.flatnonzero(solution > 0.5)
        ends = np.append(self.tails[chosen], self.heads[chosen])
        touching = _group(ends, np.tile(chosen, 2))
        left = set(chosen.tolist())

        def follow(node: int) -> tuple[list[int], int]:
            """Return the links that are left from a node on, and the node where they end."""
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


def _group(keys: Indices, values: Indices) -> defaultdict[int, list[int]]:
    groups = defaultdict(list)
    for key, value in zip(keys.tolist(), values.tolist(), strict=True):
        groups[key].append(value)
    return groups


def build_layered(layers: int, width: int) -> Network:
    """Build a layered graph, with arcs from the source, between layers, and to the target."""
    nodes = 1 + np.arange(layers * width).reshape(layers, width)
    target = nodes.size + 1
    tails = [np.zeros(width, int), np.repeat(nodes[:-1], width), nodes[-1]]
    heads = [nodes[0], np.tile(nodes[1:], width).ravel(), np.full(width, target)]
    return Network(np.concatenate(tails), np.concatenate(heads), 0, target)
