"""CP-SAT and scenario generation, against enumeration."""

import contextlib
import itertools
import math
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
from awkward_costs import awkward_costs, exact_values
from hypothesis import given, settings
from hypothesis import strategies as st
from support import (
    SIGKILL,
    TINY,
    has_ended,
    lp_optimum,
    optimum,
    random_instance,
    tours,
    vectors,
    wait_for,
)

import hiro_core as hiro
from hiro_core.solvers.cp_sat import integer_model, solving
from hiro_model import Model
from hiro_selection import Selection
from hiro_tsp import Tsp

needs_ortools = pytest.mark.needs("ortools")
BOTH = [pytest.param("cp-sat", marks=needs_ortools), "scenario-generation"]


@pytest.fixture(scope="module")
def children():
    with contextlib.ExitStack() as stack:
        made = []

        def child(spawn=solving._start_worker):
            made.extend([] if made else [stack.enter_context(spawn())])
            return contextlib.nullcontext(made[0])

        yield child


@pytest.fixture
def one_child(children, monkeypatch):
    """To load OR-Tools takes a hundred times as long as a tiny solve."""
    monkeypatch.setattr(solving, "_start_worker", children)


@pytest.mark.usefixtures("one_child")
@pytest.mark.parametrize("solver", BOTH)
@pytest.mark.parametrize("name", TINY)
def test_they_agree_with_enumeration(name, solver):
    (problem, solutions), rng = TINY[name], np.random.default_rng(0)
    for criterion, digits in itertools.product(["min-max", "regret", "max-min"], [0, 2, 15]):
        costs = rng.uniform(0, 100, (4, problem.size)).round(digits)
        result = hiro.solve(hiro.Instance(problem, costs, criterion=criterion), solver)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum(costs, solutions, criterion), abs=1e-6)
        assert ("rounded" in (result.note or "")) == (solver == "cp-sat" and digits == 15)


@pytest.mark.usefixtures("one_child")
@pytest.mark.parametrize("solver", BOTH)
@settings(max_examples=120)
@given(data=st.data(), name=st.sampled_from(list(TINY)))
def test_they_are_exact_on_awkward_costs(solver, data, name):
    problem, solutions = TINY[name]
    criterion = data.draw(st.sampled_from(["min-max", "regret", "max-min"]))
    instance = hiro.Instance(problem, data.draw(awkward_costs(problem.size)), criterion=criterion)
    values, rounding = exact_values(instance.costs, solutions, criterion)
    result = hiro.solve(instance, solver)
    own = values[solutions.tolist().index(result.vector(problem.size).tolist())]
    assert result.status == "optimal" and own - values.min() <= rounding


@needs_ortools
@pytest.mark.usefixtures("one_child")
def test_rows_that_overflow_32_bits_keep_their_optimum():
    """With its default presolve, CP-SAT proves a false optimum for several of these."""
    (problem, solutions), rng = TINY["cyclic"], np.random.default_rng(0)
    for _ in range(100):
        costs = rng.uniform(0, 100, (3, problem.size))
        result = hiro.solve(hiro.Instance(problem, costs, criterion="max-min"), "cp-sat")
        assert result.objective == pytest.approx(optimum(costs, solutions, "max-min"))


@needs_ortools
@pytest.mark.usefixtures("one_child")
def test_coarse_rounding_proves_only_a_bound(monkeypatch):
    monkeypatch.setattr(integer_model, "_COST_STEPS", 8)
    (problem, solutions), rng = TINY["selection"], np.random.default_rng(0)
    for _ in range(10):
        costs = rng.uniform(0, 100, (3, problem.size))
        task = hiro.MinMax(problem, problem.structure, costs)
        with solving._start_worker() as child:
            outcome = solving._Session(child, 5).run(task.model(), hiro.SolveOptions(), None)
        assert 0 < optimum(costs, solutions) - outcome.bound <= 2 * 100 / 8
        result = hiro.solve(hiro.Instance(problem, costs), "cp-sat")
        assert result.status != "optimal" or result.objective == optimum(costs, solutions)


