"""Solves one instance of a set until its optimum has two proofs, or nothing is left to try."""

import contextlib
import functools
import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from hiro_core.hooks.extensions import Solver
from hiro_core.hooks.registry import Registry
from hiro_core.measurement.agreement import reconcile
from hiro_core.measurement.hardness import measure_once
from hiro_core.measurement.model_file import ModelFileSolver, is_mip_solver
from hiro_core.measurement.solving import choose_solver, make_options, solve
from hiro_core.measurement.verification import Inspection
from hiro_core.model.clock import Clock
from hiro_core.model.errors import HiroError, HiroWarning, InputError, Interrupted, OutOfTime
from hiro_core.model.instance import Instance, is_plain
from hiro_core.model.task import Result
from hiro_core.numerics.precision import Scale
from hiro_core.robust.certificates import find_certified_optimum
from hiro_core.robust.kinds import build_robust_problem, get_kind
from hiro_core.robust.sense import Sense
from hiro_core.search.dag.solving import solve_depth_first
from hiro_core.search.oracle import PluginOracle
from hiro_core.search.work import COMBINATORIAL, LATTICE, MEET_IN_THE_MIDDLE, WorkEstimator
from hiro_core.sets.index import Entry

DEFAULT_SOLVE = "hiro solve"
PLANTED = "planted"
OPEN = "open"
_PROOFS_NEEDED = 2
_OWN_ALGORITHMS = COMBINATORIAL, MEET_IN_THE_MIDDLE, LATTICE
_FREE_SOLVERS = "highs", "cbc"
_RESEEDED = {LATTICE: "lattice, another basis"}
_RUN_FIELDS = "status", "objective", "bound", "seconds", "nodes", "work"
_TIERS = {"seconds": 10, "minute": 180}
"""The longest time in each tier, on the set's first solver."""
_MAX_LAG = 3
"""Once there are two proofs, an algorithm gets this many times as long as the fastest took."""
_MAX_ESTIMATE_OVER_LIMIT = 4
_MIN_SHARE_OF_LIMIT = 0.8
"""A stopped run that lasted for this share of the time limit is not made again."""


def store_run(result: Result, on_file: bool = False) -> Entry:
    """Return a run as an index lists it. `on_file` says that it solved the MPS file's model."""
    stored = {field: getattr(result, field) for field in _RUN_FIELDS}
    return stored | {"model": ".mps"} if on_file else stored


def _load_claim(run: Entry) -> Result:
    return Result(run.get("status", "unproved"), run.get("objective"), run.get("bound"))


def has_lasted(run: Any, time_limit: float) -> bool:
    """Tell whether a listed run had about as long as this time limit, or longer."""
    if not isinstance(run, dict):
        return False
    return (run.get("time_limit") or run.get("seconds") or 0) >= _MIN_SHARE_OF_LIMIT * time_limit


def is_settled(run: Any, time_limit: float) -> bool:
    """Tell whether a listed run would give nothing more under this time limit."""
    has_ended = isinstance(run, dict) and run.get("status") not in ("time-limit", "interrupted")
    return has_ended or has_lasted(run, time_limit)


