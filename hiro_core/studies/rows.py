"""The rows of a study, from its journal: one for each instance and solver."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from hiro_core.measurement.agreement import reconciled
from hiro_core.measurement.hardness import relation_of
from hiro_core.model.settings import NO_METHOD
from hiro_core.model.task import Result
from hiro_core.studies.store import Store
from hiro_core.studies.tasks import Entry, Record

NOT_HARDENED = "not-hardened"
"""The status of a row whose method moved no cost. Its instance is not measured."""
_USUAL_LEEWAY = 2e-6
"""Of the value, for answers whose own leeway is not on record."""


def _row(entry: Entry, store: Store) -> Record | None:
    """None while the work for it is still to do."""
    row = {"entry": id(entry), **entry.columns, **(entry.measure.spec if entry.measure else {})}
    for task in filter(None, (entry.instance.parent, entry.instance, entry.measure)):
        record = store.records.get(task.key, {})
        if "error" in record:
            return row | {"status": "failed", "error": f"{task.kind}: {record['error']}"}
        if not store.is_done(task):
            return None
        row |= record
        if record.get("unmoved"):
            return row | {"status": NOT_HARDENED, "note": record["unmoved"]}
        if task is not entry.measure:
            name = "instance" if task is entry.instance else "start_instance"
            row[name] = store.instance_path(task).relative_to(store.folder).as_posix()
    return row


def rows_of(entries: Sequence[Entry], store: Store) -> list[Record]:
    """The rows that are ready, of entries that include each one's start and its other solvers."""
    ready = [(entry, row) for entry in entries if (row := _row(entry, store))]
    withdraw_refuted([row for _, row in ready])
    measured = {
        entry.measure.key: row for entry, row in ready if entry.measure and "seconds" in row
    }
    for entry, row in ready:
        if entry.start_measure and "seconds" in row and entry.start_measure.key in measured:
            _add_ratios(row, measured[entry.start_measure.key])
    return [row for _, row in ready]


def _add_ratios(row: Record, start: Record) -> None:
    row |= {f"start_{name}": start[name] for name in ("status", "seconds", "work")}
    row["ratio_is"] = relation_of(row["status"], start["status"])
    for name in ("seconds", "work"):
        known = row["ratio_is"] != "unknown" and row[name] is not None and start[name]
        row[f"{name}_ratio"] = row[name] / start[name] if known else None


def withdraw_refuted(rows: Sequence[Record]) -> None:
    """Mark as unproved each row whose proof another row of the same instance refutes."""
    by_instance = defaultdict(list)
    for row in rows:
        if row.get("seconds") is not None:
            by_instance[row["instance"]].append(row)
    for same in by_instance.values():
        answers = [
            (
                row["solver"],
                Result(row["status"], row["objective"], row["bound"]),
                row.get("leeway", _USUAL_LEEWAY * abs(row["objective"] or 0)),
            )
            for row in same
        ]
        for row, result in zip(same, reconciled(answers), strict=True):
            if result.note:
                row |= {"status": result.status, "bound": None, "lp_gap": None, "note": result.note}


def remarks(rows: Iterable[Record]) -> list[str]:
    """A line for each row that is unproved or not hardened."""
    return [
        f"{_label(row)}: {row['note']}"
        for row in rows
        if row.get("status") in ("unproved", NOT_HARDENED)
    ]


def _label(row: Record) -> str:
    words = [row["problem"], row["parameters"], f"N={row['scenarios']}", row["start"]]
    words += [f"seed={row['seed']}", "start" if row["method"] == NO_METHOD else row["method"]]
    return " ".join([*words, *(["on", row["solver"]] if row.get("solver") else [])])
