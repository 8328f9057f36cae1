"""Max-min from generate to a study, against enumeration, and always in the user's own sense."""

import csv
import hashlib
import itertools
import json
from pathlib import Path
from typing import ClassVar

import attrs
import numpy as np
import pytest
from awkward_costs import awkward_costs
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SOLVERS, TINY, optimum, random_instance, registry_with, vectors

import hiro_core as hiro
from hiro_core.measurement.agreement import compare_runs
from hiro_core.studies import run_study, write_report
from hiro_selection import Selection

PROFITS = hiro.Instance(Selection(4, 2), [[4, 1, 9, 2], [4, 7, 4, 4]], criterion="max-min")
METHODS = ["ascent", "plain-ascent", "exact", "alternating", "large-scale"]


def best(instance, solutions):
    return optimum(instance.costs, solutions, "max-min")


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", TINY)
def test_the_worst_profit_is_maximised(name, solver):
    problem, solutions = TINY[name]
    for scenarios in (1, 3):
        instance = random_instance(problem, scenarios, 0, "max-min")
        result = hiro.solve(instance, solver)
        assert result.status == "optimal"
        assert result.objective == result.bound == best(instance, solutions)
        assert (instance.costs @ result.vector(problem.size)).min() == result.objective


@settings(max_examples=60)
@given(data=st.data(), name=st.sampled_from(list(TINY)), solver=st.sampled_from([None, "highs"]))
def test_awkward_profits(data, name, solver):
    problem, solutions = TINY[name]
    instance = hiro.Instance(problem, data.draw(awkward_costs(problem.size)), criterion="max-min")
    result = hiro.solve(instance, solver)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best(instance, solutions), rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["selection", "tsp", "layered"])
def test_hardening_lowers_the_optimum_and_its_bounds_hold(name, method, integer):
    problem, solutions = TINY[name]
    start = random_instance(problem, 3, 1, "max-min")
    hard = hiro.harden(start, hiro.Settings(method=method, budget=5, effort=0.3, integer=integer))
    value, bounds = best(hard, solutions), hard.hardening.bounds
    assert value < best(start, solutions) and hiro.verify(hard).ok
    assert (bounds.lower or 0) - 1e-4 <= value <= (bounds.upper or value) + 1e-4
    if method == "exact":
        assert bounds.lower == pytest.approx(value, abs=1e-4) == bounds.upper
    elif "ascent" in method:
        assert bounds.estimate == pytest.approx(value, rel=1e-5)


def test_a_longest_path_among_cycles_is_hardened():
    problem, solutions = TINY["cyclic"]
    hard = hiro.generate(problem, 3, hiro.Settings(effort=0.3), criterion="max-min")
    assert hard.hardening.bounds.estimate == pytest.approx(best(hard, solutions), rel=1e-5)
    assert best(hard, solutions) < best(hard.start, solutions)


def test_exact_finds_the_lowest_optimum_among_all_whole_profits():
    start = hiro.Instance(Selection(3, 1), [[5, 3, 4], [2, 6, 4]], criterion="max-min", max_cost=9)
    moves = [move for move in itertools.product(range(-2, 3), repeat=3) if sum(move) == 0]
    lowest = min((start.costs + pair).min(axis=0).max() for pair in itertools.product(moves, moves))
    hard = hiro.harden(start, hiro.Settings(method="exact", budget=2, integer=True))
    assert best(hard, np.eye(3)) == lowest == pytest.approx(hard.hardening.bounds.lower, abs=1e-4)


@pytest.mark.parametrize("method", ["column-generation", "decision-rules", "midpoint"])
def test_a_method_that_cannot_refuses_by_name(method):
    with pytest.raises(hiro.InputError, match=f"{method} does not support the max-min"):
        hiro.harden(PROFITS, hiro.Settings(method=method))


@pytest.mark.filterwarnings("ignore:.*never moved")
def test_profits_too_far_apart_are_said_to_be():
    wide = attrs.evolve(PROFITS, costs=PROFITS.costs + 1e10)
    with pytest.warns(hiro.HiroWarning, match="differ too widely"):
        assert hiro.verify(hiro.harden(wide, hiro.Settings(budget=1, effort=0.1))).ok
    with pytest.raises(hiro.InputError, match="the method exact needs"):
        hiro.harden(wide, hiro.Settings(method="exact", budget=1))


def test_profits_that_lie_close_together_are_not_too_far_apart():
    close = attrs.evolve(PROFITS, costs=[[40.5, 40.501, 90, 20]])
    hard = hiro.harden(close, hiro.Settings(method="exact", budget=4))
    assert hard.hardening.bounds.lower == pytest.approx(86 + 40.5, abs=1e-2)


def test_a_problem_that_can_take_everything_gets_a_note():
    with pytest.warns(hiro.HiroWarning, match="every binary to 1"):
        hiro.generate(Selection(3, 3), 2, hiro.Settings(method="none"), criterion="max-min")


def test_the_lp_bound_lies_above():
    split = hiro.Instance(Selection(2, 1), [[10, 2], [2, 10]], criterion="max-min")
    measured = hiro.measure(split)
    assert (measured.result.objective, measured.lp_bound, measured.lp_gap) == (2, 6, 2)


