import itertools
import os
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest
from support import (
    CRITERIA,
    MIP_SOLVERS,
    SOLVERS,
    TINY,
    WORKED_EXAMPLE,
    lp_optimum,
    optimum,
    random_instance,
    tours,
    vectors,
)

import hiro_core as hiro
from hiro_selection import Selection
from hiro_shortest_path import ShortestPath
from hiro_tsp import Tsp


def test_worked_example():
    result = hiro.solve(WORKED_EXAMPLE)
    assert (result.status, result.objective, result.solution) == ("optimal", 8, (0, 3))


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", TINY)
def test_solves_agree_with_enumeration(name, solver, criterion):
    problem, solutions = TINY[name]
    for seed in range(3):
        instance = random_instance(problem, seed + 1, seed, criterion)
        result = hiro.solve(instance, solver, presolve=seed != 1)
        assert (result.status, result.note) == ("optimal", None)
        assert result.objective == result.bound == optimum(instance.costs, solutions, criterion)
        assert result.vector(problem.size).tolist() in solutions.tolist()


@pytest.mark.parametrize("solver", SOLVERS)
def test_lazy_rows_are_sound(solver):
    """Cheap arcs inside two clusters make subtours attractive."""
    solutions, cluster = vectors(49, tours(7)), np.arange(7) < 3
    toll = 100 * (cluster[:, None] != cluster).ravel()
    for seed in range(6):
        costs = random_instance(Tsp(7), 3, seed).costs + toll
        assert hiro.solve(hiro.Instance(Tsp(7), costs), solver).objective == optimum(
            costs, solutions
        )


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("unit", [1e-9, 1e10])
def test_the_unit_of_the_costs_does_not_matter(solver, unit):
    instance = random_instance(Selection(12), 6, 0)
    scaled = hiro.solve(hiro.Instance(instance.problem, instance.costs * unit), solver)
    assert scaled.objective / unit == pytest.approx(hiro.solve(instance).objective)


@pytest.mark.parametrize("solver", MIP_SOLVERS)
def test_the_gap_is_zero(solver):
    """Thousands of solutions lie within 0.1% of these optima, and the costs count as ordinary."""
    solutions = vectors(14, itertools.combinations(range(14), 7))
    for seed in range(4):
        costs = 5000 + np.random.default_rng(seed).integers(0, 21, (6, 14))
        result = hiro.solve(hiro.Instance(Selection(14), costs), solver)
        assert (result.status, result.note) == ("optimal", None)
        assert result.objective == optimum(costs, solutions)


def efforts(instance, solver, *variants):
    results = (hiro.measure(instance, solver, against=None, **more).result for more in variants)
    return [(result.nodes, round(result.work, 6)) for result in results]


@pytest.mark.parametrize("solver", MIP_SOLVERS)
def test_the_seed_reaches_the_solver(solver):
    instance = hiro.generate(Selection(16), 16, hiro.Settings(method="none"), sampler="balanced")
    first, again, *others = efforts(instance, solver, *({"seed": k} for k in (1, 1, 2, 3)))
    assert first == again and set(others) != {first}


@pytest.mark.parametrize("solver", MIP_SOLVERS)
def test_presolve_can_be_switched_off(solver):
    """A layered graph's first and last arcs are there for presolve to remove."""
    instance = random_instance(ShortestPath(5, 3), 8, 0)
    on, again, off = efforts(instance, solver, {}, {"presolve": True}, {"presolve": False})
    assert on == again != off


@pytest.mark.parametrize("solver", [*MIP_SOLVERS, "combinatorial"])
def test_a_time_out_is_reported_as_one(solver):
    hard = hiro.generate(Selection(46), 46, hiro.Settings(method="none"), sampler="balanced")
    easy = random_instance(Selection(6), 2, 0)
    baseline = hiro.measure(easy, solver)
    measured = hiro.measure(hard, solver, against=baseline, time_limit=0.5)
    assert measured.result.status == "time-limit"
    assert measured.ratio.relation == "more than"
    assert measured.lp_gap is None
    assert measured.result.bound is None or measured.result.bound < 1.1 * lp_optimum(hard)


@pytest.mark.parametrize("solver", MIP_SOLVERS)
def test_work_repeats_and_hardening_adds_to_it(solver):
    hard = hiro.generate(Selection(15), 15, hiro.Settings(effort=0.5))
    first, second = (hiro.measure(hard, solver) for _ in range(2))
    assert first.result.work == pytest.approx(second.result.work)
    assert first.result.work > 2 * first.baseline.result.work


def test_lp_gap():
    measured = hiro.measure(hiro.Instance(Selection(2, 1), [[10, 0], [0, 10]]))
    assert (measured.lp_bound, measured.lp_gap, measured.ratio) == (5, 0.5, None)


@pytest.mark.needs("gurobipy")
def test_the_free_gurobi_limit_gets_a_plain_message_and_no_banner(capfd):
    with pytest.raises(hiro.HiroError, match="free licence of Gurobi stops at 2000"):
        hiro.solve(random_instance(Selection(2100), 2, 0), "gurobi")
    assert capfd.readouterr() == ("", "")


@pytest.mark.needs("cplex")
def test_the_free_cplex_limit_gets_a_plain_message():
    with pytest.raises(hiro.HiroError, match="free edition of CPLEX stops at 1000"):
        hiro.solve(random_instance(Selection(1200), 2, 0), "cplex")


def test_an_absent_solver_gets_a_plain_message():
    registry = hiro.Registry()
    registry.solvers["far"] = hiro.Solver("far", hiro.solve_mip, package="no-such-package")
    with pytest.raises(hiro.InputError, match="pip install no-such-package"):
        hiro.measure(WORKED_EXAMPLE, "far", registry=registry)


@pytest.mark.parametrize("time_limit", [None, 60], ids=["in process", "forked"])
def test_highs_survives_another_thread_count(time_limit):
    other = highspy.Highs()
    other.resetGlobalScheduler(True)
    other.setOptionValue("output_flag", False)
    other.setOptionValue("threads", 2)
    other.addVariable(0, 1)
    other.run()
    assert hiro.solve(WORKED_EXAMPLE, "highs", time_limit=time_limit).objective == 8


def test_cbc_is_quiet_and_ignores_the_solver_variable(capfd, monkeypatch):
    monkeypatch.setenv("SOLVER_NAME", "gurobi")
    hard = hiro.harden(WORKED_EXAMPLE, hiro.Settings(method="large-scale", budget=1))
    assert hiro.verify(hard).ok
    assert capfd.readouterr().out == ""


def test_cbc_in_several_threads_leaves_stdout_alone():
    before, instance = os.fstat(1), random_instance(Selection(10), 5, 0)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: hiro.solve(instance, "cbc").objective, range(24)))
    assert os.path.samestat(before, os.fstat(1))
    assert set(results) == {hiro.solve(instance, "highs").objective}
