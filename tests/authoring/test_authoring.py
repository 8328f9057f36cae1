"""The registry and the conformance kit, against plugins that are broken on purpose."""

import itertools
import subprocess
import sys
from importlib.metadata import EntryPoint
from types import ModuleType
from typing import ClassVar

import attrs
import numpy as np
import pytest
from support import WORKED_EXAMPLE, registry_with, vectors

import hiro_core as hiro
from hiro_core import Relaxation, Result, Row, Structure, hookimpl
from hiro_core.authoring import check_plugin, new_plugin
from hiro_core.formats import native

PAIRS = vectors(5, itertools.combinations(range(5), 2))
TWO = Row(range(5), lower=2, upper=2)


@attrs.frozen
class Pair(hiro.Problem):
    name: ClassVar[str] = "pair"
    size: ClassVar[int] = 5


@attrs.frozen
class Drifting(Pair):
    offset: int = attrs.field(default=0, converter=lambda value: int(value) + 1)


@attrs.frozen
class Clashing(Pair):
    seed: int = 0


def module(**members):
    made = ModuleType("plugin")
    vars(made).update(members)
    return made


def plugin(problem_type=Pair, **hooks):
    hooks = {
        "register": lambda: [problem_type],
        "structure": lambda problem: Structure(5, [TWO]),
        **hooks,
    }
    return module(**{f"hiro_{name}": hookimpl(hook) for name, hook in hooks.items()})


def failures(broken):
    reports = check_plugin("pair", registry=hiro.Registry({"pair": broken}))
    return {report.check: report.failure for report in reports if report.failure}


def best(task, offsets):
    return Result.of(task, "optimal", PAIRS[(PAIRS @ task.costs.T - offsets).max(axis=1).argmin()])


def test_a_sound_plugin_passes():
    assert failures(plugin(inner_solve=lambda task: best(task, task.offsets))) == {}


def greedy_cut(solution):
    return [Row([0], upper=0)] if solution[0] and solution[1] else []


CALLS = itertools.count()
BROKEN = {
    "heuristic is feasible": (
        plugin(heuristic_solve=lambda task: np.ones((1, 5))),
        "keep every row",
    ),
    "inner solve is optimal": (
        plugin(inner_solve=lambda task: Result.of(task, "optimal", PAIRS[0])),
        "make it exact",
    ),
    "regret is right": (plugin(inner_solve=lambda task: best(task, 0)), "task.offsets"),
    "relaxation contains all": (
        plugin(relaxation=lambda problem: Relaxation(Structure(5, [TWO], unused=[4]))),
        "loosen",
    ),
    "integral claim is true": (
        plugin(
            relaxation=lambda problem: Relaxation(
                Structure(5, [Row(range(5), lower=1.5, upper=2)]), integral=True
            )
        ),
        "integral=False",
    ),
    "parameters survive a file": (plugin(Drifting), "constructor"),
    "seeds repeat": (plugin(heuristic_solve=lambda task: PAIRS[[next(CALLS) % 10]]), "search.seed"),
    "structure is consistent": (
        plugin(structure=lambda problem: Structure(5, [TWO], separate=greedy_cut)),
        "separator",
    ),
}


@pytest.mark.parametrize("check", BROKEN)
def test_the_kit_finds_each_fault_and_says_what_to_mend(check):
    broken, advice = BROKEN[check]
    assert advice in failures(broken)[check]


def test_a_crash_in_a_hook_is_a_failure_with_its_place():
    found = failures(plugin(inner_solve=lambda task: 1 / 0))["inner solve is optimal"]
    assert "ZeroDivisionError" in found and "test_authoring.py" in found


@pytest.mark.parametrize(
    ("faulty", "message"),
    [
        (plugin(inner_slove=lambda task: None), "did you mean 'hiro_inner_solve'"),
        (plugin(Clashing), "rename the field seed"),
        (plugin(inner_solve=lambda job: None), "job"),
        (plugin(register=lambda: [Pair, hiro.Sampler("uniform", print)]), "already taken"),
        (plugin(register=lambda: [Pair, 3]), "nothing that HIRO can register"),
        (module(hiro_register=lambda: [Pair]), "@hookimpl"),
        (EntryPoint("x", "no_such_module", "hiro"), "no_such_module"),
    ],
)
def test_a_faulty_plugin_is_named_and_the_rest_work(faulty, message):
    with pytest.warns(hiro.HiroWarning, match="the plugin 'faulty' is left out"):
        registry = hiro.Registry({"faulty": faulty})
    assert [p.name for p in registry.plugins if p.error] == ["faulty"]
    assert message in registry.plugins[-1].error and "pair" not in registry.problems
    instance = hiro.Instance(registry.problem("selection")(2), [[3, 1]])
    assert hiro.solve(instance, registry=registry).objective == 1


def test_one_plugin_can_solve_anothers_problem():
    helper = module(hiro_inner_solve=hookimpl(lambda task: attrs.evolve(best(task, 0), nodes=-7)))
    registry = hiro.Registry({"helper": helper})
    instance = hiro.Instance(registry.problem("selection")(5, 2), [[5, 4, 3, 2, 1]])
    assert hiro.solve(instance, registry=registry).nodes == -7


