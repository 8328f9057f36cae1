"""Families are proved on ordinary costs, and on wide ones get the treatment of scenarios."""

import attrs
import family_plugin
import highspy
import numpy as np
import pytest
from awkward_costs import KINDS
from support import MIP_SOLVERS, TINY, defined_values

import hiro_core as hiro
from hiro_assignment import Assignment
from hiro_core.hooks.families import serves
from hiro_families import Budgeted, Interval, Recoverable, TwoStage
from hiro_selection import Selection

FAMILIES = [Budgeted(2), Interval(), TwoStage(), Recoverable(1)]
each_family = pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.name)
pytestmark = pytest.mark.filterwarnings("error::hiro_core.HiroWarning")


@pytest.mark.filterwarnings("ignore:.*clipped before hardening")
@pytest.mark.parametrize(
    ("family", "sampler"),
    [
        pytest.param(family, name, id=f"{family and family.name} {name}")
        for family in (None, Budgeted(5), *FAMILIES[1:])
        for name, sampler in hiro.Registry().samplers.items()
        if serves(sampler, family)
    ],
)
def test_what_every_sampler_and_family_generates_is_proved(family, sampler):
    scenarios = 3 if family is None or family.has_scenarios else None
    problem = Selection(20 if sampler == "budgeted-2" else 10)
    effort = 1 if sampler == "budgeted-2" else 0.2  # which draws the nominal costs together
    settings = hiro.Settings(effort=effort)
    hard = hiro.generate(problem, scenarios, settings, sampler=sampler, uncertainty=family)
    measured = hiro.measure(hard)
    assert (measured.result.status, measured.ratio.relation) == ("optimal", "equal")
    assert measured.result.objective == pytest.approx(hiro.solve(hard, "cbc").objective)
    assert family is None or (measured.result.note is None and measured.lp_bound is not None)


def test_costs_that_lie_a_cent_apart_are_ordinary():
    costs = [[19.99, 20, 35.5, 12], [3, 3, 5, 5]]
    instance = hiro.Instance(Assignment(2), costs, uncertainty=Interval())
    for solver in (None, "highs", "cbc"):
        result = hiro.solve(instance, solver)
        assert (result.status, result.objective, result.note) == ("optimal", 0, None)


def awkward_case(family, kind, seed, names=tuple(TINY)):
    """An instance with whole small parts, and the value of each solution by the definition."""
    rng = np.random.default_rng([seed, len(kind)])
    problem, solutions = TINY[rng.choice(names)]
    small = rng.integers(0, 101, (3 if family.has_scenarios else 2, problem.size)).astype(float)
    costs = KINDS[kind](rng, small, 10.0 ** rng.integers(6, 14))
    criterion = family.criteria[-1 if seed % 3 == 2 else 0]
    instance = hiro.Instance(problem, costs, uncertainty=family, criterion=criterion)
    values = defined_values(family, instance.costs, solutions, criterion == "max-min")
    return instance, values, (max if criterion == "max-min" else min)(values.values())


@each_family
@pytest.mark.parametrize("kind", KINDS)
def test_wide_costs_give_the_optimum_of_the_definition(family, kind):
    for seed in range(3):
        instance, values, best = awkward_case(family, kind, seed)
        error = 1e-6 * min(instance.costs.max(), 1) * kind.startswith("tiny") / 1e4
        for solver in (None, "highs"):
            result = hiro.solve(instance, solver)
            assert result.status == "optimal", result.note
            assert max(abs(values[result.solution] - best), abs(result.objective - best)) <= error


@each_family
@pytest.mark.parametrize("solver", MIP_SOLVERS[1:])
def test_every_mip_solver_takes_wide_costs(family, solver):
    for kind in ("forbidden", "base", "forbidden at random sizes"):
        instance, _, best = awkward_case(family, kind, 4)
        result = hiro.solve(instance, solver, time_limit=60)
        assert (result.status, result.objective) == ("optimal", best)


def test_cbc_ends_where_its_heuristics_would_not():
    costs = [
        [0.001, 0.0, 0.056, 9999.0, 0.05, 0.097, 0.072, 0.035, 9999.0],
        [0.07, 0.037, 9999.0, 0.082, 0.04, 0.098, 0.07, 0.038, 0.087],
    ]
    result = hiro.solve(
        hiro.Instance(Assignment(3), costs, uncertainty=Interval()), "cbc", time_limit=20
    )
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.143))


def optimum_of_file(path, of_t=False):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.readModel(str(path))
    unit = 1.0
    if of_t:
        t = solver.getLp().col_names_.index("t")
        unit = solver.getLp().col_cost_[t]
        solver.changeColCost(t, 1.0)
    solver.run()
    return solver.getObjectiveValue() * unit


@each_family
@pytest.mark.parametrize("kind", ["forbidden", "base"])
def test_an_export_of_wide_costs_has_the_optimum(family, kind, tmp_path):
    for seed in range(3):
        instance, _, best = awkward_case(family, kind, seed, ["assignment"])
        with pytest.warns(hiro.HiroWarning, match="an equivalent model with the same optimum"):
            hiro.write(instance, path := tmp_path / "a.mps")
        assert optimum_of_file(path) == pytest.approx(best, abs=0.1, rel=1e-14)


@each_family
@pytest.mark.parametrize("seed", [0, 2])
def test_an_export_of_tiny_costs_counts_t_in_their_unit(family, seed, tmp_path):
    instance, _, best = awkward_case(family, "ties", seed, ["assignment"])
    with pytest.warns(hiro.HiroWarning, match="so small that the file counts t in units"):
        hiro.write(attrs.evolve(instance, costs=instance.costs * 1e-11), path := tmp_path / "a.lp")
    assert optimum_of_file(path, of_t=True) * 1e11 == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("family", [Budgeted(2), TwoStage(), Recoverable(1)])
def test_ascent_sees_past_a_base_and_forbidden_costs(family):
    problem, solutions = TINY["assignment"]
    small = np.random.default_rng(0).integers(20, 81, (3 if family.has_scenarios else 2, 9))
    for costs in (small + 1e8, np.where(np.arange(9) == 4, 1e9, small)):
        start = hiro.Instance(problem, costs, uncertainty=family)
        hard = hiro.harden(start, hiro.Settings(budget=10, effort=0.2, integer=True))
        before, after = (
            min(defined_values(family, own, solutions, False).values())
            for own in (costs, hard.costs)
        )
        assert hard.hardening.bounds.estimate == after > before + 10 and hiro.verify(hard).ok


def test_a_family_that_cannot_be_rewritten_claims_no_proof(tmp_path):
    registry = hiro.Registry({"tolls": family_plugin})
    costs = np.where(np.arange(5) == 4, 1e12, np.arange(15.0).reshape(3, 5))
    instance = hiro.Instance(Selection(5), costs, uncertainty=family_plugin.Toll())
    result = hiro.solve(instance, "highs", registry=registry)
    assert result.status == "unproved" and "too widely" in result.note
    with pytest.warns(hiro.HiroWarning, match="may give a false optimum"):
        hiro.write(instance, tmp_path / "a.mps", registry=registry)
