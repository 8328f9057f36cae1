"""Min-max regret over intervals.

A solution's worst case has its own costs at their upper ends and all others at their lower ends.
Its adversary is the cheapest solution there.
"""

from collections.abc import Callable, Sequence
from typing import ClassVar, Self

import attrs
import numpy as np

from hiro_core import (
    Builder,
    Clock,
    Floats,
    Indices,
    LinearModel,
    MinMax,
    Oracle,
    Result,
    Row,
    Search,
    Solutions,
    SolveOptions,
    Structure,
    Task,
    Uncertainty,
    dual_of_minimum,
)
from hiro_families.cuts import cuts_near
from hiro_families.evolution import bred, nearby
from hiro_families.recipes import in_pairs
from hiro_families.recourse import Responder, distinct
from hiro_families.recourse_modes import FREE

_ADVERSARIES = 40
_TRIED = 60
_LEARNT_FROM = 20
_GOOD_FEW = 500
_SECOND_TURN = 300
_SOLVER_ERROR = 1.5e-6
"""Of its side. A solver may accept a point that breaks a row by less."""


@attrs.frozen
class Interval(Uncertainty):
    """Each cost lies between its lower end and that plus its width. Minimise the largest regret."""

    name: ClassVar[str] = "interval"
    rows: ClassVar[tuple[str, ...]] = "lower", "width"
    criteria: ClassVar[tuple[str, ...]] = ("regret",)

    def task(self, oracle: Oracle, costs: Floats, profits: bool) -> Task:
        return _IntervalTask(self, oracle, costs, profits, responder=Responder(oracle))

    def uniform(self, rng: "np.random.Generator", shape: tuple[int, int], top: int) -> Floats:
        return in_pairs(rng, shape[1], 0, top)

    def remarks(self, structure: Structure) -> Sequence[str]:
        easy = (
            "this is hard only for the MIP: on selection a polynomial algorithm gives the optimum, "
            "and `hiro solve` uses it"
        )
        return [] if _number_to_choose(structure) is None else [easy]

    def table_forms(self, profits: bool) -> dict[tuple[str, ...], list[list[float]]]:
        return {
            ("lower", "upper"): [[1, 0], [-1, 1]],
            ("worst", "best") if profits else ("best", "worst"): [[1, 0], [-1, 1]],
            ("upper", "width"): [[1, -1], [0, 1]],
            ("centre", "radius"): [[1, -1], [0, 2]],
            ("centre", "width"): [[1, -0.5], [0, 1]],
        }

    def dat_header(self, scenarios: int) -> tuple[int, ...]:
        return ()

    @classmethod
    def from_dat_header(cls, header: tuple[int, ...]) -> tuple[Self, int] | None:
        return None if header else (cls(), 0)


def _number_to_choose(structure: Structure) -> int | None:
    """If the structure is that of selection, whichever problem it belongs to."""
    region = structure.region
    used = structure.used
    if structure.separate or structure.auxiliary or len(region.row_lower) != 1:
        return None
    count = float(region.row_lower[0])
    counts_ones = np.all(region.matrix.toarray()[0, used] == 1) and count == region.row_upper[0]
    return int(count) if counts_ones and count.is_integer() and 0 <= count <= used.sum() else None


