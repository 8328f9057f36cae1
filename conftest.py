"""Fixtures for the core's tests and the plugins' alike."""

import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from hiro_core.cli.app import run
from hiro_core.model.version import version

NO_DATA = "the public data folder is absent"


def pytest_addoption(parser):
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


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Give a function that runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(line, code=0):
        capsys.readouterr()
        actual = run(line.split())
        out, err = capsys.readouterr()
        assert actual == code, err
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
