"""HiGHS through highspy: solving, and all reading and writing of model files."""

import contextlib
import errno
import os
import re
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import highspy
import numpy as np

from hiro_core.backends.outcome import Optimum, Outcome
from hiro_core.model.arrays import Floats
from hiro_core.model.clock import Clock
from hiro_core.model.errors import HiroError, OutOfTime
from hiro_core.model.linear import LinearModel
from hiro_core.model.structure import Region, Row
from hiro_core.model.task import SolveOptions

_STATUS = highspy.HighsModelStatus
_ROUND_OFF = 1e-9
_LAST_LINE = re.compile(rb"\n(ENDATA|end)\r?\n\Z")
_TAIL_BYTES = 16
_PROBE_BYTES = 65536
_INCOMPLETE = "only a part was written; the disk may be full"


def _load(model: LinearModel, names: list[str] | None = None) -> Any:
    region = model.region
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = region.matrix.shape
    lp.col_cost_ = model.objective
    lp.col_lower_ = region.lower
    lp.col_upper_ = region.upper
    lp.row_lower_ = region.row_lower
    lp.row_upper_ = region.row_upper
    columns = region.matrix.tocsc()
    lp.a_matrix_.start_ = columns.indptr
    lp.a_matrix_.index_ = columns.indices
    lp.a_matrix_.value_ = columns.data
    if region.integer.any():
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        lp.integrality_ = [kinds[flag] for flag in region.integer.tolist()]
    if names:
        lp.col_names_ = names
        lp.row_names_ = [f"r{i}" for i in range(lp.num_row_)]
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.passModel(lp) == highspy.HighsStatus.kError:
        raise HiroError("HiGHS refused the model: a coefficient or bound is out of its range")
    return highs


def _run(highs: Any) -> None:
    if highs.run() == highspy.HighsStatus.kError:
        # An earlier run in this process with another thread count makes this one fail.
        highs.resetGlobalScheduler(True)
        highs.run()


def run(
    model: LinearModel,
    options: SolveOptions,
    start: Floats | None = None,
    *,
    gap: float = 0.0,
    nodes: float | None = None,
    solutions: float | None = None,
    on_solution: Callable[[Floats], None] | None = None,
) -> Outcome:
    """Solve a model on HiGHS, from the point `start` if one is given.

    The search may stop early at a relative `gap`, or after a number of `nodes` or of improving
    `solutions`. The last two count as a time limit. `on_solution` is given each solution found.
    """
    highs = _load(model)
    clock = options.clock
    settings = {
        "threads": 1,
        "mip_rel_gap": gap,
        "mip_abs_gap": 0.0,
        "presolve": "choose" if options.presolve else "off",
        "random_seed": options.seed or 0,
        "time_limit": clock.remaining,
    }
    if model.tolerance:
        settings["mip_feasibility_tolerance"] = model.tolerance
    if nodes is not None:
        settings["mip_max_nodes"] = int(nodes)
    if solutions is not None:
        settings["mip_max_improving_sols"] = int(solutions)
    if on_solution is not None:
        highs.cbMipSolution.subscribe(
            lambda event: on_solution(np.array(event.data_out.mip_solution))
        )
    for name, value in settings.items():
        highs.setOptionValue(name, value)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)

    def report_progress(event: Any) -> None:
        if options.watch:
            now = event.data_out
            options.watch(now.mip_primal_bound, now.mip_dual_bound, now.mip_node_count)

    def check_interrupt(event: Any) -> None:
        """Stop after Ctrl-C, which Python sees only while Python code runs, and report progress."""
        event.interrupt(clock.interrupted)
        report_progress(event)

    highs.cbMipInterrupt.subscribe(check_interrupt)
    if options.watch:
        highs.cbMipImprovingSolution.subscribe(report_progress)
    began = time.perf_counter()
    _run(highs)
    seconds = time.perf_counter() - began

    status = highs.getModelStatus()
    info = highs.getInfo()
    is_mip = bool(model.region.integer.any())
    feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    point = np.array(highs.getSolution().col_value) if feasible else None
    count = max(info.mip_node_count, 0)
    work = max(info.simplex_iteration_count, 0)
    outcome = Outcome("optimal", point, None, seconds, count, work)
    if status == _STATUS.kOptimal:
        bound = info.mip_dual_bound if is_mip else info.objective_function_value
        return attrs.evolve(outcome, bound=bound)
    if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible, _STATUS.kUnbounded):
        return attrs.evolve(outcome, status="infeasible", point=None)
    if status in (_STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kSolutionLimit):
        has_bound = is_mip and np.isfinite(info.mip_dual_bound)
        return attrs.evolve(
            outcome, status=clock.reason, bound=info.mip_dual_bound if has_bound else None
        )
    raise HiroError(f"HiGHS failed: {highs.modelStatusToString(status)}")


