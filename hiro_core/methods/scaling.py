"""Keeps master problems within the range of CBC's tolerances, whatever the unit of the costs."""

from collections.abc import Iterator

import attrs

from hiro_core.model.instance import Bounds
from hiro_core.model.job import Iterate, Job, MethodFunction
from hiro_core.model.neighbourhood import Neighbourhood
from hiro_core.solvers.linear import cost_unit


def rescaled(method: MethodFunction) -> MethodFunction:
    def run(job: Job) -> Iterator[Iterate]:
        around = job.neighbourhood
        unit = cost_unit(around.start[:, job.oracle.structure.used])
        if unit != 1:
            scaled = Neighbourhood(around.start / unit, around.lower / unit, around.upper / unit)
            job = attrs.evolve(job, neighbourhood=scaled)
        for found in method(job):
            known = attrs.asdict(found.bounds).items()
            bounds = Bounds(**{name: float(v * unit) for name, v in known if v is not None})
            yield attrs.evolve(found, costs=found.costs * unit, bounds=bounds)

    return run
