"""Measuring heuristics: gaps, best known values, repeats, traces and the tabu baseline."""

import hashlib
import json
import sys

import attrs
import numpy as np
import pytest
from support import MIP_SOLVERS, TINY, optimum, random_instance, registry_with

import hiro_core as hiro
from hiro_core import HiroError, HiroWarning, InputError, Instance, Result, Settings, Solver
from hiro_core.cli.app import run
from hiro_core.measurement import quality
from hiro_selection import Selection
from hiro_tsp import Tsp

SMALL = Instance(Selection(4, 2), [[10, 20, 30, 50], [10, 20, 40, 30]])
"""The solutions [0, 1], [0, 2] and [2, 3] have the values 30, 50 and 80."""


def answering(**answer):
    return [sys.executable, "-c", f"print({json.dumps(answer)!r}.strip())", "{instance}"]


def write_set(folder, solution, objective, status="open"):
    hiro.write(SMALL, path := folder / "a.json")
    entry = {
        "file": "a.json",
        "sha256": hashlib.sha256(path.read_bytes()).hexdigest(),
        "status": status,
        "objective": objective,
        "bound": 0,
        "solution": solution,
        "solvers": {},
    }
    index = {"format": "hiro-set", "format_version": 1, "instances": [entry]}
    (folder / "index.json").write_text(json.dumps(index))
    return path


def write_program(folder, **answer):
    (folder / "mine.py").write_text(f"print({json.dumps(answer)!r})")
    return f"{sys.executable} {folder / 'mine.py'} {{instance}}"


@pytest.fixture
def measure(capsys):
    def call(*words):
        assert run(["measure", *map(str, words)]) == 0
        return capsys.readouterr()

    return call


def test_the_primal_integral_and_the_time_to_target_by_hand():
    result = Result("time-limit", 100, trace=((1, 200), (3, 125), (4, 100)))
    assert quality.compute_primal_integral(result, 100, 10) == pytest.approx(1 + 2 * 0.5 + 0.2)
    assert quality.compute_primal_integral(result, 80, 5) == pytest.approx(1 + 1.2 + 0.36 + 0.2)
    assert quality.compute_primal_integral(Result("time-limit"), 80, 5) == 5
    assert [quality.find_time_to_target(result, best) for best in (100, 80)] == [4, None]
    profits = Result("time-limit", 90, trace=((1, 50), (2, 90)))
    assert quality.compute_primal_integral(profits, 100, 4) == pytest.approx(1 + 0.5 + 0.2)
    assert quality.compute_final_gap(profits, 100) == pytest.approx(0.1)


@pytest.fixture
def counted_time(monkeypatch):
    """Let a second pass whenever a clock is asked if it has expired, and at no other time."""
    ticks = [0]

    def expired(clock):
        ticks[0] += 1
        return clock.remaining == 0

    monkeypatch.setattr("hiro_core.model.clock.WorkingTime.now", lambda _: ticks[0])
    monkeypatch.setattr(hiro.Clock, "expired", property(expired))
    monkeypatch.setattr("hiro_core.measurement.solving.needs_isolation", lambda *_: False)


@pytest.mark.parametrize("criterion", ["min-max", "regret", "max-min"])
@pytest.mark.parametrize("name", list(TINY))
def test_tabu_finds_a_tiny_optimum_and_claims_nothing(name, criterion, counted_time):
    problem, solutions = TINY[name]
    instance = random_instance(problem, 3, 1, criterion)
    result = hiro.solve(instance, "tabu", time_limit=100)
    assert (result.status, result.bound) == ("time-limit", None)
    assert result.objective == result.trace[-1][1] == optimum(instance.costs, solutions, criterion)


def test_tabu_serves_a_family(counted_time):
    start = Settings(method="none")
    instance = hiro.generate(Selection(8), None, start, uncertainty="budgeted:gamma=2")
    assert hiro.solve(instance, "tabu", time_limit=20).objective == hiro.solve(instance).objective


def test_tabu_uses_the_hooks_of_the_given_registry(counted_time):
    registry = registry_with(heuristic_solve=lambda task, search: [[0, 0, 1, 1]])
    assert hiro.solve(SMALL, "tabu", time_limit=5, registry=registry).objective == 80


def test_tabu_is_refused_where_it_would_never_end():
    for call in (hiro.solve, hiro.measure):
        with pytest.raises(InputError, match="needs a time limit"):
            call(SMALL, "tabu")
    with pytest.raises(InputError, match="proves nothing"):
        hiro.harden(SMALL, Settings(hard_for="tabu"))
    with pytest.raises(InputError, match="proves nothing"):
        hiro.generate_for_time(Selection, {"items": range(5, 9)}, 3, 1.0, solver="tabu")


@pytest.mark.parametrize("scale", [1, 2**-14])
@pytest.mark.parametrize("criterion", ["min-max", "max-min"])
@pytest.mark.parametrize("solver", [*MIP_SOLVERS, "lattice"])
def test_a_solver_records_its_incumbents_and_works_as_without(solver, criterion, scale):
    instance = random_instance(Selection(20), 20, 4, criterion)
    instance = attrs.evolve(instance, costs=instance.costs * scale)
    result = hiro.measure(instance, solver).result
    seconds, values = np.array(result.trace).T
    sign = -1 if criterion == "max-min" else 1
    assert np.all(np.diff(sign * values) < 0) and values[-1] == result.objective
    assert np.all(np.diff(seconds) >= 0) and seconds[-1] <= result.seconds
    assert len(values) > 1 or solver in ("lattice", "cbc")  # whose first is often the best
    assert 0 <= values.min() <= values.max() <= instance.costs.sum(axis=1).max()
    task = hiro.MinMax(instance.problem, instance.problem.structure, sign * instance.costs)
    unwatched = hiro.Registry().solvers[solver].solve(task, hiro.SolveOptions())
    assert (unwatched.work, unwatched.nodes) == (result.work, result.nodes)


