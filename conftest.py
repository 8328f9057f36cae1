"""Fixtures for the core's tests and the plugins' alike."""

import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from hiro_core.cli.app import run


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder."""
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
    """Other people's files are not in the repository. docs/benchmarks.md lists them."""
    folder = Path(os.environ.get("HIRO_DATA", Path(__file__).parent.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data folder is absent")
    return folder
