import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

sys.path[:0] = [str(Path(__file__).parent / folder) for folder in (".", "release")]  # for helpers

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ.pop("SOLVER_NAME", None)


@pytest.fixture
def as_release(monkeypatch):
    """A study does again what another version of HIRO, or of a solver, did."""

    def pretend(release):
        stored = {"hiro-core": release, "highspy": "1.16.1", "mip": "2.0.2"}
        monkeypatch.setattr(
            "hiro_core.studies.study_file.version", lambda package="hiro-core": stored[package]
        )

    return pretend
