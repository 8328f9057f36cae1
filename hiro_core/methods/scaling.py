"""Keeps a method's arithmetic in range, whatever the size of the costs.

The method works on a stand-in neighbourhood with the same best costs. Each cost there is the true
one less a constant of its own, and all are in one new unit. The constants cap "forbidden" costs,
bring huge levels closer together, and take out what the equality constraints make constant.
"""

import functools
import math
import warnings
from collections.abc import Iterator

import attrs
import numpy as np

from hiro_core.model.arrays import Floats, Mask, drop_repeats
from hiro_core.model.criterion import MIN_MAX, Criterion
from hiro_core.model.errors import HiroWarning, InputError
from hiro_core.model.heuristic import best_found
from hiro_core.model.instance import Bounds
from hiro_core.model.job import Iterate, Job, MethodFunction
from hiro_core.model.neighbourhood import Neighbourhood
from hiro_core.model.task import Search
from hiro_core.model.uncertainty import Task
from hiro_core.numerics.levels import narrow_levels, sum_largest
from hiro_core.numerics.precision import MAX_WELL_SCALED_SPAN, Scale, Tolerance, compute_cost_unit
from hiro_core.numerics.reduction import bound_cardinality, find_constant_part
from hiro_core.numerics.rescaling import Rescaling, Shift, ValueMap

_TARGET_LARGEST_COST = 1e3
"""The largest cost in the new unit is about this."""
_MAX_LARGEST_COST = 1e6
"""It may rise to this where the room to move is small beside it."""
_MIN_SCALED_COST = 1e-4
"""In the new unit, CBC cannot work with a smaller cost, or with less room than this."""
_MIN_GAP_FACTOR = 20
"""A family's costs count as forbidden if they are this many times all smaller ones."""
_MIN_UNCAPPED_SHARE = 0.25
_CAP_FACTOR = 2
"""Their stand-in is this many times the largest other cost. More would swamp ascent's noise."""
_TRIAL_RUNS = 8
_TRIAL_MOVES = 100
_TRIAL_SOLUTIONS = 3


def make_scale_safe(
    method: MethodFunction, *, any_unit: bool = False, sums_scenarios: bool = False
) -> MethodFunction:
    """Wrap a method so that it is safe for costs of any range.

    Args:
        any_unit: The method takes costs in any unit, so well-scaled ones reach it as they are.
        sums_scenarios: It also ranks solutions by their cost over all scenarios together.
    """
    return functools.partial(_run_scale_safe, method, any_unit, sums_scenarios)


def _run_scale_safe(
    method: MethodFunction, any_unit: bool, sums_scenarios: bool, job: Job
) -> Iterator[Iterate]:
    neighbourhood = job.neighbourhood
    used = job.oracle.structure.used
    if job.task is not None:
        transform = _transform_family(job.task, neighbourhood)
        job = attrs.evolve(job, task=attrs.evolve(job.task, costs=transform.inner.start))
    elif _is_well_scaled(job):
        transform = _Transform(neighbourhood, neighbourhood)
        if not any_unit:
            transform = transform.in_units(compute_cost_unit(neighbourhood.start[:, used]))
    elif job.criterion.maximises:
        transform = _keep_profits(job, any_unit)
    else:
        transform = _reduce(job, 2 * len(neighbourhood.start) if sums_scenarios else 2)
        if not any_unit:
            transform = _scale_for_cbc(transform)
    for found in method(attrs.evolve(job, neighbourhood=transform.stand_in)):
        bounds = transform.restore_bounds(found.bounds, job.criterion)
        yield attrs.evolve(found, costs=transform.restore_costs(found.costs), bounds=bounds)


