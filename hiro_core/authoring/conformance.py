"""Runs the one list of checks, from the command line or from pytest."""

import functools
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs

from hiro_core.authoring.checks import CHECKS, Case
from hiro_core.hooks.registry import Registry, installed
from hiro_core.model.errors import HiroError, look_up


@attrs.frozen
class Report:
    problem: str
    check: str
    failure: str | None = None


def _problems(name: str, registry: Registry) -> list[str]:
    """A plugin that brings no problem may still answer for any of the others'."""
    if name in registry.problems:
        return [name]
    plugins = {plugin.name: plugin for plugin in registry.plugins}  # ours come first
    look_up("problem or plugin", name, {**registry.problems, **plugins})
    if plugins[name].error:
        raise HiroError(f"the plugin {name!r} did not load: {plugins[name].error}")
    own = [
        problem for problem in registry.problems if f"problem {problem}" in plugins[name].provides
    ]
    return own or list(registry.problems)


def _run(problem: str, check: Callable[[Case], None], registry: Registry) -> Report:
    report = functools.partial(Report, problem, check.__name__.replace("_", " "))
    place = "examples()"
    try:
        examples = registry.problems[problem].examples()
        if not examples:
            raise HiroError("return at least one small case")
        for example in examples:
            place = repr(example)
            check(Case(example, registry))
    except HiroError as error:
        return report(f"{place}: {error}")
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        advice = "; give every option a default, or define examples()" * (place == "examples()")
        where = f"{Path(frame.filename).name}, line {frame.lineno}"
        return report(f"{place}: {error!r} in {where}{advice}")
    return report()


def check_plugin(name: str, *, registry: Registry | None = None) -> list[Report]:
    """Run every check on the named problem, or on each problem of the named plugin."""
    registry = registry or installed()
    return [_run(p, check, registry) for p in _problems(name, registry) for check in CHECKS]


def parametrize_checks(name: str, *, registry: Registry | None = None) -> Any:
    """A pytest decorator. The test takes an argument `check`, and calls it."""
    import pytest

    registry = registry or installed()

    def assert_passes(problem: str, check: Callable[[Case], None]) -> None:
        if failure := _run(problem, check, registry).failure:
            raise AssertionError(failure)

    cases = [
        pytest.param(functools.partial(assert_passes, p, check), id=f"{p}-{check.__name__}")
        for p in _problems(name, registry)
        for check in CHECKS
    ]
    return pytest.mark.parametrize("check", cases)
