"""What a user can choose about hardening."""

from typing import Any, Literal

import attrs

from hiro_core.model.arrays import Floats
from hiro_core.model.errors import InputError, check_count, check_number, look_up

NO_METHOD = "none"
"""The method that keeps the start."""


@attrs.frozen
class Budget:
    """How far a cost may move: an amount, or a percentage of that cost."""

    amount: float
    relative: bool = False

    @classmethod
    def parse(cls, value: "Budget | float | str", name: str = "budget") -> "Budget":
        if isinstance(value, Budget):
            return value
        text = str(value).strip()
        try:
            amount = float(text.removesuffix("%"))
        except ValueError:
            raise InputError(f"{name} must be a number or a percentage, not {value!r}") from None
        check_number(name, amount)
        return cls(amount, text.endswith("%"))

    def around(self, costs: Floats) -> Floats | float:
        return costs * self.amount / 100 if self.relative else self.amount

    def __str__(self) -> str:
        amount = str(self.amount).removesuffix(".0")
        return f"{amount}%" if self.relative else amount


def _budget(value: Budget | float | str | None) -> Budget | None:
    return None if value is None else Budget.parse(value)


def _positive(_: object, field: "attrs.Attribute[Any]", value: float | None) -> None:
    if value is not None:
        check_number(field.name.replace("_", "-"), value, above=True)


@attrs.frozen(kw_only=True)
class Settings:
    """The hardening options. The same settings and start give the same result."""

    method: str = "ascent"
    budget: Budget | None = attrs.field(default=None, converter=_budget)
    """A number, or text such as "10%". By default a fifth of the cap."""
    max_cost: float | None = attrs.field(default=None, validator=_positive)
    """The cap. By default the instance's own."""
    integer: bool = False
    seed: int = 0
    effort: float = attrs.field(default=1.0, validator=_positive)
    """Multiplies the work that ascent does."""
    inner: Literal["exact", "heuristic"] = "exact"
    """How the paper's iterative methods solve the robust problem."""
    time_limit: float | None = attrs.field(default=None, validator=_positive)

    def __attrs_post_init__(self) -> None:
        check_count("seed", self.seed)
        look_up("inner solve", self.inner, dict.fromkeys(["exact", "heuristic"]))
        if not isinstance(self.integer, bool):
            raise InputError(f"integer must be true or false, not {self.integer!r}")

    def stored(self) -> dict[str, Any]:
        """The constructor's arguments, fit for JSON."""
        return {**attrs.asdict(self), "budget": self.budget and str(self.budget)}
