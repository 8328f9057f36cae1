"""`--hard-for`: by the estimates of all algorithms, by the MIP's, and by real solves."""

import csv
import itertools
import json
import os
import signal
import sys
from pathlib import Path

import attrs
import numpy as np
import pytest
from support import random_instance, registry_with

import hiro_core as hiro
from hiro_core import Settings, Solver
from hiro_core.model.neighbourhood import Neighbourhood
from hiro_knapsack import Knapsack
from hiro_representative_selection import RepresentativeSelection
from hiro_selection import Selection

QUICK = Settings(effort=0.1)
SMALL = Selection(10)
PROGRAM = """
import itertools, json, sys
costs = json.load(open(sys.argv[1]))["costs"]
def value(ones):
    return max(sum(row[k] for k in ones) for row in costs)
best = min(itertools.combinations(range(10), 5), key=value)
work = {"work": costs[0][0]} if "counts" in sys.argv else {}
print(json.dumps({"status": "optimal", "solution": best, **work}))
"""


def aim_at(name, **changes):
    return attrs.evolve(QUICK, hard_for=name, **changes)


@pytest.fixture(scope="module")
def both():
    settings = {aim: Settings(hard_for=aim, effort=0.3, integer=True) for aim in ("all", "mip")}
    return {aim: hiro.generate(Selection(36), 36, each) for aim, each in settings.items()}


@pytest.mark.slow
def test_the_default_closes_the_shortcut_that_lattice_enumeration_has(both):
    assert Settings().hard_for == "all"
    for_all, for_mip, start = (*both.values(), both["all"].start)
    work = [hiro.solve(instance, "lattice").work for instance in (for_all, for_mip, start)]
    assert work[0] > 10 * max(work[1:])
    work = [hiro.solve(instance, "meet-in-the-middle").work for instance in (for_all, start)]
    assert work[0] > 2 * work[1]


def test_the_default_needs_more_than_half_of_its_scenarios(both):
    assert hiro.info(both["all"], time_limit=60).traits.binding_in_lp > 18


def test_the_recorded_estimate_of_a_levelled_instance_is_its_optimum(both):
    assert both["mip"].hardening.bounds.estimate == hiro.solve(both["mip"]).objective


@pytest.mark.parametrize(
    ("problem", "criterion"),
    [
        (Selection(30), "regret"),
        (Knapsack(32), "max-min"),
        (RepresentativeSelection(groups=16, group_size=4), "min-max"),
    ],
)
def test_other_problems_and_criteria_get_harder_and_stay_in_the_neighbourhood(problem, criterion):
    hard = hiro.generate(problem, 12, QUICK, criterion=criterion)
    used = np.ones(problem.size, bool)
    around = Neighbourhood.around(hard.start.costs, hard.hardening.settings, used)
    assert not around.faults(hard.costs)
    after, before = (hiro.solve(each, "meet-in-the-middle").work for each in (hard, hard.start))
    assert after > 2 * before


def harden_under_a_small_budget(items, seed):
    start = random_instance(Selection(items), items, seed)
    methods = "ascent", "plain-ascent"
    return [hiro.harden(start, attrs.evolve(QUICK, method=name, budget=2)) for name in methods]


def test_under_a_small_budget_and_without_counts_the_default_is_plain_ascent():
    default, plain = harden_under_a_small_budget(32, 0)
    assert np.array_equal(default.costs, plain.costs)


def test_under_a_small_budget_the_default_keeps_most_of_plain_ascents_lattice_work():
    default, plain = (hiro.solve(i, "lattice").work for i in harden_under_a_small_budget(36, 2))
    assert default > 0.7 * plain


def test_a_model_too_large_for_estimates_gets_a_wide_core(monkeypatch):
    monkeypatch.setattr("hiro_core.search.work._MAX_DIVE_CELLS", 0)
    made = [hiro.generate(Selection(50), 50, aim_at(aim)) for aim in ("all", "mip")]
    wide, narrow = (hiro.info(each, time_limit=60).traits.binding_in_lp for each in made)
    assert wide > 1.5 * narrow


def test_a_solver_really_solves_several_candidates_and_the_hardest_is_kept():
    seen = []

    def solve(task, options):
        result = hiro.solve_mip(task, options)
        seen.append((result.work, task.costs))
        return result

    registry = registry_with(Solver("spy", solve))
    hard = hiro.generate(SMALL, 8, aim_at("spy", seed=3), registry=registry)
    assert len({costs.tobytes() for _, costs in seen}) == len(seen) >= 5
    assert np.array_equal(hard.costs, max(seen, key=lambda pair: pair[0])[1])
    assert np.array_equal(seen[0][1], hiro.generate(SMALL, 8, aim_at("all", seed=3)).costs)
    assert [solve["work"] for solve in hard.source["candidates"]["solves"]] == [w for w, _ in seen]
    assert (hard.hardening.settings.hard_for, hard.hardening.settings.seed) == ("spy", 3)
    assert hiro.verify(hard).ok
    assert "candidates" not in hiro.harden(hard, QUICK).source


