"""What a hardening method is given, and what it yields."""

from collections.abc import Callable, Iterator

import attrs

from hiro_core.model.arrays import Floats
from hiro_core.model.clock import COMPILING, Clock, get_working_time
from hiro_core.model.criterion import Criterion
from hiro_core.model.errors import InputError
from hiro_core.model.instance import Bounds, Certificate
from hiro_core.model.neighbourhood import Neighbourhood
from hiro_core.model.oracle import Oracle
from hiro_core.model.settings import Settings
from hiro_core.model.uncertainty import Task


@attrs.frozen(eq=False)
class Job:
    """What a method is given.

    Attributes:
        oracle: Answers every question about the problem.
        neighbourhood: The start, and where its costs may go. Under max-min they are the negated
            profits, and so are the costs and bounds of an `Iterate`.
        criterion: What makes a solution's value.
        settings: The user's, with the budget and the cap filled in. Draw only from their seed.
        clock: Once it has expired, the method has about a second before it is stopped.
        task: For a family, the task of the start. The neighbourhood then has the instance's own
            rows, and only bounds are negated under max-min. None for scenarios.
    """

    oracle: Oracle
    neighbourhood: Neighbourhood
    criterion: Criterion
    settings: Settings
    clock: Clock
    task: Task | None = attrs.field(default=None, kw_only=True)


@attrs.frozen(eq=False)
class Iterate:
    """A method's best costs so far. The last one yielded is the result.

    Attributes:
        costs: An array of shape (scenarios, size). If they stray from the neighbourhood, they are
            put back.
        bounds: What is known of their robust optimum.
        fraction: The share of the work done, where that is known.
        hurried: The time limit changed the course of the run.
        certificate: A proof of their optimum. HIRO checks it, and drops it if it fails.
    """

    costs: Floats
    bounds: Bounds = Bounds()
    fraction: float | None = None
    hurried: bool = False
    certificate: Certificate | None = attrs.field(default=None, kw_only=True)


MethodFunction = Callable[[Job], Iterator[Iterate]]


@attrs.frozen
class Progress:
    """A report from long work.

    Attributes:
        text: One line on what is going on.
        fraction: The share that is done, where that is known.
    """

    text: str
    fraction: float | None = None


OnProgress = Callable[[Progress], None]


def check_progress(progress: object) -> None:
    """Refuse an argument `progress` that cannot be called."""
    if progress and not callable(progress):
        raise InputError("progress must be a function that takes a Progress, or None")


def report(progress: OnProgress | None, text: str, fraction: float | None = None) -> None:
    """Report the text, or else that the work is waiting for the compiler."""
    if progress:
        progress(Progress(COMPILING if get_working_time().phase == "compiling" else text, fraction))
