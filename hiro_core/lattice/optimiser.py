"""Minimises by lattice enumeration: beams find solutions, and one complete tree proves the best.

The tree grows steeply with the cutoff, so a good solution is worth much. The beams therefore widen
until their work is a fair share of the estimated proof.
"""

import math
from collections.abc import Iterator

import numpy as np

from hiro_core.backends.outcome import Outcome
from hiro_core.lattice.embedding import Body, Embedding
from hiro_core.lattice.polytope import Polytope
from hiro_core.lattice.traversal import Tree
from hiro_core.model.arrays import Floats
from hiro_core.model.clock import Clock
from hiro_core.model.errors import OutOfTime
from hiro_core.model.linear import LinearModel
from hiro_core.model.task import SolveOptions, Status

_FIRST_WIDTH = 48
_MAX_WIDTH = 100_000
_WIDTH_GROWTH = 3
_MAX_PROOF_OVER_BEAM = 15
"""The proof begins once its estimate is at most this many times the work of the failed beams."""
_FIRST_GAP = 0.1
"""The first cutoff lies above the LP bound by this share of the costs' standard deviation."""
_GAP_GROWTH = 1.8
_SLACK_SCALES = (0.55, 0.9)
"""The first suits dense solutions, and the second sparse ones."""
_SEARCH_SLACK_SCALES = (1.1, 0.45)
"""The first finds solutions where there are many, and the second the few near the optimum."""
_MIN_WIDTH_FOR_BOTH_SCALES = 2000
_BLOCK_SIZES = {0: 14, 1e4: 20, 2e6: 30, 5e7: 32}
"""The block size of BKZ, by the number of nodes from which on it pays."""
_MIN_SECONDS_FOR_LARGE_BLOCKS = 5.0
"""A reduction cannot be stopped, so large blocks are not used near a time limit."""
_SAMPLE_WIDTH = 64
_MIN_NODES_FOR_CHOICE = 3e5
"""For a larger tree than this, several embeddings are compared."""
_MAX_EMBEDDINGS = 12
_MIN_NODES_FOR_BOUND = 1e5
_RANK_PER_EXPONENT = 2.5
"""A tree is taken to grow as the gap to the power of the rank over this."""
_SCALE_NOISE = 0.2
_MAX_LAZY_CONSTRAINTS = 2000


def solve_model(model: LinearModel, options: SolveOptions, start: Floats | None) -> Outcome:
    """Solve a robust model whose only auxiliary variables are slacks. This is a `Backend`."""
    stopwatch = Clock()
    optimiser = Optimiser(model, options, start)
    status: Status = "optimal"
    try:
        optimiser.prove()
    except OutOfTime:
        status = options.clock.reason
    if status == "optimal" and optimiser.best is None:
        status = "infeasible"
    bound = min(optimiser.bound, optimiser.value)
    known = bound if math.isfinite(bound) else None
    nodes = optimiser.nodes
    return Outcome(status, optimiser.best, known, stopwatch.elapsed, nodes, nodes)