@attrs.frozen(eq=False)
class _Transform:
    """The map to a stand-in. A true cost is its constant plus `unit` times its cost in `inner`."""

    true: Neighbourhood
    inner: Neighbourhood
    constants: Floats | float = 0.0
    unit: float = 1.0
    rescaling: Rescaling = Rescaling()
    """The map between true values and the stand-in's, both in the true unit."""
    value_error: float = 0.0
    """How far values may be off, since negligible costs were left out."""

    @property
    def stand_in(self) -> Neighbourhood:
        """Return the neighbourhood that the method works on."""
        inner = self.inner
        if self.true.integer and not inner.integer:
            return _IntegerNeighbourhood(inner.start, inner.lower, inner.upper, transform=self)
        return inner

    def restore_costs(self, costs: Floats) -> Floats:
        """Return the true costs for those of the stand-in."""
        return costs * self.unit + self.constants

    def restore_bounds(self, bounds: Bounds, criterion: Criterion) -> Bounds:
        """Return the true bounds for those of the stand-in."""
        # Leaving costs out can raise a regret, but no solution's cost.
        sides = {
            "lower": 0 if criterion is MIN_MAX else -1,
            "upper": 1,
            "relaxation": 1,
            "estimate": 0,
        }
        return Bounds(
            **{
                name: self.rescaling.restore(
                    float(value * self.unit + sides[name] * self.value_error)
                )
                for name, value in attrs.asdict(bounds).items()
                if value is not None
            }
        )

    def move_to(self, lower: Floats) -> "_Transform":
        """Move the costs to these lower bounds, with each cost's constant making up the rest."""
        inner = self.inner
        # The differences come first, or a huge cost would swallow a tiny new end.
        start, upper = (lower + (ends - inner.lower) for ends in (inner.start, inner.upper))
        moved = attrs.evolve(inner, start=start, lower=lower, upper=upper)
        return attrs.evolve(self, inner=moved, constants=self.constants + (inner.lower - lower))

    def restrict(self, down: Floats, up: Floats) -> "_Transform":
        """Restrict how far each cost may move down and up."""
        inner = self.inner
        lower = np.maximum(inner.lower, inner.start - down)
        upper = np.minimum(inner.upper, inner.start + up)
        return attrs.evolve(self, inner=attrs.evolve(inner, lower=lower, upper=upper))

    def then(self, step: ValueMap) -> "_Transform":
        """Return the transform whose values have been through one more step."""
        return attrs.evolve(self, rescaling=self.rescaling.then(step))

    def in_units(self, unit: float) -> "_Transform":
        """Return the transform whose stand-in counts costs in this unit."""
        if unit == 1:
            return self
        return attrs.evolve(self, inner=self.inner.in_units(unit), unit=unit)


@attrs.frozen(eq=False)
class _IntegerNeighbourhood(Neighbourhood):
    """A continuous neighbourhood for master problems, which settles on true integer costs."""

    transform: _Transform = attrs.field(kw_only=True)

    def settle(self, costs: Floats) -> Floats:
        transform = self.transform
        rounded = transform.true.settle(transform.restore_costs(self.project(costs)))
        return (rounded - transform.constants) / transform.unit


def _is_well_scaled(job: Job) -> bool:
    neighbourhood = job.neighbourhood
    structure = job.oracle.structure
    scale = Scale(neighbourhood.start, structure)
    room = (neighbourhood.upper - neighbourhood.lower)[:, structure.used]
    wide = room.max(initial=0) > MAX_WELL_SCALED_SPAN * scale.largest > 0
    narrow = 0 < np.median(room) < scale.largest / _MAX_LARGEST_COST
    # A few profits may lie close together, but that is no matter where all can move far.
    roomy = job.criterion.maximises and 0 < scale.largest <= MAX_WELL_SCALED_SPAN * np.median(room)
    return (scale.well_scaled or bool(roomy)) and not wide and not narrow


