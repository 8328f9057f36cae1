"""What was understood of a model, and its form in instance files."""

import math
from typing import Any, Self

import attrs
import numpy as np

from hiro_core import Floats, InputError, Row, Structure, Variable


def _store_bound(limit: float) -> float | None:
    return limit if math.isfinite(limit) else None


def _load_bounds(lower: float | None, upper: float | None) -> dict[str, Any]:
    return {
        "lower": -math.inf if lower is None else float(lower),
        "upper": math.inf if upper is None else float(upper),
    }


@attrs.frozen(eq=False)
class Parsed:
    """A model's feasible set, names and objective."""

    structure: Structure
    names: list[str]
    objective: Floats
    """The objective in the model's sense, over the binaries and then the other variables."""
    maximises: bool
    constant: float
    remarks: tuple[str, ...] = ()
    order_in_doubt: str | None = None
    """Where a newly read file gives its binaries two orders. A stored one has settled that."""

    def stored(self) -> dict[str, Any]:
        """Return the model for JSON. A constraint is its bounds, columns and coefficients."""
        structure = self.structure
        return {
            "names": self.names,
            "binaries": structure.size,
            "unused": structure.unused.tolist(),
            "auxiliary": [
                [_store_bound(v.lower), _store_bound(v.upper), v.integer]
                for v in structure.auxiliary
            ],
            "rows": [
                [
                    _store_bound(r.lower),
                    _store_bound(r.upper),
                    r.columns.tolist(),
                    r.coefficients.tolist(),
                ]
                for r in structure.rows
            ],
            "objective": self.objective.tolist(),
            "maximises": self.maximises,
            "constant": self.constant,
        }

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        """Rebuild a model from what `stored` gave."""
        try:
            structure = Structure(
                int(stored["binaries"]),
                [
                    Row(k, values, **_load_bounds(low, high))
                    for low, high, k, values in stored["rows"]
                ],
                auxiliary=[
                    Variable(**_load_bounds(low, high), integer=bool(integer))
                    for low, high, integer in stored["auxiliary"]
                ],
                unused=stored["unused"],
            )
            names = list(map(str, stored["names"]))
            objective = np.array(stored["objective"], float)
            count = structure.size + len(structure.auxiliary)
            if structure.size < 1 or (len(names), *objective.shape) != (count, count):
                raise ValueError("its lists differ in length")
            if not np.isfinite(structure.region.matrix.data).all():
                raise ValueError("a coefficient is no number")
            return cls(
                structure, names, objective, bool(stored["maximises"]), float(stored["constant"])
            )
        except (LookupError, TypeError, ValueError, OverflowError) as error:
            raise InputError(f"its stored rows are damaged: {error!r:.80}") from None
