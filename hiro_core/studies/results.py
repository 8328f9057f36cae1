"""The results table: one row for each instance and solver."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from hiro_core.formats.native import check_version, field, parse_json
from hiro_core.formats.text import parse_number, read_text, write_text
from hiro_core.measurement.hardness import relation_of
from hiro_core.model.errors import InputError, located
from hiro_core.studies.store import Store
from hiro_core.studies.study_file import Study
from hiro_core.studies.tasks import Entry, Record

FORMAT, VERSION = "hiro-study", 1
TABLE = "results.csv"
COLUMNS = """
problem parameters scenarios criterion start rng max_cost seed method budget effort integer inner
generation_time_limit instance start_instance generation_seconds generation_stopped mro_lower
mro_upper mro_relaxation mro_estimate solver time_limit presolve status objective bound lp_gap
seconds nodes work work_unit start_status start_seconds start_work ratio_is seconds_ratio work_ratio
error solver_version hiro_version python_version hardware
""".split()  # noqa: SIM905
FINISHED = ("optimal", "infeasible")


def _row(entry: Entry, store: Store) -> Record | None:
    """None while the work for it is still to do."""
    row = {**entry.columns, **(entry.measure.spec if entry.measure else {})}
    for task in filter(None, (entry.instance.parent, entry.instance, entry.measure)):
        record = store.records.get(task.key, {})
        if "error" in record:
            return row | {"status": "failed", "error": f"{task.kind}: {record['error']}"}
        if not store.is_done(task):
            return None
        row |= record
        if task is not entry.measure:
            name = "instance" if task is entry.instance else "start_instance"
            row[name] = store.instance_path(task).relative_to(store.folder).as_posix()
    if entry.start_measure and store.is_done(entry.start_measure):
        start = store.records[entry.start_measure.key]
        row |= {f"start_{name}": start[name] for name in ("status", "seconds", "work")}
        row["ratio_is"] = relation_of(row["status"], start["status"])
        for name in ("seconds", "work"):
            if row["ratio_is"] != "unknown" and row[name] is not None and start[name]:
                row[f"{name}_ratio"] = row[name] / start[name]
    return row


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and cell[1:] and cell[0] in "=+-@\t\r" else cell
            for cell in row
        )
    return text.getvalue()


def write_results(study: Study, store: Store) -> None:
    rows = filter(None, (_row(entry, store) for entry in study.entries))
    table: list[Sequence[object]] = [
        COLUMNS,
        *([row.get(column) for column in COLUMNS] for row in rows),
    ]
    write_text(store.folder / TABLE, csv_text(table))
    about = {"format": FORMAT, "format_version": VERSION, "name": study.name}
    write_text(store.folder / "study.json", json.dumps(about) + "\n")


def study_name(folder: Path) -> str:
    """Also refuses a folder that a newer HIRO wrote."""
    with located(folder / "study.json"):
        about = parse_json(read_text(folder / "study.json"))
        check_version(about, FORMAT, VERSION)
        return field(about, "name", str)


def read_results(folder: Path) -> list[Record]:
    with located(folder / TABLE):
        reader = csv.DictReader(io.StringIO(read_text(folder / TABLE)), restval="")
        if missing := [name for name in COLUMNS if name not in (reader.fieldnames or ())]:
            raise InputError(
                f"the column {missing[0]!r} is missing; run the study again to mend it"
            )
        rows: list[Record] = list(reader)
        numeric = [name for name in COLUMNS if name.endswith(("seconds", "work", "_ratio"))]
        for line, row in enumerate(rows, 2):
            for name in numeric:
                row[name] = parse_number(row[name], f"line {line}, {name}") if row[name] else None
        if not rows:
            raise InputError("it has no rows yet")
        return rows
