"""Expectation propagation, against enumeration and finite differences."""

import itertools
import math

import attrs
import numpy as np
import pytest
from support import vectors

from hiro_core import MinMax, Registry, Row, Structure
from hiro_core.estimation import counting
from hiro_core.estimation.counting import Counter
from hiro_representative_selection import RepresentativeSelection
from hiro_selection import Selection

SETTLED = 60
WEIGHTS = np.random.default_rng(1).integers(5, 30, 17)
CUBE = np.array(list(itertools.product((0, 1), repeat=17)))


def build_groups(groups, size):
    structure = Registry().structure(RepresentativeSelection(groups=groups, group_size=size))
    choices = itertools.product(*(range(g * size, (g + 1) * size) for g in range(groups)))
    return structure, vectors(groups * size, choices)


CASES = {
    "selection": (Selection(20).structure, vectors(20, itertools.combinations(range(20), 10))),
    "groups of 2": build_groups(16, 2),
    "groups of 4": build_groups(8, 4),
    "cover": (Structure(17, [Row(range(17), WEIGHTS, lower=150)]), CUBE[CUBE @ WEIGHTS >= 150]),
}


def draw_task(structure, scenarios=12):
    rng = np.random.default_rng(0)
    costs = rng.uniform(0, 1, (scenarios, structure.size))
    return MinMax(Selection(structure.size), structure, costs, rng.uniform(0, 0.5, scenarios))


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("number", [100, 3000])
def test_the_count_is_near_enumeration(name, number):
    structure, solutions = CASES[name]
    task = draw_task(structure)
    value = np.sort((solutions @ task.costs.T - task.offsets).max(axis=1))[number]
    count = Counter(structure).count(task, value, SETTLED)
    assert count.log == pytest.approx(math.log(number), abs=0.7)


def test_the_value_of_a_count_is_reached_by_about_so_many_solutions():
    structure, solutions = CASES["selection"]
    task = draw_task(structure)
    value = Counter(structure).find_value(task, math.log(200)).value
    assert 140 < (task.values(solutions) <= value).sum() < 280


def test_points_with_halves_count_with_their_weight():
    points = np.array(list(itertools.product((0, 0.5, 1), repeat=12)))
    points = points[points.sum(axis=1) == 6]
    task = draw_task(Selection(12).structure)
    values = (points @ task.costs.T - task.offsets).max(axis=1)
    value = np.quantile(values, 0.02)
    total = (0.5 ** (points == 0.5).sum(axis=1))[values <= value].sum()
    # The estimate takes the sum of the entries to be an integer, which half of the points miss.
    count = Counter(task.structure, half_weight=0.5).count(task, value, SETTLED)
    assert count.log == pytest.approx(math.log(2 * total), abs=0.3)


def test_the_derivatives_agree_with_finite_differences(monkeypatch):
    # The floors keep the iteration stable, and make the derivatives wrong by a few percent.
    monkeypatch.setattr(counting, "_MIN_BINARY_VARIANCE", 0)
    monkeypatch.setattr(counting, "_MIN_PRECISION", -math.inf)
    task = draw_task(CASES["selection"][0])
    counter = Counter(task.structure)
    count = counter.count(task, counter.find_value(task, 5.0).value, SETTLED)
    step = 1e-4
    rise = counter.count(task, count.value + step, SETTLED).log - count.log
    assert rise / step == pytest.approx(count.slope, rel=2e-3)
    for direction in np.random.default_rng(2).normal(size=(3, *task.costs.shape)):
        moved = attrs.evolve(task, costs=task.costs + step * direction)
        fall = count.log - counter.count(moved, count.value, SETTLED).log
        expected = np.vdot(count.gradient, direction)
        assert fall / step / count.slope == pytest.approx(expected, rel=2e-3)


def test_no_value_is_found_for_more_solutions_than_there_are():
    task = draw_task(Selection(10).structure)
    assert Counter(task.structure).find_value(task, 20.0) is None