def solve_with_duals(model: LinearModel) -> tuple[Floats, Floats] | None:
    """Return an optimum of a small LP and its constraints' duals, or None if it is infeasible."""
    highs = _load(attrs.evolve(model, region=model.region.relaxed()))
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("presolve", "off")
    _run(highs)
    status = highs.getModelStatus()
    if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
        return None
    if status != _STATUS.kOptimal:
        raise HiroError(f"HiGHS failed: {highs.modelStatusToString(status)}")
    solution = highs.getSolution()
    return np.array(solution.col_value), np.array(solution.row_dual)


class Completion:
    """An LP for the auxiliary variables, which is solved again for each 0-1 vector."""

    def __init__(self, region: Region, binaries: int) -> None:
        self._region = region
        self._binaries = np.arange(binaries, dtype=np.int32)
        self._by_column = region.matrix.T.tocsr()
        self._highs = _load(LinearModel(np.zeros(len(region.lower)), region.relaxed()))
        self._highs.setOptionValue("presolve", "off")  # which would leave no basis and no ray

    def complete(self, vector: np.ndarray) -> tuple[Floats | None, Row | None]:
        """Return a feasible point with these binaries, or else perhaps a cut that they violate."""
        highs = self._highs
        values = vector.astype(float)
        highs.changeColsBounds(len(values), self._binaries, values, values)
        highs.run()
        if highs.getModelStatus() == _STATUS.kOptimal:
            return np.array(highs.getSolution().col_value), None
        _, has_ray, ray = highs.getDualRay()
        row = (
            self._aggregate_constraints(ray / np.abs(ray).max()) if has_ray and ray.any() else None
        )
        return None, None if row is None or row.holds(values) else row

    def _aggregate_constraints(self, weights: Floats) -> Row:
        """Return a valid constraint on the binaries: the weighted sum of all the constraints.

        The auxiliary variables are put at their bounds.
        """
        region = self._region
        size = len(self._binaries)
        weights = np.where(np.abs(weights) < _ROUND_OFF, 0, weights)
        total = self._by_column @ weights
        total[np.abs(total) < _ROUND_OFF] = 0
        factors = np.append(weights, -total[size:])
        ends = np.array(
            [
                np.append(region.row_lower, region.lower[size:]),
                np.append(region.row_upper, region.upper[size:]),
            ]
        )
        ends = ends[:, factors != 0] * factors[factors != 0]
        columns = np.flatnonzero(total[:size])
        return Row(columns, total[columns], lower=ends.min(0).sum(), upper=ends.max(0).sum())


class Session:
    """An LP that stays in HiGHS as it grows. It stands in for CBC's, as an `LpSession`."""

    def __init__(self, model: LinearModel) -> None:
        self._highs = _load(LinearModel(model.objective, model.region.relaxed()))
        self._highs.setOptionValue("threads", 1)

    def add_row(self, row: Row) -> int:
        columns = row.columns.astype(np.int32)
        self._highs.addRow(row.lower, row.upper, len(columns), columns, row.coefficients)
        return int(self._highs.getNumRow()) - 1

    def add_column(self, rows: list[int], values: list[float]) -> int:
        entries = np.array(rows, np.int32), np.array(values, float)
        self._highs.addCol(0, 0, highspy.kHighsInf, len(rows), *entries)
        return int(self._highs.getNumCol()) - 1

    def solve_lp(self, clock: Clock) -> Optimum:
        if clock.expired:
            raise OutOfTime
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining)
        _run(highs)
        status = highs.getModelStatus()
        if status == _STATUS.kOptimal:
            return _get_optimum(highs)
        if status == _STATUS.kTimeLimit:
            raise OutOfTime
        reason = highs.modelStatusToString(status).lower()
        raise HiroError(f"HiGHS could not solve a linear program: {reason}")


def _get_optimum(highs: Any) -> Optimum:
    found = highs.getSolution()
    return Optimum(highs.getObjectiveValue(), np.array(found.col_value), np.array(found.row_dual))


