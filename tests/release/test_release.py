"""The two promises: programs written for a release keep working, and its files keep opening.

Each numbered folder here was written by record.py, run on that release.
"""

import csv
import json
import shutil
import warnings
from pathlib import Path

import everything_plugin
import pytest
import surface
from support import optimum, vectors

import hiro_core as hiro
from hiro_core.authoring import check_plugin
from hiro_core.studies import run_study, write_report

RELEASE = Path(__file__).parent / "0.1.0"
POSITIONAL = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"


def recorded(name):
    return json.loads((RELEASE / f"{name}.json").read_text())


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


def test_names_and_signatures():
    old, new = recorded("names"), surface.names()
    assert [name for name in old if name not in new] == []
    assert [name for name in old if not takes_the_old_calls(old[name], new[name])] == []


def test_flags():
    new = surface.flags()
    for command, old in recorded("flags").items():
        for flag, (kind, required, repeats, default) in old.items():
            new_kind, now_required, now_repeats, new_default = new[command][flag]
            assert new_kind in (kind, "str") and new_default == default, (command, flag)
            assert now_required <= required and now_repeats >= repeats, (command, flag)
        assert [flag for flag, facts in new[command].items() if facts[1] and flag not in old] == []


@pytest.mark.filterwarnings("ignore::hiro_core.HiroWarning")
def test_json_keys(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    new = surface.json_keys()
    for line, keys in recorded("json-keys").items():
        assert set(keys) <= set(new[line]), line


@pytest.mark.parametrize(("case", "costs"), recorded("samplers").items(), ids=recorded("samplers"))
def test_a_seed_keeps_its_start_costs(case, costs):
    # Sines and means may differ in their last bits between processors.
    assert surface.start_costs(case) == pytest.approx(costs, abs=1e-10)


@pytest.mark.filterwarnings("ignore::hiro_core.HiroWarning")
@pytest.mark.parametrize(("name", "old"), recorded("readings").items(), ids=recorded("readings"))
def test_a_stored_instance_opens_whole(name, old, tmp_path):
    path = RELEASE / "instances" / name
    instance = hiro.read(path)
    hiro.write(instance, tmp_path / "again.json")
    for new in map(surface.reading, (path, tmp_path / "again.json")):
        for key, value in old.items():
            assert new[key] == (new[key] | value if isinstance(value, dict) else value), key
    solutions = vectors(instance.problem.size, old["solutions"])
    best = optimum(instance.costs, solutions, instance.criterion)
    assert hiro.solve(instance).objective == pytest.approx(best)
    assert hiro.verify(instance).faults == []


MISREAD = [
    "arc_numbers-csv",
    "fixed_after_bv-mps",
    "knapsack_with_row-lp",
    "lhs_constant-lp",
    "objsense_one_line-mps",
    "pulp_style_max-mps",
    "size_line-mtx",
    "to_before_from-csv",
    "undirected-csv",
]


@pytest.mark.parametrize("name", recorded("readings"))
def test_just_the_misread_files_get_a_note_and_all_stay_as_they_are(name, tmp_path):
    path = RELEASE / "instances" / name
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        hiro.write(hiro.read(path), tmp_path / "again.json")
    noted = any("keeps the reading of release 0.1.0" in str(note.message) for note in notes)
    assert noted == (path.stem in MISREAD)
    if path.suffix == ".json":
        assert (tmp_path / "again.json").read_bytes() == path.read_bytes()


def test_a_stored_index_verifies():
    verdicts = hiro.verify_path(RELEASE / "instances")
    assert [verdict.faults for verdict in verdicts.values()] == [[], []]


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.usefixtures("versions_of_the_stored_study")
def test_a_stored_study_is_reported_and_goes_on(tmp_path):
    folder = shutil.copytree(RELEASE / "study", tmp_path / "study")
    old = table(folder / "results.csv")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the report has no plots")
        write_report(folder, tmp_path / "report.html")
    solved = [row["Solved"] for row in table(tmp_path / "report_files" / "solves.csv")]
    assert solved == ["2 of 2"] * 6
    summary = run_study(RELEASE / "study.toml", folder, jobs=1)
    assert (summary.done, summary.reused) == (0, 18)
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
