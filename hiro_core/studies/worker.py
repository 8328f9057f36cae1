"""The process that does tasks. It reads one JSON request a line, and answers each with one."""

import functools
import json
import os
import platform
import sys
import threading
import time
import warnings
from pathlib import Path

import attrs

from hiro_core.api.hardening import generate, harden
from hiro_core.formats import native
from hiro_core.hooks.registry import installed
from hiro_core.measurement.hardness import Measurement, lp_bound
from hiro_core.measurement.solving import choose_solver, new_options
from hiro_core.model.clock import Clock
from hiro_core.model.criterion import CRITERIA
from hiro_core.model.errors import HiroError
from hiro_core.model.instance import Instance
from hiro_core.model.parameters import build_problem
from hiro_core.model.settings import Settings
from hiro_core.model.version import version
from hiro_core.search.oracle import Oracle
from hiro_core.studies.tasks import Record


@functools.cache
def hardware() -> str:
    name = platform.processor() or platform.machine()
    if (info := Path("/proc/cpuinfo")).exists():
        models = [line for line in info.read_text().splitlines() if line.startswith("model name")]
        name = models[0].partition(":")[2].strip() if models else name
    return f"{name}, {os.cpu_count()} cores, {platform.system()}"


def _sample(spec: Record) -> Instance:
    problem = build_problem(installed().problem(spec["problem"]), spec["parameters"])
    settings = Settings(
        method="none", **{key: spec[key] for key in ("seed", "max_cost", "integer")}
    )
    choices = {key: spec[key] for key in ("sampler", "rng", "criterion")}
    return attrs.evolve(generate(problem, spec["scenarios"], settings, **choices), hardening=None)


def _harden(spec: Record, start: Instance) -> tuple[Instance, Record]:
    settings = Settings(**{key: value for key, value in spec.items() if key != "version"})
    began = time.perf_counter()
    hardened = harden(start, settings)
    record = hardened.hardening
    assert record is not None
    return hardened, {
        "budget": str(record.settings.budget),
        "generation_seconds": time.perf_counter() - began,
        "generation_stopped": record.stopped,
        **{f"mro_{name}": value for name, value in attrs.asdict(record.bounds).items()},
    }


def _measure(spec: Record, instance: Instance) -> Record:
    """In this very process, since the sandbox around it already stops a solver that hangs."""
    solver = choose_solver(spec["solver"], instance.problem, installed())
    if (here := version(solver.package or "hiro-core")) != spec["solver_version"]:
        raise HiroError(f"the worker has {solver.name} {here}, not {spec['solver_version']}")
    oracle = Oracle(instance.problem, installed())
    task = oracle.exact_task(instance.costs, CRITERIA[instance.criterion], Clock())
    bound = lp_bound(task, oracle, Clock(spec["time_limit"]))
    began = time.perf_counter()
    result = solver.solve(task, new_options(spec["time_limit"], spec["presolve"], None))
    if result.status == "interrupted":
        raise HiroError("the solver was interrupted")
    return {
        **attrs.asdict(result, filter=attrs.filters.exclude("solution")),
        "seconds": result.seconds or time.perf_counter() - began,
        "work_unit": solver.work_unit,
        "lp_gap": Measurement(solver.name, solver.work_unit, result, bound).lp_gap,
    }


def perform(request: Record) -> Record:
    kind, spec = request["kind"], request["spec"]
    if spec.get("version", version()) != version():
        raise HiroError(f"the worker has HIRO {version()}, not {spec['version']}")
    made: Instance | None = None
    facts: Record = {}
    if kind == "sample":
        made = _sample(spec)
    elif kind == "harden":
        made, facts = _harden(spec, native.loads(request["instance"], installed()))
    elif kind == "measure":
        facts = _measure(spec, native.loads(request["instance"], installed()))
    else:
        made = native.loads(request["instance"], installed())
    versions = {"hiro_version": version(), "python_version": platform.python_version()}
    return {"instance": made and native.dumps(made), **facts, **versions, "hardware": hardware()}


def _die_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def main() -> None:
    answers = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)  # whatever solvers print must not get among the answers
    warnings.simplefilter("ignore")
    threading.Thread(target=_die_with, args=[os.getppid()], daemon=True).start()
    print("{}", file=answers, flush=True)
    for line in sys.stdin:
        try:
            answer = perform(json.loads(line))
        except Exception as error:
            kind = "" if isinstance(error, HiroError) else f"{type(error).__name__}: "
            answer = {"error": kind + " ".join(str(error).split())}
        print(json.dumps(answer, default=lambda value: value.item()), file=answers, flush=True)


if __name__ == "__main__":
    main()
