"""The climb by counts: where it applies, and what it does to the real work of a solver."""

import attrs
import numpy as np
import pytest

import hiro_core as hiro
from hiro_assignment import Assignment
from hiro_core import Settings
from hiro_core.estimation.counting import Counter
from hiro_core.methods.ascent import for_all
from hiro_core.methods.ascent.climb import climb
from hiro_core.methods.ascent.counts import CountObjective, plan_climb_by_counts
from hiro_core.methods.ascent.schedule import BY_COUNTS
from hiro_knapsack import Knapsack
from hiro_selection import Selection
from hiro_spanning_tree import SpanningTree

QUICK = Settings(effort=0.1)


class Planned(BaseException):
    pass


@pytest.fixture
def by_counts_alone(monkeypatch):
    def run(job):
        return climb(job, CountObjective(job), BY_COUNTS)

    monkeypatch.setattr("hiro_core.methods.ascent.portfolio._MIN_LOG_SOLUTIONS", 0)
    monkeypatch.setattr(for_all.PortfolioForAll, "run", lambda self: run(self._job))


@pytest.mark.parametrize("criterion", ["min-max", "regret", "max-min"])
@pytest.mark.parametrize("integer", [False, True])
def test_counts_alone_harden_and_predict_the_optimum(criterion, integer, by_counts_alone):
    hard = hiro.generate(Selection(24), 24, Settings(integer=integer), criterion=criterion)
    after, before = (hiro.solve(each, "lattice") for each in (hard, hard.start))
    assert after.work > 5 * before.work
    assert hard.hardening.bounds.estimate == pytest.approx(after.objective, rel=0.03)
    assert hiro.verify(hard).ok


@pytest.mark.parametrize(
    ("problem", "scenarios", "applies"),
    [
        (Selection(40), 40, True),
        (Knapsack(50), 50, True),
        (Selection(30), 30, False),
        (Selection(60), 10, False),
        (Assignment(14), 40, False),
        (SpanningTree(12), 40, False),
    ],
)
def test_it_takes_many_dense_solutions_and_many_scenarios(problem, scenarios, applies, monkeypatch):
    def plan(job, log_count):
        raise Planned(plan_climb_by_counts(job, log_count))

    monkeypatch.setattr(for_all, "plan_climb_by_counts", plan)
    with pytest.raises(Planned) as caught:
        hiro.generate(problem, scenarios, QUICK)
    assert (caught.value.args[0] is not None) == applies


def test_if_no_count_succeeds_the_default_goes_on_without_them(monkeypatch):
    monkeypatch.setattr(Counter, "count", lambda *_: None)
    failed = hiro.generate(Selection(36), 36, QUICK)
    monkeypatch.setattr(for_all, "plan_climb_by_counts", lambda *_: None)
    assert np.array_equal(failed.costs, hiro.generate(Selection(36), 36, QUICK).costs)


def test_progress_only_rises_and_a_seed_repeats():
    reports = []
    settings = attrs.evolve(QUICK, seed=1)
    watched = hiro.generate(Selection(36), 36, settings, progress=reports.append)
    assert watched == hiro.generate(Selection(36), 36, settings)
    fractions = [report.fraction for report in reports if report.fraction is not None]
    assert fractions == sorted(fractions) and fractions[-1] == 1
