"""What a worker guarantees on every system, whether it is forked or spawned."""

import json
import os
import pickle
import subprocess
import sys
import textwrap
import threading
import time

import psutil
import pytest
from support import WORKED_EXAMPLE, has_ended, registry_with, wait_for

import hiro_core as hiro
from hiro_core import HiroError, HiroWarning, Iterate, Method, Settings, Solver
from hiro_core.model.criterion import MIN_MAX
from hiro_core.runtime import process
from hiro_selection import Selection

pytestmark = pytest.mark.worker

NOTEBOOK = """
import ctypes, json, os, signal, subprocess, sys, time
import attrs
import hiro_core as hiro

signal.signal(signal.SIGINT, signal.default_int_handler)

@attrs.frozen
class PickOne(hiro.Problem):
    name = "pick-one"
    items: int = hiro.option("How many.")

    @property
    def size(self):
        return self.items

@hiro.hookimpl_for(PickOne)
def hiro_structure(problem):
    return hiro.Structure(problem.size, [hiro.Row(range(problem.size), lower=1, upper=1)])

def stubborn(job):
    yield hiro.Iterate(job.neighbourhood.extreme([1, 0, 0]), hiro.Bounds(estimate=7))
    sleep = sys.executable, "-c", "import time; time.sleep(3600)"
    child = subprocess.Popen(sleep, stderr=subprocess.DEVNULL)
    with open("pids.part", "w") as file:
        json.dump([os.getpid(), child.pid], file)
    os.rename("pids.part", "pids")
    # It holds the interpreter's lock, as SCIP does.
    while True:
        ctypes.PyDLL("kernel32").Sleep(9999) if os.name == "nt" else ctypes.PyDLL(None).sleep(9)

@hiro.hookimpl
def hiro_register():
    return [PickOne, hiro.Method("stubborn", stubborn)]

registry = hiro.Registry({"mine": sys.modules[__name__]})
print("the script runs")
start = hiro.Instance(PickOne(3), [[50, 50, 50]], max_cost=100)
try:
    settings = hiro.Settings(method="stubborn", time_limit=LIMIT)
    made = hiro.harden(start, settings, registry=registry)
except hiro.Interrupted as interruption:
    made = interruption.best
print(made.hardening.stopped, made.costs[0, 0])
"""
"""A plugin in a script that has no guard, with a method that ignores its clock."""


def start_python(program, folder):
    (folder / "script.py").write_text(textwrap.dedent(program))
    return subprocess.Popen(
        [sys.executable, "script.py"],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **process.get_detaching_options(),
    )


def wait_for_processes(path):
    wait_for(path.exists)
    return [psutil.Process(pid) for pid in json.loads(path.read_text())]


@pytest.mark.parametrize("ending", ["time-limit", "interrupted", "killed"])
def test_stubborn_work_ends_with_its_best_result_and_leaves_no_process(ending, tmp_path):
    script = start_python(
        NOTEBOOK.replace("LIMIT", "4" if ending == "time-limit" else "3600"), tmp_path
    )
    descendants = wait_for_processes(tmp_path / "pids")
    if ending == "interrupted":
        process.interrupt(script.pid)
    elif ending == "killed":
        script.kill()
    out, err = script.communicate(timeout=120)
    wait_for(lambda: all(map(has_ended, descendants)))
    if ending != "killed":
        assert (out.splitlines(), err) == (["the script runs", f"{ending} 70.0"], "")


def test_progress_and_warnings_come_from_the_worker_and_its_prints_stay_off_stdout(capfd):
    def chatty(task, options):
        import warnings

        print("noise", flush=True, file=sys.__stdout__)
        warnings.warn(f"in {os.getpid()}", HiroWarning, stacklevel=1)
        options.watch(10, 9, 1234)
        return hiro.solve_mip(task, hiro.SolveOptions())

    reports = []
    registry = registry_with(Solver("chatty", chatty))
    with pytest.warns(HiroWarning, match=rf"in (?!{os.getpid()}$)\d+"):
        measured = hiro.measure(
            WORKED_EXAMPLE, "chatty", progress=reports.append, registry=registry
        )
    assert measured.result.objective == 8 and "noise" not in capfd.readouterr().out
    assert "chatty: gap 10.00%, 1,234 nodes" in [report.text for report in reports]


