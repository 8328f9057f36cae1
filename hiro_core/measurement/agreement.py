"""Several solvers' answers for one instance, set against each other."""

import functools
from collections.abc import Sequence

import attrs

from hiro_core.hooks.registry import Registry
from hiro_core.measurement.quality import BestKnown, combine_best_known, update_best_known
from hiro_core.measurement.results import Measurement
from hiro_core.model.instance import Instance
from hiro_core.model.task import Result
from hiro_core.robust.kinds import get_kind
from hiro_core.robust.sense import Sense
from hiro_core.solvers.validation import mark_unproved


def reconcile(
    answers: Sequence[tuple[str, Result, float]], sense: Sense, known: float | None = None
) -> list[Result]:
    """Return the results, without the proofs that another solver's solution refutes.

    Each answer is a solver's name, its checked result, and that result's leeway. `known` is the
    value of a checked solution from elsewhere.
    """
    reached = [
        (sense.convert(result.objective), name, leeway)
        for name, result, leeway in answers
        if result.objective is not None
    ]
    if known is not None and answers and all(sense.convert(known) < value for value, *_ in reached):
        reached = [(sense.convert(known), "a known solution", max(each for *_, each in answers))]
    if not reached:
        return [result for _, result, _ in answers]
    value, finder, leeway = min(reached)

    def judge(name: str, result: Result) -> Result:
        if result.status == "infeasible":
            claim = "there is no solution"
        elif result.bound is not None and sense.convert(result.bound) > value + leeway:
            claim = f"nothing lies {sense.better} {result.bound:.15g}"
        else:
            return result
        reason = f"{name} claims that {claim}, but {finder} reaches {sense.format(value)}"
        return mark_unproved(result, f"the solvers disagree: {reason}")

    return [judge(name, result) for name, result, _ in answers]


def compare_runs(
    runs: Sequence[Measurement],
    instance: Instance,
    baseline: Instance | None,
    registry: Registry,
    references: tuple[BestKnown | None, BestKnown | None],
) -> list[Measurement]:
    """Set one instance's runs against each other, and likewise their runs on its baseline.

    The `references` are what else is known of the two.
    """
    compared = _share_findings(runs, instance, references[0], registry)
    if baseline is None:
        return compared
    baselines = [run.baseline for run in runs if run.baseline]
    baselines = _share_findings(baselines, baseline, references[1], registry)
    pairs = zip(compared, baselines, strict=True)
    return [attrs.evolve(run, baseline=before) for run, before in pairs]


def _share_findings(
    runs: Sequence[Measurement], instance: Instance, reference: BestKnown | None, registry: Registry
) -> list[Measurement]:
    """Return the runs without any refuted proof, and with the best value that any of them knows."""
    if not runs:
        return []
    sense = Sense.of(instance)
    structure = registry.structure(instance.problem)
    compute_leeway = functools.partial(get_kind(instance).compute_leeway, instance, structure)
    known = combine_best_known([reference, *(run.best for run in runs)], sense)
    answers = [(run.solver, run.result, compute_leeway(run.result)) for run in runs]
    results = reconcile(answers, sense, known.value if known else None)
    best = update_best_known(known, results, sense)
    pairs = zip(runs, results, strict=True)
    return [attrs.evolve(run, result=result, best=best) for run, result in pairs]
