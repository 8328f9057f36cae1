"""A study's folder: its instances, and a journal with a line for each finished task."""

import contextlib
import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from hiro_core.formats.text import append_text, write_text
from hiro_core.model.errors import HiroError, InputError
from hiro_core.studies.records import Record
from hiro_core.studies.tasks import StudyTask, compute_digest

JOURNAL = "journal.jsonl"
_LOCK_SECONDS = 0.2
"""This is enough for a second try, after the first has cleared a dead run's lock."""


class Store:
    """The records of a study's folder, by the key of their task."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._journal = folder / JOURNAL
        self.records: dict[str, Record] = {}
        if self._journal.is_file():
            for line in self._journal.read_bytes().splitlines():
                # A run that was killed may have left half a line. That task is simply done again.
                with contextlib.suppress(ValueError, KeyError, TypeError):
                    record = json.loads(line)
                    self.records[record["key"]] = record

    def get_instance_path(self, task: StudyTask) -> Path:
        """Return the path of the instance that a task makes."""
        return self.folder / "instances" / f"{task.key}.json"

    def forget_failures(self) -> None:
        """Forget the tasks that failed, since a new run tries them again."""
        self.records = {key: r for key, r in self.records.items() if "error" not in r}

    def is_needless(self, task: StudyTask) -> bool:
        """Tell whether it would measure an instance that is only its start again."""
        parent = task.parent
        return bool(parent and self.is_done(parent) and self.records[parent.key].get("unmoved"))

    def is_done(self, task: StudyTask) -> bool:
        """Tell whether a task has succeeded, on its parent's present instance."""
        record = self.records.get(task.key)
        if record is None or "error" in record:
            return False
        if task.parent is None:
            return self.get_instance_path(task).is_file()
        # An instance made again after a time limit may differ from the one that was measured.
        parent = self.records.get(task.parent.key, {})
        current = record.get("parent_checksum") == parent.get("checksum")
        return current and (task.kind == "measure" or self.get_instance_path(task).is_file())

    def add(self, task: StudyTask, answer: Record) -> None:
        """Save a task's answer: any instance as a file, and the rest as a line of the journal."""
        text = answer.pop("instance", None)
        record: Record = {"key": task.key, "kind": task.kind, "label": task.label, **answer}
        if task.parent:
            record["parent_checksum"] = self.records[task.parent.key]["checksum"]
        if text is not None:
            write_text(self.get_instance_path(task), text)
            record["checksum"] = compute_digest(text)
        append_text(self._journal, "\n" + json.dumps(record))
        self.records[task.key] = record


def _has_flock(folder: Path) -> bool:
    """Tell whether the folder's file system has locks, which some on clusters lack."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe, contextlib.suppress(OSError):
        fcntl.flock(probe, fcntl.LOCK_EX)
        return True
    return False


@contextlib.contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Lock a folder for this run, and give its store. The lock ends with the process.

    Without flock it is a file that names its owner, and only the same machine can see that end.
    """
    import filelock

    try:
        (folder / "instances").mkdir(parents=True, exist_ok=True)
        lock: filelock.BaseFileLock = filelock.FileLock(folder / ".lock")
        hint = ""
        if not _has_flock(folder):  # filelock's fallback deletes the lock that is held
            lock = filelock.SoftFileLock(folder / ".owner")
            hint = f"; if that is not so, delete {lock.lock_file}"
        lock.acquire(timeout=_LOCK_SECONDS)
    except filelock.Timeout:
        raise HiroError(f"{folder}: another study is running in this folder{hint}") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from None
    try:
        for leftover in folder.glob("**/.hiro-*"):
            leftover.unlink()
        yield Store(folder)
    finally:
        lock.release()
