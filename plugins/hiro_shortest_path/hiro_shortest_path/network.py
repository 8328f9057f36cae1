"""A graph with a source and a target, and its paths as rows."""

import graphlib
from collections import defaultdict
from functools import cached_property

import attrs
import numpy as np

from hiro_core import Diagram, Floats, Indices, Row, Structure


@attrs.frozen(eq=False)
class Network:
    tails: Indices
    heads: Indices
    source: int
    target: int

    @cached_property
    def nodes(self) -> int:
        return int(max(self.tails.max(), self.heads.max())) + 1

    @cached_property
    def live(self) -> Indices:
        """The arcs on some walk from source to target that returns to neither."""
        able = (self.heads != self.source) & (self.tails != self.target)
        able &= self.heads != self.tails
        tails, heads = self.tails[able], self.heads[able]
        ahead = self._reached(self.source, tails, heads)
        behind = self._reached(self.target, heads, tails)
        return np.flatnonzero(able & ahead[self.tails] & behind[self.heads])

    def _reached(self, root: int, tails: Indices, heads: Indices) -> np.ndarray:
        following = _grouped(tails, heads)
        seen, stack = np.zeros(self.nodes, bool), [root]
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
        return Diagram(rank[self.tails[self.live]], rank[self.heads[self.live]], self.live)

    @cached_property
    def flow(self) -> Structure:
        """One unit from source to target. It allows cycles beside the path."""
        leaving = _grouped(self.tails[self.live], self.live)
        entering = _grouped(self.heads[self.live], self.live)
        rows = []
        for node, out in leaving.items():
            into, supply = entering[node], int(node == self.source)
            rows.append(
                Row(out + into, [1] * len(out) + [-1] * len(into), lower=supply, upper=supply)
            )
            if self.order is None and len(out) > 1 and len(into) > 1:
                rows.append(Row(out, upper=1))
        size = len(self.tails)
        return Structure(size, rows, unused=np.delete(np.arange(size), self.live))

    @cached_property
    def paths(self) -> Structure:
        """Simple paths alone. A cycle never pays with costs from 0 up, so export needs no more."""
        if self.order is not None:
            return self.flow
        return attrs.evolve(self.flow, separate=self._cycle_rows, compact=lambda: self.flow)

    def _cycle_rows(self, solution: Floats) -> list[Row]:
        step = {int(self.tails[arc]): int(arc) for arc in np.flatnonzero(solution > 0.5)}

        def follow(node: int) -> list[int]:
            arcs = []
            while node in step:
                arcs.append(step.pop(node))
                node = int(self.heads[arcs[-1]])
            return arcs

        follow(self.source)
        rows = []
        while step:
            cycle = follow(next(iter(step)))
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