def _keep_profits(job: Job, any_unit: bool) -> _Transform:
    """Leave wide profits as they are, with a warning, or refuse them for a master problem.

    The rewritings need non-negative costs, and a master problem would go wrong without them.
    """
    fault = "the profits differ too widely in size, and under max-min HIRO cannot narrow them"
    if not any_unit:
        raise InputError(f"{fault}; the method {job.settings.method} needs that, so use ascent")
    warnings.warn(f"{fault}, so hardening may gain little", HiroWarning, stacklevel=2)
    return _Transform(job.neighbourhood, job.neighbourhood)


def _transform_family(task: Task, neighbourhood: Neighbourhood) -> _Transform:
    """Return a transform for a family's ascent, without a large base or forbidden costs.

    Which rewriting keeps the optimum depends on the family. So each is tried on the best solutions
    that a search finds. That proves nothing, and ascent claims no proof.
    """
    plain = _Transform(neighbourhood, neighbourhood)
    if Scale.of(task).well_scaled:
        return plain
    start = neighbourhood.first if neighbourhood.integer else neighbourhood.start
    plain = _Transform(neighbourhood, attrs.evolve(neighbourhood, start=start))
    for base in _list_bases(task, neighbourhood):
        transform = plain.move_to((neighbourhood.lower - base) * task.structure.used)
        transform = _apply_cap(transform, _find_cap(transform.inner, task.structure.used))
        stand_in = attrs.evolve(task, costs=transform.inner.start)
        if not Scale.of(stand_in).well_scaled:
            continue
        constant = _find_constant(attrs.evolve(task, costs=start), stand_in)
        if constant is not None:
            return transform.then(Shift(constant))
    message = "the costs differ so widely in size that ascent may see little of their differences"
    warnings.warn(message, HiroWarning, stacklevel=2)
    return plain


def _list_bases(task: Task, neighbourhood: Neighbourhood) -> Iterator[Floats]:
    """Yield what might be taken from each row, of shape (rows, 1)."""
    named_rows = len(task.uncertainty.rows)
    minima = neighbourhood.lower[:, task.structure.used].min(axis=1, keepdims=True)
    yield np.zeros_like(minima)
    yield np.full_like(minima, minima.min())
    # the scenarios must lose the same
    minima[named_rows:] = minima[named_rows:].min(initial=math.inf)
    yield minima
    yield minima * (np.arange(len(minima)) == 0)[:, None]


def _find_cap(neighbourhood: Neighbourhood, used: Mask) -> float:
    """Return a cap for the costs beyond the first wide gap, or infinity if there is no such gap."""
    order = np.argsort(neighbourhood.lower[:, used], axis=None)
    lower = neighbourhood.lower[:, used].ravel()[order]
    largest_so_far = np.maximum.accumulate(neighbourhood.upper[:, used].ravel()[order])[:-1]
    gaps = np.flatnonzero((largest_so_far > 0) & (lower[1:] > _MIN_GAP_FACTOR * largest_so_far))
    gaps = gaps[gaps >= _MIN_UNCAPPED_SHARE * len(lower)]
    return _CAP_FACTOR * float(largest_so_far[gaps[0]]) if len(gaps) else math.inf


def _find_constant(true: Task, stand_in: Task) -> float | None:
    """Return by how much the true values of the stand-in's best solutions are higher, if alike."""
    no_starts = np.zeros((0, true.structure.size), np.uint8)
    found = drop_repeats(stand_in.search(Search(no_starts, _TRIAL_RUNS, _TRIAL_MOVES, 0)))
    if len(found) == 0:
        return None
    best = found[np.argsort(stand_in.values(found), kind="stable")[:_TRIAL_SOLUTIONS]]
    differences = np.array([true.value(x) - stand_in.value(x) for x in best])
    is_constant = np.ptp(differences) <= Tolerance(true, best[0]).error
    return float(differences[0]) if is_constant else None


