"""Several solvers' answers for one instance, set against each other."""

from collections.abc import Sequence

from hiro_core.model.task import Result
from hiro_core.robust.sense import Sense
from hiro_core.solvers.validation import mark_unproved


def reconcile(answers: Sequence[tuple[str, Result, float]], sense: Sense) -> list[Result]:
    """Return the results, without the proofs that another solver's solution refutes.

    Each answer is a solver's name, its checked result, and that result's leeway.
    """
    reached = [
        (sense.convert(result.objective), name, leeway)
        for name, result, leeway in answers
        if result.objective is not None
    ]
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
