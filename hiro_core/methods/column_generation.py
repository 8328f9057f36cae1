"""Column generation on the Dantzig-Wolfe master (section 3.2 of the paper).

A column belongs to one solution. It names a scenario, and the costs there of the solution's ones.
"""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from hiro_core.backends.masters import open_session, solve_master
from hiro_core.methods.alternating import AlternatingMaster
from hiro_core.methods.exact import NeighbourhoodSet
from hiro_core.methods.iterative import Step, iterate_job
from hiro_core.model.arrays import Floats, Indices, Solutions
from hiro_core.model.clock import Clock
from hiro_core.model.job import Iterate, Job
from hiro_core.model.linear import Builder
from hiro_core.model.neighbourhood import Neighbourhood
from hiro_core.model.structure import Row
from hiro_core.model.task import SolveOptions

_INTEGER_MASTER_NODES = 50


@attrs.frozen(eq=False)
class Column:
    """A scenario, and the costs there of one solution's ones."""

    scenario: int
    costs: Floats


@attrs.define(eq=False)
class Block:
    """A solution's part of the master: the indices of its constraints, and its columns."""

    ones: Indices
    value_row: int
    convexity_row: int
    columns: list[Column] = attrs.Factory(list)
    links: dict[int, list[int]] = attrs.Factory(dict)
    """The linking constraints of each scenario that has a column. The others' duals are zero."""

    def has(self, column: Column) -> bool:
        """Tell whether the block already has this column."""
        return any(
            known.scenario == column.scenario and np.array_equal(known.costs, column.costs)
            for known in self.columns
        )


class LinearMaster:
    """The master's LP relaxation, kept in its solver as it gains solutions and columns."""

    def __init__(self, neighbourhood: Neighbourhood, clock: Clock) -> None:
        self._neighbourhood = neighbourhood
        self._clock = clock
        builder = Builder()
        self._costs = NeighbourhoodSet(neighbourhood).add_to(builder)
        self._minimum = builder.variables(1, -math.inf)
        self._session = open_session(builder.maximise((self._minimum, 1)))
        self.blocks: list[Block] = []

    def add_solution(self, solution: Solutions) -> None:
        """Add the block of a new solution."""
        value_row = self._session.add_row(Row(self._minimum, -1, lower=0))
        # The empty column keeps the master feasible: costs are not negative, so it is dominated.
        empty = self._session.add_column([], [])
        convexity_row = self._session.add_row(Row([empty], lower=1, upper=1))
        self.blocks.append(Block(np.flatnonzero(solution), value_row, convexity_row))

    def _add_column(self, block: Block, column: Column) -> None:
        if column.scenario not in block.links:
            variables = self._costs[column.scenario, block.ones]
            rows = [self._session.add_row(Row([variable], lower=0)) for variable in variables]
            block.links[column.scenario] = rows
        self._session.add_column(
            [block.value_row, block.convexity_row, *block.links[column.scenario]],
            [column.costs.sum(), 1, *(-column.costs)],
        )
        block.columns.append(column)

    def _price(self, block: Block, duals: Floats, tolerance: float) -> list[tuple[Column, float]]:
        """Return the two best columns and their gains, from a continuous knapsack a scenario."""
        weights = np.zeros(self._costs.shape)
        weights[:, block.ones] = duals[block.value_row]
        for scenario, rows in block.links.items():
            weights[scenario, block.ones] -= duals[rows]
        weights = weights.clip(0)
        costs = self._neighbourhood.extreme(weights) * (weights > 0)
        gains = (weights * costs).sum(axis=1) + duals[block.convexity_row]
        best = np.argsort(-gains, kind="stable")[:2].tolist()
        return [(Column(i, costs[i, block.ones]), gains[i]) for i in best if gains[i] > tolerance]

    def price_out(self) -> float:
        """Add columns until none improves, and return the LP optimum.

        Earlier values bound nothing.
        """
        while True:
            optimum = self._session.solve_lp(self._clock)
            tolerance = 1e-7 * max(abs(optimum.value), 10)
            priced = {block: self._price(block, optimum.duals, tolerance) for block in self.blocks}
            new = [(b, c) for b, found in priced.items() for c, _ in found if not b.has(c)]
            if not new:
                # CBC's tolerances may pass over a column that it has. No block can gain more.
                return float(sum(found[0][1] for found in priced.values() if found) - optimum.value)
            for block, column in new:
                self._add_column(block, column)


class ColumnMaster:
    """The master of column generation: an LP for the bound, and a MIP for the costs."""

    def __init__(self, job: Job) -> None:
        self._neighbourhood = job.neighbourhood
        self._clock = job.clock
        self._linear = LinearMaster(job.neighbourhood, job.clock)
        self._polish = AlternatingMaster(job)
        self._costs = job.neighbourhood.first

    def solve(self, solutions: Solutions, best: Floats) -> Step:
        """Return better costs for these solutions, with the LP's bound."""
        for solution in solutions[len(self._linear.blocks) :]:
            self._linear.add_solution(solution)
        bound = self._linear.price_out()
        assignment = self._solve_integer_master()
        if assignment is None:
            return Step(None, relaxation=bound)
        # The chosen columns only bound the costs from below. An LP finds the best costs for them.
        anchors = np.zeros(best.shape, np.uint8)
        self._costs = self._polish.lift(self._costs, solutions, assignment, anchors)
        value = float((solutions @ self._costs.T).max(axis=1).min())
        return Step(self._neighbourhood.settle(self._costs), value, relaxation=bound)

    def _solve_integer_master(self) -> Indices | None:
        """Assign each solution a scenario, from the columns found and the present costs."""
        blocks = self._linear.blocks
        lower = self._neighbourhood.lower
        floor = min(self._costs[:, block.ones].sum(axis=1).max() for block in blocks) - 1e-6
        builder = Builder()
        costs = NeighbourhoodSet(self._neighbourhood).add_to(builder)
        minimum = builder.variables(1, floor)
        choices = []
        for block in blocks:
            present = self._costs[:, block.ones]
            worst = int(present.sum(axis=1).argmax())
            columns = [Column(worst, present[worst] - 1e-9)]
            columns += [column for column in block.columns if column.costs.sum() >= floor]
            picks = builder.variables(len(columns), 0, 1, True)
            scenarios = np.array([column.scenario for column in columns])
            table = np.array([column.costs for column in columns])
            builder.row((picks, 1), lower=1, upper=1)
            builder.row((picks, table.sum(axis=1)), (minimum, -1), lower=0)
            for i in np.unique(scenarios):
                in_scenario = scenarios == i
                for k, rise in zip(
                    block.ones, (table[in_scenario] - lower[i, block.ones]).T, strict=True
                ):
                    if rise.max() > 1e-9:
                        builder.row(
                            (costs[i, k], 1), (picks[in_scenario], -rise.clip(0)), lower=lower[i, k]
                        )
            choices.append((picks, scenarios))
        master = builder.maximise((minimum, 1))
        start = np.zeros(len(master.objective))
        start[[picks[0] for picks, _ in choices]] = 1
        options = SolveOptions(self._clock)
        point = solve_master(master, options, start, nodes=_INTEGER_MASTER_NODES).point
        if self._clock.expired:
            return None
        if point is None:
            point = start
        return np.array([scenarios[point[picks].argmax()] for picks, scenarios in choices])


def column_generation(job: Job) -> Iterator[Iterate]:
    """Run `--method column-generation`."""
    return iterate_job(job, ColumnMaster(job))
