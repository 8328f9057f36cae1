"""`hiro info`, the displays for notebooks, and what `measure` shows."""

import itertools
import re
import time
from pathlib import Path

import attrs
import numpy as np
import pytest
from scipy.optimize import linprog
from support import (
    MIP_SOLVERS,
    TINY,
    WORKED_EXAMPLE,
    optimum,
    random_instance,
    registry_with,
    vectors,
)

import hiro_core as hiro
from hiro_core.measurement import results
from hiro_representative_selection import RepresentativeSelection
from hiro_selection import Selection


@pytest.fixture(scope="module")
def hard():
    return hiro.generate(Selection(14), 14)


def relaxed(costs, choose):
    """The LP's optimum, and each scenario's value there."""
    count, size = costs.shape
    found = linprog(
        np.append(np.zeros(size), 1),
        np.hstack([costs, -np.ones((count, 1))]),
        np.zeros(count),
        [np.append(np.ones(size), 0)],
        [choose],
        [(0, 1)] * size + [(None, None)],
    )
    return found.fun, costs @ found.x[:-1]


def test_the_figures_agree_with_enumeration(hard):
    found, solutions = (
        hiro.info(hard, time_limit=60),
        vectors(14, itertools.combinations(range(14), 7)),
    )
    for traits, costs in ((found.traits, hard.costs), (found.start, hard.start.costs)):
        table = solutions @ costs.T
        values, (bound, at_lp) = table.max(axis=1), relaxed(costs, 7)
        best, midpoint = values.min(), values[table.mean(axis=1).argmin()]
        assert traits.best_values[:100] == pytest.approx(np.sort(values)[:100])
        assert (traits.best_value, traits.lp_bound) == pytest.approx((best, bound))
        assert (traits.lp_gap, traits.midpoint_gap) == pytest.approx(
            (1 - bound / best, midpoint / best - 1)
        )
        assert traits.binding_in_lp == np.isclose(at_lp, bound).sum()
        assert traits.nearly_binding == np.sum(table[values.argmin()] >= 0.99 * best)
    assert found.traits.log10_tree > found.start.log10_tree + 0.7 and found.notes == ()
    assert found == hiro.info(hard, time_limit=60)


@pytest.mark.needs("cplex")
def test_the_tree_is_of_the_size_that_a_solver_needs():
    instance = hiro.generate(Selection(20), 20, hiro.Settings(method="large-scale"))
    nodes = hiro.measure(instance, "cplex", against=None).result.nodes
    assert abs(hiro.info(instance, time_limit=60).traits.log10_tree - np.log10(nodes)) < 0.6


@pytest.mark.parametrize("criterion", ["min-max", "regret", "max-min"])
@pytest.mark.parametrize("name", TINY)
def test_every_problem_and_criterion_is_told_in_the_users_sense(name, criterion):
    problem, solutions = TINY[name]
    instance = random_instance(problem, 3, 0, criterion)
    found = hiro.info(instance, time_limit=60)
    best, sign = optimum(instance.costs, solutions, criterion), -1 if criterion == "max-min" else 1
    assert found.traits.best_value == best and found.start is None
    assert sign * found.traits.lp_bound <= sign * best + 1e-6
    assert ("lp_bound" in found.estimates) == (criterion == "regret")


@pytest.mark.worker
def test_no_exact_solve_is_asked_for_and_a_slow_search_is_cut_off():
    def forbidden(task):
        raise AssertionError

    def slow(task, search):
        return time.sleep(600 * (search.cutoff > 1e2))

    registry = registry_with(inner_solve=forbidden, heuristic_solve=slow)
    found = hiro.info(
        random_instance(Selection(12), 4, 0, "regret"), time_limit=0.5, registry=registry
    )
    assert found.traits.log10_tree is None and "time limit of 0.5 s" in found.notes[-1]


@pytest.mark.needs("matplotlib")
def test_the_command(hard, cli):
    hiro.write(hard, "a.json")
    hiro.write(WORKED_EXAMPLE, "$b$.dat")
    text = cli("info a.json $b$.dat --plot p.png").out
    assert re.search(
        r"origin +the sampler uniform with seed 0\n +hardening +ascent at budget 20", text
    )
    assert re.search(r"best value found +≈ [\d.]+ +≈ \d+\n +LP bound +[\d.]+ +[\d.]+\n", text)
    assert max(map(len, text.splitlines())) <= 80 and Path("p.png").read_bytes()[1:4] == b"PNG"
    first, second = cli("info a.json $b$.dat --json").json
    assert first["lp_gap"] > first["start"]["lp_gap"] and "lp_gap" in first["estimates"]
    assert (second["best_value"], second["start"], second["origin"]) == (
        8,
        None,
        "the file $b$.dat",
    )
    assert "must end in .png" in cli("info a.json --plot p.pdf", 2).err


