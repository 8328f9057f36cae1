"""The feasible set of any MIP."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar, Self

import attrs
import numpy as np

from hiro_core import (
    Attachment,
    Clock,
    Floats,
    HiroWarning,
    InputError,
    MinMax,
    Problem,
    SolveOptions,
    Structure,
    option,
    solve_mip,
)
from hiro_model.reader import Parsed, parse

_CHECK_SECONDS = 0.5
"""The checks are a courtesy, and must not use up the time limit of the real work."""
_KNAPSACK = """Minimize
 cost: 3 a + 2 b + 4 c + 5 d + e + 2 f
Subject To
 cover: 4 a + 3 b + 5 c + 6 d + 2 e + 3 f >= 11
Binary
 a b c d e f
End
"""
_DEPOTS = """Minimize
 cost: 3 a + 2 b + 4 c + d
Subject To
 demand: p + q + r + 2 w - spare = 5
 open_a: p - 3 a <= 0
 open_b: q - 2.5 b <= 0
 open_c: r - 4 c <= 0
 open_d: w - 2 d <= 0
General
 w
Binary
 a b c d
End
"""


@attrs.frozen
class Model(Problem):
    """The solutions of an MPS or LP file. Its binaries, in the file's order, carry the costs."""

    name: ClassVar[str] = "model"
    model: Attachment = option("An .lp or .mps file.")

    def _refusal(self, reason: object) -> InputError:
        return InputError(f"{self.model.name}: {reason}")

    @cached_property
    def _parsed(self) -> Parsed:
        try:
            return parse(self.model)
        except InputError as error:
            raise self._refusal(error) from None

    @property
    def size(self) -> int:
        return self._parsed.structure.size

    @cached_property
    def structure(self) -> Structure:
        structure = self._parsed.structure
        status = self._status(structure)
        if status == "infeasible":
            raise self._refusal("the model is infeasible")
        if status != "optimal":
            message = f"{self.model.name}: a quick check found no solution, so there may be none"
            warnings.warn(message, HiroWarning, stacklevel=2)
        if self._status(attrs.evolve(structure, unused=range(self.size))) == "optimal":
            sense = "it maximises, and " if self._parsed.maximises else ""
            raise self._refusal(
                f"{sense}setting every binary to 0 is feasible, which no costs can make hard; "
                "add a row that requires a choice"
            )
        return structure

    def _status(self, structure: Structure) -> str:
        task = MinMax(self, structure, np.zeros((1, self.size)))
        return solve_mip(task, SolveOptions(Clock(_CHECK_SECONDS))).status

    def nominal_costs(self) -> Floats:
        parsed, size = self._parsed, self.size
        advice = "give --costs, or use `hiro generate`"
        if parsed.maximises:
            raise self._refusal(f"it maximises, and scenarios are costs to minimise; {advice}")
        if parsed.objective[size:].any():
            name = parsed.names[size + np.flatnonzero(parsed.objective[size:])[0]]
            raise self._refusal(
                f"{name} has a cost but is not binary, so no scenario can hold it; {advice}"
            )
        if (parsed.objective < 0).any():
            name = parsed.names[np.flatnonzero(parsed.objective < 0)[0]]
            raise self._refusal(f"the cost of {name} is negative; {advice}")
        if parsed.constant:
            message = f"{self.model.name}: the objective's constant {parsed.constant:g} is left out"
            warnings.warn(message, HiroWarning, stacklevel=2)
        return parsed.objective[:size]

    @classmethod
    def examples(cls) -> Sequence[Self]:
        return [cls(Attachment("knapsack.lp", _KNAPSACK)), cls(Attachment("depots.lp", _DEPOTS))]
