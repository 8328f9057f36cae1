"""Whether pip finds a wheel of every dependency, for each system that HIRO supports.

pip's --platform leaves the environment markers as they are here, so this script evaluates HIRO's.
"""

import json
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import NamedTuple

from common import main, print_heading, print_row
from packaging.requirements import Requirement
from packaging.tags import mac_platforms

PYTHON_VERSIONS = "3.11", "3.13"
SHOWN = "numba", "cbcbox"


class System(NamedTuple):
    """The values of the environment markers, and the platform tags of the wheels that fit."""

    sys_platform: str
    platform_machine: str
    platform_release: str
    tags: list[str]


def _describe_linux(machine: str) -> System:
    tags = [f"manylinux_2_{minor}_{machine}" for minor in range(17, 35)]
    return System("linux", machine, "5.15.0-generic", [*tags, f"manylinux2014_{machine}"])


def _describe_mac(version: int, machine: str) -> System:
    return System("darwin", machine, f"{version + 9}.6.0", [*mac_platforms((version, 0), machine)])


SYSTEMS = {
    "Windows x64": System("win32", "AMD64", "10", ["win_amd64"]),
    "Linux x64": _describe_linux("x86_64"),
    "Linux ARM": _describe_linux("aarch64"),
    **{
        f"macOS {version}, {machine}": _describe_mac(version, machine)
        for version in (13, 14, 15)
        for machine in ("arm64", "x86_64")
    },
}


def _resolve(system: System, python: str) -> str:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    markers = {name: value for name, value in system._asdict().items() if name != "tags"}
    declared = map(Requirement, project["dependencies"])
    needed = [
        f"{r.name}{r.specifier}" for r in declared if not r.marker or r.marker.evaluate(markers)
    ]
    words = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "-q",
        "--dry-run",
        "--report=-",
        "--target=none",
    ]
    words += ["--only-binary=:all:", f"--python-version={python}"]
    words += [f"--platform={tag}" for tag in system.tags]
    done = subprocess.run([*words, *needed], capture_output=True, text=True)
    if done.returncode:
        return f"fails: {done.stderr.strip().splitlines()[-1]}"
    found = (entry["metadata"] for entry in json.loads(done.stdout)["install"])
    return ", ".join(sorted(f"{m['name']} {m['version']}" for m in found if m["name"] in SHOWN))


def resolve() -> None:
    print_heading("System", *(f"Python {version}" for version in PYTHON_VERSIONS))
    for name, system in SYSTEMS.items():
        print_row(name, *(_resolve(system, version) for version in PYTHON_VERSIONS))


if __name__ == "__main__":
    main(__doc__, {"resolve": resolve})