def test_notebooks_get_tables_in_which_text_stays_text(hard):
    instance = attrs.evolve(hard, source={"file": "<script>\x1b"})
    measured = attrs.evolve(hiro.measure(instance), solver="<script>")
    pages = [shown._repr_html_() for shown in (instance, hiro.info(instance), measured)]
    assert all("&lt;script&gt;" in page and not re.search("<script|\x1b", page) for page in pages)
    assert f"<td>{hard.costs[0, 0]:.4g}</td>" in pages[0] and "ascent at budget 20" in pages[0]
    assert "<th>its start</th>" in pages[1] and "× the iterations" in pages[2]


@pytest.mark.parametrize("solver", [*MIP_SOLVERS, "combinatorial"])
def test_a_running_solve_shows_its_gap_and_nodes(solver):
    class Seen(Exception):
        pass

    def look(progress):
        if re.fullmatch(rf"{solver}: gap \d+\.\d\d%, [1-9][\d,]* nodes", progress.text):
            raise Seen

    with pytest.raises(Seen):
        instance = random_instance(Selection(60), 60, 0)
        hiro.measure(instance, solver, time_limit=60, progress=look)


@pytest.mark.parametrize("solver", MIP_SOLVERS)
def test_to_be_watched_changes_no_work(solver, hard):
    plain, watched = (hiro.measure(hard, solver, against=None, progress=p) for p in (None, id))
    assert plain.result.work == watched.result.work > 0


@pytest.mark.parametrize("name", ["a.json", "a-name-that-leaves-no-room-for-the-figures.json"])
def test_a_stopped_row_fits_80_columns(name, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    hiro.write(
        hiro.generate(Selection(70), 70, hiro.Settings(method="large-scale", time_limit=0.3)), name
    )
    text = cli(f"measure {name} --time-limit 1").out
    assert max(map(len, text.splitlines())) <= 80 and name in text and results.STOPPED_MARK in text
    assert (
        len(re.findall(r"time-limit +[\d.]+ to [\d.]+ +0 +>\d\.\d\d +>[\d,]+ +>[\d,]+\n", text))
        == 2
    )


@pytest.mark.parametrize(
    ("bound", "value", "shown"),
    [
        (832.19, 851.21, "832.1 to 851.3"),
        (1406.4521, 1406.5177, "1406.452 to 1406.518"),
        (123456.7, 234567.8, "123456 to 234568"),
        (None, 0.123412, "at most 0.1235"),
        (0.0, 5.0, "0 to 5"),
    ],
)
def test_a_range_is_rounded_outwards(bound, value, shown):
    measured = hiro.Measurement("x", "nodes", hiro.Result("time-limit", value, bound))
    proved = hiro.Measurement("x", "nodes", hiro.Result("optimal", 1.0, 1.0))
    cells = dict(zip(*results.tabulate([("a", measured), ("b", proved)])[:2], strict=True))
    assert cells["optimum"] == shown


def test_it_names_the_fastest_algorithm_and_finds_what_a_local_search_misses(cli):
    path = hiro.benchmark_set() / "ladder-50.json"
    [found] = cli(f"info {path} --time-limit 60 --json").json
    assert (found["best_value"], found["fastest"]) == (1469, "lattice")
    assert found["verdict"].startswith("easy for lattice enumeration")
    assert found["log10_seconds"]["mip"] > found["start"]["log10_seconds"]["mip"] + 2
    assert found["log10_nodes"].keys() == found["start"]["log10_seconds"].keys()
    text = cli(f"info {path} --time-limit 60").out
    assert re.search(r"time of meet in the middle +≈ [\d,^.]+ s +≈ [\d,^.]+ s\n", text)


@pytest.mark.parametrize(
    ("problem", "scenarios", "family", "verdict"),
    [
        (Selection(20), 5, None, "easy for enumeration: there are only about 10^5.3 solutions"),
        (Selection(80), 1, None, "easy: with one scenario, an LP"),
        (Selection(16), 4, "recoverable:changes=2", "easy for enumeration"),
        (Selection(16), 4, "two-stage", "easy for enumeration: there are only about 10^4.8"),
        (Selection(70), 70, None, "should be the fastest"),
    ],
)
def test_it_says_what_makes_an_instance_easy(problem, scenarios, family, verdict):
    start = hiro.generate(problem, scenarios, hiro.Settings(method="none"), uncertainty=family)
    assert verdict in hiro.info(start, time_limit=60).verdict


def test_a_large_family_gets_no_verdict_but_is_told_its_polynomial_algorithm():
    problem = RepresentativeSelection(groups=30, group_size=3)
    start = hiro.generate(problem, None, hiro.Settings(method="none"), uncertainty="interval")
    found = hiro.info(start, time_limit=60)
    assert found.verdict is None and "polynomial algorithm" in found.notes[0]
