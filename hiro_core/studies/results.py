"""The results table: one row for each instance and solver."""

import csv
import io
import json
from collections import defaultdict
from collections.abc import Iterable, Sequence, Set
from pathlib import Path

import attrs

from hiro_core.formats.native import check_version, field, parse_json
from hiro_core.formats.text import parse_number, read_text, write_text
from hiro_core.model.errors import InputError, located
from hiro_core.studies.rows import rows_of, withdraw_refuted
from hiro_core.studies.store import JOURNAL, Store
from hiro_core.studies.study_file import Study
from hiro_core.studies.tasks import Entry, Record, Task

FORMAT, VERSION = "hiro-study", 1
TABLE, ABOUT = "results.csv", "study.json"
_FIRST_COLUMNS = """
problem parameters scenarios criterion start rng max_cost seed method budget effort integer inner
generation_time_limit instance start_instance generation_seconds generation_stopped mro_lower
mro_upper mro_relaxation mro_estimate solver time_limit presolve status objective bound lp_gap
seconds nodes work work_unit start_status start_seconds start_work ratio_is seconds_ratio work_ratio
error solver_version hiro_version python_version hardware
""".split()  # noqa: SIM905
"""Those that every table has."""
COLUMNS = [*_FIRST_COLUMNS, "note"]
GO_ON = "run the same `hiro study run` command again to go on"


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


def _cells(rows: Iterable[Record]) -> list[list[object]]:
    return [[row.get(column) for column in COLUMNS] for row in rows]


def write_results(study: Study, store: Store) -> list[Record]:
    """Write the whole table, in the study file's order. Gives its rows."""
    rows = rows_of(study.entries, store)
    about = {"format": FORMAT, "format_version": VERSION, "name": study.name}
    write_text(store.folder / TABLE, csv_text([COLUMNS, *_cells(rows)]))
    write_text(store.folder / ABOUT, json.dumps(about | {"rows": len(study.entries)}) + "\n")
    return rows


class LiveTable:
    """Adds each row as it becomes ready, so that the table is up to date however a run ends."""

    def __init__(self, study: Study, store: Store, undone: Set[str]) -> None:
        """`undone` are the keys of the tasks still to do, which the run keeps current."""
        self._store, self._undone = store, undone
        self._by_instance: defaultdict[str, list[Entry]] = defaultdict(list)
        self._by_start: defaultdict[str, list[Entry]] = defaultdict(list)
        for entry in study.entries:
            self._by_instance[entry.instance.key].append(entry)
            if entry.instance.parent:
                self._by_start[entry.instance.parent.key].append(entry)
        self._written = {row["entry"] for row in write_results(study, store)}

    def update(self, finished: Task) -> None:
        """Add the rows that waited only for this task."""
        instance = finished.parent if finished.kind == "measure" and finished.parent else finished
        start = self._by_instance[instance.parent.key] if instance.parent else []
        entries = start + self._by_instance[instance.key] + self._by_start[instance.key]
        # A row waits for its start's solve, or it would lack its ratios.
        early = {id(e) for e in entries if e.start_measure and e.start_measure.key in self._undone}
        rows = [
            row
            for row in rows_of(entries, self._store)
            if row["entry"] not in self._written and row["entry"] not in early
        ]
        self._written.update(row["entry"] for row in rows)
        with (self._store.folder / TABLE).open("a", encoding="utf-8", newline="") as table:
            table.write(csv_text(_cells(rows)))


@attrs.frozen
class About:
    name: str
    rows: int | None
    """How many the finished table has. Release 0.1.0 did not record it."""


def read_about(folder: Path) -> About:
    """Also refuses a folder that a newer HIRO wrote."""
    if (folder / JOURNAL).exists() and not (folder / ABOUT).exists():
        raise InputError(f"{folder}: its run was killed before it wrote a table; {GO_ON}")
    with located(folder / ABOUT):
        about = parse_json(read_text(folder / ABOUT))
        check_version(about, FORMAT, VERSION)
        rows = field(about, "rows", int) if "rows" in about else None
        return About(field(about, "name", str), rows)


def read_results(folder: Path, about: About) -> list[Record]:
    with located(folder / TABLE):
        reader = csv.DictReader(io.StringIO(read_text(folder / TABLE)), restval="")
        if missing := [name for name in _FIRST_COLUMNS if name not in (reader.fieldnames or ())]:
            raise InputError(
                f"the column {missing[0]!r} is missing; run the study again to mend it"
            )
        rows: list[Record] = [{"note": "", **row} for row in reader]
        numeric = [name for name in COLUMNS if name.endswith(("seconds", "work", "_ratio"))]
        for line, row in enumerate(rows, 2):
            for name in (*numeric, "objective", "bound"):
                row[name] = parse_number(row[name], f"line {line}, {name}") if row[name] else None
    if about.rows is None or len(rows) < about.rows:  # no run has compared all the solvers
        _flag_disagreement(rows, checked=about.rows is not None)
    return rows


def _flag_disagreement(rows: Sequence[Record], checked: bool) -> None:
    """Where no solution was checked, as in release 0.1.0, either solver may be the wrong one."""
    judged = rows if checked else [dict(row) for row in rows]
    withdraw_refuted(judged)
    doubted = [row for row in judged if row["status"] == "unproved"]
    notes = {(row["instance"], row["solver"] if checked else ""): row["note"] for row in doubted}
    for row in rows:
        solver = row["solver"] if checked else ""
        if note := notes.get((row["instance"], solver)):
            row |= {"status": "unproved", "note": note}
        if (row["start_instance"], solver) in notes:
            row["start_status"] = "unproved"