class Optimiser:
    """The state of one minimisation. Its methods raise `OutOfTime` when the clock runs out.

    Attributes:
        best: The model's variables at the best solution, or None.
        value: That solution's value, or infinity.
        bound: No solution that counts as better lies below this.
        nodes: The nodes of all trees so far, the beams and samples included.
    """

    def __init__(self, model: LinearModel, options: SolveOptions, start: Floats | None) -> None:
        self._separate = model.separate
        self._options = options
        self._rng = np.random.default_rng(options.seed or 0)
        self._polytope = Polytope.from_model(model)
        self._basis = self._polytope.basis
        self._is_lp_stale = False
        """Whether lazy constraints were added since the LP was last solved."""
        self._lazy_count = 0
        self._lp_bound = -math.inf
        self._lp_point: Floats | None = None
        self.best: Floats | None = None
        self.value = math.inf
        self.bound = -math.inf
        self.nodes = 0
        if start is not None:
            self.offer(start)
        if self.rank:
            self._solve_relaxation()
        else:
            self._take_best(self._polytope.origin[None].astype(float))
            self.bound = math.inf

    @property
    def rank(self) -> int:
        """Return the rank of the lattice, which is the depth of its trees."""
        return len(self._basis)

    @property
    def finished(self) -> bool:
        """Tell whether it is proved that there is no better solution."""
        return self.bound > self._cutoff

    @property
    def _cutoff(self) -> float:
        if self.best is None:
            return self._polytope.max_value
        return self._polytope.compute_cutoff(self.value)

    def offer(self, solution: Floats) -> None:
        """Take a solution that was found elsewhere, if it is the best so far."""
        self._take_best(solution[self._polytope.free][None].astype(float))

    def prove(self) -> None:
        """Find an optimum and prove it, or prove that there is no solution."""
        width = _FIRST_WIDTH
        spent = 0
        while not self.finished:
            before = self.nodes
            body = self._search(width)
            if body is None:
                break
            spent += self.nodes - before
            embedding, size = self._choose_embedding(body, spent)
            if size <= _MAX_PROOF_OVER_BEAM * spent:
                self._enumerate(embedding)
                break
            if spent >= _MIN_NODES_FOR_BOUND and size > _MAX_PROOF_OVER_BEAM**2 * spent:
                self._raise_bound(spent / size, spent)
            width = min(_WIDTH_GROWTH * width, _MAX_WIDTH)
        self.bound = math.inf

    def search(self, max_nodes: float) -> None:
        """Improve the best solution by ever wider beams, with about this many nodes in all."""
        width = _FIRST_WIDTH
        limit = self.nodes + max_nodes
        while not self.finished and self.nodes + width * self.rank <= limit:
            self._search(width, limit)
            width = min(_WIDTH_GROWTH * width, _MAX_WIDTH)

    def estimate_proof(self, cutoff: float, samples: int = 1) -> float:
        """Estimate the nodes of a proof that no solution lies below a cutoff."""
        cutoff = min(cutoff, self._cutoff)
        if self._lp_point is None or cutoff < self._lp_bound:
            return 1.0
        body = self._build_body(cutoff)
        embeddings = [self._embed(body, _MIN_NODES_FOR_CHOICE, scale) for scale in _SLACK_SCALES]
        return min(self._estimate(embedding, samples) for embedding in embeddings)

    def _search(self, width: int, node_limit: float = math.inf) -> Body | None:
        """Run beams of one width until they fail at the cutoff. Return its body, if still open."""
        polytope = self._polytope
        gap = _FIRST_GAP * (float(polytope.costs.std()) or 1.0)
        scales = list(_SEARCH_SLACK_SCALES[: 1 if width < _MIN_WIDTH_FOR_BOTH_SCALES else 2])
        width //= len(scales)
        while not self.finished and self.nodes < node_limit:
            if self._is_lp_stale:
                self._solve_relaxation()
                continue
            cutoff = self._cutoff
            if self.best is None:
                cutoff = min(cutoff, self._round_up(max(self._lp_bound + gap, self.bound)))
                gap *= _GAP_GROWTH
            body = self._build_body(cutoff)
            scale = scales[0] * self._rng.lognormal(0, _SCALE_NOISE)
            tree = Tree(self._embed(body, width * self.rank, scale))
            self._follow(tree, tree.search_beam(width))
            if not tree.truncated:
                self._record_proof(cutoff)
            elif cutoff == self._cutoff:
                del scales[0]
                if not scales:
                    return body
        return None

    def _choose_embedding(self, body: Body, spent: int) -> tuple[Embedding, float]:
        """Return the embedding with the smallest estimated tree, and that estimate.

        Many are compared only if the proof is large, and about to begin.
        """
        best = self._embed(body, _MAX_PROOF_OVER_BEAM * spent, _SLACK_SCALES[0])
        size = self._estimate(best)
        affordable = min(size, _MAX_PROOF_OVER_BEAM * spent)
        trials = min(int(math.sqrt(affordable / _MIN_NODES_FOR_CHOICE)), _MAX_EMBEDDINGS)
        for trial in range(1, trials + 1):
            scale = _SLACK_SCALES[trial % 2] * self._rng.lognormal(0, _SCALE_NOISE)
            embedding = self._embed(body, affordable, scale)
            estimate = self._estimate(embedding, trials)
            if estimate < size:
                best = embedding
                size = estimate
        return best, size

    def _raise_bound(self, share: float, max_nodes: int) -> None:
        """Prove a lower cutoff, whose tree is that share of the full one, in case time runs out."""
        gap = (self._cutoff - self._lp_bound) * share ** (_RANK_PER_EXPONENT / self.rank)
        cutoff = self._round_up(self._lp_bound + gap)
        if self.bound <= cutoff < self._cutoff:
            embedding = self._embed(self._build_body(cutoff), max_nodes, _SLACK_SCALES[0])
            if self._estimate(embedding) <= max_nodes:
                self._enumerate(embedding)

    def _enumerate(self, embedding: Embedding) -> None:
        tree = Tree(embedding)
        self._follow(tree, tree.list_all())
        self._record_proof(embedding.cutoff)

    def _record_proof(self, cutoff: float) -> None:
        """Raise the bound, since no solution up to this cutoff has been missed."""
        self.bound = max(self.bound, self._round_up(math.nextafter(cutoff, math.inf)))

    def _round_up(self, value: float) -> float:
        return float(math.ceil(value)) if self._polytope.has_integer_values else value

    def _solve_relaxation(self) -> None:
        """Solve the LP, with the lazy constraints that are known by now."""
        self._is_lp_stale = False
        solved = self._polytope.solve_relaxation()
        if solved is None:
            self.bound = math.inf
            return
        self._lp_bound, self._lp_point = solved
        self.bound = max(self.bound, self._round_up(self._lp_bound))

    def _build_body(self, cutoff: float) -> Body:
        assert self._lp_point is not None
        return Body.build(self._polytope, cutoff, self._lp_point)

    def _embed(self, body: Body, nodes: float, slack_scale: float) -> Embedding:
        """Embed a body, with as much reduction as pays for a tree of that many nodes."""
        if self._options.clock.expired:
            raise OutOfTime
        if self._options.clock.remaining < _MIN_SECONDS_FOR_LARGE_BLOCKS:
            nodes = min(nodes, _MIN_NODES_FOR_CHOICE)
        block_size = max(size for start, size in _BLOCK_SIZES.items() if nodes >= start)
        embedding = Embedding.build(body, slack_scale, block_size, self._basis)
        self._basis = embedding.basis[::-1]
        return embedding

    def _estimate(self, embedding: Embedding, samples: int = 1) -> float:
        tree = Tree(embedding)
        size = tree.estimate_size(samples * _SAMPLE_WIDTH, self._rng, self._options.clock)
        self.nodes += tree.nodes
        return size

    def _follow(self, tree: Tree, batches: Iterator[Floats]) -> None:
        """Run a traversal, and take the solutions that it reaches."""
        before = self.nodes
        for points in batches:
            self.nodes = before + tree.nodes
            has_improved = len(points) > 0 and self._take_best(points)
            if self._options.watch:
                self._options.watch(self.value, self.bound, self.nodes)
            if has_improved:
                tree.tighten(self._cutoff)
                if self.finished:
                    return
            if self._options.clock.expired:
                raise OutOfTime
        self.nodes = before + tree.nodes

    def _take_best(self, points: Floats) -> bool:
        """Take the best solution among the points if it beats the best so far, and tell if so."""
        values = self._polytope.evaluate(points)
        hopeful = np.flatnonzero(np.isfinite(values) & (values < self.value))
        ranked = hopeful[np.argsort(values[hopeful], kind="stable")]
        while len(ranked):
            full = self._polytope.expand(points[ranked[0]])
            violated = self._separate(full) if self._separate else ()
            if not violated:
                self.best = full
                self.value = float(values[ranked[0]])
                return True
            ranked = ranked[1:]
            if self._lazy_count < _MAX_LAZY_CONSTRAINTS:
                self._lazy_count += len(violated)
                self._is_lp_stale = True
                self._polytope = self._polytope.with_rows(violated)
                ranked = ranked[np.isfinite(self._polytope.evaluate(points[ranked]))]
        return False