def _reduce(job: Job, terms: int) -> _Transform:
    """Cap, narrow and shift the costs. The method adds or subtracts up to `terms` values."""
    neighbourhood = job.neighbourhood
    structure = job.oracle.structure
    start = neighbourhood.first if neighbourhood.integer else neighbourhood.start
    transform = _Transform(neighbourhood, attrs.evolve(neighbourhood, start=start))
    transform = _cap_forbidden(transform.move_to(neighbourhood.lower * structure.used), job, terms)

    lower = transform.inner.lower
    ones = bound_cardinality(structure, job.clock)
    room = float(sum_largest(transform.inner.upper - lower, ones).max())
    if found := narrow_levels(lower, np.zeros(len(lower)), ones, room, terms):
        transform = transform.move_to(found[0]).then(found[2])
    return _remove_constants(transform, job)


def _cap_forbidden(transform: _Transform, job: Job, terms: int) -> _Transform:
    """Cap the costs above all that some solution can pay. They matter only for their row's sum."""
    inner = transform.inner
    no_anchors = np.zeros(inner.upper.shape, np.uint8)
    known = best_found(job.oracle.task(inner.upper, no_anchors), job.oracle.search)
    ceiling = math.inf if known is None else terms * float((inner.upper @ known).max())
    return _apply_cap(transform, 2.0 ** math.frexp(ceiling)[1] if ceiling < math.inf else math.inf)


def _apply_cap(transform: _Transform, cap: float) -> _Transform:
    """Return the transform in which no cost's lower bound lies above the cap."""
    inner = transform.inner
    others = inner.lower <= cap
    down = inner.start - inner.lower
    up = inner.upper - inner.start
    # No cost need move further than the uncapped ones of its row can make up for. Nor can it move
    # further than all the rest of the row can.
    transform = transform.restrict(
        *((room * others).sum(axis=1, keepdims=True) for room in (up, down))
    )
    transform = transform.restrict(*(room.sum(axis=1, keepdims=True) - room for room in (up, down)))
    return transform.move_to(
        np.minimum(transform.inner.lower, max(cap, 1) if inner.integer else cap)
    )


def _remove_constants(transform: _Transform, job: Job) -> _Transform:
    """Subtract what the equalities make constant.

    Under min-max all scenarios must lose the same. With anchors, constants cancel anyway.
    """
    structure = job.oracle.structure
    lower = transform.inner.lower
    shared = job.criterion is MIN_MAX
    used = structure.used
    rows = [lower.min(axis=0)] if shared else lower
    found = [
        find_constant_part(row, structure, used, np.zeros_like(used), job.clock) for row in rows
    ]
    parts, constants = zip(*found, strict=True)
    amounts = np.broadcast_to(parts, lower.shape)
    # Methods need non-negative costs, and integer costs must stay integer.
    if np.any(amounts > lower * (1 + 1e-14)) or (transform.inner.integer and np.any(amounts % 1)):
        return transform
    transform = transform.move_to(np.maximum(lower - amounts, 0))
    return transform.then(Shift(constants[0])) if shared else transform


def _scale_for_cbc(transform: _Transform) -> _Transform:
    """Choose a unit that suits CBC, and drop what is then too small for it."""
    inner = transform.inner
    top = float(inner.upper.max())
    room = inner.upper - inner.lower
    if top == 0 or (1 <= top <= _MAX_LARGEST_COST / 10 and inner.integer):
        return transform
    typical_room = float(np.median(room[room > 0])) if room.any() else top
    wanted = max(top / _MAX_LARGEST_COST, min(top / _TARGET_LARGEST_COST, typical_room))
    unit = 2.0 ** round(math.log2(wanted))
    held = room < _MIN_SCALED_COST * unit
    dropped = inner.upper < _MIN_SCALED_COST * unit
    still = np.where(held, 0, math.inf)
    transform = transform.restrict(still, still)
    transform = transform.move_to(transform.inner.lower * ~dropped)
    value_error = float((room * held + inner.start * dropped).sum(axis=1).max())
    return attrs.evolve(transform, value_error=value_error).in_units(unit)