@pytest.mark.parametrize("solver", MIP_SOLVERS)
def test_a_subtour_is_no_incumbent(solver):
    instance = random_instance(Tsp(7), 4, 0)
    result = hiro.measure(instance, solver).result
    assert result.note is None and min(value for _, value in result.trace) == result.objective


def test_a_programs_trace_is_sorted_and_ends_at_its_checked_value():
    trace = [[0.002, 60], [0.001, 80], [0.003, 70]]
    result = hiro.measure(SMALL, command=answering(solution=[0, 2], trace=trace)).result
    assert result.trace[:2] == ((0.001, 80), (0.002, 60))
    assert result.trace[2:] == ((pytest.approx(result.seconds, abs=1e-4), 50),)


def test_a_programs_trace_of_profits_keeps_its_sense():
    profits = attrs.evolve(SMALL, criterion="max-min")
    command = answering(solution=[2, 3], trace=[[0.001, 30], [0.002, 70]])
    assert hiro.measure(profits, command=command).result.trace == ((0.001, 30), (0.002, 70))


def test_a_trace_cannot_claim_more_than_its_solution():
    result = hiro.measure(SMALL, command=answering(solution=[0, 2], trace=[[0, 30]])).result
    assert [value for _, value in result.trace] == [50] and "its trace claims" in result.note


@pytest.mark.parametrize("trace", [7, [[1]], [[-1, 5]], [[1, "a"]], [[1, float("nan")]]])
def test_a_malformed_trace_is_named(trace):
    with pytest.raises(HiroError, match="trace"):
        hiro.measure(SMALL, command=answering(solution=[0, 2], trace=trace))


def test_repeats_share_their_best_value():
    def by_seed(task, options):
        ones = [[2, 3], [0, 1], [0, 2]][options.seed]
        return Result.of(task, "time-limit", np.isin(range(4), ones))

    registry = registry_with(Solver("mine", by_seed))
    measured = hiro.measure(SMALL, "mine", repeats=3, registry=registry)
    assert [each.seed for each in measured.runs] == [0, 1, 2]
    assert [each.gap_to_best for each in measured.runs] == pytest.approx([5 / 3, 0, 2 / 3])
    assert (measured.best_known, measured.best.proved) == (30, False)
    assert "1 of 3 runs reach the unproved best known value 30" in measured._repr_html_()
    with pytest.raises(InputError, match="repeats"):
        hiro.measure(SMALL, repeats=0)


@pytest.mark.filterwarnings("ignore:plant")
def test_a_certificate_gives_the_best_value_and_refutes_a_false_proof():
    planted = hiro.generate(Selection(20), 20, Settings(method="plant"))
    command = answering(solution=list(range(10)), status="optimal")
    measured = hiro.measure(planted, command=command)
    best = hiro.solve(planted, "highs").objective
    assert (measured.best_known, measured.best.proved) == (best, True)
    assert measured.gap_to_best == pytest.approx(planted.costs[:, :10].sum(axis=1).max() / best - 1)
    assert measured.result.status == "unproved" and "a known solution" in measured.result.note


def test_another_solver_of_the_same_run_gives_the_best_value(measure, tmp_path):
    hiro.write(SMALL, path := tmp_path / "a.json")
    words = path, "--command", write_program(tmp_path, solution=[0, 2]), "--solver", "highs"
    rows = json.loads(measure(*words, "--repeats", 2, "--json").out)
    found = [(row["solver"], row["seed"], row["best_known"], row["best_is_proved"]) for row in rows]
    assert found == [(name, seed, 30, True) for name in ("highs", "mine.py") for seed in (0, 1)]
    assert [row["gap_to_best"] for row in rows] == pytest.approx([0, 0, 2 / 3, 2 / 3])
    text = " ".join(measure(*words).out.split())
    assert "66.67% from the proved optimum 30" in text


def test_an_index_gives_the_best_value(tmp_path):
    path = write_set(tmp_path, [0, 1], 30, "optimal")
    measured = hiro.measure(path, command=answering(solution=[0, 2]))
    assert (measured.best_known, measured.best.proved, measured.best.is_new) == (30, True, False)


@pytest.mark.parametrize("status", ["open", "optimal"])
def test_a_new_best_value_is_announced_with_its_solution(measure, tmp_path, status):
    path = write_set(tmp_path, [0, 2], 50, status)
    words = path, "--command", write_program(tmp_path, solution=[0, 1])
    line = "a new best value: mine.py reaches 30, and the index has 50. Its solution is 0,1"
    assert line in measure(*words).out
    done = measure(*words, "--json")
    [row] = json.loads(done.out)
    assert (row["best_is_new"], row["best_is_proved"]) == (True, False) and line in done.err


@pytest.mark.parametrize("fault", ["value", "checksum"])
def test_an_index_that_does_not_fit_is_ignored_with_a_warning(tmp_path, fault):
    path = write_set(tmp_path, [0, 1], 29 if fault == "value" else 30)
    if fault == "checksum":
        path.write_text(path.read_text() + "\n")
    with pytest.warns(HiroWarning, match=f"index beside it is ignored.*{fault}"):
        assert hiro.measure(path, command=answering(solution=[0, 2])).best_known == 50
