"""A plugin for HIRO 0.2.0 that defines a family, and an extension of each type that serves it.

It stands for other people's code, so it must never be edited to suit a later HIRO.
"""

import json
from typing import ClassVar

import attrs
import numpy as np

import hiro_core as hiro

CALLS = set()
"""The methods and extensions that HIRO has called."""


@attrs.frozen
class Toll(hiro.Uncertainty):
    """Minimise the base cost, a multiple of the largest toll, and the worst scenario's cost."""

    name: ClassVar[str] = "toll"
    rows: ClassVar[tuple[str, ...]] = "base", "toll"
    has_scenarios: ClassVar[bool] = True
    criteria: ClassVar[tuple[str, ...]] = ("min-max",)
    strays: ClassVar[bool] = False
    factor: int = hiro.option("The multiple.", default=2, minimum=0)
    exempt: tuple[int, ...] = hiro.option("The variables that pay no toll.", default=(0,))

    def task(self, oracle, costs, profits):
        return TollTask(self, oracle, costs, profits)

    @classmethod
    def examples(cls):
        return [cls(), cls(factor=5)]

    def uniform(self, rng, shape, top):
        CALLS.add("uniform")
        return rng.integers(1, top + 1, shape).astype(float)

    def remarks(self, structure):
        CALLS.add("remarks")
        return [f"each of its {structure.size} variables may have a toll"]

    def dat_header(self, scenarios):
        return (scenarios, self.factor, 88) if self.exempt == (0,) else None

    @classmethod
    def from_dat_header(cls, header):
        return (cls(factor=header[1]), header[0]) if header[2:] == (88,) else None


@attrs.frozen(eq=False)
class TollTask(hiro.Task):
    partial: ClassVar[bool] = False
    blur: ClassVar[float] = 2.0
    bound_weight: ClassVar[float] = 0.5
    dives: ClassVar[bool] = True

    @property
    def noise(self):
        return 0.05

    @property
    def tolls(self):
        return self.costs[1] * ~np.isin(np.arange(self.problem.size), self.uncertainty.exempt)

    def value(self, solution):
        toll = self.uncertainty.factor * np.max(self.tolls * solution)
        return float(self.costs[0] @ solution + toll + np.max(self.costs[2:] @ solution))

    def model(self):
        builder = hiro.Builder()
        x = builder.include(self.structure)[: self.structure.size]
        toll, worst = builder.variables(2)
        for variable, amount in zip(x, self.tolls, strict=True):
            builder.row((toll, 1), (variable, -amount), lower=0)
        for scenario in self.costs[2:]:
            builder.row((worst, 1), (x, -scenario), lower=0)
        return builder.minimise((x, self.costs[0]), (toll, self.uncertainty.factor), (worst, 1))

    def gradients(self, solutions):
        paid = np.repeat(solutions[:, None].astype(float), len(self.costs), axis=1)
        met = self.tolls * solutions
        largest = np.eye(self.structure.size)[met.argmax(axis=1)]
        paid[:, 1] = self.uncertainty.factor * largest * (met > 0)
        return paid

    def search(self, search):
        CALLS.add("search")
        rows = self.costs[0] + self.costs[2:]
        task = hiro.MinMax(self.problem, self.oracle.structure, rows)
        return self.oracle.search(task, attrs.evolve(search, starts=search.starts[:4]))

    def solve(self, options):
        CALLS.add("solve")
        if self.uncertainty.factor or len(self.costs) > 3:
            return None
        found = self.oracle.solve(self.nominal(self.costs[0] + self.costs[2]), options)
        return hiro.Result.of(self, found.status, found.vector(self.structure.size))

    def bound_gradient(self, point, duals):
        CALLS.add("bound gradient")
        gradient = np.zeros(self.costs.shape)
        gradient[0] = point[: self.structure.size]
        return gradient

    def cuts(self, point):
        CALLS.add("cuts")
        return []

    def midpoint(self):
        return self.costs[0] + self.costs[2:].mean(axis=0)


def flat(draw: hiro.Draw):
    CALLS.add("sampler")
    assert isinstance(draw.uncertainty, Toll)
    return draw.rng.integers(draw.top // 2, draw.top + 1, draw.shape)


def raise_the_best(job: hiro.Job):
    """Raises the costs of the start's best solution."""
    CALLS.add("method")
    around = job.neighbourhood
    best = hiro.solve_mip(job.task, hiro.SolveOptions(job.clock)).vector(job.task.structure.size)
    yield hiro.Iterate(around.settle(np.where(best, around.upper, around.lower)))


def by_its_model(task: hiro.Task, options):
    CALLS.add("solver")
    outcome = hiro.solve_model(task.model(), options, "highs")
    return hiro.Result.of(task, outcome.status, outcome.point, outcome.bound, work=outcome.work)


def write_tolls(instance, path, registry):
    CALLS.add("format")
    path.write_text(json.dumps(instance.costs.tolist()))


@hiro.hookimpl
def hiro_register():
    only = {"uncertainties": ("toll",)}
    return [
        Toll,
        hiro.Sampler("flat", flat, "the upper half of the range", **only),
        hiro.Method("raise-the-best", raise_the_best, "one step", **only),
        hiro.Solver("by-its-model", by_its_model, "a wrapper", work_unit="iterations", **only),
        hiro.Format(".tolls", "plain rows", write=write_tolls, **only),
    ]