def test_a_family_takes_a_solver_too():
    hard = hiro.generate(SMALL, None, aim_at("highs"), uncertainty="interval")
    works = [solve["work"] for solve in hard.source["candidates"]["solves"]]
    assert hiro.measure(hard, against=None).result.work == max(works)


def test_a_program_is_run_but_never_stored(cli):
    Path("solve.py").write_text(PROGRAM)
    command = [sys.executable, "solve.py", "{instance}", "counts"]
    hard = hiro.generate(SMALL, 4, aim_at("command"), command=command)
    assert hard.costs[0, 0] == max(solve["work"] for solve in hard.source["candidates"]["solves"])
    hiro.write(hard, "a.json")
    assert "{instance}" not in Path("a.json").read_text()
    assert hiro.read("a.json") == hard
    with pytest.warns(hiro.HiroWarning, match="reports no work, so its seconds decided"):
        hiro.harden(hard.start, aim_at("command"), command=command[:-1])


def test_a_solve_that_runs_out_of_time_ends_the_search_and_is_said(cli):
    line = "generate selection --items 60 --scenarios 60 --method large-scale --hard-for highs"
    printed = cli(f"{line} --time-limit 2 -o a.json")
    assert "candidates begun" in printed.err and "more than" in printed.out
    assert hiro.read("a.json").hardening.stopped == "time-limit"


@pytest.mark.posix
def test_ctrl_c_keeps_the_hardest_candidate_so_far():
    works = itertools.count(9, -1)

    def solve(task, options):
        result = attrs.evolve(hiro.solve_mip(task, options), work=next(works))
        if result.work == 7:
            os.kill(os.getpid(), signal.SIGINT)
        return result

    with pytest.raises(hiro.Interrupted) as caught:
        hiro.generate(SMALL, 8, aim_at("spy"), registry=registry_with(Solver("spy", solve)))
    assert np.array_equal(caught.value.best.costs, hiro.generate(SMALL, 8, QUICK).costs)
    assert caught.value.best.hardening.stopped == "interrupted"


def test_a_method_that_draws_nothing_has_one_candidate():
    with pytest.warns(hiro.HiroWarning, match="only one candidate"):
        hiro.generate(SMALL, 4, aim_at("highs", method="large-scale"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--hard-for latice", "lattice"),
        ("--hard-for command", "--hard-for command needs --command"),
        ("--hard-for highs --command x", "--hard-for command"),
        ("--hard-for combinatorial", "takes only selection"),
    ],
)
def test_bad_choices_are_refused_before_any_work(options, cause, cli):
    assert cause in cli(f"generate tsp --cities 4 --scenarios 2 {options} -o a.json", 2).err
    assert not Path("a.json").exists()


def test_the_commands_show_and_record_the_choice(cli):
    cli("generate selection --items 10 --scenarios 6 --method none -o start.json")
    assert "(kept)" in cli("harden start.json --effort 0.1 --hard-for lattice -o a.json").out
    assert "ascent for lattice at budget 20" in cli("info a.json").out
    summary = cli("harden start.json --effort 0.1 --hard-for mip -o b.json --json").json
    assert summary["settings"]["hard_for"] == "mip"


def test_a_file_from_before_the_setting_was_made_for_mip_solvers_and_stays_as_it_is(tmp_path):
    path = hiro.benchmark_set() / "ladder-30.json"
    instance = hiro.read(path)
    assert instance.hardening.settings.hard_for == "mip"
    hiro.write(instance, tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text()) == json.loads(path.read_text())


def test_a_study_compares_the_choices(cli):
    Path("solve.py").write_text(PROGRAM)
    Path("s.toml").write_text(
        f"""problem = "selection"
sizes = [{{ items = 10, scenarios = 4 }}]
efforts = 0.1
hard_for = ["all", "highs", "mine"]
solvers = "highs"
commands = {{ mine = '{sys.executable} solve.py {{instance}} counts' }}
"""
    )
    cli("study run s.toml -o out --jobs 1")
    table = Path("out/results.csv").read_text("utf-8").splitlines()
    rows = {row["hard_for"]: row for row in csv.DictReader(table)}
    assert list(rows) == ["", "all", "highs", "mine"]
    assert [row["error"] for row in rows.values()] == [""] * 4
    assert float(rows["highs"]["work"]) >= float(rows["all"]["work"])
    assert "for=mine" in rows["mine"]["named_instance"]
    cli("study report out -o report.html")
    assert "hard_for=highs" in Path("report.html").read_text("utf-8")


def test_a_basis_that_is_too_ill_conditioned_only_leaves_the_lattice_out(monkeypatch):
    from hiro_core.lattice import embedding

    instance = random_instance(Selection(24), 24, 0)
    assert "lattice" in hiro.info(instance).traits.log10_seconds
    monkeypatch.setattr(embedding, "_MAX_COEFFICIENT", 0)
    assert "lattice" not in hiro.info(instance).traits.log10_seconds
