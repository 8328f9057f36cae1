"""Keeps a method's arithmetic in range, whatever the size of the costs.

The method works on a stand-in neighbourhood with the same best costs. Each cost there is the true
one less a constant of its own, and all are in one new unit. The constants cap "forbidden" costs,
bring huge levels closer together, and take out what the equality rows make constant.
"""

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

_USUAL_TOP = 1e3
_HIGHEST_TOP = 1e6
"""The largest cost in the new unit: the first, unless the room to move is small beside it."""
_NEGLIGIBLE = 1e-4
"""In the new unit, CBC cannot work with a smaller cost, or with less room than this."""
_MIN_GAP_FACTOR = 20
"""A family's costs count as forbidden if they are so many times all smaller ones."""
_MIN_UNCAPPED_SHARE = 0.25
_CAP_FACTOR = 2
"""Their stand-in is so many times the largest other cost. More would swamp ascent's noise."""
_TRIAL_RUNS = 8
_TRIAL_MOVES = 100
_TRIAL_SOLUTIONS = 3


def rescaled(
    method: MethodFunction, *, own_unit: bool = False, sums_scenarios: bool = False
) -> MethodFunction:
    """The method, made safe for any costs.

    Args:
        own_unit: It takes costs in any unit, so ordinary ones reach it unchanged.
        sums_scenarios: It also ranks solutions by their cost over all scenarios together.
    """

    def run(job: Job) -> Iterator[Iterate]:
        neighbourhood = job.neighbourhood
        used = job.oracle.structure.used
        if job.task is not None:
            frame = _for_family(job.task, neighbourhood)
            job = attrs.evolve(job, task=attrs.evolve(job.task, costs=frame.inner.start))
        elif _is_ordinary(job):
            frame = _Frame(neighbourhood, neighbourhood)
            frame = (
                frame
                if own_unit
                else frame.in_units(compute_cost_unit(neighbourhood.start[:, used]))
            )
        elif job.criterion.maximises:
            frame = _as_they_are(job, own_unit)
        else:
            frame = _reduced(job, 2 * len(neighbourhood.start) if sums_scenarios else 2)
            frame = frame if own_unit else _in_range(frame)
        for found in method(attrs.evolve(job, neighbourhood=frame.stand_in)):
            bounds = frame.true_bounds(found.bounds, job.criterion)
            yield attrs.evolve(found, costs=frame.true_costs(found.costs), bounds=bounds)

    return run


@attrs.frozen(eq=False)
class _Frame:
    """A true cost is its constant plus `unit` times its cost in `inner`."""

    true: Neighbourhood
    inner: Neighbourhood
    constants: Floats | float = 0.0
    unit: float = 1.0
    rescaling: Rescaling = Rescaling()
    """The map between true values and the stand-in's, both in the true unit."""
    doubt: float = 0.0
    """How far values may be off, since negligible costs were left out."""

    @property
    def stand_in(self) -> Neighbourhood:
        inner = self.inner
        if self.true.integer and not inner.integer:
            return _Whole(inner.start, inner.lower, inner.upper, frame=self)
        return inner

    def true_costs(self, costs: Floats) -> Floats:
        return costs * self.unit + self.constants

    def true_bounds(self, bounds: Bounds, criterion: Criterion) -> Bounds:
        # Leaving costs out can raise a regret, but no solution's cost.
        sides = {
            "lower": 0 if criterion is MIN_MAX else -1,
            "upper": 1,
            "relaxation": 1,
            "estimate": 0,
        }
        return Bounds(
            **{
                name: self.rescaling.restore(float(value * self.unit + sides[name] * self.doubt))
                for name, value in attrs.asdict(bounds).items()
                if value is not None
            }
        )

    def based_on(self, lower: Floats) -> "_Frame":
        """With these lower ends in the true unit, and each cost's constant making up the rest."""
        inner = self.inner
        # The differences come first, or a huge cost would swallow a tiny new end.
        start, upper = (lower + (ends - inner.lower) for ends in (inner.start, inner.upper))
        moved = attrs.evolve(inner, start=start, lower=lower, upper=upper)
        return attrs.evolve(self, inner=moved, constants=self.constants + (inner.lower - lower))

    def within(self, down: Floats, up: Floats) -> "_Frame":
        """With each cost free to move at most so far."""
        inner = self.inner
        lower = np.maximum(inner.lower, inner.start - down)
        upper = np.minimum(inner.upper, inner.start + up)
        return attrs.evolve(self, inner=attrs.evolve(inner, lower=lower, upper=upper))

    def then(self, step: ValueMap) -> "_Frame":
        """Return the frame whose values have been through one more step."""
        return attrs.evolve(self, rescaling=self.rescaling.then(step))

    def in_units(self, unit: float) -> "_Frame":
        if unit == 1:
            return self
        return attrs.evolve(self, inner=self.inner.in_units(unit), unit=unit)


