"""The default method, which picks a portfolio of levelling and climbs, and `--method level`."""

import math
import warnings
from collections.abc import Iterator

from hiro_core.estimation.entropy import MAX_CONSTRAINTS
from hiro_core.methods.ascent.climb import plain_ascent
from hiro_core.methods.ascent.for_all import PortfolioForAll
from hiro_core.methods.ascent.for_mip import PortfolioForMip, warn_unsuitable
from hiro_core.methods.ascent.starts import choose_polyhedron, estimate_log_solutions
from hiro_core.model.errors import HiroWarning
from hiro_core.model.job import Iterate, Job
from hiro_core.model.settings import FOR_MIP

_MIN_LOG_SOLUTIONS = 17.0
"""Below this log of the number of solutions, plain ascent is near the most that can be had."""
_MAX_QUICK_CONSTRAINTS = 300
"""To level over a relaxation with more constraints takes seconds for each core."""
_TOO_MANY_CONSTRAINTS = f"levelling takes at most {MAX_CONSTRAINTS:,} rows"


def ascent(job: Job) -> Iterator[Iterate]:
    """Run `--method ascent`. Only several scenarios can be levelled."""
    if job.task is not None or len(job.neighbourhood.start) == 1:
        return plain_ascent(job)
    is_for_mip = job.settings.hard_for == FOR_MIP
    polyhedron = choose_polyhedron(job, MAX_CONSTRAINTS if is_for_mip else _MAX_QUICK_CONSTRAINTS)
    if polyhedron is None:
        warnings.warn(
            f"only plain ascent is tried: {_TOO_MANY_CONSTRAINTS}", HiroWarning, stacklevel=2
        )
        return plain_ascent(job)
    if job.oracle.structure.used.sum() * math.log(2) < _MIN_LOG_SOLUTIONS:
        return plain_ascent(job)  # without the estimate, whose libraries are slow to import
    log_count = estimate_log_solutions(job)
    if log_count < _MIN_LOG_SOLUTIONS:
        return plain_ascent(job)
    if is_for_mip:
        return PortfolioForMip(job, polyhedron, log_count).run()
    return PortfolioForAll(job, polyhedron, log_count).run()


def level(job: Job) -> Iterator[Iterate]:
    """Run `--method level`."""
    polyhedron = choose_polyhedron(job)
    if len(job.neighbourhood.start) == 1:
        warn_unsuitable("it takes two scenarios or more")
    elif polyhedron is None:
        warn_unsuitable(_TOO_MANY_CONSTRAINTS)
    else:
        yield from PortfolioForMip(job, polyhedron, estimate_log_solutions(job), 1.0).level_alone()
