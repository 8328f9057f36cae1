"""The rows of a study, from its journal: one for each instance and solver."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import cast

import attrs

from hiro_core.measurement.agreement import reconcile
from hiro_core.measurement.results import relate_statuses
from hiro_core.model.criterion import MAX_MIN
from hiro_core.model.settings import NO_METHOD
from hiro_core.model.task import Result, Status
from hiro_core.robust.sense import Sense
from hiro_core.studies import names
from hiro_core.studies.records import Row
from hiro_core.studies.store import Store
from hiro_core.studies.tasks import Entry, StudyTask

NOT_HARDENED = "not-hardened"
"""The status of a row whose method moved no cost. Its instance is not measured."""
_USUAL_LEEWAY = 2e-6
"""Of the value, for answers whose own leeway is not on record."""


def _relative_path(task: StudyTask, store: Store) -> str:
    return store.instance_path(task).relative_to(store.folder).as_posix()


def _row(entry: Entry, store: Store) -> Row | None:
    """None while the work for it is still to do."""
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
            known[column] = _relative_path(task, store)
    if "instance" in known:
        known["named_instance"] = f"{names.FOLDER}/{entry.name}.json"
        if entry.start and store.is_done(entry.start):
            known["start_instance"] = _relative_path(entry.start, store)
    return entry.planned.showing(known)


def split_rows(entries: Sequence[Entry], store: Store) -> dict[Entry, Row]:
    """The rows that are ready, of entries that include each one's start and its other solvers."""
    ready = {entry: row for entry in entries if (row := _row(entry, store))}
    rows = dict(zip(ready, without_refuted_proofs(list(ready.values())), strict=True))
    solved = {
        e.measure.key: row for e, row in rows.items() if e.measure and row.seconds is not None
    }
    for entry, row in rows.items():
        start = solved.get(entry.start_measure.key) if entry.start_measure else None
        if start and row.seconds is not None:
            rows[entry] = _with_ratios(row, start)
    return rows


def _with_ratios(row: Row, start: Row) -> Row:
    relation = relate_statuses(row.status, start.status)

    def over(top: float | None, bottom: float | None) -> float | None:
        return top / bottom if top is not None and bottom and relation != "unknown" else None

    return attrs.evolve(
        row,
        start_status=start.status,
        start_seconds=start.seconds,
        start_work=start.work,
        ratio_is=relation,
        seconds_ratio=over(row.seconds, start.seconds),
        work_ratio=over(row.work, start.work),
    )


def without_refuted_proofs(rows: Sequence[Row]) -> list[Row]:
    """The rows, each marked as unproved if another row of the same instance refutes its proof."""
    judged = list(rows)
    places_by_instance = defaultdict(list)
    for place, row in enumerate(rows):
        if row.seconds is not None:
            places_by_instance[row.instance].append(place)
    for places in places_by_instance.values():
        maximises = rows[places[0]].criterion == MAX_MIN.name
        results = reconcile([_answer(rows[place]) for place in places], Sense(maximises))
        for place, result in zip(places, results, strict=True):
            if result.note:
                judged[place] = attrs.evolve(
                    rows[place], status=result.status, bound=None, lp_gap=None, note=result.note
                )
    return judged


def _answer(row: Row) -> tuple[str, Result, float]:
    leeway = _USUAL_LEEWAY * abs(row.objective or 0) if row.leeway is None else row.leeway
    return row.solver, Result(cast(Status, row.status), row.objective, row.bound), leeway


def remarks(rows: Iterable[Row]) -> list[str]:
    """A line for each row that is unproved or not hardened."""
    return [
        f"{_label(row)}: {row.note}" for row in rows if row.status in ("unproved", NOT_HARDENED)
    ]


def is_from_file(row: Row) -> bool:
    """The column `start` then has the file's name, where others have a sampler's."""
    return re.search(r"\.[A-Za-z]\w*('s start)?$", row.start) is not None


def size_of(row: Row) -> str:
    """Its problem, family and number of scenarios."""
    scenarios = row.scenarios and f"N={row.scenarios}"
    return " ".join(filter(None, [row.problem, row.parameters, row.uncertainty, scenarios]))


def _label(row: Row) -> str:
    method = "start" if row.method == NO_METHOD else row.method
    label = f"{size_of(row)} {row.start} seed={row.seed} {method}"
    label = row.start if is_from_file(row) and row.method == NO_METHOD else label
    return f"{label} on {row.solver}" if row.solver else label
