"""The process that does tasks. It reads one JSON request a line, and answers each with one.

Before an answer it may send lines that hold only a "phase", as it compiles or loads code.
"""

import functools
import json
import os
import platform
import sys
import threading
import warnings
from pathlib import Path

import attrs

from hiro_core.api.hardening import generate, harden, why_unmoved
from hiro_core.formats import native
from hiro_core.hooks.registry import installed
from hiro_core.measurement.agreement import leeway
from hiro_core.measurement.hardness import measure_once
from hiro_core.measurement.solving import choose_solver, new_options
from hiro_core.model.clock import Clock, Phase, phase_watchers
from hiro_core.model.errors import HiroError
from hiro_core.model.instance import Instance, never_moved
from hiro_core.model.parameters import build_problem
from hiro_core.model.settings import Settings
from hiro_core.model.version import version
from hiro_core.solvers.lifeline import tied_to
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
    watch = Clock()
    hardened = harden(start, settings)
    record = hardened.hardening
    assert record is not None
    unmoved = never_moved(hardened)
    if unmoved and record.stopped != "finished":  # with more time, or less load, it may yet move
        raise HiroError(why_unmoved(record))
    return hardened, {
        "unmoved": why_unmoved(record) if unmoved else None,
        "budget": str(record.settings.budget),
        "generation_seconds": watch.elapsed,
        "generation_stopped": record.stopped,
        **{f"mro_{name}": value for name, value in attrs.asdict(record.bounds).items()},
    }


def _measure(spec: Record, instance: Instance) -> Record:
    """In this very process, since the sandbox around it already stops a solver that hangs."""
    solver = choose_solver(spec["solver"], instance.problem, installed())
    if (here := version(solver.package or "hiro-core")) != spec["solver_version"]:
        raise HiroError(f"the worker has {solver.name} {here}, not {spec['solver_version']}")
    options = new_options(spec["time_limit"], spec["presolve"], None)
    measured = measure_once(instance, solver, options, installed(), isolate=False)
    result = measured.result
    if result.status == "interrupted":
        raise HiroError("the solver was interrupted")
    return {
        **attrs.asdict(result, filter=attrs.filters.exclude("solution")),
        "leeway": leeway(instance, installed().structure(instance.problem), result),
        "work_unit": solver.work_unit,
        "lp_gap": measured.lp_gap,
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


def main(parent: int) -> None:
    answers = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)  # whatever solvers print must not get among the answers
    warnings.simplefilter("ignore")

    def send(message: Record) -> None:
        print(json.dumps(message, default=lambda value: value.item()), file=answers, flush=True)

    def send_phase(phase: Phase) -> None:
        if threading.current_thread() is threading.main_thread():
            send({"phase": phase})

    with tied_to(parent):
        send({})
        phase_watchers.append(send_phase)
        for line in sys.stdin:
            try:
                answer = perform(json.loads(line))
            except Exception as error:
                kind = "" if isinstance(error, HiroError) else f"{type(error).__name__}: "
                answer = {"error": kind + " ".join(str(error).split())}
            send(answer)


if __name__ == "__main__":
    main(int(sys.argv[1]))
