"""A plugin for HIRO 0.1.0 that uses every documented hook, helper and extension type.

It stands for other people's code, so it must never be edited to suit a later HIRO.
"""

import itertools
from typing import ClassVar

import attrs
import numpy as np

import hiro_core as hiro

CALLS = set()
"""The hooks and extensions that HIRO has called."""


@attrs.frozen
class Crew(hiro.Problem):
    """Choose a crew of `count`, without both of any pair of rivals."""

    name: ClassVar[str] = "crew"
    people: int = hiro.option("The number of people.", default=6, minimum=4)
    count: int = hiro.option("How many to choose.", default=2, minimum=1)
    share: float = hiro.option("The crew's least share of all skill.", default=0.2)
    strict: bool = hiro.option("Whether rivals are kept apart.", default=True)
    uncertainty: str = hiro.option("A label.", default="low")
    absent: tuple[int, ...] = hiro.option("Who cannot come.", default=(3,))
    wages: hiro.Attachment | None = hiro.option("A row of costs.", default=None)

    def __attrs_post_init__(self):
        if self.count > self.people:
            raise hiro.InputError("the crew is larger than the staff")

    @property
    def size(self):
        return self.people

    @classmethod
    def examples(cls):
        return [cls(), cls(people=7, count=3, strict=False)]

    def nominal_costs(self) -> hiro.Floats | None:
        if self.wages is None:
            return None
        table = hiro.TextTable(self.wages.text)
        return table.numbers(table.lines)[0]

    def dat_header(self):
        return self.people, self.count, 77

    @classmethod
    def from_dat_header(cls, header):
        return cls(*header[:2]) if header[2:] == (77,) else None

    def crews(self) -> hiro.Solutions:
        every = np.array(list(itertools.product((0, 1), repeat=self.people)), np.uint8)
        skill = np.arange(1, self.people + 1)
        good = (every.sum(axis=1) == self.count) & (every @ skill >= self.share * skill.sum())
        good &= ~every[:, list(self.absent)].any(axis=1)
        return every[good & ~(self.strict & every[:, -2:].all(axis=1))]


@hiro.hookimpl
def hiro_structure(problem):
    if not isinstance(problem, Crew):
        return None
    CALLS.add("structure")
    n = problem.people
    least = problem.share * n * (n + 1) / 2
    rows = [
        hiro.Row(range(n), lower=problem.count, upper=problem.count),
        hiro.Row(range(n + 1), [*range(1, n + 1), -1], lower=least, upper=least),
    ]
    rivals = [hiro.Row([n - 2, n - 1], upper=1)] if problem.strict else []
    shared = {"auxiliary": [hiro.Variable(0, 1000, False)], "unused": problem.absent}
    return hiro.Structure(
        n,
        rows,
        separate=lambda x: [row for row in rivals if not row.holds(x)],
        compact=lambda: hiro.Structure(n, rows + rivals, **shared),
        **shared,
    )


@hiro.hookimpl
def hiro_relaxation(problem):
    if not isinstance(problem, Crew):
        return None
    CALLS.add("relaxation")
    return hiro.Relaxation(hiro_structure(problem).compact(), integral=False)


@hiro.hookimpl
def hiro_inner_solve(task: hiro.MinMax, options: hiro.SolveOptions):
    if not isinstance(task.problem, Crew):
        return None
    CALLS.add("inner solve")
    if options.clock.expired:
        return hiro.Result.of(task, options.clock.reason, options.incumbent)
    crews = task.problem.crews()
    best = crews[(crews @ task.costs.T - task.offsets).max(axis=1).argmin()]
    return hiro.Result.of(task, "optimal", best, task.value(best))


@hiro.hookimpl
def hiro_heuristic_solve(task: hiro.MinMax, search: hiro.Search):
    if not isinstance(task.problem, Crew):
        return None
    CALLS.add("heuristic solve")
    crews = task.problem.crews()
    values = task.values(crews)
    drawn = np.random.default_rng(search.seed).integers(len(crews), size=search.random_starts)
    good = crews[values <= max(search.cutoff, values.min())][: 1 + search.moves]
    return np.vstack([search.starts, crews[drawn], good])


def coin(draw: hiro.Draw):
    CALLS.add("sampler")
    return draw.top * draw.rng.integers(0, 2, draw.shape) * draw.used


def spoil(job: hiro.Job):
    """Raises the costs of the start's best solution."""
    CALLS.add("method")
    around, oracle = job.neighbourhood, job.oracle
    assert oracle.relaxation.polyhedron.size == oracle.structure.size
    assert job.criterion.name in ("min-max", "regret")
    task = oracle.task(around.start)
    none = np.zeros((0, oracle.structure.size), np.uint8)
    found = oracle.search(task, hiro.Search(none, 4, 20, job.settings.seed))
    best = found[task.values(found).argmin()]
    costs = around.settle(np.where(best, around.upper, around.lower))
    result = oracle.solve(oracle.task(costs), hiro.SolveOptions(job.clock))
    yield hiro.Iterate(costs, hiro.Bounds(lower=result.bound), 1.0)


def wrapped(task, options):
    CALLS.add("solver")
    return hiro.solve_mip(task, options, "highs")


def one_of(task, options):
    """For a crew of one: the solutions are parallel arcs."""
    if task.problem.count > 1:
        return hiro.solve_mip(task, options)
    people: hiro.Indices = task.problem.crews().argmax(axis=1)
    diagram = hiro.Diagram(np.zeros(len(people)), np.ones(len(people)), people)
    none = np.zeros((0, task.structure.size), np.uint8)
    assert diagram.suits(task)
    assert len(diagram.list_all(task, hiro.Search(none, 1, 10, 0, 1e9))) >= len(people)
    return diagram.solve(task, options)


def write_rows(instance, path, registry):
    CALLS.add("format")
    np.savetxt(path, instance.costs)


def read_rows(path, registry):
    lines = hiro.read_text(path).splitlines()
    rows = [[hiro.parse_number(word, "a row") for word in line.split()] for line in lines]
    hiro.check_size(len(rows[0]), len(rows))
    return hiro.Instance(registry.problem("crew")(people=len(rows[0])), rows)


@hiro.hookimpl
def hiro_register():
    return [
        Crew,
        hiro.Sampler("coin", coin, "nothing or everything", glibc=True),
        hiro.Method(
            "spoil", spoil, "one step", criteria=("min-max", "regret"), needs_integral=False
        ),
        hiro.Solver("gurobi", wrapped, "a wrapper", work_unit="iterations", package="highspy"),
        hiro.Solver("one-of", one_of, "for a crew of one", problem=Crew),
        hiro.Format(
            ".rows", "plain rows", read=read_rows, write=write_rows, stores_criterion=False
        ),
    ]