def test_a_worker_gives_the_costs_that_this_process_does():
    arguments = Selection(12), 6, Settings(effort=0.1, seed=2)
    assert hiro.generate(*arguments, progress=lambda _: None) == hiro.generate(*arguments)


def test_errors_and_crashes_are_one_line():
    def refusing(job):
        yield Iterate(job.neighbourhood.start)
        raise hiro.InputError("not today")

    def crashing(job):
        yield os._exit(3)

    registry = registry_with(Method("refusing", refusing), Method("crashing", crashing))
    for name, fault in (("refusing", "^not today$"), ("crashing", "worker process crashed")):
        with pytest.raises(HiroError, match=fault):
            hiro.harden(WORKED_EXAMPLE, Settings(method=name, time_limit=60), registry=registry)


def test_a_series_is_made_side_by_side_from_a_closure(tmp_path):
    def make(seed):
        (tmp_path / f"began-{os.getpid()}").touch()
        for _ in range(1200):  # only two at once can both get past this in time
            if len(list(tmp_path.glob("began-*"))) == 2:
                return hiro.generate(Selection(4), 2, Settings(method="none", seed=seed))
            time.sleep(0.05)
        raise HiroError("it was alone")

    written = hiro.write_many(make, tmp_path / "s{seed}.json", range(5), jobs=2)
    assert [hiro.read(each["output"]).source["seed"] for each in written] == list(range(5))


def test_work_that_cannot_be_pickled_still_runs_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setenv(process.START_METHOD_VARIABLE, "spawn")
    lock = threading.Lock()

    def locking(job):
        with lock:
            yield Iterate(job.neighbourhood.extreme([1, 0, 0, 1]))

    def make(seed):
        settings = Settings(method="locking", time_limit=60 if seed else None)
        return hiro.harden(WORKED_EXAMPLE, settings, registry=registry)

    registry = registry_with(Method("locking", locking))
    with pytest.warns(HiroWarning, match="cannot be sent to a worker.*looks at its clock"):
        assert make(1).hardening.stopped == "finished"
    with pytest.warns(HiroWarning, match="cannot be sent to a worker.*one at a time"):
        assert len(hiro.write_many(lambda _: make(0), tmp_path / "{seed}.json", [1, 2, 3])) == 3


def test_the_registry_its_methods_and_the_criteria_pickle():
    copy = pickle.loads(pickle.dumps(hiro.Registry()))
    assert copy.structure(Selection(4)).size == 4 and "ascent" in copy.methods
    assert pickle.loads(pickle.dumps(copy.methods["ascent"])).name == "ascent"
    assert pickle.loads(pickle.dumps(MIN_MAX)) is MIN_MAX


PROGRAM = """
import json, os, signal, sys, time
try:
    with open("pids.part", "w") as file:
        json.dump([os.getpid()], file)
    os.replace("pids.part", "pids")
    for _ in range(36000):
        time.sleep(0.1)
except KeyboardInterrupt:
    print(json.dumps({"status": "time-limit", "solution": [0, 3]}))
"""


def test_a_program_gets_ctrl_c_at_its_time_limit_and_its_answer_counts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = [sys.executable, "-c", PROGRAM, "{instance}"]
    result = hiro.measure(WORKED_EXAMPLE, command=command, time_limit=3).result
    assert (result.status, result.solution) == ("time-limit", (0, 3))


def test_a_program_does_not_outlive_a_killed_caller(tmp_path):
    hiro.write(WORKED_EXAMPLE, tmp_path / "a.json")
    command = [sys.executable, "-c", PROGRAM, "{instance}"]
    script = start_python(
        f"import hiro_core; hiro_core.measure('a.json', command={command})", tmp_path
    )
    programs = wait_for_processes(tmp_path / "pids")
    script.kill()
    script.communicate(timeout=120)
    wait_for(lambda: all(map(has_ended, programs)))
