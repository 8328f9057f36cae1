"""The things that a plugin can register, beside problem types."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import attrs
import numpy as np

from hiro_core.model.arrays import Floats, Mask
from hiro_core.model.criterion import MIN_MAX
from hiro_core.model.instance import Instance
from hiro_core.model.job import MethodFunction
from hiro_core.model.problem import Problem
from hiro_core.model.structure import Structure
from hiro_core.model.task import MinMax, Result, SolveOptions

if TYPE_CHECKING:
    from hiro_core.hooks.registry import Registry


@attrs.frozen(eq=False)
class Draw:
    """A request for random costs."""

    structure: Structure
    scenarios: int
    top: int
    """The largest cost to draw."""
    rng: "np.random.Generator"
    """For glibc runs this has only `integers(low, high, size)`."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.scenarios, self.structure.size

    @property
    def used(self) -> Mask:
        return self.structure.used


@attrs.frozen
class Sampler:
    name: str
    sample: Callable[[Draw], Floats]
    help: str = ""
    glibc: bool = attrs.field(default=False, kw_only=True)
    """It draws only with `rng.integers`, so the glibc stream can drive it."""


@attrs.frozen
class Method:
    name: str
    run: MethodFunction
    help: str = ""
    criteria: tuple[str, ...] = attrs.field(default=(MIN_MAX.name,), kw_only=True)
    needs_integral: bool = attrs.field(default=False, kw_only=True)
    """It needs a relaxation that claims Assumption 1."""


@attrs.frozen
class Solver:
    name: str
    solve: Callable[[MinMax, SolveOptions], Result]
    help: str = ""
    work_unit: str = attrs.field(default="nodes", kw_only=True)
    """What `Result.work` counts."""
    package: str | None = attrs.field(default=None, kw_only=True)
    """The distribution that it needs and whose version is recorded."""
    problem: type[Problem] | None = attrs.field(default=None, kw_only=True)
    """If given, it takes only problems of this type."""


@attrs.frozen
class Format:
    name: str
    """The file extension, with its dot."""
    help: str = ""
    read: "Callable[[Path, Registry], Instance] | None" = attrs.field(default=None, kw_only=True)
    write: "Callable[[Instance, Path, Registry], None] | None" = attrs.field(
        default=None, kw_only=True
    )
    """Writes to a scratch path, which the core then moves into place."""
    stores_criterion: bool = attrs.field(default=False, kw_only=True)


Extension = type[Problem] | Sampler | Method | Solver | Format