def test_a_guarded_hook_answers_only_for_its_problem():
    asked = []

    @hiro.hookimpl_for(Pair)
    def hiro_inner_solve(problem, task):
        asked.append(problem)
        return best(task, task.offsets)

    @hiro.hookimpl_for(Pair)
    def hiro_structure():
        return Structure(5, [TWO])

    hooks = module(hiro_inner_solve=hiro_inner_solve, hiro_structure=hiro_structure)
    registry = hiro.Registry({"pair": hooks})
    assert hiro.solve(WORKED_EXAMPLE, registry=registry).objective == 8 and asked == []
    assert (
        hiro.solve(hiro.Instance(Drifting(), [[5, 4, 3, 2, 1]]), registry=registry).objective == 3
    )
    assert asked == [Drifting()]


def test_a_misused_guard_says_how():
    def hiro_structure(task): ...
    def hiro_register(): ...

    with pytest.raises(hiro.HiroError, match="no argument 'task'"):
        hiro.hookimpl_for(Pair)(hiro_structure)
    with pytest.raises(hiro.HiroError, match="choose from hiro_structure"):
        hiro.hookimpl_for(Pair)(hiro_register)
    with pytest.raises(hiro.HiroError, match="subclass of Problem"):
        hiro.hookimpl_for(hiro_structure)


@pytest.mark.parametrize("name", ["selection", "shortest_path", "core", "2x", "a b", "../x", 'a"'])
def test_unusable_plugin_names_are_refused(name, tmp_path):
    with pytest.raises(hiro.InputError):
        new_plugin(name, tmp_path / "new")
    assert not any(tmp_path.iterdir())


def test_a_new_plugin_overwrites_nothing(tmp_path):
    (tmp_path / "README.md").write_text("mine")
    with pytest.raises(hiro.InputError, match="not empty"):
        new_plugin("cover", tmp_path)


def drawn(change):
    return hiro.Sampler("mine", lambda draw: change(draw.rng.integers(0, draw.top, draw.shape)))


def method(costs=lambda neighbourhood: neighbourhood.first, **bounds):
    def run(job):
        yield hiro.Iterate(costs(job.neighbourhood), hiro.Bounds(**bounds))

    return hiro.Method("mine", run)


def without_offsets(task, options):
    plain = hiro.solve_mip(hiro.MinMax(task.problem, task.structure, task.costs), options)
    return Result.of(task, "optimal", plain.vector(task.structure.size))


def rounding_writer(instance, path, registry):
    native.write(attrs.evolve(instance, costs=instance.costs.round(2)), path, registry)


NOISE = np.random.default_rng(0)
BROKEN_EXTENSIONS = [
    (drawn(lambda costs: costs.T), "draw.shape"),
    (drawn(lambda costs: costs - 5), "between 0"),
    (drawn(NOISE.permutation), "only draw.rng"),
    (method(lambda neighbourhood: 2 * neighbourhood.start), "left the neighbourhood"),
    (
        method(
            lambda neighbourhood: neighbourhood.extreme(NOISE.random(neighbourhood.start.shape))
        ),
        "settings.seed",
    ),
    (method(lower=1e4), "lower bound of 10000"),
    (method(upper=1), "upper bound of 1"),
    (hiro.Method("mine", lambda job: iter([job.neighbourhood.start])), "Iterate"),
    (hiro.Solver("mine", lambda task, _: Result("optimal", 0, 0, ())), "not feasible"),
    (hiro.Solver("mine", without_offsets), "task.offsets"),
    (hiro.Format(".mine", read=native.read, write=rounding_writer), "full precision"),
    (hiro.Format(".mine", write=lambda *_: None), "wrote nothing"),
    (hiro.Format(".mine", read=lambda *_: WORKED_EXAMPLE), "empty file"),
]


@pytest.mark.parametrize(("extension", "advice"), BROKEN_EXTENSIONS)
def test_the_kit_finds_faults_in_extensions_and_reports_on_nothing_else(extension, advice):
    reports = check_plugin("mine", registry=registry_with(extension))
    assert all(report.problem.endswith("mine") for report in reports)
    assert advice in " ".join(report.failure or "" for report in reports)


def test_the_kit_checks_only_the_problems_that_a_helper_answers_for():
    def for_tours(task, options):
        return hiro.solve_mip(task, options) if task.problem.name == "tsp" else None

    seen, registry = [], registry_with(inner_solve=for_tours)
    reports = check_plugin("mine", registry=registry, progress=seen.append)
    assert {(report.problem, report.failure) for report in reports} == {("tsp", None)}
    assert [step.text for step in seen] == [f"tsp: {report.check}" for report in reports]
    assert seen[0].fraction == 0 < seen[-1].fraction < 1


def test_the_kit_says_what_it_could_not_check():
    absent = hiro.Solver("mine", hiro.solve_mip, package="no-such-package")
    [report] = check_plugin("mine", registry=registry_with(absent))
    assert report.failure is None and "pip install no-such-package" in report.skipped


@pytest.mark.needs("distributed")
def test_plugins_are_found_after_dask_is_imported():
    program = "import distributed, hiro_core; print(*hiro_core.Registry().problems)"
    assert "selection" in subprocess.check_output([sys.executable, "-c", program], text=True)
