"""The typed facade over pluggy: discovery, registration and hook calls."""

import functools
from collections.abc import Mapping
from importlib import metadata
from typing import Any

import attrs
import pluggy

from hiro_core.hooks import specs
from hiro_core.hooks.extensions import Format, Method, Sampler, Solver
from hiro_core.model.arrays import Solutions
from hiro_core.model.errors import HiroError, InputError, look_up
from hiro_core.model.parameters import parameters_of
from hiro_core.model.problem import Problem
from hiro_core.model.structure import Relaxation, Structure
from hiro_core.model.task import MinMax, Result, Search, SolveOptions

_HOOKS = [name for name in vars(specs) if name.startswith("hiro_")]


@attrs.frozen
class Plugin:
    name: str
    path: str
    provides: tuple[str, ...] = ()
    error: str | None = None
    """Why it was left out."""


class Registry:
    """The installed plugins, and any given by name. A faulty one is noted and left out whole."""

    def __init__(self, extra: Mapping[str, object] | None = None) -> None:
        self.plugins: list[Plugin] = []
        self.problems: dict[str, type[Problem]] = {}
        self.samplers: dict[str, Sampler] = {}
        self.methods: dict[str, Method] = {}
        self.solvers: dict[str, Solver] = {}
        self.formats: dict[str, Format] = {}
        self._manager = pluggy.PluginManager("hiro")
        self._manager.add_hookspecs(specs)
        # A bundled plugin that is also installed on its own declares the same entry point twice.
        points = {
            (p.name, p.value): p for p in sorted(metadata.entry_points(group="hiro"), key=_rank)
        }
        for point in points.values():
            self._add(point.name, point)
        for name, plugin in (extra or {}).items():
            self._add(name, plugin)

    def _add(self, name: str, plugin: Any) -> None:
        registered = False
        try:
            if isinstance(plugin, metadata.EntryPoint):
                plugin = plugin.load()
            if self._manager.has_plugin(name) or self._manager.is_registered(plugin):
                raise HiroError(f"the plugin name {name!r}, or its module, is already taken")
            registered = True
            self._manager.register(plugin, name)
            provides = self._collect(plugin)
            record = Plugin(name, _path(plugin), provides)
        except (Exception, SystemExit) as error:
            if registered and self._manager.has_plugin(name):
                self._manager.unregister(plugin)
            kind = "" if isinstance(error, HiroError) else f"{type(error).__name__}: "
            record = Plugin(name, _path(plugin), error=kind + " ".join(str(error).split()))
        self.plugins.append(record)

    def _collect(self, plugin: object) -> tuple[str, ...]:
        implemented = [caller.name for caller in self._manager.get_hookcallers(plugin) or []]
        for hook in implemented:
            look_up("hook", hook, dict.fromkeys(_HOOKS))
        for hook in _HOOKS:
            if hasattr(plugin, hook) and hook not in implemented:
                raise HiroError(f"{hook} lacks the @hookimpl decorator")
        others = [other for _, other in self._manager.list_name_plugin() if other is not plugin]
        answers = self._manager.subset_hook_caller("hiro_register", others)()
        added: dict[str, tuple[dict[str, Any], Any]] = {}
        for item in (item for answer in answers for item in answer):
            kind, table = self._table_for(item)
            label = f"{kind} {item.name}"
            if item.name in table or label in added:
                raise HiroError(f"the {kind} name {item.name!r} is already taken")
            added[label] = table, item
        for table, item in added.values():
            table[item.name] = item
        return tuple(added)

    def _table_for(self, item: object) -> tuple[str, dict[str, Any]]:
        match item:
            case type() if issubclass(item, Problem):
                parameters_of(item)
                return "problem", self.problems
            case Sampler():
                return "sampler", self.samplers
            case Method():
                return "method", self.methods
            case Solver():
                return "solver", self.solvers
            case Format():
                return "format", self.formats
        raise HiroError(f"hiro_register gave {item!r}, which is nothing that HIRO can register")

    def problem(self, name: str) -> type[Problem]:
        for plugin in self.plugins:
            if plugin.error and plugin.name == name and name not in self.problems:
                raise InputError(f"the plugin {name!r} did not load: {plugin.error}")
        return look_up("problem", name, self.problems)

    def structure(self, problem: Problem) -> Structure:
        structure = self._manager.hook.hiro_structure(problem=problem)
        if not isinstance(structure, Structure) or structure.size != problem.size:
            raise HiroError(
                f"the plugin for {problem.name!r} must answer hiro_structure "
                f"with a Structure of size {problem.size}"
            )
        return structure

    def relaxation(self, problem: Problem) -> Relaxation | None:
        return self._manager.hook.hiro_relaxation(problem=problem)

    def inner_solve(self, task: MinMax, options: SolveOptions) -> Result | None:
        return self._manager.hook.hiro_inner_solve(task=task, options=options)

    def heuristic_solve(self, task: MinMax, search: Search) -> Solutions | None:
        return self._manager.hook.hiro_heuristic_solve(task=task, search=search)


def _rank(point: metadata.EntryPoint) -> tuple[bool, bool, str]:
    """Ours load first: they keep their names in a clash, and pluggy asks later plugins first."""
    ours = point.dist is not None and point.dist.name == "hiro-core"
    return not ours, point.name != "core", point.name


def _path(plugin: object) -> str:
    return str(getattr(plugin, "__file__", None) or getattr(plugin, "value", plugin))


@functools.cache
def installed() -> Registry:
    """The registry that API calls use when they are not given one."""
    return Registry()