class Prover:
    """Adds runs to what is known of one instance. `summarise` gives the findings at any time."""

    def __init__(
        self, instance: Instance, known: Entry, time_limit: float, clock: Clock, registry: Registry
    ) -> None:
        """Take over the known runs and solution. `clock` tells of Ctrl-C."""
        self._instance = instance
        self._time_limit = time_limit
        self._clock = clock
        self._registry = registry
        self._oracle = PluginOracle(instance.problem, registry)
        self._sense = Sense.of(instance)
        self._runs = {n: r for n, r in known.get("solvers", {}).items() if isinstance(r, dict)}
        self._best: Result | None = None
        self._lp_bound: float | None = None
        self._estimates: dict[str, float] = {}
        if known.get("solution") is not None:
            self._adopt(known["objective"], known["solution"])
        self._certified = find_certified_optimum(instance, self._oracle, Clock())
        if self._certified:
            self._offer(self._sense.convert_result(self._certified))

    @property
    def is_certified(self) -> bool:
        """Tell whether a certificate proves the optimum."""
        return self._certified is not None

    def _adopt(self, objective: float, solution: Sequence[int]) -> None:
        bare = attrs.evolve(self._instance, hardening=None, source={"checked": "solution"})
        verdict = Inspection(bare, self._registry).judge(solution, objective, None)
        if verdict.faults:
            message = f"its earlier solves are ignored, since {verdict.faults[0]}"
            warnings.warn(message, HiroWarning, stacklevel=2)
            self._runs = {}
        else:
            self._offer(Result("time-limit", objective, solution=tuple(solution)))

    def _offer(self, result: Result) -> None:
        if result.solution is None or result.objective is None:
            return
        best = self._best.objective if self._best else None
        if best is None or self._sense.convert(result.objective - best) < 0:
            self._best = result

    def _record(self, name: str, result: Result, limit: float, on_file: bool = False) -> None:
        self._offer(result)
        if result.status == "interrupted":
            self._clock.interrupted = True
        else:
            self._runs[name] = store_run(result, on_file)
            if result.status == "time-limit":
                self._runs[name]["time_limit"] = limit
            self._drop_refuted_proofs()

    def _drop_refuted_proofs(self) -> None:
        if self._best is None:
            return
        leeway = get_kind(self._instance).compute_leeway(
            self._instance, self._oracle.structure, self._best
        )
        answers = [(name, _load_claim(run), leeway) for name, run in self._runs.items()]
        results = reconcile(answers, self._sense, self._best.objective)
        for name, result in zip(list(self._runs), results, strict=True):
            if result.note:
                warnings.warn(result.note, HiroWarning, stacklevel=2)
                self._runs[name] = self._runs[name] | {"status": result.status, "bound": None}

    def _run(self, name: str, solver: Solver, limit: float, seed: int | None = None) -> None:
        """Run a solver, unless that has been done. A MIP solver gets the MPS file's model."""
        if self._clock.interrupted or is_settled(self._runs.get(name), limit):
            return
        on_file = is_mip_solver(solver) and self._has_compact_model
        measured = measure_once(
            self._instance,
            ModelFileSolver(solver.name, ".mps") if on_file else solver,
            make_options(limit, presolve=True, seed=seed),
            self._registry,
            isolate=True,
        )
        self._lp_bound = measured.lp_bound
        self._record(name, measured.result, limit, on_file)

    @functools.cached_property
    def _has_compact_model(self) -> bool:
        """Tell whether there are lazy constraints, and an MPS file has a compact form of them."""
        if self._oracle.structure.separate is None:
            return False
        with warnings.catch_warnings(), contextlib.suppress(InputError):
            warnings.simplefilter("ignore", HiroWarning)
            build_robust_problem(self._instance, self._oracle, Clock()).export(())
            return True
        return False

    def _choose(self, name: str) -> Solver:
        instance = self._instance
        try:
            return choose_solver(
                name, instance.problem, self._registry, instance.uncertainty, instance.criterion
            )
        except InputError:
            if name != COMBINATORIAL or not is_plain(instance):
                raise
            return Solver(name, functools.partial(solve_depth_first, self._oracle))

    def time(self, solvers: Sequence[str]) -> None:
        """Run each of these solvers. One that fails, such as for its licence, gives a warning."""
        for name in solvers:
            with _warn_of_failure(name):
                self._run(name, self._choose(name), self._time_limit)

    def prove(self) -> None:
        """Run HIRO's algorithms that have a chance, and then whatever may add a missing proof."""
        if self._certified or self._clock.interrupted:
            return
        self._estimate()
        by_estimate = sorted(self._estimates, key=self._estimates.__getitem__)
        for name in (name for name in by_estimate if name in _OWN_ALGORITHMS):
            limit = self._time_limit
            if self._count_proofs() >= _PROOFS_NEEDED:
                limit = min(math.ceil(_MAX_LAG * self._get_seconds(self._find_fastest())), limit)
            if self._estimates[name] <= _MAX_ESTIMATE_OVER_LIMIT * limit:
                self._try(name, name, limit)
        if not is_plain(self._instance) or not self._count_proofs():
            self._solve_by_default()
        for name in _FREE_SOLVERS:
            if self._list_finished() and self._count_proofs() < _PROOFS_NEEDED:
                self._try(name, name, self._time_limit)
        fastest = self._find_fastest()
        if self._count_proofs() == 1 and fastest in (LATTICE, *_FREE_SOLVERS):
            name = _RESEEDED.get(fastest, f"{fastest}, another seed")
            self._try(name, fastest, self._time_limit, seed=1)

    def _try(self, name: str, solver: str, limit: float, seed: int | None = None) -> None:
        """Run a solver that was not asked for, unless it is not installed or does not apply."""
        with _warn_of_failure(name), contextlib.suppress(InputError):
            self._run(name, self._choose(solver), limit, seed)

    def _estimate(self) -> None:
        """Estimate the seconds of each algorithm over scenarios, if the costs allow that."""
        if not is_plain(self._instance):
            return
        clock = Clock(self._time_limit)
        with contextlib.suppress(OutOfTime):
            oracle = PluginOracle(self._instance.problem, self._registry, clock=clock)
            problem = build_robust_problem(self._instance, oracle, clock)
            task = problem.task
            found = problem.find_good_solution()
            if found is not None:
                self._offer(self._sense.convert_result(Result.of(task, "time-limit", found)))
            if self._best and Scale(task.costs, task.structure).well_scaled:
                estimator = WorkEstimator(task, self._best.vector(task.structure.size), clock)
                self._estimates = {n: w.seconds for n, w in estimator.estimate_all().items()}

    def _solve_by_default(self) -> None:
        if self._clock.interrupted or is_settled(self._runs.get(DEFAULT_SOLVE), self._time_limit):
            return
        try:
            result = solve(self._instance, time_limit=self._time_limit, registry=self._registry)
        except Interrupted as interruption:
            result = interruption.best
        self._record(DEFAULT_SOLVE, result, self._time_limit)

    def _list_finished(self) -> list[str]:
        return [name for name, run in self._runs.items() if run.get("status") == "optimal"]

    def _count_proofs(self) -> int:
        """Count the proofs. The default solve counts only if it cannot repeat another one."""
        names = set(self._list_finished())
        if is_plain(self._instance) or "highs" in names:
            names.discard(DEFAULT_SOLVE)
        return len(names)

    def _get_seconds(self, name: str | None) -> float:
        return self._runs.get(name or "", {}).get("seconds") or 0.0

    def _find_fastest(self) -> str | None:
        repeats = {*_RESEEDED.values(), *([DEFAULT_SOLVE] if is_plain(self._instance) else [])}
        names = (name for name in self._list_finished() if name not in repeats)
        return min(names, key=self._get_seconds, default=None)

    def summarise(self, first_solver: str | None) -> Entry | None:
        """Return the fields of the index entry, or None if no solution is known."""
        if self._best is None:
            return None
        is_proved = self.is_certified or self._count_proofs() >= _PROOFS_NEEDED
        tier = OPEN
        if is_proved:
            seconds = self._get_seconds(first_solver)
            tiers = [name for name, limit in _TIERS.items() if seconds <= limit]
            tier = tiers[0] if tiers and first_solver in self._list_finished() else "long"
        findings: Entry = {
            "tier": PLANTED if self.is_certified else tier,
            "status": "optimal" if is_proved else OPEN,
            "objective": self._best.objective,
            "bound": self._find_bound(),
            "solution": list(self._best.solution or ()),
            "fastest": self._find_fastest(),
            "solvers": self._runs,
        }
        if self._estimates and not is_proved:
            logs = {n: round(math.log10(max(s, 1e-9)), 1) for n, s in self._estimates.items()}
            findings["log10_seconds"] = logs
        return findings

    def _find_bound(self) -> float:
        """Return the tightest proved bound, in the user's sense."""
        assert self._best is not None and self._best.objective is not None
        convert = self._sense.convert
        value = convert(self._best.objective)
        if self._certified:
            return self._best.objective
        costs = self._instance.costs
        trivial = -float(abs(costs).sum()) if self._sense.maximises or costs.min() < 0 else 0.0
        bounds = [self._lp_bound, *(run.get("bound") for run in self._runs.values())]
        highest = max([trivial, *(convert(bound) for bound in bounds if bound is not None)])
        return convert(min(highest, value)) + 0.0


@contextlib.contextmanager
def _warn_of_failure(solver: str) -> Iterator[None]:
    """Turn a solver's error into a warning, so that the other runs are kept."""
    try:
        yield
    except HiroError as error:
        warnings.warn(f"{solver} has no run: {error}", HiroWarning, stacklevel=3)
