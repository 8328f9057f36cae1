"""Fixtures for the core's tests and the plugins' alike."""

import json
import os
import re
from pathlib import Path
from types import SimpleNamespace

import pytest

from hiro_core.cli.app import run
from hiro_core.model.version import version
from hiro_core.runtime.child import run_on_one_thread

NO_DATA = "the public data folder is absent"


def pytest_addoption(parser):
    parser.addoption(
        "--few-workers",
        action="store_true",
        help="start workers only for the tests marked worker, where they are slow to start",
    )
    parser.addoption("--no-skips", action="store_true", help="fail where an extra is absent")


def pytest_runtest_setup(item):
    if os.name == "nt" and item.get_closest_marker("posix"):
        pytest.skip("Windows lacks what this test needs")
    for package in (name for mark in item.iter_markers("needs") for name in mark.args):
        if not version(package):
            pytest.skip(f"{package} is not installed")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """Fail any skipped test under --no-skips, unless it lacks only other people's data."""
    report = yield
    if report.skipped and item.config.getoption("no_skips") and NO_DATA not in str(report.longrepr):
        report.outcome = "failed"
        report.longrepr = f"it may not skip here: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def _spare_workers(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.config.getoption("few_workers") and not request.node.get_closest_marker(
            "worker"
        ):
            patch.setattr(
                "hiro_core.runtime.supervision._run_isolated",
                lambda work, clock, *_: run_on_one_thread(work, clock),
            )
        yield


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Give a function that runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(line, code=0):
        capsys.readouterr()
        actual = run(line.split())
        out, err = capsys.readouterr()
        assert actual == code, err
        if os.name == "nt":  # so that tests can write paths in one way
            out, err = (re.sub(r"(?<=\w)\\{1,2}(?=\w)", "/", text) for text in (out, err))
        return SimpleNamespace(
            out=out, err=err, json=json.loads(out) if "--json" in line and out else None
        )

    return call


@pytest.fixture
def public_data():
    """Give the folder of other people's files, which docs/benchmarks.md lists, or skip."""
    folder = Path(os.environ.get("HIRO_DATA", Path(__file__).parent.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(NO_DATA)
    return folder
