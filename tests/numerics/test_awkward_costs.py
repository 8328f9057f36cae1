"""Huge costs, large bases, tiny costs and ties, against enumeration in exact arithmetic."""

import itertools

import numpy as np
import pytest
from awkward_costs import awkward_costs, exact_values
from hypothesis import given, settings
from hypothesis import strategies as st
from support import (
    CRITERIA,
    INTEGRAL,
    MIP_SOLVERS,
    SOLVERS,
    TINY,
    optimum,
    random_instance,
    vectors,
)

import hiro_core as hiro
from hiro_core.backends import packages
from hiro_core.numerics.levels import narrow_levels
from hiro_core.robust.sense import Sense
from hiro_core.solvers import mip, wide_range
from hiro_model import Model
from hiro_selection import Selection

FORBIDDEN = {
    196: "94 62 68 89 57 77 / 83 22 5 30 28 87 / 91 0 1e8 1e8 13 79",
    155: "0 69 21 31 98 12 / 59 32 43 93 19 78 / 74 1e9 90 19 31 1e9",
    250: "61 1e9 97 1e9 6 18 / 19 17 58 34 1e9 23 / 95 67 66 1e9 15 89",
}
METHODS = {name: method for name, method in hiro.Registry().methods.items() if name != "none"}
TRIPLES = vectors(6, itertools.combinations(range(6), 3))


def assert_solves(instance, solutions, solver, **options):
    values, rounding = exact_values(instance.costs, solutions, instance.criterion)
    result = hiro.solve(instance, solver, **options)
    assert result.status == "optimal" and result.bound == result.objective
    own = values[solutions.tolist().index(result.vector(instance.problem.size).tolist())]
    assert own - values.min() <= rounding and abs(result.objective - values.min()) <= rounding


@pytest.mark.parametrize("solver", [*SOLVERS, "combinatorial"])
@pytest.mark.parametrize(("value", "text"), FORBIDDEN.items(), ids=map(str, FORBIDDEN))
def test_forbidden_costs_that_misled_each_solver(value, text, solver):
    costs = [list(map(float, row.split())) for row in text.split("/")]
    result = hiro.solve(hiro.Instance(Selection(6, 3), costs), solver)
    assert (result.status, result.objective) == ("optimal", value)


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", TINY)
@settings(max_examples=14)
@given(data=st.data(), presolve=st.booleans())
def test_every_solver_is_exact(name, solver, criterion, data, presolve):
    problem, solutions = TINY[name]
    instance = hiro.Instance(problem, data.draw(awkward_costs(problem.size)), criterion=criterion)
    assert_solves(instance, solutions, solver, presolve=presolve)


