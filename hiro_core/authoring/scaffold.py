"""Writes a new plugin package from the templates beside this file."""

import re
from importlib import resources
from pathlib import Path
from string import Template

from hiro_core.formats.text import to_path, write_text
from hiro_core.hooks.registry import installed, list_taken_names
from hiro_core.model.errors import InputError, check_type

_FILES = {
    "pyproject.toml": "pyproject.txt",
    "README.md": "readme.txt",
    "$package/__init__.py": "plugin.txt",
    "tests/test_$package.py": "tests.txt",
}


def new_plugin(name: str, directory: str | Path | None = None) -> Path:
    """Write a package with a small working problem and its tests.

    Args:
        name: The name of the new problem.
        directory: A new or empty folder. By default one named after the package.

    Returns:
        That folder.

    Raises:
        InputError: The name is unusable or taken, or the folder is not empty or cannot be written.
    """
    check_type("name", name, str)
    if len(name) > 40 or not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name):
        raise InputError(
            f"{name!r} cannot name a plugin: begin with a letter, and use up to 40 letters, "
            "digits and single hyphens"
        )
    words = re.split("[-_]", name.lower())
    taken = [*list_taken_names(installed()), "bundled"]
    if words in (re.split("[-_]", other.lower()) for other in taken):
        raise InputError(f"the name {name!r} is already taken; see `hiro plugins`")
    package = "_".join(["hiro", *words])
    folder = to_path(directory or package)
    values = {
        "name": name,
        "package": package,
        "distribution": package.replace("_", "-"),
        "type": "".join(map(str.capitalize, words)) + "Problem",
    }
    try:
        if folder.exists() and any(folder.iterdir()):
            raise InputError(f"{folder}: this folder is not empty")
        for target, source in _FILES.items():
            path = folder / Template(target).substitute(values)
            path.parent.mkdir(parents=True, exist_ok=True)
            template = resources.files(__package__).joinpath("templates", source).read_text("utf-8")
            write_text(path, Template(template).substitute(values))
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from None
    return folder