@attrs.frozen(eq=False)
class _Whole(Neighbourhood):
    """Continuous for the master problems, but what it settles on is whole in the true unit."""

    frame: _Frame = attrs.field(kw_only=True)

    def settle(self, costs: Floats) -> Floats:
        frame = self.frame
        whole = frame.true.settle(frame.true_costs(self.project(costs)))
        return (whole - frame.constants) / frame.unit


def _is_ordinary(job: Job) -> bool:
    neighbourhood = job.neighbourhood
    structure = job.oracle.structure
    scale = Scale(neighbourhood.start, structure)
    room = (neighbourhood.upper - neighbourhood.lower)[:, structure.used]
    wide = room.max(initial=0) > MAX_WELL_SCALED_SPAN * scale.largest > 0
    narrow = 0 < np.median(room) < scale.largest / _HIGHEST_TOP
    # A few profits may lie close together, but that is no matter where all can move far.
    roomy = job.criterion.maximises and 0 < scale.largest <= MAX_WELL_SCALED_SPAN * np.median(room)
    return (scale.well_scaled or bool(roomy)) and not wide and not narrow


def _as_they_are(job: Job, own_unit: bool) -> _Frame:
    """The rewritings count on costs from 0 up. A master problem would go wrong without them."""
    fault = "the profits differ too widely in size, and under max-min HIRO cannot narrow them"
    if not own_unit:
        raise InputError(f"{fault}; the method {job.settings.method} needs that, so use ascent")
    warnings.warn(f"{fault}, so hardening may gain little", HiroWarning, stacklevel=2)
    return _Frame(job.neighbourhood, job.neighbourhood)


def _for_family(task: Task, neighbourhood: Neighbourhood) -> _Frame:
    """Return a frame for a family's ascent, without a large base or forbidden costs.

    Which rewriting keeps the optimum depends on the family. So each is tried on the best solutions
    that a search finds. That proves nothing, and ascent claims no proof.
    """
    plain = _Frame(neighbourhood, neighbourhood)
    if Scale.of(task).well_scaled:
        return plain
    start = neighbourhood.first if neighbourhood.integer else neighbourhood.start
    plain = _Frame(neighbourhood, attrs.evolve(neighbourhood, start=start))
    for base in _list_bases(task, neighbourhood):
        frame = plain.based_on((neighbourhood.lower - base) * task.structure.used)
        frame = _with_cap(frame, _find_cap(frame.inner, task.structure.used))
        stand_in = attrs.evolve(task, costs=frame.inner.start)
        if not Scale.of(stand_in).well_scaled:
            continue
        constant = _find_constant(attrs.evolve(task, costs=start), stand_in)
        if constant is not None:
            return frame.then(Shift(constant))
    message = "the costs differ so widely in size that ascent may see little of their differences"
    warnings.warn(message, HiroWarning, stacklevel=2)
    return plain


def _list_bases(task: Task, neighbourhood: Neighbourhood) -> Iterator[Floats]:
    """Yield what might be taken from each row, of shape (rows, 1)."""
    own_rows = len(task.uncertainty.rows)
    least = neighbourhood.lower[:, task.structure.used].min(axis=1, keepdims=True)
    yield np.zeros_like(least)
    yield np.full_like(least, least.min())
    least[own_rows:] = least[own_rows:].min(initial=math.inf)  # the scenarios must lose the same
    yield least
    yield least * (np.arange(len(least)) == 0)[:, None]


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


