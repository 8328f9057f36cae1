"""What differs between Linux, Windows and macOS: paths, encodings, launchers and wheels."""

import json
import os
import shutil
import subprocess
import sys
import tomllib

import attrs
import pytest
from packaging.requirements import Requirement
from support import KNAPSACK, ROOT, TINY, WORKED_EXAMPLE, optimum, random_instance

import hiro_core as hiro
from hiro_core import HiroWarning, InputError, Settings, studies
from hiro_core.formats.text import FileInUse
from hiro_core.measurement.command import Command
from hiro_core.studies import results
from hiro_model import Model

GRID = 'problem = "selection"\nsizes = [{items = 4, scenarios = 2}]\nmethods = "none"\nseeds = 2'


def run_hiro(*words, **variables):
    line = sys.executable, "-m", "hiro_core", *map(str, words)
    done = subprocess.run(line, capture_output=True, env=os.environ | variables)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode("utf-8")


def test_models_are_written_and_read_in_folders_of_any_name(tmp_path, monkeypatch):
    (folder := tmp_path / "Jürgen 数据").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    hiro.write(WORKED_EXAMPLE, folder / "ä.mps")
    assert Model(hiro.attach(folder / "ä.mps")).size == 4
    assert Model(hiro.Attachment("a.lp", KNAPSACK)).size == 5


def test_a_backslash_escapes_except_on_windows():
    words = Command.parse(rf'"{sys.executable}" C:\solvers\a.py "D:\my data" {{model}}').words
    first = r"C:\solvers\a.py" if os.name == "nt" else "C:solversa.py"
    assert words == (sys.executable, first, r"D:\my data", "{model}")
    assert Command.parse(Command("", words).line).words == words


@pytest.mark.parametrize("name", ["python.exe", "Python3.13.EXE", "py.exe"])
def test_the_script_is_hashed_and_not_its_interpreter(tmp_path, name):
    shutil.copy(sys.executable, tmp_path / name)
    versions = set()
    for text in ("1", "2"):
        (tmp_path / "mine.py").write_text(text)
        words = [str(tmp_path / name), "mine.py", "{model}"]
        versions.add(Command.parse(words, folder=str(tmp_path)).compute_version())
    assert len(versions) == 2


def test_a_pipe_gets_utf_8(tmp_path):
    hiro.write(WORKED_EXAMPLE, tmp_path / "a.json")
    assert "≈" in run_hiro("info", tmp_path / "a.json")


def test_cbc_prints_nothing():
    program = """
import hiro_core as hiro, hiro_selection
hiro.generate(hiro_selection.Selection(5), 2, hiro.Settings(method="decision-rules"))
print("done")
"""
    assert subprocess.check_output([sys.executable, "-c", program]).split() == [b"done"]


def test_a_study_runs_through_a_launcher(tmp_path, monkeypatch):
    """In a virtual environment on Windows, python.exe starts the real interpreter as its child."""
    real = subprocess.Popen

    def launch(words, **options):
        launcher = "import subprocess, sys; subprocess.run(sys.argv[1:], close_fds=False)"
        is_python = words[0] == sys.executable
        return real([sys.executable, "-c", launcher, *words] if is_python else words, **options)

    monkeypatch.setattr(subprocess, "Popen", launch)
    (tmp_path / "s.toml").write_text(GRID)
    summary = studies.run_study(tmp_path / "s.toml", tmp_path / "out", jobs=1)
    assert (summary.done, summary.failures) == (4, [])


def test_a_table_that_is_open_elsewhere_costs_no_result(tmp_path, monkeypatch):
    (study := tmp_path / "s.toml").write_text(GRID)
    (tmp_path / "out").mkdir()
    write_text = results.write_text

    def refuse(path, text):
        if path.name == "results.csv":
            raise FileInUse(f"{path}: cannot write it; if another program has it open, close it")
        write_text(path, text)

    # Windows does not replace a file that is open. Elsewhere that must be imitated.
    with (tmp_path / "out" / "results.csv").open("w"), monkeypatch.context() as patch:
        if os.name != "nt":
            patch.setattr(results, "write_text", refuse)
        with (
            pytest.warns(HiroWarning, match="close it.* before the run ends"),
            pytest.raises(InputError, match="No result is lost"),
        ):
            studies.run_study(study, tmp_path / "out", jobs=1)
    summary = studies.run_study(study, tmp_path / "out", jobs=1)
    assert (summary.done, len(summary.table.read_text().splitlines())) == (0, 3)


def test_code_is_kept_in_a_folder_with_a_long_name(tmp_path):
    (tmp_path / "one.py").write_text("import hiro_core\n@hiro_core.kernel()\ndef get(): return 7\n")
    program = (
        "import sys; sys.path.append('.'); import one; one.get(); print(one.get.stats.cache_hits)"
    )
    cache = str(tmp_path / ("c" * (240 - len(str(tmp_path)))))
    options = {"cwd": tmp_path, "env": os.environ | {"NUMBA_CACHE_DIR": cache}, "text": True}
    runs = [subprocess.check_output([sys.executable, "-c", program], **options) for _ in range(2)]
    assert ["1" in hits for hits in runs] == [False, True]


