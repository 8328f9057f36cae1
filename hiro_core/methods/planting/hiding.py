"""Plants a random solution so that nothing but a search for it can find it.

The *core* is a few scenarios, and its *totals* are their summed costs, of shape (size,). Totals
that are a combination of the equality constraints are *flat*: they cost the same for all solutions.

1. The totals are made flat, as far as the budget allows.
2. The solution is drawn at random from those that minimise them.
3. The core's costs get these totals, and are all equally expensive at the solution.
4. No other scenario is more expensive there.

Equal weights on the core then prove the solution optimal. Any other solution has the same mean
over the core, and so is worse unless it balances all those scenarios too.
"""

import math

import attrs
import numpy as np

from hiro_core.methods.planting.rows import Planted, fit_rows, get_ranges
from hiro_core.methods.planting.transportation import Transportation
from hiro_core.model.arrays import Floats, Indices, Mask, Solutions
from hiro_core.model.job import Job
from hiro_core.model.neighbourhood import Neighbourhood, find_shifts
from hiro_core.numerics.projection import project_onto_binaries
from hiro_core.search.oracle import build_nominal_task

_MAX_SHARE_OF_ROOM = 0.85
"""A total may use this share of its room. The rest is needed to balance the scenarios."""
_FLATTENING_ROUNDS = 30
_WIDENING = 3.0
"""Each cost aims at this multiple of its distance from the mean, so that a miss costs more."""
_NOISE_SHARE = 0.1
"""Noise of this share of its room keeps each cost from showing how far its row was shifted."""
_STEPS_PER_ROOM = 64
"""Fractional totals lie on a grid with this many steps in a typical cost's room."""
_SLOPE_PRIORITY = 2.0
"""In a random draw, this much beside noise of up to 1 favours the totals that stay cheap."""
_MIN_SLACK_FACTOR = 0.25
"""The other scenarios keep at least this share of their natural distance from the optimum."""
_ROUND_OFF = 1e-14