class WarmLp:
    """The LP relaxation of a model, without lazy constraints.

    Each solve starts from the last basis.
    """

    def __init__(self, model: LinearModel) -> None:
        self._region = model.region
        self.pivots = 0
        self._highs = _load(LinearModel(model.objective, model.region.relaxed()))
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("threads", 1)
        self._fixed: dict[int, int] = {}

    def solve(
        self, fixed: Mapping[int, int], clock: Clock, max_pivots: int = highspy.kHighsIInf
    ) -> Optimum | None:
        """Solve with these variables fixed.

        Return None if that is infeasible or reaches a limit.
        """
        highs = self._highs
        region = self._region
        for k in self._fixed.keys() | fixed.keys():
            if self._fixed.get(k) != fixed.get(k):
                highs.changeColBounds(
                    k, fixed.get(k, region.lower[k]), fixed.get(k, region.upper[k])
                )
        self._fixed = dict(fixed)
        highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining)
        highs.setOptionValue("simplex_iteration_limit", max_pivots)
        _run(highs)
        self.pivots += 1 + max(highs.getInfoValue("simplex_iteration_count")[1], 0)
        if highs.getModelStatus() != _STATUS.kOptimal:
            return None
        return _get_optimum(highs)


def write(model: LinearModel, names: list[str], path: Path, maximise: bool = False) -> None:
    """Write a model in the format that the extension names, .mps or .lp.

    Raises:
        OSError: The file could not be written in full.
    """
    highs = _load(model, names)
    if maximise:
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    # HiGHS reports no failed write. A disk that stays full cuts the file short. One that is full
    # only for a moment leaves a gap in the middle, which a second attempt shows by its size.
    if _write_and_measure(highs, path) != _write_and_measure(highs, path):
        raise OSError(errno.EIO, _INCOMPLETE)
    if path.suffix == ".lp":
        in_rows = np.diff(model.region.matrix.tocsc().indptr) > 0
        isolated = [names[k] for k in np.flatnonzero(~in_rows & (model.objective == 0))]
        path.write_text(_make_portable(path.read_text("ascii"), isolated), "ascii", newline="\n")


def read(path: Path) -> tuple[LinearModel, list[str]]:
    """Read a file from `write` as a model that minimises, with the names of its columns."""
    from scipy import sparse

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    with _name_for_highs(path) as name:
        status = highs.readModel(name)
    if status == highspy.HighsStatus.kError:
        raise HiroError("HiGHS could not read the model that it wrote")
    lp = highs.getLp()
    columns = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    region = Region(
        sparse.csc_array(columns, shape=(lp.num_row_, lp.num_col_)).tocsr(),
        np.array(lp.row_lower_),
        np.array(lp.row_upper_),
        np.array(lp.col_lower_),
        np.array(lp.col_upper_),
        np.array([kind == highspy.HighsVarType.kInteger for kind in lp.integrality_]),
    )
    sign = -1 if lp.sense_ == highspy.ObjSense.kMaximize else 1
    return LinearModel(sign * np.array(lp.col_cost_), region), list(lp.col_names_)


@contextlib.contextmanager
def _name_for_highs(path: Path) -> Iterator[str]:
    """Give the name by which HiGHS can open a scratch file. On Windows it can take only ASCII."""
    if os.name != "nt" or str(path).isascii():
        yield str(path)
        return
    with contextlib.chdir(path.parent):
        yield path.name


def _write_and_measure(highs: Any, path: Path) -> int:
    """Have HiGHS write its model, check the file's last word, and return its size in bytes."""
    path.write_bytes(b"")  # Python names the cause if the file cannot be opened
    with _name_for_highs(path) as name:
        status = highs.writeModel(name)
    if status == highspy.HighsStatus.kError:
        raise HiroError("HiGHS could not write the model")
    size = path.stat().st_size
    with path.open("rb+") as file:
        file.seek(max(size - _TAIL_BYTES, 0))
        if not _LAST_LINE.search(file.read()):
            file.write(bytes(_PROBE_BYTES))  # this fails as HiGHS did, and names the cause
            raise OSError(errno.EIO, _INCOMPLETE)
    return size


def _make_portable(text: str, isolated: list[str]) -> str:
    """Repair HiGHS's LP text for other readers. The `isolated` variables occur in no term."""
    # Some readers know only the variables that a term has named.
    text = text.replace("\nst\n", "".join(f"\n +0 {name}" for name in isolated) + "\nst\n", 1)
    # CBC takes the short headings for variables, and then solves the model as an LP.
    text = re.sub(r"^(bin|gen|semi)\n(?! )", "", text, flags=re.MULTILINE)  # empty sections
    for short, full in (("bin", "binaries"), ("gen", "generals")):
        text = re.sub(rf"^{short}$", full, text, flags=re.MULTILINE)
    return text
