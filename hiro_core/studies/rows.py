"""The rows of a study, from its journal: one for each instance and solver."""

import re
from collections.abc import Collection, Sequence
from typing import cast

import attrs

from hiro_core.measurement.agreement import reconcile
from hiro_core.measurement.quality import claims_nothing, combine_best_known
from hiro_core.measurement.results import relate_statuses
from hiro_core.model.settings import NO_METHOD
from hiro_core.model.task import Result, Status
from hiro_core.studies import names
from hiro_core.studies.gaps import (
    add_gaps,
    find_heuristics,
    get_best,
    get_sense,
    group_runs,
    to_result,
)
from hiro_core.studies.records import Row
from hiro_core.studies.store import Store
from hiro_core.studies.tasks import Entry, StudyTask

NOT_HARDENED = "not-hardened"
"""The status of a row whose method moved no cost. Its instance is not measured."""
_USUAL_LEEWAY = 2e-6
"""Where an answer's leeway is not on record, it is this share of the value."""


def _get_relative_path(task: StudyTask, store: Store) -> str:
    return store.get_instance_path(task).relative_to(store.folder).as_posix()


def _build_row(entry: Entry, store: Store) -> Row | None:
    """Return an entry's row, or None while the work for it is still to do."""
    known: dict[str, object] = entry.measure.spec.stored() if entry.measure else {}
    for task in filter(None, (entry.instance.parent, entry.instance, entry.measure)):
        record = store.records.get(task.key, {})
        if "error" in record:
            known.update(status="failed", error=f"{task.kind}: {record['error']}")
            break
        if not store.is_done(task):
            return None
        known.update(record)
        if record.get("unmoved"):
            known.update(status=NOT_HARDENED, note=record["unmoved"])
            break
        if task is not entry.measure:
            column = "instance" if task is entry.instance else "start_instance"
            known[column] = _get_relative_path(task, store)
    if "instance" in known:
        known["named_instance"] = f"{names.FOLDER}/{entry.name}.json"
        if entry.start and store.is_done(entry.start):
            known["start_instance"] = _get_relative_path(entry.start, store)
    return entry.planned.fill_in(known)


def build_rows(entries: Sequence[Entry], store: Store) -> dict[Entry, Row]:
    """Return the rows that are ready.

    The entries must include each one's start and its other solvers.
    """
    ready = {entry: row for entry in entries if (row := _build_row(entry, store))}
    rows = dict(zip(ready, add_gaps(drop_refuted_proofs(list(ready.values()))), strict=True))
    solved = {
        e.measure.key: row for e, row in rows.items() if e.measure and row.seconds is not None
    }
    for entry, row in rows.items():
        start = solved.get(entry.start_measure.key) if entry.start_measure else None
        if start and row.seconds is not None:
            rows[entry] = _add_ratios(row, start)
    return rows


def _add_ratios(row: Row, start: Row) -> Row:
    relation = relate_statuses(row.status, start.status)

    def divide(top: float | None, bottom: float | None) -> float | None:
        return top / bottom if top is not None and bottom and relation != "unknown" else None

    return attrs.evolve(
        row,
        start_status=start.status,
        start_seconds=start.seconds,
        start_work=start.work,
        start_objective=start.objective,
        start_best_known=start.best_known,
        start_best_is_proved=start.best_is_proved,
        start_trace=start.trace,
        ratio_is=relation,
        seconds_ratio=divide(row.seconds, start.seconds),
        work_ratio=divide(row.work, start.work),
    )


def drop_refuted_proofs(rows: Sequence[Row]) -> list[Row]:
    """Mark each row as unproved if another row of the same instance refutes its proof."""
    judged = list(rows)
    for places in group_runs(rows):
        runs = [rows[place] for place in places]
        sense = get_sense(runs[0])
        known = combine_best_known(map(get_best, runs), sense)
        results = reconcile(list(map(_to_answer, runs)), sense, known.value if known else None)
        for place, result in zip(places, results, strict=True):
            if result.note:
                judged[place] = attrs.evolve(
                    rows[place], status=result.status, bound=None, lp_gap=None, note=result.note
                )
    return judged


def _to_answer(row: Row) -> tuple[str, Result, float]:
    leeway = _USUAL_LEEWAY * abs(row.objective or 0) if row.leeway is None else row.leeway
    return row.solver, Result(cast(Status, row.status), row.objective, row.bound), leeway


def list_remarks(rows: Collection[Row]) -> list[str]:
    """Return a line for each row that is unproved or not hardened, unless it is a heuristic's."""
    heuristics = find_heuristics(rows)
    return [
        f"{_label_row(row)}: {row.note}"
        for row in rows
        if row.status == NOT_HARDENED
        or (row.status == "unproved" and not _is_honest_heuristic(row, heuristics))
    ]


def _is_honest_heuristic(row: Row, heuristics: set[str]) -> bool:
    return row.solver in heuristics and claims_nothing(to_result(row))


def is_from_file(row: Row) -> bool:
    """Tell whether a row's column `start` has a file's name, and not a sampler's."""
    return re.search(r"\.[A-Za-z]\w*('s start)?$", row.start) is not None


def describe_size(row: Row) -> str:
    """Describe a row's problem, family and number of scenarios."""
    scenarios = row.scenarios and f"N={row.scenarios}"
    return " ".join(filter(None, [row.problem, row.parameters, row.uncertainty, scenarios]))


def _label_row(row: Row) -> str:
    method = "start" if row.method == NO_METHOD else row.method
    label = f"{describe_size(row)} {row.start} seed={row.seed} {method}"
    if is_from_file(row) and row.method == NO_METHOD:
        label = row.start
    return f"{label} on {row.solver}" if row.solver else label
