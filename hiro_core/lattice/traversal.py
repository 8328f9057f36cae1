"""Three ways through the tree of a lattice enumeration: all of it, a sample, and a beam."""

from collections.abc import Iterator

import numpy as np

from hiro_core.lattice.branching import Nodes, branch
from hiro_core.lattice.embedding import Embedding
from hiro_core.model.arrays import Floats, Indices, sample_by_importance
from hiro_core.model.clock import Clock
from hiro_core.model.errors import OutOfTime

_BATCH_NODES = 1024
_SAMPLING_SLOPE = 0.25
"""A node's subtree is guessed to shrink by this many nats for each unit of its score."""
_DUAL_STEPS = 5
_ROOT_STEPS = 40
"""Each node takes that many gradient steps on its dual. The root has no parent to start from."""


def _select(nodes: Nodes, chosen: Indices | slice) -> Nodes:
    return Nodes(*(field[chosen] for field in nodes))


def _join(parts: list[Nodes]) -> Nodes:
    return parts[0] if len(parts) == 1 else Nodes(*map(np.concatenate, zip(*parts, strict=True)))


def _split_batch(nodes: Nodes) -> tuple[Nodes, Nodes]:
    """Return the first nodes, which have about a batch of children together, and the rest."""
    end = int(np.searchsorted(np.cumsum(nodes.children[:_BATCH_NODES]), _BATCH_NODES)) + 1
    return _select(nodes, slice(end)), _select(nodes, slice(end, None))


class Tree:
    """The tree of one embedding.

    The generators yield after each batch of nodes, so that their caller can stop them. They yield
    the lattice points that they have reached, of shape (count, free). Mostly there are none, and
    those that there are still have to be checked.

    Attributes:
        nodes: The number of nodes that were evaluated so far.
        truncated: Whether a beam has dropped a node.
    """

    def __init__(self, embedding: Embedding) -> None:
        self._embedding = embedding
        self._frame = embedding.frame
        self._rank = len(embedding.basis)
        self._no_points = np.zeros((0, len(embedding.origin)))
        self.nodes = 0
        self.truncated = False

    def tighten(self, cutoff: float) -> None:
        """Lower the cutoff, even while a traversal is under way."""
        self._frame = self._embedding.tighten(cutoff)

    def list_all(self) -> Iterator[Floats]:
        """Go through the entire tree.

        The next batch comes from the deepest level that can fill one, so few nodes wait at a time.
        """
        waiting: list[list[Nodes]] = [[] for _ in range(self._rank)]
        counts = np.zeros(self._rank)
        children = self._evaluate_root()
        level = 0
        while True:
            waiting[level].append(children)
            counts[level] += children.children.sum()
            if counts[-1]:
                yield self._list_points(_join(waiting[-1]))
                waiting[-1] = []
                counts[-1] = 0
            if not counts.any():
                return
            full = np.flatnonzero(counts >= _BATCH_NODES)
            level = int(full[-1] if len(full) else np.flatnonzero(counts)[0])
            parents, rest = _split_batch(_join(waiting[level]))
            waiting[level] = [rest]
            counts[level] -= parents.children.sum()
            level += 1
            children, _ = self._branch(parents, level)
            yield self._no_points

    def search_beam(self, width: int) -> Iterator[Floats]:
        """Go down level by level, and keep the `width` nodes that lie nearest to the centre."""
        nodes = self._evaluate_root()
        for level in range(1, self._rank):
            parts = [self._allocate(0, level)]
            while len(nodes.score):
                parents, nodes = _split_batch(nodes)
                parts.append(self._branch(parents, level)[0])
                yield self._no_points
            nodes = _join(parts)
            if len(nodes.score) > width:
                self.truncated = True
                nodes = _select(nodes, np.argpartition(nodes.score, width)[:width])
        while len(nodes.score):
            leaves, nodes = _split_batch(nodes)
            yield self._list_points(leaves)

    def estimate_size(self, width: int, rng: "np.random.Generator", clock: Clock) -> float:
        """Return an unbiased estimate of the tree's nodes, from about `width` on each level.

        Nodes near the centre have the most tree beneath them, and are the likeliest to be kept.
        """
        nodes = self._evaluate_root()
        weights = np.ones(len(nodes.score))
        total = 1.0
        for level in range(1, self._rank):
            if len(weights) == 0:
                break
            if clock.expired:
                raise OutOfTime
            total += float(weights @ nodes.children)
            nodes, parents = self._branch(nodes, level)
            weights = weights[parents]
            if len(weights) > width:
                importance = weights * np.exp(_SAMPLING_SLOPE * (nodes.score.min() - nodes.score))
                kept, chances = sample_by_importance(importance, width, rng)
                nodes = _select(nodes, kept)
                weights = weights[kept] / chances
        return float(total)

    def _allocate(self, count: int, level: int) -> Nodes:
        duals = np.zeros((count, len(self._frame.origin)), np.float32)
        return Nodes(duals, np.empty((count, level), np.float32), *np.zeros((4, count)))

    def _evaluate_root(self) -> Nodes:
        placeholder = self._allocate(1, 0)
        placeholder.children[0] = 1
        return self._branch(placeholder, 0)[0]

    def _branch(self, parents: Nodes, level: int) -> tuple[Nodes, Indices]:
        """Return the parents' children that stay open, and the index of each one's parent."""
        count = int(parents.children.sum())
        children = self._allocate(count, level)
        origins = np.empty(count, np.int64)
        steps = _DUAL_STEPS if level else _ROOT_STEPS
        still_open = branch(self._frame, parents, children, origins, steps)
        self.nodes += count
        return _select(children, slice(still_open)), origins[:still_open]

    def _list_points(self, nodes: Nodes) -> Floats:
        """Return the lattice points that are the children of nodes of the last level."""
        counts = nodes.children.astype(np.int64)
        parents = np.repeat(np.arange(len(counts)), counts)
        ranks = np.arange(len(parents)) - (np.cumsum(counts) - counts)[parents]
        coefficients = np.column_stack([nodes.coefficients[parents], nodes.first[parents] + ranks])
        return self._embedding.origin + coefficients @ self._embedding.basis
