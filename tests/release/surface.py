"""What programs can see of HIRO, as plain data. A release records it, and tests compare with it."""

import contextlib
import hashlib
import importlib
import inspect
import io
import json
from pathlib import Path
from types import SimpleNamespace

import attrs
import numpy as np
import typer

import hiro_core as hiro
from hiro_core.authoring.enumeration import row_keepers
from hiro_core.cli.app import build_app, run
from hiro_core.hooks import specs
from hiro_core.search.oracle import PluginOracle
from hiro_selection import Selection
from hiro_tsp import Tsp

STUDY = """name = "Kept"
problem = "selection"
sizes = [{ items = 8, scenarios = 4 }]
methods = ["ascent", "large-scale"]
solvers = ["highs", "cbc"]
budgets = 10
efforts = 0.1
seeds = 2
"""
STUDY_WITH_A_COMMAND = """name = "Kept"
problem = "selection"
sizes = [{ items = 8, scenarios = 4 }]
budgets = 10
efforts = 0.1
seeds = 2

[[grid]]
criteria = "min-max"
solvers = ["highs", "listing"]
commands = { listing = "python3 ../study_command.py {instance}" }

[[grid]]
uncertainties = ["budgeted:gamma=2", "two-stage"]
solvers = "highs"
"""
ORACLE_MEMBERS = "problem", "structure", "relaxation", "task", "solve", "search"
TYPE_NAMES = {"text": "str", "integer": "int"}
"""Older versions of typer spell them out."""
JSON_COMMANDS = [
    "generate selection --items 6 --scenarios 3 --method exact --budget 1 -o a.json",
    "harden a.json --effort 0.1 -o b.json",
    "solve a.json",
    "measure a.json",
    "verify a.json --solution 0,1,2",
    "convert a.json a.csv",
    "import selection --items 6 --costs a.csv -o c.json",
    "expand c.json --scenarios 2 -o d.json",
    "plugins",
    "plugin new fresh",
    "plugin check assignment",
    "study run study.toml --dry-run",
    "study run study.toml -o out --jobs 1",
    "study report out -o report.html",
    "info a.json",
    "set",
    "generate selection --items 6 --uncertainty budgeted:gamma=2 --effort 0.1 -o e.json",
    "info e.json",
    "generate selection --items 6 --scenarios 3 --method none --count 2 -o s/{seed}.json",
    "generate selection --items 6..7 --scenarios 3 --effort 0.1 --target-time 9 -o f.json",
    "convert s models",
    "measure a.json --solver scenario-generation",
    "generate assignment --size 2 --scenarios 2 --method none -o g.json",
    "solve g.json",
]


def _default(value):
    """A plain value as it is written. Of any other, only that there is one."""
    if value is inspect.Parameter.empty:
        return None
    return repr(value) if isinstance(value, bool | int | float | str | None) else "given"


def _parameters(function):
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # an exception that keeps the built-in constructor
        return []
    return [[p.name, p.kind.name, _default(p.default)] for p in found]


def _class_surface(name, cls):
    yield name, _parameters(cls)
    for base in cls.__mro__[1:]:
        yield f"{name} is a {base.__name__}", []
    fields = attrs.fields_dict(cls) if attrs.has(cls) else ()
    for member in {*dir(cls), *fields} - set(dir(BaseException)):
        if not member.startswith("_"):
            value = getattr(cls, member, None)
            yield f"{name}.{member}", _parameters(value) if inspect.isroutine(value) else []


def _values_without_a_public_name():
    """Values that public calls hand out, and whose members programs therefore use."""
    jobs, registry = [], hiro.Registry()

    def spy(job):
        jobs.append(job)
        yield hiro.Iterate(job.neighbourhood.extreme(np.arange(4)))

    registry.methods["spy"] = hiro.Method("spy", spy)
    made = hiro.generate(Selection(4), 2, hiro.Settings(method="spy"), registry=registry)
    return {
        "job.oracle": SimpleNamespace(**{m: getattr(jobs[0].oracle, m) for m in ORACLE_MEMBERS}),
        "job.neighbourhood": jobs[0].neighbourhood,
        "job.criterion": jobs[0].criterion,
        "instance.hardening": made.hardening,
        "settings.budget": made.hardening.settings.budget,
        "measurement.ratio": hiro.measure(made).ratio,
        "structure.region": jobs[0].oracle.structure.region,
        "registry.plugins[0]": registry.plugins[0],
        "registry": registry,
        "clock": hiro.Clock(),
        "table": hiro.TextTable("1,2"),
    }


