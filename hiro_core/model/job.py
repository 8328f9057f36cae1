"""What a hardening method is given, and what it yields."""

from collections.abc import Callable, Iterator

import attrs

from hiro_core.model.arrays import Floats
from hiro_core.model.clock import COMPILING, Clock, working_time
from hiro_core.model.criterion import Criterion
from hiro_core.model.instance import Bounds
from hiro_core.model.neighbourhood import Neighbourhood
from hiro_core.model.oracle import Oracle
from hiro_core.model.settings import Settings


@attrs.frozen(eq=False)
class Job:
    oracle: Oracle
    """Answers every question about the problem."""
    neighbourhood: Neighbourhood
    criterion: Criterion
    settings: Settings
    clock: Clock


@attrs.frozen(eq=False)
class Iterate:
    """A method's best costs so far. The last one yielded is the result."""

    costs: Floats
    bounds: Bounds = Bounds()
    fraction: float | None = None
    """The share of the work done, where that is known."""
    hurried: bool = False
    """The time limit changed the course of the run."""


MethodFunction = Callable[[Job], Iterator[Iterate]]


@attrs.frozen
class Progress:
    """A report from long work."""

    text: str
    fraction: float | None = None


OnProgress = Callable[[Progress], None]


def report(progress: OnProgress | None, text: str, fraction: float | None = None) -> None:
    """Report the text, or else that the work is waiting for the compiler."""
    if progress:
        progress(Progress(COMPILING if working_time().phase == "compiling" else text, fraction))
