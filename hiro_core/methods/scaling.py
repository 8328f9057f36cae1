"""Keeps master problems within the range of CBC's tolerances, whatever the unit of the costs."""

from collections.abc import Iterator

import attrs

from hiro_core.model.instance import Bounds
from hiro_core.model.job import Iterate, Job, MethodFunction
from hiro_core.solvers.linear import cost_unit


def rescaled(method: MethodFunction) -> MethodFunction:
    def run(job: Job) -> Iterator[Iterate]:
        around = job.neighbourhood
        unit = cost_unit(around.start[:, job.oracle.structure.used])
        if unit != 1:
            job = attrs.evolve(job, neighbourhood=around.in_units(unit))
        for found in method(job):
            known = attrs.asdict(found.bounds).items()
            bounds = Bounds(**{name: float(v * unit) for name, v in known if v is not None})
            yield attrs.evolve(found, costs=found.costs * unit, bounds=bounds)

    return run