def names():
    """Each public name, member and hook, with its parameters as [name, kind, default]."""
    packages = ["hiro_core", "hiro_core.studies", "hiro_core.authoring", "hiro_core.tabu"]
    packages += ["hiro_families"]
    packages += [cls.__module__.split(".")[0] for cls in hiro.Registry().problems.values()]
    found = {}
    for package in map(importlib.import_module, packages):
        for name in package.__all__:
            value, label = getattr(package, name), f"{package.__name__}.{name}"
            if inspect.isclass(value) and value.__module__.startswith("hiro"):
                found.update(_class_surface(label, value))
            else:
                found[label] = _parameters(value) if inspect.isfunction(value) else []
    for label, value in _values_without_a_public_name().items():
        for member in (name for name in dir(value) if not name.startswith("_")):
            part = getattr(value, member)
            found[f"{label}.{member}"] = _parameters(part) if inspect.isroutine(part) else []
    hooks = {name: hook for name, hook in vars(specs).items() if name.startswith("hiro_")}
    return found | {name: _parameters(hook) for name, hook in hooks.items()}


def flags(command=None, path="hiro"):
    """For each command, its flags and arguments as [type, required, repeats, default]."""
    command = command or typer.main.get_command(build_app())
    own, arguments = {}, 0
    for parameter in command.params:
        spellings = [*parameter.opts, *parameter.secondary_opts]
        if parameter.param_type_name == "argument":
            arguments += 1
            spellings = [f"argument {arguments}"]
        repeats = parameter.multiple or parameter.nargs != 1
        kind = TYPE_NAMES.get(parameter.type.name, parameter.type.name)
        facts = [kind, parameter.required, repeats, parameter.default]
        own |= dict.fromkeys(spellings, facts)
    found = {path: own}
    for name in command.list_commands(None) if hasattr(command, "list_commands") else ():
        found |= flags(command.get_command(None, name), f"{path} {name}")
    return found


def _key_paths(node, path="$"):
    yield f"{path}: {type(node).__name__ if isinstance(node, dict | list) else 'value'}"
    if isinstance(node, dict):
        for key, child in node.items():
            yield from _key_paths(child, f"{path}.{key}")
    elif isinstance(node, list):
        for child in node:
            yield from _key_paths(child, f"{path}[]")


def json_keys():
    """The keys of each `--json` answer, at every depth. It writes to the working folder."""
    Path("study.toml").write_text(STUDY.replace("seeds = 2", "seeds = 1"))
    found = {}
    for line in JSON_COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            assert run([*line.split(), "--json"]) == 0, line
        found[line] = sorted(set(_key_paths(json.loads(printed.getvalue()))))
    return found


def start_costs(case):
    """The costs of a case such as "uniform numpy selection 100 whole 7", as one list.

    A family may follow the seed.
    """
    sampler, rng, problem, cap, rounding, seed, *family = case.split()
    settings = hiro.Settings(
        method="none", max_cost=float(cap), integer=rounding == "whole", seed=int(seed)
    )
    problem = {"selection": Selection(5), "tsp": Tsp(3)}[problem]
    uncertainty = family[0] if family else "scenarios"
    scenarios = None if uncertainty.startswith(("budgeted", "interval")) else 3
    drawn = hiro.generate(
        problem, scenarios, settings, sampler=sampler, rng=rng, uncertainty=uncertainty
    )
    return drawn.costs.ravel().tolist()


def reading(path):
    """What a stored instance means: its solutions, as the indices of their ones, and its record."""
    instance = hiro.read(path)
    oracle = PluginOracle(instance.problem, hiro.Registry())
    feasible = [x for x in row_keepers(oracle.structure) if oracle.is_feasible(x)]
    record = instance.hardening
    return {
        "problem": instance.problem.name,
        "solutions": sorted(np.flatnonzero(x).tolist() for x in feasible),
        "labels": list(hiro.Registry().describe(instance.problem).labels),
        "criterion": instance.criterion,
        "uncertainty": repr(instance.uncertainty),
        "max_cost": instance.max_cost,
        "source": dict(instance.source),
        "costs": hashlib.sha256(instance.costs.tobytes()).hexdigest()[:16],
        "start": hashlib.sha256(record.start.tobytes()).hexdigest()[:16],
        "settings": record.settings.stored(),
        "bounds": attrs.asdict(record.bounds),
        "run": [record.version, record.stopped],
    }
