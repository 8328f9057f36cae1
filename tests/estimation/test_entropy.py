"""The typical point and the count of solutions, against closed forms and enumeration."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import TINY, vectors

import hiro_core as hiro
from hiro_assignment import Assignment
from hiro_core.estimation.entropy import MaximumEntropy
from hiro_selection import Selection


def typical(structure, prices=None, rows=()):
    prices = np.zeros(structure.size) if prices is None else prices
    return MaximumEntropy(structure.region.with_rows(rows), structure.size).fit(prices)


@given(st.integers(20, 200), st.floats(0.15, 0.85))
def test_the_count_of_selections_is_the_binomial_coefficient(items, share):
    choose = round(share * items)
    found = typical(Selection(items, choose).structure)
    assert found.log_count == pytest.approx(math.log(math.comb(items, choose)), abs=0.05)
    assert found.point[:items] == pytest.approx(choose / items, abs=1e-3)


@pytest.mark.parametrize("share", [0.001, 0.03, 0.5])
def test_the_count_below_a_value_is_near_enumeration(share):
    problem, every = Selection(18), vectors(18, itertools.combinations(range(18), 9))
    costs = np.random.default_rng(0).uniform(0, 100, (3, 18))
    values = (every @ costs.T).max(axis=1)
    limit = np.quantile(values, share)
    rows = [hiro.Row(range(18), row, upper=limit) for row in costs]
    counted = typical(problem.structure, rows=rows).log_count
    assert counted == pytest.approx(math.log((values <= limit).sum()), abs=0.5)


@pytest.mark.parametrize("name", TINY)
def test_the_typical_point_keeps_the_rows_and_leans_to_cheap_variables(name):
    structure = hiro.Registry().structure(TINY[name][0])
    region, prices = structure.region, np.random.default_rng(0).normal(size=structure.size)
    point = typical(structure, prices).point[: len(region.lower)]
    assert np.all(region.matrix @ point >= region.row_lower - 0.01)
    assert np.all(region.matrix @ point <= region.row_upper + 0.01)
    assert np.all((region.lower <= point) & (point <= region.upper))
    unpriced = typical(structure).point
    assert prices @ point[: structure.size] < prices @ unpriced[: structure.size]


def test_residuals_are_what_tells_assignments_apart():
    """With equal variances that is the matrix with its rows and columns centred."""
    costs = np.random.default_rng(0).random((5, 5))
    centred = costs - costs.mean(axis=0) - costs.mean(axis=1, keepdims=True) + costs.mean()
    residuals = typical(hiro.Registry().structure(Assignment(5))).compute_residuals(
        costs.reshape(1, 25)
    )
    assert residuals[0, :25] == pytest.approx(centred.ravel(), abs=1e-5)