@attrs.frozen(eq=False)
class _IntervalTask(Task):
    noise: ClassVar[float] = 0.55
    bound_weight: ClassVar[float] = 0.4
    max_summed_rows: ClassVar[int] = 3
    """The solution's lower ends and widths, and the adversary's lower ends."""
    responder: Responder = attrs.field(kw_only=True)
    _adversaries: dict[bytes, Solutions] = attrs.field(init=False, factory=dict)

    @property
    def _ends(self) -> tuple[Floats, Floats]:
        """Of the costs to minimise: the lower ends, and the widths."""
        lower, width = self.costs * self.structure.used
        return -lower - width if self.profits else lower, width

    def midpoint(self) -> Floats:
        lower, width = self._ends
        return lower + width / 2

    def _adversary(self, solution: np.ndarray) -> Solutions:
        """Proved to be the cheapest."""
        (lower, width) = self._ends
        key = np.asarray(solution, np.uint8).tobytes()
        if key not in self._adversaries:
            self._adversaries[key] = self.oracle.optimum(
                self.nominal(lower + width * solution), Clock()
            )
        return self._adversaries[key]

    def value(self, solution: np.ndarray) -> float:
        lower, width = self._ends
        return float(
            (lower + width * solution) @ (solution.astype(float) - self._adversary(solution))
        )

    def gradients(self, solutions: Solutions) -> Floats:
        lower, width = self._ends
        x = solutions.astype(np.float32)
        return self._gradients(
            x, self.responder.cheapest(lower + width * solutions).astype(np.float32)
        )

    def _gradients(self, x: Floats, y: Floats) -> Floats:
        """For solutions and their adversaries, along the last axis. They may be fractional."""
        return np.stack([y - x, y * (1 - x)] if self.profits else [x - y, x * (1 - y)], axis=-2)

    def model(self) -> LinearModel:
        builder = Builder()
        (lower, width) = self._ends
        x = builder.include(self.structure)[: self.structure.size]
        if not self.oracle.claims_integral:
            return self._with_generated_rows(builder, x)
        region = self.oracle.relaxation.polyhedron.region
        least = dual_of_minimum(
            builder, region, [[term] for term in zip(x, width, strict=True)], lower
        )
        return builder.minimise((x, lower + width), *((own, -np.asarray(c)) for own, c in least))

    def bound_gradient(self, point: Floats, duals: Floats) -> Floats:
        size = self.structure.size
        first = len(self.structure.rows)
        y = (
            np.abs(duals[first : first + size])
            if self.oracle.claims_integral
            else self._adversary(point[:size] > 0.5)
        )
        return self._gradients(point[:size], y)

    def cuts(self, point: Floats) -> Sequence[Row]:
        return list(cuts_near(self.structure, point, np.arange(self.structure.size)))

    def _with_generated_rows(self, builder: Builder, x: Indices) -> LinearModel:
        """The adversary's cost is a variable, and each adversary found is a row that bounds it."""
        (lower, width) = self._ends
        [least] = builder.variables(1, lower=-np.inf)

        def row_for(adversary: Solutions) -> Row:
            ones = np.flatnonzero(adversary)
            return Row([least, *x[ones]], [1, *-width[ones]], upper=float(lower @ adversary))

        def separate(point: Floats) -> Sequence[Row]:
            if broken := self.structure.broken_rows(point):
                return broken
            row = row_for(self._adversary(point[x] > 0.5))
            excess = row.coefficients @ point[row.columns] - row.upper
            return [row] if excess > _SOLVER_ERROR * max(abs(row.upper), 1) else []

        # The first is the solution itself, since no regret is negative.
        builder.row((least, 1), (x, -lower - width), upper=0)
        return attrs.evolve(builder.minimise((x, lower + width), (least, -1)), separate=separate)

    def search(self, search: Search) -> Solutions:
        """From a stock no neighbours are bred, so the best new solutions get a second turn."""
        if len(search.starts):
            self.responder.look_for_matroid()
        found = self._against_adversaries(search)
        if not self.responder.uses_stock(FREE) or len(found) == 0:
            return found
        best = distinct(np.vstack([found[:_SECOND_TURN], search.starts[:_SECOND_TURN]]))
        again = attrs.evolve(
            search, starts=best[np.argsort(self.values(best))], seed=search.seed ^ 1
        )
        return np.vstack([found, self._against_adversaries(again)])

    def _against_adversaries(self, search: Search) -> Solutions:
        """Against a few fixed adversaries the regret is a min-max, which the problem can search."""
        rng = np.random.default_rng(search.seed)
        (lower, width) = self._ends
        known = search.starts[:_GOOD_FEW]
        responder = self.responder
        if len(known) == 0:
            known = self.oracle.search(
                self.nominal(self.midpoint()), attrs.evolve(search, cutoff=np.inf)
            )
        if len(known) == 0:
            return known
        some = known[[0, *rng.integers(len(known), size=_TRIED)]]
        worst_cases = lower + width * some
        if responder.uses_stock(FREE):
            noisy = (
                lower + width * known + rng.normal(0, self.noise * self.costs.std(), known.shape)
            )
            rows = np.vstack([worst_cases[:_LEARNT_FROM], noisy[:_LEARNT_FROM]])
            responder.learn(rows, responder.cheapest(rows), search.seed)
            responder.bring_forward(np.vstack([lower + width * search.starts, worst_cases, noisy]))
        adversaries = distinct(responder.cheapest(worst_cases))[:_ADVERSARIES]
        task = self._regret_against(adversaries, self.oracle.structure)
        cutoff = min(search.cutoff, float(np.max(task.values(known))))
        found = self.oracle.search(
            task, attrs.evolve(search, starts=some[: search.random_starts], cutoff=cutoff)
        )
        seeds = np.vstack([known, found])
        return bred(self, search, seeds, nearby(responder, self.midpoint()), responder.effort(FREE))

    def _regret_against(self, adversaries: Solutions, structure: Structure) -> MinMax:
        """Return the task of minimising the regret against only these adversaries."""
        lower, width = self._ends
        rows = lower + width * (1 - adversaries)
        return MinMax(self.problem, structure, rows, adversaries @ lower)

    def solve_by_scenarios(
        self, solve: Callable[[MinMax, SolveOptions], Result], options: SolveOptions
    ) -> Result:
        """Add the adversary of each master's solution, until the master has it already."""
        size = self.structure.size
        best = options.incumbent
        adversaries = self._adversary(np.zeros(size, np.uint8))[None]
        while True:
            master = self._regret_against(adversaries, self.structure)
            result = solve(master, SolveOptions(options.clock, incumbent=best))
            if result.solution is None:
                return attrs.evolve(Result.of(self, result.status, best), note=result.note)
            found = result.vector(size)
            best = found if best is None else min(best, found, key=self.value)
            extended = distinct(np.vstack([adversaries, self._adversary(found)]))
            is_exact = len(extended) == len(adversaries) or self.value(best) <= master.value(found)
            if result.status == "optimal" and is_exact:
                return Result.of(self, "optimal", best)
            if result.status != "optimal" or options.clock.expired:
                status = options.clock.reason if result.status == "optimal" else result.status
                return attrs.evolve(Result.of(self, status, best, result.bound), note=result.note)
            adversaries = extended

    def solve(self, options: SolveOptions) -> Result | None:
        """On selection, the adversary's LP has one dual variable.

        Its best value is the end of an interval, and for each the best items are found by sorting
        (Averbakh, 2001).
        """
        choose = _number_to_choose(self.structure)
        used = np.flatnonzero(self.structure.used)
        if choose is None or len(used) == 0:
            return None
        lower, width = (row[used] for row in self._ends)
        best = None
        least = np.inf
        for price in np.unique([lower, lower + width]):
            # This is the cost in the model, with the price taken from each term to keep it small.
            without = (price - lower).clip(0)
            extra = (lower + width - price).clip(0) - without
            chosen = np.argsort(extra, kind="stable")[:choose]
            regret = (
                np.delete(without, chosen).sum() + (lower + width - price)[chosen].clip(0).sum()
            )
            if regret < least:
                best = np.isin(np.arange(self.structure.size), used[chosen])
                least = regret
            if options.clock.expired:
                return Result.of(self, options.clock.reason, best)
        return Result.of(self, "optimal", best, least)