def _reduced(job: Job, terms: int) -> _Frame:
    """`terms` is the most costs of solutions that the method adds up or subtracts."""
    neighbourhood = job.neighbourhood
    structure = job.oracle.structure
    start = neighbourhood.first if neighbourhood.integer else neighbourhood.start
    frame = _Frame(neighbourhood, attrs.evolve(neighbourhood, start=start))
    frame = _capped(frame.based_on(neighbourhood.lower * structure.used), job, terms)

    lower = frame.inner.lower
    ones = bound_cardinality(structure, job.clock)
    room = float(sum_largest(frame.inner.upper - lower, ones).max())
    if found := narrow_levels(lower, np.zeros(len(lower)), ones, room, terms):
        frame = frame.based_on(found[0]).then(found[2])
    return _without_constants(frame, job)


def _capped(frame: _Frame, job: Job, terms: int) -> _Frame:
    """A cost above all that some solution can ever pay only lends and takes from its row's sum."""
    inner = frame.inner
    no_anchors = np.zeros(inner.upper.shape, np.uint8)
    known = best_found(job.oracle.task(inner.upper, no_anchors), job.oracle.search)
    ceiling = math.inf if known is None else terms * float((inner.upper @ known).max())
    return _with_cap(frame, 2.0 ** math.frexp(ceiling)[1] if ceiling < math.inf else math.inf)


def _with_cap(frame: _Frame, cap: float) -> _Frame:
    """Return the frame in which no cost's lower end lies above the cap."""
    inner = frame.inner
    others = inner.lower <= cap
    down = inner.start - inner.lower
    up = inner.upper - inner.start
    # No cost need move further than the uncapped ones of its row can make up for. Nor can it move
    # further than all the rest of the row can.
    frame = frame.within(*((room * others).sum(axis=1, keepdims=True) for room in (up, down)))
    frame = frame.within(*(room.sum(axis=1, keepdims=True) - room for room in (up, down)))
    return frame.based_on(np.minimum(frame.inner.lower, max(cap, 1) if inner.integer else cap))


def _without_constants(frame: _Frame, job: Job) -> _Frame:
    """Under min-max all scenarios must lose the same. With anchors, constants cancel anyway."""
    structure = job.oracle.structure
    lower = frame.inner.lower
    shared = job.criterion is MIN_MAX
    parts, constants = zip(
        *(
            find_constant_part(
                row, structure, structure.used, np.zeros_like(structure.used), job.clock
            )
            for row in ([lower.min(axis=0)] if shared else lower)
        ),
        strict=True,
    )
    amounts = np.broadcast_to(parts, lower.shape)
    # Methods count on costs from zero up, and whole costs must stay whole.
    if np.any(amounts > lower * (1 + 1e-14)) or (frame.inner.integer and np.any(amounts % 1)):
        return frame
    frame = frame.based_on(np.maximum(lower - amounts, 0))
    return frame.then(Shift(constants[0])) if shared else frame


def _in_range(frame: _Frame) -> _Frame:
    """In a unit that suits CBC, and without what is then too small for it."""
    inner = frame.inner
    top = float(inner.upper.max())
    room = inner.upper - inner.lower
    if top == 0 or (1 <= top <= _HIGHEST_TOP / 10 and inner.integer):
        return frame
    typical_room = float(np.median(room[room > 0])) if room.any() else top
    wanted = max(top / _HIGHEST_TOP, min(top / _USUAL_TOP, typical_room))
    unit = 2.0 ** round(math.log2(wanted))
    held = room < _NEGLIGIBLE * unit
    dropped = inner.upper < _NEGLIGIBLE * unit
    still = np.where(held, 0, math.inf)
    frame = frame.within(still, still)
    frame = frame.based_on(frame.inner.lower * ~dropped)
    doubt = float((room * held + inner.start * dropped).sum(axis=1).max())
    return attrs.evolve(frame, doubt=doubt).in_units(unit)