@needs_ortools
@pytest.mark.usefixtures("one_child")
@pytest.mark.parametrize(
    ("rows", "keeps"),
    [
        ("0.123456789 a + 0.876543211 b + c >= 1", lambda a, b, c: (a and b) or c),
        # The grid of y is too coarse to see that a and b together fall short.
        (
            "0.3 a + 0.3 b + c - y = 0\n y + z >= 0.6001\nBounds\n y <= 9000\n z <= 0",
            lambda a, b, c: c,
        ),
        ("a + b + c + y - z = 2\n y - z <= 0\nBounds\n y free\n z free", lambda *x: sum(x) >= 2),
    ],
)
def test_continuous_variables_and_fractional_rows_keep_their_meaning(rows, keeps):
    text = f"Minimize\n a + b + c\nSubject To\n {rows}\nBinary\n a b c\nEnd\n"
    solutions = np.array([x for x in itertools.product((0, 1), repeat=3) if keeps(*x)])
    costs = [[1, 2, 7], [2, 1, 8]]
    result = hiro.solve(hiro.Instance(Model(hiro.Attachment("m.lp", text)), costs), "cp-sat")
    assert (result.status, result.objective) == ("optimal", optimum(costs, solutions))


@pytest.mark.parametrize("solver", BOTH)
def test_a_time_limit_leaves_a_solution_and_a_true_bound(solver):
    hard = hiro.generate(Selection(60), 60, hiro.Settings(method="none"), sampler="low-rank")
    result, relaxed = (
        hiro.measure(hard, solver, against=None, time_limit=1.5).result,
        lp_optimum(hard),
    )
    assert result.status == "time-limit" and result.work > 0
    assert result.bound <= relaxed + 1 and relaxed < result.objective


@needs_ortools
def test_cp_sat_runs_beside_cbc_and_its_work_repeats():
    instance = random_instance(Selection(14), 8, 0)
    by_cbc = hiro.solve(instance, "cbc")
    first, second = (hiro.measure(instance, "cp-sat", against=None).result for _ in range(2))
    assert first.objective == by_cbc.objective and first.work == second.work > 0
    assert "ortools" not in sys.modules


@pytest.mark.posix
@pytest.mark.worker
@needs_ortools
@pytest.mark.parametrize("ending", [signal.SIGINT, SIGKILL])
@pytest.mark.slow
def test_cp_sat_ends_with_its_caller(ending):
    program = """
import hiro_core as hiro
from hiro_selection import Selection
try:
    settings = hiro.Settings(method="none")
    hiro.solve(hiro.generate(Selection(60), 60, settings, sampler="low-rank"), "cp-sat")
except hiro.Interrupted as stop:
    print(stop.best.status, len(stop.best.solution))
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as caller:
        own = psutil.Process(caller.pid)
        wait_for(lambda: any(child.cpu_times().user > 4 for child in own.children()))
        children = own.children()
        caller.send_signal(ending)
        printed = caller.communicate()[0]
    assert printed == (b"interrupted 30\n" if ending == signal.SIGINT else b"")
    wait_for(lambda: all(map(has_ended, children)))


def test_scenario_generation_says_how_many_it_needed(cli):
    binding = [[9, 1, 1, 5], [1, 9, 5, 1], [1, 1, 9, 9]]
    dominated = np.random.default_rng(0).uniform(0, 1, (20, 4))
    hiro.write(hiro.Instance(Selection(4, 2), np.vstack([dominated, binding])), "a.json")
    [measured] = cli("measure a.json --solver scenario-generation --json").json
    assert (measured["objective"], measured["scenarios_used"]) == (10, 2)
    assert "needed 2 of the 23 scenarios" in cli("solve a.json --solver scenario-generation").out


def test_scenario_generation_keeps_lazy_rows_and_shows_its_progress():
    cluster, seen = np.arange(7) < 3, []
    costs = random_instance(Tsp(7), 4, 0).costs + 100 * (cluster[:, None] != cluster).ravel()
    task = hiro.MinMax(Tsp(7), hiro.Registry().structure(Tsp(7)), costs)
    options = hiro.SolveOptions(watch=lambda *figures: seen.append(figures))
    result = hiro.Registry().solvers["scenario-generation"].solve(task, options)
    assert result.objective == optimum(costs, vectors(49, tours(7)))
    known = [(value, bound) for value, bound, _ in seen if math.isfinite(value)]
    assert known and all(value >= result.objective >= bound - 1e-6 for value, bound in known)
