"""Files with one false claim each."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, random_instance

import hiro_core as hiro
from hiro_selection import Selection

SET = ROOT / "benchmarks" / "set"


def changed(document, changes):
    """Keys are paths with slashes. A function gets the old value."""
    for path, new in changes.items():
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("/"))
        node = document
        for key in parents:
            node = node[key]
        node[last] = new(node[last]) if callable(new) else new
    return document


def faults_of(instance, changes, folder):
    hiro.write(instance, path := folder / "a.json")
    assert hiro.verify(hiro.read(path)).faults == []
    path.write_text(json.dumps(changed(json.loads(path.read_text()), changes)))
    return " ".join(hiro.verify(hiro.read(path)).faults)


@pytest.fixture(scope="module")
def proved():
    return hiro.generate(Selection(8), 4, hiro.Settings(method="exact", budget=2, integer=True))


ONLY_UPPER = {"hardening/bounds/lower": None}


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        (ONLY_UPPER | {"hardening/bounds/upper": 1}, "upper bound 1 is below the optimum"),
        (ONLY_UPPER | {"hardening/bounds/upper": -5}, "upper bound -5 is below the optimum"),
        (ONLY_UPPER | {"hardening/bounds/upper": lambda old: old - 1}, "below the optimum"),
        (ONLY_UPPER | {"hardening/bounds/relaxation": 100}, "relaxation's bound 100 is below"),
        ({"hardening/bounds/lower": lambda old: old + 1}, "above the value of a solution"),
        ({"max_cost": 1}, "above the max_cost of 1"),
        ({"max_cost": 1, "hardening": None}, "above the max_cost of 1"),
        ({"max_cost": 500}, "the run had 100"),
        ({"hardening/stopped": "banana"}, "stopped is 'banana'"),
        ({"hardening/stopped": "time-limit"}, "it had none"),
        ({"hardening/settings/method": "none"}, "the method is none"),
        ({"hardening/settings/budget": "1"}, "outside the range"),
    ],
)
def test_a_false_record(changes, fault, proved, tmp_path):
    assert fault in faults_of(proved, changes, tmp_path)


@pytest.mark.parametrize(("budget", "fault"), [(0, "outside the range"), (1000, "its sum")])
def test_a_huge_cost_hides_no_change_in_another(budget, fault, tmp_path):
    instance = hiro.Instance(Selection(4), [[1e12, 5, 7, 9], [3, 4, 5, 6]])
    kept = hiro.harden(instance, hiro.Settings(method="none", budget=budget))
    assert fault in faults_of(kept, {"costs/0/1": 905}, tmp_path)


def test_a_large_base_hides_no_false_value(tmp_path):
    instance = hiro.Instance(Selection(6), random_instance(Selection(6), 2, 0).costs + 1e9)
    best = hiro.solve(instance)
    assert hiro.verify(instance, solution=best.solution, objective=best.objective).ok
    assert not hiro.verify(instance, solution=best.solution, objective=best.objective - 1).ok
    hard = hiro.harden(instance, hiro.Settings(method="exact", budget=2))
    assert "above the value" in faults_of(
        hard, {"hardening/bounds/lower": lambda v: v + 1}, tmp_path
    )


def test_a_solution_file_that_claims_too_much(cli, proved):
    hiro.write(proved, "a.json")
    value = float(proved.costs[:, :4].sum(axis=1).max())
    claim = {"objective": value, "solution": [0, 1, 2, 3]}
    for more, code in (({}, 0), ({"status": "optimal"}, 1), ({"bound": value - 1}, 1)):
        Path("claim.json").write_text(json.dumps(claim | more))
        cli("verify a.json --solution claim.json", code)


def index_faults(entries, folder):
    shutil.copy(SET / "selection-seconds.json", folder)
    index = {"format": "hiro-set", "format_version": 1, "instances": entries}
    (folder / "index.json").write_text(json.dumps(index))
    return " ".join(f for verdict in hiro.verify_path(folder).values() for f in verdict.faults)


@pytest.fixture
def entry():
    return json.loads((SET / "index.json").read_text())["instances"][0]


def test_an_index_that_calls_a_worse_solution_optimal(entry, tmp_path):
    ones = list(range(11))
    value = float(np.max(hiro.read(SET / entry["file"]).costs[:, ones].sum(axis=1)))
    for claims in (entry, *entry["solvers"].values()):
        claims |= {"objective": value, "bound": value}
    assert "value of a solution, 664" in index_faults([entry | {"solution": ones}], tmp_path)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"status": "banana"}, "status is 'banana'"),
        ({"bound": 600}, "leaves a gap"),
        ({"status": "open", "bound": 665}, "bound 665 is above"),
        ({"solvers/cplex/bound": 670}, "bound of cplex 670 is above"),
        ({"solvers/cplex/status": "infeasible"}, "status of cplex"),
        ({"status": "open", "solvers/cplex/objective": 670}, "optimum of cplex 670 is above"),
        ({"status": "open", "solvers/cplex/objective": 600}, "value of cplex 600 is below"),
    ],
)
def test_a_false_index_entry(changes, fault, entry, tmp_path):
    assert fault in index_faults([changed(entry, changes)], tmp_path)


def test_an_index_lists_each_file_once(entry, tmp_path):
    assert index_faults([entry], tmp_path) == ""
    assert "twice" in index_faults([entry | {"objective": 1}, entry], tmp_path)
    assert "no instances" in index_faults([], tmp_path)


def test_an_index_may_list_what_claims_nothing(entry, tmp_path):
    entry["solvers"] |= {"mine": "not run", "theirs": {"seconds": 3}}
    assert index_faults([entry], tmp_path) == ""