@pytest.mark.parametrize("criterion", CRITERIA)
@settings(max_examples=60)
@given(costs=awkward_costs(9))
def test_the_combinatorial_solver_is_exact(criterion, costs):
    solutions = vectors(9, itertools.combinations(range(9), 4))
    assert_solves(
        hiro.Instance(Selection(9), costs, criterion=criterion), solutions, "combinatorial"
    )


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("base", [1e8, 1e12])
@pytest.mark.parametrize("items", [20, 60])
def test_a_base_changes_nothing_at_sizes_beyond_enumeration(items, base, criterion):
    plain = random_instance(Selection(items), 3, 0, criterion)
    raised = hiro.Instance(plain.problem, plain.costs + base, criterion=criterion)
    constant = base * (items // 2) * (criterion == "min-max")
    assert hiro.solve(raised).objective == hiro.solve(plain, "cbc").objective + constant


def test_forbidden_items_beyond_the_compiled_search():
    allowed = random_instance(Selection(50, 25), 3, 0)
    barred = np.where(np.arange(10) % 3 == np.arange(3)[:, None], 1e9, 0)
    wider = hiro.Instance(Selection(60, 25), np.hstack([allowed.costs, barred]))
    assert hiro.solve(wider).objective == hiro.solve(allowed, "cbc").objective


@pytest.mark.parametrize("solver", MIP_SOLVERS)
@pytest.mark.parametrize("sampler", ["uniform", "bimodal", "low-rank"])
def test_ordinary_costs_reach_the_solver_unchanged(sampler, solver, monkeypatch):
    models, run = [], packages.load_backend(solver)
    monkeypatch.setattr(mip, "load_backend", lambda _: lambda *a: models.append(a[0]) or run(*a))
    hard = hiro.generate(Selection(10), 6, hiro.Settings(effort=0.2), sampler=sampler)
    assert hiro.measure(hard, solver, against=None).result.note is None
    [model] = models
    assert np.array_equal(model.region.matrix.toarray()[1:, :10], hard.costs)
    assert model.tolerance is None and model.region.upper[:10].all()


def test_a_rewritten_model_is_said_to_be_one():
    plain = random_instance(Selection(8), 3, 0)
    raised = hiro.measure(hiro.Instance(plain.problem, plain.costs + 1e9))
    assert "an equivalent model was solved" in raised.result.note
    assert raised.lp_bound - 4e9 == pytest.approx(hiro.measure(plain).lp_bound, abs=1e-5)


def test_too_many_parts_leave_the_optimum_unproved(monkeypatch):
    monkeypatch.setattr(wide_range, "_MAX_PARTS", 1)
    costs = random_instance(Selection(6), 3, 0).costs + np.rint(1e11 * np.sqrt([1, 2, 3, 5, 6, 7]))
    result = hiro.solve(hiro.Instance(Selection(6), costs), "highs")
    assert result.status == "unproved" and "did not settle" in result.note
    assert result.bound < exact_values(costs, TRIPLES)[0].min() <= result.objective


@given(awkward_costs(6, ["forbidden", "base", "base and forbidden"]))
def test_narrowed_levels_keep_every_value(costs):
    costs = np.rint(costs)
    found = narrow_levels(costs, np.zeros(len(costs)), 3)
    if costs.max() > 1e5:
        smaller, offsets, steps = found
        assert smaller.max() <= 1e-2 * costs.max()
        values, true = ((TRIPLES @ c.T).max(axis=1).tolist() for c in (smaller, costs))
        assert not offsets.any() and list(map(steps.restore, values)) == true
        assert list(map(steps.apply, true)) == values


@pytest.mark.filterwarnings("ignore:.*never moved")
@pytest.mark.filterwarnings("error:.*left out")
@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
@settings(max_examples=25)
@given(data=st.data(), budget=st.sampled_from(["10%", 5]))
def test_every_method_claims_only_what_holds(method, data, budget):
    problem, solutions = TINY[
        data.draw(st.sampled_from(INTEGRAL if method.needs_integral else list(TINY)))
    ]
    costs = data.draw(awkward_costs(problem.size, most_scenarios=2))
    criterion = data.draw(st.sampled_from(method.criteria))
    options = hiro.Settings(method=method.name, budget=budget, effort=0.1)
    try:
        hard = hiro.harden(hiro.Instance(problem, costs, criterion=criterion), options)
    except hiro.InputError as refusal:
        assert criterion == "max-min" and f"the method {method.name} needs" in str(refusal)
        return
    values, rounding = exact_values(hard.costs, solutions, criterion)
    bounds = Sense.of(hard).convert_bounds(hard.hardening.bounds)
    slack = 10 * rounding + 1e-7 * min(costs.max(), 100)
    assert hard.hardening.stopped == "finished" and hiro.verify(hard).faults == []
    assert bounds.lower is None or bounds.lower <= values.min() + slack
    assert all(b is None or b >= values.min() - slack for b in (bounds.upper, bounds.relaxation))


def test_costs_that_are_mostly_round_off_still_get_an_lp_bound():
    instance = hiro.Instance(Selection(5, 4), [[1e-17, 2e-17, 3e-17, 0.5, 0.9]])
    assert hiro.measure(instance).lp_bound == pytest.approx(0.5)


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_a_method_gains_as_much_on_a_base_or_beside_a_forbidden_item(method, integer):
    """The plain instance has its forbidden item at a cost that is merely too high."""
    small = 20 + random_instance(Selection(6), 3, 1).costs

    def gain(costs):
        options = hiro.Settings(method=method, budget=5, max_cost=1e10, integer=integer)
        hard = hiro.harden(hiro.Instance(Selection(6), costs), options)
        before, after = (float(exact_values(c, TRIPLES)[0].min()) for c in (costs, hard.costs))
        if method == "exact":
            bounds = hard.hardening.bounds
            assert [bounds.lower, bounds.upper] == pytest.approx([after] * 2, abs=0.01, rel=0)
        return after - before

    def barring(cost):
        return np.where(np.arange(18).reshape(3, 6) == 0, cost, small)

    slack = 0.01 if method == "exact" else 2
    assert gain(small + 1e9) >= gain(small) - slack
    assert gain(barring(1e9)) >= gain(barring(1000)) - slack


def test_exact_keeps_its_lower_bound_with_large_whole_costs():
    options = hiro.Settings(method="exact", max_cost=1e9, budget=1e7, integer=True)
    hard = hiro.generate(Selection(6), 3, options)
    bounds, best = hard.hardening.bounds, exact_values(hard.costs, TRIPLES)[0].min()
    assert bounds.lower == pytest.approx(best, abs=1e-3, rel=0) and bounds.gap < 1e-6 * best


@pytest.mark.filterwarnings("ignore:.*never moved")
def test_no_time_limit_is_reported_where_none_was_set():
    instance = hiro.Instance(Selection(3, 3), [[1e9, 26, 20], [80, 83, 51], [15, 84, 51]])
    hard = hiro.harden(instance, hiro.Settings(method="large-scale", budget="10%"))
    assert hard.hardening.stopped == "finished"


@pytest.mark.filterwarnings("ignore:.*never moved")
@pytest.mark.parametrize("method", METHODS)
def test_costs_that_are_all_zero(method):
    hard = hiro.harden(hiro.Instance(Selection(4), np.zeros((2, 4))), hiro.Settings(method=method))
    assert hard.hardening.bounds.lower in (None, 0) and hiro.verify(hard).ok


@pytest.mark.parametrize("criterion", CRITERIA)
def test_bases_where_the_number_of_ones_is_free(criterion):
    """One part for each number of ones settles it, where single binaries would take thousands."""
    weights = np.arange(10, 24)
    names = [f"x{k}" for k in range(14)]
    cover = " + ".join(f"{weight} {name}" for weight, name in zip(weights, names, strict=True))
    text = f"Minimize\n x0\nSubject To\n {cover} >= 115\nBinary\n {' '.join(names)}\nEnd\n"
    every = np.array(list(itertools.product((0, 1), repeat=14)))
    problem = Model(hiro.Attachment("cover.lp", text))
    costs = random_instance(problem, 3, 0).costs + np.rint(1e9 * np.sqrt([[2], [3], [5]]))
    result = hiro.solve(hiro.Instance(problem, costs, criterion=criterion))
    assert result.objective == optimum(costs, every[every @ weights >= 115], criterion)
    assert result.status == "optimal" and int(result.note.split()[-2]) < 16


@pytest.mark.parametrize(("base", "unit"), [(1e9, 1), (0, 1e9), (0, 1e-9)])
def test_a_polyhedron_of_any_size_has_the_same_optimum(base, unit):
    small = random_instance(Selection(6), 3, 1).costs

    def bounds(base, unit):
        middle = small * unit + base
        rows = [
            hiro.Row(range(6 * i, 6 * i + 6), lower=total, upper=total)
            for i, total in enumerate(middle.sum(axis=1))
        ]
        polyhedron = hiro.Polyhedron(middle - 5 * unit, middle + 5 * unit, rows)
        found = hiro.maximise_over(Selection(6), polyhedron).bounds
        return [(value - 3 * base) / unit for value in (found.lower, found.upper)]

    assert bounds(base, unit) == pytest.approx(bounds(0, 1), abs=1e-3)


@pytest.mark.filterwarnings("ignore:.*never moved")
def test_a_huge_cost_that_no_solution_avoids_stays_in_the_bounds_of_tiny_ones():
    costs = np.array([[1e9, 1e9, 1e9, 3e-9], [2e-9, 5e-9, 1e-9, 4e-9]])
    options = hiro.Settings(method="exact", budget=1e-9)
    bounds = hiro.harden(hiro.Instance(Selection(4), costs), options).hardening.bounds
    assert [bounds.lower, bounds.upper] == pytest.approx([1e9, 1e9])


def test_highs_takes_a_master_that_cbc_fails_on(monkeypatch):
    def fail(*_):
        raise hiro.HiroError("CBC could not solve a linear program")

    start, options = random_instance(Selection(6), 3, 0), hiro.Settings(method="decision-rules")
    on_cbc = hiro.harden(start, options).hardening.bounds.lower
    monkeypatch.setattr("hiro_core.backends.cbc.Session.solve_lp", fail)
    hard = hiro.harden(start, options)
    assert 0.9 * on_cbc < hard.hardening.bounds.lower <= optimum(hard.costs, TRIPLES)