def test_a_stopped_solve_lies_between_its_solution_and_its_bound(cli):
    hiro.write(random_instance(Selection(90), 90, 0, "max-min"), "a.json")
    [run] = cli("measure a.json --time-limit 1.5 --json").json
    assert run["status"] == "time-limit" and 0 < run["objective"] < run["bound"]
    words = cli("measure a.json --time-limit 1.5").out.split()
    assert 0 < float(words[words.index("to") - 1]) < float(words[words.index("to") + 1])


def test_claims_are_checked_in_the_users_sense(cli):
    assert hiro.verify(PROFITS, solution=[1, 2], objective=10, bound=10.5).ok
    assert hiro.verify(PROFITS, solution=[1, 2], objective=-10).faults == [
        "the solution's value is 10, not the claimed -10"
    ]
    assert hiro.verify(PROFITS, bound=9).faults == [
        "the claimed bound 9 is below the value of a solution, 10"
    ]
    hiro.write(PROFITS, "a.json")
    answer = cli("solve a.json --json").json
    Path("true.json").write_text(json.dumps(answer))
    Path("false.json").write_text(json.dumps(answer | {"solution": [0, 2], "objective": 8}))
    assert "its value is 10" in cli("verify a.json --solution true.json").out
    assert "bound 8 is below" in cli("verify a.json --solution false.json", 1).out


def test_a_false_bound_in_the_record_is_found():
    hard = hiro.harden(PROFITS, hiro.Settings(method="exact", budget=1))
    false = attrs.evolve(hard.hardening, bounds=hiro.Bounds(upper=3))
    [fault] = hiro.verify(attrs.evolve(hard, hardening=false)).faults
    assert fault.startswith("the upper bound 3 is below the value of a solution")


def test_a_set_may_hold_profits(tmp_path):
    hiro.write(PROFITS, file := tmp_path / "a.json")

    def faults(bound):
        entry = {"file": "a.json", "sha256": hashlib.sha256(file.read_bytes()).hexdigest()}
        entry |= {"solution": [0, 2], "objective": 8, "bound": bound}
        entry["solvers"] = {"one": {"status": "time-limit", "objective": 8, "bound": 12}}
        index = {"format": "hiro-set", "format_version": 1, "instances": [entry]}
        (tmp_path / "index.json").write_text(json.dumps(index))
        return hiro.verify_path(tmp_path)[file].faults

    assert not faults(11) and "bound 9 is below" in faults(9)[0]


def test_solvers_that_disagree_are_judged_in_the_users_sense():
    def lazy(task, options):
        return hiro.Result.of(task, "optimal", np.array([1, 0, 1, 0]))

    registry = registry_with(hiro.Solver("lazy", lazy))
    both = [hiro.measure(PROFITS, name, registry=registry) for name in ("lazy", "highs")]
    compared = compare_runs(both, PROFITS, None, registry, (None, None))
    wrong, right = (measured.result for measured in compared)
    assert (wrong.status, right.status) == ("unproved", "optimal")
    assert "nothing lies above 8, but highs reaches 10" in wrong.note


@attrs.frozen
class AtLeastTwo(hiro.Problem):
    name: ClassVar[str] = "at-least-two"
    size: ClassVar[int] = 4


def test_a_plugin_that_counts_on_costs_from_zero_up_is_not_asked():
    pairs = vectors(4, itertools.combinations(range(4), 2))
    registry = registry_with(
        AtLeastTwo,
        structure=lambda problem: hiro.Structure(4, [hiro.Row(range(4), lower=2)]),
        inner_solve=lambda task: hiro.Result.of(task, "optimal", min(pairs, key=task.value)),
    )
    instance = attrs.evolve(PROFITS, problem=AtLeastTwo())
    assert hiro.solve(instance, registry=registry).objective == 16


def test_formats_keep_the_criterion_or_say_that_they_cannot(tmp_path):
    hiro.write(PROFITS, tmp_path / "a.json")
    assert hiro.read(tmp_path / "a.json") == PROFITS
    with pytest.warns(hiro.HiroWarning, match="--criterion max-min"):
        hiro.write(PROFITS, tmp_path / "a.dat")
    older = registry_with(hiro.Format(".old", write=lambda *_: None, stores_criterion=True))
    with pytest.raises(hiro.InputError, match="cannot hold the criterion max-min"):
        hiro.write(PROFITS, tmp_path / "a.old", registry=older)


@pytest.mark.filterwarnings("ignore:the report has no plots")
def test_a_study(tmp_path):
    (tmp_path / "s.toml").write_text(
        'problem = "selection"\nsizes = [{ items = 5, choose = 2, scenarios = 3 }]\n'
        'criteria = "max-min"\nefforts = 0.1\nsolvers = ["highs", "cbc"]\n'
    )
    run_study(tmp_path / "s.toml", tmp_path / "out", jobs=1)
    with (tmp_path / "out" / "results.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["status"] for row in rows] == ["optimal"] * 4
    for row in rows:
        instance = hiro.read(tmp_path / "out" / row["instance"])
        assert float(row["objective"]) == pytest.approx(best(instance, TINY["selection"][1]))
    assert float(rows[-1]["mro_estimate"]) == pytest.approx(float(rows[-1]["objective"]), rel=1e-5)
    write_report(tmp_path / "out", tmp_path / "report.html")
