"""Runs do what they say: about compiling, time limits, unmoved costs and child processes."""

import os
import subprocess
import sys
import textwrap
import time

import numpy as np
import psutil
import pytest
from support import (
    ROOT,
    TINY,
    WORKED_EXAMPLE,
    has_ended,
    optimum,
    random_instance,
    registry_with,
    wait_for,
)

import hiro_core as hiro
from hiro_core.model.clock import get_working_time
from hiro_core.runtime.supervision import supervise
from hiro_core.search.generic import heuristic
from hiro_model import Model
from hiro_selection import Selection

SLOW_KERNEL = """
import time
import numba
import hiro_core as hiro

def dawdle(): ...

@numba.extending.overload(dawdle)
def _():
    time.sleep(2)
    return lambda: None

@DECORATOR
def seven():
    dawdle()
    return 7
"""
USE_THE_KERNEL = """
import hiro_core as hiro
from hiro_core.cli.app import run
from hiro_core.hooks.registry import installed

def method(job):
    import slow
    slow.seven()
    yield hiro.Iterate(job.neighbourhood.extreme([1, 0, 0, 1]))

installed().methods["slow"] = hiro.Method("slow", method)
run("generate selection --items 4 --scenarios 2 --method slow --time-limit 1.9 -o a.json".split())
"""


