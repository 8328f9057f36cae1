"""Ascent's loop: search for good solutions, find the LP bounds below them, and step uphill."""

from collections.abc import Iterator

from hiro_core.methods.ascent.domain import Candidate, choose_domain
from hiro_core.methods.ascent.family_objective import FamilyObjective
from hiro_core.methods.ascent.objective import Objective
from hiro_core.methods.ascent.scenario_objective import ScenarioObjective
from hiro_core.methods.ascent.schedule import FOR_FAMILIES, Pace, Schedule
from hiro_core.methods.ascent.stepper import Stepper
from hiro_core.model.instance import Bounds
from hiro_core.model.job import Iterate, Job


def plain_ascent(job: Job) -> Iterator[Iterate]:
    """Climb from the job's start, on the objective that suits its uncertainty."""
    if job.task is not None:
        return climb(job, FamilyObjective(job, job.task, FOR_FAMILIES), FOR_FAMILIES)
    schedule = Schedule()
    return climb(job, ScenarioObjective(job, schedule), schedule)


def climb(
    job: Job, objective: Objective, schedule: Schedule, first: Candidate | None = None
) -> Iterator[Iterate]:
    """Yield the best costs so far, once in each round. It begins at `first` or the job's start."""
    domain = choose_domain(job.neighbourhood)
    pace = Pace(schedule.count_rounds(job.settings.effort), job.clock)
    stepper = Stepper(domain.working, first.working if first else domain.working.start)

    def report_best() -> Iterate:
        estimate = Bounds(estimate=domain.rescaling.restore(objective.best_value))
        return Iterate(objective.best.true, estimate, pace.fraction, pace.hurried)

    objective.start(first or domain.make_first(), stepper.reach)
    while True:
        candidate = domain.make_candidate(stepper.costs) if pace.fraction > 0 else None
        if not objective.update(stepper.costs, candidate, pace):
            return
        yield report_best()
        if pace.fraction >= 1 or stepper.reach == 0 or job.clock.expired:
            break
        objective.prepare_steps(pace.fraction)
        for fraction in pace.advance(schedule.steps, objective.reserved_seconds):
            gradient = objective.compute_gradient(stepper.costs, fraction, stepper.reach)
            domain.fix_integers(stepper, schedule.compute_integer_share(fraction))
            stepper.step(gradient, objective.step_scale * schedule.compute_step_length(fraction))
    if objective.finish(pace):
        yield report_best()