class Hider:
    """Hides solutions in one neighbourhood, for a problem with equality constraints."""

    def __init__(self, job: Job, neighbourhood: Neighbourhood, rng: "np.random.Generator") -> None:
        from scipy.sparse.linalg import lsqr

        self._job = job
        self._neighbourhood = neighbourhood
        self._start = neighbourhood.first
        self._rng = rng
        structure = job.oracle.structure
        region = project_onto_binaries(structure)
        equalities = np.flatnonzero(region.row_lower == region.row_upper)
        self._equalities = (region.matrix[equalities] * structure.used).tocsr()
        self._centre = np.zeros(structure.size)
        """The point of least norm that satisfies the equalities. It stands for a typical one."""
        if len(equalities):
            self._centre = lsqr(self._equalities, region.row_lower[equalities])[0]
        self._room = neighbourhood.upper - neighbourhood.lower
        self._step = 1.0
        if not neighbourhood.integer:
            self._step = float(self._room[:, structure.used].mean()) / _STEPS_PER_ROOM or 1.0

    @property
    def applies(self) -> bool:
        """Tell whether some costs other than zero are flat."""
        return bool(self._centre.any())

    def hide(self, core_size: int) -> Planted | None:
        """Plant a solution, or return None if the budget is too small for this draw."""
        ranked = np.argsort(-self._start @ self._centre, kind="stable")
        core = ranked[:core_size]
        others = ranked[core_size:]
        limits = self._limit_totals(core)
        flat = self._flatten(core, *limits)
        nearly_flat = flat.clip(*limits)
        solution = self._draw_solution(nearly_flat, flat)
        chosen = solution.astype(bool)
        totals = self._restore_sum(nearly_flat, chosen, core, *limits)
        if totals is None:
            return None
        values = self._share_out(float(totals @ solution), core_size)
        core_costs = self._fit_core(core, chosen, totals, values)
        other_costs = self._fit_others(others, chosen, float(values.max()))
        if core_costs is None or other_costs is None:
            return None
        costs = np.vstack([core_costs, other_costs])[np.argsort(ranked)]
        return Planted(costs, solution, core)

    def _limit_totals(self, core: Indices) -> tuple[Floats, Floats]:
        """Return the lowest and the highest that each total may be."""
        start = self._start[core].sum(axis=0)
        down = _MAX_SHARE_OF_ROOM * (start - self._neighbourhood.lower[core].sum(axis=0))
        up = _MAX_SHARE_OF_ROOM * (self._neighbourhood.upper[core].sum(axis=0) - start)
        if self._neighbourhood.integer:
            return start - np.floor(down), start + np.floor(up)
        return start - down, start + up

    def _flatten(self, core: Indices, lowest: Floats, highest: Floats) -> Floats:
        """Return flat totals that lie within their limits as far as they can."""
        from scipy.sparse.linalg import lsqr

        directions = self._equalities.T
        totals = self._start[core].sum(axis=0)
        total = totals.sum(keepdims=True)
        for _ in range(_FLATTENING_ROUNDS):
            multipliers = lsqr(directions, totals)[0]
            flat = directions @ multipliers
            shift = find_shifts(flat[None], lowest[None], highest[None], total)
            totals = (flat - shift).clip(lowest, highest)
        # To round the totals themselves would leave noise, whose minimum would give it all away.
        return np.rint(directions @ np.rint(multipliers / self._step)) * self._step

    def _draw_solution(self, totals: Floats, flat: Floats) -> Solutions:
        """Return a solution that minimises the totals, and is otherwise random."""
        oracle = self._job.oracle
        clock = self._job.clock
        preferences = _SLOPE_PRIORITY * (1 + np.sign(totals - flat)) + self._rng.random(len(flat))
        drawn = oracle.cheapest(preferences[None], clock)[0]
        if np.all((totals == flat) | ~oracle.structure.used):
            return drawn
        task = build_nominal_task(oracle, totals)
        best = oracle.optimum(task, clock, drawn)
        is_tie = math.isclose(task.value(best), task.value(drawn), rel_tol=_ROUND_OFF)
        return drawn if is_tie else best

    def _restore_sum(
        self, totals: Floats, chosen: Mask, core: Indices, lowest: Floats, highest: Floats
    ) -> Floats | None:
        """Give the totals the sum that the core must keep, so that the solution stays optimal.

        So a few of its variables get cheaper, and a few others more expensive. With integer costs
        the bound may lie almost 1 below the optimum. All of that is used as slack, since lattice
        reduction would find a solution that satisfies the core with equality.
        """
        excess = totals.sum() - self._neighbourhood.sums[core].sum()
        fall = max(excess, 0)
        if self._neighbourhood.integer:
            fall += (totals @ chosen - fall - 1) % len(core)
        falls = self._distribute(fall, (totals - lowest) * chosen)
        rises = self._distribute(fall - excess, (highest - totals) * ~chosen)
        return None if falls is None or rises is None else totals - falls + rises

    def _distribute(self, amount: float, capacities: Floats) -> Floats | None:
        """Fill capacities in random order until the amount is used up, or return None."""
        if amount > capacities.sum():
            return None
        order = self._rng.permutation(len(capacities))
        ordered = capacities[order]
        filled = np.empty(len(capacities))
        filled[order] = (amount - (ordered.cumsum() - ordered)).clip(0, ordered)
        return filled

    def _share_out(self, total: float, count: int) -> Floats:
        """Return the solution's value in each core scenario, with as low a maximum as can be."""
        if not self._neighbourhood.integer:
            return np.full(count, total / count)
        optimum = math.ceil(total / count)
        slack = round(optimum * count - total)
        # Stars and bars give each way to share the slack the same chance.
        bars = np.sort(self._rng.choice(slack + count - 1, count - 1, replace=False))
        slacks = np.diff([-1, *bars, slack + count - 1]) - 1
        return (optimum - slacks).astype(float)

    def _widen(self, rows: Indices, mean: Floats) -> Floats:
        """Return the costs that these scenarios aim at."""
        noise = _NOISE_SHARE * self._room[rows] * self._rng.standard_normal(self._room[rows].shape)
        return mean + _WIDENING * (self._start[rows] - mean) + noise

    def _disguise(self, rows: Indices, target: Floats, chosen: Mask, values: Floats) -> Floats:
        """Shift the other variables, in random groups of the solution's size, to its values too.

        Such a shift narrows the costs, which would give a sparse solution away.
        """
        others = self._rng.permutation(np.flatnonzero(self._job.oracle.structure.used & ~chosen))
        size = np.count_nonzero(chosen)
        if not 0 < size < len(others):
            return target
        groups = math.ceil(len(others) / size)
        columns = np.resize(others, groups * size)
        neighbourhood = _select_scenarios(self._neighbourhood, rows)
        arrays = target, neighbourhood.lower, neighbourhood.upper
        costs, lower, upper = (array[:, columns].reshape(-1, size) for array in arrays)
        shifts = find_shifts(costs, lower, upper, np.repeat(values, groups)).reshape(-1, groups)
        disguised = target.copy()
        disguised[:, others] -= np.repeat(shifts, size, axis=1)[:, : len(others)]
        return disguised

    def _fit_core(
        self, core: Indices, chosen: Mask, totals: Floats, values: Floats
    ) -> Floats | None:
        """Return the core's costs, with these totals and these values at the solution."""
        neighbourhood = self._neighbourhood
        target = self._widen(core, self._start[core].mean(axis=0))
        costs = self._disguise(core, target, chosen, values)
        for columns, sums in ((chosen, values), (~chosen, neighbourhood.sums[core] - values)):
            cells = np.ix_(core, columns)
            block = Transportation(
                neighbourhood.lower[cells], neighbourhood.upper[cells], sums, totals[columns]
            )
            fitted = block.find_nearest(costs[:, columns], neighbourhood.integer)
            if fitted is None:
                return None
            costs[:, columns] = fitted
        return costs

    def _fit_others(self, others: Indices, chosen: Mask, optimum: float) -> Floats | None:
        """Return the other scenarios' costs, at most the optimum at the solution.

        Together they cost as much there as at a typical point, so their mean gives no hint.
        """
        neighbourhood = _select_scenarios(self._neighbourhood, others)
        if len(others) == 0:
            return neighbourhood.start
        lowest, highest = get_ranges(neighbourhood, chosen)
        if lowest.max() > optimum:
            return None
        target = self._widen(others, self._start.mean(axis=1, keepdims=True)[others])
        natural = neighbourhood.project(target)
        slacks = np.abs(optimum - natural @ chosen)
        typical_slack = np.sum(optimum - natural @ self._centre)
        slacks *= max(typical_slack / (slacks.sum() or 1), _MIN_SLACK_FACTOR)
        values = np.floor(optimum - slacks) if neighbourhood.integer else optimum - slacks
        values = values.clip(lowest, highest)
        target = self._disguise(others, target, chosen, values)
        return fit_rows(neighbourhood, target, chosen, values)


def _select_scenarios(neighbourhood: Neighbourhood, rows: Indices) -> Neighbourhood:
    return attrs.evolve(
        neighbourhood,
        start=neighbourhood.start[rows],
        lower=neighbourhood.lower[rows],
        upper=neighbourhood.upper[rows],
    )