@pytest.mark.parametrize(
    "method",
    ["exact", "column-generation", "alternating", "decision-rules", "midpoint"],
)
def test_without_cbc_the_master_problems_run_on_highs(method, monkeypatch):
    problem, solutions = TINY["selection"]
    start = random_instance(problem, 3, 1)
    on_cbc = hiro.harden(start, Settings(method=method))
    monkeypatch.setitem(sys.modules, "hiro_core.backends.cbc", None)
    monkeypatch.delattr("hiro_core.backends.cbc", raising=False)
    with pytest.warns(HiroWarning, match="master problems run on HiGHS"):
        on_highs = hiro.harden(start, Settings(method=method))
    bounds = on_highs.hardening.bounds
    assert hiro.verify(on_highs).ok and on_highs.costs.tolist() != start.costs.tolist()
    assert (bounds.lower or 0) <= optimum(on_highs.costs, solutions) + 1e-6
    if method == "column-generation":
        assert bounds.relaxation >= optimum(on_cbc.costs, solutions)
    elif method in ("exact", "midpoint"):  # the course of the others depends on ties
        assert attrs.asdict(bounds) == pytest.approx(attrs.asdict(on_cbc.hardening.bounds))


@pytest.mark.parametrize(
    "platform, machine, release, has_mip, has_newest_numba",
    [
        ("linux", "x86_64", "6.5.0-1025-azure", True, True),
        ("linux", "aarch64", "5.15.24.1", True, True),
        ("win32", "AMD64", "10", True, True),
        ("win32", "ARM64", "11", False, True),
        ("darwin", "arm64", "22.6.0", False, True),
        ("darwin", "arm64", "23.6.0", False, True),
        ("darwin", "arm64", "24.1.0", True, True),
        ("darwin", "x86_64", "22.6.0", False, False),
        ("darwin", "x86_64", "25.0.0", True, False),
    ],
)
def test_each_system_asks_only_for_what_has_wheels(
    platform, machine, release, has_mip, has_newest_numba
):
    system = {"sys_platform": platform, "platform_machine": machine, "platform_release": release}
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"][
        "dependencies"
    ]
    needed = [r for r in map(Requirement, declared) if not r.marker or r.marker.evaluate(system)]
    assert any(each.name == "mip" for each in needed) == has_mip
    numba = [each.specifier for each in needed if each.name == "numba"]
    assert all("0.68" in versions for versions in numba) == has_newest_numba
    assert all("0.62.1" in versions for versions in numba) and "1.0" not in numba[0]


def test_the_shell_completes_commands_and_problems():
    for words, expected in (("hiro mea", "measure"), ("hiro generate sel", "selection")):
        position = str(len(words.split()) - 1)
        variables = {"_HIRO_COMPLETE": "complete_bash", "COMP_WORDS": words, "COMP_CWORD": position}
        assert run_hiro(**variables).split() == [expected]


def test_solve_takes_several_files(cli):
    problem, solutions = TINY["selection"]
    instances = {f"{seed}.json": random_instance(problem, 3, seed) for seed in range(2)}
    for name, instance in instances.items():
        hiro.write(instance, name)
    found = {row["file"]: row["objective"] for row in cli("solve 0.json 1.json --json").json}
    assert found == {name: optimum(each.costs, solutions) for name, each in instances.items()}
    assert cli("solve 1.json --json").json["objective"] == found["1.json"]
    assert cli("solve 0.json 1.json").out.count("file  ") == 2
    assert "2.json" in cli("solve 0.json 2.json", 2).err


@pytest.mark.slow
def test_compile_leaves_no_kernel_out():
    program = """
import gc, importlib, json, pkgutil, numba, hiro_core
from hiro_core.api import precompiling
precompiling.map_in_parallel = lambda function, names, *_: zip(names, map(function, names))
hiro_core.precompile()
packages = [importlib.import_module(name) for name in PACKAGES]
for package in packages:
    for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        if b"kernel(" in open(found.module_finder.find_spec(found.name).origin, "rb").read():
            importlib.import_module(found.name)
kernels = [each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher]
print(json.dumps({f"{k.__module__}.{k.__name__}": len(k.signatures) for k in kernels}))
"""
    packages = ["hiro_core", *(path.name for path in (ROOT / "plugins").iterdir())]
    line = sys.executable, "-c", program.replace("PACKAGES", repr(packages))
    counts = json.loads(subprocess.check_output(line))
    ours = {name: count for name, count in counts.items() if name.startswith("hiro_")}
    within_others = ("._update_slack", "._assign_and_propagate")
    missed = [name for name, count in ours.items() if not (count or name.endswith(within_others))]
    assert len(ours) > 25 and missed == []
