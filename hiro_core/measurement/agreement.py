"""Several solvers' answers for one instance, set against each other."""

from collections.abc import Sequence

from hiro_core.model.instance import Instance
from hiro_core.model.structure import Structure
from hiro_core.model.task import MinMax, Result
from hiro_core.numerics.precision import Tolerance, largest
from hiro_core.robust.sense import Wording, signed
from hiro_core.solvers.validation import unproved

_SOLVER_ERROR = 2e-6


def leeway(instance: Instance, structure: Structure, result: Result) -> float:
    """By how much another solver's bound may lie above this result's value."""
    task = MinMax(instance.problem, structure, instance.costs)
    # Any offsets are about as large as the solution's cost, and so double the error.
    error = 2 * Tolerance(task, result.vector(structure.size)).error
    if instance.uncertainty is None:
        return error
    # Its solution may be empty, and the recourse pay it all.
    return error + _SOLVER_ERROR * (abs(result.objective or 0) + largest(instance.costs))


def reconciled(answers: Sequence[tuple[str, Result, float]], maximises: bool) -> list[Result]:
    """The results, without the proofs that another solver's solution refutes.

    Each answer is a solver's name, its checked result, and that result's leeway.
    """
    reached = [
        (signed(result.objective, maximises), name, room)
        for name, result, room in answers
        if result.objective is not None
    ]
    if not reached:
        return [result for _, result, _ in answers]
    (value, finder, room), say = min(reached), Wording(maximises)

    def judged(name: str, result: Result) -> Result:
        if result.status == "infeasible":
            claim = "there is no solution"
        elif result.bound is not None and signed(result.bound, maximises) > value + room:
            claim = f"nothing lies {say('below')} {result.bound:.15g}"
        else:
            return result
        reason = f"{name} claims that {claim}, but {finder} reaches {say.value(value)}"
        return unproved(result, f"the solvers disagree: {reason}")

    return [judged(name, result) for name, result, _ in answers]