def python(program, folder, **variables):
    return psutil.Popen(
        [sys.executable, "-c", textwrap.dedent(program)],
        cwd=folder,
        env={**os.environ, **variables},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def output(process):
    out, err = process.communicate()
    assert process.returncode == 0, err
    return out, err


@pytest.mark.parametrize("decorator", ["hiro.kernel()", "numba.njit(cache=True)"])
@pytest.mark.slow
def test_compiling_is_shown_happens_once_and_is_outside_the_limit(decorator, tmp_path):
    (tmp_path / "slow.py").write_text(SLOW_KERNEL.replace("DECORATOR", decorator))
    for notes in (1, 0):
        out, err = output(python(USE_THE_KERNEL, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")))
        assert "slow at budget 20 finished" in out and err.count("note: compiling") == notes


@pytest.mark.slow
def test_processes_that_start_together_compile_once(tmp_path):
    (tmp_path / "slow.py").write_text(SLOW_KERNEL.replace("DECORATOR", "hiro.kernel()"))
    program = "import slow; slow.seven(); print(len(slow.seven.stats.cache_misses))"
    both = [python(program, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")) for _ in range(2)]
    assert sorted(int(output(process)[0]) for process in both) == [0, 1]


@pytest.mark.posix
@pytest.mark.parametrize(
    "obstacle",
    [
        "kernels._list_cache_parents = lambda: [pathlib.Path('slow.py', 'below a file')]",
        "kernels.FunctionCache.save_overload = lambda *_: open('/dev/full', 'wb', 0).write(b'x')",
    ],
    ids=["no folder", "a full disk"],
)
def test_a_cache_that_cannot_be_written_is_a_note(obstacle, tmp_path):
    (tmp_path / "slow.py").write_text(
        SLOW_KERNEL.replace("DECORATOR", "hiro.kernel()").replace("sleep(2)", "sleep(0)")
    )
    imports = "import pathlib, numba\nfrom hiro_core.runtime import kernels"
    program = f"{imports}\n{obstacle}\n{USE_THE_KERNEL}"
    out, err = output(python(program, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")))
    assert "finished" in out and "note: compiled code cannot be kept" in err


@pytest.mark.posix
@pytest.mark.slow
def test_a_damaged_or_stale_cache_repairs_itself(tmp_path):
    def run(before=""):
        program = f"import one; {before}print(one.get(), len(one.get.stats.cache_misses))"
        variables = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        return output(python(program, tmp_path, **variables))[0].split()

    source = "import hiro_core as hiro\n@hiro.kernel()\ndef get():\n    return 7\n"
    (tmp_path / "one.py").write_text(source)
    assert run() == ["7", "1"]
    for pattern, damage in (
        ("*.nbi", lambda data: data[:30]),
        ("*.nbc", lambda data: data[: len(data) // 2]),
        ("*.nbc", lambda data: data[:2000] + bytes(500) + data[2500:]),
    ):
        [path] = (tmp_path / "cache").rglob(pattern)
        path.write_bytes(damage(path.read_bytes()))
        assert run() == ["7", "1"]
    assert run() == ["7", "0"]
    # The index fits within this limit, and the code does not.
    (tmp_path / "one.py").write_text(source.replace("7", "88"))
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3072, 3072)); "
    assert [run(limit), run()] == [["88", "1"]] * 2


def test_a_clock_stands_still_while_code_compiles():
    clock = hiro.Clock(1000)
    with get_working_time().during("compiling"):
        before = clock.elapsed
        with get_working_time().during("loading"):
            time.sleep(0.01)
        assert (clock.elapsed, get_working_time().phase) == (before, "compiling")
    time.sleep(0.01)
    assert clock.elapsed >= before + 0.01


def endless(*_):
    time.sleep(3600)


def silent(job):
    yield from endless()


@pytest.mark.worker
def test_a_run_that_moved_nothing_says_why(cli):
    registry = registry_with(hiro.Method("silent", silent))
    with pytest.warns(hiro.HiroWarning, match="time ran out.*not hardened"):
        kept = hiro.harden(
            WORKED_EXAMPLE, hiro.Settings(method="silent", time_limit=0.1), registry=registry
        )
    assert "not hardened" in " ".join(hiro.verify(kept).checked)
    line = "generate selection --items 6 --scenarios 3 --effort 0.1 -o a.json"
    assert cli(f"{line} --json").json["moved"] is True
    assert cli(f"{line} --budget 0 --json").json["moved"] is False
    made = cli(f"{line} --budget 0")
    assert "no cost moved" in made.out and "no better costs within the budget 0" in made.err
    assert "same as its start" in cli("measure a.json").err


@pytest.mark.worker
def test_nominal_solves_are_inside_the_limit():
    instance = random_instance(Selection(6), 2, 0, "regret")
    registry = registry_with(inner_solve=lambda task: endless())
    result = hiro.measure(instance, time_limit=0.1, registry=registry).result
    assert result.status == "time-limit" and "before the solver began" in result.note


def market_split():
    """Five dense equations, for which no solver finds a solution soon."""
    weights = np.random.default_rng(0).integers(0, 100, (5, 40))
    rows = [
        " + ".join(f"{w} x{k}" for k, w in enumerate(row)) + f" = {row.sum() // 2}"
        for row in weights
    ]
    names = " ".join(f"x{k}" for k in range(40))
    return "\n ".join(["Minimize", "x0", "Subject To", *rows, "Binary", names, "End"])


def test_a_model_s_own_check_is_inside_the_limit(monkeypatch):
    limits, run = [], hiro.solve_mip

    def watched(task, options):
        limits.append(options.clock.limit)
        return run(task, options)

    monkeypatch.setattr("hiro_model.problem.solve_mip", watched)
    problem = Model(hiro.Attachment("split.lp", market_split()))
    with pytest.warns(hiro.HiroWarning) as notes:
        made = hiro.generate(problem, 2, hiro.Settings(time_limit=1))
    assert made.hardening.stopped == "time-limit" and sum(limits) <= 1
    assert ["may be none" in str(notes[0].message), "not hardened" in str(notes[1].message)] == [
        True
    ] * 2


def test_the_default_solve_of_a_model_is_highs_and_no_more(monkeypatch):
    monkeypatch.setattr(heuristic, "GenericHeuristic", lambda *_: pytest.fail("it searched first"))
    path = ROOT / "benchmarks" / "set" / "knapsack-20.lp"
    instance = random_instance(Model(hiro.attach(path)), 5, 0)
    default, highs = (hiro.solve(instance, solver) for solver in (None, "highs"))
    assert (default.objective, default.work) == (highs.objective, highs.work)


def test_the_default_solve_counts_all_its_seconds():
    registry = registry_with(heuristic_solve=lambda task: time.sleep(0.2))
    assert hiro.solve(WORKED_EXAMPLE, registry=registry).seconds >= 0.2


STUBBORN_SOLVER = """
import ctypes, subprocess, hiro_core as hiro
from hiro_selection import Selection

def stubborn(task, options):
    subprocess.Popen(["sleep", "3600"])
    ctypes.PyDLL(None).sleep(3600)  # holds the interpreter's lock, as SCIP does

registry = hiro.Registry()
registry.solvers["stubborn"] = hiro.Solver("stubborn", stubborn)
hiro.solve(hiro.Instance(Selection(2), [[1, 2]]), "stubborn", time_limit=LIMIT, registry=registry)
"""


@pytest.mark.posix
@pytest.mark.worker
@pytest.mark.parametrize("ending", ["terminate", "kill", "time limit"])
def test_no_descendant_outlives_a_solve(ending, tmp_path):
    process = python(
        STUBBORN_SOLVER.replace("LIMIT", "2" if ending == "time limit" else "3600"), tmp_path
    )
    wait_for(lambda: "sleep" in [child.name() for child in process.children(recursive=True)])
    descendants = process.children(recursive=True)
    if ending != "time limit":
        getattr(process, ending)()
    process.communicate()  # returns once no process holds its pipes
    wait_for(lambda: all(map(has_ended, descendants)))


@pytest.mark.posix
def test_a_small_file_needs_little_memory(tmp_path):
    (tmp_path / "a.dat").write_text("4;2;1\n4;1;9;2;\n")
    program = """
        import resource, psutil, hiro_core as hiro
        hiro.read_text("a.dat")
        resource.setrlimit(resource.RLIMIT_AS, [psutil.Process().memory_info().vms + 2**26] * 2)
        print(hiro.read("a.dat").problem.size)
    """
    assert output(python(program, tmp_path))[0] == "4\n"


def test_the_core_s_search_gets_the_end_of_a_time_limit():
    def stuck(task, options):
        assert options.clock.limit < 60
        return hiro.Result("time-limit", bound=2)

    registry = registry_with(inner_solve=stuck)
    instance = random_instance(TINY["model"][0], 3, 0)
    result = hiro.solve(instance, time_limit=60, registry=registry)
    best = optimum(instance.costs, TINY["model"][1])
    assert (result.status, result.objective, result.bound) == ("time-limit", best, 2)


@pytest.mark.slow
def test_a_seed_gives_the_same_in_the_run_that_compiles(tmp_path):
    program = """
        import hiro_core as hiro, hiro_tsp
        print(hiro.generate(hiro_tsp.Tsp(15), 8, hiro.Settings(seed=3, effort=0.3)).costs.tolist())
    """
    cache = str(tmp_path / "cache")
    first, later = (output(python(program, tmp_path, NUMBA_CACHE_DIR=cache))[0] for _ in range(2))
    assert first == later


@pytest.mark.parametrize("callee", ["callee", "pack.deeper.callee"])
@pytest.mark.slow
def test_an_edited_kernel_leaves_no_caller_stale(tmp_path, callee):
    (tmp_path / "pack" / "deeper").mkdir(parents=True)
    for folder in ("pack", "pack/deeper"):
        (tmp_path / folder / "__init__.py").touch()

    def write(module, text):
        (tmp_path / f"{module.replace('.', '/')}.py").write_text(
            f"import hiro_core as hiro\n{text}"
        )

    caller = "pack.caller" if "." in callee else "caller"
    write(caller, f"from {callee} import value\n@hiro.kernel()\ndef twice(): return 2 * value()")
    for value in (1, 20):
        write(callee, f"@hiro.kernel(inner=True)\ndef value(): return {value}")
        program = f"import {caller}; print({caller}.twice())"
        printed = output(python(program, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")))[0]
        assert int(printed) == 2 * value


@pytest.mark.worker
def test_a_long_solve_gets_longer_to_hand_in_its_answer():
    """Gurobi takes over a second to stop after two million nodes."""
    clock = hiro.Clock(400)
    clock._started -= 400

    def work():
        time.sleep(1.5)
        yield "answer"

    assert supervise(work, clock, isolate=True) == ("answer", False)
