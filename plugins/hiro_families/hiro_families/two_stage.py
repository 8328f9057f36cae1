"""Two-stage uncertainty: buy part of a solution, see the scenario, and buy the rest."""

from collections.abc import Sequence
from typing import ClassVar, Self

import attrs
import numpy as np

from hiro_core import (
    Builder,
    Floats,
    Indices,
    LinearModel,
    Oracle,
    Row,
    Search,
    Solutions,
    Task,
    Uncertainty,
)
from hiro_families.cuts import over_parts
from hiro_families.evolution import bred
from hiro_families.recourse import Responder
from hiro_families.recourse_modes import FORCED, FREE
from hiro_families.staged import StagedTask

_DROPS = 0.6
_ADDS = 0.7
"""The chances that a neighbour lacks one of its parent's elements, and that it has another."""
_NOISE = 0.25
_SEED_LEVELS = np.linspace(0.3, 0.95, 8)
_FRESH = 128
_SEARCHED = 3
"""Solutions to take parts of, and where a stock answers, searches for them."""


@attrs.frozen
class TwoStage(Uncertainty):
    """Minimise the first stage's cost, plus that of the cheapest completion in the worst case."""

    name: ClassVar[str] = "two-stage"
    rows: ClassVar[tuple[str, ...]] = ("first-stage",)
    has_scenarios: ClassVar[bool] = True
    strays: ClassVar[bool] = True

    def task(self, oracle: Oracle, costs: Floats, profits: bool) -> Task:
        return _TwoStageTask(self, oracle, costs, profits, responder=Responder(oracle))

    def dat_header(self, scenarios: int) -> tuple[int, ...]:
        return (scenarios,)

    @classmethod
    def from_dat_header(cls, header: tuple[int, ...]) -> tuple[Self, int] | None:
        return (cls(), header[0]) if len(header) == 1 else None


@attrs.frozen(eq=False)
class _TwoStageTask(StagedTask):
    partial: ClassVar[bool] = True
    blur: ClassVar[float] = 70.0
    bound_weight: ClassVar[float] = 0.95
    dives: ClassVar[bool] = False

    @property
    def noise(self) -> float:
        """A stock would have to be sorted again for each draw."""
        return 0.0 if self.responder.uses_stock(FORCED) else _NOISE

    @property
    def _changes(self) -> int:
        return FORCED

    def _bond(self, first: np.ndarray) -> Row:
        return Row(np.flatnonzero(first), lower=first.sum())

    def _add_recourse(self, builder: Builder, first: Indices) -> Indices:
        """The problem's rows hold for both stages together, with auxiliary variables of its own."""
        region = self.structure.region
        size = self.structure.size
        own = builder.variables(len(region.lower), region.lower, region.upper, region.integer)
        for row in self.structure.rows:
            of_binaries = row.columns < size
            early = first[row.columns[of_binaries]], row.coefficients[of_binaries]
            builder.row(
                (own[row.columns], row.coefficients), early, lower=row.lower, upper=row.upper
            )
        for k in np.flatnonzero(self.structure.used):
            builder.row((first[k], 1), (own[k], 1), upper=1)
        return own[:size]

    def model(self) -> LinearModel:
        builder = Builder()
        structure = self.structure
        first = builder.variables(structure.size, 0, structure.used, integer=True)
        model, recourses = self._finished(builder, first)

        def separate(point: Floats) -> Sequence[Row]:
            return [
                over_parts(row, first, later)
                for later in recourses
                for row in structure.broken_rows(point[first] + point[later])
            ]

        return attrs.evolve(model, separate=separate if structure.separate else None)

    def search(self, search: Search) -> Solutions:
        """It begins afresh with the elements of many solutions that gain most by an early buy."""
        self._learn(search)
        rng = np.random.default_rng(search.seed)
        first = self._signed[0]
        later = self._signed[1:].mean(axis=0)
        noise = rng.normal(0, first.std(), (_FRESH, len(first))) * rng.random((_FRESH, 1)) ** 2
        rows = first - rng.random((_FRESH, 1)) * (first - later).clip(0)
        if self.responder.uses_stock(FREE):
            self.responder.learn(rows[:_SEARCHED], search.starts[:0], search.seed)
            self.responder.bring_forward(rows + noise)
        wholes = self.responder.cheapest(rows + noise)
        gains = later - first - noise
        levels = np.append(np.quantile(gains, _SEED_LEVELS), -np.inf)
        seeds = (wholes * (gains[: len(wholes)] > levels[:, None, None])).reshape(-1, len(first))
        seeds = np.vstack([seeds, 0 * seeds[:1]])
        return bred(self, search, seeds, self._offspring, self._effort)

    def _offspring(self, parents: Solutions, rng: "np.random.Generator") -> Solutions:
        """Half of them are two moves away, as a path's detour is."""
        children = self._moved(parents, rng)
        half = len(parents) // 2
        return np.vstack([self._moved(children[:half], rng), children[half:]])

    def _moved(self, parents: Solutions, rng: "np.random.Generator") -> Solutions:
        """Elements that are cheap in the first stage, or common in good ones, are added most."""
        children = parents.copy()
        each = np.arange(len(parents))
        dropped = (parents * rng.random(parents.shape, np.float32)).argmax(axis=1)
        children[each, dropped] &= rng.random(len(parents)) > _DROPS
        ranks = np.argsort(np.argsort(self._signed[0] - self._signed[1:].mean(axis=0)))
        chances = (
            1 / (ranks + parents.sum(axis=1).mean() + 1) + parents.mean(axis=0) / 10
        ) * self.structure.used
        if chances.any():
            added = rng.choice(len(chances), len(parents), p=chances / chances.sum())
            children[each, added] |= rng.random(len(parents)) < _ADDS
        return children
