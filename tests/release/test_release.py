"""The two promises: programs written for a release keep working, and its files keep opening.

Each numbered folder here was written by record.py, run on that release.
"""

import csv
import json
import shutil
import warnings
from pathlib import Path

import everything_plugin
import family_plugin
import numpy as np
import pytest
import surface
from support import TINY, defined_values, optimum, vectors

import hiro_core as hiro
from hiro_core.authoring import check_plugin
from hiro_core.studies import run_study, write_report

HERE = Path(__file__).parent
RELEASES = "0.1.0", "0.2.0"
each_release = pytest.mark.parametrize("release", RELEASES)
POSITIONAL = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"


def recorded(release, name):
    return json.loads((HERE / release / f"{name}.json").read_text())


def each_entry_of(name):
    entries = [
        pytest.param(release, key, value, id=f"{release} {key}")
        for release in RELEASES
        for key, value in recorded(release, name).items()
    ]
    return pytest.mark.parametrize(("release", "name", "old"), entries)


def takes_the_old_calls(old, new):
    """Whether every call that fits the old parameters means the same with the new ones."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            return False
        new_place, new_kind, new_default = now.pop(name)
        if kind in POSITIONAL and (new_place, new_kind) != (place, kind):
            return False
        if default not in (None, new_default):
            return False
    return all(default is not None or "VAR" in kind for _, kind, default in now.values())


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        ("a b=1 c=2", True),
        ("a=0 b=1", True),
        ("a", False),
        ("b=1 a", False),
        ("a b=2", False),
        ("a b", False),
        ("a b=1 c", False),
    ],
)
def test_the_comparison_of_signatures(new, fits):
    def parameters(text):
        return [[word[0], POSITIONAL[1], word[2:] or None] for word in text.split()]

    assert takes_the_old_calls(parameters("a b=1"), parameters(new)) == fits


@each_release
def test_names_and_signatures(release):
    old, new = recorded(release, "names"), surface.names()
    assert [name for name in old if name not in new] == []
    assert [name for name in old if not takes_the_old_calls(old[name], new[name])] == []


@each_release
def test_flags(release):
    new = surface.flags()
    for command, old in recorded(release, "flags").items():
        for flag, (kind, required, repeats, default) in old.items():
            new_kind, now_required, now_repeats, new_default = new[command][flag]
            assert new_kind in (kind, "str") and new_default == default, (command, flag)
            assert now_required <= required and now_repeats >= repeats, (command, flag)
        assert [flag for flag, facts in new[command].items() if facts[1] and flag not in old] == []


@pytest.mark.filterwarnings("ignore::hiro_core.HiroWarning")
def test_json_keys(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    new = surface.json_keys()
    for release in RELEASES:
        for line, keys in recorded(release, "json-keys").items():
            assert set(keys) <= set(new[line]), (release, line)


@each_entry_of("samplers")
def test_a_seed_keeps_its_start_costs(release, name, old):
    # Sines and means may differ in their last bits between processors.
    assert surface.start_costs(name) == pytest.approx(old, abs=1e-10)


def enumerated_optimum(instance, solutions):
    if instance.uncertainty is None:
        return optimum(instance.costs, solutions, instance.criterion)
    profits = instance.problem.name == "knapsack"
    values = defined_values(instance.uncertainty, instance.costs, solutions, profits).values()
    return max(values) if instance.criterion == "max-min" else min(values)


@pytest.mark.filterwarnings("ignore::hiro_core.HiroWarning")
@each_entry_of("readings")
def test_a_stored_instance_opens_whole(release, name, old, tmp_path):
    path = HERE / release / "instances" / name
    instance = hiro.read(path)
    hiro.write(instance, tmp_path / "again.json")
    for new in map(surface.reading, (path, tmp_path / "again.json")):
        for key, value in old.items():
            assert new[key] == (new[key] | value if isinstance(value, dict) else value), key
    best = enumerated_optimum(instance, vectors(instance.problem.size, old["solutions"]))
    assert hiro.solve(instance).objective == pytest.approx(best)
    assert hiro.verify(instance).faults == []


MISREAD = {
    "0.1.0": [
        "arc_numbers-csv",
        "fixed_after_bv-mps",
        "knapsack_with_row-lp",
        "lhs_constant-lp",
        "objsense_one_line-mps",
        "pulp_style_max-mps",
        "size_line-mtx",
        "to_before_from-csv",
        "undirected-csv",
    ],
    "0.2.0": ["binary_upper_zero-lp", "binary_wide_bound-lp", "zones-tntp"],
}


@each_entry_of("readings")
def test_just_the_misread_files_get_a_note_and_all_stay_as_they_are(release, name, old, tmp_path):
    path = HERE / release / "instances" / name
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        hiro.write(hiro.read(path), tmp_path / "again.json")
    noted = any(f"keeps the reading of release {release}" in str(note.message) for note in notes)
    assert noted == (path.stem in MISREAD[release])
    assert (tmp_path / "again.json").read_bytes() == path.read_bytes()


@each_release
def test_a_stored_index_verifies(release):
    verdicts = hiro.verify_path(HERE / release / "instances")
    assert len(verdicts) == len(list((HERE / release / "instances").glob("selection-*")))
    assert [verdict.faults for verdict in verdicts.values() if verdict.faults] == []


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(("release", "series", "tasks"), [("0.1.0", 6, 18), ("0.2.0", 8, 28)])
def test_a_stored_study_is_reported_and_goes_on(release, series, tasks, as_release, tmp_path):
    as_release(release)
    folder = shutil.copytree(HERE / release / "study", tmp_path / "study")
    old = table(folder / "results.csv")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the report has no plots")
        write_report(folder, tmp_path / "report.html")
    rows = table(tmp_path / "report_files" / "solves.csv")
    assert [row["Solved"] for row in rows].count("2 of 2") == series
    summary = run_study(HERE / release / "study.toml", folder, jobs=1)
    assert (summary.done, summary.reused) == (0, tasks)
    new = table(folder / "results.csv")
    assert [{key: row[key] for key in old[0]} for row in new] == old


@pytest.fixture
def registry():
    everything_plugin.CALLS.clear()
    made = hiro.Registry({"crew": everything_plugin})
    assert [plugin.error for plugin in made.plugins if plugin.error] == []
    return made


@pytest.mark.filterwarnings("error::hiro_core.HiroWarning")
def test_a_released_plugin_works_from_start_to_file(registry, tmp_path):
    crew = registry.problem("crew")()
    settings = hiro.Settings(method="spoil", seed=2)
    hard = hiro.generate(crew, 3, settings, sampler="coin", rng="glibc", registry=registry)
    best = optimum(hard.costs, crew.crews())
    assert hard.hardening.bounds.lower == pytest.approx(best)
    for solver in (None, "gurobi", "cbc"):
        result = hiro.solve(hard, solver, registry=registry)
        assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    measured = hiro.measure(hard, "gurobi", registry=registry)
    assert (measured.work_unit, measured.ratio.relation) == ("iterations", "equal")
    assert hiro.verify(hard, solution=result.solution, registry=registry).ok
    for suffix in (".json", ".dat", ".rows", ".lp"):
        hiro.write(hard, path := tmp_path / f"a{suffix}", registry=registry)
        if suffix != ".lp":
            again = hiro.read(path, registry=registry)
            assert (again.problem, again.costs.tolist()) == (crew, hard.costs.tolist())
    hooks = "structure, relaxation, inner solve, heuristic solve, sampler, method, solver, format"
    assert set(hooks.split(", ")) == everything_plugin.CALLS


def test_a_released_plugin_keeps_its_own_data_and_search(registry):
    wages = hiro.Attachment("wages.csv", "1;9;7;0;4,5;6\n")
    mine = hiro.import_costs(registry.problem("crew")(count=1, wages=wages), registry=registry)
    result = hiro.solve(mine, "one-of", registry=registry)
    assert (result.status, result.objective, result.solution) == ("optimal", 4.5, (4,))


def test_a_released_plugin_passes_the_kit(registry):
    reports = check_plugin("crew", registry=registry)
    assert len(reports) >= 8 and [report.failure for report in reports if report.failure] == []


@pytest.fixture
def with_tolls():
    family_plugin.CALLS.clear()
    return hiro.Registry({"tolls": family_plugin})


def least_toll(instance):
    """Of a selection of two out of five, by enumeration."""
    solutions = TINY["selection"][1]
    base, toll, *scenarios = instance.costs
    toll = np.where(np.isin(range(5), instance.uncertainty.exempt), 0, toll)
    worst = (solutions @ np.transpose(scenarios)).max(axis=1)
    largest = (solutions * toll).max(axis=1)
    return (solutions @ base + instance.uncertainty.factor * largest + worst).min()


@pytest.mark.filterwarnings("error::hiro_core.HiroWarning")
def test_a_released_family_works_from_start_to_file(with_tolls, tmp_path):
    problem, plugins = TINY["selection"][0], {"registry": with_tolls}
    family = family_plugin.Toll(factor=3, exempt=(1, 2))
    for sampler, method in (("uniform", "ascent"), ("flat", "raise-the-best")):
        settings = hiro.Settings(method=method, effort=0.1)
        hard = hiro.generate(problem, 2, settings, sampler=sampler, uncertainty=family, **plugins)
        for solver in (None, "by-its-model", "cbc"):
            result = hiro.solve(hard, solver, **plugins)
            assert (result.status, result.objective) == ("optimal", pytest.approx(least_toll(hard)))
        assert hiro.verify(hard, solution=result.solution, **plugins).ok
    assert "each of its 5 variables may have a toll" in hiro.info(hard, **plugins).notes
    for suffix in (".json", ".mps"):
        hiro.write(hard, tmp_path / f"a{suffix}", **plugins)
    with pytest.warns(hiro.HiroWarning, match="cannot record the uncertainty"):
        hiro.write(hard, tmp_path / "a.tolls", **plugins)
    assert hiro.read(tmp_path / "a.json", **plugins) == hard
    calls = "uniform, remarks, search, solve, bound gradient, cuts"
    assert {*calls.split(", "), "sampler", "method", "solver", "format"} == family_plugin.CALLS


def test_a_released_family_keeps_its_own_solve(with_tolls):
    drawing = {"uncertainty": "toll:factor=0", "registry": with_tolls}
    start = hiro.generate(TINY["selection"][0], 1, hiro.Settings(method="none"), **drawing)
    result = hiro.solve(start, registry=with_tolls)
    assert (result.status, result.objective, result.work) == ("optimal", least_toll(start), None)


def test_a_released_family_passes_the_kit(with_tolls):
    reports = check_plugin("tolls", registry=with_tolls)
    assert len(reports) >= 3 and [report.failure for report in reports if report.failure] == []
